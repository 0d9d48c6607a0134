"""What one cell looks like, before its column settles how to read it."""

import numpy as np

from nextevent_compiler.data.dates import is_timestamp
from nextevent_compiler.data.durations import is_duration
from nextevent_compiler.data.numbers import is_number
from nextevent_compiler.data.sheet import Cells, Mask

_MISSING_WORDS = ("", "-", "--", "–", "—", ".", "?", "na", "n/a", "n.a.", "#n/a", "<na>")
_MISSING = frozenset((*_MISSING_WORDS, "nan", "nat", "null", "none", "missing", "\\n"))
_LONGEST_MISSING = max(map(len, _MISSING))
_ALSO_CATEGORIES = frozenset(("none", "missing"))


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_missing_label(cell: str) -> bool:
    return is_missing(cell) and cell.lower() not in _ALSO_CATEGORIES


def missing_in(cells: Cells) -> Mask:
    found = [
        np.zeros(len(chunk), np.bool_)
        if min(map(len, chunk)) > _LONGEST_MISSING
        else np.fromiter(map(_MISSING.__contains__, map(str.lower, chunk)), np.bool_)
        for chunk in cells.chunks()
    ]
    return np.concatenate(found)


def kind_of(cell: str) -> str | None:
    if is_number(cell):
        return "number"
    if is_duration(cell):
        return "duration"
    return "timestamp" if is_timestamp(cell) else None


def is_value(cell: str) -> bool:
    return kind_of(cell) is not None


def is_text(cell: str) -> bool:
    return not is_missing(cell) and not is_value(cell)
