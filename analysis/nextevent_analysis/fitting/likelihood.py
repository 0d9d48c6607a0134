"""The likelihood of a sample, its maximum, and the intervals that its curvature gives."""

from collections.abc import Callable
from itertools import combinations_with_replacement
from math import inf, isfinite, sqrt
from typing import Any

import numpy as np
from scipy import optimize, special, stats

from nextevent_analysis.fitting.candidates import Candidate
from nextevent_analysis.fitting.estimators import NotApplicable, Parameters
from nextevent_analysis.fitting.sample import Array, Sample

Interval = tuple[float, float]

_CURVATURE_VALUES = 100_000


def log_likelihood(candidate: Candidate, parameters: Parameters, sample: Sample) -> float:
    law = candidate.law(parameters)
    total: Any
    if sample.step:
        lower, upper, counts = sample.cells
        total = counts @ np.log(law.between(lower, upper) / (upper - lower))
    elif law.is_discrete:
        distinct, counts = sample.tally
        total = counts @ law.log_pdf(distinct)
    else:
        total = law.log_pdf(sample.values).sum()
    return float(total) if isfinite(total) else -inf


def maximize(candidate: Candidate, sample: Sample) -> Parameters:
    """For rounded data, what is maximized is the probability of each value's cell."""
    start = tuple(map(float, candidate.estimate(sample.points)))
    if not all(map(isfinite, start)):
        raise NotApplicable("its likelihood has no maximum")
    if not sample.step:
        return start
    if "bound" in candidate.roles:
        # Values that share a cell would hold a bound at that cell's middle.
        start = tuple(map(float, candidate.estimate(_spread_out(sample))))
    moved = _mover(candidate, start, sample)
    # As in the estimators, a bound or a truncated peak stays ≥ 0 if the data do.
    is_held = candidate.fixed or "bound" in candidate.roles
    floor = 0.0 if is_held and sample.values[0] >= 0 else -inf

    def loss(shift: Array) -> float:
        parameters = moved(shift)
        return -log_likelihood(candidate, parameters, sample) if min(parameters) >= floor else inf

    size = len(start)
    simplex = np.vstack([np.zeros(size), np.eye(size) / sqrt(len(sample.values))])
    options = {"initial_simplex": simplex, "xatol": 1e-4, "fatol": 1e-4, "maxfev": 100 * size}
    best = optimize.minimize(loss, simplex[0], method="Nelder-Mead", options=options)
    # The search creeps towards a bound of 0 without landing on it.
    return tuple(
        0.0 if role == "bound" and abs(value) < 1e-3 * sample.step else value
        for role, value in zip(candidate.roles, moved(best.x), strict=True)
    )


def _spread_out(sample: Sample) -> Array:
    """The values, spaced evenly over their cells."""
    distinct = sample.tally[0]
    lower, upper = distinct - sample.step / 2, distinct + sample.step / 2
    if distinct[0] >= 0:
        lower = np.maximum(lower, 0)
    return sample.within(lower, upper)


def _mover(
    candidate: Candidate, start: Parameters, sample: Sample
) -> Callable[[Array], Parameters]:
    """Steps from the start on scales that have no ends and no unit."""
    spread = start[1] if candidate.roles[0] == "location" else float(sample.values.std())

    def move(role: str, value: float, shift: float) -> float:
        if role == "positive":
            return float(value * np.exp(shift))
        if role == "share":
            return float(special.expit(special.logit(value) + shift))
        return value if role == "integer" else float(value + shift * spread)

    return lambda shift: tuple(map(move, candidate.roles, start, shift))


def intervals(
    candidate: Candidate,
    parameters: Parameters,
    sample: Sample,
    resampled: Array,
    resample_size: int,
    confidence: float,
) -> list[Interval]:
    """Exact where that is known; else by curvature; else from the bootstrap's estimates."""
    tails = np.array([1 - confidence, 1 + confidence]) / 2
    found = _exact(candidate, parameters, sample, tails)
    if not found and not {"bound", "integer"} & set(candidate.roles):
        found = _by_curvature(candidate, parameters, sample, tails)
    if not found:
        shrink = sqrt(resample_size / len(sample.values))
        found = [
            _by_resampling(role, value, estimates, shrink, tails)
            for role, value, estimates in zip(candidate.roles, parameters, resampled.T, strict=True)
        ]
        if sample.values[0] >= 0 and "bound" in candidate.roles:
            found = [np.maximum(limits, 0) for limits in found]
    whole = candidate.family == "uniform_int"
    return [
        (round(low), round(high))
        if role == "integer" or whole
        else (min(float(low), value), max(float(high), value))
        for role, value, (low, high) in zip(candidate.roles, parameters, found, strict=True)
    ]


def _by_resampling(role: str, value: float, estimates: Array, shrink: float, tails: Array) -> Array:
    if role in ("bound", "location"):
        # An estimated bound errs inward, so the truth lies on the other side of it.
        return np.asarray(value - shrink * np.quantile(estimates - value, tails[::-1]))
    # These estimates are both skewed and biased, so the longer tail serves for either side.
    reach = shrink * np.abs(np.quantile(np.log(estimates / value), tails)).max()
    limits: Array = value * np.exp(np.array([-reach, reach]))
    return np.clip(limits, 1 if role == "integer" else 0, 1 if role == "share" else inf)


def _exact(
    candidate: Candidate, parameters: Parameters, sample: Sample, tails: Array
) -> list[Array]:
    n, family, first = len(sample.values), candidate.family, parameters[0]
    if family == "uniform_int":
        # The widest range under which all n values would still miss one end, if barely.
        width = parameters[1] - first + 1
        margin = np.floor(width * np.expm1(-np.log(2 * tails[0]) / (n - 1)))
        return [np.array([first - margin, first]), parameters[1] + np.array([0, margin])]
    if family == "uniform":
        margin = (parameters[1] - first) * np.expm1(-np.log(2 * tails[0]) / (n - 1))
        margins = np.array([-margin - sample.step / 2, sample.step / 2])
        return [first + margins, parameters[1] - margins[::-1]]
    if family == "poisson":
        return [stats.gamma.ppf(tails, round(n * first) + np.array([0, 1])) / n]
    if family == "bernoulli":
        ones = round(n * first)
        return [stats.beta.ppf(tails, [ones, ones + 1], [n - ones + 1, n - ones])]
    if sample.step or candidate.fixed:
        return []
    if family == "exponential":
        return [n * first / stats.gamma.isf(tails, n)]
    if family in ("normal", "lognormal"):
        sd = parameters[1]
        mean_limits = first + stats.t.ppf(tails, n - 1) * sd / sqrt(n - 1)
        return [mean_limits, sd * np.sqrt(n / stats.chi2.isf(tails, n - 1))]
    return []


def _by_curvature(
    candidate: Candidate, parameters: Parameters, sample: Sample, tails: Array
) -> list[Array]:
    """Wald intervals from the observed information, by central differences."""
    moved, size, step = _mover(candidate, parameters, sample), len(parameters), 1e-3
    axes = np.eye(size) * step
    # Evenly spaced order statistics give the same curvature for each value, much sooner.
    stride = 1 if sample.step else 1 + len(sample.values) // _CURVATURE_VALUES
    thinned = sample if stride == 1 else Sample(sample.values[stride // 2 :: stride])
    values: dict[tuple[float, ...], float] = {}

    def at(shift: Array) -> float:
        if (key := tuple(shift)) not in values:
            values[key] = log_likelihood(candidate, moved(shift), thinned)
        return values[key]

    information = np.zeros((size, size))
    for i, j in combinations_with_replacement(range(size), 2):
        both, across = axes[i] + axes[j], axes[i] - axes[j]
        curve = at(both) + at(-both) - at(across) - at(-across)
        information[i, j] = information[j, i] = -stride * curve / (4 * step**2)
    if not np.isfinite(information).all() or np.linalg.eigvalsh(information)[0] <= 0:
        return []
    errors = np.sqrt(np.diag(np.linalg.inv(information)))
    quantiles = stats.t.ppf(tails, len(sample.values) - 1)
    limits = np.array([moved(quantile * errors) for quantile in quantiles]).T
    return list(limits) if np.isfinite(limits).all() else []
