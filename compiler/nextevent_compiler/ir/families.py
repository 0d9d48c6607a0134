"""The table of distribution families, read by the schema, the checks, the docs and `fit`.

A run never imports it. Each sampler enforces its own limits.
"""

from collections.abc import Callable
from math import exp, expm1, gamma, inf, log1p, sqrt
from typing import NamedTuple

Moments = tuple[float, float]
ScipyTwin = tuple[str, tuple[float, ...]]  # a name in scipy.stats, and its positional arguments


class Form(NamedTuple):
    """One way to give a family's arguments."""

    arguments: tuple[str, ...]
    sampler: str
    moments: Callable[..., Moments] | None = None  # (mean, sd), before any truncation
    truncated_sampler: str = ""  # by inversion; without one, truncation redraws
    scipy: Callable[..., ScipyTwin] | None = None


class Family(NamedTuple):
    forms: tuple[Form, ...]
    yields: str  # float, int, bool, or "values": the type of what it is given
    limits: str
    description: str
    defaults: dict[str, float | bool] = {}  # noqa: RUF012
    continuous: bool = False


INTEGER_ARGUMENTS = {"uniform_int": ("min", "max"), "erlang": ("k",), "binomial": ("n",)}


def _weibull(shape: float, scale: float) -> Moments:
    first = gamma(1 + 1 / shape)
    return scale * first, scale * sqrt(max(0.0, gamma(1 + 2 / shape) - first**2))


def _lognormal(log_mean: float, log_sd: float) -> Moments:
    mean = exp(log_mean + log_sd**2 / 2)
    return mean, mean * sqrt(expm1(log_sd**2))


def _triangular(low: float, mode: float, high: float) -> Moments:
    spread = (high - low) ** 2 - (mode - low) * (high - mode)
    return (low + mode + high) / 3, sqrt(spread / 18)


def _beta(a: float, b: float, low: float, high: float) -> Moments:
    width = high - low
    return low + width * a / (a + b), width * sqrt(a * b / (a + b + 1)) / (a + b)


def _scipy_lognormal(mean: float, sd: float) -> ScipyTwin:
    variance = log1p((sd / mean) ** 2)
    return "lognorm", (sqrt(variance), 0, mean * exp(-variance / 2))


def _as_given(mean: float, sd: float) -> Moments:
    return mean, sd


def _from_rate(rate: float) -> Moments:
    return (1 / rate, 1 / rate) if rate else (inf, inf)


FAMILIES: dict[str, Family] = {
    "constant": Family(
        (Form(("value",), "", lambda value: (value, 0.0)),), "values", "", "Always the same value."
    ),
    "uniform": Family(
        (
            Form(
                ("min", "max"),
                "uniform",
                lambda a, b: ((a + b) / 2, (b - a) / sqrt(12)),
                scipy=lambda a, b: ("uniform", (a, b - a)),
            ),
        ),
        "float",
        "min ≤ max",
        "Every value between min and max is as likely.",
        continuous=True,
    ),
    "uniform_int": Family(
        (
            Form(
                ("min", "max"),
                "uniform_int",
                lambda a, b: ((a + b) / 2, sqrt(((b - a + 1) ** 2 - 1) / 12)),
                scipy=lambda a, b: ("randint", (int(a), int(b) + 1)),
            ),
        ),
        "int",
        "integers, min ≤ max",
        "A whole number from min to max, both included.",
    ),
    "exponential": Family(
        (
            Form(
                ("mean",),
                "exponential",
                lambda mean: (mean, mean),
                "exponential_between",
                scipy=lambda mean: ("expon", (0, mean)),
            ),
            Form(
                ("rate",),
                "exponential_rate",
                _from_rate,
                "exponential_rate_between",
                scipy=lambda rate: ("expon", (0, 1 / rate)),
            ),
        ),
        "float",
        "mean ≥ 0; rate ≥ 0",
        "Gaps between independent arrivals. A rate of 0 gives inf: never.",
        continuous=True,
    ),
    "erlang": Family(
        (
            Form(
                ("k", "mean"),
                "erlang",
                lambda k, mean: (mean, mean / sqrt(k)),
                scipy=lambda k, mean: ("gamma", (k, 0, mean / k)),
            ),
        ),
        "float",
        "integer k ≥ 1; mean ≥ 0",
        "The sum of k exponential phases. The mean is that of the sum.",
        continuous=True,
    ),
    "gamma": Family(
        (
            Form(
                ("shape", "scale"),
                "gamma",
                lambda a, b: (a * b, sqrt(a) * b),
                scipy=lambda a, b: ("gamma", (a, 0, b)),
            ),
            Form(
                ("mean", "sd"),
                "gamma_moments",
                _as_given,
                scipy=lambda mean, sd: ("gamma", ((mean / sd) ** 2, 0, sd * sd / mean)),
            ),
        ),
        "float",
        "shape, scale, mean > 0; sd ≥ 0",
        "Positive and skewed to the right.",
        continuous=True,
    ),
    "weibull": Family(
        (
            Form(
                ("shape", "scale"),
                "weibull",
                _weibull,
                "weibull_between",
                scipy=lambda a, b: ("weibull_min", (a, 0, b)),
            ),
        ),
        "float",
        "shape, scale > 0",
        "Lifetimes. A shape above 1 means wear.",
        continuous=True,
    ),
    "normal": Family(
        (
            Form(
                ("mean", "sd"),
                "normal",
                _as_given,
                "normal_between",
                scipy=lambda mean, sd: ("norm", (mean, sd)),
            ),
        ),
        "float",
        "sd ≥ 0",
        "The bell curve. It can be negative: truncate it for a delay.",
        continuous=True,
    ),
    "lognormal": Family(
        (
            Form(
                ("mean", "sd"), "lognormal", _as_given, "lognormal_between", scipy=_scipy_lognormal
            ),
            Form(
                ("log_mean", "log_sd"),
                "lognormal_logs",
                _lognormal,
                "lognormal_logs_between",
                scipy=lambda mean, sd: ("lognorm", (sd, 0, exp(mean))),
            ),
        ),
        "float",
        "mean > 0; sd, log_sd ≥ 0",
        "mean and sd describe the values; log_mean and log_sd describe their logarithms.",
        continuous=True,
    ),
    "triangular": Family(
        (
            Form(
                ("min", "mode", "max"),
                "triangular",
                _triangular,
                scipy=lambda a, mode, b: ("triang", ((mode - a) / (b - a), a, b - a)),
            ),
        ),
        "float",
        "min ≤ mode ≤ max",
        "A least, a most likely and a greatest value.",
        continuous=True,
    ),
    "beta": Family(
        (
            Form(
                ("alpha", "beta", "min", "max"),
                "beta",
                _beta,
                scipy=lambda a, b, low=0.0, high=1.0: ("beta", (a, b, low, high - low)),
            ),
        ),
        "float",
        "alpha, beta > 0; min ≤ max",
        "A flexible shape between min and max.",
        {"min": 0.0, "max": 1.0},
        continuous=True,
    ),
    "chi_square": Family(
        (
            Form(
                ("df",),
                "chi_square",
                lambda df: (df, sqrt(2 * df)),
                scipy=lambda df: ("chi2", (df,)),
            ),
        ),
        "float",
        "df > 0",
        "The sum of df squared standard normals.",
        continuous=True,
    ),
    "bernoulli": Family(
        (
            Form(
                ("p",),
                "bernoulli",
                lambda p: (p, sqrt(p * (1 - p))),
                scipy=lambda p: ("bernoulli", (p,)),
            ),
        ),
        "bool",
        "0 ≤ p ≤ 1",
        "true with probability p. It counts as 1 or 0 in arithmetic.",
    ),
    "binomial": Family(
        (
            Form(
                ("n", "p"),
                "binomial",
                lambda n, p: (n * p, sqrt(n * p * (1 - p))),
                scipy=lambda n, p: ("binom", (int(n), p)),
            ),
        ),
        "int",
        "integer n ≥ 0; 0 ≤ p ≤ 1",
        "The successes in n trials.",
    ),
    "geometric": Family(
        (
            Form(
                ("p",),
                "geometric",
                lambda p: (1 / p, sqrt(1 - p) / p),
                scipy=lambda p: ("geom", (p,)),
            ),
        ),
        "int",
        "0 < p ≤ 1",
        "The trials up to and including the first success: 1, 2, 3 and so on.",
    ),
    "poisson": Family(
        (
            Form(
                ("mean",),
                "poisson",
                lambda mean: (mean, sqrt(mean)),
                scipy=lambda mean: ("poisson", (mean,)),
            ),
        ),
        "int",
        "mean ≥ 0",
        "A count of independent occurrences.",
    ),
    "discrete": Family(
        (
            Form(("values", "weights"), "Discrete"),
            Form(("values",), "Discrete"),
        ),
        "values",
        "weights ≥ 0, not all 0",
        "One of the values, in proportion to its weight. Without weights, all are as likely.",
    ),
    "empirical": Family(
        (Form(("values",), "Empirical"), Form(("file", "column"), "Empirical")),
        "values",
        "at least one value",
        "One of the observed values, or with interpolate any value between two neighbours.",
        {"interpolate": False},
    ),
    "mixture": Family(
        (Form(("components", "weights"), "Discrete"),),
        "values",
        "weights ≥ 0, not all 0",
        "A draw from one of the components, chosen in proportion to its weight.",
    ),
    "sequence": Family(
        (Form(("values",), "Replay"), Form(("file", "column"), "Replay")),
        "values",
        "at least one value",
        "The values in order. Running out is an error, unless repeat is true.",
        {"repeat": False},
    ),
    "poisson_process": Family(
        (Form(("rates", "durations"), "PoissonProcess"),),
        "float",
        "rates ≥ 0; durations > 0",
        "The time from now to the next arrival, under a rate for each period from time 0. "
        "After the last period it gives inf, unless repeat is true.",
        {"repeat": False},
    ),
}


FORMS = {name: family.forms for name, family in FAMILIES.items()}
