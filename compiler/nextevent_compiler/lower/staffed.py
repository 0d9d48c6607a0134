"""What stations and pools share: a number on duty that is fixed, follows shifts or is set."""

from math import inf

from nextevent_compiler.diagnostics import Position
from nextevent_compiler.ir.builder import (
    FALSE,
    INF,
    NOW,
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
    is_literal,
    item,
    require,
    schedule,
    when,
)
from nextevent_compiler.ir.nodes import (
    Aggregate,
    Expr,
    Listed,
    Literal,
    Read,
    Routine,
    Statistic,
    Type,
    Variable,
    operand,
)
from nextevent_compiler.lower.context import Context, is_whole_literal
from nextevent_compiler.lower.declarations import Owner, length
from nextevent_compiler.lower.network import Place, Shifts
from nextevent_compiler.spec.nodes import Scalar


class Staffed(Owner):
    def __init__(
        self,
        place: Place,
        context: Context,
        key: str,
        size: Scalar | Expr | None,
        shifts: Shifts | None,
        is_resized: bool,
    ) -> None:
        """`key` is what the spec calls the number: servers or size."""
        super().__init__(place.name, place.key.at, context.declarations)
        self.context, self.position = context, place.position
        self.shifts, self.is_resized = shifts, is_resized
        self.varies = bool(shifts or is_resized)
        self.size = context.fixed(size, key) if isinstance(size, Scalar) else size
        self.may_be_unlimited = context.estimates.value_of(self.size) == inf
        self._roster = context.listed(shifts.on_duty, "on_duty") if shifts else []
        self.most = self._most()  # unless an action sets more

        is_plain = self.size and (self.may_be_unlimited or is_whole_literal(self.size))
        self.number = self.most
        if self.varies or not is_plain:
            kind = Type.FLOAT if self.may_be_unlimited else Type.INT
            self.number = self.state(key, 0 if shifts else self.most, kind)
            self.number.variable.title = f"'{self.name}.{key}'"
        self.is_in_state = self.number is not self.most
        self.is_unlimited = is_literal(self.number, inf)

        self.busy = self.state("busy")
        self.in_last_shift = self.state("last_shift", False)
        self.in_service = self.average("in_service", self.busy)
        self.on_duty = self.average("on_duty", self.number)
        self.after_hours: Statistic = self.average(
            "after_hours", function("max", self.busy - self.number, 0)
        )
        self.dispatcher: Routine | None = None
        self.regrouping: Routine | None = None  # an event that dispatches, if one is needed
        self.adjust = self.procedure("adjust", "The number on duty at {} has changed.")
        about = "A hook has changed the number on duty at {}."
        self.adjustment = self.event("adjustment", about, context.staffing_priority)
        self.adjustment.body = [call(self.adjust)]

    @property
    def _is_formula(self) -> bool:
        """A bare parameter becomes an integer. A formula is checked when a run starts."""
        size = self.size
        is_bare = isinstance(size, Read) and size.index is None
        is_length = isinstance(size, Aggregate) and size.name == "len"
        return not (size is None or is_bare or is_length or isinstance(size, Literal))

    def _most(self) -> Expr:
        if self.size:
            is_rounded = self._is_formula and not self.may_be_unlimited
            return function("floor", self.size) if is_rounded else self.size
        if isinstance(self._roster, Variable):
            return Aggregate(self.at, "max", self._roster)
        return function("max", *self._roster) if len(self._roster) > 1 else self._roster[0]

    @property
    def total(self) -> Expr:
        """On duty now."""
        return self.number

    def dispatch(self) -> Steps:
        """Start whatever can start."""
        return call(self.dispatcher) if self.dispatcher else None

    def dispatch_when_staffed(self) -> Steps:
        """After a shift's change, a failure or a repair, of which this instant may hold more."""
        return schedule(self.regrouping) if self.regrouping else self.dispatch()

    def is_short_for_good(self, wanted: Expr) -> Expr:
        """Whether fewer than are wanted will ever be on duty, unless an action sets more."""
        if self.is_unlimited:
            return FALSE
        if self.shifts and not self.shifts.repeat:
            return all_of(self.in_last_shift, self.number < wanted)
        most = self.most if self.shifts else self.number
        is_short = most < wanted
        if isinstance(most, Literal) and isinstance(wanted, Literal):
            is_short = operand(most.value < wanted.value)
        return all_of(is_short, self.number < wanted if self.shifts and self.is_resized else None)

    def write_duty(
        self, limit: tuple[Position, Expr, str] | None = None, relief: Routine | None = None
    ) -> None:
        """`limit` is where it is written, the most that may be on duty, and its name."""
        context, self._limit = self.context, limit
        if self.may_be_unlimited or self._is_formula:
            context.require_whole(self.size, f"the number on duty at {self.name}")

        def changed(dispatch: Steps) -> Steps:
            return [self.check_number(), schedule(relief) if relief else None, dispatch]

        self.adjust.body = block(changed(self.dispatch()))
        if self.shifts:
            # The first shift must be in place before the spec's own initialize.
            may_wait = NOW > 0 if self.regrouping else FALSE
            dispatch = when(may_wait, self.dispatch_when_staffed(), self.dispatch())
            self._write_shifts(self.shifts, [self.start_shift(), changed(dispatch)])
        else:
            context.before_start(self.check_number())

    def check_number(self) -> Steps:
        number, limit, subject = self.number, self._limit, f"the number on duty at {self.name}"
        is_whole = any_of(equal(number, INF), equal(number, function("floor", number)))
        holds = all_of(number >= 0, is_whole if self.may_be_unlimited else None)
        at = self.size.at if self.size else self.at
        return [
            require(at, holds, f"{subject} is whole, and 0 or more") if self.is_in_state else None,
            require(limit[0], number <= limit[1], f"{subject} is no more than {limit[2]}")
            if limit
            else None,
        ]

    def start_shift(self) -> Steps:
        """What follows at once from the new number on duty."""
        return None

    def _write_shifts(self, shifts: Shifts, changed: Steps) -> None:
        context, count = self.context, length(self._roster)
        assert isinstance(self.number, Read)
        durations: Listed | Expr
        if isinstance(shifts.durations, Scalar) and not context.estimates.is_list(shifts.durations):
            durations = context.fixed(shifts.durations, "durations")
        else:
            durations = context.listed(shifts.durations, "durations")
        roster = self.state("roster", self._roster, Type.INT)
        ends = self.state("shift_ends", durations, Type.FLOAT, count)
        shift, cycle = context.local("shift"), context.local("cycle")
        start = self.procedure("start_shift", "A shift starts at {}.", shift, cycle)
        about = "The shift changes at {}."
        change = self.event("shift_change", about, context.staffing_priority, shift, cycle)
        change.at = start.at = self.position("shifts")
        change.body = [call(start, shift, cycle)]
        context.background.append(change)

        last, end = count - 1, item(ends, shift)
        if shifts.repeat:
            # Each time comes from the count of cycles, so that rounding errors do not pile up.
            began = choice(cycle > 0, cycle * item(ends, last), 0)
            following = function("%", shift + 1, count), cycle + equal(shift, last)
            next_change: Steps = schedule(change, *following, at=began + end)
        else:
            is_last = assign(self.in_last_shift, True)
            next_change = when(shift < last, schedule(change, shift + 1, 0, at=end), is_last)
        start.body = block(assign(self.number, item(roster, shift)), next_change, changed)

        each, shortest = context.index("each"), Aggregate(self.at, "min", ends.variable)
        claim = f"each shift of {self.name} lasts longer than 0"
        context.before_start(
            require(shifts.durations.at, shortest > 0, claim),
            for_each(each, last, add(item(ends, each + 1), item(ends, each))),
            call(start, 0, 0),
        )
