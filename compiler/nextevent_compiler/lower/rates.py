"""Poisson arrivals at a `rate`, which may follow the state or the clock."""

from nextevent_compiler.checks.expressions import resolve
from nextevent_compiler.checks.scope import Context as Dependence
from nextevent_compiler.checks.scope import Need, Scope
from nextevent_compiler.ir.builder import (
    INF,
    NOW,
    Steps,
    add,
    all_of,
    any_of,
    assign,
    block,
    call,
    cancel,
    equal,
    function,
    negated,
    require,
    schedule,
    subtract,
    when,
)
from nextevent_compiler.ir.constants import is_fixed
from nextevent_compiler.ir.effects import all_reads
from nextevent_compiler.ir.nodes import (
    Clock,
    Expr,
    Literal,
    Member,
    Operation,
    Routine,
    Type,
    operand,
)
from nextevent_compiler.lower.estimates import Estimates
from nextevent_compiler.lower.lowered_network import LoweredNetwork
from nextevent_compiler.lower.source import LoweredSource
from nextevent_compiler.spec.nodes import Scalar


def _follows_the_clock(value: Expr) -> bool:
    return any(
        isinstance(part, Clock) or (isinstance(part, Member) and not part.statistic.is_tally)
        for part in value.walk()
    )


def _stays_above_zero(value: Expr, known: Estimates) -> bool:
    """As far as its form shows."""
    if (number := known.value_of(value)) is not None:
        return bool(number > 0)
    if not isinstance(value, Operation):
        return False
    above = [_stays_above_zero(part, known) for part in value.operands]
    match value.name:
        case "/" | "**":
            return above[0]
        case "*" | "min":
            return all(above)
        case "if":
            return all(above[1:])
        case "max":
            return any(above)
        case "+":
            return any(above) and not any(
                isinstance(part, Operation) and part.name in ("-", "neg") for part in value.walk()
            )
    return value.name == "exp"


class Rate:
    """One that changes only at events is followed exactly. One that reads the clock is thinned:
    candidates come at `max_rate`, and each is an arrival with the chance rate / max_rate."""

    def __init__(
        self, places: LoweredNetwork, source: LoweredSource, given: Scalar, arrival: Routine
    ) -> None:
        self._places, self._source, self._arrival = places, source, arrival
        self._context = context = source.context
        fix = "draw it in an event, and keep it in a state variable"
        scope = Scope(context.builder, Dependence("a 'rate'", draws=False, fix=fix))
        self._rate = resolve(given, scope, Need.NUMBER, "'rate'")
        most = source.source.max_rate
        self._most = context.fixed(most, "max_rate") if most else None
        self.thins = _follows_the_clock(self._rate)
        if self.thins and not most:
            context.diagnostics.error(
                given.at,
                "this rate changes between events, so it needs an upper bound",
                "add 'max_rate: N', with the most that it can be",
            )
        if self._most and not isinstance(self._most, Literal):
            claim = f"the max_rate of {source.name} is finite, and 0 or more"
            holds = all_of(self._most >= 0, self._most < INF)
            context.before_start(require(self._most.at, holds, claim))
        if is_fixed(self._rate) and (most or not isinstance(self._rate, Literal)):
            context.before_start(self._check(self._rate))
        self._pace = self._most if self.thins and self._most else self._rate  # of the events
        source.never_rests = _stays_above_zero(self._pace, context.estimates)
        # To round each gap by itself would change the rate, so a grid needs the running amount.
        is_steady = is_fixed(self._pace) and "time_resolution" not in context.network.tree
        self.gap = source.exponential("gap", given.at, self._pace) if is_steady else None
        if self.gap is None:
            self._write_plan()

    def _check(self, rate: Expr) -> Steps:
        name, at = self._source.name, self._rate.at
        claim = f"the rate of {name} is finite, and 0 or more"
        checks = [require(at, all_of(rate >= 0, rate < INF), claim)]
        if self._most:
            claim = f"the rate of {name} is no more than its max_rate"
            checks.append(require(at, rate <= self._most, claim))
        return checks

    def _write_plan(self) -> None:
        """An arrival comes when the integral of the rate has used up a unit exponential amount.

        What is left of it carries over each change, so the n-th arrival always uses the n-th draw.
        """
        source, context = self._source, self._context
        rate, since = source.state("rate", 0.0), source.state("rate_since", 0.0)
        self._left, self._is_running = source.state("left", 0.0), source.state("running", False)
        self._unit = source.exponential("gap", self._rate.at, operand(1.0))
        self._plan = source.procedure("plan", "Schedule the next arrival from {}, at its rate now.")
        comes = schedule(self._arrival, after=function("max", self._left, 0.0) / rate)
        self._plan.body = block(
            subtract(self._left, rate * (NOW - since)),
            assign(since, NOW),
            assign(rate, self._pace),
            None if is_fixed(self._pace) else self._check(rate),
            when(rate > 0, comes),
            assign(source.is_open, rate > 0) if self._is_over_at_zero() else None,
        )
        if not is_fixed(self._pace):
            follow = source.procedure("follow_rate", "The rate of {} may have changed.")
            has_changed = all_of(self._is_running, negated(equal(self._pace, rate)))
            follow.body = when(has_changed, [cancel(self._arrival), call(self._plan)])
            context.after_changes([self._pace], follow)

    def _is_over_at_zero(self) -> bool:
        """Whether shifts and failures alone can never bring it back, so that they may wind down."""
        places, read = self._places, all_reads([self._pace])
        numbers = [place.number for place in (*places.pools.values(), *places.stations.values())]
        numbers += [station.idle_servers for station in places.stations.values()]
        numbers += [pool.busy for pool in places.pools.values()]  # repairs take units
        failures = {station.tallies["failures"] for station in places.stations.values()}
        staffing = all_reads(numbers) - self._context.builder.model.parameters.keys()
        return not (self._source.source.until or read & (staffing | failures))

    def next_arrival(self, is_first: bool = False) -> Steps:
        """Where there is no plain `gap`. A first rate is read once all has been initialized."""
        waits = is_first and not is_fixed(self._pace)
        return [
            add(self._left, self._unit),
            assign(self._is_running, True),
            assign(self._source.is_open, False) if waits and self._is_over_at_zero() else None,
            None if waits else call(self._plan),
        ]

    def stop(self) -> Steps:
        return None if self.gap else assign(self._is_running, False)

    def thinned(self, arrival: Steps) -> Steps:
        if not (self.thins and self._most):
            return arrival
        source, rate = self._source, self._context.local("rate", Type.FLOAT)
        is_taken = source.chance("thinning", self._rate.at) * self._most < rate
        if source.source.first:  # that one is no candidate
            is_first = source.state("is_first", True)
            is_taken, arrival = any_of(is_first, is_taken), [assign(is_first, False), arrival]
        return [assign(rate, self._rate), self._check(rate), when(is_taken, arrival)]
