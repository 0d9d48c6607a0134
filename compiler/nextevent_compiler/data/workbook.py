"""The sheets of an .xlsx file."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from itertools import islice
from numbers import Real
from typing import Any

from nextevent_compiler.data.files import check_size
from nextevent_compiler.data.options import TableOptions
from nextevent_compiler.data.sheet import BLOCK_ROWS, Row, Sheet, StoredNumber, TableError
from nextevent_runtime.program.console import suggestion

_LONGEST_DURATION = timedelta(days=3650)


def read_workbook(
    data: bytes, place: str, options: TableOptions
) -> tuple[list[str], Iterator[Sheet]]:
    """The names of the sheets that may hold the data, and those sheets, read on demand."""
    try:
        size = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())
    except Exception as error:
        raise _unreadable(place) from error
    check_size(size, place)
    pages = _open(data, place, data_only=True).worksheets
    if options.sheet is None:
        pages = [page for page in pages if page.sheet_state == "visible"]
    else:
        pages = [_page_named(pages, str(options.sheet), place)]
    return [page.title for page in pages], (_sheet(page, data, place) for page in pages)


def _open(data: bytes, place: str, data_only: bool) -> Any:
    from openpyxl import load_workbook

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, never values
            return load_workbook(io.BytesIO(data), read_only=True, data_only=data_only)
    except Exception as error:  # openpyxl passes on whatever zip and XML parsers raise
        raise _unreadable(place) from error


def _unreadable(place: str) -> TableError:
    return TableError(
        f"{place}: this is a damaged workbook, or another kind of archive; "
        "save the table as .xlsx or .csv"
    )


def _page_named(pages: list[Any], name: str, place: str) -> Any:
    for page in pages:
        if page.title.strip().casefold() == name.strip().casefold():
            return page
    if name.isdecimal() and 1 <= int(name) <= len(pages):
        return pages[int(name) - 1]
    titles = [page.title for page in pages]
    raise TableError(f"{place}: there is no sheet '{name}'; {suggestion(name, titles)}")


def _sheet(page: Any, data: bytes, place: str) -> Sheet:
    blanks: set[tuple[int, int]] = set()
    try:
        with warnings.catch_warnings(action="ignore"):
            sheet = Sheet.of(f"{place}, sheet '{page.title}'", _batches(page, blanks), "", "row")
            # A formula that was never worked out looks blank among the values.
            formulas = _open(data, place, data_only=False)[page.title] if blanks else None
            unsaved = _formulas_among(formulas, blanks) if formulas else []
    except Exception as error:
        raise _unreadable(place) from error
    if unsaved:
        listed = ", ".join(unsaved[:5]) + (", ..." if len(unsaved) > 5 else "")
        sheet.notes.append(
            f"{sheet.place}: a formula with no stored value counts as empty ({len(unsaved)} in "
            f"all: {listed}); open the workbook in a spreadsheet and save it, to store the values"
        )
    return sheet


def _batches(page: Any, blanks: set[tuple[int, int]]) -> Iterator[tuple[list[Row], range]]:
    """Also gathers the places of the cells that are in the file, but have no value."""
    from openpyxl.cell.read_only import EMPTY_CELL

    page.reset_dimensions()  # some programs declare too few rows
    rows, line, epoch = page.iter_rows(), 1, page.parent.epoch
    while batch := list(islice(rows, BLOCK_ROWS)):
        blanks.update(
            (cell.row, cell.column)
            for row in batch
            for cell in row
            # A formula whose result is the empty text has the type "str".
            if cell.value is None and cell is not EMPTY_CELL and cell.data_type != "str"
        )
        texts = [tuple(cell_text(_value(cell, epoch)) for cell in row) for row in batch]
        yield texts, range(line, line + len(batch))
        line += len(batch)


def _formulas_among(page: Any, places: set[tuple[int, int]]) -> list[str]:
    page.reset_dimensions()
    return [
        cell.coordinate
        for row in page.iter_rows(max_row=max(places)[0])
        for cell in row
        if cell.data_type == "f" and (cell.row, cell.column) in places
    ]


def _value(cell: Any, epoch: datetime) -> object:
    """A duration of a day or more, shown as h:mm:ss, comes as one of the calendar's first days."""
    value = cell.value
    is_early = isinstance(value, datetime) and value - epoch < _LONGEST_DURATION
    if not is_early or "y" in cell.number_format.lower():
        return value
    from openpyxl.utils.datetime import to_excel

    return timedelta(seconds=round(86400 * to_excel(value, epoch), 3))


def cell_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, Real) and not isinstance(value, bool):
        return StoredNumber(value)
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(abs(value.total_seconds()), 60)
        sign = "-" if value.days < 0 else ""
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(value).strip()
