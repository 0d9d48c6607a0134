"""The answers for a network whose state is its counts, from its balance equations."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from math import isclose

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph

from nextevent_analysis.theory.exploration import Chain, SteadyState
from nextevent_analysis.theory.model import Array, NoFormulaError, Queue, Solution
from nextevent_analysis.theory.networks import NetworkSolution, Traffic, station_solution
from nextevent_analysis.theory.system import Passage, System

# Unless the equations were solved whole and directly, a share this small has no reliable digit.
_FAINTEST = 1e-10


def solve_counted(
    chain: Chain, queues: Mapping[str, Queue], unfair: Collection[str], most_states: int
) -> NetworkSolution:
    """The queues give each station's servers and rates, but not its arrivals.

    At an `unfair` station, an entity can be passed over for as long as the line lasts.
    """
    steady = SteadyState(chain, most_states)
    states = len(steady.probabilities)
    method = f"the balance equations of {states:,} states"
    stations, visited = {}, {}
    for number, name in enumerate(chain.names):
        queue, traffic = queues[name], _traffic(steady, number, name, queues[name])
        if traffic.served:
            stations[name] = station_solution(queue, traffic, method)
            visited[name] = replace(queue, arrival_rate=max(traffic.served, 1e-99))
        never_empties = not traffic.present[: (queue.servers or len(traffic.present)) + 1].any()
        if name in unfair and never_empties and not queue.abandonment_rate:
            raise NoFormulaError(
                f"the line at {name} never empties, so its discipline can keep some there for ever"
            )
    if not stations:
        raise NoFormulaError("nobody is served at any station in the long run")
    ways = _Ways(steady, chain.names, stations, queues)
    sources = {name: ways.passage(name) for name in ways.entries}

    def settling() -> float:
        biases = dict(zip(chain.names, steady.start_biases(), strict=True))
        each = [(biases[name], one.measures) for name, one in stations.items()]
        return 2 * max(bias / (m.L + 1) for bias, m in each) + 2 * sum(m.W or 0 for _, m in each)

    equations: dict[str, float | bool] = {"states": states, "cut": steady.is_cut}
    if steady.is_cut:
        equations |= {"cut_share": steady.cut_share, "last_change": steady.change}
    return NetworkSolution(
        System(visited, {}, {}, "a Markov chain of the counts"),
        stations,
        sources,
        method,
        sum(entries.sum() for entries in ways.entries.values()) if ways.all_leave else 0.0,
        sum(rate for (_, what, _), rate in steady.flows.items() if what == "completed"),
        settling,
        equations,
    )


def _traffic(steady: SteadyState, number: int, name: str, queue: Queue) -> Traffic:
    present, blocked = steady.present[:, number], steady.blocked[:, number]
    joining = np.zeros(present.max() + 1)
    for (owner, what, place), rate in steady.flows.items():
        if (owner, what) == (name, "joined") and place <= len(joining):
            joining[place - 1] = rate
    served, arrived, rejected, balked = (
        steady.flows.get((name, what, 0), 0.0)
        for what in ("served", "arrived", "rejected", "balked")
    )
    faintest = 0.0 if steady.is_precise else _FAINTEST * arrived
    at_work = np.minimum(present, queue.servers or present.max()) - blocked
    return Traffic(
        _shares(present, steady),
        served,
        np.trim_zeros(joining, "b"),
        rejected if rejected > faintest else 0.0,
        balked if balked > faintest else 0.0,
        _shares(at_work, steady) if blocked.any() else None,
    )


def _shares(levels: NDArray[np.int64], steady: SteadyState) -> Array:
    return np.asarray(np.bincount(levels, steady.probabilities), float)


class _Ways:
    """Where each source's entities go in the long run. Counts do not say whose entity leaves."""

    def __init__(
        self,
        steady: SteadyState,
        names: list[str],
        stations: Mapping[str, Solution],
        queues: Mapping[str, Queue],
    ) -> None:
        self._flows, self._names, self._stations, self._queues = (
            steady.flows,
            names,
            stations,
            queues,
        )
        self._moves = np.array([self._sent(name) for name in names])
        self._leads = np.isfinite(csgraph.shortest_path(self._moves > 0))
        self.entries = {
            name: self._sent(name)
            for (name, what, _), rate in steady.flows.items()
            if what == "created" and rate
        }
        exits = [self._flow(name, "completed") + self._flow(name, "lost") > 0 for name in names]
        self._has_exit = self._leads[:, exits].any(axis=1)
        self.all_leave = all(self._has_exit[names.index(name)] for name in stations)

    def _flow(self, owner: str, what: str) -> float:
        return self._flows.get((owner, what, 0), 0.0)

    def _sent(self, owner: str) -> Array:
        return np.array([self._flows.get((owner, "sent", i), 0.0) for i in range(len(self._names))])

    def _reached(self, source: str) -> set[int]:
        return set(np.flatnonzero(self._leads[self.entries[source] > 0].any(axis=0)).tolist())

    def passage(self, source: str) -> Passage:
        reached, created = self._reached(source), self._flow(source, "created")
        names = [self._names[number] for number in reached]
        lost_later = sum(self._flow(name, "lost") for name in names)
        if any(reached & self._reached(other) for other in self.entries if other != source):
            return Passage(
                created, None if lost_later else created - self._flow(source, "lost"), None
            )
        completed = sum(self._flow(name, "completed") for name in (source, *names))
        if not (completed and self._has_exit[list(reached)].all()):
            return Passage(created, completed, None)
        each = [self._stations[name].measures for name in names]
        if not lost_later:  # Little's law: those who are lost at the door take no time
            return Passage(created, completed, sum(m.L for m in each) / completed)
        (first, *others), measures = reached, each[0]
        if (
            others
            or self._moves[first, first]
            or measures.Wq_served is None
            or not isclose(self._flow(names[0], "completed"), measures.throughput, rel_tol=1e-12)
        ):
            return Passage(created, completed, None)
        stay = measures.Wq_served + 1 / self._queues[names[0]].service_rate
        return Passage(created, completed, stay * measures.throughput / completed)
