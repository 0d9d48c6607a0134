"""Finds the queueing model that a network is, or the assumption that it breaks.

Keys are checked against lists of what is allowed, so a new feature is refused until it is listed.
"""

from collections.abc import Collection, Mapping
from math import inf, isclose

from nextevent_compiler.checks.moments import Implied
from nextevent_compiler.explain.queueing.system import (
    NEVER,
    Inflow,
    NotQueueingModel,
    QueueingStation,
    QueueingSystem,
    Timing,
)
from nextevent_compiler.ir.constants import value_or_none
from nextevent_compiler.ir.nodes import Draw, Expr, Operation
from nextevent_compiler.lower.estimates import Estimates
from nextevent_compiler.lower.network import EXIT, Goto, Network, Route, Shares, Source, Station
from nextevent_compiler.lower.traffic import arrival_rates, route_shares
from nextevent_compiler.spec.nodes import Scalar, Table

_SPEC_KEYS = {
    *("nextevent", "name", "description", "time_unit", "parameters", "distributions"),
    *("attributes", "sources", "stations", "state", "statistics", "invariants"),
    *("warmup", "stop", "regeneration", "report", "record_visits", "scenarios"),
}
_SOURCE_KEYS = {
    *("description", "every", "population", "attributes", "limit", "until", "to", "report")
}
_STATION_KEYS = {
    *("description", "servers", "service", "waiting_room", "patience", "discipline"),
    *("to", "report"),
}
# Every draw of these is independent of the others, and of the clock.
_FAMILIES = {
    *("constant", "uniform", "uniform_int", "exponential", "erlang", "gamma", "weibull"),
    *("normal", "lognormal", "triangular", "beta", "chi_square", "bernoulli", "binomial"),
    *("geometric", "poisson", "discrete", "empirical", "mixture"),
}


def network_of(network: Network | None) -> Network:
    if network is None:
        raise NotQueueingModel(
            "theory reads a spec's sources and stations, and this model has none; write it as "
            "a network, or name its queue, as in 'nextevent theory M/M/1'"
        )
    return network


def recognise(network: Network, known: Estimates) -> QueueingSystem:
    """Raises NotQueueingModel. When the sources close and when the run stops are left out."""
    _allow(network.tree, _SPEC_KEYS, "the spec")
    for source in network.sources.values():
        if not source.implicit:
            _allow(source.written, _SOURCE_KEYS, f"source {source.name}")
    for station in network.stations.values():
        harmless = [
            key
            for key, is_used in (("when_full", station.blocks), ("lines", station.own_lines))
            if not is_used
        ]
        _allow(station.written, {*_STATION_KEYS, *harmless}, f"station {station.name}")

    gaps = {
        name: _timing(source.every, known, f"the gaps of source {name}")
        for name, source in network.sources.items()
    }
    inflows = {
        name: Inflow(gap.rate, _shares(network.sources[name].to, known, f"source {name}"))
        for name, gap in gaps.items()
        if gap.rate
    }
    onward = {
        name: _shares(station.to, known, f"station {name}")
        for name, station in network.stations.items()
    }
    outside = {
        name: sum(inflow.rate * inflow.shares.get(name, 0.0) for inflow in inflows.values())
        for name in network.stations
    }
    if not any(outside.values()):
        raise NotQueueingModel("nobody arrives at any station")
    stations = {name: _station(station, known) for name, station in network.stations.items()}
    for name in inflows:
        source = network.sources[name]
        if source.population or not gaps[name].is_exponential:
            target = _own_station(name, inflows, any(onward.values()), bool(source.population))
            stations[target] = _fed_by(stations[target], source, gaps[name], known)
    if any(onward.values()):
        _require_jackson(stations)
    flows = arrival_rates(outside, onward)
    if trapped := [name for name, flow in flows.items() if flow == inf]:
        names = ", ".join(trapped)
        raise NotQueueingModel(f"the network is unstable: no route leads out from {names}")
    visited = {
        name: stations[name]._replace(arrival_rate=flow) for name, flow in flows.items() if flow
    }
    return QueueingSystem(visited, inflows, onward if any(onward.values()) else {})


def _allow(written: Table, allowed: Collection[str], owner: str) -> None:
    for key in written.values:
        if key not in allowed and not key.startswith("x-") and written.get(key) is not None:
            word = written.text(key) if isinstance(written[key], Scalar) else ""
            feature = f"{key}: {word}" if word.isidentifier() else key
            raise NotQueueingModel(f"{owner} has '{feature}', which no formula allows for")


def _fixed(scalar: Scalar, known: Estimates, subject: str) -> float:
    if (value := known.value(scalar)) is None:
        raise NotQueueingModel(f"{subject} must stay the same through a run")
    return float(value)


def _count(scalar: Scalar | None, known: Estimates, subject: str, least: int) -> int | None:
    if scalar is None or (count := _fixed(scalar, known, subject)) == inf:
        return None
    if not (least <= count < 1e14 and count.is_integer()):
        raise NotQueueingModel(f"{subject} must be a whole number from {least}, not {count:g}")
    return int(count)


def _timing(scalar: Scalar | None, known: Estimates, subject: str) -> Timing:
    if scalar is None:
        raise NotQueueingModel(f"{subject} are not given")
    value = known.expression(scalar)
    _require_independent(value, subject)
    if (found := known.moments(scalar)) is None:
        raise NotQueueingModel(f"{subject} depend on the entity, the state or the clock")
    phases = _phases(value, known)
    if found.mean == inf and (phases or not found.sd):
        return NEVER
    if not (1e-100 < found.mean < 1e100 and found.sd < inf):
        raise NotQueueingModel(f"{subject} must have a finite mean above 0, not {found.mean:g}")
    return Timing(1 / found.mean, phases, found.sd / found.mean)


def _require_independent(value: Expr, subject: str) -> None:
    for node in value.walk():
        if isinstance(node, Draw):
            if (family := node.distribution.family) not in _FAMILIES:
                raise NotQueueingModel(
                    f"{subject} come from a {family}, not independently from one distribution"
                )
            for inner in node.distribution.expressions():
                _require_independent(inner, subject)


def _phases(value: Expr, known: Estimates) -> int:
    """1 for an exponential time, k for an Erlang one, and 0 for any other."""
    match value:
        case Draw(distribution=drawn) if drawn.limits is None:
            if drawn.family == "exponential":
                return 1
            found = Implied(known.values).of(drawn)
            if drawn.family in ("erlang", "gamma") and found and found.sd:
                shape = (found.mean / found.sd) ** 2
                return round(shape) if isclose(shape, round(shape), rel_tol=1e-12) else 0
        case Operation(name="*" | "/", operands=[first, second]):
            if value_or_none(second, known.values) is not None:
                return _phases(first, known)
            if value.name == "*" and value_or_none(first, known.values) is not None:
                return _phases(second, known)
    return 0


def _shares(route: Route, known: Estimates, owner: str) -> dict[str, float]:
    """By station, without those who leave."""
    subject = f"the shares in the route of {owner}"
    is_by_chance = isinstance(route, Goto | Shares)
    if not (is_by_chance and (shares := route_shares(route, lambda p: _fixed(p, known, subject)))):
        raise NotQueueingModel(f"{owner} routes by a rule or a condition, not by fixed shares")
    if min(shares.values()) < -1e-9 or abs(sum(shares.values()) - 1) > 1e-9:
        raise NotQueueingModel(f"{subject} must be 0 or more, and add up to 1")
    return {name: share for name, share in shares.items() if name != EXIT and share > 1e-15}


def _station(station: Station, known: Estimates) -> QueueingStation:
    """Its arrivals are filled in later."""
    of = f"of station {station.name}"
    service = _timing(station.service, known, f"the service times {of}")
    if not service.rate:
        raise NotQueueingModel(f"the service times {of} never end")
    servers = _count(station.servers, known, f"the servers {of}", 1) if station.servers else 1
    room = _count(station.waiting_room, known, f"the waiting room {of}", 0)
    patience = NEVER
    if station.patience:
        patience = _timing(station.patience, known, f"the patience times {of}")
    if not patience.is_exponential:
        raise NotQueueingModel(f"the patience {of} is not exponential")
    capacity = None if servers is None or room is None else servers + room
    return QueueingStation(service, servers, capacity, patience.rate, station.discipline == "fifo")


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
    population = _count(source.population, known, f"the population of {source.name}", 1)
    if source.population and (population is None or not gaps.is_exponential):
        raise NotQueueingModel(
            f"the population of {source.name} must be finite, with exponential times away"
        )
    return queue._replace(arrivals=gaps, population=population)


def _require_jackson(stations: Mapping[str, QueueingStation]) -> None:
    for name, queue in stations.items():
        for is_broken, fault in (
            (not queue.service.is_exponential, "service times that are not exponential"),
            (queue.capacity, "a limited waiting room"),
            (queue.abandonment_rate, "abandonment"),
        ):
            if is_broken:
                raise NotQueueingModel(
                    f"station {name} has {fault}, so the stations that pass entities on are "
                    "no Jackson network"
                )
