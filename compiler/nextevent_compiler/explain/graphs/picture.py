"""A graph as an SVG picture, which needs neither Graphviz nor a network."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple
from unicodedata import east_asian_width
from xml.etree.ElementTree import Element, SubElement, tostring

from nextevent_compiler.explain.graphs.graph import Edge, Graph, Node
from nextevent_compiler.explain.graphs.layout import MARGIN, Slot, place
from nextevent_runtime.errors import printable

Point = tuple[float, float]

# The font is monospaced, so that a text's width is known without measuring it.
_FONT_SIZE, _LETTER, _LINE = 12, 7.3, 15.0
_PADDING, _LABEL_GAP, _LOOP_REACH = 12.0, 6.0, 30.0
_INK, _FAINT_INK = "#1c2733", "#55626f"
_TIE_INK, _MARK_INK = "#2c7a57", "#14507f"
_FILLS = {
    "box": "#dcebf7",
    "round": "#dcebf7",
    "end": "#eef0f2",
    "choice": "#fdf6e0",
    "store": "#e0f2e8",
}
_BAR, _HEAVY_LOAD = 11.0, 0.85  # the room for a bar, and the share from which it is orange


class Box(NamedTuple):
    left: float
    top: float
    width: float
    height: float


def _width(label: Iterable[str]) -> float:
    widths = (sum(1 + (east_asian_width(c) in "WF") for c in line) for line in label)
    return _LETTER * max(widths, default=0)


def _add(parent: Element, tag: str, **attributes: float | str) -> Element:
    spelled = {
        name.replace("_", "-"): value if isinstance(value, str) else f"{value:.1f}"
        for name, value in attributes.items()
    }
    return SubElement(parent, tag, spelled)


def _write(parent: Element, label: tuple[str, ...], x: float, y: float, **style: str) -> None:
    """The lines are centred on y."""
    for number, line in enumerate(label):
        baseline = y + _LINE * (number - (len(label) - 1) / 2) + _FONT_SIZE / 3
        _add(parent, "text", x=x, y=baseline, **style).text = line


def _loop_height(edge: Edge) -> float:
    return _LINE * max(1, len(edge.label)) + _LABEL_GAP


def _text_height(node: Node) -> float:
    count = len(node.title + node.details + node.marks)
    return _LINE * count + (0.0 if node.load is None else _BAR)


def _node_slot(node: Node, loops: list[Edge], room: Point) -> Slot:
    """Its own loops lie to the right of it."""
    width = max(_width(node.title + node.details + node.marks), room[0])
    half = max(width / 2 + _PADDING * (1.5 if node.shape == "choice" else 1), 3 * _PADDING)
    beside = max((_LOOP_REACH + _width(loop.label) for loop in loops), default=0.0)
    height = max(_text_height(node) + room[1] + _PADDING, sum(map(_loop_height, loops)))
    return Slot(half, half + beside, height)


def as_svg(graph: Graph, rooms: Mapping[str, Point] | None = None) -> str:
    """`rooms` gives, by key, the width and height of a blank to keep under a node's text."""
    rooms = rooms or {}
    loops: dict[Node, list[Edge]] = defaultdict(list)
    labels = {}
    for edge in graph.edges:
        if edge.start is edge.end:
            loops[edge.start].append(edge)
        else:
            labels[edge] = Slot(0.0, _width(edge.label) + _LABEL_GAP, _LINE * len(edge.label))
    # A place that has a room gives up the spec's keys for it, and shows them on hovering.
    shown = {
        node: replace(node, details=()) if node.key in rooms and node.step is None else node
        for node in graph.nodes
    }
    nodes = {
        node: _node_slot(shown[node], loops[node], rooms.get(node.key, (0, 0)))
        for node in graph.nodes
    }
    routes = place(graph, nodes, labels)

    slots = [*nodes.values(), *(slot for route in routes.values() for slot in route)]
    width = max(slot.x + slot.right for slot in slots) + MARGIN
    height = max(slot.y + slot.row_height / 2 for slot in slots) + 2 * MARGIN
    svg = _canvas(graph.name, width, height)
    paths = {
        edge: _path(route) if len(route) > 2 else _level_path(route[0], route[1], slots)
        for edge, route in routes.items()
    }
    for edge in routes:
        _write(svg, edge.label, labels[edge].x + _LABEL_GAP, labels[edge].y, fill=_FAINT_INK)
    for node, slot in nodes.items():
        paths |= _loop_paths(svg, loops[node], slot)
    for edge, path in paths.items():
        _draw_arrow(svg, edge, path)
    for node, slot in nodes.items():
        box = Box(slot.x - slot.left, slot.y - slot.height / 2, 2 * slot.left, slot.height)
        room_width, room_height = rooms.get(node.key, (0, 0))
        top, parent = slot.y - (_text_height(shown[node]) + room_height) / 2, svg
        if shown[node].details != node.details:
            parent = _add(svg, "g")
            _add(parent, "title").text = "\n".join(node.details)
        _draw_node(parent, shown[node], box, top)
        if node.key in rooms:
            corner = {"x": slot.x - room_width / 2, "y": top + _text_height(shown[node])}
            size = {"width": room_width, "height": room_height}
            inset = {"x": box.left + 4, "y": corner["y"] + 1, "width": box.width - 8}
            _add(
                svg,
                "rect",
                height=room_height + 1,
                rx=10 if node.shape == "end" else 5,
                fill="white",
                **inset,
            )
            _add(svg, "rect", data_room=printable(node.key), fill="none", **corner, **size)
    return tostring(svg, encoding="unicode")


def _canvas(name: str, width: float, height: float) -> Element:
    attributes: Mapping[str, str] = {
        "xmlns": "http://www.w3.org/2000/svg",
        "width": f"{width:.0f}",
        "height": f"{height:.0f}",
        "viewBox": f"0 0 {width:.0f} {height:.0f}",
        "font-family": "Menlo, Consolas, 'DejaVu Sans Mono', monospace",
        "font-size": str(_FONT_SIZE),
    }
    svg = Element("svg", dict(attributes))
    _add(svg, "title").text = printable(name)
    _add(svg, "rect", width="100%", height="100%", fill="white")
    size = {"markerWidth": 9, "markerHeight": 8, "refX": 8, "refY": 4}
    marker = _add(svg, "marker", id="tip", orient="auto", markerUnits="userSpaceOnUse", **size)
    _add(marker, "path", d="M0 0L9 4L0 8z", fill=_FAINT_INK)
    return svg


def _port(node: Slot, towards: Slot) -> list[Point]:
    """Where an edge meets a node's side, and then the edge of the node's row."""
    side = 1 if towards.y > node.y else -1
    others = sorted(node.below if side > 0 else node.above, key=lambda slot: slot.x)
    x = node.x + 1.6 * node.left * ((others.index(towards) + 0.5) / len(others) - 0.5)
    return [(x, node.y + side * node.height / 2), (x, node.y + side * (node.row_height / 2 + 6))]


def _path(route: list[Slot]) -> str:
    side = 1 if route[-1].y > route[0].y else -1
    points = _port(route[0], route[1])
    for slot in (slot for slot in route[1:-1] if slot.row_height):
        points += [(slot.x, slot.y + end * side * slot.row_height / 2) for end in (-1, 1)]
    points += _port(route[-1], route[-2])[::-1]
    steps = ["M{:.1f} {:.1f}".format(*points[0])]
    for (x0, y0), (x1, y1) in pairwise(points):
        middle = (y0 + y1) / 2
        steps.append(f"C{x0:.1f} {middle:.1f} {x1:.1f} {middle:.1f} {x1:.1f} {y1:.1f}")
    return "".join(steps)


def _level_path(start: Slot, end: Slot, slots: list[Slot]) -> str:
    """Between two nodes of one row. It passes under any node that stands between them."""
    side = 1 if end.x > start.x else -1
    low, high = sorted((start.x, end.x))
    is_clear = not any(s.y == start.y and low < s.x < high and s.left for s in slots)
    if is_clear and (start if side > 0 else end).right == (start if side > 0 else end).left:
        return f"M{start.x + side * start.left:.1f} {start.y:.1f}H{end.x - side * end.left:.1f}"
    x0, x1 = start.x + side * 0.85 * start.left, end.x - side * 0.85 * end.left
    y0, y1 = start.y + start.height / 2, end.y + end.height / 2
    return f"M{x0:.1f} {y0:.1f}V{start.y + start.row_height / 2 + 10:.1f}H{x1:.1f}V{y1:.1f}"


def _draw_arrow(svg: Element, edge: Edge, path: str) -> None:
    style = {"stroke": _FAINT_INK, "marker_end": "url(#tip)"}
    style["stroke_dasharray"] = "5 4" if edge.dashed else "none"
    style |= {"data_from": printable(edge.start.key), "data_to": printable(edge.end.key)}
    if edge.is_tie:
        style = {"stroke": _TIE_INK, "stroke_dasharray": "2 3"}
    _add(svg, "path", d=path, fill="none", stroke_width=1.2, **style)


def _draw_node(svg: Element, node: Node, box: Box, top: float) -> None:
    """`top` is where its text begins."""
    look = {"fill": _FILLS[node.shape], "stroke": _TIE_INK if node.shape == "store" else _INK}
    if node.shape == "choice":
        tip, half, flat = _PADDING, box.height / 2, box.width - 2 * _PADDING
        outline = f"l{tip} {-half}h{flat:.1f}l{tip} {half}l{-tip} {half}h{-flat:.1f}z"
        _add(svg, "path", d=f"M{box.left:.1f} {box.top + half:.1f}{outline}", **look)
    else:
        corner = {"box": 2.0, "end": 14.0}.get(node.shape, 9.0)
        size = {"x": box.left, "y": box.top, "width": box.width, "height": box.height}
        _add(svg, "rect", rx=corner, **size, **look)
    weight = "normal" if node.kind in ("choice", "join") else "bold"
    parts = (
        (node.title, _INK, weight),
        (node.details, _INK, "normal"),
        (node.marks, _MARK_INK, "bold"),
    )
    for label, ink, weight in parts:
        middle = box.left + box.width / 2, top + _LINE * len(label) / 2
        _write(svg, label, *middle, fill=ink, text_anchor="middle", font_weight=weight)
        top += _LINE * len(label)
    if node.load is not None:
        width, ink = box.width - 2 * _PADDING, "#c8560c" if node.load >= _HEAVY_LOAD else "#1f6fb2"
        for share, fill in ((1.0, "white"), (min(node.load, 1.0), ink)):
            _add(
                svg,
                "rect",
                x=box.left + _PADDING,
                y=top + 3,
                width=share * width,
                height=6,
                fill=fill,
            )


def _loop_paths(svg: Element, loops: list[Edge], slot: Slot) -> dict[Edge, str]:
    """Also writes their labels."""
    x, top = slot.x + slot.left, slot.y - sum(map(_loop_height, loops)) / 2
    paths = {}
    for loop in loops:
        y, reach = top + _loop_height(loop) / 2, _LOOP_REACH
        paths[loop] = f"M{x:.1f} {y - 5:.1f}c{reach} -12 {reach} 22 0 10"
        _write(svg, loop.label, x + reach, y, fill=_FAINT_INK)
        top += _loop_height(loop)
    return paths
