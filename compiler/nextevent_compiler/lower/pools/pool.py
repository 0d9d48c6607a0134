"""A pool's state and statistics. In an array of pools, each method takes an index."""

from collections.abc import Callable
from math import inf
from typing import Any, NamedTuple

from nextevent_compiler.checks.scope import Need
from nextevent_compiler.ir.builder import (
    FALSE,
    INF,
    Steps,
    add,
    all_of,
    any_of,
    assign,
    block,
    call,
    choice,
    equal,
    for_each,
    function,
    item,
    read,
    require,
    subtract,
    when,
)
from nextevent_compiler.ir.nodes import (
    Aggregate,
    Expr,
    Length,
    Listed,
    Literal,
    Operand,
    Read,
    Routine,
    Split,
    Statistic,
    Type,
    Variable,
    operand,
)
from nextevent_compiler.lower.classes import Classes
from nextevent_compiler.lower.context import Context
from nextevent_compiler.lower.declarations import length
from nextevent_compiler.lower.network import Pool
from nextevent_compiler.lower.staffed import Staffed
from nextevent_compiler.lower.wait_counters import WaitCounters
from nextevent_compiler.spec.nodes import Scalar


class Standing(NamedTuple):
    """A claim's place in line. The lowest goes first, and each part settles the ties before it."""

    priority: Expr
    since: Expr
    turn: Expr


class LoweredPool(Staffed):
    def __init__(self, pool: Pool, context: Context) -> None:
        self.pool, self._listed, size = pool, None, pool.size
        most: Scalar | Expr | None = size if isinstance(size, Scalar) else None
        if size and context.estimates.is_list(size):
            self._listed = context.listed(size, "size")
            most = _largest(self._listed)
        super().__init__(pool, context, "size", most, pool.shifts, pool.resized)
        self.count = context.fixed(pool.count, "count", Need.INTEGER) if pool.count else None
        if self._listed:
            self.count = self.count or length(self._listed)
        self.is_strict, self.preempt = pool.is_strict, pool.preempt
        self.stalls = bool(pool.breakdowns and pool.breakdowns.work != "finish")
        self.survey = self.procedure("survey", "Count the units of {}.")
        # For an array whose pools have nothing to do with each other, so that a release of one
        # need not look at all.
        self.index_dispatcher: Routine | None = None
        self._declare_units()
        self._declare_lists()
        self._declare_statistics()

    def each(self, suffix: str, initial: Operand, kind: Type | None = None) -> Read:
        """A value for each pool of an array, to be read with `of`."""
        return self.state(suffix, initial, kind, self.count)

    def of(self, values: Read, index: Expr | None) -> Read:
        return item(values, index) if self.count and index else values

    def for_indices(self, index: Read, *body: Steps) -> Steps:
        return for_each(index, self.count, body) if self.count else body

    def _declare_units(self) -> None:
        first = self._listed or (operand(0) if self.shifts else self.most)
        kind = Type.FLOAT if self.may_be_unlimited else Type.INT
        self.sizes = self.state("sizes", first, kind, self.count)
        self.sizes.variable.title = f"'{self.name}[i].size'"
        self.busy_each = self.each("busy_each", 0) if self.count else self.busy
        self.seized = self.each("seized", 0)  # by steps, and so for no set time
        # As the last survey found them.
        self.idle, self.broken = self.each("idle", 0), self.each("broken", 0)
        self.late = self.state("late")
        # Units that break down have numbers: those of pool i start at i times the largest size.
        self.width = function("max", self.most, 1)
        self.unit_count = self.width * self.count if self.count else self.width
        self.users = self.state("user", 0, size=self.unit_count)
        index, units = self.context.local("index"), self.context.local("units")
        user = self.context.local("user")
        self.engage = self.procedure("engage", "Units of {} start to work.", index, units, user)
        self.halt = self.procedure("halt", "Units of {} are free again.", index, units, user)

    def _declare_lists(self) -> None:
        local, entities = self.context.local, self.context.entities
        self.front = tuple(self.each(f"front_{part}", inf) for part in Standing._fields)
        self.front_units = self.each("front_units", 0)
        # The work that can be interrupted: the worst first, and the latest among equals.
        self.record = [entities.variable("job"), local("worker"), local("held_units")]
        self.record.append(local("rank", Type.FLOAT))
        self.at_work = self.queue("at_work", [part.variable for part in self.record], self.count)
        self.at_work.discipline, self.at_work.ties, self.at_work.ticketed = "ordered", "lifo", True
        self.at_work.order_by = function("neg", Read(self.at, self.at_work.fields[3]))
        self.repair_claim: Any = None  # if its units break down
        self.bidders: list[Any] = []  # the lines of steps and of repairs that wait for it
        self.workers: list[Callable[[Read, str], Steps]] = []  # each interrupts one kind of job
        about = "Work of a lower priority gives up units of {}."
        self.evict = self.procedure("evict", about, local("index"), local("units"))

    def _declare_statistics(self) -> None:
        self.classes = Classes(self.pool.requests, self.context)
        self.group = self.context.entities.later_field(f"{self.name}_class", Type.INT)
        self.waits = WaitCounters(self)
        self.class_waits = WaitCounters(self, "class_", self.classes.size or operand(0))
        self.failures = self.tally("failures")
        self.downtime = self.average("downtime", self._summed(self.broken))
        if self.count or self.pool.breakdowns:
            self.after_hours.level = self.late if self.varies else operand(0)
        if not self.count:
            return
        self.on_duty.level = self._summed(self.sizes)
        self.index_waits = WaitCounters(self, "each_", self.count)
        part = self.context.index("part")
        busy, size = item(self.busy_each, part), item(self.sizes, part)
        self.each_in_service, self.each_on_duty, self.each_after_hours, self.each_downtime = (
            self._split(f"each_{name}", level, part)
            for name, level in (
                ("in_service", busy),
                ("on_duty", size),
                ("after_hours", function("max", busy - size, 0)),
                ("downtime", item(self.broken, part)),
            )
        )

    def _split(self, suffix: str, level: Expr, part: Read) -> Statistic:
        assert self.count is not None
        return self.average(
            suffix, level, Split(self.count, index=part.variable, keeps_whole=False)
        )

    def _summed(self, values: Read) -> Expr:
        return Aggregate(values.at, "sum", values.variable) if self.count else values

    # What the pool looks like now

    @property
    def total(self) -> Expr:
        return self._summed(self.sizes) if self.count else self.number

    @property
    def can_interrupt(self) -> bool:
        return bool(self.preempt or self.stalls)

    @property
    def needs_survey(self) -> bool:
        return bool(self.pool.breakdowns or (self.count and self.varies))

    def size_of(self, index: Expr | None) -> Expr:
        return item(self.sizes, index) if self.count and index else self.number

    def free(self, index: Expr | None) -> Expr:
        """Below 0 during overtime. With no index, that of a whole array."""
        if self.pool.breakdowns:
            return self.of(self.idle, index) if index else self._summed(self.idle)
        if self.count and index:
            return item(self.sizes, index) - item(self.busy_each, index)
        return self.total - self.busy

    def fits(self, index: Expr | None, units: Expr) -> Expr:
        if self.pool.breakdowns or self.count:
            return units <= self.free(index)
        return self.busy + units <= self.number

    def gain_from_job(self, index: Expr | None) -> tuple[Steps, Expr]:
        """The units that the work in `record` would free. Numbered ones in overtime go home."""
        job, _, units, _ = self.record
        if not (self.pool.breakdowns and self.varies):
            return None, units
        context = self.context
        each, gain = context.index("place"), context.local("gain")
        unit = index * self.width + each if self.count and index else each
        is_its = equal(
            item(self.users, unit), read(context.entities.shared_field("user", Type.INT), job)
        )
        counted = for_each(each, self.size_of(index), when(is_its, add(gain)))
        return [assign(gain, 0), counted], function("min", gain, units)

    def most_to_come(self, index: Expr | None) -> Expr:
        """The most that can ever be on duty again."""
        return INF if self.is_resized else self.rostered(index)

    def rostered(self, index: Expr | None) -> Expr:
        """The same, unless an action sets more."""
        if not self.shifts:
            return self.size_of(index)
        return choice(FALSE if self.shifts.repeat else self.in_last_shift, self.number, self.most)

    def is_seized_for_good(self, index: Expr | None, units: Expr) -> Expr:
        """Whether so many cannot be had until a step releases some."""
        return self.of(self.seized, index) + units > self.rostered(index)

    def front_of(self, index: Expr | None) -> Standing:
        return Standing(*(self.of(part, index) for part in self.front))

    def working(self, index: Expr | None) -> Length:
        return Length(self.at, self.at_work, index if self.count else None)

    # Small steps

    def occupy(self, index: Expr | None, units: Expr, user: Expr) -> Steps:
        """`user` is a number that tells this claim's units from those of others."""
        return [
            add(self.busy, units),
            add(item(self.busy_each, index), units) if index else None,
            call(self.engage, index or 0, units, user) if self.pool.breakdowns else None,
        ]

    def vacate(self, index: Expr | None, units: Expr, user: Expr) -> Steps:
        return [
            subtract(self.busy, units),
            subtract(item(self.busy_each, index), units) if index else None,
            call(self.halt, index or 0, units, user) if self.pool.breakdowns else None,
        ]

    def check_number(self) -> Steps:
        checks: list[Steps] = []
        if self.pool.breakdowns and self.is_resized:
            claim = f"the size of {self.name}, whose units break down, is no more than its first"
            largest = Aggregate(self.at, "max", self.sizes.variable)
            is_within = (largest if self.count else self.number) <= self.most
            checks.append(require(self.position("breakdowns"), is_within, claim))
        if not self.count:
            return [super().check_number(), checks]
        index = self.context.index("index")
        size = item(self.sizes, index)
        is_whole = any_of(equal(size, INF), equal(size, function("floor", size)))
        holds = all_of(size >= 0, is_whole if self.may_be_unlimited else None)
        claim = f"each size of {self.name} is whole, and 0 or more"
        checked = require(self.position("size"), holds, claim)
        return [for_each(index, self.count, checked), checks]

    def start_shift(self) -> Steps:
        index = self.context.index("index")
        copied = assign(item(self.sizes, index), self.number)
        return for_each(index, self.count, copied) if self.count else None

    def write(self) -> None:
        self.write_duty()
        if self.count and not isinstance(self.count, Literal):
            claim = f"the count of {self.name} is 1 or more"
            self.context.before_start(require(self.count.at, self.count >= 1, claim))
        if self.needs_survey and not self.pool.breakdowns:
            index = self.context.index("index")
            over = function("max", item(self.busy_each, index) - item(self.sizes, index), 0)
            late = add(self.late, function("floor", over))
            self.survey.body = block(assign(self.late, 0), self.for_indices(index, late))


def _largest(listed: Listed) -> Expr:
    if isinstance(listed, Variable):
        return Aggregate(listed.at, "max", listed)
    if literals := [size for size in listed if isinstance(size, Literal)]:
        listed = [
            max(literals, key=lambda size: size.value),
            *(s for s in listed if s not in literals),
        ]
    return function("max", *listed) if len(listed) > 1 else listed[0]
