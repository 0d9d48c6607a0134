"""State variables, queues, statistics and measures, as a spec declares them."""

from itertools import islice
from typing import Any

from nextevent_compiler.explain.expansion.names import Names, type_of
from nextevent_compiler.ir.builder import is_literal
from nextevent_compiler.ir.nodes import (
    Aggregate,
    Enqueue,
    Expr,
    Literal,
    Measure,
    Model,
    Queue,
    State,
    Statistic,
    Type,
    Variable,
    walk_actions,
)
from nextevent_compiler.spec.nodes import Scalar
from nextevent_compiler.spec.traversal import paths


def state_variable(state: State, description: Any, names: Names) -> Any:
    variable, initial, size = state.variable, state.initial, state.size
    options: dict[str, Any] = {}
    if isinstance(initial, list) and state.row_lengths:
        items, size = map(names.spell, initial), None
        options["initial"] = [list(islice(items, length)) for length in state.row_lengths]
    elif isinstance(initial, list):
        options["initial"] = [names.spell(item) for item in initial]
        size = None if size and is_literal(size, len(initial)) else size
    elif isinstance(initial, Variable):
        options["initial"] = initial.name
        size = None if isinstance(size, Aggregate) and size.array is initial else size
    elif initial:
        options["initial"] = names.spell(initial)
    if size:
        options["size"] = names.spell(size)
    if state.columns:
        options["size"] = [options["size"], names.spell(state.columns)]
    if variable.type is Type.LABEL:
        options["one_of"] = variable.labels
    elif variable.declared and not (isinstance(initial, Literal) and _has_type(initial, variable)):
        options["type"] = type_of(variable)
    if description:
        options["description"] = description
    return options["initial"] if list(options) == ["initial"] else options


def _has_type(literal: Literal, variable: Variable) -> bool:
    return Type(type(literal.value).__name__) is variable.type


def queue(line: Queue, model: Model, names: Names) -> dict[str, Any]:
    discipline: Any = None if line.discipline == "fifo" else line.discipline
    if line.order_by is not None:
        ties = None if line.ties == "fifo" else line.ties
        discipline = {"order_by": _order(line, model, names), "ties": ties}
    return {
        "fields": names.typed(line.fields),
        "discipline": discipline,
        "count": line.count and names.spell(line.count),
    }


def _order(line: Queue, model: Model, names: Names) -> Any:
    """The modeller's key is resolved at each enqueue, with the values in place of the fields."""
    if isinstance(line.order_by, Scalar) and _names_only_fields(line):
        return line.order_by
    for routine in model.routines():
        for action in walk_actions(routine.body):
            if isinstance(action, Enqueue) and action.line.queue is line and action.key:
                if isinstance(line.order_by, Expr):
                    return names.spell(line.order_by)
                fields = zip(action.values, map(names.name, line.fields), strict=True)
                return names.scope(fields).spell(action.key)
    return "0"  # nothing is ever put in it, and the fields of its key may not be kept


def _names_only_fields(line: Queue) -> bool:
    """Members of the network, and functions, are gone from the expanded spec."""
    return {(field.name,) for field in line.fields} >= set(paths(line.order_by.text))


def statistic(counter: Statistic, outer: Names) -> Any:
    """What its options ask for is written out in the report."""
    names, options = outer.scope(), {}
    if split := counter.split:
        options["split"] = {
            "size": names.spell(split.size),
            "every": split.every and names.spell(split.every),
            "repeat": "true" if split.repeat else None,
            "index": split.index and names.declare(split.index),
            "whole": None if split.keeps_whole else "false",
        }
    if counter.level is None:
        return {"tally": options} if options else "tally"
    level = names.spell(counter.level)
    return {"time_average": {"of": level, **options} if options else level}


def measure(entry: Measure, names: Names) -> Any:
    if entry.of_means:
        return {"of_means": names.spell(entry.value)}
    return names.scope([(entry.each[0], ":")] if entry.each else []).spell(entry.value)
