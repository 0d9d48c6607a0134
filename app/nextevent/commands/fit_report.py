"""The answer of `nextevent fit`: first as JSON's data, then from that as text."""

import argparse
from dataclasses import asdict, replace
from typing import Any

from nextevent.commands.plain_text import Cell, cell_text, columns
from nextevent_analysis.fitting import Fit, FitReport, HourlyRates, snippet
from nextevent_compiler.data import SECONDS_IN, Column

_TEST_TITLES = {"kolmogorov_smirnov": "KS", "anderson_darling": "AD", "chi_square": "chi2"}


def describe(
    column: Column,
    time_unit: str | None,
    notes: list[str],
    report: FitReport,
    rates: HourlyRates | None,
    arguments: argparse.Namespace,
) -> dict[str, Any]:
    has_gaps = len(report.values) < len(column.values)
    choice = report.choice
    if time_unit and choice.family != "poisson_process":
        remarks = filter(None, (choice.remark, f"times are in {time_unit}"))
        choice = replace(choice, remark="; ".join(remarks))
    stem = "" if column.name.isdecimal() else column.name
    name = arguments.name or stem + (" gap" if has_gaps else "")
    fits = [_describe_fit(found) for found in report.fits]
    chosen = {"family": choice.family, "arguments": choice.arguments}
    answer = {
        "file": str(arguments.file),
        "column": column.name,
        "kind": "timestamps" if has_gaps else report.kind,
        "n": len(report.values),
        "time_unit": time_unit,
        "resolution": report.resolution or None,
        "criterion": arguments.criterion,
        "confidence": arguments.confidence,
        "resamples": arguments.resamples,
        "seed": arguments.seed,
        "summary": report.summary,
        "fits": fits or [chosen],
        "not_fitted": report.not_fitted,
        "recommended": chosen,
        "snippet": snippet(name, choice) + "\n",
        "warnings": notes + report.warnings,
    }
    if rates and time_unit:
        answer["hourly_rates"] = asdict(rates)
        answer["poisson_process"] = rates.choice(3600 / SECONDS_IN[time_unit], "").arguments
    return answer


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


def as_text(answer: dict[str, Any]) -> str:
    what = {"timestamps": "gaps between timestamps", "durations": "values"}
    title = f"{answer['n']} {what.get(answer['kind'], answer['kind'])}"
    if answer["time_unit"]:
        title += f", in {answer['time_unit']}"
    if answer["resolution"]:
        title += f", taken as rounded to {answer['resolution']:.6g}"
    summary = answer["summary"]
    sections = [
        f"{answer['file']}, column {answer['column']!r}: {title}",
        columns([list(summary), list(summary.values())]),
    ]
    if fits := [found for found in answer["fits"] if "tests" in found]:
        sections += [_ranking(fits, answer), _arguments(fits, answer["confidence"])]
    if answer["not_fitted"]:
        sections.append("Not fitted\n" + columns(answer["not_fitted"].items()))
    if "hourly_rates" in answer:
        sections.append(_rates(answer["hourly_rates"], answer["confidence"]))
    return "\n\n".join([*sections, "# For the spec\n" + answer["snippet"].rstrip()])


def _ranking(fits: list[dict[str, Any]], answer: dict[str, Any]) -> str:
    criterion, least = answer["criterion"], 1 / (answer["resamples"] + 1)

    def result(test: dict[str, float] | None) -> Cell:
        if test is None:
            return None
        sign = "<=" if test["p_value"] <= least else ""
        return f"{test['statistic']:.3g} ({sign}{test['p_value']:.2g})"

    titles = [f"{title} (p)" for title in _TEST_TITLES.values()]
    rows: list[list[Cell]] = [["family", criterion.upper(), *titles, ""]]
    for found in fits:
        results = [result(found["tests"].get(name)) for name in _TEST_TITLES]
        verdict = "rejected" if found["rejected"] else ""
        rows.append([found["family"], f"{found[criterion]:.1f}", *results, verdict])
    return (
        f"Fits, best first (p-values from {answer['resamples']} refitted samples, "
        f"seed {answer['seed']})\n{columns(rows)}"
    )


def _arguments(fits: list[dict[str, Any]], confidence: float) -> str:
    rows: list[list[Cell]] = []
    for found in fits:
        label = found["family"] + (" (≥ 0)" if "truncate" in found["arguments"] else "")
        for name, (low, high) in found["intervals"].items():
            limits = f"[{cell_text(low)}, {cell_text(high)}]"
            rows.append([label, name, found["arguments"][name], limits])
            label = ""
    return f"Arguments, with {100 * confidence:g}% intervals\n{columns(rows)}"


def _rates(rates: dict[str, Any], confidence: float) -> str:
    rows: list[list[Cell]] = [
        ["from", "arrivals", "hours seen", "per hour", f"{100 * confidence:g}% interval"]
    ]
    for index, limits in enumerate(rates["intervals"]):
        day, hour = divmod(rates["first_hour"] % 24 + index, 24)
        label = (f"day {day + 1} " if len(rates["counts"]) > 24 else "") + f"{hour:02}:00"
        figures = [rates[key][index] for key in ("counts", "hours_observed", "per_hour")]
        rows.append([label, *figures, limits and "[{:.4g}, {:.4g}]".format(*limits)])
    title = "Hourly rates, for a poisson_process"
    if rates["p_constant"] is not None:
        title += f" (that all are equal: p = {rates['p_constant']:.2g})"
    return f"{title}\n{columns(rows)}"
