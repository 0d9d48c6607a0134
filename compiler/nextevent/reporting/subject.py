"""Gathers what a page shows of a spec: its names, its units, its picture and what to watch."""

from collections.abc import Collection
from copy import deepcopy
from dataclasses import replace

from nextevent.emit.names import Names
from nextevent.graphs.events import event_graph
from nextevent.graphs.picture import as_svg
from nextevent.model import (
    Enqueue,
    Length,
    Model,
    Read,
    Role,
    Schedule,
    Statistic,
    Variable,
    walk_actions,
)
from nextevent.pipeline import Compiled
from nextevent.reporting.units import Holder, times
from nextevent_analysis.pages.subject import Subject, Watched, traced
from nextevent_runtime.definition import Definition, deep_recursion

_MOST_ARROWS = 150


def counters_of(model: Model, timed: Collection[Holder] = ()) -> list[Watched]:
    attributes = Names(model).attributes

    def watched(statistic: Statistic) -> Watched:
        level = statistic.level
        has_labels = isinstance(level, Read) and level.variable.labels
        return Watched(
            statistic.name,
            attributes[statistic],
            "tally" if statistic.is_tally else "time average",
            model.labels if has_labels else (),
            model.time_unit if statistic in timed else "",
        )

    return [watched(statistic) for statistic in model.statistics]


def subject_of(spec: Compiled, definition: Definition) -> Subject:
    model = spec.model
    with deep_recursion():
        timed, graph = times(model), event_graph(model)
        counters = counters_of(model, timed)
        subject = Subject(
            definition,
            counters,
            _over_time(model, definition, counters, timed),
            _detailed(spec),
            {measure.name for measure in model.report if measure.variable in timed},
            {
                h.name
                for h in timed
                if isinstance(h, Variable) and h.role is Role.PARAMETER
            },
        )
        if len(graph.edges) > _MOST_ARROWS:
            subject.picture_caption = (
                "It is too large to draw here; see nextevent graph."
            )
        elif graph.edges:
            subject.picture, subject.picture_caption = as_svg(graph), graph.caption
    return subject


def _over_time(
    model: Model,
    definition: Definition,
    counters: list[Watched],
    timed: Collection[Holder],
) -> list[Watched]:
    """The levels that the modeller averages, then the other queues and state."""
    levels = [statistic.level for statistic in model.statistics]
    needless = {
        level.queue.name
        for level in levels
        if isinstance(level, Length) and not level.index
    }
    needless |= {
        level.variable.name
        for level in levels
        if isinstance(level, Read) and not level.index
    }
    # A handle, a ticket or a moment says nothing as a curve.
    needless |= {
        holder.name for holder in timed if getattr(holder, "role", None) is Role.STATE
    }
    needless |= {
        action.target.variable.name
        for routine in model.routines()
        for action in walk_actions(routine.body)
        if isinstance(action, Schedule | Enqueue) and action.target
    }
    averages = [
        counter
        for counter, statistic in zip(counters, model.statistics, strict=True)
        if not statistic.is_tally and not (statistic.split and statistic.split.index)
    ]
    state = traced(definition)
    names = [queue.name for queue in model.queues] + [
        s.variable.name for s in model.state
    ]
    return averages + [state[name] for name in names if name not in needless]


def _detailed(spec: Compiled) -> Definition:
    """Streams go by name, so keeping more about each statistic changes no draw."""
    model = deepcopy(spec.model)
    for statistic in model.statistics:
        statistic.detailed = statistic.quantiles = True
    return replace(spec, model=model).definition()
