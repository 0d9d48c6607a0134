"""Work that is pushed aside: by a better entity, or by the end of a shift."""

from typing import Any

from nextevent_compiler.lower.places import Site
from nextevent_compiler.lower.plan import Plan, Priority
from nextevent_compiler.lower.servers import halt
from nextevent_compiler.lower.trees import (
    Actions,
    add,
    all_of,
    assign,
    call,
    let,
    observe,
    subtract,
    when,
)

REDRAW = -1  # as the work that is left: draw it anew


def work_left(site: Site, policy: str, job: str) -> str:
    v = site.v
    if policy != "resume":
        return f"{job}.{v.effort}" if policy == "restart" else str(REDRAW)
    speed = f" * {site.n.speed}[{job}.{v.server}]" if site.station.speeds else ""
    return f"max({job}.{v.due} - now, 0){speed}"


def _count_in_line(site: Site, change: int, job: str = "") -> Actions:
    v, prefix = site.v, f"{job}." if job else ""
    if not site.station.batch:
        return site.count("in_line", change, prefix + v.group)
    each = site.count("in_line", change, f"{v.member}.{v.group}")
    body = when(f"{v.member}.{v.lot} == {prefix}{v.lot}", each)
    return [{"for": v.member, "in": site.n.members, "do": body}]


def write_interruptions(plan: Plan, site: Site) -> None:
    station, n, v = site.station, site.n, site.v
    plan.draft.state(site.at, {n.set_aside: 0})
    # Where the worst work is always the one to go, a stack keeps it in order.
    order: Any = "lifo"
    if site.numbered and (site.relieves or station.own_lines or station.breakdowns):
        order = {"order_by": v.rank if station.preempt or station.order_by else v.started}
    site.queue(n.interrupted, discipline=order)
    body = [
        {"cancel": v.timer},
        halt(site),
        site.claim.release(),
        site.flag("taken", False),
        observe(n.interruptions),
        {"enqueue": n.interrupted, "with": site.carry(since="now")},
        add(n.set_aside, site.size),
        _count_in_line(site, +1),
    ]
    site.procedure(n.interrupt, f"Work at {site.name} goes back to waiting.", body)
    if site.relieves and station.shifts:
        about = f"Servers of {site.name} whose shift has ended put down their work."
        body = [_relieve(site, station.shifts.work), site.dispatch()]
        plan.event(n.relief, site.place("shifts"), about, Priority.PROMPT, body)
    if station.preempt:
        about = f"Better entities at {site.name} take the servers of worse ones."
        plan.draft.procedure(n.preempt, site.place("preempt"), about, _preempt(site))


def resume(site: Site, fresh: Actions) -> Actions:
    """Interrupted work goes before the line, unless it could be preempted by the line's head."""
    n, v = site.n, site.v
    first = f"len({n.interrupted}) > 0"
    if site.station.preempt:
        first = all_of(first, f"not ({_beats(site, n.interrupted + '.first', v.server)})")
    paused = f"{v.job}.{v.paused} + (now - {v.job}.{v.since})"
    resumed = [
        {"dequeue": n.interrupted, "as": v.job},
        subtract(n.set_aside, f"{v.job}.{site.size}" if site.station.batch else 1),
        _count_in_line(site, -1, v.job),
        call(n.run, site.carry(v.job, server=v.server, paused=paused)),
    ]
    return when(first, resumed, fresh)


def _beats(site: Site, job: str, server: str) -> str:
    rank = site.v.rank
    return f"{site.can_fill(server)} and {site.line(server)}.first.{rank} < {job}.{rank}"


def _push_aside(site: Site, eligible: str, policy: str, then: Actions) -> Actions:
    """A loop's body. The worst eligible work goes; among equals, the one that started last."""
    n, v, station = site.n, site.v, site.station
    rank = f"{v.job}.{v.rank}"
    ranked = station.preempt or station.order_by
    choose = [let(v.victim, f"{v.job}.{v.number}"), ranked and let(v.worst, rank)]
    search = when(all_of(ranked and f"{rank} >= {v.worst}", eligible), choose)
    values = site.carry(v.loser, left=work_left(site, policy, v.loser))
    where = f"{v.loser}.{v.number} == {v.victim}"
    found = [call(n.interrupt, values), then]
    return [
        let(v.victim, 0),
        let(v.worst, "-inf"),
        {"for": v.job, "in": n.serving, "do": search},
        {"remove": n.serving, "as": v.loser, "where": where, "then": found, "else": ["break"]},
    ]


def _relieve(site: Site, policy: str) -> Actions:
    v = site.v
    if site.numbered:
        excess, eligible = (f"len({site.n.serving}) > 0", f"{v.job}.{v.server} >= {site.servers}")
    else:
        excess, eligible = f"{site.occupied} > {site.servers}", ""
    return [{"while": excess, "do": _push_aside(site, eligible, policy, [])}]


def _preempt(site: Site) -> Actions:
    """Work that is due at this instant, or runs in overtime, has no server to give."""
    n, v, varies = site.n, site.v, site.capacity.varies
    server = f"{v.job}.{v.server}"
    beaten = _beats(site, v.job, server)
    if site.numbered:
        waits = f"len({n.interrupted}) > 0 and {n.interrupted}.first.{v.rank} < {v.job}.{v.rank}"
        beaten = f"({beaten}) or ({waits})"
    on_duty = site.numbered and varies and f"{server} < {site.servers}"
    eligible = all_of(f"{v.job}.{v.due} > now", on_duty, beaten)
    possible = all_of(
        f"{site.waiting} > 0",
        varies and not site.numbered and f"{site.occupied} <= {site.servers}",
        *(f"{r.n.busy} <= {r.capacity.now}" for r, _ in site.claim.units if r.capacity.varies),
    )
    restart = [
        site.numbered and [assign(n.next, f"{v.loser}.{v.server}"), add(n.idle)],
        call(n.start_next),
    ]
    return [{"while": possible, "do": _push_aside(site, eligible, site.station.preempt, restart)}]
