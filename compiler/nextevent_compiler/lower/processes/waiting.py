"""The steps that wait in a line, and give up if their patience ends. Also the plain delay."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from nextevent_compiler.checks.scope import Need, Scope
from nextevent_compiler.ir.builder import (
    NOW,
    Steps,
    assign,
    block,
    call,
    cancel,
    placed,
    schedule,
)
from nextevent_compiler.ir.nodes import (
    Action,
    Draw,
    Expr,
    If,
    Literal,
    Read,
    Routine,
    Type,
    operand,
)
from nextevent_compiler.lower.entities import as_number
from nextevent_compiler.lower.processes.leaving import Leave
from nextevent_compiler.lower.processes.steps import Cutting, Site, Tail, Wait, join_scopes


class Delay(Wait):
    def __init__(self, site: Site) -> None:
        super().__init__(site, site.subject.text)
        self.time = self.context.value(site.subject, site.scope, "delay")
        if isinstance(self.time, Literal) and self.time.value < 0:
            message, fix = "a delay cannot be negative", "the clock only moves forward"
            self.context.diagnostics.error(self.time.at, message, fix)

    def cut(self, cutter: Cutting, tail: Tail) -> list[Tail]:
        end, timer, time = (
            self.event("end", "The time of {} is over."),
            self.field("timer"),
            self.time,
        )
        state = self.thread.state(self.owner, "runs", self.finish("withdrawn", 0))
        tail.add(self.begin())
        if self.thread.is_racing:
            time = placed(self.context.local("time", Type.FLOAT), self.time.at)
            tail.add(assign(time, self.time))
        tail.add(schedule(end.routine, self.holder, after=time, handle=timer))
        tail.add(self.thread.mark(state, NOW + time))
        end.add(self.finish("served", 0))
        return [end]


class Waiting(Wait, ABC):
    """`body` runs after success, and `otherwise` when its patience has ended."""

    def __init__(self, site: Site, *naming: str) -> None:
        super().__init__(site, *naming)
        self.arriving: list[Steps] = []  # what is worked out as the step is reached
        self.body: list[Action] = []
        self.otherwise: list[Action] = []
        self.is_patient = "patience" not in site.node
        self._patience = self.context.local("patience", Type.FLOAT)

    def resolve_priority(self, rank: Read) -> None:
        """One that draws does so even where no one can wait, or later draws would shift."""
        context, priority = self.context, operand(0)
        if given := self.site.node.get("priority"):
            priority = as_number(context.value(given, self.site.scope, "priority", Need.ANY))
            context.builder.need(priority, Need.NUMBER, "'priority'")
        ranked, draws = assign(rank, priority), any(isinstance(n, Draw) for n in priority.walk())
        self.arriving.append(context.keep(ranked) if draws else ranked)

    def resolve_outcomes(self, success: Scope) -> None:
        """`success` has the names that the step gives values to."""
        site, context = self.site, self.context
        failure = site.scope.branch()
        if given := site.node.get("patience"):
            # It is drawn even if there is no wait, so that scenarios stay in step.
            self._patience = placed(self._patience, given.at)
            drawn = context.value(given, site.scope, "patience")
            self.arriving.append(context.keep(assign(self._patience, drawn)))
        elif "else" in site.node:
            message = "'else' has no effect without 'patience'"
            context.diagnostics.error(
                site.node.keys["else"].at, message, "add that, or remove this"
            )
        self.body = site.resolve(site.node.listed("then"), success)
        if self.is_patient:
            site.scope.visible = success.visible
            return
        self.otherwise = site.resolve(site.node.listed("else"), failure)
        if "else" not in site.node:
            self.otherwise = [Leave(site, None)]
        join_scopes(site.scope, (success, self.body), (failure, self.otherwise))

    @abstractmethod
    def at_once(self) -> tuple[Steps, Expr]:
        """Whether it can be met now, with nobody ahead."""

    @abstractmethod
    def succeed(self, is_at_once: bool) -> Steps:
        """At once, or when it has been taken out of its line."""

    @abstractmethod
    def join(self, grant: Routine) -> Steps:
        """Enter the line, whose dispatcher is to call `grant`."""

    @abstractmethod
    def leave_line(self) -> Steps: ...

    def dispatchers_after_leaving(self) -> list[Routine]:
        """Those that may now serve someone whom it held back."""
        return []

    def undo_success(self) -> Steps:
        """For a branch that was served at this instant, and is withdrawn before it goes on."""
        return None

    def keep_room(self, change: int) -> Steps:
        """For what `undo_success` or `go_on` would add, from being served until it goes on."""
        return None

    def go_on(self) -> Steps:
        """What cannot be undone waits for this, in a branch that can be withdrawn."""
        return None

    def probe(self) -> Callable[[], Steps] | None:
        return None

    def wait_so_far(self) -> Expr:
        return NOW - self.field("began")

    def count_wait(self, is_served: bool = True) -> Steps:
        wait = self.context.local("wait", Type.FLOAT)
        return [assign(wait, self.wait_so_far()), self.end_wait(wait, is_served)]

    def stop_waiting(self, outcome: str) -> Steps:
        return [self.count_waiting(-1), self.count_wait(False), self.finish(outcome)]

    def stop_timer(self) -> Steps:
        return None if self.is_patient else cancel(self.field("timer"))

    def serve(self, at_once: Tail, grant: Routine) -> list[Tail]:
        """Returns the places at which the process goes on after success."""
        thread, timer = self.thread, self.field("timer")
        resumed = self.event("resume", "The wait at {} is over.")
        state = thread.state(self.owner, "resumes", [self.keep_room(-1), self.undo_success()])
        at_once.add(self.succeed(True), self.end_wait(operand(0.0)), self.finish("served"))
        grant.body += block(
            self.succeed(False),
            self.keep_room(+1),
            self.count_wait(),
            self.finish("served"),
            schedule(resumed.routine, self.holder, handle=timer),
            thread.mark(state, NOW),
        )
        if freed := block(self.keep_room(-1), self.go_on()):
            resumed.add(freed, [call(routine) for routine in self.dispatchers_after_leaving()])
        return [at_once, resumed]

    def cut(self, cutter: Cutting, tail: Tail) -> list[Tail]:
        thread = self.thread
        if self.named:
            self.named.can_wait = True
        looked, can_be_met = self.at_once()
        fork = If(self.at, can_be_met, [], [])
        at_once, waits = Tail(tail.routine, fork.body), Tail(tail.routine, fork.otherwise)
        tail.add(self.arriving, self.begin(), looked, fork)
        about = "One who has waited at {} is served."
        grant = self.procedure("grant", about, self.stop_timer(), self.count_waiting(-1))
        served = self.serve(at_once, grant)
        undo = None
        if thread.is_withdrawable:
            undo = [self.leave_line(), self.stop_waiting("withdrawn")]
        state = thread.state(self.owner, "waits", undo, self.probe())
        thread.touch(self.dispatchers_after_leaving())
        waits.add(self.count_waiting(+1), thread.mark(state))
        if self.is_patient:
            waits.add(self.join(grant))
            return cutter.cut(self.body, served, thread)
        gave_up = self.event("give_up", "Patience ends at {}.")
        cutter.give_up_priority(gave_up.routine, thread)
        timer = self.field("timer")
        waits.add(schedule(gave_up.routine, self.holder, after=self._patience, handle=timer))
        waits.add(self.join(grant))
        gave_up.add(self.leave_line(), self.stop_waiting("abandoned"))
        gave_up.add([call(routine) for routine in self.dispatchers_after_leaving()])
        return [
            *cutter.cut(self.body, served, thread),
            *cutter.cut(self.otherwise, [gave_up], thread),
        ]
