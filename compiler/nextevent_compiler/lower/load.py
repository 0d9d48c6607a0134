"""The work that is offered to each station and pool in the long run, from the flow equations."""

from collections import defaultdict
from collections.abc import Mapping
from math import inf
from typing import Any, NamedTuple

import numpy as np

from nextevent_compiler.diagnostics import Position
from nextevent_compiler.ir.graphs import cycles, reached
from nextevent_compiler.lower.estimates import Estimates
from nextevent_compiler.lower.network import (
    Network,
    Numbers,
    Route,
    Shifts,
    Source,
    Station,
    targets,
)
from nextevent_compiler.lower.replayed_load import mean_over_rows, rows_per_time
from nextevent_compiler.lower.topology import Topology
from nextevent_compiler.lower.traffic import arrival_rates, route_shares
from nextevent_compiler.spec.nodes import Scalar

FULL = 1 - 1e-9


class Load(NamedTuple):
    """None stands for what only a run can tell."""

    arrival_rate: float | None  # as if no station turned anyone away
    per_server: float | None  # 1 is all that the servers can do
    thinned: bool  # a station before it turns entities away, or cannot keep up


class Overload(NamedTuple):
    """A station or a pool whose line grows without end."""

    kind: str  # station or pool
    name: str
    at: Position
    load: float  # where there is overtime, a lower bound
    has_shifts: bool

    def __str__(self) -> str:
        subject = f"{self.kind} '{self.name}'"
        if self.load == inf:
            return f"{subject} has no server"
        bound = "at least " if self.has_shifts else ""
        return f"{subject} is offered {bound}{self.load:.3g} times the work that it can do"


def offered_loads(network: Network, parameters: Mapping[str, Any] | None = None) -> dict[str, Load]:
    """For each station. `parameters` replace the defaults."""
    return station_loads(network, Estimates(network, parameters))


def overloads(network: Network, known: Estimates) -> list[Overload]:
    """Leaves out what a source that closes feeds, which may be overloaded on purpose."""
    closing = {name for name, s in network.sources.items() if s.limit or s.until or s.replay}
    sources = Topology(network).sources
    loads = {
        name: load._replace(thinned=load.thinned or bool(closing & {*sources[name]}))
        for name, load in station_loads(network, known).items()
    }
    found = [
        Overload(
            "station",
            name,
            station.key.at,
            load / _station_overtime(station, known),
            bool(station.shifts),
        )
        for name, station in network.stations.items()
        if (load := loads[name].per_server) is not None
        and not (loads[name].thinned or loses(station, network))
    ]
    found += [
        Overload("pool", name, network.pools[name].key.at, load, bool(network.pools[name].shifts))
        for name, load in pool_loads(network, loads, known).items()
    ]
    return [place for place in found if place.load >= FULL]


def loses(station: Station, network: Network) -> bool:
    """Whether an arrival may leave unserved. One that is held up before the door does not."""
    if station.balks or station.patience or not station.blocks:
        return bool(station.rejects or station.patience)
    entries = (target for source in network.sources.values() for target in targets(source.to))
    return any(target.text == station.name for target in entries)


def station_loads(network: Network, known: Estimates) -> dict[str, Load]:
    topology = Topology(network)
    rates = _arrival_rates(network, known, topology)
    loads = {}
    for name, station in network.stations.items():
        rate, work = (
            rates[name],
            _work(station, _mean_service(station, network, known, topology), known),
        )
        loads[name] = None if rate is None or work is None else rate * work if rate else 0.0
    groups = {name: group for group in cycles(topology.following) for name in group}
    leaky: list[str] = []
    for name, station in network.stations.items():
        if loses(station, network):
            leaky += topology.following[name]
        elif (loads[name] or 0) > 1:  # which is no excuse for those in a cycle with it
            group = groups.get(name, [name])
            leaky += [o for member in group for o in topology.following[member] if o not in group]
    thinned = reached(leaky, topology.following)
    return {name: Load(rates[name], load, name in thinned) for name, load in loads.items()}


def pool_loads(network: Network, loads: dict[str, Load], known: Estimates) -> dict[str, float]:
    """The least that each pool is asked for, by the stations that lose no one."""
    demands: dict[str, float] = defaultdict(float)
    tasks: dict[str, list[Scalar]] = defaultdict(list)
    for name, station in network.stations.items():
        rate, service = loads[name].arrival_rate, known.mean(station.service)
        is_less = loads[name].thinned or loses(station, network)
        if rate and service and not (is_less or station.batch or station.speeds):
            for units in station.needs.certain:
                tasks[units.pool].append(station.service)
                demands[units.pool] += rate * service * (known.value(units.amount) or 0)
    sizes = {
        name: None if pool.resized or pool.is_array else _on_duty(pool.size, pool.shifts, known)
        for name, pool in network.pools.items()
    }
    return {
        name: demand / size / _overtime(network.pools[name].shifts, tasks[name], known)
        for name, demand in demands.items()
        if (size := sizes[name])
    }


def fixed_servers(station: Station, known: Estimates) -> float | None:
    if station.shifts or station.resized:
        return None
    if station.servers:
        written: float | None = known.value(station.servers)
        return written
    return len(known.numbers(station.speeds)) if station.speeds else 1


def _roster(shifts: Shifts, known: Estimates) -> tuple[list[float], list[float]] | None:
    """The number on duty in each shift, and its length, if the shifts repeat."""
    counts, lengths = known.numbers(shifts.on_duty), known.numbers(shifts.durations)
    lengths = lengths * len(counts) if len(lengths) == 1 else lengths
    if None in counts + lengths or len(counts) != len(lengths) or not 0 < sum(lengths) < inf:
        return None
    return (counts, lengths) if shifts.repeat else None


def _station_overtime(station: Station, known: Estimates) -> float:
    shifts, breakdowns = station.shifts, station.breakdowns
    tasks = [station.service] if shifts and shifts.work == "finish" else []
    tasks += [breakdowns.repair] if breakdowns and breakdowns.clock == "busy" else []
    return _overtime(shifts, tasks, known)


def _overtime(shifts: Shifts | None, tasks: list[Scalar], known: Estimates) -> float:
    """The most by which tasks that run past the end of a shift can multiply the time on duty.

    By Lorden's inequality, the mean overrun of a task of length S is at most E[S^2] / E[S].
    """
    if not (shifts and (roster := _roster(shifts, known))):
        return 1.0
    counts, lengths = roster
    leaving = sum(max(counts[i - 1] - count, 0) for i, count in enumerate(counts))
    if not (leaving and (duty := float(np.dot(counts, lengths)))):
        return 1.0
    overruns = [
        task.mean + task.sd**2 / task.mean
        for task in map(known.moments, tasks)
        if task and task.mean > 0
    ]
    return 1 + leaving * sum(overruns) / duty


def _on_duty(size: Numbers | None, shifts: Shifts | None, known: Estimates) -> float | None:
    if shifts is None:
        fixed: float | None = known.value(size) if isinstance(size, Scalar) else None
        return fixed
    roster = _roster(shifts, known)
    return float(np.average(roster[0], weights=roster[1])) if roster else None


def _mean_service(
    station: Station, network: Network, known: Estimates, topology: Topology
) -> float | None:
    sources = [network.sources[name] for name in topology.sources[station.name]]
    if len(sources) == 1 and sources[0].replay and not sources[0].batch:
        return mean_over_rows(station.service, sources[0], network, known)
    return known.mean(station.service)


def _work(station: Station, service: float | None, known: Estimates) -> float | None:
    """The share of the station's capacity that one arrival in each unit of time takes."""
    servers = fixed_servers(station, known)
    if station.shifts and not station.resized:
        servers = _on_duty(None, station.shifts, known)
    most = known.value(station.batch.most) if station.batch else 1
    if service is None or servers is None or most is None:
        return None
    if station.speeds:
        speeds = known.numbers(station.speeds)
        if station.shifts or None in speeds or servers > len(speeds):
            return None
        servers = sum(speeds[: int(servers)])
    if breakdowns := station.breakdowns:
        up, down = known.mean(breakdowns.uptime), known.mean(breakdowns.repair)
        if not up or down is None or breakdowns.work != "resume":
            return None
        service *= 1 + down / up
    return float(service / (servers * most)) if servers and most else inf


def _rate(source: Source, network: Network, known: Estimates) -> float | None:
    if source.sent or source.population:
        return None
    if not source.has_arrivals:
        return 0.0
    if source.replay:
        rows = rows_per_time(source, network)
        each = mean_over_rows(source.batch, source, network, known) if source.batch else 1
        return None if rows is None or each is None else rows * each
    size = known.mean(source.batch) if source.batch else 1
    if source.rate:
        rate = known.value(source.rate)
        return None if rate is None or size is None else float(rate * size)
    gap = known.mean(source.every)
    return size / gap if gap and size is not None else None


def _arrival_rates(
    network: Network, known: Estimates, topology: Topology
) -> dict[str, float | None]:
    outside = dict.fromkeys(network.stations, 0.0)
    routing: dict[str, dict[str, float]] = {name: {} for name in network.stations}
    doubtful: list[Scalar] = []

    def spread(route: Route, rate: float | None, row: dict[str, float]) -> None:
        shares = route_shares(route, known.value)
        if shares is None or rate is None:
            doubtful.extend(targets(route))
            return
        for name in (name for name in shares if name in network.stations):
            row[name] = row.get(name, 0.0) + rate * shares[name]

    for source in network.sources.values():
        spread(source.to, _rate(source, network, known), outside)
    for name, station in network.stations.items():
        spread(station.to, 1.0, routing[name])
        doubtful += [*targets(station.rejected_to), *targets(station.abandoned_to)]
    doubtful += [
        target for process in network.processes.values() for target in process.next_places()
    ]
    # Entities that start in a closed loop keep it going, although none come from outside.
    if_all_fed = arrival_rates(dict.fromkeys(outside, 1.0), routing)
    unknown = reached((target.text for target in doubtful), topology.following)
    return {
        name: None if name in unknown or if_all_fed[name] == inf else rate
        for name, rate in arrival_rates(outside, routing).items()
    }
