"""Which column of an event log holds what, going by the names that such columns usually have."""

import re
from collections.abc import Mapping

from nextevent_compiler.data import Table, TableError, kind_of

Columns = dict[str, str | int]  # by role: a name or a formula, or a position from 1

TIMES = ("arrived", "start", "end")
RECORDS = (
    "entity",
    "source",
    "station",
    "outcome",
    "arrived",
    "wait",
    "service",
    "blocked",
    "left",
)
TRANSITIONS = {
    "arrived": "schedule|scheduled|enable|enabled|arrive|arrived|arrival|enqueue|enqueued|queued",
    "start": "start|started|begin|began|answer|answered",
    "end": "complete|completed|end|ended|finish|finished|done|depart|departure|departed",
    "abandoned": "withdraw|withdrawn|abandon|abandoned|renege|reneged|ate.abort|pi.abort|abort",
    "other": "assign|reassign|suspend|resume|autoskip|manualskip|unknown",
}

_ID = "( (id|no|nr|number|key|name))?"
# Each role's patterns, the surest first. They match a whole name, as words in lower case.
_LABELS = {
    "case": (
        "case concept name",
        f"(case|trace|entity|process instance){_ID}|caseid",
        f"(ticket|call|order|job|visit|encounter|stay|incident|request|application|claim){_ID}",
        f"(patient|customer|client|item|part|lot|subject){_ID}",
        "id",
    ),
    "activity": (
        "concept name",
        f"(activity|station){_ID}",
        f"(process )?(task|step|operation|stage|workstation|work ?cent(er|re)){_ID}",
        "event( name| type)?|action|department|queue|location",
    ),
    "resource": (
        "org resource",
        f"(resource|agent|server|operator|worker|staff|employee|user){_ID}",
    ),
    "outcome": ("outcome|disposition", "(call )?(result|status)"),
    "run": ("replication",),
}
_MOMENTS = {
    "arrived": (
        r".*\barriv\w*.*",
        r".*\b(enqueued?|queued|enabled?|ready|entered|entry|offered|rang|check(ed)? ?in)\b.*",
        r".*\b(created|submitted|received|requested|opened|registered)\b.*",
        "in ?time|time ?in",
    ),
    "start": (
        r".*\b(answer(ed)?|seen|pick(ed)? ?up)\b.*|(ser|service) (start|begin)\w*.*",
        r".*\b(start(ed|time)?|begin|began)\b.*",
    ),
    "end": (
        r"(ser|service) (end|exit|finish)\w*.*",
        r".*\b(end(ed|time)?|complet(e|ed|ion)|finish(ed)?|stop(ped)?|done)\b.*",
        r".*\b(left|depart(ed|ure)?|exit|closed|resolved|discharged?|hang ?up|check(ed)? ?out)\b.*",
        "out ?time|time out",
    ),
    "stamp": (r"(time |event )?(time ?stamp|time|date ?time|ts|at)", "(event )?date"),
}
_ANY_TIME = [pattern for role in TIMES for pattern in _MOMENTS[role]]
_UNIT = r"( (in )?(ms|s|secs?|seconds|mins?|minutes|h|hrs?|hours|days))?"
_LENGTHS: dict[str, tuple[str, ...]] = {
    "wait": (
        f"(wait|waited|waiting)( (time|length|duration))?{_UNIT}",
        f"((queue|q) (time|duration)|speed of answer){_UNIT}",
    ),
    "service": (
        f"(service|ser|talk|handle|handling|processing|work)( (time|length|duration))?{_UNIT}",
        f"(call )?duration{_UNIT}",
    ),
}
_NO_MOMENT = re.compile(
    r"\b(inter ?arrival|gap|rate|since|between|due|planned|scheduled|id|speed"
    r"|qty|quantity|count)\b|^case "
)
# A call starts when it rings, and its wait comes after that.
_START_OF_CASE = re.compile(r"\b(call|chat|contact|interaction|ticket|visit)\b")


def is_records(table: Table) -> bool:
    """Whether `--records` wrote it."""
    return all(table.catalog.has(name) for name in RECORDS)


def find_columns(table: Table, given: Mapping[str, str]) -> Columns:
    """`given` has the columns that the user named, by role."""
    if is_records(table):
        usual = {"case": "entity", "activity": "station", "end": "left", "run": "replication"}
        own = {name: name for name in ("source", "outcome", "arrived", "wait", "service")}
        if not table.catalog.has("replication"):
            del usual["run"]
        return {**usual, **own, **given}
    found: Columns = dict(given)
    free = {position: _words(name) for position, name in enumerate(table.names, 1)}
    for name in given.values():
        if table.catalog.has(name):
            free.pop(table.catalog.indices(name)[0] + 1, None)
    has_values = {index + 1 for index in table.layout.value_columns}

    def take(role: str, patterns: tuple[str, ...], allowed: set[int]) -> None:
        for pattern in () if role in found else patterns:
            matches = [
                p for p, words in free.items() if p in allowed and re.fullmatch(pattern, words)
            ]
            if chosen := _one_of(table, role, matches):
                found[role] = chosen
                for position in matches:
                    del free[position]
                return

    for role, patterns in _LENGTHS.items():
        take(role, patterns, has_values)
    moments = {p for p in has_values & free.keys() if not _NO_MOMENT.search(free[p])}
    # Beside real timestamps, a plain number called "completed" is no moment.
    dated = {p for p in moments if _holds_times(table, p)}
    moments = dated if any(re.fullmatch(x, free[p]) for p in dated for x in _ANY_TIME) else moments
    for role, patterns in _MOMENTS.items():
        take(role, patterns, moments)
    if "start" in found and "start" not in given:  # a call is started, and then answered
        take("arrived", _MOMENTS["start"][1:], moments)
    start = found.get("start")
    name = _words(table.names[start - 1]) if isinstance(start, int) else ""
    if "wait" in found and "arrived" not in found and _START_OF_CASE.search(name):
        found["arrived"] = found.pop("start")
    _place_stamp(table, found, free)
    for role, patterns in _LABELS.items():
        take(role, patterns, set(free))
    if "activity" not in found and "transition" not in found and "case" not in given:
        found.pop("case", None)  # one who calls again next week is a new arrival
    return found


def _words(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))


def _holds_times(table: Table, position: int) -> bool:
    cells = (row[position - 1] for row in table.layout.first_rows if position <= len(row))
    return any(kind_of(cell) in ("timestamp", "duration") for cell in cells)


def _one_of(table: Table, role: str, matches: list[int]) -> str | int | None:
    dates = {table.catalog.days.of(position - 1) for position in matches}
    matches = [p for p in matches if p - 1 not in dates]  # the reader joins them to their times
    if len(matches) < 2:
        return matches[0] if matches else None
    names = [table.names[position - 1] for position in matches]
    if role in (*TIMES, "case", "activity"):
        raise TableError(
            f"{table.place}: any of the columns {', '.join(map(repr, names))} could be the one "
            f"for --{role}; say which"
        )
    return matches[0]


def _place_stamp(table: Table, found: Columns, free: dict[int, str]) -> None:
    """A plain timestamp is that of a row's event, or whichever time the log otherwise lacks."""
    times = [role for role in TIMES if role in found]
    if not times and "stamp" not in found:
        dated = [
            p for p in free if p - 1 in table.layout.value_columns and table.first_midnight([p])
        ]
        found.update({"stamp": dated[0]} if len(dated) == 1 else {})
    # A row with the length of its service is a whole visit, and "answered" is then its outcome.
    if len(times) + ("stamp" in found) == 1 and "service" not in found:
        for position in free:
            if _holds_transitions(table, position):
                found["transition"] = position
                found["stamp"] = found.pop(times[0]) if times else found["stamp"]
                del free[position]
                return
    stamp = found.pop("stamp", None)
    if stamp is None or (
        times and isinstance(stamp, int) and _words(table.names[stamp - 1]).endswith("date")
    ):
        return
    if not times and "service" in found:
        found["arrived" if "wait" in found else "start"] = stamp
    elif "end" not in found and "service" not in found:
        found["end"] = stamp
    elif "arrived" not in found:
        found["arrived"] = stamp


def transition_of(label: str) -> str | None:
    kinds = (kind for kind, words in TRANSITIONS.items() if re.fullmatch(words, label.lower()))
    return next(kinds, None)


def _holds_transitions(table: Table, position: int) -> bool:
    cells = [row[position - 1] for row in table.layout.first_rows if position <= len(row)]
    kinds = [transition_of(cell) for cell in cells if cell]
    is_named = _words(table.names[position - 1]).startswith("lifecycle")
    return (is_named or len(set(kinds) - {None}) > 1) and kinds.count(None) < len(kinds) / 10
