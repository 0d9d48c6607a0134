"""The claims that a station makes: for its repairs, and for the work that it would start next."""

from collections.abc import Callable

from nextevent_compiler.ir.builder import Steps, all_of, assign, call, when
from nextevent_compiler.ir.nodes import Expr, Routine, Type, operand
from nextevent_compiler.lower.entities import ARRIVED
from nextevent_compiler.lower.pools.bids import Bidders, Visitor
from nextevent_compiler.lower.pools.pool import Standing
from nextevent_compiler.lower.station import LoweredStation


class _NextWork(Bidders):
    def __init__(
        self,
        station: LoweredStation,
        wants: Expr,
        with_head: Callable[[Callable[[Expr], Steps]], Steps],
        start: Routine,
    ) -> None:
        self.claim, self.is_ranked = station.claim, bool(station.station.pool_priority)
        self.is_patient = not station.station.loses_waiters
        self._station, self._wants, self._with_head, self._start = station, wants, with_head, start

    def _visit(self, visit: Visitor) -> Steps:
        station = self._station

        def at_head(head: Expr) -> Steps:
            standing, urgency = station.standing(station.entity), None
            # A plain claim's priority is worked out at each choice, so it may read the state.
            if self.is_ranked and self.claim.is_plain:
                local = station.context.local("urgency", Type.FLOAT)
                urgency = assign(local, station.pool_priority(station.scope(ARRIVED)))
                standing = standing._replace(priority=local)
            return [assign(station.entity, head), urgency, visit(station.entity, standing)]

        return self._with_head(at_head)

    def leaders(self, visit: Visitor) -> Steps:
        return when(self._wants, self._visit(visit))

    def offer(self, consider: Callable[[Standing, Steps], Steps]) -> Steps:
        claim = self.claim
        if claim.is_plain:
            considered = self._visit(lambda _, standing: consider(standing, None))
            return when(all_of(self._wants, claim.is_available()), considered)

        def visit(holder: Expr, standing: Standing) -> Steps:
            steps, can_be_met = claim.look(holder, claim.test(standing))
            return [steps, when(can_be_met, consider(standing, None))]

        return self.leaders(visit)

    def grant(self) -> Steps:
        return call(self._start)

    def alone(self) -> tuple[Expr, Steps] | None:
        # A look at the head of a random line sorts it, and the released numbers depend on that.
        if not self.claim.is_plain or self._station.station.discipline == "random":
            return None
        self._visit(lambda holder, standing: None)  # so that a slip in its priority is reported
        return all_of(self._wants, self.claim.is_available()), self.grant()


def station_bidders(station: LoweredStation) -> list[Bidders]:
    found: list[Bidders] = [*station.repairs.lines] if station.repairs else []
    if station.lends:
        mended = station.mended
        wants = mended.length() > operand(0)
        found.append(_NextWork(station, wants, lambda use: use(mended.first()), station.go_on))

    def with_next(use: Callable[[Expr], Steps]) -> Steps:
        head, interrupted = station.with_next_in_line(use), station.interrupted
        if station.requeues:
            return when(interrupted.length() > 0, use(interrupted.first()), head)
        return head

    if station.claim:
        found.append(_NextWork(station, station.is_ready, with_next, station.start_next))
    return found
