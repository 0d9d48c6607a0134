"""Hands a page what the compiler knows of a spec: its names, units, picture and what to plot."""

from collections.abc import Collection, Mapping
from functools import partial
from math import inf

from nextevent_analysis.pages.phrases import seconds_in
from nextevent_analysis.pages.profile import (
    Marks,
    Profile,
    Retelling,
    Slots,
    Surveyable,
    SurveyedPlace,
    Watched,
    traced,
)
from nextevent_compiler.emit.names import Names
from nextevent_compiler.explain.graphs.choice import graph_of
from nextevent_compiler.explain.graphs.graph import Graph
from nextevent_compiler.explain.graphs.picture import as_svg
from nextevent_compiler.explain.reporting.highlights import leading_measures, plots
from nextevent_compiler.explain.reporting.meanings import meanings
from nextevent_compiler.explain.reporting.survey import survey
from nextevent_compiler.explain.reporting.timetable import timetable
from nextevent_compiler.explain.reporting.units import Holder
from nextevent_compiler.explain.reporting.wording import wording
from nextevent_compiler.ir.nodes import Model, Read, Statistic
from nextevent_compiler.lower.estimates import Estimates
from nextevent_compiler.pipeline import Compiled
from nextevent_runtime.program.definition import Definition
from nextevent_runtime.program.interpreter import deep_recursion
from nextevent_runtime.program.parameters import Values
from nextevent_runtime.program.settings import Settings

_MOST_ARROWS = 150


def brief_profile(spec: Compiled | None, definition: Definition) -> Profile:
    """Enough for the hand-simulation table."""
    if spec is None:
        return Profile.of_module(definition)
    if not (spec.network and spec.network.processes):
        return Profile(definition, list(_counters(spec.model).values()))
    with deep_recursion():
        words = wording(spec)
    counters = _counters(words.spec.model)
    return Profile(
        definition,
        [counters[statistic]._replace(name=name) for statistic, name in words.statistics.items()],
        retelling=Retelling(
            words.spec.definition(), words.state, words.events, words.sources, words.fields
        ),
    )


def full_profile(spec: Compiled | None, definition: Definition) -> Profile:
    profile = brief_profile(spec, definition)
    if spec is None:
        profile.picture_caption = "Run the spec, not its module, for a picture and histograms."
        return profile
    with deep_recursion():
        _add_plots(profile, spec)
        profile.meanings = meanings(spec)
        profile.leading = leading_measures(spec)
        graph = graph_of(spec)
        if len(graph.edges) > _MOST_ARROWS:
            profile.picture_caption = "It is too large to draw here; see nextevent graph."
        elif graph.edges:
            profile.draw, profile.picture_caption = partial(_drawn, graph), graph.caption
    if spec.network and spec.network.destinations:
        profile.surveyable = partial(_surveyable, spec)
    return profile


def _drawn(
    graph: Graph, rooms: Mapping[str, tuple[float, float]], marks: Mapping[str, Marks]
) -> str:
    for node in graph.nodes:
        node.marks, node.load = marks.get(node.key, ((), None))
    with deep_recursion():
        return as_svg(graph, rooms)


def _surveyable(spec: Compiled, values: Values, settings: Settings) -> Surveyable:
    model, network = spec.model, spec.network
    assert network
    with deep_recursion():
        known = Estimates(network, values)
        warmup = known.value_of(model.warmup) if settings.warmup is None else settings.warmup
        stop = known.value_of(model.stop_at) if settings.stop_at is None else settings.stop_at
        times = warmup or 0.0, stop or inf
        slots = timetable(model, network, known, times, seconds_in(model.time_unit))
        copy, places = survey(spec, slots)
    return Surveyable(
        copy.definition(), [SurveyedPlace(*place) for place in places], slots and Slots(*slots)
    )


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


def _add_plots(profile: Profile, spec: Compiled) -> None:
    chosen = plots(spec)
    model, timed = chosen.detailed.model, chosen.times
    counters = _counters(model, timed)
    profile.detailed = chosen.detailed.definition()
    state = traced(profile.detailed)
    profile.distributed = [counters[s]._replace(name=name) for name, s in chosen.histograms]
    profile.over_time = [
        *(counters[s]._replace(name=name) for name, s in chosen.curves),
        *(state[name] for name in chosen.state),
    ]
    profile.times = {measure.name for measure in model.report if measure.variable in timed}
    profile.time_parameters = {variable.name for variable in model.parameters if variable in timed}
