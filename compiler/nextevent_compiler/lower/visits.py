"""The rows that `record_visits` asks for."""

from collections.abc import Iterable

from nextevent_compiler.ir.builder import NOW, Steps, function, label, read
from nextevent_compiler.ir.nodes import Expr, Operand, Queue, Record, Role, Type, Variable, operand
from nextevent_compiler.lower.context import Context
from nextevent_compiler.lower.station import LoweredStation

OUTCOMES = "served", "rejected", "balked", "abandoned"
TIMES = "arrived", "wait", "service", "blocked", "left"
COLUMNS = "entity", "source", "station", "server", "outcome", *TIMES


def _service(station: LoweredStation, outcome: str) -> Operand:
    field = station.field
    if outcome == "displaced" and station.station.preempt:  # some of its work may have been done
        return NOW - field("arrived") - field("wait")
    if outcome != "served":
        return 0
    span = field("finished") - field("started")
    if station.station.shares:
        return span - field("wait")
    return span - field("paused") if station.requeues else span


class Visits:
    def __init__(self, context: Context, stations: Iterable[LoweredStation]) -> None:
        self._context, self._table = context, None
        tree, entities, stations = context.network.tree, context.entities, list(stations)
        if not (tree.flag("record_visits") and context.network.destinations):
            return
        at = tree.keys["record_visits"].at

        def column(name: str, kind: Type, labels: Iterable[str] = ()) -> Variable:
            return context.builder.variable(at, name, Role.FIELD, kind, list(labels))

        self._has_servers = any(station.has_server_ids for station in stations)
        displaces = any(station.station.displaces for station in stations)
        outcomes: tuple[str, ...] = (*OUTCOMES, "displaced") if displaces else OUTCOMES
        outcomes += ("withdrawn",) if context.network.processes else ()
        self._outcomes = {word: context.declarations.fresh(word) for word in outcomes}
        fields = [
            column("entity", Type.INT),
            column("source", Type.LABEL, entities.source.labels),
            column("station", Type.LABEL, (entities.label(station.name) for station in stations)),
            *([column("server", Type.INT)] if self._has_servers else []),
            column("outcome", Type.LABEL, self._outcomes.values()),
            *(column(name, Type.FLOAT) for name in TIMES),
            *(
                context.builder.like(
                    field, f"entity_{name}" if name in COLUMNS else name, Role.FIELD
                )
                for name, field in entities.attributes.items()
            ),
        ]
        is_taken = "visits" in (tree.get("records") or ())
        self._table = Queue(at, context.whole.named("visits") if is_taken else "visits", fields)
        context.declarations.model.records.append(self._table)

    def record(self, station: LoweredStation, outcome: str) -> Steps:
        field, is_served = station.field, outcome == "served"
        server = field("server") if is_served and station.has_server_ids else -1
        wait = 0 if outcome in ("rejected", "balked") else field("wait")
        blocked = NOW - field("finished") if is_served else 0
        times = field("arrived"), wait, _service(station, outcome), blocked
        row = self._row(station.name, server, outcome, times)
        return [self._context.onlooker(station, outcome), row]

    def record_step(self, name: str, outcome: str, began: Expr, wait: Operand | None) -> Steps:
        """With no wait given, all of the step was one."""
        whole = NOW - began
        service = 0 if wait is None else function("max", whole - wait, 0)
        return self._row(name, -1, outcome, (began, whole if wait is None else wait, service, 0))

    def _row(self, name: str, server: Operand, outcome: str, times: Iterable[Operand]) -> Steps:
        if self._table is None:
            return None
        entities, entity = self._context.entities, self._context.entity
        name, names = entities.label(name), self._table.fields[2].labels
        names += [] if name in names else [name]
        row: list[Operand] = [
            read(entities.id, entity),
            read(entities.source, entity),
            label(name),
            *([server] if self._has_servers else []),
            label(self._outcomes[outcome]),
            *times,
            NOW,
            *(read(attribute, entity) for attribute in entities.attributes.values()),
        ]
        return Record(self._table.at, self._table, list(map(operand, row)))
