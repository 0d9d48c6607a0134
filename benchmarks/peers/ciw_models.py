"""The workloads in Ciw. It models queueing networks only, so some of them are missing."""

from math import inf
from statistics import fmean
from typing import Any

import ciw
from ciw.dists import Distribution, Exponential


class Arrivals(Distribution):
    """Exponential gaps that end after so many customers, or at a closing time."""

    def __init__(self, rate: float, customers: float = inf, closing: float = inf) -> None:
        self.gaps, self.left, self.closing = Exponential(rate), customers, closing

    def sample(self, t: float | None = None, ind: Any = None) -> float:
        gap, self.left = self.gaps.sample(), self.left - 1
        return gap if self.left >= 0 and (t or 0.0) + gap < self.closing else inf


def _records(**network: Any) -> list[Any]:
    simulation = ciw.Simulation(ciw.create_network(**network))
    simulation.simulate_until_max_time(1e15)
    return simulation.get_all_records()


def _mean_wait(arrivals: Arrivals, service_rate: float, servers: int) -> float:
    records = _records(
        arrival_distributions=[arrivals],
        service_distributions=[Exponential(service_rate)],
        number_of_servers=[servers],
    )
    return fmean(record.waiting_time for record in records)


def mm1(length: int, seed: int) -> float:
    ciw.seed(seed)
    return _mean_wait(Arrivals(1.0, length), 1 / 0.9, 1)


def many_servers(length: int, seed: int) -> float:
    ciw.seed(seed)
    return _mean_wait(Arrivals(95.0, length), 1.0, 100)


def bank_day(length: int, seed: int) -> float:
    ciw.seed(seed)
    return fmean(_mean_wait(Arrivals(1.0, closing=480.0), 0.25, 5) for _ in range(length))


def network(length: int, seed: int) -> float:
    ciw.seed(seed)
    routing = [[float(to == at + 1) for to in range(10)] for at in range(10)]
    routing[9][0] = 0.2
    records = _records(
        arrival_distributions=[Arrivals(1.0, length), *[None] * 9],
        service_distributions=[Exponential(1 / 0.6)] * 10,
        number_of_servers=[1] * 10,
        routing=routing,
    )
    return sum(record.exit_date - record.arrival_date for record in records) / length


def call_centre(length: int, seed: int) -> float:
    ciw.seed(seed)
    rates = {"urgent": 6.0, "routine": 15.0}
    records = _records(
        arrival_distributions={
            name: [Arrivals(rate, closing=length)] for name, rate in rates.items()
        },
        service_distributions={name: [Exponential(1.0)] for name in rates},
        reneging_time_distributions={name: [Exponential(0.5)] for name in rates},
        priority_classes={"urgent": 0, "routine": 1},
        number_of_servers=[20],
    )
    return fmean(record.record_type == "renege" for record in records)
