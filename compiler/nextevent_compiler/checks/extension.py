"""What the checks ask of a network, which they do not know themselves."""

import ast
from collections.abc import Mapping
from typing import Any, Protocol, TypeAlias

from nextevent_compiler.diagnostics import Position
from nextevent_compiler.ir.nodes import Action, Distribution, Draw, Expr

# These hold a NetworkWords themselves, so they cannot be imported here.
Resolver: TypeAlias = Any
Scope: TypeAlias = Any
Step: TypeAlias = Any
# What `per_entity` asks of an entity. No spec can spell these names.
ITSELF, DRAW_KEY = "the entity", "its draw key"


class CurrentEntity(Protocol):
    """The entity that an expression of a source or a station is about."""

    members: Mapping[str, Expr]
    attributes: Mapping[str, Expr]

    def get(self, name: str, at: Position) -> Expr | None: ...


class NetworkWords(Protocol):
    """The words that a network adds to expressions and actions."""

    def entity_of(self, distribution: Distribution) -> CurrentEntity: ...

    def pass_entity(self, draw: Draw, scope: Scope) -> None: ...

    def pass_entity_between_distributions(self) -> None: ...

    def member(
        self, resolver: Resolver, node: ast.Attribute, arguments: list[ast.expr] | None
    ) -> Expr | None: ...

    def hint(
        self, resolver: Resolver, node: ast.Name, has_member: bool
    ) -> tuple[str, str] | None: ...

    def check_target(self, resolver: Resolver, tree: ast.expr, verb: str) -> Any: ...

    def after_resizing(self, place: Any, scope: Scope) -> Action: ...

    def send(self, step: Step) -> list[Action]: ...
