"""A recording as the data that the page's script plays, and the words that go with it."""

import json
from collections import Counter
from dataclasses import asdict
from math import floor, inf, log10
from statistics import median
from typing import NamedTuple

from nextevent_analysis.pages.animation.recording import (
    Move,
    Recording,
    TooFar,
    Watchable,
    record,
    shorten,
)
from nextevent_analysis.pages.animation.rooms import MOST_IN_CROWD, SIZES, rooms
from nextevent_analysis.pages.phrases import seconds_in
from nextevent_analysis.pages.profile import Case
from nextevent_runtime.errors import printable

# Rows of moves and levels: by default, and in a window that was asked for.
_USUAL_ROWS, _MOST_ROWS = 15_000, 120_000
_USUAL_EVENTS = 1_000_000
_TICKS = 1e8  # times are rounded to about this share of the window
# Okabe and Ito's, without the green of busy servers. Later classes share the last.
_COLOURS = "#1f6fb2", "#d55e00", "#8e4a9e", "#1c2733", "#e69f00", "#56b4e9", "#cc79a7", "#66727f"


class Window(NamedTuple):
    start: float | None = None  # by default, the end of the warm-up
    end: float = inf
    is_asked: bool = False  # it then gets as much room and time as it can


class Film:
    def __init__(self, model: Watchable, recording: Recording, title: str) -> None:
        self._model, self._recording, self._title = model, recording, title
        self._unit = model.definition.time_unit
        self._rooms = rooms(model, recording)

    @property
    def room_sizes(self) -> dict[str, tuple[float, float]]:
        """By the key of each node. Those that share a key get the larger size."""
        sizes: dict[str, tuple[float, float]] = {}
        for place, room in zip(self._model.places, self._rooms, strict=True):
            if room:
                width, height = sizes.get(place.key, (0.0, 0.0))
                sizes[place.key] = max(width, room.size[0]), max(height, room.size[1])
        return sizes

    @property
    def caption(self) -> str:
        recording = self._recording
        span = f"from {recording.start:.6g} to {recording.end:.6g} {self._unit}".strip()
        text = f"This plays {self._title}, {span}."
        if recording.is_cut:
            text += " It is cut short there, to keep the page small."
        return f"{text} Arrivals and exits are counted from its start."

    def shorten(self, excess: int) -> bool:
        """Make the data smaller by about so many bytes. False if nothing is left to cut."""
        recording = self._recording
        times = [time for time in recording.times() if time > recording.start]
        if times:
            share = max(0.0, 0.97 - excess / len(self.data()))
            shorten(recording, times[int(share * len(times))])
        return bool(times)

    def data(self) -> str:
        """JSON that is safe inside a script element. Times are whole ticks from the start.

        `moves` has seven numbers for each: the time, token, place, state, class, server and rank.
        `levels` has four: the time, gauge, part and value, where null is infinite.
        """
        model, recording = self._model, self._recording
        start, span = recording.start, recording.end - recording.start
        tick = 10.0 ** floor(log10((span or 1.0) / _TICKS))

        def ticks(time: float) -> int:
            rounded = round((time - start) / tick)
            return max(rounded, 1) if time > start else rounded

        earlier, undrawn = self._opening()
        moves = [*earlier, *recording.moves]
        entities = {move.token: move.entity for move in moves}
        tokens = {token: number for number, token in enumerate(entities)}
        ranks = {rank: number for number, rank in enumerate(sorted({m.rank for m in moves}))}
        states = {state: n for n, state in enumerate(dict.fromkeys(m.state for m in moves))}
        gauges = self._drawn_gauges()
        at_start: list[dict[str, int]] = [{} for _ in model.places]
        for (number, state), count in recording.at_start.items():
            at_start[number][state] = count
        data = {
            "start": start,
            "tick": tick,
            "length": ticks(recording.end),
            "unit": printable(self._unit),
            "seconds": seconds_in(self._unit),
            "speed": self._speed(),
            "sizes": SIZES,
            "classes": [*map(printable, model.classes)],
            "colours": _COLOURS,
            "states": [*states],
            "places": [
                place._replace(key=printable(place.key), title=printable(place.title))._asdict()
                | {"room": room and asdict(room), "undrawn": undrawn[number]}
                | {"at_start": at_start[number]}
                for number, (place, room) in enumerate(zip(model.places, self._rooms, strict=True))
            ],
            "gauges": model.gauges,
            "entities": [*entities.values()],
            "moves": _with_gaps(
                [
                    [
                        ticks(m.time),
                        tokens[m.token],
                        m.place,
                        states[m.state],
                        m.group,
                        m.server,
                        ranks[m.rank],
                    ]
                    for m in moves
                ]
            ),
            "levels": _with_gaps(
                [
                    [ticks(row.time), row.gauge, row.part, _plain(row.value)]
                    for row in recording.levels
                    if row.gauge in gauges
                ]
            ),
        }
        return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")

    def _drawn_gauges(self) -> set[int]:
        """A server that has a seat is busy or blocked by who sits in it."""
        return {
            number
            for number, (place, name) in enumerate(self._model.gauges)
            if (room := self._rooms[place])
            and name not in (("busy", "blocked", "broken") if room.seats else ("down",))
        }

    def _opening(self) -> tuple[list[Move], list[Counter[str]]]:
        """The earlier moves of those inside. Those who will never be in sight are only counted."""
        recording = self._recording
        moving = {move.token for move in recording.moves}
        ahead: Counter[tuple[int, str, int]] = Counter()
        moves: list[Move] = []
        undrawn: list[Counter[str]] = [Counter() for _ in self._rooms]
        for history in sorted(recording.earlier.values(), key=lambda h: (h[-1].rank, h[-1].order)):
            last = history[-1]
            room = self._rooms[last.place]
            is_seated = room and room.seats and last.state not in ("waiting", "interrupted")
            has_own = room and (is_seated or room.lines > 1)
            spot = last.place, last.state, last.server if has_own else -1
            ahead[spot] += last.token not in moving
            if last.token in moving or ahead[spot] <= MOST_IN_CROWD:
                moves += history
            else:
                undrawn[last.place][f"{last.state} {spot[2]}"] += 1
        return sorted(moves, key=lambda move: move.order), undrawn

    def _speed(self) -> float:
        """Time for each second of play: usual work lasts two, unless that is frantic or dull."""
        recording = self._recording
        began: dict[int, float] = {}
        lengths = []
        for move in recording.moves:
            if move.token in began:
                lengths.append(move.time - began.pop(move.token))
            if move.state == "working":
                began[move.token] = move.time
        gap = ((recording.end - recording.start) or 1.0) / max(len(recording.moves), 1)
        return min(max(median(lengths or [0.0]) / 2, 3 * gap), 30 * gap)


def film(model: Watchable, case: Case, window: Window, where: str = "") -> Film | str:
    """A sentence says why there is none."""
    rows, events = (_MOST_ROWS, inf) if window.is_asked else (_USUAL_ROWS, _USUAL_EVENTS)
    try:
        recording = record(model, case, window.start, window.end, rows, events)
    except TooFar:
        return "The warm-up is long, so no replication is played. Ask with --animate FROM:TO."
    if recording.end < recording.start:
        what = "window" if window.end < recording.start else "replication"
        return (
            f"Nothing is played: the {what} ends at {recording.end:.6g}, before the start at "
            f"{recording.start:.6g}. Choose other times with --animate FROM:TO."
        )
    return Film(model, recording, f"replication {case.first_replication}{where}")


def _plain(value: float) -> float | None:
    if value == inf:
        return None
    return int(value) if value == int(value) else float(f"{value:.6g}")


def _with_gaps(rows: list[list[float | None]]) -> list[float | None]:
    """One flat list, in which each row's time is given as the gap since the one before."""
    flat, last = [], 0.0
    for time, *rest in rows:
        assert time is not None
        flat += [int(time - last), *rest]
        last = time
    return flat
