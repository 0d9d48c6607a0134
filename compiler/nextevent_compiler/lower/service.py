"""A service, from its start to the entity's departure."""

from nextevent_compiler.checks.scope import Scope
from nextevent_compiler.ir.builder import (
    NOW,
    Steps,
    add,
    assign,
    block,
    call,
    equal,
    for_each,
    function,
    item,
    observe,
    require,
    schedule,
    subtract,
    when,
)
from nextevent_compiler.ir.nodes import Expr, Read, Type
from nextevent_compiler.lower.blocking import Holding, invite
from nextevent_compiler.lower.context import is_whole_literal
from nextevent_compiler.lower.entities import SERVED
from nextevent_compiler.lower.interruptions import resume_or
from nextevent_compiler.lower.lowered_network import LoweredNetwork
from nextevent_compiler.lower.pools.work import REDRAW
from nextevent_compiler.lower.routing import Router, move
from nextevent_compiler.lower.servers import engage, halt, pick_server
from nextevent_compiler.lower.station import LoweredStation
from nextevent_compiler.lower.waiting import end_wait, leave


class Service:
    def __init__(self, places: LoweredNetwork, station: LoweredStation) -> None:
        self.places, self.station, self.written = places, station, station.station
        self.context, self.entity, self.field = station.context, station.entity, station.field
        self.head = self.context.entities.variable("job" if station.requeues else "head")
        policies = (part.work for part in (self.written.shifts, self.written.breakdowns) if part)
        self.resamples = "resample" in (self.written.preempt, *policies, *station.claim.policies)

    def write(self) -> None:
        station, scope = self.station, self.station.scope(SERVED)
        boarding = self._board(scope)
        # The hook's locals serve the service time only where it is worked out straight after.
        if self.written.batch or self.resamples:
            scope = station.scope(SERVED)
        work = self.context.value(self.written.service, scope, "service")
        if self.written.batch:
            station.start.description = f"The service of a batch starts at {station.name}."
            station.start.body = block(self._begin(work))
            fresh = self._take_batch(boarding)
        else:
            station.start.body = block(boarding, self._begin(work))
            fresh = [
                self._take(self.head),
                station.take_units(self.head),
                call(station.start, self.head),
            ]
        if station.is_interruptible:
            station.run.body = block(self._run(work))
        if station.is_simple:
            station.finish.body = block(self._finish_simply(fresh))
            return
        station.start_next.body = block(
            pick_server(station),
            engage(station),
            resume_or(station, self.head, fresh) if station.requeues else fresh,
            # A start changes the line, and its hook may change the size of any batch.
            [
                other.review_batch()
                for other in self.places.stations.values()
                if other.dispatcher is station.dispatcher
            ],
            call(station.survey) if station.is_numbered else None,
        )
        station.finish.body = block(self._finish())

    def _take(self, entity: Read) -> Steps:
        station = self.station
        given = assign(self.field("server", entity), station.server)
        return [
            station.line.wake(entity, station.server),
            given if station.has_server_ids else None,
        ]

    def _board(self, scope: Scope) -> Steps:
        station, wait = self.station, self.context.local("wait", Type.FLOAT)
        return [
            assign(wait, NOW - self.field("arrived")),
            assign(self.field("wait"), wait),
            assign(self.field("started"), NOW),
            None if station.requeues else end_wait(station, wait, "served"),
            station.count_waiting(-1),
            self.context.hook(self.written.hooks["on_start"], scope),
        ]

    def _time_for(self, work: Expr) -> Expr:
        speed = item(self.station.speed, self.field("server"))
        return work / speed if self.station.speeds else work

    def _draw(self, work: Expr) -> Steps:
        left, claim = self.field("work_left"), f"a service time at {self.station.name} is 0 or more"
        return [
            assign(left, work),
            require(work.at, left >= 0, claim),
            assign(self.field("work"), left),
        ]

    def _begin(self, work: Expr) -> Steps:
        station = self.station
        counted = observe(station.tallies["services"])
        if not station.is_interruptible:
            return [counted, schedule(station.finish, self.entity, after=self._time_for(work))]
        unpaused = assign(self.field("paused"), 0)
        running = None if station.requeues else call(station.run, self.entity)  # see resume_or
        return [counted, self._draw(work), unpaused, running]

    def _run(self, work: Expr) -> Steps:
        left = self.field("work_left")
        time = self._time_for(left)
        return [
            when(equal(left, REDRAW), self._draw(work)) if self.resamples else None,
            assign(self.field("due"), NOW + time),
            self.station.serving.suspend(self.entity, after=time),
        ]

    def _take_batch(self, boarding: Steps) -> Steps:
        """Its first entity stands for it, and each one points to the next."""
        station, context, head = self.station, self.context, self.head
        most = station.largest_batch
        board = station.procedure("board", "An entity's wait at {} ends, in a batch.", self.entity)
        board.body = block(boarding)
        size = context.local("batch_size")
        enough = function("min", station.line.length(station.server), most)
        last, follower = context.entities.variable("last"), context.entities.variable("follower")

        chosen = assign(station.claim.choice(follower), station.claim.choice(head))

        def take(entity: Read) -> Steps:
            return [
                self._take(entity),
                station.take_units(head) if entity is head else chosen,
                assign(self.field("batch_size", entity), size),
                call(board, entity),
            ]

        return [
            assign(size, enough if is_whole_literal(most) else function("floor", enough)),
            take(head),
            assign(last, head),
            for_each(
                context.index("each"),
                size - 1,
                take(follower),
                assign(self.field("next_in_batch", last), follower),
                assign(last, follower),
            ),
            call(station.start, head),
        ]

    def _served(self, scope: Scope) -> Steps:
        station, wait = self.station, self.field("wait")
        waited = [add(wait, self.field("paused")), end_wait(station, wait, "served")]
        return [
            assign(self.field("finished"), NOW),
            waited if station.requeues else None,
            self.context.hook(self.written.hooks["on_finish"], scope),
            self.context.changes(self.written.changes, scope),
        ]

    def _depart(self) -> Steps:
        station = self.station
        counted = station.observe("served") if self.written.loses_waiters else None
        return [counted, leave(station), self.places.visits.record(station, "served")]

    def _route(self, scope: Scope) -> Steps:
        station = self.station
        router = Router(
            self.places, station, "route", scope, lambda to: move(self.places, station, to)
        )
        return router.steps(self.written.to)

    def _finish_simply(self, hand_on: Steps) -> Steps:
        station, scope = self.station, self.station.scope(SERVED)
        freed = [
            subtract(station.busy),
            station.mark(station.working, False),
            station.mark(station.taken, False),
        ]
        return [
            station.recall_server(),
            self._served(scope),
            self._depart(),
            when(station.can_fill(), hand_on, freed) if station.has_line else freed,
            invite(station),
            self._route(scope),
        ]

    def _free_server(self) -> Steps:
        station = self.station
        fails_now = when(
            item(station.failing, station.server), call(station.break_down, station.server)
        )
        return [
            halt(station),
            station.claim.end(self.entity),
            fails_now if self.written.breakdowns else None,
        ]

    def _finish(self) -> Steps:
        station, scope = self.station, self.station.scope(SERVED)
        ended = [
            station.serving.time_out(self.entity) if station.is_interruptible else None,
            station.recall_server(),
        ]
        served, vacated = self._served(scope), station.mark(station.taken, False)
        if station.can_be_blocked:
            station.depart.body = block(self._depart())
            holding = Holding(self.places, station)
            route = Router(self.places, station, "route", scope, holding.go, holding.hold_for_any)
            leaving = route.steps(self.written.to)
            if self.written.batch:
                unloaded = self._unload(self._as_if_at_work(served), leaving)
                steps = [self._free_server(), holding.batch(unloaded)]
            else:
                steps = [served, self._free_server(), holding.single(leaving)]
            return [ended, steps, station.dispatch()]
        if self.written.batch:
            unloaded = self._unload(self._as_if_at_work(served), self._depart(), self._route(scope))
            return [ended, self._free_server(), unloaded, vacated, station.dispatch()]
        freed = [self._free_server(), vacated, self._depart(), station.dispatch()]
        return [ended, served, freed, self._route(scope)]

    def _as_if_at_work(self, served: Steps) -> Steps:
        """A batch's server is free for the routes of its members, but busy for their hooks."""
        station, mentions = self.station, self.context.mentions
        places = [station.name, *(pool.name for pool, _ in station.claim.units)]
        is_seen = any((name, member) in mentions for name in places for member in ("busy", "idle"))
        if not (is_seen and (self.written.hooks["on_finish"] or self.written.changes)):
            return served
        is_held = station.can_be_blocked
        return [
            [add(station.busy), subtract(station.blocked) if is_held else None],
            [add(pool.busy, units) for pool, units in station.claim.units],
            served,
            [subtract(station.busy), add(station.blocked) if is_held else None],
            [subtract(pool.busy, units) for pool, units in station.claim.units],
        ]

    def _unload(self, *each: Steps) -> Steps:
        """The server and the pauses of a batch are kept in its first entity."""
        station, context = self.station, self.context
        about = "An entity of a finished batch goes on from {}."
        unload = station.procedure("unload", about, self.entity)
        unload.body = block(each)
        member, paused = context.entities.variable("member"), context.local("paused", Type.FLOAT)
        return [
            assign(paused, self.field("paused")) if station.requeues else None,
            station.for_members(
                self.entity,
                member,
                assign(self.field("server", member), station.server)
                if station.has_server_ids
                else None,
                assign(self.field("paused", member), paused) if station.requeues else None,
                call(unload, member),
            ),
        ]
