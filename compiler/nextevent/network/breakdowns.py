"""Failures and repairs. Work stays on a broken server until it is repaired."""

from nextevent.network.interruptions import work_left
from nextevent.network.parts import Breakdowns
from nextevent.network.places import Site
from nextevent.network.plan import Plan, Priority
from nextevent.network.servers import engage, halt, server_arrays
from nextevent.network.trees import (
    Actions,
    assign,
    call,
    let,
    loop,
    node,
    observe,
    schedule,
    when,
)

KNOWN = ("server",)


def write_breakdowns(plan: Plan, site: Site, breakdowns: Breakdowns) -> None:
    n, v, draft, at = site.n, site.v, plan.draft, site.place("breakdowns")
    server, args = {v.server: v.server}, {v.server: "int"}
    server_arrays(site, down="false", failing="false", life="0.0", fuse="0")
    draft.tallies(at, n.failures)
    draft.average(at, n.downtime, n.broken)
    draft.timers += [n.failure, n.repaired]

    uptime = plan.text(breakdowns.uptime, KNOWN)
    renew = schedule(n.failure, uptime, server)
    if breakdowns.clock == "busy":
        renew = assign(f"{n.life}[{v.server}]", uptime)
    draft.setup.append(node(loop(v.server, site.real_servers, [renew]), uptime.at))

    repair = node(schedule(n.repaired, plan.text(breakdowns.repair, KNOWN), server), at)
    if breakdowns.needs:
        site.queue(n.unrepaired, fields={v.server: "int", v.since: "float"})
        taken = [
            {"dequeue": n.unrepaired, "as": v.job},
            let(v.server, f"{v.job}.{v.server}"),
        ]
        body = [taken, site.repair_claim.seize(), repair]
        draft.procedure(n.start_repair, at, f"A repair starts at {site.name}.", body)
        repair = {"enqueue": n.unrepaired, "with": server | {v.since: "now"}}
    body = [
        site.flag("down", True),
        site.flag("failing", False),
        observe(n.failures),
        site.stalls and _stall(site, breakdowns),
        repair,
    ]
    draft.procedure(n.break_down, at, f"A server of {site.name} goes down.", body, args)

    failing: Actions = [call(n.break_down, server), site.dispatch()]
    if not site.stalls:
        failing = when(f"{n.working}[{v.server}]", site.flag("failing", True), failing)
    plan.event(
        n.failure, at, f"A server of {site.name} fails.", Priority.PROMPT, failing, args
    )
    body = [
        site.flag("down", False),
        site.repair_claim.release(),
        node(renew, uptime.at),
        site.stalls and _go_on(site),
        site.dispatch(),
    ]
    about = f"A server of {site.name} works again."
    plan.event(n.repaired, at, about, plan.staffing_priority, body, args)


def _work_on_server(site: Site, queue: str, then: Actions) -> Actions:
    v = site.v
    where = f"{v.job}.{v.server} == {v.server}"
    return [{"remove": queue, "as": v.job, "where": where, "then": then}]


def _stall(site: Site, breakdowns: Breakdowns) -> Actions:
    n, v = site.n, site.v
    site.queue(n.stalled)
    values = site.carry(v.job, left=work_left(site, breakdowns.work, v.job))
    stalled = [
        {"cancel": f"{v.job}.{v.timer}"},
        halt(site),
        observe(n.interruptions),
        {"enqueue": n.stalled, "with": values},
    ]
    return _work_on_server(site, n.serving, stalled)


def _go_on(site: Site) -> Actions:
    n, v = site.n, site.v
    off_duty = site.relieves and when(
        f"{v.server} >= {site.servers}", [schedule(n.relief)]
    )
    resumed = [engage(site), call(n.run, site.carry(v.job)), off_duty]
    return _work_on_server(site, n.stalled, resumed)
