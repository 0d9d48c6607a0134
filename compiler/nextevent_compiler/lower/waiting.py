"""A station's door and its line: arriving, being turned away, joining and abandoning."""

from typing import Any

from nextevent_compiler.lower.actions import hook
from nextevent_compiler.lower.blocking import invite
from nextevent_compiler.lower.entities import ARRIVED, WAITED
from nextevent_compiler.lower.places import Site
from nextevent_compiler.lower.plan import Plan, Priority
from nextevent_compiler.lower.routing import divert
from nextevent_compiler.lower.trees import (
    Actions,
    Text,
    add,
    call,
    first_of,
    let,
    node,
    require,
    schedule,
    subtract,
    when,
)
from nextevent_compiler.lower.visits import record_visit
from nextevent_compiler.lower.whole_numbers import require_whole


def write_waiting(plan: Plan, site: Site) -> None:
    station, n, fields = site.station, site.n, plan.entities.fields
    require_whole(plan, station.waiting_room, f"the waiting room of {site.name}")
    order: Any = None if station.discipline == "fifo" else station.discipline
    if station.order_by:
        order = {"order_by": site.v.rank if _has_rank(plan, site) else station.order_by}
    site.queue(n.line, discipline=order, count=site.server_count if station.own_lines else None)
    body = _arrive(plan, site)
    plan.draft.procedure(n.arrive, site.at, f"An entity comes to {site.name}.", body, fields)
    about = f"An entity comes to {site.name}, after the services that end at this instant."
    plan.event(n.arrival, site.at, about, Priority.PROMPT, [call(n.arrive, plan.passing())], fields)
    if station.patience and site.has_line:
        _write_abandonment(plan, site)


def _has_rank(plan: Plan, site: Site) -> bool:
    """A line that is ordered by a plain attribute needs no key of its own."""
    order = site.station.order_by
    return bool(order and (site.requeues or order.text not in plan.network.attributes))


def _rank(plan: Plan, site: Site) -> Actions:
    order, v = site.station.order_by, site.v
    if order is None:
        return [site.station.discipline == "lifo" and let(v.rank, "-now")]
    if not _has_rank(plan, site):
        return []
    key = plan.text(order, ARRIVED)
    labels = plan.entities.labels.get(key.text)
    return [let(v.rank, plan.entities.rank(key.text, labels) if labels else key)]


def _arrive(plan: Plan, site: Site) -> Actions:
    station, n, v = site.station, site.n, site.v
    refusals: list[tuple[Text, Actions]] = []

    def refuse(outcome: str) -> Actions:
        balked = outcome == "balked" and site.observe(balked=1)
        return [balked, record_visit(plan, site, outcome), call(n.reject, site.carry())]

    if site.has_room:
        refusals.append((f"not ({site.has_room})", refuse("rejected")))
    if station.balk:
        refusals.append((plan.text(station.balk, ARRIVED), refuse("balked")))
    admitted = _admit(plan, site)
    if share := station.balk_probability:
        draw = plan.draft.chance(share.at, n.balking)
        claim = f"the balk_probability of {site.name} is from 0 to 1"
        checked = not isinstance(share.value, int | float) and [
            require(share.at, f"0 <= {v.reluctance} <= 1", claim)
        ]
        admitted = [
            let(v.reluctance, plan.text(share, ARRIVED)),
            checked,
            when(f"{draw} < {v.reluctance}", refuse("balked"), admitted),
        ]
    if station.rejects:
        rejection = [
            site.observe(rejected=1),
            hook(plan, station.hooks["on_reject"], ARRIVED),
            divert(plan, site, station.rejected_to, "overflow", ARRIVED),
        ]
        site.procedure(n.reject, f"An arrival does not stay at {site.name}.", rejection)
    return [
        let(v.arrived, "now"),
        hook(plan, station.hooks["on_arrival"], ARRIVED),
        let(v.group, plan.entities.rank(site.by, list(site.views))),
        site.observe(arrived=1),
        first_of(refusals, admitted),
    ]


def _admit(plan: Plan, site: Site) -> Actions:
    station, n, v = site.station, site.n, site.v
    counted = [add(n.present), site.count("present", +1), site.count("in_line", +1)]
    # Each entity draws its patience, even if it need not wait, so that scenarios stay in step.
    patience = station.patience and let(v.patience, plan.text(station.patience, ARRIVED))
    before = [counted, _rank(plan, site), patience]
    if site.simple:
        start = [add(n.busy), call(n.start, site.carry())]
        return [before, when(site.has_idle, start, join(site))]
    chosen = station.own_lines and [call(n.choose_line), let(v.server, n.shortest)]
    start = site.dispatch()
    if site.least != site.most:
        about = f"Start a batch at {site.name} that is not full."
        plan.event(n.gathering, site.place("batch"), about, Priority.GATHER, start)
        start = when(f"len({site.line()}) >= {site.most}", start, [schedule(n.gathering)])
    return [before, chosen, join(site), start]


def join(site: Site, record: str = "", server: str = "") -> Actions:
    """Enter a line: on arrival, or with a record that comes from another line."""
    station, v = site.station, site.v
    entry = {"enqueue": site.line(server), "with": site.carry(record)}
    if not station.patience:
        return [entry]
    timer: dict[str, Any] = {"schedule": site.n.abandon}
    if record:
        timer["at"] = f"{record}.{v.arrived} + {record}.{v.patience}"
    else:
        timer["after"] = v.patience
    timer["with"] = {v.ticket: v.ticket, v.server: server or v.server}
    return [entry | {"as": v.ticket}, node(timer, station.patience.at)]


def forget_timers(site: Site) -> Actions:
    """The timer of one who is served stays on the event list, and would prolong a drained run."""
    if not site.station.patience:
        return []
    return when(f"{site.queued} == 0", [{"cancel": site.n.abandon}])


def end_wait(site: Site, outcome: str) -> Actions:
    wait = site.v.wait
    apart = {f"{outcome}_wait": wait} if site.station.patience else {}
    return site.observe(wait=wait, waited=f"{wait} > 0", **apart)


def leave_station(site: Site) -> Actions:
    sojourn = site.observe(sojourn=f"now - {site.v.arrived}")
    return [sojourn, subtract(site.n.present), site.count("present", -1)]


def _write_abandonment(plan: Plan, site: Site) -> None:
    station, n, v = site.station, site.n, site.v
    body = [
        let(v.wait, f"now - {v.arrived}"),
        end_wait(site, "abandoned"),
        site.count("in_line", -1),
        leave_station(site),
        forget_timers(site),
        hook(plan, station.hooks["on_abandon"], WAITED),
        record_visit(plan, site, "abandoned"),
        invite(plan, site) if site.simple else site.dispatch(),
        divert(plan, site, station.abandoned_to, "retreat", WAITED),
    ]
    site.procedure(n.give_up, f"An entity abandons the line of {site.name}.", body)
    leaving = {"remove": site.line(), "ticket": v.ticket, "as": v.waiter}
    plan.event(
        n.abandon,
        site.place("patience"),
        f"An entity's patience ends, if it still waits at {site.name}.",
        Priority.ABANDON,
        [leaving | {"then": [call(n.give_up, site.carry(v.waiter))]}],
        {v.ticket: "int", v.server: "int"},
    )
