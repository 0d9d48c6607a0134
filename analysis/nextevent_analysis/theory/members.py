"""Theory's value for each member of a station or a source, such as desk.wait.mean."""

from collections.abc import Callable, Mapping, Sequence
from math import inf, isclose, isfinite
from typing import NamedTuple

import numpy as np

from nextevent_analysis.theory.model import Queue, Solution
from nextevent_analysis.theory.system import SystemSolution

_MOST_STATES = 2**20
_SIDES = {
    "share_below": np.less,
    "share_at_most": np.less_equal,
    "share_at": np.equal,
    "share_at_least": np.greater_equal,
    "share_above": np.greater,
}


class Figure(NamedTuple):
    """A run's start and end bias it by at most about: scale × settling time / run length."""

    value: float
    scale: float = 0.0
    growth: int = 0  # the power of the run's length that it grows with: 1 for a total
    exact: bool = True
    is_difference: bool = False  # so chance may move it by more than its whole value
    is_offset: bool = False  # a total less an amount that suits just one length of run


class LongRun:
    """The arithmetic of a report. Without the run's length, only a ratio of totals has a value.

    The mean of a function is not the function of the means. An operation gives None where the
    two stay apart however long the run is.
    """

    def __init__(self, solved: SystemSolution, length: float | None = None) -> None:
        self._solved, self._length = solved, length

    def number(self, value: float) -> Figure:
        return Figure(value)

    def elapsed(self) -> Figure:
        return self._grown(Figure(1.0, growth=1))

    def member(self, owner: str, name: str, arguments: Sequence[float]) -> Figure | None:
        found, solved = None, self._solved
        statistic, _, question = name.rpartition(".")
        if question == "median":
            return self.member(owner, f"{statistic}.quantile", [0.5])
        if question == "share_between" and len(arguments) == 2 and arguments[0] <= arguments[1]:
            low, high = (self.member(owner, f"{statistic}.share_below", [x]) for x in arguments)
            return high._replace(value=high.value - low.value) if low and high else None
        if owner in solved.stations:
            queue = solved.system.queues[owner]
            found = _station_member(queue, solved.stations[owner], name, arguments)
        elif owner in solved.sources:
            found = _source_member(solved, owner, name, arguments)
        return self._grown(found) if found else None

    def combined(self, sign: str, a: Figure, b: Figure, /) -> Figure | None:
        if sign == "*":
            return _product(a, b)
        if sign == "/":
            return _ratio(a, b)
        if a.growth != b.growth and self._length is None:
            return None
        return _sum(a, b if sign == "+" else b._replace(value=-b.value))

    def determined(self, figures: Mapping[str, Figure]) -> dict[str, Figure]:
        """The mean of a product of totals holds their covariance, which theory does not give."""
        return {name: found for name, found in figures.items() if self._is_determined(found)}

    def _is_determined(self, found: Figure) -> bool:
        if not (self._length and found.growth):
            return isfinite(found.value) and not found.growth
        # Nor is the mean of 1 / total the inverse of its mean.
        return isfinite(found.value) and (found.growth == 1 or not found.scale)

    def _grown(self, found: Figure) -> Figure:
        if not found.growth or self._length is None:
            return found
        return found._replace(value=found.value * self._length, scale=found.scale * self._length)


def _made_of(a: Figure, b: Figure, value: float, scale: float, growth: int) -> Figure:
    marks = a.is_difference or b.is_difference, a.is_offset or b.is_offset
    return Figure(value, scale, growth, a.exact and b.exact, *marks)


def _sum(a: Figure, b: Figure) -> Figure:
    value = 0.0 if isclose(a.value, -b.value) else a.value + b.value
    found = _made_of(a, b, value, a.scale + b.scale, max(a.growth, b.growth))
    if found.scale and a.value * b.value < 0:
        return found._replace(is_difference=True, is_offset=found.is_offset or a.growth != b.growth)
    return found


def _product(a: Figure, b: Figure) -> Figure | None:
    """The scales combine as small errors do, with a term for the covariance."""
    growth = a.growth + b.growth
    if a.is_difference and b.is_difference and (growth > 0 or a.value == b.value == 0):
        return None  # it is mostly their covariance
    scale = abs(a.value) * b.scale + abs(b.value) * a.scale + a.scale * b.scale
    return _made_of(a, b, a.value * b.value, scale, growth)


def _ratio(a: Figure, b: Figure) -> Figure | None:
    if b.is_offset or not b.value:
        return None
    value = a.value / b.value
    scale = (a.scale + abs(value) * b.scale) / abs(b.value)
    return _made_of(a, b, value, scale, a.growth - b.growth)


def _station_member(
    queue: Queue, solution: Solution, member: str, arguments: Sequence[float]
) -> Figure | None:
    m, service = solution.measures, 1 / queue.service_rate
    arriving = m.throughput + m.lost_rate
    # However little waiting there is, the start-up is felt on the scale of one customer.
    levels = {
        **dict.fromkeys(("L", "in_station.mean"), m.L),
        **dict.fromkeys(("Lq", "queue_length.mean"), m.Lq),
        "in_service.mean": m.busy_servers,
        "utilization": m.utilization if queue.servers else None,
        "blocked_share": solution.blocked_share if queue.servers else None,
        **{name: getattr(m, name) for name in ("p_wait", "p_reject", "p_abandon")},
    }
    times = {
        **dict.fromkeys(("W", "sojourn.mean"), m.W),
        **dict.fromkeys(("Wq", "wait.mean"), m.Wq),
        "served_wait.mean": m.Wq_served,
    }
    counts = {
        **{"arrived": arriving, "served": m.throughput, "rejected": arriving * (m.p_reject or 0)},
        **dict.fromkeys(("wait.count", "sojourn.count"), m.admitted_rate),
        "balked": solution.balked_rate,
        "abandoned": arriving * m.p_abandon,
        "waited": None if m.p_wait is None else arriving * m.p_wait,
    }
    areas = {
        **dict.fromkeys(("in_station.sum", "sojourn.sum"), m.L),
        **dict.fromkeys(("queue_length.sum", "wait.sum"), m.Lq),
        "in_service.sum": m.busy_servers,
    }
    # The two-moment formula approximates the waiting, and nothing else.
    by_flow = ("utilization", "in_service", "arrived", "served", "throughput", "rejected")
    exact = solution.exact or member.split(".")[0] in (*by_flow, "p_reject", "p_abandon")
    for values, unit, growth in (
        (levels, 1.0, 0),
        (times, service, 0),
        ({"throughput": m.throughput}, arriving, 0),
        (counts, arriving, 1),
        (areas, 1.0, 1),
    ):
        if (value := values.get(member)) is not None:
            return Figure(value, value + unit, growth, exact)
    if member == "servers" and queue.servers:
        return Figure(queue.servers)
    if len(arguments) != 1:
        return None
    (argument,), (statistic, _, question) = arguments, member.partition(".")
    if statistic == "wait":
        return _of_time(solution.wait_tail, question, argument, service, 0.0)
    if statistic == "sojourn":
        return _of_sojourn(queue, solution, question, argument)
    if member == "service_level" and not queue.abandonment_rate:
        in_time = _of_time(solution.wait_tail, "share_at_most", argument, service, 0.0)
        return in_time and Figure(in_time.value * (1 - (m.p_reject or 0.0)), 1.0)
    return _occupancy(queue, solution, member, argument)


def _occupancy(queue: Queue, solution: Solution, member: str, edge: float) -> Figure | None:
    statistic, _, side = member.partition(".")
    if not (solution.probabilities and solution.more_than and side in _SIDES):
        return None
    if statistic == "in_service" and (at_work := solution.in_service) is not None:
        return Figure(float(at_work[_SIDES[side](np.arange(len(at_work)), edge)].sum()), 1.0)
    states = 64
    while solution.more_than(states - 1) > 1e-15:
        if (states := 4 * states) > _MOST_STATES:
            return None
    present = np.arange(states)
    busy = np.minimum(present, queue.servers or inf)
    levels = {"in_station": present, "in_service": busy, "queue_length": present - busy}
    if statistic not in levels:
        return None
    chosen = _SIDES[side](levels[statistic], edge)
    return Figure(float(solution.probabilities(states)[chosen].sum()), 1.0)


def _of_sojourn(queue: Queue, solution: Solution, question: str, argument: float) -> Figure | None:
    service = 1 / queue.service_rate
    shortest = service if queue.service.letter == "D" else None
    return _of_time(solution.sojourn_tail, question, argument, service, shortest)


def _of_time(
    tail: Callable[[float], float] | None,
    question: str,
    argument: float,
    service: float,
    atom: float | None,
) -> Figure | None:
    """A quantile or a share. Only the least time, `atom`, can have a probability of its own."""
    if tail is None or not 0 <= argument < inf:
        return None
    if question == "quantile" and 0 < argument < 1:
        from scipy.optimize import brentq

        top, value = service, atom or 0.0
        while tail(top) > 1 - argument:
            top *= 2
        if tail(value) > 1 - argument:
            value = brentq(lambda t: tail(t) - (1 - argument), value, top, xtol=1e-12 * top)
        elif atom:  # a run's histogram rounds it the same way each time, which would look wrong
            return None
        return Figure(value, (value + service) / (1 - argument))
    beyond = tail(argument)
    reaching = 1.0 if atom is not None and isclose(argument, atom) else beyond
    shares = {"share_above": beyond, "share_at_most": 1 - beyond}
    shares |= {"share_at_least": reaching, "share_below": 1 - reaching}
    return Figure(shares[question], 1.0) if question in shares else None


def _source_member(
    solved: SystemSolution, source: str, member: str, arguments: Sequence[float]
) -> Figure | None:
    created, completed, time = solved.sources[source]
    if member == "time_in_system.mean":
        return None if time is None else Figure(time, 2 * time, 0, solved.exact)
    if member.startswith("time_in_system.") and len(arguments) == 1:
        if (station := solved.only_station(source)) is None:
            return None
        queue, question = solved.system.queues[station], member.partition(".")[2]
        return _of_sojourn(queue, solved.stations[station], question, *arguments)
    counts = {"created": created}
    if completed is not None:
        if member == "throughput":
            return Figure(completed, 2 * created)
        counts |= dict.fromkeys(("completed", "time_in_system.count"), completed)
        counts["lost"] = max(0.0, created - completed)
    return Figure(counts[member], 2 * created, 1) if member in counts else None
