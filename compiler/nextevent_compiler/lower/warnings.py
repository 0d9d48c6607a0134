"""Warnings about a network that is valid, but probably not what was meant."""

from collections import defaultdict
from math import inf
from typing import TYPE_CHECKING

from nextevent_compiler.checks.scenarios import Values, in_each_scenario
from nextevent_compiler.diagnostics import Diagnostics, Position
from nextevent_compiler.ir.graphs import reached
from nextevent_compiler.lower.decimal_ties import warn_of_decimal_ties
from nextevent_compiler.lower.estimates import Estimates
from nextevent_compiler.lower.load import loses, overloads
from nextevent_compiler.lower.lowered_network import LoweredNetwork
from nextevent_compiler.lower.network import EXIT, Network, Process
from nextevent_compiler.lower.reading import written_actions
from nextevent_compiler.spec.hints import did_you_mean
from nextevent_compiler.spec.nodes import Node, Scalar, Table
from nextevent_compiler.spec.traversal import BLOCKS, branches, words

if TYPE_CHECKING:
    from nextevent_compiler.lower.lowering import Lowering


def warn_of_network(lowering: "Lowering", diagnostics: Diagnostics) -> None:
    """Also marks a model that cannot stop, so that its runs are bounded."""
    network, context = lowering.network, lowering.context
    model = context.builder.model
    _warn_of_unused_parts(lowering.places, diagnostics)
    if not model.endless and (found := _endless(lowering)):
        model.endless, (at, cause) = True, found
        fix = "add stop: {at: time} or stop: {when: condition}"
        diagnostics.warning(at, f"the model cannot stop: {cause}", fix)
    defaults = Estimates(network, quick=True)
    _warn_of_idle_preemption(network, defaults, diagnostics)
    _warn_of_idle_keys(network, defaults, diagnostics)

    def check_loads(values: Values, findings: Diagnostics) -> None:
        fix = "its line grows without end, so results depend on the length of the run"
        for overload in overloads(network, defaults.under(values)):
            findings.warning(overload.at, str(overload), fix)

    def check_ties(values: Values, findings: Diagnostics) -> None:
        warn_of_decimal_ties(network, defaults.under(values), findings)

    in_each_scenario(model, diagnostics, check_loads)
    if not model.time_resolution:
        in_each_scenario(model, diagnostics, check_ties)


def _warn_of_unused_parts(places: LoweredNetwork, diagnostics: Diagnostics) -> None:
    context, network, warn = places.context, places.context.network, diagnostics.warning
    for name, sources in context.topology.sources.items():
        if not sources:
            fix = "name it in the 'to' of a source or a station"
            kind = "station" if name in network.stations else "process"
            warn(network.destinations[name].key.at, f"no entity can reach {kind} '{name}'", fix)
    for name, pool in places.pools.items():
        if not (pool.workers or pool.pool.is_seized):
            message, fix = f"no station needs pool '{name}'", f"add 'needs: {name}'"
            if network.processes:
                message, fix = f"nothing claims pool '{name}'", f"add 'use: {name}' to a process"
            warn(pool.at, message, fix)
    for name, stock in places.stocks.items():
        if not (stock.stock.is_set or any(line.steps for line in stock.lines.values())):
            warn(stock.at, f"nothing changes stock '{name}'", f"add 'take: {name}' to a process")
    read = {word for path in context.mentions for word in path}
    claims = [station.needs for station in network.stations.values()]
    claims += [needs for process in network.processes.values() for needs in process.claims.values()]
    read |= {word for needs in claims for units in needs.units for word in words(units.target.text)}
    for name, attribute in network.attributes.items():
        if name not in read and not network.tree.flag("record_visits"):
            hint = did_you_mean(name, [other for other in network.attributes if other in read])
            fix = hint if hint.startswith("did you mean") else ""
            warn(attribute.key.at, f"nothing reads attribute '{name}'", fix)


def _endless(lowering: "Lowering") -> tuple[Position, str] | None:
    """The causes that only the network's shape shows."""
    network, context = lowering.network, lowering.context
    if "stop" in network.tree or any(map(_stops, written_actions(network))):
        return None
    for name, source in network.sources.items():
        if source.population and not (source.limit or source.until):
            return source.key.at, f"the members of '{name}' come back for ever"
        if lowering.places.sources[name].never_rests and not (source.limit or source.until):
            return source.key.at, "arrivals go on for ever"
    before: dict[str, list[str]] = defaultdict(list)
    for name, place in network.destinations.items():
        for target in place.next_places():
            before[target.text].append(name)
    lossy = [name for name, s in network.stations.items() if loses(s, network)]
    lossy += [name for name, process in lowering.places.processes.items() if process.loses]
    with_way_out = reached([EXIT, *lossy], before)
    for name, station in network.stations.items():
        if context.topology.sources[name] and name not in with_way_out:
            return station.key.at, f"no route leads from '{name}' to exit"
    for name, process in lowering.places.processes.items():
        repeats = name not in with_way_out or not (process.completes or process.loses)
        is_alone = set(context.topology.following[name]) <= {name}
        if (
            context.topology.sources[name]
            and repeats
            and is_alone
            and _never_rests(process.process)
        ):
            return process.at, f"process '{name}' goes on for ever"
    if context.drains and lowering.is_fed_by_events:
        return network.tree.at, "shifts and failures go on, as an event may yet send an entity"
    return None


def _never_rests(process: Process) -> bool:
    """A worker that waits for stock, a condition or units that are kept can come to rest."""
    verbs = {verb for step in process.steps for verb in step.keys}
    times = (step.text(key) for step in process.steps for key in ("delay", "time"))
    may_wait_for_good = verbs & {"take", "put", "wait_until", "seize"}
    return not (may_wait_for_good or any("inf" in words(time) for time in times))


def _stops(action: Node) -> bool:
    if not isinstance(action, Table):
        return isinstance(action, Scalar) and action.text == "stop"
    blocks = [*map(action.listed, BLOCKS), *branches(action)]
    inner = (step for block in blocks for step in block)
    return "stop" in action or any(map(_stops, inner))


def _warn_of_idle_preemption(network: Network, known: Estimates, diagnostics: Diagnostics) -> None:
    for station in (station for station in network.stations.values() if station.preempt):
        if known.value(station.waiting_room) == 0 and not station.displaces:
            cause = "a full station turns away any priority, and this one has no waiting room"
            fix = "give it a 'waiting_room' above 0"
        elif known.value(station.order_by) is not None:
            cause, fix = "all entities have the same order_by", "order them by an attribute"
        elif known.value(station.servers) == inf and not (station.needs or station.resized):
            cause, fix = "a server is always free", "limit its 'servers'"
        else:
            continue
        message = f"no entity ever preempts another at '{station.name}': {cause}"
        diagnostics.warning(station.position("preempt"), message, f"{fix}, or remove 'preempt'")


def _warn_of_idle_keys(network: Network, known: Estimates, diagnostics: Diagnostics) -> None:
    """A min or a room that is a parameter may be meant to vary, and gets no warning."""
    for name, station in network.stations.items():
        batch, room, order = station.batch, station.waiting_room, station.order_by
        if batch and batch.timeout and batch.least.value == 1:
            message = f"no batch ever times out at '{name}': one entity is enough to start"
            diagnostics.warning(batch.timeout.at, message, "raise 'min', or remove 'timeout'")
        if not station.displaces:
            continue
        if room and room.value == 0 and not batch:
            cause, fix = "it has no waiting room", "give it a 'waiting_room' above 0"
        elif known.value(order) is not None:
            cause, fix = "all entities have the same order_by", "remove it, to drop the oldest"
        else:
            continue
        message = f"no entity is ever displaced at '{name}': {cause}"
        diagnostics.warning(station.position("when_full"), message, fix)
