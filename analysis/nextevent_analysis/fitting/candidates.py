"""Each family of the spec that can be fitted, with its estimator and its SciPy twin."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import exp, inf
from typing import Any, Literal

import numpy as np
from scipy import stats

from nextevent_analysis.fitting import estimators
from nextevent_analysis.fitting.estimators import Parameters
from nextevent_analysis.fitting.sample import Array, Sample
from nextevent_compiler.ir.families import FAMILIES

_NEGLIGIBLE_SDS = 8  # a normal is never drawn this far below its mean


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
    distribution: Any
    to_scipy: Callable[..., tuple[float, ...]] = lambda *parameters: parameters
    form: int = 0
    fixed: dict[str, Any] = field(default_factory=dict)
    hidden_choices: int = 0  # counted as parameters by the information criteria

    @property
    def names(self) -> tuple[str, ...]:
        return FAMILIES[self.family].forms[self.form].arguments[: len(self.roles)]

    def law(self, parameters: Parameters) -> Law:
        return Law(self.distribution, self.to_scipy(*parameters))


_TWO_POSITIVE: tuple[Role, ...] = ("positive", "positive")
_NORMAL = Candidate("normal", ("location", "positive"), estimators.normal, stats.norm)
_POSITIVE_NORMAL = Candidate(
    "normal",
    ("location", "positive"),
    estimators.positive_normal,
    stats.truncnorm,
    lambda mean, sd: (-mean / sd, inf, mean, sd),
    fixed={"truncate": {"min": 0}},
)
_UNIT_BETA = Candidate("beta", _TWO_POSITIVE, estimators.unit_beta, stats.beta)

CONTINUOUS = (
    Candidate(
        "exponential", ("positive",), estimators.positive_mean, stats.expon, lambda m: (0, m)
    ),
    Candidate("gamma", _TWO_POSITIVE, estimators.gamma, stats.gamma, lambda a, b: (a, 0, b)),
    Candidate(
        "erlang",
        ("integer", "positive"),
        estimators.erlang,
        stats.gamma,
        lambda k, mean: (k, 0, mean / k),
    ),
    Candidate(
        "weibull", _TWO_POSITIVE, estimators.weibull, stats.weibull_min, lambda a, b: (a, 0, b)
    ),
    Candidate(
        "lognormal",
        ("location", "positive"),
        estimators.lognormal,
        stats.lognorm,
        lambda log_mean, log_sd: (log_sd, 0, exp(log_mean)),
        form=1,
    ),
    _NORMAL,
    Candidate(
        "uniform", ("bound", "bound"), estimators.extremes, stats.uniform, lambda a, b: (a, b - a)
    ),
    Candidate(
        "triangular",
        ("bound", "bound", "bound"),
        estimators.triangular,
        stats.triang,
        lambda low, mode, high: ((mode - low) / (high - low), low, high - low),
    ),
    Candidate(
        "beta",
        (*_TWO_POSITIVE, "bound", "bound"),
        estimators.beta,
        stats.beta,
        lambda a, b, low, high: (a, b, low, high - low),
    ),
    # It is a gamma whose scale is 2, which is luck in the choice of the unit.
    Candidate("chi_square", ("positive",), estimators.chi_square, stats.chi2, hidden_choices=1),
)
DISCRETE = (
    Candidate("bernoulli", ("share",), estimators.bernoulli, stats.bernoulli),
    Candidate("poisson", ("positive",), estimators.positive_mean, stats.poisson),
    Candidate("geometric", ("share",), estimators.geometric, stats.geom),
    Candidate(
        "binomial", ("integer", "share"), estimators.binomial, stats.binom, lambda n, p: (int(n), p)
    ),
    Candidate(
        "uniform_int",
        ("bound", "bound"),
        estimators.extremes,
        stats.randint,
        lambda low, high: (int(low), int(high) + 1),
    ),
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
