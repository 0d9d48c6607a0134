"""Streams of arrivals whose rate is not the one that the spec seems to give."""

from collections.abc import Iterator
from functools import cache
from math import inf
from typing import NamedTuple

from nextevent_compiler.checks.origins import Producer
from nextevent_compiler.checks.scenarios import Values, scenario_values
from nextevent_compiler.checks.warnings.flow import Flow
from nextevent_compiler.diagnostics import Diagnostics
from nextevent_compiler.ir.constants import NotConstant, evaluate, is_fixed, listed_values
from nextevent_compiler.ir.effects import direct_reads
from nextevent_compiler.ir.nodes import (
    Call,
    Cancel,
    Clock,
    Distribution,
    Draw,
    Expr,
    If,
    Length,
    Literal,
    Operation,
    Pending,
    Read,
    Role,
    Routine,
    Schedule,
)
from nextevent_runtime.errors import Fault

SCALING = ("*", "/", "neg")
MOST_GAPS = 20  # looked at for each action, which keeps a large model's check quick


class Stream(NamedTuple):
    """An event that keeps coming of its own accord, as arrivals and failures do."""

    event: Routine
    renews: bool  # it schedules itself; otherwise it comes round through other events
    schedules: list[Schedule]


def find_streams(flow: Flow) -> list[Stream]:
    started = {
        action.event
        for action in flow.actions[flow.model.initialize]
        if isinstance(action, Schedule)
    }
    found = []
    for event, schedules in flow.schedules.items():
        if event in flow.schedulers(event):
            if _renews(flow, event):
                found.append(Stream(event, True, schedules))
        elif event in started and event in flow.on_cycles:
            found.append(Stream(event, False, schedules))
    return found


def _renews(flow: Flow, event: Routine) -> bool:
    """A server also schedules its own event again, but only if work is waiting."""
    is_alone = flow.schedulers(event) <= {event, flow.model.initialize}

    def is_about_work(node: Expr) -> bool:
        is_state = isinstance(node, Read) and node.variable.role is Role.STATE
        return isinstance(node, Length | Pending) or (is_state and not is_alone)

    @cache
    def repeats(routine: Routine) -> bool:
        return any(
            repeats(action.procedure) if isinstance(action, Call) else action.event is event
            for action in flow.actions[routine]
            if isinstance(action, Call | Schedule)
            and not any(map(is_about_work, flow.origins.inputs(flow.origins.guards[action], False)))
        )

    return repeats(event)


def _family(origin: Producer) -> str:
    return origin.distribution.family if isinstance(origin, Draw) else ""


def _reads_clock(flow: Flow, values: list[Expr]) -> bool:
    return any(isinstance(node, Clock) for node in flow.origins.inputs(values))


def is_exponential(flow: Flow, delay: Expr) -> bool:
    """A draw, a multiple of one, or the logarithm of a uniform draw."""
    return any(
        _family(factor) in ("exponential", "poisson_process")
        or (
            isinstance(factor, Operation)
            and factor.name == "log"
            and "uniform" in map(_family, flow.origins.of(factor.operands[0], ("-",)))
        )
        for factor in flow.origins.of(delay, SCALING)
    )


def _rates(flow: Flow, stream: Stream) -> list[tuple[Expr, list[Expr]]]:
    """Each exponential gap, and the expressions that decide its rate."""
    gaps = [
        (action, delay)
        for action in stream.schedules
        for delay in flow.origins.delays(action)[:MOST_GAPS]
        if is_exponential(flow, delay)
    ]
    gaps.sort(key=lambda gap: flow.routine_of[gap[0]].kind == "initialize")
    later = {
        delay.distribution if isinstance(delay, Draw) else delay.at
        for action, delay in gaps
        if flow.routine_of[action].kind != "initialize"
    }
    if len(later) > 1 and stream.renews:  # a condition chooses among them
        return [(delay, [action.time, *flow.origins.guards[action]]) for action, delay in gaps]
    return [(delay, [delay]) for _, delay in gaps]


def _cancels(flow: Flow, routine: Routine, event: Routine) -> bool:
    return any(
        isinstance(action, Cancel) and action.event in (event, None)
        for action in flow.actions_with_calls(routine)
    )


def _follows_clock_by_hand(flow: Flow, stream: Stream) -> bool:
    """The sound ways: to draw again at each change, to stop at it, or to thin."""
    event, origins = stream.event, flow.origins
    others = flow.schedulers(event) - {event, flow.model.initialize}
    if any(_cancels(flow, other, event) for other in others):
        return True
    if any(
        flow.routine_of[action] is event
        and not any(isinstance(node, Draw) for node in origins.inputs([action.time]))
        for action in stream.schedules
    ):
        return True
    for action in flow.actions[event]:
        if isinstance(action, If) and _reads_clock(flow, [action.condition]):
            families = set(map(_family, origins.inputs([action.condition], False)))
            if families & {"uniform", "bernoulli"} or ("exponential" in families and others):
                return True
    return False


def _changes_under_way(
    flow: Flow, event: Routine, rate: list[Expr]
) -> Iterator[tuple[str, Routine]]:
    """What the rate reads, and an event that changes it and leaves the gap as it was."""
    schedulers = flow.schedulers(event)
    for symbol in dict.fromkeys(direct_reads(flow.origins.inputs(rate, False))):
        for writer in flow.writers.get(symbol, ()):
            redraws = any(
                isinstance(action, Schedule) and action.event in {event, *schedulers}
                for action in flow.actions_with_calls(writer)
            )
            if not (redraws or _cancels(flow, writer, event)):
                yield symbol.name, writer


def warn_of_stale_rates(flow: Flow, streams: list[Stream], diagnostics: Diagnostics) -> None:
    """A gap keeps the rate of the moment of its draw, so a low rate hides the rise after it."""
    for stream in streams:
        for gap, rate in _rates(flow, stream):
            if _reads_clock(flow, rate):
                if _follows_clock_by_hand(flow, stream):
                    break
                cause = "its rate depends on the clock"
                fix = (
                    "draw from a poisson_process with a fixed rate for each period; "
                    "for a smooth rate, give it many short periods"
                )
            elif stream.renews and (
                change := next(_changes_under_way(flow, stream.event, rate), None)
            ):
                name, writer = change
                cause = f"event '{writer.name}' changes '{name}' meanwhile"
                if writer in flow.model.lowered:
                    cause = "the network changes that rate meanwhile"
                fix = (
                    f"cancel '{stream.event.name}' there, and schedule it again"
                    if stream.event not in flow.model.lowered
                    else "let them come at the highest rate, and turn some away by chance"
                ) + "; for rates by the time of day, draw from a poisson_process"
            else:
                continue
            message = f"this gap keeps the rate that held when it was drawn, but {cause}"
            diagnostics.warning(gap.at, message, fix)
            break


def _periods(process: Distribution, values: Values) -> tuple[list[float], float] | None:
    """Its rates, and the time that they cover."""
    try:
        rates = listed_values(process.lists["rates"], values)
        if "durations" in process.lists:
            return rates, sum(listed_values(process.lists["durations"], values))
        return rates, len(rates) * evaluate(process.arguments["durations"], values)
    except (NotConstant, Fault):
        return None


def _varies(flow: Flow, process: Distribution) -> bool:
    for values in scenario_values(flow.model):
        periods = _periods(process, values)
        if periods is None or len(set(periods[0])) > 1:
            return True
        if not process.flag and periods[1] < inf:
            return True
    return False


def warn_of_altered_gaps(flow: Flow, diagnostics: Diagnostics) -> None:
    """The gap of a poisson_process ends at a time on its own schedule, and at no other."""
    processes = {
        drawn
        for drawn in flow.model.distributions
        if drawn.family == "poisson_process" and _varies(flow, drawn)
    }
    if not processes:
        return

    def gap_in(value: Expr, through: tuple[str, ...] = ()) -> Draw | None:
        parts = (o for o in flow.origins.of(value, through) if isinstance(o, Draw))
        return next((part for part in parts if part.distribution in processes), None)

    times = [action.time for group in flow.schedules.values() for action in group]
    named: set[Distribution] = set()
    for node in sorted(flow.origins.inputs(times), key=lambda node: node.at):
        if not isinstance(node, Operation):
            continue
        gap = next(filter(None, map(gap_in, node.operands)), None)
        if gap is None or gap.distribution in named:
            continue
        name = gap.distribution.name
        if node.name in ("*", "/", "//") and not any(
            isinstance(side, Literal) and side.value == 1 for side in node.operands
        ):
            message = f"a scaled gap of '{name}' no longer follows its periods"
            fix = f"use {name}() as it is, and scale each of its rates"
        elif node.name == "+" and all(gap_in(side, ("+",)) for side in node.operands):
            message = f"each gap of '{name}' starts now, so their sum ignores its periods"
            fix = "draw one gap at each arrival, and let it schedule the next"
        else:
            continue
        named.add(gap.distribution)
        diagnostics.warning(node.at, message, fix)


def _bare_draws(flow: Flow, schedules: list[Schedule], family: str) -> list[Draw]:
    return [
        delay
        for action in schedules
        for delay in flow.origins.delays(action)
        if isinstance(delay, Draw) and delay.distribution.family == family
    ]


def warn_of_misplaced_families(flow: Flow, streams: list[Stream], diagnostics: Diagnostics) -> None:
    arriving: dict[Distribution, Routine] = {}
    for stream in streams:
        for gap in _bare_draws(flow, stream.schedules, "poisson_process"):
            arriving[gap.distribution] = stream.event
        for gap in _bare_draws(flow, stream.schedules, "poisson")[-1:]:
            diagnostics.warning(
                gap.at,
                f"'{gap.distribution.name}' is a count of arrivals, not the time between two",
                "for Poisson arrivals, write exponential: {rate: ...}",
            )
    stream_events = {stream.event for stream in streams}
    for event, schedules in flow.schedules.items() if arriving else ():
        for gap in _bare_draws(flow, schedules, "poisson_process"):
            arrival = arriving.get(gap.distribution)
            if arrival and event not in stream_events and arrival in flow.schedulers(event):
                diagnostics.warning(
                    gap.at,
                    f"'{gap.distribution.name}' gives the time to the next arrival, "
                    "not the length of a service or a wait",
                    "give this delay a distribution of its own",
                )


def _is_whole_days(length: float, time_unit: str) -> bool:
    from nextevent_compiler.data.options import SECONDS_IN, unit_named  # slow to import

    if unit := unit_named(time_unit):
        return length * SECONDS_IN[unit] % SECONDS_IN["days"] == 0 and unit not in ("days", "weeks")
    return length in (24, 7 * 24, 24 * 60, 7 * 24 * 60)


def warn_of_spent_processes(flow: Flow, values: Values, diagnostics: Diagnostics) -> None:
    end = flow.value(flow.model.stop_at, values)
    warmup = flow.value(flow.model.warmup, values) or 0
    for process in flow.model.distributions:
        if process.family != "poisson_process" or process.flag or end in (None, inf):
            continue
        rates, length = _periods(process, values) or ([], inf)
        if not rates or process.is_meant_to_end:
            continue
        # A last rate of 0 closes the doors for good, unless it is the night of a whole day.
        is_cut_off = rates[-1] > 0 or _is_whole_days(length, flow.model.time_unit)
        if warmup >= length or (is_cut_off and end >= 2 * length):
            diagnostics.warning(
                process.at,
                f"'{process.name}' gives no arrival after time {length:.15g}, "
                f"and the run lasts until {end:.15g}",
                "add repeat: true; or, if arrivals should end, repeat: false",
            )


def warn_of_doubled_periods(flow: Flow, diagnostics: Diagnostics) -> None:
    for event in flow.periodic:
        for action in flow.schedules.get(event, ()):
            routine = flow.routine_of[action]
            if flow.origins.guards[action]:
                continue
            if routine is event:
                effect = "so each occurrence starts a series of its own"
            elif (
                routine.kind == "initialize"
                and is_fixed(action.time)
                and flow.value(action.time) in (flow.value(event.first), flow.value(event.period))
            ):
                effect = "so it runs twice at that time"
            else:
                continue
            diagnostics.warning(
                action.at,
                f"event '{event.name}' already comes by its 'every', {effect}",
                "remove this action; 'first' sets the time of the first occurrence",
            )
