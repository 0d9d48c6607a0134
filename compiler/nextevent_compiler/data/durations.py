"""Durations such as 1:05:30, 12:30, "2 days 03:00:00" and "1h 20min", in seconds."""

import re
from functools import lru_cache, partial
from math import nan

import numpy as np

from nextevent_compiler.data.options import SECONDS_IN, setting, unit_named
from nextevent_compiler.data.sheet import CellError, Cells, Floats, quoted

_CLOCK = re.compile(
    r"(?P<sign>-)?(?:(?P<days>\d+) ?(?:days?|d),? )?"
    r"(?P<first>\d+):(?P<second>[0-5]\d)(?::(?P<third>[0-5]\d))?(?P<fraction>[.,]\d+)?"
    r"(?:\s?(?P<half>[ap])\.?m\.?)?",
    re.IGNORECASE,
)
# Three digits after a comma could be thousands, so such an amount is not taken.
_AMOUNT = re.compile(r"(\d+(?:\.\d+|,(?!\d{3}\D)\d+)?)\s?([a-z]+)\.?\s?", re.IGNORECASE)
_AMOUNTS = re.compile(rf"(?:PT)?(?:{_AMOUNT.pattern})+", re.IGNORECASE)
_REMEMBERED = 100_000  # more than the seconds of a day


def is_duration(cell: str) -> bool:
    seconds = _seconds(cell, "hh:mm")
    return seconds == seconds


def is_time_of_day(cell: str) -> bool:
    match = _CLOCK.fullmatch(cell)
    return bool(match and match["half"])


def is_clock(cell: str) -> bool:
    """Whether it is written as a time of day could be, as 8:05:00 is and "90 s" is not."""
    match = _CLOCK.fullmatch(cell)
    return bool(match and not match["days"] and not match["sign"] and int(match["first"]) <= 24)


def parse_durations(cells: Cells, clock: str | None) -> Floats:
    """NaN stands for a cell that is no duration."""
    seconds = lru_cache(_REMEMBERED)(partial(_unambiguous_seconds, clock=clock))
    return np.fromiter(map(seconds, cells), float, len(cells))


def _unambiguous_seconds(cell: str, clock: str | None) -> float:
    match = _CLOCK.fullmatch(cell) if clock is None and cell.count(":") == 1 else None
    if match and not (match["half"] or match["fraction"] or match["days"]):
        raise CellError(
            cell,
            f"{quoted(cell)} is ambiguous: it may be hours and minutes, or minutes "
            f"and seconds; settle it with {setting('clock', 'hh:mm')} "
            f"or {setting('clock', 'mm:ss')}",
        )
    return _seconds(cell, clock)


def _seconds(cell: str, clock: str | None) -> float:
    if not (match := _CLOCK.fullmatch(cell)):
        return _sum_of_amounts(cell)
    sign, days, first, second, third, fraction, half = match.groups()
    if third or half or days or (clock in ("hh:mm", "hhmm") and not fraction):
        hours = float(first)
        if half:
            if hours > 12:
                return nan
            hours = hours % 12 + (12 if half in "pP" else 0)
        total = 3600 * hours + 60 * int(second) + int(third or 0)
    else:
        total = 60 * float(first) + int(second)
    if fraction:
        total += float("." + fraction[1:])
    if days:
        total += 86400 * float(days)
    return -total if sign else total


def _sum_of_amounts(cell: str) -> float:
    if len(cell) > 60 or not _AMOUNTS.fullmatch(cell):
        return nan
    amounts = _AMOUNT.findall(cell)
    total = 0.0
    for amount, word in amounts:
        # Alone, "5m" could as well be metres or millions.
        is_minutes = word in "mM" and (len(amounts) > 1 or cell.startswith("PT"))
        if not (unit := "minutes" if is_minutes else unit_named(word)):
            return nan
        total += float(amount.replace(",", ".")) * SECONDS_IN[unit]
    return total
