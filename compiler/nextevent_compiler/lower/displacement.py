"""At a full station: finding the worst who waits, and taking it out to make room."""

from nextevent_compiler.ir.builder import (
    INF,
    NOW,
    Steps,
    all_of,
    any_of,
    assign,
    equal,
    for_each,
    function,
    subtract,
    when,
)
from nextevent_compiler.ir.nodes import Expr, Operand, Peek, Type
from nextevent_compiler.lower.reordering import ReorderedLine
from nextevent_compiler.lower.station import LoweredStation
from nextevent_compiler.lower.waits import WaitList

NO_ONE, INTERRUPTED = -1, -2  # in place of the number of a line


class Displacement:
    """The worst has the highest order_by, or else has been there longest."""

    def __init__(self, station: LoweredStation) -> None:
        self._station, self._written, context = station, station.station, station.context
        self._line, self._position = context.local("worst_line"), context.local("worst_place")
        self._rank = context.local("worst_rank", Type.FLOAT)
        self._arrived = context.local("worst_arrived", Type.FLOAT)
        self.displaced = context.entities.variable("displaced")
        # Other interrupted work goes before all the line, and a batch is not broken up.
        self._takes_interrupted = bool(self._written.preempt and not self._written.batch)

    def find_worst(self) -> Steps:
        station, line = self._station, self._station.line
        steps: list[Steps] = []
        if self._takes_interrupted:
            steps.append(self._search(station.interrupted, None, INTERRUPTED))
        if self._written.own_lines:
            index = station.context.index("line")
            steps.append(for_each(index, station.server_count, self._search(line, index, index)))
        elif self._written.reorders:
            steps.append(self._search(line, None, 0))
        else:  # it is at one end
            is_last = self._written.discipline in ("lifo", "ordered")
            end = "last" if is_last else "first"
            waiter = station.context.entities.variable("waiter")
            found = [
                assign(waiter, Peek(station.at, line.length(), end, line.queue.fields[0])),
                self._consider(waiter, 0, line.length() - 1 if is_last else 0),
            ]
            steps.append(when(line.length() > 0, found))
        return steps

    def prepare(self) -> Steps:
        """What `find_worst` starts from. If that does not run, no one is found."""
        lowest = function("neg", INF)
        return [
            [assign(self._line, NO_ONE), assign(self._position, 0)],
            [assign(self._rank, lowest), assign(self._arrived, lowest)],
            assign(self.displaced, self._station.entity),
        ]

    def _search(self, waiters: WaitList, index: Expr | None, number: Operand) -> Steps:
        context = self._station.context
        waiter, position = context.entities.variable("waiter"), context.local("place")
        return [
            waiters.rank(index) if isinstance(waiters, ReorderedLine) else None,
            waiters.search(waiter, position, self._consider(waiter, number, position), index=index),
        ]

    def _consider(self, waiter: Expr, line: Operand, position: Operand) -> Steps:
        """Among equals, the worst is the one that would be served last, or else came first."""
        station, written = self._station, self._written
        arrived = station.field("arrived", waiter)
        rank = station.field("rank", waiter) if written.order_by else function("neg", arrived)
        is_worse = rank > self._rank
        if written.order_by and written.own_lines:
            is_worse = any_of(is_worse, all_of(equal(rank, self._rank), arrived >= self._arrived))
        elif written.discipline in ("lifo", "ordered"):
            is_worse = rank >= self._rank
        noted = [assign(self._line, line), assign(self._position, position)]
        return when(is_worse, [noted, assign(self._rank, rank), assign(self._arrived, arrived)])

    @property
    def finds_no_one(self) -> Expr:
        """Whom the arrival may push out."""
        is_no_better = self._station.field("rank") >= self._rank if self._written.order_by else None
        return any_of(equal(self._line, NO_ONE), is_no_better)

    def take_out(self) -> Steps:
        """The worst becomes `displaced`, with its whole wait."""
        station, entity = self._station, self.displaced
        wait = station.field("wait", entity)
        from_line = [
            station.line.wake(entity, self._line, self._position),
            assign(wait, NOW - station.field("arrived", entity)),
        ]
        if not self._takes_interrupted:
            return from_line
        paused = station.field("paused", entity) + (NOW - station.field("paused_since", entity))
        set_aside = [
            station.interrupted.wake(entity, None, self._position),
            subtract(station.set_aside),
            assign(wait, wait + paused),
        ]
        return when(equal(self._line, INTERRUPTED), set_aside, from_line)
