"""Algorithms on directed graphs."""

from collections.abc import Iterable, Mapping

Graph = Mapping[str, list[str]]


def reached(starts: Iterable[str], graph: Graph) -> set[str]:
    found, waiting = set(), list(starts)
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            waiting += graph.get(name, [])
    return found


def downstream_first(starts: Iterable[str], graph: Graph) -> list[str]:
    """Each name comes after those that it leads to, except along the edge that closes a cycle."""
    order, seen, path = [], set(), [("", iter(starts))]
    while path:
        name = next((name for name in path[-1][1] if name not in seen), None)
        if name is None:
            order.append(path.pop()[0])
        else:
            seen.add(name)
            path.append((name, iter(graph[name])))
    return order[:-1]


def cycles(graph: Graph) -> list[list[str]]:
    """The largest groups in which each leads to each (Kosaraju's method)."""
    backwards: dict[str, list[str]] = {name: [] for name in graph}
    for name, others in graph.items():
        for other in others:
            backwards[other].append(name)
    groups = []
    for name in reversed(downstream_first(graph, graph)):
        if name in backwards:
            group = reached([name], backwards) & backwards.keys()
            for member in group:
                del backwards[member]
            if len(group) > 1 or name in graph[name]:
                groups.append([member for member in graph if member in group])
    return groups
