"""Finds the model with a formula that a network is, or the assumption that it breaks."""

from collections.abc import Mapping
from math import inf

from nextevent_compiler.explain.queueing.keys import require_formula_keys
from nextevent_compiler.explain.queueing.parts import (
    fixed_count,
    fixed_shares,
    gaps_of,
    station_of,
)
from nextevent_compiler.explain.queueing.system import (
    UNFAIR,
    ClosedSystem,
    Inflow,
    NoLongRun,
    NotQueueingModel,
    QueueingStation,
    QueueingSystem,
    Timing,
)
from nextevent_compiler.ir.graphs import reached, reversed_graph
from nextevent_compiler.lower.estimates import Estimates
from nextevent_compiler.lower.network import Network, Source
from nextevent_compiler.lower.traffic import arrival_rates

Routing = Mapping[str, Mapping[str, float]]


def network_of(network: Network | None) -> Network:
    if network is None:
        raise NotQueueingModel(
            "theory reads a spec's sources and stations, and this model has none; write it as "
            "a network, or name its queue, as in 'nextevent theory M/M/1'"
        )
    return network


def recognise(network: Network, known: Estimates) -> QueueingSystem | ClosedSystem:
    """Raises NotQueueingModel. When the sources close and when the run stops are left out."""
    require_formula_keys(network)
    gaps = {name: gaps_of(source, known) for name, source in network.sources.items()}
    inflows = {
        name: Inflow(gap.rate, fixed_shares(network.sources[name].to, known, f"source {name}"))
        for name, gap in gaps.items()
        if gap.rate
    }
    onward = {
        name: fixed_shares(station.to, known, f"station {name}")
        for name, station in network.stations.items()
    }
    starting = [source.name for source in network.sources.values() if source.initial]
    if starting and not inflows:
        return _circulating(network, known, onward)
    if len(network.sources) == len(inflows) == 1:
        ((name, inflow),) = inflows.items()
        if network.sources[name].population and (any(onward.values()) or len(inflow.shares) > 1):
            return _returning(network, known, onward, name, inflow)
    if starting:
        raise NotQueueingModel(f"source {starting[0]} has 'initial', which no formula allows for")
    outside = {
        name: sum(inflow.rate * inflow.shares.get(name, 0.0) for inflow in inflows.values())
        for name in network.stations
    }
    if not any(outside.values()):
        raise NotQueueingModel("nobody arrives at any station")
    stations = {name: station_of(station, known) for name, station in network.stations.items()}
    for name in inflows:
        source = network.sources[name]
        if source.population or not gaps[name].is_exponential:
            target = _own_station(name, inflows, any(onward.values()), bool(source.population))
            stations[target] = _fed_by(stations[target], source, gaps[name], known)
    if any(onward.values()):
        _require_product_form(stations)
    flows = arrival_rates(outside, onward)
    if trapped := [name for name, flow in flows.items() if flow == inf]:
        names = ", ".join(trapped)
        raise NoLongRun(f"the network is unstable: no route leads out from {names}")
    visited = {
        name: stations[name]._replace(arrival_rate=flow) for name, flow in flows.items() if flow
    }
    return QueueingSystem(visited, inflows, onward if any(onward.values()) else {})


def _circulating(network: Network, known: Estimates, onward: Routing) -> ClosedSystem:
    """Those who are there at the start go round for ever."""
    customers = 0
    entries: list[str] = []
    for name, source in network.sources.items():
        if count := fixed_count(source.initial, known, f"the 'initial' of {name}", 0):
            shares = fixed_shares(source.to, known, f"source {name}")
            if sum(shares.values()) < 1 - 1e-9 or source.limit:
                raise NotQueueingModel(f"not all of the 'initial' of {name} enter the network")
            customers, entries = customers + count, [*entries, *shares]
    visited = reached(entries, onward)
    if not visited or any(sum(onward[name].values()) < 1 - 1e-9 for name in visited):
        raise NotQueueingModel("nobody arrives at any station in the long run")
    first, preceding = entries[0], reversed_graph(onward)
    if visited != reached([first], onward) or visited - reached([first], preceding):
        raise NotQueueingModel("not every station of the closed network leads to every other")
    # The visits to each station between two to the first.
    leaving = {name: onward[first].get(name, 0.0) for name in onward}
    visits = arrival_rates(leaving, {**onward, first: {}})
    stations = _visited(network, known, visits)
    if not any(station.service.is_exponential for station in stations.values()):
        raise NotQueueingModel("no station of the closed network has exponential service times")
    return ClosedSystem(stations, customers)


def _returning(
    network: Network, known: Estimates, onward: Routing, name: str, inflow: Inflow
) -> ClosedSystem:
    """The members of a population are in the network or away, as if at one more station."""
    source = network.sources[name]
    customers = fixed_count(source.population, known, f"the population of {name}", 1)
    if customers is None or not gaps_of(source, known).is_exponential:
        raise NotQueueingModel(
            f"the population of {name} must be finite, with exponential times away"
        )
    visits = arrival_rates({key: inflow.shares.get(key, 0.0) for key in onward}, onward)
    if inf in visits.values() or not any(visits.values()):
        raise NotQueueingModel(f"the members of {name} do not keep coming and going")
    return ClosedSystem(_visited(network, known, visits), customers, name, inflow)


def _visited(
    network: Network, known: Estimates, visits: Mapping[str, float]
) -> dict[str, QueueingStation]:
    stations = {
        name: station_of(network.stations[name], known)._replace(arrival_rate=count)
        for name, count in visits.items()
        if count
    }
    _require_product_form(stations)
    for name in stations:
        # In a line that never empties, such an order leaves some entities there for ever.
        if len(stations) == 1 and network.stations[name].discipline in UNFAIR:
            raise NotQueueingModel(f"station {name} is alone in its loop, and not FIFO")
    return stations


def _own_station(
    name: str, inflows: Mapping[str, Inflow], has_routes: bool, is_finite: bool
) -> str:
    """Only Poisson arrivals keep their kind when they are merged, split or passed on."""
    shares = inflows[name].shares
    others = {target for key, inflow in inflows.items() if key != name for target in inflow.shares}
    if has_routes or [*shares.values()] != [1.0] or others & set(shares):
        kind = "has a finite population" if is_finite else "has gaps that are not exponential"
        raise NotQueueingModel(
            f"source {name} {kind}, so it must feed one station of its own, which all then leave"
        )
    return next(iter(shares))


def _fed_by(
    queue: QueueingStation, source: Source, gaps: Timing, known: Estimates
) -> QueueingStation:
    population = fixed_count(source.population, known, f"the population of {source.name}", 1)
    if source.population and (population is None or not gaps.is_exponential):
        raise NotQueueingModel(
            f"the population of {source.name} must be finite, with exponential times away"
        )
    return queue._replace(arrivals=gaps, population=population)


def _require_product_form(stations: Mapping[str, QueueingStation]) -> None:
    for name, queue in stations.items():
        is_sensitive = not (queue.service.is_exponential or queue.servers is None or queue.shared)
        for is_broken, fault in (
            (is_sensitive, "service times that are not exponential"),
            (queue.capacity, "a limited waiting room"),
            (queue.abandonment_rate, "abandonment"),
        ):
            if is_broken:
                raise NotQueueingModel(
                    f"station {name} has {fault}, so the stations that pass entities on are "
                    "no Jackson network"
                )
