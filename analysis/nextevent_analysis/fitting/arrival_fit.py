"""From times of arrival to a distribution of gaps, or to a rate for each hour."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from nextevent_analysis.fitting.arrivals import HourlyRates, hourly_rates
from nextevent_analysis.fitting.ranking import FitReport
from nextevent_analysis.fitting.sample import Array
from nextevent_analysis.fitting.snippet import Choice, rounded
from nextevent_analysis.fitting.stamps import Stamps, allowing_for_rounding

PROCESS = "poisson_process"
WEEK = 168


@dataclass(frozen=True)
class Clock:
    unit: str
    units_per_hour: float
    cycle: int | None = 24  # hours, after which the rates repeat


@dataclass(frozen=True)
class ArrivalFit:
    report: FitReport  # of the gaps; its choice may be the hourly rates
    rates: HourlyRates | None
    step: float  # of the stamps, where the gaps were restored from it


def fit_arrivals(
    times: Array,
    clock: Clock,
    fit_gaps: Callable[[Array], FitReport],
    families: Sequence[str] = (),
    confidence: float = 0.95,
    seed: int = 1,
    among: Array | None = None,
) -> ArrivalFit:
    """From sorted times. `among` has those of the whole log, if these are only one group's."""
    stamps, random = Stamps.of(times), np.random.default_rng(seed)
    report = gaps_report(stamps, fit_gaps, bool(set(families) - {PROCESS}), random)
    step = stamps.step if stamps.has_ties else 0.0
    hours = (times if among is None else among) / clock.units_per_hour
    is_dates = abs((hours / 24).round() * 24 - hours).max() < 1e-6
    is_coarse = step > 1.001 * clock.units_per_hour
    if is_dates and PROCESS in families:
        warning = "the timestamps have no time of day, so there are no hourly rates"
        report = replace(report, warnings=[*report.warnings, warning])
    if is_dates or (is_coarse and PROCESS not in families):
        return ArrivalFit(report, None, step)
    own = (times if is_coarse else stamps.scattered(random)) / clock.units_per_hour
    rates = hourly_rates(own, clock.cycle, confidence, None if among is None else hours)
    return ArrivalFit(_with_rates(report, rates, clock, families), rates, step)


def gaps_report(
    stamps: Stamps,
    fit_gaps: Callable[[Array], FitReport],
    is_forced: bool,
    random: np.random.Generator,
) -> FitReport:
    gaps = stamps.restored_gaps(random)
    report, mean = fit_gaps(gaps), rounded(float(gaps.mean()), 6)
    if stamps.hides_gaps:
        remark = f"count over span: stamps rounded to {stamps.step:.6g} do not show the gaps"
        choice = report.choice if is_forced else Choice("exponential", {"mean": mean}, remark)
        return replace(report, choice=choice, warnings=stamps.count_warnings())
    if stamps.is_regular and not is_forced:
        remark = f"the gaps differ only as stamps rounded to {stamps.step:.6g} make them"
        return replace(report, choice=Choice("constant", {"value": mean}, remark), warnings=[])
    return report if stamps.has_ties else allowing_for_rounding(report, stamps.step)


def _with_rates(
    report: FitReport, rates: HourlyRates, clock: Clock, families: Sequence[str]
) -> FitReport:
    """Prefer the hourly rates to the gaps' distribution, if they vary."""
    is_asked = PROCESS in families
    if not (is_asked or rates.varies):
        return report
    varies = "the arrival rate varies by the hour, so no one distribution of gaps will do"
    if families and not is_asked:
        return replace(report, warnings=[varies, *report.warnings])
    start = f"{rates.first_hour % 24:02}:00"
    if not rates.repeats or clock.cycle == WEEK:
        start += " of the first day"
    remark = f"times are in {clock.unit}; time 0 is {start}"
    # What is wrong with the gaps no longer matters, as the snippet does not use them.
    warnings = rates.warnings
    if not is_asked:
        warnings = [f"{varies}; the snippet gives a {PROCESS}", *warnings]
    return replace(report, choice=rates.choice(clock.units_per_hour, remark), warnings=warnings)
