"""Reading and writing pieces of a spec's tree."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from nextevent_compiler.diagnostics import Position
from nextevent_compiler.spec.nodes import Items, Node, Scalar, Table
from nextevent_compiler.spec.syntax import TOKEN

Text = str | Scalar
Actions = list[Any]  # of dicts, nodes, further lists, and false values that are skipped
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


def term(value: Text) -> str:
    """An expression that can stand as an operand."""
    text = " ".join((value if isinstance(value, str) else value.text).split())
    depth, bare = 0, True
    for token in TOKEN.finditer(text):
        depth += (token[0] in "([") - (token[0] in ")]")
        is_operator = not token.lastgroup and token[0] not in ".)]"
        if depth == 0 and (is_operator or token[0] in ("if", "and", "or", "not")):
            bare = False
    return text if bare else f"({text})"


def negated(condition: str) -> str:
    inner = condition.removeprefix("not ")
    if inner == condition or term(inner) != inner:
        return f"not {term(condition)}"
    return inner[1:-1] if inner.startswith("(") and inner.endswith(")") else inner


def all_of(*conditions: object) -> str:
    """Conditions that are empty or None always hold."""
    parts = [str(part) for part in conditions if part]
    loose = len(parts) > 1
    return " and ".join(
        f"({part})" if loose and (" or " in part or " if " in part) else part for part in parts
    )


def total(*terms: object) -> str:
    return " + ".join(str(part) for part in terms if part and part != "0") or "0"


def when(condition: Text, then: Actions, otherwise: Actions | None = None) -> Actions:
    """An empty condition always holds."""
    if not condition:
        return then
    return [{"if": condition, "then": then, "else": otherwise}]


def first_of(cases: list[tuple[Text, Actions]], otherwise: Actions | None = None) -> Actions:
    for condition, then in reversed(cases):
        otherwise = when(condition, then, otherwise)
    return otherwise or []


def let(name: Text, value: object) -> dict[str, Any]:
    return {"let": {name: value}}


def assign(name: Text, value: object) -> dict[str, Any]:
    return {"set": {name: value}}


def add(name: str, amount: object = 1) -> dict[str, Any]:
    return assign(name, f"{name} + {amount}")


def subtract(name: str, amount: object = 1) -> dict[str, Any]:
    return assign(name, f"{name} - {amount}")


def observe(tally: str, value: object = 1) -> dict[str, Any]:
    return {"observe": {tally: value}}


def call(procedure: str, values: dict[str, Any] | None = None) -> dict[str, Any]:
    return {"call": procedure, "with": values}


def schedule(event: str, after: object = 0, values: dict[str, Any] | None = None) -> dict[str, Any]:
    return {"schedule": event, "after": after, "with": values}


def loop(name: str, count: object, body: Actions) -> dict[str, Any]:
    return {"for": name, "in": f"range({count})", "do": body}


def require(at: Position, condition: str, message: str) -> Table:
    action: Table = node({"assert": condition, "message": message}, at)
    return action
