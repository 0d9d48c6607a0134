"""Processor sharing: all who are present are served at once, and at the same pace.

So one figure, the virtual time, tells how much work each has had. An entity is done when that has
risen by its service time, and the order in which entities will finish never changes.
"""

from nextevent_compiler.ir.builder import (
    NOW,
    Steps,
    add,
    assign,
    block,
    call,
    cancel,
    equal,
    first_of,
    for_each,
    function,
    item,
    observe,
    schedule,
    when,
)
from nextevent_compiler.ir.nodes import Dequeue, Type
from nextevent_compiler.lower.blocking import invite
from nextevent_compiler.lower.entities import SERVED
from nextevent_compiler.lower.lowered_network import LoweredNetwork
from nextevent_compiler.lower.service import Service
from nextevent_compiler.lower.station import LoweredStation
from nextevent_compiler.lower.waiting import end_wait
from nextevent_compiler.lower.waits import WaitList

# Work that is left, as a share of the clock, and that only rounding can have left. Without it, a
# service that ends with a shift or with another service might not be complete.
ROUNDING = 1e-14


class SharedService(Service):
    def __init__(self, places: LoweredNetwork, station: LoweredStation) -> None:
        super().__init__(places, station)
        self._sharing = WaitList(
            station, "sharing", self.context.entities, order_by=lambda job: self.field("due", job)
        )
        self._pace, self._since = station.state("pace", 0.0), station.state("since", 0.0)
        self._virtual_time = station.state("virtual_time", 0.0)
        self._lag = station.state("lag", 0.0)  # the time that each has lost by sharing
        self._advance = station.procedure("advance", "Count the work done at {} up to now.")
        self._share = station.procedure("share", "Share the servers of {} among those present.")

    def write(self) -> None:
        station, span = self.station, self.context.local("span", Type.FLOAT)
        assert station.dispatcher
        self._advance.body = block(
            assign(span, NOW - self._since),
            assign(self._since, NOW),
            add(self._virtual_time, span * self._pace),
            add(self._lag, span - span * self._pace),
        )
        self._share.body = block(self._share_out(), invite(station))
        station.dispatcher.description = f"The servers of {station.name} may have changed."
        station.dispatcher.body = block(call(self._advance), call(self._share))
        station.start.description = f"An entity starts to share {station.name}."
        station.start.body = block(self._join())
        station.finish.body = block(self._leave())

    def _count_busy(self) -> Steps:
        station = self.station
        busy = function("min", station.counted, station.number)
        return assign(station.busy, function("floor", busy) if station.may_be_unlimited else busy)

    def _share_out(self) -> Steps:
        station, context, pace = self.station, self.context, self._pace
        left, group = context.local("left", Type.FLOAT), context.index("group")
        first = context.entities.variable("first")
        # Starting from 0 in each busy period keeps the sums precise.
        empty = [assign(pace, 0.0), assign(self._virtual_time, 0.0), assign(self._lag, 0.0)]
        ends = [
            (left <= NOW * ROUNDING, schedule(station.finish, first)),
            (pace > 0, schedule(station.finish, first, after=left / pace)),
        ]
        shared: Steps = [
            assign(pace, station.busy / station.counted),
            assign(first, self._sharing.first()),
            assign(left, self.field("due", first) - self._virtual_time),
            first_of(ends),
        ]
        present = item(station.class_present, group)
        by_class = assign(item(station.class_waiting, group), present - present * pace)
        return [
            self._count_busy(),
            cancel(station.finish),
            when(equal(station.counted, 0), empty, shared),
            for_each(group, station.classes.size, by_class) if station.classes.size else None,
        ]

    def _join(self) -> Steps:
        station, context, scope = self.station, self.context, self.station.scope(SERVED)
        hook = context.hook(self.written.hooks["on_start"], scope)
        work = context.value(self.written.service, scope, "service")
        return [
            call(self._advance),
            self._count_busy(),
            assign(self.field("wait"), 0.0),
            assign(self.field("started"), NOW),
            assign(self.field("lag"), self._lag),
            hook,
            observe(station.tallies["services"]),
            self._draw(work),
            assign(self.field("due"), self._virtual_time + self.field("work_left")),
            self._sharing.suspend(self.entity),
            call(self._share),
        ]

    def _leave(self) -> Steps:
        station, scope, wait = self.station, self.station.scope(SERVED), self.field("wait")
        return [
            call(self._advance),
            Dequeue(station.at, self._sharing.length(), []),
            assign(wait, self._lag - self.field("lag")),
            end_wait(station, wait, "served"),
            self._served(scope),
            self._depart(),
            call(self._share),
            self._route(scope),
        ]
