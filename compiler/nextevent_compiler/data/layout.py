"""Where the table lies in a sheet: its title, header, data rows and footer."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import compress, count, islice

import numpy as np

from nextevent_compiler.data.cells import is_missing, is_text, is_value
from nextevent_compiler.data.names import name_key
from nextevent_compiler.data.options import TableOptions, setting, unit_named
from nextevent_compiler.data.sheet import Cells, Integers, Mask, Row, Sheet, TableError, quoted

SAMPLE = 500
_HEAD_ROWS = 400
_TITLE_ROWS = 20
_FOOTER_ROWS = 8
_SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum|summe|gesamt|average|avg|mean|median|count"
    r"|min(imum)?|max(imum)?|sd|st(d|d?\.? ?dev))\s?:?",
    re.IGNORECASE,
)
# Units other than those of time, and the forms of dates and clocks.
_UNIT = re.compile(
    r"[(\[].*[)\]]|:?-{3,}:?|[-–%#$€£¥₹]|k?[$€£]|°[CF]?"
    r"|(?:1 ?/|per ) ?\w+|\w+ ?/ ?(?:s|min|h|hr|d|day|hour)"
    r"|(?i:eur|usd|gbp|chf|jpy|cny|inr|cad|aud|sek|nok|dkk|pln|brl|euros?|dollars?|pounds?"
    r"|percent|pcs|pieces|units|[mck]?m[23²³]?|[mk]?g|lbs?|m?l|[km]?wh?|[kmg]b"
    r"|(?:[ymdhs]{1,4}[-/.: ])+[ymdhs]{2,4})"
)
# As likely to be a column's name as its unit.
_ALSO_NAMES = frozenset(("day", "hour", "minute", "second", "week", "#", "-"))


@dataclass(frozen=True)
class Layout:
    sheet: Sheet
    names: Row  # empty without a header
    units: Row  # empty without a row of units
    is_data: Mask  # for each row of the sheet
    value_columns: list[int]
    notes: list[str]

    @cached_property
    def lines(self) -> Integers:
        first = int(np.argmax(self.is_data))
        return (
            self.sheet.lines[first:]
            if self.is_data[first:].all()
            else self.sheet.lines[self.is_data]
        )

    @cached_property
    def first_rows(self) -> list[Row]:
        return list(self.sheet.rows(islice(compress(count(), self.is_data), SAMPLE)))

    @property
    def width(self) -> int:
        return max(len(self.names), *map(len, self.first_rows))

    def name_of(self, index: int) -> str:
        named = index < len(self.names) and self.names[index]
        return " ".join(named.split()) if named else str(index + 1)

    def unit_of(self, index: int) -> str:
        return self.units[index].strip("()[] ") if index < len(self.units) else ""

    def cells(self, index: int) -> Cells:
        return self.sheet.cells(index, self.is_data)


def find_layout(
    sheet: Sheet, wanted: str | None, options: TableOptions, has_header: bool = False
) -> Layout:
    if not len(sheet):
        raise TableError("; ".join(sheet.notes) or f"{sheet.place}: there are no data: it is empty")
    if len(sheet) == 1 and wanted is None and all(map(is_value, only := sheet.row(0))):
        listed = [([(cell,) for cell in only], [int(sheet.lines[0])] * len(only))]
        sheet = Sheet.of(sheet.place, listed, line_word=sheet.line_word)
        return Layout(sheet, (), (), np.ones(len(only), np.bool_), [0], [])
    columns = _value_columns(sheet)
    header, start = (0, 1) if has_header else _find_header(sheet, columns, wanted, options.header)
    names = () if header is None else sheet.row(header)
    above = sheet.lines[: start if header is None else header]
    notes = sheet.notes + sheet.skipped(above, "above the table")
    if options.header is None and len(names) == 1 and names[0][0].isdecimal():
        notes.append(f"{sheet.place}: took {quoted(names[0])} for the column's name")
    if options.header is None and header and _may_be_header(sheet, header - 1, names):
        notes[-1] += (
            f"; if that is the header, and {quoted(', '.join(names))} are its units, give "
            f"{setting('header', str(above[-1]))}"
        )
    is_data = np.arange(len(sheet), dtype=np.int32) >= start
    reasons = _rows_without_data(sheet, is_data, names)
    units: Row = ()
    if names and start < len(sheet) and _is_units_below_header(sheet.row(start), columns):
        units, reasons[start] = sheet.row(start), "of units"
    for reason in dict.fromkeys(reasons.values()):
        indices = sorted(index for index, found in reasons.items() if found == reason)
        notes += sheet.skipped(sheet.lines[indices], reason)
    is_data[list(reasons)] = False
    if not is_data.any():
        raise TableError(
            "; ".join([f"{sheet.place}: there are no data below the header", *sheet.notes])
        )
    layout = Layout(sheet, names, units, is_data, columns, notes)
    _check_widths(layout)
    return layout


def _value_columns(sheet: Sheet) -> list[int]:
    """The columns that hold mostly values, judged on rows from all over the sheet."""
    sample = sheet.rows(range(0, len(sheet), max(1, len(sheet) // _HEAD_ROWS)))
    values: Counter[int] = Counter()
    texts: Counter[int] = Counter()
    for row in sample:
        found = [index for index, cell in enumerate(row) if is_value(cell)]
        values.update(found)
        # Text counts against a column only below its first value, so titles do not.
        texts.update(i for i, cell in enumerate(row) if values[i] and is_text(cell))
    return sorted(index for index in values if values[index] >= texts[index])


def _filled(row: Row) -> int:
    return len(row) - row.count("")


def _find_header(
    sheet: Sheet, columns: list[int], wanted: str | None, line: int | None
) -> tuple[int | None, int]:
    """The index of the header, if there is one, and that of the first row below it."""
    if line == 0:
        return None, 0
    if line is not None:
        if line not in sheet.lines:
            raise sheet.error(line, "the header cannot be here: there is nothing")
        index = int(np.searchsorted(sheet.lines, line))
        return index, index + 1
    head = list(sheet.rows(range(min(len(sheet), _HEAD_ROWS))))
    width = Counter(map(_filled, head[len(head) // 2 :])).most_common(1)[0][0]
    first = _first_data_row(head, sheet.lines[:_HEAD_ROWS].tolist(), columns, width)
    if wanted is not None and not is_value(wanted):
        key = name_key(wanted)
        naming = [i for i, row in enumerate(head) if key in map(name_key, row)]
        if above := [index for index in naming if index < first]:
            return above[-1], above[-1] + 1
        # What looked like data may have been a date or a year in the title.
        if naming and naming[0] < _TITLE_ROWS and not any(map(is_value, head[naming[0]])):
            return naming[0], naming[0] + 1
    # A row of units or of missing values may lie between the header and the data.
    header = first - 1
    while header > 0 and _filled(head[header - 1]) >= width and _is_units(head[header], columns):
        header -= 1
    while header >= 0 and all(map(is_missing, head[header])):
        header -= 1
    if header < 0:
        return None, 0
    # A lone cell above several columns is a title.
    if _filled(head[header]) == 1 and width > 1 and head[header][0]:
        return None, header + 1
    return header, header + 1


def _first_data_row(head: list[Row], lines: list[int], columns: list[int], width: int) -> int:
    def holds_data(index: int) -> bool:
        row = head[index]
        cells = [row[column] for column in columns if column < len(row)]
        if row[0].endswith(":") or (row[0].startswith("#") and " " in row[0]):
            return False
        return sum(map(is_value, cells)) > sum(map(is_text, cells)) or (
            # One bad cell does not turn a row of data into a second header.
            index > 0 and any(map(is_value, cells)) and is_heading(index - 1)
        )

    def is_heading(index: int) -> bool:
        row = head[index]
        return sum(map(is_text, row)) >= max(width, 2) and not any(map(is_value, row))

    first = next(filter(holds_data, range(len(head))), None)
    if first is None:
        return 1
    if not any(map(is_heading, range(first))):
        # A title block may hold values of its own, such as "Exported, 2025-03-04".
        for index in range(first + 1, min(len(head) // 2, _TITLE_ROWS)):
            is_apart = lines[index] > lines[index - 1] + 1
            if is_heading(index) and (is_apart or _filled(head[first]) < width):
                return next(filter(holds_data, range(index, len(head))), index + 1)
    return first


def _is_unit(cell: str) -> bool:
    return bool(not cell or unit_named(cell) or _UNIT.fullmatch(cell))


def _is_units(row: Row, columns: list[int]) -> bool:
    """All are units, or half of those over values are, and could hardly be names."""
    if all(map(_is_unit, row)):
        return True
    if any(map(is_value, row)) or "max" in map(name_key, row):
        return False
    cells = [row[index] for index in columns if index < len(row)]
    sure = [cell for cell in cells if cell and _is_unit(cell) and cell.lower() not in _ALSO_NAMES]
    return bool(sure) and 2 * len(sure) >= _filled(tuple(cells))


def _is_units_below_header(row: Row, columns: list[int]) -> bool:
    """Words over each of several columns of values are units, even if they are unknown ones."""
    cells = [row[index] for index in columns if index < len(row)]
    if all(map(is_missing, row)):
        return False
    return _is_units(row, columns) or (len(cells) > 1 and all(map(is_text, cells)))


def _may_be_header(sheet: Sheet, index: int, names: Row) -> bool:
    row = sheet.row(index)
    is_adjacent = sheet.lines[index] + 1 == sheet.lines[index + 1]
    return bool(is_adjacent) and sum(map(is_text, row)) >= max(2, _filled(names))


def _rows_without_data(sheet: Sheet, is_data: Mask, names: Row) -> dict[int, str]:
    """Why each row that is no observation is left out, by index."""
    indices = np.arange(len(sheet), dtype=np.int32)[is_data]
    firsts = sheet.cells(0, is_data)
    is_suspect = np.zeros(len(indices), np.bool_)
    if any("#" in "".join(chunk) for chunk in firsts.chunks()):
        is_suspect |= firsts.where(lambda cell: cell[:1] == "#")
    if name := next(filter(None, names), ""):
        column = names.index(name)
        is_suspect |= (sheet.cells(column, is_data) if column else firsts).where(name.__eq__)
    reasons = {}
    suspects = indices[is_suspect].tolist()
    for index, row in zip(suspects, sheet.rows(suspects), strict=True):
        if row == names:
            reasons[index] = "repeating the header"
        elif row[0][:1] == "#" and _is_comment(row):
            reasons[index] = "of comment"
    last = indices[1:][-_FOOTER_ROWS:].tolist()
    footer = list(sheet.rows(last))
    for index, row in reversed(list(zip(last, footer, strict=True))):
        label = next(filter(None, row))
        if _SUMMARY.fullmatch(label) and not _is_category(label, sheet, names, footer):
            reasons[index] = f"labelled {quoted(label)}"
        elif label == "```" or (
            len(names) > 1 and _filled(row) == 1 and " " in row[0] and is_text(row[0])
        ):
            reasons[index] = "of text below the table"
        elif index not in reasons:
            break
    return reasons


def _is_comment(row: Row) -> bool:
    """Not "#12", an order number, nor "#DIV/0!", a spreadsheet's error."""
    if row[0].startswith("# "):
        return True
    return _filled(row) == 1 and not re.fullmatch(r"#[A-Z/0-9]+[!?]?", row[0])


def _is_category(label: str, sheet: Sheet, names: Row, footer: list[Row]) -> bool:
    """Whether a word such as "Total" also labels ordinary rows, or Max is a person."""
    if label == "Max" and not any("Min" in row for row in footer):
        return True
    return sheet.count(label) - names.count(label) > 1


def _check_widths(layout: Layout) -> None:
    """A row that is too long has shifted, so its cells are in the wrong columns."""
    sheet = layout.sheet
    if not sheet.delimiter:
        return
    width = len(layout.names) or int(np.bincount(sheet.widths[layout.is_data]).argmax())
    # Between spaces, an empty cell leaves no trace.
    is_spaced = sheet.delimiter == " "
    suspects = np.flatnonzero(layout.is_data & ((sheet.widths > np.int32(width)) | is_spaced))
    for index, row in zip(suspects, sheet.rows(suspects), strict=True):
        if any(row[width:]) or (is_spaced and _filled(row) < _filled(layout.names)):
            raise sheet.error(
                sheet.lines[index],
                f"this row has {len(row)} cells, but the table has {width}; put quotes "
                "around a value that holds the delimiter, or give "
                f"{setting('delimiter', 'MARK')} or {setting('header', 'LINE')}",
            )
