"""The columns of files as a model's values: numbers, truths and named states."""

from nextevent_compiler.checks.data_files import Values
from nextevent_compiler.checks.named_types import MOST_LABELS
from nextevent_compiler.checks.scope import Builder
from nextevent_compiler.ir.nodes import Distribution, Type, Variable
from nextevent_compiler.spec.files import file_uses
from nextevent_compiler.spec.nodes import Table

_TRUTHS = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}


def name_states(root: Table, builder: Builder) -> None:
    """Each text takes the name of a state that the spec lists, or else one of its own."""
    listed = [*builder.labels, *(s for states in builder.attribute_states.values() for s in states)]
    taken = {name for name, symbol in builder.symbols.items() if isinstance(symbol, Variable)}
    taken |= {*builder.functions, *(key.text for key, _ in root.section("attributes"))}
    taken |= {key.text for _, s in root.section("sources") for key, _ in s.section("attributes")}
    for use in file_uses(root):
        for column, place in use.columns.items():
            values = builder.columns[use.given, column]
            if len(values.texts) > MOST_LABELS:
                message = f"column '{column}' has {len(values.texts):,} different texts"
                fix = f"the limit is {MOST_LABELS:,} named states; read a column of categories"
                raise builder.diagnostics.fatal(place.at, message, fix)
            if values.texts:
                states = builder.column_states[use.given, column] = _names(
                    values, column, listed, taken
                )
                for state in sorted(states):
                    builder.labels.setdefault(state, place.at)


def _names(values: Values, column: str, listed: list[str], taken: set[str]) -> list[str]:
    """One for each text. There are none for a column of truths."""
    from nextevent_compiler.data.names import identifiers, label_key, name_key

    own = {name_key(state): state for state in listed}
    keys = [label_key(text) for text in values.all_texts]
    if all(key in _TRUTHS and key not in own for key in keys):
        return []
    (prefix,) = identifiers([column], "column")
    made = dict(zip(keys, identifiers(values.all_texts, prefix, taken), strict=True))
    return [
        text
        if text in listed
        else own.get(name_key(key)) or own.get(name_key(made[key]), made[key])
        for text, key in zip(values.texts, map(label_key, values.texts), strict=True)
    ]


def fill(distribution: Distribution, given: Table, column: str, builder: Builder) -> None:
    """Gives a distribution a column as its data. Named states are in alphabetical order."""
    from nextevent_compiler.data.names import label_key

    values, result = builder.columns[given, column], distribution.result
    if values.are_times:
        builder.logged_times.add(distribution)
    if not values.texts:
        set_numbers(distribution, values.numbers)
        return
    states = builder.column_states[given, column]
    result.labels = sorted(set(states))
    result.type, result.declared = Type.LABEL if states else Type.BOOL, True
    codes = [float(result.labels.index(state)) for state in states]
    codes = codes or [_TRUTHS[label_key(text)] for text in values.texts]
    distribution.data = [codes[int(place)] for place in values.numbers]


def set_numbers(distribution: Distribution, values: list[float]) -> None:
    distribution.data, result = values, distribution.result
    if not result.declared:
        whole = all(value.is_integer() and abs(value) < 2**53 for value in values)
        result.type, result.declared = Type.INT if whole else Type.FLOAT, True


def column_numbers(given: Table, builder: Builder) -> list[float]:
    """Empty after an error."""
    values = builder.columns[given, given.text("column")]
    if values.texts:
        builder.diagnostics.error(given["file"].at, "this column is text, and a list has numbers")
        return []
    return values.numbers
