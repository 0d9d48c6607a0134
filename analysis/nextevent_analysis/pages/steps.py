"""The first events of a run, as the textbook's hand-simulation table."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from heapq import nsmallest
from itertools import islice
from typing import Any, get_args

from nextevent_analysis.pages.profile import Case, Watched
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
    engine, counters = case.python_engine(), case.profile.counters
    header = [*_LEADING, *engine.definition.traced, "event list"]
    for counter in counters:
        members = ("count", "sum") if counter.kind == "tally" else ("area",)
        header += [f"{counter.name}.{member}" for member in members]
    steps = Steps(header)
    try:
        engine.start(case.first_replication)
        sim = engine.sim
        for column, attribute in enumerate(engine.definition.traced.values(), len(_LEADING)):
            fields: Sequence[str] = getattr(getattr(sim, attribute), "fields", ())
            if len(fields) == 1:
                header[column] += f" ({fields[0]})"
        steps.rows.append(["0", *_row(engine, "initialize", counters)])
        for number in range(1, count + 1):
            before = sim.now
            _forget_past_arrivals(sim)
            going = engine.run(events=1)
            if sim.events == number:
                event = engine.definition.events[sim.current]
                name = _event(engine, event, engine.current_arguments())
                steps.rows.append([str(number), *_row(engine, name, counters)])
            elif sim.now > before:
                steps.rows.append(["end", *_row(engine, "stop", counters)])
            if not going:
                break
    except RunError:
        pass
    return steps


def _forget_past_arrivals(sim: Any) -> None:
    """A network sets the field before it reads it, so only the table sees a difference."""
    for records in vars(sim).values():
        if isinstance(records, Entities) and may_be_stale(records.kind, _ARRIVED):
            for record in records.spare:
                record.__dict__.pop(_ARRIVED, None)


def _row(engine: Engine, event: str, counters: Iterable[Watched]) -> list[str]:
    sim = engine.sim
    cells = [_figure(sim.now), event]
    for name, attribute in engine.definition.traced.items():
        cells.append(_part(engine, name, getattr(sim, attribute)))
    cells.append(_event_list(engine))
    for watched in counters:
        counter = getattr(sim, watched.attribute)
        if watched.kind == "tally":
            cells += [str(counter.count), _figure(counter.sum)]
        else:
            is_indexed = isinstance(counter, IndexedTimeAverage | TimeAverages)
            parts = counter.parts if is_indexed else [counter]
            cells.append(_figure(sum(_area(part, sim.now) for part in parts)))
    return cells


def _area(average: Any, now: float) -> float:
    """Read without updating the counter, so that looking changes nothing."""
    held = now - average.since
    return float(average.sum + (average.level * held if held else 0.0))


def _figure(value: float) -> str:
    return f"{value:.2f}" if 1e4 <= abs(value) < 1e12 else f"{value:.6g}"


def _value(engine: Engine, name: str, value: float | Entity) -> str:
    if isinstance(value, Entity):
        kind, known = type(value), vars(value)
        fields = [
            name
            for name in plain_fields(kind)
            if name in known and (name == _ARRIVED or not may_be_stale(kind, name))
        ]
        return f"({_assignments(engine, kind.__name__, fields, [known[f] for f in fields])})"
    if isinstance(value, float) and not value.is_integer():
        return _figure(value)
    return shown(engine.definition, name, value)


def _listing(items: Iterable[str], total: int) -> str:
    more = [f"and {total - _MOST_LISTED} more"] if total > _MOST_LISTED else []
    return ", ".join([*islice(items, _MOST_LISTED), *more])


def _part(engine: Engine, name: str, part: Any) -> str:
    if isinstance(part, bool | int | float):
        return _value(engine, name, part)
    if isinstance(part, Fifo | TicketedQueue):
        if not (part.fields or _holds_entities(part)):
            return str(len(part))
        items = (_record(engine, name, part.fields, one) for one in _waiting(part))
    else:
        items = (_part(engine, name, item) for item in part.items)
    return f"[{_listing(items, len(part))}]"


def _holds_entities(queue: Any) -> bool:
    (kind,) = get_args(queue.__orig_class__)
    return isinstance(kind, type) and issubclass(kind, Entity)


def _waiting(queue: Fifo[Any] | TicketedQueue[Any]) -> Iterable[Any]:
    """In order. `at` would sort the queue's heap, and so change whom a random queue serves."""
    if isinstance(queue, Fifo):
        return queue
    entries = (entry for entry in queue.order if entry[1] in queue)
    return [queue[ticket] for _, ticket in nsmallest(_MOST_LISTED, entries)]


def _record(engine: Engine, queue: str, fields: Sequence[str], record: Any) -> str:
    if isinstance(record, Entity):
        return _value(engine, queue, record)
    if len(fields) == 1:
        return _value(engine, f"{queue}.{fields[0]}", record)
    return f"({_assignments(engine, queue, fields, record)})"


def _assignments(engine: Engine, owner: str, names: Sequence[str], values: Sequence[Any]) -> str:
    return " ".join(
        f"{name}={_value(engine, f'{owner}.{name}', value)}"
        for name, value in zip(names, values, strict=True)
    )


def _event(engine: Engine, event: Event, arguments: Sequence[Any]) -> str:
    if event.arguments in ((), ("occurrence",)):  # a periodic event's count is not the spec's
        return event.name
    return f"{event.name}({_assignments(engine, event.name, event.arguments, arguments)})"


def _event_list(engine: Engine) -> str:
    sim = engine.sim
    pending = [entry for entry in sim.pending if not sim.is_cancelled(entry[3].index, entry[2])]
    entries = (
        f"{_event(engine, event, arguments)} at {_figure(time)}"
        for time, _, _, event, arguments in nsmallest(_MOST_LISTED, pending)
    )
    return _listing(entries, len(pending)) or "empty"
