"""The steps that claim units of pools, and give them back: seize, use and release."""

from abc import ABC
from collections.abc import Callable
from typing import Any

from nextevent_compiler.checks.actions.step import Step as WrittenAction
from nextevent_compiler.ir.builder import (
    FALSE,
    TRUE,
    Steps,
    add,
    any_of,
    assign,
    block,
    call,
    choice,
    equal,
    first_of,
    function,
    label,
    placed,
    require,
    when,
)
from nextevent_compiler.ir.nodes import Action, Expr, Routine, operand
from nextevent_compiler.lower.needs import Needs
from nextevent_compiler.lower.pools.bids import ClaimLine
from nextevent_compiler.lower.pools.claims import Claim, Part, dispatchers
from nextevent_compiler.lower.pools.pool import Standing
from nextevent_compiler.lower.pools.work import Work, WorkClaim
from nextevent_compiler.lower.processes.receipts import Receipt, Receipts, Seized
from nextevent_compiler.lower.processes.steps import Cutting, Site, Step, Tail, spelled
from nextevent_compiler.lower.processes.threads import Thread
from nextevent_compiler.lower.processes.waiting import Waiting


def choice_names(needs: Needs) -> list[str]:
    """If each option is one plain pool, `as` keeps its name as a named state."""
    names = [option[0].pool for option in needs.options if not option[0].is_indexed]
    return names if len(set(names)) == len(needs.units) > 1 else []


class Claiming(Waiting, ABC):
    line: ClaimLine

    def __init__(self, site: Site, claim: Claim, *naming: str) -> None:
        super().__init__(site, spelled(site.subject), *naming)
        self.claim = claim
        self.arriving.append(claim.work_out(site.scope, self.holder))
        self._is_ranked = "priority" in site.node
        if self._is_ranked:
            self.resolve_priority(self.field("rank"))
        turns = self.context.turns
        self.arriving += [add(turns), assign(self.field("turn"), turns)]
        self.success = site.scope.branch()
        self._chosen: Action | None = None
        if key := site.node.get("as"):
            self._name_choice(key)

    def _name_choice(self, key: Any) -> None:
        claim, chosen = self.claim, self.claim.choice(self.holder)
        options, value = claim.options(self.holder), chosen if claim.has_choice else operand(0)
        by_option: list[Expr] = [
            label(self.context.entities.label(name)) for name in choice_names(claim.needs)
        ]
        parts = [part for option in options for part in option]
        if len(parts) == len(options) and len(claim.pools) == 1 and parts[0].index:
            by_option = [part.index for part in parts if part.index]
        if by_option:
            value = by_option[-1]
            for number in reversed(range(len(by_option) - 1)):
                value = choice(equal(chosen, number), by_option[number], value)
        action = WrittenAction(self.site.node, key.at, self.success, self.site.resolve)
        self._chosen = action.assign(action.named_target(key), placed(value, key.at))
        self.context.as_written([self._chosen])

    def standing(self, holder: Expr) -> Standing:
        priority = self.field("rank", holder) if self._is_ranked else operand(0)
        return Standing(priority, self.field("began", holder), self.field("turn", holder))

    def at_once(self) -> tuple[Steps, Expr]:
        return self.claim.look(self.holder, self.claim.test(self.standing(self.holder)))

    def count_waiting(self, change: int) -> Steps:
        return [super().count_waiting(change), self.claim.count_waiting(self.holder, change)]

    def end_wait(self, wait: Expr, is_served: bool = True) -> Steps:
        return [
            super().end_wait(wait, is_served),
            self.claim.end_wait(self.holder, wait, is_served),
        ]

    @property
    def can_wait_for_ever(self) -> bool:
        return self.is_patient

    def enlist(self, line: ClaimLine, is_patient: bool) -> None:
        line.has_turns, line.is_patient = True, is_patient and not self.thread.is_withdrawable
        for pool in self.claim.pools:
            pool.bidders.append(line)

    def join(self, grant: Routine) -> Steps:
        self.enlist(self.line, self.is_patient)
        self.line.on_grant = lambda waiter: call(grant, waiter)
        would_wait_for_ever = self.is_patient and not self.thread.is_withdrawable
        return [
            self.claim.check_size(self.holder, self.at) if would_wait_for_ever else None,
            self.line.join(self.holder),
            [call(routine) for routine in self.dispatchers_after_leaving()],
            self._watch() if self.is_patient else None,
        ]

    def _watch(self) -> Steps:
        holdings = self.site.holdings
        held = [pool for pool in self.may_hold if pool in holdings.listed]
        if not held:
            return None
        holds_any = any_of(*(holdings.count(pool, self.context.entity) > 0 for pool in held))
        may_hold_back = any(pool.is_strict for pool in self.claim.pools)
        return when(TRUE if may_hold_back else holds_any, self.site.deadlocks.watch())

    def leave_line(self) -> Steps:
        return self.line.withdraw(self.holder)

    def dispatchers_after_leaving(self) -> list[Routine]:
        """The dispatcher of a strict pool also keeps track of who is first in line."""
        return dispatchers([pool for pool in self.claim.pools if pool.is_strict])

    def after_preempting(self) -> Steps:
        """Interrupted work gives back all its units, and some may serve another."""
        return self.claim.dispatch() if any(pool.preempt for pool in self.claim.pools) else None

    def probe(self) -> Callable[[], Steps] | None:
        return self._probe if self.is_patient else None

    def _probe(self) -> Steps:
        return self.site.deadlocks.probe(self.claim, self.holder, self.standing(self.holder))


class Seize(Claiming):
    def __init__(self, site: Site, receipts: Receipts) -> None:
        process = site.process
        claim = Claim(process.process.claims[site.node], site.places.pools, process.context)
        super().__init__(site, claim)
        self.line = ClaimLine(self.owner, "line", claim, self.standing, self._is_ranked)
        self._keeping: Steps = None
        if name := site.node.text("as"):
            seized = Seized(claim, claim.options(self.holder), claim.choice(self.holder))
            self._keeping = receipts.of(self.thread, name, self.at).write(seized)
        self.resolve_outcomes(self.success)

    def cut(self, cutter: Cutting, tail: Tail) -> list[Tail]:
        holder, holdings, claim = self.holder, self.site.holdings, self.claim
        self._get = self.procedure(
            "get",
            "An entity has the units of {}.",
            claim.take(holder, self.standing(holder), holdings.user),
            claim.for_chosen(holder, lambda part: holdings.note(self.thread, part)),
            self._chosen,
            self._keeping,
        )
        return super().cut(cutter, tail)

    def succeed(self, is_at_once: bool) -> Steps:
        return [call(self._get, self.holder), self.after_preempting() if is_at_once else None]


class Use(Claiming):
    def __init__(self, site: Site) -> None:
        process, time = site.process, site.node["time"]
        self._claim = WorkClaim(
            process.process.claims[site.node], site.places.pools, process.context
        )
        super().__init__(site, self._claim, time.text)
        self.time = self.context.value(time, self.success, "time")
        self.resolve_outcomes(self.success)

    def cut(self, cutter: Cutting, tail: Tail) -> list[Tail]:
        self._end = self.event("end", "The work of {} ends.")
        self._work = Work(self.owner, self._claim, self, self._is_ranked, self._end.routine)
        self._work.start.description = f"The work of {self.title} has its units."
        self.line = self._work.line
        self.arriving.append(self._work.prepare())
        if self._claim.can_be_interrupted:
            self.enlist(self._work.interrupted, is_patient=True)
        return super().cut(cutter, tail)

    @property
    def can_wait_for_ever(self) -> bool:
        """Patience no longer counts once the work has been interrupted."""
        return self.is_patient or self._claim.can_be_interrupted

    def standing(self, holder: Expr) -> Standing:
        standing = super().standing(holder)
        if self._claim.can_be_interrupted:
            return standing._replace(since=self.field("since", holder))
        return standing

    def wait_so_far(self) -> Expr:
        return self._work.wait_so_far()

    def succeed(self, is_at_once: bool) -> Steps:
        return [
            call(self._work.start, self.holder),
            self.after_preempting() if is_at_once else None,
        ]

    def serve(self, at_once: Tail, grant: Routine) -> list[Tail]:
        thread, work, waited = self.thread, self._work, self.field("paused")
        stopped = [work.end(), self.finish("withdrawn", waited)]
        works, set_aside = thread.state(self.owner, "works", stopped), None
        if self._claim.can_be_interrupted:
            undo = None
            if thread.is_withdrawable:
                wait = self.wait_so_far()
                undo = [work.interrupted.withdraw(self.holder), self.count_waiting(-1)]
                undo += [self.count_wait(False), self.finish("withdrawn", wait)]
            state = thread.state(self.owner, "is_interrupted", undo, self._probe)
            turns = self.context.turns
            ahead = [add(turns), assign(self.field("turn"), function("neg", turns))]
            set_aside = [ahead, thread.mark(state), self._watch()]
        thread.touch(dispatchers(self.claim.pools))
        work.write(
            self.time,
            lambda wait: [self.note_wait(wait) if wait else None, self._chosen],
            lambda due: thread.mark(works, due),
            set_aside,
        )
        at_once.add(self.succeed(True))
        grant.body += block(self.succeed(False))
        dispatched = self.claim.dispatch(self.claim.options(self.holder))
        self._end.add(work.end(), self.finish("served", waited), dispatched)
        return [self._end]


class Release(Step):
    suspends = False

    def __init__(self, site: Site, receipts: Receipts | None) -> None:
        """Without receipts it names pools, and not what `as` has kept."""
        super().__init__(site)
        self._receipts, self.claim, self._worked_out = receipts, None, None
        if receipts is None:
            needs = site.process.process.claims[site.node]
            self.claim = Claim(needs, site.places.pools, self.context)
            self._worked_out = self.claim.work_out(site.scope, self.holder, has_class=False)

    @property
    def _in_sight(self) -> list[Receipt]:
        """Not known as the step is read, since in a loop a later `seize` may use the name."""
        receipts = self._receipts
        return receipts.in_sight(self.thread, self.site.subject.text) if receipts else []

    @property
    def claims(self) -> list[Claim]:
        """It gives back one of these."""
        named = (seized.claim for receipt in self._in_sight for seized in receipt.possible)
        return [self.claim] if self.claim else list(dict.fromkeys(named))

    def _releasing(self, owner: Thread) -> Callable[[Part], Steps]:
        return lambda part: self.site.holdings.release(self.thread, owner, part, self.at)

    def _by_name(self, receipt: Receipt, seized: Seized) -> Steps:
        claim, options, chosen = seized
        released = claim.for_option(options, chosen, self._releasing(receipt.thread))
        return [receipt.clear(), released, claim.dispatch(options)]

    def cut(self, cutter: Cutting, tail: Tail) -> list[Tail]:
        if claim := self.claim:
            tail.add(self._worked_out, claim.for_chosen(self.holder, self._releasing(self.thread)))
            tail.add(claim.dispatch(claim.options(self.holder)))
            return [tail]
        cases = [
            (is_it, self._by_name(receipt, seized))
            for receipt in self._in_sight
            for is_it, seized in receipt.cases()
        ]
        holds = f"the entity holds {self.site.subject.text}, which it releases"
        tail.add(first_of(cases, require(self.at, FALSE, holds)))
        return [tail]
