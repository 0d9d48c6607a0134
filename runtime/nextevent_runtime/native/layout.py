"""How objects lie in memory. Every scalar and pointer takes one 8-byte word.

A class's fields are its class-level annotations. A container lies inside its owner, and any other
object is pointed to. What a model's own state adds is typed by its values, and lies inside it.
"""

import inspect
from collections import deque
from collections.abc import Sized
from functools import cached_property
from typing import Any, NamedTuple, NoReturn, Self, TypeVar, get_args, get_origin

from nextevent_runtime.native.containers import Container, Ring, Table, Vector
from nextevent_runtime.native.streams import NativeStream
from nextevent_runtime.native.timing import NativeEventList
from nextevent_runtime.simulation import Simulation
from nextevent_runtime.streams import UniformStream
from nextevent_runtime.timing import Event, EventList

COUNTERPARTS: dict[Any, type] = {
    list: Vector,
    tuple: Vector,
    deque: Ring,
    dict: Table,
    Sized: Container,
    UniformStream: NativeStream,
    EventList: NativeEventList,
}
SCALARS = (bool, int, float, str)
Kind = Any  # one of SCALARS, None, a tuple of kinds, or a Struct


def words_in(kind: Kind) -> int:
    return sum(map(words_in, kind)) if isinstance(kind, tuple) else 1


class Field(NamedTuple):
    offset: int  # in words
    kind: Kind
    inline: bool


class Struct:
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
        fields: dict[str, Field] = {}
        self.words = 0

        def place(name: str, kind: Kind, inline: bool) -> None:
            fields[name] = Field(self.words, kind, inline)
            self.words += kind.size if inline else 1

        for cls in reversed(self.classes):
            for name, annotation in inspect.get_annotations(cls).items():
                inline = getattr(annotation, "__origin__", None) in (list, tuple, dict)
                place(name, self.layouts.kind(annotation, self), inline)
        for name, kind in self.added.items():
            place(name, kind, isinstance(kind, Struct))
        return fields

    @property
    def size(self) -> int:
        return self.words if self.fields else 0

    def is_a(self, cls: type) -> bool:
        return cls in self.classes

    def method(self, name: str) -> Any:
        found = next(
            (vars(cls)[name] for cls in self.classes if name in vars(cls)), None
        )
        if inspect.ismethoddescriptor(found):  # such as `enqueue = deque.append`
            return getattr(COUNTERPARTS.get(found.__objclass__), found.__name__, None)
        return found


class Layouts:
    """The structures of one model."""

    def __init__(self, state: Simulation) -> None:
        self.structs: dict[tuple[type, Kind], Struct] = {}
        self.state = self.struct(type(state))
        for name, value in vars(state).items():
            self.state.added[name] = self.kind(
                getattr(value, "__orig_class__", type(value))
            )

    def struct(self, cls: type, element: Kind = None) -> Struct:
        if (cls, element) not in self.structs:
            self.structs[cls, element] = Struct(self, cls, element)
        return self.structs[cls, element]

    def kind(self, annotation: Any, owner: Struct | None = None) -> Kind:
        origin, arguments = get_origin(annotation), get_args(annotation)
        if annotation in SCALARS:
            return annotation
        if annotation is None or annotation is NoReturn:
            return None
        if annotation is Event:
            return int
        if annotation is Self:
            return owner
        if isinstance(annotation, TypeVar) and owner is not None:
            return owner.element
        if origin is tuple and ... not in arguments:
            return tuple(self.kind(argument, owner) for argument in arguments)
        if origin is not None:
            return self.struct(
                origin, self.kind(arguments[1 if origin is dict else 0], owner)
            )
        return self.struct(annotation)
