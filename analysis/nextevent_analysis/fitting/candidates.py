"""Each family of the spec that can be fitted, with its estimator."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import inf
from typing import Any, Literal, Protocol

import numpy as np
from scipy import stats

from nextevent_analysis.fitting import estimators
from nextevent_analysis.fitting.estimators import Parameters
from nextevent_analysis.fitting.sample import Array, Sample

_NEGLIGIBLE_SDS = 8  # a normal is never drawn this far below its mean


ScipyTwin = Callable[..., tuple[str, tuple[float, ...]]]


class Form(Protocol):
    """What fitting reads in the compiler's table of families."""

    @property
    def arguments(self) -> tuple[str, ...]: ...

    @property
    def scipy(self) -> ScipyTwin | None: ...


Forms = Mapping[str, Sequence[Form]]  # by family


@dataclass(frozen=True)
class Law:
    """A SciPy distribution and its arguments. Freezing one is too slow for a bootstrap."""

    distribution: Any
    arguments: tuple[float, ...]

    @property
    def is_discrete(self) -> bool:
        return isinstance(self.distribution, stats.rv_discrete)

    def pdf(self, x: Array) -> Array:
        """The density, or for counts the probability of each value."""
        return np.exp(self.log_pdf(x))

    def log_pdf(self, x: Array) -> Array:
        return self._call("logpmf" if self.is_discrete else "logpdf", x)

    def cdf(self, x: Array) -> Array:
        return self._call("cdf", x)

    def ppf(self, shares: Array) -> Array:
        return self._call("ppf", shares)

    def between(self, lower: Array, upper: Array) -> Array:
        edges = np.column_stack([lower, upper])
        shares = self.cdf(edges)
        # In the far tail, a difference of two values near 1 would round to 0.
        if (far := shares[:, 0] > 1 - 1e-6).any():
            shares[far] = -self._call("sf", edges[far])
        return np.diff(shares).ravel()

    def draw(self, count: int, random: np.random.Generator) -> Array:
        drawn = self.distribution.rvs(*self.arguments, size=count, random_state=random)
        return np.asarray(drawn, float)

    def moments(self) -> tuple[float, float]:
        mean, variance = self.distribution.stats(*self.arguments, moments="mv")
        return float(mean), float(np.sqrt(variance))

    def _call(self, method: str, x: Array) -> Array:
        return np.asarray(getattr(self.distribution, method)(x, *self.arguments), float)


# How an argument ranges. A bound is an end of the data's range, or the triangle's mode.
Role = Literal["positive", "location", "share", "integer", "bound"]


@dataclass(frozen=True)
class Candidate:
    family: str
    roles: tuple[Role, ...]
    estimate: Callable[[Array], Parameters]
    form: int = 0
    fixed: dict[str, Any] = field(default_factory=dict)
    hidden_choices: int = 0  # counted as parameters by the information criteria
    names: tuple[str, ...] = ()  # of its parameters
    scipy: ScipyTwin | None = None

    def completed(self, forms: Forms) -> "Candidate":
        """With the names and the SciPy twin that the table of families gives."""
        form = forms[self.family][self.form]
        names = form.arguments[: len(self.roles)]
        return replace(self, names=names, scipy=self.scipy or form.scipy)

    def law(self, parameters: Parameters) -> Law:
        assert self.scipy is not None
        name, arguments = self.scipy(*parameters)
        return Law(getattr(stats, name), arguments)


_TWO_POSITIVE: tuple[Role, ...] = ("positive", "positive")
_NORMAL = Candidate("normal", ("location", "positive"), estimators.normal)
_POSITIVE_NORMAL = Candidate(
    "normal",
    ("location", "positive"),
    estimators.positive_normal,
    fixed={"truncate": {"min": 0}},
    scipy=lambda mean, sd: ("truncnorm", (-mean / sd, inf, mean, sd)),
)
_UNIT_BETA = Candidate("beta", _TWO_POSITIVE, estimators.unit_beta)

CONTINUOUS = (
    Candidate("exponential", ("positive",), estimators.positive_mean),
    Candidate("gamma", _TWO_POSITIVE, estimators.gamma),
    Candidate("erlang", ("integer", "positive"), estimators.erlang),
    Candidate("weibull", _TWO_POSITIVE, estimators.weibull),
    Candidate("lognormal", ("location", "positive"), estimators.lognormal, form=1),
    _NORMAL,
    Candidate("uniform", ("bound", "bound"), estimators.extremes),
    Candidate("triangular", ("bound", "bound", "bound"), estimators.triangular),
    Candidate("beta", (*_TWO_POSITIVE, "bound", "bound"), estimators.beta),
    # A gamma of scale 2 fits only in a lucky time unit, so the scale counts as a parameter.
    Candidate("chi_square", ("positive",), estimators.chi_square, hidden_choices=1),
)
DISCRETE = (
    Candidate("bernoulli", ("share",), estimators.bernoulli),
    Candidate("poisson", ("positive",), estimators.positive_mean),
    Candidate("geometric", ("share",), estimators.geometric),
    Candidate("binomial", ("integer", "share"), estimators.binomial),
    Candidate("uniform_int", ("bound", "bound"), estimators.extremes),
)


def continuous_candidates(sample: Sample) -> list[Candidate]:
    x = sample.points
    candidates = list(CONTINUOUS)
    # Data that are never negative may become delays, and a negative delay stops a run.
    if x[0] >= 0 and x.mean() < _NEGLIGIBLE_SDS * x.std():
        candidates[candidates.index(_NORMAL)] = _POSITIVE_NORMAL
    if x[0] > 0 and x[-1] < 1:
        candidates.append(_UNIT_BETA)
    return candidates
