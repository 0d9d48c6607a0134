"""Algorithms on directed graphs. A graph maps each vertex to those that it leads to."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import TypeVar

Vertex = TypeVar("Vertex", bound=Hashable)
Graph = Mapping[str, list[str]]


def reach(
    starts: Iterable[Vertex], following: Callable[[Vertex], Iterable[Vertex]]
) -> dict[Vertex, None]:
    """The starts and all that they lead to, in a fixed order."""
    found = dict.fromkeys(starts)
    waiting = list(found)
    while waiting:
        for vertex in following(waiting.pop()):
            if vertex not in found:
                found[vertex] = None
                waiting.append(vertex)
    return found


def reached(starts: Iterable[Vertex], graph: Mapping[Vertex, Iterable[Vertex]]) -> set[Vertex]:
    return set(reach(starts, lambda vertex: graph.get(vertex, ())))


def reversed_graph(graph: Mapping[Vertex, Iterable[Vertex]]) -> dict[Vertex, list[Vertex]]:
    backwards: dict[Vertex, list[Vertex]] = {vertex: [] for vertex in graph}
    for vertex, others in graph.items():
        for other in others:
            backwards[other].append(vertex)
    return backwards


def downstream_first(
    starts: Iterable[Vertex], graph: Mapping[Vertex, Iterable[Vertex]]
) -> list[Vertex]:
    """Each comes after those that it leads to, except along the edge that closes a cycle."""
    order: list[Vertex] = []
    path: list[Vertex] = []
    seen, untried = set(), [iter(starts)]
    while untried:
        for vertex in untried[-1]:
            if vertex not in seen:
                seen.add(vertex)
                path.append(vertex)
                untried.append(iter(graph[vertex]))
                break
        else:
            untried.pop()
            if path:
                order.append(path.pop())
    return order


def components(graph: Mapping[Vertex, Iterable[Vertex]]) -> list[list[Vertex]]:
    """The strongly connected components, each before those that it leads to (Kosaraju)."""
    backwards, groups = reversed_graph(graph), []
    for root in reversed(downstream_first(graph, graph)):
        if root in backwards:
            groups.append([*reach([root], lambda v: filter(backwards.__contains__, backwards[v]))])
            for member in groups[-1]:
                del backwards[member]
    return groups


def cycles(graph: Mapping[Vertex, Iterable[Vertex]]) -> list[list[Vertex]]:
    """The components that hold a cycle, with their members in the order of the graph."""
    position = {vertex: index for index, vertex in enumerate(graph)}
    return [
        sorted(group, key=position.__getitem__)
        for group in components(graph)
        if len(group) > 1 or group[0] in graph[group[0]]
    ]
