"""A draft's arrivals: gaps from one distribution, or a rate for each hour if that matters."""

from dataclasses import dataclass, field

import numpy as np
from scipy import stats

from nextevent_analysis.drafting.durations import Fitter, doubts_of
from nextevent_analysis.drafting.timeline import Timeline
from nextevent_analysis.drafting.visits import DAY, WEEK, Codes, Floats, Mask
from nextevent_analysis.fitting import Choice
from nextevent_analysis.fitting.arrival_fit import gaps_report
from nextevent_analysis.fitting.arrivals import BUSY_DAY, not_poisson, observed_window, sums_by
from nextevent_analysis.fitting.diagnostics import ALARM
from nextevent_analysis.fitting.snippet import rounded
from nextevent_analysis.fitting.stamps import Stamps

_FEWEST_FOR_HOURS = 30
_FEWEST_REPEATS = 10  # degrees of freedom, for the hours' scatter to be judged from the log


@dataclass
class Arrivals:
    gap: Choice
    batch: Choice | None = None
    remarks: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    @property
    def is_hourly(self) -> bool:
        return self.gap.family == "poisson_process"


def windows_of(times: Floats, timeline: Timeline) -> Floats:
    """When each run's arrivals were watched for: a start and an end, in hours from time 0."""
    windows = np.zeros((timeline.runs, 2))
    for run, own in enumerate(_by_run(times, timeline)):
        if len(own) > 1:
            windows[run] = observed_window(own + 1e-9)
    return windows


def draft_arrivals(
    times: Floats, windows: Floats, timeline: Timeline, fitter: Fitter, are_starts: bool
) -> Arrivals:
    """From sorted times. `are_starts` if they are starts of service, which a queue has smoothed."""
    batch = None
    distinct, sizes = np.unique(times, return_counts=True)
    if not are_starts and _has_batches(distinct, sizes, timeline):
        values, weights = np.unique(sizes, return_counts=True)
        batch = Choice("discrete", {"values": values.tolist(), "weights": weights.tolist()})
        times = distinct
    runs = _by_run(times, timeline)
    found = None
    if timeline.shows_hours and len(times) >= _FEWEST_FOR_HOURS:
        found = _hourly(runs, windows, timeline)
    found = found or _steady(runs, windows, timeline, fitter, are_starts)
    if batch:
        found.batch = batch
        found.remarks.append("Cases with the same time of arrival come as a batch.")
    return found


def _by_run(times: Floats, timeline: Timeline) -> list[Floats]:
    starts = np.arange(timeline.runs) * timeline.period
    parts = np.split(times, np.searchsorted(times, starts[1:]))
    return [
        (part - start - timeline.zero) / timeline.hour
        for part, start in zip(parts, starts, strict=True)
    ]


def _has_batches(distinct: Floats, sizes: Codes, timeline: Timeline) -> bool:
    """Whether there are far more ties than the clock's rounding would make."""
    if len(distinct) < 5:
        return False
    tied = int((sizes > 1).sum())
    # For Poisson arrivals, a tie is less likely than an arrival in the next step.
    next_step = int((np.diff(distinct) < 1.5 * timeline.step).sum())
    return tied > 0.02 * len(distinct) and tied > 2 * next_step + 4 * np.sqrt(next_step + 1)


def _steady(
    runs: list[Floats], windows: Floats, timeline: Timeline, fitter: Fitter, are_starts: bool
) -> Arrivals:
    gaps = np.concatenate([np.diff(own) for own in runs]) * timeline.hour
    count = sum(map(len, runs))
    if are_starts or len(gaps) < 5 or not gaps.any():
        watched = max(float(np.ptp(windows, axis=1).sum()) * timeline.hour, timeline.step)
        mean = gaps.mean() if len(gaps) >= 5 and gaps.any() else watched / count
        remark = f"taken as Poisson, at the mean rate of the {count:,} seen"
        return Arrivals(Choice("exponential", {"mean": rounded(mean, 6)}, remark))
    times = np.append(0.0, np.cumsum(gaps))
    if timeline.step:
        times = (times / timeline.step).round() * timeline.step
    stamps = Stamps.of(times)
    report = gaps_report(stamps, fitter.report, False, np.random.default_rng(1))
    doubts = report.warnings if stamps.hides_gaps else doubts_of(report, "gaps between arrivals")
    return Arrivals(report.choice, remarks=["The rate does not change by the hour."], doubts=doubts)


def _hourly(runs: list[Floats], windows: Floats, timeline: Timeline) -> Arrivals | None:
    """None if one rate will do."""
    clock = np.arange(timeline.hours)
    counts = np.array(
        [
            np.bincount(np.clip(own + 1e-9, 0, clock[-1]).astype(int), minlength=len(clock))
            for own in runs
        ],
        float,
    )
    exposure = np.clip(
        np.minimum(clock + 1, windows[:, 1:]) - np.maximum(clock, windows[:, :1]), 0, 1
    )
    remarks, cycle = [], timeline.cycle
    if cycle and _weekdays_differ(counts, exposure):
        cycle = WEEK
    slots = clock % cycle if cycle else clock
    if cycle and (closed := _closed_days(counts, exposure, slots)).any():
        exposure[closed] = 0
        remarks.append(f"{closed.sum() / DAY:.0f} days with no arrivals were left out as holidays.")
    totals, watched = (sums_by(slots, part.sum(axis=0), cycle or 0) for part in (counts, exposure))
    rates = _ratio(totals, watched)
    scatter, freedom = _pearson(counts, rates[slots] * exposure, (rates > 0).sum())
    if not _varies(
        totals, watched, scatter if freedom >= _FEWEST_REPEATS else _bunching(runs), freedom
    ):
        return None
    if cycle == WEEK:
        rates = _as_day_times_hour(totals, watched, max(scatter, 1.0))
    expected = rates[slots] * exposure
    doubts = _shape_doubts(runs, expected, timeline)
    if (
        freedom >= _FEWEST_REPEATS
        and scatter > 1.2
        and stats.chi2.sf(scatter * freedom, freedom) < ALARM
    ):
        doubts.append(
            f"the same hour's count varies from day to day {scatter:.2g} times as much as in the "
            "draft, which has no busy and quiet days"
        )
    if not cycle:
        # The draft starts on the hour, which the log may not.
        first = np.flatnonzero(watched)[0]
        rates[first] = totals[first] / timeline.runs
        rates = np.trim_zeros(rates, "b")
    when = {None: "hour in turn", DAY: "hour of the day", WEEK: "hour of the week"}[cycle]
    arguments = {
        "rates": [rounded(rate / timeline.hour, 4) for rate in rates.tolist()],
        "durations": rounded(timeline.hour, 15),
        "repeat": bool(cycle),
    }
    spread = f"from {rates.min():.3g} to {rates.max():.3g} an hour"
    remarks.insert(0, f"Poisson arrivals, with a rate for each {when}: {spread}.")
    return Arrivals(Choice("poisson_process", arguments), None, remarks, doubts)


def _ratio(counts: Floats, exposure: Floats) -> Floats:
    return np.divide(counts, exposure, out=np.zeros(counts.shape), where=exposure > 0)


def _pearson(counts: Floats, expected: Floats, fitted: int) -> tuple[float, int]:
    """How many times a Poisson count's variance the counts have, and the degrees of freedom."""
    used = expected > 0
    freedom = int(used.sum() - fitted)
    total = float(((counts - expected)[used] ** 2 / expected[used]).sum())
    return total / max(freedom, 1), freedom


def _varies(totals: Floats, watched: Floats, scatter: float, freedom: int) -> bool:
    """Bunched arrivals make the hours differ too, so the test allows for their scatter."""
    between, slots = _pearson(totals, watched * totals.sum() / watched.sum(), 1)
    ratio = between / max(scatter, 1.0)
    return slots > 0 and bool(
        stats.f.sf(ratio, slots, freedom if freedom >= _FEWEST_REPEATS else 1e6) < ALARM
    )


def _bunching(runs: list[Floats]) -> float:
    """The gaps' squared cv, within blocks too short for the rate to change much."""
    gaps = np.concatenate([np.diff(own) for own in runs])
    blocks = gaps[: len(gaps) // 15 * 15].reshape(-1, 15)
    blocks = blocks[blocks.any(axis=1)]
    return (
        float((blocks.var(axis=1, ddof=1) / blocks.mean(axis=1) ** 2).mean())
        if len(blocks)
        else 1.0
    )


def _by_day(hourly: Floats) -> Floats:
    padded = np.pad(hourly, ((0, 0), (0, -hourly.shape[1] % DAY)))
    return np.asarray(padded.reshape(len(hourly), -1, DAY).sum(axis=2))


def _weekdays_differ(counts: Floats, exposure: Floats) -> bool:
    hours = np.arange(counts.shape[1]) % DAY
    usual = _ratio(sums_by(hours, counts.sum(axis=0)), sums_by(hours, exposure.sum(axis=0)))
    daily, expected = _by_day(counts), _by_day(usual[hours] * exposure)
    weekdays = np.arange(daily.shape[1]) % 7
    totals, due = (sums_by(weekdays, part.sum(axis=0), 7) for part in (daily, expected))
    if not due.all():
        return False
    scatter, freedom = _pearson(daily, (totals / due)[weekdays] * expected, (totals > 0).sum())
    is_closed = (totals == 0) & (due >= BUSY_DAY)
    if freedom < 5 or is_closed.any():
        return bool(is_closed.any())
    between = _pearson(totals, due, 1)[0]
    return bool(stats.f.sf(between / max(scatter, 1.0), 6, freedom) < ALARM)


def _closed_days(counts: Floats, exposure: Floats, slots: Codes) -> Mask:
    """The hours of days that had no arrivals where many were due."""
    usual = _ratio(sums_by(slots, counts.sum(axis=0)), sums_by(slots, exposure.sum(axis=0)))
    is_closed = (_by_day(counts) == 0) & (_by_day(usual[slots] * exposure) >= BUSY_DAY)
    return np.repeat(is_closed, DAY, axis=1)[:, : counts.shape[1]]


def _as_day_times_hour(totals: Floats, watched: Floats, scatter: float) -> Floats:
    """One daily profile with a factor for each day, if it fits. Noisy rates would add queues."""
    counts, exposure = totals.reshape(7, DAY), watched.reshape(7, DAY)
    days = np.ones(7)
    for _ in range(20):
        hours = _ratio(counts.sum(axis=0), days @ exposure)
        days = _ratio(counts.sum(axis=1), exposure @ hours)
    smooth = np.outer(days, hours).ravel()
    misfit, freedom = _pearson(totals, smooth * watched, (days > 0).sum() + (hours > 0).sum() - 1)
    fits = freedom < 1 or stats.chi2.sf(misfit * freedom / scatter, freedom) > ALARM
    return smooth if fits else _ratio(totals, watched)


def _shape_doubts(runs: list[Floats], expected: Floats, timeline: Timeline) -> list[str]:
    """On a clock that runs at the fitted rate, Poisson arrivals have gaps with a cv of 1."""
    random, gaps = np.random.default_rng(1), []
    for own, due in zip(runs, expected, strict=True):
        scattered = np.sort(own + timeline.step / timeline.hour * random.random(len(own)))
        gaps.append(
            np.diff(np.interp(scattered, np.arange(len(due) + 1), np.append(0, due.cumsum())))
        )
    return not_poisson(np.concatenate(gaps))
