"""Gathers what a study needs to know of a spec."""

from nextevent.checks.scaling import measure_facts
from nextevent.pipeline import Compiled
from nextevent_analysis.studies.facts import Facts
from nextevent_runtime.definition import deep_recursion


def spec_facts(spec: Compiled) -> Facts:
    with deep_recursion():
        measures = measure_facts(spec.model)
    return Facts({measure.name: facts for measure, facts in measures.items()})
