"""Writes a tree as YAML that reads back as the same tree."""

import json
import re

from nextevent_compiler.spec.nodes import Items, Node, Scalar, Table

WIDTH = 100
PLAIN = re.compile(r"(?:[\w(.]|-\S)(?:[\w ()+\-*/%<>=!.,\[\]';?]|:(?=\S))*(?<! )")
SPACED = ("events", "procedures")


def to_yaml(tree: Table) -> str:
    lines: list[str] = []
    after_section = False
    for key, value in tree.pairs():
        is_section = not isinstance(value, Scalar)
        lines += [""] if is_section or after_section else []
        after_section = is_section
        if key.text in SPACED and isinstance(value, Table) and value.keys:
            lines.append(f"{key.text}:")
            for index, (name, routine) in enumerate(value.pairs()):
                lines += ([""] if index > 0 else []) + _entry(name, routine, 2, block=True)
        else:
            lines += _entry(key, value, 0, block=True)
    return "\n".join(lines) + "\n"


def _scalar(scalar: Scalar, in_flow: bool = False) -> str:
    text = scalar.text
    if scalar.is_empty and scalar.verbatim:
        return "null"
    unsafe = in_flow and re.search(r"[,\[\]:?]", text)
    if PLAIN.fullmatch(text) and not unsafe and not Scalar(scalar.at, text).is_empty:
        return text
    # A JSON string is a YAML one, but YAML reads no pairs of surrogates.
    quoted = json.dumps(text, ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in quoted)


def _flow(node: Node) -> str:
    if isinstance(node, Scalar):
        return _scalar(node, in_flow=True)
    if isinstance(node, Items):
        return f"[{', '.join(map(_flow, node.items))}]"
    return "{" + ", ".join(f"{_flow(key)}: {_flow(value)}" for key, value in node.pairs()) + "}"


def _entry(key: Scalar, value: Node, indent: int, block: bool = False) -> list[str]:
    start = " " * indent + _scalar(key) + ":"
    if isinstance(value, Scalar):
        return [f"{start} {_scalar(value)}"]
    is_empty = not (value.items if isinstance(value, Items) else value.keys)
    is_actions = isinstance(value, Items) and key.text in ("do", "then", "else")
    if is_empty or not (block or is_actions):
        line = f"{start} {_flow(value)}"
        if is_empty or (len(line) <= WIDTH and '"' not in line):
            return [line]
    if isinstance(value, Table):
        return [start, *_entries(value, indent + 2)]
    return [start, *(line for item in value.items for line in _item(item, indent + 2))]


def _entries(table: Table, indent: int) -> list[str]:
    return [line for key, value in table.pairs() for line in _entry(key, value, indent)]


def _item(item: Node, indent: int) -> list[str]:
    dash = " " * indent + "- "
    if isinstance(item, Table) and item.keys:
        first, *rest = _entries(item, indent + 2)
        return [dash + first.lstrip(), *rest]
    return [dash + (_scalar(item) if isinstance(item, Scalar) else _flow(item))]
