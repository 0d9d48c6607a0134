"""How each place is drawn, and the room that this takes in its box. The script fills it in."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from math import ceil, inf

from nextevent_analysis.pages.animation.recording import (
    IN_LINE,
    ON_SERVER,
    Place,
    Recording,
    Watchable,
)

# In the picture's pixels. The script is given these too.
SIZES = {"dot": 16, "seat": 26, "unit": 17, "gap": 8, "bar": 12, "caption": 15}
_LETTER = 6.7
MOST_IN_LINE, MOST_IN_CROWD = 10, 36  # dots; more are drawn as a count
_LEAST_DOTS, _CROWD_COLUMNS = 4, 12
_MOST_SEATS, _MOST_LINES, _MOST_UNITS, _UNIT_COLUMNS = 32, 8, 48, 12
_TROUBLES = {"blocked": "blocked", "broken": "broken", "overtime": "more on overtime"}
_LINE_STEPS = "seize", "use", "take", "put", "wait_until"


@dataclass
class Room:
    """From left to right: lines, then servers or a crowd. Below: units or a bar, and a caption."""

    lines: int = 0
    line_length: int = 0
    seats: int = 0  # servers that are drawn one by one, with whom they serve
    crowd: int = 0  # dots for those at work, where there are no seats
    columns: int = 1  # of the seats or the crowd
    units: list[int] = field(default_factory=list)  # of each pool of an array
    unit_columns: int = _UNIT_COLUMNS
    bar: float = 0.0  # what a full one stands for
    letters: int = 0  # of the longest caption
    has_troubles: bool = False  # a second caption counts servers blocked, broken or on overtime

    @property
    def size(self) -> tuple[float, float]:
        cell = SIZES["seat" if self.seats else "dot"]
        cells = self.seats or self.crowd
        width = self.line_length * SIZES["dot"] + (self.columns * cell if cells else 0)
        width += SIZES["gap"] if self.lines and cells else 0
        rows = ceil(cells / self.columns)
        height = max(rows * cell, SIZES["dot"] + 4 if self.lines or cells else 0)
        unit_rows = ceil(sum(self.units) / self.unit_columns)
        width = max(width, min(sum(self.units), self.unit_columns) * SIZES["unit"])
        height += unit_rows * SIZES["unit"] + (SIZES["bar"] if self.bar else 0)
        captions = 2 if self.has_troubles else 1
        return max(width, self.letters * _LETTER), 4 + height + captions * SIZES["caption"]


@dataclass
class _Peaks:
    """The most that a place ever has in the window."""

    counts: Counter[str] = field(default_factory=Counter)  # waiting, working, or a way out
    seats: int = 0
    levels: dict[str, dict[int, float]] = field(default_factory=lambda: defaultdict(dict))

    def level(self, *names: str, part: int = 0) -> float:
        return max(self.levels[name].get(part, 0.0) for name in names)


def _peaks(model: Watchable, recording: Recording) -> list[_Peaks]:
    peaks = [_Peaks() for _ in model.places]
    now = recording.at_start.copy()
    for (place, state), count in now.items():
        peaks[place].counts[state] = count
    counted: dict[int, tuple[int, str]] = {}
    for move in [*(history[-1] for history in recording.earlier.values()), *recording.moves]:
        if move.token in counted:
            now[counted.pop(move.token)] -= 1
        peak, state = peaks[move.place], move.state
        if state in IN_LINE or state in ON_SERVER:
            state = "waiting" if state in IN_LINE else "working"
            counted[move.token] = move.place, state
        now[move.place, state] += 1
        peak.counts[state] = max(peak.counts[state], now[move.place, state])
        peak.seats = max(peak.seats, move.server + 1)
    for place, name, part, value in _levels(model, recording):
        parts = peaks[place].levels[name]
        parts[part] = max(parts.get(part, 0.0), value)
    return peaks


def _levels(model: Watchable, recording: Recording) -> Iterator[tuple[int, str, int, float]]:
    """Each recorded level with its place, name and part; and the overtime after each instant."""
    now: dict[tuple[int, str, int], float] = defaultdict(float)
    for _, rows in groupby(recording.levels, lambda row: row.time):
        changed = set()
        for row in rows:
            place, name = model.gauges[row.gauge]
            now[place, name, row.part] = row.value
            changed.add((place, row.part))
            yield place, name, row.part, row.value
        for place, part in changed:
            yield place, "overtime", part, now[place, "busy", part] - now[place, "on_duty", part]


def rooms(model: Watchable, recording: Recording) -> list[Room | None]:
    """A fork or a visit has none, since its entity is drawn elsewhere."""
    peaks = _peaks(model, recording)
    found = list(map(_room, model.places, peaks))
    for room, peak in zip(found, peaks, strict=True):
        most = {words: sum(peak.levels[name].values()) for name, words in _TROUBLES.items()}
        caption = ", ".join(f"{count:.0f} {words}" for words, count in most.items() if count)
        if room and caption:
            room.has_troubles, room.letters = True, max(room.letters, len(caption))
    return found


def _room(place: Place, peak: _Peaks) -> Room | None:
    counts, room = peak.counts, Room()
    if place.kind == "source":
        return Room(letters=len(f"{counts['entered']} arrived"))
    if place.kind == "exit":
        ways = [f"{counts[way]} {way}" for way in ("completed", "lost") if counts[way]]
        return Room(letters=len(", ".join(ways) or "0 completed"))
    if place.kind == "stock":
        most = peak.level("most")
        return Room(bar=most if 0 < most < inf else peak.level("level") or 1.0, letters=16)
    if place.kind == "pool":
        return _pool(peak)
    if not (place.is_station or place.kind in (*_LINE_STEPS, "delay")):
        return None
    if place.kind not in ("delay", "shared station"):
        room.lines, room.letters = 1, len(f"{counts['waiting']} waiting")
        room.line_length = min(max(counts["waiting"], _LEAST_DOTS), MOST_IN_LINE)
    if place.is_station:
        _add_servers(room, place, peak)
    if place.kind in ("use", "delay") or (place.is_station and not room.seats):
        room.crowd = min(max(counts["working"], 1), MOST_IN_CROWD)
        room.columns = min(room.crowd, _CROWD_COLUMNS - 4 * room.lines)
        room.letters += 0 if room.bar else len(f", {counts['working']} in progress")
    return room


def _add_servers(room: Room, place: Place, peak: _Peaks) -> None:
    servers = max(peak.level("most", "on_duty"), peak.seats, 1)
    if servers == inf:
        return
    room.letters += len(f", {servers:.0f} of {servers:.0f} busy")
    if place.kind == "shared station":
        room.letters += len(f"{peak.counts['working']} present")
    if servers > _MOST_SEATS or place.kind == "shared station":
        room.bar = servers
        return
    room.seats = int(servers)
    room.columns = ceil(room.seats / ceil(room.seats / 8))
    if place.kind == "station with own lines" and room.seats <= _MOST_LINES:
        room.lines, room.columns = room.seats, 1


def _pool(peak: _Peaks) -> Room:
    parts = sorted(peak.levels["on_duty"])
    sizes = [peak.level("most", "on_duty", "busy", part=part) for part in parts]
    busy, waiting = sum(peak.levels["busy"].values()), peak.level("waiting")
    most = sum(sizes) if sum(sizes) < inf else busy
    caption = f"{most:.0f} of {most:.0f} busy" + (f", {waiting:.0f} waiting" if waiting else "")
    if sum(sizes) <= _MOST_UNITS:
        return Room(units=list(map(int, sizes)), letters=len(caption))
    return Room(bar=most or 1.0, letters=len(caption))
