"""The order of stations along the flow, and the cycles in it."""

from collections.abc import Iterable, Mapping

from nextevent.network.parts import EXIT, Network, targets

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


class Topology:
    def __init__(self, network: Network) -> None:
        stations = network.stations
        self.following = {
            name: list(dict.fromkeys(t.text for t in s.next_places() if t.text != EXIT))
            for name, s in stations.items()
        }
        entries = {
            name: [t.text for t in targets(source.to) if t.text != EXIT]
            for name, source in network.sources.items()
        }
        self.sources: dict[str, list[str]] = {name: [] for name in stations}
        for source, starts in entries.items():
            for name in reached(starts, self.following):
                self.sources[name].append(source)

        starts = [name for names in entries.values() for name in names]
        order = downstream_first([*starts, *stations], self.following)
        self._rank = {name: rank for rank, name in enumerate(order)}
        self.depth = dict.fromkeys(stations, 0)
        for name in reversed(order):
            for other in self.following[name]:
                if not self.leads_back(name, other):
                    self.depth[other] = max(self.depth[other], self.depth[name] + 1)

        self.blocked_by: dict[str, list[str]] = {name: [] for name in stations}
        self.held_up: dict[str, list[str]] = {name: [] for name in stations}
        for name, station in stations.items():
            for other in dict.fromkeys(target.text for target in targets(station.to)):
                if other != EXIT and stations[other].blocks:
                    self.blocked_by[name].append(other)
                    self.held_up[other].append(name)
        self.blocking_cycles = cycles(self.blocked_by)

    def leads_back(self, origin: str, target: str) -> bool:
        """Whether this step closes a cycle."""
        return self._rank[target] >= self._rank[origin]
