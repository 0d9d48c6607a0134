"""Resolves the actions of a routine."""

import ast
from dataclasses import replace
from typing import Any

from nextevent.checks.expressions import Refused, Resolver, resolve
from nextevent.checks.scope import Context, Need, Scope, noun
from nextevent.diagnostics import Position
from nextevent.model import (
    Action,
    Aggregate,
    Assert,
    Assign,
    Break,
    Call,
    Cancel,
    Comparison,
    Dequeue,
    Draw,
    Enqueue,
    Expr,
    ForRange,
    ForRecords,
    If,
    Invalid,
    Label,
    Length,
    Literal,
    Observe,
    Operation,
    Queue,
    Read,
    Record,
    Remove,
    Role,
    Routine,
    Schedule,
    Statistic,
    Stop,
    Type,
    Variable,
    While,
)
from nextevent.spec.nodes import Scalar, Table
from nextevent.spec.schema import VERBS
from nextevent_runtime.console import suggestion

MOST_LOOPS = (
    15  # Python allows 20 inside one another, and the emitter adds a few of its own
)


def resolve_block(nodes: list[Any], scope: Scope) -> list[Action]:
    actions: list[Action] = []
    for node in nodes:
        if isinstance(node, Scalar):
            node = Table(node.at, {node.text: Scalar(node.at, "")}, {node.text: node})
        verb = next((key for key in node.keys if key in VERBS), None)
        if verb is None:
            fix = (
                "remove the '- ' if this goes on from the action above; an action starts with "
                + ", ".join(VERBS)
            )
            scope.builder.diagnostics.error(
                node.at, "this action does not say what to do", fix
            )
            continue
        try:
            actions += getattr(
                _Actions(node, node.keys[verb].at, scope), f"do_{verb}"
            )()
        except Refused:
            if verb in ("dequeue", "remove", "schedule", "enqueue") and "as" in node:
                scope.visible.setdefault(node["as"].text, Invalid(node.at))
    return actions


class _Actions:
    """One method for each verb."""

    def __init__(self, node: Table, at: Position, scope: Scope) -> None:
        self.node, self.at, self.scope = node, at, scope
        self.builder, self.error = scope.builder, scope.builder.diagnostics.error

    def resolver(self, scalar: Scalar) -> tuple[Resolver, ast.expr]:
        resolver = Resolver.of(scalar, self.scope)
        if resolver is None:
            raise Refused
        return resolver, resolver.parsed.tree

    def condition(self, key: str, scope: Scope | None = None) -> Expr:
        return resolve(self.node[key], scope or self.scope, Need.CONDITION, f"'{key}'")

    def integer(self, key: str, subject: str) -> Expr:
        return resolve(self.node[key], self.scope, Need.INTEGER, subject)

    def line(self, key: str) -> Length:
        resolver, tree = self.resolver(self.node[key])
        return resolver.line(tree)

    def routine(self, key: str, kind: str) -> Routine:
        name, routines = self.node[key], self.builder.routines
        found = routines.get(name.text)
        if found is not None and found.kind == kind:
            return found
        fix = suggestion(
            name.text,
            [other for other, routine in routines.items() if routine.kind == kind],
        )
        if found is not None:
            fix = f"use '{'call' if kind == 'event' else 'schedule'}' for that {found.kind}"
        self.error(name.at, f"there is no {kind} '{name.text}'", fix)
        raise Refused

    def target(self, key: Scalar) -> Read:
        resolver, tree = self.resolver(key)
        if isinstance(tree, ast.Name) and key.text in ("now", "elapsed"):
            resolver.refuse(
                tree, "only the timing routine moves the clock", "schedule an event"
            )
        symbol = resolver.indexed(tree)
        if isinstance(symbol, Statistic | Queue):
            fix = (
                "use observe"
                if isinstance(symbol, Statistic)
                else "use enqueue or dequeue"
            )
            resolver.refuse(
                tree, f"'{symbol.name}' is {noun(symbol)}, and cannot be set", fix
            )
        target = resolver.value(tree)
        if isinstance(target, Invalid):
            raise Refused
        if not isinstance(target, Read):
            resolver.refuse(
                tree,
                f"'{key.text}' cannot be set",
                "name a state variable, or an item of one",
            )
        if target.variable.role in (Role.PARAMETER, Role.LOOP):
            name, is_parameter = (
                target.variable.name,
                target.variable.role is Role.PARAMETER,
            )
            fix = (
                f"declare a state variable with the initial value {name}"
                if is_parameter
                else "copy it with let"
            )
            resolver.refuse(
                tree, f"'{name}' is {noun(target.variable)}, and cannot be set", fix
            )
        return target

    def assign(self, target: Read, value: Expr) -> Assign:
        target.variable.sources.append(value)
        self.builder.need(target, Need.ANY, "")
        return Assign(target.at, target, value)

    def handle_target(self) -> Read | None:
        """Where `as` keeps a handle or a ticket: in state if the name is declared there."""
        key = self.node.get("as")
        if key is None:
            return None
        is_new = key.text.isidentifier() and not isinstance(
            self.builder.symbols.get(key.text), Variable
        )
        target = Read(key.at, self.scope.local(key)) if is_new else self.target(key)
        return self.assign(target, Literal(key.at, 0)).target

    def given(self, owner: str, wanted: list[Variable], kind: str) -> list[Expr]:
        """The values under `with`, in the order in which they are declared."""
        node, values = self.node.get("with"), dict[str, Expr]()
        names = [variable.name for variable in wanted]
        if isinstance(node, Scalar):
            resolver, tree = self.resolver(node)
            record = resolver.known(tree, "a record")
            if isinstance(record, Invalid):
                raise Refused
            if not isinstance(record, dict):
                resolver.refuse(
                    tree,
                    f"'{node.text}' is not a record",
                    f"write with: {{name: {node.text}}}",
                )
            values = {name: Read(node.at, part) for name, part in record.items()}
        unknown = [key for key, _ in self.node.section("with") if key.text not in names]
        for key in unknown:
            self.error(
                key.at,
                f"'{owner}' has no {kind} '{key.text}'",
                suggestion(key.text, names),
            )
        for key, value in self.node.section("with"):
            values[key.text] = resolve(value, self.scope)
        for variable in wanted:
            if variable.name not in values and not unknown:
                fix = f"add it under with: {{{variable.name}: ...}}"
                self.error(
                    self.at,
                    f"'{owner}' needs a value for its {kind} '{variable.name}'",
                    fix,
                )
            variable.sources.append(values.setdefault(variable.name, Invalid(self.at)))
        return [values[name] for name in names]

    def do_set(self) -> list[Action]:
        actions: list[Action] = []
        for key, node in self.node.section("set"):
            value = resolve(node, self.scope)
            try:
                actions.append(self.assign(self.target(key), value))
            except Refused:
                continue
        return actions

    def do_let(self) -> list[Action]:
        actions: list[Action] = []
        for key, node in self.node.section("let"):
            value = resolve(node, self.scope)
            actions.append(self.assign(Read(key.at, self.scope.local(key)), value))
        return actions

    def do_observe(self) -> list[Action]:
        return [
            self.observation(key, value) for key, value in self.node.section("observe")
        ]

    def observation(self, key: Scalar, node: Scalar) -> Action:
        value = resolve(node, self.scope, Need.NUMBER, "an observation")
        resolver, tree = self.resolver(key)
        tally = resolver.indexed(tree, local=False)
        if not isinstance(tally, Statistic):
            tallies = [
                other.name for other in self.builder.model.statistics if other.is_tally
            ]
            resolver.refuse(
                tree, f"there is no tally '{key.text}'", suggestion(key.text, tallies)
            )
        if not tally.is_tally:
            resolver.refuse(
                tree,
                f"'{tally.name}' is a time average, which follows its expression by itself",
                "remove this observation",
            )
        indexed = isinstance(tree, ast.Subscript)
        if tally.split and not tally.split.every and not indexed:
            resolver.refuse(
                tree,
                f"'{tally.name}' is split by an index",
                f"observe '{tally.name}[i]'",
            )
        return Observe(
            key.at,
            tally,
            resolver.index(tree, tally) if isinstance(tree, ast.Subscript) else None,
            value,
        )

    def do_schedule(self) -> list[Action]:
        keys = [key for key in ("after", "at") if key in self.node]
        if len(keys) == 2:
            self.error(
                self.node.keys["at"].at,
                "'after' and 'at' cannot both be given",
                "keep one",
            )
        time = self.builder.need(Literal(self.at, 0.0), Need.NUMBER, "")
        if keys:
            time = resolve(self.node[keys[0]], self.scope, Need.NUMBER, f"'{keys[0]}'")
        if isinstance(time, Literal) and time.value < 0:
            self.error(
                time.at, f"a {'time' if keys == ['at'] else 'delay'} cannot be negative"
            )
        event = self.routine("schedule", "event")
        arguments = self.given(event.name, event.arguments, "argument")
        return [
            Schedule(
                self.at, event, time, keys == ["at"], arguments, self.handle_target()
            )
        ]

    def do_cancel(self) -> list[Action]:
        name = self.node["cancel"]
        value = self.scope.visible.get(name.text, self.builder.symbols.get(name.text))
        is_event = name.text in self.builder.routines
        if is_event and isinstance(value, Variable):
            self.error(
                name.at,
                f"'{name.text}' is both an event and {noun(value)}",
                "rename one of them",
            )
        if is_event or (
            value is None
            and name.text.isidentifier()
            and not any(k[0] == name.text for k in self.scope.made)
        ):
            if not is_event:
                events = [event.name for event in self.builder.model.events]
                fix = (
                    suggestion(name.text, events)
                    + "; a handle that another event uses is declared under state"
                )
                self.error(
                    name.at,
                    f"there is no event or handle '{name.text}'",
                    fix.replace("?;", "? Also,"),
                )
                raise Refused
            return [Cancel(self.at, self.routine("cancel", "event"), None)]
        return [Cancel(self.at, None, self.integer("cancel", "a handle"))]

    def do_enqueue(self) -> list[Action]:
        line = self.line("enqueue")
        queue, actions, key = line.queue, list[Action](), None
        values = self.given(queue.name, queue.fields, "field")
        if queue.order_by is not None:
            fields = Scope(self.builder, self.scope.context)
            for index, (part, value) in enumerate(
                zip(queue.fields, values, strict=True)
            ):
                # The key repeats the value, which should be worked out only once.
                nodes = list(value.walk())
                if len(nodes) > 3 or any(isinstance(node, Draw) for node in nodes):
                    drawn = self.scope.temporary(
                        value.at, part.name, part.type, part.labels
                    )
                    actions.append(self.assign(Read(self.at, drawn), value))
                    values[index] = self.builder.need(
                        Read(value.at, drawn), Need.ANY, ""
                    )
                fields.visible[part.name] = values[index]
            key = self.ordering(queue, fields)
        queue.ticketed |= "as" in self.node
        self.builder.need(line, Need.ANY, "")
        return [*actions, Enqueue(self.at, line, values, key, self.handle_target())]

    def ordering(self, queue: Queue, fields: Scope) -> Expr:
        key = resolve(queue.order_by, fields)
        labels = next(
            (part.labels for part in queue.fields if part.name == queue.order_by.text),
            [],
        )
        if labels:  # named states go in the order in which they are declared
            state, key = key, Literal(key.at, len(labels) - 1)
            for rank in reversed(range(len(labels) - 1)):
                matches = Comparison(
                    key.at, ["=="], [state, Label(key.at, labels[rank])]
                )
                key = Operation(key.at, "if", [matches, Literal(key.at, rank), key])
            if isinstance(state, Label):
                key = Literal(
                    key.at, labels.index(state.name) if state.name in labels else 0
                )
        return self.builder.need(key, Need.NUMBER, "order_by")

    def record(self, line: Length, scope: Scope) -> list[Variable]:
        self.builder.need(line, Need.ANY, "")
        return scope.record(self.node["as"], line.queue) if "as" in self.node else []

    def do_dequeue(self) -> list[Action]:
        line = self.line("dequeue")
        return [Dequeue(self.at, line, self.record(line, self.scope))]

    def do_remove(self) -> list[Action]:
        node, line = self.node, self.line("remove")
        if sum(key in node for key in ("ticket", "where", "position")) != 1:
            self.error(
                self.at, "remove needs exactly one of 'ticket', 'where' and 'position'"
            )
            raise Refused
        if "position" in node:
            if "else" in node:
                self.error(
                    node.keys["else"].at,
                    "a position outside the queue is an error, so 'else' would never run",
                    "test the length with if",
                )
            position = self.integer("position", "a position")
            taken = Dequeue(self.at, line, self.record(line, self.scope), position)
            return [taken, *resolve_block(node.listed("then"), self.scope)]
        if "where" in node and "as" not in node:
            self.error(
                node.keys["where"].at,
                "'where' needs a name for the record",
                "add 'as: customer', and test customer.FIELD",
            )
            raise Refused
        ticket = self.integer("ticket", "a ticket") if "ticket" in node else None
        line.queue.ticketed |= ticket is not None
        found, missing = self.scope.branch(), self.scope.branch()
        if "where" in node and node["as"].text in self.scope.visible:
            self.error(
                node["as"].at,
                f"the search would overwrite '{node['as'].text}'",
                "choose another name",
            )
        record = self.record(line, found)
        condition = self.condition("where", found) if "where" in node else None
        blocks = (
            resolve_block(node.listed("then"), found),
            resolve_block(node.listed("else"), missing),
        )
        self.scope.join(found, missing)
        return [Remove(self.at, line, record, ticket, condition, *blocks)]

    def do_if(self) -> list[Action]:
        condition, first, second = (
            self.condition("if"),
            self.scope.branch(),
            self.scope.branch(),
        )
        blocks = (
            resolve_block(self.node.listed("then"), first),
            resolve_block(self.node.listed("else"), second),
        )
        self.scope.join(first, second)
        return [If(self.at, condition, *blocks)]

    def loop_body(self, scope: Scope) -> list[Action]:
        if scope.loops == MOST_LOOPS + 1:
            self.error(
                self.at,
                f"loops nest deeper than the limit of {MOST_LOOPS}",
                "move the inner ones into a procedure",
            )
        body = resolve_block(self.node.listed("do"), scope)
        self.scope.join(self.scope.branch(), scope)
        return body

    def do_while(self) -> list[Action]:
        return [
            While(
                self.at,
                self.condition("while"),
                self.loop_body(self.scope.branch(loops=1)),
            )
        ]

    def do_for(self) -> list[Action]:
        resolver, tree = self.resolver(self.node["in"])
        key, inner, over = (
            self.node["for"],
            self.scope.branch(loops=1),
            resolver.indexed(tree),
        )
        if key.text in self.scope.visible:
            self.error(
                key.at, f"the loop would overwrite '{key.text}'", "choose another name"
            )
            raise Refused
        if isinstance(over, Queue):
            line = resolver.line(tree)
            self.builder.need(line, Need.ANY, "")
            return [
                ForRecords(
                    self.at, line, inner.record(key, over), self.loop_body(inner)
                )
            ]
        if isinstance(over, Variable) and over.is_array and isinstance(tree, ast.Name):
            index = self.builder.variable(
                self.at, f"{key.text}_index", Role.LOOP, Type.INT
            )
            item = inner.visible[key.text] = self.builder.variable(
                key.at, key.text, Role.LOOP
            )
            self.scope.can_name(key)
            fetch = self.assign(
                Read(self.at, item), Read(self.at, over, Read(self.at, index))
            )
            size = self.builder.need(Aggregate(self.at, "len", over), Need.INTEGER, "")
            return [ForRange(self.at, index, [size], [fetch, *self.loop_body(inner)])]
        if not (
            isinstance(tree, ast.Call)
            and resolver.parsed.word(tree.func) == "range"
            and 1 <= len(tree.args) <= 3
        ):
            resolver.refuse(
                tree,
                "'in' takes range(...), an array or a queue",
                "write range(n) for 0 to n - 1",
            )
        bounds = [
            self.builder.need(resolver.value(bound), Need.INTEGER, "a bound of range")
            for bound in tree.args
        ]
        if len(bounds) == 3 and not (
            isinstance(bounds[2], Literal) and bounds[2].value
        ):
            resolver.refuse(
                tree.args[2], "the step of range must be a plain number other than 0"
            )
        variable = inner.local(key, Role.LOOP, Type.INT)
        variable.sources += bounds[:2]
        return [ForRange(self.at, variable, bounds, self.loop_body(inner))]

    def do_break(self) -> list[Action]:
        if not self.scope.loops:
            self.error(self.at, "'break' is not inside a loop")
        return [] if self.node["break"].value is False else [Break(self.at)]

    def do_call(self) -> list[Action]:
        procedure = self.routine("call", "procedure")
        return [
            Call(
                self.at,
                procedure,
                self.given(procedure.name, procedure.arguments, "argument"),
            )
        ]

    def do_assert(self) -> list[Action]:
        claim = self.node.text("message") or self.node["assert"].text
        message = "assertion failed: " + " ".join(claim.split())
        action = Assert(self.at, self.condition("assert"), message)
        for key, node in self.node.section("naming"):
            action.names.append(key.text)
            action.name_conditions.append(
                resolve(node, self.scope, Need.CONDITION, "'naming'")
            )
        return [action]

    def do_record(self) -> list[Action]:
        name, tables = (
            self.node["record"],
            {table.name: table for table in self.builder.model.records},
        )
        if name.text not in tables:
            self.error(
                name.at,
                f"there are no records '{name.text}'",
                suggestion(name.text, list(tables)),
            )
            raise Refused
        # Rows are worked out only on request, and asking for them must change no draw.
        self.scope = replace(self.scope, context=Context("a record", draws=False))
        return [
            Record(
                self.at,
                tables[name.text],
                self.given(name.text, tables[name.text].fields, "field"),
            )
        ]

    def do_stop(self) -> list[Action]:
        return [] if self.node["stop"].value is False else [Stop(self.at)]
