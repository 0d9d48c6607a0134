"""Measures that are not what their names or their forms suggest."""

import re
from collections import defaultdict

from nextevent_compiler.checks.warnings.flow import Flow
from nextevent_compiler.diagnostics import Diagnostics
from nextevent_compiler.ir.constants import is_fixed
from nextevent_compiler.ir.effects import direct_reads
from nextevent_compiler.ir.nodes import (
    Expr,
    Length,
    Literal,
    Member,
    Observe,
    Operation,
    Read,
    Role,
    Statistic,
    Symbol,
    Type,
    Variable,
)

AVERAGE_NAME = re.compile(r"(^|_)(mean|avg|average|utili[sz]ation|util)($|_)|^lq?$", re.IGNORECASE)


def _level(value: Expr) -> Symbol | None:
    """The queue or the count that it reads, if it is no more than that."""
    if isinstance(value, Length):
        return value.queue
    if isinstance(value, Read) and value.type in (Type.INT, Type.BOOL):
        return value.variable if value.variable.role is Role.STATE else None
    return None


def warn_of_last_values(flow: Flow, diagnostics: Diagnostics) -> None:
    for measure in flow.model.report:
        value = measure.value
        if isinstance(value, Operation) and value.name == "/" and is_fixed(value.operands[1]):
            value = value.operands[0]
        level = _level(value)
        if level and AVERAGE_NAME.search(measure.name) and _rises_and_falls(flow, level):
            diagnostics.warning(
                value.at,
                f"'{measure.name}' is named as an average, and this is the value when the run ends",
                "declare a time_average of it under statistics, and report its mean",
            )


def _rises_and_falls(flow: Flow, level: Symbol) -> bool:
    if not isinstance(level, Variable):
        return level in flow.writers
    return len(flow.writers.get(level, ())) > 1 and level not in flow.counters


def warn_of_unchanged_counts(flow: Flow, diagnostics: Diagnostics) -> None:
    unchanged = {
        state.variable
        for state in flow.model.state
        if isinstance(state.initial, Literal)
        and not state.initial.value
        and len(state.variable.sources) == 1
        and state.variable not in flow.model.lowered
    }
    for symbol in direct_reads(measure.value for measure in flow.model.report):
        if symbol in unchanged:
            diagnostics.warning(
                symbol.at,
                f"nothing sets '{symbol.name}', so the report reads it as 0",
                f"add '- set: {{{symbol.name}: ...}}' to an event, or remove it",
            )


def warn_of_misread_tallies(flow: Flow, diagnostics: Diagnostics) -> None:
    observations: dict[Statistic, list[Observe]] = defaultdict(list)
    for action in flow.live_actions():
        if isinstance(action, Observe):
            observations[action.statistic].append(action)
    for node in (n for measure in flow.model.report for n in measure.value.walk()):
        if not (isinstance(node, Member) and node.name == "mean"):
            continue
        tally, made = node.statistic, observations[node.statistic]
        if not made or tally in flow.model.lowered:
            continue
        is_asked_for = node.at != tally.at  # with no report, every mean is given
        if is_asked_for and all(
            isinstance(action.value, Literal) and action.value.value == 1 for action in made
        ):
            diagnostics.warning(
                node.at,
                f"'{tally.name}' only ever observes 1, so its mean is 1",
                f"read {tally.name}.count; for a share, observe 0 in the other cases",
            )
        elif level := _observed_at_changes(flow, made):
            diagnostics.warning(
                tally.at,
                f"'{tally.name}' averages '{level.name}' over the events that change it, "
                "however long each value lasts",
                "make it a time_average, and remove the observations",
            )


def _observed_at_changes(flow: Flow, observations: list[Observe]) -> Symbol | None:
    """Observing a level at arrivals is sound, but at every change it is a false time average."""
    level, *others = {_level(action.value) for action in observations}
    events = {event for action in observations for event in flow.starters(action)}
    writers = set(flow.writers.get(level, ())) if level else set()
    return level if not others and len(events & writers) > 1 else None
