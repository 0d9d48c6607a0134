"""Failures and repairs. Work stays on a broken server until it is repaired."""

from nextevent_compiler.lower.interruptions import work_left
from nextevent_compiler.lower.parts import Breakdowns
from nextevent_compiler.lower.places import Site
from nextevent_compiler.lower.plan import Plan, Priority
from nextevent_compiler.lower.servers import engage, halt, server_arrays
from nextevent_compiler.lower.trees import (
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
        taken = [{"dequeue": n.unrepaired, "as": v.job}, let(v.server, f"{v.job}.{v.server}")]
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

    _write_failure(plan, site)
    body = [
        site.flag("down", False),
        site.repair_claim.release(),
        node(renew, uptime.at),
        site.stalls and _go_on(site),
        site.dispatch(),
    ]
    about = f"A server of {site.name} works again."
    plan.event(n.repaired, at, about, plan.staffing_priority, body, args)


def _write_failure(plan: Plan, site: Site) -> None:
    """A server takes no new work at the instant of its failure, but finishes work that is due."""
    n, v, at = site.n, site.v, site.place("breakdowns")
    server, args = {v.server: v.server}, {v.server: "int"}
    at_once = [call(n.break_down, server), site.dispatch()]
    at_work = [site.flag("failing", True), site.stalls and schedule(n.stall, 0, server)]
    body = when(f"{n.working}[{v.server}]", at_work, at_once)
    about = f"A server of {site.name} fails."
    plan.event(n.failure, at, about, plan.staffing_priority - 1, body, args)
    if site.stalls:
        about = f"A failure stops the work at {site.name}, unless it has just ended."
        body = when(f"{n.failing}[{v.server}]", at_once)
        plan.event(n.stall, at, about, Priority.PROMPT, body, args)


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
        site.lends and site.claim.release(),
        observe(n.interruptions),
        {"enqueue": n.stalled, "with": values},
    ]
    again = site.lends and _move_work(site, n.mended, n.stalled)
    return [_work_on_server(site, n.serving, stalled), again]


def _move_work(site: Site, source: str, target: str) -> Actions:
    entry = {"enqueue": target, "with": site.carry(site.v.job)}
    return _work_on_server(site, source, [entry])


def _go_on(site: Site) -> Actions:
    n, v = site.n, site.v
    off_duty = site.relieves and when(f"{v.server} >= {site.servers}", [schedule(n.relief)])
    resumed = [engage(site), call(n.run, site.carry(v.job)), off_duty]
    if not site.lends:
        return _work_on_server(site, n.stalled, resumed)
    site.queue(n.mended)
    body = [
        {"dequeue": n.mended, "as": v.job},
        let(v.server, f"{v.job}.{v.server}"),
        site.claim.seize(),
        resumed,
        call(n.survey),
    ]
    about = f"Work on a repaired server of {site.name} has its units again, and goes on."
    site.draft.procedure(n.go_on, site.place("breakdowns"), about, body)
    return _move_work(site, n.stalled, n.mended)
