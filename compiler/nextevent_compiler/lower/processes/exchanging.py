"""The steps that take from a stock or a queue, and that put into one."""

from abc import ABC

from nextevent_compiler.checks.actions.queues import do_enqueue
from nextevent_compiler.checks.actions.step import Step as WrittenAction
from nextevent_compiler.checks.scope import Need, Record
from nextevent_compiler.ir.builder import (
    INF,
    TRUE,
    Steps,
    add,
    all_of,
    assign,
    block,
    call,
    function,
    observe,
    read,
    require,
    subtract,
    when,
)
from nextevent_compiler.ir.nodes import (
    Action,
    Aggregate,
    Dequeue,
    Enqueue,
    Expr,
    Length,
    Read,
    Remove,
    Role,
    Routine,
    Variable,
    operand,
)
from nextevent_compiler.lower.processes.steps import Cutting, Site, Tail
from nextevent_compiler.lower.processes.stores import Store
from nextevent_compiler.lower.processes.waiting import Waiting
from nextevent_compiler.lower.shared_line import SharedLine
from nextevent_compiler.lower.stocks import LoweredStock
from nextevent_compiler.spec.traversal import node, written


class Exchange(Waiting, ABC):
    def __init__(self, site: Site, line: SharedLine, dispatcher: Routine) -> None:
        super().__init__(site, site.subject.text)
        self.verb, self._line, self._dispatcher = site.verb, line, dispatcher
        self._index: Expr | None = None

    @property
    def puts_late(self) -> bool:
        """A branch may yet lose its race at this instant, so it is only given the room."""
        return self.verb == "put" and self.thread.is_withdrawable

    def refuse(self, keys: tuple[str, ...], noun: str, fix: str) -> None:
        for key in filter(None, map(self.site.node.keys.get, keys)):
            message = f"'{self.site.subject.text}' is {noun}, so '{key.text}' does not apply"
            self.context.diagnostics.error(key.at, message, fix)

    def join(self, grant: Routine) -> Steps:
        return self._line.join(self.holder, grant, self._index)

    def cut_without_waiting(self, cutter: Cutting, tail: Tail) -> list[Tail]:
        """For a `put` where there is always room."""
        tail.add(self.arriving, self.begin(), self.succeed(True))
        tail.add(self.end_wait(operand(0.0)), self.finish("served"))
        return cutter.cut(self.body, [tail], self.thread)

    def leave_line(self) -> Steps:
        return self._line.withdraw(self.holder, self._index)

    def dispatchers_after_leaving(self) -> list[Routine]:
        return [self._dispatcher]


class Transfer(Exchange):
    """Of an amount of a stock."""

    def __init__(self, site: Site, stock: LoweredStock) -> None:
        super().__init__(site, stock.lines[site.verb], stock.dispatcher)
        self.stock, self._amount = stock, stock.amount(self.holder)
        self.refuse(
            ("as", "where", "with"), "a stock", "give an 'amount'; only a queue has records"
        )
        given = site.node.get("amount")
        self.amount = self.context.value(given, site.scope, "amount") if given else operand(1)
        if isinstance(self.amount, Read) and self.amount.variable.labels:
            message = "'amount' must be a number, and this is a named state"
            self.context.diagnostics.error(self.amount.at, message, "look it up in a table")
        self.arriving.append(assign(self._amount, self.amount))
        if given and not (isinstance(given.value, int | float) and given.value >= 0):
            is_amount = all_of(self._amount >= 0, self._amount < INF)
            claim = f"an amount of {stock.name} is finite, and 0 or more"
            self.arriving.append(require(given.at, is_amount, claim))
        self.resolve_priority(self._line.rank(self.holder))
        self.resolve_outcomes(site.scope.branch())

    def at_once(self) -> tuple[Steps, Expr]:
        allows = self.stock.allows(self.verb, self._amount)
        return None, all_of(allows, self._line.has_none_ahead(self.holder))

    def _move(self) -> Steps:
        stock, verb = self.stock, self.verb
        return [stock.change(verb, self._amount), observe(stock.moved[verb], self._amount)]

    def succeed(self, is_at_once: bool) -> Steps:
        if is_at_once:
            return [self._move(), call(self.stock.dispatcher)]
        return None if self.puts_late else self._move()

    def go_on(self) -> Steps:
        return self._move() if self.puts_late else None

    def undo_success(self) -> Steps:
        if self.verb == "put":
            return None
        returned = observe(self.stock.moved["take"], function("neg", self._amount))
        return [assign(self.stock.level, self.stock.level + self._amount), returned]

    def keep_room(self, change: int) -> Steps:
        if self.stock.capacity is INF or not self.thread.is_withdrawable:
            return None
        return (add if change > 0 else subtract)(self.stock.kept_room, self._amount)

    def cut(self, cutter: Cutting, tail: Tail) -> list[Tail]:
        if self.stock.allows(self.verb, self._amount) is TRUE:
            return self.cut_without_waiting(cutter, tail)
        return super().cut(cutter, tail)

    def join(self, grant: Routine) -> Steps:
        stock, checked = self.stock, None
        if self.is_patient and not (self.thread.is_withdrawable or stock.capacity is INF):
            claim = f"this amount is no more than the capacity of {stock.name}"
            checked = require(self.at, self._amount <= stock.capacity, claim)
        return [checked, super().join(grant)]

    def count_waiting(self, change: int) -> Steps:
        return [super().count_waiting(change), self.stock.waits[self.verb].count(change)]

    def end_wait(self, wait: Expr, is_served: bool = True) -> Steps:
        return [super().end_wait(wait, is_served), self.stock.waits[self.verb].end(wait, is_served)]


class Passing(Exchange, ABC):
    """Of a record of a queue."""

    def __init__(self, site: Site, store: Store, line: Length) -> None:
        super().__init__(site, store.lines[site.verb], store.dispatcher)
        self.store, self._records = store, line
        self.refuse(("amount",), "a queue", "repeat the step with 'for'; only a stock has amounts")
        if line.index:
            self._index = self.field("index1")
            self.arriving.append(assign(self._index, line.index))
            self._records = Length(line.at, line.queue, self._index)

    def enqueue(self, record: Record) -> list[Action]:
        """As the action does it, with the queue's own order."""
        site, scope = self.site, self.site.scope.branch()
        scope.visible["record"] = record
        given = node({"enqueue": site.subject, "with": written(self.at, "record")}, self.at)
        actions = do_enqueue(WrittenAction(given, self.at, scope, site.resolve))
        assert isinstance(actions[-1], Enqueue)
        actions[-1].line = self._records
        return self.context.as_written(actions)

    def keep_room(self, change: int) -> Steps:
        if self.store.capacity is INF or not self.thread.is_withdrawable:
            return None
        return (add if change > 0 else subtract)(self.store.kept_room(self._index))

    def dispatchers_after_leaving(self) -> list[Routine]:
        return [self._dispatcher] if self.thread.is_withdrawable else []

    def catch_up(self) -> Steps:
        """An action may just have changed the queue or a `where`, and waiters come first."""
        store = self.store
        return call(store.dispatcher) if store.is_changed_by_actions or store.watched else None


class Take(Passing):
    def __init__(self, site: Site, store: Store, line: Length) -> None:
        super().__init__(site, store, line)
        self.resolve_priority(self._line.rank(self.holder))
        success, given = site.scope.branch(), site.node
        assert self.named
        whole = Aggregate(self.at, "sum", line.queue) if line.index else Length(self.at, line.queue)
        self.named.records.level = whole
        if "where" in given and "as" not in given:
            fix = "add 'as: item', and test item.FIELD"
            message = "'where' needs a name for the record"
            self.context.diagnostics.error(given.keys["where"].at, message, fix)
        key = given.get("as") or written(self.at, self.context.declarations.fresh("taken"))
        self._record = success.record(key, line.queue)
        self._names = dict(zip((f.name for f in line.queue.fields), self._record, strict=True))
        self._where = None
        if "where" in given and "as" in given:
            steady = success.steady("'where'")
            self._where = self.context.value(given["where"], steady, "where", Need.CONDITION)
            store.conditions.append(self._where)
            store.of_branches += [self._where] if self.thread.parent else []
        self.resolve_outcomes(success)

    def cut(self, cutter: Cutting, tail: Tail) -> list[Tail]:
        found, line, keep = self.store.found, self._records, self.context.keep
        record: list[Variable] = list(self._record)
        if self._where:
            search = Remove(
                self.at, line, record, None, self._where, block(assign(found, True)), []
            )
            taken: Steps = keep(search)
        else:
            taken = when(line > 0, [keep(Dequeue(self.at, line, record)), assign(found, True)])
        self._attempt = self.procedure(
            "try", "Look for a record for {}.", assign(found, False), taken
        )
        return super().cut(cutter, tail)

    def at_once(self) -> tuple[Steps, Expr]:
        return [self.catch_up(), call(self._attempt, self.holder)], self.store.found

    def succeed(self, is_at_once: bool) -> Steps:
        return self.store.dispatch(self._index) if is_at_once else None

    def undo_success(self) -> Steps:
        return self.enqueue(self._names) if self.thread.is_withdrawable else None

    def join(self, grant: Routine) -> Steps:
        store = self.store
        store.attempts[grant] = self._attempt
        return [super().join(grant), store.dispatch(self._index) if store.hands_over else None]


class Put(Passing):
    def __init__(self, site: Site, store: Store, line: Length) -> None:
        super().__init__(site, store, line)
        action = WrittenAction(site.node, self.at, site.scope, site.resolve)
        queue, record = line.queue, dict[str, Variable]()
        for field, value in zip(
            queue.fields, action.given(queue.name, queue.fields, "field"), strict=True
        ):
            record[field.name] = self.context.builder.like(field, field.name, Role.LOCAL)
            self.arriving.append(assign(read(record[field.name]), value))
        self._enqueue = self.enqueue(record)
        self.resolve_priority(self._line.rank(self.holder))
        self.resolve_outcomes(site.scope.branch())

    def cut(self, cutter: Cutting, tail: Tail) -> list[Tail]:
        if self.store.capacity is INF:  # its values then need no place in the record
            return self.cut_without_waiting(cutter, tail)
        self._add = self.procedure("add", "There is room for {}.", self._enqueue)
        return super().cut(cutter, tail)

    def at_once(self) -> tuple[Steps, Expr]:
        return self.catch_up(), self.store.has_room(self._records)

    def succeed(self, is_at_once: bool) -> Steps:
        added = self._enqueue if self.store.capacity is INF else call(self._add, self.holder)
        if is_at_once:
            return [added, self.store.dispatch(self._index)]
        return None if self.puts_late else added

    def go_on(self) -> Steps:
        return call(self._add, self.holder) if self.puts_late else None
