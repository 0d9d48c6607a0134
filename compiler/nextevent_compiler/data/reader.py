"""From a file and a column's name to an array, with an account of every row left out."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from datetime import datetime
from math import isclose
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from nextevent_compiler.data.cells import is_missing, kind_of
from nextevent_compiler.data.dates import parse_timestamps
from nextevent_compiler.data.delimited import read_delimited
from nextevent_compiler.data.durations import is_time_of_day, parse_durations
from nextevent_compiler.data.layout import Table, find_table, name_key
from nextevent_compiler.data.numbers import detect_decimal, is_number, parse_numbers
from nextevent_compiler.data.options import SECONDS_IN, TableOptions, setting, unit_named
from nextevent_compiler.data.sheet import CellError, TableError, quoted
from nextevent_compiler.data.workbook import read_workbook
from nextevent_runtime.program.console import suggestion

_DETECT = TableOptions()
_SAMPLE = 500
_LABEL = re.compile(r"(.*[ _])?(id|no\.?|nr\.?)|#|index|row|unnamed: 0", re.IGNORECASE)


@dataclass(frozen=True)
class Column:
    values: NDArray[np.float64]
    notes: list[str]
    name: str  # as the header spells it; without a header, the position from 1
    kind: str  # number, duration or timestamp
    time_unit: str | None = None  # of the values; for numbers, only if it was stated
    origin: datetime | None = None  # the midnight from which timestamps count


def read_numbers(
    path: Path, column: str | int | None = None, options: TableOptions = _DETECT
) -> Column:
    """One column, by name or by position from 1. None takes the only column of data."""
    wanted = None if column is None else str(column)
    table = _open_table(path, wanted, options)
    if wanted is None:
        indices = [_only_column(table)]
    else:
        indices = _columns_named(table, wanted, by_position=isinstance(column, int))
    found = _read_column(table, indices, options)
    notes = table.notes + found.notes
    if wanted is None and len(table.value_columns) > 1:
        notes.append(
            f"{table.sheet.place}: took the column {quoted(found.name)}, "
            "since the other numbers only label the rows"
        )
    return replace(found, notes=notes)


def read_numeric_columns(path: Path, options: TableOptions = _DETECT) -> list[Column]:
    """Every column of numbers or durations. Notes on the whole file go with the first."""
    table = _open_table(path, None, options)
    columns = [
        _read_column(table, [index], options)
        for index in table.value_columns
        if _main_kind(table.cells(index)) in ("number", "duration")
    ]
    if not columns:
        raise TableError(f"{table.sheet.place}: no column holds numbers")
    return [replace(columns[0], notes=table.notes + columns[0].notes), *columns[1:]]


def _open_table(path: Path, wanted: str | None, options: TableOptions) -> Table:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise TableError(f"{path}: {error.strerror}") from None
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise TableError(
            f"{path}: this is an old .xls workbook, or one with a password; "
            "save the table as .xlsx or .csv"
        )
    if not data.startswith(b"PK\x03\x04"):
        return find_table(read_delimited(data, str(path), options), wanted, options)

    titles, sheets = read_workbook(data, str(path), options)
    tables, errors = [], []
    for sheet in sheets:
        try:
            tables.append(find_table(sheet, wanted, options))
        except TableError as error:
            errors.append(error)
        else:
            if _may_hold(tables[-1], wanted):
                tables = tables[-1:]
                break
    if not tables:
        raise errors[0] if errors else TableError(f"{path}: it has no visible sheet")
    if len(titles) > 1:
        tables[0].notes.append(
            f"{tables[0].sheet.place}: read only this one of {len(titles)} sheets; "
            f"for another give {setting('sheet', 'NAME')}"
        )
    return tables[0]


def _may_hold(table: Table, wanted: str | None) -> bool:
    if wanted is None or wanted.isdecimal():
        return bool(table.value_columns) and len(table.rows) > 1
    return name_key(wanted) in map(name_key, table.names)


def _only_column(table: Table) -> int:
    columns = table.value_columns
    if len(columns) > 1:
        columns = [index for index in columns if not _labels_rows(table, index)] or columns
    if len(columns) == 1:
        return columns[0]
    if not columns and len(table.rows[0]) == 1:
        return 0  # reading it names the first bad value
    if not columns:
        raise TableError(f"{table.sheet.place}: no column holds numbers, durations or timestamps")
    listed = ", ".join(quoted(table.name_of(index)) for index in columns[:24])
    raise TableError(
        f"{table.sheet.place}: there are several columns of data ({listed}); "
        f"choose one with {setting('column', 'NAME')}"
    )


def _labels_rows(table: Table, index: int) -> bool:
    if _LABEL.fullmatch(table.name_of(index)):
        return True
    cells = table.cells(index)[:_SAMPLE]
    if len(cells) < 3 or not all(cell.isdecimal() and len(cell) < 19 for cell in cells):
        return False
    return bool(np.all(np.diff(list(map(int, cells))) == 1))


def _columns_named(table: Table, wanted: str, by_position: bool) -> list[int]:
    """One column, or for "date+time" the two whose cells are to be joined."""
    place = table.sheet.place
    names = [] if by_position else table.names
    for key in (str.strip, name_key, _without_unit):
        found = [i for i, name in enumerate(names) if name and key(name) == key(wanted)]
        if len(found) > 1:
            positions = " and ".join(str(index + 1) for index in found)
            raise TableError(
                f"{place}: columns {positions} are each called {quoted(wanted)}; "
                f"choose by position, with {setting('column', str(found[0] + 1))}"
            )
        if found:
            return found
    width = max(len(table.names), *map(len, table.rows[:_SAMPLE]))
    if wanted.isdecimal() and len(wanted) < 10 and 1 <= int(wanted) <= width:
        return [int(wanted) - 1]
    if wanted.count("+") == 1:
        return [_columns_named(table, part, False)[0] for part in wanted.split("+")]
    if wanted.lstrip("-").isdecimal():
        advice = f"positions run from 1 to {width}"
    elif table.names:
        advice = suggestion(wanted, [quoted(name)[1:-1] for name in table.names if name])
    elif width == 1:
        table.notes.append(f"{place}: it has no header, so its only column was read")
        return [0]
    else:
        advice = f"the file has no header, so give a position from 1 to {width}"
    raise TableError(f"{place}: there is no column {quoted(wanted)}; {advice}")


def _without_unit(name: str) -> str:
    return name_key(re.sub(r"[(\[].*[)\]]\s*$", "", name))


def _unit_in(name: str) -> str | None:
    """The unit that ends a name such as "wait (s)" or "service_minutes"."""
    words = re.findall(r"[^\W_]+", name)
    # "calls per hour" is no time, and a lone "min" or "d" is seldom a unit.
    if not words or "per" in words or "/" in name or len(name) < 4:
        return None
    return unit_named(words[-1])


def _main_kind(cells: list[str]) -> str | None:
    kinds = Counter(map(kind_of, cells[:: max(1, len(cells) // _SAMPLE)]))
    del kinds[None]
    return kinds.most_common(1)[0][0] if kinds else None


def _read_column(table: Table, indices: list[int], options: TableOptions) -> Column:
    sheet, lines = table.sheet, table.lines
    name = "+".join(map(table.name_of, indices))
    cells = table.cells(indices[0])
    if len(indices) == 2:
        pairs = zip(cells, table.cells(indices[1]), strict=True)
        cells = [
            "" if is_missing(day) or is_missing(time) else f"{day} {time}"
            for day, time in ((day.removesuffix("T00:00:00"), t) for day, t in pairs)
        ]
    gaps = [line for cell, line in zip(cells, lines, strict=True) if is_missing(cell)]
    notes = sheet.skipped(gaps, f"with no value in column {quoted(name)}")
    if gaps:
        lines = [n for cell, n in zip(cells, lines, strict=True) if not is_missing(cell)]
        cells = [cell for cell in cells if not is_missing(cell)]
    if not cells:
        raise TableError(f"{sheet.place}: column {quoted(name)} is empty")
    try:
        column = _convert(table, name, cells, options)
    except CellError as error:
        raise sheet.error(lines[error.index], str(error)) from None
    notes += [f"{sheet.place}: {note}" for note in column.notes if note]

    readable = np.isfinite(column.values)
    bad = np.flatnonzero(~readable)
    if len(bad) and (not options.skip_invalid or not readable.any()):
        cell = cells[bad[0]]
        cause = f"is not a {column.kind}"
        if column.kind == "number" and is_number(cell):
            cause = "is too large, or has another decimal mark than the column"
        more = f" (the first of {len(bad)} such values)" if len(bad) > 1 else ""
        advice = f"; correct it, or give {setting('skip_invalid')}"
        raise sheet.error(
            lines[bad[0]],
            f"{quoted(cell)} in column {quoted(name)} {cause}{more}"
            + (advice if readable.any() else ""),
        )
    notes += sheet.skipped(
        [lines[index] for index in bad], f"with no {column.kind} in column {quoted(name)}"
    )
    values = column.values[readable]
    if (
        len(values) > 3
        and values[-1] > values[:-1].max()
        and isclose(values[-1], values[:-1].sum())
    ):
        notes.append(
            f"{sheet.place}: the last value, {values[-1]:g}, is the sum of the others; "
            "it was kept, so remove it if it is a total"
        )
    return replace(column, values=values, notes=notes)


def _convert(table: Table, name: str, cells: list[str], options: TableOptions) -> Column:
    """The cells as one kind of value, with NaN for those of another."""
    kind = _main_kind(cells) or "number"
    stated_unit = options.time_unit or _unit_in(name)
    if kind == "number":
        decimal, note = options.decimal, ""
        if decimal is None:
            neighbours = (cell for row in table.rows[:_SAMPLE] for cell in row)
            decimal, note = detect_decimal(cells, neighbours, table.sheet.delimiter)
        notes = [note]
        if (named := _unit_in(name)) and named != stated_unit:
            notes.append(
                f"the name {quoted(name)} suggests {named}, but plain numbers are never "
                f"converted: they are taken as {stated_unit}"
            )
        return Column(np.array(parse_numbers(cells, decimal)), notes, name, kind, stated_unit)

    unit, origin = stated_unit or "minutes", None
    if kind == "timestamp":
        seconds, origin = parse_timestamps(cells, options.date_order)
    else:
        seconds = parse_durations(cells, options.clock)
        kind = "timestamp" if is_time_of_day(cells[0]) else kind
    note = f"times are in {unit}; for another unit give {setting('time_unit', 'UNIT')}"
    values = np.array(seconds) / SECONDS_IN[unit]
    return Column(values, [] if options.time_unit else [note], name, kind, unit, origin)
