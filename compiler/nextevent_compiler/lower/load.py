"""The work that is offered to each station and pool in the long run, from the flow equations."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from math import inf, isclose
from typing import NamedTuple

import numpy as np

from nextevent_compiler.diagnostics import Position
from nextevent_compiler.ir.graphs import cycles, reached
from nextevent_compiler.lower.estimates import Estimates
from nextevent_compiler.lower.network import (
    Branches,
    Network,
    Pool,
    Route,
    Shares,
    Shifts,
    Source,
    Station,
    targets,
)
from nextevent_compiler.lower.process_load import Passage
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


class PoolLoad(NamedTuple):
    per_unit: float  # 1 is all that its units can do
    is_exact: bool  # or else it is a lower bound


class Overload(NamedTuple):
    """A station or a pool whose line grows without end."""

    kind: str  # station or pool
    name: str
    at: Position
    load: float
    is_lower_bound: bool  # as where there is overtime

    def __str__(self) -> str:
        subject = f"{self.kind} '{self.name}'"
        if self.load == inf:
            return f"{subject} has no server"
        bound = "at least " if self.is_lower_bound else ""
        return f"{subject} is offered {bound}{self.load:.3g} times the work that it can do"


def offered_loads(network: Network) -> dict[str, Load]:
    """For each station, at the default parameters."""
    return _Traffic(network, Estimates(network)).station_loads()


def offered_pool_loads(network: Network) -> dict[str, PoolLoad | None]:
    """As if nobody were turned away or gave up. None stands for what only a run can tell."""
    traffic = _Traffic(network, Estimates(network))
    loads = traffic.pool_loads(network.destinations, traffic.passages)
    return {
        name: load if (load := loads.get(name)) and (load.per_unit or load.is_exact) else None
        for name in network.pools
    }


def overloads(network: Network, known: Estimates) -> list[Overload]:
    """Leaves out what a source that closes feeds, which may be overloaded on purpose."""
    closing = {name for name, s in network.sources.items() if s.limit or s.until or s.replay}
    traffic = _Traffic(network, known)
    loads, thinned = traffic.station_loads(), traffic.thinned()
    users = [
        name
        for name in network.destinations
        if not (name in thinned or closing & {*traffic.topology.sources[name]})
        and not (name in network.stations and loses(network.stations[name], network))
    ]
    found = [
        Overload(
            "station",
            name,
            station.key.at,
            load / _station_overtime(station, known),
            bool(station.shifts),
        )
        for name, station in network.stations.items()
        if name in users and (load := loads[name].per_server) is not None
    ]
    passages = {n: Passage(p, network, known, all_wait=False) for n, p in network.processes.items()}
    full = {
        name: Overload("pool", name, network.pools[name].key.at, load.per_unit, not load.is_exact)
        for name, load in traffic.pool_loads(users, passages, allow_overtime=True).items()
        if load.per_unit >= FULL
    }
    # A process gets no further than its first full pool allows, so what follows may keep up.
    stuck = {
        n: pools
        for n in users
        if n in passages and (pools := [*filter(full.get, passages[n].work)])
    }
    following = traffic.topology.following
    behind = reached((other for name in stuck for other in following[name]), following) - {*stuck}
    first = {pools[0] for pools in stuck.values()}
    spared = behind | {pool for pools in stuck.values() for pool in pools}
    spared |= {pool for name in behind if name in passages for pool in passages[name].work}
    found += full.values()
    # Where nothing varies, a line keeps up with a load of exactly 1.
    least = FULL if _has_chance(network) else 2 - FULL
    return [o for o in found if o.load >= least and (o.name in first or o.name not in spared)]


def _has_chance(network: Network) -> bool:
    def is_random(route: Route | None) -> bool:
        inner = route.branches if isinstance(route, Branches) else ()
        return isinstance(route, Shares) or any(is_random(branch.route) for branch in inner)

    sources, places = network.sources.values(), network.destinations.values()
    routes = [*(source.to for source in sources), *(place.to for place in places)]
    routes += [route for process in network.processes.values() for route in process.leaves.values()]
    draws = network.tree.section("distributions") or any(source.rate for source in sources)
    return bool(draws) or any(map(is_random, routes))


def loses(station: Station, network: Network) -> bool:
    """Whether an arrival may leave unserved."""
    return bool(station.patience) or network.turns_away(station)


class _Traffic:
    """The rate at which entities come to each station and process, as if nobody were lost."""

    def __init__(self, network: Network, known: Estimates) -> None:
        self._network, self._known, self.topology = network, known, Topology(network)
        self.passages = {
            name: Passage(process, network, known, all_wait=True)
            for name, process in network.processes.items()
        }
        self._rates = self._arrival_rates()
        self._loads: dict[str, float | None] = {}
        for name, station in network.stations.items():
            service = _mean_service(station, network, known, self.topology)
            rate, work = self._rates[name], _work(station, service, known)
            is_known = rate is not None and work is not None
            self._loads[name] = (rate * work if rate and work else 0.0) if is_known else None

    def _arrival_rates(self) -> dict[str, float | None]:
        network, known = self._network, self._known
        outside = dict.fromkeys(network.destinations, 0.0)
        routing: dict[str, dict[str, float]] = {name: {} for name in outside}
        doubtful: list[Scalar] = []

        def spread(route: Route, rate: float | None, row: dict[str, float]) -> None:
            shares = route_shares(route, known.value)
            if shares is None or rate is None:
                doubtful.extend(targets(route))
                return
            for name in (name for name in shares if name in outside):
                row[name] = row.get(name, 0.0) + rate * shares[name]

        for source in network.sources.values():
            spread(source.to, _rate(source, network, known), outside)
        for name, station in network.stations.items():
            spread(station.to, 1.0, routing[name])
            doubtful += [*targets(station.rejected_to), *targets(station.abandoned_to)]
        for name, passage in self.passages.items():
            routing[name] = {to: share for to, share in passage.onward.items() if to in outside}
            doubtful += passage.doubtful
        # Entities that start in a closed loop keep it going, although none come from outside.
        if_all_fed = arrival_rates(dict.fromkeys(outside, 1.0), routing)
        unknown = [target.text for target in doubtful]
        unknown += [name for name in outside if if_all_fed[name] == inf]
        # A visit is a new arrival there. Each round settles one more level of visits within visits.
        rates = before = arrival_rates(outside, routing)
        visitors = {name: passage for name, passage in self.passages.items() if passage.visits}
        for _ in range(len(visitors) + 1 if visitors else 0):
            fed = dict(outside)
            for name, passage in visitors.items():
                for place, visits in passage.visits.items():
                    fed[place] += rates[name] * visits if rates[name] < inf else 0.0
            before, rates = rates, arrival_rates(fed, routing)
        unknown += [name for name in rates if not isclose(rates[name], before[name])]
        unknown = [*reached(unknown, self.topology.following)]
        return {name: None if name in unknown else rate for name, rate in rates.items()}

    def thinned(self) -> set[str]:
        """The places after one that turns entities away, or cannot keep up."""
        network, following = self._network, self.topology.following
        groups = {name: group for group in cycles(following) for name in group}
        losing = network.losing() if network.processes else set()
        leaky = [o for name in network.processes if name in losing for o in self._after_loss(name)]
        for name, station in network.stations.items():
            if loses(station, network):
                leaky += following[name]
            elif (self._loads[name] or 0) > 1:  # which is no excuse for those in a cycle with it
                group = groups.get(name, [name])
                leaky += [o for member in group for o in following[member] if o not in group]
                visitors = (
                    n for n, p in self.passages.items() if name in reached(p.visits, following)
                )
                leaky += [other for n in visitors for other in following[n] if other != name]
        return set(reached(leaky, following))

    def _after_loss(self, name: str) -> list[str]:
        process = self._network.processes[name]
        passage = Passage(process, self._network, self._known, all_wait=False)
        return [target.text for target in passage.doubtful]

    def station_loads(self) -> dict[str, Load]:
        thinned = self.thinned()
        return {n: Load(self._rates[n], load, n in thinned) for n, load in self._loads.items()}

    def pool_loads(
        self, users: Collection[str], passages: Mapping[str, Passage], allow_overtime: bool = False
    ) -> dict[str, PoolLoad]:
        """The least that these stations and processes ask of each pool."""
        network, known = self._network, self._known
        demands: dict[str, float] = defaultdict(float)
        tasks: dict[str, list[Scalar]] = defaultdict(list)
        understated = {name for name, pool in network.pools.items() if pool.breakdowns}
        parts: list[Pool | Station] = [*network.pools.values(), *network.stations.values()]
        understated |= {name for p in parts if p.breakdowns for name in p.breakdowns.needs.pools}
        for name, station in network.stations.items():
            rate, service = self._rates[name], known.mean(station.service)
            is_plain = name in users and not (station.batch or station.speeds)
            for units in station.needs.units:
                amount = known.value(units.amount) if station.needs.certain and is_plain else None
                if rate is None or service is None or amount is None:
                    understated.add(units.pool)
                elif rate:
                    tasks[units.pool].append(station.service)
                    demands[units.pool] += rate * service * amount
        for name, passage in passages.items():
            rate = self._rates[name] if name in users else None
            understated |= passage.understated if rate is not None else passage.work.keys()
            for used, work in passage.work.items():
                demands[used] += rate * work if rate else 0.0
                tasks[used] += passage.tasks[used]
        loads = {}
        for name, demand in demands.items():
            pool = network.pools[name]
            # Work that is drawn afresh after an interruption can come out shorter.
            if pool.preempt != "resample" and (size := _pool_size(pool, known)):
                overtime = _overtime(pool.shifts, tasks[name], known) if allow_overtime else 1.0
                is_exact = name not in understated and not (allow_overtime and pool.shifts)
                loads[name] = PoolLoad(
                    demand / size / overtime, is_exact and pool.preempt != "restart"
                )
        return loads


def _pool_size(pool: Pool, known: Estimates) -> float | None:
    """The mean number on duty, in all the pools of an array."""
    if pool.resized:
        return None
    if pool.size and known.is_list(pool.size):
        sizes = known.numbers(pool.size)
        return None if None in sizes else float(sum(sizes))
    size = known.value(pool.size) if isinstance(pool.size, Scalar) else None
    size = _mean_on_duty(pool.shifts, known) if pool.shifts else size
    count = known.value(pool.count) if pool.count else 1
    return None if size is None or count is None else float(size * count)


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


def _mean_on_duty(shifts: Shifts, known: Estimates) -> float | None:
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
        servers = _mean_on_duty(station.shifts, known)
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
