"""The mean and the standard deviation that a distribution's arguments imply."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import pairwise
from math import copysign, fsum, hypot, inf, isnan, sqrt
from typing import Any, NamedTuple

import numpy as np

from nextevent_compiler.ir.constants import (
    NotConstant,
    evaluate,
    given,
    listed_values,
    value_or_none,
)
from nextevent_compiler.ir.families import Form
from nextevent_compiler.ir.nodes import Distribution, Draw, Expr, Operation
from nextevent_runtime.errors import Fault
from nextevent_runtime.random.normal import normal_cdf, normal_quantile

LONG_LIST = 100_000


class Moments(NamedTuple):
    mean: float
    sd: float


class Implied:
    """Moments under given parameter values. None means that they depend on the run."""

    def __init__(self, parameters: Mapping[str, Any]) -> None:
        self.parameters = parameters
        self._known: dict[Distribution, Moments | None] = {}

    def of(self, distribution: Distribution) -> Moments | None:
        if distribution not in self._known:
            self._known[distribution] = None
            with suppress(NotConstant, Fault, ArithmeticError, ValueError):
                found = self._drawn(distribution)
                self._known[distribution] = None if isnan(found.mean + found.sd) else found
        return self._known[distribution]

    def _value(self, value: Expr) -> Moments:
        """Each draw is independent of the others."""
        match value:
            case Draw() if found := self._with_arguments(value).of(value.distribution):
                return found
            case Operation(name="+" | "-" | "*" | "/"):
                (a, a_sd), (b, b_sd) = map(self._value, value.operands)
                if value.name in "+-":
                    return Moments(a + b if value.name == "+" else a - b, hypot(a_sd, b_sd))
                if value.name == "*":
                    return Moments(a * b, hypot(a_sd * b_sd, a * b_sd, b * a_sd))
                if not b_sd:
                    return Moments(a / b, a_sd / abs(b))
        return Moments(float(evaluate(value, self.parameters)), 0.0)

    def _with_arguments(self, draw: Draw) -> "Implied":
        if not draw.arguments:
            return self
        values = (value_or_none(argument, self.parameters) for argument in draw.arguments)
        passed = zip(draw.distribution.parameters, values, strict=False)
        inner = Implied(given({k: v for k, v in passed if v is not None}, self.parameters))
        # A distribution that draws from itself is refused only later.
        inner._known = {drawn: None for drawn, found in self._known.items() if found is None}
        return inner

    def _drawn(self, distribution: Distribution) -> Moments:
        family, lists = distribution.family, distribution.lists
        if family == "constant":
            return self._value(distribution.arguments["value"])
        if family == "poisson_process" or distribution.result.labels:
            raise NotConstant
        if distribution.data is None and not lists:
            arguments = {
                name: evaluate(value, self.parameters)
                for name, value in distribution.arguments.items()
            }
            assert distribution.form.moments is not None
            whole = Moments(*map(float, distribution.form.moments(*arguments.values())))
            if distribution.limits is None or not whole.sd:
                return whole
            low, high = (evaluate(limit, self.parameters) for limit in distribution.limits)
            return _truncated(_law(distribution.form, arguments.values()), low, high)
        choices = lists.get("values", lists.get("components", []))
        if isinstance(choices, list) and choices:
            parts = [self._value(choice) for choice in choices]
        else:
            values = distribution.data or listed_values(choices, self.parameters)
            if len(values) > LONG_LIST and "weights" not in lists and not distribution.flag:
                return Moments(float(np.mean(values)), float(np.std(values)))
            parts = [Moments(value, 0.0) for value in values]
        if family == "empirical" and distribution.flag and len(parts) > 1:
            pieces = pairwise(sorted(part.mean for part in parts))
            parts = [Moments((a + b) / 2, (b - a) / sqrt(12)) for a, b in pieces]
        weights = listed_values(lists.get("weights", []), self.parameters)
        return _mixed(parts, weights or [1.0] * len(parts))


def _mixed(parts: Sequence[Moments], weights: Sequence[float]) -> Moments:
    total = fsum(weights)
    shares = [(part, weight / total) for part, weight in zip(parts, weights, strict=True) if weight]
    mean = fsum(part.mean * share for part, share in shares)
    if abs(mean) == inf:
        return Moments(mean, inf)
    return Moments(
        mean, sqrt(fsum((p.sd**2 + (p.mean - mean) ** 2) * share for p, share in shares))
    )


class _Normal:
    """The family most often truncated. To import SciPy's takes longer than most studies."""

    def __init__(self, mean: float, sd: float) -> None:
        self.cdf = np.vectorize(lambda x: normal_cdf((x - mean) / sd))
        self.sf = np.vectorize(lambda x: normal_cdf((mean - x) / sd))
        self.ppf = np.vectorize(lambda p: mean + sd * self._quantile(p))
        self.isf = np.vectorize(lambda p: mean - sd * self._quantile(p))

    @staticmethod
    def _quantile(p: float) -> float:
        return normal_quantile(p) if 0.0 < p < 1.0 else copysign(inf, p - 0.5)


def _law(form: Form, given: Iterable[float]) -> Any:
    assert form.scipy is not None
    name, arguments = form.scipy(*given)
    if name == "norm":
        return _Normal(*arguments)
    from scipy import stats

    return getattr(stats, name)(*arguments)


def _truncated(law: Any, low: float, high: float) -> Moments:
    """Integrates the quantile function, by a rule whose points crowd towards both ends."""
    steps = np.linspace(-3.0, 3.0, 601)
    shares = 1 / (1 + np.exp(-np.pi * np.sinh(steps)))
    weights = np.cosh(steps) * shares * shares[::-1]
    with np.errstate(all="ignore"):
        # Each half is read from its own tail, where a probability keeps its precision.
        (below_low, below_high), (above_low, above_high) = (
            law.cdf([low, high]),
            law.sf([low, high]),
        )
        below = below_low * shares[::-1] + below_high * shares
        above = above_low * shares[::-1] + above_high * shares
        values = np.where(below < 0.5, law.ppf(below), law.isf(above))
        if not (low <= high and np.isfinite(values).all()):
            raise NotConstant
        mean = np.average(values, weights=weights)
        return Moments(float(mean), sqrt(np.average((values - mean) ** 2, weights=weights)))
