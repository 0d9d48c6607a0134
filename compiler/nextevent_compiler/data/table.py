"""Several columns of one file, row by row, with an account of every row left out."""

from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from nextevent_compiler.data.catalog import Catalog, CatalogOfTimes, Key
from nextevent_compiler.data.columns import Parsed
from nextevent_compiler.data.delimited import read_delimited
from nextevent_compiler.data.evaluation import Evaluation, Quantity, seconds_between
from nextevent_compiler.data.files import read_unpacked
from nextevent_compiler.data.formulas import Formula, Name, names_in, parse_condition, parse_formula
from nextevent_compiler.data.layout import Layout, find_layout
from nextevent_compiler.data.moments import is_mostly_by_day
from nextevent_compiler.data.names import label_key
from nextevent_compiler.data.numbers import is_number
from nextevent_compiler.data.options import SECONDS_IN, TableOptions, setting
from nextevent_compiler.data.sheet import Floats, Integers, Mask, Sheet, TableError, quoted
from nextevent_compiler.data.workbook import cell_text, read_workbook
from nextevent_runtime.errors import NexteventError, UsageError
from nextevent_runtime.program.formatting import BLOCK_COLUMN, WEIGHT_COLUMN

DETECT = TableOptions()
MOST_GROUPS = 100


@dataclass(frozen=True)
class Column:
    values: Floats  # for text, places in `labels`
    notes: list[str]
    name: str  # as the header spells it; without a header, the position from 1
    kind: str  # number, duration, timestamp or text
    time_unit: str | None = None  # of the values; for numbers, only if it was stated
    origin: datetime | None = None  # the midnight from which timestamps count
    labels: tuple[str, ...] = ()  # of text, in the order of their first rows in the file
    is_difference: bool = False  # of two columns, each with its own rounding
    named_unit: str | None = None  # that the header gives to plain numbers
    is_plain: bool = True  # one column of the file, and no formula of several
    may_be_clock: bool = False  # lengths of time that look like times of day


@dataclass(frozen=True)
class Rows:
    """Columns of one length, in the file's order."""

    columns: dict[Key, Column]  # by what was asked for
    lines: Integers
    notes: list[str]
    origin: datetime | None

    def __getitem__(self, key: Key) -> Column:
        return self.columns[key]


@dataclass(frozen=True)
class TimeOrder:
    name: str  # of the column that gives it
    is_read: bool  # by a formula that was asked for
    lines: Integers
    times: Floats

    def of(self, lines: Integers) -> NDArray[np.intp]:
        """The places that put these rows in order."""
        return np.argsort(self.times[np.searchsorted(self.lines, lines)], kind="stable")


class Table:
    """A file that has been split into cells. A column is parsed when it is first read."""

    def __init__(self, layout: Layout, options: TableOptions) -> None:
        self.layout, self.options = layout, options
        self.place = layout.sheet.place
        self.names = [layout.name_of(index) for index in range(layout.width)]
        self.catalog = CatalogOfTimes(Catalog(layout, options))
        self._catalog_of_one = CatalogOfTimes(self.catalog.written, keeps=True)
        self.is_of_blocks = not {BLOCK_COLUMN, WEIGHT_COLUMN}.isdisjoint(self.names)

    def first_midnight(self, columns: Sequence[Key], at: Key | None = None) -> datetime | None:
        """That of the earliest date in these columns, in any row."""
        evaluation = Evaluation(self.catalog, "seconds", at)
        return _earliest([evaluation.column(name) for key in columns for name in self._names(key)])

    def order_in_time(self, columns: Sequence[Key]) -> TimeOrder | None:
        """By the timestamps that formulas among these subtract, or else by the file's first."""
        catalog = self.catalog
        formulas = [key for key in columns if self._formula(key) is not None]
        own = [name for key in formulas for name in reversed(self._names(key))]
        for key in [*own, *(index + 1 for index in self.layout.value_columns)]:
            index, *joined = catalog.indices(key)
            column = None
            with suppress(TableError):
                if joined or catalog.days.holds_timestamps(index):
                    column = catalog.column(key, "values")
                elif catalog.holds_times_of_day(index):
                    column = catalog.dated(key)
            if column is not None:
                return TimeOrder(column.name, key in own, self.layout.lines, column.values)
        return None

    def read(
        self,
        columns: Sequence[Key],
        *,
        where: str | None = None,
        at: Key | None = None,
        origin: datetime | None = None,
        labels: Collection[Key] = (),
        ids: Collection[Key] = (),
        values: Collection[Key] = (),
        optional: Collection[Key] = (),
        is_lone: bool = False,
    ) -> Rows:
        """The rows that meet `where` and have all of `columns`: names, positions or formulas.

        `at` is the one that says when each row happened. Timestamps count from `origin`: by
        default the first midnight of `at`, or else of all the columns. A column's cells decide its
        kind, unless it is among `labels` (categories), `ids` (text in which letter case counts) or
        `values` (never text). One that is `optional` has NaN where it has no value.

        0:00:00 for never is no value, except in a plain column that is read by itself and without
        `at`, or that `is_lone` all the same.
        """
        readings = {key: "values" if key in values else "any" for key in columns}
        readings |= {key: "labels" for key in columns if key in labels or key in ids}
        evaluation = self._evaluation(readings, at, origin, is_lone or at is None)
        notes: list[str] = []
        kept = self._meeting(where, evaluation, notes)

        found: dict[Key, tuple[Quantity, list[Parsed]]] = {}
        for key, reading in readings.items():
            evaluation.used = {}
            if (formula := self._formula(key)) is None or reading == "labels":
                quantity = evaluation.quantity(evaluation.column(key, reading))
            else:
                quantity = evaluation.formula(formula)
            sources = list(evaluation.used.values())
            found[key] = quantity, sources
            for source in sources:
                kept = self._with_values(source, kept, key in optional, notes)
            if formula is not None and key not in optional:
                kept = self._defined(str(key), quantity, kept, notes)

        if self.is_of_blocks and WEIGHT_COLUMN not in columns:
            notes += self._as_a_plain_sample(kept)
        read = {}
        for key, (quantity, sources) in found.items():
            name = sources[0].name if self._formula(key) is None else " ".join(str(key).split())
            column = self._finished(name, quantity, sources, evaluation, kept)
            read[key] = _merged(column, self.place) if column.labels and key not in ids else column
            notes += read[key].notes
        notes += [f"{self.place}: {note}" for note in evaluation.notes]
        notes = list(dict.fromkeys(self.layout.notes + notes))
        return Rows(
            read,
            self.layout.lines if kept.all() else self.layout.lines[kept],
            notes,
            evaluation.origin,
        )

    def never(self, key: Key, rows: Rows) -> Mask:
        """Which of these rows have 0:00:00 for never in a column."""
        never = self.catalog.never(key) if self._formula(key) is None else None
        if never is None:
            return np.zeros(len(rows.lines), np.bool_)
        return np.isin(rows.lines, self.layout.lines[never])

    def groups(self, column: Column) -> Column:
        """A column of labels, if they are few enough to be looked at one by one."""
        if len(column.labels) > MOST_GROUPS:
            raise TableError(
                f"{self.place}: column {quoted(column.name)} has {len(column.labels):,} different "
                f"values, and the limit is {MOST_GROUPS}; choose a column of categories"
            )
        return column

    def _as_a_plain_sample(self, kept: Mask) -> list[str]:
        """A note for a reader that counts all rows alike, or an error if their weights differ."""
        if WEIGHT_COLUMN in self.names:
            weights = self.catalog.column(WEIGHT_COLUMN, "values").values[kept]
            if len(np.unique(weights)) > 1:
                raise TableError(
                    f"{self.place}: its rows come from unequal strata, so rare values are "
                    "over-sampled, and only analyze weighs them; run the study without --strata"
                )
        return [
            f"{self.place}: its rows come from antithetic pairs or strata, so they are not "
            "independent, as tests and intervals assume"
        ]

    def _formula(self, key: Key) -> Formula | None:
        """None for a plain column."""
        if isinstance(key, int) or self.catalog.has(key) or key.strip().lstrip("-").isdecimal():
            return None
        formula = parse_formula(key, self.catalog.has)
        if not names_in(formula):
            raise TableError(
                f"{self.place}: {quoted(key)} names no column; in a formula, put a position "
                "between backticks, as in `3` - `2`"
            )
        return None if formula == Name(key.strip()) else formula

    def _names(self, key: Key) -> list[Key]:
        formula = self._formula(key)
        return [key] if formula is None else list(names_in(formula))

    def _evaluation(
        self, readings: dict[Key, str], at: Key | None, origin: datetime | None, may_be_lone: bool
    ) -> Evaluation:
        """With the unit and the origin that all the columns share."""
        lead = None if at is None else self._names(at)[0]
        keys = [key for key, reading in readings.items() if reading != "labels"]
        is_lone = may_be_lone and len(keys) == 1 and self._formula(keys[0]) is None
        catalog = self._catalog_of_one if is_lone else self.catalog
        evaluation = Evaluation(catalog, self.options.time_unit or "minutes", lead)
        evaluation.read_together([name for key in keys for name in self._names(key)])
        measured = [
            [evaluation.column(name, readings[key]) for name in self._names(key)] for key in keys
        ]
        if len(measured) == 1 and not self.options.time_unit:
            named = {column.unit for column in measured[0] if column.unit}
            is_mixed = len({column.kind == "number" for column in measured[0]}) > 1
            evaluation.unit = named.pop() if len(named) == 1 and not is_mixed else "minutes"
        evaluation.origin = (
            origin
            or _earliest([] if lead is None else [evaluation.column(lead)])
            or _earliest([column for columns in measured for column in columns])
        )
        return evaluation

    def _meeting(self, where: str | None, evaluation: Evaluation, notes: list[str]) -> Mask:
        if where is None:
            return np.ones(len(self.layout.lines), np.bool_)
        evaluation.used = {}
        holds, fails = evaluation.condition(parse_condition(where, self.catalog.has), self.catalog)
        undecided = ~holds & ~fails
        for source in evaluation.used.values():
            notes += [f"{self.place}: {note}" for note in source.notes]
            if undecided.any():
                undecided = self._with_values(source, undecided, False, notes, may_empty=True)
        notes += self.layout.sheet.skipped(self.layout.lines[undecided], "with no result for where")
        if not holds.any():
            causes = [f"{self.place}: no row meets {quoted(where)}", *evaluation.notes]
            raise TableError("; ".join(causes))
        return holds

    def _with_values(
        self,
        column: Parsed,
        kept: Mask,
        is_optional: bool,
        notes: list[str],
        may_empty: bool = False,
    ) -> Mask:
        """The kept rows in which this column can be read."""
        sheet, lines, name = self.layout.sheet, self.layout.lines, quoted(column.name)
        gaps = kept & column.is_missing
        bad = kept & ~gaps & np.isnan(column.values)
        has_values = may_empty or (kept & ~gaps & ~bad).any()
        if bad.any() and not (self.options.skip_invalid and has_values):
            first = int(np.argmax(bad))
            cell, cause = column.cells.at(first), f"is not a {column.kind}"
            if column.kind == "number" and is_number(cell):
                cause = "is too large, or has another decimal mark than the column"
            more = f" (the first of {bad.sum()} such values)" if bad.sum() > 1 else ""
            advice = f"; correct it, or give {setting('skip_invalid')}" if has_values else ""
            raise sheet.error(
                lines[first], f"{quoted(cell)} in column {name} {cause}{more}{advice}"
            )
        if not is_optional:
            if not has_values:
                among = "" if kept.all() else " in the rows that are read"
                raise TableError(
                    "; ".join([f"{self.place}: column {name} is empty{among}", *sheet.notes])
                )
            either = f" or {quoted(column.dated_by)}" if column.dated_by else ""
            notes += sheet.skipped(lines[gaps], f"with no value in column {name}{either}")
            kept = kept & ~gaps
        notes += sheet.skipped(lines[bad], f"with no {column.kind} in column {name}")
        return kept & ~bad

    def _defined(self, formula: str, quantity: Quantity, kept: Mask, notes: list[str]) -> Mask:
        sheet, bad = self.layout.sheet, kept & ~np.isfinite(quantity.values)
        if bad.any() and not (self.options.skip_invalid and (kept & ~bad).any()):
            raise sheet.error(
                self.layout.lines[np.argmax(bad)],
                f"{quoted(formula)} divides by zero or overflows; leave such rows out with "
                f"{setting('where', 'CONDITION')}",
            )
        notes += sheet.skipped(self.layout.lines[bad], f"with no result for {quoted(formula)}")
        return kept & ~bad

    def _finished(
        self,
        name: str,
        quantity: Quantity,
        sources: list[Parsed],
        evaluation: Evaluation,
        kept: Mask,
    ) -> Column:
        notes = [note for source in sources for note in source.notes]
        has_times = any(source.kind in ("duration", "timestamp") for source in sources)
        stated = evaluation.unit if has_times else self.options.time_unit
        if has_times and not self.options.time_unit:
            notes.append(
                f"times are in {stated}; for another unit give {setting('time_unit', 'UNIT')}"
            )
        named = [source for source in sources if source.kind == "number" and source.unit]
        stated = stated or next((source.unit for source in named), None)
        if quantity.unit and stated and quantity.unit != stated:
            notes.append(
                f"the name {quoted(named[0].name)} suggests {quantity.unit}, but its plain numbers "
                f"are taken as {stated}; to convert them, {_conversion(quantity.unit, stated)}"
            )
        is_span = quantity.is_difference and quantity.kind == "duration"
        if is_span and len(lines := self.layout.lines[kept & (quantity.values < 0)]):
            notes.append(
                f"{quoted(name)} is negative in {len(lines):,} of {kept.sum():,} rows "
                f"({self.layout.sheet.listed(lines)}); to leave them out, give "
                f"{setting('where', repr(f'{name} >= 0'))}"
            )
        values = evaluation.in_unit(quantity)
        is_dated = quantity.kind == "timestamp" and any(source.origin for source in sources)
        has_unit = quantity.kind != "text" and (self.options.time_unit or not quantity.is_scaled)
        return Column(
            values if kept.all() else values[kept],
            [f"{self.place}: {note}" for note in notes],
            name,
            quantity.kind,
            stated if has_unit else None,
            evaluation.origin if is_dated else None,
            sources[0].labels,
            quantity.is_difference,
            quantity.unit,
            len(sources) == 1,
            quantity.is_clock and is_mostly_by_day(quantity.values),
        )


def _conversion(unit: str, wanted: str) -> str:
    factor = SECONDS_IN[unit] / SECONDS_IN[wanted]
    return f"multiply by {factor:.0f}" if factor > 1 else f"divide by {1 / factor:.0f}"


def _earliest(columns: list[Parsed]) -> datetime | None:
    origins = [column.origin for column in columns if column.origin is not None]
    return min(origins, key=lambda origin: seconds_between(origins[0], origin), default=None)


def _merged(column: Column, place: str) -> Column:
    """Only the categories that are left, with those that were only typed differently as one."""
    is_known = ~np.isnan(column.values)
    codes = column.values[is_known].astype(np.int32)
    firsts: dict[str, tuple[int, str]] = {}
    places, notes = np.zeros(len(column.labels)), list[str]()
    for code in np.flatnonzero(np.bincount(codes)).tolist():
        label = column.labels[code]
        places[code], first = firsts.setdefault(label_key(label), (len(firsts), label))
        if first != label and not notes:
            notes.append(
                f"{place}: in column {quoted(column.name)}, spellings such as {quoted(first)} "
                f"and {quoted(label)} were taken for the same"
            )
    values = column.values.copy()
    values[is_known] = places[codes]
    labels = tuple(label for _, label in firsts.values())
    return replace(column, values=values, labels=labels, notes=column.notes + notes)


def open_table(path: Path, options: TableOptions = DETECT, wanted: Key | None = None) -> Table:
    """`wanted`, a column that will be read, helps to find the header and a workbook's sheet."""
    name = None if wanted is None else str(wanted)
    data = read_unpacked(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise TableError(
            f"{path}: this is an old .xls workbook, or one with a password; "
            "save the table as .xlsx or .csv"
        )
    if data.startswith(b"PK\x03\x04"):
        return _from_workbook(data, str(path), name, options)
    sheet = read_delimited(data, str(path), options)
    del data
    return Table(find_layout(sheet, name, options), options)


def table_of(
    columns: Iterable[tuple[object, Iterable[object]]], place: str, options: TableOptions
) -> Table:
    """From Python's own objects: each column's name and values. The first row is row 1."""
    try:
        cells = [[str(name), *map(cell_text, values)] for name, values in columns]
        rows = list(zip(*cells, strict=True))
    except (TypeError, ValueError):
        raise UsageError(f"{place}: the columns must be sequences of one length") from None
    sheet = Sheet.of(place, [(rows, range(len(rows)))], line_word="row")
    return Table(find_layout(sheet, None, options, has_header=True), options)


def _from_workbook(data: bytes, place: str, wanted: str | None, options: TableOptions) -> Table:
    titles, sheets = read_workbook(data, place, options)
    tables, errors = [], []
    for sheet in sheets:
        try:
            tables.append(Table(find_layout(sheet, wanted, options), options))
        except TableError as error:
            errors.append(error)
        else:
            if _may_hold(tables[-1], wanted):
                tables = tables[-1:]
                break
    if not tables:
        raise errors[0] if errors else TableError(f"{place}: it has no visible sheet")
    if len(titles) > 1:
        tables[0].layout.notes.append(
            f"{tables[0].place}: read only this one of {len(titles)} sheets; "
            f"for another give {setting('sheet', 'NAME')}"
        )
    return tables[0]


def _may_hold(table: Table, wanted: str | None) -> bool:
    layout = table.layout
    if wanted is None or wanted.isdecimal():
        return bool(layout.value_columns) and len(layout.lines) > 1
    try:
        return all(table.catalog.has(str(name)) for name in table._names(wanted))
    except NexteventError:
        return False
