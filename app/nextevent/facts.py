"""Gathers what a study needs to know of a spec, or of a generated module."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING

from nextevent_analysis.studies.facts import (
    STATED_FOR,
    Census,
    Facts,
    Feedback,
    MeasureFacts,
    Place,
    Scaling,
)
from nextevent_compiler.checks.counting import drawn_once
from nextevent_compiler.checks.feedback import feedback, stops_on_outcome
from nextevent_compiler.checks.randomness import random_measures
from nextevent_compiler.checks.scaling import measure_shapes
from nextevent_compiler.diagnostics import Position
from nextevent_compiler.explain.reporting.divisors import dividing_model, reported_divisors
from nextevent_compiler.ir.nodes import Model, Type
from nextevent_runtime.errors import RunError
from nextevent_runtime.program.definition import Definition
from nextevent_runtime.program.engine import Engine
from nextevent_runtime.program.interpreter import deep_recursion
from nextevent_runtime.program.parameters import Values
from nextevent_runtime.program.settings import Settings

if TYPE_CHECKING:
    from nextevent_compiler.pipeline import Compiled


def _facts(model: Model, place: Callable[[Position], str]) -> Facts:
    with deep_recursion():
        random = random_measures(model)
        measures = {
            measure.name: MeasureFacts(
                Scaling[shape.scaling],
                measure in random and not shape.is_constant,
                sorted(shape.cleared),
                sorted(shape.uncleared),
                sorted(shape.cumulative),
                measure.value.type is Type.BOOL,
                shape.mixes_times,
            )
            for measure, shape in measure_shapes(model).items()
        }
        noticed = Feedback(**{kind: place(at) for kind, at in feedback(model).items() if at})
        drawn = [variable.name for variable in drawn_once(model)]
        divisors = reported_divisors(model)
        return Facts(measures, noticed, stops_on_outcome(model), drawn, divisors)


def spec_facts(spec: "Compiled") -> Facts:
    @cache
    def restated() -> Definition:
        from nextevent_compiler.explain.reporting import restating

        return restating.restated(spec, STATED_FOR)

    def overloads(values: Values) -> dict[str, float]:
        return {f"{o.kind} '{o.name}'": o.load for o in spec.overloads(values)}

    facts = _facts(spec.model, spec.source.place)
    dividing = cache(lambda: dividing_model(spec))
    return facts._replace(
        restated=restated, overloads=overloads, census=_census(spec), dividing=dividing
    )


def _census(spec: "Compiled") -> Census | None:
    from nextevent_compiler.explain.reporting.census import Count, counting_model, counts_by_measure

    readers: dict[Count, list[str]] = {}
    with deep_recursion():
        for measure, counts in counts_by_measure(spec).items():
            for count in counts:
                readers.setdefault(count, []).append(measure)
    places = [Place(count.place, measures, count.queue) for count, measures in readers.items()]
    return Census(places, cache(lambda: counting_model(spec, list(readers)))) if places else None


def module_facts(definition: Definition) -> Facts:
    from nextevent_compiler.explain.reporting.outline import outline

    try:
        with deep_recursion():
            model = outline(definition)
    except (LookupError, ValueError):  # edited by hand, so only whole runs are safe
        return Facts(feedback=Feedback(events=definition.file))
    facts = _facts(model, lambda at: f"{definition.file}:{at.line}")
    draws = _has_streams(definition)  # an outline does not show which measures draws reach
    measures = {
        name: found._replace(is_random=draws and found.scaling is not Scaling.CONSTANT)
        for name, found in facts.measures.items()
    }
    return facts._replace(measures=measures)


def _has_streams(definition: Definition) -> bool:
    engine = Engine(definition, definition.values(), Settings())
    with suppress(RunError), engine.explained():
        return bool(engine.new_state().streams)
    return True
