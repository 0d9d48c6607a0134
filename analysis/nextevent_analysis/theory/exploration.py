"""Finds the states of a network's Markov chain, likeliest first, and their probabilities.

Where the states have no end, the unlikely ones are cut off: a jump to one of them goes to the
likeliest state instead. States are added, and the equations solved again, until no mean and
no flow changes.
"""

from array import array
from collections.abc import Collection, Hashable, Mapping, Sequence
from contextlib import suppress
from heapq import heapify, heappop, heappush
from math import inf
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from nextevent_analysis.theory.balance import Balance, Rates, bandwidth
from nextevent_analysis.theory.model import Array, NoFormulaError, UnstableError
from nextevent_runtime.errors import NexteventError

# A cut is far enough out when the last round moved nothing by more than the first share of its
# size, and no more than the second share of the jumps cross it.
_MOST_CHANGE, _MOST_CUT = 1e-6, 1e-9
_FIRST_STATES = 400
_GROWTH = 1.5
_FAR = 10**6  # a line this much longer shows what the rules do beyond any cut

# What is counted: a station or a source, what happens there, and a number or else 0. The
# number is a place in line for `joined`, and the station that admits the entity for `sent`.
Flow = tuple[str, str, int]


class Chain(Protocol):
    """A network whose state is its counts. Stations are numbered in the order of `names`."""

    names: list[str]
    endless: list[int]  # the stations that have room for any number
    size: float  # roughly the most states that there can be
    may_deadlock: bool

    def starts(self) -> Mapping[Any, float]:
        """The states at time 0, with their chances."""

    def jumps(self, state: Any) -> tuple[Mapping[Any, float], Mapping[Flow, float]]:
        """The rate to each next state, and that of each flow."""

    def present(self, state: Any) -> Sequence[int]: ...

    def blocked(self, state: Any) -> Sequence[int]: ...

    def lengthened(self, state: Any, stations: Collection[int], more: int) -> Any: ...


class _Entries:
    """A sparse matrix that grows by rows."""

    def __init__(self) -> None:
        self.starts, self.columns, self.values = array("i", [0]), array("i"), array("d")

    def add_row(self, columns: list[int], values: Collection[float]) -> None:
        self.columns.extend(columns)
        self.values.extend(values)
        self.starts.append(len(self.columns))

    def matrix(self, width: int) -> Rates:
        parts = np.array(self.values), np.array(self.columns), np.array(self.starts)
        return sparse.csr_array(parts, shape=(len(self.starts) - 1, width))


class _Numbers(dict[Hashable, int]):
    """Numbers its keys in the order in which they are first asked for."""

    def __init__(self) -> None:
        self.listed: list[Any] = []

    def __missing__(self, key: Hashable) -> int:
        self[key] = len(self.listed)
        self.listed.append(key)
        return len(self.listed) - 1


class _Outlook(NamedTuple):
    """Of a state just beyond those that are kept."""

    inflow: float
    nearby: float  # the probability of its likeliest neighbour
    decay: float  # the factor by which probabilities fall with each step in its direction


class SteadyState:
    """Raises NoFormulaError or UnstableError. Its arrays have a row for each state that is kept."""

    def __init__(self, chain: Chain, most_states: int) -> None:
        self._chain, self._seen, self._flow_numbers = chain, _Numbers(), _Numbers()
        self._rates, self._flows = _Entries(), _Entries()
        self._rows: dict[int, int] = {}  # of the states that are kept, by their numbers
        self._present, self._blocked = array("q"), array("q")
        self._starts = {self._seen[state]: share for state, share in chain.starts().items()}
        self._edge = {number: _Outlook(share, share, 0.9) for number, share in self._starts.items()}
        self.probabilities = np.zeros(0)
        self.cut_share = self.change = 0.0  # of the jumps; and relative, in the last round
        self._search(most_states)

    @property
    def is_cut(self) -> bool:
        return bool(self._edge)

    def _search(self, most_states: int) -> None:
        chain = self._chain
        is_whole = chain.may_deadlock or chain.size <= most_states / 4
        wanted = most_states if is_whole else min(_FIRST_STATES, most_states)
        means: list[Array] = []
        while True:
            before = self._figures() if means else {}
            self._extend(wanted)
            if self._edge and chain.may_deadlock:
                raise NoFormulaError(
                    f"the network has more than {most_states:,} states, and its stations block "
                    "each other in a cycle, so a deadlock cannot be ruled out"
                )
            self._solve()
            if not self._edge:
                self.change = 0.0
                return
            self.change = max(
                abs(value - before.get(key, (0.0,))[0]) / scale
                for key, (value, scale) in self._figures().items()
            )
            if self.change <= _MOST_CHANGE and self.cut_share <= _MOST_CUT:
                return self._check_beyond()
            means.append(self.probabilities @ self.present)
            self._check_growth(means)
            if wanted >= most_states:
                longest = chain.names[int(means[-1].argmax())]
                raise NoFormulaError(
                    f"the balance equations need more than {most_states:,} states (most are "
                    f"present at {longest}, whose line may be unstable); give the lines a "
                    "waiting_room, or raise 'nextevent theory --max-states'"
                )
            # A last step that was short would change little, and so prove nothing.
            wanted = most_states if wanted * _GROWTH**2 > most_states else int(wanted * _GROWTH)

    def _extend(self, wanted: int) -> None:
        """Keep more states, by the lower of two guesses at their probabilities."""
        chain, seen, rows, edge = self._chain, self._seen, self._rows, self._edge
        likeliest = [(-outlook.inflow, number) for number, outlook in edge.items()]
        heapify(likeliest)
        while edge and len(rows) < wanted:
            if (number := heappop(likeliest)[1]) in rows:
                continue
            state = seen.listed[number]
            jumps, flows = chain.jumps(state)
            targets = list(map(seen.__getitem__, jumps))
            rates = list(zip(targets, jumps.values(), strict=True))
            back = sum(rate for target, rate in rates if target in rows) or sum(jumps.values())
            inflow, nearby, decay = edge.pop(number)
            # Doubled, as the inflow so far leaves out what comes back from further out.
            guess = min(nearby * decay, 2 * inflow / back if back else inf)
            rows[number] = len(rows)
            self._rates.add_row(targets, jumps.values())
            self._flows.add_row(list(map(self._flow_numbers.__getitem__, flows)), flows.values())
            self._present.extend(chain.present(state))
            self._blocked.extend(chain.blocked(state))
            for target, rate in rates:
                if target not in rows:
                    inflow, nearby, _ = edge.get(target, (0.0, 0.0, 0.0))
                    edge[target] = _Outlook(inflow + guess * rate, max(nearby, guess), decay)
                    heappush(likeliest, (-edge[target].inflow, target))

    def _solve(self) -> None:
        count, outer = len(self._rows), list(self._edge)
        self.present = np.array(self._present).reshape(count, -1)
        self.blocked = np.array(self._blocked).reshape(count, -1)
        every = self._rates.matrix(len(self._seen))
        self._inner, outward = every[:, list(self._rows)], every[:, outer]
        escaping = outward.sum(axis=1)
        restarts = np.flatnonzero(escaping)
        likeliest = np.full_like(restarts, np.append(self.probabilities, 0).argmax())
        rates = self._inner + sparse.csr_array(
            (escaping[restarts], (restarts, likeliest)), shape=(count, count)
        )
        self._final = final = _final_class(rates)
        guess = np.append(self.probabilities, np.zeros(count - len(self.probabilities)))[final]
        self.probabilities = np.zeros(count)
        if not rates[final].nnz:
            raise NoFormulaError("the network comes to rest: in the long run nothing happens in it")
        self._balance = Balance(rates[final][:, final], bandwidth(self._inner))
        self.probabilities[final] = self._balance.probabilities(guess if guess.any() else guess + 1)

        found = self.probabilities @ self._flows.matrix(len(self._flow_numbers))
        self.flows: dict[Flow, float] = dict(
            zip(self._flow_numbers.listed, found.tolist(), strict=True)
        )
        self.cut_share = float(self.probabilities @ escaping / (self.probabilities @ every).sum())
        if outer:
            if not escaping[final].any():  # they are never seen again, but may hide another end
                self.cut_share = inf
            self._edge = dict(zip(outer, self._outlooks(outer, outward), strict=True))

    def _outlooks(self, outer: list[int], outward: Rates) -> list[_Outlook]:
        mode = self.probabilities.argmax()
        neighbours = sparse.diags_array(self.probabilities) @ outward.sign()
        nearby = neighbours.max(axis=0).toarray().ravel()
        present = np.array([self._chain.present(self._seen.listed[number]) for number in outer])
        steps = np.abs(present - self.present[mode]).sum(axis=1) + 1
        decay = (nearby / self.probabilities[mode]) ** (1 / steps)
        inflows = self.probabilities @ outward
        return list(map(_Outlook, inflows.tolist(), nearby.tolist(), decay.tolist()))

    @property
    def is_precise(self) -> bool:
        """Whether even the smallest probabilities have all their digits."""
        return self._balance.is_direct and not self.is_cut

    def _figures(self) -> dict[Hashable, tuple[float, float]]:
        """Each mean and flow, with the size that its change is measured against."""
        busiest: dict[str, float] = {}
        for (owner, _, _), rate in self.flows.items():
            busiest[owner] = max(busiest.get(owner, 1e-300), rate)
        means = (self.probabilities @ self.present).tolist()
        figures: dict[Hashable, tuple[float, float]] = {
            station: (mean, mean or 1.0) for station, mean in enumerate(means)
        }
        return figures | {flow: (rate, busiest[flow[0]]) for flow, rate in self.flows.items()}

    def _drift(self, stations: Collection[int], least: float, more: int) -> float:
        """How fast these stations would fill with `more` present, from states with `least`."""
        chain, numbers = self._chain, list(self._rows)
        chosen = self.present[:, list(stations)].sum(axis=1) >= least
        totals = np.cumsum(self.probabilities * chosen)
        samples = np.searchsorted(totals, (np.arange(500) + 0.5) / 500 * totals[-1])
        drift = 0.0
        for row, times in zip(*np.unique(samples, return_counts=True), strict=True):
            state = chain.lengthened(self._seen.listed[numbers[row]], stations, more)
            now = chain.present(state)
            for target, rate in chain.jumps(state)[0].items():
                then = chain.present(target)
                drift += times / 500 * rate * sum(then[i] - now[i] for i in stations)
        return drift

    def _check_growth(self, means: list[Array]) -> None:
        """Give up early on lines that grow with every round, and would at any length."""
        if len(means) < 6:
            return
        has_grown = np.array(means[-3:]) > 1.1 * np.array(means[-4:-1])
        growing = [i for i in self._chain.endless if has_grown[:, i].all() and means[-1][i] > 20]
        if not growing:
            return
        mean, drift = float(means[-1][growing].sum()), 0.0
        with suppress(NexteventError):  # a rule may have no value so far out
            drift = self._drift(growing, mean, _FAR)
        arriving = sum(self.flows[self._chain.names[i], "arrived", 0] for i in growing)
        if drift > 0.02 * arriving:
            raise self._unstable(growing)

    def _check_beyond(self) -> None:
        """A cut hides what lies past it: a rule that turns a line upwards, or another end."""
        for station in self._chain.endless:
            lengths = self.present[self.probabilities > 0, station]
            outer = (self._chain.present(self._seen.listed[n])[station] for n in self._edge)
            if max(outer) > lengths.max():
                least, near, far = lengths.max() // 2, 0.0, 0.0
                with suppress(NexteventError):
                    near, far = (self._drift([station], least, more) for more in (0, _FAR))
                if near < 0 < far:
                    raise self._unstable([station])
        mode = int(self.probabilities.argmax())
        _, groups = csgraph.connected_components(self._inner, connection="strong")
        returning = csgraph.breadth_first_order(self._inner.T, mode, return_predecessors=False)
        if np.bincount(np.delete(groups, returning), minlength=1).max() > _FIRST_STATES / 8:
            raise NoFormulaError(_SEVERAL_ENDS)

    def _unstable(self, stations: Collection[int]) -> UnstableError:
        names = " and ".join(self._chain.names[station] for station in stations)
        return UnstableError(
            f"the network is unstable: once the line at {names} is long, more join it than leave"
        )

    def start_biases(self) -> list[float]:
        """For each station: the most that the start adds to the area under its number present."""
        rows = [self._rows[number] for number in self._starts if number in self._rows]
        is_start = np.isin(self._final, rows)
        # A start that is never seen again is taken to be as bad as the worst state.
        chosen = is_start if is_start.any() else ~is_start
        probabilities = self.probabilities[self._final]
        try:
            return [
                float(np.abs(self._balance.start_bias(probabilities, level)[chosen]).max())
                for level in self.present[self._final].T.astype(float)
            ]
        except NoFormulaError:
            return [inf] * self.present.shape[1]


_SEVERAL_ENDS = "there is no single steady state: chance decides where the network ends up"


def _final_class(rates: Rates) -> Any:
    """The states that the chain keeps returning to."""
    count, groups = csgraph.connected_components(rates, connection="strong")
    links = rates.tocoo()
    left = groups[links.row][groups[links.row] != groups[links.col]]
    final, *others = np.setdiff1d(np.arange(count), left)
    if others:
        raise NoFormulaError(_SEVERAL_ENDS)
    return np.flatnonzero(groups == final)
