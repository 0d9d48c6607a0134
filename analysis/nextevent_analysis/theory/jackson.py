"""Open Jackson networks: Poisson arrivals, exponential service, random routing, no limits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nextevent_analysis.theory.model import Array, Queue, Solution, UnstableError
from nextevent_analysis.theory.stations import check_stable, solve
from nextevent_runtime.errors import UsageError

_SLACK = 1e-9


@dataclass(frozen=True)
class Network:
    """Each sequence has one entry for each station."""

    names: Sequence[str]
    arrival_rates: Sequence[float]  # from outside
    service_rates: Sequence[float]
    servers: Sequence[int | None]
    routing: Sequence[Sequence[float]]  # [i][j]: from i on to j; the rest of a row leaves

    def __post_init__(self) -> None:
        lists = (self.arrival_rates, self.service_rates, self.servers, self.routing)
        if {len(entries) for entries in (*lists, *self.routing)} != {len(set(self.names))}:
            raise UsageError("a network needs one entry of each kind for each station")
        if not (all(0 <= r < np.inf for r in self.arrival_rates) and any(self.arrival_rates)):
            raise UsageError("arrival rates must be finite and ≥ 0, and not all 0")
        for name, row in zip(self.names, self.routing, strict=True):
            if not (min(row) >= 0 and sum(row) <= 1 + _SLACK):
                raise UsageError(
                    f"the routing probabilities of {name} must be ≥ 0 and add up to at most 1"
                )

    def flows(self) -> dict[str, float]:
        """Each station's total arrival rate, from the traffic equations λ = γ + λP."""
        visited, onward = _visited_part(self)
        rates = np.zeros(len(self.names))
        outside = np.array(self.arrival_rates, float)[visited]
        rates[visited] = np.linalg.solve(np.eye(len(onward)) - onward.T, outside)
        return dict(zip(self.names, rates.tolist(), strict=True))


@dataclass(frozen=True)
class NetworkMeasures:
    stations: dict[str, Solution]  # for one visit; without stations that nobody reaches
    visits: dict[str, float]  # by the average customer
    time_to_exit: dict[str, float]  # the mean, from arriving at that station
    L: float
    Lq: float
    W: float
    Wq: float
    throughput: float


def solve_network(network: Network) -> NetworkMeasures:
    flows = network.flows()
    visited, onward = _visited_part(network)
    queues = {
        name: Queue(flows[name], network.service_rates[i], network.servers[i])
        for i, name in enumerate(network.names)
        if visited[i]
    }
    _check_stations(queues)
    stations = {name: solve(queue) for name, queue in queues.items()}
    each = [solution.measures for solution in stations.values()]
    stays = np.array([measures.W for measures in each], float)
    to_exit = np.linalg.solve(np.eye(len(onward)) - onward, stays)
    throughput = float(sum(network.arrival_rates))
    present = sum(measures.L for measures in each)
    waiting = sum(measures.Lq or 0.0 for measures in each)
    return NetworkMeasures(
        stations,
        visits={name: flow / throughput for name, flow in flows.items()},
        time_to_exit=dict(zip(stations, to_exit.tolist(), strict=True)),
        L=present,
        Lq=waiting,
        W=present / throughput,
        Wq=waiting / throughput,
        throughput=throughput,
    )


def _check_stations(queues: dict[str, Queue]) -> None:
    errors = []
    for name, queue in queues.items():
        try:
            check_stable(queue, f"station {name}")
        except UnstableError as error:
            errors.append(error)
    if errors:
        message = "\n  ".join(error.args[0] for error in errors)
        raise UnstableError(message, errors[0].fewest_servers)


def _visited_part(network: Network) -> tuple[NDArray[np.bool_], Array]:
    """Which stations anybody reaches, and the routing among those."""
    routing = np.array(network.routing, float)
    visited = _spread(np.array(network.arrival_rates) > 0, routing > 0)
    can_leave = _spread(routing.sum(axis=1) < 1 - _SLACK, routing.T > 0)
    if len(trapped := np.flatnonzero(visited & ~can_leave)):
        names = ", ".join(network.names[index] for index in trapped.tolist())
        raise UnstableError(f"the network is unstable: no route leads out from {names}")
    return visited, routing[np.ix_(visited, visited)]


def _spread(reached: NDArray[np.bool_], links: NDArray[np.bool_]) -> NDArray[np.bool_]:
    while ((further := reached | links[reached].any(axis=0)) != reached).any():
        reached = further
    return reached
