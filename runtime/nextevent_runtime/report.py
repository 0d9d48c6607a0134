"""The report generator: results as text, JSON or CSV."""

import csv
import io
import json
from collections.abc import Callable, Sequence
from math import floor, log10

from nextevent_runtime.errors import printable
from nextevent_runtime.parameters import spelled
from nextevent_runtime.results import Estimate, Results


def csv_text(text: str) -> str:
    """Keep a spreadsheet from reading a name as a formula, or as the start of a row."""
    text = printable(text)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def figures(mean: float | None, half_width: float | None) -> list[str]:
    """The mean, and the interval if there is one, to three digits of the half-width."""
    if mean is None:
        return ["null"]
    if half_width is None or half_width <= abs(mean) * 1e-12:
        shown = f"{mean:.0f}" if 1e7 <= abs(mean) < 1e15 else f"{mean:.7g}"
        return [shown] if half_width is None else [shown, "± 0"]
    places = max(0, 2 - floor(log10(half_width)))
    form = f".{places}f" if places < 10 and abs(mean) + half_width < 1e15 else ".6g"
    interval = f"[{mean - half_width:{form}}, {mean + half_width:{form}}]"
    return [f"{mean:{form}}", f"± {half_width:{form}}", interval]


def estimate_cells(estimate: Estimate, count: int) -> list[str]:
    """Its figures, and a remark unless they come from `count` finite values."""
    cells = figures(estimate.extended_mean, estimate.half_width)
    if estimate.infinite and estimate.defined > 1:
        remark = f"infinite in {estimate.infinite:,} of {estimate.defined:,}"
    elif estimate.defined not in (0, count):
        remark = f"from {counted(estimate.defined, 'value')}"
    else:
        return cells
    return [*[*cells, "", ""][:3], remark]


def table(rows: Sequence[Sequence[str]], right: Sequence[int] = (1,)) -> list[str]:
    columns = max(map(len, rows), default=0)
    widths = [max(len(row[i]) for row in rows if i < len(row)) for i in range(columns)]
    cells = (
        [
            c.rjust(widths[i]) if i in right else c.ljust(widths[i])
            for i, c in enumerate(row)
        ]
        for row in rows
    )
    return [("  " + "  ".join(row)).rstrip() for row in cells]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def as_text(results: Results) -> str:
    facts = [f"seed {results.seed}", f"{results.engine} engine"]
    facts += [f"{results.generator} generator"] if results.generator != "sfc64" else []
    facts += [f"times in {results.time_unit}"] if results.time_unit else []
    lines = [printable(f"{results.model}: {', '.join(facts)}")]
    for scenario in results.scenarios:
        size = (
            f"{counted(scenario.replications, 'replication')}, "
            f"{counted(scenario.events, 'event')}"
        )
        lines += ["", printable(f"{scenario.name}: {size}")]
        if scenario.parameters:
            settings = (
                f"{name}={spelled(value)}"
                for name, value in scenario.parameters.items()
            )
            lines.append("  " + ", ".join(settings))
        several = scenario.replications > 1
        header = (
            ["mean", "", f"{results.confidence * 100:g}% interval"]
            if several
            else ["value"]
        )
        rows = [
            [printable(name), *estimate_cells(value, scenario.replications)]
            for name, value in scenario.measures.items()
        ]
        lines += ["", *table([["measure", *header], *rows])]
    if any(scenario.replications == 1 for scenario in results.scenarios):
        lines += ["", "One replication gives no error bars: ask for more, as in -n 30."]
    return "\n".join(lines)


def as_json(results: Results) -> str:
    return json.dumps(results.to_dict(), allow_nan=False)


def as_csv(results: Results) -> str:
    """A row for each scenario and measure. An undefined figure is an empty cell."""
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    writer.writerow(
        [
            "scenario",
            "measure",
            "mean",
            "half_width",
            "replications",
            "confidence",
            "seed",
        ]
    )
    for scenario in results.scenarios:
        for name, estimate in scenario.measures.items():
            cells = estimate.extended_mean, estimate.half_width, estimate.defined
            writer.writerow(
                [
                    csv_text(scenario.name),
                    csv_text(name),
                    *cells,
                    results.confidence,
                    results.seed,
                ]
            )
    return output.getvalue().removesuffix("\n")


FORMATS: dict[str, Callable[[Results], str]] = {
    "text": as_text,
    "json": as_json,
    "csv": as_csv,
}
