"""The rows that `record_visits` asks for."""

from collections.abc import Iterable

from nextevent_compiler.ir.builder import NOW, Steps, label, read
from nextevent_compiler.ir.nodes import Operand, Queue, Record, Role, Type, Variable, operand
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
        if not (tree.flag("record_visits") and stations):
            return
        at = tree.keys["record_visits"].at

        def column(name: str, kind: Type, labels: Iterable[str] = ()) -> Variable:
            return context.builder.variable(at, name, Role.FIELD, kind, list(labels))

        self._has_servers = any(station.has_server_ids for station in stations)
        displaces = any(station.station.displaces for station in stations)
        outcomes = (*OUTCOMES, "displaced") if displaces else OUTCOMES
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
        if self._table is None:
            return None
        entities, entity, field = self._context.entities, station.entity, station.field
        is_served = outcome == "served"
        server = field("server") if is_served and station.has_server_ids else -1
        row: list[Operand] = [
            read(entities.id, entity),
            read(entities.source, entity),
            label(entities.label(station.name)),
            *([server] if self._has_servers else []),
            label(self._outcomes[outcome]),
            field("arrived"),
            0 if outcome in ("rejected", "balked") else field("wait"),
            _service(station, outcome),
            NOW - field("finished") if is_served else 0,
            NOW,
            *(read(attribute, entity) for attribute in entities.attributes.values()),
        ]
        return Record(self._table.at, self._table, list(map(operand, row)))
