"""Times that are written as plain numbers: 0830, 08.30, 083000 and 20250314083000."""

import re
from collections.abc import Iterable

from nextevent_compiler.data.cells import is_missing
from nextevent_compiler.data.layout import SAMPLE
from nextevent_compiler.data.names import names_a_duration, names_a_moment, names_an_id, unit_in
from nextevent_compiler.data.options import setting
from nextevent_compiler.data.sheet import Cells, quoted

_STAMP = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)([0-2]\d)([0-5]\d)([0-5]\d)?")
_POINTED = re.compile(r"(\d\d?)(?:[.,](\d\d?))?")
# Of so many different endings of ordinary numbers, all are below 60 once in a thousand times.
_TELLING_ENDINGS = 14


def digit_clock_notes(name: str, cells: Cells) -> list[str]:
    """For a column that was read as numbers."""
    sample = cells.sample(SAMPLE)
    if not (form := _form(name, sample)):
        return []
    times = [_written_out(cell, form) for cell in sample]
    hours, minutes = ({time[part] for time in times} for part in (slice(2), slice(3, 5)))
    is_telling = len(minutes) >= _TELLING_ENDINGS and len(hours) > 1
    if form != "stamp" and is_telling + _has_padding(sample) + names_a_moment(name) < 2:
        return []
    return [
        f"{quoted(sample[0])} in column {quoted(name)} was read as a plain number; if it stands "
        f"for {times[0].removesuffix(':00')}, give {setting('clock', 'hhmm')}"
    ]


def punctuated(name: str, cells: Cells) -> Cells:
    """With the usual marks, if the column may hold such times. Otherwise it stays as it is."""
    sample = [cell for cell in cells.sample(SAMPLE) if not is_missing(cell)]
    form = _form(name, sample)
    if not form or not (form == "stamp" or names_a_moment(name) or _has_padding(sample)):
        return cells
    return Cells([_written_out(cell, form) or cell for cell in chunk] for chunk in cells.chunks())


def _form(name: str, sample: list[str]) -> str | None:
    """The one in which every cell is a time."""
    is_other = (
        names_an_id(name) or names_a_duration(name) or unit_in(name) or "date" in name.lower()
    )
    longest = max(map(len, sample), default=0)
    if longest >= 12:
        form = "stamp"
    elif is_other or longest < 3:
        return None
    elif all(map(str.isdecimal, sample)):
        form = "hhmm" if longest <= 4 else "hhmmss"
    else:
        form = "hh.mm"
    return form if all(_written_out(cell, form) for cell in sample) else None


def _has_padding(sample: Iterable[str]) -> bool:
    return any(re.match(r"0\d", cell) for cell in sample)


def _written_out(cell: str, form: str) -> str:
    """Empty if it is no time. A spreadsheet drops the zeros of 0830 and 8.30."""
    if form == "stamp":
        match = _STAMP.fullmatch(cell)
        return "{}-{}-{} {}:{}:{}".format(*match.groups("00")) if match else ""
    if form == "hh.mm":
        match = _POINTED.fullmatch(cell)
        digits = f"{match[1]:0>2}{match[2] or '':0<4}" if match else ""
    else:
        digits = cell.zfill(len(form)).ljust(6, "0") if cell else ""
    if not re.fullmatch(r"([01]\d|2[0-3])[0-5]\d[0-5]\d|240000", digits):
        return ""
    return f"{digits[:2]}:{digits[2:4]}:{digits[4:]}"
