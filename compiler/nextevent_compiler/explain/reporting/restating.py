"""A model whose report states a part of a run as if it were a run of some given length.

Each count and sum is scaled to that length before the report's own arithmetic sees it, so a fixed
cost is charged once however the run is cut. The events stay as they are.
"""

from dataclasses import replace

from nextevent_compiler.checks.counting import state_counters
from nextevent_compiler.checks.scaling import TOTAL_MEMBERS
from nextevent_compiler.diagnostics import Diagnostics
from nextevent_compiler.ir.nodes import (
    Action,
    Aggregate,
    Assign,
    Clock,
    Comparison,
    Expr,
    Member,
    Model,
    Observe,
    Operation,
    Read,
    Role,
    Split,
    Statistic,
    Type,
    Variable,
)
from nextevent_compiler.pipeline import Compiled, compile_tree
from nextevent_runtime.program.definition import Definition
from nextevent_runtime.program.interpreter import deep_recursion
from nextevent_runtime.program.parameters import Parameter

_ALWAYS_WHOLE = ("floor", "ceil", "round", "argmin", "argmax")


def restated(spec: Compiled, length: str) -> Definition:
    """`length` names the parameter that it adds."""
    fresh = compile_tree(spec.tree, Diagnostics(spec.source))
    with deep_recursion():
        _Restating(fresh.model, length).apply()
    return fresh.definition()


def _arithmetic(left: Expr, sign: str, right: Expr) -> Expr:
    return Operation(left.at, sign, [left, right], type=Type.FLOAT)


class _Restating:
    def __init__(self, model: Model, length: str) -> None:
        self._model, self._counters = model, state_counters(model)
        self._length = Variable(model.name_at, length, Role.PARAMETER, Type.FLOAT)
        # No clearing touches a counter in the state, so a tally keeps what it gains.
        self._gains: dict[Variable, Statistic] = {}

    def apply(self) -> None:
        model = self._model
        model.parameters[self._length] = Parameter(self._length.name, 1.0)
        for measure in model.report:
            measure.value = self._restated(measure.value)
        model.statistics += self._gains.values()
        for routine in model.routines():
            self._observe_gains(routine.body)

    def _restated(self, node: Expr) -> Expr:
        match node:
            case Clock():
                return Read(node.at, self._length, type=Type.FLOAT)
            case Member() if node.name in TOTAL_MEMBERS:
                return self._scaled(node)
            case Read() if node.variable in self._counters:
                return self._counted(node, node.variable, node.index)
            case Aggregate(name="sum", array=Variable() as array) if array in self._counters:
                return self._counted(node, array, None)
            case Comparison():
                return replace(node, operands=[*map(self._restated, node.operands)])
            case Operation():
                node = replace(node, operands=[*map(self._restated, node.operands)])
                values = node.operands[1:] if node.name == "if" else node.operands
                if (
                    node.type is Type.INT
                    and node.name not in _ALWAYS_WHOLE
                    and any(value.type is Type.FLOAT for value in values)
                ):
                    node.type, node.whole = Type.FLOAT, False
        return node

    def _scaled(self, total: Expr) -> Expr:
        length = Read(total.at, self._length, type=Type.FLOAT)
        elapsed = Clock(total.at, "elapsed", type=Type.FLOAT)
        return _arithmetic(total, "*", _arithmetic(length, "/", elapsed))

    def _counted(self, node: Expr, counter: Variable, index: Expr | None) -> Expr:
        """Its initial value, and its gain since the last clearing."""
        state = self._counters[counter]
        if counter not in self._gains:
            split = Split(state.size) if state.size else None
            self._gains[counter] = Statistic(counter.at, f"{counter.name} gain", True, split=split)
        gain = Member(node.at, self._gains[counter], index, "sum", [], type=Type.FLOAT)
        if not isinstance(initial := state.initial, Expr):
            return self._scaled(gain)
        if state.size and index is None:
            initial = _arithmetic(initial, "*", state.size)
        return _arithmetic(initial, "+", self._scaled(gain))

    def _observe_gains(self, actions: list[Action]) -> None:
        observed: list[Action] = []
        for action in actions:
            for block in action.blocks():
                self._observe_gains(block)
            if isinstance(action, Assign) and action.target.variable in self._gains:
                observed += self._with_observation(action)
            else:
                observed.append(action)
        actions[:] = observed

    def _with_observation(self, action: Assign) -> list[Action]:
        at, counter = action.at, action.target.variable
        value = replace(action.target, type=counter.type)
        before = Read(at, Variable(at, "before", Role.LOCAL, counter.type), type=counter.type)
        gain = _arithmetic(value, "-", before)
        return [
            Assign(at, before, value),
            action,
            Observe(at, self._gains[counter], value.index, gain),
        ]
