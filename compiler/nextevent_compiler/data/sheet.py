"""Rows of text cells, whichever kind of file they came from."""

from collections.abc import Sequence
from dataclasses import dataclass

from nextevent_runtime.errors import NexteventError


class TableError(NexteventError):
    """A data file cannot be read, or can be read in two ways."""


class CellError(Exception):
    """What is wrong with one cell of a column. The reader adds the file and the line."""

    def __init__(self, index: int, cause: str) -> None:
        super().__init__(cause)
        self.index = index


class StoredNumber(str):
    """A number that a workbook stores as one, so that no decimal mark is in doubt."""

    __slots__ = ()


@dataclass(frozen=True)
class Sheet:
    """The rows that are not empty, each with its line number."""

    place: str
    rows: list[tuple[str, ...]]
    lines: list[int]
    delimiter: str = ""
    line_word: str = "line"

    def error(self, line: int, cause: str) -> TableError:
        return TableError(f"{self.place}, {self.line_word} {line}: {cause}")

    def skipped(self, lines: Sequence[int], reason: str) -> list[str]:
        """The note that accounts for rows left out, if there are any."""
        if not lines:
            return []
        plural = "s" if len(lines) > 1 else ""
        listed = ", ".join(map(str, lines[:5])) + (", ..." if len(lines) > 5 else "")
        return [
            f"{self.place}: skipped {len(lines)} row{plural} {reason} "
            f"({self.line_word}{plural} {listed})"
        ]


def quoted(cell: str) -> str:
    """A cell for a message: short, and with no control characters."""
    return repr(cell if len(cell) <= 40 else cell[:37] + "...")
