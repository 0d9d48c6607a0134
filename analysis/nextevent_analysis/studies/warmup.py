"""Pilot runs: how long the start-up lasts, and whether the model settles at all."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from math import ceil, inf
from typing import NamedTuple

import numpy as np

from nextevent_analysis.estimation import series
from nextevent_analysis.estimation.cautions import listed
from nextevent_analysis.estimation.means import Floats, bonferroni
from nextevent_analysis.execution.jobs import Job, Observer
from nextevent_analysis.results.scenario import SteadyState, WelchCurve
from nextevent_analysis.results.tables import figure
from nextevent_analysis.studies.estimating import own_measures
from nextevent_analysis.studies.observers import Ending, Windows
from nextevent_analysis.studies.study import Study
from nextevent_analysis.studies.systems import System
from nextevent_runtime.engine import Batch, Engine
from nextevent_runtime.errors import NexteventError, RunError, UsageError

FIRST_PILOT = (
    1_000_000_001  # far from the study's own replications, so independent of them
)
WINDOWS = 200
COARSE_WINDOWS = 24  # enough to see a drift, and far quicker to step through
PILOT_STAGES = (10, 40, 160)
PILOT_EVENTS = 20_000_000  # past this, only a visible drift earns more pilots
# A flag withholds the answer, so short of overwhelming evidence it waits for all the pilots.
FALSE_ALARM, EARLY_FALSE_ALARM = 0.002, 1e-6
TOLERATED_DRIFT = (
    0.2  # of the level: more pilots are run while this cannot be ruled out
)
TOLERATED_BIAS = 0.02


class Pilot(NamedTuple):
    state: SteadyState
    warnings: list[str]


class Span(NamedTuple):
    warmup: float
    end: float


def span_of(study: Study, job: Job) -> Span:
    """A model that ends by a condition is run once, to see how long it takes."""
    try:
        engine = Engine(job.definition, job.values, job.settings)
        engine.start(job.first)
    except RunError:
        study.replicator.rows({job: 1})  # which fails alike, and says how to replay it
        raise
    warmup, end = engine.sim.warmup, engine.sim.stop_at
    if end == inf or engine.sim.has_stop_rule:
        trial = replace(job, observer=Ending(), first=FIRST_PILOT)
        end = float(study.replicator.rows({trial: 1}, "pilot run")[0].values[0, 0])
    if not 0 <= warmup < end or not job.definition.events:
        raise UsageError(
            f"{job.definition.name} ends at time {end:g}, which leaves no time to study"
            + ("; give a later end with --length TIME" if job.definition.events else "")
        )
    return Span(warmup, end)


def stepped(job: Job, observer: Observer, end: float) -> Job:
    """The observer takes over the warm-up and the end."""
    settings = job.settings._replace(warmup=0.0, stop_at=end, ignore_stop_rule=True)
    return replace(job, settings=settings, observer=observer)


class Series:
    """Each measure in equal windows of time: an array with a row for each run."""

    def __init__(
        self, system: System, batch: Batch, wanted: Sequence[str], end: float
    ) -> None:
        table = batch.values.reshape(len(batch.events), -1, len(batch.names))
        self.end, self.windows, self.events = (
            end,
            table.shape[1] - 1,
            int(batch.events.sum()),
        )
        names = own_measures(system, batch.names)
        columns = {name: table[:, :, batch.names.index(name)] for name in names}
        self.of: dict[str, Floats] = {
            name: column[:, :-1] for name, column in columns.items()
        }
        # The last entry follows a clearing. What that leaves as it was is read from the state.
        self.uncleared = [
            name
            for name, column in columns.items()
            if np.isfinite(column[:, -1]).any()
            and (column[:, -1] == column[:, -2])[np.isfinite(column[:, -2])].all()
            and np.nanmin(column) != np.nanmax(column)
            and column[:, -1].any()
        ]
        averages = [name for name in names if name not in self.uncleared] or names
        self.chosen = [
            n for n in names if n in wanted or n.split("[")[0] in wanted
        ] or averages
        self.watched = list(dict.fromkeys([*self.chosen, *averages]))

    def mean(self, name: str) -> Floats:
        return series.defined_mean(self.of[name], axis=0)

    def index_at(self, time: float) -> int:
        """Of the first window that starts at or after it."""
        return ceil(time / self.end * self.windows - 1e-9)

    def warmup(self) -> float:
        """MSER-5's choice for the measure that takes longest."""
        cut = max(series.mser(self.mean(name)) for name in self.chosen)
        return float(f"{cut * self.end / self.windows:.3g}")

    def curves(self, window: int) -> dict[str, WelchCurve]:
        curves = {}
        for name in self.chosen:
            means = self.mean(name)
            times = (np.arange(len(means)) + 0.5) * self.end / len(means)
            reach = min(window, len(means) // 4)
            if np.isfinite(means).any():
                curves[name] = WelchCurve(
                    times, means, series.welch_average(means, reach), reach
                )
        return curves


def settle(study: Study, measures: Sequence[str]) -> None:
    """Give each system's job its warm-up, and keep what the pilots showed."""
    for system in study.systems:
        study.pilots[system.name] = _pilot(study, system, measures)
    if study.options.warmup != "auto":
        return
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
        with suppress(NexteventError):  # a fault in these runs is none of the study's
            end = span_of(study, job).end
            trial = _trial(job, COARSE_WINDOWS, end)
            found = Series(
                system, study.replicator.rows({trial: 1}, "pilot run")[0], measures, end
            )
            late = (found.of[name][0, COARSE_WINDOWS // 10 :] for name in found.chosen)
            if not any(series.has_trend(values, least_t=5) for values in late):
                continue
            if names := _pilot(study, system, measures).state.unsettled:
                subject = f"{system.name}: " * (len(study.systems) > 1)
                study.warnings.append(subject + not_settled(names, end))


def _trial(job: Job, windows: int, end: float) -> Job:
    plain = replace(
        job, settings=job.settings._replace(antithetic=False, stratify=None)
    )
    return replace(stepped(plain, Windows(0.0, end, windows), end), first=FIRST_PILOT)


def _pilot(study: Study, system: System, measures: Sequence[str]) -> Pilot:
    options, job = study.options, study.jobs[system.name]
    warmup, end = span_of(study, job)

    def observed(count: int, windows: int) -> Series:
        last = end
        if (
            options.cycle is not None
        ):  # whole cycles, or their pattern would pass for a drift
            cycles = max(1, int(end / options.cycle + 1e-9))
            each = ceil(cycles / windows)
            windows, last = cycles // each, cycles // each * each * options.cycle
        (batch,) = study.replicator.rows(
            {_trial(job, windows, last): count}, "pilot runs"
        )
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
    state = SteadyState(
        "replications", warmup, end, unsettled, curves, count, fine.uncleared
    )
    warnings = (
        [not_settled(unsettled, end)]
        if unsettled
        else _cautions(fine, warmup, drifting)
    )
    return Pilot(state, warnings + uncleared_caution(fine, measures))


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


def uncleared_caution(found: Series, wanted: Sequence[str]) -> list[str]:
    names = [name for name in found.uncleared if not wanted or name in found.chosen]
    if not names:
        return []
    return [
        f"not a steady-state average, since it reads the clock or the state, which a warm-up "
        f"does not clear: {listed(names)}"
    ]
