"""Places a graph in rows from the top down, by Sugiyama's method.

Nodes take the even rows. An edge takes a slot in each row that it crosses, and one of those
slots holds its label, so nothing can overlap.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from statistics import fmean

from nextevent_compiler.explain.graphs.graph import Edge, Graph, Node

MARGIN = 12.0
_COLUMN_GAP, _ROW_GAP = 22.0, 26.0
_SWEEPS = 12


@dataclass(eq=False)
class Slot:
    """Room that reaches to either side of x. Its y is the middle of its row."""

    left: float = 0.0
    right: float = 0.0
    height: float = 0.0
    x: float = 0.0
    y: float = 0.0
    row_height: float = 0.0
    above: list["Slot"] = field(default_factory=list)
    below: list["Slot"] = field(default_factory=list)


def place(
    graph: Graph, nodes: Mapping[Node, Slot], labels: Mapping[Edge, Slot]
) -> dict[Edge, list[Slot]]:
    """Give the slots their places. Returns the slots of each edge, from its start to its end."""
    ranks = _ranks(graph)
    rows: list[list[Slot]] = [[] for _ in range(2 * max(ranks.values()) + 1)]
    for node in graph.nodes:
        rows[2 * ranks[node]].append(nodes[node])
    routes = {}
    for edge, label in labels.items():
        upper, lower = sorted((edge.start, edge.end), key=ranks.__getitem__)
        route = [nodes[upper]]
        for row in range(2 * ranks[upper] + 1, 2 * ranks[lower]):
            route.append(label if len(route) == 1 else Slot())
            rows[row].append(route[-1])
        route.append(nodes[lower])
        for first, second in pairwise(route):
            first.below.append(second)
            second.above.append(first)
        routes[edge] = route if upper is edge.start else route[::-1]
    _spread(_untangled(rows))
    return routes


def _ranks(graph: Graph) -> dict[Node, int]:
    """The longest way down to each node, once the edges that close cycles are turned round."""
    onward: dict[Node, list[Node]] = defaultdict(list)
    for edge in sorted(graph.edges, key=lambda edge: edge.dashed):
        onward[edge.start].append(edge.end)
    seen: set[Node] = set()
    finished: list[Node] = []

    def visit(node: Node) -> None:
        if node not in seen:
            seen.add(node)
            for following in onward[node]:
                visit(following)
            finished.append(node)

    for node in graph.nodes:
        visit(node)
    order = {node: place for place, node in enumerate(reversed(finished))}
    pairs = (sorted((order[edge.start], order[edge.end])) for edge in graph.edges)
    ranks = [0] * len(order)
    for upper, lower in sorted(pairs):
        ranks[lower] = max(ranks[lower], ranks[upper] + (upper != lower))
    return {node: ranks[place] for node, place in order.items()}


def _untangled(rows: list[list[Slot]]) -> list[list[Slot]]:
    """Sort each row by where its neighbours are, and keep the order with the fewest crossings."""
    places = {slot: place for row in rows for place, slot in enumerate(row)}
    orders = []
    for sweep in range(_SWEEPS):
        for row in rows[::-1] if sweep % 2 else rows:
            pulls = {slot: (slot.below if sweep % 2 else slot.above) or [slot] for slot in row}
            row.sort(key=lambda slot: fmean(places[other] for other in pulls[slot]))
            places.update((slot, place) for place, slot in enumerate(row))
        orders.append((sum(_crossings(row, places) for row in rows), [*map(list, rows)]))
    return min(orders, key=lambda order: order[0])[1]


def _crossings(row: list[Slot], places: Mapping[Slot, int]) -> int:
    ends = [end for slot in row for end in sorted(places[other] for other in slot.below)]
    return sum(earlier > end for count, end in enumerate(ends) for earlier in ends[:count])


def _spread(rows: list[list[Slot]]) -> None:
    top = MARGIN
    for row in rows:
        height = max(slot.height for slot in row)
        for slot in row:
            slot.y, slot.row_height = top + height / 2, height
        top += height + _ROW_GAP
    for sweep in range(4 * _SWEEPS):
        for row in rows[::-1] if sweep % 2 else rows:
            _settle(row)
    slots = [slot for row in rows for slot in row]
    shift = MARGIN - min(slot.x - slot.left for slot in slots)
    for slot in slots:
        slot.x += shift


def _settle(row: list[Slot]) -> None:
    """Move slots as near to their neighbours as their widths allow: pool adjacent violators."""
    gaps = (first.right + _COLUMN_GAP + second.left for first, second in pairwise(row))
    offsets = list(accumulate(gaps, initial=0.0))
    pools: list[list[float]] = []
    for slot, offset in zip(row, offsets, strict=True):
        wanted = fmean(other.x for other in slot.above + slot.below or [slot])
        pools.append([wanted - offset])
        while len(pools) > 1 and fmean(pools[-2]) > fmean(pools[-1]):
            pools[-2:] = [pools[-2] + pools[-1]]
    starts = [start for pool in pools for start in [fmean(pool)] * len(pool)]
    for slot, start, offset in zip(row, starts, offsets, strict=True):
        slot.x = start + offset
