"""Reads the files that a spec names, so that its columns of one file agree with each other.

All their times count from one midnight. Those that are taken row by row, with the same options,
keep the same rows.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from stat import S_ISREG
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import numpy as np

from nextevent_compiler.checks.conversions import is_converted
from nextevent_compiler.diagnostics import Diagnostics, Source
from nextevent_compiler.spec.files import FILE_OPTIONS, FileUse, file_uses
from nextevent_compiler.spec.nodes import Scalar, Table
from nextevent_runtime.errors import NexteventError

if TYPE_CHECKING:
    from nextevent_compiler import data

_GAPS = re.compile(r"inter.?arr|gap|between", re.IGNORECASE)


@dataclass
class Values:
    numbers: list[float] = field(default_factory=list)  # empty after an error
    texts: tuple[str, ...] = ()  # if it is text, the numbers are places in this
    all_texts: tuple[str, ...] = ()  # of every row, whatever `where` keeps
    are_times: bool = False  # moments, and not lengths of time


Columns = dict[tuple[Table, str], Values]  # by the node that names the file, and the column
# A study compiles a spec again for its facts and plots, and must find the same data.
_ALREADY_READ: WeakKeyDictionary[Source, Columns] = WeakKeyDictionary()


def read_files(root: Table, diagnostics: Diagnostics) -> Columns:
    uses, known = list(file_uses(root)), _ALREADY_READ.get(diagnostics.source, {})
    if all((use.given, name) in known for use in uses for name in use.columns):
        return known
    by_path: dict[Path, list[FileUse]] = {}
    for use in uses:
        path = Path(diagnostics.source.file).parent / use.given.text("file")
        if problem := _unreadable(path):
            diagnostics.error(use.given["file"].at, problem)
        else:
            same = (other for other in by_path if other.resolve() == path.resolve())
            by_path.setdefault(next(same, path), []).append(use)
    found = {(use.given, name): Values() for use in uses for name in use.columns}
    files = [_File(path, own, root, diagnostics) for path, own in by_path.items()]
    for file in files:
        found |= file.read()
    _warn_of_other_days([file for file in files if file.is_dated], diagnostics)
    _ALREADY_READ[diagnostics.source] = found
    return found


def _unreadable(path: Path) -> str:
    """A device or a pipe would never end. The reader reports a file that is missing."""
    try:
        status = path.stat()
    except FileNotFoundError:
        return ""
    except (OSError, ValueError):
        return "this path cannot be opened"
    return "" if S_ISREG(status.st_mode) else "this is not an ordinary file"


def _warn_of_other_days(files: "list[_File]", diagnostics: Diagnostics) -> None:
    days = [(file, file.origin.date()) for file in files if file.origin]
    for file, day in days[1:]:
        if day != days[0][1] and not file.has_own_origin:
            message = f"time 0 is {day} in this file, and {days[0][1]} in {days[0][0].path.name}"
            fix = "give each file an 'origin', as in origin: " + str(min(day, days[0][1]))
            diagnostics.warning(file.uses[0].given["file"].at, message, fix)


class _File:
    def __init__(
        self, path: Path, uses: list[FileUse], root: Table, diagnostics: Diagnostics
    ) -> None:
        self.path, self.uses, self._root, self._diagnostics = path, uses, root, diagnostics
        self.origin: datetime | None = None
        self.has_own_origin = any("origin" in use.given for use in uses)
        self.is_dated = False  # it has dates that set the time of events

    def read(self) -> Columns:
        from nextevent_compiler.data import open_table

        opened: dict[Any, data.Table] = {}
        groups: dict[Any, list[tuple[FileUse, data.Table]]] = {}
        for number, use in enumerate(self.uses):
            with self._reported(use.given["file"]):
                options, wanted = self._options(use.given), next(iter(use.columns)) or None
                # The column that is wanted chooses the sheet of a workbook.
                if (options, wanted) not in opened:
                    same = (t for (o, _), t in opened.items() if o == options and _has(t, wanted))
                    opened[options, wanted] = next(same, None) or open_table(
                        self.path, options, wanted
                    )
                table, (where, at) = opened[options, wanted], map(use.given.text, ("where", "at"))
                key = (table.place, options, where, at) if use.is_in_order else number
                groups.setdefault(key, []).append((use, table))
        self._find_origin([member for group in groups.values() for member in group])
        found: Columns = {}
        for group in groups.values():
            uses, table = [use for use, _ in group], group[0][1]
            found |= (
                self._sorted(uses, table) if "at" in uses[0].given else self._listed(uses, table)
            )
        return found

    @contextmanager
    def _reported(self, place: Scalar) -> Iterator[None]:
        try:
            yield
        except NexteventError as error:
            fix = "" if self.path.exists() else "the path starts from the spec's folder"
            self._diagnostics.error(place.at, str(error).removeprefix("error: "), fix)

    def _warn(self, use: FileUse, notes: list[str], fix: str = "") -> None:
        for note in notes:
            self._diagnostics.warning(use.given["file"].at, note, fix)

    def _notes(self, rows: "data.Rows", keys: dict[tuple[Table, str], str | int]) -> list[str]:
        """Without those on the unit of a column that the spec itself converts, at every use."""
        from nextevent_compiler.data import SECONDS_IN

        settled: dict[str, bool] = {}
        for (given, name), key in keys.items():
            column = rows[key]
            if column.named_unit and column.time_unit:
                factor = SECONDS_IN[column.named_unit] / SECONDS_IN[column.time_unit]
                is_done = is_converted(self._root, given, name, factor)
                for note in column.notes:
                    if " suggests " in note:
                        settled[note] = is_done and settled.get(note, True)
        return [note for note in rows.notes if not settled.get(note)]

    def _options(self, given: Table) -> "data.TableOptions":
        from nextevent_compiler.data import TableOptions, unit_named

        options: dict[str, Any] = {key: given.text(key) for key in FILE_OPTIONS if key in given}
        options |= {key: given[key].value for key in ("header", "skip_invalid") if key in given}
        if unit := unit_named(self._root.text("time_unit")):
            options.setdefault("time_unit", unit)
        return TableOptions(**options)

    def _find_origin(self, uses: "list[tuple[FileUse, data.Table]]") -> None:
        """The times of arrival decide, if there are any, so that a date of birth does not."""
        from nextevent_compiler.data import choose_column

        for given in (use.given["origin"] for use, _ in uses if "origin" in use.given):
            try:
                stated = datetime.fromisoformat(given.text)
            except ValueError:
                self._diagnostics.error(given.at, "this is not a date", "write it as 2025-03-14")
                continue
            if self.origin not in (None, stated):
                self._diagnostics.error(given.at, "the times of one file have one origin")
            self.origin = stated
        if self.origin or len(uses) == 1:
            return
        midnights = []
        for use, table in [pair for pair in uses if "at" in pair[0].given] or uses:
            with suppress(NexteventError):  # reading it will say why
                at = use.given.text("at") or None
                key = at or choose_column(table, next(iter(use.columns)) or None)[0]
                midnights.append(table.first_midnight([key], at))
        self.origin = min(filter(None, midnights), key=datetime.date, default=None)

    def _sorted(self, uses: list[FileUse], table: "data.Table") -> Columns:
        """In the order of their times. Equals keep the order of the file."""
        from nextevent_compiler.data import choose_column

        given, keys = uses[0].given, {}
        for use in uses:
            for name, place in use.columns.items():
                with self._reported(place):
                    if name.isidentifier() and table.layout.names:
                        table.catalog.indices(name)
                    keys[use.given, name] = choose_column(table, name or None)[0]
        with self._reported(given["file"]):
            if len(keys) == sum(len(use.columns) for use in uses):
                at, where = choose_column(table, given.text("at"))[0], given.text("where") or None
                wanted = list(dict.fromkeys([at, *keys.values()]))
                rows = table.read(wanted, where=where, at=at, origin=self.origin, values=[at])
                self._warn(uses[0], self._notes(rows, keys))
                self._check_times(given, rows, rows[at])
                order = np.argsort(rows[at].values, kind="stable")
                read = {key: _values(rows[key], order, table, key) for key in wanted}
                read[at].are_times = True
                return {place: read[key] for place, key in keys.items()}
        return {}

    def _check_times(self, given: Table, rows: "data.Rows", times: "data.Column") -> None:
        from nextevent_compiler.data.names import names_a_duration

        at = given["at"].at
        if times.origin:
            self.origin, self.is_dated = self.origin or rows.origin, True
        if (early := times.values < 0).any():
            message = f"the row on line {rows.lines[np.argmax(early)]} comes before time 0"
            self._diagnostics.error(at, message, "leave such rows out with 'where'")
        if names_a_duration(times.name) and (np.diff(times.values) < 0).any():
            message = f"'{times.name}' looks like the gaps between arrivals, and is taken for times"
            self._diagnostics.warning(at, message, "give gaps to 'every', as a sequence")

    def _listed(self, uses: list[FileUse], table: "data.Table") -> Columns:
        """In the order of the file."""
        from nextevent_compiler.data import choose_column, total_notes

        read: list[tuple[FileUse, data.Column, Any]] = []
        for use in uses:
            with self._reported(use.given["file"]):
                key, notes = choose_column(table, use.given.text("column") or None)
                where = use.given.text("where") or None
                rows = table.read([key], where=where, origin=self.origin, values=[key])
                notes = self._notes(rows, {(use.given, ""): key}) + notes
                self._warn(use, notes + total_notes(table, rows[key]))
                read.append((use, rows[key], rows.lines))
        found: Columns = {}
        for use, column, lines in read:
            holes = np.zeros(len(lines), np.bool_)
            for _, other, others in read:
                holes |= _among_gaps(lines, others, other.name)
            reason = f"from column '{column.name}' too, to keep it in step with the other sequences"
            fix = "for columns that do not go row by row, give each a 'where', as in where: a != ''"
            self._warn(use, table.layout.sheet.skipped(lines[holes], reason), fix)
            if holes.all():
                self._diagnostics.error(
                    use.given["file"].at, "no row has every sequence's cell", fix
                )
            found[use.given, use.given.text("column")] = _values(column, ~holes, table, "")
        return found


def _has(table: "data.Table", column: str | None) -> bool:
    return bool(column and not column.isdecimal() and table.catalog.has(column))


def _among_gaps(lines: Any, others: Any, other_name: str) -> Any:
    """Which lines the other column lacks, of those up to its last: it may just be shorter.

    The first row of a table has no gap since the one before, and that is no slip either.
    """
    lacking = ~np.isin(lines, others) & (lines < others[-1])
    lacking[0] &= not _GAPS.search(other_name)
    return lacking


def _values(column: "data.Column", rows: Any, table: "data.Table", key: str | int) -> Values:
    from nextevent_compiler.data.names import names_a_moment

    numbers = column.values[rows]
    if column.labels:
        every = table.read([key], optional=[key])[key].labels
        return Values(numbers.tolist(), column.labels, every)
    rises = len(numbers) > 2 and numbers[0] < numbers[-1] and (np.diff(numbers) >= 0).all()
    is_named = names_a_moment(column.name) and not column.is_difference
    return Values(numbers.tolist(), are_times=column.kind == "timestamp" or (is_named and rises))
