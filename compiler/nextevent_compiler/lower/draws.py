"""Lets distributions read the entity in hand, through state that is set before each draw."""

import re
from typing import Any

from nextevent_compiler.lower.plan import Plan
from nextevent_compiler.lower.trees import BLOCKS, each_action, node, scalars
from nextevent_compiler.spec.nodes import Items, Node, Scalar, Table

DRAW = re.compile(r"(?<![\w.])([^\W\d]\w*)\s*\(\s*\)")


def _draws(plan: Plan, tree: Node) -> list[tuple[Scalar, str]]:
    if isinstance(tree, Table):
        tree = Items(tree.at, [v for key, v in tree.values.items() if key not in BLOCKS])
    found = [(scalar, name) for scalar in scalars(tree) for name in DRAW.findall(scalar.text)]
    return [(scalar, name) for scalar, name in found if name in plan.entities.read_by]


def refuse_draws(plan: Plan, actions: list[Any], others: list[Node]) -> None:
    """Where there is no entity, such a distribution would read the last one to pass."""
    for tree in [*each_action(actions), *others]:
        for scalar, name in _draws(plan, tree):
            plan.diagnostics.error(
                scalar.at,
                f"'{name}' depends on an entity, and there is none here",
                "draw from it in an expression or a hook of a station",
            )


def show_entity(plan: Plan, body: Items) -> None:
    entities, shown = plan.entities, []
    for action in body.items:
        for step in _steps(plan, action):
            carried = [c for _, name in _draws(plan, step) for c in entities.read_by[name]]
            if carried:
                shown.append(node({"set": {entities.mirror(c): c for c in carried}}, step.at))
            shown.append(step)
        for block in BLOCKS:
            if isinstance(action, Table) and isinstance(inner := action.get(block), Items):
                show_entity(plan, inner)
    body.items = shown


def _steps(plan: Plan, action: Node) -> list[Node]:
    """One assignment may change what the next one draws from, so each stands alone."""
    if isinstance(action, Table) and _draws(plan, action):
        for verb in ("set", "let"):
            if verb in action:
                return [
                    node({action.keys[verb]: {key: value}}, action.at)
                    for key, value in action.section(verb)
                ]
    return [action]
