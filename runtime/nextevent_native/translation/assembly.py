"""The instructions of one function, as text. Text is several times quicker than llvmlite.ir."""

from collections.abc import Hashable, Sequence
from functools import reduce

from nextevent_native.layout import Kind, name_of, words_in
from nextevent_native.translation.values import (
    Unsupported,
    Value,
    assembled,
    common_kind,
    llvm_type,
    number,
    tuple_of,
)


class Declarations:
    """What the functions of a program refer to outside themselves."""

    def __init__(self) -> None:
        self.functions: dict[str, str] = {}
        self._regions: dict[Hashable, int] = {}

    def region(self, name: Hashable) -> str:
        """Tells LLVM that memory of different regions never overlaps."""
        return f"!tbaa !{self._regions.setdefault(name, 1 + 2 * len(self._regions))}"

    def __str__(self) -> str:
        lines = [*self.functions.values(), '!0 = !{!"nextevent"}']
        for tag in self._regions.values():
            lines.append(f"!{tag} = !{{!{tag + 1}, !{tag + 1}, i64 0}}")
            lines.append(f'!{tag + 1} = !{{!"region {tag}", !0, i64 0}}')
        return "\n".join(lines)


class Assembly:
    """Instructions that nothing can reach are dropped, and `is_reachable` says when."""

    def __init__(self, declarations: Declarations) -> None:
        self._declarations = declarations
        self._variables: list[str] = []
        self._lines: list[str] = []
        self._targets: set[str] = set()
        self._names = 0
        self.is_reachable = True
        self.size = 0  # the instructions that are likely to outlast optimization

    def __str__(self) -> str:
        return "\n".join([*self._variables, *self._lines])

    def new_name(self) -> str:
        self._names += 1
        return f"%v{self._names}"

    def put(self, instruction: str, size: int = 1) -> None:
        if self.is_reachable:
            self._lines.append(instruction)
            self.size += size

    def compute(self, kind: Kind, instruction: str, size: int = 1) -> Value:
        name = self.new_name()
        self.put(f"{name} = {instruction}", size)
        return Value(kind, name)

    def call_external(
        self, name: str, returns: str, *arguments: object, attributes: str = "nounwind"
    ) -> str:
        """Each argument prints as its type and its operand. Returns the result's operand."""
        types = ", ".join(str(argument).split()[0] for argument in arguments)
        declaration = f"declare {returns} @{name}({types}) {attributes}"
        self._declarations.functions[name] = declaration
        call = f"call {returns} @{name}({', '.join(map(str, arguments))})"
        if returns == "void":
            self.put(call)
            return ""
        return self.compute(int, call).operand

    # Control flow

    def end_block(self, instruction: str, *targets: str, size: int = 0) -> None:
        if self.is_reachable:
            self.put(instruction, size)
            self._targets.update(targets)
            self.is_reachable = False

    def jump(self, label: str) -> None:
        self.end_block(f"br label {label}", label)

    def branch(self, test: Value, yes: str, no: str) -> None:
        if test.constant is None:
            self.end_block(f"br {test}, label {yes}, label {no}", yes, no, size=1)
        else:
            self.jump(yes if test.constant else no)

    def leads_to(self, *labels: str) -> bool:
        return self._targets.issuperset(labels)

    def start(self, label: str) -> bool:
        """Begin a block, into which the current one falls. False if nothing leads to it."""
        self.jump(label)
        self.is_reachable = label in self._targets
        self.put(f"{label[1:]}:", 0)
        return self.is_reachable

    def leave_with(self, value: Value) -> tuple[str, Value]:
        """End one arm of a choice, whose type is not known until `merge` has seen them all."""
        label = self.new_name()
        self.jump(label)
        return label, value

    def merge(self, arms: Sequence[tuple[str, Value]]) -> Value:
        arms = [arm for arm in arms if arm[0] in self._targets]
        if len(arms) == 1:
            self.start(arms[0][0])
            return arms[0][1]
        kind = reduce(common_kind, (value.kind for _, value in arms))
        result, end = self.variable(kind), self.new_name()
        for label, value in arms:
            self.start(label)
            self.assign(result, value)
            self.jump(end)
        self.start(end)
        return self.fetch(result)

    # Local variables, which LLVM moves into registers

    def variable(self, kind: Kind) -> Value:
        def allocate(scalar: Kind) -> Value:
            name = self.new_name()
            self._variables.append(f"{name} = alloca {llvm_type(scalar)}")
            return Value(scalar, name)

        return assembled(kind, allocate)

    def fetch(self, variable: Value) -> Value:
        if isinstance(variable.kind, tuple):
            return tuple_of([self.fetch(part) for part in variable.parts])
        load = f"load {llvm_type(variable.kind)}, ptr {variable.operand}"
        return self.compute(variable.kind, load, 0)

    def assign(self, variable: Value, value: Value) -> None:
        scalars = self.convert(value, variable.kind).scalars()
        for place, scalar in zip(variable.scalars(), scalars, strict=True):
            self.put(f"store {scalar}, ptr {place.operand}", 0)

    # Memory

    def offset(self, address: str, words: int | str) -> str:
        if words == 0:
            return address
        instruction = f"getelementptr inbounds i64, ptr {address}, i64 {words}"
        return self.compute(int, instruction, 0).operand

    def pointer(self, address: Value) -> str:
        return self.compute(int, f"inttoptr {address} to ptr", 0).operand

    def read(self, address: str, kind: Kind, region: Hashable) -> Value:
        tag, words = self._declarations.region(region), iter(range(words_in(kind)))

        def load(scalar: Kind) -> Value:
            stored = int if scalar is bool else scalar
            place = self.offset(address, next(words))
            word = self.compute(stored, f"load {llvm_type(stored)}, ptr {place}, {tag}")
            return self.convert(word, scalar)

        return assembled(kind, load)

    def write(self, address: str, value: Value, region: Hashable) -> None:
        tag = self._declarations.region(region)
        for index, scalar in enumerate(value.scalars()):
            word = self.convert(scalar, int) if scalar.kind is bool else scalar
            self.put(f"store {word}, ptr {self.offset(address, index)}, {tag}")

    # Conversions

    def convert(self, value: Value, kind: Kind) -> Value:
        """As `bool`, `int` and `float` do, item by item in a tuple."""
        given = value.kind
        if given == kind:
            return value
        if kind is bool and not isinstance(given, tuple):
            return self._truth(value)
        if kind in (int, float) and given in (bool, int, float):
            if value.constant is not None:
                return number((int if kind is int else float)(value.constant))
            how = {bool: "zext" if kind is int else "uitofp", int: "sitofp", float: "fptosi"}
            return self.compute(kind, f"{how[given]} {value} to {llvm_type(kind)}")
        if isinstance(kind, tuple) and len(kind) == len(value.parts):
            return tuple_of(list(map(self.convert, value.parts, kind)))
        if common_kind(given, kind) != kind:
            raise Unsupported(f"{name_of(given)} stands where {name_of(kind)} is declared")
        return Value(kind, value.operand)

    def _truth(self, value: Value) -> Value:
        if value.constant is not None:
            return number(bool(value.constant))
        if value.kind is float:
            return self.compute(bool, f"fcmp une {value}, 0.0")
        if value.kind is int:
            return self.compute(bool, f"icmp ne {value}, 0", 0)
        raise Unsupported("compare an object with None, or its length with 0")

    def to_word(self, value: Value) -> Value:
        """The bits of a scalar."""
        if value.kind in (bool, int):
            return self.convert(value, int)
        how = "bitcast" if value.kind in (float, str) else "ptrtoint"
        return self.compute(int, f"{how} {value} to i64", 0)

    def from_word(self, word: Value, kind: Kind) -> Value:
        if kind in (bool, int):
            return self.convert(word, kind)
        how = "bitcast" if kind in (float, str) else "inttoptr"
        return self.compute(kind, f"{how} {word} to {llvm_type(kind)}", 0)
