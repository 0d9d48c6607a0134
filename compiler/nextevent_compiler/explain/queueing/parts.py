"""The times, sizes and shares of a network as plain numbers. Each raises NotQueueingModel."""

from math import inf, isclose

from nextevent_compiler.checks.moments import Implied
from nextevent_compiler.checks.ranges import Range, Ranges
from nextevent_compiler.explain.queueing.system import (
    NEVER,
    NoLongRun,
    NotQueueingModel,
    QueueingStation,
    Timing,
)
from nextevent_compiler.ir.constants import given, value_or_none
from nextevent_compiler.ir.nodes import Distribution, Draw, Expr, Operation
from nextevent_compiler.lower.estimates import Estimates
from nextevent_compiler.lower.network import EXIT, Goto, Route, Shares, Source, Station
from nextevent_compiler.lower.traffic import route_shares
from nextevent_compiler.spec.nodes import Scalar

# Every draw of these is independent of the others, and of the clock.
_FAMILIES = {
    *("constant", "uniform", "uniform_int", "exponential", "erlang", "gamma", "weibull"),
    *("normal", "lognormal", "triangular", "beta", "chi_square", "bernoulli", "binomial"),
    *("geometric", "poisson", "discrete", "empirical", "mixture"),
}
_NORMAL_REACH = 4.75  # deviations; one draw in a million lies further below the mean


class _LikelyRanges(Ranges):
    """Without the far tails of a normal distribution, which a run is not expected to meet."""

    def of(self, value: Expr) -> Range | None:
        if isinstance(value, Draw) and value.arguments:
            values = (value_or_none(argument, self.parameters) for argument in value.arguments)
            passed = zip(value.distribution.parameters, values, strict=False)
            inner = given({k: v for k, v in passed if v is not None}, self.parameters)
            return _LikelyRanges(inner).drawn(value.distribution)
        return super().of(value)

    def untruncated(self, distribution: Distribution) -> Range | None:
        if distribution.family == "normal":
            mean, sd = (self.of(distribution.arguments[name]) for name in ("mean", "sd"))
            if mean and sd:
                reach = _NORMAL_REACH * sd.high
                return Range(mean.low - reach, mean.high + reach)
        return super().untruncated(distribution)


def fixed_number(scalar: Scalar, known: Estimates, subject: str) -> float:
    if (value := known.value(scalar)) is None:
        raise NotQueueingModel(f"{subject} must stay the same through a run")
    return float(value)


def fixed_count(scalar: Scalar | None, known: Estimates, subject: str, least: int) -> int | None:
    if scalar is None or (count := fixed_number(scalar, known, subject)) == inf:
        return None
    if not (least <= count < 1e14 and count.is_integer()):
        raise NotQueueingModel(f"{subject} must be a whole number from {least}, not {count:g}")
    return int(count)


def timing_of(scalar: Scalar, known: Estimates, subject: str) -> Timing:
    value = known.expression(scalar)
    _require_independent(value, subject)
    if (found := known.moments(scalar)) is None:
        raise NotQueueingModel(f"{subject} depend on the entity, the state or the clock")
    phases = _phases(value, known)
    if found.mean == inf and (phases or not found.sd):
        return NEVER
    if not (1e-100 < found.mean < 1e100 and found.sd < inf):
        raise NotQueueingModel(f"{subject} must have a finite mean above 0, not {found.mean:g}")
    if (bounds := _LikelyRanges(known.values).of(value)) and bounds.low < -1e-12 * found.mean:
        raise NoLongRun(
            f"{subject} can be negative, which fails a run; keep them at 0 or more, as with "
            "truncate: {min: 0} or a family such as lognormal"
        )
    return Timing(1 / found.mean, phases, found.sd / found.mean)


def gaps_of(source: Source, known: Estimates) -> Timing:
    if source.rate:
        rate = fixed_number(source.rate, known, f"the rate of source {source.name}")
        if not 0 <= rate < 1e100:
            raise NotQueueingModel(f"the rate of source {source.name} must be finite, and ≥ 0")
        return Timing(rate)
    if not source.every:
        return NEVER
    return timing_of(source.every, known, f"the gaps of source {source.name}")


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


def fixed_shares(route: Route, known: Estimates, owner: str) -> dict[str, float]:
    """By station, without those who leave."""
    subject = f"the shares in the route of {owner}"
    is_by_chance = isinstance(route, Goto | Shares)
    if not (
        is_by_chance and (shares := route_shares(route, lambda p: fixed_number(p, known, subject)))
    ):
        raise NotQueueingModel(f"{owner} routes by a rule or a condition, not by fixed shares")
    if min(shares.values()) < -1e-9 or abs(sum(shares.values()) - 1) > 1e-9:
        raise NotQueueingModel(f"{subject} must be 0 or more, and add up to 1")
    return {name: share for name, share in shares.items() if name != EXIT and share > 1e-15}


def station_of(station: Station, known: Estimates) -> QueueingStation:
    """Its arrivals are filled in later."""
    of = f"of station {station.name}"
    service = timing_of(station.service, known, f"the service times {of}")
    if not service.rate:
        raise NotQueueingModel(f"the service times {of} never end")
    servers = fixed_count(station.servers, known, f"the servers {of}", 1) if station.servers else 1
    room = fixed_count(station.waiting_room, known, f"the waiting room {of}", 0)
    patience = NEVER
    if station.patience:
        patience = timing_of(station.patience, known, f"the patience times {of}")
    if not patience.is_exponential:
        raise NotQueueingModel(f"the patience {of} is not exponential")
    capacity = None if servers is None or room is None else servers + room
    is_fifo = station.discipline == "fifo"
    return QueueingStation(service, servers, capacity, patience.rate, is_fifo, station.shares)
