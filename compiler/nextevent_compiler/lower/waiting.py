"""A station's door and its line: arriving, being turned away, joining and abandoning."""

from nextevent_compiler.checks.scope import Need, Scope
from nextevent_compiler.ir.builder import (
    NOW,
    Steps,
    add,
    assign,
    block,
    call,
    first_of,
    function,
    negated,
    placed,
    require,
    schedule,
    subtract,
    when,
)
from nextevent_compiler.ir.nodes import Comparison, Expr, Literal, Type, operand
from nextevent_compiler.lower.blocking import invite
from nextevent_compiler.lower.context import Priority
from nextevent_compiler.lower.entities import ARRIVED, WAITED, as_number
from nextevent_compiler.lower.lowered_network import LoweredNetwork
from nextevent_compiler.lower.routing import divert
from nextevent_compiler.lower.servers import take_any_server
from nextevent_compiler.lower.station import LoweredStation


def write_waiting(places: LoweredNetwork, station: LoweredStation) -> None:
    station.context.require_whole(station.room, f"the waiting room of {station.name}")
    station.arrive.body = block(_arrive(places, station))
    station.arrival.body = [call(station.arrive, station.entity)]
    if station.station.patience:
        station.abandon.body = block(_abandon(places, station))


def _arrive(places: LoweredNetwork, station: LoweredStation) -> Steps:
    written, context, scope = station.station, station.context, station.scope(ARRIVED)
    reject = station.procedure("reject", "An arrival does not stay at {}.", station.entity)

    def refuse(outcome: str) -> Steps:
        balked = station.observe("balked") if outcome == "balked" else None
        return [balked, places.visits.record(station, outcome), call(reject, station.entity)]

    hook = context.hook(written.hooks["on_arrival"], scope)
    refusals = [(negated(station.has_room), refuse("rejected"))]
    if written.balk:
        balks = context.value(written.balk, scope, "balk", Need.CONDITION)
        refusals.append((balks, refuse("balked")))
    admitted = _admit(station, scope)
    if given := written.balk_probability:
        share = context.value(given, scope, "balk_probability")
        chance, checked = station.chance("balking", given.at), None
        if not isinstance(share, Literal):
            share, worked_out = context.local("reluctance", Type.FLOAT), share
            is_share = Comparison(given.at, ["<=", "<="], [operand(0), share, operand(1)])
            claim = f"the balk_probability of {station.name} is from 0 to 1"
            checked = [assign(share, worked_out), require(given.at, is_share, claim)]
        admitted = [checked, when(chance < share, refuse("balked"), admitted)]
    if written.rejects:
        scope = station.scope(ARRIVED)
        reject.body = block(
            station.observe("rejected"),
            context.hook(written.hooks["on_reject"], scope),
            divert(places, station, written.rejected_to, "overflow", scope),
        )
    group = station.classes.of(station.entity)
    return [
        assign(station.field("arrived"), NOW),
        hook,
        assign(station.field("group"), group) if group else None,
        station.observe("arrived"),
        first_of(refusals, admitted),
    ]


def _admit(station: LoweredStation, scope: Scope) -> Steps:
    written, context, entity = station.station, station.context, station.entity
    steps: list[Steps] = []
    if written.order_by:
        rank = as_number(context.value(written.order_by, scope, "order_by", Need.ANY))
        context.builder.need(rank, Need.NUMBER, "order_by")
        steps.append(assign(station.field("rank"), rank))
    elif written.discipline == "lifo":
        steps.append(assign(station.field("rank"), function("neg", NOW)))
    # Each entity draws its patience, even if it need not wait, so that scenarios stay in step.
    patience = context.local("patience", Type.FLOAT)
    if written.patience:
        drawn = context.value(written.patience, scope, "patience")
        patience = placed(patience, written.patience.at)
        steps.append(context.keep(assign(patience, drawn)))
        steps.append(assign(station.field("patience"), patience))
    steps += [
        add(station.counted),
        station.count_class(station.class_present, +1),
        station.count_class(station.class_waiting, +1),
    ]
    if station.is_simple:
        start = [add(station.busy), take_any_server(station, entity), call(station.start, entity)]
        return [steps, when(station.has_idle, start, station.line.suspend(entity, after=patience))]
    server = station.field("server")
    if written.own_lines:
        steps += [call(station.choose_line), assign(server, station.shortest)]
    steps.append(station.line.suspend(entity, server, after=patience))
    if station.smallest_batch is station.largest_batch:
        return [steps, station.dispatch()]
    about = "Start a batch at {} that is not full."
    gathering = station.event("gathering", about, Priority.GATHER)
    gathering.at, gathering.body = station.position("batch"), block(station.dispatch())
    is_full = station.line.length(server) >= station.largest_batch
    return [steps, when(is_full, station.dispatch(), schedule(gathering))]


def end_wait(station: LoweredStation, wait: Expr, outcome: str) -> Steps:
    return [
        station.observe("wait", wait),
        station.observe("waited", wait > 0),
        station.observe(f"{outcome}_wait", wait) if station.station.patience else None,
    ]


def leave(station: LoweredStation) -> Steps:
    return [
        station.observe("sojourn", NOW - station.field("arrived")),
        subtract(station.counted),
        station.count_class(station.class_present, -1),
    ]


def _abandon(places: LoweredNetwork, station: LoweredStation) -> Steps:
    written, context, scope = station.station, station.context, station.scope(WAITED)
    wait = context.local("wait", Type.FLOAT)
    return [
        station.line.time_out(station.entity, station.field("server")),
        assign(wait, NOW - station.field("arrived")),
        assign(station.field("wait"), wait),
        end_wait(station, wait, "abandoned"),
        station.count_class(station.class_waiting, -1),
        leave(station),
        context.hook(written.hooks["on_abandon"], scope),
        places.visits.record(station, "abandoned"),
        invite(station) if station.is_simple else station.dispatch(),
        divert(places, station, written.abandoned_to, "retreat", scope),
    ]
