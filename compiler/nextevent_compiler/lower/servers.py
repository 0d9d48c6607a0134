"""Taking and freeing servers; and, where they have numbers, choosing among them."""

from math import inf

from nextevent_compiler.ir.builder import (
    INF,
    NOW,
    TRUE,
    Steps,
    add,
    assign,
    block,
    cancel,
    first_of,
    for_each,
    function,
    item,
    negated,
    require,
    schedule,
    subtract,
    when,
)
from nextevent_compiler.ir.nodes import Aggregate, Expr, Read, Type
from nextevent_compiler.lower.station import LoweredStation


def _wears(station: LoweredStation) -> bool:
    breakdowns = station.station.breakdowns
    return bool(breakdowns and breakdowns.clock == "busy")


def engage(station: LoweredStation) -> Steps:
    """A server starts to work. While it does, its uptime is kept as the time of its failure."""
    server = station.server
    life, fuse = item(station.life, server), item(station.fuse, server)
    wear = [schedule(station.failure, server, after=life, handle=fuse), add(life, NOW)]
    return [
        add(station.busy),
        station.mark(station.working, True),
        wear if _wears(station) else None,
    ]


def halt(station: LoweredStation) -> Steps:
    life, fuse = item(station.life, station.server), item(station.fuse, station.server)
    wear = [cancel(fuse), assign(life, function("max", life - NOW, 0))]
    return [
        subtract(station.busy),
        station.mark(station.working, False),
        wear if _wears(station) else None,
    ]


def merit(station: LoweredStation, server: Expr) -> Expr | None:
    """Among idle servers, or lines that are equally short, the highest wins; then the first."""
    if station.server_chance:
        return station.server_chance
    is_fastest = station.speeds and station.station.server_choice == "fastest"
    return item(station.speed, server) if is_fastest else None


def _consider(station: LoweredStation, server: Read, chosen: Read) -> Steps:
    """One pass of a search that starts with `chosen` at -1 and the best merit at -inf."""
    if (score := merit(station, server)) is None:
        return when(chosen < 0, assign(chosen, server))
    own, best = (station.context.local(name, Type.FLOAT) for name in ("merit", "best"))
    return [assign(own, score), when(own > best, [assign(chosen, server), assign(best, own)])]


def _start_search(station: LoweredStation, chosen: Read) -> Steps:
    best = station.context.local("best", Type.FLOAT)
    return [assign(chosen, -1), assign(best, function("neg", INF))]


def pick_server(station: LoweredStation) -> Steps:
    """Sets the local `server`, and marks it as taken."""
    if station.is_numbered:
        chosen: Steps = [assign(station.server, station.next), subtract(station.idle_servers)]
    elif station.has_server_ids:
        each = station.context.index("candidate")
        if_free = when(negated(item(station.taken, each)), _consider(station, each, station.server))
        chosen = [
            _start_search(station, station.server),
            for_each(each, station.possible_servers, if_free),
        ]
    else:
        return None
    return [chosen, station.mark(station.taken, True)]


def take_any_server(station: LoweredStation, entity: Expr) -> Steps:
    """At a simple station, which gives its servers numbers only to measure them."""
    if not station.has_server_ids:
        return None
    given = assign(station.field("server", entity), station.server)
    return [pick_server(station), station.mark(station.working, True), given]


def write_servers(station: LoweredStation) -> None:
    context = station.context
    if station.may_be_unlimited or context.estimates.value_of(station.max_servers) == inf:
        context.diagnostics.error(
            station.position("servers"),
            f"the servers of '{station.name}' are told apart, so there cannot be infinitely many",
            "give a number; speeds, breakdowns, lines of their own and entity.server need one",
        )
    if speeds := station.station.speeds:
        slowest = Aggregate(speeds.at, "min", station.speed.variable)
        claim = f"each speed of {station.name} is above 0"
        context.before_start(require(speeds.at, slowest > 0, claim))
    if station.is_numbered:
        station.survey.body = block(_survey(station))


def _survey(station: LoweredStation) -> Steps:
    context, server = station.context, station.context.index("server")
    kept = {
        "idle": station.idle_servers,
        "late": station.late,
        "broken": station.broken,
        "halted": station.halted,
    }
    idle, late, broken, halted = counts = [context.local(name) for name in kept]
    chosen = context.local("chosen")
    has_work = station.has_work(server) if station.station.own_lines else TRUE
    cases: list[tuple[Expr, Steps]] = []
    if station.varies:
        cases.append((server >= station.number, add(late, item(station.working, server))))
    if station.station.breakdowns:
        cases.append((item(station.down, server), add(broken)))
    if_free: Steps = [add(idle), when(has_work, _consider(station, server, chosen))]
    cases.append((negated(item(station.taken, server)), if_free))
    if station.can_be_blocked:
        cases.append((item(station.held, server), add(halted)))
    return [
        [assign(count, 0) for count in counts],
        _start_search(station, chosen),
        for_each(server, station.possible_servers, first_of(cases)),
        [assign(state, count) for state, count in zip(kept.values(), counts, strict=True)],
        assign(station.next, chosen),
    ]
