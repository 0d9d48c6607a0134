"""Python for distributions: their streams, and a function for any draw that is not one call."""

from nextevent_compiler.emit.code import (
    Code,
    Precedence,
    call,
    chain,
    collection,
    number,
    text,
)
from nextevent_compiler.emit.data import data_name
from nextevent_compiler.emit.expressions import Expressions, annotation, python_type
from nextevent_compiler.emit.inlining import has_fixed_table, is_choice, is_fixed_list
from nextevent_compiler.emit.names import Names
from nextevent_compiler.emit.writer import Writer
from nextevent_compiler.ir.nodes import (
    Distribution,
    Expr,
    Listed,
    Read,
    Type,
    Variable,
    whole_lists,
)


def _choices(distribution: Distribution) -> Listed | Expr | None:
    return distribution.lists.get("values", distribution.lists.get("components"))


def write_construction(distribution: Distribution, writer: Writer, values: Expressions) -> None:
    at, name, lists = distribution.at, text(distribution.name), distribution.lists
    repeat = number(True) if distribution.flag else None

    choices, kind = _choices(distribution), distribution.result.type

    def typed(listed: Listed | Expr, kind: Type | None = kind) -> Code:
        if isinstance(listed, Expr):
            return values.whole_list(distribution.name, listed, kind)
        if isinstance(listed, list):
            return collection("[", [values.as_type(item, kind) for item in listed])
        return Code(f"{values.attribute(listed)}.items")

    def table(key: str) -> Code | None:
        listed = lists.get(key)
        if not has_fixed_table(distribution):
            return None
        if listed is None:
            return values.as_type(distribution.arguments[key], Type.FLOAT)
        return typed(listed, Type.FLOAT)

    data = None if distribution.data is None else Code(data_name(distribution, values.names))
    match distribution.form.sampler:
        case "":
            return
        case "Discrete" if choices is not None and is_choice(distribution):
            stream = call(
                f"rt.Choice[{python_type(kind)}]",
                "self",
                name,
                values=typed(choices),
                weights=table("weights"),
            )
        case "Discrete" if "weights" in lists:
            stream = call("rt.Discrete", "self", name, weights=table("weights"))
        case "Empirical":
            stream = call(
                "rt.Empirical", "self", name, data or call("sorted", table("values") or "")
            )
        case "Replay":
            stream = call("rt.Replay", name, values=data, repeat=repeat)
        case "PoissonProcess":
            stream = call(
                "rt.PoissonProcess",
                "self",
                name,
                rates=table("rates"),
                durations=table("durations"),
                repeat=repeat,
            )
        case _:
            stream = call("rt.Stream", "self", name)
    writer.assign(at, values.attribute(distribution), stream)
    if distribution.per_entity:
        writer.assign(at, values.attribute((distribution, "counts")), call("rt.DrawCounts"))
    if (
        isinstance(choices, list)
        and is_fixed_list(choices)
        and distribution.family != "empirical"
        and not is_choice(distribution)
    ):
        writer.assign(
            at,
            values.attribute((distribution, "values")),
            call(f"rt.Array[{python_type(kind)}]", name, typed(choices)),
        )


def draw_function(distribution: Distribution, names: Names) -> tuple[list[str], list[str]]:
    """Its body, and its arguments."""
    writer, values, kind = Writer(), Expressions(names), distribution.result.type
    arguments = [f"{values.variable(p)}: {annotation(p, names)}" for p in distribution.parameters]
    at, choices = distribution.at, _choices(distribution)
    stream = values.attribute(distribution)

    def give(value: Code) -> None:
        if distribution.draws:
            drawn = values.locals.name("drawn", "drawn")
            writer.assign(at, drawn, value)
            writer.write(at, call(f"{values.attribute(distribution.draws)}.observe", drawn))
            value = Code(drawn)
        writer.write(at, value, "return ")

    if (key := distribution.per_entity) and key.owner:
        counts = values.attribute((distribution, "counts"))
        draw = call(f"{counts}.count", values.code(key.owner), values.integer(key))
        writer.write(at, call(f"{stream}.turn_to", values.integer(key), draw))
    if distribution.family == "constant":
        give(values.as_type(distribution.arguments["value"], kind))
    elif distribution.family == "empirical":
        give(
            values.converted(
                call(f"{stream}.{'interpolate' if distribution.flag else 'resample'}"),
                Type.FLOAT,
                kind,
            )
        )
    elif distribution.data is not None:
        give(values.converted(call(f"{stream}.next"), Type.FLOAT, kind))
    elif distribution.family == "poisson_process":
        _write_table(distribution, writer, values)
        give(values.sample(distribution))
    elif choices is not None and not is_choice(distribution):
        _write_table(distribution, writer, values)
        count = _length(choices, writer, values)
        if distribution.family == "sequence":
            index = call(f"{stream}.next_index", count)
        else:
            index = call(
                f"{stream}.{'pick' if 'weights' in distribution.lists else 'index'}", count
            )
        choice = values.locals.fresh("choice")
        if isinstance(choices, list) and not is_fixed_list(choices):
            writer.assign(at, choice if len(choices) > 1 else "_", index)
            for position, item in enumerate(choices[:-1]):
                with writer.block(at, "if", Code(f"{choice} == {position}")):
                    give(values.as_type(item, kind))
            give(values.as_type(choices[-1], kind))
        else:
            writer.assign(at, choice, index)
            if isinstance(choices, list):
                give(Code(f"{values.attribute((distribution, 'values'))}[{choice}]"))
            else:
                give(_item(choices, choice, values))
    elif distribution.limits and not distribution.form.truncated_sampler:
        low, high, attempts, value = map(values.locals.fresh, ("low", "high", "attempts", "value"))
        for name, limit in zip((low, high), distribution.limits, strict=True):
            writer.assign(at, name, values.as_type(limit, Type.FLOAT))
        writer.assign(at, attempts, "0")
        with writer.block(at, "while", number(True)):
            writer.assign(at, value, values.sample(distribution, truncated=False))
            with writer.block(
                at,
                "if",
                chain(Precedence.COMPARISON, ["<=", "<="], [Code(low), Code(value), Code(high)]),
            ):
                give(Code(value))
            writer.assign(at, attempts, call(f"{stream}.redraw", attempts, low, high))
    else:
        give(values.sample(distribution))
    return writer.lines, arguments


def _arrays(listed: Variable | Expr, values: Expressions) -> dict[Read, str]:
    reads = [Read(listed.at, listed)] if isinstance(listed, Variable) else whole_lists(listed)
    return {read: values.place(values.attribute(read.variable), read) for read in reads}


def _length(listed: Listed | Expr, writer: Writer, values: Expressions) -> Code:
    """It first writes the check that the lists in an expression agree."""
    if isinstance(listed, list):
        return number(len(listed))
    first, *others = dict.fromkeys(_arrays(listed, values).values())
    for other in others:
        writer.write(listed.at, call(f"{other}.match", call("len", first)))
    return call("len", first)


def _item(listed: Variable | Expr, index: int | str, values: Expressions) -> Code:
    if isinstance(listed, Variable):
        return Code(f"{values.attribute(listed)}[{index}]")
    for read, array in _arrays(listed, values).items():
        values.given[read] = Code(f"{array}[{index}]")
    return values.code(listed)


def _write_table(distribution: Distribution, writer: Writer, values: Expressions) -> None:
    """Weights, rates or durations that depend on the state are read again at each draw."""
    if has_fixed_table(distribution):
        return
    at, stream = distribution.at, values.attribute(distribution)
    columns = [
        distribution.lists[name]
        for name in ("weights", "rates", "durations")
        if name in distribution.lists
    ]
    sizes = [_length(column, writer, values) for column in columns]
    shared = [values.real(value) for value in distribution.arguments.values()]
    if len(sizes) == 2:
        writer.write(at, call(f"{stream}.match", *sizes))
    writer.write(at, call(f"{stream}.clear"))

    def add(index: int | str) -> None:
        cells = [
            values.real(column[int(index)])
            if isinstance(column, list)
            else _item(column, index, values)
            for column in columns
        ]
        writer.write(at, call(f"{stream}.add", *cells, *shared))

    if written := [len(column) for column in columns if isinstance(column, list)]:
        for index in range(min(written)):
            add(index)
    else:
        name = values.locals.fresh("index")
        with writer.block(at, f"for {name} in", call("range", sizes[0])):
            add(name)
