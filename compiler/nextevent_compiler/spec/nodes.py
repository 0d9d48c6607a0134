"""A YAML tree that keeps positions. Scalars stay text, so YAML 1.1 changes no meaning."""

import re
from dataclasses import dataclass, field
from math import isfinite
from typing import Any

from nextevent_compiler.diagnostics import Position

TRUTHS = {"true": True, "True": True, "TRUE": True, "false": False, "False": False, "FALSE": False}
INTEGER = re.compile(r"[-+]?(0|[1-9][0-9]{0,30})")
DECIMAL = re.compile(r"[-+]?([0-9]+\.[0-9]*|\.[0-9]+|[0-9]+(?=[eE]))([eE][-+]?[0-9]+)?")


@dataclass(eq=False, slots=True)
class Scalar:
    at: Position
    text: str
    quoted: bool = False
    verbatim: bool = True  # false if the compiler wrote the text, so it has no columns of its own

    @property
    def is_empty(self) -> bool:
        return not self.quoted and self.text in ("", "~", "null", "Null", "NULL")

    @property
    def value(self) -> Any:
        """As YAML 1.2 reads it, except that quoting a number does not make it text."""
        if self.is_empty:
            return None
        if INTEGER.fullmatch(self.text):
            return int(self.text)
        if DECIMAL.fullmatch(self.text) and isfinite(number := float(self.text)):
            return number
        return TRUTHS.get(self.text, self.text)


@dataclass(eq=False, slots=True)
class Items:
    at: Position
    items: list["Node"] = field(default_factory=list)
    flow: bool = False


@dataclass(eq=False, slots=True)
class Table:
    at: Position
    values: dict[str, "Node"] = field(default_factory=dict)
    keys: dict[str, Scalar] = field(default_factory=dict)
    flow: bool = False

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def __getitem__(self, key: str) -> Any:
        return self.values[key]

    def get(self, key: str) -> Any:
        """The value, or None if the key is absent or has nothing after it."""
        node = self.values.get(key)
        return None if isinstance(node, Scalar) and node.is_empty else node

    def put(self, key: Scalar, value: "Node") -> None:
        self.keys[key.text], self.values[key.text] = key, value

    def pairs(self) -> list[tuple[Scalar, Any]]:
        return [(self.keys[key], value) for key, value in self.values.items()]

    def section(self, key: str) -> list[tuple[Scalar, Any]]:
        """The entries of a mapping that may be absent or empty."""
        node = self.get(key)
        return node.pairs() if isinstance(node, Table) else []

    def listed(self, key: str) -> list[Any]:
        """The items of a list that may be absent, or written as its only item."""
        node = self.get(key)
        return [] if node is None else node.items if isinstance(node, Items) else [node]

    def text(self, key: str, default: str = "") -> str:
        node = self.get(key)
        return default if node is None else str(node.text)

    def flag(self, key: str) -> bool:
        return key in self and self[key].value is True


Node = Scalar | Items | Table


def to_data(node: Node) -> Any:
    if isinstance(node, Table):
        return {key: to_data(value) for key, value in node.values.items()}
    return [to_data(item) for item in node.items] if isinstance(node, Items) else node.value
