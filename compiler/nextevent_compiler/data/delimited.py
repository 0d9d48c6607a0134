"""Delimited text: finding the delimiter, and splitting the lines."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, pairwise

from nextevent_compiler.data.cells import is_missing, is_value
from nextevent_compiler.data.encoding import OR_WINDOWS, encoding_of
from nextevent_compiler.data.options import TableOptions, setting
from nextevent_compiler.data.sheet import BLOCK_ROWS, Sheet, TableError, quoted

MOST_LINES = 20_000_000
_LONGEST_LINE = 10_000_000
_PIECE = 1 << 18
_SAMPLE_LINES = 2000
_NO_DELIMITER = "\0"
_EXCEL_HINT = re.compile(r'"?sep=(.)"?[ \t]*(?=\n)', re.IGNORECASE)
_COMMA_NUMBER = re.compile(r"[-+−]?\d[\d. '’\u00a0\u202f]*(,\d+)*(\.\d+)?([eE][-+]?\d+)?")


def read_delimited(data: bytes, place: str, options: TableOptions) -> Sheet:
    if max(data.count(b"\n"), data.count(b"\r")) > MOST_LINES:
        raise TableError(f"{place}: the data file has more than the limit of {MOST_LINES:,} lines")

    def lines() -> Iterator[str]:
        return chain.from_iterable(_decoded(data, place, options.encoding))

    delimiter, skipped = options.delimiter, 0
    if hint := _EXCEL_HINT.match(next(lines(), "")):
        delimiter, skipped = delimiter or hint[1], 1
    delimiter = delimiter or _detect_delimiter(lines(), place, options)
    body: Iterable[str] = chain([""] * skipped, islice(lines(), skipped, None))
    if delimiter == " ":
        body = (line.replace("\t", " ") for line in body)
    return Sheet.of(place, _batches(body, delimiter, place), delimiter)


def _decoded(data: bytes, place: str, encoding: str | None) -> Iterator[list[str]]:
    """The lines, a piece at a time, since the whole text could be four times the file's size."""
    codec, errors = encoding or encoding_of(data), "strict" if encoding else "replace"
    if codec == "cp1252" and not encoding:
        # One stray byte must not garble the accents of a file that is otherwise UTF-8.
        codec, errors = "utf-8", OR_WINDOWS
    text = io.TextIOWrapper(io.BytesIO(data), codec, errors)
    try:
        while piece := text.read(_PIECE):
            piece += (rest := text.readline(_LONGEST_LINE))
            if "\0" in piece:
                raise TableError(f"{place}: this is not text; save the table as .csv or .xlsx")
            if len(rest) == _LONGEST_LINE:
                raise TableError(f"{place}: a line has more than {_LONGEST_LINE:,} characters")
            yield io.StringIO(piece.lstrip("\ufeff").rstrip("\x1a")).readlines()
    except UnicodeError as error:
        raise TableError(f"{place}: this is not {encoding} text ({error})") from None


def _batches(
    lines: Iterable[str], delimiter: str, place: str
) -> Iterator[tuple[list[list[str]], Sequence[int]]]:
    """Rows, and the line on which each starts."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    while True:
        line, is_broken = reader.line_num + 1, False
        rows: list[list[str]] = []
        try:
            rows.extend(islice(reader, BLOCK_ROWS))
        except csv.Error:
            is_broken = True
        if not rows and not is_broken:
            return
        if reader.line_num + 1 == line + len(rows) and not is_broken:
            yield rows, range(line, line + len(rows))
            continue
        starts = []
        for row in rows:
            breaks = "".join(row).count("\n")
            if breaks and _swallows_rows(row, delimiter):
                is_broken = True
                break
            starts.append(line)
            line += 1 + breaks
        if is_broken:
            cause = "a quotation mark is never closed, or a cell is far too long"
            raise TableError(f"{place}, line {line}: {cause}")
        yield rows, starts


def _swallows_rows(row: list[str], delimiter: str) -> bool:
    """A cell may span lines, but a stray quotation mark would swallow whole rows."""
    return len(row) > 1 and any(
        len(parts := line.split(delimiter)) >= len(row)
        and any(is_value(part.strip()) for part in parts)
        for cell in row
        for line in cell.split("\n")[1:]
    )


def _detect_delimiter(lines: Iterable[str], place: str, options: TableOptions) -> str:
    filled = (line for line in lines if line.strip() and line[0] != "#")
    sample = [line.rstrip("\n") for line in islice(filled, _SAMPLE_LINES)]
    # Titles lie at the top, so the lower half speaks for the table.
    body = sample[len(sample) // 2 :]
    scores = {mark: _score(body, mark) for mark in "\t;|,"}
    # A comma may be a decimal mark, so on a tie it loses.
    best = max(scores, key=lambda mark: scores[mark])
    if best == "," or not scores[best]:
        if _is_one_column(sample, place, options):
            return _NO_DELIMITER
        if not scores[best]:
            spaced = [line.strip().replace("\t", " ") for line in body]
            has_values = any(is_value(w) for s in spaced if " " in s for w in s.split())
            return " " if has_values and _score(spaced, " ") else ","
    return best


def _score(lines: list[str], mark: str) -> float:
    """How well a mark splits the lines: 0 if it does not, more for clean values."""
    try:
        rows = list(csv.reader(lines[:200], delimiter=mark, skipinitialspace=True))
    except csv.Error:
        return 0
    split = [row for row in rows if len(row) > 1]
    if not split or len(split) < len(rows) / 2:
        return 0
    with_value = sum(any(is_value(cell.strip()) for cell in row) for row in split)
    regular = Counter(map(len, split)).most_common(1)[0][1]
    # "1;2,5;3" has a value under either mark, but only the comma leaves others behind.
    leftovers = sum(any(other in "".join(row) for other in "\t;" if other != mark) for row in split)
    return (2 * with_value + regular - leftovers / 2) / len(rows)


def _is_one_column(sample: list[str], place: str, options: TableOptions) -> bool:
    """Whether each line is one value, even if it has commas or spaces: "3,5", "3 May 2025"."""
    lines = [line.strip() for line in sample]
    start = next((i for i, line in enumerate(lines) if is_value(line)), len(lines))
    body = [line for line in lines[start:] if not is_missing(line)]
    values = [line for line in body if is_value(line)]
    if not values or len(values) < 0.8 * len(body) or start > max(len(body), 5):
        return False
    header = lines[start - 1] if start else ""
    if not any("," in line for line in values):
        # A second column may be empty in nearly every row.
        return not ("," in header and any("," in line for line in body))
    commas = max(line.count(",") for line in values)
    if header.count(",") >= commas and not header.startswith('"'):
        # "id,count" names two columns, but "time, in minutes" may head one.
        return options.decimal == "comma"
    if not all(map(_COMMA_NUMBER.fullmatch, values)):
        return not all(is_value(part.strip()) for part in values[0].split(","))
    if header or options.decimal == "comma":
        return True
    pieces = [line.split(",") for line in values]
    if len(set(map(len, pieces))) > 1 or any(re.match(r"0\d", p[-1]) for p in pieces):
        return True
    firsts = [piece[0] for piece in pieces]
    counts_up = all(
        a.isdecimal() and b.isdecimal() and int(b) == int(a) + 1 for a, b in pairwise(firsts)
    )
    if (counts_up and len(firsts) > 2) or options.decimal == "point":
        return False
    if any(len(piece) > 2 or "." in "".join(piece) for piece in pieces):
        return False
    raise TableError(
        f"{place}: {quoted(values[0])} may be one number with a decimal comma, or two "
        f"columns; settle it with {setting('decimal', 'comma')} "
        f"or {setting('delimiter', 'comma')}"
    )
