"""The columns of data in a table, for those who do not say which they want."""

from dataclasses import replace
from math import isclose
from pathlib import Path

import numpy as np

from nextevent_compiler.data.catalog import Key
from nextevent_compiler.data.columns import main_kind
from nextevent_compiler.data.names import names_an_id
from nextevent_compiler.data.options import TableOptions, setting
from nextevent_compiler.data.sheet import TableError, quoted
from nextevent_compiler.data.table import DETECT, Column, Table, open_table


def read_numbers(path: Path, column: Key | None = None, options: TableOptions = DETECT) -> Column:
    """One column, by name, position from 1 or formula. None takes the only column of data."""
    table = open_table(path, options, column)
    key, notes = choose_column(table, column)
    rows = table.read([key], values=[key])
    return replace(rows[key], notes=rows.notes + notes + total_notes(table, rows[key]))


def choose_column(
    table: Table, wanted: Key | None, besides: Key | None = None
) -> tuple[Key, list[str]]:
    """The column to read, and a note if that was a judgement."""
    layout = table.layout
    if wanted is not None:
        if layout.names or layout.width > 1 or not str(wanted).replace(" ", "_").isidentifier():
            return wanted, []
        return 1, [f"{table.place}: it has no header, so its only column was read"]
    excluded = () if besides is None else table.catalog.indices(besides)
    every = [index for index in layout.value_columns if index not in excluded]
    columns = [index for index in every if not _labels_rows(table, index)] or every
    if len(columns) == 1:
        note = (
            f"{table.place}: took the column {quoted(table.names[columns[0]])}, "
            "since the other numbers only label the rows"
        )
        return columns[0] + 1, [note] if len(every) > 1 else []
    if not columns and len(layout.first_rows[0]) == 1:
        return 1, []  # reading it names the first bad value
    if not columns:
        cause = f"{table.place}: no column holds numbers, durations or timestamps"
        raise TableError("; ".join([cause, *layout.sheet.notes]))
    listed = ", ".join(quoted(layout.name_of(index)) for index in columns[:24])
    raise TableError(
        f"{table.place}: there are several columns of data ({listed}); "
        f"choose one with {setting('column', 'NAME')}"
    )


def numeric_columns(table: Table) -> list[int]:
    """The positions, from 1, of the columns of numbers or durations."""
    layout = table.layout
    positions = [
        index + 1
        for index in layout.value_columns
        if main_kind(layout.cells(index)) in ("number", "duration")
    ]
    if not positions:
        raise TableError(
            "; ".join([f"{table.place}: no column holds numbers", *layout.sheet.notes])
        )
    return positions


def _labels_rows(table: Table, index: int) -> bool:
    """Whether a column has ids, or counts the rows."""
    if names_an_id(table.layout.name_of(index)):
        return True
    cells = [row[index] if index < len(row) else "" for row in table.layout.first_rows]
    if len(cells) < 3 or not all(cell.isdecimal() and len(cell) < 19 for cell in cells):
        return False
    return bool(np.all(np.diff(list(map(int, cells))) == 1))


def total_notes(table: Table, column: Column) -> list[str]:
    values = column.values
    if (
        len(values) > 3
        and values[-1] > values[:-1].max()
        and isclose(values[-1], values[:-1].sum())
    ):
        return [
            f"{table.place}: the last value, {values[-1]:g}, is the sum of the others; "
            "it was kept, so remove it if it is a total"
        ]
    return []
