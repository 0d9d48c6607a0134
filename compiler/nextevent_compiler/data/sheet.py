"""Rows of text cells, whichever kind of file they came from.

A string object for each cell would take twenty times the file's size. So the rows are kept in
blocks, each column of a block as one string, and only the columns that are read are split again.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, compress, zip_longest

import numpy as np
from numpy.typing import NDArray

from nextevent_runtime.errors import NexteventError

Row = tuple[str, ...]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Integers = NDArray[np.int32]

BLOCK_ROWS = 512
_SEPARATOR = "\0"  # which no text file holds
_LINES_LISTED = 5


class TableError(NexteventError):
    """A data file cannot be read, or can be read in two ways."""


class CellError(Exception):
    """What is wrong with one cell of a column. The reader adds the file and the line."""

    def __init__(self, cell: str, cause: str) -> None:
        super().__init__(cause)
        self.cell = cell


class StoredNumber(str):
    """A number that a workbook stores as one, so that no decimal mark is in doubt."""

    __slots__ = ()


# Joining would lose what marks a StoredNumber, so a workbook's cells stay apart.
_Packed = str | list[str]


def _unpack(packed: _Packed) -> list[str]:
    return packed.split(_SEPARATOR) if isinstance(packed, str) else packed


def _length(packed: _Packed) -> int:
    return packed.count(_SEPARATOR) + 1 if isinstance(packed, str) else len(packed)


class Cells:
    """The cells of one column."""

    def __init__(self, chunks: Iterable[_Packed]) -> None:
        self._blocks: list[_Packed] = []
        self._length = 0
        for chunk in chunks:
            if length := _length(chunk):
                can_join = isinstance(chunk, list) and StoredNumber not in set(map(type, chunk))
                self._blocks.append(_SEPARATOR.join(chunk) if can_join else chunk)
                self._length += length

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(self.chunks())

    def chunks(self) -> Iterator[list[str]]:
        return map(_unpack, self._blocks)

    def where(self, test: Callable[[str], object]) -> Mask:
        return np.fromiter(map(test, self), np.bool_, len(self))

    def only(self, kept: Mask) -> "Cells":
        return self if kept.all() else Cells(_compressed(self._blocks, kept))

    def at(self, index: int) -> str:
        for chunk in self.chunks():
            if index < len(chunk):
                return chunk[index]
            index -= len(chunk)
        raise IndexError(index)

    def sample(self, size: int) -> list[str]:
        """At least so many, from all over the column."""
        step = max(1, len(self) // size)
        found: list[str] = []
        passed = 0
        for chunk in self.chunks():
            found += chunk[-passed % step :: step]
            passed += len(chunk)
        return found


def _compressed(blocks: Iterable[_Packed], kept: Mask) -> Iterator[_Packed]:
    """A block that is kept whole is shared, not copied."""
    start = 0
    for packed in blocks:
        flags = kept[start : start + _length(packed)]
        yield packed if flags.all() else list(compress(_unpack(packed), flags.tolist()))
        start += len(flags)


@dataclass(frozen=True)
class _Block:
    columns: list[_Packed]
    length: int


@dataclass(frozen=True)
class Sheet:
    """The rows that are not empty, each with its line number."""

    place: str
    blocks: list[_Block]
    lines: Integers
    widths: NDArray[np.uint8]  # or wider, if need be: the number of cells in each row
    delimiter: str = ""
    line_word: str = "line"
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(
        cls,
        place: str,
        batches: Iterable[tuple[Sequence[Sequence[str]], Sequence[int]]],
        delimiter: str = "",
        line_word: str = "line",
    ) -> "Sheet":
        """From batches of rows and their lines. Only a text file has a delimiter."""
        blocks: list[_Block] = []
        lines, widths = [np.empty(0, np.int32)], [np.empty(0, np.uint8)]
        for rows, numbers in batches:
            filled = list(map(bool, map(str.strip, map("".join, rows))))
            if rows := list(compress(rows, filled)):
                lines.append(np.fromiter(compress(numbers, filled), np.int32))
                lengths = np.fromiter(map(len, rows), np.int32)
                widths.append(lengths.astype(np.min_scalar_type(lengths.max())))
                blocks += _blocks_of(rows, lengths, is_text=bool(delimiter))
        return cls(
            place, blocks, np.concatenate(lines), np.concatenate(widths), delimiter, line_word
        )

    def __len__(self) -> int:
        return len(self.lines)

    def rows(self, indices: Iterable[int]) -> Iterator[Row]:
        """Whole rows, by their indices in rising order."""
        blocks = iter(self.blocks)
        start = end = 0
        columns: list[list[str]] = []
        for index in indices:
            while index >= end:
                block = next(blocks)
                start, end = end, end + block.length
                if index < end:
                    columns = list(map(_unpack, block.columns))
            yield tuple(column[index - start] for column in columns[: self.widths[index]])

    def row(self, index: int) -> Row:
        return next(self.rows([index]))

    def cells(self, column: int, kept: Mask) -> Cells:
        packed = (
            block.columns[column] if column < len(block.columns) else [""] * block.length
            for block in self.blocks
        )
        return Cells(_compressed(packed, kept))

    def count(self, cell: str) -> int:
        return sum(_unpack(column).count(cell) for block in self.blocks for column in block.columns)

    def error(self, line: int, cause: str) -> TableError:
        return TableError(f"{self.place}, {self.line_word} {line}: {cause}")

    def listed(self, lines: Sequence[int] | Integers) -> str:
        """Such as "lines 4, 5"."""
        more = ", ..." if len(lines) > _LINES_LISTED else ""
        plural = "s" if len(lines) > 1 else ""
        return f"{self.line_word}{plural} {', '.join(map(str, lines[:_LINES_LISTED]))}{more}"

    def skipped(self, lines: Sequence[int] | Integers, reason: str) -> list[str]:
        """The note that accounts for rows left out, if there are any."""
        if not len(lines):
            return []
        plural = "s" if len(lines) > 1 else ""
        return [f"{self.place}: skipped {len(lines)} row{plural} {reason} ({self.listed(lines)})"]


def _blocks_of(rows: Sequence[Sequence[str]], widths: Integers, is_text: bool) -> Iterator[_Block]:
    if int(widths.max()) * len(rows) > 16 * widths.sum():
        # One very long row must not pad all the others to its length.
        half = len(rows) // 2
        yield from _blocks_of(rows[:half], widths[:half], is_text)
        yield from _blocks_of(rows[half:], widths[half:], is_text)
    elif is_text:
        columns = zip_longest(*rows, fillvalue="")
        yield _Block([_SEPARATOR.join(map(str.strip, column)) for column in columns], len(rows))
    else:
        yield _Block(list(map(list, zip_longest(*rows, fillvalue=""))), len(rows))


def quoted(cell: str) -> str:
    """A cell for a message: short, and with no control characters."""
    return repr(str(cell) if len(cell) <= 40 else cell[:37] + "...")
