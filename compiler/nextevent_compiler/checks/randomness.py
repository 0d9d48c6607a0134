"""Finds the measures that a random draw can reach. It errs on the side of random.

Each part of the model influences others: a value what is set from it, a condition what it guards,
a delay the event that it schedules. A routine stands for whether, and when, it runs.
"""

from collections import defaultdict
from collections.abc import Iterable

from nextevent_compiler.checks.structure import initial_expressions
from nextevent_compiler.ir.effects import Effects, direct_reads, read_expressions
from nextevent_compiler.ir.graphs import reached
from nextevent_compiler.ir.nodes import (
    Action,
    Assign,
    Break,
    Call,
    Cancel,
    Clock,
    Create,
    Distribution,
    Enqueue,
    Expr,
    ForRange,
    ForRecords,
    Measure,
    Member,
    Model,
    Pending,
    Read,
    Role,
    Routine,
    Schedule,
    Stop,
    Variable,
    While,
    walk_actions,
)

NOT_RANDOM = ("constant", "sequence")  # families
_CHANCE, _END = "chance", "the end of the run"
_LOCAL_ROLES = (Role.LOCAL, Role.ARGUMENT, Role.LOOP)


def random_measures(model: Model) -> set[Measure]:
    random = reached([_CHANCE], _Influences(model).of)
    return {measure for measure in model.report if measure.variable in random}


class _Influences:
    def __init__(self, model: Model) -> None:
        self.of: dict[object, set[object]] = defaultdict(set)
        self._model, self._effects = model, Effects(model)
        self._numbered: set[object] = set()  # what holds a handle or a ticket
        self._timers = _timers(model)
        self._declarations()
        for routine in model.routines():
            self._block(routine.body, routine, routine, None)
        if self.of[_CHANCE]:  # handles and tickets are numbered through the whole model
            self.of[_CHANCE] |= self._numbered
        self._ending()
        for measure in model.report:
            self._evaluates(measure.variable, [measure.value])
            if any(map(_runs_to_the_end, measure.value.walk())):
                self.of[_END].add(measure.variable)

    def _evaluates(
        self, reader: object, values: Iterable[Expr], routine: Routine | None = None
    ) -> None:
        values = list(values)
        for node in (node for value in values for node in value.walk()):
            if isinstance(node, Pending):
                self.of[node.event].add(reader)
        for symbol in direct_reads(values):
            self.of[_within(routine, symbol)].add(reader)
            # What a sequence gives next depends on who has drawn from it.
            if isinstance(symbol, Distribution):
                self.of[reader].add((symbol, "drawn"))

    def _declarations(self) -> None:
        model = self._model
        for distribution in model.distributions:
            drawn, values = (distribution, "drawn"), distribution.expressions()
            self._evaluates(distribution, values)
            self.of[drawn] |= {(inner, "drawn") for inner in direct_reads(values)}
            self.of[drawn].add(distribution.draws)
            self.of[distribution].add(distribution.draws)
            if distribution.family == "sequence":
                self.of[drawn].add(distribution)
            elif distribution.family not in NOT_RANDOM:
                self.of[_CHANCE].add(distribution)
        self.of[_CHANCE] |= {q for q in model.queues if q.discipline == "random"}
        for state in model.state:
            self._evaluates(state.variable, initial_expressions(state))
            if isinstance(state.initial, Variable):
                self.of[state.initial].add(state.variable)
        for statistic in model.statistics:
            self._evaluates(statistic, filter(None, [statistic.level]))

    def _block(
        self, actions: list[Action], routine: Routine, guard: object, loop: Action | None
    ) -> None:
        created: Variable | None = None
        for action in actions:
            self.of[guard].add(action)
            self._evaluates(action, read_expressions(action), routine)
            if isinstance(action, Assign) and _is_field_of(action.target, created):
                # Whether and when an entity is made travels with it, and not with the field.
                self._evaluates(action.target.variable, [action.value], routine)
                continue
            created = action.target.variable if isinstance(action, Create) else None
            self.of[action].update(_within(routine, part) for part in self._changes(action, loop))
            if isinstance(action, Schedule | Enqueue) and action.target:
                self._numbered.add(_within(routine, action.target.variable))
            is_loop = isinstance(action, While | ForRange | ForRecords)
            for block in action.blocks():
                self._block(block, routine, action, action if is_loop else loop)

    def _changes(self, action: Action, loop: Action | None) -> Iterable[object]:
        yield from self._effects.own_writes(action)
        match action:
            case Schedule(event=routine) | Call(procedure=routine):
                yield routine
                yield from (_within(routine, argument) for argument in routine.arguments)
            case Cancel(handle=Read() as handle) if handle.variable in self._timers:
                yield from self._timers[handle.variable]
            case Cancel():
                yield from [action.event] if action.event else self._model.events
            case ForRange():
                yield action.variable
            case ForRecords():
                yield from action.record
            case Break():
                yield loop
            case Stop():
                yield _END

    def _ending(self) -> None:
        model = self._model
        self._evaluates(_END, filter(None, [model.stop_when]))
        self.of[_END].update(model.events)
        if model.stop_when or not model.stop_at:  # the run ends at some event's time
            for event in model.events:
                self.of[event].add(_END)


def _timers(model: Model) -> dict[Variable, list[Routine]]:
    """The fields of entities that hold nothing but handles, and the events behind those."""
    found: dict[Variable, list[Routine]] = defaultdict(list)
    assigned = set()
    for action in (a for routine in model.routines() for a in walk_actions(routine.body)):
        if isinstance(action, Schedule) and action.target and action.target.owner:
            found[action.target.variable].append(action.event)
        elif isinstance(action, Assign | Enqueue) and action.target:
            assigned.add(action.target.variable)
    return {field: events for field, events in found.items() if field not in assigned}


def _within(routine: Routine | None, part: object) -> object:
    """Routines may share a local variable, and each has a value of its own in it."""
    is_local = isinstance(part, Variable) and part.role in _LOCAL_ROLES
    return (routine, part) if is_local else part


def _is_field_of(target: Read, entity: Variable | None) -> bool:
    return isinstance(target.owner, Read) and target.owner.variable is entity


def _runs_to_the_end(node: Expr) -> bool:
    return isinstance(node, Clock | Pending) or (
        isinstance(node, Member) and not node.statistic.is_tally
    )
