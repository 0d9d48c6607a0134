"""Summary statistics, and the signs that the data are not independent draws of one law."""

import numpy as np
from scipy import stats

from nextevent_analysis.fitting.sample import Array

# Several tests run on every sample, so each must seldom raise a false alarm.
ALARM = 0.005
FEW_VALUES = 30
DRIFTING = "the values drift"
CORRELATED = "the values are correlated"
_MOST_LAGS = 10
_MOST_BLOCKS = 8


def summarize(values: Array) -> dict[str, float | None]:
    mean, sd = float(values.mean()), float(values.std(ddof=1))
    varies = values.min() < values.max()
    quantiles = np.quantile(values, [0, 0.25, 0.5, 0.75, 1]).tolist()
    scores = (values - mean) / (values.std() if varies else 1)
    return {
        "mean": mean,
        "sd": sd if varies else 0.0,
        "cv": sd / mean if mean > 0 and varies else None,
        "skewness": float((scores * scores) @ scores) / len(values) if varies else None,
        **dict(zip(("min", "q1", "median", "q3", "max"), quantiles, strict=True)),
        "lag1_correlation": _autocorrelation(scores, 1) if varies else None,
    }


def order_warnings(values: Array) -> list[str]:
    """By ranks, so that neither skew nor an outlier raises or hides an alarm."""
    n, steps = len(values), np.diff(values)
    if n < 10 or not steps.any():
        return []
    if (steps >= 0).all() or (steps <= 0).all():
        return [
            "the values are sorted, so correlation and drift cannot be checked; "
            "if they are times of arrival, give --kind timestamps"
        ]
    ranks = stats.rankdata(values)
    scores = (ranks - ranks.mean()) / ranks.std()
    return _correlation_warnings(scores) + _drift_warnings(values, scores)


def _autocorrelation(scores: Array, lag: int) -> float:
    return float(scores[lag:] @ scores[:-lag]) / len(scores)


def _correlation_warnings(scores: Array) -> list[str]:
    n = len(scores)
    lags = np.arange(1, min(_MOST_LAGS, n // 5) + 1)
    correlations = np.array([_autocorrelation(scores, lag) for lag in lags.tolist()])
    terms = n * (n + 2) * correlations**2 / (n - lags)  # of the Ljung-Box statistic
    if min(stats.chi2.sf(terms[0], 1), stats.chi2.sf(terms.sum(), len(lags))) > ALARM / 2:
        return []
    worst = int(np.argmax(np.abs(correlations)))
    return [
        f"{CORRELATED} (rank autocorrelation {correlations[worst]:.2g} at lag "
        f"{worst + 1}): the p-values and intervals are too sure, and independent draws, "
        "fitted or empirical, will misjudge queues; a `sequence` replays the data in order"
    ]


def _drift_warnings(values: Array, scores: Array) -> list[str]:
    n = len(values)
    clock = np.arange(n) - (n - 1) / 2
    trend = (scores @ clock) ** 2 / (clock @ clock)  # Spearman's
    blocks = np.array_split(scores, min(_MOST_BLOCKS, n // 5))
    shifts = sum(block.sum() ** 2 / len(block) for block in blocks)  # Kruskal and Wallis's
    if min(stats.chi2.sf(trend, 1), stats.chi2.sf(shifts, len(blocks) - 1)) > ALARM / 2:
        return []
    means = ", ".join(f"{part.mean():.4g}" for part in np.array_split(values, 4))
    return [
        f"{DRIFTING} (the means of the four quarters are {means}): no one "
        "distribution, fitted or empirical, describes them all; fit each period apart"
    ]
