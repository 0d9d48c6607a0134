"""What an entity has seized, so that nothing leaks and nothing is released twice.

An entity counts its units of each pool. Where it matters which pool of an array they are from,
or who holds a pool, that pool also lists a row for each unit.
"""

from nextevent_compiler.diagnostics import Position
from nextevent_compiler.ir.builder import (
    FALSE,
    TRUE,
    Steps,
    add,
    all_of,
    assign,
    block,
    call,
    equal,
    for_each,
    function,
    is_literal,
    leave_loop,
    read,
    repeat_while,
    require,
    subtract,
    when,
)
from nextevent_compiler.ir.nodes import (
    Enqueue,
    Expr,
    ForRecords,
    Length,
    Queue,
    Read,
    Remove,
    Type,
    operand,
)
from nextevent_compiler.lower.context import Context
from nextevent_compiler.lower.pools.claims import Part, dispatchers
from nextevent_compiler.lower.pools.pool import LoweredPool
from nextevent_compiler.lower.processes.threads import Thread


class Holdings:
    def __init__(self, context: Context) -> None:
        self._context, self._entities = context, context.entities
        self.listed: set[LoweredPool] = set()  # besides the arrays
        self.at_stake: set[LoweredPool] = set()  # seized by a branch that can be withdrawn
        self._ledgers: dict[LoweredPool, Queue] = {}
        self.holder, self._by = context.entities.variable("holder"), context.local("by")
        for name in ("given", "forgotten"):
            context.local(name).variable.undoes = True
        self._row = [self.holder.variable, self._by.variable]

    def count(self, pool: LoweredPool, record: Expr) -> Read:
        """In a branch's record, what that branch has seized. It is 0 in every spare record."""
        return read(self._entities.shared_field(f"{pool.name}_held", Type.INT), record)

    @property
    def user(self) -> Expr:
        return function("neg", read(self._entities.id, self._context.entity))

    def _is_listed(self, pool: LoweredPool) -> bool:
        return bool(pool.count) or pool in self.listed

    def _ledger(self, pool: LoweredPool, index: Expr | None) -> Length:
        if pool not in self._ledgers:
            self._ledgers[pool] = pool.queue("holders", self._row, pool.count)
        return Length(pool.at, self._ledgers[pool], index if pool.count else None)

    def for_holders(self, pool: LoweredPool, index: Expr, *body: Steps) -> Steps:
        return ForRecords(pool.at, self._ledger(pool, index), list(self._row), block(body))

    def _tag(self, thread: Thread, record: Expr | None = None) -> Expr:
        """The rows of a branch that may have to give them back carry its number."""
        if not thread.is_withdrawable:
            return operand(0)
        return read(thread.links.number, record or thread.record)

    def _each_unit(self, units: Expr, *body: Steps) -> Steps:
        return body if is_literal(units, 1) else for_each(self._context.index("unit"), units, body)

    def _remove(self, line: Length, tag: Expr | None, then: Steps, otherwise: Steps) -> Steps:
        own_id = read(self._entities.id, self._context.entity)
        is_its = equal(read(self._entities.id, self.holder), own_id)
        is_it = all_of(is_its, equal(self._by, tag) if tag else None)
        return Remove(line.at, line, list(self._row), None, is_it, block(then), block(otherwise))

    def note(self, thread: Thread, part: Part) -> Steps:
        pool, entity = part.pool, self._context.entity
        for each in thread.lineage():
            each.seized[pool] = None
        steps: list[Steps] = [add(self.count(pool, entity), part.units)]
        steps.append(add(pool.of(pool.seized, part.index), part.units))
        if self._is_listed(pool):
            row = [entity, self._tag(thread)]
            listed = Enqueue(pool.at, self._ledger(pool, part.index), row, None, None)
            steps.append(self._each_unit(part.units, listed))
        elif thread.is_withdrawable:
            steps.append(add(self.count(pool, thread.record), part.units))
        return steps

    def release(self, thread: Thread, owner: Thread, part: Part, at: Position) -> Steps:
        """The units of `owner` go first, and then those of the threads around that one."""
        pool, held = part.pool, self.count(part.pool, self._context.entity)
        owners = list(thread.records())[thread.depth - owner.depth :]
        claim = f"the entity holds the units of {pool.name} that it releases"
        steps: list[Steps] = [require(at, held >= part.units, claim), subtract(held, part.units)]
        if self._is_listed(pool):
            line = self._ledger(pool, part.index)
            removed = self._remove(line, None, None, require(at, FALSE, claim))
            if pool in self.at_stake:
                tags = [self._tag(each, record) for each, record in owners if each.is_withdrawable]
                for tag in reversed([*tags, operand(0)]):
                    removed = self._remove(line, tag, None, removed)
            steps.append(self._each_unit(part.units, removed))
        else:
            steps.append(self._forget(owners, pool, part.units))
        return [steps, self._free(pool, part.index, part.units)]

    def _free(self, pool: LoweredPool, index: Expr | None, units: Expr) -> Steps:
        return [subtract(pool.of(pool.seized, index), units), pool.vacate(index, units, self.user)]

    def _forget(self, owners: list[tuple[Thread, Expr]], pool: LoweredPool, units: Expr) -> Steps:
        left, taken = self._context.local("owed"), self._context.local("forgotten")
        steps: list[Steps] = []
        for own in (self.count(pool, record) for each, record in owners if each.is_withdrawable):
            steps += [assign(taken, function("min", own, left)), subtract(own, taken)]
            steps.append(subtract(left, taken))
        return [assign(left, units), steps] if steps else None

    def _drain(self, pool: LoweredPool, tag: Expr | None, then: Steps, index: Read) -> Steps:
        """Take out each of the entity's rows that has the tag."""
        line = self._ledger(pool, index)
        every = repeat_while(TRUE, self._remove(line, tag, then, leave_loop()))
        return when(self.count(pool, self._context.entity) > 0, pool.for_indices(index, every))

    def _give_back(self, pool: LoweredPool, tag: Expr | None, units: Expr) -> Steps:
        held, index = self.count(pool, self._context.entity), self._context.index("pool")
        if self._is_listed(pool):
            freed = self._free(pool, index if pool.count else None, operand(1))
            return self._drain(pool, tag, [subtract(held), freed], index)
        given = self._context.local("given")
        return [assign(given, units), subtract(held, given), self._free(pool, None, given)]

    def give_back(self, thread: Thread) -> Steps:
        """What a branch has seized, as it is withdrawn."""
        steps: list[Steps] = []
        for pool in thread.seized:
            own, held = self.count(pool, thread.record), self.count(pool, self._context.entity)
            steps.append(self._give_back(pool, self._tag(thread), function("min", own, held)))
            steps.append(None if self._is_listed(pool) else assign(own, 0))
        thread.touch(dispatchers(list(thread.seized)))
        return steps

    def keep(self, thread: Thread) -> Steps:
        """What a branch has seized passes to the thread around it, as it ends."""
        assert thread.parent is not None
        steps: list[Steps] = []
        parent, index = read(thread.links.parent, thread.record), self._context.index("pool")
        for pool in thread.seized if thread.is_withdrawable else ():
            own, passes_on = self.count(pool, thread.record), thread.parent.is_withdrawable
            if not self._is_listed(pool):
                steps += [add(self.count(pool, parent), own) if passes_on else None, assign(own, 0)]
            else:
                row = [self._context.entity, self._tag(thread.parent, parent)]
                relisted = Enqueue(pool.at, self._ledger(pool, index), row, None, None)
                steps.append(self._drain(pool, self._tag(thread), relisted, index))
        return steps

    def give_back_all(self, pools: list[LoweredPool]) -> Steps:
        """As the entity leaves the model."""
        entity, freed = self._context.entity, self._context.local("has_freed", Type.BOOL)
        steps = [
            when(
                self.count(pool, entity) > 0,
                [assign(freed, True), self._give_back(pool, None, self.count(pool, entity))],
            )
            for pool in pools
        ]
        dispatched = [call(routine) for routine in dispatchers(pools)]
        return [assign(freed, False), steps, when(freed, dispatched)] if pools else None
