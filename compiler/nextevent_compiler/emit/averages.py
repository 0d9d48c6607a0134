"""Decides where each time average is brought up to date."""

from collections import defaultdict

from nextevent_compiler.checks.overflow import needs_guard
from nextevent_compiler.checks.scope import Symbol
from nextevent_compiler.emit.code import call
from nextevent_compiler.emit.expressions import Expressions
from nextevent_compiler.emit.writer import Writer
from nextevent_compiler.ir.constants import is_fixed
from nextevent_compiler.ir.effects import direct_reads
from nextevent_compiler.ir.nodes import (
    Expr,
    Length,
    Member,
    Model,
    Operation,
    Peek,
    Read,
    Role,
    Statistic,
)

TOTAL = ("+", "-", "*", "neg", "abs", "min", "max", "if", "and", "or", "not", "argmin", "argmax")


class Averages:
    """An average is updated right after its inputs change, so an event pays only for its own.

    One whose expression could fail halfway through an event, such as busy / open_tills, waits
    until the event is over. One that follows a tally also changes when statistics are cleared.
    """

    def __init__(self, model: Model) -> None:
        self.prompt: list[Statistic] = []
        self.deferred: list[Statistic] = []
        self.following: dict[Symbol, list[Statistic]] = defaultdict(list)
        self.following_tallies: list[Statistic] = []
        for statistic in model.statistics:
            if statistic.level is None:
                continue
            if any(isinstance(node, Member) for node in statistic.level.walk()):
                self.following_tallies.append(statistic)
            if any(map(_may_fail_for_a_moment, statistic.level.walk())):
                self.deferred.append(statistic)
                continue
            self.prompt.append(statistic)
            for symbol in dict.fromkeys(direct_reads([statistic.level])):
                self.following[symbol].append(statistic)


def _may_fail_for_a_moment(node: Expr) -> bool:
    if isinstance(node, Read | Length | Member) and (index := node.index):
        return not (
            is_fixed(index) or (isinstance(index, Read) and index.variable.role is Role.LOOP)
        )
    if isinstance(node, Operation) and node.name in ("/", "//", "%"):
        return not is_fixed(node.operands[1])
    if isinstance(node, Operation):
        return needs_guard(node) or (node.name not in TOTAL and not is_fixed(node))
    return isinstance(node, Peek)


def write_update(statistic: Statistic, writer: Writer, expressions: Expressions) -> None:
    level, counter = statistic.level, expressions.attribute(statistic)
    assert level is not None
    if statistic.split and statistic.split.index:
        index = expressions.variable(statistic.split.index)
        with writer.block(level.at, f"for {index} in", call("range", call("len", counter))):
            writer.write(
                level.at, call(f"{counter}.update_part", index, "sim.now", expressions.real(level))
            )
    else:
        writer.write(level.at, call(f"{counter}.update", "sim.now", expressions.real(level)))
