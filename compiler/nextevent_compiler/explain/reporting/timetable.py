"""Finds the period of a network's rates and shifts, and divides it into slots."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import accumulate, count, islice, pairwise, takewhile
from math import ceil, floor, gcd, inf, lcm, log, log10
from typing import NamedTuple

from nextevent_compiler.explain.reporting import clockwork
from nextevent_compiler.ir.constants import NotConstant, evaluate, listed_values
from nextevent_compiler.ir.effects import all_reads
from nextevent_compiler.ir.nodes import (
    Clock,
    Distribution,
    Draw,
    Expr,
    Model,
    Symbol,
    walk_actions,
)
from nextevent_compiler.lower.estimates import Estimates
from nextevent_compiler.lower.network import Network, Source
from nextevent_runtime.errors import Fault

_USUAL_SLOTS, _FEWEST_SLOTS, _MOST_SLOTS = 24, 8, 168
# The fewest in a smooth period, and between two changes that no slots can fit.
_SLOTS_IN_WAVE, _SLOTS_IN_STAGE = 12, 4
_MOST_PERIODS = 12  # of the longest schedule, in a period that all have in common
_MOST_PASSED = 1e6  # slots that the clock goes through in one run
_ROUND_MINUTES = 1, 2, 5, 10, 15, 20, 30, 60, 120, 180, 240, 360, 480, 720, 1440, 10080


class Schedule(NamedTuple):
    durations: Sequence[float]
    repeats: bool
    changes: Sequence[float] = ()  # in its first round. Those of a formula are found apart.

    @property
    def length(self) -> float:
        return sum(self.durations)


class Timetable(NamedTuple):
    """Equal slots from time 0."""

    width: float
    slots: int
    repeats: bool
    is_partial: bool  # some schedule does not fit it, so each slot averages over that one
    is_cut: bool  # a run may go on after the last slot
    is_blurred: bool  # some change falls within a slot


def timetable(
    model: Model, network: Network, known: Estimates, times: tuple[float, float], seconds: int
) -> Timetable | None:
    """`times` are the warm-up and the stop. A unit of time has so many `seconds`, or 0."""
    warmup, stop = times
    closings = [_closing(s, known) for s in network.sources.values() if s.has_arrivals]
    end = min(stop, max(closings, default=inf))
    formulas = list(_formulas(network, known))
    found = [*_of_shifts(network, known)]
    found += (each for parts in formulas for each in _of_formula(parts, known, end))
    used = _drawn(model)
    found += filter(None, (_of_process(d, known) for d in model.distributions if d in used))
    found = [each for each in found if 0 < each.length < inf and each.durations[0] < stop]
    periods = [each.length for each in found if each.repeats]
    once = max((s.length for s in found if not s.repeats and s.length > warmup), default=0.0)
    if not (periods or once):
        return None
    period = _common_period(periods, end / 2) if periods else inf
    parts = [part for formula in formulas for part in formula]
    waves = [wave for part in parts for wave in clockwork.smooth_periods(part, known)]

    def divide(span: float, reach: float, least: float | None = None) -> tuple[float, bool]:
        changes = [time for each in found for time in _changes(each, reach)]
        changes += (t for part in parts for t in clockwork.jumps(part, known, span, _MOST_SLOTS))
        return _width(span, changes, min(waves, default=inf) / _SLOTS_IN_WAVE, seconds, least)

    if periods and end >= 2 * period and end > 2 * once:
        least = end / _MOST_PASSED if end < inf else 0.0
        width, is_blurred = divide(period, period, least)
        is_partial = bool(once) or not all(_divides(each, period) for each in periods)
        slots = round(period / width)
        return (
            Timetable(width, slots, True, is_partial, False, is_blurred) if width >= least else None
        )
    # A run may go on to serve those inside. Slots that it never reaches are not shown.
    span = end if periods or end <= 2 * once else once
    width, is_blurred = divide(span, min(stop, 2 * span))
    slots = ceil(min(stop, 2 * span) / width - 1e-9)
    return Timetable(width, slots, False, False, stop > 2 * span, is_blurred)


def _drawn(model: Model) -> set[Symbol]:
    """With all else that the events read."""
    actions = (action for routine in model.routines() for action in walk_actions(routine.body))
    return all_reads([value for action in actions for value in action.expressions()])


def _closing(source: Source, known: Estimates) -> float:
    closing: float = known.value(source.until) or inf
    gap = known.expression(source.every) if source.every else None
    if not isinstance(gap, Draw) or gap.distribution.flag:
        return closing
    stages = _stages(gap.distribution, known)
    return min(closing, sum(stages[1])) if stages else closing


def _schedule(
    levels: Sequence[object], durations: list[float], repeats: bool, last: object
) -> Schedule | None:
    """None if nothing changes. A level that only a run can tell is None.

    `last` is the level that follows a schedule that does not repeat.
    """
    if None in durations or (len({*levels}) == 1 and None not in levels):
        return None
    durations = durations * len(levels) if len(durations) == 1 else durations
    following = [*levels[1:], levels[0] if repeats else last]
    stages = zip(accumulate(durations), levels, following, strict=False)
    changes = [end for end, level, then in stages if level is None or level != then]
    if inf in durations:  # the last stage never ends; it is shown for as long as the one before
        durations, repeats = durations[: durations.index(inf)], False
        durations += durations[-1:]
    return Schedule(durations, repeats, changes)


def _of_shifts(network: Network, known: Estimates) -> Iterator[Schedule]:
    rosters = [place.shifts for place in network.stations.values()]
    rosters += [place.shifts for place in network.pools.values()]
    for shifts in filter(None, rosters):
        on_duty, durations = known.numbers(shifts.on_duty), known.numbers(shifts.durations)
        if found := _schedule(on_duty, durations, shifts.repeat, on_duty[-1]):
            yield found


def _of_process(drawn: Distribution, known: Estimates) -> Schedule | None:
    return _schedule(*stages, drawn.flag, 0) if (stages := _stages(drawn, known)) else None


def _stages(drawn: Distribution, known: Estimates) -> tuple[list[float], list[float]] | None:
    """The rates of a Poisson process, and the duration of each."""
    if drawn.family == "poisson_process":
        with suppress(NotConstant, Fault):
            rates = drawn.data or listed_values(drawn.lists["rates"], known.values)
            if "durations" in drawn.lists:
                durations = listed_values(drawn.lists["durations"], known.values)
            else:
                durations = [evaluate(drawn.arguments["durations"], known.values)] * len(rates)
            return rates, durations
    return None


def _formulas(network: Network, known: Estimates) -> Iterator[list[Expr]]:
    """For each source, its rate or gap, and the arguments of the distributions in that."""
    for source in network.sources.values():
        if written := source.rate or source.every:
            whole = known.expression(written)
            drawn = [node.distribution for node in whole.walk() if isinstance(node, Draw)]
            yield [whole, *(value for each in drawn for value in each.expressions())]


def _of_formula(parts: Sequence[Expr], known: Estimates, end: float) -> Iterator[Schedule]:
    nodes = [node for part in parts for node in part.walk()]
    if periods := [found for node in nodes if (found := clockwork.period(node, known))]:
        yield from (Schedule([period], True) for period in periods)
    elif any(isinstance(node, Clock) for node in nodes):
        yield Schedule([end / 2, end / 2], False)


def _changes(schedule: Schedule, span: float) -> Iterator[float]:
    """The first of those within the span."""
    rounds = count() if schedule.repeats and schedule.changes else [0]
    times = (n * schedule.length + time for n in rounds for time in schedule.changes)
    return islice(takewhile(lambda time: time < span, times), _MOST_SLOTS)


def _exact(time: float) -> Fraction:
    return Fraction(time).limit_denominator(10**6) or Fraction(time)


def _divides(part: float, whole: float) -> bool:
    return whole / part > 0.5 and abs(whole / part - round(whole / part)) < 1e-6


def _common_period(periods: Sequence[float], most: float) -> float:
    """Or the longest, if they would take too long to come round together."""
    multiples = (times * max(periods) for times in range(1, _MOST_PERIODS + 1))
    common = (m for m in multiples if m <= most and all(_divides(p, m) for p in periods))
    return next(common, max(periods))


def _grain(times: Sequence[float]) -> float:
    """The longest time of which each is a multiple."""
    exact = [_exact(time) for time in {*times}]
    return gcd(*(d.numerator for d in exact)) / lcm(*(d.denominator for d in exact))


def _widths(span: float, grain: float, seconds: int) -> list[tuple[float, bool]]:
    """Each with whether it is round."""
    power = 10.0 ** floor(log10(span / _USUAL_SLOTS))
    is_clocked = seconds and 600 <= span * seconds <= 86400 * 700
    decimal = [digit * power for digit in (0.2, 0.5, 1, 2, 2.5, 5, 10)]
    rounded = [60 * minutes / seconds for minutes in _ROUND_MINUTES] if is_clocked else decimal
    others = [span / _USUAL_SLOTS, *(grain / parts for parts in range(1, _MOST_SLOTS + 1) if grain)]
    found = [(width, width in rounded) for width in (*rounded, *others)]
    return [pair for pair in found if _FEWEST_SLOTS <= span / pair[0] <= _MOST_SLOTS + 1e-6]


def _width(
    span: float, changes: Sequence[float], widest: float, seconds: int, least: float | None
) -> tuple[float, bool]:
    """Also whether a change falls within a slot. `least` is given if the slots repeat.

    If it can be: one that no change falls within, then one of at most `widest`, then a round one.
    """
    widths = _widths(span, _grain([*changes, *([] if least is None else [span])]), seconds)
    if least is not None:
        widths = [pair for pair in widths if _divides(pair[0], span)]
        widths = [pair for pair in widths if pair[0] >= least] or widths
    fitting = [pair for pair in widths if all(_divides(pair[0], time) for time in changes)]
    if not fitting:
        edges = sorted({0, *(round(time / span, 9) for time in changes)})
        shortest = span * min((b - a for a, b in pairwise(edges)), default=1.0)
        widest = min(widest, shortest / _SLOTS_IN_STAGE)
        widths = [pair for pair in widths if pair[1]] or widths

    def cost(pair: tuple[float, bool]) -> tuple[float, bool, float]:
        width, is_round = pair
        return max(width, 1.000001 * widest), not is_round, abs(log(span / width / _USUAL_SLOTS))

    return min(fitting or widths, key=cost)[0], not fitting
