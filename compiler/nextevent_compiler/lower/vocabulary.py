"""The words that a network adds to expressions and actions: attributes, members and `send`."""

import ast

from nextevent_compiler.checks.actions.step import Step
from nextevent_compiler.checks.expressions import resolve
from nextevent_compiler.checks.extension import CurrentEntity
from nextevent_compiler.checks.lookup import Lookup, Refused
from nextevent_compiler.checks.members import fixed_arguments, statistic_member
from nextevent_compiler.checks.scope import Scope
from nextevent_compiler.ir.builder import add, block, call, placed, schedule
from nextevent_compiler.ir.constants import is_fixed
from nextevent_compiler.ir.nodes import (
    Action,
    Clock,
    Distribution,
    Draw,
    Expr,
    Member,
    Queue,
    Statistic,
    operand,
)
from nextevent_compiler.lower.entities import SERVED, Arguments, InHand, InProcess
from nextevent_compiler.lower.lowered_network import LoweredNetwork, LoweredPlace
from nextevent_compiler.lower.members import (
    TAKES_A_WAIT,
    Followed,
    Members,
    members,
    members_of_one,
)
from nextevent_compiler.lower.pools.pool import LoweredPool
from nextevent_compiler.lower.process import LoweredProcess, NamedStep
from nextevent_compiler.lower.reading import sender
from nextevent_compiler.lower.source import LoweredSource
from nextevent_compiler.lower.staffed import Staffed
from nextevent_compiler.lower.station import LoweredStation
from nextevent_compiler.lower.stocks import LoweredStock
from nextevent_compiler.spec.files import ROW
from nextevent_compiler.spec.hints import MOST_LISTED, closest, did_you_mean
from nextevent_compiler.spec.nodes import Scalar

WHERE_KNOWN = (
    "it is known in a source's attributes, 'to' and 'on_exit', at stations and in processes"
)
SETTABLE = {LoweredStation: "servers", LoweredPool: "size", LoweredStock: "level"}
KINDS = {  # each with a member that is often wanted
    LoweredSource: ("source", "inside"),
    LoweredPool: ("pool", "busy"),
    LoweredStock: ("stock", "level"),
    LoweredProcess: ("process", "inside"),
    NamedStep: ("step", "Wq"),
}


class Vocabulary:
    """The checks ask it about whatever they do not know themselves."""

    def __init__(self, places: LoweredNetwork) -> None:
        self._places, self._context = places, places.context
        self._entities, self._error = places.context.entities, places.context.diagnostics.error
        self._arguments: dict[Distribution, Arguments] = {}
        self._inner_draws: list[tuple[Draw, Arguments]] = []

    # The entity

    def entity_of(self, distribution: Distribution) -> InHand:
        return self._arguments.setdefault(distribution, Arguments(distribution, self._entities))

    def pass_entity(self, draw: Draw, scope: Scope) -> None:
        if isinstance(scope.entity, Arguments):  # what this one reads is not known yet
            self._inner_draws.append((draw, scope.entity))
        else:
            self._pass(draw, scope.entity)

    def pass_entity_between_distributions(self) -> None:
        """One that draws from another needs whatever that reads."""
        while any([self._pass(draw, entity) for draw, entity in self._inner_draws]):  # noqa: C419
            pass

    def _pass(self, draw: Draw, entity: CurrentEntity | None) -> bool:
        """True if the draw has gained an argument."""
        drawn, before = draw.distribution, len(draw.arguments)
        passed = self._arguments[drawn].passed if drawn in self._arguments else {}
        written = len(drawn.parameters) - len(passed)
        for name in list(passed)[max(0, before - written) :]:
            value = entity.get(name, draw.at) if entity else None
            if value is None:
                message = f"'{drawn.name}' depends on an entity, and there is none here"
                fix = "draw from it in an expression or a hook of a station"
                if entity and entity.attributes:
                    message = f"'{drawn.name}' reads entity.{name}, which is not known here"
                    fix = "here it has " + ", ".join([*entity.members, *entity.attributes])
                self._error(draw.at, message, fix)
                return False
            draw.arguments.append(value)
        return len(draw.arguments) > before

    def _of_entity(self, resolver: Lookup, node: ast.Attribute) -> Expr:
        entity, name = resolver.scope.entity, resolver.parsed.word(node)
        if entity is None:
            fix = WHERE_KNOWN
            resolver.refuse(node, "there is no entity here", fix)
        if found := entity.get(name, resolver.parsed.position(node.col_offset)):
            return found
        known = [*entity.members, *entity.attributes]
        if name in SERVED or name in self._entities.attributes:
            fix = "here it has " + ", ".join(known)
            resolver.refuse(node, f"entity.{name} is not known here", fix)
        fix = did_you_mean(name, [*entity.attributes, *entity.members])
        resolver.refuse(node, f"an entity has no attribute '{name}'", fix)

    # Members of places

    def member(
        self, resolver: Lookup, node: ast.Attribute, arguments: list[ast.expr] | None
    ) -> Expr | None:
        """None if the dotted name is none of the network's."""
        owner = node.value
        is_entity = isinstance(owner, ast.Name) and resolver.parsed.word(owner) == "entity"
        if is_entity and (resolver.scope.entity or resolver.meaning(owner) is None):
            return self._of_entity(resolver, node)
        inner = owner.value if isinstance(owner, ast.Subscript) else owner
        is_step = self._place(resolver, owner) is not None
        if (
            isinstance(inner, ast.Attribute)
            and not is_step
            and (found := self._look_up(resolver, inner))
        ):
            return self._statistic(resolver, node, inner, *found, arguments)
        found = self._look_up(resolver, node)
        return self._number(resolver, node, found[0], arguments) if found else None

    def _statistic(
        self,
        resolver: Lookup,
        node: ast.Attribute,
        inner: ast.Attribute,
        table: Members,
        part: Expr | None,
        arguments: list[ast.expr] | None,
    ) -> Expr:
        name = resolver.parsed.word(inner)
        found = table[name]
        if not isinstance(
            statistic := found.average if isinstance(found, Followed) else found, Statistic
        ):
            resolver.refuse(inner, f"'{name}' is a number, and has no members")
        if isinstance(node.value, ast.Subscript) and name != "server_busy":
            resolver.refuse(node.value, f"'{name}' is not an array", "remove the index")
        return statistic_member(resolver, node, statistic, arguments or [], part)

    def _place(self, resolver: Lookup, node: ast.expr) -> LoweredPlace | None:
        name = node.value if isinstance(node, ast.Subscript) else node
        if isinstance(name, ast.Attribute) and isinstance(name.value, ast.Name):
            process = self._places.processes.get(resolver.parsed.word(name.value))
            return process.named_steps.get(resolver.parsed.word(name)) if process else None
        word = resolver.parsed.word(name) if isinstance(name, ast.Name) else ""
        return self._places.all.get(word)

    def _look_up(self, resolver: Lookup, node: ast.Attribute) -> tuple[Members, Expr | None] | None:
        """The members of `place`, `place[class]` or `pool[i]`, if the node names one of those."""
        owner, name = node.value, resolver.parsed.word(node)
        if (place := self._place(resolver, owner)) is None:
            return None
        # A place may share its name with something else that has members.
        other = resolver.indexed(owner)
        is_shared = isinstance(other, Distribution | Queue | Statistic | dict)
        part, table, subject = None, members(place), resolver.parsed.text_of(owner)
        if isinstance(owner, ast.Subscript):
            classes = [] if not hasattr(place, "classes") else list(place.classes.values)
            text = "".join(resolver.parsed.text_of(owner.slice).split())
            is_array = isinstance(place, LoweredPool) and place.count
            if text in classes and (text.isidentifier() or not is_array):
                part = operand(classes.index(text))
                table = members(place, part)
            elif isinstance(place, LoweredPool) and is_array and not is_shared:
                part = resolver.index(owner, place.busy_each.variable)
                table = members_of_one(place, part)
            elif is_shared:
                return None
            else:
                fix = f"add 'report: {{by: ATTRIBUTE}}' to {place.name}"
                fix = did_you_mean(text, classes) if classes else fix
                resolver.refuse(owner.slice, f"'{place.name}' has no class '{text}'", fix)
        if name in table:
            return table, part
        if is_shared:
            return None
        steps = list(place.named_steps) if isinstance(place, LoweredProcess) else []
        if name in steps:
            resolver.refuse(
                node, f"'{name}' is a step", f"name a member, as in {subject}.{name}.Wq"
            )
        fix = did_you_mean(name, [*table, *steps])
        resolver.refuse(node, f"'{subject}' has no member '{name}'", fix)

    def _number(
        self, resolver: Lookup, node: ast.Attribute, table: Members, given: list[ast.expr] | None
    ) -> Expr:
        name, place = resolver.parsed.word(node), self._place(resolver, node.value)
        assert place is not None
        title = resolver.parsed.text_of(node.value) if isinstance(place, NamedStep) else place.name
        if isinstance(make := table[name], Statistic):
            index = "[i]" if name == "server_busy" else ""
            fix = f"write {title}.{name}{index}.mean, or another member"
            if name == "queue_length":
                fix += f"; the number in line now is {title}.waiting"
            resolver.refuse(node, f"'{name}' is a statistic, not a value", fix)
        if name == TAKES_A_WAIT and len(given or ()) != 1:
            resolver.refuse(node, f"'{name}' takes a wait", f"write {name}(20)")
        if name != TAKES_A_WAIT and given is not None:
            resolver.refuse(
                node, f"'{name}' is a number, and cannot be called", "remove the brackets"
            )
        value = operand(make(*fixed_arguments(resolver, name, given or [])))
        context, subject = resolver.scope.context, f"'{title}.{name}'"
        resolver.allow(node, context.state or is_fixed(value), f"{subject}, which changes in a run")
        follows_the_clock = any(
            isinstance(part, Clock) or (isinstance(part, Member) and not part.statistic.is_tally)
            for part in value.walk()
        )
        resolver.allow(
            node, context.clock or not follows_the_clock, f"{subject}, which changes between events"
        )
        return placed(value, resolver.parsed.position(node.col_offset))

    def hint(self, resolver: Lookup, node: ast.Name, has_member: bool) -> tuple[str, str] | None:
        """A message and a fix for a name that the checks do not know."""
        word, entity = resolver.parsed.word(node), resolver.scope.entity
        if isinstance(place := self._places.all.get(word), LoweredStation):
            return f"'{word}' is a station", f"write {word}.waiting or {word}.present"
        if place is not None:
            kind, example = KINDS[type(place)]
            fix = f"name a member, as in {word}.{example}"
            return f"'{word}' is a {kind}", fix + (f" or {word}.size" if kind == "pool" else "")
        if has_member and word == ROW:
            fix = "it is known in the attributes, 'batch' and 'to' of a source that has 'replay'"
            return "there is no row here", f"{fix}; copy the cell to an attribute"
        if has_member and (meant := closest(word, self._places.all)):
            return f"there is no station or source '{word}'", f"did you mean '{meant}'?"
        if word in self._entities.attributes:
            fix = WHERE_KNOWN
            return f"'{word}' is an attribute, and there is no entity here", fix
        if entity is None or has_member:
            return None
        fix = (
            "declare it under parameters or state, or give the sources such an attribute; "
            "an attribute lists its named states under 'attributes', with one_of"
        )
        builder = resolver.builder
        if builder.labels:
            fix = (
                f"the named states are {', '.join([*builder.labels][:MOST_LISTED])}; or else {fix}"
            )
        names = [*entity.attributes, *resolver.scope.visible, *builder.symbols, *builder.labels]
        fix = f"write entity.{word}" if word in entity.members else fix
        return f"unknown name '{word}'", did_you_mean(word, [*names, "now", "elapsed", "inf"], fix)

    # Actions

    def check_target(
        self, resolver: Lookup, tree: ast.expr, verb: str
    ) -> Staffed | LoweredStock | None:
        """Refuses what the network keeps by itself. Returns the place whose size is being set."""
        node = tree.value if isinstance(tree, ast.Subscript) else tree
        if not isinstance(node, ast.Attribute):
            return None
        name, place = resolver.parsed.word(node), self._place(resolver, node.value)
        if isinstance(node.value, ast.Name) and resolver.parsed.word(node.value) == "entity":
            if name in self._entities.attributes or name not in SERVED:
                return None
        elif place is None or name not in members(place):
            return None
        fix = "an action can set an attribute, STATION.servers, POOL.size or STOCK.level"
        if isinstance(place, LoweredPool) and place.count and isinstance(node.value, ast.Name):
            fix = f"set one pool of the array at a time, as in {place.name}[i].size"
        elif (
            verb == "set"
            and isinstance(place, Staffed | LoweredStock)
            and name == SETTABLE[type(place)]
        ):
            return place
        message = f"the network keeps '{resolver.parsed.scalar.text}' by itself"
        self._error(resolver.parsed.scalar.at, message, fix)
        raise Refused

    def after_resizing(self, place: Staffed | LoweredStock, scope: Scope) -> Action:
        """Within a hook the network is half updated, so the change must wait for an event."""
        is_midway = scope.is_midway and not isinstance(scope.entity, InProcess)
        return schedule(place.adjustment) if is_midway else call(place.adjust)

    def send(self, step: Step) -> list[Action]:
        if isinstance(record := step.node.get("with"), Scalar):
            fix = f"write with: {{ATTRIBUTE: {record.text}.FIELD}}"
            self._error(record.at, "'send' takes each attribute by name", fix)
        values = {key.text: resolve(value, step.scope) for key, value in step.node.section("with")}
        source = sender(step.node.text("send"), self._context.network)
        entrance = self._places.sources[source.name].entrance(tuple(sorted(values)))
        arguments = [values[name] for name in entrance.given]
        for variable, value in zip(entrance.given.values(), arguments, strict=True):
            variable.sources.append(value)
        if step.scope.is_midway:
            actions = block(add(self._context.inside), schedule(entrance.sent, *arguments))
        else:
            actions = [call(entrance.create, *arguments)]
        for action in actions:
            action.at = step.at
        self._context.unregistered.update(actions)
        return actions
