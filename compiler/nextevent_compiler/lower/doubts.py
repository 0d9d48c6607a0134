"""Warnings about a network that is valid, but probably not what was meant."""

from collections import defaultdict

from nextevent_compiler.checks.scenarios import Values, in_each_scenario
from nextevent_compiler.diagnostics import Diagnostics, Position
from nextevent_compiler.ir.graphs import reached
from nextevent_compiler.ir.nodes import Model
from nextevent_compiler.lower.estimates import Estimates
from nextevent_compiler.lower.load import loses, overloads
from nextevent_compiler.lower.parts import EXIT, Network
from nextevent_compiler.lower.plan import Plan
from nextevent_compiler.lower.reading import written_actions
from nextevent_compiler.lower.trees import BLOCKS
from nextevent_compiler.spec.hints import did_you_mean
from nextevent_compiler.spec.nodes import Node, Scalar, Table


def warn_of_network(plan: Plan) -> None:
    network, warn = plan.network, plan.diagnostics.warning
    for name, sources in plan.topology.sources.items():
        if not sources:
            fix = "name it in the 'to' of a source or a station"
            warn(network.stations[name].key.at, f"no entity can reach station '{name}'", fix)
    for reserve in plan.reserves.values():
        if not reserve.dispatcher:
            warn(
                reserve.at,
                f"no station needs pool '{reserve.name}'",
                f"add 'needs: {reserve.name}'",
            )
    _unread_attributes(plan)
    network.endless = _endless(plan)


def _endless(plan: Plan) -> tuple[Position, str] | None:
    """The causes that only the network's shape shows."""
    network, topology = plan.network, plan.topology
    if "stop" in network.tree or any(map(_stops, written_actions(network))):
        return None
    for name, source in network.sources.items():
        if source.population and not (source.limit or source.until):
            return source.key.at, f"the members of '{name}' come back for ever"
    before: dict[str, list[str]] = defaultdict(list)
    for name, station in network.stations.items():
        for target in station.next_places():
            before[target.text].append(name)
    lossy = [name for name, s in network.stations.items() if loses(s, network)]
    with_way_out = reached([EXIT, *lossy], before)
    for name, station in network.stations.items():
        if topology.sources[name] and name not in with_way_out:
            return station.key.at, f"no route leads from '{name}' to exit"
    if plan.drains and plan.fed_by_events:
        return (network.tree.at, "shifts and failures go on, as an event may yet send an entity")
    return None


def _stops(action: Node) -> bool:
    if not isinstance(action, Table):
        return isinstance(action, Scalar) and action.text == "stop"
    inner = (step for block in BLOCKS for step in action.listed(block))
    return "stop" in action or any(map(_stops, inner))


def _unread_attributes(plan: Plan) -> None:
    read = {word for path in plan.paths for word in path}
    for name, attribute in plan.network.attributes.items():
        if name not in read and not plan.network.tree.flag("record_visits"):
            hint = did_you_mean(name, [other for other in plan.network.attributes if other in read])
            fix = hint if hint.startswith("did you mean") else ""
            plan.diagnostics.warning(attribute.key.at, f"nothing reads attribute '{name}'", fix)


def warn_of_overloads(network: Network, model: Model, diagnostics: Diagnostics) -> None:
    known = Estimates(network, quick=True)
    fix = "its line grows without end, so results depend on the length of the run"

    def check(values: Values, findings: Diagnostics) -> None:
        for found in overloads(network, known.under(values)):
            findings.warning(found.at, str(found), fix)

    in_each_scenario(model, diagnostics, check)
