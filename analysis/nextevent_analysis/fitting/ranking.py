"""Fit every family that applies, rank the fits, and choose what the spec should use."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf, isfinite, log
from typing import Any, Literal
from zlib import crc32

import numpy as np

from nextevent_analysis.fitting import likelihood
from nextevent_analysis.fitting.candidates import (
    CONTINUOUS,
    DISCRETE,
    Candidate,
    Forms,
    Law,
    continuous_candidates,
)
from nextevent_analysis.fitting.diagnostics import ALARM, FEW_VALUES, order_warnings, summarize
from nextevent_analysis.fitting.estimators import FARTHEST_BOUND, NotApplicable, Parameters
from nextevent_analysis.fitting.goodness import LARGEST_RESAMPLE, Goodness, bootstrap
from nextevent_analysis.fitting.sample import Array, Sample
from nextevent_analysis.fitting.snippet import Choice, empirical, rounded, significant_digits
from nextevent_runtime.errors import NexteventError, UsageError
from nextevent_runtime.program.console import suggestion

Kind = Literal["durations", "counts"]

_COUNT_FAMILIES = [candidate.family for candidate in DISCRETE]
FITTED_FAMILIES = (*(c.family for c in CONTINUOUS), *_COUNT_FAMILIES, "empirical")
FEWEST_VALUES = 5
MOST_VALUES = 2_000_000
_STRETCH = 1000
FEWEST_RESAMPLES = 199  # any fewer, and no p-value could reach ALARM
RIVAL_MARGIN = 10  # a criterion this much higher is strong evidence against a family
_MOST_LEVELS = 5  # with no more distinct values, a curve says less than a tally
_MANY_LEVELS = 15
_LONG_GEOMETRIC_MEAN = 25


@dataclass(frozen=True)
class Fit:
    family: str
    arguments: dict[str, Any]  # as a spec takes them
    intervals: dict[str, tuple[float, float]]
    log_likelihood: float
    aic: float
    bic: float
    tests: dict[str, Goodness]
    law: Law  # pdf, cdf and ppf, for plots

    @property
    def rejected(self) -> bool:
        return any(test.p_value <= ALARM for test in self.tests.values())


@dataclass(frozen=True)
class FitReport:
    values: Array  # in the order given
    kind: Kind
    resolution: float  # the rounding that was allowed for, or 0
    summary: dict[str, float | None]
    fits: list[Fit]  # the best first
    not_fitted: dict[str, str]  # the reason for each family
    choice: Choice
    warnings: list[str]


@dataclass(frozen=True)
class _Settings:
    forms: Forms
    families: Sequence[str]
    criterion: str
    confidence: float
    resamples: int
    seed: int


def fit(
    values: Array,
    forms: Forms,
    kind: Kind | None = None,
    families: Sequence[str] = (),
    criterion: Literal["bic", "aic"] = "bic",
    confidence: float = 0.95,
    resamples: int = FEWEST_RESAMPLES,
    seed: int = 1,
) -> FitReport:
    """Without a kind, whole numbers are counts, unless they behave like rounded durations."""
    values = np.asarray(values, float)
    settings = _Settings(forms, families, criterion, confidence, resamples, seed)
    _check(values, settings)
    if len(values) > MOST_VALUES:
        return _of_very_many(values, kind, settings)
    whole = bool((values == np.round(values)).all() and np.abs(values).max() < 2**50)
    named = set(families) - {"empirical"}
    if kind is None and named:
        kind = "counts" if named <= set(_COUNT_FAMILIES) else "durations"
    if kind == "counts" and not whole:
        odd = values[np.argmax(values != np.round(values))]
        raise NexteventError(f"counts are whole numbers below 10^15, and {odd:g} is not")

    # The search passes through impossible parameters, which get the worst likelihood.
    with np.errstate(all="ignore"):
        report = _report(values, kind or ("counts" if whole else "durations"), settings)
        if kind is None and whole and _may_be_durations(report):
            other = _report(values, "durations", settings)
            if other.choice.family not in ("empirical", "discrete"):
                note = (
                    "the values are whole numbers, but behave like rounded durations and "
                    "were fitted as such; if they are counts, give --kind counts"
                )
                report = replace(other, warnings=[note, *other.warnings])
    return replace(report, warnings=_data_warnings(values) + report.warnings)


def _of_very_many(values: Array, kind: Kind | None, settings: _Settings) -> FitReport:
    """Evenly spaced ranks have the distribution of all the values, and take bounded memory."""
    stride = -(-2 * len(values) // MOST_VALUES)
    thinned = np.sort(values)[stride // 2 :: stride].copy()
    np.random.default_rng(settings.seed).shuffle(thinned)
    report = fit(thinned, kind=kind, **vars(settings))
    # Stretches from all over show both correlation and drift.
    stretches = values[: len(values) // _STRETCH * _STRETCH].reshape(-1, _STRETCH)[::stride].ravel()
    note = (
        f"the families were fitted and tested on {len(thinned):,} evenly spaced ranks of the "
        f"{len(values):,} values, so the intervals are wider than they need be"
    )
    shuffled = _data_warnings(thinned)
    warnings = [
        note,
        *_data_warnings(stretches),
        *(w for w in report.warnings if w not in shuffled),
    ]
    exact = {
        "mean": values.mean(),
        "sd": values.std(ddof=1),
        "min": values.min(),
        "max": values.max(),
    }
    summary = report.summary | {name: float(value) for name, value in exact.items()}
    summary["lag1_correlation"] = summarize(stretches)["lag1_correlation"]
    return replace(report, values=values, summary=summary, warnings=warnings)


def _check(values: Array, settings: _Settings) -> None:
    for family in settings.families:
        if family not in FITTED_FAMILIES:
            advice = suggestion(family, list(FITTED_FAMILIES))
            raise UsageError(f"'{family}' is not a family that can be fitted; {advice}")
    if not 0 < settings.confidence < 1:
        raise UsageError("the confidence lies between 0 and 1, such as 0.95")
    if settings.resamples < FEWEST_RESAMPLES or settings.seed < 0:
        raise UsageError(f"give at least {FEWEST_RESAMPLES} resamples, and a seed ≥ 0")
    if len(values) < FEWEST_VALUES:
        raise NexteventError(
            f"a fit needs at least {FEWEST_VALUES} values, and there are {len(values)}"
        )
    size = np.abs(values).max()
    if not (size == 0 or 1e-100 < size < 1e100):
        raise NexteventError(f"values of size {size:g} cannot be fitted; change their unit")


def _data_warnings(values: Array) -> list[str]:
    warnings = order_warnings(values)
    if len(values) < FEW_VALUES:
        warnings.append(f"{len(values)} values are too few to tell the families apart")
    if 0 < (negative := int((values < 0).sum())) <= len(values) / 20:
        warnings.append(
            f"{negative} of the values are negative (the least is {values.min():g}), "
            "which rules out most families; a duration cannot be"
        )
    return warnings


def _may_be_durations(report: FitReport) -> bool:
    mean = float(report.values.mean())
    if report.choice.family == "geometric":
        return mean > _LONG_GEOMETRIC_MEAN
    # Small counts that fit nothing are well served by their tally, which keeps them whole.
    is_fine = mean > _MANY_LEVELS / 2 and len(np.unique(report.values)) > _MANY_LEVELS
    return is_fine and report.choice.family in ("empirical", "discrete")


def _report(values: Array, kind: Kind, settings: _Settings) -> FitReport:
    counts = kind == "counts"
    summary = summarize(values)
    if np.ptp(values) <= 1e-11 * np.abs(values).max():
        value = round(values[0]) if counts else rounded(values[0], 11)
        warning = f"every value is {value}, so there is nothing to fit"
        constant = Choice("constant", {"value": value})
        return FitReport(values, kind, 0.0, summary, [], {}, constant, [warning])

    sample = Sample(np.sort(values)) if counts else Sample.measured(values)
    named = [family for family in settings.families if family != "empirical"]
    fits, not_fitted = _fit_each(sample, counts, named, settings)
    if named and not fits:
        reasons = "; ".join(f"{family}: {why}" for family, why in not_fitted.items())
        raise NexteventError(f"no family that was asked for can be fitted ({reasons})")
    best, warnings = _choose(fits, sample, counts, settings)
    choice = Choice(best.family, best.arguments) if best else empirical(values, counts)
    return FitReport(values, kind, sample.step, summary, fits, not_fitted, choice, warnings)


def _fit_each(
    sample: Sample, counts: bool, named: list[str], settings: _Settings
) -> tuple[list[Fit], dict[str, str]]:
    fits, reasons = (
        [],
        dict.fromkeys(named, f"it is not for {'counts' if counts else 'durations'}"),
    )
    candidates = DISCRETE if counts else continuous_candidates(sample)
    for candidate in (candidate.completed(settings.forms) for candidate in candidates):
        if named and candidate.family not in named:
            continue
        try:
            parameters = likelihood.maximize(candidate, sample)
            if not named:
                _check_distinct(candidate, parameters, sample)
            fits.append(_assess(candidate, parameters, sample, settings))
        except NotApplicable as reason:
            reasons[candidate.family] = str(reason)
    best_of: dict[str, Fit] = {}
    for found in sorted(fits, key=lambda found: getattr(found, settings.criterion)):
        best_of.setdefault(found.family, found)
        reasons.pop(found.family, None)
    return list(best_of.values()), reasons


def _check_distinct(candidate: Candidate, parameters: Parameters, sample: Sample) -> None:
    """A fit that has turned into another family would only repeat that one."""
    if candidate.family == "erlang" and parameters[0] == 1:
        raise NotApplicable("with k = 1 it is the exponential")
    if candidate.family == "beta" and "max" in candidate.names:
        beyond = (parameters[-1] - sample.values[-1]) / np.ptp(sample.values)
        if beyond > FARTHEST_BOUND / 2:
            raise NotApplicable("the data show no upper bound, and without one it is a gamma")


def _assess(
    candidate: Candidate, parameters: Parameters, sample: Sample, settings: _Settings
) -> Fit:
    log_likelihood = likelihood.log_likelihood(candidate, parameters, sample)
    law, n = candidate.law(parameters), len(sample.values)
    if log_likelihood == -inf:
        raise NotApplicable("some values are out of its reach")
    if not all(map(isfinite, law.moments())):
        raise NotApplicable("its mean or its spread would be infinite")
    # A stream for each family, so that leaving one out changes no other's p-values.
    random = np.random.default_rng([settings.seed, crc32(candidate.family.encode())])
    tests, resampled = bootstrap(candidate, parameters, sample, settings.resamples, random)
    intervals = likelihood.intervals(
        candidate, parameters, sample, resampled, min(n, LARGEST_RESAMPLE), settings.confidence
    )
    digits = significant_digits(sample.values)
    arguments = {
        name: round(value)
        if role == "integer" or (role == "bound" and law.is_discrete)
        else rounded(value, digits)
        for name, role, value in zip(candidate.names, candidate.roles, parameters, strict=True)
    }
    free = len(parameters) + candidate.hidden_choices
    return Fit(
        candidate.family,
        arguments | candidate.fixed,
        dict(zip(candidate.names, intervals, strict=True)),
        log_likelihood,
        aic=2 * free - 2 * log_likelihood,
        bic=log(n) * free - 2 * log_likelihood,
        tests=tests,
        law=law,
    )


def _choose(
    fits: list[Fit], sample: Sample, counts: bool, settings: _Settings
) -> tuple[Fit | None, list[str]]:
    """The fit for the spec, or None for the empirical distribution."""
    if list(settings.families) == ["empirical"] or not fits:
        return None, []
    best, levels = fits[0], len(sample.tally[0])
    is_forced = bool(settings.families) and "empirical" not in settings.families
    if not (counts or is_forced) and levels <= min(_MOST_LEVELS, len(sample.values) / 4):
        return None, [
            f"there are only {levels} different values, so the snippet gives their "
            "empirical distribution"
        ]
    limit = getattr(best, settings.criterion) + RIVAL_MARGIN
    for found in fits:
        if not found.rejected and getattr(found, settings.criterion) <= limit:
            passed_over = f"{best.family} ranks first but fails a test, so the snippet gives"
            return found, [] if found is best else [f"{passed_over} {found.family}"]
    distance = best.tests["kolmogorov_smirnov"].statistic
    verdict = (
        f"even the best, {best.family}, is rejected, and its distribution function "
        f"is off by up to {distance:.2g}"
    )
    if is_forced:
        return best, [f"no family that was asked for fits the data: {verdict}"]
    return None, [
        f"no family fits the data: {verdict}; the snippet gives the empirical "
        f"distribution, unless you give --family {best.family}"
    ]
