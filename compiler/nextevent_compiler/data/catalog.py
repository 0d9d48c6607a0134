"""A table's columns by name, each parsed when it is first asked for."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime

import numpy as np

from nextevent_compiler.data.cells import is_missing
from nextevent_compiler.data.columns import Parsed, parse_column, parse_labels
from nextevent_compiler.data.dates import DAY_SECONDS
from nextevent_compiler.data.days import Days
from nextevent_compiler.data.layout import Layout
from nextevent_compiler.data.midnights import Midnights, suspect_midnights
from nextevent_compiler.data.moments import days_of_clock, epoch_unit, from_epoch, is_mostly_by_day
from nextevent_compiler.data.names import names_a_duration, names_a_moment, positions_of
from nextevent_compiler.data.options import TableOptions, setting
from nextevent_compiler.data.sheet import Cells, Floats, Mask, TableError, quoted
from nextevent_runtime.program.console import suggestion

Key = str | int  # a name, or a position from 1


class Catalog:
    """The cells as they are written."""

    def __init__(self, layout: Layout, options: TableOptions) -> None:
        self.layout, self.options = layout, options
        self.place = layout.sheet.place
        self.days = Days(layout, options)
        self._parsed: dict[tuple[tuple[int, ...], str], Parsed] = {}

    def has(self, name: str) -> bool:
        """Whether it names one column, or a date and a time that join into one."""
        if positions := positions_of(name, self.layout.names):
            # Hyphens do not count in a name, but "wait - time" is not wait_time.
            return not re.search(r"\s-|-\s", name) or "-" in self.layout.names[positions[0]]
        day, plus, time = name.partition("+")
        if not plus or not all(
            self.has(part.strip()) or self._position(part) for part in (day, time)
        ):
            return False
        days = self.days
        return days.holds_days(self.indices(day)[0]) and days.holds_clock(self.indices(time)[0])

    def _position(self, text: str) -> int:
        """From 1, or 0 if it is none."""
        text = text.strip()
        is_position = text.isdecimal() and len(text) < 10 and int(text) <= self.layout.width
        return int(text) if is_position else 0

    def indices(self, key: Key) -> tuple[int, ...]:
        """One column, or for "date+time" the two whose cells are to be joined."""
        layout, wanted = self.layout, str(key).strip()
        found = [] if isinstance(key, int) else positions_of(wanted, layout.names)
        if len(found) > 1:
            positions = " and ".join(str(index + 1) for index in found)
            raise TableError(
                f"{self.place}: columns {positions} are each called {quoted(wanted)}; "
                f"choose by position, with {setting('column', str(found[0] + 1))}"
            )
        if found or self._position(wanted):
            return (found[0] if found else self._position(wanted) - 1,)
        if wanted.count("+") == 1:
            return tuple(self.indices(part)[0] for part in wanted.split("+"))
        if wanted.lstrip("-").isdecimal():
            advice = f"positions run from 1 to {layout.width}"
        elif layout.names:
            advice = suggestion(wanted, [quoted(name)[1:-1] for name in layout.names if name])
        else:
            advice = f"the file has no header, so give a position from 1 to {layout.width}"
        raise TableError(f"{self.place}: there is no column {quoted(wanted)}; {advice}")

    def column(self, key: Key, reading: str = "any") -> Parsed:
        """`reading` is "labels", "values", or "any" to let the cells decide."""
        indices = self.indices(key)
        if (indices, reading) not in self._parsed:
            # Unless it is text, both readings are the same, and share their time and memory.
            same = self.column(key) if reading == "values" else None
            if same is None or same.kind == "text":
                same = self._parse(indices, reading)
            self._parsed[indices, reading] = same
        return self._parsed[indices, reading]

    def _parse(self, indices: tuple[int, ...], reading: str) -> Parsed:
        layout = self.layout
        name = "+".join(map(layout.name_of, indices))
        cells = self._cells(indices[0]) if len(indices) == 1 else self._joined(*indices)
        if reading == "labels":
            return parse_labels(name, cells)
        unit_cell = layout.unit_of(indices[-1])
        return parse_column(layout, name, cells, self.options, unit_cell, reading == "any")

    def _cells(self, index: int) -> Cells:
        return self.days.cells(index)

    def _joined(self, day_index: int, time_index: int) -> Cells:
        days, times = self.layout.cells(day_index), self._cells(time_index)
        dates = {day: "" if is_missing(day) else _date_text(day) for day in set(days)}
        return Cells(
            [
                f"{dates[day]} {time}" if dates[day] and not is_missing(time) else ""
                for day, time in zip(*chunks, strict=True)
            ]
            for chunks in zip(days.chunks(), times.chunks(), strict=True)
        )

    def dated(self, key: Key) -> Parsed | None:
        """Times of day on the days that another column gives, if one does."""
        indices = self.indices(key)
        if len(indices) > 1 or (day := self.days.of(indices[0])) is None:
            return None
        if (indices, "dated") not in self._parsed:
            joined = self._parse((day, *indices), "values")
            name, day_name = map(self.layout.name_of, (*indices, day))
            note = (
                f"the times of day in column {quoted(name)} have their days from {quoted(day_name)}"
            )
            self._parsed[indices, "dated"] = replace(
                joined, name=name, notes=(*joined.notes, note), dated_by=day_name
            )
        column = self._parsed[indices, "dated"]
        return column if column.kind == "timestamp" else None

    def holds_times_of_day(self, index: int) -> bool:
        """Beside a "service date", a "service time" may still be a length of time."""
        name = self.layout.name_of(index)
        if not self.days.holds_clock(index) or names_a_duration(name):
            return False
        if names_a_moment(name):
            return True
        with suppress(TableError):  # reading it will say why
            return is_mostly_by_day((self.dated(index + 1) or self.column(index + 1)).values)
        return False

    def needing_dates(self, keys: Iterable[Key], meet_a_date: bool = False) -> set[int]:
        """Of columns that are read together, the times of day that must take their own dates.

        Those that all share one column of dates need none, and may pass midnight.
        """
        days, every = self.days, set(map(self.indices, keys))
        if len(every) + meet_a_date < 2:
            return set()
        alone = [indices[0] for indices in every if len(indices) == 1]
        clocks = list(filter(self.holds_times_of_day, alone))
        if meet_a_date:
            return {clock for clock in clocks if days.of(clock) is not None}
        sources = {*map(days.of, clocks), *filter(days.holds_timestamps, alone)}
        sources |= {indices[0] for indices in every if len(indices) > 1}
        return days.own.keys() & clocks if len(sources) > 1 else set()

    def moments(self, key: Key) -> Parsed:
        """A column that is known to hold moments, on one line of time however it is written."""
        indices = self.indices(key)
        if (indices, "moments") not in self._parsed:
            self._parsed[indices, "moments"] = self._moments(key)
        return self._parsed[indices, "moments"]

    def row_times(self, key: Key, origin: datetime | None) -> Floats:
        """The moments of a column, and where it has none, the row's first other time of day."""
        times = self.moments(key).values
        for index in filter(self.holds_times_of_day, self.layout.value_columns):
            if not np.isnan(times).any():
                break
            with suppress(TableError):
                other = self.moments(index + 1)
                if origin and other.origin:
                    shift = DAY_SECONDS * (other.origin.date() - origin.date()).days
                    times = np.where(np.isnan(times), other.values + shift, times)
                elif origin is other.origin:
                    times = np.where(np.isnan(times), other.values, times)
        return times

    def numbers_as_dates(self, key: Key) -> Parsed:
        """A column of days such as 20250314."""
        column = self.column(key)
        cells = Cells(list(map(_date_text, chunk)) for chunk in column.cells.chunks())
        return parse_column(self.layout, column.name, cells, self.options, "", False)

    def _moments(self, key: Key) -> Parsed:
        if dated := self.dated(key):
            return dated
        column = self.column(key, "values")
        if unit := epoch_unit(column):
            return from_epoch(column, unit)
        if column.is_clock:
            return self._on_their_days(column)
        return column if column.kind == "number" else replace(column, kind="timestamp")

    def _on_their_days(self, column: Parsed) -> Parsed:
        days, is_ordered = days_of_clock(column.values)
        subject = f"column {quoted(column.name)} has times of day with no date"
        advice = self.days.how_to_join(column.name)
        if days is None:
            raise TableError(
                f"{self.place}: {subject}, and their order does not show the days; {advice}"
            )
        notes = []
        if count := int(np.nanmax(days, initial=0)):
            notes.append(
                f"{subject}: the clock falls back {'once' if count == 1 else f'{count} times'}, "
                f"so they were taken to cover {count + 1} days in a row; if not, {advice}"
            )
        elif not is_ordered:
            notes.append(
                f"{subject}, in no order, so they were all taken to be of one day; if they "
                f"cover several, every rate is too high by that factor: {advice}"
            )
        elif self.days.of_rows:
            notes.append(f"{subject}, so they were all taken to be of one day; if not, {advice}")
        values = column.values + DAY_SECONDS * days
        return replace(
            column, kind="timestamp", values=values, is_clock=False, notes=(*column.notes, *notes)
        )


class CatalogOfTimes(Catalog):
    """With no value where 0:00:00 stands for never; or with a note, if it `keeps` them."""

    def __init__(self, written: Catalog, keeps: bool = False) -> None:
        super().__init__(written.layout, written.options)
        self.days, self.written, self._keeps = written.days, written, keeps
        self._midnights: dict[int, Midnights | None] = {}

    def never(self, key: Key) -> Mask | None:
        """The rows that have no value for that reason."""
        found = self._suspects(self.indices(key)[-1])
        return found.rows if found and found.mean_never and not self._keeps else None

    def _suspects(self, index: int) -> Midnights | None:
        if index not in self._midnights:
            clock = self._clock(index)
            self._midnights[index] = None
            if clock is not None and (clock == 0).any():
                self._midnights[index] = suspect_midnights(clock, self._other_times(index))
        return self._midnights[index]

    def _clock(self, index: int) -> Floats | None:
        """Its seconds, if it holds times of day. Among lengths of time, 0 is just 0."""
        if self.days.holds_clock(index) and not names_a_duration(self.layout.name_of(index)):
            with suppress(TableError):  # reading it will say why
                column = self.written.column(index + 1)
                if column.is_clock and is_mostly_by_day(column.values[column.values > 0]):
                    return column.values
            # 12:30 alone is ambiguous, but not beside its date.
            with suppress(TableError):
                if self.options.clock is None and (dated := self.written.dated(index + 1)):
                    clock = dated.values % DAY_SECONDS
                    return clock if is_mostly_by_day(clock[clock > 0]) else None
        return None

    def _other_times(self, index: int) -> Iterator[Floats]:
        for other in self.layout.value_columns:
            if other != index and (clock := self._clock(other)) is not None:
                yield clock
            elif self.days.holds_timestamps(other):
                with suppress(TableError):
                    yield self.written.column(other + 1, "values").values

    def _cells(self, index: int) -> Cells:
        cells = super()._cells(index)
        if (never := self.never(index + 1)) is None:
            return cells
        flags = iter(never.tolist())
        return Cells(["" if next(flags) else cell for cell in chunk] for chunk in cells.chunks())

    def _parse(self, indices: tuple[int, ...], reading: str) -> Parsed:
        if reading == "labels":
            return self.written._parse(indices, reading)
        is_kept = self.never(indices[-1] + 1) is None
        if is_kept and len(indices) == 1:
            column = self.written.column(indices[0] + 1, reading)
        else:
            column = super()._parse(indices, reading)
        if found := self._suspects(indices[-1]):
            note = found.note(self.layout.name_of(indices[-1]), is_kept)
            column = replace(column, notes=(*column.notes, note))
        return column


def _date_text(day: str) -> str:
    """A day that is a whole number is 20250314, 250314, a serial date, or counts the days."""
    if not (day.isascii() and day.isdecimal()):
        return re.sub(r"[T ]0?0:00(:00)?$", "", day)
    try:
        if len(day) in (6, 8):
            return f"{datetime.strptime(day, '%Y%m%d' if len(day) == 8 else '%y%m%d'):%Y-%m-%d}"
        return date.fromordinal(date(1899, 12, 30).toordinal() + int(day)).isoformat()
    except (ValueError, OverflowError):
        return day
