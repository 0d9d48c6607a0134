"""`wait_until`: conditions are tested again after each event that changes what they read."""

from nextevent_compiler.checks.scope import Need
from nextevent_compiler.ir.builder import (
    INF,
    NOW,
    Steps,
    add,
    all_of,
    any_of,
    assign,
    block,
    call,
    equal,
    first_of,
    leave_loop,
    negated,
    read,
    schedule,
    when,
)
from nextevent_compiler.ir.effects import Effects, all_reads
from nextevent_compiler.ir.nodes import (
    Action,
    Expr,
    If,
    Pending,
    Read,
    Role,
    Routine,
    Symbol,
    Type,
    Variable,
    operand,
)
from nextevent_compiler.lower.context import Context
from nextevent_compiler.lower.processes.steps import Site, Tail
from nextevent_compiler.lower.processes.waiting import Waiting
from nextevent_compiler.lower.waits import WaitList
from nextevent_compiler.lower.watching import note_writes


def _is_own(symbol: Symbol) -> bool:
    """Whether it belongs to the one who waits."""
    return isinstance(symbol, Variable) and symbol.role not in (Role.STATE, Role.PARAMETER)


class Conditions:
    """One event lets one waiter go on, so that the next is tested after whatever that one did."""

    def __init__(self, context: Context) -> None:
        self._context, self.steps = context, list[WaitUntil]()
        self.after_waking: list[Action] = []
        self.all: list[WaitUntil] = []  # with those that no path reaches
        self.is_due = context.whole.state("is_waking", False)
        about = "Of those whose condition holds, the one who has waited longest goes on."
        self.waking = context.whole.event("waking", about, context.urgent_priority)

    def wake(self, condition: Expr) -> Steps:
        is_needed = all_of(negated(self.is_due), condition)
        return when(is_needed, [assign(self.is_due, True), schedule(self.waking)])

    def write(self) -> None:
        local = self._context.local
        chosen, first, position = local("choice"), local("first", Type.FLOAT), local("position")
        search: list[Steps] = []
        cases: list[tuple[Expr, Steps]] = []
        for number, step in enumerate(self.steps, 1):
            turn, record = step.field("turn"), step.holder
            leads = [assign(chosen, number), assign(first, turn), assign(local("place"), position)]
            found = when(step.holds, [when(turn < first, leads), leave_loop()])
            each = step.line.search(record, position, step.recall(), found)
            search.append(when(step.may_hold_for_one, each))
            woken = [step.line.wake(record, None, local("place")), call(step.grant, record)]
            cases.append((equal(chosen, number), woken))
        others = any_of(*(step.may_hold_for_one for step in self.steps))
        self.after_waking += block(self.wake(others))
        self.waking.body = block(
            [assign(chosen, 0), assign(first, INF)],
            search,
            first_of(cases),
            assign(self.is_due, False),
            If(self.waking.at, chosen > 0, self.after_waking, []),
        )

    def watch(self) -> None:
        """Once every routine has its body."""
        context = self._context
        for step in self.steps:
            reaction = step.owner.procedure("review", f"What {step.title} reads may have changed.")
            reaction.body = block(self.wake(step.may_hold_for_one))
            context.after_changes(step.watched, reaction)
            if has_changed := step.has_changed:
                reaction.body = when(has_changed, [assign(has_changed, False), reaction.body])
                self._note_changes(step, has_changed)

    def _note_changes(self, step: "WaitUntil", flag: Read) -> None:
        """An entity's own values change only by the actions of its other branches."""
        context, effects = self._context, Effects(self._context.builder.model)
        own = step.reads - step.shared_reads if step.thread.parent else set()
        always = step.shared_reads | ({step.thread.links.wakes_at} if step.thread.rivals else set())

        def is_watched(action: Action) -> bool:
            changed = set(effects.own_writes(action))
            return bool(changed & always or (changed & own and action in context.written))

        for routine in (*context.builder.model.routines(), *context.declarations.routines):
            note_writes(routine.body, is_watched, flag)


class WaitUntil(Waiting):
    def __init__(self, site: Site, conditions: Conditions) -> None:
        super().__init__(site, site.subject.text)
        scope, self._conditions = site.scope.steady("'wait_until'"), conditions
        self.condition = self.context.value(site.subject, scope, "wait_until", Need.CONDITION)
        self.reads = all_reads([self.condition])
        self.shared_reads = {
            s for s in self.reads if not isinstance(s, Variable) or s.role is Role.STATE
        }
        self.is_personal = any(map(_is_own, self.reads))
        # To find who can go on then takes a search, which is made only after a real change.
        self.has_changed: Read | None = None
        if self.is_personal and not any(isinstance(n, Pending) for n in self.condition.walk()):
            self.has_changed = self.owner.state("has_changed", False)
        self.line = WaitList(self.owner, "line", self.context.entities)
        conditions.all.append(self)
        self.resolve_outcomes(site.scope.branch())

    @property
    def _rivals_due(self) -> list[Expr]:
        """Whether each branch that is listed before it goes on at this very instant."""
        links, found = self.thread.links, list[Expr]()
        rival = read(links.child, read(links.parent, self.holder))
        for _ in range(self.thread.rivals):
            found.append(equal(read(links.wakes_at, rival), NOW))
            rival = read(links.sibling, rival)
        return found

    @property
    def holds(self) -> Expr:
        return all_of(self.condition, negated(any_of(*self._rivals_due)))

    @property
    def may_hold_for_one(self) -> Expr:
        return all_of(self.line.length() > 0, None if self.is_personal else self.condition)

    @property
    def may_go_on(self) -> Expr:
        """Nobody can, if all have been tested since the last change."""
        is_untested = self.has_changed and any_of(self.has_changed, self._conditions.is_due)
        return all_of(self.may_hold_for_one, is_untested)

    @property
    def watched(self) -> list[Expr]:
        return [self.condition, *self._rivals_due]

    def at_once(self) -> tuple[Steps, Expr]:
        others = (step for step in self._conditions.all if step.reads & self.shared_reads)
        ahead = [other.may_go_on for other in others]
        return None, all_of(self.condition, negated(any_of(*ahead)))

    def succeed(self, is_at_once: bool) -> Steps:
        return None

    def serve(self, at_once: Tail, grant: Routine) -> list[Tail]:
        """It goes on within the event that has tested it."""
        at_once.add(self.end_wait(operand(0.0)), self.finish("served"))
        woken = Tail(grant, grant.body)
        woken.add(self.count_wait(), self.finish("served"))
        return [at_once, woken]

    def join(self, grant: Routine) -> Steps:
        self.grant, turns = grant, self.context.turns
        self._conditions.steps.append(self)
        return [
            add(turns),
            assign(self.field("turn"), turns),
            self.line.suspend(self.holder),
            self._conditions.wake(self.condition),
        ]

    def leave_line(self) -> Steps:
        return self.line.withdraw(self.holder)
