"""Removes the state, statistics, fields, arguments and routines that nothing needs.

This is why a model pays only for what it uses. It is a mark and sweep: an action that the
compiler wrote is kept if what it feeds is kept, and then keeps whatever it reads.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator

from nextevent_compiler.ir.builder import negated
from nextevent_compiler.ir.effects import direct_reads, read_expressions
from nextevent_compiler.ir.graphs import reached
from nextevent_compiler.ir.nodes import (
    Action,
    Assign,
    Call,
    Cancel,
    Create,
    Dequeue,
    Dispose,
    Draw,
    Enqueue,
    EntityType,
    Expr,
    ForRange,
    ForRecords,
    If,
    Model,
    Observe,
    Peek,
    Pending,
    Queue,
    Read,
    Remove,
    Role,
    Routine,
    Schedule,
    Variable,
    walk_actions,
)

ROOT = "root"
LOCAL_ROLES = (Role.LOCAL, Role.ARGUMENT, Role.LOOP)


def prune(own: Model, declared: Model, entity: EntityType, written: set[Action]) -> None:
    """`own` is what the spec declares, `declared` what the compiler does, and `written` the
    modeller's actions inside that."""
    pruner = _Pruner(own, declared, entity, written)
    pruner.mark()
    pruner.sweep()


def _target(action: Call | Schedule) -> Routine:
    return action.procedure if isinstance(action, Call) else action.event


def _started(routine: Routine) -> list[Routine]:
    """Those that it calls or schedules, or asks about."""
    found = []
    for action in walk_actions(routine.body):
        if isinstance(action, Call | Schedule):
            found.append(_target(action))
        nodes = (node for value in action.expressions() for node in value.walk())
        found += [node.event for node in nodes if isinstance(node, Pending)]
    return found


class _Pruner:
    """A local is known by (routine, variable), and anything else by itself."""

    def __init__(
        self, own: Model, declared: Model, entity: EntityType, written: set[Action]
    ) -> None:
        self._own, self._declared, self._entity, self._written = own, declared, entity, written
        self._keeps: dict[Hashable, list[Hashable]] = defaultdict(list)
        self._live: set[Hashable] = set()
        routines = [*own.routines(), *declared.events, *declared.procedures]
        runnable = reached(own.routines(), {routine: _started(routine) for routine in routines})
        self._routines = [routine for routine in routines if routine in runnable]
        self._runnable, self._own_routines = set(runnable), set(own.routines())
        self._own_queues = set(own.queues)

    def _key(self, symbol: Hashable, routine: Routine | None) -> Hashable:
        is_local = isinstance(symbol, Variable) and symbol.role in LOCAL_ROLES
        return (routine, symbol) if is_local else symbol

    def _read(
        self, values: Iterable[Expr | None], routine: Routine | None = None
    ) -> list[Hashable]:
        given = [value for value in values if value]
        peeked = [node.member for value in given for node in value.walk() if isinstance(node, Peek)]
        return [*peeked, *(self._key(symbol, routine) for symbol in direct_reads(given))]

    def mark(self) -> None:
        own, keeps = self._own, self._keeps
        keeps[ROOT] += self._read(own.declared_expressions())
        for state in self._declared.state:
            keeps[state.variable] += self._read(state.expressions())
        for statistic in self._declared.statistics:
            split = statistic.split
            keeps[statistic] += self._read([statistic.level, split.size if split else None])
        for queue in self._declared.queues:
            keeps[queue] += self._read([queue.count, queue.order_by])
        for field in (*self._entity.fields, *self._entity.later):
            keeps[field].append(self._entity)
        for routine in self._routines:
            for action in routine.body:
                self._link(action, ("acts", routine), routine)
        self._live = set(reached([ROOT], keeps))

    def _link(self, action: Action, parent: Hashable, routine: Routine) -> None:
        """An action that is kept also keeps the branch, loop or routine around it."""
        keeps = self._keeps
        keeps[action].append(parent)
        for reason in self._reasons(action, routine):
            keeps[reason].append(action)
        target: Read | None = getattr(action, "target", None)
        passed = list(self._passed(action))
        optional = {value for _, value in passed}
        values = [value for value in read_expressions(action) if value not in optional]
        if target and not isinstance(action, Assign):  # the handle may not be needed
            values = [value for value in values if value not in target.children()]
            keeps[self._key(target.variable, routine)] += self._read(target.children(), routine)
        keeps[action] += self._read(values, routine)
        if isinstance(action, Enqueue):  # a value may stand in its key as well
            keeps[action] += self._read([action.key], routine)
        if target and (action in self._written or self._draws_an_attribute(action)):
            keeps[action] += self._read([target], routine)
        for receiver, value in passed:
            keeps[receiver] += self._read([value], routine)
        if isinstance(action, Dequeue | Remove | ForRecords):
            for local, field in zip(action.record, action.line.queue.fields, strict=False):
                keeps[self._key(local, routine)].append(field)
        for inner in (inner for block in action.blocks() for inner in block):
            self._link(inner, action, routine)

    def _draws_an_attribute(self, action: Action) -> bool:
        """It is drawn even if nothing reads it, or the stream's later draws would shift."""
        if not (isinstance(action, Assign) and action.target.variable in self._entity.fields):
            return False
        return any(isinstance(node, Draw) for node in action.value.walk())

    def _reasons(self, action: Action, routine: Routine) -> list[Hashable]:
        """What must be kept for the action to be."""
        if action in self._written:
            return [ROOT]
        match action:
            case Assign() if self._draws_an_attribute(action):
                return [ROOT]
            case Assign():
                return [self._key(action.target.variable, routine)]
            case Observe():
                return [action.statistic]
            case Call():
                return [("acts", action.procedure)]
            case Create() | Dispose():
                return [self._entity]
            case Cancel(event=Routine() as event) if event not in self._runnable:
                return []
            case If() | ForRange() | ForRecords():
                return []
        return [ROOT]

    def _passed(self, action: Action) -> Iterator[tuple[Hashable, Expr]]:
        """Values that matter only if the argument or the field that receives them does."""
        if isinstance(action, Call | Schedule) and action not in self._written:
            routine = _target(action)
            for argument, value in zip(routine.arguments, action.arguments, strict=True):
                yield (routine, argument), value
        elif isinstance(action, Enqueue) and action.line.queue not in self._own_queues:
            yield from zip(action.line.queue.fields, action.values, strict=True)
        elif isinstance(action, Call | Schedule):
            self._keeps[action] += [(_target(action), given) for given in _target(action).arguments]

    def sweep(self) -> None:
        declared, live = self._declared, self._live
        for routine in self._routines:
            routine.body = self._swept(routine.body, routine)
        kept = set(reached(self._own_routines, {r: _started(r) for r in self._routines}))
        for routine in kept - self._own_routines:
            routine.arguments = [given for given in routine.arguments if (routine, given) in live]
        declared.events = [event for event in declared.events if event in kept]
        declared.procedures = [routine for routine in declared.procedures if routine in kept]
        declared.state = [state for state in declared.state if state.variable in live]
        declared.statistics = [counter for counter in declared.statistics if counter in live]
        declared.distributions = [drawn for drawn in declared.distributions if drawn in live]
        declared.queues = [queue for queue in declared.queues if queue in live]
        for queue in declared.queues:
            queue.fields = [field for field in queue.fields if field in live]
        self._entity.fields = [field for field in self._entity.fields if field in live]
        self._entity.later = [field for field in self._entity.later if field in live]
        declared.entities = [self._entity] if self._entity in live else []

    def _swept(self, actions: list[Action], routine: Routine) -> list[Action]:
        kept = [action for action in actions if action in self._live]
        for action in kept:
            for block in action.blocks():
                block[:] = self._swept(block, routine)
            if action not in self._written:
                self._trim(action, routine)
        return kept

    def _trim(self, action: Action, routine: Routine) -> None:
        live = self._live
        values = [value for receiver, value in self._passed(action) if receiver in live]
        match action:
            case Call() | Schedule():
                action.arguments = values
            case Enqueue():
                action.values = values
            case If(body=[]):
                action.condition = negated(action.condition)
                action.body, action.otherwise = action.otherwise, []
            case Dequeue() | Remove() | ForRecords():
                action.record = self._record(action.record, action.line.queue, routine)
        if isinstance(action, Schedule | Enqueue) and (handle := action.target):
            action.target = handle if self._key(handle.variable, routine) in live else None

    def _record(self, record: list[Variable], queue: Queue, routine: Routine) -> list[Variable]:
        if not any(self._key(local, routine) in self._live for local in record):
            return []
        pairs = zip(record, queue.fields, strict=True)
        return [local for local, field in pairs if field in self._live]
