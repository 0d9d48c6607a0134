"""Reads YAML into nodes, within limits that keep a hostile file cheap to refuse."""

import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from nextevent.diagnostics import START, Diagnostics, Position, Source
from nextevent.encoding import decode_text
from nextevent.spec.nodes import Items, Node, Scalar, Table
from nextevent_runtime.errors import NexteventError

MOST_BYTES = 4_000_000
MOST_LEVELS = 120
MOST_NODES = 300_000  # counting each alias as all that it stands for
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
    # Editors spell an accent as one character or as two, and both must name the same thing.
    text = unicodedata.normalize("NFC", diagnostics.source.text)
    try:
        root = _Composer(diagnostics, yaml.parse(text, FASTEST_LOADER)).document()
    except yaml.YAMLError as error:
        raise _syntax_error(diagnostics, text, error) from None
    diagnostics.end_stage()
    return root


def _position(mark: Any) -> Position:
    return Position(mark.line + 1, mark.column + 1)


class _Composer:
    def __init__(self, diagnostics: Diagnostics, events: Iterator[Any]) -> None:
        self.diagnostics, self.events = diagnostics, events
        self.anchors: dict[
            str, tuple[Node, int, int, int]
        ] = {}  # with nodes, characters, height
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
                    _position(event.start_mark),
                    "a second YAML document starts here",
                    "keep one model in a file, and remove the '---' above",
                )
        return root

    def node(self, event: Any, level: int) -> Node:
        at, before = (
            _position(event.start_mark),
            (self.nodes, self.characters, self.deepest),
        )
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                message = f"*{event.anchor} refers to no finished anchor"
                raise self.diagnostics.fatal(
                    at, message, f"mark a value above it with &{event.anchor}"
                )
            node, nodes, characters, height = self.anchors[event.anchor]
            self.count(at, nodes, characters, level + height)
            return node
        if event.tag not in (
            None,
            "tag:yaml.org,2002:str",
            "tag:yaml.org,2002:float",
            "tag:yaml.org,2002:int",
        ):
            fix = (
                "write 'not x' for !x"
                if event.tag.startswith("!")
                else "a spec is plain data"
            )
            self.diagnostics.error(
                at, "'!' starts a YAML tag, and a spec takes none", fix
            )
        self.deepest = level
        self.count(at, 1, len(getattr(event, "value", "")), level)
        if isinstance(event, yaml.ScalarEvent):
            node = Scalar(at, event.value, bool(event.style))
        elif isinstance(event, yaml.SequenceStartEvent):
            node = Items(at, list(self.children(level)), bool(event.flow_style))
        else:
            node = self.table(
                Table(at, flow=bool(event.flow_style)), self.children(level)
            )
        if event.anchor:
            size = (
                self.nodes - before[0],
                self.characters - before[1],
                self.deepest - level,
            )
            self.anchors[event.anchor] = (node, *size)
        self.deepest = max(self.deepest, before[2])
        return node

    def count(self, at: Position, nodes: int, characters: int, level: int) -> None:
        self.nodes, self.characters = self.nodes + nodes, self.characters + characters
        self.deepest = max(self.deepest, level)
        if level > MOST_LEVELS:
            message = f"the spec nests deeper than the limit of {MOST_LEVELS} levels"
            raise self.diagnostics.fatal(
                at, message, "move inner actions into a procedure"
            )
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

    def table(self, table: Table, children: Iterator[Node]) -> Table:
        written: dict[str, Scalar] = {}
        for key in children:
            value = next(children)
            if not isinstance(key, Scalar):
                self.diagnostics.error(
                    key.at, "a key must be a name, not a list or a mapping"
                )
            elif key.text == "<<" and not key.quoted:
                self.merge(table, value)
            elif key.text in written:
                self.diagnostics.error(
                    key.at,
                    f"'{key.text}' is given twice; the first is on "
                    f"line {written[key.text].at.line}",
                    "remove or rename one; if this is another action, start it with '- '",
                )
            else:
                written[key.text] = key
                table.put(key, value)
        return table

    def merge(self, table: Table, merged: Node) -> None:
        for part in merged.items if isinstance(merged, Items) else [merged]:
            if not isinstance(part, Table):
                self.diagnostics.error(part.at, "'<<' merges mappings only")
                continue
            for key, value in part.pairs():
                if key.text not in table:
                    table.put(key, value)


def _syntax_error(
    diagnostics: Diagnostics, text: str, error: yaml.YAMLError
) -> Exception:
    """Say what the modeller most likely did, from the line that the parser gave up on."""
    if not isinstance(error, yaml.MarkedYAMLError):
        found = re.search(
            "[^\t\n\r -~\x85\xa0-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]", text
        )
        lines = text[: found.start() if found else 0].split("\n")
        at = Position(len(lines), len(lines[-1]) + 1)
        return diagnostics.fatal(
            at, "this character cannot be in a text file", "is this a YAML file?"
        )
    at = _position(error.problem_mark)
    start = _position(error.context_mark) if error.context_mark else at
    line, problem, context = (
        diagnostics.source.line(at.line),
        error.problem or "",
        error.context or "",
    )
    here, before = line[at.column - 1 : at.column], line[: at.column - 1]
    if here == "\t" or "\t" in line[: len(line) - len(line.lstrip())]:
        at = Position(at.line, line.index("\t") + 1)
        return diagnostics.fatal(
            at, "YAML does not allow a tab here", "indent with spaces"
        )
    if "flow" in context and here == "[" and re.search(r"\w$", before):
        fix = "put the expression in quotes, as in {'busy[i]': true}, or give each key its own line"
        return diagnostics.fatal(
            at, "inside {...} or [...], YAML reads '[' as the start of a list", fix
        )
    if "flow" in context and start.line != at.line:
        opening, closing = "{}" if "mapping" in context else "[]"
        return diagnostics.fatal(
            start, f"this '{opening}' is never closed", f"add the '{closing}'"
        )
    if "quoted scalar" in context and "escape" not in problem:
        return diagnostics.fatal(start, "this quotation mark is never closed")
    if "mapping values are not allowed" in problem:
        fix = (
            "line the key up with its neighbours; or, if the colon "
            "is part of a text, quote the text"
        )
        return diagnostics.fatal(at, "a key cannot start in the middle of a value", fix)
    if "expected ':'" in problem:
        return diagnostics.fatal(
            start,
            "this line has no ': ' after its key",
            "write 'key: value', with the space",
        )
    if "block" in context and not before.strip():
        fix = "indent it like the keys or the '- ' items that it belongs with"
        return diagnostics.fatal(
            at, "this line does not line up with those above it", fix
        )
    fix = (
        "check the brackets and commas, and quote a value that "
        "starts with a sign such as * & % @ | >"
    )
    return diagnostics.fatal(at, f"this is not valid YAML: {problem}", fix)
