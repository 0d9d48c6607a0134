"""Waiting lines. A record is a tuple of its fields, or the value itself if there is only one."""

from collections import deque
from collections.abc import Callable, Sequence, Sized
from heapq import heappop, heappush
from typing import Generic, TypeVar

from nextevent_runtime.errors import fail
from nextevent_runtime.kernel.arrays import BAD_INDEX, NO_ITEMS, checked_size
from nextevent_runtime.kernel.simulation import Serial, Simulation
from nextevent_runtime.random.samplers import Stream

T = TypeVar("T")
Q = TypeVar("Q", bound=Sized)
EMPTY = "queue {name} is empty; test len({name}) > 0 first"
BAD_POSITION = "position {0} is outside queue {name}, which holds {1} records, counted from 0"


class Fifo(deque[T]):
    """First in, first out."""

    name: str

    def __init__(self, sim: Simulation, name: str, fields: Sequence[str] = ()) -> None:
        self.name, self.fields = name, fields
        sim.limits.watch(self, name, len(fields))

    enqueue = deque.append

    def dequeue(self) -> T:
        if len(self) == 0:
            fail(EMPTY, self.name)
        return self.popleft()

    def first(self) -> T:
        return self.at(0)

    def last(self) -> T:
        return self.at(len(self) - 1)

    def at(self, position: int) -> T:
        if not 0 <= position < len(self):
            fail(BAD_POSITION if len(self) > 0 else EMPTY, self.name, position, len(self))
        return self[position]

    def take(self, position: int) -> T:
        record = self.at(position)
        del self[position]
        return record


class Lifo(Fifo[T]):
    """Last in, first out."""

    enqueue = deque.appendleft


class TicketedQueue(dict[int, T]):
    """Records under their tickets, and a heap of (key, ticket) that gives their order.

    Removing by ticket leaves its heap entry behind, to be skipped or swept up later.
    """

    name: str
    order: list[tuple[float, int]]
    tidy: bool  # the heap is sorted and holds nothing that was removed
    tickets: Serial

    def __init__(self, sim: Simulation, name: str, fields: Sequence[str] = ()) -> None:
        self.name, self.fields, self.tickets = name, fields, sim.tickets
        self.order, self.tidy = [], True
        sim.limits.watch(self, name, len(fields) + 4)

    def _insert(self, key: float, record: T) -> int:
        self.tickets.last = ticket = self.tickets.last + 1
        self[ticket] = record
        self.tidy = False
        heappush(self.order, (key, ticket))
        return ticket

    def dequeue(self) -> T:
        ticket = self._first_ticket()
        heappop(self.order)
        self.tidy = False
        return self.pop(ticket)

    def remove(self, ticket: int) -> T:
        record = self.pop(ticket)
        self.tidy = False
        if len(self.order) > 2 * len(self) + 64:
            self._sweep()
        return record

    def first(self) -> T:
        return self[self._first_ticket()]

    def last(self) -> T:
        return self.at(len(self) - 1)

    def at(self, position: int) -> T:
        return self[self._ticket_at(position)]

    def take(self, position: int) -> T:
        return self.remove(self._ticket_at(position))

    def _first_ticket(self) -> int:
        if len(self) == 0:
            fail(EMPTY, self.name)
        while self.order[0][1] not in self:
            heappop(self.order)
        return self.order[0][1]

    def _ticket_at(self, position: int) -> int:
        return self._first_ticket() if position == 0 else self._sorted_ticket(position)

    def _sorted_ticket(self, position: int) -> int:
        if not 0 <= position < len(self):
            fail(BAD_POSITION if len(self) > 0 else EMPTY, self.name, position, len(self))
        if not self.tidy:
            self._sweep()
        return self.order[position][1]

    def _sweep(self) -> None:
        order, kept = self.order, 0
        for entry in order:
            if entry[1] in self:
                order[kept] = entry
                kept += 1
        while len(order) > kept:
            order.pop()
        order.sort()  # a sorted list is a heap too
        self.tidy = True


class TicketedFifo(TicketedQueue[T]):
    def enqueue(self, record: T) -> int:
        return self._insert(0.0, record)


class TicketedLifo(TicketedQueue[T]):
    def enqueue(self, record: T) -> int:
        return self._insert(-self.tickets.last, record)


class OrderedQueue(TicketedQueue[T]):
    """The lowest key first, and first in, first out among equals."""

    def enqueue(self, record: T, key: float) -> int:
        if key != key:
            fail("queue {name} cannot order a record by an undefined value (NaN)", self.name)
        return self._insert(key, record)


class OrderedStack(OrderedQueue[T]):
    """The lowest key first, and last in, first out among equals."""

    def _insert(self, key: float, record: T) -> int:
        self.tickets.last += 1
        ticket = 2**53 - self.tickets.last  # they count down, and a float can hold them
        self[ticket], self.tidy = record, False
        heappush(self.order, (key, ticket))
        return ticket


class RandomQueue(TicketedFifo[T]):
    """Each waiting record is as likely to leave. Positions follow the order of arrival."""

    stream: Stream

    def __init__(self, sim: Simulation, name: str, fields: Sequence[str] = ()) -> None:
        super().__init__(sim, name, fields)
        self.stream = Stream(sim, name)

    def first(self) -> T:
        return self.at(0)

    def _ticket_at(self, position: int) -> int:
        return self._sorted_ticket(position)  # a draw leaves no heap behind

    def dequeue(self) -> T:
        if len(self) == 0:
            fail(EMPTY, self.name)
        order, self.tidy = self.order, False
        while True:
            position = self.stream.index(len(order))
            ticket = order[position][1]
            order[position] = order[len(order) - 1]
            order.pop()
            if ticket in self:
                return self.pop(ticket)


class Records(list[T]):
    """Rows on their way to a CSV file. The engine's caller empties it as the run goes."""


class Queues(Generic[Q]):
    """An array of queues. Its sum, min, max, argmin and argmax are those of their lengths."""

    name: str
    items: list[Q]

    def __init__(
        self,
        sim: Simulation,
        name: str,
        kind: Callable[[Simulation, str, Sequence[str]], Q],
        count: int,
        fields: Sequence[str] = (),
    ) -> None:
        self.name, self.__orig_class__ = name, Queues[kind]  # type: ignore[valid-type]
        indices = range(checked_size(name, count, 100_000))
        self.items = [kind(sim, f"{name}[{index}]", fields) for index in indices]

    def __len__(self) -> int:
        return len(self.items)

    def __getitem__(self, index: int) -> Q:
        if not 0 <= index < len(self.items):
            fail(BAD_INDEX, self.name, index, len(self.items))
        return self.items[index]

    def whole_sum(self) -> int:
        total = 0
        for queue in self.items:
            total += len(queue)
        return total

    def min(self) -> int:
        return len(self.items[self.argmin()])

    def max(self) -> int:
        return len(self.items[self.argmax()])

    def argmin(self) -> int:
        return self._extreme(1)

    def argmax(self) -> int:
        return self._extreme(-1)

    def _extreme(self, sign: int) -> int:
        items, best = self.items, 0
        if len(items) == 0:
            fail(NO_ITEMS, self.name)
        for index in range(1, len(items)):
            if sign * (len(items[index]) - len(items[best])) < 0:
                best = index
        return best
