"""Observations for `analyze`: from a table, a saved result, or Python's own objects."""

import json
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from nextevent.observed_tables import observations_in
from nextevent_analysis.estimation.means import Floats
from nextevent_analysis.execution import journal
from nextevent_analysis.results.scenario import SteadyState
from nextevent_analysis.studies.analyzing import Observations
from nextevent_analysis.studies.saved import Saved
from nextevent_analysis.studies.systems import labels
from nextevent_compiler.data import TableOptions, open_table, table_of
from nextevent_runtime.errors import NexteventError, UsageError
from nextevent_runtime.program.formatting import BLOCK_COLUMN, WEIGHT_COLUMN
from nextevent_runtime.program.results import RESULT_FORMAT, Results

SUMMARY_HEADER = "scenario,measure,mean,half_width"


def gather(
    sources: Sequence[Any],
    columns: Sequence[str],
    by: str | None,
    where: str | None,
    options: TableOptions,
) -> tuple[str, list[Observations], list[str]]:
    """A title, each system's observations, and notes on what was read."""
    titles = [
        str(source) if isinstance(source, str | PathLike) else getattr(source, "model", "data")
        for source in sources
    ]
    titles = [title if isinstance(title, str) else "data" for title in titles]
    sets: list[Observations] = []
    notes: list[str] = []
    chooses_rows, has_table = by is not None or where is not None, False
    for source, label in zip(sources, labels(titles), strict=True):
        is_file = isinstance(source, str | PathLike)
        if isinstance(source, Results):
            found = _from_result(source.to_dict(), label)
        elif not is_file and not _needs_a_table(source, chooses_rows):
            found = [_from_arrays(source, label)]
        elif is_file and (document := _saved_result(Path(source))) is not None:
            found = _from_result(document, str(source))
        else:
            if is_file:
                table = open_table(Path(source), options, next(iter(columns), None))
            else:
                table = table_of(source.items(), label, options)
            found, has_table = observations_in(table, label, columns, by, where, notes), True
        for one in found:
            parts = [label] if len(sources) > 1 or not one.variant else []
            parts += [one.variant] if len(found) > 1 or not parts else []
            sets.append(one._replace(name=":".join(parts)))
    if chooses_rows and not has_table:
        raise UsageError("--by and --where are for tables; of a result, choose with --scenario")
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
        return [_scenario(saved, saved.get("seed", stream)) for saved in document["scenarios"]]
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
    measures = saved["measures"].items()
    marks = Saved(
        [*map(float, saved.get("block_weights", ()))],
        {key: list(one["of_means"]) for key, one in measures if "of_means" in one},
        [key for key, one in measures if one.get("share")],
    )
    return Observations(name, columns, name, parameters, stream, block, state, saved=marks)


def _has_columns(source: object) -> bool:
    return isinstance(source, Mapping) or hasattr(source, "columns")


def _needs_a_table(source: Any, chooses_rows: bool) -> bool:
    if not _has_columns(source):
        return False
    return chooses_rows or BLOCK_COLUMN in source or WEIGHT_COLUMN in source


def _from_arrays(source: Any, label: str) -> Observations:
    """A mapping or a data frame of columns, or a single sequence of numbers."""
    try:
        items = source.items() if _has_columns(source) else [("value", source)]
        columns = {str(name): np.array(values, dtype=float) for name, values in items}
        if columns and all(column.ndim == 1 and len(column) for column in columns.values()):
            return Observations(label, columns)
    except (TypeError, ValueError):
        pass
    raise UsageError(
        "analyze takes a file, a result, a sequence of numbers, or a mapping of such sequences"
    )
