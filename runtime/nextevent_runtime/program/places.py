"""A network's usual measures as tables, with a row for each place and class.

It goes by the measures' names alone, so it also serves stored modules and saved results.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple, TypeVar

from nextevent_runtime.program.results import Estimate

WIDTH = 100
# In the order of the columns. Any other member, such as a quantile, comes after them.
_MEMBERS = (
    *("time_in_system.mean", "level.mean", "utilization", "in_service.mean", "Wq", "Lq", "p_wait"),
    *("W", "time.mean", "L", "throughput", "created", "started", "completed", "lost", "abandoned"),
    *("p_reject", "p_abandon", "blocked_share", "down_share", "overtime", "put_wait.mean"),
    *("put_queue_length.mean", "records.mean", "inside.mean", "inside", "level"),
)
_ASKED_FOR = ("wait", "service_level", "in_station", "server_busy")
_HEADINGS = {
    **{"Wq": "wait (Wq)", "W": "time (W)", "Lq": "waiting (Lq)", "L": "present (L)"},
    **{"inside": "inside at end", "level": "level at end", "level.mean": "mean level"},
    **{"time_in_system.mean": "time in system", "time.mean": "time", "inside.mean": "mean inside"},
    **{"in_service.mean": "mean busy", "put_wait.mean": "wait to put"},
    **{"put_queue_length.mean": "waiting to put", "records.mean": "in its queue"},
    **{"p_wait": "share delayed", "p_reject": "share rejected", "p_abandon": "share giving up"},
    **{"blocked_share": "share blocked", "down_share": "share broken"},
}
_ASKED_HEADINGS = {
    r"wait\.quantile\((.*)\)": r"wait, \1 quantile",
    r"time\w*\.quantile\((.*)\)": r"time, \1 quantile",
    r"service_level\((.*)\)": r"served within \1",
    r"in_station\.share_at\((.*)\)": r"share with \1",
    r"in_station\.share_above\((.*)\)": r"share with over \1",
    r"server_busy\[(.*)\]\.mean": r"server \1 busy",
}
_FIRST_WORDS = "|".join({member.partition(".")[0] for member in (*_MEMBERS, *_ASKED_FOR)})
_NAME = re.compile(rf"(\w+(?:\.\w+)??)(\[[^]]*\])?\.((?:{_FIRST_WORDS})\b.*)")
# One of the spec's own statistics, which a usual report also has.
_STATISTIC = re.compile(r"(\w+)(\[[^]]*\])?\.(mean|sd|min|max|count|(?:quantile|share_\w+)\(.*)")
# A place is of the first kind whose member it has. One with none of these is a named step.
_SIGNS = {
    **{"L": "station", "utilization": "pool", "in_service.mean": "pool"},
    **{"level": "stock", "started": "process", "created": "source"},
}
_KINDS = "station", "pool", "stock", "step", "process", "source", "statistic"
# Reported of every place of a kind, even where they can only be 0.
_OFTEN_VOID = "p_reject", "p_abandon", "overtime"
_LOSSES = "p_reject", "p_abandon", "started"  # a process has its own ways to lose

E = TypeVar("E", bound=Estimate)


class Row(NamedTuple):
    kind: str
    place: str
    part: str  # a class or an index in its brackets, or empty for the whole
    members: tuple[str, ...]

    def measure(self, member: str) -> str:
        return f"{self.place}{self.part}.{member}"


def heading(member: str) -> str:
    for pattern, words in _ASKED_HEADINGS.items():
        if found := re.fullmatch(pattern, member):
            return found.expand(words)
    return _HEADINGS.get(member, member)


def _drop_void_losses(
    found: dict[tuple[str, str], list[str]], measures: Mapping[str, Estimate]
) -> None:
    for (place, part), members in found.items():
        if "lost" in members and measures[f"{place}{part}.lost"].mean == 0:
            members.remove("lost")


def place_rows(measures: Mapping[str, Estimate]) -> list[Row]:
    """Empty unless the measures are a network's usual ones."""
    found: dict[tuple[str, str], list[str]] = {}
    statistics = {}
    for name, estimate in measures.items():
        if not (parts := _NAME.fullmatch(name) or _STATISTIC.fullmatch(name)):
            return []
        if parts.re is _STATISTIC:
            statistics[parts[1]] = "statistic"
        # The compiler calls a share one only if it can vary, so a 0 that might not be stays.
        is_void = parts[3] in _OFTEN_VOID and estimate.mean == 0 and not estimate.is_share
        found.setdefault((parts[1], parts[2] or ""), []).extend([] if is_void else [parts[3]])
    if not any(loss in members for members in found.values() for loss in _LOSSES):
        _drop_void_losses(found, measures)
    kinds = {
        place: next((kind for sign, kind in _SIGNS.items() if sign in members), "step")
        for (place, part), members in found.items()
        if not part
    } | statistics
    if not {"source", "process"} & {*kinds.values()} or {p for p, _ in found} - kinds.keys():
        return []
    order = {place: (_KINDS.index(kind), i) for i, (place, kind) in enumerate(kinds.items())}
    rows = [Row(kinds[place], place, part, (*members,)) for (place, part), members in found.items()]
    return sorted(rows, key=lambda row: order[row.place])


def place_tables(
    measures: Mapping[str, E], cell: Callable[[E], str], width: int = WIDTH
) -> Iterator[list[list[str]]]:
    """Each has its header first. Columns that would pass the width go on in another table."""
    everything = place_rows(measures)
    for kind in dict.fromkeys(row.kind for row in everything):
        rows = [row for row in everything if row.kind == kind]
        members = dict.fromkeys(member for row in rows for member in row.members)
        names = [kind, *(row.place + row.part for row in rows)]
        groups, room = list[list[list[str]]](), 0
        for member in sorted(members, key=lambda m: (*_MEMBERS, m).index(m)):
            cells = (cell(measures[r.measure(member)]) if member in r.members else "" for r in rows)
            column = [heading(member), *cells]
            if (needed := 2 + max(map(len, column))) > room:
                groups.append([names])
                room = width - 2 - max(map(len, names))
            groups[-1].append(column)
            room -= needed
        for columns in groups:
            yield [list(line) for line in zip(*columns, strict=True) if any(line[1:])]
