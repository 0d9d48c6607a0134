"""One action as it is written, and the parts that several verbs share."""

import ast
from collections.abc import Callable
from typing import Any

from nextevent_compiler.checks.expressions import Resolver, resolve
from nextevent_compiler.checks.lookup import Refused
from nextevent_compiler.checks.scope import Need, Scope, noun
from nextevent_compiler.diagnostics import Position
from nextevent_compiler.ir.nodes import (
    Action,
    Assign,
    Expr,
    Invalid,
    Length,
    Literal,
    Queue,
    Read,
    Role,
    Routine,
    Statistic,
    Variable,
)
from nextevent_compiler.spec.hints import did_you_mean
from nextevent_compiler.spec.nodes import Scalar, Table


class Step:
    def __init__(
        self,
        node: Table,
        at: Position,
        scope: Scope,
        resolve_block: Callable[[list[Any], Scope], list[Action]],
    ) -> None:
        self.node, self.at, self.scope = node, at, scope
        self.builder, self.error = scope.builder, scope.builder.diagnostics.error
        self._resolve_block = resolve_block
        self.unread_blocks = ["then", "else", "do"]

    def block(self, key: str, scope: Scope) -> list[Action]:
        self.unread_blocks.remove(key)
        return self._resolve_block(self.node.listed(key), scope)

    def salvage(self) -> None:
        """After an error, check the inner actions too, and spare the uses of the names made."""
        if "as" in self.node:
            self.scope.visible.setdefault(self.node["as"].text, Invalid(self.at))
        for key in list(self.unread_blocks):
            inner = self.scope.branch(loops=key == "do")
            if "for" in self.node:
                inner.visible.setdefault(self.node["for"].text, Invalid(self.at))
            self.block(key, inner)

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
        fix = did_you_mean(
            name.text, [other for other, routine in routines.items() if routine.kind == kind]
        )
        if found is not None:
            fix = f"use '{'call' if kind == 'event' else 'schedule'}' for that {found.kind}"
        self.error(name.at, f"there is no {kind} '{name.text}'", fix)
        raise Refused

    def target(self, key: Scalar) -> Read:
        resolver, tree = self.resolver(key)
        if isinstance(tree, ast.Name) and key.text in ("now", "elapsed"):
            resolver.refuse(tree, "only the timing routine moves the clock", "schedule an event")
        symbol = resolver.indexed(tree)
        if isinstance(symbol, Statistic | Queue):
            fix = "use observe" if isinstance(symbol, Statistic) else "use enqueue or dequeue"
            resolver.refuse(tree, f"'{symbol.name}' is {noun(symbol)}, and cannot be set", fix)
        target = resolver.value(tree)
        if isinstance(target, Invalid):
            if isinstance(tree, ast.Name) and symbol is None:
                self.builder.broken.add(key.text)
            raise Refused
        if not isinstance(target, Read):
            resolver.refuse(
                tree, f"'{key.text}' cannot be set", "name a state variable, or an item of one"
            )
        if target.variable.role in (Role.PARAMETER, Role.LOOP):
            name, is_parameter = (target.variable.name, target.variable.role is Role.PARAMETER)
            fix = (
                f"declare a state variable with the initial value {name}"
                if is_parameter
                else "copy it with let"
            )
            resolver.refuse(tree, f"'{name}' is {noun(target.variable)}, and cannot be set", fix)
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
        return self.assign(self.named_target(key), Literal(key.at, 0)).target

    def named_target(self, key: Scalar) -> Read:
        is_new = key.text.isidentifier() and not isinstance(
            self.builder.symbols.get(key.text), Variable
        )
        is_new &= not (self.scope.entity and key.text in self.scope.entity.attributes)
        return Read(key.at, self.scope.local(key)) if is_new else self.target(key)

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
                    tree, f"'{node.text}' is not a record", f"write with: {{name: {node.text}}}"
                )
            values = {name: Read(node.at, part) for name, part in record.items()}
        unknown = [key for key, _ in self.node.section("with") if key.text not in names]
        for key in unknown:
            self.error(
                key.at, f"'{owner}' has no {kind} '{key.text}'", did_you_mean(key.text, names)
            )
        for key, value in self.node.section("with"):
            values[key.text] = resolve(value, self.scope)
        for variable in wanted:
            if variable.name not in values and not unknown:
                fix = f"add it under with: {{{variable.name}: ...}}"
                self.error(
                    self.at, f"'{owner}' needs a value for its {kind} '{variable.name}'", fix
                )
            variable.sources.append(values.setdefault(variable.name, Invalid(self.at)))
        return [values[name] for name in names]
