"""A graph as Mermaid or DOT. Nodes get numbers for names, so that any text can label them."""

import re
from collections.abc import Iterable

from nextevent_compiler.explain.graphs.graph import Graph, Node, lines

_MERMAID_BRACKETS = {
    "box": ("[", "]"),
    "round": ("(", ")"),
    "end": ("([", "])"),
    "choice": ("{{", "}}"),
    "store": ("[(", ")]"),
}
_DOT_SHAPES = {
    "box": "shape=box",
    "round": "shape=box, style=rounded",
    "end": "shape=oval",
    "choice": "shape=hexagon",
    "store": "shape=cylinder",
}
# Mermaid reads a label as HTML and as Markdown. What is harmless stays, to keep it readable.
_MERMAID_SPECIAL = re.compile(
    r"""[^\w\ ().,=/?'!\[\]>+:-]
    | (?<![^\W_])_ | _(?![^\W_])    # emphasis
    | ^[>+-] | (?<=^\d)[.)](?=\ )   # a quotation or a list
    | \](?=[(:]) | :(?!\ )          # a link or an icon
    """,
    re.VERBOSE,
)


def _numbered(graph: Graph) -> dict[Node, str]:
    return {node: f"n{number}" for number, node in enumerate(graph.nodes)}


def _mermaid_text(label: Iterable[str]) -> str:
    escaped = (_MERMAID_SPECIAL.sub(lambda found: f"#{ord(found[0])};", line) for line in label)
    return '"' + ("<br>".join(escaped) or " ") + '"'


def as_mermaid(graph: Graph) -> str:
    names, text = _numbered(graph), ["flowchart TD"]
    for node, name in names.items():
        opening, closing = _MERMAID_BRACKETS[node.shape]
        text.append(f"  {name}{opening}{_mermaid_text(node.title + node.details)}{closing}")
    for edge in graph.edges:
        arrow = "-.-" if edge.is_tie else "-.->" if edge.dashed else "-->"
        label = f"|{_mermaid_text(edge.label)}|" if edge.label else ""
        text.append(f"  {names[edge.start]} {arrow}{label} {names[edge.end]}")
    return "\n".join(text)


def _dot_text(label: Iterable[str]) -> str:
    # Graphviz expands HTML's entities even in a plain string.
    escaped = (re.sub(r'["\\]', r"\\\g<0>", line).replace("&", "&amp;") for line in label)
    return '"' + "\\n".join(escaped) + '"'


def as_dot(graph: Graph) -> str:
    names, text = _numbered(graph), [f"digraph {_dot_text(lines(graph.name)[:1])} {{"]
    for node, name in names.items():
        label = _dot_text(node.title + node.details)
        text.append(f"  {name} [label={label}, {_DOT_SHAPES[node.shape]}];")
    for edge in graph.edges:
        style = ", style=dashed" if edge.dashed else ""
        style = ", style=dotted, dir=none" if edge.is_tie else style
        ends = f"{names[edge.start]} -> {names[edge.end]}"
        text.append(f"  {ends} [label={_dot_text(edge.label)}{style}];")
    return "\n".join([*text, "}"])
