"""Samples a study's systems, after the pilot runs that they need."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

from nextevent_analysis.estimation.targets import Precision, Target
from nextevent_analysis.results.scenario import ScenarioResult
from nextevent_analysis.studies.estimating import estimate_scenario, own_measures
from nextevent_analysis.studies.options import Options
from nextevent_analysis.studies.study import Study, withhold_if_unsettled
from nextevent_analysis.studies.systems import System
from nextevent_runtime.errors import RunError
from nextevent_runtime.program.engine import Batch, Engine

SCREENED_FROM = 5  # replications; with this many, one extra run to check for a trend is cheap

# Judges further intervals, such as differences, that must meet the precision too.
Judge = Callable[[Sequence[ScenarioResult], Target], list[Precision]]


def prepare(study: Study, count: int, measures: Sequence[str]) -> None:
    """Make the pilot runs that a warm-up or a cycle needs."""
    options = study.options
    is_replay = count == 1 and options.trace is not None and options.warmup != "auto"
    if options.warmup is not None and not is_replay and not options.is_one_long_run:
        from nextevent_analysis.studies.warmup import settle

        settle(study, measures)
    elif _has_own_warmup(study) and count >= SCREENED_FROM and options.cycle is None:
        from nextevent_analysis.studies.warmup import screen

        screen(study, measures)
    if options.warmup is None and options.cycle is None:
        _warn_of_uncleared_modules(study)
    if options.cycle is not None:
        from nextevent_analysis.studies.cycles import cut_into_cycles

        cut_into_cycles(study, measures)


def _warn_of_uncleared_modules(study: Study) -> None:
    """The compiler warns of these in a spec, but a module may be older than that check."""
    for system in study.systems:
        facts = system.subject.facts
        mixed = [name for name, m in facts.measures.items() if m.mixes_times]
        if mixed and not system.subject.text and (warmup := _warmup(study, system)):
            from nextevent_analysis.studies.warmup import uncleared_cautions

            found = uncleared_cautions(system, mixed, mixed, warmup)
            study.warnings += [w for w in found if w not in study.warnings]


def _has_own_warmup(study: Study) -> bool:
    return any(_warmup(study, system) for system in study.systems)


def _warmup(study: Study, system: System) -> float:
    job = study.jobs[system.name]
    engine = Engine(job.definition, job.values, job.settings)
    with suppress(RunError), engine.explained():
        return engine.new_state().warmup
    return 0.0


def sample(study: Study, counts: Mapping[str, int]) -> list[ScenarioResult]:
    """The first so many replications of each named system, as estimates."""
    systems = [system for system in study.systems if system.name in counts]
    if study.options.cycle is None:
        batches = study.replicator.rows({study.jobs[s.name]: counts[s.name] for s in systems})
        results = [_estimated(study, *pair) for pair in zip(systems, batches, strict=True)]
    else:
        from nextevent_analysis.studies.cycles import sample_cycles

        results = sample_cycles(study, systems, counts)
    for result in results:
        if pilot := study.pilots.get(result.name):
            result.warnings += pilot.warnings
            result.steady_state = pilot.state
            withhold_if_unsettled(result)
    return results


def _estimated(study: Study, system: System, batch: Batch) -> ScenarioResult:
    levels = study.levels(own_measures(system, batch.names))
    return estimate_scenario(system, batch, levels, study.options)


def judged(scenario: ScenarioResult, measures: Sequence[str], target: Target) -> list[Precision]:
    return [target.judge(name, scenario[name]) for name in measures if name in scenario.measures]


def awaits_variation(scenario: ScenarioResult, options: Options) -> bool:
    """A measure that nobody named may be constant by design, and must not hold up the others."""
    return bool(options.measures) or not any(scenario[p.measure].varies for p in scenario.precision)
