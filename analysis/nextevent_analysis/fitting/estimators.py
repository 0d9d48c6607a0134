"""Maximum-likelihood estimates from sorted values.

SciPy's general `fit` searches blindly and takes seconds on a large sample. These solve the
likelihood equations, which is fast enough to repeat for every bootstrap sample.
"""

from bisect import bisect_left
from collections.abc import Callable
from math import ceil, exp, floor, log, sqrt

import numpy as np
from scipy import optimize, special

from nextevent_analysis.fitting.sample import Array

Parameters = tuple[float, ...]
# From the distances to the two bounds: the mean log-likelihood at the best shape,
# its slopes in each bound's distance, and that shape.
Profile = Callable[[Array, Array], tuple[float, float, float, Parameters]]

FARTHEST_BOUND = 10  # ranges of the data beyond them


class NotApplicable(Exception):
    """The family cannot have produced these data. The text says why."""


def _require(condition: object, reason: str) -> None:
    if not condition:
        raise NotApplicable(reason)


def _logs(x: Array) -> Array:
    _require(x[0] > 0, "it needs values above 0")
    return np.log(x)


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    _require(function(low) * function(high) <= 0, "its likelihood has no maximum")
    return float(optimize.brentq(function, low, high, rtol=1e-11))


def positive_mean(x: Array) -> Parameters:
    _require(x[0] >= 0, "it needs values ≥ 0")
    return (x.mean(),)


def gamma(x: Array) -> Parameters:
    mean_log = _logs(x).mean()
    gap = log(x.mean()) - mean_log
    _require(gap > 1e-7, "the values vary too little")
    # log(a) - ψ(a) lies between 1 / 2a and 1 / a.
    shape = _root(lambda a: log(a) - special.digamma(a) - gap, 0.4 / gap, 1.1 / gap)
    return shape, x.mean() / shape


def erlang(x: Array) -> Parameters:
    shape, mean, mean_log = gamma(x)[0], x.mean(), _logs(x).mean()

    def likelihood(k: int) -> float:
        return float(k * (log(k / mean) + mean_log - 1) - special.gammaln(k))

    return max(max(1, floor(shape)), ceil(shape), key=likelihood), mean


def chi_square(x: Array) -> Parameters:
    target = _logs(x).mean() - log(2)
    _require(abs(target) < 20, "the values are out of its range")
    return (2 * exp(_root(lambda t: special.digamma(exp(t)) - target, -10, 21)),)


def weibull(x: Array) -> Parameters:
    logs = _logs(x)
    logs -= logs[-1]  # so that no power overflows
    mean_log, guess = logs.mean(), 1.28 / logs.std()

    def score(shape: float) -> float:
        powers = np.exp(shape * logs)
        return float(powers @ logs / powers.sum() - mean_log - 1 / shape)

    shape = _root(score, guess / 100, guess * 100)
    return shape, x[-1] * np.exp(shape * logs).mean() ** (1 / shape)


def normal(x: Array) -> Parameters:
    return x.mean(), x.std()


def positive_normal(x: Array) -> Parameters:
    """A normal cut off at 0, whose peak is not below 0. The estimate matches two moments."""

    def moments(z: float) -> tuple[float, float]:
        hazard = exp(-z * z / 2) / sqrt(2 * np.pi) / special.ndtr(z)
        return z + hazard, sqrt(1 - hazard * (z + hazard))

    mean, sd = normal(x)

    def excess(z: float) -> float:
        unit_mean, unit_sd = moments(z)
        return unit_mean / unit_sd - mean / sd

    if excess(0) >= 0:
        return 0.0, sqrt(mean**2 + sd**2)
    z = _root(excess, 0, mean / sd + 1)
    return z * sd / moments(z)[1], sd / moments(z)[1]


def lognormal(x: Array) -> Parameters:
    return normal(_logs(x))


def extremes(x: Array) -> Parameters:
    return x[0], x[-1]


def _beta_shapes(log_x: float, log_rest: float, mean: float, variance: float) -> Parameters:
    """Newton's method, from the estimates by moments."""
    size = max(mean * (1 - mean) / variance - 1, 0.01)
    a, b = mean * size, (1 - mean) * size
    for _ in range(50):
        psi_a, psi_b, psi = special.digamma((a, b, a + b)).tolist()
        tri_a, tri_b, tri = special.zeta(2, (a, b, a + b)).tolist()
        score_a, score_b = log_x - psi_a + psi, log_rest - psi_b + psi
        determinant = tri_a * tri_b - tri * (tri_a + tri_b)
        _require(determinant > 0, "the values vary too little")
        step_a = ((tri_b - tri) * score_a + tri * score_b) / determinant
        step_b = ((tri_a - tri) * score_b + tri * score_a) / determinant
        a, b = max(a + step_a, a / 4), max(b + step_b, b / 4)
        if abs(step_a) < 1e-5 * a and abs(step_b) < 1e-5 * b:
            break
    return a, b


def unit_beta(x: Array) -> Parameters:
    _require(x[-1] < 1, "it needs values below 1")
    return _beta_shapes(_logs(x).mean(), np.log1p(-x).mean(), x.mean(), x.var())


def beta(x: Array) -> Parameters:
    unit = (x - x[0]) / (x[-1] - x[0])
    mean, variance = float(unit.mean()), float(unit.var())

    def profile(above: Array, below: Array) -> tuple[float, float, float, Parameters]:
        width, n = float(above[0] + below[0]), len(above)
        log_x = float(np.log(above).sum()) / n - log(width)
        log_rest = float(np.log(below).sum()) / n - log(width)
        centre = (mean + float(above[0])) / width
        a, b = _beta_shapes(log_x, log_rest, centre, variance / width**2)
        value = (a - 1) * log_x + (b - 1) * log_rest - special.betaln(a, b) - log(width)
        shared = (a + b - 1) / width
        slope_low = (a - 1) * (1 / above).sum() / n - shared
        return value, slope_low, (b - 1) * (1 / below).sum() / n - shared, (a, b)

    low, high, shapes = _best_bounds(x, profile)
    return *shapes, low, high


def triangular(x: Array) -> Parameters:
    ranks = np.arange(1, len(x) + 1)

    def profile(above: Array, below: Array) -> tuple[float, float, float, Parameters]:
        # The best mode is one of the values, so try them all at once.
        rising, falling, n = np.log(above), np.log(below), len(above)
        left = np.cumsum(rising) - ranks * rising
        right = (np.cumsum(falling[::-1]) - ranks * falling[::-1])[::-1]
        mode = int(np.argmax(left + right))
        width = above[0] + below[0]
        return (
            (left[mode] + right[mode]) / n - log(width),
            (1 / above[: mode + 1] - 1 / above[mode]).sum() / n - 1 / width,
            (1 / below[mode:] - 1 / below[mode]).sum() / n - 1 / width,
            (x[mode],),
        )

    low, high, (mode,) = _best_bounds(x, profile)
    return low, mode, high


def _best_bounds(x: Array, profile: Profile) -> tuple[float, float, Parameters]:
    """Search for how far the bounds lie beyond the data, on a log scale."""
    span, n = x[-1] - x[0], len(x)
    above, below = (x - x[0]) / span, (x[-1] - x) / span
    # A density that is infinite at a bound would pull that bound onto the nearest value.
    # So it stays as far away as a tenth of that value's distance from its neighbour.
    nearest = [
        min(0.1 * side[np.searchsorted(side, 0, "right")], 1 / n) for side in (above, below[::-1])
    ]
    # Positive data get no negative bound: they are likely to be used as delays.
    farthest = [min(x[0] / span, FARTHEST_BOUND) if x[0] > 0 else FARTHEST_BOUND, FARTHEST_BOUND]
    if x[0] == 0:
        farthest[0] = 1e-12
    limits = np.log(np.column_stack([np.minimum(nearest, farthest), farthest]))

    def loss(log_margins: Array) -> tuple[float, Array]:
        margins = np.exp(log_margins)
        value, *slopes, _ = profile(above + margins[0], below + margins[1])
        return -n * value, -n * margins * np.array(slopes, float)

    start = np.clip(log(1 / sqrt(n)), limits[:, 0], limits[:, 1])
    options = {"gtol": 1e-3, "ftol": 1e-5 / n, "maxfun": 60}
    best = optimize.minimize(
        loss, start, jac=True, method="L-BFGS-B", bounds=limits, options=options
    )
    under, over = np.exp(best.x)
    low = x[0] - under * span
    if x[0] >= 0 and low <= 1e-9 * (x[0] or span):
        low = 0.0
    return low, x[-1] + over * span, profile(above + under, below + over)[3]


def bernoulli(x: Array) -> Parameters:
    _require(x[0] >= 0 and x[-1] <= 1, "it needs values of 0 or 1")
    return (x.mean(),)


def geometric(x: Array) -> Parameters:
    _require(x[0] >= 1, "it counts trials, from 1")
    return (1 / x.mean(),)


def binomial(x: Array) -> Parameters:
    (mean,) = positive_mean(x)
    _require(x.var() < mean, "it needs a variance below the mean")
    values, counts = np.unique(x, return_counts=True)

    def is_past_peak(n: int) -> bool:
        """Whether n + 1 trials are less likely than n."""
        choices = -counts @ np.log1p(-values / (n + 1)) / len(x)
        failures = special.xlog1py(n + 1 - mean, -mean / (n + 1))
        failures -= special.xlog1py(n - mean, -mean / n)
        return bool(choices - mean * np.log1p(1 / n) + failures < 0)

    trials = range(int(x[-1]), 1000 * int(x[-1]))
    n = trials.start + bisect_left(trials, True, key=is_past_peak)
    return n, mean / n
