"""What `station.member` stands for in the event form."""

from nextevent_compiler.lower.draft import Names
from nextevent_compiler.lower.places import Origin, Place, Reserve, Site
from nextevent_compiler.lower.trees import term, total

# These take a member of their own, such as mean.
STATISTICS = {
    *("wait", "served_wait", "abandoned_wait", "sojourn", "queue_length", "in_station"),
    *("in_service", "on_duty", "server_busy", "time_in_system"),
}
ARGUMENT = "{}"


def members(place: Place, view: Names | None = None) -> dict[str, str]:
    """With a view, the members of one class of entities."""
    if isinstance(place, Site):
        return _visits(place, view) | ({} if view else _servers(place))
    if isinstance(place, Reserve):
        return _duty(place) | {"size": place.capacity.now}
    assert isinstance(place, Origin)
    n = view or place.n
    return {
        "time_in_system": n.time_in_system,
        "created": f"{n.created}.count",
        "completed": f"{n.time_in_system}.count",
        "lost": f"{n.lost}.count",
        "throughput": f"{n.time_in_system}.count / elapsed",
        **({} if view else {"inside": n.inside}),
    }


def _visits(site: Site, view: Names | None) -> dict[str, str]:
    n, station = view or site.n, site.station
    rejected = f"{n.rejected}.count" if station.rejects else "0"
    abandoned = f"{n.abandoned_wait}.count" if station.patience else "0"
    served = f"{n.served if station.patience else n.sojourn}.count"
    served_wait = n.served_wait if station.patience else n.wait
    in_time = f"{served_wait}.share_at_most({ARGUMENT}) * {served_wait}.count"
    present = n.present if view else site.present
    is_a_sum = site.simple and not view
    return {
        "wait": n.wait,
        "served_wait": served_wait,
        "abandoned_wait": n.abandoned_wait,
        "sojourn": n.sojourn,
        "queue_length": n.queue_length,
        "in_station": n.in_station,
        "arrived": f"{n.arrived}.count",
        "served": served,
        "rejected": rejected,
        "balked": f"{n.balked}.count" if station.balks else "0",
        "abandoned": abandoned,
        "waited": f"{n.waited}.sum",
        "waiting": n.in_line if view else site.waiting,
        "present": present,
        "inside": present,
        "L": f"{n.queue_length}.mean + {n.in_service}.mean" if is_a_sum else f"{n.in_station}.mean",
        "Lq": f"{n.queue_length}.mean",
        "W": f"{n.sojourn}.mean",
        "Wq": f"{n.wait}.mean",
        "throughput": f"{served} / elapsed",
        "p_wait": f"{n.waited}.sum / {term(total(f'{n.waited}.count', rejected))}",
        "p_reject": f"{rejected} / {n.arrived}.count" if station.rejects else "0",
        "p_abandon": f"{abandoned} / {n.arrived}.count" if station.patience else "0",
        "service_level": f"({in_time} if {served_wait}.count > 0 else 0)"
        f" / {term(total(f'{n.wait}.count', rejected))}",
    }


def _share_of_duty(place: Site | Reserve, level: str, less: str = "") -> str:
    if not place.capacity.varies:
        return f"{level}.mean / {place.capacity.now}"
    time = f"({level}.sum - {less}.sum)" if less else f"{level}.sum"
    return f"{time} / {place.n.on_duty}.sum"


def _duty(place: Site | Reserve) -> dict[str, str]:
    n = place.n
    return {
        "in_service": n.in_service,
        "on_duty": n.on_duty,
        "busy": n.busy,
        "utilization": _share_of_duty(place, n.in_service, n.after_hours),
        "overtime": f"{n.after_hours}.sum" if place.capacity.varies else "0",
    }


def _servers(site: Site) -> dict[str, str]:
    n, fails = site.n, site.station.breakdowns
    return _duty(site) | {
        "servers": site.servers,
        "idle": f"max({site.idle}, 0)",
        "full": f"not ({site.has_room})" if site.has_room else "false",
        "server_busy": n.server_busy,
        "services": f"{n.services}.count",
        "interruptions": f"{n.interruptions}.count" if site.tracked else "0",
        "jockeyed": f"{n.jockeyed}.count" if site.station.jockeying else "0",
        "failures": f"{n.failures}.count" if fails else "0",
        "down_share": _share_of_duty(site, n.downtime) if fails else "0",
        "blocked_share": _share_of_duty(site, n.blocking) if site.blocked_by else "0",
    }
