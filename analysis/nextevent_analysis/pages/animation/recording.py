"""Runs one replication again, and keeps the moves and the levels within a window of time."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from heapq import heappop, heappush
from math import inf, nextafter
from typing import NamedTuple

from nextevent_analysis.pages.profile import Case
from nextevent_runtime.kernel.queues import Records
from nextevent_runtime.program.definition import Definition
from nextevent_runtime.program.engine import Engine

IN_LINE = "waiting", "interrupted"
ON_SERVER = "working", "stalled", "blocked"
_COUNTED = "entered", "completed", "lost"
_CHUNK = 2000  # events
_MOST_EARLIER_MOVES = 12  # of each token's history before the window


class Place(NamedTuple):
    key: str  # of its node in the picture
    title: str
    kind: str  # source, exit, pool, stock, a kind of station, or the verb of a step
    copy: int  # among the nodes that have this key

    @property
    def is_station(self) -> bool:
        return "station" in self.kind


class Watchable(NamedTuple):
    """A module that writes two tables of records, whose numbers are positions in these lists."""

    definition: Definition
    moves: str
    levels: str
    places: Sequence[Place]
    states: Sequence[str]
    classes: Sequence[str]
    gauges: Sequence[tuple[int, str]]  # a place, and the name of one of its levels


class Move(NamedTuple):
    """A token is an entity, or one of its branches."""

    time: float
    order: int
    token: int
    entity: int
    group: int
    place: int
    state: str
    server: int  # or its line, where each server has one; or -1
    rank: float


class Level(NamedTuple):
    time: float
    gauge: int
    part: int  # of an array
    value: float


@dataclass
class Recording:
    start: float
    end: float
    is_cut: bool = False  # it ends before the window or the run does
    earlier: dict[int, deque[Move]] = field(default_factory=dict)  # of those inside at the start
    # The first instant's arrivals and exits, by place and state. `earlier` keeps only some of them.
    at_start: Counter[tuple[int, str]] = field(default_factory=Counter)
    moves: list[Move] = field(default_factory=list)
    levels: list[Level] = field(default_factory=list)  # those at the start, then each change

    def times(self) -> list[float]:
        return sorted([move.time for move in self.moves] + [row.time for row in self.levels])


class TooFar(Exception):
    """The window starts after more events than a page waits for."""


class _Seating:
    """Gives numbers to servers that the model only counts: new work takes the lowest free one."""

    def __init__(self) -> None:
        self._free: list[int] = []
        self._occupants: list[int] = []

    def take(self, server: int | None = None) -> int:
        """A server is given for the later members of a batch."""
        if server is None and self._free:
            server = heappop(self._free)
        elif server is None:
            server = len(self._occupants)
            self._occupants.append(0)
        self._occupants[server] += 1
        return server

    def leave(self, server: int) -> None:
        self._occupants[server] -= 1
        if not self._occupants[server]:
            heappush(self._free, server)


class _Follower:
    """Turns a running module's rows into moves."""

    def __init__(self, model: Watchable, engine: Engine) -> None:
        self._model, self._sim = model, engine.sim
        self._tables = [value for value in vars(engine.sim).values() if isinstance(value, Records)]
        self._latest: dict[int, Move] = {}
        self._seating: dict[int, _Seating] = defaultdict(_Seating)
        self._count = 0
        self._exit = next((n for n, place in enumerate(model.places) if place.key == "exit"), 0)

    def drain(self) -> tuple[list[Move], list[Level]]:
        moves = [*self._moves()]
        levels = [Level(*row) for row in getattr(self._sim, self._model.levels)]
        for table in self._tables:
            table.clear()
        return moves, levels

    def _moves(self) -> Iterator[Move]:
        places, states, latest = self._model.places, self._model.states, self._latest
        rows = getattr(self._sim, self._model.moves)
        for time, token, entity, group, place, number, server, job, rank in rows:
            state, last = states[number], latest.get(token)
            if state == "gone":
                if last:
                    del latest[token]
                    yield last._replace(time=time, order=self._next(), state=state)
                continue
            if state == "lost" and last and places[last.place].is_station:
                place = self._exit  # as the picture has it
            had_server = last is not None and last.state in ON_SERVER
            if last and had_server and state in ON_SERVER and last.place == place:
                server = last.server
            else:
                if last and had_server and places[last.place].kind == "station":
                    self._seating[last.place].leave(last.server)
                if state == "working" and places[place].kind == "station":
                    server = self._seating[place].take(None if job == token else latest[job].server)
            if last and last.state == "working" and state == "waiting" and last.time < time:
                state = "interrupted"
            if state == "interrupted":
                server = -1
            latest[token] = Move(
                time, self._next(), token, entity, group, place, state, server, rank
            )
            yield latest[token]

    def _next(self) -> int:
        self._count += 1
        return self._count


def _is_fleeting(move: Move, following: Move) -> bool:
    """A wait or a piece of work that took no time, and that the next move says enough about."""
    is_same = move.time == following.time and move.place == following.place
    return is_same and move.state in ("waiting", "working") and following.state != "gone"


def record(
    model: Watchable, case: Case, start: float | None, end: float, most_rows: int, patience: float
) -> Recording:
    """By default it starts after the warm-up, if `patience` events are enough to get there."""
    settings = case.settings._replace(recording=True)
    engine = Engine(model.definition, case.values, settings, case.scenario)
    engine.start(case.first_replication)
    sim, follower = engine.sim, _Follower(model, engine)
    start = sim.warmup if start is None else start
    recording = Recording(start, end)

    def chunks(until: float) -> Iterator[tuple[list[Move], list[Level]]]:
        horizon = nextafter(until, inf)
        while True:
            is_going = engine.run(horizon, _CHUNK)
            yield follower.drain()
            if not is_going or sim.now >= horizon:
                return

    opening: dict[tuple[int, int], Level] = {}
    for moves, levels in chunks(start):
        _remember(recording.earlier, moves)
        recording.at_start.update(
            (move.place, move.state)
            for move in moves
            if move.time == start and move.state in _COUNTED
        )
        opening |= {(level.gauge, level.part): level._replace(time=start) for level in levels}
        if sim.events > patience:
            raise TooFar
    recording.levels = list(opening.values())
    latest: dict[int, Move] = {}
    kept: dict[int, Move] = {}
    for moves, levels in chunks(end):
        for move in moves:
            last, latest[move.token] = latest.get(move.token), move
            if last and _is_fleeting(last, move):
                del kept[last.order]
            kept[move.order] = move
        recording.levels += levels
        if len(kept) + len(recording.levels) > most_rows or sim.events > 2 * patience:
            break
    recording.moves = list(kept.values())
    recording.is_cut = not sim.finished and sim.now <= end
    recording.end = min(end, sim.now)
    if recording.is_cut:  # part of this instant may be missing
        shorten(recording, recording.end)
    return recording


def _remember(histories: dict[int, deque[Move]], moves: Sequence[Move]) -> None:
    for move in moves:
        if move.state == "gone":
            del histories[move.token]
        elif (history := histories.get(move.token)) is None:
            histories[move.token] = deque([move], _MOST_EARLIER_MOVES)
        elif _is_fleeting(history[-1], move):
            history[-1] = move
        else:
            history.append(move)


def shorten(recording: Recording, before: float) -> None:
    """End it with the last instant before that time."""
    start = recording.start
    recording.moves = [move for move in recording.moves if move.time < before]
    recording.levels = [row for row in recording.levels if row.time < before or row.time == start]
    recording.end, recording.is_cut = max([start, *recording.times()]), True
