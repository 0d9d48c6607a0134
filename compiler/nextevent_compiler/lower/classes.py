"""The classes of entities that `report: {by: ...}` asks for."""

from collections.abc import Iterator
from typing import Any

from nextevent_compiler.checks.scope import Need
from nextevent_compiler.ir.builder import choice, equal, function, label, read
from nextevent_compiler.ir.families import FAMILIES
from nextevent_compiler.ir.nodes import NOWHERE, Expr, Literal, Variable, operand
from nextevent_compiler.lower.context import Context
from nextevent_compiler.lower.network import Network, Requests
from nextevent_compiler.spec.hints import did_you_mean
from nextevent_compiler.spec.nodes import Items, Node, Scalar, Table

MOST_CLASSES = 100


class Classes:
    """Each is a part of the split statistics. If others can occur, they share a last part."""

    def __init__(self, requests: Requests, context: Context) -> None:
        self.values: dict[str, Expr] = {}  # by their names in the report
        self._field = field = _field(requests.by, context)
        if field is None or requests.by is None:
            return
        if requests.classes:
            for given in requests.classes:
                self.values.setdefault(given.text, context.fixed(given, "classes", Need.ANY))
        elif field.labels:
            self.values = {name: label(name) for name in field.labels}
        else:
            numbers = _plain_values(field.name, context.network)
            self.values = {str(number).lower(): operand(number) for number in numbers}
        if not self.values:
            message = f"the values of '{field.name}' are not known before a run"
            fix = "list them, as in 'classes: [1, 2, 3]'"
            context.diagnostics.error(requests.by.at, message, fix)
        elif len(self.values) > MOST_CLASSES:
            message = f"a report has at most {MOST_CLASSES} classes"
            context.diagnostics.error(requests.by.at, message)

    @property
    def _are_its_states(self) -> bool:
        return self._field is not None and list(self.values) == self._field.labels

    @property
    def parts(self) -> int:
        """0 without classes."""
        return len(self.values) + bool(self.values and not self._are_its_states)

    @property
    def size(self) -> Literal | None:
        """Of the statistics that have a part for each class."""
        if not (self.values and self._field):
            return None
        return Literal(NOWHERE, self.parts, constant=f"{self._field.name}_classes")

    def of(self, entity: Expr) -> Expr | None:
        """The entity's part, as it stands now."""
        if not (self.values and self._field):
            return None
        value, part = read(self._field, entity), operand(len(self.values))
        if self._are_its_states:
            return function("rank", value)
        for index, wanted in reversed(list(enumerate(self.values.values()))):
            part = choice(equal(value, wanted), index, part)
        return part


def _field(by: Scalar | None, context: Context) -> Variable | None:
    if by is None:
        return None
    known = {"source": context.entities.source, **context.entities.attributes}
    if by.text not in known:
        fix = did_you_mean(by.text, [*context.entities.attributes, "source"])
        context.diagnostics.error(by.at, f"there is no attribute '{by.text}'", fix)
    return known.get(by.text)


def _plain_values(name: str, network: Network) -> list[Any]:
    """All that the attribute is ever given, if those are plain numbers."""
    distributions = network.tree.get("distributions") or Table(network.tree.at)
    default = network.attributes[name].default
    found: list[Any] = []
    for given in [*assigned(network.tree, name), *filter(None, [default])]:
        drawn = given.text.endswith("()") and distributions.get(given.text[:-2])
        found += _outcomes(drawn) if drawn else [given.value]
    return sorted(set(found)) if all(isinstance(value, int | float) for value in found) else []


def assigned(tree: Node, name: str) -> Iterator[Scalar]:
    if isinstance(tree, Items):
        for item in tree.items:
            yield from assigned(item, name)
    elif isinstance(tree, Table):
        for key, value in tree.values.items():
            if key in ("attributes", "set", "with") and isinstance(value, Table):
                for target, given in value.pairs():
                    is_it = "".join(target.text.split()) in (name, f"entity.{name}")
                    if is_it and isinstance(given, Scalar) and not given.is_empty:
                        yield given
            else:
                yield from assigned(value, name)


def _outcomes(distribution: Table) -> list[Any]:
    family, given = next(pair for pair in distribution.pairs() if pair[0].text in FAMILIES)
    if family.text == "bernoulli":
        return [False, True]
    if family.text == "uniform_int" and "min" in given and "max" in given:
        low, high = given["min"].value, given["max"].value
        if isinstance(low, int) and isinstance(high, int):
            return list(range(low, min(high, low + MOST_CLASSES) + 1))
    if isinstance(given.get("values"), Items) and not given.flag("interpolate"):
        return [value.value for value in given.listed("values")]
    return [None]
