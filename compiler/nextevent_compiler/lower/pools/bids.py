"""The lines in which claims wait, as a dispatcher sees them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy
from typing import TypeAlias

from nextevent_compiler.ir.builder import (
    TRUE,
    Steps,
    all_of,
    assign,
    for_each,
    function,
    leave_loop,
    when,
)
from nextevent_compiler.ir.nodes import Expr, Read, operand
from nextevent_compiler.lower.declarations import Owner
from nextevent_compiler.lower.pools.claims import Claim
from nextevent_compiler.lower.pools.pool import Standing
from nextevent_compiler.lower.waits import WaitList

Visitor: TypeAlias = Callable[[Expr, Standing], Steps]
SIZE_LANES = 8  # claims for fewer units than this wait in a line for each number


class Bidders(ABC):
    """Those who wait with one claim."""

    claim: Claim
    is_ranked: bool  # their priorities can differ from 0
    has_turns = False  # they are numbered as they come, which settles ties in time
    is_patient = True  # none of them gives up

    @abstractmethod
    def offer(self, consider: Callable[[Standing, Steps], Steps]) -> Steps:
        """Show the first whose claim can be met, with the steps that remember where it waits."""

    @abstractmethod
    def leaders(self, visit: Visitor) -> Steps:
        """Enough of them to find the first in line for each pool."""

    @abstractmethod
    def grant(self) -> Steps:
        """To the one that was remembered."""

    def alone(self) -> tuple[Expr, Steps] | None:
        """A condition and a grant that need no search, for those who have no rivals."""
        return None


class ClaimLine(Bidders):
    """A line is split by index, or by size, so that only its heads need a look."""

    def __init__(
        self,
        owner: Owner,
        suffix: str,
        claim: Claim,
        standing: Callable[[Expr], Standing],
        is_ranked: bool,
        ties: str = "fifo",
    ) -> None:
        self.claim, self.is_ranked = claim, is_ranked
        self._standing, self._context = standing, claim.context
        self.on_grant: Callable[[Read], Steps]
        parts = [part for option in claim.options() for part in option]
        only = parts[0] if len(parts) == 1 else None
        self._by_index = bool(only and claim.is_kept(only.index))
        holds_back = not claim.has_choice and any(
            part.pool.is_strict and not claim.is_kept(part.index) for part in parts
        )
        is_uniform = (
            only and self._by_index and (only.pool.is_strict or not claim.is_kept(only.units))
        )
        self._scans = claim.is_personal and not (holds_back or is_uniform)
        self._has_hidden_leaders = claim.is_personal and not only
        self._by_size = bool(only and self._scans and not (self._by_index or only.pool.preempt))
        self._lanes = only.pool.count if only and self._by_index else None
        self._lanes = operand(SIZE_LANES + 1) if self._by_size else self._lanes
        order = (lambda holder: standing(holder).priority) if is_ranked else None
        entities = self._context.entities
        self.waiters = WaitList(owner, suffix, entities, ties, order, count=self._lanes)
        self._waiter, self._lane = entities.variable("waiter"), self._context.index("lane")
        self._chosen_lane = self._context.local("chosen_lane")
        self._is_one_lane = False

    def for_one_pool(self, index: Read) -> "ClaimLine":
        """Those of a line by index who wait for one pool of the array."""
        assert self._by_index
        part = copy(self)
        part._lanes, part._is_one_lane = None, True
        part._lane = part._chosen_lane = index
        return part

    def lane(self, holder: Expr) -> Expr | None:
        part = self.claim.options(holder)[0][0]
        if self._by_size:
            return function("min", part.units, SIZE_LANES)
        return part.index if self._by_index else None

    def join(self, holder: Read) -> Steps:
        return self.waiters.suspend(holder, self.lane(holder))

    def withdraw(self, holder: Read) -> Steps:
        return self.waiters.withdraw(holder, self.lane(holder))

    def _in_each_lane(self, *body: Steps, guard: Expr = TRUE) -> Steps:
        occupied = when(all_of(self.waiters.length(self._lane) > 0, guard), body)
        return for_each(self._lane, self._lanes, occupied) if self._lanes else occupied

    def everyone(self, visit: Visitor) -> Steps:
        waiter = self._waiter
        each = self.waiters.for_each(
            waiter, visit(waiter, self._standing(waiter)), index=self._lane
        )
        return self._in_each_lane(each)

    def leaders(self, visit: Visitor) -> Steps:
        if self._has_hidden_leaders:
            return self.everyone(visit)
        waiter = self._waiter
        head = assign(waiter, self.waiters.first(self._lane))
        return self._in_each_lane(head, visit(waiter, self._standing(waiter)))

    def offer(self, consider: Callable[[Standing, Steps], Steps]) -> Steps:
        claim, waiter, local = self.claim, self._waiter, self._context.local
        standing, position = self._standing(waiter), local("position")
        steps, can_be_met = claim.look(waiter, claim.test(standing))
        remember = [
            assign(self._chosen_lane, self._lane) if self._lanes else None,
            assign(local("chosen_position"), position) if self._scans else None,
        ]
        considered = consider(standing, remember)
        if not self._scans:
            head = assign(waiter, self.waiters.first(self._lane))
            return self._in_each_lane(head, steps, when(can_be_met, considered))
        guard = TRUE if any(pool.preempt for pool in claim.pools) else claim.is_available()
        if self._by_size:
            part = claim.options()[0][0]
            guard = part.pool.fits(part.index, self._lane) if not claim.is_among else TRUE
        tried = [steps, when(can_be_met, [considered, leave_loop()])]
        search = self.waiters.search(waiter, position, tried, index=self._lane)
        return self._in_each_lane(search, guard=guard)

    def grant(self) -> Steps:
        local = self._context.local
        position = local("chosen_position") if self._scans else None
        return [
            self.waiters.wake(self._waiter, self._chosen_lane, position),
            self.on_grant(self._waiter),
        ]

    def alone(self) -> tuple[Expr, Steps] | None:
        if self._is_one_lane and not self._scans:
            ((part,),) = self.claim.options()
            fits = part.pool.fits(self._lane, part.units)
            return all_of(self.waiters.length(self._lane) > 0, fits), self.grant()
        if not self.claim.is_plain:
            return None
        return all_of(self.waiters.length() > 0, self.claim.is_available()), self.grant()
