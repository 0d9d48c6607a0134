"""Observations for `analyze`: from a table, a saved result, or Python's own objects."""

import json
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from nextevent_analysis.estimation.means import Floats
from nextevent_analysis.execution import journal
from nextevent_analysis.results.scenario import SteadyState
from nextevent_analysis.studies.analyzing import Observations
from nextevent_analysis.studies.systems import labels
from nextevent_compiler.data import Column, TableOptions, read_numbers, read_numeric_columns
from nextevent_runtime.errors import NexteventError, UsageError
from nextevent_runtime.program.results import RESULT_FORMAT, Results

SUMMARY_HEADER = "scenario,measure,mean,half_width"


def gather(
    sources: Sequence[Any], columns: Sequence[str], options: TableOptions
) -> tuple[str, list[Observations], list[str]]:
    """A title, each system's observations, and notes on what was read."""
    titles = [
        str(source) if isinstance(source, str | PathLike) else getattr(source, "model", "data")
        for source in sources
    ]
    titles = [title if isinstance(title, str) else "data" for title in titles]
    sets: list[Observations] = []
    notes: list[str] = []
    for source, label in zip(sources, labels(titles), strict=True):
        if isinstance(source, Results):
            found = _from_result(source.to_dict(), label)
        elif not isinstance(source, str | PathLike):
            found = [_from_arrays(source, label)]
        elif (document := _saved_result(Path(source))) is not None:
            found = _from_result(document, str(source))
        else:
            found = [_from_table(Path(source), label, columns, options, notes)]
        for one in found:
            parts = [label] if len(sources) > 1 or not one.variant else []
            parts += [one.variant] if len(found) > 1 or not parts else []
            sets.append(one._replace(name=":".join(parts)))
    return " and ".join(titles), sets, list(dict.fromkeys(notes))


def _saved_result(path: Path) -> Any:
    """None if the file is a table."""
    try:
        with path.open("rb") as file:
            start = file.read(200)
    except OSError as error:
        raise NexteventError(f"cannot read {path}: {error.strerror}") from None
    text = start.decode(json.detect_encoding(start), errors="ignore").lstrip()
    if text.startswith(SUMMARY_HEADER):
        raise NexteventError(
            f"{path} holds estimates, not observations; save the run with --format json or --output"
        )
    if journal.is_journal(path):
        if (result := journal.read(path).result) is None:
            raise NexteventError(f"{path} holds an unfinished study; complete it with --resume")
        return result
    if not text.startswith("{"):
        return None
    try:
        return json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise NexteventError(f"{path} is not valid JSON: {error}") from None


def _from_result(document: Any, place: str) -> list[Observations]:
    try:
        if document["format"] != RESULT_FORMAT or not document["scenarios"]:
            raise ValueError
        # Results pair up if they drew the same random numbers.
        stream = None if document.get("independent") else document["seed"]
        return [_scenario(scenario, stream) for scenario in document["scenarios"]]
    except (LookupError, TypeError, ValueError, AttributeError):
        raise NexteventError(
            f"{place} is not a result of run, compare or select in format {RESULT_FORMAT}"
        ) from None


def _values(measure: Mapping[str, Any]) -> Floats:
    """A null is undefined, unless `infinite` lists its position."""
    values = np.array(measure["values"], dtype=float).reshape(len(measure["values"]))
    for infinity, positions in measure.get("infinite", {}).items():
        values[positions] = float(infinity)
    return values


def _scenario(saved: Mapping[str, Any], stream: object) -> Observations:
    columns = {name: _values(measure) for name, measure in saved["measures"].items()}
    state = None
    if steady := saved.get("steady_state"):
        kept = {key: steady[key] for key in SteadyState._fields if key in steady}
        state = SteadyState(**kept, curves={})
        if state.method == "regenerative":  # its sections differ in length, which is not kept
            stream = None
    parameters = {
        name: float(value) if isinstance(value, str) else value
        for name, value in saved["parameters"].items()
        if not isinstance(value, list)
    }
    name, block = str(saved["name"]), max(1, int(saved.get("block", 1)))
    return Observations(name, columns, name, parameters, stream, block, state)


def _from_table(
    path: Path, label: str, wanted: Sequence[str], options: TableOptions, notes: list[str]
) -> Observations:
    found = [read_numbers(path, name, options) for name in wanted]
    if not wanted:
        every = read_numeric_columns(path, options)
        found = [column for column in every if not _numbers_the_rows(column)] or every
        notes += every[0].notes
    notes += [note for column in found for note in column.notes]
    columns: dict[str, Any] = {}
    for position, column in enumerate(found, 1):
        columns[f"{column.name}#{position}" if column.name in columns else column.name] = (
            column.values
        )
    # The reader leaves out a cell that it cannot use, and says so in these words.
    has_gaps = any("with no " in note for column in found for note in column.notes)
    return Observations(label, columns, has_gaps=has_gaps)


def _numbers_the_rows(column: Column) -> bool:
    values = column.values
    return len(values) > 2 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _from_arrays(source: Any, label: str) -> Observations:
    """A mapping or a data frame of columns, or a single sequence of numbers."""
    is_table = isinstance(source, Mapping) or hasattr(source, "columns")
    try:
        items = source.items() if is_table else [("value", source)]
        columns = {str(name): np.array(values, dtype=float) for name, values in items}
        if columns and all(column.ndim == 1 and len(column) for column in columns.values()):
            return Observations(label, columns)
    except (TypeError, ValueError):
        pass
    raise UsageError(
        "analyze takes a file, a result, a sequence of numbers, or a mapping of such sequences"
    )
