"""Each replication's values, with their mean and variance."""

import csv
import io
from collections.abc import Iterator
from math import isnan

from nextevent_analysis.estimation.cautions import listed
from nextevent_analysis.results.records import place_in_block
from nextevent_analysis.results.run import Results
from nextevent_analysis.results.scenario import ScenarioResult
from nextevent_analysis.results.tables import Table, figure
from nextevent_runtime.program.formatting import BLOCK_COLUMN, WEIGHT_COLUMN, csv_text

Row = tuple[str, dict[str, float | None]]


def _columns(results: Results) -> list[str]:
    """A function of means has no value in one replication, so its inputs stand for it."""
    inputs = {name: one.of_means for s in results.scenarios for name, one in s.measures.items()}
    names = (one for name in results.measures for one in inputs[name] or [name])
    has_blocks = any(scenario.block > 1 for scenario in results.scenarios)
    return [*dict.fromkeys(names), *([BLOCK_COLUMN, WEIGHT_COLUMN] if has_blocks else [])]


def _left_out(results: Results) -> str:
    functions = {name for s in results.scenarios for name in s.measures if s[name].of_means}
    names = [name for name in results.measures if name in functions]
    return f"without {listed(names)}, as a function of means has no such values" if names else ""


def _rows(scenario: ScenarioResult, first: int) -> Iterator[Row]:
    names = list(scenario.measures)
    if scenario.size != scenario.replications:
        # Of one long run. A measure that has no interval holds only the whole run's value.
        first, names = 1, [name for name in names if scenario[name].defined > 1]
    for index, values in enumerate(scenario.to_numpy().tolist()):
        cells = dict(zip(scenario.measures, values, strict=True))
        row = {name: None if isnan(cells[name]) else cells[name] for name in names}
        yield str(first + index), row | place_in_block(scenario, index, first)


def _summaries(scenario: ScenarioResult) -> Iterator[Row]:
    yield "mean", {name: one.extended_mean for name, one in scenario.measures.items()}
    yield "variance", {name: one.variance for name, one in scenario.measures.items()}


def _noun(scenario: ScenarioResult) -> str:
    return "replication" if scenario.size == scenario.replications else "batch"


def replication_tables(results: Results, first: int) -> Iterator[Table]:
    """`first` is the number of the first replication."""
    names = _columns(results)
    for s in results.scenarios:
        rows = [
            [label, *(figure(values.get(name), 6) for name in names)]
            for label, values in (*_rows(s, first), *_summaries(s))
        ]
        numeric = tuple(range(1, len(names) + 1))
        title = ", ".join(filter(None, [f"{s.name}: each {_noun(s)}", _left_out(results)]))
        yield Table(title, [_noun(s), *names], rows, numeric)


def replications_as_csv(results: Results, first: int) -> str:
    """The mean and variance are marked as comments, so that no reader takes them for data."""
    names, output = _columns(results), io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    writer.writerow([_noun(results.scenarios[0]), "scenario", *map(csv_text, names)])
    for s in results.scenarios:
        summaries = ((f"# {label}", values) for label, values in _summaries(s))
        for label, values in (*_rows(s, first), *summaries):
            writer.writerow([label, csv_text(s.name), *map(values.get, names)])
    if left_out := _left_out(results):
        writer.writerow([f"# {left_out}".replace(",", ";")])  # in quotes, it would be no comment
    return output.getvalue().removesuffix("\n")
