"""Rewrites a spec that has a network as one that has only events."""

from typing import Any

from nextevent_compiler.diagnostics import Diagnostics
from nextevent_compiler.lower.actions import own_routines
from nextevent_compiler.lower.blocking import write_deadlock_check
from nextevent_compiler.lower.dispatching import link_pools, write_pool_dispatcher
from nextevent_compiler.lower.doubts import warn_of_network
from nextevent_compiler.lower.draws import refuse_draws, show_entity
from nextevent_compiler.lower.duty import write_duty
from nextevent_compiler.lower.estimates import Estimates
from nextevent_compiler.lower.mistakes import check_network
from nextevent_compiler.lower.parts import Network
from nextevent_compiler.lower.places import Reserve, Site
from nextevent_compiler.lower.plan import Plan
from nextevent_compiler.lower.pruning import CONDITIONS, prune
from nextevent_compiler.lower.reading import read_network
from nextevent_compiler.lower.reports import report
from nextevent_compiler.lower.sources import SourceWriter, write_shared_ways_out
from nextevent_compiler.lower.stations import write_station
from nextevent_compiler.lower.trees import all_of, call, node, term, total, when, written
from nextevent_compiler.lower.visits import declare_visits
from nextevent_compiler.spec.network_schema import NETWORK_KEYS
from nextevent_compiler.spec.nodes import Items, Table

HEADING = "nextevent", "name", "description", "time_unit", "parameters"
DECLARATIONS = "distributions", "state", "queues", "records", "statistics"
ORDER = *HEADING, *DECLARATIONS, "initialize", "events", "procedures"


def lower(tree: Table, diagnostics: Diagnostics) -> tuple[Network, Table]:
    """The tree must be valid, and is left as it is."""
    network = read_network(tree, diagnostics)
    estimates = Estimates(network, quick=True)
    check_network(network, estimates, diagnostics)
    plan = Plan(network, estimates, diagnostics)
    initialize, routines = own_routines(plan)
    _write(plan)
    lowered = _assemble(plan, initialize, routines)
    diagnostics.end_stage()

    entities = plan.entities
    is_named = ("entity", "source") in plan.paths or any(
        place.by == entities.source for place in plan.places.values()
    )
    prune(lowered, [*entities.kept, *[entities.mirror(entities.source)] * is_named])
    _require_attributes(plan, lowered)
    diagnostics.end_stage()
    holders = ("events", "procedures", "queues", "records")
    entities.settle_types(lowered, [n for s in holders for n in plan.draft.sections[s].keys])
    diagnostics.end_stage()
    for section in ORDER[len(HEADING) :]:
        if not (lowered.section(section) or (section == "initialize" and lowered[section].items)):
            del lowered.values[section], lowered.keys[section]
    warn_of_network(plan)
    return network, lowered


def _write(plan: Plan) -> None:
    groups = link_pools(plan)
    writers = [SourceWriter(plan, origin) for origin in plan.origins.values()]
    for writer in writers:
        writer.write()
    for reserve in plan.reserves.values():
        write_duty(plan, reserve)
    for site in plan.sites.values():
        write_station(plan, site)
    for group in groups:
        write_pool_dispatcher(plan, group)
    for cycle in plan.topology.blocking_cycles:
        write_deadlock_check(plan, cycle)
    for writer in writers:
        writer.write_creators()
    write_shared_ways_out(plan)
    declare_visits(plan)
    if plan.drains:
        _write_wind_down(plan)


def _short_for_good(place: Site | Reserve, wanted: str) -> str:
    """Whether fewer than are wanted will ever be on duty. Empty if that cannot be."""
    capacity, shifts = place.capacity, place.capacity.shifts
    if capacity.resized or capacity.always_unlimited:
        return ""
    if shifts and not shifts.repeat:
        return f"({place.n.last_shift} and {capacity.now} < {wanted})"
    most = capacity.most if shifts else capacity.now
    if most.isdigit() and wanted.isdigit():
        return "true" * (int(most) < int(wanted))
    return f"{most} < {wanted}"


def _stranded(site: Site) -> str:
    """How many will never be served: too few for a batch, or with no one left to serve them."""
    few, staying = "0", site.waiting
    if site.station.patience:
        staying = site.n.set_aside if site.requeues else "0"
    elif site.least != "1":
        longest = f"{'max' if site.station.own_lines else 'len'}({site.n.line})"
        few = f"({site.queued} if {longest} < {site.least} else 0)"
    lacks = [_short_for_good(pool, units) for pool, units in site.claim.units]
    closed = " or ".join(filter(None, [_short_for_good(site, "1"), *lacks]))
    return f"({staying} if {closed} else {few})" if closed and staying != "0" else few


def _write_wind_down(plan: Plan) -> None:
    stranded = map(_stranded, plan.sites.values())
    over = all_of(
        plan.stop_at and f"{term(plan.stop_at)} == inf",
        *(f"not {origin.n.open}" for origin in plan.origins.values()),
        f"{plan.n.inside} == {total(*stranded)}",
    )
    body = when(over, [{"cancel": timer} for timer in plan.draft.timers])
    about = "End the shifts and the failures when no work is left, and none can come."
    at = plan.network.tree.at
    plan.draft.procedure(plan.n.wind_down, at, about, [] if plan.fed_by_events else body)
    plan.draft.opening.append(call(plan.n.wind_down))


def _assemble(plan: Plan, initialize: list[Any], routines: dict[str, Table]) -> Table:
    tree, draft, rewriter = plan.network.tree, plan.draft, plan.rewriter
    parts: dict[str, Any] = {key: tree[key] for key in HEADING if key in tree}
    for section in DECLARATIONS:
        name_of = plan.entities.mirror if section == "distributions" else None
        parts[section] = Table(tree.at)
        for key, given in tree.section(section):
            parts[section].put(key, rewriter.tree(given, name_of))
    parts |= routines
    for key, given in tree.pairs():
        if key.text == "invariants" and isinstance(given, Items):
            # A broken one is then named as the modeller wrote it.
            given = node({claim: claim for claim in given.items}, given.at)
        if key.text in CONDITIONS:
            parts[key.text] = rewriter.tree(given)
        elif key.text not in (*ORDER, *NETWORK_KEYS) and not key.text.startswith("x-"):
            parts[key.text] = given
    parts["report"] = report(plan)

    own = node(initialize, tree.at)
    setup, opening = node(draft.setup, tree.at), node(draft.opening, tree.at)
    if plan.entities.read_by:
        bodies = [given["do"] for table in routines.values() for _, given in table.pairs()]
        sources = plan.network.sources.values()
        timing = [x for s in sources for x in (s.every, s.first, s.batch, s.initial) if x]
        others = [parts["state"], parts["report"], *timing]
        refuse_draws(plan, [action for body in (own, *bodies) for action in body.items], others)
        show_entity(plan, setup)
        for section in routines:
            for _, given in draft.sections[section].pairs():
                show_entity(plan, given["do"])
    parts["initialize"] = node([setup.items, own.items, opening.items], tree.at)
    for section, declarations in draft.sections.items():
        for key, given in declarations.pairs():
            parts[section].put(key, given)

    lowered = Table(tree.at)
    for name in dict.fromkeys([*(name for name in ORDER if name in parts), *parts]):
        lowered.put(tree.keys.get(name) or written(tree.at, name), parts[name])
    return lowered


def _require_attributes(plan: Plan, lowered: Table) -> None:
    for (name, given), procedure in plan.creators.items():
        routine, source = (lowered["procedures"].get(procedure), plan.network.sources[name])
        for key, _ in routine.section("args") if routine else []:
            if key.text not in given:
                who = (
                    "those sent to this station, or starting there,"
                    if source.implicit
                    else "its entities"
                )
                plan.diagnostics.error(
                    source.key.at,
                    f"{who} need the attribute '{key.text}' on their way, and have none",
                    f"give them one, or add a default: 'attributes: {{{key.text}: ...}}'",
                )
