"""Whether a spec converts a column's unit by itself, as `row.talk_s / 60` does."""

import ast
from collections.abc import Iterator
from math import isclose

from nextevent_compiler.spec.files import ROW
from nextevent_compiler.spec.nodes import Table
from nextevent_compiler.spec.traversal import paths, scalars

Path = tuple[str, ...]


def is_converted(root: Table, given: Table, column: str, factor: float) -> bool:
    """`given` names the file. An attribute that copies a cell may be converted in its place."""
    for _, source in root.section("sources"):
        if source.get("replay") is given:
            cell = (ROW, column)
            copies = [
                key.text
                for key, value in source.section("attributes")
                if cell in paths(value.text) and not _scales(value.text, cell, factor)
            ]
            if not copies:
                return any(_scales(one.text, cell, factor) for one in scalars(source))
            return all(_is_scaled_somewhere(root, name, factor) for name in copies)
    for key, entry in root.section("parameters") + root.section("distributions"):
        if given in (entry, *(entry.values.values() if isinstance(entry, Table) else ())):
            return _is_scaled_somewhere(root, key.text, factor)
    return False


def _is_scaled_somewhere(root: Table, name: str, factor: float) -> bool:
    return any(name in one.text and _scales(one.text, (name,), factor) for one in scalars(root))


def _scales(text: str, path: Path, factor: float) -> bool:
    try:
        tree = ast.parse(text.strip(), mode="eval")
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return False
    return any(
        isclose(scale, factor, rel_tol=0.01)
        and any(own[-len(path) :] == path for own in paths(ast.unparse(operand)))
        for operand, scale in _scalings(tree)
    )


def _scalings(tree: ast.AST) -> Iterator[tuple[ast.AST, float]]:
    """Each part that is multiplied or divided by a number, and the factor that results."""
    for part in ast.walk(tree):
        if isinstance(part, ast.BinOp) and isinstance(part.op, ast.Mult | ast.Div):
            left, right = _number(part.left), _number(part.right)
            if right:
                yield part.left, right if isinstance(part.op, ast.Mult) else 1 / right
            if left and isinstance(part.op, ast.Mult):
                yield part.right, left


def _number(part: ast.AST) -> float | None:
    if isinstance(part, ast.Constant) and isinstance(part.value, int | float):
        return float(part.value) if part.value < 1e18 else None
    return None
