"""What `place.member` stands for."""

from collections.abc import Callable
from dataclasses import dataclass

from nextevent_compiler.ir.builder import ELAPSED, choice, function, item, member, negated, total
from nextevent_compiler.ir.nodes import Expr, Operand, Statistic, operand
from nextevent_compiler.lower.lowered_network import LoweredPlace
from nextevent_compiler.lower.pools.pool import LoweredPool
from nextevent_compiler.lower.process import LoweredProcess, NamedStep
from nextevent_compiler.lower.source import LoweredSource
from nextevent_compiler.lower.staffed import Staffed
from nextevent_compiler.lower.station import LoweredStation
from nextevent_compiler.lower.stocks import LoweredStock
from nextevent_compiler.lower.wait_counters import WaitCounters

# A statistic takes a member of its own, such as mean. A number is worked out only when it is
# asked for, since reading a statistic decides what that keeps.
Members = dict[str, Statistic | Callable[..., Operand]]
TAKES_A_WAIT = "service_level"


@dataclass
class Followed:
    """A number that also has the members of its time average, as in tank.level.mean."""

    value: Expr
    average: Statistic

    def __call__(self) -> Expr:
        return self.value


def members(place: LoweredPlace, part: int | Expr | None = None) -> Members:
    """With a part, the members of that class of entities."""
    index = None if part is None else operand(part)
    if isinstance(place, LoweredPool):
        return _waits(place.class_waits, index) if index else _pool(place)
    if isinstance(place, LoweredStock):
        return _stock(place)
    if isinstance(place, LoweredProcess):
        return _process(place, index)
    if isinstance(place, NamedStep):
        waits = _waits(place.class_waits if index else place.waits, index)
        inside = Followed(place.inside, place.population)
        whole: Members = {"records": place.records} if place.takes_records else {}
        return waits | {"time": place.time} | ({} if index else whole | {"inside": inside})
    if isinstance(place, LoweredStation):
        return _visits(place, index) | ({} if index else _servers(place))
    return _entities(place, index)


def _waits(counters: WaitCounters, index: Expr | None = None) -> Members:
    def of(statistic: Statistic, name: str) -> Callable[[], Expr]:
        return lambda: member(statistic, name, index=index)

    count, abandoned = of(counters.wait, "count"), of(counters.abandoned, "count")
    return {
        "wait": counters.wait,
        "served_wait": counters.served_wait,
        "abandoned_wait": counters.abandoned_wait,
        "queue_length": counters.queue_length,
        "waiting": lambda: counters.waiting(index),
        "Wq": of(counters.wait, "mean"),
        "Lq": of(counters.queue_length, "mean"),
        "p_wait": of(counters.waited, "mean"),
        "served": lambda: count() - abandoned(),
        "abandoned": abandoned,
        "p_abandon": lambda: abandoned() / count(),
        TAKES_A_WAIT: lambda wait: _served_within(wait, counters.served_wait, index) / count(),
    }


def _served_within(wait: Expr, served_wait: Statistic, index: Expr | None) -> Expr:
    count = member(served_wait, "count", index=index)
    return choice(count > 0, member(served_wait, "share_at_most", wait, index=index) * count, 0)


def _pool(pool: LoweredPool) -> Members:
    fails = pool.pool.breakdowns
    return {
        **_waits(pool.waits),
        **_duty(pool),
        "size": lambda: pool.total,
        "idle": lambda: function("max", pool.free(None), 0),
        "failures": lambda: member(pool.failures, "count") if fails else 0,
        "down_share": lambda: _share_of_duty(pool, pool.downtime) if fails else 0,
    }


def members_of_one(pool: LoweredPool, index: Expr) -> Members:
    """Of one pool of an array."""

    def time(level: Statistic) -> Expr:
        return member(level, "sum", index=index)

    def overtime() -> Operand:
        return time(pool.each_after_hours) if pool.varies else 0

    def share(level: Statistic, less: Operand = 0) -> Expr:
        if not pool.varies:
            return member(level, "mean", index=index) / pool.size_of(index)
        return (time(level) - less) / time(pool.each_on_duty)

    return {
        **_waits(pool.index_waits, index),
        "in_service": pool.each_in_service,
        "on_duty": pool.each_on_duty,
        "size": lambda: pool.size_of(index),
        "busy": lambda: item(pool.busy_each, index),
        "idle": lambda: function("max", pool.free(index), 0),
        "utilization": lambda: share(pool.each_in_service, overtime()),
        "overtime": overtime,
        "down_share": lambda: share(pool.each_downtime) if pool.pool.breakdowns else 0,
    }


def _stock(stock: LoweredStock) -> Members:
    putters = stock.waits["put"]
    return {
        **_waits(stock.waits["take"]),
        "level": Followed(stock.level, stock.average_level),
        "capacity": lambda: stock.capacity,
        "taken": lambda: member(stock.moved["take"], "sum"),
        "added": lambda: member(stock.moved["put"], "sum"),
        "put_wait": putters.wait,
        "put_queue_length": putters.queue_length,
        "waiting_to_put": putters.waiting,
    }


def _process(process: LoweredProcess, index: Expr | None) -> Members:
    def count(tally: str) -> Callable[[], Expr]:
        return lambda: member(process.tallies[tally], "count", index=index)

    return {
        "time": process.tallies["time"],
        "started": count("started"),
        "completed": count("time"),
        "lost": count("lost"),
        "throughput": lambda: count("time")() / ELAPSED,
        **({} if index else {"inside": Followed(process.inside, process.population)}),
    }


def _entities(source: LoweredSource, index: Expr | None) -> Members:
    def count(tally: str) -> Expr:
        return member(source.tallies[tally], "count", index=index)

    return {
        "time_in_system": source.tallies["time_in_system"],
        "created": lambda: count("created"),
        "completed": lambda: count("time_in_system"),
        "lost": lambda: count("lost"),
        "throughput": lambda: count("time_in_system") / ELAPSED,
        **({} if index else {"inside": lambda: source.inside}),
    }


def _visits(station: LoweredStation, index: Expr | None) -> Members:
    written, tallies = station.station, station.tallies
    served_wait = tallies["served_wait" if written.loses_waiters else "wait"]
    queue_length = station.class_queue_length if index else station.queue_length
    in_station = station.class_in_station if index else station.in_station

    def of(statistic: Statistic, name: str, *arguments: Expr) -> Expr:
        return member(statistic, name, *arguments, index=index)

    def count(tally: str, can_happen: object = True) -> Expr:
        return of(tallies[tally], "count") if can_happen else operand(0)

    def share(tally: str, can_happen: object) -> Operand:
        return count(tally) / count("arrived") if can_happen else 0

    def served() -> Expr:
        return count("served" if written.loses_waiters else "sojourn")

    def present() -> Expr:
        return item(station.class_present, index) if index else station.present

    def mean_present() -> Expr:
        if station.is_simple and not index:
            return of(queue_length, "mean") + of(station.in_service, "mean")
        return of(in_station, "mean")

    def or_rejected(tally: str) -> Expr:
        counted = total(count(tally), count("rejected", written.rejects))
        return counted - count("displaced_wait") if written.displaces else counted  # it is in both

    def share_waiting() -> Expr:
        if written.rejects:
            return of(tallies["waited"], "sum") / or_rejected("waited")
        return of(tallies["waited"], "mean")

    def service_level(wait: Expr) -> Expr:
        return _served_within(wait, served_wait, index) / or_rejected("wait")

    return {
        "wait": tallies["wait"],
        "served_wait": served_wait,
        "abandoned_wait": tallies["abandoned_wait"],
        "displaced_wait": tallies["displaced_wait"],
        "sojourn": tallies["sojourn"],
        "queue_length": queue_length,
        "in_station": in_station,
        "arrived": lambda: count("arrived"),
        "served": served,
        "rejected": lambda: count("rejected", written.rejects),
        "balked": lambda: count("balked", written.balks),
        "displaced": lambda: count("displaced_wait", written.displaces),
        "abandoned": lambda: count("abandoned_wait", written.abandons),
        "waited": lambda: of(tallies["waited"], "sum"),
        "waiting": lambda: item(station.class_waiting, index) if index else station.waiting,
        "present": present,
        "inside": present,
        "L": mean_present,
        "Lq": lambda: of(queue_length, "mean"),
        "W": lambda: of(tallies["sojourn"], "mean"),
        "Wq": lambda: of(tallies["wait"], "mean"),
        "throughput": lambda: served() / ELAPSED,
        "p_wait": share_waiting,
        "p_reject": lambda: share("rejected", station.context.network.turns_away(written)),
        "p_abandon": lambda: share("abandoned_wait", written.abandons),
        TAKES_A_WAIT: service_level,
    }


def _share_of_duty(place: Staffed, level: Statistic, less: Statistic | None = None) -> Expr:
    if not place.varies:
        return member(level, "mean") / place.total
    time = member(level, "sum") - member(less, "sum") if less else member(level, "sum")
    return time / member(place.on_duty, "sum")


def _duty(place: Staffed) -> Members:
    return {
        "in_service": place.in_service,
        "on_duty": place.on_duty,
        "busy": lambda: place.busy,
        "utilization": lambda: _share_of_duty(place, place.in_service, place.after_hours),
        "overtime": lambda: member(place.after_hours, "sum") if place.varies else 0,
    }


def _servers(station: LoweredStation) -> Members:
    fails = station.station.breakdowns

    def count(tally: str, can_happen: object = True) -> Callable[[], Operand]:
        return lambda: member(station.tallies[tally], "count") if can_happen else 0

    def share(level: Statistic, can_happen: object) -> Callable[[], Operand]:
        return lambda: _share_of_duty(station, level) if can_happen else 0

    return _duty(station) | {
        "servers": lambda: station.number,
        "idle": lambda: function("max", station.idle, 0),
        "full": lambda: negated(station.has_room),
        "server_busy": station.server_busy,
        "services": count("services"),
        "interruptions": count("interruptions", station.is_interruptible),
        "jockeyed": count("jockeyed", station.station.jockeying),
        "failures": count("failures", fails),
        "down_share": share(station.downtime, fails),
        "blocked_share": share(station.blocking, station.can_be_blocked),
    }
