"""Cuts a resolved process at each wait, into routines that call or schedule the next."""

from dataclasses import dataclass, field

from nextevent_compiler.ir.builder import (
    TRUE,
    add,
    assign,
    block,
    call,
    is_literal,
    read,
    schedule,
)
from nextevent_compiler.ir.effects import callees
from nextevent_compiler.ir.graphs import reach
from nextevent_compiler.ir.nodes import (
    Action,
    Break,
    Expr,
    ForRange,
    ForRecords,
    If,
    Literal,
    Remove,
    Role,
    Routine,
    Type,
    While,
    operand,
    walk_actions,
)
from nextevent_compiler.lower.declarations import Owner
from nextevent_compiler.lower.processes.resolving import Resolved
from nextevent_compiler.lower.processes.steps import Step, Tail, Wait, owner_for
from nextevent_compiler.lower.processes.threads import Thread
from nextevent_compiler.lower.step_names import slug

Loop = While | ForRange | ForRecords


@dataclass
class Ties:
    """The order within an instant of the later branches of races, and of the ends of patience."""

    latest: int = 0
    giving_up: list[Routine] = field(default_factory=list)


def _suspends(actions: list[Action]) -> bool:
    return any(isinstance(action, Step) and action.suspends for action in walk_actions(actions))


def _breaks(action: Action) -> bool:
    """Whether it can leave the loop around it."""
    inner = (each for actions in action.blocks() for each in actions)
    return isinstance(action, Break) or (not isinstance(action, Loop) and any(map(_breaks, inner)))


class Cutter:
    def __init__(self, resolved: Resolved, ties: Ties) -> None:
        self._resolved, self._process, self._ties = resolved, resolved.process, ties
        self._context = resolved.process.context
        self._exits: list[list[Tail] | None] = []  # of each loop; None for one that is not cut
        self._last: Owner = resolved.process  # what a meeting of paths is named after
        self._title, self._lateness = "", 0

    def give_up_priority(self, event: Routine, thread: Thread) -> None:
        """It comes last of all, unless a later branch of a race must lose the tie with it."""
        if thread.has_later_rivals:
            self._lateness = max(self._lateness, thread.lateness + 1)
            event.priority = 2 + thread.lateness
            self._ties.latest = max(self._ties.latest, self._lateness)
        else:
            self._ties.giving_up.append(event)

    def order_branch(self, thread: Thread, is_later: bool) -> None:
        assert thread.parent is not None
        thread.lateness = self._lateness + 1 if is_later else thread.parent.lateness
        self._lateness = thread.lateness if is_later or thread.depth == 1 else self._lateness
        self._ties.latest = max(self._ties.latest, thread.lateness)

    def _routine(self, owner: Owner, suffix: str, about: str, thread: Thread) -> Tail:
        routine = owner.procedure(suffix, about, thread.record)
        routine.body = block(thread.recall())
        return Tail(routine, routine.body)

    def _meet(self, ends: list[Tail], thread: Thread) -> Tail:
        if len(ends) == 1:
            return ends[0]
        tail = self._routine(self._last, "after", f"The steps after {self._title}.", thread)
        for end in ends:
            end.add(call(tail.routine, thread.record))
        return tail

    def cut(self, actions: list[Action], ends: list[Tail], thread: Thread) -> list[Tail]:
        for action in actions:
            if not ends:
                if action in self._context.written or isinstance(action, Wait):
                    message, fix = "no entity ever gets this far", "remove it, or move it up"
                    self._context.diagnostics.warning(action.at, message, fix)
                break
            ends = self._add(action, self._meet(ends, thread), thread)
        return ends

    def _add(self, action: Action, tail: Tail, thread: Thread) -> list[Tail]:
        exits = self._exits[-1] if self._exits else None
        if isinstance(action, Step):
            ends = action.cut(self, tail)
            if isinstance(action, Wait):
                self._last, self._title = action.owner, action.title
            return ends
        if isinstance(action, Break) and exits is not None:
            exits.append(tail)
            return []
        is_cut = _suspends([action]) or (exits is not None and _breaks(action))
        if is_cut and isinstance(action, Loop):
            return self._loop(action, tail, thread)
        self._exits += [None] if isinstance(action, Loop) else []
        ends = []
        tail.add(action)
        for inner in action.blocks():
            actions, inner[:] = list(inner), []
            ends += self.cut(actions, [Tail(tail.routine, inner)], thread)
        if isinstance(action, Loop):
            self._exits.pop()
        if not is_cut:
            return [tail]
        assert isinstance(action, If | Remove)
        if len(ends) > 1:
            self._last, self._title = self._owner(action), self._title_of(action)
        return ends

    def _title_of(self, action: Action) -> str:
        return f"'{self._resolved.titles.get(action, 'to')}'"

    def _owner(self, action: Action) -> Owner:
        return owner_for(self._process, slug(self._title_of(action)), action.at)

    def _count(self, loop: ForRange, tail: Tail, thread: Thread) -> tuple[Action, Expr]:
        """Returns what starts each pass, and the condition for that pass."""
        bounds, builder = loop.bounds, self._context.builder
        first, last = (operand(0), bounds[0]) if len(bounds) == 1 else bounds[:2]
        step = bounds[2] if len(bounds) == 3 else operand(1)
        assert isinstance(step, Literal)
        loop.variable.role, counter = Role.LOCAL, read(loop.variable)
        start = first.value - step.value if isinstance(first, Literal) else first - step
        tail.add(assign(counter, start))
        if not isinstance(last, Literal):
            limit = builder.variable(loop.at, f"{loop.variable.name}_limit", Role.LOCAL, Type.INT)
            self._resolved.frames[limit] = thread
            tail.add(assign(read(limit), last))
            last = read(limit)
        return add(counter, step), counter < last if step.value > 0 else counter > last

    def _loop(self, loop: Loop, tail: Tail, thread: Thread) -> list[Tail]:
        if isinstance(loop, ForRecords):
            message = "a loop over a queue cannot wait, as the queue may change meanwhile"
            fix = "write 'while: len(QUEUE) > 0', and 'take' its records"
            raise self._context.diagnostics.fatal(loop.at, message, fix)
        owner = self._owner(loop)
        counted, condition = (
            (None, loop.condition) if isinstance(loop, While) else self._count(loop, tail, thread)
        )
        head = self._routine(owner, "pass", f"A pass of {self._title_of(loop)} starts.", thread)
        tail.add(call(head.routine, thread.record))
        head.add(counted)
        exits, body = list[Tail](), head
        if not (condition is TRUE or is_literal(condition, True)):
            test = If(loop.at, condition, [], [])
            head.add(test)
            exits, body = [Tail(head.routine, test.otherwise)], Tail(head.routine, test.body)
        self._exits.append(exits)
        ends = self.cut(loop.body, [body], thread)
        self._exits.pop()
        # Routines cannot call each other in a circle, so a pass that never waited takes an event.
        about = f"The loop {self._title_of(loop)} goes round without a pause."
        again = owner.event("again", about, thread.urgent_priority - 1, thread.record)
        again.body = [call(head.routine, thread.record)]
        called = reach([head.routine], callees)
        for end in ends:
            is_circle = end.routine in called
            end.add(
                schedule(again, thread.record) if is_circle else call(head.routine, thread.record)
            )
        self._last, self._title = owner, self._title_of(loop)
        return exits
