"""The names and types under which the expanded spec knows the model's variables."""

from collections import ChainMap
from collections.abc import Iterable
from copy import copy
from typing import Any

from nextevent_compiler.checks.scope import RESERVED
from nextevent_compiler.ir.nodes import Expr, Model, Routine, Symbol, Type, Variable
from nextevent_compiler.ir.spelling import Speller


class Names(Speller):
    """Spells expressions so that they read back the same.

    The model tells variables apart by identity, and a spec by name, so each local is given a
    name that nothing else in its scope has.
    """

    def __init__(self, model: Model) -> None:
        variables = [*model.parameters, *model.derived, *(state.variable for state in model.state)]
        declared: list[Symbol | Routine] = [*variables, *model.queues, *model.distributions]
        declared += [*model.statistics, *model.events, *model.procedures]
        self._global = {*RESERVED, *model.labels, *(each.name for each in declared)}
        self._local: set[str] = set()
        self._given: ChainMap[Symbol | Expr, str] = ChainMap()
        for drawn in model.distributions:
            if drawn.draws:
                self._given[drawn.draws] = drawn.name
        for queue in (queue for queue in model.queues if queue in model.lowered):
            # Within order_by, a field would hide anything else of its name.
            fields = self.scope()
            self._given.update({field: fields.declare(field) for field in queue.fields})

    def scope(self, given: Iterable[tuple[Symbol | Expr, str]] = ()) -> "Names":
        """An inner scope, in which some variables or nodes are spelled as given."""
        inner = copy(self)
        inner._local, inner._given = set(self._local), self._given.new_child(dict(given))
        return inner

    def fresh(self, wanted: str) -> str:
        name, count = wanted, 1
        while name in self._global or name in self._local:
            count += 1
            name = f"{wanted}_{count}"
        self._local.add(name)
        return name

    def declare(self, variable: Variable, name: str = "") -> str:
        self._given[variable] = name or self.fresh(variable.name)
        return self._given[variable]

    def name(self, symbol: Symbol) -> str:
        return self._given.get(symbol, symbol.name)

    def number(self, value: bool | int | float) -> str:
        return repr(value).lower()

    def _spelled(self, value: Expr) -> tuple[str, int]:
        if value in self._given:
            return self._given[value], self.ATOM
        return super()._spelled(value)

    def typed(self, variables: Iterable[Variable]) -> dict[str, Any]:
        """As `args` and `fields` list them."""
        return {self.name(variable): type_of(variable) for variable in variables}


def type_of(variable: Variable) -> Any:
    if variable.entity:
        return variable.entity.name
    if variable.type is Type.LABEL:
        return {"one_of": variable.labels}
    return (variable.type or Type.FLOAT).value


ZEROS = {Type.BOOL: "false", Type.INT: "0"}


def zero(variable: Variable) -> str:
    """A value of the variable's type, which must not be that of an entity."""
    if variable.type is Type.LABEL:
        return variable.labels[0]
    return ZEROS.get(variable.type or Type.FLOAT, "0.0")
