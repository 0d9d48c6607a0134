"""One column's cells as numbers, durations, timestamps or labels, with a value for every row."""

import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from math import nan

import numpy as np

from nextevent_compiler.data.cells import is_missing, is_missing_label, kind_of, missing_in
from nextevent_compiler.data.dates import DAY_SECONDS, is_timestamp, parse_timestamps
from nextevent_compiler.data.digit_clocks import digit_clock_notes
from nextevent_compiler.data.durations import is_clock, is_time_of_day, parse_durations
from nextevent_compiler.data.layout import SAMPLE, Layout
from nextevent_compiler.data.names import unit_in
from nextevent_compiler.data.numbers import detect_decimal, parse_numbers
from nextevent_compiler.data.options import TableOptions, unit_named
from nextevent_compiler.data.sheet import CellError, Cells, Floats, Mask

_CLOCK_FORMS = {"hh:mm": "hh:mm", "h:mm": "hh:mm", "mm:ss": "mm:ss", "m:ss": "mm:ss"}


@dataclass(frozen=True)
class Parsed:
    name: str
    kind: str  # number, duration, timestamp or text
    values: Floats  # times in seconds, and text as places in `labels`; NaN where there is none
    is_missing: Mask  # where NaN stands for no value, and not for an unreadable one
    cells: Cells
    notes: tuple[str, ...] = ()
    unit: str | None = None  # that the header states
    origin: datetime | None = None  # of timestamps with dates
    is_clock: bool = False  # all could be times of day
    labels: tuple[str, ...] = ()
    dated_by: str = ""  # the column that gave times of day their dates


def main_kind(cells: Cells, allows_text: bool = False) -> str | None:
    """The commonest kind of value; or text, if that is allowed and most cells are no values."""
    kinds = Counter(kind_of(cell) for cell in cells.sample(SAMPLE) if not is_missing(cell))
    texts = kinds.pop(None, 0)
    if allows_text and texts > kinds.total():
        return "text"
    return kinds.most_common(1)[0][0] if kinds else None


def parse_labels(name: str, cells: Cells) -> Parsed:
    places: dict[str, float] = {}
    numbers = {}
    for cell in dict.fromkeys(cells):
        # An accent may be one character or two, and a digit may be full-width.
        label = str(cell) if cell.isascii() else unicodedata.normalize("NFKC", cell)
        numbers[cell] = nan if is_missing_label(cell) else places.setdefault(label, len(places))
    labels = tuple(places)
    values = np.fromiter(map(numbers.__getitem__, cells), float, len(cells))
    return Parsed(name, "text", values, np.isnan(values), cells, labels=labels)


def parse_column(
    layout: Layout,
    name: str,
    cells: Cells,
    options: TableOptions,
    unit_cell: str,
    allows_text: bool,
) -> Parsed:
    """`unit_cell` is what a row of units says of the column."""
    missing = missing_in(cells)
    present = cells.only(~missing)
    kind = main_kind(present, allows_text) or "number"
    if kind == "text":
        return parse_labels(name, cells)
    note, origin, could_be_clock, unit = "", None, False, unit_in(name)
    try:
        if kind == "number":
            decimal, unit = options.decimal, unit or unit_named(unit_cell)
            if decimal is None:
                neighbours = (cell for row in layout.first_rows for cell in row)
                decimal, note = detect_decimal(present, neighbours, layout.sheet.delimiter)
            found = parse_numbers(present, decimal)
        elif kind == "timestamp":
            found, origin = parse_timestamps(present, options.date_order, _dates_in(layout))
        else:
            found = parse_durations(present, options.clock or _CLOCK_FORMS.get(unit_cell.lower()))
            kind = "timestamp" if is_time_of_day(present.at(0)) else kind
            sample = [cell for cell in present.sample(SAMPLE) if kind_of(cell)]
            could_be_clock = all(map(is_clock, sample)) and not (found > DAY_SECONDS).any()
    except CellError as error:
        index = next(i for i, cell in enumerate(cells) if cell.startswith(error.cell))
        raise layout.sheet.error(layout.lines[index], str(error)) from None
    found[np.isinf(found)] = nan
    values = found
    if missing.any():
        values = np.full(len(cells), nan)
        values[~missing] = found
    notes: tuple[str, ...] = (note,) if note else ()
    if kind == "number":
        notes = (*notes, *digit_clock_notes(name, present))
    return Parsed(name, kind, values, missing, cells, notes, unit, origin, could_be_clock)


def _dates_in(layout: Layout) -> Iterator[str]:
    """The cells of every column of dates, since a file writes them all one way."""
    for index in layout.value_columns:
        if any(is_timestamp(row[index]) for row in layout.first_rows if index < len(row)):
            yield from layout.cells(index)
