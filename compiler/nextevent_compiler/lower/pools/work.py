"""Work that holds units for a time: a `use`, a repair, or a station's service."""

from collections.abc import Callable, Mapping
from typing import Protocol

from nextevent_compiler.ir.builder import (
    NOW,
    Steps,
    add,
    assign,
    block,
    call,
    cancel,
    equal,
    function,
    require,
    schedule,
    when,
)
from nextevent_compiler.ir.nodes import (
    Dequeue,
    Enqueue,
    Expr,
    Operand,
    Read,
    Routine,
    Type,
    operand,
)
from nextevent_compiler.lower.context import Context
from nextevent_compiler.lower.declarations import Owner
from nextevent_compiler.lower.entities import Fields
from nextevent_compiler.lower.needs import Needs
from nextevent_compiler.lower.pools.bids import ClaimLine
from nextevent_compiler.lower.pools.claims import Claim, Part
from nextevent_compiler.lower.pools.pool import LoweredPool, Standing

REDRAW = -1  # as the work that is left: draw it anew


def work_left(policy: str, field: Callable[[str], Read]) -> Operand:
    if policy == "resume":
        return function("max", field("due") - NOW, 0)
    return field("work") if policy == "restart" else REDRAW


def ahead_of_equals() -> Expr:
    """As the time since which interrupted work has waited: the last to stop goes on first."""
    return operand(-1) - NOW


class WorkClaim(Claim):
    """While it is held, it is listed at each pool that can interrupt it."""

    def __init__(self, needs: Needs, pools: Mapping[str, LoweredPool], context: Context) -> None:
        super().__init__(needs, pools, context)
        self.interrupt: Callable[[Read, str], Steps] | None = None  # of a job, under a policy
        self._tickets = Fields(context.entities)
        self._numbers = {pool: len(pool.workers) for pool in self.pools}
        for pool in self.pools:
            pool.workers.append(self._interrupted)

    def _interrupted(self, job: Read, policy: str) -> Steps:
        return self.interrupt(job, policy) if self.interrupt else None

    @property
    def policies(self) -> list[str]:
        found = [pool.preempt for pool in self.pools]
        return found + [pool.pool.breakdowns.work for pool in self.pools if pool.pool.breakdowns]

    def _ticket(self, part: Part, holder: Expr) -> Read:
        return self._tickets.of(holder, f"listing{part.number + 1}", Type.INT)

    def begin(self, holder: Expr, standing: Standing) -> Steps:
        def listed(part: Part) -> Steps:
            pool, rank = part.pool, standing.priority
            if not pool.can_interrupt:
                return None
            record = [holder, operand(self._numbers[pool]), part.units, rank]
            key, ticket = function("neg", rank), self._ticket(part, holder)
            return Enqueue(pool.at, pool.working(part.index), record, key, ticket)

        return [self.take(holder, standing), self.for_chosen(holder, listed)]

    def end(self, holder: Expr) -> Steps:
        def unlisted(part: Part) -> Steps:
            line, ticket = part.pool.working(part.index), self._ticket(part, holder)
            return Dequeue(line.at, line, [], ticket=ticket) if part.pool.can_interrupt else None

        return [self.for_chosen(holder, unlisted), self.release(holder)]


class Worker(Protocol):
    """Whoever asks for the work. All its steps are about the record in `holder`."""

    holder: Read

    def field(self, name: str, holder: Expr | None = None) -> Read: ...

    def standing(self, holder: Expr) -> Standing: ...

    def recall(self) -> Steps: ...

    def count_waiting(self, change: int) -> Steps: ...

    def end_wait(self, wait: Expr, is_served: bool = True) -> Steps: ...


class Work:
    """Interrupted work waits again, ahead of those of its priority who have not started."""

    def __init__(
        self, owner: Owner, claim: WorkClaim, worker: Worker, is_ranked: bool, finish: Routine
    ) -> None:
        self._owner, self.claim, self._worker, self._finish = owner, claim, worker, finish
        self.line = ClaimLine(owner, "line", claim, worker.standing, is_ranked)
        self.interrupted = ClaimLine(
            owner, "interrupted", claim, worker.standing, is_ranked, "lifo"
        )
        self.start = owner.procedure("start", "The work of {} has its units.", worker.holder)

    @property
    def lines(self) -> list[ClaimLine]:
        return [self.interrupted, self.line] if self.claim.can_be_interrupted else [self.line]

    def prepare(self) -> Steps:
        """When it is asked for."""
        field = self._worker.field
        first: dict[str, Operand] = {"work_left": REDRAW, "paused": 0, "paused_since": NOW}
        first["since"] = NOW
        is_needed = self.claim.can_be_interrupted
        return [assign(field(name), value) for name, value in first.items() if is_needed]

    def wait_so_far(self) -> Expr:
        """Of work that is waiting."""
        field = self._worker.field
        if self.claim.can_be_interrupted:
            return field("paused") + (NOW - field("paused_since"))
        return NOW - field("began")

    def write(
        self,
        time: Expr,
        chosen: Callable[[Expr | None], Steps],
        started: Callable[[Expr], Steps],
        set_aside: Steps = None,
    ) -> None:
        """`chosen` comes before `time` is worked out, and is given a wait that is not yet counted.
        `started` is given the time at which the work is due."""
        worker, claim, field = self._worker, self.claim, self._worker.field
        holder, timer, due = worker.holder, field("timer"), field("due")
        wait = claim.context.local("wait", Type.FLOAT)
        taken = [worker.recall(), claim.begin(holder, worker.standing(holder))]
        if not claim.can_be_interrupted:
            length = claim.context.local("time", Type.FLOAT)
            waited = [assign(wait, NOW - field("began")), assign(field("paused"), wait)]
            timed = [
                assign(length, time),
                schedule(self._finish, holder, after=Read(time.at, length.variable), handle=timer),
            ]
            mark = block(started(NOW + length))
            timed = timed if mark else [schedule(self._finish, holder, after=time, handle=timer)]
            self.start.body = block(taken, waited, worker.end_wait(wait), chosen(None), timed, mark)
            return
        left = field("work_left")
        drawn = [
            assign(left, time),
            require(time.at, left >= 0, "a length of work is 0 or more"),
            assign(field("work"), left),
        ]
        self.start.body = block(
            taken,
            add(field("paused"), NOW - field("paused_since")),
            chosen(field("paused")),
            when(equal(left, REDRAW), drawn),
            assign(due, NOW + left),
            schedule(self._finish, holder, after=left, handle=timer),
            started(due),
        )
        self._write_interruption(set_aside)

    def _write_interruption(self, set_aside: Steps) -> None:
        worker, owner, holder = self._worker, self._owner, self._worker.holder
        interrupt = owner.procedure("interrupt", "The work of {} goes back to waiting.", holder)
        interrupt.body = block(
            worker.recall(),
            cancel(worker.field("timer")),
            self.claim.end(holder),
            assign(worker.field("paused_since"), NOW),
            assign(worker.field("since"), ahead_of_equals()),
            self.interrupted.join(holder),
            worker.count_waiting(+1),
            set_aside,
        )
        go_on = owner.procedure("go_on", "The work of {} has its units again.", holder)
        go_on.body = block(worker.recall(), worker.count_waiting(-1), call(self.start, holder))
        self.interrupted.on_grant = lambda waiter: call(go_on, waiter)

        def put_down(job: Read, policy: str) -> Steps:
            left = work_left(policy, lambda name: worker.field(name, job))
            return [assign(worker.field("work_left", job), left), call(interrupt, job)]

        self.claim.interrupt = put_down

    def end(self) -> Steps:
        """The caller then dispatches. Where work can wait again, its wait counts only now."""
        worker = self._worker
        waited = worker.end_wait(worker.field("paused")) if self.claim.can_be_interrupted else None
        return [waited, self.claim.end(worker.holder)]
