"""A line for each server: choosing the shortest, and moving between them."""

from nextevent_compiler.ir.builder import (
    INF,
    TRUE,
    Steps,
    all_of,
    any_of,
    assign,
    block,
    call,
    choice,
    equal,
    for_each,
    function,
    item,
    leave_loop,
    observe,
    repeat_while,
    when,
)
from nextevent_compiler.ir.nodes import Expr, Literal, Type
from nextevent_compiler.lower.servers import merit
from nextevent_compiler.lower.station import LoweredStation


def _load(station: LoweredStation, server: Expr) -> Expr:
    """Those in a line, and one more if its server is not free."""
    is_down = item(station.down, server) if station.station.breakdowns else None
    return station.line.length(server) + any_of(item(station.taken, server), is_down)


def write_line_choice(station: LoweredStation) -> None:
    context, number = station.context, station.number
    # While no one is on duty, any line will do.
    if station.varies:
        lines = choice(number > 0, number, station.server_count)
    elif isinstance(number, Literal) and number.value > 0:
        lines = number
    else:
        lines = function("max", number, 1)
    server, load = context.index("server"), context.local("load")
    least, own, best = (context.local(name, Type.FLOAT) for name in ("least", "merit", "best"))
    score = merit(station, server)
    is_better = any_of(load < least, all_of(equal(load, least), own > best) if score else None)
    chosen = [assign(station.shortest, server), assign(least, load), assign(best, own)]
    station.choose_line.body = block(
        assign(least, INF),
        assign(best, function("neg", INF)),
        for_each(
            server,
            lines,
            assign(load, _load(station, server)),
            assign(own, score or 0),
            when(is_better, chosen),
        ),
    )


def rebalance(station: LoweredStation) -> Steps:
    """Bring the lines up to date, before any server chooses from them."""
    return [_move_between_lines(station), station.review_batch()]


def _move_between_lines(station: LoweredStation) -> Steps:
    """The nearest line that is two longer than the shortest gives its last; a closed one, all."""
    written, context, varies = station.station, station.context, station.varies
    if not (written.own_lines and (written.jockeying or varies)):
        return None
    other, donor, shortest = context.index("other"), context.local("donor"), station.shortest
    gives = all_of(
        station.line.length(other) > 0,
        any_of(
            other >= station.number if varies else None,
            _load(station, other) > _load(station, shortest) + 1 if written.jockeying else None,
        ),
        any_of(donor < 0, function("abs", other - shortest) < function("abs", donor - shortest)),
    )
    is_open = donor < station.number if varies else TRUE
    mover = context.entities.variable("mover")
    gives_up_at = station.field("arrived", mover) + station.field("patience", mover)
    routine = station.procedure("rebalance", "Move entities to shorter lines at {}.")
    routine.body = block(
        repeat_while(
            all_of(station.queued > 0, station.number > 0 if varies else None),
            call(station.choose_line),
            assign(donor, -1),
            for_each(other, station.possible_servers, when(gives, assign(donor, other))),
            when(donor < 0, leave_loop()),
            station.line.wake(mover, donor, choice(is_open, station.line.length(donor) - 1, 0)),
            assign(station.field("server", mover), shortest),
            station.line.suspend(mover, shortest, at=gives_up_at),
            when(is_open, observe(station.tallies["jockeyed"])),
        )
    )
    return call(routine)
