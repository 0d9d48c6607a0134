"""What a function can do with values: calls, fields, items, arithmetic and comparisons."""

import ast
import operator
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from math import inf
from types import FunctionType, NoneType
from typing import Any, NamedTuple

from nextevent_native.layout import WORD_BYTES, Field, Kind, Struct, name_of, words_in
from nextevent_native.library import arithmetic
from nextevent_native.library.containers import Container, Vector
from nextevent_native.library.context import Context
from nextevent_native.translation.assembly import Assembly
from nextevent_native.translation.routines import Program, Routine
from nextevent_native.translation.values import (
    NONE,
    Unsupported,
    Value,
    assembled,
    common_kind,
    number,
    tuple_of,
)
from nextevent_runtime.kernel.functions import DIVISION_BY_ZERO


class Operator(NamedTuple):
    """How to work it out on constants, on ints and on floats: by an instruction or a function."""

    python: Callable[[Any, Any], Any]
    whole: Any = None
    real: Any = None


OPERATORS: dict[type[ast.AST], Operator] = {
    ast.Add: Operator(operator.add, "add", "fadd"),
    ast.Sub: Operator(operator.sub, "sub", "fsub"),
    ast.Mult: Operator(operator.mul, "mul", "fmul"),
    ast.Div: Operator(operator.truediv, arithmetic.int_divide, "fdiv"),
    ast.FloorDiv: Operator(
        operator.floordiv, arithmetic.int_floor_divide, arithmetic.float_floor_divide
    ),
    ast.Mod: Operator(operator.mod, arithmetic.int_modulo, arithmetic.float_modulo),
    ast.Pow: Operator(operator.pow),
    ast.BitAnd: Operator(operator.and_, "and"),
    ast.BitOr: Operator(operator.or_, "or"),
    ast.BitXor: Operator(operator.xor, "xor"),
    ast.LShift: Operator(operator.lshift, "shl"),
    ast.RShift: Operator(operator.rshift, "ashr"),
    ast.Lt: Operator(operator.lt, "icmp slt", "fcmp olt"),
    ast.LtE: Operator(operator.le, "icmp sle", "fcmp ole"),
    ast.Gt: Operator(operator.gt, "icmp sgt", "fcmp ogt"),
    ast.GtE: Operator(operator.ge, "icmp sge", "fcmp oge"),
    ast.Eq: Operator(operator.eq, "icmp eq", "fcmp oeq"),
    ast.NotEq: Operator(operator.ne, "icmp ne", "fcmp une"),
}
ZERO = number(0)


class Operations:
    def __init__(self, program: Program, routine: Routine) -> None:
        self.program, self.routine = program, routine
        self.code = Assembly(program.declarations)
        self.context = Value(program.layouts.struct(Context), "%context")
        self.is_in_model = program.sources.is_in_model(routine.function)
        self.line = 0  # of the source that is being translated
        self._chance = 1.0  # that a run of the routine gets here

    # Calls

    @contextmanager
    def one_of(self, alternatives: int) -> Iterator[None]:
        """Each is taken to be as likely."""
        self._chance /= alternatives
        yield
        self._chance *= alternatives

    def call(self, function: Any, *arguments: Value) -> Value:
        missing = function.__code__.co_argcount - len(arguments)
        defaults = (function.__defaults__ or ())[-missing:] if missing > 0 else ()
        arguments += tuple(map(self.program.constant, defaults))
        callee = self.program.routine(function, [value.kind for value in arguments])
        self.routine.calls[callee] += 1
        expected = self.routine.expected_calls
        expected[callee] = expected.get(callee, 0.0) + self._chance
        passed = "".join(
            f", {scalar}"
            for value, kind in zip(arguments, callee.parameters, strict=True)
            for scalar in self.code.convert(value, kind).scalars()
        )
        line = self.line if self.is_in_model else "%line"
        returns = callee.llvm_returns
        call = f"call {returns} @{callee.symbol}(ptr %context, i64 {line}{passed})"
        if callee.returns is NoneType:
            self.code.put(call)
            return NONE
        result = self.code.compute(callee.returns, call)
        if not isinstance(callee.returns, tuple):
            return result
        extract = f"extractvalue {returns} {result.operand}"
        indices = iter(range(words_in(callee.returns)))
        return assembled(
            callee.returns, lambda kind: self.code.compute(kind, f"{extract}, {next(indices)}", 0)
        )

    def call_method(self, owner: Value, name: str, *arguments: Value) -> Value:
        """The declared class chooses the method: there is no dispatch at run time."""
        method = owner.struct.method(name)
        if not isinstance(method, FunctionType):
            raise Unsupported(f"{name_of(owner.kind)} has no method {name}")
        return self.call(method, owner, *arguments)

    def construct(self, struct: Struct, *arguments: Value) -> Value:
        """An object lasts until its replication ends. Its fields start as their class's, or 0."""
        size = number(WORD_BYTES * max(1, struct.words))
        address = self.code.pointer(self.call_method(self.context, "allocate", size))
        self.code.call_external("memset", "ptr", f"ptr {address}", "i32 0", size)
        created = Value(struct, address)
        for name in struct.fields:
            if isinstance(default := getattr(struct.cls, name, None), int | float | str):
                self.set_field(created, name, self.program.constant(default))
        if arguments or struct.method("__init__"):
            self.call_method(created, "__init__", *arguments)
        return created

    def fail(self, *details: Value) -> Value:
        self.call(Context.fail, self.context, *details)
        self.code.end_block("unreachable")
        return NONE

    def fail_if(self, test: Value, message: str) -> None:
        if test.constant is False:
            return
        failing, sound = self.code.new_name(), self.code.new_name()
        # Even a certain failure is a branch, so that the rest of its expression is reachable.
        self.code.branch(test._replace(constant=None), failing, sound)
        self.code.start(failing)
        self.fail(self.program.constant(message))
        self.code.start(sound)

    # Fields and items

    def _field(self, owner: Value, name: str) -> tuple[Field, str]:
        field = owner.struct.fields.get(name)
        if field is None:
            raise Unsupported(f"{name_of(owner.kind)} declares no field {name}")
        return field, self.code.offset(owner.operand, field.offset)

    def get_field(self, owner: Value, name: str) -> Value:
        field, address = self._field(owner, name)
        if field.identity in self.program.constants:
            return self.program.constant(self.program.constants[field.identity])
        if field.is_inline:
            return Value(field.kind, address)
        return self.code.read(address, field.kind, field.identity)

    def set_field(self, owner: Value, name: str, value: Value) -> None:
        field, address = self._field(owner, name)
        if field.is_inline or field.is_fixed:
            raise Unsupported(f"only a constructor in CPython can set {name}")
        self.code.write(address, self.code.convert(value, field.kind), field.identity)

    def item_address(self, buffer: Value, index: Value) -> str:
        data = self.code.pointer(self.get_field(buffer, "data"))
        width = number(words_in(buffer.struct.element))
        return self.code.offset(data, self.arithmetic(ast.Mult, index, width).operand)

    def load(self, buffer: Value, index: Value) -> Value:
        element = buffer.struct.element
        return self.code.read(self.item_address(buffer, index), element, element)

    def store(self, buffer: Value, index: Value, item: Value) -> Value:
        element = buffer.struct.element
        address = self.item_address(buffer, index)
        self.code.write(address, self.code.convert(item, element), element)
        return NONE

    def get_item(self, owner: Value, index: Value) -> Value:
        if isinstance(owner.kind, tuple):
            if index.constant is None:
                raise Unsupported("the index of a tuple must be a constant")
            return owner.parts[int(index.constant)]
        if owner.struct.is_a(Vector):
            return self.load(owner, index)
        return self.call_method(owner, "__getitem__", index)

    def set_item(self, owner: Value, index: Value, item: Value) -> None:
        if owner.struct.is_a(Vector):
            self.store(owner, index, item)
        else:
            self.call_method(owner, "__setitem__", index, item)

    def length(self, owner: Value) -> Value:
        if isinstance(owner.kind, tuple):
            return number(len(owner.parts))
        if owner.struct.is_a(Container):
            return self.get_field(owner, "size")
        return self.call_method(owner, "__len__")

    # Numbers

    def arithmetic(self, sign: type[ast.AST], left: Value, right: Value) -> Value:
        if (folded := _folded(sign, left, right)) is not None:
            return folded
        kind = _numeric_kind(left, right)
        if sign in (ast.Div, ast.FloorDiv, ast.Mod):
            self.fail_if(self.compare(ast.Eq, right, ZERO), DIVISION_BY_ZERO)
        return self._apply(sign, kind, kind, left, right)

    def compare(self, sign: type[ast.AST], left: Value, right: Value) -> Value:
        if sign in (ast.Is, ast.IsNot):
            left = self.code.convert(left, common_kind(left.kind, right.kind))
            test = "eq" if sign is ast.Is else "ne"
            return self.code.compute(bool, f"icmp {test} {left}, {right.operand}")
        if sign in (ast.In, ast.NotIn):
            found = self.call_method(right, "__contains__", left)
            return found if sign is ast.In else self.negation(found)
        if (folded := _folded(sign, left, right)) is not None:
            return folded
        if {left.kind, right.kind} == {int, float} and not (_is_small(left) or _is_small(right)):
            if left.kind is int:
                left, right = self.call(arithmetic.excess, left, right), ZERO
            else:
                left, right = ZERO, self.call(arithmetic.excess, right, left)
        # LLVM makes a test of the float's bits from these, which is several times slower.
        if sign is ast.Lt and right.constant == inf:
            sign, right = ast.LtE, number(sys.float_info.max)
        elif sign is ast.Lt and left.constant == -inf:
            sign, left = ast.LtE, number(-sys.float_info.max)
        return self._apply(sign, _numeric_kind(left, right), bool, left, right)

    def negation(self, test: Value) -> Value:
        test = self.code.convert(test, bool)
        if test.constant is not None:
            return number(not test.constant)
        return self.code.compute(bool, f"xor {test}, true", 0)

    def minus(self, value: Value) -> Value:
        if value.constant is not None:
            return number(-value.constant)
        if value.kind is float:
            return self.code.compute(float, f"fneg {value}")
        return self.arithmetic(ast.Sub, ZERO, value)

    def select(self, test: Value, yes: Value, no: Value) -> Value:
        if isinstance(yes.kind, tuple):
            pairs = zip(yes.parts, no.parts, strict=True)
            return tuple_of([self.select(test, *pair) for pair in pairs])
        # Without the mark, LLVM turns a select in a loop back into a branch.
        choice = f"select {test}, {yes}, {no}, !unpredictable !{{}}"
        return self.code.compute(yes.kind, choice)

    def _apply(
        self, sign: type[ast.AST], kind: Kind, returns: Kind, left: Value, right: Value
    ) -> Value:
        left, right = self.code.convert(left, kind), self.code.convert(right, kind)
        known = OPERATORS.get(sign)
        how = known and (known.real if kind is float else known.whole)
        if not how:
            raise Unsupported(f"{sign.__name__} does not take {name_of(kind)}")
        if isinstance(how, str):
            return self.code.compute(returns, f"{how} {left}, {right.operand}")
        return self.call(how, left, right)


def _numeric_kind(left: Value, right: Value) -> Kind:
    return common_kind(common_kind(left.kind, int), right.kind)


def _is_small(value: Value) -> bool:
    """Whether comparing it as a float is exact, however large the other side is."""
    return value.constant is not None and abs(value.constant) < arithmetic.EXACT


def _folded(sign: type[ast.AST], left: Value, right: Value) -> Value | None:
    if left.constant is not None and right.constant is not None and sign in OPERATORS:
        with suppress(ArithmeticError, Unsupported):  # left to fail when it runs
            return number(OPERATORS[sign].python(left.constant, right.constant))
    return None
