"""A station's door and its line: arriving, being turned away, joining and abandoning."""

from nextevent_compiler.checks.scope import Need, Scope
from nextevent_compiler.ir.builder import (
    NOW,
    Steps,
    add,
    all_of,
    assign,
    block,
    call,
    first_of,
    function,
    negated,
    placed,
    read,
    require,
    subtract,
    when,
)
from nextevent_compiler.ir.nodes import Comparison, Expr, Literal, Type, operand
from nextevent_compiler.lower.blocking import invite
from nextevent_compiler.lower.displacement import Displacement
from nextevent_compiler.lower.entities import ARRIVED, WAITED, as_number
from nextevent_compiler.lower.lowered_network import LoweredNetwork
from nextevent_compiler.lower.reordering import ReorderedLine
from nextevent_compiler.lower.routing import divert
from nextevent_compiler.lower.servers import take_any_server
from nextevent_compiler.lower.station import LoweredStation


def write_waiting(places: LoweredNetwork, station: LoweredStation) -> None:
    station.context.require_whole(station.room, f"the waiting room of {station.name}")
    station.arrive.body = block(places.unless_withdrawn(station, _arrive(places, station)))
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
    claimed, has_room = _make_claim(station, scope)
    refusals = [(negated(has_room), refuse("rejected"))]
    if written.balk:
        balks = context.value(written.balk, scope, "balk", Need.CONDITION)
        refusals.append((balks, refuse("balked")))
    ranked, admitted, searched = _rank(station, scope), _admit(station, scope), None
    if written.displaces:
        displacement, is_full = Displacement(station), context.local("is_full", Type.BOOL)
        searched = [
            ranked,
            assign(is_full, negated(has_room)),
            displacement.prepare(),
            when(is_full, displacement.find_worst()),
        ]
        refusals[0] = all_of(is_full, displacement.finds_no_one), refusals[0][1]
        # The one pushed out moves on last, so that its route sees the station as it then is.
        admitted = [
            when(is_full, _displace(places, station, displacement)),
            admitted,
            when(is_full, call(reject, displacement.displaced)),
        ]
    else:
        admitted = [ranked, admitted]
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
    sizes_decide_room = station.room and station.gathering and station.gathering.sizes_vary
    return [
        assign(station.field("arrived"), NOW),
        hook,
        assign(station.field("group"), group) if group else None,
        station.observe("arrived"),
        station.review_batch() if sizes_decide_room else None,
        claimed,
        searched,
        first_of(refusals, admitted),
    ]


def _make_claim(station: LoweredStation, scope: Scope) -> tuple[Steps, Expr]:
    """What this arrival needs of the pools, and whether there is room for it."""
    claim, entity = station.claim, station.entity
    steps: list[Steps] = [claim.work_out(scope, entity)]
    if claim.is_plain:
        return steps, station.has_room
    steps.append(assign(station.field("since"), NOW))
    if station.station.pool_priority:
        steps.append(assign(station.field("urgency"), station.pool_priority(scope)))
    if claim.is_personal and not station.station.patience:
        steps.append(claim.check_size(entity, station.position("needs")))
    looked, has_units = claim.look(entity, claim.test(station.standing(entity)))
    return [steps, looked if station.room else None], station.has_room_if(has_units)


def _displace(places: LoweredNetwork, station: LoweredStation, displacement: Displacement) -> Steps:
    about = "An entity that waits at {} is pushed out."
    displace = station.procedure("displace", about, station.entity)
    displace.body = block(
        end_wait(station, station.field("wait"), "displaced"),
        station.count_waiting(-1),
        leave(station),
        places.visits.record(station, "displaced"),
    )
    return [displacement.take_out(), call(displace, displacement.displaced)]


def _rank(station: LoweredStation, scope: Scope) -> Steps:
    """An arrival's place in the station's order."""
    written, context, rank = station.station, station.context, station.field("rank")
    if not written.order_by:
        return assign(rank, function("neg", NOW)) if written.discipline == "lifo" else None
    if written.reorders:
        visit = {"arrived": station.field("arrived"), "wait": NOW - station.field("arrived")}
        scope = context.scope(context.entities.in_hand(WAITED, visit))
    key = as_number(context.value(written.order_by, scope, "order_by", Need.ANY))
    context.builder.need(key, Need.NUMBER, "order_by")
    if isinstance(station.line, ReorderedLine):
        station.line.write(key, rank)
        return assign(rank, key) if written.displaces else None
    return assign(rank, key)


def _admit(station: LoweredStation, scope: Scope) -> Steps:
    written, context, entity = station.station, station.context, station.entity
    steps: list[Steps] = []
    # Each entity draws its patience, even if it need not wait, so that scenarios stay in step.
    patience = context.local("patience", Type.FLOAT)
    if written.patience:
        drawn = context.value(written.patience, scope, "patience")
        patience = placed(patience, written.patience.at)
        steps.append(context.keep(assign(patience, drawn)))
        steps.append(assign(station.field("patience"), patience))
    if written.batch and (given := written.batch.timeout):
        deadline, claim = station.field("deadline"), f"a timeout at {station.name} is 0 or more"
        steps.append(assign(deadline, NOW + context.value(given, scope, "timeout")))
        steps.append(require(given.at, deadline >= NOW, claim))
    steps += [add(station.counted), station.count_class(station.class_present, +1)]
    if written.shares:
        return [steps, call(station.start, entity)]
    steps.append(station.count_waiting(+1))
    if station.is_simple:
        start = [add(station.busy), take_any_server(station, entity), call(station.start, entity)]
        return [steps, when(station.has_idle, start, station.line.suspend(entity, after=patience))]
    server = station.field("server")
    if written.own_lines:
        steps += [call(station.choose_line), assign(server, station.shortest)]
    steps.append(station.line.suspend(entity, server, after=patience))
    if station.gathering:
        at = station.position("batch")
        return [steps, station.gathering.after_joining(station.dispatch(), server, at)]
    return [steps, station.dispatch()]


def end_wait(station: LoweredStation, wait: Expr, outcome: str) -> Steps:
    context = station.context
    noted = assign(read(context.entities.shared_field("last_wait"), station.entity), wait)
    return [
        noted if station.name in context.topology.visited else None,
        station.claim.end_wait(station.entity, wait, outcome == "served"),
        station.observe("wait", wait),
        station.observe("waited", wait > 0),
        station.observe(f"{outcome}_wait", wait) if station.station.loses_waiters else None,
    ]


def leave(station: LoweredStation) -> Steps:
    return [
        station.observe("sojourn", NOW - station.field("arrived")),
        subtract(station.counted),
        station.count_class(station.class_present, -1),
    ]


def _abandon(places: LoweredNetwork, station: LoweredStation) -> Steps:
    written, scope = station.station, station.scope(WAITED)
    return [
        station.line.time_out(station.entity, station.field("server")),
        give_up(places, station, scope),
        divert(places, station, written.abandoned_to, "retreat", scope),
    ]


def give_up(places: LoweredNetwork, station: LoweredStation, scope: Scope) -> Steps:
    """For an entity that has been taken out of the line."""
    wait = station.context.local("wait", Type.FLOAT)
    return [
        assign(wait, NOW - station.field("arrived")),
        assign(station.field("wait"), wait),
        end_wait(station, wait, "abandoned"),
        station.count_waiting(-1),
        leave(station),
        station.context.hook(station.station.hooks["on_abandon"], scope),
        places.visits.record(station, "abandoned"),
        invite(station) if station.is_simple else station.dispatch(),
    ]
