"""Formulas and conditions, worked out for all rows at once."""

import operator
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import reduce
from math import nan

import numpy as np

from nextevent_compiler.data.catalog import Catalog, CatalogOfTimes, Key
from nextevent_compiler.data.cells import kind_of
from nextevent_compiler.data.columns import Parsed
from nextevent_compiler.data.dates import DAY_SECONDS, is_date_alone, parse_timestamps
from nextevent_compiler.data.durations import parse_durations
from nextevent_compiler.data.formulas import (
    Arithmetic,
    Comparison,
    Condition,
    Formula,
    Name,
    names_in,
)
from nextevent_compiler.data.moments import (
    epoch_unit,
    follows,
    from_epoch,
    is_mostly_by_day,
    is_named_as_dates,
    on_days_of,
)
from nextevent_compiler.data.names import identifiers, label_key, names_a_moment
from nextevent_compiler.data.numbers import parse_numbers
from nextevent_compiler.data.options import SECONDS_IN, setting
from nextevent_compiler.data.sheet import CellError, Cells, Floats, Mask, TableError, quoted
from nextevent_runtime.program.console import suggestion

_ARITHMETIC = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
_COMPARISONS: dict[str, Callable[[Floats, Floats | float], Mask]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_YEAR = 366 * DAY_SECONDS
_MIDNIGHT = re.compile("00?:00(:00)?")


@dataclass(frozen=True)
class Quantity:
    """Times are in seconds until the end, so that equal differences come out equal."""

    kind: str
    values: Floats
    is_clock: bool = False
    is_difference: bool = False  # of two columns
    is_scaled: bool = False  # (ended - answered) / 60 is no longer in the columns' unit
    unit: str | None = None  # that the header gives to plain numbers


def seconds_between(earlier: datetime, later: datetime) -> float:
    """A time with no offset from UTC is on the other's clock."""
    if earlier.tzinfo is None or later.tzinfo is None:
        earlier, later = earlier.replace(tzinfo=None), later.replace(tzinfo=None)
    return (later - earlier).total_seconds()


@dataclass
class Evaluation:
    catalog: Catalog
    unit: str
    at: Key | None = None  # the column of the rows' own moments
    origin: datetime | None = None
    used: dict[str, Parsed] = field(default_factory=dict)  # since it was last cleared
    notes: list[str] = field(default_factory=list)
    dated: set[int] = field(default_factory=set)  # times of day that take their own dates

    def read_together(self, keys: list[Key], meet_a_date: bool = False) -> None:
        """Settle which of these columns take their dates from another."""
        catalog = self.catalog
        self.dated = catalog.needing_dates([*keys, *filter(None, [self.at])], meet_a_date)
        for key in keys if self.dated and self.at is None else ():
            index, *joined = catalog.indices(key)
            if not joined and index not in self.dated and catalog.holds_times_of_day(index):
                name = catalog.layout.name_of(index)
                raise self._error(
                    f"column {quoted(name)} has times of day, and no column of dates is clearly "
                    f"its own; {catalog.days.how_to_join(name)}"
                )

    def column(self, key: Key, reading: str = "any", is_moment: bool = False) -> Parsed:
        """Numbers and times of day become timestamps where their name or `at` says so."""
        catalog = self.catalog
        is_lead = self.at is not None and catalog.indices(key) == catalog.indices(self.at)
        if is_lead and reading != "labels":
            column = catalog.moments(key)
        elif reading != "labels" and (own := self._with_own_dates(key)):
            column = own
        else:
            column = catalog.column(key, reading)
            lead = None if self.at is None else catalog.moments(self.at)
            if unit := epoch_unit(column):
                dated = from_epoch(column, unit)
                column = dated if is_moment or _is_dated(column, dated, lead) else column
            elif column.is_clock and lead is not None and lead.kind == "timestamp":
                assert self.at is not None
                if (np.isnan(lead.values) & ~np.isnan(column.values)).any():
                    lead = replace(lead, values=catalog.row_times(self.at, lead.origin))
                column = _beside(column, lead)
        self.used[column.name] = column
        return column

    def _with_own_dates(self, key: Key) -> Parsed | None:
        return self.catalog.dated(key) if self.catalog.indices(key)[-1] in self.dated else None

    def quantity(self, column: Parsed) -> Quantity:
        values = column.values
        if column.origin is not None:
            self.origin = self.origin or column.origin
            if shift := seconds_between(self.origin, column.origin):
                values = values + shift
        unit = column.unit if column.kind == "number" else None
        return Quantity(column.kind, values, column.is_clock, unit=unit)

    def in_unit(self, quantity: Quantity) -> Floats:
        is_time = quantity.kind in ("duration", "timestamp")
        return quantity.values / SECONDS_IN[self.unit] if is_time else quantity.values

    def formula(self, formula: Formula, is_moment: bool = False) -> Quantity:
        if isinstance(formula, Name):
            column = self.column(formula.text, is_moment=is_moment)
            if column.kind == "text":
                raise self._error(f"column {quoted(column.name)} holds text, not numbers or times")
            return self.quantity(column)
        if not isinstance(formula, Arithmetic):
            return Quantity("number", np.full(len(self.catalog.layout.lines), formula))
        are_dates = formula.sign == "-" and self._are_epoch_numbers(formula.left, formula.right)
        left, right = self.formula(formula.left, are_dates), self.formula(formula.right, are_dates)
        with np.errstate(all="ignore"):
            if formula.sign in "+-":
                are_columns = isinstance(formula.left, Name) and isinstance(formula.right, Name)
                total = self._sum(formula.sign, left, right)
                return replace(total, is_difference=formula.sign == "-" and are_columns)
            return self._product(formula.sign, left, right)

    def _are_epoch_numbers(self, *sides: Formula) -> bool:
        """Whole numbers of this size could be money, but a serial date has many decimals."""
        for side in sides:
            if not isinstance(side, Name) or self._with_own_dates(side.text):
                return False
            column = self.catalog.column(side.text)
            if not (unit := epoch_unit(column)):
                return False
            is_fine = unit == "days" and (np.abs(column.values.round(3) - column.values) > 0).any()
            if not (is_fine or is_named_as_dates(column)):
                return False
        return True

    def _sum(self, sign: str, left: Quantity, right: Quantity) -> Quantity:
        kinds = {left.kind, right.kind}
        if kinds == {"number"}:
            other, is_scaled = _in_unit_of(left, right), left.is_scaled or right.is_scaled
            values = _without_noise(_ARITHMETIC[sign](left.values, other), left.values, other)
            unit = None if is_scaled else left.unit or right.unit
            return Quantity("number", values, is_scaled=is_scaled, unit=unit)
        values = _ARITHMETIC[sign](self._seconds(left), self._seconds(right)).round(6)
        if sign == "-" and left.is_clock and right.is_clock:
            if len((days := self.catalog.days).of_rows) > 1:
                self.notes.append(
                    f"times of day were subtracted without the dates in {days.listed(days.of_rows)}"
                    "; if they may be a day or more apart, join each to its date, as in DATE+TIME"
                )
            if (is_overnight := values < -DAY_SECONDS / 4).any():
                values[is_overnight] += DAY_SECONDS
                layout = self.catalog.layout
                self.notes.append(
                    f"where the later time of day is the smaller, midnight was taken to have "
                    f"passed ({layout.sheet.listed(layout.lines[is_overnight])})"
                )
            return Quantity("duration", values)
        if left.kind == right.kind == "timestamp" or (sign == "-" and right.kind == "timestamp"):
            if sign == "+" or left.kind != "timestamp" or left.is_clock != right.is_clock:
                raise self._error(
                    "a timestamp can only be subtracted from another of its kind; join a time "
                    "of day to its date, as in date+time"
                )
            return Quantity("duration", values)
        return Quantity("timestamp" if "timestamp" in kinds else "duration", values)

    def _seconds(self, quantity: Quantity) -> Floats:
        """Of something that is set against a time, and so is one."""
        if quantity.kind != "number":
            return quantity.values
        if not (quantity.unit or self.catalog.options.time_unit):
            self.notes.append(
                f"plain numbers beside times were taken as {self.unit}; if they are not, give "
                f"{setting('time_unit', 'UNIT')}"
            )
        return quantity.values * SECONDS_IN[quantity.unit or self.unit]

    def _alike(self, left: Quantity, right: Quantity) -> tuple[Floats, Floats]:
        """In one unit, as far as their units are known."""
        if left.kind == right.kind == "number":
            return left.values, _in_unit_of(left, right)
        first, second = (
            self._seconds(side) / SECONDS_IN[self.unit] if side.unit else self.in_unit(side)
            for side in (left, right)
        )
        return first, second

    def _product(self, sign: str, left: Quantity, right: Quantity) -> Quantity:
        if "timestamp" in (left.kind, right.kind):
            raise self._error("a timestamp cannot be multiplied or divided; subtract another first")
        values = _ARITHMETIC[sign](*self._alike(left, right))
        return Quantity("number", values, is_scaled=True)

    def condition(self, condition: Condition, times: CatalogOfTimes) -> tuple[Mask, Mask]:
        """Where it holds, and where it fails. In other rows it lacks a value."""
        if isinstance(condition, Comparison):
            names: list[Key] = [*names_in(condition.left), *names_in(condition.right)]
            own = replace(self)  # what it dates must not change the columns that are read
            # A comparison with 0:00:00 asks about the very cells that may stand for never.
            own.catalog = times.written if _MIDNIGHT.fullmatch(condition.text) else times
            own.read_together(names, kind_of(condition.text) == "timestamp")
            found = own._comparison(condition)
            self.origin = own.origin
            return found
        holds, fails = zip(*(self.condition(part, times) for part in condition.parts), strict=True)
        if condition.word == "not":
            return fails[0], holds[0]
        if condition.word == "and":
            return reduce(operator.and_, holds), reduce(operator.or_, fails)
        return reduce(operator.or_, holds), reduce(operator.and_, fails)

    def _comparison(self, comparison: Comparison) -> tuple[Mask, Mask]:
        if isinstance(comparison.left, Name):
            column = self.column(comparison.left.text)
            is_equality = comparison.sign in ("==", "!=")
            if is_equality and not comparison.text:
                is_blank = column.is_missing
                return (is_blank, ~is_blank) if comparison.sign == "==" else (~is_blank, is_blank)
            is_word = comparison.right is None and not kind_of(comparison.text)
            if column.kind == "text" or (is_equality and is_word):
                return self._text_comparison(comparison, comparison.left.text)
        left, right = self._sides(comparison)
        is_known = np.isfinite(left) & np.isfinite(right)
        holds = _COMPARISONS[comparison.sign](left, right)
        return is_known & holds, is_known & ~holds

    def _sides(self, comparison: Comparison) -> tuple[Floats, Floats | float]:
        left, text = self.formula(comparison.left), comparison.text
        kind, cell, options = kind_of(text), Cells([[text]]), self.catalog.options
        if kind == "timestamp" and left.kind == "number" and isinstance(comparison.left, Name):
            name = comparison.left.text
            if self.catalog.days.holds_days(self.catalog.indices(name)[0]):
                left = self.quantity(self.catalog.numbers_as_dates(name))
        try:
            if kind == "timestamp" and left.kind == "timestamp" and self.origin is not None:
                dates = (cell for column in self.used.values() for cell in column.cells)
                seconds, midnight = parse_timestamps(cell, options.date_order, dates)
                if midnight is not None:
                    moment = seconds[0] + seconds_between(self.origin, midnight)
                    if is_date_alone(text) and ":" not in text:  # which stands for the whole day
                        return left.values // DAY_SECONDS, round(moment / DAY_SECONDS)
                    return left.values, moment
            if kind == "duration" and left.kind == "timestamp":
                return left.values % DAY_SECONDS, parse_durations(cell, options.clock or "hh:mm")[0]
            if kind == "duration":
                is_hours = left.is_clock and is_mostly_by_day(left.values)
                clock = options.clock or ("hh:mm" if is_hours else None)
                return self._seconds(left).round(6), parse_durations(cell, clock)[0].round(6)
        except CellError as error:
            raise self._error(str(error)) from None
        if kind == "number" and left.unit not in (None, self.unit) and text.strip("0.,"):
            self.notes.append(
                f"the {text} in the condition was taken as {left.unit}, like its column; to say "
                f"which is meant, write {text} {left.unit} or {text} {self.unit}"
            )
        if comparison.right is not None and kind in (None, "number"):
            return self._alike(left, self.formula(comparison.right))
        if kind == "number":
            return self.in_unit(left), parse_numbers(cell, options.decimal or "point")[0]
        raise self._error(f"{quoted(text)} is neither a column nor a value like a {left.kind}")

    def _text_comparison(self, comparison: Comparison, name: str) -> tuple[Mask, Mask]:
        column = self.column(name, "labels")
        if comparison.sign not in ("==", "!="):
            raise self._error(f"column {quoted(column.name)} holds text, which takes ==, != or in")
        sought = label_key(comparison.text)
        keys = [label_key(label) for label in column.labels]
        if sought not in keys and sought in (states := identifiers(dict.fromkeys(keys), "")):
            sought = list(dict.fromkeys(keys))[states.index(sought)]
        is_known = ~column.is_missing
        if sought in keys:
            is_equal = np.isin(column.values, [i for i, key in enumerate(keys) if key == sought])
        elif isinstance(comparison.right, Name):
            other = self.column(comparison.right.text, "labels")
            places = {key: place for place, key in enumerate(dict.fromkeys(keys))}
            is_known &= ~other.is_missing
            is_equal = _translated(column, places) == _translated(other, places)
        else:
            # It may be a word such as NA, which otherwise stands for no value.
            is_equal = column.cells.where(lambda cell: label_key(cell) == sought)
            is_known |= is_equal
            if not is_equal.any():
                advice = suggestion(comparison.text, [quoted(x)[1:-1] for x in column.labels[:200]])
                self.notes.append(
                    f"no row has {quoted(comparison.text)} in column {quoted(column.name)}; "
                    f"{advice}"
                )
        holds = is_equal if comparison.sign == "==" else ~is_equal
        return is_known & holds, is_known & ~holds

    def _error(self, cause: str) -> TableError:
        return TableError(f"{self.catalog.place}: {cause}")


def _in_unit_of(lead: Quantity, other: Quantity) -> Floats:
    """Plain numbers, converted if the headers of both give a unit."""
    if lead.unit and other.unit and lead.unit != other.unit:
        return other.values * SECONDS_IN[other.unit] / SECONDS_IN[lead.unit]
    return other.values


def _translated(column: Parsed, places: dict[str, int]) -> Floats:
    numbers = np.array([*(places.get(label_key(label), nan) for label in column.labels), nan])
    return np.asarray(numbers[np.nan_to_num(column.values, nan=-1).astype(int)], float)


def _beside(column: Parsed, lead: Parsed) -> Parsed:
    """Times of day on the days of the rows' moments. Lengths of time stay as they are."""
    if column.kind != "timestamp" and not follows(column, lead.values):
        return column
    return replace(
        column,
        kind="timestamp",
        values=on_days_of(column.values, lead.values),
        is_missing=column.is_missing | np.isnan(lead.values),
        origin=lead.origin,
        is_clock=False,
    )


def _is_dated(column: Parsed, dated: Parsed, lead: Parsed | None) -> bool:
    """Whether numbers that could be dates are: by lying near the rows' moments, or by name."""
    assert dated.origin is not None
    if lead is not None and lead.origin is not None:
        apart = dated.values + seconds_between(lead.origin, dated.origin) - lead.values
        return bool((np.abs(apart) < _YEAR).sum() > np.isfinite(apart).sum() * 0.9) and (
            names_a_moment(column.name) or bool((np.abs(apart) < _YEAR / 12).mean() > 0.5)
        )
    # Unix times in seconds are already times in a unit, so alone they stay as they are.
    return dated.unit is None and is_named_as_dates(column)


def _without_noise(values: Floats, *sides: Floats) -> Floats:
    """10.3 - 10.1 and 0.3 - 0.1 must be equal, for a fit to see that they were rounded."""
    size = max(max(np.nanmax(side, initial=0), -np.nanmin(side, initial=0)) for side in sides)
    if not 1e-100 < size < 1e100:
        return values
    return values.round(int(-np.ceil(np.log10(16 * np.spacing(size)))), out=values)
