"""What one cell looks like, before its column settles how to read it."""

from nextevent_compiler.data.dates import is_timestamp
from nextevent_compiler.data.durations import is_duration
from nextevent_compiler.data.numbers import is_number

_MISSING_WORDS = ("", "-", "--", "–", "—", ".", "?", "na", "n/a", "n.a.", "#n/a", "<na>")
_MISSING = frozenset((*_MISSING_WORDS, "nan", "nat", "null", "none", "missing", "\\n"))


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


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
