"""Giving free servers, and the units of pools, to those who wait."""

from nextevent_compiler.ir.graphs import reached
from nextevent_compiler.lower.blocking import invite
from nextevent_compiler.lower.entities import ARRIVED
from nextevent_compiler.lower.lines import rebalance
from nextevent_compiler.lower.places import Reserve, Site
from nextevent_compiler.lower.plan import Plan
from nextevent_compiler.lower.trees import Actions, Text, all_of, call, first_of, let, when

Group = tuple[list[Reserve], list[Site]]


def link_pools(plan: Plan) -> list[Group]:
    """Stations that compete for pools, directly or not, share one dispatcher."""
    links: dict[str, list[str]] = {name: [] for name in (*plan.reserves, *plan.sites)}
    menders = {r for site in plan.sites.values() for r, _ in site.repair_claim.units}
    for site in plan.sites.values():
        site.lends = site.stalls and any(r in menders for r, _ in site.claim.units)
        for reserve, _ in site.claim.units + site.repair_claim.units:
            links[site.name].append(reserve.name)
            links[reserve.name].append(site.name)
    groups = []
    for reserve in plan.reserves.values():
        if links[reserve.name] and not reserve.dispatcher:
            names = reached([reserve.name], links)
            reserves = [other for other in plan.reserves.values() if other.name in names]
            sites = [site for site in plan.sites.values() if site.name in names]
            members: list[Reserve | Site] = [*reserves, *sites]
            for member in members:
                member.dispatcher = reserve.n.dispatch
            groups.append((reserves, sites))
    return groups


def _before(site: Site) -> Actions:
    return [rebalance(site), site.numbered and call(site.n.survey)]


def _after(plan: Plan, site: Site) -> Actions:
    return [site.station.preempt and call(site.n.preempt), invite(plan, site)]


def _starts(site: Site) -> Actions:
    return [{"while": site.can_start, "do": [call(site.n.start_next)]}]


def write_dispatcher(plan: Plan, site: Site) -> None:
    body = [_before(site), _starts(site), _after(plan, site)]
    plan.draft.procedure(
        site.dispatcher, site.at, f"Start all that can start at {site.name}.", body
    )


def write_pool_dispatcher(plan: Plan, group: Group) -> None:
    """Of the claims that can be met, the lowest pool_priority wins, then the longest wait."""
    (reserves, sites), v = group, plan.v
    ranked = any(site.station.pool_priority for site in sites)
    search: Actions = [let(v.choice, 0), let(v.earliest, "inf"), let(v.lowest, "inf")]
    cases: list[tuple[Text, Actions]] = []

    def compete(ready: str, describe: Actions, start: str) -> None:
        cases.append((f"{v.choice} == {len(cases) + 1}", [call(start)]))
        wins = f"{v.since} < {v.earliest}"
        if ranked:
            wins = f"{v.urgency} < {v.lowest} or ({v.urgency} == {v.lowest} and {wins})"
        best = [let(v.choice, len(cases)), let(v.earliest, v.since), let(v.lowest, v.urgency)]
        search.extend(when(ready, [describe, when(wins, best)]))

    for site in sites:
        n = site.n
        if site.repair_claim.units:
            since = [let(v.since, f"{n.unrepaired}.first.{v.since}"), let(v.urgency, 0)]
            ready = all_of(f"len({n.unrepaired}) > 0", site.repair_claim.available())
            compete(ready, since, n.start_repair)
        if site.lends:
            ready = all_of(f"len({n.mended}) > 0", site.claim.available())
            compete(ready, _describe(plan, site, n.mended), n.go_on)
        if site.claim.units:
            head = _describe(plan, site, site.line(n.next))
            if site.requeues:
                head = when(f"len({n.interrupted}) > 0", _describe(plan, site, n.interrupted), head)
            compete(site.can_start, head, n.start_next)
    body = [
        [_before(site) for site in sites],
        [_starts(site) for site in sites if not site.claim.units],
        {"while": "true", "do": [search, first_of(cases, ["break"])]},
        [_after(plan, site) for site in sites],
    ]
    about = f"Give {' and '.join(reserve.name for reserve in reserves)} to those who wait."
    plan.draft.procedure(reserves[0].dispatcher, reserves[0].at, about, body)


def _describe(plan: Plan, site: Site, queue: str) -> Actions:
    v, priority = plan.v, site.station.pool_priority
    urgency: Text = "0"
    if priority:
        labels = plan.entities.labels.get(priority.text)
        urgency = plan.rewriter.expression(priority, ARRIVED, lambda name: f"{queue}.first.{name}")
        urgency = plan.entities.rank(urgency.text, labels) if labels else urgency
    return [let(v.since, f"{queue}.first.{v.arrived}"), let(v.urgency, urgency)]
