"""The report generator: results as text, JSON or CSV."""

import csv
import io
import json
from collections.abc import Callable
from typing import Any

from nextevent_runtime.errors import printable
from nextevent_runtime.program.formatting import counted, csv_text, figures, table
from nextevent_runtime.program.parameters import briefly
from nextevent_runtime.program.places import WIDTH, place_tables
from nextevent_runtime.program.results import Estimate, Results, ScenarioResult


def estimate_cells(estimate: Estimate, count: int) -> list[str]:
    """Its figures, and a remark unless they come from `count` finite values."""
    cells = figures(estimate.extended_mean, estimate.half_width, estimate.is_share)
    if estimate.infinite and estimate.defined > 1:
        remark = f"infinite in {estimate.infinite:,} of {estimate.defined:,}"
    elif estimate.defined not in (0, count) and not estimate.of_means:
        remark = f"from {counted(estimate.defined, 'value')}"
    else:
        return cells
    return [*[*cells, "", ""][:3], remark]


def cell_remark(estimate: Estimate, count: int) -> str:
    """The same remark, to follow a figure within one cell."""
    return "".join(f" ({remark})" for remark in estimate_cells(estimate, count)[3:])


def _table_lines(scenario: ScenarioResult, confidence: float) -> list[str]:
    count, interval = scenario.replications, f"{confidence * 100:g}% interval"

    def cell(estimate: Estimate) -> str:
        return " ".join(estimate_cells(estimate, count)[:2]) + cell_remark(estimate, count)

    if tables := list(place_tables(scenario.measures, cell)):
        lines = [f"  means with {interval}s"] if count > 1 else []
        return lines + [line for rows in tables for line in ["", *table(rows, right=())]]
    header = ["mean", "", interval] if count > 1 else ["value"]
    rows = [[printable(name), *estimate_cells(e, count)] for name, e in scenario.measures.items()]
    return ["", *table([["measure", *header], *rows])]


def _parameter_lines(scenario: ScenarioResult) -> list[str]:
    """A line is broken only between parameters."""
    lines: list[str] = []
    for name, value in scenario.parameters.items():
        setting = f" {name}={briefly(value)},"
        if not lines or len(lines[-1] + setting) > WIDTH:
            lines.append(" ")
        lines[-1] += setting
    return [*lines[:-1], lines[-1].removesuffix(",")]


def as_text(results: Results, table_lines: Callable[[Any, float], list[str]] = _table_lines) -> str:
    facts = [f"seed {results.seed}", f"{results.engine} engine"]
    facts += [f"{results.generator} generator"] if results.generator != "sfc64" else []
    facts += [f"times in {results.time_unit}"] if results.time_unit else []
    lines = [printable(f"{results.model}: {', '.join(facts)}")]
    for scenario in results.scenarios:
        size = (
            f"{counted(scenario.replications, 'replication')}, {counted(scenario.events, 'event')}"
        )
        size += f", from seed {scenario.seed}" if scenario.seed else ""
        lines += ["", printable(f"{scenario.name}: {size}")]
        if scenario.parameters:
            lines += _parameter_lines(scenario)
        lines += table_lines(scenario, results.confidence)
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
        ["scenario", "measure", "mean", "half_width", "replications", "confidence", "seed"]
    )
    for scenario in results.scenarios:
        for name, estimate in scenario.measures.items():
            cells = estimate.extended_mean, estimate.half_width, estimate.defined
            names, seed = map(csv_text, (scenario.name, name)), scenario.seed or results.seed
            writer.writerow([*names, *cells, results.confidence, seed])
    return output.getvalue().removesuffix("\n")


FORMATS: dict[str, Callable[[Results], str]] = {"text": as_text, "json": as_json, "csv": as_csv}
