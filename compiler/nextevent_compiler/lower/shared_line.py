"""One line for all the steps that take from a stock or a queue, or that put into it."""

from collections.abc import Callable

from nextevent_compiler.ir.builder import Steps, any_of, assign, call, equal, first_of, read
from nextevent_compiler.ir.nodes import Expr, Read, Routine, Type, operand
from nextevent_compiler.lower.context import Context
from nextevent_compiler.lower.declarations import Owner
from nextevent_compiler.lower.waits import WaitList
from nextevent_compiler.spec.traversal import each_action, words


class SharedLine(WaitList):
    def __init__(
        self, owner: Owner, verb: str, context: Context, count: Expr | None = None
    ) -> None:
        entities = context.entities
        self.steps = [
            step
            for step in context.network.steps
            if verb in step and words(step.text(verb))[:1] == [owner.name]
        ]
        forks = [step for step in context.network.steps if "race" in step or "parallel" in step]
        # A branch can also come to a step through a procedure.
        self.has_branches = any(
            action in self.steps or "call" in action for action in each_action(forks)
        )
        self._rank = entities.later_field("rank")
        self._step = entities.later_field("request", Type.INT)
        self._is_ranked = any("priority" in step for step in self.steps)
        order = self.rank if self._is_ranked else None
        suffix = "takers" if verb == "take" else "putters"
        super().__init__(owner, suffix, entities, order_by=order, count=count)
        self.waiter, self._grants = entities.variable("waiter"), list[Routine]()

    @property
    def is_used(self) -> bool:
        return bool(self._grants)

    def rank(self, holder: Expr) -> Read:
        return read(self._rank, holder)

    def has_none_ahead(self, holder: Expr, index: Expr | None = None) -> Expr:
        goes_first = self.rank(holder) < self.rank(self.first(index)) if self._is_ranked else None
        return any_of(equal(self.length(index), 0), goes_first)

    def join(self, holder: Read, grant: Routine, index: Expr | None = None) -> Steps:
        """Each step joins in one place, and `grant` then serves its waiters."""
        self._grants.append(grant)
        number = assign(read(self._step, holder), len(self._grants) - 1)
        return [number, self.suspend(holder, index)]

    def by_step(self, steps: Callable[[Routine], Steps]) -> Steps:
        """For the step at which `waiter` waits, which is known by its grant."""
        *others, last = map(steps, self._grants)
        step = read(self._step, self.waiter)
        return first_of([(equal(step, operand(n)), each) for n, each in enumerate(others)], last)

    def grant_next(self, index: Expr | None = None, position: Expr | None = None) -> Steps:
        granted = self.by_step(lambda grant: call(grant, self.waiter))
        return [self.wake(self.waiter, index, position), granted]
