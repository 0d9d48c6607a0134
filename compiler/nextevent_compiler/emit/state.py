"""Python for the state of a replication: its constructor, and its initial values."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from itertools import cycle, islice
from typing import Any, NamedTuple

from nextevent_compiler.checks.structure import initial_expressions
from nextevent_compiler.emit.code import Code, call, collection, literal, number, text
from nextevent_compiler.emit.distributions import write_construction
from nextevent_compiler.emit.expressions import Expressions, annotation, constant, python_type
from nextevent_compiler.emit.names import Names
from nextevent_compiler.emit.writer import Writer
from nextevent_compiler.ir.constants import is_fixed
from nextevent_compiler.ir.nodes import (
    EntityType,
    Expr,
    Formula,
    Keys,
    Label,
    Literal,
    Model,
    Queue,
    Read,
    State,
    Statistic,
    Type,
    Variable,
)

QUEUE_CLASSES = {"fifo": "Fifo", "lifo": "Lifo", "random": "RandomQueue", "ordered": "OrderedQueue"}


class Section(NamedTuple):
    title: str
    lines: list[str]


def constructor(model: Model, names: Names) -> list[Section]:
    values = Expressions(names, "self")
    drawn = [distribution.draws for distribution in model.distributions if distribution.draws]
    sections: list[tuple[str, Sequence[Any], Callable[[Any, Writer, Expressions], None]]] = [
        ("Parameters", [*model.parameters, *model.derived], _write_parameter),
        (
            "Random streams",
            [d for d in model.distributions if d.family != "constant"],
            write_construction,
        ),
        ("State variables", model.state, _write_state),
        ("Entities", model.entities, _write_entities),
        ("Queues", model.queues, _write_queue),
        ("Records", model.records, _write_records),
        ("Statistical counters", [*model.statistics, *drawn], _write_counter),
        (
            "Run control",
            [model] if model.warmup or model.stop_at or model.time_resolution else [],
            _write_run_control,
        ),
    ]
    found = []
    for title, items, write in sections:
        writer = Writer(depth=2)
        for item in items:
            write(item, writer, values)
        found.append(Section(title, writer.lines))
    return [section for section in (_rankings(names), *found) if section.lines]


def _rankings(names: Names) -> Section:
    writer = Writer(depth=2)
    for labels, name in names.rankings.items():
        ranks = [labels.index(label) if label in labels else -1 for label in names.codes]
        writer.assign(None, f"self.{name}", call("rt.Array[int]", text(name), literal(ranks)))
    return Section("The rank of each named state", writer.lines)


def _array(variable: Variable, contents: Code, size: Code | None = None) -> Code:
    kind = f"rt.{'Rows' if variable.has_rows else 'Array'}[{python_type(variable.type)}]"
    keys = literal(list(variable.row_keys)) if variable.row_keys else None
    return call(kind, text(variable.name), contents, size=size, keys=keys)


def _given(name: str, axes: list[Keys]) -> Code:
    if axes and axes[0]:
        return collection("[", [_given(f"{name}.{key}", axes[1:]) for key in axes[0]])
    return Code(f"parameters[{text(name)}]")


def _worked_out(variable: Variable, formula: Formula, values: Expressions) -> Code:
    if isinstance(formula, list):
        return collection("[", [_worked_out(variable, part, values) for part in formula])
    return values.whole_list(variable.name, formula, variable.type)


def _write_parameter(variable: Variable, writer: Writer, values: Expressions) -> None:
    if variable.formula is None:
        value = _given(variable.name, variable.axes)
    else:
        value = _worked_out(variable, variable.formula, values)
    if variable.is_array:
        writer.assign(variable.at, values.attribute(variable), _array(variable, value))
    else:
        target = f"{values.attribute(variable)}: {python_type(variable.type)}"
        writer.assign(variable.at, target, value)


def _is_known_early(state: State) -> bool:
    """The other initial values draw or read state, so the initialization routine sets them."""
    return all(map(is_fixed, initial_expressions(state)))


def _write_state(state: State, writer: Writer, values: Expressions) -> None:
    variable, kind = state.variable, state.variable.type
    early = initial_expressions(state) if _is_known_early(state) else []
    items = [values.as_type(value, kind) for value in early] or [constant(0, kind)]
    if state.size is None:
        obvious = all(isinstance(value, Literal | Label) for value in early)
        typed = "" if obvious else f": {python_type(kind)}"
        writer.assign(variable.at, values.attribute(variable) + typed, items[0])
        return
    if variable.has_rows:
        rows = _array(variable, _first_rows(state, items, values))
        writer.assign(variable.at, values.attribute(variable), rows)
        return
    contents = collection("[", items)
    size: Code | None = values.integer(state.size)
    if isinstance(original := state.initial, Variable):
        contents = Code(f"{values.attribute(original)}.items")
        if original.type is not kind:
            contents = call("map", python_type(kind), contents)
        if size == call("len", values.attribute(original)):
            size = None
    writer.assign(variable.at, values.attribute(variable), _array(variable, contents, size))


def _first_rows(state: State, items: list[Code], values: Expressions) -> Code:
    name = state.variable.name
    if isinstance(original := state.initial, Variable):
        whole = Read(original.at, original, type=original.type)
        return values.whole_list(name, whole, state.variable.type)
    if state.size and state.columns:
        return call(
            "rt.filled", text(name), items[0], *map(values.integer, (state.size, state.columns))
        )
    each = cycle(items)  # a single zero, if the initialization routine sets them
    return collection("[", [collection("[", list(islice(each, n))) for n in state.row_lengths])


def write_initial_values(model: Model, writer: Writer, values: Expressions) -> None:
    for state in (state for state in model.state if not _is_known_early(state)):
        at, kind, target = (
            state.variable.at,
            state.variable.type,
            values.attribute(state.variable),
        )
        if isinstance(state.initial, list):
            places = [f"[{position}]" for position in range(len(state.initial))]
            if lengths := state.row_lengths:
                places = [f"[{row}][{i}]" for row, size in enumerate(lengths) for i in range(size)]
            else:
                writer.write(at, call(f"{target}.match", number(len(state.initial))))
            for place, item in zip(places, state.initial, strict=True):
                writer.assign(item.at, target + place, values.as_type(item, kind))
        elif isinstance(state.initial, Expr):
            with ExitStack() as loops:
                for name in ("row", "index")[2 - len(state.variable.axes) :]:
                    index, items = (
                        values.locals.name(name, name),
                        call("range", call("len", target)),
                    )
                    loops.enter_context(writer.block(at, f"for {index} in", items))
                    target += f"[{index}]"
                writer.assign(state.initial.at, target, values.as_type(state.initial, kind))


def _write_entities(entity: EntityType, writer: Writer, values: Expressions) -> None:
    records = call("rt.Entities", "self", text(entity.name), values.names.module[entity])
    writer.assign(entity.at, values.attribute(entity), records)


def _record_type(owner: Queue, names: Names) -> str:
    kinds = [annotation(field, names) for field in owner.fields] or ["bool"]
    return kinds[0] if len(kinds) == 1 else f"tuple[{', '.join(kinds)}]"


def _write_records(table: Queue, writer: Writer, values: Expressions) -> None:
    writer.assign(
        table.at, values.attribute(table), call(f"rt.Records[{_record_type(table, values.names)}]")
    )


def _write_queue(queue: Queue, writer: Writer, values: Expressions) -> None:
    ticketed = "Ticketed" if queue.ticketed and queue.discipline in ("fifo", "lifo") else ""
    is_stack = queue.discipline == "ordered" and queue.ties == "lifo"
    variety = "OrderedStack" if is_stack else QUEUE_CLASSES[queue.discipline]
    kind = f"rt.{ticketed}{variety}[{_record_type(queue, values.names)}]"
    fields = collection("[", [text(field.name) for field in queue.fields]) if queue.fields else None
    if len(queue.fields) == 1 and queue.fields[0].entity:
        fields = None  # its type says it all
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
    family = "Tally" if statistic.is_tally else "TimeAverage"
    kind = f"rt.Detailed{family}" if statistic.detailed else f"rt.{family}"
    split = statistic.split
    # The name serves an error about an index, and the compiler's own indices are sound.
    name = None if statistic in values.names.lowered else text(statistic.name)
    if split and not (split.keeps_whole or statistic.is_tally):
        arguments.append(values.integer(split.size))
        options = {"name": name, "kind": Code(kind) if statistic.detailed else None}
        kind = "rt.TimeAverages"
    elif split and statistic.is_tally and not (split.every or statistic.detailed):
        arguments.append(values.integer(split.size))
        kind, options = "rt.IndexedTally", {"name": name}
    elif split:
        kind = f"rt.Indexed{family}" if split.index else f"rt.Split{family}"
        arguments += [text(statistic.name), values.integer(split.size)]
        options["every"] = values.as_type(split.every, Type.FLOAT) if split.every else None
        options["repeat"] = number(True) if split.repeat else None
    options["edges"] = collection("[", edges) if edges else None
    options["quantiles"] = number(True) if statistic.quantiles else None
    options["sd"] = number(True) if statistic.spread else None
    writer.assign(statistic.at, values.attribute(statistic), call(kind, *arguments, **options))


def _write_run_control(model: Model, writer: Writer, values: Expressions) -> None:
    for name, value in (("warmup", model.warmup), ("stop_at", model.stop_at)):
        if value:
            writer.assign(value.at, f"self.{name}", values.as_type(value, Type.FLOAT))
    if value := model.time_resolution:
        writer.write(value.at, call("self.set_time_resolution", values.as_type(value, Type.FLOAT)))
