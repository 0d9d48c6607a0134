"""The declarations that stand for a network, while they are being written."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from nextevent_compiler.diagnostics import Position
from nextevent_compiler.lower.trees import PROSE, Actions, node, words, written
from nextevent_compiler.spec.nodes import Items, Node, Scalar, Table

# Under these keys, the keys are names of the modeller's choosing.
NAMING_KEYS = {
    *("parameters", "distributions", "state", "queues", "records", "statistics"),
    *("events", "procedures", "attributes", "args", "let", "set", "with", "observe"),
}


def _mentioned(tree: Node, naming: bool = False) -> Iterator[str]:
    if isinstance(tree, Scalar):
        yield from words(tree.text)
    elif isinstance(tree, Items):
        for item in tree.items:
            yield from _mentioned(item)
    else:
        for key, value in tree.values.items():
            yield from words(key) if naming else ()
            if naming or key not in PROSE:
                yield from _mentioned(value, not naming and key in NAMING_KEYS)


class Names:
    """Names that clash with nothing in the spec: `names.line` is the owner's line."""

    def __init__(self, prefix: str, taken: set[str]) -> None:
        self._prefix, self._taken = prefix, taken

    def __getattr__(self, part: str) -> str:
        name = self._prefix + part
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        setattr(self, part, name)
        return name

    def __getitem__(self, part: str) -> str:
        name: str = getattr(self, part)
        return name


class Draft:
    """Write freely: whatever nothing reads is pruned afterwards."""

    def __init__(self, tree: Table) -> None:
        code = {k: v for k, v in tree.values.items() if k not in ("name", "time_unit")}
        self.taken = set(_mentioned(Table(tree.at, code)))
        places = tree.section("sources") + tree.section("stations")
        self.local = Names("", self.taken | {key.text for key, _ in places})
        self.taken.update(key.text for key, _ in tree.section("report"))
        self.sections: dict[str, Table] = defaultdict(lambda: Table(tree.at))
        self.setup: Actions = []  # runs before the spec's own initialize
        self.opening: Actions = []  # runs after it
        self.timers: list[str] = []  # events that go on without any entity

    def names(self, owner: str) -> Names:
        return Names(f"{owner}_", self.taken)

    def declare(self, section: str, name: str, at: Position, value: Any) -> None:
        self.sections[section].put(written(at, name), node(value, at))

    def state(self, at: Position, values: dict[str, Any]) -> None:
        for name, value in values.items():
            self.declare("state", name, at, value)

    def tallies(self, at: Position, *names: str) -> None:
        for name in names:
            self.declare("statistics", name, at, "tally")

    def average(self, at: Position, name: str, level: Any) -> None:
        self.declare("statistics", name, at, {"time_average": level})

    def chance(self, at: Position, name: str) -> str:
        """A draw between 0 and 1, from a stream of its own."""
        self.declare("distributions", name, at, {"uniform": {"min": 0, "max": 1}})
        return f"{name}()"

    def procedure(
        self, name: str, at: Position, about: str, body: Actions, args: Any = None
    ) -> None:
        self.declare("procedures", name, at, {"description": about, "args": args, "do": body})

    def event(
        self, name: str, at: Position, about: str, priority: int, body: Actions, args: Any = None
    ) -> None:
        routine = {"description": about, "priority": priority or None, "args": args, "do": body}
        self.declare("events", name, at, routine)
