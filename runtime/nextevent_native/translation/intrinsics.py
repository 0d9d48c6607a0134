"""The functions that become instructions: Python's own, and the primitives of the library."""

import ast
import bisect
import heapq
import math
from collections.abc import Callable
from functools import reduce
from typing import Any

from nextevent_native.layout import WORD_BYTES, words_in
from nextevent_native.library import primitives
from nextevent_native.library.tournament import Words
from nextevent_native.translation.operations import ZERO, Operations
from nextevent_native.translation.values import (
    NONE,
    Value,
    assembled,
    common_kind,
    number,
    tuple_of,
)
from nextevent_runtime import errors, subset
from nextevent_runtime.kernel import functions
from nextevent_runtime.kernel.timing import Event

Intrinsic = Callable[..., Value]  # of the Operations, and then the arguments
# Without nobuiltin LLVM rewrites a call, as pow(8, x) into exp2(3 * x), and the last bit changes.
C_MATHEMATICS = "nobuiltin nounwind willreturn memory(none)"
ROUNDED_BY_THE_C_LIBRARY = (
    *(math.log, math.log2, math.log1p, math.exp, math.expm1, math.pow),
    *(math.sin, math.cos, math.erfc, math.fmod),
)
ROUNDED_EXACTLY = {
    math.sqrt: "llvm.sqrt.f64",
    math.copysign: "llvm.copysign.f64",
    primitives.real_floor: "llvm.floor.f64",
}
METHODS_OF_A_LIST = (
    *(heapq.heappush, heapq.heappop, heapq.heapreplace, heapq.heapify),
    *(bisect.bisect_left, bisect.bisect_right),
)


def _of_floats(name: str, attributes: str = "") -> Intrinsic:
    def emit(at: Operations, *arguments: Value) -> Value:
        floats = [at.code.convert(value, float) for value in arguments]
        result = at.code.call_external(name, "double", *floats, attributes=attributes)
        return Value(float, result)

    return emit


def _rounding(name: str) -> Intrinsic:
    def emit(at: Operations, x: Value) -> Value:
        return at.code.convert(_of_floats(name)(at, x) if x.kind is float else x, int)

    return emit


def _conversion(kind: type) -> Intrinsic:
    return lambda at, value: at.code.convert(value, kind)


def _method(name: str) -> Intrinsic:
    return lambda at, owner, *arguments: at.call_method(owner, name, *arguments)


def _instruction(name: str) -> Intrinsic:
    return lambda at, a, b: at.code.compute(int, f"{name} {a}, {b.operand}")


def _absolute(at: Operations, x: Value) -> Value:
    if x.kind is float:
        return _of_floats("llvm.fabs.f64")(at, x)
    x = at.code.convert(x, int)
    return at.select(at.compare(ast.Lt, x, ZERO), at.minus(x), x)


def _extreme(better: type[ast.cmpop], gives_index: bool = False) -> Intrinsic:
    """The first wins among equals, and where one is NaN."""

    def emit(at: Operations, *values: Value) -> Value:
        kind = reduce(common_kind, (value.kind for value in values))
        best, *others = (at.code.convert(value, kind) for value in values)
        best_index = ZERO
        for index, other in enumerate(others, 1):
            wins = at.compare(better, other, best)
            best = at.select(wins, other, best)
            if gives_index:
                best_index = at.select(wins, number(index), best_index)
        return best_index if gives_index else best

    return emit


def checked(at: Operations, sign: type[ast.AST], left: Value, right: Value) -> Value:
    """`int64(left + right)`, whose sum may not fit in a word."""
    name = {ast.Add: "sadd", ast.Sub: "ssub", ast.Mult: "smul"}[sign]  # type: ignore[index]
    sides = (at.code.convert(side, int) for side in (left, right))
    pair = at.code.call_external(f"llvm.{name}.with.overflow.i64", "{i64, i1}", *sides)
    value = at.code.compute(int, f"extractvalue {{i64, i1}} {pair}, 0", 0)
    wrapped = at.code.compute(bool, f"extractvalue {{i64, i1}} {pair}, 1", 0)
    too_low = at.compare(ast.Lt, value, number(-functions.LARGEST_INTEGER))
    overflows = at.code.compute(bool, f"or {wrapped}, {too_low.operand}")
    at.fail_if(overflows, functions.OVERFLOW)
    return value


def _precedes(at: Operations, first: Value, second: Value) -> Value:
    code = at.code
    if first.parts[0].kind is float:
        (key, tie), (other_key, other_tie) = first.parts[:2], second.parts[:2]
        at_most = at.compare(ast.LtE, key, other_key)
        wins_tie = at.compare(ast.Lt, tie, other_tie)
        tied = code.compute(bool, f"and {at_most}, {wins_tie.operand}")
        less = at.compare(ast.Lt, key, other_key)
        return code.compute(bool, f"or {less}, {tied.operand}")

    def as_one_number(entry: Value) -> str:  # neither of its items is negative
        high, low = (code.compute(int, f"zext {p} to i128", 0) for p in entry.parts[:2])
        shifted = code.compute(int, f"shl i128 {high.operand}, 64", 0)
        return code.compute(int, f"or i128 {shifted.operand}, {low.operand}", 0).operand

    left, right = as_one_number(first), as_one_number(second)
    return code.compute(bool, f"icmp ult i128 {left}, {right}", 2)


def _packed(at: Operations, arguments: Value) -> Value:
    words = [at.code.to_word(scalar) for scalar in arguments.scalars()]
    unused = words_in(at.program.layouts.aliases[Words]) - len(words)
    return tuple_of([*words, *(ZERO for _ in range(unused))])


def _dispatch(at: Operations, sim: Value, kind: Value, words: Value) -> Value:
    code, events = at.code, at.program.definition.events

    def run(event: Event) -> Value:
        unread = iter(words.parts)
        kinds = at.program.event_routine(event).parameters[1:]
        arguments = assembled(kinds, lambda scalar: code.from_word(next(unread), scalar))
        return at.call(event.routine, sim, *arguments.parts)

    if kind.constant is not None:
        return run(events[kind.constant])
    labels = {event: code.new_name() for event in events}
    unknown, end = code.new_name(), code.new_name()
    cases = " ".join(f"i64 {event.index}, label {to}" for event, to in labels.items())
    code.end_block(f"switch {kind}, label {unknown} [{cases}]", unknown, *labels.values())
    code.start(unknown)
    code.end_block("unreachable")
    for event, label in labels.items():
        code.start(label)
        with at.one_of(len(events)):
            run(event)
        code.jump(end)
    code.start(end)
    return NONE


def _read_word(at: Operations, address: Value) -> Value:
    return at.code.read(at.code.pointer(address), int, "raw")


def _write_word(at: Operations, address: Value, word: Value) -> Value:
    at.code.write(at.code.pointer(address), word, "raw")
    return NONE


def _malloc(at: Operations, size: Value) -> Value:
    address = at.code.call_external("malloc", "ptr", size)
    return at.code.compute(int, f"ptrtoint ptr {address} to i64")


def _free(at: Operations, address: Value) -> Value:
    at.code.call_external("free", "void", f"ptr {at.code.pointer(address)}")
    return NONE


def _memmove(at: Operations, target: Value, source: Value, size: Value) -> Value:
    pointers = [f"ptr {at.code.pointer(address)}" for address in (target, source)]
    at.code.call_external("memmove", "ptr", *pointers, size)
    return NONE


def _escape(at: Operations, landing: Value) -> Value:
    at.code.call_external("longjmp", "void", f"ptr {at.code.pointer(landing)}", "i32 1")
    at.code.end_block("unreachable")
    return NONE


def _signal_handler_raised(at: Operations) -> Value:
    held = at.code.call_external("PyGILState_Ensure", "i32")
    status = at.code.call_external("PyErr_CheckSignals", "i32")
    at.code.call_external("PyGILState_Release", "void", f"i32 {held}")
    return at.code.compute(bool, f"icmp slt i32 {status}, 0")


INTRINSICS: dict[Any, Intrinsic] = {
    **{
        function: _of_floats(function.__name__, C_MATHEMATICS)
        for function in ROUNDED_BY_THE_C_LIBRARY
    },
    **{function: _of_floats(name) for function, name in ROUNDED_EXACTLY.items()},
    **{function: _method(function.__name__) for function in METHODS_OF_A_LIST},
    **{kind: _conversion(kind) for kind in (bool, int, float)},
    math.floor: _rounding("llvm.floor.f64"),
    round: _rounding("llvm.rint.f64"),
    abs: _absolute,
    len: Operations.length,
    min: _extreme(ast.Lt),
    max: _extreme(ast.Gt),
    functions.argmin: _extreme(ast.Lt, gives_index=True),
    functions.argmax: _extreme(ast.Gt, gives_index=True),
    errors.fail: Operations.fail,
    subset.new_item: lambda at, owner: at.construct(owner.struct.element),
    primitives.load: Operations.load,
    primitives.store: Operations.store,
    primitives.either: Operations.select,
    primitives.item_bytes: lambda _, buffer: number(WORD_BYTES * words_in(buffer.struct.element)),
    primitives.read_word: _read_word,
    primitives.write_word: _write_word,
    primitives.packed: _packed,
    primitives.dispatch: _dispatch,
    primitives.precedes: _precedes,
    primitives.bits_of: lambda at, time: at.code.to_word(time),
    primitives.float_of: lambda at, bits: at.code.from_word(bits, float),
    primitives.quotient: _instruction("sdiv"),
    primitives.wrapping_add: _instruction("add"),
    primitives.wrapping_multiply: _instruction("mul"),
    primitives.shift_right: _instruction("lshr"),
    primitives.malloc: _malloc,
    primitives.free: _free,
    primitives.memmove: _memmove,
    primitives.context: lambda at: at.context,
    primitives.model_line: lambda _: Value(int, "%line"),
    primitives.escape: _escape,
    primitives.signal_handler_raised: _signal_handler_raised,
}
