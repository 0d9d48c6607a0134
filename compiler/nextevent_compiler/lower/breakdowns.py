"""Failures and repairs. Work stays on a broken server until it is repaired."""

from nextevent_compiler.ir.builder import (
    Steps,
    assign,
    block,
    call,
    equal,
    for_each,
    item,
    observe,
    schedule,
    when,
)
from nextevent_compiler.ir.nodes import Read, Routine
from nextevent_compiler.lower.context import Priority
from nextevent_compiler.lower.entities import InHand
from nextevent_compiler.lower.interruptions import put_down
from nextevent_compiler.lower.network import Breakdowns
from nextevent_compiler.lower.pools.repairs import Repairs
from nextevent_compiler.lower.servers import engage, halt
from nextevent_compiler.lower.station import LoweredStation
from nextevent_compiler.lower.waits import WaitList


def write_breakdowns(station: LoweredStation, breakdowns: Breakdowns) -> None:
    context, server = station.context, station.server
    scope = context.scope(InHand({"server": server}, {}))
    uptime = context.value(breakdowns.uptime, scope, "uptime")
    repairs = station.repairs = Repairs(station, breakdowns, station.repair_claim)
    repaired = repairs.end
    repaired.at = station.position("breakdowns")
    context.background.append(station.failure)

    renew = station.procedure("renew", "A server of {} is as good as new.", server)
    if breakdowns.clock == "busy":
        renew.body = [assign(item(station.life, server), uptime)]
    else:
        renew.body = [schedule(station.failure, server, after=uptime)]
    each = context.index("server")
    context.before_start(for_each(each, station.possible_servers, call(renew, each)))

    station.break_down.body = block(
        station.mark(station.down, True),
        station.mark(station.failing, False),
        observe(station.tallies["failures"]),
        _stall(station, breakdowns) if station.stalls else None,
        repairs.begin(scope),
    )
    _write_failure(station, station.failure)
    repaired.body = block(
        repairs.finish(),
        station.mark(station.down, False),
        call(renew, server),
        _go_on(station) if station.stalls else None,
        station.dispatch_when_staffed(),
    )


def _write_failure(station: LoweredStation, failure: Routine) -> None:
    """A server takes no new work at the instant of its failure, but finishes work that is due."""
    server = station.server

    def at_once() -> Steps:
        return [call(station.break_down, server), station.dispatch_when_staffed()]

    about = "A failure stops the work at {}, unless it has just ended."
    stall = station.event("stall", about, Priority.PROMPT, server)
    stall.at, stall.body = failure.at, when(item(station.failing, server), at_once())
    at_work = [
        station.mark(station.failing, True),
        schedule(stall, server) if station.stalls else None,
    ]
    failure.body = when(item(station.working, server), at_work, at_once())


def _work_on_server(station: LoweredStation, among: WaitList, job: Read, *then: Steps) -> Steps:
    return among.wake_first_with(job, equal(station.field("server", job), station.server), then)


def _stall(station: LoweredStation, breakdowns: Breakdowns) -> Steps:
    job, waiter = map(station.context.entities.variable, ("job", "waiter"))
    stalled = [
        put_down(station, job, breakdowns.work),
        halt(station),
        station.claim.end(job) if station.lends else None,
        observe(station.tallies["interruptions"]),
        station.stalled.suspend(job),
    ]
    again = _work_on_server(station, station.mended, waiter, station.stalled.suspend(waiter))
    return [
        _work_on_server(station, station.serving, job, stalled),
        again if station.lends else None,
    ]


def _go_on(station: LoweredStation) -> Steps:
    job = station.context.entities.variable("job")
    off_duty = when(station.server >= station.number, schedule(station.relief))
    resumed = [engage(station), call(station.run, job), off_duty if station.relieves else None]
    if not station.lends:
        return _work_on_server(station, station.stalled, job, resumed)
    station.go_on.body = block(
        station.mended.wake(job),
        station.recall_server(job),
        station.take_units(job),
        resumed,
        call(station.survey),
    )
    return _work_on_server(station, station.stalled, job, station.mended.suspend(job))
