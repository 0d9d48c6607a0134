"""Reads YAML into nodes, within limits that keep a hostile file cheap to refuse."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from nextevent_compiler.data.encoding import decode_text
from nextevent_compiler.diagnostics import START, Diagnostics, Position, Source
from nextevent_compiler.spec import commas
from nextevent_compiler.spec.hints import did_you_mean
from nextevent_compiler.spec.nodes import Items, Node, Scalar, Table
from nextevent_compiler.spec.schema import VERBS
from nextevent_compiler.spec.yaml_errors import explain, position, unprintable
from nextevent_runtime.errors import NexteventError
from nextevent_runtime.program.interpreter import no_collection

MOST_BYTES = 4_000_000
MOST_LEVELS = 120
MOST_NODES = 200_000  # counting each alias as all that it stands for
HARMLESS_TAGS = {None, *(f"tag:yaml.org,2002:{tag}" for tag in ("str", "float", "int", "bool"))}
FASTEST_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def read_source(path: Path) -> Source:
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise NexteventError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > MOST_BYTES:
        raise Diagnostics(Source(str(path), "")).fatal(
            START,
            f"the file is larger than the limit of {MOST_BYTES // 10**6} MB",
            "keep recorded values in a CSV file: {file: data.csv, column: name}",
        )
    return Source(str(path), decode_text(data))


def load(diagnostics: Diagnostics) -> Node:
    source = diagnostics.source
    if finding := unprintable(source):
        raise diagnostics.fatal(*finding)
    try:
        with no_collection():
            root = _Composer(diagnostics, yaml.parse(source.text, FASTEST_LOADER)).document()
    except yaml.MarkedYAMLError as error:
        raise diagnostics.fatal(*explain(error, source)) from None
    diagnostics.end_stage()
    return root


class _Anchored(NamedTuple):
    """A node, and what each alias of it adds to the spec's size."""

    node: Node
    nodes: int
    characters: int
    height: int


class _Composer:
    def __init__(self, diagnostics: Diagnostics, events: Iterator[Any]) -> None:
        self.diagnostics, self.events = diagnostics, events
        self.anchors: dict[str, _Anchored] = {}
        self.nodes = self.characters = self.deepest = 0

    def document(self) -> Node:
        next(self.events)
        if not isinstance(next(self.events), yaml.DocumentStartEvent):
            raise self.diagnostics.fatal(
                START, "the file is empty", "a spec starts with 'nextevent: 1'"
            )
        root = self.node(next(self.events), 1)
        for event in self.events:
            if isinstance(event, yaml.NodeEvent) and getattr(event, "value", True):
                raise self.diagnostics.fatal(
                    position(event.start_mark),
                    "a second YAML document starts here",
                    "keep one model in a file, and remove the '---' above",
                )
        return root

    def node(self, event: Any, level: int) -> Node:
        at = position(event.start_mark)
        if isinstance(event, yaml.AliasEvent):
            return self.alias(at, str(event.anchor), level)
        if event.tag not in HARMLESS_TAGS:
            negates = event.tag.startswith("!")
            fix = "write 'not x' for !x" if negates else "remove it: a spec is plain data"
            self.diagnostics.error(at, "'!' starts a YAML tag, and a spec takes none", fix)
        nodes, characters, deepest = self.nodes, self.characters, self.deepest
        self.deepest = level
        self.count(at, 1, len(getattr(event, "value", "")), level)
        node: Node
        if isinstance(event, yaml.ScalarEvent):
            # Only an escape gives a carriage return, and a CSV reader would start a row at it.
            node = Scalar(at, event.value.replace("\r", "\n"), bool(event.style))
        elif isinstance(event, yaml.SequenceStartEvent):
            node = Items(at, list(self.children(level)), bool(event.flow_style))
            if node.flow:
                commas.check_list(node.items, self.diagnostics)
        else:
            node, children = (Table(at, flow=bool(event.flow_style)), list(self.children(level)))
            if not node.flow or commas.check_mapping(children, self.diagnostics):
                self.fill(node, children)
        if event.anchor:
            self.anchors[event.anchor] = _Anchored(
                node, self.nodes - nodes, self.characters - characters, self.deepest - level
            )
        self.deepest = max(self.deepest, deepest)
        return node

    def alias(self, at: Position, name: str, level: int) -> Node:
        if name not in self.anchors:
            fix = f"mark a value with &{name}; it must end before this alias"
            raise self.diagnostics.fatal(
                at, f"*{name} refers to no anchor above it", did_you_mean(name, self.anchors, fix)
            )
        node, nodes, characters, height = self.anchors[name]
        self.count(at, nodes, characters, level + height)
        return node

    def count(self, at: Position, nodes: int, characters: int, level: int) -> None:
        self.nodes, self.characters = self.nodes + nodes, self.characters + characters
        self.deepest = max(self.deepest, level)
        if level > MOST_LEVELS:
            message = f"the spec nests deeper than the limit of {MOST_LEVELS} levels"
            raise self.diagnostics.fatal(at, message, "move inner actions into a procedure")
        if self.nodes > MOST_NODES or self.characters > MOST_BYTES:
            raise self.diagnostics.fatal(
                at,
                f"with its aliases expanded, the spec passes the limit of {MOST_NODES:,} values "
                f"or {MOST_BYTES // 10**6} MB",
                "share actions through a procedure, and keep recorded values in a CSV file",
            )

    def children(self, level: int) -> Iterator[Node]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield self.node(event, level + 1)

    def fill(self, table: Table, children: list[Node]) -> None:
        written: dict[str, Scalar] = {}
        for key, value in zip(children[::2], children[1::2], strict=True):
            if not isinstance(key, Scalar):
                self.diagnostics.error(
                    key.at,
                    "a key must be a name, not a list or a mapping",
                    "remove the extra brackets; a parameter is used by its bare name",
                )
            elif key.text == "<<" and not key.quoted:
                self.merge(table, key, value)
            elif first := written.get(key.text):
                self.diagnostics.error(
                    key.at,
                    f"'{key.text}' is given twice; the first is on line {first.at.line}",
                    "if this is another action, start it with '- '"
                    if key.text in VERBS
                    else "remove one of them, or join the two",
                )
            else:
                written[key.text] = key
                table.put(key, value)

    def merge(self, table: Table, marker: Scalar, merged: Node) -> None:
        for part in merged.items if isinstance(merged, Items) else [merged]:
            if not isinstance(part, Table):
                fix = "name an anchor that marks keys and their values"
                self.diagnostics.error(marker.at, "'<<' merges mappings only", fix)
                continue
            for key, value in part.pairs():
                if key.text not in table:
                    table.put(key, value)
