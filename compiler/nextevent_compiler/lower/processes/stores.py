"""A queue of the spec's own, with the lines of the steps that take from it and put into it."""

from nextevent_compiler.ir.builder import (
    INF,
    TRUE,
    Steps,
    all_of,
    any_of,
    assign,
    block,
    call,
    equal,
    first_of,
    for_each,
    item,
    leave_loop,
    repeat_while,
    require,
    when,
)
from nextevent_compiler.ir.effects import all_reads
from nextevent_compiler.ir.nodes import (
    Aggregate,
    Assign,
    Expr,
    Length,
    Literal,
    Queue,
    Read,
    Role,
    Routine,
    Variable,
)
from nextevent_compiler.lower.context import Context
from nextevent_compiler.lower.declarations import Owner
from nextevent_compiler.lower.reading import queue_capacity, written_actions
from nextevent_compiler.lower.shared_line import SharedLine
from nextevent_compiler.spec.traversal import each_action, words


class Store(Owner):
    def __init__(self, queue: Queue, context: Context) -> None:
        super().__init__(queue.name, queue.at, context.declarations)
        self.records, self._context = queue, context
        given = queue_capacity(queue.name, context.network.tree)
        self.capacity = context.fixed(given, "capacity") if given else INF
        self.lines = {
            verb: SharedLine(self, verb, context, queue.count) for verb in ("take", "put")
        }
        self.found = context.whole_flag("found")
        self.attempts: dict[Routine, Routine] = {}  # of each step that takes, by its grant
        self.conditions: list[Expr] = []  # each `where`
        self.of_branches: list[Expr] = []  # another branch may change what these read
        self.is_changed_by_actions = any(
            words(action.text(verb))[:1] == [queue.name]
            for action in each_action(written_actions(context.network))
            for verb in ("enqueue", "dequeue", "remove")
        )
        self._kept_room = self.state("kept_room", size=queue.count)
        self._keeps_room = any(line.has_branches for line in self.lines.values())
        self._index = context.local("index")
        about = "Serve those who wait to take from {}, or to put into it."
        self._serve = self.procedure("serve", about, self._index)
        self.dispatcher = self.procedure("dispatch", about)

    def dispatch(self, index: Expr | None) -> Steps:
        return call(self._serve, index or 0)

    @property
    def watched(self) -> list[Expr]:
        changed = {a.target.variable for a in self._context.written if isinstance(a, Assign)}
        return [
            condition
            for condition in self.conditions
            if _reads_state(condition)
            or (condition in self.of_branches and all_reads([condition]) & changed)
        ]

    @property
    def hands_over(self) -> bool:
        """Whether its capacity may be 0, so that a record goes straight to one who waits."""
        is_some = isinstance(self.capacity, Literal) and self.capacity.value > 0
        return not (is_some or self.conditions)

    def kept_room(self, index: Expr | None) -> Read:
        """For records that a branch is about to put, or has been given and may yet put back."""
        return item(self._kept_room, index) if index else self._kept_room

    def has_room(self, records: Length) -> Expr:
        used = records + self.kept_room(records.index) if self._keeps_room else records
        is_awaited = all_of(equal(used, 0), self.lines["take"].length(records.index) > 0)
        return any_of(used < self.capacity, is_awaited if self.hands_over else None)

    def _find_taker(self, records: Length) -> Steps:
        """Sets `found`, and gives the record to the first in line who will have one."""
        takers, position = self.lines["take"], self._context.local("position")
        tried = [
            when(equal(records, 0), leave_loop()),
            takers.by_step(lambda grant: call(self.attempts[grant], takers.waiter)),
            when(self.found, leave_loop()),
        ]
        search = takers.search(takers.waiter, position, tried, index=self._index)
        return [assign(self.found, False), search]

    def write(self) -> None:
        context, queue, index = self._context, self.records, self._index
        takers, putters = self.lines["take"], self.lines["put"]
        records = Length(self.at, queue, index if queue.is_array else None)
        cases: list[tuple[Expr, Steps]] = []
        if takers.is_used:
            cases.append((self.found, takers.grant_next(index, context.local("position"))))
        if putters.is_used:
            can_put = all_of(putters.length(index) > 0, self.has_room(records))
            cases.append((can_put, putters.grant_next(index)))
        if cases:
            searched = self._find_taker(records) if takers.is_used else None
            self._serve.body = [repeat_while(TRUE, searched, first_of(cases, leave_loop()))]
        each = context.index("line")
        served = for_each(each, queue.count, self.dispatch(each)) if queue.count else None
        self.dispatcher.body = block(served or self.dispatch(None))
        self._watch()

    def _watch(self) -> None:
        context, queue = self._context, self.records
        longest = Aggregate(self.at, "max", queue) if queue.is_array else Length(self.at, queue)
        watched = self.watched
        reaction = self.procedure("review", "An event has changed {}, or what its takers want.")
        reaction.body = [call(self.dispatcher)]
        if self.capacity is not INF:
            context.require_whole(self.capacity, f"the capacity of {self.name}")
        if self.conditions and self.capacity is not INF:
            claim = f"{self.name} has a capacity of 1 or more, since a 'take' from it has 'where'"
            context.before_start(require(self.capacity.at, self.capacity >= 1, claim))
        if self.is_changed_by_actions:
            watched.append(longest)
            if self.capacity is not INF:
                claim = f"no 'enqueue' takes {self.name} past its capacity; 'put' waits for room"
                reaction.body.append(require(self.capacity.at, longest <= self.capacity, claim))
        if watched:
            context.after_changes(watched, reaction)


def _reads_state(condition: Expr) -> bool:
    return any(
        not isinstance(symbol, Variable) or symbol.role is Role.STATE
        for symbol in all_reads([condition])
    )
