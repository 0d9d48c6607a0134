"""Errors and warnings about a spec, each with its place, its cause and a fix."""

import re
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from nextevent_runtime.errors import NexteventError
from nextevent_runtime.report import printable

EXCERPT_WIDTH = 160
MOST_SHOWN = 100


class Position(NamedTuple):
    """Both count from 1."""

    line: int
    column: int


START = Position(1, 1)


class Source:
    def __init__(self, file: str, text: str) -> None:
        self.file, self.text = file, text
        self.lines = re.split("\r\n|[\n\r\x85\u2028\u2029]", text)  # YAML's line breaks

    def line(self, number: int) -> str:
        return self.lines[number - 1] if number <= len(self.lines) else ""

    def place(self, at: Position) -> str:
        return f"{self.file}:{at.line}:{at.column}"

    def excerpt(self, at: Position) -> str:
        """The line, with a caret under the column."""
        start = max(0, at.column - 1 - EXCERPT_WIDTH * 3 // 4)
        text = (
            self.line(at.line)[start : start + EXCERPT_WIDTH]
            .replace("\t", " ")
            .rstrip()
        )
        before = printable(text[: at.column - 1 - start]).ljust(at.column - 1 - start)
        return f"    {printable(text)}\n    {' ' * len(before)}^" if text else ""


@dataclass(frozen=True)
class Diagnostic:
    source: Source
    at: Position
    severity: Literal["error", "warning"]
    message: str
    fix: str = ""

    def __str__(self) -> str:
        heading = (
            f"{self.source.place(self.at)}: {self.severity}: {printable(self.message)}"
        )
        fix = f"  {printable(self.fix)}" if self.fix else ""
        return "\n".join(filter(None, [heading, self.source.excerpt(self.at), fix]))

    def to_dict(self) -> dict[str, Any]:
        place = {
            "file": self.source.file,
            "line": self.at.line,
            "column": self.at.column,
        }
        return {
            **place,
            "severity": self.severity,
            "message": self.message,
            "fix": self.fix,
        }


class SpecError(NexteventError):
    """A spec has mistakes. It holds every one that the failing stage found."""

    def __init__(self, diagnostics: list[Diagnostic]) -> None:
        super().__init__(diagnostics)
        self.diagnostics = diagnostics

    def __str__(self) -> str:
        lines = [str(diagnostic) for diagnostic in self.diagnostics[:MOST_SHOWN]]
        hidden = len(self.diagnostics) - MOST_SHOWN
        return "\n".join([*lines, f"and {hidden} more"] if hidden > 0 else lines)


class Diagnostics:
    """Collects the findings of a stage, so that the modeller sees them all at once."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._found: dict[tuple[Position, str], Diagnostic] = {}

    def error(self, at: Position, message: str, fix: str = "") -> None:
        self._found[at, message] = Diagnostic(self.source, at, "error", message, fix)

    def warning(self, at: Position, message: str, fix: str = "") -> None:
        self._found[at, message] = Diagnostic(self.source, at, "warning", message, fix)

    def fatal(self, at: Position, message: str, fix: str = "") -> SpecError:
        """An error that ends the stage, for the caller to raise."""
        self.error(at, message, fix)
        return SpecError(self.found)

    @property
    def found(self) -> list[Diagnostic]:
        return sorted(self._found.values(), key=lambda diagnostic: diagnostic.at)

    def end_stage(self) -> None:
        if any(diagnostic.severity == "error" for diagnostic in self._found.values()):
            raise SpecError(self.found)
