"""Pilot runs: how long the start-up lasts, and whether the model settles at all."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from math import ceil, inf
from typing import NamedTuple

from nextevent_analysis.estimation import series
from nextevent_analysis.estimation.cautions import counts_those_inside, listed
from nextevent_analysis.estimation.means import Floats, bonferroni
from nextevent_analysis.execution.jobs import Job
from nextevent_analysis.results.scenario import SteadyState
from nextevent_analysis.results.tables import figure
from nextevent_analysis.studies.facts import Scaling
from nextevent_analysis.studies.observers import Ending, Windows
from nextevent_analysis.studies.study import Pilot, Study
from nextevent_analysis.studies.systems import System
from nextevent_analysis.studies.watching import (
    ClearedCheckError,
    disturbance,
    excusing_checks,
    keeps_stop_rule,
    stepped,
)
from nextevent_analysis.studies.windows import Series, is_among
from nextevent_runtime.errors import NexteventError, RunError, UsageError
from nextevent_runtime.program.engine import Engine

FIRST_PILOT = 1_000_000_001  # far from the study's own replications, so independent of them
WINDOWS = 200
COARSE_WINDOWS = 24  # enough to see a drift, and far quicker to step through
PILOT_STAGES = (10, 40, 160)
PILOT_EVENTS = 20_000_000  # past this, only a visible drift earns more pilots
# A flag withholds the answer, so short of overwhelming evidence it waits for all the pilots.
FALSE_ALARM, EARLY_FALSE_ALARM = 0.002, 1e-6
TOLERATED_DRIFT = 0.2  # of the level: more pilots are run while this cannot be ruled out
TOLERATED_BIAS = 0.02


class Span(NamedTuple):
    warmup: float
    end: float


def span_of(study: Study, system: System) -> Span:
    """A model that ends by a condition is run once, to see how long it takes."""
    job = study.jobs[system.name]
    try:
        engine = Engine(job.definition, job.values, job.settings)
        engine.start(job.first)
    except RunError:
        study.replicator.rows({job: 1})  # which fails alike, and says how to replay it
        raise
    warmup, end = engine.sim.warmup, engine.sim.stop_at
    if end == inf or (engine.sim.has_stop_rule and not keeps_stop_rule(system, job)):
        trial = replace(job, observer=Ending(), first=FIRST_PILOT)
        end = float(study.replicator.rows({trial: 1}, "pilot run")[0].values[0, 0])
    if not 0 <= warmup < end or not job.definition.events:
        raise UsageError(
            f"{job.definition.name} ends at time {end:g}, which leaves no time to study"
            + ("; give a later end with --length TIME" if job.definition.events else "")
        )
    return Span(warmup, end)


def settle(study: Study, measures: Sequence[str]) -> None:
    """Give each system's job its warm-up, and keep what the pilots showed."""
    for system in study.systems:
        study.pilots[system.name] = _pilot_if_possible(study, system, measures)
    if study.options.warmup == "auto":
        _apply_cuts(study)
    for system in study.systems if study.options.cycle is None else ():
        state, warnings = study.pilots[system.name]
        names, span = system.subject.facts.measures, Span(state.warmup, state.length)
        warnings += shortened_caution(system, list(names), measures, span)


def _apply_cuts(study: Study) -> None:
    states = [pilot.state for pilot in study.pilots.values()]
    longest = max((state.warmup for state in states if state.settled), default=0.0)
    for name, pilot in study.pilots.items():
        warmup = pilot.state.warmup
        if study.kind != "run":  # one cut for all, so that they cover the same time
            warmup = min(longest, pilot.state.length / 2)
        job = study.jobs[name]
        study.jobs[name] = replace(job, settings=job.settings._replace(warmup=warmup))
        study.pilots[name] = pilot._replace(state=pilot.state._replace(warmup=warmup))


def screen(study: Study, measures: Sequence[str]) -> None:
    """Warn if a spec that has a warm-up of its own does not settle.

    Nobody asked for pilots, so they are run only if one extra replication shows a trend.
    """
    for system in study.systems:
        job = study.jobs[system.name]
        if disturbance(system, job):
            continue
        with suppress(NexteventError):  # an error in these extra runs must not fail the study
            end = span_of(study, system).end
            trial = _trial(system, job, COARSE_WINDOWS, end)
            found = Series(system, study.replicator.rows({trial: 1}, "pilot run")[0], measures, end)
            late = (found.of[name][0, COARSE_WINDOWS // 10 :] for name in found.chosen)
            if not any(series.has_trend(values, least_t=5) for values in late):
                continue
            if names := _pilot(study, system, measures).state.unsettled:
                subject = f"{system.name}: " if len(study.systems) > 1 else ""
                study.warnings.append(subject + not_settled(names, end))


def _trial(system: System, job: Job, windows: int, end: float) -> Job:
    plain = replace(job, settings=job.settings._replace(antithetic=False, stratify=None))
    return replace(stepped(system, plain, Windows(0.0, end, windows), end), first=FIRST_PILOT)


def _pilot_if_possible(study: Study, system: System, measures: Sequence[str]) -> Pilot:
    """A warm-up of a given length needs no pilots, so it goes ahead if they would mislead."""
    if found := disturbance(system, study.jobs[system.name]):
        cause = found[0]
    else:
        try:
            with excusing_checks("--warmup auto", [system]):
                return _pilot(study, system, measures)
        except ClearedCheckError:
            if study.options.warmup == "auto":
                raise
            cause = f"the check at {system.subject.facts.feedback.checks} reads them"
    warmup, end = span_of(study, system)
    names = list(system.subject.facts.measures)
    uncleared = [name for name in names if system.subject.facts.of(name).uncleared]
    warning = (
        "the model was not checked for a steady state, since pilot runs report and clear the "
        f"statistics as they go, and {cause}"
    )
    return Pilot(
        SteadyState("replications", warmup, end, [], {}, 0, uncleared),
        [warning, *uncleared_cautions(system, uncleared, measures, warmup)],
    )


def _pilot(study: Study, system: System, measures: Sequence[str]) -> Pilot:
    options, job = study.options, study.jobs[system.name]
    warmup, end = span_of(study, system)

    def observed(count: int, windows: int) -> Series:
        last = end
        if options.cycle is not None:  # whole cycles, or their pattern would pass for a drift
            cycles = max(1, int(end / options.cycle + 1e-9))
            each = ceil(cycles / windows)
            windows, last = cycles // each, cycles // each * each * options.cycle
        (batch,) = study.replicator.rows({_trial(system, job, windows, last): count}, "pilot runs")
        return Series(system, batch, measures, last)

    found = fine = observed(PILOT_STAGES[0], WINDOWS)
    judged_from = warmup
    if options.warmup == "auto":
        warmup = fine.warmup()
        # A cut at MSER's limit is a sign of a drift, and no reason to look at less of it.
        judged_from = warmup if warmup < 0.45 * fine.end else 0.0
    for count in PILOT_STAGES:
        found = found if count == PILOT_STAGES[0] else observed(count, COARSE_WINDOWS)
        start = found.index_at(max(judged_from, end / 4))
        alarm = FALSE_ALARM if count == PILOT_STAGES[-1] else EARLY_FALSE_ALARM
        level = bonferroni(1 - alarm, len(found.watched))
        drifts = {name: _drift(found.of[name], start, level) for name in found.watched}
        doubts = {drifts[name] for name in found.chosen} - {"level"}
        is_costly = found.events * 4 > PILOT_EVENTS
        if "drifts" in doubts or not doubts or (is_costly and "suspect" not in doubts):
            break
    drifting = [name for name, verdict in drifts.items() if verdict == "drifts"]
    unsettled = [name for name in drifting if name in found.chosen]
    curves = fine.curves(options.welch_window)
    # With --cycle, cycles.py warns of the measures that have no value for one cycle.
    uncleared = fine.uncleared if options.cycle is None else []
    state = SteadyState("replications", warmup, end, unsettled, curves, count, uncleared)
    warnings = [not_settled(unsettled, end)] if unsettled else _cautions(fine, warmup, drifting)
    return Pilot(state, warnings + uncleared_cautions(system, uncleared, measures, warmup))


def _drift(values: Floats, start: int, confidence: float) -> str:
    """Sets the first third of what follows `start` against the last third, run by run."""
    if not (third := (values.shape[1] - start) // 3):
        return "level"
    early, late = values[:, start : start + third], values[:, -third:]
    drift, beyond_doubt = series.change(early, late, confidence)
    _, likely = series.change(early, late, 0.95)
    if abs(drift) > max(likely, series.NEGLIGIBLE_DRIFT):
        return "drifts" if abs(drift) > beyond_doubt else "suspect"
    return "unclear" if abs(drift) + likely > TOLERATED_DRIFT else "level"


def _cautions(found: Series, warmup: float, drifting: Sequence[str]) -> list[str]:
    warnings, biased = [], []
    if drifting:
        warnings.append(
            f"{listed(drifting)} still drifts at the end of the run, so the model as a whole "
            "has not settled, though the measures that were asked for have"
        )
    for name in found.chosen:
        kept = found.of[name][:, found.index_at(warmup) :]
        level = bonferroni(0.99, len(found.chosen))
        bias, reach = series.change(kept[:, kept.shape[1] // 2 :], kept, level)
        if abs(bias) > max(reach, TOLERATED_BIAS):
            biased.append(f"{name} by about {abs(bias):.0%}")
    if biased:
        warnings.append(
            f"the warm-up is too short: in pilot runs the start still biases {listed(biased)}; "
            "use a longer --warmup or --length"
        )
    return warnings


def not_settled(measures: Sequence[str], end: float) -> str:
    return (
        f"no steady state: {listed(measures)} did not settle by time {figure(end)}. The system "
        "may be overloaded; if not, give a longer --length, or --cycle for a repeating pattern"
    )


def shortened_caution(
    system: System, names: Sequence[str], wanted: Sequence[str], span: Span
) -> list[str]:
    """For a warm-up that the spec's author did not allow for."""
    facts = {name: system.subject.facts.of(name) for name in names}
    names = [
        name
        for name, found in facts.items()
        if found.scaling is Scaling.MIXED and found.cleared
        if not wanted or is_among(name, wanted)
    ]
    if not (names and span.warmup):
        return []
    return [
        f"in {listed(names)}, totals stand against amounts that do not shrink with them, and the "
        f"warm-up leaves those totals only the time from {figure(span.warmup)} to "
        f"{figure(span.end)}; charge a fixed amount by the time, as in `cost * elapsed / 480`"
    ]


def uncleared_cautions(
    system: System, uncleared: Sequence[str], wanted: Sequence[str], warmup: float
) -> list[str]:
    facts, warnings = system.subject.facts, []
    mixed = [name for name in uncleared if warmup and facts.of(name).mixes_times]
    if mixed:
        read = dict.fromkeys(one for name in mixed for one in facts.of(name).cumulative)
        warnings.append(
            f"{listed(mixed)} is wrong after a warm-up, which clears the statistics and "
            f"`elapsed` but not {listed(list(read))}; count with a tally, and divide by `elapsed`"
        )
    if others := [
        name
        for name in uncleared
        if name not in mixed
        and (is_among(name, wanted) if wanted else not counts_those_inside(name))
    ]:
        warnings.append(
            "not a steady-state average, since it reads the clock or the state, which a warm-up "
            f"does not clear: {listed(others)}"
        )
    return warnings
