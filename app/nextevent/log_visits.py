"""An event log's rows as visits: one to a row, or put together from starts and completions."""

import re
from collections import defaultdict, deque
from dataclasses import dataclass, replace
from datetime import datetime
from math import isnan, nan

import numpy as np

from nextevent.log_columns import TIMES, Columns, is_records, transition_of
from nextevent_analysis.drafting.visits import Codes, Floats, Log, Mask, Outcome, Visits, step_of
from nextevent_compiler.data import MOST_GROUPS, SECONDS_IN, Column, Rows, Table, TableError

_GAVE_UP = re.compile(
    "abandon|hang|hung|reneg|lwbs|without being seen|gave up|(no|not|un).?answer|missed",
    re.IGNORECASE,
)
_NEEDED = ("case", "activity", "transition", "stamp", "run", "source")
_MOST_FAULTY = 0.2
_FEWEST_INSTANT = 3


@dataclass(frozen=True)
class ReadLog:
    log: Log
    columns: dict[str, str]  # the name of each that was used, by role
    origin: datetime | None
    notes: list[str]  # on the reading
    doubts: list[str]  # what the log has and the visits lack


def read_log(table: Table, columns: Columns, where: str | None) -> ReadLog:
    _check_enough(table, columns)
    columns = _needed(columns)
    times = [columns[role] for role in (*TIMES, "stamp", "wait", "service") if role in columns]
    labels = [key for key in columns.values() if key not in times]
    scenario = ["scenario"] if is_records(table) and table.catalog.has("scenario") else []
    rows = table.read(
        [*labels, *times, *scenario],
        where=where,
        at=times[0],
        labels=[*labels, *scenario],
        ids=[columns[role] for role in ("case", "run") if role in columns],
        values=times,
        optional=[key for role, key in columns.items() if role not in _NEEDED],
    )
    if scenario and len(names := rows["scenario"].labels) > 1:
        raise TableError(
            f"{table.place}: it has the records of {len(names)} scenarios; choose one, as with "
            f"--where \"scenario == '{names[0]}'\""
        )
    found = {role: rows[key] for role, key in columns.items()}
    notes = [
        note for note in rows.notes if ": times are in " not in note and " suggests " not in note
    ]
    unit = _unit(table, found, notes)
    activities = table.groups(found["activity"]).labels if "activity" in found else ("service",)
    doubts: list[str] = []
    if "activity" not in found:
        notes.append(f"{table.place}: no column names the activity, so all rows are of one station")
    visits = _as_written(found, len(rows.lines), unit)
    if "arrived" in columns and (never := table.never(columns["arrived"], rows)).any():
        visits = replace(visits, arrived=np.where(never, visits.start, visits.arrived))
        notes.append(
            f"{table.place}: those who never joined the line arrive as their service starts"
        )
    if "transition" in found:
        visits = _from_transitions(visits, found, doubts)
    else:
        visits = _with_outcomes(visits, found, table, notes, doubts)
        visits = visits.rows(_sound_rows(visits, table, rows, notes))
    used, activity = _in_order_of_time(visits)
    visits = replace(visits, activity=activity, run=np.unique(visits.run, return_inverse=True)[1])
    sources = found["source"].labels if "source" in found else ("cases",)
    slack = 0.0 if is_records(table) else _slack(visits, found)
    used_names = tuple(activities[code] for code in used)
    log = Log(visits, used_names, sources, unit, 3600 / SECONDS_IN[unit], slack)
    return ReadLog(
        log, {role: column.name for role, column in found.items()}, rows.origin, notes, doubts
    )


def _slack(visits: Visits, found: dict[str, Column]) -> float:
    """The step of the stamps to which lengths of time were added."""
    stamped = [role for role in TIMES if role in found]
    is_plain = all(found[role].is_plain for role in stamped)
    if not stamped or (is_plain and not found.keys() & {"wait", "service"}):
        return 0.0
    return step_of(getattr(visits, stamped[0]))


def _check_enough(table: Table, columns: Columns) -> None:
    has_steps = "case" in columns and ("activity" in columns or "transition" in columns)
    has_time = any(role in columns for role in (*TIMES, "stamp"))
    has_beginning = "arrived" in columns or "start" in columns or "service" in columns or has_steps
    has_end = "end" in columns or "service" in columns or "stamp" in columns
    has_end = has_end or (has_steps and len(columns.keys() & TIMES) == 1)
    if has_time and has_beginning and has_end and ("transition" not in columns or has_steps):
        return
    lacking = "when each visit ends: give --end COLUMN"
    if not has_time:
        lacking = "the times: give --end COLUMN, and --arrived or --start"
    elif has_end:
        lacking = "when each visit begins: give --arrived or --start, or --case and --activity"
    raise TableError(
        f"{table.place}: no column's name says {lacking}. A formula such as 'start + talk' will "
        f"do. The columns are {', '.join(map(repr, table.names[:30]))}"
    )


def _needed(columns: Columns) -> Columns:
    """A length of time is read only where a moment is lacking."""
    kept = dict(columns)
    times = [role for role in TIMES if role in columns]
    if len(times) == 1 and not columns.keys() & {"end", "service"}:
        kept["end"] = kept.pop(times[0])  # all that is known of each step is when it happened
    if {"start", "end"} <= columns.keys():
        kept.pop("service", None)
    if {"arrived", "start"} <= columns.keys() and "end" in columns:
        kept.pop("wait", None)
    return kept


def _unit(table: Table, found: dict[str, Column], notes: list[str]) -> str:
    moments = [found[role] for role in (*TIMES, "stamp") if role in found]
    lead = moments[0]
    for other in moments[1:]:
        is_alike = (other.kind == "number") == (lead.kind == "number")
        if np.isfinite(other.values).any() and not (
            is_alike and bool(other.origin) == bool(lead.origin)
        ):
            raise TableError(
                f"{table.place}: columns {lead.name!r} and {other.name!r} do not hold times of "
                "one kind; name the right ones with --arrived, --start and --end"
            )
    lengths = [found[role] for role in ("wait", "service") if role in found]
    for length in lengths:
        if length.time_unit is None and lead.kind != "number":
            raise TableError(
                f"{table.place}: column {length.name!r} has plain numbers, of no known unit; "
                "give it with --time-unit"
            )
    if unit := next(filter(None, (column.time_unit for column in moments + lengths)), None):
        return unit
    notes.append(f"{table.place}: the times were taken to be in minutes; if not, give --time-unit")
    return "minutes"


def _without_noise(times: Floats) -> Floats:
    """The members of a batch start together, though their arrivals and waits add up unequally."""
    known = np.isfinite(times)
    distinct, places = np.unique(times[known], return_inverse=True)
    noise = 16 * np.spacing(np.abs(distinct).max(initial=0))
    is_new = np.diff(distinct, prepend=-np.inf) > noise
    merged = times.copy()
    merged[known] = distinct[is_new][np.cumsum(is_new) - 1][places]
    return merged


def _as_written(found: dict[str, Column], count: int, unit: str) -> Visits:
    def codes(role: str) -> Codes:
        if role not in found:
            return np.full(count, -1 if role == "resource" else 0)
        return np.nan_to_num(found[role].values, nan=-1).astype(np.intp)

    def times(role: str) -> Floats:
        if role not in found:
            return np.full(count, nan)
        column = found[role]
        own = (column.kind == "number" and column.named_unit) or column.time_unit or unit
        return column.values * (SECONDS_IN[own] / SECONDS_IN[unit])

    def either(known: Floats, derived: Floats) -> Floats:
        return np.where(np.isnan(known), derived, known)

    arrived, start, end, wait, service = map(times, (*TIMES, "wait", "service"))
    # A service that never was, in too few rows for the reader to be sure, or written with a date.
    day = SECONDS_IN["days"] / SECONDS_IN[unit]
    is_blank = (start == end) & (start % day == 0) & (arrived % day > 0)
    start, end = np.where(is_blank, nan, start), np.where(is_blank, nan, end)
    if "start" not in found:
        start = either(arrived + wait, end - service)
    arrived = either(arrived, start - wait)
    if "end" not in found:
        if np.isnan(start).all():  # with only arrivals and lengths, nobody is seen to wait
            start = arrived
        end = either(start + service, np.where(np.isnan(start), arrived + wait, nan))
    if found.keys() & {"wait", "service"}:
        arrived, start, end = _without_noise(np.stack([arrived, start, end]))
    case = codes("case") if "case" in found else np.arange(count)
    rest = map(codes, ("outcome", "run", "source", "resource"))
    return Visits(case, codes("activity"), arrived, start, either(end, times("stamp")), *rest)


def _with_outcomes(
    visits: Visits, found: dict[str, Column], table: Table, notes: list[str], doubts: list[str]
) -> Visits:
    labels = found["outcome"].labels if "outcome" in found else ()
    start, end = visits.start, visits.end
    if is_records(table):
        known = {outcome.name.lower(): outcome for outcome in Outcome}
        outcome = np.array([known.get(label.lower(), Outcome.REJECTED) for label in labels])[
            visits.outcome
        ]
        if (end > start + found["service"].values + 1e-6 * np.abs(end)).mean() > 0.01:
            doubts.append(
                "entities were blocked after service, and the draft counts that as service"
            )
        return replace(
            visits, outcome=outcome, start=np.where(outcome == Outcome.SERVED, start, nan)
        )
    said = [bool(_GAVE_UP.search(label)) for label in labels]
    for code, label in enumerate(labels if len(labels) <= MOST_GROUPS else ()):
        own = visits.outcome == code
        is_instant = own.sum() >= _FEWEST_INSTANT and (end == start)[own].all()
        others = np.isin(visits.activity, visits.activity[own]) & ~own if is_instant else own
        if is_instant and not said[code] and 2 * (end > start)[others].sum() > others.sum():
            said[code] = True
            notes.append(
                f"{table.place}: the {own.sum():,} rows marked {label!r} have no time in service, "
                "so they were taken to have left without it"
            )
    is_said = np.array([*said, False])[visits.outcome]
    gave_up = is_said & ~((end > start) & ~(start < visits.arrived))
    if "service" in found and "start" not in found:
        gave_up |= np.isnan(found["service"].values) & np.isfinite(visits.arrived)
        end = np.where(np.isnan(end) & gave_up, start, end)
    # No start means no service only at an activity where others have one.
    has_starts = np.bincount(visits.activity, np.isfinite(start))[visits.activity] > 0
    gave_up |= has_starts & np.isnan(start) & np.isfinite(visits.arrived) & ~_still_waiting(visits)
    outcome = np.where(np.isnan(end), Outcome.UNFINISHED, Outcome.SERVED)
    return replace(
        visits,
        start=np.where(gave_up, nan, start),
        end=np.where(gave_up & (end < visits.arrived), nan, end),
        outcome=np.where(gave_up, Outcome.ABANDONED, outcome),
    )


def _still_waiting(visits: Visits) -> Mask:
    """With no start or end, and nobody who came later has been served."""
    last_served = np.full(int(visits.activity.max()) + 1, -np.inf)
    np.fmax.at(last_served, visits.activity, np.where(np.isnan(visits.start), nan, visits.arrived))
    return np.asarray(np.isnan(visits.end) & (visits.arrived >= last_served[visits.activity]))


def _sound_rows(visits: Visits, table: Table, rows: Rows, notes: list[str]) -> Mask:
    slack = 1e-9 * np.nanmax(np.abs(visits.latest), initial=0)
    is_backward = (visits.end < np.fmax(visits.start, visits.arrived) - slack) | (
        visits.start < visits.arrived - slack
    )
    is_timeless = np.isnan(visits.earliest)
    sheet = table.layout.sheet
    if is_timeless.all():
        raise TableError(f"{table.place}: no row has a time")
    if is_backward.mean() > _MOST_FAULTY:
        raise sheet.error(
            rows.lines[np.argmax(is_backward)],
            f"here and in {is_backward.sum() - 1:,} more rows the times run backwards; name the "
            "right columns with --arrived, --start and --end",
        )
    keys = [visits.run, visits.case, visits.activity, visits.resource]
    keys += [np.nan_to_num(times, nan=-1) for times in (visits.arrived, visits.start, visits.end)]
    order = np.lexsort(keys)
    is_repeat = np.zeros(len(visits), np.bool_)
    is_repeat[order[1:]] = np.all([np.diff(key[order]) == 0 for key in keys], axis=0)
    is_repeat &= visits.end > visits.start  # two short services can have the same rounded stamps
    notes += sheet.skipped(rows.lines[is_timeless], "with no time")
    notes += sheet.skipped(rows.lines[is_backward], "in which the times run backwards")
    notes += sheet.skipped(rows.lines[is_repeat], "repeating an earlier one")
    return np.asarray(~(is_backward | is_timeless | is_repeat))


@dataclass(slots=True)
class _Visit:
    row: int
    arrived: float = nan
    start: float = nan
    end: float = nan
    outcome: int = Outcome.UNFINISHED


def _from_transitions(events: Visits, found: dict[str, Column], doubts: list[str]) -> Visits:
    """Each completion closes the oldest open start of its case and activity."""
    column = found["transition"]
    kinds = [transition_of(label) or "other" for label in column.labels]
    if ignored := [
        label for label, kind in zip(column.labels, kinds, strict=True) if kind == "other"
    ]:
        doubts.append(
            f"rows marked {', '.join(map(repr, ignored[:5]))} were passed over, so any pause "
            "between a start and its completion counts as service"
        )
    codes = column.values.astype(np.intp)
    # At one instant a start goes first, so that a service too short for the clock finds its own.
    rank = np.array(
        [("arrived", "start").index(k) if k in ("arrived", "start") else 2 for k in kinds]
    )
    order = np.lexsort((rank[codes], events.end))
    waiting: defaultdict[tuple[int, ...], deque[_Visit]] = defaultdict(deque)
    working: defaultdict[tuple[int, ...], deque[_Visit]] = defaultdict(deque)
    made: list[_Visit] = []
    keys = zip(
        *(part[order].tolist() for part in (events.run, events.case, events.activity)), strict=True
    )
    for row, key, code, time in zip(
        order.tolist(), keys, codes[order].tolist(), events.end[order].tolist(), strict=True
    ):
        if (kind := kinds[code]) == "other":
            continue
        lines = {"arrived": (), "start": (waiting,)}.get(kind, (working, waiting))
        if line := next((line for line in lines if key in line), None):
            visit = line[key].popleft()
            if not line[key]:
                del line[key]
        else:
            made.append(visit := _Visit(row))
        if kind == "arrived":
            visit.arrived = time
            waiting[key].append(visit)
        elif kind == "start":
            visit.start, visit.row = time, row
            working[key].append(visit)
        else:
            gave_up = kind == "abandoned" and isnan(visit.start)
            visit.end, visit.outcome = time, Outcome.ABANDONED if gave_up else Outcome.SERVED
    made.sort(key=lambda visit: visit.row)
    parts = {name: np.array([getattr(v, name) for v in made]) for name in (*TIMES, "outcome")}
    return replace(events.rows(np.array([visit.row for visit in made], np.intp)), **parts)


def _in_order_of_time(visits: Visits) -> tuple[list[int], Codes]:
    """The activities that are left, in the order in which cases meet them; and the new codes."""
    cases = np.unique(visits.case * (visits.run.max() + 1) + visits.run, return_inverse=True)[1]
    entered = np.full(len(visits), np.inf)
    np.minimum.at(entered, cases, visits.earliest)
    used, codes = np.unique(visits.activity, return_inverse=True)
    ages = np.bincount(codes, visits.latest - entered[cases]) / np.bincount(codes)
    order = np.argsort(ages, kind="stable")
    return used[order].tolist(), np.argsort(order)[codes]
