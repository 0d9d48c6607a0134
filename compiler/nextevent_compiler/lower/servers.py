"""Taking and freeing servers; and, where they are numbered, choosing among them."""

from nextevent_compiler.lower.places import Site
from nextevent_compiler.lower.plan import Plan
from nextevent_compiler.lower.trees import (
    Actions,
    Text,
    add,
    assign,
    first_of,
    let,
    loop,
    require,
    subtract,
    when,
)
from nextevent_compiler.spec.nodes import Scalar


def _wears(site: Site) -> bool:
    breakdowns = site.station.breakdowns
    return bool(breakdowns and breakdowns.clock == "busy")


def engage(site: Site) -> Actions:
    """A server starts to work. While it does, its uptime is kept as the time of its failure."""
    n, v = site.n, site.v
    life = f"{n.life}[{v.server}]"
    failure = {"schedule": n.failure, "after": life, "with": {v.server: v.server}}
    wear = _wears(site) and [failure | {"as": f"{n.fuse}[{v.server}]"}, add(life, "now")]
    return [add(n.busy), site.flag("working", True), wear]


def halt(site: Site) -> Actions:
    n, v = site.n, site.v
    life = f"{n.life}[{v.server}]"
    wear = _wears(site) and [
        {"cancel": f"{n.fuse}[{v.server}]"},
        assign(life, f"max({life} - now, 0)"),
    ]
    return [subtract(n.busy), site.flag("working", False), wear]


def server_arrays(site: Site, **initial: str) -> None:
    arrays = {
        site.n[part]: {"size": site.server_count, "initial": v} for part, v in initial.items()
    }
    site.draft.state(site.at, arrays)


def is_down(site: Site, server: str) -> str:
    return f"{site.n.down}[{server}]" if site.station.breakdowns else ""


def merit(site: Site, server: str) -> str:
    """Among idle servers, or lines that are equally short, the highest wins; then the first."""
    station = site.station
    if station.server_choice == "random":
        return site.draft.chance(site.place("server_choice"), site.n.server_choice)
    is_fastest = station.speeds and station.server_choice == "fastest"
    return f"{site.n.speed}[{server}]" if is_fastest else ""


def write_numbered_servers(plan: Plan, site: Site) -> None:
    station, n, v, draft = site.station, site.n, site.v, plan.draft
    if site.capacity.may_be_unlimited or _is_infinite(plan, station.max_servers):
        plan.diagnostics.error(
            site.place("servers"),
            f"the servers of '{site.name}' are told apart, so there cannot be infinitely many",
            "give a number; speeds, breakdowns, lines of their own and entity.server need one",
        )
    server_arrays(site, taken="false", working="false", held="false")
    draft.state(site.at, {n.idle: 0, n.next: -1, n.late: 0, n.broken: 0, n.halted: 0})
    split = {"index": v.server, "size": site.server_count}
    draft.average(site.at, n.server_busy, {"of": f"{n.working}[{v.server}]", "split": split})
    if speeds := station.speeds:
        draft.state(speeds.at, {n.speed: {"type": "float", "initial": speeds}})
        claim = f"each speed of {site.name} is above 0"
        draft.setup.append(require(speeds.at, f"min({n.speed}) > 0", claim))
    draft.procedure(
        n.survey, site.at, f"Count the servers of {site.name}, and pick the next.", _survey(site)
    )


def _is_infinite(plan: Plan, value: Scalar | None) -> bool:
    return bool(plan.estimates.value(value) == float("inf"))


def _survey(site: Site) -> Actions:
    n, v = site.n, site.v
    server, score = v.server, merit(site, v.server)
    pick: Actions = when(f"{v.next} < 0", [let(v.next, server)])
    if score:
        better = [let(v.next, server), let(v.best, v.merit)]
        pick = [let(v.merit, score), when(f"{v.merit} > {v.best}", better)]
    if site.station.own_lines:
        pick = when(site.has_work(), pick)
    cases: list[tuple[Text, Actions]] = []
    if site.capacity.varies:
        cases.append(
            (f"{server} >= {site.servers}", [let(v.late, f"{v.late} + {n.working}[{server}]")])
        )
    if down := is_down(site, server):
        cases.append((down, [let(v.broken, f"{v.broken} + 1")]))
    cases.append((f"not {n.taken}[{server}]", [let(v.idle, f"{v.idle} + 1"), pick]))
    if site.blocked_by:
        cases.append((f"{n.held}[{server}]", [let(v.halted, f"{v.halted} + 1")]))
    counts = "idle", "late", "broken", "halted"
    return [
        [let(v[count], 0) for count in counts],
        let(v.next, -1),
        let(v.best, "-inf"),
        loop(server, site.real_servers, first_of(cases)),
        [assign(n[count], v[count]) for count in (*counts, "next")],
    ]
