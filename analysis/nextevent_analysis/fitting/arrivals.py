"""Hourly arrival rates from timestamps, for the `poisson_process` family."""

from dataclasses import dataclass
from math import ceil, floor

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from nextevent_analysis.fitting.diagnostics import ALARM
from nextevent_analysis.fitting.sample import Array
from nextevent_analysis.fitting.snippet import Choice, rounded
from nextevent_runtime.errors import NexteventError

_DAY = 24
_MOST_HOURS = 2_000_000
BUSY_DAY = 10  # arrivals; at this rate a day with none is no accident
_PLAUSIBLE_GAPS = 5


@dataclass(frozen=True)
class HourlyRates:
    first_hour: int  # where the model's time 0 lies, on the timestamps' clock
    repeats: bool
    counts: list[int]
    hours_observed: list[float]
    per_hour: list[float]
    intervals: list[tuple[float, float] | None]
    p_constant: float | None  # the p-value of one rate for all hours
    warnings: list[str]

    @property
    def varies(self) -> bool:
        return self.p_constant is not None and self.p_constant <= ALARM

    def choice(self, units_per_hour: float, remark: str) -> Choice:
        arguments = {
            "rates": [rounded(rate / units_per_hour, 6) for rate in self.per_hour],
            "durations": [rounded(units_per_hour, 15)] * len(self.per_hour),
            "repeat": self.repeats,
        }
        return Choice("poisson_process", arguments, remark)


def hourly_rates(
    hours: Array, cycle: int | None = _DAY, confidence: float = 0.95, among: Array | None = None
) -> HourlyRates:
    """From sorted times, in hours since a midnight. Hours a cycle apart share one rate.

    Data that cover less than a cycle, or that have none, get a rate for each hour in turn. If these
    are one group's times, `among` has everyone's, which show when the log was being kept.
    """
    every = hours if among is None else np.sort(np.append(among, hours[[0, -1]]))
    if not 0 < every[-1] - every[0] < _MOST_HOURS:
        raise NexteventError(
            f"the timestamps span {every[-1] - every[0]:g} hours, which gives no hourly "
            "rates; check them and their time unit"
        )
    hours, every = (
        hours + 1e-9,
        every + 1e-9,
    )  # a time on the hour must not slip into the one before
    first = floor(every[0])
    all_counts = np.bincount(np.floor(every).astype(np.int64) - first).astype(float)
    counts = sums_by(np.floor(hours).astype(np.int64) - first, np.ones(len(hours)), len(all_counts))
    clock = first + np.arange(len(counts))
    start, end = observed_window(every)
    exposure = np.minimum(clock + 1, end) - np.maximum(clock, start)

    warnings = []
    repeats = cycle is not None and len(counts) >= cycle
    period = clock % cycle if cycle and repeats else clock - first
    size = cycle if cycle and repeats else len(counts)
    days = clock // _DAY - first // _DAY
    if repeats and cycle == _DAY:
        daily = sums_by(days, all_counts)
        if np.median(daily[daily > 0]) >= BUSY_DAY and (closed := daily == 0).any():
            exposure[closed[days]] = 0.0
            warnings.append(
                f"{closed.sum()} days with no arrivals were taken as closed, and left out "
                "of the hourly rates; --cycle week keeps them"
            )
    totals, observed = sums_by(period, counts, size), sums_by(period, exposure, size)
    rates = np.divide(totals, observed, out=np.zeros(size), where=observed > 0)
    expected = rates[period] * exposure
    if repeats:
        warnings += _uneven_days(sums_by(days, counts), sums_by(days, expected))
    # On a clock that runs at the fitted rate, Poisson arrivals have gaps with a cv of 1.
    knots = np.clip(np.append(clock, clock[-1] + 1), start, end)
    warnings += not_poisson(np.diff(np.interp(hours, knots, np.append(0, expected.cumsum()))))

    tail = (1 - confidence) / 2
    lows = np.nan_to_num(stats.gamma.ppf(tail, totals)).tolist()
    limits = zip(lows, stats.gamma.isf(tail, totals + 1).tolist(), observed.tolist(), strict=True)
    return HourlyRates(
        first_hour=0 if repeats else first,
        repeats=repeats,
        counts=totals.astype(int).tolist(),
        hours_observed=observed.tolist(),
        per_hour=rates.tolist(),
        intervals=[(low / time, high / time) if time else None for low, high, time in limits],
        p_constant=_p_value(totals, observed * totals.sum() / observed.sum()),
        warnings=warnings,
    )


def sums_by(groups: NDArray[np.int64], amounts: Array, size: int = 0) -> Array:
    return np.bincount(groups, amounts, size).astype(float)


def observed_window(hours: Array) -> tuple[float, float]:
    """When observation began and ended: on the hour, unless the silence is too long."""
    near = min(20, len(hours) - 1)
    first_gap = (hours[near] - hours[0]) / near or np.inf
    last_gap = (hours[-1] - hours[-1 - near]) / near or np.inf
    start, end = float(floor(hours[0])), float(ceil(hours[-1]))
    if hours[0] - start > _PLAUSIBLE_GAPS * first_gap:
        start = hours[0] - first_gap
    if end - hours[-1] > _PLAUSIBLE_GAPS * last_gap:
        end = hours[-1] + last_gap
    return start, end


def _p_value(counts: Array, expected: Array) -> float | None:
    """Pearson's test, with neighbours joined until each group expects about five."""
    groups = np.floor((np.cumsum(expected) - expected / 2) / 5).astype(int)
    groups = np.minimum(groups, max(int(expected.sum() / 5) - 1, 0))
    counts, expected = sums_by(groups, counts), sums_by(groups, expected)
    used = expected > 0
    if used.sum() < 2:
        return None
    statistic = ((counts - expected)[used] ** 2 / expected[used]).sum()
    return float(stats.chi2.sf(statistic, used.sum() - 1))


def _uneven_days(counts: Array, expected: Array) -> list[str]:
    p_value = _p_value(counts, expected)
    if p_value is None or p_value > ALARM:
        return []
    return [
        "the days differ by more than chance, so these rates give days that are too alike; "
        "try --cycle week or --cycle none"
    ]


def not_poisson(gaps: Array) -> list[str]:
    cv = gaps.std() / gaps.mean()
    # Its standard error is 1 / √n. A small excess also comes from rounded timestamps.
    if not abs(cv - 1) > max(4 / np.sqrt(len(gaps)), 0.15):
        return []
    manner = "more regular (appointments?)" if cv < 1 else "more bunched (batches?)"
    return [
        f"within the hours, the arrivals are {manner} than those of a Poisson process: "
        f"their gaps have a cv of {cv:.2g}, not 1"
    ]
