"""A lowering that also records each move of an entity and each change of a level, for a page.

It adds rows to the routines once they are written. A usual module has none of this.
"""

from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple, TypeVar

from nextevent_compiler.checks.scope import Builder
from nextevent_compiler.diagnostics import Diagnostics
from nextevent_compiler.ir.builder import (
    NOW,
    Steps,
    add,
    assign,
    block,
    call,
    choice,
    equal,
    for_each,
    item,
    label,
    negated,
    read,
    when,
)
from nextevent_compiler.ir.nodes import (
    Action,
    Create,
    Dispose,
    Enqueue,
    Expr,
    Length,
    Operand,
    Queue,
    Read,
    Record,
    Role,
    Routine,
    Type,
    operand,
)
from nextevent_compiler.lower.classes import Classes
from nextevent_compiler.lower.lowered_network import LoweredNetwork
from nextevent_compiler.lower.lowering import Lowering
from nextevent_compiler.lower.network import EXIT, LOST, Requests
from nextevent_compiler.lower.processes.exchanging import Passing, Transfer
from nextevent_compiler.lower.processes.seizing import Claiming, Use
from nextevent_compiler.lower.processes.steps import Wait
from nextevent_compiler.lower.processes.waiting import Delay, Waiting
from nextevent_compiler.lower.station import LoweredStation
from nextevent_compiler.lower.vocabulary import Vocabulary
from nextevent_compiler.lower.watching import Watcher, call_watchers, watcher
from nextevent_compiler.spec.nodes import Scalar, Table

T = TypeVar("T")

# A token is one record: an entity, a branch of it, or the copy that a branch sends on a visit.
# `job` is the token that stands for a batch, and `rank` orders a line.
MOVE_COLUMNS = "time", "token", "entity", "group", "place", "state", "server", "job", "rank"
LEVEL_COLUMNS = "time", "gauge", "index", "value"


class Spot(NamedTuple):
    """Where a token can be, or a level is shown. `key` is that of its node in the picture."""

    key: str
    title: str
    kind: str
    copy: int = 0  # a procedure's step has the same key at each call


class Gauge(NamedTuple):
    place: int
    name: str
    value: Expr
    size: Expr | None = None  # of an array, whose items `value` reads


class WatchedLowering(Lowering):
    """`kept` names the attributes that the usual module has. Reading another might add a draw."""

    def __init__(self, tree: Table, diagnostics: Diagnostics, kept: Collection[str]) -> None:
        super().__init__(tree, diagnostics)
        self._kept = kept

    def declare(self, builder: Builder) -> Vocabulary:
        vocabulary = super().declare(builder)
        self.movements = Movements(self.places)
        self.context.onlooker = self.movements.hear
        return vocabulary

    def write(self) -> None:
        super().write()
        self.movements.write(self._kept)


class Movements:
    def __init__(self, places: LoweredNetwork) -> None:
        self._places, self._context = places, places.context
        context, entities = places.context, places.context.entities
        # Rows hold positions in these four lists.
        self.spots: list[Spot] = []
        self.states: list[str] = []
        self.classes: list[str] = []
        self.gauges: list[Gauge] = []
        self._steps: dict[str, list[Wait]] = {}  # by key
        self._lists: dict[Queue, tuple[LoweredStation, str]] = {}  # and the state of those in each
        self._for_jobs: dict[tuple[LoweredStation, str], Routine] = {}
        self.moves = self._table("moves", MOVE_COLUMNS)
        self.levels = self._table("levels", LEVEL_COLUMNS)
        self._token = entities.later_field(entities.unused_name("watched_token"), Type.INT)
        self._tokens = context.whole.state("tokens")
        self._arguments = [
            *map(entities.variable, ("moved", "moved_entity")),
            *(context.local(f"moved_{name}") for name in ("place", "state", "server", "job")),
            context.local("moved_rank", Type.FLOAT),
        ]
        self._note = context.whole.procedure("note_move", "Record a move.", *self._arguments)

    def _table(self, suffix: str, columns: Iterable[str]) -> Queue:
        whole, builder = self._context.whole, self._context.builder
        kinds = {"time": Type.FLOAT, "rank": Type.FLOAT, "value": Type.FLOAT}
        fields = [
            builder.variable(whole.at, name, Role.FIELD, kinds.get(name, Type.INT))
            for name in columns
        ]
        table = Queue(whole.at, whole.named(suffix), fields)
        self._context.declarations.model.records.append(table)
        return table

    def _place(self, name: str, kind: str) -> int:
        return _position(self.spots, Spot(name, name, kind))

    def _step(self, step: Wait) -> int:
        site = step.site
        key = f"{site.process.name}@{step.at.line}:{step.at.column}"
        title = site.node.text("name") or step.title.strip("'").replace(":", "", 1)
        copy = _position(self._steps.setdefault(key, []), step)
        return _position(self.spots, Spot(key, title, site.verb, copy))

    def _station(self, station: LoweredStation) -> int:
        kind = "numbered station" if station.has_server_ids else "station"
        if station.station.shares or station.station.own_lines:
            kind = "shared station" if station.station.shares else "station with own lines"
        return self._place(station.name, kind)

    def _move(
        self,
        record: Expr,
        place: int,
        state: str,
        server: Operand = -1,
        job: Operand = 0,
        rank: Operand = 0.0,
        entity: Expr | None = None,
    ) -> Action:
        number = _position(self.states, state)
        return call(self._note, record, entity or record, place, number, server, job, rank)

    def hear(self, place: object, news: str) -> Steps:
        """A visit or a step has an outcome; or a step begins, joins a line or leaves it."""
        if isinstance(place, LoweredStation):
            return self._move(place.entity, self._station(place), news)
        assert isinstance(place, Wait)
        step, holder = place, place.holder
        if news == "leaves line" and not isinstance(step, Use):
            return None
        first = "waiting" if isinstance(step, Waiting) else "away"
        first = "working" if isinstance(step, Use | Delay) else first
        state = {"begins": first, "joins line": "waiting", "leaves line": "working"}.get(news, news)
        rank: Operand = 0.0
        if isinstance(step, Claiming) and state == "waiting":
            rank = step.standing(holder).priority
        elif isinstance(step, Transfer | Passing) and news == "joins line":
            lines = step.stock.lines if isinstance(step, Transfer) else step.store.lines
            rank = lines[step.verb].rank(holder)
        return self._move(
            holder,
            self._step(step),
            state,
            rank=rank,
            entity=read(step.thread.links.owner, holder) if step.thread.parent else None,
        )

    def write(self, kept: Collection[str]) -> None:
        context, entity = self._context, self._context.entity
        for source in self._places.sources.values():
            place = self._place(source.name, "source")
            for entrance in source.entrances.values():  # its last action sends the entity off
                entrance.create.body.insert(-1, self._move(entity, place, "entered"))
            source.exit.body.insert(0, self._move(entity, self._place(EXIT, "exit"), "completed"))
            source.lose.body.insert(0, self._move(entity, self._place(LOST, "exit"), "lost"))
        for station in self._places.stations.values():
            self._watch_station(station)
        seen: set[int] = set()
        for routine in [*context.builder.model.routines(), *context.declarations.routines]:
            self._watch_actions(routine.body, seen)
        record, owner, *rest = self._arguments
        whose = read(self._token, record), read(context.entities.id, owner)
        self._note.body = [_row(self.moves, NOW, *whose, self._class_of(owner, kept), *rest)]
        self.gauges = list(self._gauges())
        events = [*context.builder.model.events, *context.declarations.model.events]
        readers = [self._reader(number, gauge) for number, gauge in enumerate(self.gauges)]
        call_watchers(readers, {event: event.body for event in events}, context.builder.model)

    def _watch_station(self, station: LoweredStation) -> None:
        lists = [
            (station.line, "waiting"),
            (station.interrupted, "interrupted"),
            (station.stalled, "stalled"),
            *((hold.waiters, "blocked") for hold in station.holds),
        ]
        self._lists |= {waiters.queue: (station, state) for waiters, state in lists}
        routine = station.run if station.is_interruptible else station.start
        routine.body.insert(0, self._at_station(station, station.entity, "working"))

    def _at_station(self, station: LoweredStation, job: Expr, state: str) -> Action:
        """What happens to work happens to each member of its batch."""
        if (station, state) not in self._for_jobs:
            head, member = station.entity, self._context.entities.variable("member")
            moved = self._move(
                member if station.station.batch else head,
                self._station(station),
                state,
                station.field("server") if station.has_server_ids else -1,
                read(self._token, head),
                _rank(station, head),
            )
            routine = station.procedure(f"note_{state}", "Record a move of work at {}.", head)
            is_batch = station.station.batch
            routine.body = block(station.for_members(head, member, moved) if is_batch else moved)
            self._for_jobs[station, state] = routine
        return call(self._for_jobs[station, state], job)

    def _watch_actions(self, actions: list[Action], seen: set[int]) -> None:
        """One block may stand in several places, and is changed only once."""
        if id(actions) not in seen:
            seen.add(id(actions))
            for inner in (inner for action in actions for inner in action.blocks()):
                self._watch_actions(inner, seen)
            actions[:] = block([self._watched(action) for action in actions])

    def _watched(self, action: Action) -> Steps:
        entity_type = self._context.entities.type
        match action:
            case Create() if action.entity is entity_type:
                numbered = assign(read(self._token, action.target), self._tokens)
                return [add(self._tokens), action, numbered]
            case Dispose() if action.entity is entity_type:
                token, gone = read(self._token, action.value), _position(self.states, "gone")
                return [_row(self.moves, NOW, token, 0, 0, 0, gone, -1, 0, 0.0), action]
            case Enqueue() if action.line.queue in self._lists:
                (station, state), (record,) = self._lists[action.line.queue], action.values
                if state in ("interrupted", "stalled"):
                    return [action, self._at_station(station, record, state)]
                line, rank = action.line.index or -1, _rank(station, record)
                return [action, self._move(record, self._station(station), state, line, rank=rank)]
        return action

    def _class_of(self, entity: Read, kept: Collection[str]) -> Expr:
        """By what a report is split by; or else by an attribute's named states; or by source."""
        context, network = self._context, self._context.network
        places = (
            *network.sources.values(),
            *network.destinations.values(),
            *network.pools.values(),
        )
        asked = [place.requests for place in places if place.requests.by]
        named = [Requests(each.key) for each in network.attributes.values() if each.labels]
        by_source = Requests(Scalar(network.tree.at, "source"))
        requests = next((r for r in (*asked, *named) if r.by and r.by.text in kept), by_source)
        assert requests.by
        name, entities = requests.by.text, context.entities
        field = None if requests is by_source else entities.attributes.get(name)
        group: Expr = operand(0)
        if field:
            classes = Classes(requests, context)
            self.classes = [
                value if field.labels else f"{name} {value}" for value in classes.values
            ]
            self.classes += ["others"] if classes.parts > len(classes.values) else []
            group = classes.of(entity) or group
        lacking = [source for source, _, fields in self._places.lacking if field in fields]
        for source in dict.fromkeys(lacking) if field else self._places.sources.values():
            is_from = equal(read(entities.source, entity), label(entities.label(source.name)))
            group = choice(is_from, len(self.classes), group)
            title = source.name.removesuffix("_entrants") if source.source.implicit else source.name
            self.classes.append(title)
        return group

    def _gauges(self) -> Iterator[Gauge]:
        places, index = self._places, self._context.index("gauged")
        for station in places.stations.values():
            place = self._station(station)
            yield Gauge(place, "most", station.server_count)
            yield Gauge(place, "on_duty", station.number)
            yield Gauge(place, "busy", station.busy)
            if station.can_be_blocked:
                yield Gauge(place, "blocked", station.blocked)
            if station.station.breakdowns:
                yield Gauge(place, "broken", station.broken)
                yield Gauge(place, "down", item(station.down, index), station.server_count)
        for pool in places.pools.values():
            place = self._place(pool.name, "pool")
            if pool.shifts:
                yield Gauge(place, "most", pool.most, pool.count)
            yield Gauge(place, "on_duty", pool.size_of(index), pool.count)
            yield Gauge(place, "busy", pool.of(pool.busy_each, index), pool.count)
            yield Gauge(place, "waiting", pool.waits.waiting())
            if pool.pool.breakdowns:
                yield Gauge(place, "broken", pool.of(pool.broken, index), pool.count)
        for stock in places.stocks.values():
            place = self._place(stock.name, "stock")
            yield Gauge(place, "level", stock.level)
            yield Gauge(place, "most", stock.capacity)
        used = {step.text(verb) for step in self._context.network.steps for verb in ("take", "put")}
        for queue in self._context.builder.model.queues:
            if queue.name in used and not queue.is_array:
                yield Gauge(self._place(queue.name, "stock"), "level", Length(queue.at, queue))

    def _reader(self, number: int, gauge: Gauge) -> Watcher:
        whole, index = self._context.whole, self._context.index("gauged")
        last = whole.state(f"gauge_{number}", -1.0, size=gauge.size)
        last = item(last, index) if gauge.size else last
        row = _row(self.levels, NOW, number, index if gauge.size else 0, last)
        noted = when(negated(equal(gauge.value, last)), [assign(last, gauge.value), row])
        routine = whole.procedure(f"read_gauge_{number}", "Record a level, if it has changed.")
        routine.body = block(for_each(index, gauge.size, noted) if gauge.size else noted)
        return watcher([gauge.value], routine)


def _position(items: list[T], wanted: T) -> int:
    if wanted not in items:
        items.append(wanted)
    return items.index(wanted)


def _row(table: Queue, *values: Operand) -> Action:
    return Record(table.at, table, list(map(operand, values)))


def _rank(station: LoweredStation, entity: Expr) -> Operand:
    """An order that is worked out at service is not known before, so its line is by arrival."""
    written = station.station
    is_ranked = (written.order_by and not written.reorders) or written.discipline == "lifo"
    return station.field("rank", entity) if is_ranked else 0.0
