"""Errors and warnings about a spec, each with its place, its cause and a fix."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from nextevent_runtime.errors import NexteventError, printable

EXCERPT_WIDTH = 160
MOST_ERRORS = 100
Severity = Literal["error", "warning"]


class Position(NamedTuple):
    """Both count from 1."""

    line: int
    column: int


START = Position(1, 1)


def width(text: str) -> int:
    """In the columns of a terminal, where an ideograph takes two and an accent none."""
    if text.isascii():
        return len(text)
    return sum(
        1 + (unicodedata.east_asian_width(character) in "WF")
        for character in text
        if unicodedata.category(character) not in ("Mn", "Me")
    )


def _shortened(text: str) -> str:
    """A message may quote the spec, where a word can be megabytes long."""
    return text if len(text) <= 600 else f"{text[:300]} ... {text[-200:]}"


class Source:
    def __init__(self, file: str, text: str) -> None:
        # Editors spell an accent as one character or as two, and both must name the same thing.
        # Text pasted from a web page is often indented with no-break spaces.
        text = unicodedata.normalize("NFC", text).replace("\xa0", " ")
        self.file, self.text = file, text
        self.lines = re.split("\r\n|[\n\r\x85\u2028\u2029]", text)  # YAML's line breaks

    def line(self, number: int) -> str:
        return self.lines[number - 1] if number <= len(self.lines) else ""

    def place(self, at: Position) -> str:
        return f"{printable(self.file)}:{at.line}:{at.column}"

    def excerpt(self, at: Position) -> str:
        """The line, with a caret under the column."""
        start = max(0, at.column - 1 - EXCERPT_WIDTH * 3 // 4)
        text = self.line(at.line)[start : start + EXCERPT_WIDTH].replace("\t", " ").rstrip()
        before = printable(text[: at.column - 1 - start]).ljust(at.column - 1 - start)
        return f"    {printable(text)}\n    {' ' * width(before)}^" if text else ""


@dataclass(frozen=True)
class Diagnostic:
    source: Source
    at: Position
    severity: Severity
    message: str
    fix: str = ""

    def __str__(self) -> str:
        heading = f"{self.source.place(self.at)}: {self.severity}: {printable(self.message)}"
        fix = f"  {printable(self.fix)}" if self.fix else ""
        return "\n".join(filter(None, [heading, self.source.excerpt(self.at), fix]))

    def to_dict(self) -> dict[str, Any]:
        place = {"file": self.source.file, "line": self.at.line, "column": self.at.column}
        return {**place, "severity": self.severity, "message": self.message, "fix": self.fix}


class SpecError(NexteventError):
    """A spec has mistakes. It holds every one that the failing stage found."""

    def __init__(self, diagnostics: list[Diagnostic]) -> None:
        super().__init__(diagnostics)
        self.diagnostics = diagnostics

    def __str__(self) -> str:
        return "\n".join(map(str, self.diagnostics))


class Diagnostics:
    """Collects the findings of a stage, so that the modeller sees them all at once."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._found: dict[tuple[Position, str], Diagnostic] = {}
        self._errors = 0

    def error(self, at: Position, message: str, fix: str = "") -> None:
        """Too many errors end the stage at once, which bounds the cost of wording them."""
        self._errors += (at, message) not in self._found
        if self._errors > MOST_ERRORS:
            last = f"checking stopped here, after {MOST_ERRORS} errors"
            raise SpecError([*self.found, Diagnostic(self.source, at, "error", last)])
        self._add(at, "error", message, fix)

    def warning(self, at: Position, message: str, fix: str = "") -> None:
        self._add(at, "warning", message, fix)

    def _add(self, at: Position, severity: Severity, message: str, fix: str) -> None:
        self._found[at, message] = Diagnostic(
            self.source, at, severity, _shortened(message), _shortened(fix)
        )

    def fatal(self, at: Position, message: str, fix: str = "") -> SpecError:
        """An error that ends the stage, for the caller to raise."""
        self.error(at, message, fix)
        return SpecError(self.found)

    @property
    def found(self) -> list[Diagnostic]:
        return sorted(self._found.values(), key=lambda diagnostic: diagnostic.at)

    def end_stage(self) -> None:
        if self._errors:
            raise SpecError(self.found)
