"""Inside {...} and [...], YAML ends a value at any comma, even one in a call or a number."""

import re
from itertools import pairwise

from nextevent_compiler.diagnostics import Diagnostics, Position
from nextevent_compiler.spec.nodes import Node, Scalar

NUMBER_FIX = "write a number with a decimal point and no commas"


def _plain(node: Node) -> str:
    return node.text if isinstance(node, Scalar) and not node.quoted else ""


def _end(node: Node) -> Position:
    return Position(node.at.line, node.at.column + len(_plain(node)))


def _is_cut(node: Node, diagnostics: Diagnostics) -> bool:
    if cut := _plain(node).count("(") > _plain(node).count(")"):
        diagnostics.error(
            _end(node),
            "YAML cut this expression in two at the comma",
            "put the whole expression in quotes",
        )
    return cut


def check_mapping(children: list[Node], diagnostics: Diagnostics) -> bool:
    """Whether the commas are sound. The rest of a cut value shows as a key with no value."""
    sound = True
    for before, key, value in zip(children[1::2], children[2::2], children[3::2], strict=False):
        if not (isinstance(value, Scalar) and not value.text and _plain(before)):
            continue
        if _is_cut(before, diagnostics):
            sound = False
        elif _plain(before)[-1].isdigit() and _plain(key)[:1].isdigit():
            number = f"{_plain(before)},{_plain(key)}"
            message = f"YAML reads the comma in {number} as the end of the value"
            diagnostics.error(_end(before), message, NUMBER_FIX)
            sound = False
    return sound


def check_list(items: list[Node], diagnostics: Diagnostics) -> None:
    """[0,5, 1,5] is four numbers to YAML. A mix of tight and spaced commas gives it away."""
    if any(_is_cut(item, diagnostics) for item in items[:-1]):
        return
    # For each comma: how far the next item is, or None if that is on another line.
    gaps = [
        after.at.column - _end(item).column if after.at.line == item.at.line else None
        for item, after in pairwise(items)
    ]
    if not any(gap and gap > 1 for gap in gaps) or (1, 1) in pairwise(gaps):
        return
    for (item, after), gap in zip(pairwise(items), gaps, strict=True):
        if gap == 1 and re.fullmatch(r"-?\d+,\d+", f"{_plain(item)},{_plain(after)}"):
            diagnostics.error(
                _end(item),
                "this looks like a decimal comma, and YAML reads it as the end of a number",
                "write a decimal point, or put a space after every comma",
            )
            return
