"""The one way to wait: on a list, with a timer if the wait can end by itself.

Whichever ends the wait first withdraws the other. A line with patience is such a wait, and so is
a service that can be interrupted: its timer is the end of the service.
"""

from collections.abc import Callable

from nextevent_compiler.ir.builder import Steps, add, assign, block, cancel, read, schedule
from nextevent_compiler.ir.nodes import (
    Aggregate,
    Dequeue,
    Enqueue,
    Expr,
    ForRecords,
    Length,
    Operand,
    Peek,
    Read,
    Remove,
    Routine,
    Type,
)
from nextevent_compiler.lower.declarations import Owner
from nextevent_compiler.lower.entities import Entities


class WaitList:
    """With a count it is an array of lists, and each method takes an `index`."""

    def __init__(
        self,
        owner: Owner,
        suffix: str,
        entities: Entities,
        discipline: str = "fifo",
        order_by: Callable[[Expr], Expr] | None = None,
        timeout: Routine | None = None,
        count: Expr | None = None,
    ) -> None:
        """`discipline` settles the ties of `order_by`. `timeout` is an event of an entity."""
        self.queue = queue = owner.queue(suffix, [entities.own.variable], count)
        self._order_by, self._timeout = order_by, timeout
        queue.discipline, queue.ticketed = discipline, timeout is not None
        if order_by:
            queue.discipline, queue.ties = "ordered", discipline
            queue.order_by = order_by(read(queue.fields[0]))
        # An entity is in one wait at a time, so all lists share the two places.
        self._ticket = entities.later_field("ticket", Type.INT)
        self._timer = entities.later_field("timer", Type.INT)

    def length(self, index: Expr | None = None) -> Length:
        return Length(self.queue.at, self.queue, index if self.queue.is_array else None)

    def over_all(self, aggregate: str) -> Expr:
        """The sum, or the max, of the lengths."""
        if self.queue.is_array:
            return Aggregate(self.queue.at, aggregate, self.queue)
        return self.length()

    def first(self, index: Expr | None = None) -> Expr:
        return Peek(self.queue.at, self.length(index), "first", self.queue.fields[0])

    def suspend(
        self,
        entity: Read,
        index: Expr | None = None,
        after: Operand = 0.0,
        at: Operand | None = None,
    ) -> Steps:
        """`after` or `at` is when the timer ends the wait."""
        key = self._order_by(entity) if self._order_by else None
        ticket = read(self._ticket, entity)  # it is pruned, unless something withdraws by it
        entry = Enqueue(self.queue.at, self.length(index), [entity], key, ticket)
        if self._timeout is None:
            return entry
        timer = read(self._timer, entity)
        return [entry, schedule(self._timeout, entity, after=after, at=at, handle=timer)]

    def wake(self, entity: Read, index: Expr | None = None, position: Expr | None = None) -> Steps:
        """The next in order, or the one at a position, becomes `entity`."""
        taken = Dequeue(self.queue.at, self.length(index), [entity.variable], position)
        return [taken, self._stop_timer(entity)]

    def wake_first_with(
        self,
        entity: Read,
        condition: Expr,
        then: Steps,
        otherwise: Steps = None,
        index: Expr | None = None,
    ) -> Steps:
        found = block(self._stop_timer(entity), then)
        line, record = self.length(index), [entity.variable]
        return Remove(self.queue.at, line, record, None, condition, found, block(otherwise))

    def time_out(self, entity: Read, index: Expr | None = None) -> Steps:
        """What the timer's event begins with."""
        self.queue.ticketed, ticket = True, read(self._ticket, entity)
        return Dequeue(self.queue.at, self.length(index), [], ticket=ticket)

    def withdraw(self, entity: Read, index: Expr | None = None) -> Steps:
        return [self.time_out(entity, index), self._stop_timer(entity)]

    def for_each(self, entity: Read, *body: Steps, index: Expr | None = None) -> Steps:
        return ForRecords(self.queue.at, self.length(index), [entity.variable], block(body))

    def search(
        self, entity: Read, position: Read, *body: Steps, index: Expr | None = None
    ) -> Steps:
        """The same, with the entity's place in line."""
        return [assign(position, -1), self.for_each(entity, add(position), body, index=index)]

    def _stop_timer(self, entity: Read) -> Steps:
        return cancel(read(self._timer, entity)) if self._timeout else None
