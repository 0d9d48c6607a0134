"""When a line is ready for a batch: its sizes may read the state, and its wait may time out."""

from collections.abc import Callable

from nextevent_compiler.checks.expressions import resolve
from nextevent_compiler.checks.scope import Context as Dependence
from nextevent_compiler.checks.scope import Need, Scope
from nextevent_compiler.diagnostics import Position
from nextevent_compiler.ir.builder import (
    INF,
    NOW,
    TRUE,
    Steps,
    all_of,
    any_of,
    assign,
    block,
    call,
    cancel,
    choice,
    equal,
    for_each,
    function,
    item,
    negated,
    require,
    schedule,
    when,
)
from nextevent_compiler.ir.nodes import Aggregate, Expr, Read, Type
from nextevent_compiler.lower.context import Context, Priority, is_whole_literal
from nextevent_compiler.lower.declarations import Owner
from nextevent_compiler.lower.network import Batch
from nextevent_compiler.lower.waits import WaitList

Field = Callable[[str, Expr], Read]


class Gathering:
    """Both are kept in state, which `review` must renew whenever the line has changed."""

    def __init__(self, owner: Owner, context: Context, batch: Batch, line: WaitList) -> None:
        self._owner, self._context, self._batch, self._line = owner, context, batch, line
        self.sizes_vary = any(map(context.estimates.unfixed, (batch.least, batch.most)))
        self.smallest: Expr
        self.largest: Expr
        if self.sizes_vary:
            self._given = owner.state("batch_min", 0.0), owner.state("batch_max", 0.0)
            self._enough = owner.state("enough", INF)  # inf while the max is below the min
            self.smallest, self.largest = self._enough, self._given[1]
        else:
            self.smallest = self.largest = context.fixed(batch.least, "batch")
            if batch.most.text != batch.least.text:
                self.largest = context.fixed(batch.most, "batch")
        if batch.timeout:
            self._deadline, self._overdue, self._timer = (
                owner.state(name, initial, size=line.queue.count)
                for name, initial in (("deadline", INF), ("overdue", False), ("batch_timer", 0))
            )
        self._review = None
        if batch.timeout or self.sizes_vary:
            self._review = owner.procedure("review", "See whether a batch can start at {}.")

    def _of_line(self, state: Read, index: Expr | None) -> Read:
        return item(state, index) if index and self._line.queue.is_array else state

    def is_ready(self, index: Expr | None) -> Expr:
        is_overdue = self._of_line(self._overdue, index) if self._batch.timeout else None
        return any_of(self._line.length(index) >= self.smallest, is_overdue)

    def is_out_of_reach(self) -> Expr:
        is_short = self._line.over_all("max") < self.smallest
        if not self._batch.timeout:
            return is_short
        deadline = self._deadline.variable
        earliest = Aggregate(deadline.at, "min", deadline) if deadline.is_array else self._deadline
        return all_of(is_short, equal(earliest, INF))

    def review(self) -> Steps:
        return call(self._review) if self._review else None

    def after_joining(self, dispatch: Steps, index: Expr, at: Position) -> Steps:
        """What follows when an entity has joined a line."""
        if self.smallest is self.largest and not self._batch.timeout:
            return dispatch
        about = "Start a batch at {} that is not full."
        self._gathered = self._owner.event("gathering", about, Priority.GATHER)
        self._gathered.at, self._gathered.body = at, block(dispatch)
        gathered: Steps = schedule(self._gathered)
        if self._review:
            may_start = TRUE if self._line.queue.is_array else self.is_ready(None)
            gathered = when(may_start, gathered)
        return [self.review(), when(self._line.length(index) >= self.largest, dispatch, gathered)]

    def write(self, field: Field, reviewed: Steps, dispatch: Steps) -> None:
        """`reviewed` renews whatever follows from a review."""
        if not self.sizes_vary:
            self._check_fixed_sizes()
        if self._review:
            self._review.body = block(
                self._renew_sizes() if self.sizes_vary else None,
                self._renew_timers(field, dispatch) if self._batch.timeout else None,
                reviewed,
            )

    def _check_fixed_sizes(self) -> None:
        context, name, least, most = self._context, self._owner.name, self.smallest, self.largest
        context.require_whole(least, f"the batch of {name}", 1)
        if least is not most:
            context.require_whole(most, f"the largest batch of {name}", 1)
            if not (is_whole_literal(least) and is_whole_literal(most)):
                claim = f"the min of a batch at {name} is no more than its max"
                context.before_start(require(most.at, least <= most, claim))

    def _renew_sizes(self) -> Steps:
        context, batch = self._context, self._batch
        fix = "keep the size in a state variable, and set it in an event or a hook"
        scope = Scope(
            context.builder, Dependence("a batch's size", clock=False, draws=False, fix=fix)
        )
        claim = f"the size of a batch at {self._owner.name} is a whole number of 0 or more"
        (kept_least, kept_most), steps, changes = self._given, [], []
        is_one_size = batch.least.text == batch.most.text
        sizes = [] if is_one_size else [(kept_least, batch.least)]
        for kept, given in [*sizes, (kept_most, batch.most)]:
            size = resolve(given, scope, Need.NUMBER, "'batch'")
            is_whole = any_of(equal(kept, INF), equal(kept, function("floor", kept)))
            steps += [assign(kept, size), require(given.at, all_of(kept >= 0, is_whole), claim)]
            changes.append((size, negated(equal(size, kept))))
        follow = self._owner.procedure(
            "follow_sizes", "The size of a batch at {} may have changed."
        )
        has_changed = any_of(*(differs for _, differs in changes))
        follow.body = when(has_changed, [self.review(), schedule(self._gathered)])
        context.after_changes([size for size, _ in changes], follow)
        least = function("max", kept_most if is_one_size else kept_least, 1)
        return [steps, assign(self._enough, choice(least <= kept_most, least, INF))]

    def _renew_timers(self, field: Field, dispatch: Steps) -> Steps:
        """A line has a timer only while it is short of a batch."""
        context, line = self._context, self._line
        assert self._batch.timeout
        passed, count = context.local("line"), line.queue.count
        about = "A batch at {} has gathered for long enough."
        timeout = self._owner.event("timeout", about, Priority.GATHER, passed)
        timeout.at = self._batch.timeout.at
        timeout.body = block(assign(self._of_line(self._overdue, passed), True), dispatch)

        index, due = context.index("line") if count else None, context.local("due", Type.FLOAT)
        deadline, overdue, timer = (
            self._of_line(state, index) for state in (self._deadline, self._overdue, self._timer)
        )
        is_short = all_of(
            line.length(index) > 0,
            line.length(index) < self.smallest,
            self.largest > 0 if self.sizes_vary else None,
        )
        moved: Steps = [
            cancel(timer),
            assign(deadline, due),
            assign(overdue, due <= NOW),
            when(due > NOW, schedule(timeout, index or 0, at=due, handle=timer)),
        ]
        steps: Steps = [
            assign(due, INF),
            when(is_short, self._first_deadline(field, index, due)),
            when(negated(equal(due, deadline)), moved),
        ]
        return for_each(index, count, steps) if index and count else steps

    def _first_deadline(self, field: Field, index: Expr | None, due: Read) -> Steps:
        """That of the entity which has waited longest."""
        context, line = self._context, self._line
        if line.queue.discipline == "fifo" and not line.queue.is_array:
            return assign(due, field("deadline", line.first()))
        waiter, earliest = (
            context.entities.variable("waiter"),
            context.local("earliest", Type.FLOAT),
        )
        arrived = field("arrived", waiter)
        leads = [assign(earliest, arrived), assign(due, field("deadline", waiter))]
        position = context.local("place")
        return [
            assign(earliest, INF),
            line.search(waiter, position, when(arrived < earliest, leads), index=index),
        ]
