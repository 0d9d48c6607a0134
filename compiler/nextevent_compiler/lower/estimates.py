"""What can be known of a network's expressions before a run."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from math import inf
from typing import Any

from nextevent_compiler.checks.calls import FUNCTIONS
from nextevent_compiler.checks.expressions import resolve
from nextevent_compiler.checks.moments import Implied, Moments
from nextevent_compiler.checks.scope import ACTION, Builder, Record, Scope
from nextevent_compiler.diagnostics import Diagnostics, Position, Source
from nextevent_compiler.ir.constants import (
    NotConstant,
    default_values,
    evaluate,
    listed_values,
    value_or_none,
)
from nextevent_compiler.ir.graphs import reach
from nextevent_compiler.ir.nodes import Distribution, Draw, Expr, Invalid, Role, Variable
from nextevent_compiler.lower.network import Network, Numbers
from nextevent_compiler.spec.nodes import TRUTHS, Items, Scalar
from nextevent_compiler.spec.syntax import OPERATOR_WORDS
from nextevent_compiler.spec.traversal import paths, scalars
from nextevent_runtime.errors import Fault

LANGUAGE_WORDS = {*FUNCTIONS, *TRUTHS, *OPERATOR_WORDS, "inf", "pi"}


class Unheard(Diagnostics):
    """For an expression that is resolved early or again. Its errors are reported elsewhere."""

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
        assert network.builder is not None
        self._builder, self._quick = network.builder, quick
        self._parameters = {key.text for key, _ in network.tree.section("parameters")}
        self.values: Mapping[str, Any] = default_values(self._builder.model) | dict(values or {})
        self._implied = Implied(self.values)

    def under(self, values: Mapping[str, Any]) -> "Estimates":
        """With other values for all the parameters, and without reading the data files again."""
        other = copy(self)
        other.values, other._implied = values, Implied(values)
        return other

    def expression(
        self, scalar: Scalar, records: Mapping[str, Record | Expr] | None = None
    ) -> Expr:
        """Whatever is no parameter, draw or number is Invalid. The model is left as it was.

        `records` stand in for names that it may read, and their fields for members.
        """
        records, real = records or {}, self._builder
        named = [path for path in self._paths(scalar) if path[0] not in records]
        if any(len(path) > 1 for path in named):  # to read a member makes the model keep it
            return Invalid(scalar.at)
        trial = Builder(replace(real.model, distributions=[]), Unheard(), real.folder)
        trial.labels, trial.is_trial = real.labels, True
        for (name,) in named:
            symbol = real.symbols.get(name)
            if symbol and (name in self._parameters or isinstance(symbol, Distribution)):
                trial.symbols[name] = symbol
            elif function := real.functions.get(name):
                trial.functions[name] = replace(function, routine=None)
            elif name == "pi" and (symbol or real.is_attribute(name)):
                return Invalid(scalar.at)
        return resolve(scalar, Scope(trial, ACTION, dict(records)))

    def _paths(self, scalar: Scalar) -> list[tuple[str, ...]]:
        """The names in an expression and in the functions that it calls, less their arguments."""

        def inside(path: tuple[str, ...]) -> list[tuple[str, ...]]:
            function = self._builder.functions.get(path[0])
            if function is None:
                return []
            arguments = {argument.name for argument in function.arguments}
            return [p for p in paths(function.written.text("value")) if p[0] not in arguments]

        return list(reach(paths(scalar.text), inside))

    def unfixed(self, scalar: Scalar) -> list[str]:
        """The names in an expression that are not parameters."""
        builder = self._builder
        known = {*self._parameters, *LANGUAGE_WORDS, *builder.functions}
        known |= {key for table in builder.variables for keys in table.axes for key in keys}
        return [path[0] for path in self._paths(scalar) if path[0] not in known]

    def value(self, scalar: Scalar | None) -> Any:
        return self.value_of(self.expression(scalar)) if scalar else None

    def value_of(self, value: Expr | None) -> Any:
        return value_or_none(value, self.values) if value else None

    def constant(self, scalar: Scalar | None) -> float | None:
        """As `value`, but it may be drawn from a distribution that has only one."""
        moments = self.moments(scalar)
        return moments.mean if moments and not moments.sd else None

    def mean(self, scalar: Scalar | None) -> float | None:
        if scalar is None:
            return None
        value = self.expression(scalar)
        if isinstance(value, Draw) and value.distribution.family == "poisson_process":
            return self._mean_gap(value.distribution)
        moments = self.moments_of(value)
        return moments and moments.mean

    def moments(self, scalar: Scalar | None) -> Moments | None:
        return self.moments_of(self.expression(scalar)) if scalar else None

    def moments_of(self, value: Expr) -> Moments | None:
        drawn = [part.distribution for part in value.walk() if isinstance(part, Draw)]
        if any(not d.family or (self._quick and d.limits) for d in drawn):
            return None
        result = Variable(value.at, "", Role.DRAW)
        whole = Distribution(value.at, "", result, "constant", arguments={"value": value})
        return self._implied.of(whole)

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

    def _list(self, scalar: Scalar) -> Variable | None:
        array = self._builder.symbols.get(scalar.text)
        if isinstance(array, Variable) and array.role is Role.PARAMETER and array.axes == [()]:
            return array
        return None

    def is_list(self, numbers: Numbers) -> bool:
        return isinstance(numbers, Items) or self._list(numbers) is not None

    def numbers(self, numbers: Numbers) -> list[Any]:
        if isinstance(numbers, Scalar) and (array := self._list(numbers)):
            try:
                return listed_values(array, self.values)
            except (NotConstant, Fault):
                return [None]
        return [self.value(item) for item in scalars(numbers)]
