"""Finds the period of a network's rates and shifts, and divides it into slots."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from math import ceil, floor, gcd, inf, lcm, log, log10, pi
from typing import NamedTuple

from nextevent_compiler.ir.constants import NotConstant, evaluate, listed_values
from nextevent_compiler.ir.effects import all_reads
from nextevent_compiler.ir.nodes import (
    Clock,
    Distribution,
    Draw,
    Expr,
    Model,
    Operation,
    Symbol,
    walk_actions,
)
from nextevent_compiler.lower.estimates import Estimates
from nextevent_compiler.lower.network import Network, Source
from nextevent_runtime.errors import Fault

_USUAL_SLOTS, _FEWEST_SLOTS, _MOST_SLOTS = 24, 8, 96
_MOST_PERIODS = 12  # of the longest schedule, in a period that all have in common
_MOST_PASSED = 1e6  # slots that the clock goes through in one run
_ROUND_MINUTES = 1, 2, 5, 10, 15, 20, 30, 60, 120, 180, 240, 360, 480, 720, 1440, 10080


class Schedule(NamedTuple):
    durations: Sequence[float]
    repeats: bool

    @property
    def length(self) -> float:
        return sum(self.durations)


class Timetable(NamedTuple):
    """Equal slots from time 0."""

    width: float
    slots: int
    repeats: bool
    is_partial: bool  # some schedule does not fit it, so each slot averages over that one
    is_cut: bool = False  # a run may go on after the last slot


def timetable(
    model: Model, network: Network, known: Estimates, times: tuple[float, float], seconds: int
) -> Timetable | None:
    """`times` are the warm-up and the stop. A unit of time has so many `seconds`, or 0."""
    warmup, stop = times
    closings = [_closing(s, known) for s in network.sources.values() if s.has_arrivals]
    end = min(stop, max(closings, default=inf))
    found = [*_of_shifts(network, known), *_of_rates(network, known, end)]
    used = _drawn(model)
    found += filter(None, (_of_process(d, known) for d in model.distributions if d in used))
    found = [each for each in found if 0 < each.length < inf and each.durations[0] < stop]
    periods = [each.length for each in found if each.repeats]
    once = max((s.length for s in found if not s.repeats and s.length > warmup), default=0.0)
    if not (periods or once):
        return None
    period = _common_period(periods, end / 2) if periods else inf
    grain = _grain([duration for each in found for duration in each.durations])
    if periods and end >= 2 * period and end > 2 * once:
        width = _width(period, grain, seconds, must_divide=True)
        is_partial = bool(once) or not all(_divides(each, period) for each in periods)
        fits = end == inf or end / width <= _MOST_PASSED
        return Timetable(width, round(period / width), True, is_partial) if fits else None
    # A run may go on to serve those inside. Slots that it never reaches are not shown.
    span = end if periods or end <= 2 * once else once
    width = _width(span, grain, seconds, must_divide=False)
    slots = ceil(min(stop, 2 * span) / width - 1e-9)
    return Timetable(width, slots, False, False, is_cut=stop > 2 * span)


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


def _schedule(levels: Sequence[object], durations: list[float], repeats: bool) -> Schedule | None:
    """None if nothing changes. A level that only a run can tell is None."""
    if None in durations or (len({*levels}) == 1 and None not in levels):
        return None
    durations = durations * len(levels) if len(durations) == 1 else durations
    if inf in durations:  # the last stage never ends; it is shown for as long as the one before
        durations, repeats = durations[: durations.index(inf)], False
        durations += durations[-1:]
    return Schedule(durations, repeats)


def _of_shifts(network: Network, known: Estimates) -> Iterator[Schedule]:
    rosters = [place.shifts for place in network.stations.values()]
    rosters += [place.shifts for place in network.pools.values()]
    for shifts in filter(None, rosters):
        on_duty, durations = known.numbers(shifts.on_duty), known.numbers(shifts.durations)
        if found := _schedule(on_duty, durations, shifts.repeat):
            yield found


def _of_process(drawn: Distribution, known: Estimates) -> Schedule | None:
    return _schedule(*stages, drawn.flag) if (stages := _stages(drawn, known)) else None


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


def _of_rates(network: Network, known: Estimates, end: float) -> Iterator[Schedule]:
    """Those that are formulas of the clock."""
    for source in network.sources.values():
        if not (written := source.rate or source.every):
            continue
        nodes = list(known.expression(written).walk())
        drawn = [node.distribution for node in nodes if isinstance(node, Draw)]
        nodes += [node for each in drawn for value in each.expressions() for node in value.walk()]
        if periods := [period for node in nodes if (period := _period(node, known))]:
            yield from (Schedule([period], True) for period in periods)
        elif any(isinstance(node, Clock) for node in nodes):
            yield Schedule([end / 2, end / 2], False)


def _period(value: Expr, known: Estimates) -> float:
    """Of `now % 24`, `floor(now / 60) % 24` or `sin(now / 4)`. Otherwise 0."""
    if not (isinstance(value, Operation) and value.name in ("%", "sin", "cos")):
        return 0.0
    turn = known.value_of(value.operands[1]) if value.name == "%" else 2 * pi
    pace = _pace(value.operands[0], known)
    return abs(turn / pace) if turn and pace else 0.0


def _pace(value: Expr, known: Estimates) -> float:
    """How much it grows in a unit of time, if that is steady. Otherwise 0."""
    if not isinstance(value, Operation):
        return float(isinstance(value, Clock))
    paces = [_pace(operand, known) for operand in value.operands]
    fixed = [known.value_of(operand) for operand in value.operands]
    match value.name:
        case "floor" | "ceil" | "+":
            return sum(paces)
        case "-":
            return paces[0] - paces[1]
        case "*":
            return float(paces[0] * (fixed[1] or 0) + paces[1] * (fixed[0] or 0))
        case "/" | "//" if fixed[1]:
            return float(paces[0] / fixed[1])
    return 0.0


def _exact(time: float) -> Fraction:
    return Fraction(time).limit_denominator(10**6) or Fraction(time)


def _divides(part: float, whole: float) -> bool:
    return whole / part > 0.5 and abs(whole / part - round(whole / part)) < 1e-6


def _common_period(periods: Sequence[float], most: float) -> float:
    """Or the longest, if they would take too long to come round together."""
    multiples = (count * max(periods) for count in range(1, _MOST_PERIODS + 1))
    common = (m for m in multiples if m <= most and all(_divides(p, m) for p in periods))
    return next(common, max(periods))


def _grain(durations: Sequence[float]) -> float:
    """The longest time of which each is a multiple."""
    exact = [_exact(duration) for duration in {*durations}]
    return gcd(*(d.numerator for d in exact)) / lcm(*(d.denominator for d in exact))


def _width(span: float, grain: float, seconds: int, must_divide: bool) -> float:
    """If it can be: one that no change of rate or shift falls within, and then a round one."""
    power = 10.0 ** floor(log10(span / _USUAL_SLOTS))
    is_clocked = seconds and 600 <= span * seconds <= 86400 * 700
    decimal = [digit * power for digit in (0.5, 1, 2, 2.5, 5, 10)]
    rounded = [60 * minutes / seconds for minutes in _ROUND_MINUTES] if is_clocked else decimal
    widths = [*rounded, *(grain / parts for parts in range(1, _USUAL_SLOTS + 1) if grain)]
    widths = [width for width in widths if _FEWEST_SLOTS <= span / width <= _MOST_SLOTS + 1e-6]
    return min(
        (width for width in widths if _divides(width, span) or not must_divide),
        key=lambda w: (not _divides(w, grain), w not in rounded, abs(log(span / w / _USUAL_SLOTS))),
        default=span / _USUAL_SLOTS,
    )
