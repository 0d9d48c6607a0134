"""All that happens at one instant in a network of counts, along every path that chance can take.

The steps and their order are those of the lowering, since a rule can read the counts between any
two of them. A step changes the moment that it is given, and returns the moments that it leads to.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from math import inf
from typing import Any, TypeVar

from nextevent_compiler.explain.queueing.counted import Choice, CountedNetwork, CountedStation
from nextevent_compiler.explain.queueing.system import NotQueueingModel
from nextevent_compiler.lower.context import Priority

# Where an entity last stayed: a station's number, or ~n if it comes straight from source n.
Origin = int
Held = tuple[tuple[int, Choice], ...]  # each blocked entity's station and targets, longest first
State = tuple[tuple[int, ...], Held]  # with the number present at each station
Flow = tuple[str, str, int]  # a place, what happens there, and a place in line or a station, or 0
Option = TypeVar("Option")

_MOST_STEPS = 100_000
_ADMISSION, _ARRIVAL, _RETURN = range(3)


class Moment:
    """The counts on one path. Its weight is a rate, or at the start of a run a chance."""

    __slots__ = (
        "blocked",
        "busy",
        "fresh",
        "held",
        "pending",
        "present",
        "stations",
        "waiting",
        "weight",
    )

    stations: list[CountedStation]
    weight: float
    present: list[int]
    waiting: list[int]
    busy: list[int]
    blocked: list[int]
    held: Held
    fresh: dict[int, float]  # those in each line who joined it at this instant
    pending: list[tuple[int, int, int, Origin]]  # events: priority, kind, place and origin

    @classmethod
    def of(cls, state: State, stations: list[CountedStation]) -> "Moment":
        moment = cls()
        moment.stations, moment.weight, moment.fresh, moment.pending = stations, 1.0, {}, []
        moment.present, moment.held = list(state[0]), state[1]
        moment.blocked = [0] * len(stations)
        for station, _ in moment.held:
            moment.blocked[station] += 1
        moment.waiting, moment.busy = [], []
        for present, blocked, at in zip(moment.present, moment.blocked, stations, strict=True):
            waiting = present - int(at.servers) if present > at.servers else 0
            moment.waiting.append(waiting)
            moment.busy.append(present - waiting - blocked)
        return moment

    def scaled(self, factor: float) -> "Moment":
        other = Moment()
        other.stations, other.weight, other.held = self.stations, self.weight * factor, self.held
        other.present, other.waiting = self.present[:], self.waiting[:]
        other.busy, other.blocked = self.busy[:], self.blocked[:]
        other.fresh, other.pending = self.fresh.copy(), self.pending[:]
        return other

    def split(self, options: list[tuple[Option, float]]) -> list[tuple[Option, "Moment"]]:
        if len(options) == 1:
            return [(options[0][0], self)]
        return [(option, self.scaled(chance)) for option, chance in options]

    def idle(self, station: int) -> float:
        return self.stations[station].servers - self.busy[station] - self.blocked[station]

    def has_room(self, station: int) -> bool:
        return self.waiting[station] < self.stations[station].room or self.idle(station) > 0

    def is_awaited(self, station: int) -> bool:
        return any(station in targets for _, targets in self.held)

    def read(self, station: int, count: str) -> Any:
        match count:
            case "waiting":
                return self.waiting[station]
            case "busy":
                return self.busy[station]
            case "idle":
                return self.idle(station)
            case "servers":
                return self.stations[station].servers
            case "full":
                return not self.has_room(station)
        return self.present[station]

    def shortest(self, choice: Choice) -> int:
        if len(choice) == 1:
            return choice[0]
        return min(
            choice, key=lambda i: self.waiting[i] - self.idle(i) if self.has_room(i) else inf
        )


def merged(moments: list[Moment]) -> list[Moment]:
    """Paths that have come to the same point go on as one."""
    if len(moments) < 2:
        return moments
    found: dict[object, Moment] = {}
    for moment in moments:
        key = (
            *moment.present,
            *moment.waiting,
            moment.held,
            *moment.fresh.items(),
            *moment.pending,
        )
        if (same := found.setdefault(key, moment)) is not moment:
            same.weight += moment.weight
    return list(found.values())


class Instant:
    """`flows` adds up the weight of each thing that happens."""

    def __init__(self, network: CountedNetwork) -> None:
        self._stations, self._sources, self._names = (
            network.stations,
            network.sources,
            network.names,
        )
        self._steps = 0
        self.flows: dict[Flow, float] = defaultdict(float)

    def enter(self, moment: Moment, source: int) -> list[Moment]:
        self.flows[self._sources[source].name, "created", 0] += moment.weight
        after = []
        for choice, path in moment.split(self._sources[source].to(moment.read)):
            if choice:
                after += self._arrive(path, path.shortest(choice), ~source)
            else:
                after += self._leave_network(path, ~source, "completed")
        return after

    def finish(self, moment: Moment, station: int) -> list[Moment]:
        at = self._stations[station]
        self.flows[at.name, "served", 0] += moment.weight
        moment.busy[station] -= 1
        if at.can_be_blocked:
            moment.blocked[station] += 1
        else:
            moment.present[station] -= 1
            self._dispatch(moment, station)
        after = []
        for choice, path in moment.split(at.to(moment.read)):
            if at.can_be_blocked:
                after += self._leave_or_hold(path, station, choice)
            else:
                after += self._move(path, station, choice, station, is_served=True)
        return after

    def abandon(self, moment: Moment, station: int) -> list[Moment]:
        at = self._stations[station]
        self.flows[at.name, "abandoned", 0] += moment.weight
        moment.waiting[station] -= 1
        moment.present[station] -= 1
        self._dispatch(moment, station)
        after = []
        for choice, path in moment.split(at.abandoned_to(moment.read)):
            after += self._move(path, station, choice, station, is_served=False)
        return after

    def settle(self, moments: list[Moment]) -> Iterator[Moment]:
        """Run the events that are due at this instant."""
        while moments:
            following: list[Moment] = []
            for moment in moments:
                if not moment.pending:
                    self._count_joining(moment)
                    yield moment
                elif moment.weight:
                    following += self._next_event(moment)
            moments = merged(following)

    def _next_event(self, moment: Moment) -> list[Moment]:
        self._steps += 1
        if self._steps > _MOST_STEPS:
            raise NotQueueingModel("entities can go round for ever at one instant")
        event = min(moment.pending, key=lambda event: event[0])
        moment.pending.remove(event)
        _, kind, place, origin = event
        if kind == _ADMISSION:
            return self._admit(moment, place)
        return (
            self._arrive(moment, place, origin) if kind == _ARRIVAL else self.enter(moment, place)
        )

    def _count_joining(self, moment: Moment) -> None:
        for station, fresh in moment.fresh.items():
            place, name = moment.waiting[station], self._names[station]
            while fresh > 0:
                self.flows[name, "joined", place] += moment.weight * min(fresh, 1)
                fresh, place = fresh - 1, place - 1

    def _name(self, origin: Origin) -> str:
        return self._names[origin] if origin >= 0 else self._sources[~origin].name

    def _leave_network(self, moment: Moment, origin: Origin, outcome: str) -> list[Moment]:
        self.flows[self._name(origin), outcome, 0] += moment.weight
        for number, source in enumerate(self._sources):
            if source.rate == inf and (origin == ~number or origin in source.stations):
                moment.pending.append((Priority.ARRIVAL, _RETURN, number, 0))
        return [moment]

    def _move(
        self, moment: Moment, station: int, choice: Choice, origin: Origin, is_served: bool
    ) -> list[Moment]:
        if not choice:
            return self._leave_network(moment, origin, "completed" if is_served else "lost")
        target = moment.shortest(choice)
        if target in self._stations[station].behind and not (
            is_served and self._stations[target].is_indifferent
        ):
            moment.pending.append((Priority.PROMPT, _ARRIVAL, target, origin))
            return [moment]
        return self._arrive(moment, target, origin)

    def _arrive(self, moment: Moment, station: int, origin: Origin) -> list[Moment]:
        at = self._stations[station]
        self.flows[at.name, "arrived", 0] += moment.weight
        if not moment.has_room(station):
            return self._reject(moment, station, origin)
        staying, after = 1.0, []
        for rule in at.balking:
            staying = staying and staying * (1 - rule.mean(moment.read, 1))
        if staying < 1:
            balker = moment.scaled(1 - staying)
            self.flows[at.name, "balked", 0] += balker.weight
            after = self._reject(balker, station, origin)
            if staying < 1e-15:
                return after
            moment.weight *= staying
        self.flows[self._name(origin), "sent", station] += moment.weight
        moment.present[station] += 1
        if moment.idle(station) > 0 and not moment.waiting[station]:
            moment.busy[station] += 1
        else:
            moment.waiting[station] += 1
            moment.fresh[station] = moment.fresh.get(station, 0) + 1
        if at.can_be_blocked:
            self._dispatch(moment, station)
        return [*after, moment]

    def _reject(self, moment: Moment, station: int, origin: Origin) -> list[Moment]:
        at, after = self._stations[station], []
        self.flows[at.name, "rejected", 0] += moment.weight
        for choice, path in moment.split(at.rejected_to(moment.read)):
            after += self._move(path, station, choice, origin, is_served=False)
        return after

    def _dispatch(self, moment: Moment, station: int) -> None:
        while moment.waiting[station] and moment.idle(station) > 0:
            if fresh := moment.fresh.get(station):
                moment.fresh[station] -= self._fresh_share(station, fresh, moment.waiting[station])
            moment.waiting[station] -= 1
            moment.busy[station] += 1
        if moment.held:
            self._invite(moment, station)

    def _fresh_share(self, station: int, fresh: float, waiting: int) -> float:
        """The chance that the one who starts has only just come, and so has not waited."""
        discipline = self._stations[station].discipline
        if fresh >= waiting or discipline == "lifo":
            return 1.0
        if discipline == "ordered":
            raise NotQueueingModel(f"the 'order_by' of {self._names[station]} decides who waits")
        return fresh / waiting if discipline == "random" else 0.0

    def _invite(self, moment: Moment, station: int) -> None:
        if moment.is_awaited(station) and (
            self._stations[station].is_in_cycle or moment.has_room(station)
        ):
            self._schedule_admission(moment, station)

    def _schedule_admission(self, moment: Moment, station: int) -> None:
        moment.pending.append((-1 - self._stations[station].depth, _ADMISSION, station, 0))

    def _hold(self, moment: Moment, station: int, targets: Iterable[int]) -> None:
        targets = tuple(dict.fromkeys(targets))
        moment.held += ((station, targets),)
        for target in targets:
            if self._stations[target].is_in_cycle:
                self._invite(moment, target)

    def _leave_or_hold(self, moment: Moment, station: int, choice: Choice) -> list[Moment]:
        """The end of a service at a station that can be blocked. Its server is still taken."""
        blocking = [i for i in choice if self._stations[i].blocks]
        target, after = moment.shortest(choice) if choice else None, [moment]
        if target in blocking and len(set(blocking)) > 1 and not any(map(moment.has_room, choice)):
            self._hold(moment, station, blocking)
        elif target in blocking and target in self._stations[station].behind:
            moment.held += ((station, (target,)),)
            self._schedule_admission(moment, target)
        elif target in blocking and (moment.is_awaited(target) or not moment.has_room(target)):
            self._hold(moment, station, [target])
        else:
            moment.present[station] -= 1
            onward = () if target is None else (target,)
            after = self._move(moment, station, onward, station, is_served=True)
            for path in after:
                path.blocked[station] -= 1
        for path in after:
            self._dispatch(path, station)
        return after

    def _admit(self, moment: Moment, station: int) -> list[Moment]:
        """Those who are held up for this station enter it, while it has room."""
        if not (moment.is_awaited(station) and moment.has_room(station)):
            return [moment]
        first = next(i for i, (_, targets) in enumerate(moment.held) if station in targets)
        origin = moment.held[first][0]
        moment.held = moment.held[:first] + moment.held[first + 1 :]
        moment.present[origin] -= 1
        if origin == station:
            self._vacate(moment, origin)
        after = []
        for path in self._arrive(moment, station, origin):
            if origin != station:
                self._vacate(path, origin)
            after += self._admit(path, station)
        return after

    def _vacate(self, moment: Moment, station: int) -> None:
        moment.blocked[station] -= 1
        self._dispatch(moment, station)
