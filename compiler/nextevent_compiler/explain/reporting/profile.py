"""Gathers what a page shows of a spec: its names, its units, its picture and what to watch."""

from collections.abc import Collection
from dataclasses import replace

from nextevent_analysis.pages.profile import Profile, Watched, traced
from nextevent_compiler.checks.feedback import statistics_read
from nextevent_compiler.diagnostics import Diagnostics
from nextevent_compiler.emit.names import Names
from nextevent_compiler.explain.graphs.choice import graph_of
from nextevent_compiler.explain.graphs.picture import as_svg
from nextevent_compiler.explain.reporting.meanings import meanings
from nextevent_compiler.explain.reporting.units import Holder, times
from nextevent_compiler.ir.nodes import (
    Enqueue,
    Expr,
    Length,
    Member,
    Model,
    Read,
    Role,
    Schedule,
    Statistic,
    walk_actions,
)
from nextevent_compiler.lower.parts import Network
from nextevent_compiler.lower.trees import written
from nextevent_compiler.pipeline import Compiled, compile_tree
from nextevent_compiler.spec.nodes import Table
from nextevent_runtime.definition import Definition, deep_recursion

_MOST_ARROWS, _MOST_PLACES, _FEW_STATIONS = 150, 12, 3


def brief_profile(spec: Compiled | None, definition: Definition) -> Profile:
    """Enough for the hand-simulation table."""
    if spec is None:
        return Profile.of_module(definition)
    return Profile(definition, list(_counters(spec.model).values()))


def full_profile(spec: Compiled | None, definition: Definition) -> Profile:
    profile = brief_profile(spec, definition)
    if spec is None:
        profile.picture_caption = "Run the spec, not its module, for a picture and histograms."
        return profile
    with deep_recursion():
        _add_watches(profile, spec)
        profile.meanings = meanings(spec)
        profile.leading = _leading(spec)
        graph = graph_of(spec)
        if len(graph.edges) > _MOST_ARROWS:
            profile.picture_caption = "It is too large to draw here; see nextevent graph."
        elif graph.edges:
            profile.picture, profile.picture_caption = as_svg(graph), graph.caption
    return profile


def _leading(spec: Compiled) -> list[str]:
    """A measure that combines others; and of a network's usual ones, the times and the loads."""
    names = [measure.name for measure in spec.model.report if _measures_in(measure.value) > 1]
    if (network := spec.network) and not network.tree.section("report"):
        names += [f"{source}.time_in_system.mean" for source in network.sources]
        names += [
            f"{name}.{member}" for member in ("Wq", "utilization") for name in network.stations
        ]
    return names


def _measures_in(value: Expr) -> int:
    return sum(isinstance(n, Read) and n.variable.role is Role.MEASURE for n in value.walk())


def _counters(model: Model, timed: Collection[Holder] = ()) -> dict[Statistic, Watched]:
    attributes = Names(model).attributes
    return {
        statistic: Watched(
            statistic.name,
            attributes[statistic],
            "tally" if statistic.is_tally else "time average",
            model.labels
            if isinstance(statistic.level, Read) and statistic.level.variable.labels
            else (),
            model.time_unit if statistic in timed else "",
        )
        for statistic in model.statistics
    }


def _add_watches(profile: Profile, spec: Compiled) -> None:
    """Streams go by name, so keeping more statistics, or more about each, changes no draw."""
    curves, histograms = _network_members(spec.network) if spec.network else ([], [])
    detailed, members = _keeping(spec, [*curves, *histograms])
    model = detailed.model
    timed = times(model)
    counters = _counters(model, timed)
    own = [statistic for statistic in model.statistics if statistic not in model.lowered]
    # A detailed time average adds up its time in pieces, so its mean differs in the last bit.
    steering = {s for s in statistics_read(model) if not (s.is_tally or s.detailed)}
    histograms = [name for name in histograms if members[name] not in steering]
    plotted = [statistic for statistic in own if statistic not in steering]
    for statistic in (*plotted, *(members[name] for name in histograms)):
        statistic.detailed = statistic.quantiles = True
    named = {name: counters[found]._replace(name=name) for name, found in members.items()}
    profile.detailed = detailed.definition()
    profile.distributed = [
        *(named[name] for name in histograms),
        *map(counters.__getitem__, plotted),
    ]
    profile.over_time = [
        *(counters[s] for s in own if not s.is_tally and not (s.split and s.split.index)),
        *(named[name] for name in curves),
        *_other_state(model, profile.detailed, timed),
    ]
    profile.times = {measure.name for measure in model.report if measure.variable in timed}
    profile.time_parameters = {variable.name for variable in model.parameters if variable in timed}


def _network_members(network: Network) -> tuple[list[str], list[str]]:
    """Those to show over time, and those to show as histograms."""
    stations, sources = (
        list(network.stations)[:_MOST_PLACES],
        list(network.sources)[:_MOST_PLACES],
    )
    levels = ["queue_length", *["in_service"] * (len(stations) <= _FEW_STATIONS)]
    return [f"{station}.{level}" for station in stations for level in levels], [
        *(f"{station}.{member}" for station in stations for member in ("wait", "in_station")),
        *(f"{source}.time_in_system" for source in sources if len(stations) > 1),
    ]


def _keeping(spec: Compiled, members: list[str]) -> tuple[Compiled, dict[str, Statistic]]:
    """The spec compiled afresh, with these members, which a network keeps only if they are read."""
    tree = spec.network.tree if spec.network else spec.tree
    if members:
        report = Table(tree.at)
        given = tree.section("report")
        # A measure that the spec did not write is named by its own expression.
        implied = [] if given else [measure.name for measure in spec.model.report]
        texts = (written(tree.at, text) for text in (*implied, *(f"{m}.mean" for m in members)))
        for key, value in (*given, *((text, text) for text in texts)):
            report.put(key, value)
        tree = replace(tree, values=dict(tree.values), keys=dict(tree.keys))
        tree.put(written(tree.at, "report"), report)
    compiled = compile_tree(tree, Diagnostics(spec.source))
    values = {measure.name: measure.value for measure in compiled.model.report}
    read = {member: values[f"{member}.mean"] for member in members}
    return compiled, {name: v.statistic for name, v in read.items() if isinstance(v, Member)}


def _other_state(model: Model, definition: Definition, timed: Collection[Holder]) -> list[Watched]:
    """The modeller's queues and state, apart from what a time average already follows."""
    levels = [statistic.level for statistic in model.statistics]
    needless = {*model.lowered}
    needless |= {level.queue for level in levels if isinstance(level, Length) and not level.index}
    needless |= {level.variable for level in levels if isinstance(level, Read) and not level.index}
    # A moment, a handle or a ticket says nothing as a curve.
    needless |= {*timed}
    needless |= {
        action.target.variable
        for routine in model.routines()
        for action in walk_actions(routine.body)
        if isinstance(action, Schedule | Enqueue) and action.target
    }
    state = traced(definition)
    queues = [queue.name for queue in model.queues if queue not in needless]
    variables = [entry.variable.name for entry in model.state if entry.variable not in needless]
    return [state[name] for name in (*queues, *variables)]
