"""Python for the state of a replication: its constructor, and its initial values."""

from collections.abc import Callable, Sequence
from typing import Any

from nextevent_compiler.checks.structure import initial_expressions
from nextevent_compiler.emit.code import Code, call, collection, number, text
from nextevent_compiler.emit.distributions import write_construction
from nextevent_compiler.emit.expressions import Expressions, constant, python_type
from nextevent_compiler.emit.names import Names
from nextevent_compiler.emit.writer import Writer
from nextevent_compiler.ir.constants import is_fixed
from nextevent_compiler.ir.nodes import (
    Expr,
    Label,
    Literal,
    Model,
    Queue,
    State,
    Statistic,
    Type,
    Variable,
)

QUEUE_CLASSES = {"fifo": "Fifo", "lifo": "Lifo", "random": "RandomQueue", "ordered": "OrderedQueue"}


def constructor(model: Model, names: Names) -> list[str]:
    writer, values = Writer(depth=2), Expressions(names, "self")
    drawn = [distribution.draws for distribution in model.distributions if distribution.draws]
    sections: list[tuple[str, Sequence[Any], Callable[[Any, Writer, Expressions], None]]] = [
        ("Parameters", list(model.parameters), _write_parameter),
        (
            "Random streams",
            [d for d in model.distributions if d.family != "constant"],
            write_construction,
        ),
        ("State variables", model.state, _write_state),
        ("Queues", model.queues, _write_queue),
        ("Records", model.records, _write_records),
        ("Statistical counters", [*model.statistics, *drawn], _write_counter),
        (
            "Run control",
            [model] if model.warmup or model.stop_at or model.time_resolution else [],
            _write_run_control,
        ),
    ]
    for title, items, write in sections:
        if items:
            writer.comment(title)
        for item in items:
            write(item, writer, values)
    return writer.lines


def _write_parameter(variable: Variable, writer: Writer, values: Expressions) -> None:
    given, kind = f"parameters[{text(variable.name)}]", python_type(variable.type)
    if variable.is_array:
        writer.assign(
            variable.at,
            values.attribute(variable),
            call(f"rt.Array[{kind}]", text(variable.name), given),
        )
    else:
        writer.assign(variable.at, f"{values.attribute(variable)}: {kind}", given)


def _is_known_early(state: State) -> bool:
    """The other initial values draw or read state, so the initialization routine sets them."""
    return all(map(is_fixed, initial_expressions(state)))


def _write_state(state: State, writer: Writer, values: Expressions) -> None:
    variable, kind = state.variable, state.variable.type
    early = initial_expressions(state) if _is_known_early(state) else []
    items = [values.as_type(value, kind) for value in early] or [constant(0, kind)]
    if state.size is None:
        obvious = all(isinstance(value, Literal | Label) for value in early)
        annotation = "" if obvious else f": {python_type(kind)}"
        writer.assign(variable.at, values.attribute(variable) + annotation, items[0])
        return
    contents = collection("[", items)
    if isinstance(state.initial, Variable):
        contents = call("map", python_type(kind), f"{values.attribute(state.initial)}.items")
    array = call(
        f"rt.Array[{python_type(kind)}]",
        text(variable.name),
        contents,
        size=values.integer(state.size),
    )
    writer.assign(variable.at, values.attribute(variable), array)


def write_initial_values(model: Model, writer: Writer, values: Expressions) -> None:
    for state in (state for state in model.state if not _is_known_early(state)):
        at, kind, target = (
            state.variable.at,
            state.variable.type,
            values.attribute(state.variable),
        )
        if isinstance(state.initial, list):
            writer.write(at, call(f"{target}.match", number(len(state.initial))))
            for position, item in enumerate(state.initial):
                writer.assign(item.at, f"{target}[{position}]", values.as_type(item, kind))
        elif isinstance(state.initial, Expr) and state.size:
            index = values.locals.name("index", "index")
            with writer.block(at, f"for {index} in", call("range", call("len", target))):
                writer.assign(
                    state.initial.at, f"{target}[{index}]", values.as_type(state.initial, kind)
                )
        elif isinstance(state.initial, Expr):
            writer.assign(state.initial.at, target, values.as_type(state.initial, kind))


def _record_type(owner: Queue) -> str:
    kinds = [python_type(field.type) for field in owner.fields] or ["bool"]
    return kinds[0] if len(kinds) == 1 else f"tuple[{', '.join(kinds)}]"


def _write_records(table: Queue, writer: Writer, values: Expressions) -> None:
    writer.assign(table.at, values.attribute(table), call(f"rt.Records[{_record_type(table)}]"))


def _write_queue(queue: Queue, writer: Writer, values: Expressions) -> None:
    ticketed = "Ticketed" if queue.ticketed and queue.discipline in ("fifo", "lifo") else ""
    kind = f"rt.{ticketed}{QUEUE_CLASSES[queue.discipline]}[{_record_type(queue)}]"
    fields = collection("[", [text(field.name) for field in queue.fields]) if queue.fields else None
    if queue.count:
        made = call(
            "rt.Queues", "self", text(queue.name), kind, values.integer(queue.count), fields=fields
        )
    else:
        made = call(kind, "self", text(queue.name), fields=fields)
    writer.assign(queue.at, values.attribute(queue), made)


def _write_counter(statistic: Statistic, writer: Writer, values: Expressions) -> None:
    edges = list({str(code): code for code in map(values.real, statistic.edges)}.values())
    arguments: list[Code | str] = ["self"]
    options: dict[str, Code | None] = {}
    variety = "Detailed" if statistic.detailed else ""
    if split := statistic.split:
        variety = "Indexed" if split.index else "Split"
        arguments += [text(statistic.name), values.integer(split.size)]
        options["every"] = values.as_type(split.every, Type.FLOAT) if split.every else None
        options["repeat"] = number(True) if split.repeat else None
    options["edges"] = collection("[", edges) if edges else None
    options["quantiles"] = number(True) if statistic.quantiles else None
    options["sd"] = number(True) if statistic.spread else None
    kind = f"rt.{variety}{'Tally' if statistic.is_tally else 'TimeAverage'}"
    writer.assign(statistic.at, values.attribute(statistic), call(kind, *arguments, **options))


def _write_run_control(model: Model, writer: Writer, values: Expressions) -> None:
    for name, value in (("warmup", model.warmup), ("stop_at", model.stop_at)):
        if value:
            writer.assign(value.at, f"self.{name}", values.as_type(value, Type.FLOAT))
    if value := model.time_resolution:
        writer.write(value.at, call("self.set_time_resolution", values.as_type(value, Type.FLOAT)))
