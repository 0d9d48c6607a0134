"""The repair of a server or a unit, which may have to wait for a pool."""

from nextevent_compiler.checks.scope import Scope
from nextevent_compiler.ir.builder import NOW, Steps, assign, block, call, schedule
from nextevent_compiler.ir.nodes import Expr, Read, Routine, operand
from nextevent_compiler.lower.declarations import Owner
from nextevent_compiler.lower.entities import Fields
from nextevent_compiler.lower.network import Breakdowns
from nextevent_compiler.lower.pools.bids import ClaimLine
from nextevent_compiler.lower.pools.pool import Standing
from nextevent_compiler.lower.pools.work import Work, WorkClaim


class Repairs:
    """One that needs a pool is a piece of work, with a record of its own."""

    def __init__(self, place: Owner, breakdowns: Breakdowns, claim: WorkClaim) -> None:
        self._breakdowns, self.claim, self._context = breakdowns, claim, claim.context
        self._fields, self.server = Fields(claim.context.entities), claim.context.local("server")
        self.holder = claim.context.entities.variable("repair")
        argument = self.holder if claim else self.server
        about = "A server of {} works again."
        self.end: Routine = place.event(
            "repaired", about, claim.context.staffing_priority, argument
        )
        self._context.background.append(self.end)
        self._place = place
        owner = Owner(f"{place.name}_repair", place.at, place.declarations)
        self._work = (
            Work(owner, claim, self, bool(breakdowns.priority), self.end) if claim else None
        )

    @property
    def lines(self) -> list[ClaimLine]:
        return self._work.lines if self._work else []

    def field(self, name: str, holder: Expr | None = None) -> Read:
        return self._fields.of(holder or self.holder, name)

    def standing(self, holder: Expr) -> Standing:
        priority = self.field("rank", holder) if self._breakdowns.priority else operand(0)
        since = self.field("since" if self.claim.can_be_interrupted else "began", holder)
        return Standing(priority, since, operand(0))

    def recall(self) -> Steps:
        return assign(self.server, self.field("server"))

    def count_waiting(self, change: int) -> Steps:
        return self.claim.count_waiting(self.holder, change, has_class=False)

    def end_wait(self, wait: Expr, is_served: bool = True) -> Steps:
        return self.claim.end_wait(self.holder, wait, is_served, has_class=False)

    def begin(self, scope: Scope) -> Steps:
        """For the local `server`. The caller then dispatches the pools."""
        context, given, work = self._context, self._breakdowns.priority, self._work
        time = context.value(self._breakdowns.repair, scope, "repair")
        if work is None:
            return schedule(self.end, self.server, after=time)
        granted = self._place.procedure("repair_grant", "A repair at {} is served.", self.holder)
        granted.body = block(self.count_waiting(-1), call(work.start, self.holder))
        work.line.on_grant = lambda waiter: call(granted, waiter)
        work.write(time, lambda wait: None, lambda due: None)
        return [
            context.entities.create(self.holder),
            context.entities.blank(self.holder),
            assign(self.field("server"), self.server),
            assign(self.field("began"), NOW),
            assign(self.field("rank"), context.value(given, scope, "priority")) if given else None,
            self.claim.work_out(scope, self.holder, has_class=False),
            work.prepare(),
            work.line.join(self.holder),
            self.count_waiting(+1),
        ]

    def finish(self) -> Steps:
        """What the event begins with. It sets `server`, and the caller then dispatches."""
        if self._work is None:
            return None
        return [self.recall(), self._work.end(), self._context.entities.dispose(self.holder)]
