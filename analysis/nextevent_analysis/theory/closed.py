"""Closed networks of product form (Gordon and Newell), by convolution in logarithms."""

from collections.abc import Mapping
from dataclasses import replace
from functools import reduce

import numpy as np

from nextevent_analysis.theory.model import Array, NoFormulaError, Queue
from nextevent_analysis.theory.networks import NetworkSolution, Traffic, station_solution
from nextevent_analysis.theory.system import Inflow, Passage, System, relaxation_time

_MOST_CUSTOMERS = 10_000
_METHOD = "the product form of Gordon and Newell"


def solve_closed(
    queues: Mapping[str, Queue], customers: int, source: str = "", inflow: Inflow | None = None
) -> NetworkSolution:
    """The queues' arrival rates need only be in the right ratios.

    If the customers are a source's population, those rates are the visits of one passage.
    """
    if customers > _MOST_CUSTOMERS:
        raise NoFormulaError(f"a closed network may have at most {_MOST_CUSTOMERS:,} customers")
    away = [Queue(1.0, inflow.rate, None)] if inflow else []
    counts = np.arange(1, customers + 1)
    weights = [
        np.append(0.0, np.cumsum(np.log(q.offered_load / np.minimum(counts, q.servers or np.inf))))
        for q in (*queues.values(), *away)
    ]
    nobody = np.append(0.0, np.full(customers, -np.inf))
    stations, solved_queues, before, cycles = {}, {}, nobody, 0.0
    after = reduce(lambda sums, w: [_convolved(w, sums[0]), *sums], weights[:0:-1], [nobody])
    for (name, queue), own, later in zip(queues.items(), weights, after, strict=False):
        logs = own + _convolved(before, later)[::-1]
        present = np.exp(logs - np.logaddexp.reduce(logs))
        # As many arrivals find n present as departures leave n behind.
        finding = present[1:] * np.minimum(counts, queue.servers or np.inf) * queue.service_rate
        traffic = Traffic(present, float(finding.sum()), finding[queue.servers or customers :])
        stations[name] = station_solution(queue, traffic, _METHOD)
        solved_queues[name] = replace(queue, arrival_rate=traffic.served)
        before, cycles = _convolved(before, own), traffic.served / queue.arrival_rate

    def settling() -> float:
        """As if each station had room for them all; less visited ones take several rounds."""
        fewest = min(queue.arrival_rate for queue in solved_queues.values())
        return sum(1 / queue.service_rate for queue in away) + sum(
            relaxation_time(replace(q, capacity=q.servers and max(q.servers, customers)))
            * q.arrival_rate
            / fewest
            for q in solved_queues.values()
        )

    inside = sum(solution.measures.L for solution in stations.values())
    sources = {source: Passage(cycles, cycles, inside / cycles)} if inflow else {}
    admitted = cycles * sum(inflow.shares.values()) if inflow else 0.0
    system = System(solved_queues, {}, {}, f"a closed network of {customers:,}")
    completed = cycles if inflow else 0.0
    return NetworkSolution(system, stations, sources, _METHOD, admitted, completed, settling)


def _convolved(first: Array, second: Array) -> Array:
    result = first[0] + second
    for count in np.flatnonzero(np.isfinite(first))[1:]:
        result[count:] = np.logaddexp(result[count:], first[count] + second[:-count])
    return np.asarray(result)
