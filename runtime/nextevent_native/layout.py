"""The types of machine code, and how objects lie in memory. A scalar or a pointer is one word.

A class's fields are its class-level annotations. A list or a dict lies inside its owner, and any
other object is pointed to. What a model's own state adds is typed by its values, and lies
inside it.
"""

import sys
from collections import deque
from collections.abc import Mapping, Sized
from functools import cached_property
from types import FunctionType, NoneType, UnionType
from typing import (
    Annotated,
    Any,
    ForwardRef,
    NamedTuple,
    NoReturn,
    Self,
    TypeAlias,
    TypeVar,
    Union,
    get_args,
    get_origin,
)

from nextevent_native.library.containers import Container, Ring, Table, Vector
from nextevent_native.library.streams import NativeStream
from nextevent_native.library.timing import NativeEventList
from nextevent_runtime.kernel.simulation import Simulation
from nextevent_runtime.kernel.timing import Event, EventList
from nextevent_runtime.random.streams import UniformStream

WORD_BYTES = 8
COUNTERPARTS: dict[type, type] = {
    list: Vector,
    tuple: Vector,
    deque: Ring,
    dict: Table,
    Sized: Container,
    UniformStream: NativeStream,
    EventList: NativeEventList,
}
# bool, int, float, str (the number of a text) or NoneType; a tuple of kinds; or a reference.
Kind: TypeAlias = "type | tuple[Kind, ...] | Struct"
FieldName: TypeAlias = tuple[type, str]  # with the class that declares it


def scalars_in(kind: Kind) -> list[Kind]:
    if isinstance(kind, tuple):
        return [scalar for part in kind for scalar in scalars_in(part)]
    return [kind]


def words_in(kind: Kind) -> int:
    return len(scalars_in(kind))


def name_of(kind: Kind) -> str:
    if isinstance(kind, tuple):
        return f"({', '.join(map(name_of, kind))})"
    return (kind.cls if isinstance(kind, Struct) else kind).__name__


class Field(NamedTuple):
    offset: int  # in words
    kind: Kind
    identity: FieldName
    is_inline: bool
    is_fixed: bool


class Struct:
    """A class, with the argument of its one type variable if it has any."""

    def __init__(self, layouts: "Layouts", cls: type, element: Kind) -> None:
        self.layouts, self.cls, self.element = layouts, cls, element
        self.added: dict[str, Kind] = {}
        self.classes: list[type] = []
        for base in cls.__mro__:
            for part in COUNTERPARTS[base].__mro__ if base in COUNTERPARTS else [base]:
                if part in self.classes:
                    self.classes.remove(part)
                self.classes.append(part)

    @cached_property
    def fields(self) -> dict[str, Field]:
        """Those of a base come first, so that an object can pass for one of its base."""
        fields: dict[str, Field] = {}
        offset = 0
        for cls in reversed(self.classes):
            for name, annotation in _own_annotations(cls).items():
                kind = self.layouts.kind(annotation, cls.__module__, self)
                is_inline = isinstance(kind, Struct) and kind.cls in (list, tuple, dict)
                is_fixed = get_origin(annotation) is Annotated
                fields[name] = Field(offset, kind, (cls, name), is_inline, is_fixed)
                offset += _words_taken(fields[name])
        for name, kind in self.added.items():
            is_inline = isinstance(kind, Struct)
            fields[name] = Field(offset, kind, (self.cls, name), is_inline, False)
            offset += _words_taken(fields[name])
        return fields

    @cached_property
    def words(self) -> int:
        ends = (field.offset + _words_taken(field) for field in self.fields.values())
        return max(ends, default=0)

    def is_a(self, cls: type) -> bool:
        return cls in self.classes

    def method(self, name: str) -> FunctionType | None:
        found = next((vars(c)[name] for c in self.classes if name in vars(c)), None)
        if builtin := getattr(found, "__objclass__", None):  # `enqueue = deque.append`
            found = getattr(COUNTERPARTS.get(builtin), found.__name__, None)  # type: ignore[union-attr]
        return found if isinstance(found, FunctionType) else None


def _own_annotations(cls: type) -> Mapping[str, Any]:
    return getattr(cls, "__annotations__", {})


def _words_taken(field: Field) -> int:
    if field.is_inline and isinstance(field.kind, Struct):
        return field.kind.words
    return words_in(field.kind)


class Layouts:
    """The structures of one model."""

    def __init__(self, state: Simulation, module: Mapping[str, Any]) -> None:
        """`module` holds the globals of the model's module."""
        self._module = module
        self._structs: dict[tuple[type, Kind], Struct] = {}
        self.aliases: dict[TypeVar, Kind] = {}  # types that depend on the model
        self.state = self.struct(type(state))
        for name, value in vars(state).items():
            # The state's own annotations type what a value cannot, such as None.
            if not any(name in _own_annotations(cls) for cls in self.state.classes):
                declared = getattr(value, "__orig_class__", type(value))
                self.state.added[name] = self.kind(declared, module["__name__"])

    def struct(self, cls: type, element: Kind = NoneType) -> Struct:
        if (cls, element) not in self._structs:
            self._structs[cls, element] = Struct(self, cls, element)
        return self._structs[cls, element]

    def kind(self, annotation: Any, module: str, owner: Struct | None = None) -> Kind:
        """The kind of an annotation in the named module, in or on the class `owner`."""
        if annotation in (bool, int, float, str):
            return annotation  # type: ignore[no-any-return]
        if annotation in (None, NoneType, NoReturn):
            return NoneType
        if annotation is Event:
            return int
        if isinstance(annotation, str | ForwardRef):
            return self.kind(self._evaluated(annotation, module), module, owner)
        if isinstance(annotation, TypeVar) and annotation in self.aliases:
            return self.aliases[annotation]
        if owner and (annotation is Self or isinstance(annotation, TypeVar)):
            return owner if annotation is Self else owner.element
        origin, arguments = get_origin(annotation), get_args(annotation)
        if origin is None:
            return self.struct(annotation)
        if origin is tuple and ... not in arguments:
            return tuple(self.kind(part, module, owner) for part in arguments)
        if origin in (Union, UnionType):  # any reference may be None
            (referent,) = (part for part in arguments if part is not NoneType)
            return self.kind(referent, module, owner)
        element = self.kind(arguments[1 if origin is dict else 0], module, owner)
        return element if origin is Annotated else self.struct(origin, element)

    def _evaluated(self, reference: str | ForwardRef, module: str) -> Any:
        text = reference if isinstance(reference, str) else reference.__forward_arg__
        is_model = module == self._module["__name__"]
        return eval(text, dict(self._module if is_model else vars(sys.modules[module])))
