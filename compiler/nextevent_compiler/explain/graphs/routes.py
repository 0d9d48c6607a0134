"""A route, and the keys of a place, in the spec's own words."""

from collections.abc import Iterator

from nextevent_compiler.lower.network import Among, Branches, Goto, Route, Shares
from nextevent_compiler.spec.nodes import Items, Node, Table


def spelled(node: Node) -> str:
    if isinstance(node, Table):
        return ", ".join(f"{key}={spelled(value)}" for key, value in node.values.items())
    return ", ".join(map(spelled, node.items)) if isinstance(node, Items) else node.text


def arrows(route: Route) -> Iterator[tuple[str, list[str]]]:
    """Each target, with the label of the way to it."""
    match route:
        case Goto():
            yield route.target.text, []
        case Shares():
            for target, share in route.shares:
                yield target.text, [share.text if share else "the rest"]
        case Among():
            rule = "shortest line" if route.rule.text == "shortest" else "in turn"
            yield from ((target.text, [rule]) for target in route.targets)
        case Branches():
            for branch in route.branches:
                condition = f"if {branch.condition.text}" if branch.condition else "otherwise"
                for place, label in arrows(branch.route):
                    yield place, [condition, *label]
