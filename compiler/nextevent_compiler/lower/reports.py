"""The measures of a network: the usual ones, and those that it asks for."""

from collections.abc import Iterator

from nextevent_compiler.checks.scope import Need
from nextevent_compiler.ir.builder import member
from nextevent_compiler.ir.nodes import (
    NOWHERE,
    Aggregate,
    Expr,
    Literal,
    Measure,
    Role,
    Statistic,
    Variable,
    operand,
)
from nextevent_compiler.lower.lowered_network import LoweredNetwork, LoweredPlace
from nextevent_compiler.lower.members import members
from nextevent_compiler.lower.network import EXIT, targets
from nextevent_compiler.lower.source import LoweredSource
from nextevent_compiler.lower.staffed import Staffed
from nextevent_compiler.lower.station import LoweredStation
from nextevent_compiler.spec.nodes import Scalar, Table
from nextevent_compiler.spec.traversal import paths, scalars
from nextevent_runtime.program.results import STILL_INSIDE

VISITS = "L", "Lq", "W", "Wq"
SHARES = "throughput", "p_wait", "p_reject", "p_abandon", "inside"
# Dotted members, and the argument of the last with its name in the report.
Wanted = tuple[str, tuple[Expr, str] | None]


def network_measures(places: LoweredNetwork, wants_usual: bool) -> Iterator[Measure]:
    context = places.context
    in_order: list[LoweredPlace] = [
        *places.stations.values(),
        *places.pools.values(),
        *places.sources.values(),
    ]
    for place in in_order:
        usual, by_class = _usual(places, place)
        asked = list(_asked(place))
        whole = [(name, None) for name in usual] if wants_usual else []
        for wanted in [*whole, *asked]:
            yield _measure(places, place, wanted)
        if isinstance(place, LoweredStation):
            yield from _levels_and_servers(places, place)
        for index, name in enumerate(place.classes.values if hasattr(place, "classes") else ()):
            part = Literal(NOWHERE, index)
            for wanted in [*((name, None) for name in by_class), *asked]:
                yield _measure(places, place, wanted, part, f"[{name}]")
    tree = context.network.tree
    if not wants_usual and places.stations and not _shows_those_inside(tree):
        yield _named(places, STILL_INSIDE, context.inside)


def _shows_those_inside(tree: Table) -> bool:
    read = {path[-1] for value in scalars(tree["report"]) for path in paths(value.text)}
    return STILL_INSIDE in tree["report"] or bool(read & {"inside", "present"})


def _named(
    places: LoweredNetwork, name: str, value: Expr, each: tuple[Variable, Expr] | None = None
) -> Measure:
    builder = places.context.builder
    variable = builder.variable(value.at, name, Role.MEASURE)
    variable.sources.append(builder.need(value, Need.NUMBER, "a measure"))
    return Measure(name, variable, value, each)


def _measure(
    places: LoweredNetwork,
    place: LoweredPlace,
    wanted: Wanted,
    part: Literal | None = None,
    tag: str = "",
) -> Measure:
    dotted, argument = wanted
    name, _, inner = dotted.partition(".")
    found, given = members(place, part)[name], [argument[0]] if argument else []
    if isinstance(found, Statistic):
        value: Expr = member(found, inner, *given, index=part)
    else:
        value = operand(found(*given))
    shown = f"({argument[1]})" if argument else ""
    measure = _named(places, f"{place.name}{tag}.{dotted}{shown}", value)
    measure.part = part
    return measure


def _duty(place: Staffed) -> list[str]:
    busy = "in_service.mean" if place.may_be_unlimited else "utilization"
    return [busy, "overtime"] if place.varies else [busy]


def _usual(places: LoweredNetwork, place: LoweredPlace) -> tuple[list[str], list[str]]:
    """Those of the whole, and those of each class."""
    if isinstance(place, LoweredStation):
        is_blocked = place.can_be_blocked and not place.may_be_unlimited
        blocked = ["blocked_share"] if is_blocked else []
        down = ["down_share"] if place.station.breakdowns else []
        return [*VISITS, *_duty(place), *blocked, *down, *SHARES], [*VISITS, *SHARES]
    if not isinstance(place, LoweredSource):
        return _duty(place), []
    reaching = places.context.topology.sources
    visited = [s.station for name, s in places.stations.items() if place.name in reaching[name]]
    routes = [place.source.to, *(station.to for station in visited)]
    can_complete = any(target.text == EXIT for route in routes for target in targets(route))
    by_class = ["time_in_system.mean"] if can_complete else []
    by_class += ["created", "completed"]
    by_class += ["lost"] if any(station.rejects or station.patience for station in visited) else []
    return [*by_class, "inside"], by_class


def _asked(place: LoweredPlace) -> Iterator[Wanted]:
    def argument(given: Scalar, key: str) -> tuple[Expr, str]:
        return place.context.fixed(given, key), given.text

    if isinstance(place, LoweredStation):
        requests = place.station.requests
        yield from (("wait.quantile", argument(p, "quantiles")) for p in requests.quantiles)
        for wait in requests.service_levels:
            yield "service_level", argument(wait, "service_level")
    elif isinstance(place, LoweredSource):
        for share in place.source.requests.quantiles:
            yield "time_in_system.quantile", argument(share, "quantiles")


def _levels_and_servers(places: LoweredNetwork, station: LoweredStation) -> Iterator[Measure]:
    requests, busy = station.station.requests, station.server_busy
    if requests.servers:
        index = places.context.index("index")
        each = index.variable, Aggregate(station.at, "len", busy)
        yield _named(
            places, f"{station.name}.server_busy[:].mean", member(busy, "mean", index=index), each
        )
    if (most := requests.levels) is not None:
        shares = [*(("share_at", level) for level in range(most + 1)), ("share_above", most)]
        for name, level in shares:
            argument = Literal(station.at, level), str(level)
            yield _measure(places, station, (f"in_station.{name}", argument))
