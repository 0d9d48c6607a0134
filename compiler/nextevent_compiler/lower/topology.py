"""The order of stations along the flow, and the cycles in it."""

from nextevent_compiler.ir.graphs import cycles, downstream_first, reached
from nextevent_compiler.lower.network import EXIT, Network, targets


class Topology:
    def __init__(self, network: Network) -> None:
        stations = network.stations
        self.following = network.following()
        entries = {
            name: [t.text for t in targets(source.to) if t.text != EXIT]
            for name, source in network.sources.items()
        }
        self.sources: dict[str, list[str]] = {name: [] for name in self.following}
        for source, starts in entries.items():
            for name in reached(starts, self.following):
                self.sources[name].append(source)

        starts = [name for names in entries.values() for name in names]
        order = downstream_first([*starts, *self.following], self.following)
        self._rank = {name: rank for rank, name in enumerate(order)}
        self.depth = dict.fromkeys(self.following, 0)
        for name in reversed(order):
            for other in self.following[name]:
                if not self.leads_back(name, other):
                    self.depth[other] = max(self.depth[other], self.depth[name] + 1)

        starts = [target.text for p in network.processes.values() for target in p.visits]
        self.visited = reached(
            starts, self.following
        )  # from these, exit may lead back to a process

        self.blocked_by: dict[str, list[str]] = {name: [] for name in stations}
        self.held_up: dict[str, list[str]] = {name: [] for name in stations}
        for name, station in stations.items():
            for other in dict.fromkeys(target.text for target in targets(station.to)):
                if other in stations and stations[other].blocks:
                    self.blocked_by[name].append(other)
                    self.held_up[other].append(name)
        self.blocking_cycles = cycles(self.blocked_by)

    def leads_back(self, origin: str, target: str) -> bool:
        """Whether this step closes a cycle."""
        return self._rank[target] >= self._rank[origin]
