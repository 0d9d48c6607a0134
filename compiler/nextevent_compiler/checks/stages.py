"""Where a network joins in the building of a model."""

from collections.abc import Iterator
from typing import Protocol

from nextevent_compiler.checks.extension import NetworkWords
from nextevent_compiler.checks.scope import Builder
from nextevent_compiler.ir.nodes import Measure


class NetworkStages(Protocol):
    """A network's share of each stage in which a model is built, in order."""

    called_from_hooks: set[str]
    inlined: set[str]  # procedures that processes write out where they call them

    def declare(self, builder: Builder) -> NetworkWords: ...

    def write(self) -> None: ...

    def measures(self, wants_usual: bool) -> Iterator[Measure]: ...

    def finish(self) -> None: ...
