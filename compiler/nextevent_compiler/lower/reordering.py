"""A line whose order is worked out whenever a server chooses from it."""

from collections.abc import Callable

from nextevent_compiler.ir.builder import (
    INF,
    Steps,
    assign,
    block,
    call,
    equal,
    leave_loop,
    require,
    when,
)
from nextevent_compiler.ir.nodes import Expr, Read, Routine, Type
from nextevent_compiler.lower.context import Context
from nextevent_compiler.lower.declarations import Owner
from nextevent_compiler.lower.waits import WaitList


class ReorderedLine(WaitList):
    """It is kept in order of joining, so the first of equals is the one that has waited longest."""

    def __init__(
        self, owner: Owner, context: Context, timeout: Routine | None, count: Expr | None
    ) -> None:
        super().__init__(owner, "line", context.entities, timeout=timeout, count=count)
        self._name, self._context, self._index = owner.name, context, context.local("line")
        self._best = owner.state("best")  # its position, as last found
        about = "Rank those who wait at {}, and find the best."
        self._rank = owner.procedure("rank", about, self._index)

    def write(self, key: Expr, rank: Read) -> None:
        """`key` and `rank` are those of the entity in hand."""
        context = self._context
        position, lowest = context.local("place"), context.local("lowest", Type.FLOAT)
        claim = f"the order_by of {self._name} is a number, and not NaN"
        ranked: Steps = [
            assign(rank, key),
            require(key.at, equal(rank, rank), claim),
            when(rank < lowest, [assign(self._best, position), assign(lowest, rank)]),
        ]
        self._rank.body = block(
            assign(self._best, 0),
            assign(lowest, INF),
            self.search(context.entity, position, ranked, index=self._index),
        )

    def rank(self, index: Expr | None) -> Steps:
        return call(self._rank, index if index and self.queue.is_array else 0)

    def wake(self, entity: Read, index: Expr | None = None, position: Expr | None = None) -> Steps:
        if position is not None:
            return super().wake(entity, index, position)
        return [self.rank(index), super().wake(entity, index, self._best)]

    def with_best(self, index: Expr, use: Callable[[Expr], Steps]) -> Steps:
        waiter, position = self._context.entities.variable("waiter"), self._context.local("place")
        found = when(equal(position, self._best), [use(waiter), leave_loop()])
        # The first use gives whatever `use` sets a value on every path.
        return [
            use(self.first(index)),
            self.rank(index),
            self.search(waiter, position, found, index=index),
        ]
