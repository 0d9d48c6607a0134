"""A service, from its start to the entity's departure."""

from nextevent_compiler.lower.actions import hook
from nextevent_compiler.lower.blocking import Holding, invite
from nextevent_compiler.lower.entities import SERVED
from nextevent_compiler.lower.interruptions import REDRAW, resume
from nextevent_compiler.lower.places import Site
from nextevent_compiler.lower.plan import Plan
from nextevent_compiler.lower.routing import Router, move
from nextevent_compiler.lower.servers import engage, halt
from nextevent_compiler.lower.trees import (
    Actions,
    add,
    assign,
    call,
    let,
    loop,
    node,
    observe,
    require,
    schedule,
    subtract,
    when,
    written,
)
from nextevent_compiler.lower.visits import record_visit
from nextevent_compiler.lower.waiting import end_wait, forget_timers, leave_station
from nextevent_compiler.lower.whole_numbers import require_whole


class ServiceWriter:
    def __init__(self, plan: Plan, site: Site) -> None:
        self.plan, self.site, self.station = plan, site, site.station
        self.n, self.v = site.n, site.v
        self.known = tuple(m for m in SERVED if m != "batch_size" or site.station.batch)
        self.work = plan.text(site.station.service, self.known)

    def write(self) -> None:
        site, n = self.site, self.n
        if self.station.batch:
            self.write_batches()
        else:
            about = f"An entity's wait at {site.name} ends, and its service starts."
            site.procedure(n.start, about, [self.board(), self.begin()])
        if not site.simple:
            about = f"A free server of {site.name} takes its next work."
            self.plan.draft.procedure(n.start_next, site.at, about, self.start_next())
        self.write_finish()

    def board(self) -> Actions:
        site, v = self.site, self.v
        return [
            let(v.wait, f"now - {v.arrived}"),
            let(v.started, "now"),
            not site.requeues and end_wait(site, "served"),
            site.count("in_line", -1),
            hook(self.plan, self.station.hooks["on_start"], self.known),
        ]

    def begin(self) -> Actions:
        site, n, v, work = self.site, self.n, self.v, self.work
        if site.tracked:
            values = site.carry(left=v.effort, paused=0)
            actions = [self.draw(), call(n.run, values)]
        else:
            time = written(work.at, site.time_for(work.text)) if self.station.speeds else work
            actions = [schedule(n.finish, time, site.carry())]
        return [observe(n.services), node(actions, work.at).items]

    def draw(self) -> Actions:
        claim = f"a service time at {self.site.name} is 0 or more"
        return [
            let(self.v.effort, self.work),
            require(self.work.at, f"{self.v.effort} >= 0", claim),
        ]

    def take_head(self, record: str, procedure: str, **changed: object) -> Actions:
        site = self.site
        values = site.carry(record, server=self.v.server, **changed)
        return [
            {"dequeue": site.line(), "as": record},
            forget_timers(site),
            call(procedure, values),
        ]

    def start_next(self) -> Actions:
        site, n, v = self.site, self.n, self.v
        fresh = self.take_batch() if self.station.batch else self.take_head(v.head, n.start)
        return [
            site.numbered and let(v.server, n.next),
            site.flag("taken", True),
            site.numbered and subtract(n.idle),
            site.claim.seize(),
            engage(site),
            resume(site, fresh) if site.requeues else fresh,
            site.numbered and call(n.survey),
        ]

    def write_batches(self) -> None:
        plan, site, n, batch = self.plan, self.site, self.n, self.station.batch
        assert batch
        require_whole(plan, batch.least, f"the batch of {site.name}", 1)
        if site.least != site.most:
            require_whole(plan, batch.most, f"the largest batch of {site.name}", 1)
            if not (site.least.isdigit() and site.most.isdigit()):
                claim = f"the min of a batch at {site.name} is no more than its max"
                plan.draft.setup.append(
                    require(batch.most.at, f"{site.least} <= {site.most}", claim)
                )
        plan.draft.state(site.at, {n.lots: 0})
        site.queue(n.members)
        boarding = [self.board(), {"enqueue": n.members, "with": site.carry()}]
        site.procedure(n.board, f"An entity's wait at {site.name} ends, in a batch.", boarding)
        about = f"The service of a batch starts at {site.name}. Its first entity stands for it."
        wait = [let(self.v.wait, f"now - {self.v.arrived}"), let(self.v.started, "now")]
        site.procedure(n.start, about, [wait, self.begin()])

    def take_batch(self) -> Actions:
        site, n, v = self.site, self.n, self.v
        size = f"min(len({site.line()}), {site.most})"
        batch = {"lot": n.lots, "batch_size": v.batch_size}
        return [
            let(v.batch_size, size if site.most.isdigit() else f"floor({size})"),
            add(n.lots),
            self.take_head(v.head, n.board, **batch),
            loop(v.each, f"{v.batch_size} - 1", self.take_head(v.follower, n.board, **batch)),
            call(n.start, site.carry(v.head, server=v.server, **batch)),
        ]

    def write_finish(self) -> None:
        plan, site, n, v = self.plan, self.site, self.n, self.v
        body = self.finish_simply() if site.simple else self.finish()
        about, args = f"A service ends at {site.name}.", site.slots
        if site.tracked:
            self.write_run()
            site.procedure(n.complete, about, body)
            found = [call(n.complete, site.carry(v.job))]
            where = f"{v.job}.{v.number} == {v.number}"
            body = [{"remove": n.serving, "as": v.job, "where": where, "then": found}]
        plan.event(n.finish, site.at, about, site.finish_priority, body, args)

    def write_run(self) -> None:
        site, station, n, v = self.site, self.station, self.n, self.v
        self.plan.draft.state(site.at, {n.jobs: 0})
        site.queue(n.serving)
        policies = (station.preempt, *(p.work for p in (station.shifts, station.breakdowns) if p))
        claim = f"a service time at {site.name} is 0 or more"
        redraw = [
            assign(v.left, self.work),
            require(self.work.at, f"{v.left} >= 0", claim),
            assign(v.effort, v.left),
        ]
        time = site.time_for(v.left)
        body = [
            "resample" in policies and when(f"{v.left} == {REDRAW}", redraw),
            add(n.jobs),
            schedule(n.finish, time, {v.number: n.jobs}) | {"as": v.timer},
            {"enqueue": n.serving, "with": site.carry(number=n.jobs, due=f"now + {time}")},
        ]
        site.procedure(n.run, f"Work at {site.name} starts or goes on.", body)

    def served(self) -> Actions:
        plan, site, v = self.plan, self.site, self.v
        return [
            let(v.finished, "now"),
            site.requeues and [add(v.wait, v.paused), end_wait(site, "served")],
            hook(plan, self.station.hooks["on_finish"], self.known),
            plan.changes(self.station.changes, self.known),
        ]

    def depart(self) -> Actions:
        site = self.site
        counted = self.station.patience and site.observe(served=1)
        return [counted, leave_station(site), record_visit(self.plan, site, "served")]

    def route(self) -> Actions:
        plan, site = self.plan, self.site
        router = Router(plan, site, "route", self.known, lambda to: move(plan, site, to))
        return router.actions(self.station.to)

    def finish_simply(self) -> Actions:
        site, n = self.site, self.n
        handed_on = self.take_head(self.v.head, n.start)
        freed: Actions = [subtract(n.busy)]
        return [
            self.served(),
            self.depart(),
            when(site.can_fill(), handed_on, freed) if site.has_line else freed,
            invite(self.plan, site),
            self.route(),
        ]

    def finish(self) -> Actions:
        plan, site, station, n, v = self.plan, self.site, self.station, self.n, self.v
        fails_now = station.breakdowns and when(
            f"{n.failing}[{v.server}]", [call(n.break_down, {v.server: v.server})]
        )
        freed = [halt(site), site.claim.release(), fails_now]
        if site.blocked_by:
            holding = Holding(plan, site)
            site.procedure(n.depart, f"A served entity leaves {site.name}.", self.depart())
            route = Router(plan, site, "route", self.known, holding.go).actions(station.to)
            return [freed, holding.around(self.each([self.served(), route])), site.dispatch()]
        if station.batch:
            leaving = self.each([self.served(), self.depart(), self.route()])
            return [freed, leaving, site.flag("taken", False), site.dispatch()]
        vacated = [freed, site.flag("taken", False), self.depart(), site.dispatch()]
        return [self.served(), vacated, self.route()]

    def each(self, actions: Actions) -> Actions:
        """Run actions for the entity that was served, or for each one of the batch."""
        site, n, v = self.site, self.n, self.v
        if not self.station.batch:
            return actions
        site.procedure(
            n.unload, f"An entity of a finished batch goes on from {site.name}.", actions
        )
        found = [call(n.unload, site.carry(v.member, server=v.server, paused=v.paused))]
        where = f"{v.member}.{v.lot} == {v.lot}"
        taking = {"remove": n.members, "as": v.member, "where": where, "then": found}
        return [loop(v.each, v.batch_size, [taking])]
