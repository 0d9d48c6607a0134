"""The measures of a network: the usual ones, and those that it asks for."""

import re
from collections.abc import Iterator

from nextevent_compiler.lower.parts import EXIT, Requests, Route, targets
from nextevent_compiler.lower.places import Origin, Place, Reserve, Site
from nextevent_compiler.lower.plan import Plan
from nextevent_compiler.lower.trees import paths, scalars, written
from nextevent_compiler.spec.nodes import Scalar, Table
from nextevent_runtime.program.results import STILL_INSIDE

VISITS = "L", "Lq", "W", "Wq"
SHARES = "throughput", "p_wait", "p_reject", "p_abandon", "inside"


def report(plan: Plan) -> Table:
    tree = plan.network.tree
    table = Table(tree.keys.get("report", tree).at)
    for key, value in tree.section("report"):
        table.put(key, plan.text(value))
    usual = not table.keys
    texts: list[Scalar] = []
    for place in (*plan.sites.values(), *plan.reserves.values(), *plan.origins.values()):
        texts += [written(place.at, text) for text in _measures(plan, place, usual)]
    for text in [*texts, *(_own_statistics(tree) if usual else [])]:
        if text.text not in table:
            table.put(text, plan.text(text))
    if not usual and plan.sites and not _shows_those_inside(tree):
        table.put(written(table.at, STILL_INSIDE), written(table.at, plan.n.inside))
    return table


def _shows_those_inside(tree: Table) -> bool:
    read = {path[-1] for value in scalars(tree["report"]) for path in paths(value.text)}
    return STILL_INSIDE in tree["report"] or bool(read & {"inside", "present"})


def _measures(plan: Plan, place: Place, usual: bool) -> Iterator[str]:
    requests = Requests()
    if isinstance(place, Site):
        requests, whole = place.station.requests, _station(place)
        by_class = [*VISITS, *SHARES]
        asked = [f"wait.quantile({p.text})" for p in requests.quantiles]
        asked += [f"service_level({wait.text})" for wait in requests.service_levels]
    elif isinstance(place, Origin):
        requests = place.source.requests
        visited = [s for s in plan.sites.values() if place.name in plan.topology.sources[s.name]]
        loses = any(site.station.rejects or site.station.patience for site in visited)
        routes = [place.source.to, *(site.station.to for site in visited)]
        timed = ["time_in_system.mean"] * any(map(_has_exit, routes))
        by_class = [*timed, "created", "completed", *["lost"] * loses]
        whole = [*by_class, "inside"]
        asked = [f"time_in_system.quantile({p.text})" for p in requests.quantiles]
    else:
        assert isinstance(place, Reserve)
        whole, by_class, asked = _duty(place), [], []
    extra = ["server_busy[:].mean"] * requests.servers
    if (levels := requests.levels) is not None:
        extra += [f"in_station.share_at({level})" for level in range(levels + 1)]
        extra.append(f"in_station.share_above({levels})")
    yield from (f"{place.name}.{member}" for member in [*whole * usual, *asked, *extra])
    for view in place.views:
        yield from (f"{place.name}[{view}].{member}" for member in [*by_class, *asked])


def _has_exit(route: Route) -> bool:
    return any(target.text == EXIT for target in targets(route))


def _duty(place: Site | Reserve) -> list[str]:
    capacity = place.capacity
    busy = "in_service.mean" if capacity.may_be_unlimited else "utilization"
    return [busy, *["overtime"] * capacity.varies]


def _station(site: Site) -> list[str]:
    return [
        *VISITS,
        *_duty(site),
        *["blocked_share"] * bool(site.blocked_by and not site.capacity.may_be_unlimited),
        *["down_share"] * bool(site.station.breakdowns),
        *SHARES,
    ]


def _own_statistics(tree: Table) -> Iterator[Scalar]:
    """What the spec's own statistics would report if there were no network."""
    for key, given in tree.section("statistics"):
        is_tally = isinstance(given, Scalar) or "tally" in given
        options = None if isinstance(given, Scalar) else next(iter(given.values.values()))
        level = options.get("of") if isinstance(options, Table) else options
        members = [f"share_at({label.text})" for label in _named_states(tree, level)]
        is_split = isinstance(options, Table) and "split" in options
        for owner in (key.text, *[f"{key.text}[:]"] * is_split):
            for member in members or ["mean", "sd", "min", "max", *["count"] * is_tally]:
                yield written(key.at, f"{owner}.{member}")


def _named_states(tree: Table, level: object) -> list[Scalar]:
    """Of the state variable that a time average follows, if it is one."""
    variable = isinstance(level, Scalar) and re.fullmatch(r"(\w+)(\[[^=]*\])?", level.text)
    declared = variable and (tree.get("state") or {}).get(variable[1])
    return declared.listed("one_of") if isinstance(declared, Table) else []
