"""The functions of a module: its draws, routines and the hooks that the runtime calls."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

from nextevent_compiler.emit.averages import Averages, write_update
from nextevent_compiler.emit.code import WIDTH, Code, call, escaped, number, text
from nextevent_compiler.emit.distributions import draw_function
from nextevent_compiler.emit.expressions import Expressions, annotation, python_type
from nextevent_compiler.emit.names import Names
from nextevent_compiler.emit.state import write_initial_values
from nextevent_compiler.emit.statements import Statements
from nextevent_compiler.emit.writer import Writer
from nextevent_compiler.ir.effects import Effects
from nextevent_compiler.ir.nodes import Action, Distribution, Expr, Model, Routine, Statistic, Type

DOCSTRING_WIDTH = WIDTH - 12


@dataclass
class Function:
    name: str
    body: list[str]
    arguments: Sequence[str] = ()
    returns: str = "None"
    docstring: Sequence[str] = ()
    decorator: Code | None = None

    @property
    def has_one_line_docstring(self) -> bool:
        if len(self.docstring) != 1:
            return False
        (line,) = self.docstring
        return len(line.encode()) <= DOCSTRING_WIDTH and not line.endswith(("\\", '"'))


def prose(words: str, width: int) -> list[str]:
    """Text that is safe inside a docstring."""
    lines = textwrap.wrap(" ".join(words.split()), width)
    return [escaped(line).replace('"', '\\"') for line in lines]


class Functions:
    def __init__(self, model: Model, names: Names) -> None:
        self.model, self.names = model, names
        self.effects, self.averages = Effects(model), Averages(model)

    def routines(self) -> list[Function]:
        model, inline = self.model, self.names.inline
        place = {routine: number for number, routine in enumerate(model.reading_order)}
        routines = sorted((*model.events, *model.procedures), key=lambda r: place.get(r, -1))
        return [
            *(self._draw(drawn) for drawn in model.distributions if drawn not in inline),
            self._initialize(),
            *(self._routine(r) for r in routines if r not in inline),
        ]

    def hooks(self) -> list[Function]:
        """Those that the model needs."""
        model, averages = self.model, self.averages
        hooks = [
            self._updates("after_event", averages.deferred, model.invariants),
            self._updates("after_clearing", averages.following_tallies),
            self._rule("stop_rule", model.stop_when),
            self._rule("regeneration", model.regeneration),
        ]
        return [hook for hook in hooks if hook.body]

    def statements(self, routine: Routine | None = None) -> Statements:
        return Statements(self.names, self.effects, self.averages, routine)

    def _draw(self, distribution: Distribution) -> Function:
        body, arguments = draw_function(distribution, self.names)
        returns = python_type(distribution.result.type)
        return Function(self.names.module[distribution], body, arguments, returns)

    def _repeat(self, event: Routine, body: Statements, *occurrence: str) -> None:
        assert event.first and event.period
        times = [body.values.as_type(time, Type.FLOAT) for time in (event.first, event.period)]
        repeat = call("sim.repeat", self.names.module[event], *times, *occurrence)
        body.writer.write(event.period.at, repeat)

    def _initialize(self) -> Function:
        body = self.statements(self.model.initialize)
        write_initial_values(self.model, body.writer, body.values)
        for statistic in filter(self.averages.needs_first_update, self.averages.prompt):
            write_update(statistic, body.writer, body.values)
        for event in (event for event in self.model.events if event.period):
            self._repeat(event, body)
        body.block(self.model.initialize.body)
        return Function("initialize", body.writer.lines)

    def _routine(self, routine: Routine) -> Function:
        body, name = self.statements(routine), self.names.module[routine]
        arguments = [
            f"{spelled}: {annotation(argument, self.names)}"
            for spelled, argument in zip(body.arguments, routine.arguments, strict=True)
        ]
        if routine.period:
            arguments = ["occurrence: int"]
            self._repeat(routine, body, "occurrence")
        body.block(routine.body)
        docstring = prose(routine.description, DOCSTRING_WIDTH)
        function = Function(name, body.writer.lines, arguments, docstring=docstring)
        if routine.kind == "event":
            function.decorator = call(
                "rt.event",
                priority=number(routine.priority) if routine.priority else None,
                name=text(routine.name) if name != routine.name else None,
            )
        return function

    def _updates(
        self, name: str, averages: list[Statistic], then: Sequence[Action] = ()
    ) -> Function:
        body = self.statements()
        for statistic in averages:
            write_update(statistic, body.writer, body.values)
        body.block(then)
        return Function(name, body.writer.lines)

    def _rule(self, name: str, rule: Expr | None) -> Function:
        writer = Writer()
        if rule:
            writer.write(rule.at, Expressions(self.names).condition(rule), "return ")
        return Function(name, writer.lines, returns="bool")
