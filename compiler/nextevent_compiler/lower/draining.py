"""Ends shifts and failures when nothing else is left to happen, so that a run can end."""

from nextevent_compiler.ir.builder import (
    FALSE,
    INF,
    Steps,
    all_of,
    any_of,
    assign,
    block,
    call,
    cancel,
    choice,
    equal,
    is_literal,
    negated,
    total,
    when,
)
from nextevent_compiler.ir.graphs import downstream_first
from nextevent_compiler.ir.nodes import Expr, Literal, Pending, Type, operand
from nextevent_compiler.lower.blocking import most_servers_to_come
from nextevent_compiler.lower.lowered_network import LoweredNetwork
from nextevent_compiler.lower.processes.writing import Processes
from nextevent_compiler.lower.station import Hold, LoweredStation


class _Stranded:
    """Counts those who will never move again, whatever the shifts and the repairs to come."""

    def __init__(self, places: LoweredNetwork) -> None:
        self.steps: list[Steps] = []
        self._is_shut: dict[LoweredStation, Expr] = {}  # no one will ever enter it
        blocked_by = places.context.topology.blocked_by
        order = downstream_first(blocked_by, blocked_by)
        self.count = total(*(self._at(places.stations[name]) for name in order))

    def _held_for_good(self, hold: Hold) -> Expr:
        return all_of(*(self._is_shut.get(target, FALSE) for target in hold.targets))

    def _at(self, station: LoweredStation) -> Expr:
        written, context = station.station, station.context
        held = [choice(self._held_for_good(h), h.waiters.length(), 0) for h in station.holds]
        is_unrepairable = station.repair_claim.is_short_for_good()
        lacks_units = station.claim.is_short_for_good()
        stays_blocked = all_of(
            *(any_of(equal(h.waiters.length(), 0), self._held_for_good(h)) for h in station.holds)
        )
        lost_servers = total(
            None if is_literal(total(*held), 0) else choice(stays_blocked, station.blocked, 0),
            choice(is_unrepairable, station.broken, 0),
        )
        has_none_left: Expr = FALSE
        if not is_literal(lost_servers, 0):
            has_none_left = all_of(
                lost_servers >= most_servers_to_come(station),
                equal(station.idle_servers, 0) if station.is_numbered else None,
            )
        is_closed = any_of(station.is_short_for_good(operand(1)), lacks_units, has_none_left)
        if not isinstance(is_closed, Literal):
            local = context.local(f"{station.name}_is_closed", Type.BOOL)
            self.steps.append(assign(local, is_closed))
            is_closed = local
        no_one_gives_up = None
        if written.patience and station.has_line:
            no_one_gives_up = negated(Pending(station.at, station.abandon))
        self._is_shut[station] = all_of(is_closed, negated(station.has_room), no_one_gives_up)

        too_few: Expr = operand(0)
        if written.batch and not is_literal(station.smallest_batch, 1):
            too_few = choice(all_of(station.lacks_a_batch, no_one_gives_up), station.queued, 0)
        return total(
            choice(all_of(is_closed, no_one_gives_up), station.waiting, too_few),
            *held,
            self._stalled(station, is_unrepairable, lacks_units),
        )

    def _stalled(self, station: LoweredStation, is_unrepairable: Expr, lacks_units: Expr) -> Expr:
        """The entities of work that waits on a server for a repair, or for its units."""
        context, counted = station.context, []
        for waiters, is_for_good in (
            (station.stalled, is_unrepairable if station.stalls else FALSE),
            (station.mended, lacks_units if station.lends else FALSE),
        ):
            count: Expr = waiters.length()
            if station.station.batch and not is_literal(is_for_good, False):
                job = context.entities.variable("job")
                local = context.local(f"in_{waiters.queue.name}")
                each = assign(local, local + station.field("batch_size", job))
                self.steps += [assign(local, 0), waiters.for_each(job, each)]
                count = local
            counted.append(choice(is_for_good, count, 0))
        return total(*counted)


def write_wind_down(places: LoweredNetwork, processes: Processes) -> None:
    context, model = places.context, places.context.builder.model
    about = "End the shifts and the failures when nothing else is left to happen."
    wind_down = context.whole.procedure("wind_down", about)
    stranded = _Stranded(places)
    has_drained, resting = equal(context.inside, stranded.count), None
    if places.processes:
        resting, is_at_rest = processes.at_rest()
        # A branch's copy at a station is not counted as inside, so each station is asked too.
        at_stations = total(*(station.present for station in places.stations.values()))
        on_the_way = [s.arrival for s in places.stations.values()]
        on_the_way += [e.sent for s in places.sources.values() for e in s.entrances.values()]
        is_still = [negated(Pending(event.at, event)) for event in on_the_way]
        are_stranded = at_stations <= stranded.count if places.stations else None
        has_drained = all_of(is_at_rest, are_stranded, *is_still)
    is_over = all_of(
        has_drained,
        *(negated(Pending(event.at, event)) for event in model.events),
    )
    none_can_come = all_of(
        equal(model.stop_at, INF) if model.stop_at else None,
        *(negated(source.is_open) for source in places.sources.values()),
    )
    wind_down.body = when(
        none_can_come,
        [stranded.steps, resting, when(is_over, list(map(cancel, context.background)))],
    )
    checks = places.deadlock_checks.values()
    for event in (*model.events, *context.declarations.model.events):
        if event not in checks:
            event.body = block(event.body, call(wind_down))
    model.initialize.body.append(call(wind_down))
