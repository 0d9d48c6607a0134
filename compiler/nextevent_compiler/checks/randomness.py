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
    Break,
    Call,
    Cancel,
    Clock,
    Distribution,
    Enqueue,
    Expr,
    ForRange,
    ForRecords,
    Measure,
    Member,
    Model,
    Schedule,
    Stop,
    Variable,
    While,
)

NOT_RANDOM = ("constant", "sequence")  # families
_CHANCE, _END = "chance", "the end of the run"


def random_measures(model: Model) -> set[Measure]:
    random = reached([_CHANCE], _Influences(model).of)
    return {measure for measure in model.report if measure.variable in random}


class _Influences:
    def __init__(self, model: Model) -> None:
        self.of: dict[object, set[object]] = defaultdict(set)
        self._model, self._effects = model, Effects(model)
        self._numbered: set[Variable] = set()  # what holds a handle or a ticket
        self._declarations()
        for routine in model.routines():
            self._block(routine.body, routine, None)
        if self.of[_CHANCE]:  # handles and tickets are numbered through the whole model
            self.of[_CHANCE] |= self._numbered
        self._ending()
        for measure in model.report:
            self._evaluates(measure.variable, [measure.value])
            if any(map(_runs_to_the_end, measure.value.walk())):
                self.of[_END].add(measure.variable)

    def _evaluates(self, reader: object, values: Iterable[Expr]) -> None:
        for symbol in direct_reads(values):
            self.of[symbol].add(reader)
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

    def _block(self, actions: list[Action], guard: object, loop: Action | None) -> None:
        for action in actions:
            self.of[guard].add(action)
            self._evaluates(action, read_expressions(action))
            self.of[action].update(self._changes(action, loop))
            if isinstance(action, Schedule | Enqueue) and action.target:
                self._numbered.add(action.target.variable)
            is_loop = isinstance(action, While | ForRange | ForRecords)
            for block in action.blocks():
                self._block(block, action, action if is_loop else loop)

    def _changes(self, action: Action, loop: Action | None) -> Iterable[object]:
        yield from self._effects.own_writes(action)
        match action:
            case Schedule(event=routine) | Call(procedure=routine):
                yield from (routine, *routine.arguments)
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


def _runs_to_the_end(node: Expr) -> bool:
    return isinstance(node, Clock) or (isinstance(node, Member) and not node.statistic.is_tally)
