"""Errors that show only in the model as a whole: cycles, and constants that cannot work."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from graphlib import CycleError, TopologicalSorter
from typing import Any

from nextevent_compiler.checks.arguments import check_arguments
from nextevent_compiler.checks.scenarios import Values, in_each_scenario
from nextevent_compiler.checks.scope import Builder
from nextevent_compiler.checks.sizes import check_nesting, check_sizes
from nextevent_compiler.diagnostics import Diagnostics
from nextevent_compiler.ir.constants import (
    NotConstant,
    apply,
    default_values,
    evaluate,
    is_fixed,
    parameter_value,
    value_or_none,
)
from nextevent_compiler.ir.effects import Effects, callees, direct_reads
from nextevent_compiler.ir.nodes import (
    Distribution,
    Expr,
    ForRecords,
    Literal,
    Model,
    Operation,
    State,
    Type,
    Variable,
    walk_actions,
)
from nextevent_runtime.errors import Fault

MOST_LINKS = 100  # calls inside calls, or draws inside draws


def check_structure(builder: Builder) -> None:
    model = builder.model
    _check_chains(
        builder,
        model.procedures,
        callees,
        "procedure '{}' calls itself",
        "use a loop, or schedule an event",
    )
    _check_chains(
        builder,
        model.distributions,
        _drawn_by,
        "distribution '{}' draws from itself",
        "keep the last draw in a state variable, and use that",
    )
    builder.diagnostics.end_stage()
    effects = Effects(model)
    _order_state(builder, effects)
    _check_loops_over_queues(builder, effects)
    _check_settings(builder)
    in_each_scenario(model, builder.diagnostics, partial(_check_formulas, model))
    for value in [need[0] for need in builder.needs] + [
        s for v in builder.variables for s in v.sources
    ]:
        check_nesting(value, builder.diagnostics)
        _check_constant(value, builder)
    for distribution in model.distributions:
        check = partial(check_arguments, distribution)
        in_each_scenario(model, builder.diagnostics, check)
    drawn = {distribution.draws for distribution in model.distributions} - {None}
    for statistic in model.statistics:
        if statistic.level and drawn & effects.reads([statistic.level]):
            builder.diagnostics.error(
                statistic.level.at,
                "a time average cannot follow the draws of a distribution",
                "observe them in a tally, and follow that",
            )


def _drawn_by(distribution: Distribution) -> list[Distribution]:
    return [
        symbol
        for symbol in direct_reads(distribution.expressions())
        if isinstance(symbol, Distribution)
    ]


def _check_chains(
    builder: Builder, items: Iterable[Any], uses: Callable[[Any], list[Any]], message: str, fix: str
) -> None:
    graph, depths = {item: uses(item) for item in items}, dict[Any, int]()
    try:
        for item in TopologicalSorter(graph).static_order():
            depths[item] = 1 + max((depths[used] for used in graph[item]), default=0)
            if depths[item] == MOST_LINKS + 1:
                builder.diagnostics.error(
                    item.at, f"'{item.name}' starts a chain longer than the limit of {MOST_LINKS}"
                )
    except CycleError as error:
        cycle = error.args[1][::-1]
        path = " -> ".join(item.name for item in cycle)
        builder.diagnostics.error(cycle[0].at, f"{message.format(cycle[0].name)}: {path}", fix)


def initial_expressions(state: State) -> list[Expr]:
    initial = state.initial
    return initial if isinstance(initial, list) else [initial] if isinstance(initial, Expr) else []


def _order_state(builder: Builder, effects: Effects) -> None:
    """Initial values are worked out in written order, but after those that they use."""
    states = {state.variable: state for state in builder.model.state}
    written = {variable: index for index, variable in enumerate(states)}
    graph = {
        variable: sorted(
            (
                used
                for used in effects.reads(initial_expressions(state))
                if isinstance(used, Variable) and used in states
            ),
            key=written.__getitem__,
        )
        for variable, state in states.items()
    }
    _check_chains(
        builder,
        graph,
        graph.__getitem__,
        "the initial value of '{}' depends on itself",
        "start one of them from a number or a parameter",
    )
    builder.diagnostics.end_stage()
    ordered: dict[Variable, State] = {}

    def place(variable: Variable) -> None:
        if variable not in ordered:
            for used in graph[variable]:
                place(used)
            ordered[variable] = states[variable]

    for variable in states:
        place(variable)
    builder.model.state = list(ordered.values())


def _check_loops_over_queues(builder: Builder, effects: Effects) -> None:
    for routine in builder.model.routines():
        for loop in walk_actions(routine.body):
            if isinstance(loop, ForRecords) and loop.line.queue in effects.writes(loop.body):
                message = f"queue '{loop.line.queue.name}' changes inside this loop over it"
                builder.diagnostics.error(
                    loop.at, message, "use remove with where, or a while loop"
                )


def _check_settings(builder: Builder) -> None:
    model = builder.model
    splits = [statistic.split for statistic in model.statistics if statistic.split]
    defaults = default_values(model)
    check_sizes(model, defaults, builder.diagnostics)
    for value, subject in (
        (model.stop_at, "'stop.at'"),
        (model.warmup, "'warmup'"),
        *((event.first, "'first'") for event in model.events),
    ):
        if value and (number := value_or_none(value, defaults)) is not None and not number >= 0:
            message = f"{subject} must be 0 or more, not {number:.15g}"
            builder.diagnostics.error(value.at, message, "the clock starts at 0")
    for value in (
        model.time_resolution,
        *(e.period for e in model.events),
        *(s.every for s in splits),
    ):
        if value and (number := value_or_none(value, defaults)) is not None and not number > 0:
            builder.diagnostics.error(
                value.at, f"this length of time must be above 0, not {number:.15g}"
            )
    if (rule := model.stop_when) and is_fixed(rule) and rule.type is not Type.BOOL:
        message = "'stop.when' must be a condition, and this is a fixed number"
        builder.diagnostics.error(rule.at, message, "a time goes under 'at'")
    if model.warmup and model.stop_at:
        warmup, end = value_or_none(model.warmup, {}), value_or_none(model.stop_at, {})
        if warmup and end is not None and warmup >= end:
            message = f"the warm-up, {warmup:.15g}, lasts to the end of the run at {end:.15g}"
            builder.diagnostics.error(model.warmup.at, message, "stop.at includes the warm-up")


def _check_formulas(model: Model, parameters: Values, diagnostics: Diagnostics) -> None:
    """Only the first is named, since those after it may fail for its sake."""
    for variable in model.derived:
        try:
            with suppress(NotConstant):
                parameter_value(variable, parameters)
        except Fault as fault:
            diagnostics.error(variable.at, f"this cannot be worked out: {fault}")
            return


def _check_constant(node: Expr, builder: Builder) -> Any:
    """The node's value if it is made of numbers alone, else None."""
    values = [_check_constant(child, builder) for child in node.children()]
    if isinstance(node, Literal):
        return node.value
    if not isinstance(node, Operation) or None in values:
        return None
    try:
        return evaluate(node, {}) if node.name in ("if", "and", "or") else apply(node.name, values)
    except NotConstant:
        return None
    except Fault as fault:
        # Dividing by zero is left to the run: it is an error in an event, and null in a report.
        if "limit" in str(fault):
            builder.diagnostics.error(node.at, str(fault))
        return None
