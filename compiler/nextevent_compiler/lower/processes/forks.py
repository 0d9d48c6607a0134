"""`parallel` and `race`. Each branch has a record, and starts in an event of its own."""

from dataclasses import dataclass

from nextevent_compiler.ir.builder import (
    Steps,
    add,
    assign,
    block,
    call,
    cancel,
    equal,
    for_each,
    negated,
    read,
    require,
    schedule,
    subtract,
    when,
)
from nextevent_compiler.ir.nodes import Action, Expr, If, Read, Routine, operand
from nextevent_compiler.lower.declarations import Owner
from nextevent_compiler.lower.processes.steps import Cutting, Site, Tail, Wait
from nextevent_compiler.lower.processes.threads import Thread


@dataclass
class Branch:
    thread: Thread
    actions: list[Action]


class Fork(Wait):
    """With a count, its one branch is followed so many times at once."""

    def __init__(self, site: Site, count: Expr | None) -> None:
        super().__init__(site)
        self.is_race, self.count = site.verb == "race", count
        self.branches: list[Branch] = []
        self._links, entities = site.thread.links, self.context.entities
        self._parent, self._child = entities.variable("parent"), entities.variable("child")

    def blocks(self) -> list[list[Action]]:
        return [branch.actions for branch in self.branches]

    def _for_children(self, parent: Expr, each: list[Steps]) -> Steps:
        """`each` has the steps for the record `child`, by branch. They may dispose of it."""
        links, child = self._links, self._child
        following = self.context.entities.variable("following")
        moved: list[Steps] = [
            [assign(child, following), assign(following, read(links.sibling, child)), s]
            for s in each
        ]
        if self.count:
            moved = [for_each(self.context.index("each"), read(links.branches, parent), moved)]
        return [assign(following, read(links.child, parent)), moved]

    def _withdraw_children(self, parent: Expr, winner: Thread | None = None) -> Steps:
        """The branches of a race all go on until one of them wins."""
        each: list[Steps] = []
        for branch, routine in zip(self.branches, self._withdrawals, strict=True):
            goes_on = negated(read(self._links.has_ended, self._child))
            if not self.count and (self.is_race or branch.thread is winner):
                goes_on = operand(branch.thread is not winner)
            withdrawn = when(goes_on, call(routine, self._child))
            each.append([withdrawn, self.context.entities.dispose(self._child)])
        return self._for_children(parent, each)

    def _probe(self) -> Steps:
        ended = read(self._links.has_ended, self._child)
        probes = self.site.deadlocks.of_threads
        return self._for_children(
            self.holder,
            [when(negated(ended), call(probes(b.thread), self._child)) for b in self.branches],
        )

    def mark_withdrawable(self) -> None:
        """After the forks around it."""
        can_be_left = any(branch.thread.can_leave for branch in self.branches)
        for thread in (branch.thread for branch in self.branches):
            thread.is_withdrawable = self.is_race or can_be_left or self.thread.is_withdrawable

    def _prepare(self) -> None:
        settle = self.owner.procedure("settle", f"Serve those whom {self.title} has made way for.")
        for number, thread in enumerate(branch.thread for branch in self.branches):
            thread.is_tracked = thread.is_withdrawable or self.thread.is_tracked
            thread.rivals = number if self.is_race else 0
            is_last = number == len(self.branches) - 1
            thread.has_later_rivals = self.thread.has_later_rivals or (self.is_race and not is_last)
            thread.settle = settle
            thread.cut_short = lambda: self.finish("withdrawn", 0)
        self._is_linked = self.branches[0].thread.is_tracked
        self._settle = settle
        self._owners = [
            Owner(f"{self.owner.name}_branch_{number}", self.at, self.owner.declarations)
            for number in range(1, len(self.branches) + 1)
        ]
        self._withdrawals = [
            owner.procedure("withdraw", f"A branch of {self.title} is withdrawn.", b.thread.record)
            for owner, b in zip(self._owners, self.branches, strict=True)
        ]

    def _open(self, start: Routine, thread: Thread, number: Expr) -> Steps:
        links, child, turns = self._links, self._child, self.context.turns
        timer = read(links.timer, child)
        linked = when(
            equal(number, 0) if self.count else operand(thread is self.branches[0].thread),
            assign(read(links.child, self.holder), child),
            assign(read(links.sibling, self._last), child),
        )
        return [
            self.context.entities.create(child),
            self.context.entities.copy(child),  # so that a trace shows whose branch it is
            assign(read(links.owner, child), self.context.entity),
            assign(read(links.parent, child), self.holder),
            assign(read(links.last_wait, child), read(links.last_wait, self.holder)),
            assign(read(links.copy, child), number) if self.count else None,
            [add(turns), assign(read(links.number, child), turns)],
            [assign(read(links.has_ended, child), False), linked, assign(self._last, child)]
            if self._is_linked
            else None,
            schedule(start, child, handle=timer),
            thread.mark(None, record=child),
        ]

    def cut(self, cutter: Cutting, tail: Tail) -> list[Tail]:
        self._prepare()
        links, count, holder = self._links, self.count, self.holder
        self._last = self.context.entities.variable("last")
        joined = self.procedure("end", "The branches of {} have ended.", self.finish("served", 0))
        undo = [self._withdraw_children(holder), self.finish("withdrawn", 0)]
        state = self.thread.state(self.owner, "runs", undo, self._probe)
        total: Expr = self.context.local("count") if count else operand(len(self.branches))
        tail.add(self.begin(), self.thread.mark(state))
        opening = tail
        if count and isinstance(total, Read):
            least = int(self.is_race)
            claim = f"the count of {self.title} is {least} or more"
            has_any = If(self.at, total > 0, [], [call(joined, holder)])
            tail.add(assign(total, count), require(count.at, total >= least, claim), has_any)
            opening = Tail(tail.routine, has_any.body)
        opening.add(assign(read(links.branches, holder), total))
        opening.add(assign(read(links.unfinished, holder), total), assign(self._last, holder))
        for number, (branch, owner) in enumerate(zip(self.branches, self._owners, strict=True)):
            thread, about = branch.thread, f"A branch of {self.title} starts."
            cutter.order_branch(thread, self.is_race and number > 0)
            start = owner.event("start", about, thread.urgent_priority, thread.record)
            start.body = block(thread.recall(), thread.setup)
            each = self.context.index("each")
            opened = self._open(start, thread, each)
            opening.add(for_each(each, total, opened) if count else opened)
            about = f"A branch of {self.title} has ended, and the others are withdrawn."
            thread.win = owner.procedure("win", about, thread.record)
            ends = cutter.cut(branch.actions, [Tail(start, start.body)], thread)
            end = owner.procedure("end", f"A branch of {self.title} has ended.", thread.record)
            for last in ends:
                last.add(call(end, thread.record))
            self._write_ending(thread, end, joined)
        self._write_withdrawals()
        self.owner.declarations.move_to_end(joined)
        return [Tail(joined, joined.body)]

    def _write_ending(self, thread: Thread, end: Routine, joined: Routine) -> None:
        links, parent, record, entities = (
            self._links,
            self._parent,
            thread.record,
            self.context.entities,
        )

        def ended() -> Steps:
            return [
                thread.recall(),
                assign(parent, read(links.parent, record)),
                assign(read(links.last_wait, parent), read(links.last_wait, record)),
                self.site.holdings.keep(thread),
                assign(read(links.has_ended, record), True),
            ]

        assert thread.win is not None
        thread.win.body = block(ended(), self._withdraw_children(parent, thread))
        if self.is_race:
            won = [assign(parent, read(links.parent, record)), call(thread.win, record)]
            end.body = block(won, call(self._settle), call(joined, parent))
            return
        unfinished = read(links.unfinished, parent)
        disposed = [entities.dispose(self._child) for _ in self.branches]
        cleared = self._for_children(parent, list(disposed)) if self._is_linked else None
        end.body = block(
            ended(),
            None if self._is_linked else entities.dispose(record),
            subtract(unfinished),
            when(
                equal(unfinished, 0), [cleared, call(joined, parent)], self.site.deadlocks.watch()
            ),
        )

    def _write_withdrawals(self) -> None:
        dispatchers: dict[Routine, None] = {}
        for branch, routine in zip(self.branches, self._withdrawals, strict=True):
            thread = branch.thread
            if thread.is_withdrawable:
                stopped = cancel(read(self._links.timer, thread.record))
                undone = thread.by_state(
                    [(state, state.undo) for state in thread.states if block(state.undo)]
                )
                routine.body = block(
                    thread.recall(), stopped, undone, self.site.holdings.give_back(thread)
                )
                dispatchers |= thread.dispatchers
        self._settle.body = [call(routine) for routine in dispatchers]
