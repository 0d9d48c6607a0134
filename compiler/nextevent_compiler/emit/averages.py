"""Decides where each time average is brought up to date."""

from collections import defaultdict

from nextevent_compiler.checks.overflow import needs_guard
from nextevent_compiler.emit.code import Code, call
from nextevent_compiler.emit.expressions import Expressions
from nextevent_compiler.emit.writer import Writer
from nextevent_compiler.ir.constants import is_fixed
from nextevent_compiler.ir.effects import direct_reads
from nextevent_compiler.ir.nodes import (
    Action,
    Aggregate,
    Assign,
    Draw,
    Expr,
    Length,
    Literal,
    Member,
    Model,
    Operation,
    Peek,
    Pending,
    Read,
    Role,
    Statistic,
    Symbol,
    Type,
    Variable,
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
        self._state = {state.variable: state for state in model.state}
        self._lowered = model.lowered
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

    def _is_plain_count(self, statistic: Statistic) -> bool:
        """One of the compiler's own that is kept in `rt.TimeAverage`, whole or in parts."""
        has_whole = statistic.split is not None and statistic.split.keeps_whole
        return statistic in self._lowered and not (statistic.detailed or has_whole)

    def needs_first_update(self, statistic: Statistic) -> bool:
        """A plain average starts at a level of 0."""
        assert statistic.level is not None
        return not (self._is_plain_count(statistic) and self._starts_at_zero(statistic.level))

    def _starts_at_zero(self, value: object) -> bool:
        match value:
            case Read(variable=variable) if variable in self._state:
                return self._starts_at_zero(self._state[variable].initial)
            case Operation(name="+" | "-" | "min" | "max"):
                return all(map(self._starts_at_zero, value.operands))
            case Literal():
                return not value.value
        return isinstance(value, Length)

    def shift(self, statistic: Statistic, action: Action) -> float:
        """What an assignment to the level adds to it, or 0 if that is not known."""
        match action:
            case Assign(value=Operation(name="+" | "-" as sign, operands=[old, Literal() as step])):
                if old is action.target and self._is_plain_count(statistic):
                    return step.value if sign == "+" else -step.value
        return 0

    def follows_item(self, statistic: Statistic, target: Read, expressions: Expressions) -> bool:
        """Whether assigning to the target changes just one part: that with the same index."""
        level, split, array = statistic.level, statistic.split, target.variable
        if not (split and isinstance(level, Read) and level.variable is array and target.index):
            return False
        if array.axes != [()]:
            return False
        is_own_item = isinstance(level.index, Read) and level.index.variable is split.index
        is_repeatable = array not in direct_reads([target.index]) and not any(
            isinstance(node, Draw) for node in target.index.walk()
        )
        return is_own_item and is_repeatable and self._spans(split.size, array, expressions)

    def _spans(self, size: Expr, array: Variable, expressions: Expressions) -> bool:
        if isinstance(size, Aggregate) and size.name == "len" and size.array is array:
            return True
        own_size = self._state[array].size
        return own_size is not None and expressions.code(own_size) == expressions.code(size)


def _may_stray(index: Expr) -> bool:
    """A table has an entry for every named state that can index it."""
    is_loop = isinstance(index, Read) and index.variable.role is Role.LOOP
    return not (is_fixed(index) or is_loop or index.type is Type.LABEL)


def _may_fail_for_a_moment(node: Expr) -> bool:
    if isinstance(node, Read | Aggregate) and node.row and _may_stray(node.row):
        return True
    if isinstance(node, Read | Length | Member) and node.index:
        return _may_stray(node.index)
    if isinstance(node, Operation) and node.name in ("/", "//", "%"):
        return not is_fixed(node.operands[1])
    if isinstance(node, Operation):
        return needs_guard(node) or (node.name not in TOTAL and not is_fixed(node))
    return isinstance(node, Peek | Pending)


def part_update(statistic: Statistic, index: Code, level: Expr, expressions: Expressions) -> Code:
    counter, value = expressions.attribute(statistic), expressions.real(level)
    if statistic.split and statistic.split.keeps_whole:
        return call(f"{counter}.update_part", index, "sim.now", value)
    return call(f"{counter}[{index}].update", "sim.now", value)


def write_update(statistic: Statistic, writer: Writer, expressions: Expressions) -> None:
    level, counter = statistic.level, expressions.attribute(statistic)
    assert level is not None
    if statistic.split and statistic.split.index:
        index = expressions.variable(statistic.split.index)
        with writer.block(level.at, f"for {index} in", call("range", call("len", counter))):
            writer.write(level.at, part_update(statistic, Code(index), level, expressions))
    else:
        writer.write(level.at, call(f"{counter}.update", "sim.now", expressions.real(level)))
