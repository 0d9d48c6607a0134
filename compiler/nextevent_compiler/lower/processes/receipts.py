"""What a `seize` with `as` got, so that `release` can give it back by that name."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from nextevent_compiler.diagnostics import Position
from nextevent_compiler.ir.builder import Steps, assign, equal, first_of, read
from nextevent_compiler.ir.nodes import Expr, Read, Role, Type, Variable
from nextevent_compiler.lower.pools.claims import Claim, Part
from nextevent_compiler.lower.processes.threads import Thread


class Seized(NamedTuple):
    claim: Claim
    options: list[list[Part]]
    choice: Expr


class Receipt:
    """The last thing that one thread has seized under one name."""

    def __init__(
        self, name: str, at: Position, thread: Thread, frames: dict[Variable, Thread]
    ) -> None:
        self._name, self._at, self.thread, self._frames = name, at, thread, frames
        self.possible: list[Seized] = []
        self._number = self._variable("claim")  # its place among those from 1, or 0 for none
        thread.setup.append(self.clear())

    def _variable(self, suffix: str) -> Read:
        builder = self.thread.context.builder
        variable = builder.variable(self._at, f"{self._name}_{suffix}", Role.LOCAL, Type.INT)
        self._frames[variable] = self.thread
        return read(variable)

    def clear(self) -> Steps:
        return assign(self._number, 0)

    def write(self, seized: Seized) -> Steps:
        steps: list[Steps] = []

        def copied(suffix: str, value: Expr) -> Expr:
            """A claim's own fields serve the next step too."""
            if not (isinstance(value, Read) and value.variable.role in (Role.FIELD, Role.LOCAL)):
                return value
            copy = self._variable(suffix)
            steps.append(assign(copy, value))
            return copy

        def kept(part: Part) -> Part:
            index = part.index and copied("index", part.index)
            return replace(part, index=index, units=copied("units", part.units))

        options = [list(map(kept, option)) for option in seized.options]
        self.possible.append(Seized(seized.claim, options, copied("choice", seized.choice)))
        return [steps, assign(self._number, len(self.possible))]

    def cases(self) -> Iterator[tuple[Expr, Seized]]:
        for number, seized in enumerate(self.possible, 1):
            yield equal(self._number, number), seized


class Receipts:
    """Of a process, or of one call of a procedure, whose names are its own.

    A branch has its own receipts, since it gives back what it has seized if it is withdrawn.
    """

    def __init__(self, frames: dict[Variable, Thread]) -> None:
        self._frames, self._all = frames, dict[tuple[Thread, str], Receipt]()

    def of(self, thread: Thread, name: str, at: Position) -> Receipt:
        if (thread, name) not in self._all:
            self._all[thread, name] = Receipt(name, at, thread, self._frames)
        return self._all[thread, name]

    def in_sight(self, thread: Thread, name: str) -> list[Receipt]:
        """Its own, and then those of the threads around it."""
        return [self._all[each, name] for each in thread.lineage() if (each, name) in self._all]

    def hand_on(self, branch: Thread, at: Position) -> Steps:
        """For a branch that has ended."""
        assert branch.parent is not None
        steps: list[Steps] = []
        for (thread, name), receipt in list(self._all.items()):
            if thread is branch:
                outer = self.of(branch.parent, name, at)
                cases = [(is_it, outer.write(seized)) for is_it, seized in receipt.cases()]
                steps.append(first_of(cases))
        return steps
