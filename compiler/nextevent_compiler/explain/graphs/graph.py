"""What every notation draws. Its texts are the modeller's, and are not yet escaped."""

import textwrap
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from nextevent_runtime.errors import printable

_LINE_WIDTH = 34
_MOST_LINES = 6


def lines(*texts: str) -> tuple[str, ...]:
    """Each text that is not empty, wrapped to fit a label."""
    return tuple(line for text in texts for line in _wrapped(text))


def _wrapped(text: str) -> Iterable[str]:
    return textwrap.wrap(
        printable(" ".join(text.split())),
        _LINE_WIDTH,
        max_lines=_MOST_LINES,
        placeholder=" …",
        break_on_hyphens=False,
    )


@dataclass(frozen=True, eq=False)
class Node:
    name: str
    shape: Literal["box", "round", "end"]  # a station, an event, a way in or out
    details: tuple[str, ...] = ()

    @property
    def title(self) -> tuple[str, ...]:
        return lines(self.name)


@dataclass(frozen=True, eq=False)
class Edge:
    start: Node
    end: Node
    label: tuple[str, ...] = ()
    dashed: bool = False


@dataclass
class Graph:
    name: str
    caption: str
    nodes: list[Node] = field(default_factory=list)
    edges: list[Edge] = field(default_factory=list)
