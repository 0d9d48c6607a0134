"""The flow of a network: where entities come from, where they wait, and where they go next."""

from collections.abc import Iterator

from nextevent_compiler.explain.graphs.graph import Edge, Graph, Node, lines
from nextevent_compiler.lower.network import (
    EXIT,
    Among,
    Branches,
    Goto,
    Network,
    Place,
    Route,
    Shares,
    Source,
    Station,
    targets,
)
from nextevent_compiler.spec.nodes import Items, Scalar, Table
from nextevent_compiler.spec.nodes import Node as Written

_CAPTION = (
    "Entities enter at the top and follow the arrows. Each box is a station: servers, with a "
    "line in front. A dashed arrow is taken by those who are turned away or give up."
)
# What is drawn as an arrow, or is no part of the flow.
_UNLISTED = ("to", "rejected_to", "abandoned_to", "description", "report")
_NAMED_ONLY = ("shifts", "breakdowns")


def flow_graph(network: Network, name: str) -> Graph:
    sources = {key: _source(source) for key, source in network.sources.items()}
    places = {key: Node(key, "box", _details(station)) for key, station in network.stations.items()}
    places[EXIT] = Node(EXIT, "end")
    edges = [
        Edge(sources[key], places[target], lines(*label))
        for key, source in network.sources.items()
        for target, label in _arrows(source.to)
    ]
    # A station that blocks holds up the server before it, so it turns away only those with none.
    entries = [source.to for source in network.sources.values()]
    entries += filter(
        None, (r for s in network.stations.values() for r in (s.rejected_to, s.abandoned_to))
    )
    unheld = {target.text for route in entries for target in targets(route)}
    for key, station in network.stations.items():
        for who, route in _ways_out(station, key in unheld):
            edges += [
                Edge(places[key], places[target], lines(who, *label), dashed=bool(who))
                for target, label in _arrows(route)
            ]
    if all(edge.end is not places[EXIT] for edge in edges):
        del places[EXIT]
    return Graph(name, _CAPTION, [*sources.values(), *places.values()], edges)


def _source(source: Source) -> Node:
    return Node(source.name, "end", () if source.implicit else _details(source))


def _details(place: Place) -> tuple[str, ...]:
    return lines(
        *(
            f"with {key}" if key in _NAMED_ONLY else f"{key}: {_spelled(value)}"
            for key, value in place.written.values.items()
            if key not in _UNLISTED and not key.startswith("on_")
        )
    )


def _spelled(node: Written) -> str:
    if isinstance(node, Table):
        return ", ".join(f"{key}={_spelled(value)}" for key, value in node.values.items())
    return ", ".join(map(_spelled, node.items)) if isinstance(node, Items) else node.text


def _ways_out(station: Station, has_unheld: bool) -> Iterator[tuple[str, Route]]:
    yield "", station.to
    away = Goto(Scalar(station.key.at, EXIT))
    if station.balks or (station.rejects and (has_unheld or not station.blocks)):
        yield "rejected", station.rejected_to or away
    if station.patience:
        yield "abandoned", station.abandoned_to or away


def _arrows(route: Route) -> Iterator[tuple[str, list[str]]]:
    match route:
        case Goto():
            yield route.target.text, []
        case Shares():
            for target, share in route.shares:
                yield target.text, [share.text if share else "the rest"]
        case Among():
            rule = "shortest line" if route.rule.text == "shortest" else "in turn"
            yield from ((target.text, [rule]) for target in route.targets)
        case Branches():
            for branch in route.branches:
                condition = f"if {branch.condition.text}" if branch.condition else "otherwise"
                for place, label in _arrows(branch.route):
                    yield place, [condition, *label]
