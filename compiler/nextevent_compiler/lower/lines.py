"""A line for each server: choosing the shortest, and moving between them."""

from nextevent_compiler.lower.places import Site
from nextevent_compiler.lower.servers import is_down, merit
from nextevent_compiler.lower.trees import Actions, all_of, assign, call, let, loop, observe, when
from nextevent_compiler.lower.waiting import join


def _load(site: Site, server: str) -> str:
    """Those in a line, and one more if its server is not free."""
    taken, down = f"{site.n.taken}[{server}]", is_down(site, server)
    return f"len({site.line(server)}) + " + (f"({taken} or {down})" if down else taken)


def write_line_choice(site: Site) -> None:
    n, v, draft = site.n, site.v, site.draft
    draft.state(site.at, {n.shortest: 0})
    # While no one is on duty, any line will do.
    choices = site.servers if site.servers == site.server_count else f"max({site.servers}, 1)"
    if site.capacity.varies:
        choices = f"{site.servers} if {site.servers} > 0 else {site.server_count}"
    shorter, score = f"{v.load} < {v.least}", merit(site, v.server)
    if score:
        shorter += f" or ({v.load} == {v.least} and {v.merit} > {v.best})"
    best = [assign(n.shortest, v.server), let(v.least, v.load), let(v.best, v.merit)]
    each = [let(v.load, _load(site, v.server)), let(v.merit, score or 0), when(shorter, best)]
    body = [let(v.least, "inf"), let(v.best, "-inf"), loop(v.server, choices, each)]
    draft.procedure(
        n.choose_line, site.place("lines"), f"Find the shortest line of {site.name}.", body
    )


def rebalance(site: Site) -> Actions:
    """The nearest line that is two longer than the shortest gives its last; a closed one, all."""
    station, n, v, varies = site.station, site.n, site.v, site.capacity.varies
    if not (station.own_lines and (station.jockeying or varies)):
        return []
    reasons = [f"{v.other} >= {site.servers}"] * varies
    if station.jockeying:
        reasons.append(f"{_load(site, v.other)} > {_load(site, n.shortest)} + 1")
    gives = all_of(
        f"len({site.line(v.other)}) > 0",
        " or ".join(reasons),
        f"{v.donor} < 0 or abs({v.other} - {n.shortest}) < abs({v.donor} - {n.shortest})",
    )
    is_open = f"{v.donor} < {site.servers}" if varies else ""
    last = f"len({site.line(v.donor)}) - 1"
    position = f"{last} if {is_open} else 0" if varies else last
    step = [
        call(n.choose_line),
        let(v.donor, -1),
        loop(v.other, site.real_servers, when(gives, [let(v.donor, v.other)])),
        when(f"{v.donor} < 0", ["break"]),
        {"remove": site.line(v.donor), "position": position, "as": v.mover},
        join(site, v.mover, n.shortest),
        when(is_open, [observe(n.jockeyed)]),
    ]
    anyone = all_of(f"{site.queued} > 0", varies and f"{site.servers} > 0")
    about = f"Move entities to shorter lines at {site.name}."
    site.draft.procedure(n.rebalance, site.place("lines"), about, [{"while": anyone, "do": step}])
    return [call(n.rebalance)]
