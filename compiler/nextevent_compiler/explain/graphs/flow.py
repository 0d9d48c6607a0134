"""The flow of a network: where entities come from, where they wait, and where they go next."""

from collections.abc import Iterator

from nextevent_compiler.explain.graphs.graph import Edge, Graph, Node, lines
from nextevent_compiler.explain.graphs.process import End, ProcessFlow, claimed
from nextevent_compiler.explain.graphs.routes import arrows, spelled
from nextevent_compiler.ir.graphs import reached
from nextevent_compiler.lower.network import (
    EXIT,
    LOST,
    Goto,
    Network,
    Place,
    Route,
    Station,
    targets,
)
from nextevent_compiler.spec.nodes import Scalar

# What is drawn as an arrow, or is no part of the flow.
_UNLISTED = ("to", "rejected_to", "abandoned_to", "description", "report")
_NAMED_ONLY = ("shifts", "breakdowns")


def flow_graph(network: Network, name: str) -> Graph:
    flow = _Flow(network)
    return Graph(name, _caption(network, flow.edges), flow.nodes, flow.edges)


def _caption(network: Network, edges: list[Edge]) -> str:
    boxes = ["a station (servers, with a line in front)"] if network.stations else []
    boxes += ["a step of a process"] if network.processes else []
    sentences = ["Entities enter at the top and follow the arrows."]
    sentences += [f"Each blue box is {' or '.join(boxes)}."] if boxes else []
    if any(edge.dashed for edge in edges):
        sentences.append("A dashed arrow leaves the usual way, as when one gives up.")
    if any(edge.is_tie for edge in edges):
        sentences.append("A dotted line leads to a pool or a stock that is used there.")
    return " ".join(sentences)


class _Flow:
    def __init__(self, network: Network) -> None:
        self._network, self._following = network, network.following()
        losing = network.losing()
        self._processes = {n: ProcessFlow(p, network, losing) for n, p in network.processes.items()}
        self._sources = {
            name: Node(name, "end", () if s.implicit else _details(s), "source", name)
            for name, s in network.sources.items()
            if not (s.implicit and isinstance(s.to, Goto) and s.to.target.text in self._processes)
        }
        stations = {
            n: Node(n, "box", _details(s), "station", n) for n, s in network.stations.items()
        }
        self._places = {EXIT: Node(EXIT, "end", kind=EXIT), LOST: Node(LOST, "end", kind=LOST)}
        ways_out = [*self._places.values()]
        self._places |= stations | {name: flow.start for name, flow in self._processes.items()}
        self._stores = _stores(network)
        self.edges = [*self._arrows(), *self._ties()]
        ends = {edge.end for edge in self.edges}
        self.nodes = [
            *self._sources.values(),
            *stations.values(),
            *(node for flow in self._processes.values() for node in flow.nodes),
            *(node for node in ways_out if node in ends),
            *(node for node in self._stores.values() if node.kind != "queue" or node in ends),
        ]

    def _departures(self) -> Iterator[tuple[str, End, str]]:
        """Each with the place that it leaves, and its target."""
        network = self._network
        # One that blocks holds up the server before it, so it turns away only those with none.
        entries = [source.to for source in network.sources.values()]
        entries += filter(
            None, (r for s in network.stations.values() for r in (s.rejected_to, s.abandoned_to))
        )
        unheld = {target.text for route in entries for target in targets(route)}
        unheld |= {target.text for p in network.processes.values() for target in p.next_places()}
        for name, station in network.stations.items():
            for who, route in _ways_out(station, name in unheld):
                for target, label in arrows(route):
                    yield name, End(self._places[name], (who, *label), bool(who)), target
        for name, flow in self._processes.items():
            yield from ((name, end, target) for end, target in flow.departures)

    def _arrows(self) -> Iterator[Edge]:
        network, places, departures = self._network, self._places, list(self._departures())
        onward: dict[str, list[str]] = {name: [] for name in self._following}
        for origin, _, target in departures:
            onward[origin] += [target] if target in onward else []
        starts = (t.text for source in network.sources.values() for t in targets(source.to))
        on_own_way = reached((name for name in starts if name in onward), onward)
        visits = [
            (step, reached([target], onward))
            for flow in self._processes.values()
            for step, target in flow.visits
        ]
        for name, node in self._sources.items():
            for target, label in arrows(network.sources[name].to):
                yield Edge(node, places[target], lines(*label))
        for flow in self._processes.values():
            yield from flow.edges
            yield from (Edge(step, places[target], ("visits",)) for step, target in flow.visits)
            for end, target in flow.sendings:
                yield _edge(end, self._sources.get(target) or places[target])
        for origin, end, target in departures:
            is_out = target not in onward
            visitors = [step for step, visited in visits if is_out and origin in visited]
            yield from (_edge(end, step, "comes back") for step in visitors)
            if origin in on_own_way or not visitors:
                yield _edge(end, places[target])

    def _ties(self) -> Iterator[Edge]:
        network, stores = self._network, self._stores
        uses = [use for flow in self._processes.values() for use in flow.uses]
        for name, station in network.stations.items():
            repairers = station.breakdowns.needs.pools if station.breakdowns else []
            uses += [(self._places[name], pool) for pool in station.needs.pools + repairers]
        for name, pool in network.pools.items():
            repairers = pool.breakdowns.needs.pools if pool.breakdowns else []
            uses += [(stores[name], other) for other in repairers if other != name]
        return (Edge(user, stores[name], is_tie=True) for user, name in dict.fromkeys(uses))


def _edge(start: End, end: Node, remark: str = "") -> Edge:
    return Edge(start.node, end, lines(*start.label, remark), start.dashed)


def _stores(network: Network) -> dict[str, Node]:
    queues = (key.text for key, _ in network.tree.section("queues"))
    return {
        **{name: Node(name, "store", ("queue",), "queue", name) for name in queues},
        **{n: Node(n, "store", _details(p), "pool", n) for n, p in network.pools.items()},
        **{n: Node(n, "store", _details(s), "stock", n) for n, s in network.stocks.items()},
    }


def _details(place: Place) -> tuple[str, ...]:
    texts = {key: spelled(value) for key, value in place.written.values.items()}
    if isinstance(place, Station) and place.needs:
        texts["needs"] = claimed(place.needs)
    return lines(
        *(
            f"with {key}" if key in _NAMED_ONLY else f"{key}: {text}"
            for key, text in texts.items()
            if key not in _UNLISTED and not key.startswith("on_")
        )
    )


def _ways_out(station: Station, has_unheld: bool) -> Iterator[tuple[str, Route]]:
    yield "", station.to
    away = Goto(Scalar(station.key.at, EXIT))
    if station.balks or (station.rejects and (has_unheld or not station.blocks)):
        yield "rejected", station.rejected_to or away
    if station.patience:
        yield "abandoned", station.abandoned_to or away
