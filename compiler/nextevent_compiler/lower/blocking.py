"""Blocking after service: an entity keeps its server until the next station has room."""

from nextevent_compiler.lower.places import Site
from nextevent_compiler.lower.plan import Plan, Priority
from nextevent_compiler.lower.routing import move
from nextevent_compiler.lower.trees import (
    Actions,
    Text,
    add,
    all_of,
    assign,
    call,
    first_of,
    let,
    loop,
    schedule,
    subtract,
    term,
    total,
    when,
)


def _held(site: Site, target: str) -> str:
    """The queue of those who have been served at a site, and wait to enter the target."""
    return site.n[f"held_for_{target}"]


def _cycle_of(plan: Plan, site: Site) -> list[str]:
    return next((cycle for cycle in plan.topology.blocking_cycles if site.name in cycle), [])


def _held_up(plan: Plan, site: Site) -> str:
    return total(*(f"len({_held(plan.sites[name], site.name)})" for name in site.held_up))


def invite(plan: Plan, site: Site) -> Actions:
    """Let in those who are held up. It takes an event, as each entry frees a server upstream."""
    if not site.held_up:
        return []
    has_room = "" if _cycle_of(plan, site) else site.has_room
    return when(all_of(f"{_held_up(plan, site)} > 0", has_room), [schedule(site.n.admission)])


class Holding:
    """The upstream side: the end of a service at a station that can be blocked."""

    def __init__(self, plan: Plan, site: Site) -> None:
        self.plan, self.site, n, v = plan, site, site.n, site.v
        plan.draft.state(site.at, {n.blocked: 0, n.holding: 0})
        plan.draft.average(site.at, n.blocking, self.blocked_on_duty())
        for target in site.blocked_by:
            site.queue(_held(site, target))
        self.vacate = [subtract(n.blocked), site.flag("held", False), site.flag("taken", False)]
        self.rest = {v.lot: v.lot, v.count: n.holding}
        freed: Actions = [self.vacate, site.dispatch()]
        if site.station.batch:
            site.queue(n.unloading, fields={v.lot: "int", v.count: "int"})
            fewer = self.rest | {v.count: f"{v.job}.{v.count} - 1"}
            again = [{"enqueue": n.unloading, "with": fewer}]
            found = when(f"{v.job}.{v.count} > 1", again, freed)
            where = f"{v.job}.{v.lot} == {v.lot}"
            freed = [{"remove": n.unloading, "as": v.job, "where": where, "then": found}]
        about = f"A server of {site.name} is free once all that it held have left."
        site.procedure(n.unblock, about, freed)

    def blocked_on_duty(self) -> str:
        """Of servers that are only counted, those at work are the first to be on duty."""
        site, n = self.site, self.site.n
        if site.numbered:
            return n.halted if site.capacity.varies or site.station.breakdowns else n.blocked
        if site.capacity.varies:
            return f"min({n.blocked}, max({site.servers} - {n.busy}, 0))"
        return n.blocked

    def go(self, target: str) -> Actions:
        plan, site = self.plan, self.site
        departure = call(site.n.depart, site.carry())
        if target not in site.blocked_by:
            return [departure, move(plan, site, target)]
        other = plan.sites[target]
        held = [{"enqueue": _held(site, target), "with": site.carry()}, add(site.n.holding)]
        # As with any move against the flow, the services that end at this instant come first.
        if other.station.needs or plan.topology.leads_back(site.name, target):
            return [held, schedule(other.n.admission)]
        may_enter = all_of(f"{_held_up(plan, other)} == 0", other.has_room)
        entry = [departure, call(other.n.arrive, plan.passing())]
        return when(may_enter, entry, [held, _cycle_of(plan, other) and invite(plan, other)])

    def around(self, routing: Actions) -> Actions:
        site, n = self.site, self.site.n
        kept = site.station.batch and [{"enqueue": n.unloading, "with": self.rest}]
        settled = when(f"{n.holding} == 0", self.vacate, kept or None)
        return [add(n.blocked), site.flag("held", True), assign(n.holding, 0), routing, settled]


def write_admission(plan: Plan, site: Site) -> None:
    """The one that has been held up longest enters first."""
    v, upstream = site.v, [plan.sites[name] for name in site.held_up]
    search: Actions = [let(v.choice, 0), let(v.earliest, "inf")]
    cases: list[tuple[Text, Actions]] = []
    for index, other in enumerate(upstream):
        queue, record = _held(other, site.name), v[f"from_{other.name}"]
        since = f"{queue}.first.{v.finished}"
        chosen = [let(v.choice, index), let(v.earliest, since)]
        search += when(f"len({queue}) > 0 and {since} < {v.earliest}", chosen)
        steps = [
            call(site.n.arrive, {name: f"{record}.{name}" for name in plan.entities.fields}),
            call(other.n.unblock, other.carry(record)),
        ]
        entry = [
            {"dequeue": queue, "as": record},
            call(other.n.depart, other.carry(record)),
            steps[::-1] if other is site else steps,
        ]
        cases.append((f"{v.choice} == {index}" if other is not upstream[-1] else "", entry))
    more = all_of(f"{_held_up(plan, site)} > 0", site.has_room)
    body: Actions = [{"while": more, "do": [search, first_of(cases)]}]
    for member in dict.fromkeys([site, *(other for other in upstream if other.station.batch)]):
        if cycle := _cycle_of(plan, member):
            body += when(_all_blocked(member), [schedule(plan.sites[cycle[0]].n.deadlock_check)])
    about = f"Entities that were held up enter {site.name}."
    plan.event(site.n.admission, site.place("when_full"), about, site.finish_priority, body)


def _all_blocked(site: Site) -> str:
    """Whether no server works, nor will when more come on duty."""
    n, shifts, most = site.n, site.station.shifts, site.capacity.most
    servers = site.servers
    if shifts:
        servers = most if shifts.repeat else f"({servers} if {n.last_shift} else {most})"
    if site.capacity.resized and site.station.max_servers:
        servers = term(site.station.max_servers)
    return all_of(
        f"{n.blocked} >= max({servers}, 1)",
        f"{n.busy} == 0",
        site.numbered and f"{n.idle} == 0",
        site.station.breakdowns and f"{n.broken} == 0",
        site.lends and f"len({n.mended}) == 0",
    )


def write_deadlock_check(plan: Plan, cycle: list[str]) -> None:
    """A station is stuck if all its servers are blocked, and only by stations that are stuck."""
    sites, v = [plan.sites[name] for name in cycle], plan.v
    stuck = {name: v[f"{name}_is_stuck"] for name in cycle}
    first: Actions = []
    narrowed: Actions = []
    steps = {}
    for site in reversed(sites):
        own = stuck[site.name]
        no_one_leaves = site.station.patience and f"{site.queued} == 0"
        first.append(let(own, all_of(_all_blocked(site), no_one_leaves)))
        holds = []
        for target in site.blocked_by:
            count = f"len({_held(site, target)})"
            holds.append(f"{count} == 0" + (f" or {stuck[target]}" if target in stuck else ""))
        narrowed.append(let(own, all_of(own, *holds)))
    for site in sites:
        for target in (target for target in site.blocked_by if target in stuck):
            holds_one = f"{stuck[site.name]} and len({_held(site, target)}) > 0"
            steps[f"{site.name} -> {target}"] = holds_one
    none = f"not ({' or '.join(stuck.values())})"
    message = "no deadlock. Full stations block each other in a cycle"
    body = [
        first,
        loop(v.each, len(sites), [narrowed, when(none, ["break"])]),
        {"assert": none, "message": message, "naming": steps},
    ]
    about = "Stop the run if blocked stations wait for each other."
    at = sites[0].place("when_full")
    plan.draft.event(sites[0].n.deadlock_check, at, about, int(Priority.DEADLOCK), body)
