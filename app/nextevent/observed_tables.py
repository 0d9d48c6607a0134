"""A table's observations for `analyze`: a column for each measure, or the long format."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nextevent.observed_blocks import Blocks, Indices, block_columns, blocks_among
from nextevent_analysis.estimation.means import Floats
from nextevent_analysis.studies.analyzing import InTime, Observations
from nextevent_analysis.studies.saved import Saved
from nextevent_compiler.data import (
    MOST_GROUPS,
    Column,
    Rows,
    Table,
    choose_column,
    names_an_id,
    numeric_columns,
    total_notes,
)

Key = str | int  # a name or a formula, or a position from 1

_SCENARIO = re.compile("scenario|system|alternative", re.IGNORECASE)
_MEASURE = re.compile("measure|metric|variable|statistic|kpi|output", re.IGNORECASE)
_VALUE = re.compile("value|result", re.IGNORECASE)
_REPLICATION = re.compile(
    r"(replication|replicate|rep|run|seed|trial)([ _]?(id|no))?", re.IGNORECASE
)
_OCCASION = re.compile("day|date|week", re.IGNORECASE)
_NEARLY_ALL = 0.75
_LONG_COUNT = 10  # so many whole numbers in a row are no accident, wherever they start


@dataclass(frozen=True)
class _Roles:
    """The columns that say what a row is about."""

    system: Key | None
    measure: Key | None  # names the measure of each row, in the long format
    occasion: Key | None  # what rows of different systems have in common


@dataclass
class _Sample:
    values: Floats
    occasions: tuple[str, ...]  # of each value, if they are known
    order: Indices | None  # that puts them in the order of time


def observations_in(
    table: Table,
    label: str,
    wanted: Sequence[str],
    by: str | None,
    where: str | None,
    notes: list[str],
) -> list[Observations]:
    """One for each system. Adds to `notes`."""
    roles = _roles(table, by, wanted, notes)
    keys: Sequence[Key] = wanted
    if roles.measure and not wanted:
        keys = [_named(table, _VALUE) or 1]
    elif not wanted:
        keys = _measures(table, roles, notes)
    groups = [role for role in (roles.system, roles.measure) if role is not None]
    occasion = [roles.occasion] if groups and roles.occasion and not table.is_of_blocks else []
    systems: dict[str, dict[str, _Sample]] = {}
    has_gaps, placing, blocks = False, block_columns(table), dict[str, Blocks]()
    choices = [choose_column(table, asked) for asked in keys]
    timing = None if occasion or placing else table.order_in_time([key for key, _ in choices])
    for position, (key, chosen) in enumerate(choices, 1):
        labels = [*groups, *occasion]
        # In a block, an undefined value keeps its place.
        optional = [key] if placing else occasion
        rows = table.read(
            [*labels, key, *placing],
            where=where,
            labels=labels,
            values=[key, *placing],
            optional=optional,
        )
        notes += chosen + rows.notes + total_notes(table, rows[key])
        # The reader leaves out a cell that it cannot use, and says so in these words.
        has_gaps |= any("with no " in note for note in rows.notes)
        for system, within in _split(table, rows, roles.system, np.arange(len(rows.lines))):
            samples = systems.setdefault(system, {})
            for measure, indices in _split(table, rows, roles.measure, within):
                name = f"{measure} {rows[key].name}".strip() if keys[1:] or not measure else measure
                blocks[system] = blocks_among(table, rows, indices)
                known = _occasions(rows[occasion[0]], indices) if occasion else ()
                if placing:
                    known = tuple(map(str, rows["replication"].values[blocks[system].indices]))
                order = timing.of(rows.lines[indices]) if timing else None
                sample = _Sample(rows[key].values[blocks[system].indices], known, order)
                samples[f"{name}#{position}" if name in samples else name] = sample
    stream = None
    if occasion or placing:
        has_gaps = not _pair_up(systems, notes, may_lack=len(systems) > 1 and not placing)
        if len(systems) > 1 and not has_gaps:
            stream = f"the occasions of {label}"
    return [
        Observations(
            label,
            {name: sample.values for name, sample in samples.items()},
            system,
            stream=stream,
            block=blocks[system].size,
            has_gaps=has_gaps,
            saved=Saved(blocks[system].weights),
            in_time=InTime(timing.name, timing.is_read, _orders(samples)) if timing else None,
        )
        for system, samples in systems.items()
    ]


def _orders(samples: dict[str, _Sample]) -> dict[str, Indices]:
    """Of those that are out of order."""
    return {
        name: sample.order
        for name, sample in samples.items()
        if sample.order is not None and (np.diff(sample.order) < 0).any()
    }


def _named(table: Table, pattern: re.Pattern[str]) -> int | None:
    return next((i for i, name in enumerate(table.names, 1) if pattern.fullmatch(name)), None)


def _roles(table: Table, by: str | None, wanted: Sequence[str], notes: list[str]) -> _Roles:
    measure = _named(table, _MEASURE) if _named(table, _VALUE) else None
    if measure and not _is_category(table, measure, wanted):
        measure = None
    system = None if by is None else table.catalog.indices(by)[0] + 1
    if (
        system is None
        and (found := _named(table, _SCENARIO))
        and _is_category(table, found, wanted)
    ):
        system = found
        notes.append(f"{table.place}: column {table.names[found - 1]!r} names each row's system")
    if measure == system:
        measure = None
    if measure:
        notes.append(f"{table.place}: column {table.names[measure - 1]!r} names each row's measure")
    occasion = _named(table, _REPLICATION) or _named(table, _OCCASION)
    return _Roles(system, measure, None if occasion == system else occasion)


def _is_category(table: Table, position: int, wanted: Sequence[str]) -> bool:
    """Whether it has a few values, which recur. Numbers called "system" may count who is in it."""
    name, count = table.names[position - 1], len(table.layout.lines)
    if name in wanted or (
        table.catalog.column(position).kind != "text" and name.lower() != "scenario"
    ):
        return False
    return 1 < len(table.catalog.column(position, "labels").labels) <= min(MOST_GROUPS, count / 2)


def _measures(table: Table, roles: _Roles, notes: list[str]) -> list[Key]:
    """The columns of numbers, but for those that only say which row it is."""
    placing = [table.names.index(name) + 1 for name in block_columns(table)]
    every = [key for key in numeric_columns(table) if key not in (roles.system, *placing)]
    occasion = roles.occasion if roles.system else None
    ids = [
        key
        for key in every
        if names_an_id(name := table.names[key - 1])
        or _REPLICATION.fullmatch(name)
        or key == occasion
    ]
    counters = [
        key for key in every if _numbers_the_rows(table.catalog.column(key, "values").values)
    ]
    dates = [key for key in every if table.first_midnight([key])]
    kept: list[Key] = [key for key in every if key not in (*ids, *counters, *dates)]
    if kept and (
        unexpected := [table.names[key - 1] for key in ids + dates if key not in counters]
    ):
        notes.append(
            f"{table.place}: passed over {', '.join(map(repr, unexpected))}, which only "
            "label the rows; --column reads any column"
        )
    return kept or list(every)


def _numbers_the_rows(values: Floats) -> bool:
    values = values[~np.isnan(values)]
    is_likely = len(values) > 2 and (values[0] in (0, 1) or len(values) >= _LONG_COUNT)
    return is_likely and bool((np.diff(values) == 1).all())


def _split(
    table: Table, rows: Rows, key: Key | None, indices: Indices
) -> list[tuple[str, Indices]]:
    if key is None:
        return [("", indices)]
    column = table.groups(rows[key])
    parts = [
        (name, indices[column.values[indices] == code]) for code, name in enumerate(column.labels)
    ]
    return [(name, part) for name, part in parts if len(part)]


def _occasions(column: Column, indices: Indices) -> tuple[str, ...]:
    codes = column.values[indices]
    return () if np.isnan(codes).any() else tuple(column.labels[int(code)] for code in codes)


def _pair_up(systems: dict[str, dict[str, _Sample]], notes: list[str], may_lack: bool) -> bool:
    """Put all samples in one order, if they have the same occasions, and each of those once.

    With `may_lack`, a sample that lacks a few has undefined values in their places.
    """
    samples = [sample for columns in systems.values() for sample in columns.values()]
    if any(not one.occasions or len(set(one.occasions)) < len(one.occasions) for one in samples):
        return False
    order = list(dict.fromkeys(occasion for sample in samples for occasion in sample.occasions))
    fewest = min(len(sample.occasions) for sample in samples)
    if fewest < len(order) * (_NEARLY_ALL if may_lack else 1):
        if may_lack and sum(len(one.occasions) for one in samples) > len(order) * len(samples) / 2:
            notes.append(
                f"the systems were not compared in pairs, since one has values for only {fewest} "
                f"of the {len(order)} days or replications; keep the common ones with --where"
            )
        return False
    for sample in samples:
        known = dict(zip(sample.occasions, sample.values.tolist(), strict=True))
        sample.values = np.array([known.get(occasion, np.nan) for occasion in order])
    return True
