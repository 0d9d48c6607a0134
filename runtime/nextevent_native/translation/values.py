"""Values in LLVM's language, with the types that they have in Python."""

import struct
from collections.abc import Callable
from types import NoneType
from typing import Any, NamedTuple

from nextevent_native.layout import Kind, Struct, name_of


class Unsupported(Exception):
    """The code is outside the subset of Python that compiles."""


def llvm_type(kind: Kind) -> str:
    if kind is float:
        return "double"
    if kind is bool:
        return "i1"
    return "i64" if kind is int or kind is str else "ptr"


class Value(NamedTuple):
    kind: Kind
    operand: str = ""
    parts: "tuple[Value, ...]" = ()  # of a tuple, which has no operand
    constant: Any = None  # a bool or a number that is known while compiling

    def __str__(self) -> str:
        return f"{llvm_type(self.kind)} {self.operand}"

    def scalars(self) -> "list[Value]":
        if isinstance(self.kind, tuple):
            return [scalar for part in self.parts for scalar in part.scalars()]
        return [self]

    @property
    def struct(self) -> Struct:
        if not isinstance(self.kind, Struct):
            raise Unsupported(f"{name_of(self.kind)} is not an object")
        return self.kind


NONE = Value(NoneType, "null")


def number(constant: float) -> Value:
    """A bool, an int or a float."""
    if isinstance(constant, float):
        return Value(float, "0x" + struct.pack(">d", constant).hex(), (), constant)
    if not -(2**63) <= constant < 2**63:
        raise Unsupported(f"{constant} does not fit in 64 bits")
    return Value(type(constant), str(constant).lower(), (), constant)


def tuple_of(parts: "list[Value] | tuple[Value, ...]") -> Value:
    return Value(tuple(part.kind for part in parts), parts=tuple(parts))


def assembled(kind: Kind, scalar: Callable[[Kind], Value]) -> Value:
    """A value of this kind, whose scalars are made in order."""
    if isinstance(kind, tuple):
        return tuple_of([assembled(part, scalar) for part in kind])
    return scalar(kind)


def common_kind(first: Kind, second: Kind) -> Kind:
    """The narrowest kind that holds both."""
    if first == second:
        return first
    if isinstance(first, tuple) and isinstance(second, tuple):
        if len(first) == len(second):
            return tuple(map(common_kind, first, second))
    elif {first, second} <= {bool, int, float}:
        return float if float in (first, second) else int
    for wide, narrow in ((first, second), (second, first)):
        if isinstance(wide, Struct) and (
            narrow is NoneType or (isinstance(narrow, Struct) and narrow.is_a(wide.cls))
        ):
            return wide
    raise Unsupported(f"{name_of(first)} and {name_of(second)} have no common type")
