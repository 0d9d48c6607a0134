"""Moments that are not written as dates: serial dates, Unix times and bare times of day."""

from dataclasses import replace
from datetime import datetime, timedelta
from math import nan, sqrt

import numpy as np

from nextevent_compiler.data.columns import Parsed
from nextevent_compiler.data.dates import DAY_SECONDS
from nextevent_compiler.data.names import names_a_date, names_a_duration, names_a_moment
from nextevent_compiler.data.options import SECONDS_IN
from nextevent_compiler.data.sheet import Floats, quoted

_UNIX = datetime(1970, 1, 1)
# By the unit that they count: the day from which they do, and the range that makes them likely.
_EPOCHS = {
    "days": (datetime(1899, 12, 30), 32_874, 55_000),
    "seconds": (_UNIX, 6e8, 4e9),
    "milliseconds": (_UNIX, 6e11, 4e12),
}
_LONGEST_LOG = 3000 * DAY_SECONDS
_BRIEF_LOG = 400  # days
_HOUR = 3600


def epoch_unit(column: Parsed) -> str | None:
    """What the numbers count, if they may be a spreadsheet's dates or Unix times."""
    if column.kind != "number" or np.isnan(column.values).all():
        return None
    first, last = np.nanmin(column.values), np.nanmax(column.values)
    for unit, (_, low, high) in _EPOCHS.items():
        is_brief = (last - first) * SECONDS_IN[unit] < _LONGEST_LOG
        if low < first and last < high and is_brief and column.unit in (None, unit):
            # A simulation's clock passes through the range of serial dates too.
            is_likely = unit != "days" or last - first < _BRIEF_LOG or names_a_date(column.name)
            return unit if is_likely or _on_the_clock(column.values) is not None else None
    return None


def is_named_as_dates(column: Parsed) -> bool:
    """Whole numbers called "completed" are more likely counts."""
    is_whole = not np.nanmax(column.values % 1)
    is_count = is_whole and epoch_unit(column) == "days" and not names_a_date(column.name)
    return names_a_moment(column.name) and not is_count


def from_epoch(column: Parsed, unit: str) -> Parsed:
    per_day = round(DAY_SECONDS / SECONDS_IN[unit])
    first_day = int(np.nanmin(column.values) // per_day)
    seconds = (column.values - first_day * per_day) * SECONDS_IN[unit]
    if unit == "days" and (exact := _on_the_clock(column.values)) is not None:
        seconds = exact
    origin = _EPOCHS[unit][0] + timedelta(first_day)
    what = "a spreadsheet's serial dates" if unit == "days" else f"Unix times in {unit} (UTC)"
    note = (
        f"the numbers in column {quoted(column.name)} were read as {what}, from "
        f"{origin:%Y-%m-%d} on; if they are not, end the column's name with their unit, as in (min)"
    )
    return replace(
        column,
        kind="timestamp",
        values=seconds.round(3 if unit == "days" else 6),
        origin=origin,
        notes=(*column.notes, note),
        unit=None if unit == "days" else unit,
    )


def _on_the_clock(serials: Floats) -> Floats | None:
    """Seconds from the first midnight, if they are whole but for the serial dates' last decimal."""
    known = serials[~np.isnan(serials)]
    seconds = (serials - np.floor(known.min())) * DAY_SECONDS
    decimals = next((d for d in range(10) if (known.round(d) == known).all()), 10)
    error = 0.51 * DAY_SECONDS * 10.0**-decimals + 1e-6
    for step in (60, 1):
        nearest: Floats = (seconds / step).round() * step
        if error < step / 2 and np.nanmax(np.abs(seconds - nearest)) <= error:
            return nearest
    return None


def days_of_clock(clock: Floats) -> tuple[Floats | None, bool]:
    """Each row's day from 0, judged by where the clock falls back; and whether the order shows it.

    Rows in no order get day 0. None means that they have an order, but no days explain it.
    """
    is_known = ~np.isnan(clock)
    times = clock[is_known]
    steps = np.diff(times)
    is_newest_first = _is_rising(-steps)
    found, is_ordered = _days_in_order(times[::-1] if is_newest_first else times)
    if found is None:
        return None, is_ordered
    days = np.full(len(clock), nan)
    days[is_known] = found[::-1] if is_newest_first else found
    return days, is_ordered


def _is_rising(steps: Floats) -> bool:
    """In a random order of n values, rises less falls have a standard deviation of √(n / 3)."""
    count = len(steps) + 1
    return bool(np.sign(steps).sum() > min(4, 0.8 * sqrt(count)) * sqrt(count / 3))


def _days_in_order(times: Floats) -> tuple[Floats | None, bool]:
    steps, one_day = np.diff(times), np.zeros(len(times))
    if not (steps < -_HOUR).any():
        return one_day, True
    span = float(np.ptp(times))
    is_local = len(times) > 20 and np.median(np.abs(steps)) < np.std(times) / 3
    is_one_night = (
        (steps < 0).sum() == 1 and steps.min() < -DAY_SECONDS / 2 and times[-1] < times[0]
    )
    if not (_is_rising(steps) or is_local or is_one_night):
        return one_day, False
    if is_one_night:
        return np.append(0.0, np.cumsum(steps < 0)), True
    # In a log that is in order, any fall starts a day. One that is written as things end has short
    # falls too, and then only the long ones count.
    for least in (_HOUR, span / 2):
        turns = np.flatnonzero(steps < -least) + 1
        starts = np.append(0, turns)
        spans = np.maximum.reduceat(times, starts) - np.minimum.reduceat(times, starts)
        whole_days = spans[1:-1] if len(spans) > 2 else spans.max()
        has_strays = ((steps < 0) & (steps >= -least)).sum() > len(turns)
        is_sound = np.min(whole_days) > span / 2 and (not len(turns) or steps.min() < -span / 2)
        if is_sound or (not has_strays and len(turns) <= len(steps) / 3 and least == _HOUR):
            return np.append(0.0, np.cumsum(steps < -least)), True
    return None, True


def is_mostly_by_day(seconds: Floats) -> bool:
    """As times of day are, and the lengths of waits and services seldom."""
    known = seconds[~np.isnan(seconds)]
    return bool((known % DAY_SECONDS > 3 * _HOUR).sum() > len(known) / 2)


def follows(column: Parsed, lead: Floats) -> bool:
    """Whether times of day belong with the moments in their rows, or are lengths of time."""
    apart = _nearest_difference(column.values, lead)
    # 0:00:00 may stand for never, and must not set two columns of one row a day apart.
    is_zero = (column.values == 0) | (lead % DAY_SECONDS == 0)
    if is_mostly_by_day(column.values[column.values > 0]) and np.isfinite(apart[~is_zero]).any():
        apart[is_zero] = nan
    if names_a_duration(column.name) or np.isnan(apart).all():
        return False
    clock, apart = column.values[~np.isnan(apart)], apart[~np.isnan(apart)]
    distance, size = np.median(np.abs(apart)), np.median(clock)
    keeps_pace = np.std(apart) < np.std(clock) / 2 or names_a_moment(column.name)
    return bool(distance < size / 4 or (keeps_pace and distance < size))


def on_days_of(clock: Floats, lead: Floats) -> Floats:
    """Times of day, each on the day of its row's moment, or the next if midnight has passed."""
    days = np.round((lead + _nearest_difference(clock, lead) - clock) / DAY_SECONDS)
    return clock + DAY_SECONDS * days


def _nearest_difference(clock: Floats, lead: Floats) -> Floats:
    """From 6 hours before to 18 after, since what else a row records mostly comes later."""
    return (clock - lead + 6 * _HOUR) % DAY_SECONDS - 6 * _HOUR
