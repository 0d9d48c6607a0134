"""Which column of dates gives the days of each column of times of day."""

import re
from collections.abc import Callable, Iterable
from functools import cached_property
from itertools import groupby

from nextevent_compiler.data.cells import is_missing
from nextevent_compiler.data.dates import is_date_alone, is_timestamp
from nextevent_compiler.data.digit_clocks import punctuated
from nextevent_compiler.data.durations import is_clock
from nextevent_compiler.data.layout import Layout
from nextevent_compiler.data.names import name_key
from nextevent_compiler.data.options import TableOptions
from nextevent_compiler.data.sheet import Cells, quoted

_LAST_OF_MONTH = 31
_DAY_NAME = re.compile(r".*(date|day|datum|fecha|jour)|tag")
_OTHER_DATE = re.compile("birth|dob|born|due|expir|export|week")
_DATE_OR_TIME = re.compile(
    r"(date|day|time)(of)?|datum|fecha|jour|(uhr)?zeit|hora|heure|(dt|tm|at|on)$|\(.*\)|\W"
)
_ENDING = re.compile("(ed|al|ure|ing|ion|i|e)$")


class Days:
    """Columns go by their indices."""

    def __init__(self, layout: Layout, options: TableOptions) -> None:
        self._layout, self._options = layout, options

    def cells(self, index: int) -> Cells:
        return self._as_read(index, self._layout.cells(index))

    def _as_read(self, index: int, cells: Cells) -> Cells:
        is_asked = self._options.clock == "hhmm"
        return punctuated(self._layout.name_of(index), cells) if is_asked else cells

    def _all(self, index: int, test: Callable[[str], object]) -> bool:
        """Whether nearly all of a column's first cells pass, since a bad cell is reported later."""
        first = Cells([[row[index] for row in self._layout.first_rows if index < len(row)]])
        passed = [bool(test(cell)) for cell in self._as_read(index, first) if not is_missing(cell)]
        return sum(passed) > len(passed) / 2

    def _key(self, index: int) -> str:
        return name_key(self._layout.name_of(index))

    def holds_days(self, index: int) -> bool:
        is_named = _DAY_NAME.fullmatch(self._key(index))
        return self._all(index, is_date_alone) or bool(is_named and self._all(index, str.isdecimal))

    def holds_clock(self, index: int) -> bool:
        return self._all(index, is_clock)

    def holds_timestamps(self, index: int) -> bool:
        """With a date and a time in each cell."""
        return self._all(index, is_timestamp) and not self._all(index, is_date_alone)

    @cached_property
    def _every(self) -> list[int]:
        found = list(filter(self.holds_days, self._layout.value_columns))
        return [i for i in found if self._all(i, is_date_alone) or self._never_starts_again(i)]

    @cached_property
    def of_rows(self) -> list[int]:
        """The columns of dates that may say when a row happened, as a date of birth does not."""
        found = [index for index in self._every if not _OTHER_DATE.search(self._key(index))]
        return [index for index in found if self._all(index, is_date_alone)] or found

    def _never_starts_again(self, index: int) -> bool:
        """A number that does is the day of a week or of a month, and would fold them into one."""
        days = [
            int(cell)
            for cell, _ in groupby(self._layout.cells(index))
            if cell.isdecimal() and len(cell) < 10
        ]
        return min(days, default=0) > _LAST_OF_MONTH or days == sorted(days)

    @cached_property
    def own(self) -> dict[int, int]:
        """For times that have dates of their own: by their names, or else by standing in pairs."""
        clocks = list(filter(self.holds_clock, self._layout.value_columns))
        pairs = {}
        for clock in clocks:
            alike = [day for day in self._every if self._event(day) == self._event(clock) != ""]
            if len(alike) == 1:
                pairs[clock] = alike[0]
        rest = {day + 1: day for day in self.of_rows if day not in pairs.values()} if clocks else {}
        return pairs | rest if rest.keys() <= set(clocks) - pairs.keys() else pairs

    def _event(self, index: int) -> str:
        """What "Arrival Date" and "arrived_at" have in common."""
        return _ENDING.sub("", _DATE_OR_TIME.sub("", self._key(index)))

    def of(self, clock: int) -> int | None:
        """Its own dates, or else the one column that gives the rows' days."""
        if self._options.clock == "mm:ss" or not self.holds_clock(clock):
            return None
        shared = [index for index in self.of_rows if self._key(index) == "date"] or self.of_rows
        return self.own.get(clock, shared[0] if len(shared) == 1 else None)

    def how_to_join(self, clock: str) -> str:
        if not self.of_rows:
            return "add a column with the date"
        return f"join it to its date, as in {self._layout.name_of(self.of_rows[0])}+{clock}"

    def listed(self, indices: Iterable[int]) -> str:
        return " and ".join(quoted(self._layout.name_of(index)) for index in indices)
