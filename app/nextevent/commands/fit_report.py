"""The answer of `nextevent fit`, from JSON's data to text."""

from typing import Any

from nextevent.commands.plain_text import Cell, cell_text, columns

_TEST_TITLES = {"kolmogorov_smirnov": "KS", "anderson_darling": "AD", "chi_square": "chi2"}


def as_text(answer: dict[str, Any]) -> str:
    place = f"{answer['file']}, column {answer['column']!r}"
    if "where" in answer:
        place += f", where {answer['where']}"
    if groups := answer.get("groups"):
        sections = [
            section
            for label, group in groups.items()
            for section in _sections(group, f"{place}, {answer['by']} {label!r}")
        ]
        rows: list[list[Cell]] = [[answer["by"], "n", "mean", "family"]]
        rows += [
            [label, group["n"], group["summary"]["mean"], group["recommended"]["family"]]
            for label, group in groups.items()
        ]
        sections.append(f"The groups\n{columns(rows)}")
    else:
        sections = _sections(answer, place)
    return "\n\n".join([*sections, "# For the spec\n" + answer["snippet"].rstrip()])


def _sections(answer: dict[str, Any], place: str) -> list[str]:
    what = {"timestamps": "gaps between timestamps", "durations": "values"}
    title = f"{answer['n']} {what.get(answer['kind'], answer['kind'])}"
    if answer["time_unit"]:
        title += f", in {answer['time_unit']}"
    if answer["resolution"]:
        title += f", taken as rounded to {answer['resolution']:.6g}"
    summary = answer["summary"]
    sections = [
        f"{place}: {title}",
        columns([list(summary), list(summary.values())]),
    ]
    if fits := [found for found in answer["fits"] if "tests" in found]:
        sections += [_ranking(fits, answer), _arguments(fits, answer["confidence"])]
    if answer["not_fitted"]:
        sections.append("Not fitted\n" + columns(answer["not_fitted"].items()))
    if "hourly_rates" in answer:
        sections.append(_rates(answer["hourly_rates"], answer["confidence"]))
    return sections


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
