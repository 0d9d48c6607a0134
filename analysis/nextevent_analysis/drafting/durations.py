"""Distributions for a draft: of lengths of time that were seen whole, and of patience."""

from dataclasses import dataclass, replace
from math import exp, log

import numpy as np
from scipy import optimize, stats

from nextevent_analysis.drafting.visits import Floats
from nextevent_analysis.fitting import (
    FEWEST_VALUES,
    Choice,
    FitReport,
    allowing_for_rounding,
    empirical,
    fit,
    restored_durations,
)
from nextevent_analysis.fitting.candidates import Forms
from nextevent_analysis.fitting.diagnostics import ALARM, CORRELATED, DRIFTING, FEW_VALUES
from nextevent_analysis.fitting.snippet import rounded

_FAMILIES = ("exponential", "gamma", "weibull", "lognormal", "normal", "uniform", "triangular")
_SLICES = 200
# A large sample rejects a family for a misfit that no queue would feel.
_NEAR_DISTANCE, _NEAR_MEAN, _NEAR_SD = 0.02, 0.005, 0.05


@dataclass(frozen=True)
class Fitter:
    forms: Forms
    noise: float  # of the arithmetic on times

    def report(self, values: Floats) -> FitReport:
        if len(values) < FEWEST_VALUES:
            few = replace(empirical(values, False), remark=f"only {len(values)} seen")
            return FitReport(values, "durations", 0.0, {}, [], {}, few, [])
        report = fit(values, self.forms, "durations", [*_FAMILIES, "empirical"])
        return replace(report, choice=_choice(report))

    def durations(self, values: Floats, what: str) -> tuple[Choice, list[str]]:
        """From differences of stamps, in the order of time; and what the distribution misses."""
        values = np.maximum(values.round(-int(np.ceil(np.log10(self.noise)))), 0)
        values, step = restored_durations(values, np.random.default_rng(1))
        report = self.report(values)
        return report.choice, doubts_of(
            allowing_for_rounding(report, step or report.resolution), what
        )


def _choice(report: FitReport) -> Choice:
    values, choice = report.values, report.choice
    seen = f"{len(values):,} seen, with a mean of {values.mean():.4g}"
    if choice.family in ("empirical", "discrete"):
        for found in report.fits[:1]:
            mean, sd = found.law.moments()
            test = found.tests.get("kolmogorov_smirnov")
            is_near = (
                abs(mean / values.mean() - 1) < _NEAR_MEAN and abs(sd / values.std() - 1) < _NEAR_SD
            )
            if test and test.statistic < _NEAR_DISTANCE and is_near:
                return Choice(found.family, found.arguments, seen)
        brief = empirical(values, False, _SLICES)
        keeps_spread = (
            brief.family != "empirical" or np.std(brief.arguments["values"]) > 0.98 * values.std()
        )
        choice = brief if keeps_spread else choice
        return replace(choice, remark=f"no family fits, so {choice.remark}")
    return replace(choice, remark=seen)


def doubts_of(report: FitReport, what: str) -> list[str]:
    if any(warning.startswith(DRIFTING) for warning in report.warnings):
        means = ", ".join(f"{part.mean():.3g}" for part in np.array_split(report.values, 4))
        return [f"{what} change over the log (the means of its quarters are {means})"]
    if any(warning.startswith(CORRELATED) for warning in report.warnings):
        return [f"successive {what} are correlated, and the draft draws them independently"]
    if len(report.values) < FEW_VALUES:
        return [f"only {len(report.values)} {what} were seen"]
    return []


def patience(gave_up: Floats, served: Floats, step: float) -> Choice:
    """From the waits of both. Those who were served would have waited longer, which counts."""
    seen = f"from {len(gave_up):,} who gave up, and the waits of those who did not"
    typical = float(gave_up.mean())
    is_fixed = np.ptp(gave_up) <= max(1e-6 * typical, 1.001 * step if typical > 3 * step else 0)
    if is_fixed and not (served > gave_up.max() * (1 + 1e-6)).any() and len(gave_up) > 1:
        return Choice("constant", {"value": rounded(typical, 6)}, seen)
    waits = np.append(gave_up, served[served > 0])
    mean = float(waits.sum()) / len(gave_up)
    # A rounded 0 stands for a short wait, whose length would decide the shape.
    if len(gave_up) >= FEW_VALUES and (gave_up > 0).mean() > 0.9:
        size = waits.max()
        scaled = np.maximum(waits, step / 3 or 1e-6 * typical) / size
        log_sum = np.log(scaled[: len(gave_up)]).sum()

        def loss(log_shape: float) -> float:
            """Of a Weibull, at its best scale."""
            shape = exp(log_shape)
            total = log((scaled**shape).sum())
            return float(len(gave_up) * (total - log_shape) - (shape - 1) * log_sum)

        best = optimize.minimize_scalar(loss, bounds=(log(0.2), log(50)), method="bounded")
        if 2 * (loss(0.0) - best.fun) > stats.chi2.isf(ALARM, 1):
            shape = exp(best.x)
            scale = size * ((scaled**shape).sum() / len(gave_up)) ** (1 / shape)
            return Choice("weibull", {"shape": rounded(shape, 6), "scale": rounded(scale, 6)}, seen)
    return Choice("exponential", {"mean": rounded(mean, 6)}, seen)


def patience_by_count(offered: Floats, lost: int) -> Choice | None:
    """The exponential under which so many would give up, given the waits that all faced."""
    offered = offered[offered > 0]
    if len(offered) <= lost:
        return None

    def excess(log_mean: float) -> float:
        return float(-np.expm1(-offered / exp(log_mean)).sum()) - lost

    mean = exp(optimize.brentq(excess, log(offered.min()) - 10, log(offered.sum()) + 10))
    remark = f"the log does not say when the {lost:,} gave up, so this only matches their number"
    return Choice("exponential", {"mean": rounded(mean, 6)}, remark)
