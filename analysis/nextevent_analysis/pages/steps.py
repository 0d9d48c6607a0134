"""The first events of a run, as the textbook's hand-simulation table."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from heapq import nsmallest
from itertools import islice
from typing import Any, get_args

from nextevent_analysis.pages.profile import Case, Retelling
from nextevent_runtime.errors import RunError, printable
from nextevent_runtime.kernel.counters import IndexedTimeAverage, TimeAverages
from nextevent_runtime.kernel.entities import Entities, Entity
from nextevent_runtime.kernel.queues import Fifo, TicketedQueue
from nextevent_runtime.kernel.timing import Event
from nextevent_runtime.program.engine import Engine
from nextevent_runtime.program.formatting import table
from nextevent_runtime.program.trace import may_be_stale, plain_fields, shown

_MOST_LISTED = 8
_WIDEST_TABLE = 200
_ARRIVED = "arrived"  # of what a network keeps in an entity, all that a reader follows
_LEADING = ("step", "clock", "event")


@dataclass
class Steps:
    """Each row is what an event leaves behind. Row 0 is the initialization's."""

    header: list[str]
    rows: list[list[str]] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        return {"columns": self.header, "rows": self.rows}

    def __str__(self) -> str:
        rows = [[*map(printable, row)] for row in (self.header, *self.rows)]
        lines = table(rows, right=(0, 1))
        if max(map(len, lines)) > _WIDEST_TABLE:
            lines = [*_changes(rows[0], rows[1:])]
        return "\n".join(lines)


def _changes(header: list[str], rows: list[list[str]]) -> Iterator[str]:
    """For a model with too many columns: a block for each event, with only what it changed."""
    width, before = max(map(len, header)), [""] * len(header)
    for row in rows:
        yield "step {}, clock {}: {}".format(*row)
        for name, old, new in [*zip(header, before, row, strict=True)][len(_LEADING) :]:
            if new != old:
                yield f"    {name:{width}}  {new}"
        before = row


def first_steps(case: Case, count: int) -> Steps:
    """A run that fails gives the steps before the failure, which the run itself then reports."""
    view = _View(case)
    engine, steps = view.engine, Steps(view.header())
    try:
        engine.start(case.first_replication)
        sim = engine.sim
        for column, name in enumerate(view.state, len(_LEADING)):
            fields: Sequence[str] = getattr(view.part(name), "fields", ())
            if len(fields) == 1:
                steps.header[column] += f" ({fields[0]})"
        steps.rows.append(["0", *view.row("initialize")])
        going = True
        while going and len(steps.rows) <= count:
            before, events = sim.now, sim.events
            _forget_past_arrivals(sim)
            going = engine.run(events=1)
            if sim.events > events:
                event = engine.definition.events[sim.current]
                row = view.row(view.event(event, engine.current_arguments()))
                if view.shows(event) or row[2:] != steps.rows[-1][3:]:
                    steps.rows.append([str(len(steps.rows)), *row])
            elif sim.now > before:
                steps.rows.append(["end", *view.row("stop")])
    except RunError:
        pass
    return steps


def _forget_past_arrivals(sim: Any) -> None:
    """A network sets the field before it reads it, so only the table sees a difference."""
    for records in vars(sim).values():
        if isinstance(records, Entities) and may_be_stale(records.kind, _ARRIVED):
            for record in records.spare:
                record.__dict__.pop(_ARRIVED, None)


class _View:
    """A run's state as the cells of a row."""

    def __init__(self, case: Case) -> None:
        self._words, self._counters = case.profile.retelling, case.profile.counters
        self._definition = self._words.definition if self._words else case.profile.definition
        self.engine = Engine(self._definition, case.values, case.settings, case.scenario)
        self.state = self._words.state if self._words else {n: n for n in self._definition.traced}

    def header(self) -> list[str]:
        header = [*_LEADING, *self.state.values(), "event list"]
        for counter in self._counters:
            members = ("count", "sum") if counter.kind == "tally" else ("area",)
            header += [f"{counter.name}.{member}" for member in members]
        return header

    def part(self, name: str) -> Any:
        return getattr(self.engine.sim, self._definition.traced[name])

    def shows(self, event: Event) -> bool:
        return self._words is None or event.name in self._words.events

    def row(self, event: str) -> list[str]:
        sim = self.engine.sim
        state = (self._contents(name, self.part(name)) for name in self.state)
        cells = [_figure(sim.now), event, *state, self._event_list()]
        for watched in self._counters:
            counter = getattr(sim, watched.attribute)
            if watched.kind == "tally":
                cells += [str(counter.count), _figure(counter.sum)]
            else:
                is_indexed = isinstance(counter, IndexedTimeAverage | TimeAverages)
                parts = counter.parts if is_indexed else [counter]
                cells.append(_figure(sum(_area(part, sim.now) for part in parts)))
        return cells

    def event(self, event: Event, arguments: Sequence[Any]) -> str:
        text = self._words.events.get(event.name, "bookkeeping") if self._words else event.name
        if text != event.name:
            entities = [self._entity(one) for one in arguments if isinstance(one, Entity)]
            return ": ".join([*entities[:1], text])
        if event.arguments in ((), ("occurrence",)):  # a periodic event's count is not the spec's
            return text
        return f"{text}({self._assignments(event.name, event.arguments, arguments)})"

    def _event_list(self) -> str:
        sim = self.engine.sim
        pending = [
            entry
            for entry in sim.pending
            if not sim.is_cancelled(entry[3].index, entry[2]) and self.shows(entry[3])
        ]
        entries = (
            f"{self.event(event, arguments)} at {_figure(time)}"
            for time, _, _, event, arguments in nsmallest(_MOST_LISTED, pending)
        )
        return _listing(entries, len(pending)) or "empty"

    def _entity(self, record: Any) -> str:
        kind, known = type(record), vars(record)
        if self._words and {*self._words.fields} <= kind.__annotations__.keys():
            return self._told_of(record, self._words)
        fields = [
            name
            for name in plain_fields(kind)
            if name in known and (name == _ARRIVED or not may_be_stale(kind, name))
        ]
        return f"({self._assignments(kind.__name__, fields, [known[f] for f in fields])})"

    def _told_of(self, record: Any, words: Retelling) -> str:
        """A branch's record stands for its entity."""
        owner, number, source = words.fields
        known = vars(getattr(record, owner))
        if not known[number]:
            return "a unit"
        title, attributes = words.sources[self._definition.labels[known[source]]]
        names = [name for name in attributes if name in known]
        given = self._assignments(type(record).__name__, names, [known[name] for name in names])
        return f"{title} #{known[number]}" + (f" ({given})" if given else "")

    def _value(self, name: str, value: float | Entity) -> str:
        if isinstance(value, Entity):
            return self._entity(value)
        if isinstance(value, float) and not value.is_integer():
            return _figure(value)
        return shown(self._definition, name, value)

    def _contents(self, name: str, part: Any) -> str:
        if isinstance(part, bool | int | float):
            return self._value(name, part)
        if isinstance(part, Fifo | TicketedQueue):
            if not (part.fields or _holds_entities(part)):
                return str(len(part))
            items = (self._record(name, part.fields, one) for one in _waiting(part))
        else:
            items = (self._contents(name, item) for item in part.items)
        return f"[{_listing(items, len(part))}]"

    def _record(self, queue: str, fields: Sequence[str], record: Any) -> str:
        if isinstance(record, Entity):
            return self._entity(record)
        if len(fields) == 1:
            return self._value(f"{queue}.{fields[0]}", record)
        return f"({self._assignments(queue, fields, record)})"

    def _assignments(self, owner: str, names: Sequence[str], values: Sequence[Any]) -> str:
        return " ".join(
            f"{name}={self._value(f'{owner}.{name}', value)}"
            for name, value in zip(names, values, strict=True)
        )


def _area(average: Any, now: float) -> float:
    """Read without updating the counter, so that looking changes nothing."""
    held = now - average.since
    return float(average.sum + (average.level * held if held else 0.0))


def _figure(value: float) -> str:
    return f"{value:.2f}" if 1e4 <= abs(value) < 1e12 else f"{value:.6g}"


def _listing(items: Iterable[str], total: int) -> str:
    more = [f"and {total - _MOST_LISTED} more"] if total > _MOST_LISTED else []
    return ", ".join([*islice(items, _MOST_LISTED), *more])


def _holds_entities(queue: Any) -> bool:
    (kind,) = get_args(queue.__orig_class__)
    return isinstance(kind, type) and issubclass(kind, Entity)


def _waiting(queue: Fifo[Any] | TicketedQueue[Any]) -> Iterable[Any]:
    """In order. `at` would sort the queue's heap, and so change whom a random queue serves."""
    if isinstance(queue, Fifo):
        return queue
    entries = (entry for entry in queue.order if entry[1] in queue)
    return [queue[ticket] for _, ticket in nsmallest(_MOST_LISTED, entries)]
