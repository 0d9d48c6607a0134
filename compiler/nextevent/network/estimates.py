"""What can be known of a network's expressions before a run."""

from collections.abc import Mapping
from typing import Any

from nextevent.checks.constants import value_or_none
from nextevent.checks.declarations import ACTION, build
from nextevent.checks.expressions import FUNCTIONS, resolve
from nextevent.checks.scope import Scope
from nextevent.diagnostics import Diagnostics, Source
from nextevent.model import Expr
from nextevent.network.parts import Network, Numbers
from nextevent.network.trees import node, words
from nextevent.spec.nodes import TRUTHS, Items, Scalar
from nextevent.spec.syntax import OPERATOR_WORDS

LANGUAGE_WORDS = {*FUNCTIONS, *TRUTHS, *OPERATOR_WORDS, "inf"}


class Estimates:
    """Each method gives None for what only a run can tell. Mistakes are reported elsewhere."""

    def __init__(
        self, network: Network, values: Mapping[str, Any] | None = None
    ) -> None:
        tree = network.tree
        kept = {
            key: tree.get(key) for key in ("time_unit", "parameters", "distributions")
        }
        unheard = Diagnostics(Source(str(network.file), ""))
        self._builder = build(node(kept, tree.at), unheard, network.file)
        self._parameters = {key.text for key, _ in tree.section("parameters")}
        defaults = self._builder.model.parameters.values()
        self.values: dict[str, Any] = {p.name: p.default for p in defaults} | dict(
            values or {}
        )

    def expression(self, scalar: Scalar) -> Expr:
        return resolve(scalar, Scope(self._builder, ACTION))

    def unfixed(self, scalar: Scalar) -> list[str]:
        """The names in an expression that are not parameters."""
        return [
            word
            for word in words(scalar.text)
            if word not in self._parameters and word not in LANGUAGE_WORDS
        ]

    def value(self, scalar: Scalar | None) -> Any:
        return value_or_none(self.expression(scalar), self.values) if scalar else None

    def mean(self, scalar: Scalar | None) -> float | None:
        value: float | None = self.value(scalar)
        return value

    def is_list(self, numbers: Numbers) -> bool:
        return isinstance(numbers, Items) or isinstance(
            self.values.get(numbers.text), tuple | list
        )

    def numbers(self, numbers: Numbers) -> list[Any]:
        if isinstance(numbers, Items):
            return [
                self.value(item) for item in numbers.items if isinstance(item, Scalar)
            ]
        if self.is_list(numbers):
            return list(self.values[numbers.text])
        return [self.value(numbers)]
