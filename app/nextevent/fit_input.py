"""What a column holds for `nextevent fit`: durations, counts or times of arrival."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from nextevent_compiler.data import (
    SECONDS_IN,
    Column,
    Table,
    TableOptions,
    choose_column,
    open_table,
    total_notes,
)
from nextevent_runtime.errors import UsageError

KINDS = ("durations", "counts", "timestamps")
CRITERIA = ("bic", "aic")
CYCLE_HOURS = {"day": 24, "week": 168, "none": None}

_MOMENT_NAME = re.compile(r"stamp|arriv|clock|epoch|date|^(at|t|time|when)$", re.IGNORECASE)
_EVENT_NAME = re.compile("start|begin|answer|end|finish|left|depart", re.IGNORECASE)
_ARRIVAL_NAME = re.compile("stamp|arriv", re.IGNORECASE)
_ENTRY_NAME = re.compile(
    r"queued|offered|entered|entry|creat|receiv|request|opened|check.?in|\brang\b|start|begin"
    r"|answered",
    re.IGNORECASE,
)
_DURATION_NAME = re.compile(
    r"inter.?arr|interval|gap|between|durat|servi|wait|delay", re.IGNORECASE
)
_COUNT_NAME = re.compile(
    r"count(?!er)|number|\bn_|num_|per[ _]|arrivals|demand|items|qty|quantity", re.IGNORECASE
)
_UNIX_TIMES = ((6e8, 4e9), (6e11, 4e12))  # in seconds and in milliseconds
_FEWEST_IN_ORDER = 10


@dataclass(frozen=True)
class Settings:
    kind: str | None = None
    families: Sequence[str] = ()
    name: str | None = None
    criterion: Literal["bic", "aic"] = "bic"
    confidence: float = 0.95
    cycle: str = "day"
    resamples: int = 199
    seed: int = 1

    def __post_init__(self) -> None:
        known = {"kind": (None, *KINDS), "criterion": CRITERIA, "cycle": tuple(CYCLE_HOURS)}
        for name, choices in known.items():
            if getattr(self, name) not in choices:
                raise UsageError(f"{name} is one of {', '.join(filter(None, choices))}")
        if self.wants_process and self.kind not in (None, "timestamps"):
            raise UsageError(f"a poisson_process is fitted to timestamps, not to {self.kind}")

    @property
    def wants_process(self) -> bool:
        return "poisson_process" in self.families


@dataclass(frozen=True)
class Reading:
    file: Path
    name: str
    values: NDArray[np.float64]  # in the file's order
    kind: str | None  # None if the values must decide between counts and durations
    time_unit: str | None
    groups: Column | None
    where: str | None
    notes: list[str]
    is_difference: bool


def read_for_fit(
    file: Path,
    wanted: str | int | None,
    by: str | None,
    where: str | None,
    settings: Settings,
    options: TableOptions,
) -> Reading:
    table = open_table(file, options, wanted)
    key, notes = choose_column(table, wanted, by)
    grouping = [] if by is None else [by]
    if key in grouping:
        raise UsageError("--by names the column that is fitted; give it a column of categories")
    rows = table.read([key, *grouping], where=where, labels=grouping, values=[key])
    given = "timestamps" if settings.wants_process else settings.kind
    kind, guess = kind_of_data(rows[key], given, table)
    if kind == "timestamps":
        rows = table.read(
            [key, *grouping], where=where, labels=grouping, values=[key], at=key, is_lone=True
        )
    column = rows[key]
    notes = rows.notes + notes + guess
    if kind == "timestamps":
        column = _as_arrivals(column, notes)
    else:
        notes += total_notes(table, column)
    groups = None if by is None else _in_natural_order(table.groups(rows[by]))
    return Reading(
        file,
        column.name,
        column.values,
        kind,
        column.time_unit,
        groups,
        where,
        notes,
        column.is_difference,
    )


def _in_natural_order(groups: Column) -> Column:
    """As 2, 10 or P2, P10, if most are numbered: `order_by` follows the order of the states."""
    labels = groups.labels
    numbered = [label for label in labels if re.search(r"\d", label)]
    if 2 * len(numbered) <= len(labels):
        return groups
    try:
        numbered.sort(key=lambda label: float(label.replace(",", ".")))
    except ValueError:
        numbered.sort(key=lambda label: re.sub(r"\d+", lambda m: m[0].zfill(20), label.lower()))
    ordered = (*numbered, *(label for label in labels if label not in numbered))
    places = np.array([ordered.index(label) for label in labels], float)
    return replace(groups, values=places[groups.values.astype(np.intp)], labels=ordered)


def kind_of_data(column: Column, given: str | None, table: Table) -> tuple[str | None, list[str]]:
    """The kind, or None if the values must decide between counts and durations; and notes."""
    if column.kind == "timestamp":
        if given not in (None, "timestamps"):
            raise UsageError(f"the column holds timestamps, which are not {given}")
        return "timestamps", []
    if given:
        return given, []
    if column.is_difference and (column.kind == "duration" or _EVENT_NAME.search(column.name)):
        return "durations", []
    name, values = column.name, column.values
    rises, falls = (values[1:] > values[:-1]).sum(), (values[1:] < values[:-1]).sum()
    names_duration = _DURATION_NAME.search(name) and not _COUNT_NAME.search(name)
    is_named = _MOMENT_NAME.search(name) and not _COUNT_NAME.search(name)
    if len(column.values) >= _FEWEST_IN_ORDER and rises + falls and not names_duration:
        if column.kind == "duration":  # clock times fall back at each new day
            is_clock = falls <= (0.4 if is_named else 0.1) * rises and rises > 2
        else:
            is_clock = not falls and bool(is_named or _is_unix_time(column))
        if is_clock:
            return "timestamps", [
                "the values rise like a clock, so they were read as times of arrival; "
                "if they are not, give --kind durations"
            ]
    may_be_clock = column.may_be_clock and not names_duration
    is_dated_entry = may_be_clock and _ENTRY_NAME.search(name) and table.catalog.days.of_rows
    is_arrival = _ARRIVAL_NAME.search(name) and is_named and not names_duration
    if column.kind == "duration" and (is_arrival or is_dated_entry):
        return "timestamps", [
            "by its name, the column holds times of arrival; if it does not, give --kind durations"
        ]
    if may_be_clock:
        return "durations", [
            "the values were read as lengths of time; if they are times of day, give "
            "--kind timestamps"
        ]
    is_time = column.kind == "duration" or column.time_unit or names_duration
    if is_time:
        return "durations", []
    is_count = _COUNT_NAME.search(name) and (column.values % 1 == 0).all()
    return "counts" if is_count else None, []


def _as_arrivals(column: Column, notes: list[str]) -> Column:
    """With a unit. Adds to `notes`."""
    if column.time_unit is None:
        column = replace(column, time_unit="minutes")
        notes.append("the times were taken to be in minutes; if not, give --time-unit")
    day = SECONDS_IN["days"] / SECONDS_IN[column.time_unit or "minutes"]
    is_one_day = column.kind != "number" and column.origin is None and column.values.max() < day
    if (np.diff(column.values) < 0).any():
        notes.append("the timestamps were not in order, and were sorted")
    elif is_one_day:
        notes.append(
            "the times have no date, and were taken to be of one day; if several days were "
            "sorted together, add a column with the date"
        )
    return column


def _is_unix_time(column: Column) -> bool:
    first, last = column.values.min(), column.values.max()
    return any(low < first and last < min(high, 1.05 * first) for low, high in _UNIX_TIMES)
