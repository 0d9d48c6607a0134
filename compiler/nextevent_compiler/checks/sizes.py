"""Limits on what a valid model can ask of Python's parser and of memory."""

from typing import Any

from nextevent_compiler.diagnostics import Diagnostics
from nextevent_compiler.ir.constants import value_or_none
from nextevent_compiler.ir.nodes import Expr, Model, Operation, Type
from nextevent_runtime.kernel.arrays import LARGEST_SIZE
from nextevent_runtime.kernel.counters import LARGEST_SPLIT

MOST_NESTING = 180  # Python parses 200 brackets inside one another
CHAINS = (("+", "-"), ("*", "/", "//", "%"))


def check_nesting(value: Expr, diagnostics: Diagnostics) -> None:
    if _nesting(value) > MOST_NESTING:
        message = (
            f"this expression would pass the limit of {MOST_NESTING} nested brackets in Python"
        )
        diagnostics.error(value.at, message, "name its parts with let, or use an array")


def _nesting(node: Expr) -> int:
    """At least as many brackets as its Python will have, with guards and conversions."""
    return max((_brackets(node, part) + _nesting(part) for part in node.children()), default=0)


def _brackets(node: Expr, part: Expr) -> int:
    if isinstance(node, Operation) and isinstance(part, Operation):
        if part is node.operands[0] and any({node.name, part.name} <= {*c} for c in CHAINS):
            return 0 if node.name in CHAINS[0] and part.type is Type.FLOAT else 1
        if node.name == part.name and node.name in ("if", "neg", "not", "**"):
            return 1
    return 3


def check_sizes(model: Model, defaults: dict[str, Any], diagnostics: Diagnostics) -> None:
    """Each size has a limit, and all those of a kind together have twice that."""
    splits = [statistic.split.size for statistic in model.statistics if statistic.split]
    items = [s.size * s.columns if s.size and s.columns else s.size for s in model.state]
    for subject, sizes, most in (
        ("the size of an array", items, LARGEST_SIZE),
        ("a count of queues", [queue.count for queue in model.queues], LARGEST_SPLIT),
        ("the size of a split", splits, LARGEST_SPLIT),
    ):
        total = 0
        for size in filter(None, sizes):
            number = value_or_none(size, defaults) or 0
            if not 0 <= number <= most:
                message = f"{subject} must be from 0 to the limit of {most:,}, not {number:,}"
                diagnostics.error(size.at, message)
            elif (total := total + number) > 2 * most:
                message = f"with those above it, this passes the limit of {2 * most:,} in all"
                diagnostics.error(size.at, message)
                break
