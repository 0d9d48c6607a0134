"""Where the table lies in a sheet: its title, header, data rows and footer."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

from nextevent_compiler.data.cells import is_missing, is_text, is_value
from nextevent_compiler.data.options import TableOptions, setting, unit_named
from nextevent_compiler.data.sheet import Sheet, TableError, quoted

Row = tuple[str, ...]

_HEAD_ROWS = 400
_TITLE_ROWS = 20
_FOOTER_ROWS = 8
_SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum|summe|gesamt|average|avg|mean|median|count"
    r"|min(imum)?|max(imum)?|sd|st(d|d?\.? ?dev))\s?:?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    names: Row  # empty without a header
    rows: list[Row]
    lines: list[int]
    value_columns: list[int]
    notes: list[str]

    def name_of(self, index: int) -> str:
        named = index < len(self.names) and self.names[index]
        return " ".join(named.split()) if named else str(index + 1)

    def cells(self, index: int) -> list[str]:
        return [row[index] if index < len(row) else "" for row in self.rows]


def name_key(name: str) -> str:
    """A column's name, without the differences that nobody means."""
    folded = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"[\s_\-\ufeff\u200b]+", "", folded)


def find_table(sheet: Sheet, wanted: str | None, options: TableOptions) -> Table:
    if not sheet.rows:
        raise TableError(f"{sheet.place}: there are no data: it is empty")
    if len(sheet.rows) == 1 and wanted is None and all(map(is_value, sheet.rows[0])):
        listed: list[Row] = [(cell,) for cell in sheet.rows[0]]
        return Table(sheet, (), listed, sheet.lines * len(listed), [0], [])
    columns = _value_columns(sheet.rows)
    header, start = _find_header(sheet, columns, wanted, options.header)
    names = () if header is None else sheet.rows[header]
    above = sheet.lines[: start if header is None else header]
    notes = sheet.skipped(above, "above the table")
    if options.header is None and len(names) == 1 and names[0][0].isdecimal():
        notes.append(f"{sheet.place}: took {quoted(names[0])} for the column's name")
    rows, lines = sheet.rows[start:], sheet.lines[start:]
    reasons = _rows_without_data(rows, names, columns)
    for reason in dict.fromkeys(reasons.values()):
        notes += sheet.skipped(
            sorted(lines[i] for i, found in reasons.items() if found == reason), reason
        )
    if reasons:
        rows = [row for i, row in enumerate(rows) if i not in reasons]
        lines = [line for i, line in enumerate(lines) if i not in reasons]
    if not rows:
        raise TableError(f"{sheet.place}: there are no data below the header")
    table = Table(sheet, names, rows, lines, columns, notes)
    _check_widths(table)
    return table


def _value_columns(rows: list[Row]) -> list[int]:
    """The columns that hold mostly values, judged on rows from all over the sheet."""
    sample = rows[:: max(1, len(rows) // _HEAD_ROWS)]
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
        return sheet.lines.index(line), sheet.lines.index(line) + 1
    head = sheet.rows[:_HEAD_ROWS]
    width = Counter(map(_filled, head[len(head) // 2 :])).most_common(1)[0][0]
    first = _first_data_row(head, sheet.lines, columns, width)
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
    while header > 0 and _is_units(head[header]) and _filled(head[header - 1]) >= width:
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


def _is_units(row: Row) -> bool:
    return all(
        not cell or unit_named(cell) or re.fullmatch(r"[(\[].*[)\]]|:?-{3,}:?", cell)
        for cell in row
    )


def _rows_without_data(rows: list[Row], names: Row, columns: list[int]) -> dict[int, str]:
    """Why each row that is no observation is left out, by index."""
    reasons = {}
    for index, row in enumerate(rows):
        if row == names:
            reasons[index] = "repeating the header"
        elif row[0][:1] == "#" and _is_comment(row):
            reasons[index] = "of comment"
    if rows and names and _is_units(rows[0]):
        reasons[0] = "of units"
    for index in reversed(range(max(1, len(rows) - _FOOTER_ROWS), len(rows))):
        row = rows[index]
        label = next(filter(None, row))
        if _SUMMARY.fullmatch(label) and not _is_category(label, rows):
            reasons[index] = f"labelled {quoted(label)}"
        elif len(names) > 1 and _filled(row) == 1 and " " in row[0] and is_text(row[0]):
            reasons[index] = "of text below the table"
        elif index not in reasons:
            break
    return reasons


def _is_comment(row: Row) -> bool:
    """Not "#12", an order number, nor "#DIV/0!", a spreadsheet's error."""
    if row[0].startswith("# "):
        return True
    return _filled(row) == 1 and not re.fullmatch(r"#[A-Z/0-9]+[!?]?", row[0])


def _is_category(label: str, rows: list[Row]) -> bool:
    """Whether a word such as "Total" also labels ordinary rows, or Max is a person."""
    if label == "Max" and not any("Min" in row for row in rows[-_FOOTER_ROWS:]):
        return True
    return sum(label in row for row in rows) > 1


def _check_widths(table: Table) -> None:
    """A row that is too long has shifted, so its cells are in the wrong columns."""
    if not table.sheet.delimiter:
        return
    lengths = Counter(map(len, table.rows))
    width = len(table.names) or lengths.most_common(1)[0][0]
    if max(lengths) <= width and table.sheet.delimiter != " ":
        return
    for row, line in zip(table.rows, table.lines, strict=True):
        # Between spaces, an empty cell leaves no trace.
        too_short = table.sheet.delimiter == " " and _filled(row) < _filled(table.names)
        if (len(row) > width and any(row[width:])) or too_short:
            raise table.sheet.error(
                line,
                f"this row has {len(row)} cells, but the table has {width}; put quotes "
                "around a value that holds the delimiter, or give "
                f"{setting('delimiter', 'MARK')} or {setting('header', 'LINE')}",
            )
