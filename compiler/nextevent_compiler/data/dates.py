"""Dates in the usual spellings, with or without a time of day and an offset from UTC."""

import re
from collections.abc import Sequence
from datetime import date, datetime
from functools import lru_cache
from math import nan

from nextevent_compiler.data.options import setting
from nextevent_compiler.data.sheet import CellError, quoted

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
_TIME = re.compile(
    r"(?:T|,?\s+(?:at )?)(\d\d?):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?"
    r"(?:\s?([ap])\.?m\.?)?\s?(?:z|utc|gmt)?(?:([-+]\d\d):?(\d\d)?)?$",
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
_DAY_SECONDS = 86400


def is_timestamp(cell: str) -> bool:
    day = _split(cell)[0]
    return any(_ordinal(day, order) for order in (*_ORDERS, "ymd"))


def parse_timestamps(
    cells: Sequence[str], order: str | None
) -> tuple[list[float], datetime | None]:
    """Seconds since the earliest day's midnight, and that midnight. NaN for other cells.

    Offsets from UTC are honoured, and the result is on the clock of the first row.
    """
    try:
        return _parse_iso(cells)
    except (ValueError, TypeError):
        pass
    parts = [_split(cell) for cell in cells]
    spellings = dict.fromkeys(day for day, _, _ in parts)
    order = order or _detect_order(list(spellings), [day for day, _, _ in parts])
    ordinals = {day: number for day in spellings if (number := _ordinal(day, order))}
    if not ordinals:
        return [nan] * len(cells), None
    first = min(ordinals.values())
    home = next(offset for day, _, offset in parts if day in ordinals)
    seconds = [
        (ordinals.get(day, nan) - first) * _DAY_SECONDS + clock - (offset - home)
        for day, clock, offset in parts
    ]
    return seconds, datetime.fromordinal(first)


def _parse_iso(cells: Sequence[str]) -> tuple[list[float], datetime]:
    moments = list(map(datetime.fromisoformat, cells))
    earliest = min(moments)
    if earliest.tzinfo:
        earliest = earliest.astimezone(moments[0].tzinfo)
    midnight = earliest.replace(hour=0, minute=0, second=0, microsecond=0)
    seconds = [(moment - midnight).total_seconds() for moment in moments]
    return seconds, midnight.replace(tzinfo=None)


def _split(cell: str) -> tuple[str, float, float]:
    """The date's text, the seconds since midnight, and the offset from UTC in seconds."""
    if not (match := _TIME.search(cell, 3)):
        return cell, 0.0, 0.0
    hour_text, minute, second, half, zone_hours, zone_minutes = match.groups()
    hour = int(hour_text)
    if hour > (12 if half else 24):
        return cell, 0.0, 0.0
    if half:
        hour = hour % 12 + (12 if half in "pP" else 0)
    clock = 3600.0 * hour + 60 * int(minute)
    if second:
        clock += float(second.replace(",", "."))
    offset = 0
    if zone_hours:
        offset = 3600 * int(zone_hours) + 60 * int(zone_hours[0] + (zone_minutes or "0"))
    return cell[: match.start()], clock, offset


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


def _detect_order(spellings: list[str], days: list[str]) -> str:
    """The order that reads the most dates. A tie between two readings is an error."""
    readings = {order: [_ordinal(day, order) for day in spellings] for order in _ORDERS}
    unread = {order: readings[order].count(None) for order in _ORDERS}
    if unread["dmy"] != unread["mdy"]:
        return min(_ORDERS, key=lambda order: unread[order])
    for day, day_first, month_first in zip(spellings, *readings.values(), strict=True):
        # Nobody writes the month first with points, as in 03.04.2025.
        if day_first != month_first and "." not in day:
            raise CellError(
                days.index(day),
                f"the date {quoted(day)} is ambiguous: the column does not show whether "
                f"the day or the month comes first; settle it with "
                f"{setting('date_order', 'dmy')} or {setting('date_order', 'mdy')}",
            )
    return "dmy"
