"""Walks through a spec's tree, and makes nodes for it."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from nextevent_compiler.diagnostics import Position
from nextevent_compiler.spec.nodes import Items, Node, Scalar, Table
from nextevent_compiler.spec.syntax import TOKEN

BLOCKS = ("then", "else", "do")
PROSE = ("description", "message")


def written(at: Position, text: object) -> Scalar:
    return Scalar(at, str(text), verbatim=False)


def node(data: Any, at: Position) -> Any:
    """Plain data as new nodes at one position. Nodes within it are copied, and keep their own."""
    if isinstance(data, Scalar):
        return data
    if isinstance(data, Items):
        return Items(data.at, [node(item, at) for item in data.items], data.flow)
    if isinstance(data, Table):
        values = {key: node(value, at) for key, value in data.values.items()}
        return Table(data.at, values, dict(data.keys), data.flow)
    if isinstance(data, dict):
        table = Table(at)
        for key, value in data.items():
            if value is not None:
                table.put(node(key, at), node(value, at))
        return table
    if isinstance(data, list):
        return Items(at, [node(item, at) for item in _flat(data)])
    return written(at, data)


def _flat(items: list[Any]) -> Iterator[Any]:
    for item in items:
        if isinstance(item, list):
            yield from _flat(item)
        elif item:
            yield item


def scalars(tree: Node | None) -> Iterator[Scalar]:
    """Every value that is not prose."""
    if isinstance(tree, Scalar):
        yield tree
    elif isinstance(tree, Items):
        for item in tree.items:
            yield from scalars(item)
    elif tree is not None:
        for key, value in tree.values.items():
            if key not in PROSE:
                yield from scalars(value)


def each_action(actions: list[Any]) -> Iterator[Table]:
    for action in actions:
        if isinstance(action, Table):
            yield action
            for block in BLOCKS:
                yield from each_action(action.listed(block))
            for branch in branches(action):
                yield from each_action(branch)


def branches(action: Table) -> list[list[Any]]:
    """The steps of each branch, if the action is a `parallel` or a `race`."""
    given = action.get("parallel") or action.get("race")
    if isinstance(given, Table):
        return [given.listed("do")]
    listed = given.items if isinstance(given, Items) else []
    return [branch.items if isinstance(branch, Items) else [branch] for branch in listed]


@lru_cache(maxsize=4096)
def paths(text: str) -> tuple[tuple[str, ...], ...]:
    """Each name in an expression, with the members that follow it: a[i].b gives (a, b), (i,)."""
    found: list[list[str]] = []
    outer: list[list[str]] = []
    current: list[str] = []
    previous = ""
    for token in TOKEN.finditer(text):
        word = token[0]
        if token.lastgroup == "name" and previous == ".":
            current.append(word)
        elif token.lastgroup == "name":
            found.append(current := [word])
        elif word == "[":
            outer.append(current)
        elif word == "]" and outer:
            current = outer.pop()
        previous = word
    return tuple(map(tuple, found))


def words(text: str) -> list[str]:
    return [path[0] for path in paths(text)]


def report_expressions(tree: Table) -> dict[str, Scalar]:
    """What the report writes for each measure, whether by itself or under `of_means`."""
    return {
        key.text: value["of_means"] if isinstance(value, Table) else value
        for key, value in tree.section("report")
    }
