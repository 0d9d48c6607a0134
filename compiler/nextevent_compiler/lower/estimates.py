"""What can be known of a network's expressions before a run."""

from collections.abc import Mapping
from copy import copy
from math import inf
from typing import Any

from nextevent_compiler.checks.calls import FUNCTIONS
from nextevent_compiler.checks.declarations import build
from nextevent_compiler.checks.expressions import resolve
from nextevent_compiler.checks.moments import Implied
from nextevent_compiler.checks.scope import ACTION, Scope
from nextevent_compiler.diagnostics import Diagnostics, Position, Source
from nextevent_compiler.ir.constants import NotConstant, evaluate, listed_values, value_or_none
from nextevent_compiler.ir.nodes import Distribution, Draw, Expr, Role, Variable
from nextevent_compiler.lower.parts import Network, Numbers
from nextevent_compiler.lower.trees import node, scalars, words
from nextevent_compiler.spec.nodes import TRUTHS, Items, Scalar
from nextevent_compiler.spec.syntax import OPERATOR_WORDS
from nextevent_runtime.errors import Fault

LANGUAGE_WORDS = {*FUNCTIONS, *TRUTHS, *OPERATOR_WORDS, "inf"}


class Unheard(Diagnostics):
    """For a trial build, whose mistakes the real one will report."""

    def __init__(self) -> None:
        super().__init__(Source("", ""))

    def error(self, at: Position, message: str, fix: str = "") -> None:
        pass


class Estimates:
    """Each method gives None for what only a run can tell."""

    def __init__(
        self, network: Network, values: Mapping[str, Any] | None = None, quick: bool = False
    ) -> None:
        """`quick` leaves out the means of truncated distributions, which need SciPy."""
        tree, self._quick = network.tree, quick
        kept = {key: tree.get(key) for key in ("time_unit", "parameters", "distributions")}
        self._builder = build(node(kept, tree.at), Unheard(), network.file)
        self._parameters = {key.text for key, _ in tree.section("parameters")}
        defaults = self._builder.model.parameters.values()
        self.values: Mapping[str, Any] = {p.name: p.default for p in defaults} | dict(values or {})
        self._implied = Implied(self.values)

    def under(self, values: Mapping[str, Any]) -> "Estimates":
        """With other values for all the parameters, and without reading the data files again."""
        other = copy(self)
        other.values, other._implied = values, Implied(values)
        return other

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
        if scalar is None:
            return None
        value = self.expression(scalar)
        if isinstance(value, Draw) and value.distribution.family == "poisson_process":
            return self._mean_gap(value.distribution)
        drawn = [part.distribution for part in value.walk() if isinstance(part, Draw)]
        if any(not d.family or (self._quick and d.limits) for d in drawn):
            return None
        result = Variable(scalar.at, "", Role.DRAW)
        whole = Distribution(scalar.at, "", result, "constant", arguments={"value": value})
        moments = self._implied.of(whole)
        return moments and moments.mean

    def _mean_gap(self, process: Distribution) -> float | None:
        """Over a whole cycle of rates that repeat."""
        try:
            rates = listed_values(process.lists["rates"], self.values)
            if "durations" in process.lists:
                lengths = listed_values(process.lists["durations"], self.values)
            else:
                lengths = [evaluate(process.arguments["durations"], self.values)] * len(rates)
            arrivals = sum(rate * length for rate, length in zip(rates, lengths, strict=True))
        except (NotConstant, Fault, KeyError, ValueError):
            return None
        return sum(lengths) / arrivals if process.flag and 0 < arrivals < inf else None

    def is_list(self, numbers: Numbers) -> bool:
        return isinstance(numbers, Items) or isinstance(self.values.get(numbers.text), tuple | list)

    def numbers(self, numbers: Numbers) -> list[Any]:
        if isinstance(numbers, Scalar) and self.is_list(numbers):
            return list(self.values[numbers.text])
        return [self.value(item) for item in scalars(numbers)]
