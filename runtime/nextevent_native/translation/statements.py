"""Translates the body of a function."""

import ast
from collections.abc import Callable, Sequence
from itertools import count
from types import NoneType
from typing import NamedTuple

from nextevent_native.layout import Kind
from nextevent_native.translation.expressions import Expressions
from nextevent_native.translation.operations import ZERO
from nextevent_native.translation.routines import Program, Routine
from nextevent_native.translation.values import (
    NONE,
    Unsupported,
    Value,
    assembled,
    common_kind,
    number,
)

ONE = number(1)


class Widened(Exception):
    """A local needs a wider type than it was given, so the function must start again."""


class Loop(NamedTuple):
    next_pass: str
    end: str


def translate(program: Program, routine: Routine) -> None:
    """Fill in the routine's body. Those that it calls join the program's waiting list."""
    kinds: dict[str, Kind] = {}
    while not routine.body:
        routine.calls.clear()
        routine.expected_calls.clear()
        statements = Statements(program, routine, kinds)
        try:
            statements.function()
        except Widened:
            continue
        except Unsupported as error:
            place = f"{routine.function.__qualname__}, line {statements.line}"
            raise Unsupported(f"in {place}: {error}") from None
        routine.body, routine.size = str(statements.code), statements.code.size


class Statements(Expressions):
    def __init__(self, program: Program, routine: Routine, kinds: dict[str, Kind]) -> None:
        """`kinds` holds the type of each local: the narrowest for all that it is given."""
        super().__init__(program, routine)
        self._kinds = kinds
        self._loops: list[Loop] = []

    def function(self) -> None:
        tree, numbers = self.program.sources.tree(self.routine.function), count()
        for parameter, kind in zip(tree.args.args, self.routine.parameters, strict=True):
            value = assembled(kind, lambda scalar: Value(scalar, f"%p{next(numbers)}"))
            self._set_local(parameter.arg, value)
        self._block(tree.body)
        if self.code.is_reachable:
            self._return(NONE)

    def _block(self, body: Sequence[ast.stmt]) -> None:
        for node in body:
            if self.code.is_reachable:
                self.line = node.lineno
                self._statement(node)

    def _statement(self, node: ast.stmt) -> None:
        match node:
            case ast.Pass() | ast.Expr(value=ast.Constant()):
                pass
            case ast.Expr():
                self.value(node.value)
            case ast.Assign(targets=[ast.Attribute() as field], value=ast.List(elts=[])):
                self.call_method(self.value(field), "clear")
            case ast.Assign():
                value = self.value(node.value)
                for target in node.targets:
                    self._assign(target, value)
            case ast.AnnAssign(value=ast.expr() as given):
                self._assign(node.target, self.value(given))
            case ast.AugAssign():
                self._update(node)
            case ast.If():
                self._if(node)
            case ast.Return():
                self._return(self.value(node.value) if node.value else NONE)
            case ast.While(orelse=[]):
                self._loop(node, lambda body, end: self.branch_on(node.test, body, end))
            case ast.For(orelse=[]):
                self._for(node)
            case ast.Break():
                self.code.jump(self._loops[-1].end)
            case ast.Continue():
                self.code.jump(self._loops[-1].next_pass)
            case ast.Delete(targets=[ast.Subscript() as item]):
                owner, index = self.value(item.value), self.value(item.slice)
                self.call_method(owner, "__delitem__", index)
            case _:
                raise Unsupported(f"{type(node).__name__} cannot be compiled")

    def _set_local(self, name: str, value: Value) -> None:
        kind = self._kinds.setdefault(name, value.kind)
        self._kinds[name] = common_kind(kind, value.kind)
        if self._kinds[name] != kind:
            raise Widened
        if name not in self.variables:
            self.variables[name] = self.code.variable(kind)
        self.code.assign(self.variables[name], value)

    def _assign(self, target: ast.expr, value: Value) -> None:
        match target:
            case ast.Name():
                self._set_local(target.id, value)
            case ast.Attribute():
                self.set_field(self.value(target.value), target.attr, value)
            case ast.Subscript():
                owner, index = self.value(target.value), self.value(target.slice)
                self.line = target.lineno
                self.set_item(owner, index, value)
            case ast.Tuple() if len(target.elts) == len(value.parts):
                for part, item in zip(target.elts, value.parts, strict=True):
                    self._assign(part, item)
            case _:
                raise Unsupported(f"'{ast.unparse(target)}' cannot take this value")

    def _update(self, node: ast.AugAssign) -> None:
        """The target's owner and index are worked out once, since they may draw."""

        def updated(current: Value) -> Value:
            change = self.value(node.value)
            self.line = node.lineno
            return self.arithmetic(type(node.op), current, change)

        match target := node.target:
            case ast.Attribute(attr=name):
                owner = self.value(target.value)
                self.set_field(owner, name, updated(self.get_field(owner, name)))
            case ast.Subscript():
                owner, index = self.value(target.value), self.value(target.slice)
                self.set_item(owner, index, updated(self.get_item(owner, index)))
            case ast.Name():
                self._set_local(target.id, updated(self.value(target)))

    def _return(self, value: Value) -> None:
        kind, returns = self.routine.returns, self.routine.llvm_returns
        if kind is NoneType:
            self.code.end_block("ret void")
            return
        value = self.code.convert(value, kind)
        result = value.operand
        if isinstance(kind, tuple):
            result = "poison"
            for index, scalar in enumerate(value.scalars()):
                insert = f"insertvalue {returns} {result}, {scalar}, {index}"
                result = self.code.compute(kind, insert, 0).operand
        self.code.end_block(f"ret {returns} {result}")

    def _if(self, node: ast.If) -> None:
        yes, no, end = (self.code.new_name() for _ in range(3))
        self.branch_on(node.test, yes, no if node.orelse else end)
        is_certain = not self.code.leads_to(yes, no if node.orelse else end)
        for label, body in ((yes, node.body), (no, node.orelse)):
            self.code.start(label)
            with self.one_of(1 if is_certain else 2):
                self._block(body)
            self.code.jump(end)
        self.code.start(end)

    def _loop(
        self,
        node: ast.While | ast.For,
        test: Callable[[str, str], None],
        begin_pass: Callable[[], None] = lambda: None,
    ) -> None:
        top, body, end = (self.code.new_name() for _ in range(3))
        self.code.start(top)
        test(body, end)
        if self.code.start(body):
            begin_pass()
            if self.is_in_model:
                self.call_method(self.context, "count_work", ONE)
                self.routine.has_long_loop |= not self._walks_a_container(node)
            self._loops.append(Loop(top, end))
            self._block(node.body)
            self._loops.pop()
            self.code.jump(top)
        self.code.start(end)

    def _is_call_of(self, function: object, node: ast.expr) -> bool:
        return isinstance(node, ast.Call) and self.global_value(node.func) is function

    def _walks_a_container(self, node: ast.While | ast.For) -> bool:
        match node:
            case ast.For(iter=ast.Call(args=[bound])):
                return self._is_call_of(len, bound)
        return False

    def _for(self, node: ast.For) -> None:
        code, items = self.code, None
        start, stop, step = ZERO, ZERO, ONE
        if isinstance(node.iter, ast.Call) and self._is_call_of(range, node.iter):
            bounds = [code.convert(self.value(part), int) for part in node.iter.args]
            start, stop, step = (*bounds, ONE)[:3] if bounds[1:] else (ZERO, bounds[0], ONE)
            self.fail_if(self.compare(ast.Eq, step, ZERO), "a range cannot have a step of 0")
        else:
            items = self.value(node.iter)
        counter = code.variable(int)
        code.assign(counter, start)

        def test(body: str, end: str) -> None:
            index = code.fetch(counter)
            goes_on = self.compare(ast.Lt, index, self.length(items) if items else stop)
            if step != ONE:
                rises = self.compare(ast.Gt, step, ZERO)
                goes_on = self.select(rises, goes_on, self.compare(ast.Gt, index, stop))
            code.branch(goes_on, body, end)

        def begin_pass() -> None:
            index = code.fetch(counter)
            code.assign(counter, self.arithmetic(ast.Add, index, step))
            self._assign(node.target, self.get_item(items, index) if items else index)

        self._loop(node, test, begin_pass)
