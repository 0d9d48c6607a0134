"""`fit`: from a table's column to its fits, for the command and for Python."""

from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from nextevent.fit_input import CYCLE_HOURS, Reading, Settings
from nextevent_analysis.fitting import (
    FEWEST_VALUES,
    PROCESS,
    Choice,
    Clock,
    Fit,
    FitReport,
    HourlyRates,
    allowing_for_rounding,
    common_family,
    empirical,
    entry,
    fit,
    fit_arrivals,
    identifier,
    restored_durations,
    snippet,
    table_snippet,
)
from nextevent_analysis.fitting.sample import Array
from nextevent_compiler.data import SECONDS_IN, identifiers
from nextevent_compiler.ir.families import FORMS
from nextevent_runtime.errors import NexteventError, UsageError

# A table with one of these keys would be taken for a parameter's long form.
_PARAMETER_KEYS = ("default", "min", "max", "type", "description", "file", "column")


@dataclass(frozen=True)
class Fitted:
    """One column, or one group of its rows."""

    answer: dict[str, Any]  # as JSON has it
    report: FitReport | None  # None for a group that is too small
    rates: HourlyRates | None
    choice: Choice


def fit_reading(reading: Reading, settings: Settings) -> tuple[dict[str, Any], dict[str, Fitted]]:
    """The whole answer, and each group's part of it. Without groups, the one part has no label."""
    if reading.groups:
        return _fit_groups(reading, settings)
    whole = _fit_values(reading, reading.values, settings, _name(reading, settings), "")
    return whole.answer, {"": whole}


def _fit_groups(reading: Reading, settings: Settings) -> tuple[dict[str, Any], dict[str, Fitted]]:
    assert reading.groups is not None
    name, by, labels = _name(reading, settings), reading.groups.name, reading.groups.labels
    (state,) = identifiers([by], "group", [name])
    states = identifiers(labels, state, [name, state, f"{state}_mix", *_PARAMETER_KEYS])
    parts = [reading.values[reading.groups.values == code] for code in range(len(labels))]
    if reading.kind is None and not settings.families:
        # Whole numbers are counts in every group or in none, and the largest group decides.
        kind = "durations"
        if (reading.values % 1 == 0).all():
            largest = max(parts, key=len)
            sample = largest if len(largest) >= FEWEST_VALUES else reading.values
            kind = _fit_values(reading, sample, settings, name, "").answer["kind"]
        reading = replace(reading, kind=kind)
    fitted = {
        label: _fit_values(reading, values, settings, f"{name}_{own}", label)
        for label, own, values in zip(labels, states, parts, strict=True)
    }
    if reading.kind == "timestamps":
        pairs = zip(states, fitted.values(), strict=True)
        lines = [
            line
            for own, one in pairs
            for line in entry(f"{name}_{own}", _with_unit(one.choice, reading))
        ]
        text = "\n".join(["distributions:", *lines])
    else:
        reports = [one.report for one in fitted.values() if one.report]
        if len(reports) == len(fitted) and (shared := common_family(reports, settings.criterion)):
            for (label, one), own, found in zip(fitted.items(), states, shared, strict=True):
                fitted[label] = _choosing(
                    one, Choice(found.family, found.arguments), f"{name}_{own}", reading
                )
        choices = {own: one.choice for own, one in zip(states, fitted.values(), strict=True)}
        remark = f"times are in {reading.time_unit}" if reading.time_unit else ""
        text = table_snippet(name, state, choices, [len(part) for part in parts], remark)
    answer = _heading(reading, settings, sum(one.answer["n"] for one in fitted.values()))
    answer |= {
        "kind": next(iter(fitted.values())).answer["kind"],
        "by": by,
        "groups": {
            label: one.answer | {"state": own}
            for (label, one), own in zip(fitted.items(), states, strict=True)
        },
        "snippet": text + "\n",
        "warnings": reading.notes
        + [f"{label}: {text}" for label, one in fitted.items() for text in one.answer["warnings"]],
    }
    return answer, fitted


def _name(reading: Reading, settings: Settings) -> str:
    stem = "" if reading.name.isdecimal() else reading.name
    return identifier(settings.name or stem + (" gap" if reading.kind == "timestamps" else ""))


def _heading(reading: Reading, settings: Settings, count: int) -> dict[str, Any]:
    return {
        "file": str(reading.file),
        "column": reading.name,
        **({"where": reading.where} if reading.where else {}),
        "kind": reading.kind,
        "n": count,
        "time_unit": reading.time_unit,
        "criterion": settings.criterion,
        "confidence": settings.confidence,
        "resamples": settings.resamples,
        "seed": settings.seed,
    }


def _fit_values(
    reading: Reading, values: Array, settings: Settings, name: str, group: str
) -> Fitted:
    is_arrivals = reading.kind == "timestamps"
    if group and len(values) - is_arrivals < FEWEST_VALUES:
        return _too_few(reading, values, settings, name)
    fit_sample = partial(
        fit,
        forms=FORMS,
        kind=None
        if reading.kind is None
        else "counts"
        if reading.kind == "counts"
        else "durations",
        families=[family for family in settings.families if family != PROCESS],
        criterion=settings.criterion,
        confidence=settings.confidence,
        resamples=settings.resamples,
        seed=settings.seed,
    )
    rates, step, units_per_hour = None, 0.0, 3600 / SECONDS_IN[reading.time_unit or "minutes"]
    try:
        if is_arrivals:
            clock = Clock(
                reading.time_unit or "minutes", units_per_hour, CYCLE_HOURS[settings.cycle]
            )
            among = np.sort(reading.values) if group else None
            found = fit_arrivals(
                np.sort(values),
                clock,
                fit_sample,
                settings.families,
                settings.confidence,
                settings.seed,
                among,
            )
            report, rates, step = found.report, found.rates, found.step
        else:
            if reading.is_difference and reading.kind == "durations":
                values, step = restored_durations(values, np.random.default_rng(settings.seed))
            report = fit_sample(values)
            if reading.is_difference:
                report = allowing_for_rounding(report, step or report.resolution)
    except UsageError:
        raise
    except NexteventError as error:
        subject = f"{'the gaps of ' if is_arrivals else ''}column {reading.name!r}"
        place = ", ".join(filter(None, (str(reading.file), subject, group and f"group {group!r}")))
        raise NexteventError(f"{place}: {error.args[0]}") from None
    chosen = {"family": report.choice.family, "arguments": report.choice.arguments}
    answer = _heading(reading, settings, len(report.values)) | {
        "kind": "timestamps" if is_arrivals else report.kind,
        "resolution": step or report.resolution or None,
        "summary": report.summary,
        "fits": [_describe_fit(found) for found in report.fits] or [chosen],
        "not_fitted": report.not_fitted,
        "warnings": ([] if group else reading.notes) + report.warnings,
    }
    if rates:
        answer["hourly_rates"] = asdict(rates)
        answer["poisson_process"] = rates.choice(units_per_hour, "").arguments
    return _choosing(Fitted(answer, report, rates, report.choice), report.choice, name, reading)


def _too_few(reading: Reading, values: Array, settings: Settings, name: str) -> Fitted:
    """One rare category must not stop the fits of all the others."""
    if reading.kind == "timestamps":
        mean = float(f"{np.ptp(reading.values) / len(values):.6g}")
        choice, count = Choice("exponential", {"mean": mean}, "count over span"), len(values) - 1
    else:
        choice, count = empirical(values, reading.kind == "counts"), len(values)
    answer = _heading(reading, settings, count) | {
        "resolution": None,
        "summary": {"mean": choice.arguments.get("mean", float(values.mean()))},
        "fits": [{"family": choice.family, "arguments": choice.arguments}],
        "not_fitted": {},
        "warnings": [f"{len(values)} rows are too few to fit; the snippet gives {choice.remark}"],
    }
    return _choosing(Fitted(answer, None, None, choice), choice, name, reading)


def _choosing(fitted: Fitted, choice: Choice, name: str, reading: Reading) -> Fitted:
    answer = fitted.answer | {
        "recommended": {"family": choice.family, "arguments": choice.arguments},
        "snippet": snippet(name, _with_unit(choice, reading)) + "\n",
    }
    report = fitted.report and replace(fitted.report, choice=choice)
    return Fitted(answer, report, fitted.rates, choice)


def _with_unit(choice: Choice, reading: Reading) -> Choice:
    if not reading.time_unit or choice.family == PROCESS:
        return choice
    remarks = filter(None, (choice.remark, f"times are in {reading.time_unit}"))
    return replace(choice, remark="; ".join(remarks))


def _describe_fit(found: Fit) -> dict[str, Any]:
    mean, sd = found.law.moments()
    return {
        "family": found.family,
        "arguments": found.arguments,
        "intervals": found.intervals,
        "mean": mean,
        "sd": sd,
        "log_likelihood": found.log_likelihood,
        "aic": found.aic,
        "bic": found.bic,
        "tests": {name: asdict(test) for name, test in found.tests.items()},
        "rejected": found.rejected,
    }
