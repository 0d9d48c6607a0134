"""Measures for each cycle of a model that repeats: a shift, a day, a week."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import ceil, nan

import numpy as np

from nextevent_analysis.estimation import series
from nextevent_analysis.estimation.cautions import counts_those_inside, listed
from nextevent_analysis.estimation.means import Estimate, Floats
from nextevent_analysis.execution.jobs import Job
from nextevent_analysis.results.scenario import Cycle, ScenarioResult
from nextevent_analysis.results.tables import figure
from nextevent_analysis.studies.estimating import estimate_columns, estimate_scenario
from nextevent_analysis.studies.facts import Scaling
from nextevent_analysis.studies.observers import Cycles, Together
from nextevent_analysis.studies.study import Study
from nextevent_analysis.studies.systems import System
from nextevent_analysis.studies.warmup import span_of
from nextevent_analysis.studies.watching import (
    excusing_checks,
    merged,
    needs_restating,
    restated,
    stepped,
    what_to_do,
)
from nextevent_runtime.errors import UsageError
from nextevent_runtime.program.engine import Batch

MOST_CYCLES = 1_000_000


def cut_into_cycles(study: Study, measures: Sequence[str]) -> None:
    """Cycles count from time 0. One that begins in the warm-up, or is cut short, is left out."""
    period = float(study.options.cycle or 0)
    for system in study.systems:
        name, job = system.name, study.jobs[system.name]
        if study.kind == "select" and (refusals := _refusals(system, measures)):
            raise UsageError(next(iter(refusals)))
        warmup, end = span_of(study, system)
        cycles, deleted = (
            int(min(end / period, 1e18) + 1e-9),
            ceil(min(warmup / period, 1e18) - 1e-9),
        )
        if not deleted < cycles <= MOST_CYCLES:
            raise UsageError(
                f"a run from {warmup:g} to {end:g} must hold between 1 and {MOST_CYCLES:,} whole "
                f"cycles of {period:g}; change --cycle or --length"
            )
        study.jobs[name] = stepped(system, job, Cycles(period, cycles, deleted), cycles * period)
        if pilot := study.pilots.get(name):
            state = pilot.state._replace(warmup=deleted * period, length=cycles * period)
            study.pilots[name] = pilot._replace(state=state)


def _refusals(system: System, names: Sequence[str]) -> dict[str, list[str]]:
    """The measures that have no value for one cycle, under the warning that says why."""
    facts, reasons = system.subject.facts, dict[str, list[str]]()
    for name in names:
        if facts.of(name).scaling is Scaling.MIXED:
            reason = (
                "it is neither an average nor in proportion to the time, so it depends on how "
                "long a run is; charge a fixed amount by the time, as in `cost * elapsed / 480`, "
                "and divide by `elapsed` for a rate"
            )
        elif facts.of(name).scaling is Scaling.OTHER:
            reason = (
                "it reads the clock, a draw or a block of time, or sets a total against a limit, "
                "an extreme or the state; report its parts separately, or leave out --cycle"
            )
        elif needs_restating(system, name) and not facts.restated:
            remedy = what_to_do(system, "count with a tally")
            reason = f"it reads what adds up from time 0; {remedy}"
        else:
            continue
        reasons.setdefault(reason, []).append(name)
    return {
        f"no figure for {listed(found)} in a cycle: {reason}": found
        for reason, found in reasons.items()
    }


def sample_cycles(
    study: Study, systems: Sequence[System], counts: Mapping[str, int]
) -> list[ScenarioResult]:
    """A mean of the cycles' ratios is biased, so each run is repeated with its cycles together."""
    alone = {system.name: study.jobs[system.name] for system in systems}
    together = {name: _together(job) for name, job in alone.items()}
    with excusing_checks("--cycle", systems):
        found = [_rows(study, systems, jobs, counts) for jobs in (alone, together)]
    return [_result(study, *each) for each in zip(systems, *found, strict=True)]


def _together(job: Job) -> Job:
    cycles = job.observer
    assert isinstance(cycles, Cycles)
    start, end = cycles.deleted * cycles.period, cycles.cycles * cycles.period
    return replace(job, observer=Together(start, end))


def _rows(
    study: Study, systems: Sequence[System], jobs: Mapping[str, Job], counts: Mapping[str, int]
) -> list[Batch]:
    """Counters in the state, and `now`, come from the restated model."""
    batches = study.replicator.rows({jobs[s.name]: counts[s.name] for s in systems})
    for index, (system, plain) in enumerate(zip(systems, batches, strict=True)):
        job, facts = jobs[system.name], system.subject.facts
        names = [
            name
            for name in plain.names
            if needs_restating(system, name) and facts.of(name).scaling is not Scaling.MIXED
        ]
        if names and facts.restated:
            assert isinstance(job.observer, Cycles | Together)
            twin = restated(system, job, job.observer.period)
            (other,) = study.replicator.rows({twin: counts[system.name]})
            batches[index] = merged(plain, other, names)
    return batches


def _result(study: Study, system: System, alone: Batch, together: Batch) -> ScenarioResult:
    options, names, facts = study.options, alone.names, system.subject.facts
    cycles = study.jobs[system.name].observer
    assert isinstance(cycles, Cycles)
    rows = alone.values.reshape(len(alone.events), -1, len(names))
    whole, reached = together.values[:, : len(names)], together.values[:, len(names)]
    is_average = [facts.of(name).scaling is Scaling.AVERAGE for name in names]
    overall = alone._replace(values=np.where(is_average, whole, rows[:, 0]))
    result = estimate_scenario(system, overall, study.levels(names), options)

    table = {name: rows[:, 1:, column].copy() for column, name in enumerate(names)}
    refusals = _refusals(system, names)
    for name in (name for found in refusals.values() for name in found):
        table[name][:] = nan
    kept = {name: values[:, cycles.deleted :] for name, values in table.items()}
    refusals |= _piling_up(system, kept)
    refused = {name for found in refusals.values() for name in found}
    formulas = system.subject.definition.formulas(system.values)
    for name in names:
        if refused.intersection([name, *result[name].of_means]):
            nothing = np.full(len(reached), nan)
            result.measures[name] = Estimate(nothing, options.confidence, options.block)
    formulas = {name: formula for name, formula in formulas.items() if name not in refused}
    levels = dict.fromkeys(names, options.confidence)
    result.warnings += [*refusals, *_gaps(system, cycles, kept, reached)]
    result.cycles = [
        Cycle(
            index * cycles.period,
            (index + 1) * cycles.period,
            estimate_columns(
                {name: values[:, index] for name, values in table.items()},
                levels,
                formulas,
                options,
            ),
        )
        for index in range(rows.shape[1] - 1)
    ]
    for cycle in result.cycles:
        for name in filter(system.subject.definition.is_share, names):
            cycle.measures[name].take_for_a_share()
    return result


def _piling_up(system: System, table: Mapping[str, Floats]) -> dict[str, list[str]]:
    """State that goes both ways may be a level, or a balance that only the run can show up."""
    names = [
        name
        for name, values in table.items()
        if system.subject.facts.of(name).scaling is Scaling.READING
        and not counts_those_inside(name)
        and series.piles_up(values)
    ]
    warning = (
        f"no figure for {listed(names)} over all the cycles: it reads state that keeps moving "
        "one way, so its mean depends on how long a run is; for its change in a cycle, observe "
        "each change in a tally and report the sum"
    )
    return {warning: names} if names else {}


def _gaps(
    system: System, cycles: Cycles, table: Mapping[str, Floats], reached: Floats
) -> list[str]:
    warnings, end = [], cycles.cycles * cycles.period
    if stopped := int((reached < end).sum()):
        warnings.append(
            f"{stopped} of {len(reached)} replications stopped before time {figure(end)}, so "
            "their figures cover only the time for which they ran"
        )
    gaps = {name: np.isnan(values[reached >= end]) for name, values in table.items()}
    if names := [
        name
        for name, missing in gaps.items()
        if missing.any()
        and not missing.all()
        and system.subject.facts.of(name).scaling is not Scaling.AVERAGE
    ]:
        warnings.append(
            f"{listed(names)} is undefined in some cycles, and its mean covers only the others"
        )
    return warnings
