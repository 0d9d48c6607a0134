"""The measures that are shares, so that their intervals can be shown within 0 and 1."""

import re
from functools import cache

from nextevent_compiler.checks.counting import state_counters
from nextevent_compiler.ir.constants import is_fixed
from nextevent_compiler.ir.nodes import (
    Expr,
    Literal,
    Member,
    Model,
    Observe,
    Operation,
    Read,
    Statistic,
    Type,
    walk_actions,
)


def share_names(model: Model) -> list[str]:
    """With [:] for any index or class. A ratio of counts is a share only if its values agree."""
    finder = _Finder(model)
    names = (measure.name for measure in model.report if finder.is_share(measure.value))
    return list(dict.fromkeys(re.sub(r"\[[^]]*\]", "[:]", name) for name in names))


class _Finder:
    def __init__(self, model: Model) -> None:
        self._lowered = model.lowered
        self._measures = {measure.variable: measure.value for measure in model.report}
        self._counters = {counter for counter in state_counters(model) if counter.type is Type.INT}
        actions = (action for routine in model.routines() for action in walk_actions(routine.body))
        self._tallies_of_numbers = {
            action.statistic
            for action in actions
            if isinstance(action, Observe) and not _is_zero_or_one(action.value)
        }
        # Measures may read each other many times over.
        self.is_share, self.is_count = cache(self._is_share), cache(self._is_count)

    def _of_conditions(self, statistic: Statistic) -> bool:
        if statistic.level:
            return statistic.level.type is Type.BOOL
        return statistic not in self._tallies_of_numbers

    def _is_share(self, value: Expr) -> bool:
        match value:
            case Read() if value.variable in self._measures:
                return self.is_share(self._measures[value.variable])
            case Member(name="mean"):
                return self._of_conditions(value.statistic)
            case Member():
                return value.name.startswith("share_")
            case Operation(name="-", operands=[Literal(value=1), rest]):
                return self.is_share(rest)
            case Operation(name="/", operands=[part, whole]):
                return (self.is_count(part) and self.is_count(whole)) or self._is_busy_time(part)
            case Operation(name="if", operands=[_, *sides]) if not all(map(is_fixed, sides)):
                return all(_is_zero_or_one(side) or self.is_share(side) for side in sides)
        return value.type is Type.BOOL

    def _is_count(self, value: Expr) -> bool:
        match value:
            case Read() if value.variable in self._measures:
                return self.is_count(self._measures[value.variable])
            case Read():
                return value.variable in self._counters
            case Member(name="sum"):
                return value.statistic.is_tally and self._of_conditions(value.statistic)
            case Member():
                return value.name == "count"
            case Operation(name="*", operands=[share, count]):
                return self.is_share(share) and self.is_count(count)
            case Operation(name="+" | "-" | "max" | "if"):
                terms = value.operands[1:] if value.name == "if" else value.operands
                return all(_is_zero_or_one(term) or self.is_count(term) for term in terms)
        return False

    def _is_busy_time(self, value: Expr) -> bool:
        """Of a station or a pool, as it stands in a utilization."""
        if isinstance(value, Operation) and value.name == "-":
            value = value.operands[0]
        statistic = value.statistic if isinstance(value, Member) else None
        return bool(statistic in self._lowered and statistic and "in_service" in statistic.name)


def _is_zero_or_one(value: Expr) -> bool:
    return value.type is Type.BOOL or (isinstance(value, Literal) and value.value in (0, 1))
