"""Dates in the usual spellings, with or without a time of day and an offset from UTC."""

import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta, timezone
from functools import lru_cache
from itertools import chain
from math import nan

import numpy as np

from nextevent_compiler.data.options import setting
from nextevent_compiler.data.sheet import CellError, Cells, Floats, quoted

_MONTH_NAMES = (
    "january januar janvier enero ene jänner",
    "february februar février fevrier févr febrero",
    "march märz mär mrz mars marzo",
    "april avril avr abril abr",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet juil julio",
    "august août aout agosto ago",
    "september sept septembre septiembre",
    "october oktober okt octobre octubre",
    "november novembre noviembre",
    "december dezember dez décembre déc diciembre dic",
)
_MONTHS = {
    name: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in (names[:3], *names.split())
}
_WEEKDAY = re.compile(r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +", re.IGNORECASE)
# A timestamp is read in two parts, cut at its first colon, since each part recurs in a long log.
_HOUR = re.compile(r"(?:T|,?\s+(?:at )?)(\d\d?)$", re.IGNORECASE)
_AFTER_HOUR = re.compile(
    r"([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?"
    r"(?:\s?([ap])\.?m\.?)?\s?(z|utc|gmt)?(?:([-+]\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)
_NUMERIC = re.compile(r"(\d{4}|\d\d?)([-/.]) ?(\d\d?)(?:\2 ?(\d{4}|\d\d?))?")
_CJK = re.compile(r"(\d{4})[年년] ?(\d\d?)[月월] ?(\d\d?)[日일]")
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_MONTH = r"(?P<month>[^\W\d]+)"
_GAP = r"[-/., ]+(?:de |of )?"
_NAMED = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"{_DAY}(?:{_GAP})?{_MONTH}(?:{_GAP})?(?P<year>\d{{4}}|\d\d)",
        rf"{_MONTH}{_GAP}{_DAY}{_GAP}(?P<year>\d{{4}}|\d\d)",
        rf"(?P<year>\d{{4}}){_GAP}{_MONTH}{_GAP}{_DAY}",
    )
]
_ORDERS = ("dmy", "mdy")
_LEAP_YEAR = 2000  # for dates that give no year, so that 29/02 exists
DAY_SECONDS = 86400
_HALF_DAYS = {"a": 0.0, "p": 12.0}


def is_timestamp(cell: str) -> bool:
    day = _day_of(cell)
    return any(_ordinal(day, order) for order in (*_ORDERS, "ymd"))


def is_date_alone(cell: str) -> bool:
    """Also at midnight, which is how a workbook stores a date."""
    head, _, tail = cell.partition(":")
    return is_timestamp(cell) and (not tail or _before_colon(head)[1] == _after_colon(tail)[0] == 0)


def parse_timestamps(
    cells: Cells, order: str | None, neighbours: Iterable[str] = ()
) -> tuple[Floats, datetime | None]:
    """Seconds since the earliest day's midnight, and that midnight. NaN for other cells.

    Offsets from UTC are honoured, and the result is on the clock of the first row that has one.
    The dates among `neighbours` may show whether the day or the month comes first.
    """
    try:
        return _parse_iso(cells)
    except (ValueError, TypeError, OverflowError):
        pass
    spellings: dict[str, int] = {}
    parts = [_split(chunk, spellings) for chunk in cells.chunks()]
    days, clock, offsets = map(np.concatenate, zip(*parts, strict=True))
    del parts
    order = order or _detect_order(list(spellings), neighbours)
    ordinals = np.array([_ordinal(day, order) or nan for day in spellings])[days.astype(np.int32)]
    readable = np.isfinite(ordinals + clock)
    if not readable.any():
        return np.full(len(cells), nan), None
    first = int(ordinals[readable].min())
    seconds = (ordinals - first) * DAY_SECONDS + clock
    midnight = datetime.fromordinal(first)
    if (zoned := readable & np.isfinite(offsets)).any():
        home = float(offsets[np.argmax(zoned)])
        seconds[zoned] -= offsets[zoned] - home
        midnight = midnight.replace(tzinfo=timezone(timedelta(seconds=home)))
    return seconds, midnight


def _parse_iso(cells: Cells) -> tuple[Floats, datetime]:
    first = datetime.fromisoformat(cells.at(0))
    start = first.replace(hour=0, minute=0, second=0, microsecond=0)
    since = map(start.__rsub__, map(datetime.fromisoformat, cells))  # type: ignore[attr-defined]
    seconds = np.fromiter(map(timedelta.total_seconds, since), float, len(cells))
    if days := int(seconds.min() // DAY_SECONDS):
        seconds = np.round(seconds - days * DAY_SECONDS, 6)
    return seconds, start + timedelta(days)


def _split(cells: list[str], spellings: dict[str, int]) -> tuple[Floats, Floats, Floats]:
    """Each date's number in `spellings`, the seconds since midnight, and the offset from UTC."""
    heads, colons, tails = zip(*(cell.partition(":") for cell in cells), strict=True)
    known = {}
    for head in dict.fromkeys(heads):
        day, hour = _before_colon(head)
        known[head] = (spellings.setdefault(day, len(spellings)), hour)
    days, hours = _columns(map(known.__getitem__, heads), 2)
    seconds, half, offsets = _columns(map(_after_colon, tails), 3)
    is_twelve = np.isfinite(half)
    clock = 3600 * np.where(is_twelve, hours % 12 + half, hours) + seconds
    clock[hours > np.where(is_twelve, 12, 24)] = nan
    clock[np.isnan(hours) & ~np.fromiter(map(bool, colons), np.bool_)] = 0.0
    return days, clock, offsets


def _columns(rows: Iterable[tuple[float, ...]], width: int) -> Floats:
    return np.fromiter(chain.from_iterable(rows), float).reshape(-1, width).T.copy()


def _day_of(cell: str) -> str:
    """The text of the date, if what follows it is a time of day."""
    head, colon, tail = cell.partition(":")
    day, hour = _before_colon(head)
    seconds, half, _ = _after_colon(tail)
    return day if colon and seconds >= 0 and hour <= (12 if half >= 0 else 24) else cell


@lru_cache(maxsize=4096)
def _before_colon(text: str) -> tuple[str, float]:
    """The date's text and the hour. The 25 of "14 Mar 25" is no hour."""
    match = _HOUR.search(text, 3)
    if not match or any(_ordinal(text, order) for order in _ORDERS):
        return text, nan
    return text[: match.start()], float(match[1])


@lru_cache(maxsize=32768)
def _after_colon(text: str) -> tuple[float, float, float]:
    """Seconds past the hour, the hours that am or pm add, and the offset from UTC; or NaN."""
    if not (match := _AFTER_HOUR.fullmatch(text)):
        return nan, nan, nan
    minute, second, half, utc, zone_hours, zone_minutes = match.groups()
    offset = 0.0 if utc else nan
    if zone_hours:
        offset = 3600 * int(zone_hours) + 60 * int(zone_hours[0] + (zone_minutes or "0"))
    if abs(offset) >= DAY_SECONDS:
        return nan, nan, nan
    seconds = 60 * int(minute) + float((second or "0").replace(",", "."))
    return seconds, _HALF_DAYS[half.lower()] if half else nan, offset


@lru_cache(maxsize=4096)
def _ordinal(text: str, order: str) -> int | None:
    if weekday := _WEEKDAY.match(text):
        text = text[weekday.end() :]
    if not (fields := _fields(text, order)):
        return None
    year, month, day = fields
    if year < 100:
        year += 2000 if year < 69 else 1900
    try:
        return date(year, month, day).toordinal()
    except ValueError:
        return None


def _fields(text: str, order: str) -> tuple[int, int, int] | None:
    if match := _NUMERIC.fullmatch(text):
        a, mark, b, c = match.groups()
        if c is None:
            if mark != "/":
                return None
            month, day = (b, a) if order == "dmy" else (a, b)
            return _LEAP_YEAR, int(month), int(day)
        if len(a) == 4 or (order == "ymd" and len(a) == 2 and len(c) < 4):
            return int(a), int(b), int(c)
        if len(c) == 1 or order == "ymd":
            return None
        return (int(c), int(b), int(a)) if order == "dmy" else (int(c), int(a), int(b))
    if match := _CJK.fullmatch(text):
        return int(match[1]), int(match[2]), int(match[3])
    for pattern in _NAMED:
        if (match := pattern.fullmatch(text)) and match["month"].lower() in _MONTHS:
            return (int(match["year"]), _MONTHS[match["month"].lower()], int(match["day"]))
    return None


def _detect_order(spellings: list[str], neighbours: Iterable[str]) -> str:
    """The order that reads the most dates. A tie between two readings is an error."""
    readings = {order: [_ordinal(day, order) for day in spellings] for order in _ORDERS}
    unread = {order: readings[order].count(None) for order in _ORDERS}
    if unread["dmy"] != unread["mdy"]:
        return min(_ORDERS, key=lambda order: unread[order])
    for day, day_first, month_first in zip(spellings, *readings.values(), strict=True):
        # Nobody writes the month first with points, as in 03.04.2025.
        if day_first != month_first and "." not in day:
            if shown := _order_shown(neighbours):
                return shown
            raise CellError(
                day,
                f"the date {quoted(day)} is ambiguous: the column does not show whether "
                f"the day or the month comes first; settle it with "
                f"{setting('date_order', 'dmy')} or {setting('date_order', 'mdy')}",
            )
    return "dmy"


def _order_shown(cells: Iterable[str]) -> str | None:
    """That of the first date which can be read in only one way."""
    for day in map(_day_of, cells):
        if len(orders := [order for order in _ORDERS if _ordinal(day, order)]) == 1:
            return orders[0]
    return None
