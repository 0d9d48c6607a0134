"""Which graph tells most about a spec."""

from nextevent_compiler.explain.graphs.events import event_graph
from nextevent_compiler.explain.graphs.flow import flow_graph
from nextevent_compiler.explain.graphs.graph import Graph
from nextevent_compiler.pipeline import Compiled


def graph_of(spec: Compiled) -> Graph:
    if spec.network and (spec.network.destinations or spec.network.sources):
        return flow_graph(spec.network, spec.model.name)
    return event_graph(spec.model)
