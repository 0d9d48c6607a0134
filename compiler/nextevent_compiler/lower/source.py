"""A source's state and statistics, and the ways in which its entities enter."""

from dataclasses import dataclass

from nextevent_compiler.checks.scope import Scope
from nextevent_compiler.ir.builder import Steps, block, call, observe, read, subtract
from nextevent_compiler.ir.nodes import Operand, Role, Routine, Variable
from nextevent_compiler.lower.classes import Classes
from nextevent_compiler.lower.context import Context, Priority
from nextevent_compiler.lower.declarations import Owner
from nextevent_compiler.lower.entities import InHand
from nextevent_compiler.lower.network import Source
from nextevent_compiler.lower.replay import Replay
from nextevent_compiler.spec.files import ROW


@dataclass
class Entrance:
    """Makes an entity. Its arguments are the attributes that a `send` gives."""

    create: Routine
    given: dict[str, Variable]
    sent: Routine  # an event, for a hook to send one by


class LoweredSource(Owner):
    def __init__(self, source: Source, context: Context) -> None:
        super().__init__(source.name, source.key.at, context.declarations)
        self.source, self.context, entity = source, context, context.entity
        self.classes = Classes(source.requests, context)
        self.tallies = {
            name: self.tally(name, self.classes.size)
            for name in ("created", "time_in_system", "lost")
        }
        self.inside, self.made = self.state("inside"), self.state("made")
        self.is_open = self.state("open", source.has_arrivals)
        self.never_rests = False  # it has a rate, and that is never 0
        self.exit = self.procedure("exit", "An entity of {} completes its way.", entity)
        self.lose = self.procedure("lose", "An entity of {} leaves unserved.", entity)
        given = source.replay
        self.replay = Replay(self, given, source.written, context) if given else None
        self.entrances: dict[tuple[str, ...], Entrance] = {}

    def scope(self, entity: InHand | None = None) -> Scope:
        """Of what is worked out as an entity arrives."""
        scope = self.context.scope(entity)
        if self.replay:
            scope.visible[ROW] = self.replay.row
        return scope

    def observe(self, tally: str, value: Operand = 1) -> Steps:
        return observe(self.tallies[tally], value, self.classes.of(self.context.entity))

    def entrance(self, given: tuple[str, ...] = ()) -> Entrance:
        if given not in self.entrances:
            context, fields = self.context, self.context.entities.attributes
            variables = {
                name: context.builder.like(fields[name], name, Role.ARGUMENT) for name in given
            }
            arguments = list(map(read, variables.values()))
            suffix = "_".join(["create", *(["with", *given] if given else [])])
            create = self.procedure(suffix, "A new entity of {}.", *arguments)
            about = "An entity that a hook has sent enters."
            sent = self.event("_".join(["sent", *given]), about, Priority.PROMPT, *arguments)
            # Until now it was counted as inside, so that the network did not seem drained.
            sent.body = block(subtract(context.inside), call(create, *arguments))
            self.entrances[given] = Entrance(create, variables, sent)
        return self.entrances[given]
