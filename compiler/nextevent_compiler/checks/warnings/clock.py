"""Times that the clock never shows, and delays that are not as long as they seem."""

from collections import defaultdict
from contextlib import suppress
from functools import cache, partial
from itertools import count, takewhile
from math import floor, inf, sqrt
from statistics import fmean, pstdev

from nextevent_compiler.checks.scenarios import Values
from nextevent_compiler.checks.trials import Trials
from nextevent_compiler.checks.warnings.flow import Flow
from nextevent_compiler.diagnostics import Diagnostics, Position
from nextevent_compiler.ir.constants import NotConstant, is_fixed
from nextevent_compiler.ir.effects import read_expressions
from nextevent_compiler.ir.families import FAMILIES
from nextevent_compiler.ir.graphs import reach
from nextevent_compiler.ir.nodes import (
    Call,
    Clock,
    Comparison,
    Distribution,
    Draw,
    Enqueue,
    Expr,
    Operation,
    Read,
    Role,
    Routine,
    Schedule,
)
from nextevent_runtime.errors import Fault

MOST_TIMES = 20_000  # beyond these, a routine may run at any time
TRIALS = 5_000
TOLERATED_SHIFT = 0.01  # of a delay's mean, by rounding


def warn_of_times_as_delays(flow: Flow, diagnostics: Diagnostics) -> None:
    origins = flow.origins
    for action in (action for group in flow.schedules.values() for action in group):
        if action.absolute:
            continue
        delays = [delay for delay in origins.delays(action) if not is_fixed(delay)]
        is_time = delays and all(map(origins.added_to_clock, delays))
        if is_time and flow.starters(action) != {flow.model.initialize}:
            diagnostics.warning(
                action.time.at,
                "this is a time on the clock, and it is used as a delay from now",
                "leave out 'now +', or schedule it with 'at'",
            )


def warn_of_ageing_keys(flow: Flow, diagnostics: Diagnostics) -> None:
    """A key is worked out once, so an age or a slack in it stands still while the record waits."""
    model = flow.model
    ranks = {
        field for entity in model.entities if entity in model.lowered for field in entity.later
    }
    for action in flow.live_actions():
        if not (isinstance(action, Enqueue) and action.key):
            continue
        keys = [action.key]
        fix = (
            "order by a time that stays fixed: a due time, or the time of arrival plus an "
            "allowance for each priority"
        )
        if isinstance(action.key, Read) and action.key.variable in ranks:
            keys = action.key.variable.sources  # a station keeps the key in the entity
            fix = f"add 'evaluate: at_service' beside order_by, or {fix}"
        nodes = (node for key in keys for node in key.walk())
        if age := next((node for node in nodes if _is_age(flow, node)), None):
            diagnostics.warning(
                age.at,
                "order_by is worked out once, on joining the line, so this does not change "
                "during the wait",
                fix,
            )


def _is_age(flow: Flow, node: Expr) -> bool:
    """Whether it sets the clock against a time that a record carries."""
    if not (isinstance(node, Comparison) or (isinstance(node, Operation) and node.name == "-")):
        return False
    parts = list(node.walk())
    if any(isinstance(part, Read) and part.variable.role is Role.STATE for part in parts):
        return False
    times = [
        side
        for side in node.children()
        if any(isinstance(term, Clock) for term in flow.origins.of(side, ("+", "-")))
    ]
    return len(times) > 1 and any(isinstance(part, Clock) for part in parts)


def _is_continuous(flow: Flow, time: Expr) -> bool:
    return all(
        isinstance(origin, Expr)
        and any(
            isinstance(part, Draw)
            and (
                FAMILIES[part.distribution.family].continuous
                or part.distribution.family == "poisson_process"
            )
            for part in flow.origins.of(origin, ("+", "*", "/"))
        )
        for origin in flow.origins.of(time)
    )


def _can_run_at(flow: Flow, wanted: float) -> set[Routine]:
    """Repeats the clock's own arithmetic, for the times that no continuous draw decides."""
    waiting, anytime = [(flow.model.initialize, 0.0)], set[Routine]()
    steps: dict[Routine, list[tuple[Routine, float]]] = defaultdict(list)
    for event in flow.periodic:
        first, period = flow.value(event.first), flow.value(event.period)
        if first is None or not period or (wanted - first) / period > MOST_TIMES:
            anytime.add(event)
            continue
        times = (first + k * period if k else first for k in count())
        waiting += [(event, time) for time in takewhile(lambda t: t <= wanted, times)]
    for routine in flow.live:
        for action in flow.actions[routine]:
            if isinstance(action, Call):
                steps[routine].append((action.procedure, 0.0))
            elif isinstance(action, Schedule) and not _is_continuous(flow, action.time):
                if (time := flow.value(action.time)) is None:
                    anytime.add(action.event)
                elif action.absolute:
                    waiting.append((action.event, time))
                else:
                    steps[routine].append((action.event, time))
    seen = set(waiting)
    while waiting:
        if len(seen) > MOST_TIMES:
            return set(flow.live)
        routine, now = waiting.pop()
        for following, delay in steps[routine]:
            if now + delay <= wanted and (following, now + delay) not in seen:
                seen.add((following, now + delay))
                waiting.append((following, now + delay))
    unknown = reach(anytime, lambda routine: (other for other, _ in steps[routine]))
    return {*unknown, *(routine for routine, time in seen if time == wanted)}


def warn_of_missed_times(flow: Flow, diagnostics: Diagnostics) -> None:
    if flow.model.time_resolution:
        return
    places = [
        (value, [routine])
        for routine in flow.live
        for action in flow.actions[routine]
        for value in read_expressions(action)
    ]
    places += [(rule, list(flow.live)) for rule in [flow.model.stop_when] if rule]
    can_run_at = cache(partial(_can_run_at, flow))
    for node, routines in ((n, where) for value, where in places for n in value.walk()):
        match node:
            case Comparison(
                signs=["=="], operands=[Clock(name="now"), other] | [other, Clock(name="now")]
            ) if (time := flow.value(other)) is not None and 0 < time < inf:
                if can_run_at(time).isdisjoint(routines):
                    is_rule = routines[0] is flow.model.initialize and routines[1:]
                    diagnostics.warning(
                        node.at,
                        f"this is tested only at events, and never at exactly {time:.15g}",
                        f"write stop: {{at: {time:.15g}}}"
                        if is_rule
                        else "use >=, or schedule an event at that time",
                    )


def warn_of_rounded_delays(flow: Flow, values: Values, diagnostics: Diagnostics) -> None:
    step = flow.value(flow.model.time_resolution, values)
    if not step or not 0 < step < inf:
        return
    trials = Trials(values, flow.origins)
    delays: dict[Distribution | Position, Expr] = {
        delay.distribution if isinstance(delay, Draw) else delay.at: delay
        for schedules in flow.schedules.values()
        for action in schedules
        if flow.routine_of[action] in flow.repeating
        for delay in flow.origins.delays(action)
    }
    for delay in delays.values():
        with suppress(NotConstant, Fault, ArithmeticError):
            if shift := _relative_shift(trials, delay, step):
                diagnostics.warning(
                    delay.at,
                    f"rounding to the time_resolution of {step:.15g} makes this delay "
                    f"about {abs(shift):.0%} {'longer' if shift > 0 else 'shorter'} on average",
                    "make time_resolution smaller; if whole steps are meant, "
                    "round the delay yourself",
                )


def _relative_shift(trials: Trials, delay: Expr, step: float) -> float:
    """How rounding changes the mean, or 0 unless trial draws show that clearly."""
    # Rounding moves a value by half a step at most, so a few draws clear a fine grid.
    if fmean(trials.value(delay) for _ in range(20)) * TOLERATED_SHIFT > step:
        return 0.0
    drawn = [trials.value(delay) for _ in range(1 if is_fixed(delay) else TRIALS)]
    shifts = [floor(value / step + 0.5) * step - value for value in drawn]
    mean, shift = fmean(drawn), fmean(shifts)
    error = pstdev(shifts) / sqrt(len(shifts))
    if mean > 0 and abs(shift) - 3 * error > TOLERATED_SHIFT * mean:
        return shift / mean
    return 0.0
