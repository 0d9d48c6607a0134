"""Counts those whom a network's times leave out, because they are still inside at the end."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache

from nextevent_compiler.diagnostics import Diagnostics
from nextevent_compiler.lower.parts import Network
from nextevent_compiler.lower.trees import paths, written
from nextevent_compiler.pipeline import Compiled, compile_tree
from nextevent_compiler.spec.nodes import Table
from nextevent_runtime.definition import Definition

# For each member that is a time: the members that count those left out of it, and those in it.
_OF_STATIONS = {
    **dict.fromkeys(("Wq", "wait", "served_wait", "service_level"), ("waiting", "wait.count")),
    **dict.fromkeys(("W", "sojourn"), ("present", "sojourn.count")),
}
_OF_SOURCES = {"time_in_system": ("inside", "completed")}


def census(spec: Compiled, network: Network) -> tuple[list[str], Callable[[], Definition]]:
    """The places whose times the report has, and a model that reports two counts for each."""
    counts = list(dict.fromkeys(_counts(spec, network)))

    @cache
    def model() -> Definition:
        tree = replace(network.tree, values=dict(network.tree.values), keys=dict(network.tree.keys))
        report = Table(tree.at)
        for text in (text for _, *texts in counts for text in texts):
            report.put(written(tree.at, text), written(tree.at, text))
        tree.put(written(tree.at, "report"), report)
        return compile_tree(tree, Diagnostics(spec.source)).definition()

    return [place for place, _, _ in counts], model


def _counts(spec: Compiled, network: Network) -> Iterator[tuple[str, str, str]]:
    given = {key.text: value.text for key, value in network.tree.section("report")}
    for measure in spec.model.report:
        # A measure that the spec did not write is named by its own expression.
        for owner, *members in paths(given.get(measure.name, measure.name)):
            for kind, places, known in (
                ("station", network.stations, _OF_STATIONS),
                ("source", network.sources, _OF_SOURCES),
            ):
                pair = known.get(members[0]) if members and owner in places else None
                if pair and members[-1] != "count":
                    yield (f"{kind} '{owner}'", f"{owner}.{pair[0]}", f"{owner}.{pair[1]}")
