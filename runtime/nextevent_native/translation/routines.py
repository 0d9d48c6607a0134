"""The functions of a program. A Python function is compiled once for each list of types."""

from collections import Counter, deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from types import FunctionType, NoneType
from typing import Any, TypeVar

from nextevent_native.layout import FieldName, Kind, Layouts, Struct, scalars_in
from nextevent_native.translation.assembly import Declarations
from nextevent_native.translation.sources import Sources
from nextevent_native.translation.values import (
    NONE,
    Unsupported,
    Value,
    common_kind,
    llvm_type,
    number,
    tuple_of,
)
from nextevent_runtime.kernel.timing import Event
from nextevent_runtime.program.definition import Definition


@dataclass(eq=False)
class Routine:
    """Before its own parameters, each takes the Context and the line of the model's module."""

    symbol: str
    function: FunctionType
    parameters: tuple[Kind, ...]
    returns: Kind
    body: str = ""
    size: int = 0
    calls: Counter["Routine"] = field(default_factory=Counter)  # the places that call each
    expected_calls: dict["Routine", float] = field(default_factory=dict)  # in one run
    has_long_loop: bool = False

    @property
    def llvm_returns(self) -> str:
        if self.returns is NoneType:
            return "void"
        if isinstance(self.returns, tuple):
            return f"{{{', '.join(map(llvm_type, scalars_in(self.returns)))}}}"
        return llvm_type(self.returns)

    @property
    def header(self) -> str:
        kinds = enumerate(scalars_in(self.parameters))
        own = "".join(f", {llvm_type(kind)} %p{index}" for index, kind in kinds)
        return f"{self.llvm_returns} @{self.symbol}(ptr %context, i64 %line{own})"

    def is_declared(self, mark: str) -> bool:
        """By a decorator of `nextevent_runtime.subset`."""
        return mark in vars(self.function)


class Program:
    """Annotations type a call without the callee's body, so routines compile in any order."""

    def __init__(
        self,
        definition: Definition,
        layouts: Layouts,
        constants: Mapping[FieldName, Any],
        event_codes: Mapping[Event, int],
    ) -> None:
        self.definition, self.layouts, self.constants = definition, layouts, constants
        self.sources, self.declarations = Sources(definition), Declarations()
        self.texts = {"": 0}
        self.routines: dict[tuple[FunctionType, tuple[Kind, ...]], Routine] = {}
        self.waiting: deque[Routine] = deque()
        self.called_by_model: set[FunctionType] | None = None  # once all are known
        self._event_codes = event_codes
        self._by_call: dict[tuple[FunctionType, tuple[Kind, ...]], Routine] = {}

    def constant(self, value: object) -> Value:
        if isinstance(value, bool | int | float):
            return number(value)
        if isinstance(value, str):
            return Value(str, str(self.texts.setdefault(value, len(self.texts))))
        if isinstance(value, Event):
            return number(self._event_codes[value])
        if isinstance(value, tuple):
            return tuple_of([self.constant(item) for item in value])
        if value is None:
            return NONE
        raise Unsupported(f"{value!r} cannot be a value")

    def routine(self, function: FunctionType, given: Sequence[Kind]) -> Routine:
        """The routine that a call with arguments of these kinds runs."""
        call = function, tuple(given)
        if call not in self._by_call:
            parameters, returns = self._signature(function, given)
            if (function, parameters) not in self.routines:
                symbol = f'"{ascii(function.__qualname__)[1:-1]}.{len(self.routines)}"'
                routine = Routine(symbol, function, parameters, returns)
                self.routines[function, parameters] = routine
                self.waiting.append(routine)
            self._by_call[call] = self.routines[function, parameters]
        return self._by_call[call]

    def event_routine(self, event: Event) -> Routine:
        function: Any = event.routine
        declared = (function.__annotations__[name] for name in event.arguments)
        kinds = [self.layouts.kind(part, function.__module__) for part in declared]
        return self.routine(function, [self.layouts.state, *kinds])

    def _signature(
        self, function: FunctionType, given: Sequence[Kind]
    ) -> tuple[tuple[Kind, ...], Kind]:
        """`self`, `Any` and a type variable such as Number take the kinds that are given."""
        code, annotations = function.__code__, function.__annotations__
        names = code.co_varnames[: code.co_argcount]
        if len(names) != len(given) or "return" not in annotations:
            raise Unsupported(f"{function.__name__} lacks an argument or an annotation")
        is_method = names[:1] == ("self",)
        owner = given[0] if is_method and isinstance(given[0], Struct) else None
        bound: dict[TypeVar, Kind] = {}
        for name, kind in zip(names, given, strict=True):
            variable = annotations.get(name)
            if isinstance(variable, TypeVar) and not (owner and owner.element is not NoneType):
                bound[variable] = common_kind(bound.get(variable, kind), kind)

        def declared(name: str, otherwise: Kind) -> Kind:
            annotation = annotations.get(name, Any)
            if annotation is Any or otherwise is self.layouts.state:
                return otherwise
            if annotation in bound:
                return bound[annotation]
            return self.layouts.kind(annotation, function.__module__, owner)

        return tuple(map(declared, names, given)), declared("return", NoneType)
