"""Translates expressions, in Python's order of evaluation."""

import ast
import builtins
from types import FunctionType, ModuleType
from typing import Any

from nextevent_native.library import primitives
from nextevent_native.translation.intrinsics import INTRINSICS, checked
from nextevent_native.translation.operations import Operations
from nextevent_native.translation.routines import Program, Routine
from nextevent_native.translation.values import Unsupported, Value, number, tuple_of
from nextevent_runtime.kernel.functions import int64

NOT_GLOBAL = object()


class Expressions(Operations):
    def __init__(self, program: Program, routine: Routine) -> None:
        super().__init__(program, routine)
        self.variables: dict[str, Value] = {}

    def global_value(self, node: ast.expr) -> Any:
        """What a name such as `inf` or `rt.floor` stands for, if no object's field."""
        function = self.routine.function
        if isinstance(node, ast.Attribute):
            owner = self.global_value(node.value)
            if isinstance(owner, ModuleType | type):
                return getattr(owner, node.attr)
        elif isinstance(node, ast.Name) and node.id not in function.__code__.co_varnames:
            for namespace in (function.__globals__, vars(builtins)):
                if node.id in namespace:
                    return namespace[node.id]
        return NOT_GLOBAL

    def value(self, node: ast.expr) -> Value:
        match node:
            case ast.Constant():
                return self.program.constant(node.value)
            case ast.Name(id=name) if name in self.variables:
                return self.code.fetch(self.variables[name])
            case ast.Name() | ast.Attribute() if (
                known := self.global_value(node)
            ) is not NOT_GLOBAL:
                return self.program.constant(known)
            case ast.Attribute():
                return self.get_field(self.value(node.value), node.attr)
            case ast.Call(keywords=[]):
                return self._call(node)
            case ast.BinOp():
                left, right = self.value(node.left), self.value(node.right)
                self.line = node.lineno
                return self.arithmetic(type(node.op), left, right)
            case ast.Compare(ops=[sign], comparators=[other]):
                return self.compare(type(sign), self.value(node.left), self.value(other))
            case ast.Subscript():
                owner, index = self.value(node.value), self.value(node.slice)
                self.line = node.lineno
                return self.get_item(owner, index)
            case ast.Tuple():
                return tuple_of([self.value(item) for item in node.elts])
            case ast.UnaryOp(op=ast.Not()):
                return self.negation(self.value(node.operand))
            case ast.UnaryOp(op=ast.USub()):
                return self.minus(self.value(node.operand))
            case ast.Compare():
                return self._choice(node, ast.Constant(True), ast.Constant(False))
            case ast.IfExp():
                return self._choice(node.test, node.body, node.orelse)
            case ast.BoolOp():
                return self._deciding_operand(node)
        raise Unsupported(f"'{ast.unparse(node)}' cannot be compiled")

    def branch_on(self, test: ast.expr, yes: str, no: str) -> None:
        """Evaluates no more of a condition than decides it."""
        code = self.code
        match test:
            case ast.UnaryOp(op=ast.Not()):
                self.branch_on(test.operand, no, yes)
            case ast.BoolOp():
                for part in test.values:
                    undecided = code.new_name()
                    if isinstance(test.op, ast.And):
                        self.branch_on(part, undecided, no)
                    else:
                        self.branch_on(part, yes, undecided)
                    if not code.start(undecided):
                        return
                code.jump(yes if isinstance(test.op, ast.And) else no)
            case ast.Compare(ops=[_, _, *_]):
                left = self.value(test.left)
                for sign, other in zip(test.ops, test.comparators, strict=True):
                    right, holds = self.value(other), code.new_name()
                    code.branch(self.compare(type(sign), left, right), holds, no)
                    if not code.start(holds):
                        return
                    left = right
                code.jump(yes)
            case _:
                code.branch(code.convert(self.value(test), bool), yes, no)

    def _choice(self, test: ast.expr, *options: ast.expr) -> Value:
        labels = [self.code.new_name() for _ in options]
        self.branch_on(test, *labels)
        return self.code.merge(
            [
                self.code.leave_with(self.value(option))
                for label, option in zip(labels, options, strict=True)
                if self.code.start(label)
            ]
        )

    def _deciding_operand(self, node: ast.BoolOp) -> Value:
        code, arms = self.code, []
        for part in node.values[:-1]:
            value, decided, undecided = self.value(part), code.new_name(), code.new_name()
            if isinstance(node.op, ast.And):
                code.branch(code.convert(value, bool), undecided, decided)
            else:
                code.branch(code.convert(value, bool), decided, undecided)
            arms.append((decided, value))
            if not code.start(undecided):
                return code.merge(arms)
        return code.merge([*arms, code.leave_with(self.value(node.values[-1]))])

    def _call(self, node: ast.Call) -> Value:
        target = self.global_value(node.func)
        match node.args:
            case [ast.BinOp(op=ast.Add() | ast.Sub() | ast.Mult()) as inner] if target is int64:
                sides = self.value(inner.left), self.value(inner.right)
                self.line = node.lineno
                return checked(self, type(inner.op), *sides)
            case [ast.Attribute() as iterator] if target is next:
                # What is an iterator in CPython is a method here.
                return self.call_method(self.value(iterator.value), iterator.attr)
            case [function] if target is primitives.model_calls:
                if (called := self.program.called_by_model) is None:
                    raise Unsupported("only the timing routine can ask what the model calls")
                return number(self.global_value(function) in called)
        if target is NOT_GLOBAL and isinstance(node.func, ast.Attribute):
            owner, arguments = self.value(node.func.value), self._arguments(node)
            return self.call_method(owner, node.func.attr, *arguments)
        if target in INTRINSICS:
            return INTRINSICS[target](self, *self._arguments(node))
        if isinstance(target, FunctionType):
            return self.call(target, *self._arguments(node))
        if isinstance(target, type) and target.__module__ != "builtins":
            return self.construct(self.program.layouts.struct(target), *self._arguments(node))
        raise Unsupported(f"{ast.unparse(node.func)} cannot be called")

    def _arguments(self, node: ast.Call) -> list[Value]:
        arguments = [self.value(argument) for argument in node.args]
        self.line = node.func.end_lineno or node.lineno
        return arguments
