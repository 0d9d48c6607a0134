"""A graph as an SVG picture, which needs neither Graphviz nor a network."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import pairwise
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
_FILLS = {"box": "#dcebf7", "round": "#dcebf7", "end": "#eef0f2"}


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


def _node_slot(node: Node, loops: list[Edge]) -> Slot:
    """Its own loops lie to the right of it."""
    label = node.title + node.details
    half = max(_width(label) / 2 + _PADDING, 3 * _PADDING)
    beside = max((_LOOP_REACH + _width(loop.label) for loop in loops), default=0.0)
    height = max(_LINE * len(label) + _PADDING, sum(map(_loop_height, loops)))
    return Slot(half, half + beside, height)


def as_svg(graph: Graph) -> str:
    loops: dict[Node, list[Edge]] = defaultdict(list)
    labels = {}
    for edge in graph.edges:
        if edge.start is edge.end:
            loops[edge.start].append(edge)
        else:
            labels[edge] = Slot(0.0, _width(edge.label) + _LABEL_GAP, _LINE * len(edge.label))
    nodes = {node: _node_slot(node, loops[node]) for node in graph.nodes}
    routes = place(graph, nodes, labels)

    slots = [*nodes.values(), *(slot for route in routes.values() for slot in route)]
    svg = _canvas(
        graph.name,
        max(slot.x + slot.right for slot in slots) + MARGIN,
        max(slot.y + slot.height / 2 for slot in slots) + MARGIN,
    )
    for edge, route in routes.items():
        _draw_arrow(svg, edge, _path(route))
        _write(svg, edge.label, labels[edge].x + _LABEL_GAP, labels[edge].y, fill=_FAINT_INK)
    for node, slot in nodes.items():
        _draw_node(svg, node, slot)
        _draw_loops(svg, loops[node], slot)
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
    for slot in route[1:-1]:
        points += [(slot.x, slot.y + end * side * slot.row_height / 2) for end in (-1, 1)]
    points += _port(route[-1], route[-2])[::-1]
    steps = ["M{:.1f} {:.1f}".format(*points[0])]
    for (x0, y0), (x1, y1) in pairwise(points):
        middle = (y0 + y1) / 2
        steps.append(f"C{x0:.1f} {middle:.1f} {x1:.1f} {middle:.1f} {x1:.1f} {y1:.1f}")
    return "".join(steps)


def _draw_arrow(svg: Element, edge: Edge, path: str) -> None:
    dashes = "5 4" if edge.dashed else "none"
    style = {"fill": "none", "stroke": _FAINT_INK, "marker_end": "url(#tip)"}
    _add(svg, "path", d=path, stroke_dasharray=dashes, stroke_width=1.2, **style)


def _draw_node(svg: Element, node: Node, slot: Slot) -> None:
    corner = {"box": 2.0, "round": 9.0, "end": 14.0}[node.shape]
    box = {"x": slot.x - slot.left, "y": slot.y - slot.height / 2, "width": 2 * slot.left}
    _add(svg, "rect", height=slot.height, rx=corner, fill=_FILLS[node.shape], stroke=_INK, **box)
    title_y = slot.y - _LINE * len(node.details) / 2
    details_y = slot.y + _LINE * len(node.title) / 2
    _write(svg, node.title, slot.x, title_y, fill=_INK, text_anchor="middle", font_weight="bold")
    _write(svg, node.details, slot.x, details_y, fill=_INK, text_anchor="middle")


def _draw_loops(svg: Element, loops: list[Edge], slot: Slot) -> None:
    x, top = slot.x + slot.left, slot.y - sum(map(_loop_height, loops)) / 2
    for loop in loops:
        y, reach = top + _loop_height(loop) / 2, _LOOP_REACH
        _draw_arrow(svg, loop, f"M{x:.1f} {y - 5:.1f}c{reach} -12 {reach} 22 0 10")
        _write(svg, loop.label, x + reach, y, fill=_FAINT_INK)
        top += _loop_height(loop)
