"""The statistics of those who wait for a pool or a stock, or at a named step."""

from nextevent_compiler.ir.builder import Steps, add, is_literal, item, observe, subtract
from nextevent_compiler.ir.nodes import Expr, Read, Split
from nextevent_compiler.lower.declarations import Owner


class WaitCounters:
    """With a size there is a part for each index, and each method takes one."""

    def __init__(self, owner: Owner, prefix: str = "", size: Expr | None = None) -> None:
        self.wait, self.waited, self.abandoned = (
            owner.tally(prefix + name, size) for name in ("wait", "waited", "abandoned")
        )
        self.served_wait, self.abandoned_wait = (
            owner.tally(f"{prefix}{outcome}_wait", size) for outcome in ("served", "abandoned")
        )
        self._waiting = owner.state(f"{prefix}waiting", 0, size=size)
        part = owner.declarations.index("part") if size else None
        split = Split(size, index=part.variable, keeps_whole=False) if size and part else None
        self.queue_length = owner.average(f"{prefix}queue_length", self.waiting(part), split)

    def waiting(self, index: Expr | None = None) -> Read:
        return item(self._waiting, index) if index else self._waiting

    def count(self, change: int, index: Expr | None = None) -> Steps:
        return (add if change > 0 else subtract)(self.waiting(index))

    def end(self, wait: Expr, is_served: bool, index: Expr | None = None) -> Steps:
        return [
            observe(self.wait, wait, index),
            observe(self.waited, 0 if is_literal(wait, 0) else wait > 0, index),
            observe(self.served_wait if is_served else self.abandoned_wait, wait, index),
            None if is_served else observe(self.abandoned, 1, index),
        ]
