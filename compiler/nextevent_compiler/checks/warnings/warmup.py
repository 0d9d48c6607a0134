"""Measures that set what a warm-up clears against what it leaves."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from nextevent_compiler.checks.scaling import TOTAL_MEMBERS, measure_shapes
from nextevent_compiler.checks.scenarios import Values, scenario_values
from nextevent_compiler.checks.warnings.flow import Flow
from nextevent_compiler.diagnostics import Diagnostics
from nextevent_compiler.ir.effects import direct_reads
from nextevent_compiler.ir.graphs import reach
from nextevent_compiler.ir.nodes import (
    Assign,
    Clock,
    Comparison,
    Expr,
    Label,
    Literal,
    Measure,
    Member,
    Operation,
    Read,
    Role,
    Type,
    Variable,
)


def warn_of_uncleared_totals(flow: Flow, diagnostics: Diagnostics) -> None:
    model = flow.model
    for values in scenario_values(model):
        if flow.value(model.warmup, values):
            break
    else:
        return
    check, named = _Check(flow, values), set[Variable]()
    for measure, shape in measure_shapes(model).items():
        for variable in check.uncleared(measure, shape.mixes_times):
            if variable not in named and not check.allows_for_warmup(variable, measure):
                named.add(variable)
                diagnostics.warning(
                    measure.value.at,
                    f"the warm-up does not clear '{variable.name}', "
                    f"so '{measure.name}' includes what it gained before",
                    "make it a tally, observe each amount, and read its sum or count",
                )
        for divisor in check.whole_run_divisors(measure):
            diagnostics.warning(
                divisor.at,
                f"'{measure.name}' divides a total since the warm-up by the time since 0",
                "divide by elapsed",
            )


def _is_cleared_total(node: Expr) -> bool:
    return isinstance(node, Member) and node.name in TOTAL_MEMBERS


def _is_clock(node: object, name: str) -> bool:
    return isinstance(node, Clock) and node.name == name


class _Check:
    def __init__(self, flow: Flow, values: Values) -> None:
        self.flow, self.values = flow, values
        self.warmup = flow.value(flow.model.warmup, values)
        self.end = flow.value(flow.model.stop_at, values)
        self.counters = flow.counters
        self.changes: dict[Variable, list[Assign]] = defaultdict(list)
        for action in flow.live_actions():
            if isinstance(action, Assign):
                self.changes[action.target.variable].append(action)

    def _nodes(self, value: Expr) -> list[Expr]:
        """Its own, and those of the measures that it reads."""
        return self.flow.origins.inputs([value], past_state=False)

    def _state(self, value: Expr) -> list[Variable]:
        read = dict.fromkeys(direct_reads(self._nodes(value)))
        return [v for v in read if isinstance(v, Variable) and v.role is Role.STATE]

    def _quotients(self, nodes: Iterable[Expr]) -> Iterator[tuple[Expr, Expr]]:
        """Each numerator, with each factor of its divisor."""
        for node in nodes:
            if isinstance(node, Operation) and node.name == "/":
                top, bottom = node.operands
                factors = reach([bottom], _factors)
                yield from ((top, factor) for factor in factors if not _factors(factor))

    def uncleared(self, measure: Measure, mixes_times: bool) -> Iterator[Variable]:
        nodes = self._nodes(measure.value)
        if mixes_times and any(
            _is_cleared_total(node) or _is_clock(node, "elapsed") for node in nodes
        ):
            yield from (v for v in self._state(measure.value) if v in self.counters)
        for top, divisor in self._quotients(nodes):
            if self._is_time_since_warmup(divisor):
                yield from filter(self._only_builds_on_itself, self._state(top))
            elif isinstance(divisor, Read) and divisor.variable in self.counters:
                yield from (v for v in self._state(top) if v in self.counters)

    def _is_time_since_warmup(self, value: Expr) -> bool:
        return _is_clock(value, "elapsed") or (
            isinstance(value, Operation)
            and value.name == "-"
            and self.flow.value(value.operands[1], self.values) == self.warmup
        )

    def _only_builds_on_itself(self, variable: Variable) -> bool:
        """As cash does, which also falls, but is never set afresh."""
        changes = self.changes[variable]
        return bool(changes) and all(
            variable in set(direct_reads([change.value])) for change in changes
        )

    def allows_for_warmup(self, variable: Variable, measure: Measure) -> bool:
        """By counting only after it, or by subtracting a copy that was taken at its end."""
        copies = (
            change.value
            for other in self._state(measure.value)
            if other not in self.counters and other is not variable
            for change in self.changes[other]
        )
        is_copied = any(isinstance(value, Read) and value.variable is variable for value in copies)
        return is_copied or all(map(self._waits, self.changes[variable]))

    def _waits(self, change: Assign) -> bool:
        flow = self.flow
        routine = flow.routine_of[change]
        first = flow.value(routine.first, self.values)
        if first is not None and first >= self.warmup:
            return True
        conditions = [change.value, *flow.conditions_above(change)]
        for node in flow.origins.inputs(conditions, past_state=False):
            if _is_clock(node, "elapsed") or self._is_switch(node):
                return True
            is_limit = isinstance(node, Comparison) or (
                isinstance(node, Operation) and node.name == "max"
            )
            if is_limit and any(
                flow.value(side, self.values) == self.warmup for side in node.children()
            ):
                return True
        return False

    def _is_switch(self, node: Expr) -> bool:
        """State that an event turns on once."""
        if not (isinstance(node, Read) and node.variable.role is Role.STATE):
            return False
        changes = self.changes[node.variable]
        return (
            node.variable.type is not Type.FLOAT
            and len(changes) == 1
            and isinstance(changes[0].value, Literal | Label)
        )

    def whole_run_divisors(self, measure: Measure) -> Iterator[Expr]:
        for top, divisor in self._quotients(measure.value.walk()):
            totals = [
                factor.name
                for factor in self.flow.origins.of(top, ("+", "-", "*"))
                if isinstance(factor, Member) and _is_cleared_total(factor)
            ]
            is_end = self.end and self.flow.value(divisor, self.values) == self.end
            if isinstance(divisor, Literal):  # a sum may be turned into thousands
                is_end = is_end and totals == ["count"]
            else:
                ending = set(direct_reads(filter(None, [self.flow.model.stop_at])))
                is_end = is_end and ending & set(direct_reads([divisor]))
            if totals and (is_end or _is_clock(divisor, "now")):
                yield divisor


def _factors(value: Expr) -> list[Expr]:
    match value:
        case Operation(name="*"):
            return value.operands
        case Operation(name="/" | "max", operands=[first, Literal()]):
            return [first]
    return []
