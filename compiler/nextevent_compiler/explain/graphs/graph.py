"""What every notation draws. Its texts are the modeller's, and are not yet escaped."""

import textwrap
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from nextevent_compiler.spec.nodes import Table
from nextevent_compiler.spec.schema import VERBS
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


def step_key(process: str, step: Table) -> str:
    verb = next(key for key in step.keys.values() if key.text in VERBS)
    return f"{process}@{verb.at.line}:{verb.at.column}"


# In that order: a station or a wait, an event or a mark in a process, a way in or out, a
# condition, and what steps and stations draw on.
Shape = Literal["box", "round", "end", "choice", "store"]


@dataclass(eq=False)
class Node:
    name: str
    shape: Shape
    details: tuple[str, ...] = ()
    kind: str = ""  # in a flow: source, station, process, step, choice, fork, join, pool, ...
    place: str = ""  # the spec's name for it, or for the process that it is a part of
    step: Table | None = field(default=None, repr=False)
    marks: tuple[str, ...] = ()  # results
    load: float | None = None  # a share that is drawn as a bar

    @property
    def key(self) -> str:
        """What names it in a picture. The steps of a procedure have one key for all its calls."""
        if self.step is None:
            return self.place or self.name
        return step_key(self.place, self.step) + (" end" if self.kind == "join" else "")

    @property
    def title(self) -> tuple[str, ...]:
        return lines(self.name)


@dataclass(frozen=True, eq=False)
class Edge:
    start: Node
    end: Node
    label: tuple[str, ...] = ()
    dashed: bool = False
    is_tie: bool = False  # it ends at a store that its start uses, and no entity follows it


@dataclass
class Graph:
    name: str
    caption: str
    nodes: list[Node] = field(default_factory=list)
    edges: list[Edge] = field(default_factory=list)
