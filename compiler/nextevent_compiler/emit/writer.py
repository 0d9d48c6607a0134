"""Collects the lines of one function, each tied to its place in the spec."""

from collections.abc import Iterator
from contextlib import contextmanager

from nextevent_compiler.diagnostics import Position
from nextevent_compiler.emit.code import INDENT, WIDTH, Code, statement
from nextevent_compiler.ir.nodes import NOWHERE

MARK = "\0"  # separates a line from its place; no escaped text can hold it


def _mark(at: Position | None) -> str:
    return f"{MARK}{at.line}:{at.column}" if at and at != NOWHERE else ""


class Writer:
    def __init__(self, depth: int = 1) -> None:
        self.lines: list[str] = []
        self.depth = depth

    def write(
        self, at: Position | None, code: Code | str, before: str = "", after: str = ""
    ) -> None:
        lines = statement(self.depth, before, code if isinstance(code, Code) else Code(code), after)
        self.lines += [line + _mark(at) for line in lines]

    def assign(self, at: Position | None, target: str, value: Code | str) -> None:
        self.write(at, value, f"{target} = ")

    def unpack(self, at: Position, names: list[str], value: Code) -> None:
        targets = ", ".join(names)
        first_line = statement(self.depth, f"{targets} = ", value)[0]
        if len(names) > 1 and len(first_line) > WIDTH:
            indent, targets = INDENT * self.depth, ")"
            lines = [f"{indent}(", *(f"{indent}{INDENT}{name}," for name in names)]
            self.lines += [line + _mark(at) for line in lines]
        self.assign(at, targets, value)

    @contextmanager
    def block(
        self, at: Position | None, keyword: str, header: Code | None = None
    ) -> Iterator[None]:
        if header is None:
            self.lines.append(f"{INDENT * self.depth}{keyword}:")
        else:
            self.write(at, header, f"{keyword} ", ":")
        self.depth += 1
        before = len(self.lines)
        yield
        if len(self.lines) == before:
            self.lines.append(f"{INDENT * self.depth}pass")
        self.depth -= 1


def split_marks(text: str) -> tuple[str, dict[int, Position]]:
    """The module's text, and the place in the spec of each line that has one."""
    lines, places = [], {}
    for number, marked in enumerate(text.split("\n"), 1):
        line, _, mark = marked.partition(MARK)
        lines.append(line)
        if mark:
            places[number] = Position(*map(int, mark.split(":")))
    return "\n".join(lines), places
