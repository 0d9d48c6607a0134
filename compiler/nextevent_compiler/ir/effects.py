"""What expressions read, and what actions change."""

from collections.abc import Iterable, Iterator
from functools import cache

from nextevent_compiler.ir.nodes import (
    Action,
    Aggregate,
    Assign,
    Call,
    Create,
    Dequeue,
    Distribution,
    Draw,
    Enqueue,
    Expr,
    Length,
    Member,
    Model,
    Observe,
    Read,
    Remove,
    Routine,
    Schedule,
    Symbol,
    walk_actions,
)


def direct_reads(values: Iterable[Expr]) -> Iterator[Symbol]:
    """Leaves out what a distribution reads when it is drawn from."""
    for node in (node for value in values for node in value.walk()):
        match node:
            case Read():
                yield node.variable
            case Aggregate():
                yield node.array
            case Length():
                yield node.queue
            case Member():
                yield node.statistic
            case Draw():
                yield node.distribution


def all_reads(values: Iterable[Expr]) -> set[Symbol]:
    """With what the distributions read. It is safe before cycles of draws are refused."""
    found: set[Symbol] = set()
    waiting = list(direct_reads(values))
    while waiting:
        if isinstance(symbol := waiting.pop(), Distribution) and symbol not in found:
            waiting += direct_reads(symbol.expressions())
        found.add(symbol)
    return found


def read_expressions(action: Action) -> list[Expr]:
    """An action's own expressions, less its target but with the target's index."""
    target = getattr(action, "target", None)
    found = [value for value in action.expressions() if value is not target]
    return found + (target.children() if target else [])


class Effects:
    """Follows calls and draws, so the model must be free of cycles of either."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._drawing_reads = cache(lambda distribution: self.reads(distribution.expressions()))
        self._routine_writes = cache(lambda routine: self.writes(routine.body))
        self._routine_grows = cache(lambda routine: self.grows(routine.body))

    def reads(self, values: Iterable[Expr]) -> frozenset[Symbol]:
        found: set[Symbol] = set()
        for symbol in direct_reads(values):
            found.add(symbol)
            if isinstance(symbol, Distribution):
                found |= self._drawing_reads(symbol)
        return frozenset(found)

    def own_writes(self, action: Action) -> list[Symbol]:
        """What the action itself changes, apart from its blocks and its calls."""
        found: list[Symbol] = []
        if isinstance(action, Assign | Create | Schedule | Enqueue) and action.target:
            found.append(action.target.variable)
        if isinstance(action, Enqueue | Dequeue | Remove):
            found.append(action.line.queue)
        if isinstance(action, Dequeue | Remove):
            found += action.record
        if isinstance(action, Observe):
            found.append(action.statistic)
        return found

    def writes(self, actions: list[Action]) -> frozenset[Symbol]:
        found: set[Symbol] = set()
        for action in walk_actions(actions):
            found.update(self.own_writes(action))
            if isinstance(action, Call):
                found |= self._routine_writes(action.procedure)
        return frozenset(found)

    def grows(self, actions: list[Action]) -> bool:
        """Whether the actions can add to a queue or to the event list."""
        return any(
            isinstance(action, Enqueue | Schedule)
            or (isinstance(action, Call) and self._routine_grows(action.procedure))
            for action in walk_actions(actions)
        )


def callees(routine: Routine) -> list[Routine]:
    return [action.procedure for action in walk_actions(routine.body) if isinstance(action, Call)]
