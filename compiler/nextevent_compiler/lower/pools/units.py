"""Taking units from work in hand: for a lower priority, or because they break down."""

from collections.abc import Mapping

from nextevent_compiler.ir.builder import (
    NOW,
    Steps,
    add,
    all_of,
    assign,
    block,
    call,
    cancel,
    equal,
    first_of,
    for_each,
    function,
    item,
    leave_loop,
    negated,
    observe,
    read,
    repeat_while,
    schedule,
    subtract,
    when,
)
from nextevent_compiler.ir.nodes import Expr, ForRecords, Operand, Read, Type, operand
from nextevent_compiler.lower.context import Context, Priority
from nextevent_compiler.lower.entities import InHand
from nextevent_compiler.lower.network import Breakdowns
from nextevent_compiler.lower.pools.claims import Look
from nextevent_compiler.lower.pools.pool import LoweredPool
from nextevent_compiler.lower.pools.repairs import Repairs
from nextevent_compiler.lower.pools.work import WorkClaim


def _interrupt_first(pool: LoweredPool, index: Expr, look: Look, policy: str) -> Steps:
    """`look` is about the first part of `pool.record`."""
    job, worker = pool.record[:2]
    victim, kind = pool.context.entities.variable("victim"), pool.context.local("kind")
    steps, is_it = look
    found = block(steps, when(is_it, [assign(victim, job), assign(kind, worker), leave_loop()]))
    record = [local.variable for local in pool.record]
    cases = [(equal(kind, n), stop(victim, policy)) for n, stop in enumerate(pool.workers)]
    return [
        assign(kind, -1),
        ForRecords(pool.at, pool.working(index), record, found),
        first_of(cases),
    ]


def write_pool_mechanisms(pools: Mapping[str, LoweredPool], context: Context) -> None:
    """Once all the work that can be interrupted is known, but for the repairs of these pools."""
    failing = []
    for pool in pools.values():
        if breakdowns := pool.pool.breakdowns:
            repairs = Repairs(pool, breakdowns, WorkClaim(breakdowns.needs, pools, context))
            pool.repair_claim = repairs.claim
            failing.append(Units(pool, breakdowns, repairs))
            for crew in repairs.claim.pools:
                crew.bidders += repairs.lines
    for units in failing:
        units.write_repairs()
    for units in failing:
        units.write_failures()
    for pool in (pool for pool in pools.values() if pool.preempt):
        _write_eviction(pool)


def _write_eviction(pool: LoweredPool) -> None:
    """The claim has seen that enough work ranks below it, and the worst is listed first."""
    index, units = pool.context.local("index"), pool.context.local("units")
    is_unfinished = read(pool.context.entities.due, pool.record[0]) > NOW
    looked, gain = pool.gain_from_job(index)
    is_of_use = all_of(is_unfinished, gain > 0 if looked else None)
    evicted = _interrupt_first(pool, index, (looked, is_of_use), pool.preempt)
    pool.evict.body = [repeat_while(negated(pool.fits(index, units)), evicted)]


class Units:
    """The units of a pool that break down, each by itself."""

    def __init__(self, pool: LoweredPool, breakdowns: Breakdowns, repairs: Repairs) -> None:
        self._pool, self._breakdowns, self._repairs = pool, breakdowns, repairs
        self._context = context = pool.context
        self._width, self._count, self._user = pool.width, pool.unit_count, pool.users
        self._unit, self._index = repairs.server, context.local("index")

        def each(suffix: str, initial: Operand) -> Read:
            return pool.state(suffix, initial, size=self._count)

        self._down, self._failing = each("down", False), each("failing", False)
        self._life, self._fuse = each("life", 0.0), each("fuse", 0)
        priority = context.staffing_priority - 1
        self._failure = pool.event("failure", "A unit of {} fails.", priority, self._unit)
        about = "A unit of {} has gone down, and needs a repair."
        self._call_out = pool.event("call_out", about, priority, self._unit)
        context.background += [self._failure, self._call_out]

    def write_repairs(self) -> None:
        pool, context, unit, breakdowns = self._pool, self._context, self._unit, self._breakdowns
        scope = context.scope(InHand({"server": self._own_number()}, {}))
        uptime = context.value(breakdowns.uptime, scope, "uptime")
        renew = pool.procedure("renew", "A unit of {} is as good as new.", unit)
        renewed = schedule(self._failure, unit, after=uptime)
        renew.body = [assign(item(self._life, unit), uptime) if self._wears else renewed]
        each = context.index("each")
        exists = function("%", each, self._width) < pool.size_of(self._pool_of(each))
        renewal = call(renew, each)
        context.before_start(
            for_each(each, self._count, renewal if pool.varies else when(exists, renewal)),
            call(pool.survey),
        )
        repairs, crew = self._repairs, self._repairs.claim
        self._call_out.body = block(repairs.begin(scope), crew.dispatch())
        repairs.end.body = block(
            repairs.finish(),
            assign(item(self._down, unit), False),
            call(renew, unit),
            crew.dispatch(),
            pool.dispatch_when_staffed(),
        )
        for routine in (self._failure, self._call_out, repairs.end):
            routine.at = pool.position("breakdowns")

    def write_failures(self) -> None:
        self._write_failure()
        self._write_taking()
        self._write_survey()

    @property
    def _wears(self) -> bool:
        return self._breakdowns.clock == "busy"

    def _pool_of(self, unit: Expr) -> Expr:
        return function("//", unit, self._width) if self._pool.count else operand(0)

    def _own_number(self) -> Expr:
        """What `entity.server` reads: the pool's index in an array, and otherwise the unit's."""
        return self._pool_of(self._unit) if self._pool.count else self._unit

    def _for_units(self, *body: Steps) -> Steps:
        each = self._context.index("each")
        number = self._index * self._width + each if self._pool.count else each
        return for_each(each, self._width, assign(self._unit, number), body)

    def _write_failure(self) -> None:
        """The survey takes a failing unit down as soon as it is free."""
        pool, unit = self._pool, self._unit
        about = "A failure stops the work on a unit of {}, unless that has just ended."
        stall = pool.event("stall", about, Priority.PROMPT, unit)
        user = read(self._context.entities.shared_field("user", Type.INT), pool.record[0])
        is_it = equal(user, item(self._user, unit))
        stopped = _interrupt_first(pool, self._pool_of(unit), (None, is_it), self._breakdowns.work)
        stall.at = self._failure.at
        stall.body = when(item(self._failing, unit), [stopped, pool.dispatch()])
        self._failure.body = block(
            assign(item(self._failing, unit), True),
            when(item(self._user, unit) > 0, schedule(stall, unit)) if pool.stalls else None,
            pool.dispatch_when_staffed(),
        )

    def _write_taking(self) -> None:
        pool, unit, local = self._pool, self._unit, self._context.local
        left, user, idle = local("units"), local("user"), pool.of(pool.idle, self._index)
        own, life, fuse = (item(values, unit) for values in (self._user, self._life, self._fuse))
        wear = [schedule(self._failure, unit, after=life, handle=fuse), add(life, NOW)]
        rest = [cancel(fuse), assign(life, function("max", life - NOW, 0))]
        is_free = all_of(left > 0, equal(own, 0), negated(item(self._down, unit)))
        taken = [assign(own, user), subtract(left), subtract(idle), wear if self._wears else None]
        pool.engage.body = block(self._for_units(when(is_free, taken)))
        is_on_duty = self._context.index("each") < pool.size_of(self._index)
        freed = [
            assign(own, 0),
            subtract(left),
            add(idle, is_on_duty),
            rest if self._wears else None,
        ]
        pool.halt.body = block(self._for_units(when(all_of(left > 0, equal(own, user)), freed)))

    def _write_survey(self) -> None:
        pool, unit, index = self._pool, self._unit, self._context.index("pool")
        idle, broken, late = map(self._context.local, ("idle", "broken", "late"))
        is_free, down = equal(item(self._user, unit), 0), item(self._down, unit)
        failing = item(self._failing, unit)
        gone_down = [
            assign(failing, False),
            assign(down, True),
            observe(pool.failures),
            schedule(self._call_out, unit),
        ]
        is_off_duty = self._context.index("each") >= pool.size_of(self._index)
        cases = [
            (is_off_duty, add(late, negated(is_free))),
            (down, add(broken)),
            (is_free, add(idle)),
        ]
        counted = [
            assign(self._index, index) if pool.count else None,
            assign(idle, 0),
            assign(broken, 0),
            self._for_units(when(all_of(failing, is_free), gone_down), first_of(cases)),
            assign(pool.of(pool.idle, self._index), idle),
            assign(pool.of(pool.broken, self._index), broken),
        ]
        pool.survey.body = block(
            assign(late, 0), pool.for_indices(index, counted), assign(pool.late, late)
        )
