"""Warnings about a network that is valid, but probably not what was meant."""

from nextevent.network.load import pool_loads, station_loads
from nextevent.network.plan import Plan
from nextevent.network.trees import each_action
from nextevent.spec.hints import did_you_mean

FULL = 1 - 1e-9


def warn_of_network(plan: Plan) -> None:
    network, warn = plan.network, plan.diagnostics.warning
    for name, sources in plan.topology.sources.items():
        if not sources:
            fix = "name it in the 'to' of a source or a station"
            warn(
                network.stations[name].key.at,
                f"no entity can reach station '{name}'",
                fix,
            )
    for reserve in plan.reserves.values():
        if not reserve.dispatcher:
            warn(
                reserve.at,
                f"no station needs pool '{reserve.name}'",
                f"add 'needs: {reserve.name}'",
            )
    _unread_attributes(plan)
    _overloads(plan)
    events = [
        action
        for _, event in network.tree.section("events")
        for action in event.listed("do")
    ]
    stops = "stop" in network.tree or any(
        "stop" in action for action in each_action(events)
    )
    if plan.drains and plan.fed_by_events and not stops:
        message = "shifts and failures go on for ever in a network that events send entities to"
        warn(network.tree.at, message, "add a 'stop'")


def _unread_attributes(plan: Plan) -> None:
    read = {word for path in plan.paths for word in path}
    for name, attribute in plan.network.attributes.items():
        if name not in read and not plan.network.tree.flag("record_visits"):
            hint = did_you_mean(
                name, [other for other in plan.network.attributes if other in read]
            )
            fix = hint if hint.startswith("did you mean") else ""
            plan.diagnostics.warning(
                attribute.key.at, f"nothing reads attribute '{name}'", fix
            )


def _overloads(plan: Plan) -> None:
    """A source that closes may overload a station for a while, and on purpose."""
    network, warn = plan.network, plan.diagnostics.warning
    closing = {name for name, s in network.sources.items() if s.limit or s.until}
    loads = {
        name: load._replace(
            thinned=load.thinned or bool(closing & {*plan.topology.sources[name]})
        )
        for name, load in station_loads(network, plan.estimates).items()
    }
    fix = "its line grows without end, so results depend on the length of the run"
    for name, (_, load, thinned) in loads.items():
        station = network.stations[name]
        bounded = station.rejects or station.patience
        if load is not None and load >= FULL and not (thinned or bounded):
            message = (
                f"station '{name}' is offered {load:.3g} times the work that it can do"
            )
            message = (
                message if load < float("inf") else f"station '{name}' has no server"
            )
            warn(station.key.at, f"{message}, at the default parameters", fix)
    for name, load in pool_loads(network, loads, plan.estimates).items():
        if load >= FULL:
            message = (
                f"pool '{name}' is offered {load:.3g} times the work that it can do"
            )
            warn(
                network.pools[name].key.at, f"{message}, at the default parameters", fix
            )
