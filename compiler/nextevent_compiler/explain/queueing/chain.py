"""A network of counts as a Markov chain: its states, and the rates of the jumps between them."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from math import comb, floor, inf, prod

from nextevent_compiler.explain.queueing.counted import CountedNetwork
from nextevent_compiler.explain.queueing.instant import Flow, Held, Instant, Moment, State, merged
from nextevent_compiler.explain.queueing.rules import Chances, Rule
from nextevent_compiler.explain.queueing.system import NotQueueingModel
from nextevent_compiler.ir.graphs import components

_MOST_AT_ONCE = 10_000


class NetworkChain:
    """Its methods raise NotQueueingModel at a state in which a run would fail."""

    def __init__(self, network: CountedNetwork) -> None:
        self._network, self._stations, self.names = network, network.stations, network.names
        self.may_deadlock = any(station.is_in_cycle for station in self._stations)
        fed = {i for s in network.sources if s.rate and not s.population for i in s.stations}
        self.endless = [i for i in sorted(fed) if self._stations[i].room == inf]
        self._orders: dict[Held, Held] = {}
        self.size = prod(station.servers + station.room + 1 for station in self._stations)
        if not fed:
            inside = max(sum(present) for present, _ in self.starts())
            inside += sum(source.population or 0 for source in network.sources)
            self.size = min(self.size, comb(inside + len(self.names), inside))

    def starts(self) -> Mapping[State, float]:
        instant, sources = Instant(self._network), self._network.sources
        moments = [Moment.of(((0,) * len(self.names), ()), self._stations)]
        for number, source in enumerate(sources):
            sizes: list[tuple[Moment, Chances]]
            if source.rate == inf:
                sizes = [(moment, {source.population: 1.0}) for moment in moments]
            elif source.initial:
                sizes = [(moment, source.initial.chances(moment.read)) for moment in moments]
            else:
                continue
            moments = merged([m for pair in sizes for m in self._several(instant, number, *pair)])
        return self._settled(instant, moments)

    def jumps(self, state: State) -> tuple[Mapping[State, float], Mapping[Flow, float]]:
        instant, now = Instant(self._network), Moment.of(state, self._stations)
        if self.may_deadlock:
            self._refuse_deadlock(now)
        moments = []
        for number, source in enumerate(self._network.sources):
            rate = (
                source.rate.mean(now.read, 1e100) if isinstance(source.rate, Rule) else source.rate
            )
            if source.population:
                away = source.population - sum(now.present[i] for i in source.stations)
                rate = away and away * rate
            if rate > 0 and source.batch:
                sizes = source.batch.chances(now.read)
                moments += self._several(instant, number, now.scaled(rate), sizes)
            elif rate > 0:
                moments += instant.enter(now.scaled(rate), number)
        for i, station in enumerate(self._stations):
            if rate := now.busy[i] * station.queue.service.rate:
                moments += instant.finish(now.scaled(rate), i)
            if rate := now.waiting[i] * station.queue.abandonment_rate:
                moments += instant.abandon(now.scaled(rate), i)
        return self._settled(instant, moments), instant.flows

    def present(self, state: State) -> Sequence[int]:
        return state[0]

    def blocked(self, state: State) -> Sequence[int]:
        counts = [0] * len(self.names)
        for station, _ in state[1]:
            counts[station] += 1
        return counts

    def lengthened(self, state: State, stations: Collection[int], more: int) -> State:
        return tuple(n + more if i in stations else n for i, n in enumerate(state[0])), state[1]

    def _several(
        self, instant: Instant, source: int, start: Moment, sizes: Chances
    ) -> list[Moment]:
        """So many enter, one after another, before any other event."""
        if not 0 <= min(sizes) <= max(sizes) <= _MOST_AT_ONCE:
            name = self._network.sources[source].name
            raise NotQueueingModel(f"from 0 to {_MOST_AT_ONCE:,} of {name} must come at once")
        entered, moments, after = 0, [start], []
        ordered = sorted(sizes.items())
        for index, (size, chance) in enumerate(ordered):
            for _ in range(floor(size) - entered):
                moments = merged([m for moment in moments for m in instant.enter(moment, source)])
            entered, larger = floor(size), sum(chance for _, chance in ordered[index + 1 :])
            after += [moment.scaled(chance / (chance + larger)) for moment in moments]
            for moment in moments:
                moment.weight *= larger / (chance + larger)
        return after

    def _settled(self, instant: Instant, moments: list[Moment]) -> dict[State, float]:
        weights: dict[State, float] = defaultdict(float)
        for moment in instant.settle(moments):
            if moment.weight:
                weights[tuple(moment.present), self._in_order(moment.held)] += moment.weight
        return weights

    def _in_order(self, held: Held) -> Held:
        """Who was held up first matters only among those who compete for a station."""
        if len(held) > 1 and held not in self._orders:
            rivals: dict[int, list[int]] = defaultdict(list)
            for _, targets in held:
                for target in targets:
                    rivals[target] += targets
            group = {target: min(members) for members in components(rivals) for target in members}
            self._orders[held] = tuple(sorted(held, key=lambda hold: group[hold[1][0]]))
        return self._orders.get(held, held)

    def _refuse_deadlock(self, now: Moment) -> None:
        stuck = {
            i
            for i, station in enumerate(self._stations)
            if now.blocked[i] >= station.servers
            and not (now.waiting[i] and station.queue.abandonment_rate)
        }
        while freed := {i for i, targets in now.held if i in stuck and not stuck >= {*targets}}:
            stuck -= freed
        if stuck:
            names = ", ".join(self.names[i] for i in sorted(stuck))
            raise NotQueueingModel(
                f"sooner or later the network is in a deadlock, with all servers of {names} blocked"
            )
