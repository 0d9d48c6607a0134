"""What `place.member` stands for."""

from collections.abc import Callable

from nextevent_compiler.ir.builder import ELAPSED, choice, function, item, member, negated, total
from nextevent_compiler.ir.nodes import Expr, Operand, Statistic, operand
from nextevent_compiler.lower.lowered_network import LoweredPlace
from nextevent_compiler.lower.source import LoweredSource
from nextevent_compiler.lower.staffed import Staffed
from nextevent_compiler.lower.station import LoweredStation

# A statistic takes a member of its own, such as mean. A number is worked out only when it is
# asked for, since reading a statistic decides what that keeps.
Members = dict[str, Statistic | Callable[..., Operand]]
TAKES_A_WAIT = "service_level"


def members(place: LoweredPlace, part: int | Expr | None = None) -> Members:
    """With a part, the members of that class of entities."""
    index = None if part is None else operand(part)
    if isinstance(place, LoweredStation):
        return _visits(place, index) | ({} if index else _servers(place))
    if isinstance(place, LoweredSource):
        return _entities(place, index)
    return _duty(place) | {"size": lambda: place.number}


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
        in_time = of(served_wait, "share_at_most", wait) * of(served_wait, "count")
        return choice(of(served_wait, "count") > 0, in_time, 0) / or_rejected("wait")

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
        "abandoned": lambda: count("abandoned_wait", written.patience),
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
        "p_reject": lambda: share("rejected", written.rejects),
        "p_abandon": lambda: share("abandoned_wait", written.patience),
        TAKES_A_WAIT: service_level,
    }


def _share_of_duty(place: Staffed, level: Statistic, less: Statistic | None = None) -> Expr:
    if not place.varies:
        return member(level, "mean") / place.number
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
