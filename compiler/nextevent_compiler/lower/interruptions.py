"""Work that is pushed aside: by a better entity, or by the end of a shift."""

from nextevent_compiler.ir.builder import (
    NOW,
    TRUE,
    Steps,
    add,
    all_of,
    any_of,
    assign,
    block,
    call,
    item,
    leave_loop,
    negated,
    observe,
    repeat_while,
    subtract,
    when,
)
from nextevent_compiler.ir.nodes import Expr, Read, Routine, operand
from nextevent_compiler.lower.pools.work import ahead_of_equals, work_left
from nextevent_compiler.lower.servers import halt
from nextevent_compiler.lower.station import LoweredStation


def put_down(station: LoweredStation, job: Expr, policy: str) -> Steps:
    """Note the work that is left."""
    left = operand(work_left(policy, lambda name: station.field(name, job)))
    if policy == "resume" and station.speeds:
        left *= item(station.speed, station.field("server", job))
    return assign(station.field("work_left", job), left)


def _count_as_waiting(station: LoweredStation, job: Read, change: int) -> Steps:
    step = add if change > 0 else subtract
    if not station.station.batch:
        return [step(station.set_aside), station.count_waiting(change, job)]
    member = station.context.entities.variable("member")
    by_class = station.count_waiting(change, member)
    return [
        step(station.set_aside, station.field("batch_size", job)),
        station.for_members(job, member, by_class) if by_class else None,
    ]


def write_interruptions(station: LoweredStation) -> None:
    entity = station.entity
    interrupt = station.procedure("interrupt", "Work at {} goes back to waiting.", entity)
    interrupt.body = block(
        station.recall_server(),
        halt(station),
        station.claim.end(entity),
        station.mark(station.taken, False),
        observe(station.tallies["interruptions"]),
        assign(station.field("paused_since"), NOW),
        station.interrupted.suspend(entity),
        _count_as_waiting(station, entity, +1),
    )

    def give_up_units(job: Read, policy: str) -> Steps:
        return [
            station.serving.withdraw(job),
            put_down(station, job, policy),
            assign(station.field("since", job), ahead_of_equals()),
            call(interrupt, job),
            call(station.survey) if station.is_numbered else None,
        ]

    station.claim.interrupt = give_up_units
    if station.relieves and (shifts := station.shifts):
        station.relief.at = station.position("shifts")
        station.relief.body = block(_relieve(station, interrupt, shifts.work), station.dispatch())
    if station.station.preempt:
        station.preempt.body = block(_preempt(station, interrupt))


def resume_or(station: LoweredStation, job: Read, fresh: Steps) -> Steps:
    """Interrupted work goes before the line, unless the line's head could preempt it.

    `fresh` makes that head the `job`.
    """
    interrupted = station.interrupted
    goes_first = interrupted.length() > 0
    if station.station.preempt:
        beaten = _line_beats(station, interrupted.first(), station.server)
        goes_first = all_of(goes_first, negated(beaten))
    resumed = [
        interrupted.wake(job),
        station.take_units(job),
        _count_as_waiting(station, job, -1),
        add(station.field("paused", job), NOW - station.field("paused_since", job)),
        assign(station.field("server", job), station.server) if station.has_server_ids else None,
    ]
    return [when(goes_first, resumed, fresh), call(station.run, job)]


def _outranks(station: LoweredStation, waiter: Expr, job: Expr) -> Expr:
    return station.field("rank", waiter) < station.field("rank", job)


def _line_beats(station: LoweredStation, job: Expr, server: Expr) -> Expr:
    return all_of(station.can_fill(server), _outranks(station, station.line.first(server), job))


def _is_beaten(station: LoweredStation, job: Expr) -> Expr:
    beaten = _line_beats(station, job, station.field("server", job))
    if not station.is_numbered:
        return beaten
    interrupted = station.interrupted
    resumable = all_of(interrupted.length() > 0, _outranks(station, interrupted.first(), job))
    return any_of(beaten, resumable)


def _relieve(station: LoweredStation, interrupt: Routine, policy: str) -> Steps:
    job, serving = station.context.entities.variable("job"), station.serving
    stopped = [put_down(station, job, policy), call(interrupt, job)]
    if station.is_numbered:
        is_off_duty = station.field("server", job) >= station.number
        return repeat_while(TRUE, serving.wake_first_with(job, is_off_duty, stopped, leave_loop()))
    too_many = all_of(station.occupied > station.number, serving.length() > 0)
    return repeat_while(too_many, serving.wake(job), stopped)


def _leave_overtime_alone(station: LoweredStation, job: Read) -> Steps:
    """Where servers or units are only counted, the best work is taken to be on duty.

    So a better entity needs a place on duty beside all the work that it does not beat.
    """
    counted: list[tuple[Expr, Expr, Expr]] = [
        (pool.busy, units, pool.number) for pool, units in station.claim.units if pool.varies
    ]
    if station.varies and not station.is_numbered and station.may_work_overtime:
        counted.append((station.occupied, operand(1), station.number))
    if not counted:
        return None
    beaten = station.context.local("beaten")
    lacks_place = (used - (beaten - 1) * units > number for used, units, number in counted)
    return when(
        any_of(*(used > number for used, _, number in counted)),
        [
            assign(beaten, 0),
            station.serving.for_each(job, add(beaten, _is_beaten(station, job))),
            when(any_of(*lacks_place), leave_loop()),
        ],
    )


def _preempt(station: LoweredStation, interrupt: Routine) -> Steps:
    """Work that is due at this instant, or runs in overtime, has no server to give."""
    serving, entities = station.serving, station.context.entities
    job = entities.variable("job")
    server = station.field("server", job)
    possible = all_of(
        serving.length() > 0,
        # The worst work is first, so one look settles that none is beaten.
        station.waiting > 0 if station.station.own_lines else _is_beaten(station, serving.first()),
        # The relief of this instant comes first, and then tries again.
        station.occupied <= station.number
        if station.varies and not (station.is_numbered or station.may_work_overtime)
        else None,
    )
    is_on_duty = server < station.number if station.is_numbered and station.varies else None
    is_beaten = _is_beaten(station, job)
    if not station.is_numbered:  # `possible` has seen that the line can fill a server
        is_beaten = _outranks(station, station.line.first(), job)
    eligible = all_of(station.field("due", job) > NOW, is_on_duty, is_beaten)
    handed_over = [assign(station.next, server), add(station.idle_servers)]
    replaced = [
        put_down(station, job, station.station.preempt),
        call(interrupt, job),
        handed_over if station.is_numbered else None,
        call(station.start_next),
    ]
    return repeat_while(
        possible,
        _leave_overtime_alone(station, entities.variable("other")),
        serving.wake_first_with(job, eligible, replaced, leave_loop()),
    )
