"""The sheets of an .xlsx file."""

import io
import warnings
from collections.abc import Iterator
from datetime import date, time, timedelta
from typing import Any

from nextevent_compiler.data.options import TableOptions
from nextevent_compiler.data.sheet import Sheet, StoredNumber, TableError
from nextevent_runtime.program.console import suggestion


def read_workbook(
    data: bytes, place: str, options: TableOptions
) -> tuple[list[str], Iterator[Sheet]]:
    """The names of the sheets that may hold the data, and those sheets, read on demand."""
    from openpyxl import load_workbook

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, never values
            book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    except Exception as error:  # openpyxl passes on whatever zip and XML parsers raise
        raise _unreadable(place) from error
    pages = book.worksheets
    if options.sheet is None:
        pages = [page for page in pages if page.sheet_state == "visible"]
    else:
        pages = [_page_named(pages, str(options.sheet), place)]
    return [page.title for page in pages], (_sheet(page, place) for page in pages)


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


def _sheet(page: Any, place: str) -> Sheet:
    page.reset_dimensions()  # some programs declare too few rows
    rows, lines = [], []
    try:
        with warnings.catch_warnings(action="ignore"):
            for line, values in enumerate(page.iter_rows(values_only=True), 1):
                if any(row := tuple(map(_text, values))):
                    rows.append(row)
                    lines.append(line)
    except Exception as error:
        raise _unreadable(place) from error
    return Sheet(f"{place}, sheet '{page.title}'", rows, lines, line_word="row")


def _text(value: object) -> str:
    if value is None:
        return ""
    if type(value) in (int, float):
        return StoredNumber(value)
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(abs(value.total_seconds()), 60)
        sign = "-" if value.days < 0 else ""
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(value).strip()
