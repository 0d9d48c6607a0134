"""Numbers with either decimal mark, and with or without groups of thousands."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from math import nan

import numpy as np

from nextevent_compiler.data.options import setting
from nextevent_compiler.data.sheet import CellError, Cells, Floats, StoredNumber, quoted

_SPACERS = " '’\u00a0\u2009\u202f"
_FULL_WIDTH = str.maketrans("．－＋", ".-+")
_SHAPE = str.maketrans("23456789", "11111111")  # a leading 0 rules out thousands
_CURRENCIES = "$€£¥₹"


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    group = f"[{grouping}{_SPACERS}]"
    whole = rf"\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}"
    digits = rf"(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+−]?\d+)?"
    sign, money = "[-+−–]?", f"[{_CURRENCIES}]"
    return re.compile(rf"{sign}(?:{money}\s?{sign})?{digits}(?:\s?{money})?")


_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
_PLAIN = {"−": "-", "–": "-", **dict.fromkeys(_SPACERS + _CURRENCIES)}
_TO_PYTHON = {
    "point": str.maketrans({**_PLAIN, ",": None}),
    "comma": str.maketrans({**_PLAIN, ".": None, ",": "."}),
}


def _narrow(cell: str) -> str:
    """East Asian keyboards type full-width marks."""
    return cell if cell.isascii() else cell.translate(_FULL_WIDTH)


def is_number(cell: str) -> bool:
    cell = _narrow(cell)
    return any(pattern.fullmatch(cell) for pattern in _PATTERNS.values())


def parse_numbers(cells: Cells, decimal: str) -> Floats:
    """NaN stands for a cell that is no number under this decimal mark."""
    parsed = (_parse_chunk(chunk, decimal) for chunk in cells.chunks())
    return np.fromiter(chain.from_iterable(parsed), float, len(cells))


def _parse_chunk(cells: Sequence[str], decimal: str) -> list[float]:
    # float() is far faster than a pattern, but it also takes "1_000".
    joined = "".join(cells)
    if "_" not in joined and (decimal == "point" or "." not in joined):
        try:
            if decimal == "point":
                return list(map(float, cells))
            return [float(cell.replace(",", ".")) for cell in cells]
        except ValueError:
            pass
    return [_parse(cell, decimal) for cell in cells]


def _parse(cell: str, decimal: str) -> float:
    try:
        if isinstance(cell, StoredNumber):
            return float(cell)
        if _PATTERNS[decimal].fullmatch(cell := _narrow(cell)):
            return float(cell.translate(_TO_PYTHON[decimal]))
    except ValueError:  # two signs
        pass
    return nan


def detect_decimal(cells: Cells, neighbours: Iterable[str], delimiter: str) -> tuple[str, str]:
    """The column's decimal mark, and a note if that was a judgement."""
    if proven := _proven_decimal(_marked(cells)):
        return proven, ""
    if (example := next(filter(is_number, _marked(cells)), None)) is None:
        return "point", ""
    mark, other = ("comma", "point") if "," in example else ("point", "comma")
    proven = _proven_decimal(filter(_is_marked, neighbours))
    if proven == mark:
        return mark, ""
    # Every marked value has three digits after its mark. Beside 987, that smells of thousands.
    beside_whole = any(map(str.isdecimal, cells))
    usual = "comma" if delimiter == ";" else "point"
    if proven and beside_whole:
        chosen, rejected = other, mark
    elif not proven and not beside_whole and mark in ("point", usual):
        if mark == usual == "point":
            return mark, ""
        chosen, rejected = mark, other
    elif not proven and mark == usual == "point":
        chosen, rejected = mark, other
    else:
        raise CellError(
            example,
            f"{quoted(example)} is ambiguous: its {mark} may be a decimal mark or may "
            f"separate thousands; for {_parse(example, mark):g} give "
            f"{setting('decimal', mark)}, and for {_parse(example, other):g} give "
            f"{setting('decimal', other)}",
        )
    return chosen, (
        f"{quoted(example)} is ambiguous, and was read as {_parse(example, chosen):g}; "
        f"for {_parse(example, rejected):g} give {setting('decimal', rejected)}"
    )


def _marked(cells: Cells) -> Iterator[str]:
    """The cells with a point or a comma: in each chunk, the first of each shape."""
    for chunk in cells.chunks():
        joined = "\0".join(chunk)
        if "." in joined or "," in joined:
            if StoredNumber in set(map(type, chunk)):
                yield from filter(_is_marked, chunk)
            else:
                shapes = joined.translate(_SHAPE).split("\0")
                yield from filter(
                    _is_marked, (chunk[shapes.index(s)] for s in dict.fromkeys(shapes))
                )


def _is_marked(cell: str) -> bool:
    return ("." in cell or "," in cell) and not isinstance(cell, StoredNumber)


def _proven_decimal(cells: Iterable[str]) -> str | None:
    """The mark of the first value that can be read in only one way."""
    for cell in cells:
        fitting = [name for name, form in _PATTERNS.items() if form.fullmatch(cell)]
        if len(fitting) == 1:
            return fitting[0]
    return None
