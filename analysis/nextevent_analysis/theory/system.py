"""Sources and stations together: stations side by side, or a Jackson network."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import cos, inf, pi, sqrt
from typing import NamedTuple

import numpy as np

from nextevent_analysis.theory.model import Queue, Solution, UnstableError
from nextevent_analysis.theory.stations import check_stable, solve


class Inflow(NamedTuple):
    rate: float  # with a population, that of each member who is outside
    shares: Mapping[str, float]  # by station; the rest leave at once


@dataclass(frozen=True)
class System:
    queues: Mapping[str, Queue]  # those that anybody reaches
    inflows: Mapping[str, Inflow]
    # [a][b] is the share that goes from a on to b. If it is empty, each visits one station.
    routing: Mapping[str, Mapping[str, float]]
    title: str = ""  # of a network of another kind

    def __str__(self) -> str:
        if self.title:
            return self.title
        if self.routing:
            return "an open Jackson network"
        return " beside ".join(map(str, self.queues.values()))


class Passage(NamedTuple):
    """What becomes of one source's customers."""

    created_rate: float
    completed_rate: float | None
    time_in_system: float | None  # of those who complete


@dataclass(frozen=True)
class SystemSolution:
    system: System
    stations: dict[str, Solution]
    sources: dict[str, Passage]

    @property
    def exact(self) -> bool:
        return all(solution.exact for solution in self.stations.values())

    @property
    def throughput(self) -> float:
        return sum(passage.completed_rate or 0.0 for passage in self.sources.values())

    @property
    def method(self) -> str:
        return "the traffic equations" if self.system.routing else "each station by itself"

    def only_station(self, source: str) -> str | None:
        """The station whose admitted customers take as long as the source's that complete."""
        inflow = self.system.inflows.get(source)
        if self.system.routing or inflow is None or [*inflow.shares.values()] != [1.0]:
            return None
        (station,) = inflow.shares
        return None if self.system.queues[station].abandonment_rate else station

    def arrival_rate(self, station: str) -> float:
        measures = self.stations[station].measures
        return measures.throughput + measures.lost_rate

    def totals(self) -> dict[str, float | None]:
        """W and Wq are for a whole passage, over all who are admitted."""
        each = [solution.measures for solution in self.stations.values()]
        present, waiting = sum(m.L for m in each), sum(m.Lq or 0.0 for m in each)
        admitted = self.throughput + sum(m.admitted_rate - m.throughput for m in each)
        times = {"W": present / admitted, "Wq": waiting / admitted}
        return {"L": present, "Lq": waiting, **times, "throughput": self.throughput}

    @property
    def event_rate(self) -> float:
        """At most: a visit takes an event to come, one to leave, and one to lose patience."""
        created = sum(passage.created_rate for passage in self.sources.values())
        per_visit = 2 if self.system.routing or self.system.title else 1
        return created + sum(
            self.arrival_rate(name) * (per_visit + 1 if queue.abandonment_rate else per_visit)
            for name, queue in self.system.queues.items()
        )

    @property
    def settling_time(self) -> float:
        """Roughly how long the system remembers its state, erring on the long side."""
        entering = sum(passage.created_rate for passage in self.sources.values())
        return sum(
            relaxation_time(queue) * max(1.0, self.arrival_rate(name) / entering)
            for name, queue in self.system.queues.items()
        )


def solve_system(system: System) -> SystemSolution:
    """Raises UnstableError or NoFormulaError."""
    if system.routing:
        _check_stations(system.queues)
    stations = {name: solve(queue) for name, queue in system.queues.items()}
    stays: dict[str, float | None] = {}
    if system.routing:
        stays.update(_times_to_exit(stations, system.routing))
    for name, queue in system.queues.items():
        wait = stations[name].measures.Wq_served
        stays.setdefault(name, None if wait is None else wait + 1 / queue.service_rate)

    def passage(inflow: Inflow) -> Passage:
        created = inflow.rate * max(0.0, 1 - sum(inflow.shares.values()))
        completed, time = created, 0.0
        for name, share in inflow.shares.items():
            found = stations[name].measures
            arriving = found.throughput + found.lost_rate
            own = arriving if system.queues[name].population else inflow.rate * share
            served = own * found.throughput / arriving
            created, completed = created + own, completed + served
            time += served * (stays[name] or inf)
        return Passage(created, completed, time / completed if time < inf else None)

    sources = {name: passage(inflow) for name, inflow in system.inflows.items()}
    return SystemSolution(system, stations, sources)


def _check_stations(queues: Mapping[str, Queue]) -> None:
    errors = []
    for name, queue in queues.items():
        try:
            check_stable(queue, f"station {name}")
        except UnstableError as error:
            errors.append(error)
    if errors:
        message = "\n  ".join(error.args[0] for error in errors)
        raise UnstableError(message, errors[0].fewest_servers)


def _times_to_exit(
    stations: Mapping[str, Solution], routing: Mapping[str, Mapping[str, float]]
) -> dict[str, float]:
    """The mean from arriving at each station of a Jackson network: T = W + PT."""
    onward = np.array([[routing[a].get(b, 0.0) for b in stations] for a in stations])
    visits = np.array([solution.measures.W for solution in stations.values()], float)
    times = np.linalg.solve(np.eye(len(onward)) - onward, visits)
    return dict(zip(stations, times.tolist(), strict=True))


def relaxation_time(queue: Queue) -> float:
    """That of M/M/1/K with the same rates, stretched by any extra variability."""
    stretch = max(1.0, (queue.arrivals.scv + queue.service.scv) / 2)
    if queue.servers is None:
        return stretch / queue.service_rate
    up, down = queue.arrival_rate * (queue.population or 1), queue.servers * queue.service_rate
    places = max(1, (queue.most_present or inf) - queue.servers + 1)
    rates = [queue.abandonment_rate, queue.arrival_rate if queue.population else 0.0]
    if up < down or (queue.capacity and not queue.population):
        rates.append(up + down - 2 * sqrt(up * down) * cos(pi / (places + 1)))
    forgetting = 1 / max(rates) if max(rates) > 0 else inf
    # An overloaded room must first fill up.
    filling = min(places / (up - down), places**2 / up) if queue.capacity and up > down else 0.0
    return stretch * (1 / queue.service_rate + forgetting + filling)
