"""Places a graph in rows from the top down, by Sugiyama's method.

Nodes take the even rows. An edge takes a slot in each row that it crosses, and one of those
slots holds its label, so nothing can overlap. A store stands beside one of its users, and it
and its ties give way to the flow.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import accumulate, pairwise

from nextevent_compiler.explain.graphs.graph import Edge, Graph, Node

MARGIN = 12.0
_COLUMN_GAP, _ROW_GAP = 22.0, 20.0
_SWEEPS = 12
_LIGHT = 0.001  # the weight of a store or a tie, against 1 for a part of the flow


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
    weight: float = 1.0
    beside: "Slot | None" = None
    side: int = 0  # -1 to the left of that, and 1 to the right


def place(
    graph: Graph, nodes: Mapping[Node, Slot], labels: Mapping[Edge, Slot]
) -> dict[Edge, list[Slot]]:
    """Give the slots their places. Returns the slots of each edge, from its start to its end."""
    ranks = _ranks(graph)
    for store, user in _anchors(graph, ranks).items():
        ranks[store] = ranks[user]
        nodes[store].beside, nodes[store].weight = nodes[user], _LIGHT
    rows: list[list[Slot]] = [[] for _ in range(2 * max(ranks.values()) + 1)]
    for node in graph.nodes:
        rows[2 * ranks[node]].append(nodes[node])
    routes = {}
    for edge, label in labels.items():
        if ranks[edge.start] == ranks[edge.end]:
            routes[edge] = [nodes[edge.start], nodes[edge.end]]
            continue
        upper, lower = sorted((edge.start, edge.end), key=ranks.__getitem__)
        route = [nodes[upper]]
        for row in range(2 * ranks[upper] + 1, 2 * ranks[lower]):
            route.append(label if len(route) == 1 else Slot())
            route[-1].weight = _LIGHT if edge.is_tie else 1.0
            rows[row].append(route[-1])
        route.append(nodes[lower])
        for first, second in pairwise(route):
            first.below.append(second)
            second.above.append(first)
        routes[edge] = route if upper is edge.start else route[::-1]
    _spread(_untangled(rows))
    return routes


def _anchors(graph: Graph, ranks: Mapping[Node, int]) -> dict[Node, Node]:
    """The user that each store stands beside: the middle one, from the top down."""
    users: dict[Node, list[Node]] = defaultdict(list)
    for edge in graph.edges:
        if edge.is_tie and edge.start.shape != "store":
            users[edge.end].append(edge.start)
    anchors = {
        store: sorted(found, key=ranks.__getitem__)[(len(found) - 1) // 2]
        for store, found in users.items()
    }
    for edge in graph.edges:  # a pool that only repairs another
        if edge.is_tie and edge.start in anchors:
            anchors.setdefault(edge.end, anchors[edge.start])
    return anchors


def _ranks(graph: Graph) -> dict[Node, int]:
    """The longest way down to each node, once the edges that close cycles are turned round."""
    onward: dict[Node, list[Node]] = defaultdict(list)
    edges = [edge for edge in graph.edges if not edge.is_tie]
    for edge in sorted(edges, key=lambda edge: edge.dashed):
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
    pairs = (sorted((order[edge.start], order[edge.end])) for edge in edges)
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
            _sort(row, places, is_upwards=bool(sweep % 2))
            places.update((slot, place) for place, slot in enumerate(row))
        orders.append((sum(_crossings(row, places) for row in rows), [*map(list, rows)]))
    return min(orders, key=lambda order: order[0])[1]


def _sort(row: list[Slot], places: Mapping[Slot, int], is_upwards: bool) -> None:
    def pull(slot: Slot) -> float:
        others = (slot.below if is_upwards else slot.above) or [slot]
        return _mean([(places[other], other.weight) for other in others])

    def key(slot: Slot) -> tuple[float, int, int]:
        if slot.beside is None:
            return pull(slot), places[slot], 0
        is_tied = bool(slot.below if is_upwards else slot.above)
        is_left = pull(slot) < pull(slot.beside) if is_tied else slot.side < 0
        slot.side = -1 if is_left else 1
        return pull(slot.beside), places[slot.beside], slot.side

    row.sort(key=key)


def _crossings(row: list[Slot], places: Mapping[Slot, int]) -> int:
    ends = [end for slot in row for end in sorted(places[other] for other in slot.below)]
    return sum(earlier > end for count, end in enumerate(ends) for earlier in ends[:count])


def _spread(rows: list[list[Slot]]) -> None:
    top = MARGIN
    for row in rows:
        height = max((slot.height for slot in row), default=0.0)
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
    groups: list[list[tuple[float, float]]] = []  # of wanted starts, with their weights
    for slot, offset in zip(row, offsets, strict=True):
        others = [slot.beside] if slot.beside else slot.above + slot.below or [slot]
        wanted = _mean([(other.x, other.weight) for other in others])
        groups.append([(wanted - offset, slot.weight)])
        while len(groups) > 1 and _mean(groups[-2]) > _mean(groups[-1]):
            groups[-2:] = [groups[-2] + groups[-1]]
    starts = [start for group in groups for start in [_mean(group)] * len(group)]
    for slot, start, offset in zip(row, starts, offsets, strict=True):
        slot.x = start + offset


def _mean(weighted: list[tuple[float, float]]) -> float:
    return sum(value * weight for value, weight in weighted) / sum(w for _, w in weighted)
