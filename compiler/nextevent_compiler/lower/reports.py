"""The measures of a network: the usual ones, and those that it asks for."""

from collections.abc import Iterator, Sequence

from nextevent_compiler.checks.scope import Need
from nextevent_compiler.ir.builder import member
from nextevent_compiler.ir.graphs import reach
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
from nextevent_compiler.lower.members import Followed, members, members_of_one
from nextevent_compiler.lower.network import EXIT, targets
from nextevent_compiler.lower.pools.pool import LoweredPool
from nextevent_compiler.lower.process import LoweredProcess, NamedStep
from nextevent_compiler.lower.source import LoweredSource
from nextevent_compiler.lower.staffed import Staffed
from nextevent_compiler.lower.station import LoweredStation
from nextevent_compiler.lower.stocks import LoweredStock
from nextevent_compiler.spec.nodes import Node, Scalar, Table
from nextevent_compiler.spec.traversal import paths, scalars
from nextevent_runtime.program.results import STILL_INSIDE

VISITS = "L", "Lq", "W", "Wq"
SHARES = "throughput", "p_wait", "p_reject", "p_abandon", "inside"
ONLY_WAIT = "seize", "wait_until", "take", "put"
# Dotted members, and the argument of the last with its name in the report.
Wanted = tuple[str, tuple[Expr, str] | None]


def network_measures(places: LoweredNetwork, wants_usual: bool) -> Iterator[Measure]:
    context = places.context
    in_order: list[LoweredPlace] = [
        *places.stations.values(),
        *places.processes.values(),
        *(step for p in places.processes.values() for step in p.named_steps.values()),
        *places.pools.values(),
        *places.stocks.values(),
        *(source for source in places.sources.values() if not _only_starts_workers(places, source)),
    ]
    for place in in_order:
        usual, by_class = _usual(places, place)
        asked = list(_asked(place))
        whole = [(name, None) for name in usual] if wants_usual else []
        for wanted in [*whole, *asked]:
            yield _measure(places, place, wanted)
        if isinstance(place, LoweredStation):
            yield from _levels_and_servers(places, place)
        if isinstance(place, LoweredPool) and place.count and wants_usual:
            yield from _of_each_pool(places, place)
        for index, name in enumerate(place.classes.values if hasattr(place, "classes") else ()):
            part = Literal(NOWHERE, index)
            for wanted in [*((name, None) for name in by_class), *asked]:
                yield _measure(places, place, wanted, part, f"[{name}]")
    tree = context.network.tree
    if not wants_usual and places.destinations and not _shows_those_inside(tree):
        yield _named(places, STILL_INSIDE, context.inside)


def _only_starts_workers(places: LoweredNetwork, source: LoweredSource) -> bool:
    """Those who start in a process and never leave it are told of by the process's measures."""
    reaching = places.context.topology.sources
    reached = [
        place for name, place in places.destinations.items() if source.name in reaching[name]
    ]
    return source.source.implicit and all(
        isinstance(place, LoweredProcess) and not (place.exits or place.loses) for place in reached
    )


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
    found = found.average if inner and isinstance(found, Followed) else found
    if isinstance(found, Statistic):
        value: Expr = member(found, inner, *given, index=part)
    else:
        value = operand(found(*given))
    shown = f"({argument[1]})" if argument else ""
    title = place.title if isinstance(place, NamedStep) else place.name
    measure = _named(places, f"{title}{tag}.{dotted}{shown}", value)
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
    if isinstance(place, LoweredPool):
        return _of_pool(places, place)
    if isinstance(place, LoweredStock):
        takers = _waiting(places, place.lines["take"].steps) if place.lines["take"].steps else []
        is_full_at_times = place.lines["put"].steps and place.stock.capacity
        putters = ["put_wait.mean", "put_queue_length.mean"] if is_full_at_times else []
        return ["level.mean", "level", *takers, *putters], []
    if isinstance(place, NamedStep):
        return _of_step(places, place)
    if isinstance(place, LoweredProcess):
        counts = ["time.mean", "started", "completed"] if place.completes else ["started"]
        counts += ["lost"] if place.loses else []
        return [*counts, "inside.mean", "inside"], counts
    reaching = places.context.topology.sources
    visited = [s.station for name, s in places.stations.items() if place.name in reaching[name]]
    followed = [p for name, p in places.processes.items() if place.name in reaching[name]]
    can_complete = _can_complete(places, place)
    by_class = ["time_in_system.mean"] if can_complete else []
    by_class += ["created", "completed"]
    loses = any(station.rejects or station.patience for station in visited)
    by_class += ["lost"] if loses or any(process.loses for process in followed) else []
    return [*by_class, "inside"], by_class


def _of_step(places: LoweredNetwork, step: NamedStep) -> tuple[list[str], list[str]]:
    """A worker that waits is idle. What waits then is the records that it has yet to take."""
    feeding = places.context.topology.sources[step.process.name]
    is_worker = all(_only_starts_workers(places, places.sources[name]) for name in feeding)
    is_wanted = not is_worker or any("name" in each for each in step.written)
    waits = _waiting(places, step.written) if step.can_wait and is_wanted else []
    is_all_wait = all({*ONLY_WAIT} & each.keys.keys() for each in step.written)
    by_class = [*waits, *([] if is_all_wait else ["time.mean"])]
    return [*by_class, *(["records.mean"] if is_worker and step.takes_records else [])], by_class


def _can_complete(places: LoweredNetwork, source: LoweredSource) -> bool:
    """The exit of a visit only leads back to its process."""

    def onward(name: str) -> list[str]:
        if process := places.processes.get(name):
            ways = [target.text for target in process.process.ways_on()]
            return [way for way in ways if way != EXIT or process.exits]
        if station := places.stations.get(name):
            lost = [*targets(station.station.rejected_to), *targets(station.station.abandoned_to)]
            ways = [way.text for way in lost if way.text != EXIT]
            return [*ways, *(way.text for way in targets(station.station.to))]
        return []

    return EXIT in reach([target.text for target in targets(source.source.to)], onward)


def _waiting(places: LoweredNetwork, steps: Sequence[Table]) -> list[str]:
    """A branch that is withdrawn abandons its wait too."""
    network = places.context.network
    forks = [
        fork
        for fork in network.steps
        if "race" in fork or ("parallel" in fork and any(map(_ends_it, network.within([fork]))))
    ]
    inner = set(network.within(forks))
    gives_up = any("patience" in step or step in inner for step in steps)
    return ["Wq", "Lq", "p_wait", *(["abandoned"] if gives_up else [])]


def _ends_it(step: Node) -> bool:
    """Whether the process can end at this step of a branch, which withdraws the others."""
    if not isinstance(step, Table):
        return False
    return "leave" in step or ("else" not in step and ("patience" in step or "visit" in step))


def _of_pool(places: LoweredNetwork, pool: LoweredPool) -> tuple[list[str], list[str]]:
    claims = (pair for p in places.context.network.processes.values() for pair in p.claims.items())
    steps = [step for step, needs in claims if pool.name in needs.pools]
    waits = _waiting(places, steps) if steps or pool.classes.parts else []
    down = ["down_share"] if pool.pool.breakdowns else []
    return [*_duty(pool), *down, *([] if pool.is_unlimited else waits)], waits


def _of_each_pool(places: LoweredNetwork, pool: LoweredPool) -> Iterator[Measure]:
    index = places.context.index("index")
    each, table = (
        (index.variable, Aggregate(pool.at, "len", pool.busy_each.variable)),
        members_of_one(pool, index),
    )
    is_chosen = any(line.claim.is_among for line in pool.bidders)
    for name in ["utilization", *([] if is_chosen else ["Wq", "Lq"])]:
        make = table[name]
        assert not isinstance(make, Statistic)
        yield _named(places, f"{pool.name}[:].{name}", operand(make()), each)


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
    elif isinstance(place, LoweredPool):
        yield from (
            ("wait.quantile", argument(p, "quantiles")) for p in place.pool.requests.quantiles
        )
    elif isinstance(place, LoweredProcess):
        for share in place.process.requests.quantiles:
            yield "time.quantile", argument(share, "quantiles")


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
