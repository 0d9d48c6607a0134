"""Goodness of fit, with p-values from a parametric bootstrap.

The usual tables hold only for parameters that were known beforehand. So samples are drawn
from the fit and fitted again, and a p-value is the share of them that fit worse.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import sqrt

import numpy as np
from numpy.typing import NDArray

from nextevent_analysis.fitting.candidates import Candidate, Law
from nextevent_analysis.fitting.estimators import NotApplicable, Parameters
from nextevent_analysis.fitting.sample import Array, Sample

# Scaled as they are here, the statistics' distributions hardly change beyond this size.
LARGEST_RESAMPLE = 500
_HOPELESS_ANDERSON_DARLING = 50
_EXACT_ENDS, _STRIDE = 5000, 20
_TESTS = ("kolmogorov_smirnov", "anderson_darling", "chi_square")


@dataclass(frozen=True)
class Goodness:
    statistic: float
    p_value: float  # never below 1 / (resamples + 1)


def bootstrap(
    candidate: Candidate,
    parameters: Parameters,
    sample: Sample,
    resamples: int,
    random: np.random.Generator,
) -> tuple[dict[str, Goodness], Array]:
    """The tests that the data allow, and the estimates from each resample."""
    law, n = candidate.law(parameters), len(sample.values)
    size = min(n, LARGEST_RESAMPLE)
    edges = _cell_edges(law, size)
    if sample.step:
        observed = _unrounded_statistics(candidate, law, sample, edges, random)
    else:
        observed = _statistics(candidate, law, sample, edges)
    estimates, statistics = [], []
    for _ in range(20 * resamples):
        drawn = np.sort(law.draw(size, random))
        try:
            if drawn[0] == drawn[-1]:
                continue
            refit = candidate.estimate(drawn)
        except NotApplicable:
            continue  # the data could be fitted, so only resamples that can be are compared
        estimates.append(refit)
        statistics.append(_statistics(candidate, candidate.law(refit), Sample(drawn), edges))
        if len(estimates) == resamples:
            break
    else:
        return {}, np.array(estimates or [parameters], float)
    worse = (~(np.array(statistics) < observed * (1 - 1e-9))).sum(axis=0)
    observed[0] /= sqrt(n)
    tests = {
        name: Goodness(float(statistic), float(count + 1) / (resamples + 1))
        for name, statistic, count in zip(_TESTS, observed, worse, strict=True)
    }
    if len(edges) <= len(parameters):
        del tests["chi_square"]  # no degree of freedom is left
    if candidate.family == "bernoulli":
        tests = {}  # it matches any data of 0 and 1 exactly
    return tests, np.array(estimates, float)


def _cell_edges(law: Law, size: int) -> Array:
    """Cells about equally likely, each expecting 5 or more: as shares, or counts as values."""
    cells = max(1, min(round(2 * size**0.4), size // 5))
    shares = np.arange(1, cells) / cells
    if not law.is_discrete:
        return shares
    edges, below = [], 0.0
    values = np.unique(law.ppf(shares))
    for value, share in zip(values, law.cdf(values), strict=True):
        if min(share - below, 1 - share) * size >= 5:
            edges.append(value)
            below = share
    return np.array(edges)


def _along(function: Callable[[Array], Array], ordered: Array) -> Array:
    """A slow, smooth function of sorted points. Where they crowd, it is interpolated."""
    if len(ordered) < 10 * _EXACT_ENDS:
        return function(ordered)
    inner = ordered[_EXACT_ENDS:-_EXACT_ENDS:_STRIDE]
    knots = np.concatenate([ordered[:_EXACT_ENDS], inner, ordered[-_EXACT_ENDS:]])
    return np.interp(ordered, knots, function(knots))


def _statistics(candidate: Candidate, law: Law, sample: Sample, edges: Array) -> Array:
    if not law.is_discrete:
        shares = _along(law.cdf, sample.values)
        return _distances(candidate, shares, np.searchsorted(shares, edges), edges)
    distinct = sample.tally[0]
    shares = sample.within(law.cdf(distinct - 1), law.cdf(distinct))
    below = np.searchsorted(sample.values, edges, "right")
    return _distances(candidate, shares, below, law.cdf(edges))


def _unrounded_statistics(
    candidate: Candidate, law: Law, sample: Sample, edges: Array, random: np.random.Generator
) -> Array:
    """Ties alone would fail every test, so each value is redrawn within its cell."""
    distinct, half = sample.tally[0], sample.step / 2
    places = random.random(len(sample.values))
    shares = np.sort(sample.within(law.cdf(distinct - half), law.cdf(distinct + half), places))
    found = _distances(candidate, shares, np.searchsorted(shares, edges), edges)
    if found[1] > _HOPELESS_ANDERSON_DARLING or shares[-1] == 1:
        return found
    # Each resample is tested against its own fit, so this sample is refitted too.
    unrounded = _along(law.ppf, shares)
    try:
        refit = candidate.law(candidate.estimate(unrounded))
    except NotApplicable:
        return found
    return _statistics(candidate, refit, Sample(unrounded), edges)


def _distances(
    candidate: Candidate, shares: Array, below: NDArray[np.intp], expected_below: Array
) -> Array:
    """√n D, A² and χ², from the sorted values of the fitted distribution function."""
    n = len(shares)
    middles = (np.arange(n) + 0.5) / n
    largest = np.abs(shares - middles).max() + 0.5 / n
    # An estimated bound may touch a value, which says nothing against the fit.
    least = 0.5 / n if "bound" in candidate.roles else 1e-15
    shares = np.clip(shares, least, 1 - least)
    anderson = -n - 2 * (middles @ (np.log(shares) + np.log1p(-shares[::-1])))
    counts = np.diff(np.concatenate([[0], below, [n]]))
    expected = np.maximum(n * np.diff(np.concatenate([[0], expected_below, [1]])), 1e-9)
    return np.array([sqrt(n) * largest, anderson, ((counts - expected) ** 2 / expected).sum()])
