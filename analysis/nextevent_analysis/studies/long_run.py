"""Intervals from one long run: batch means, and the regenerative method.

A report can be any function of the statistics, so a section's measures cannot be merged
afterwards. The run is therefore repeated, with the same random numbers, for each way of
cutting it: whole for the estimate, in sections for its error, and finely for the checks.
Every total, of a section or of the whole, is stated for the length that was asked for.
"""

from dataclasses import replace
from math import isclose, nan

import numpy as np

from nextevent_analysis.estimation import series
from nextevent_analysis.estimation.cautions import FEW, is_head_count, listed
from nextevent_analysis.estimation.means import Estimate, Floats, block_means, sectioned
from nextevent_analysis.estimation.targets import Target
from nextevent_analysis.execution.jobs import Job
from nextevent_analysis.results.scenario import ScenarioResult, SteadyState
from nextevent_analysis.results.tables import figure
from nextevent_analysis.studies.estimating import nature_of
from nextevent_analysis.studies.facts import Scaling
from nextevent_analysis.studies.observers import Regenerations, Stretch, Windows
from nextevent_analysis.studies.running import Judge, judged
from nextevent_analysis.studies.study import Study, measures_in, withhold_if_unsettled
from nextevent_analysis.studies.systems import System
from nextevent_analysis.studies.warmup import (
    WINDOWS,
    Series,
    Span,
    is_among,
    not_settled,
    shortened_caution,
    span_of,
)
from nextevent_analysis.studies.watching import (
    excusing_checks,
    merged,
    needs_restating,
    restated,
    stepped,
    what_to_do,
)
from nextevent_runtime.engine import Batch
from nextevent_runtime.errors import NexteventError, UsageError

WINDOWS_PER_BATCH = 10
# Correlations between neighbouring windows. Below the first, batches are all but independent.
CORRELATED, ADRIFT = 0.4, 0.93
SECTIONS, FEW_CYCLES = 50, 500
SAME_LENGTH = 0.01  # a regenerative run ends a little after the time that it was given
LONGEST, LONGEST_UNSETTLED = (
    1024,
    16,
)  # times the first length, in search of a precision


def estimate_from_long_runs(
    study: Study, target: Target | None, judge: Judge | None
) -> list[ScenarioResult]:
    """For a precision, the length doubles until it has been met twice in a row.

    The first run to meet it tends to be a quiet one, whose mean and error are both too low.
    """
    option = "--regenerative" if study.options.regenerative else "--batches"
    with excusing_checks(option, study.systems):
        return _lengthened(study, _runs(study), target, judge)


def _runs(study: Study) -> "list[_LongRun]":
    runs = [_LongRun(study, system, span_of(study, system)) for system in study.systems]
    if study.options.warmup == "auto":
        cuts = [run.windows(run.span.end).warmup() for run in runs]
        for run, cut in zip(runs, cuts, strict=True):
            if study.kind != "run":  # so that totals cover the same time
                cut = min(max(cuts), run.span.end / 2)
            run.span = run.span._replace(warmup=cut)
    return runs


def _lengthened(
    study: Study, runs: "list[_LongRun]", target: Target | None, judge: Judge | None
) -> list[ScenarioResult]:
    was_done, factor = False, 1
    method = _regenerative if study.options.regenerative else _batch_means
    while True:
        found = [method(run, run.span.end * factor) for run in runs]
        scenarios = [scenario for scenario, _ in found]
        if target is None:
            return scenarios
        measures = measures_in(scenarios, study.options.measures)
        for scenario in scenarios:
            standing = judged(scenario, measures, target)
            scenario.precision = [one._replace(needed=None) for one in standing]
        others = judge(scenarios, target) if judge else []
        reachable = [
            p for s in scenarios for p in s.precision if s[p.measure].half_width
        ]
        is_done = all(p.met for p in reachable + others) and all(
            trusted for _, trusted in found
        )
        settled = all(scenario.settled for scenario in scenarios)
        if (is_done and was_done) or factor >= (
            LONGEST if settled else LONGEST_UNSETTLED
        ):
            break
        factor, was_done = 2 * factor, is_done
    if missed := [
        p.measure for s in scenarios for p in s.precision + others if not p.met
    ]:
        study.warnings.append(
            f"the precision of {target} is not met for {listed(list(dict.fromkeys(missed)))}, "
            f"in a run {factor} times as long as the first"
        )
    return scenarios


class _LongRun:
    """One system's run, as it was asked for. A precision may make it longer."""

    def __init__(self, study: Study, system: System, span: Span) -> None:
        self.study, self.system, self.span = study, system, span
        self.job, self._facts = study.jobs[system.name], system.subject.facts

    @property
    def length(self) -> float:
        return self.span.end - self.span.warmup

    def is_restated(self, name: str) -> bool:
        facts = self._facts.of(name)
        # A counter by itself includes the warm-up, as it does in a plain run.
        counts_warmup = (
            self.span.warmup > 0
            and not facts.cleared
            and facts.scaling is not Scaling.AVERAGE
        )
        is_possible = self._facts.restated is not None and not counts_warmup
        return is_possible and needs_restating(self.system, name)

    def rows(self, *jobs: Job) -> list[Batch]:
        """One run of each, whose row is the report once or more."""
        plain = self._run(*jobs)
        if not (names := [*filter(self.is_restated, plain[0].names)]):
            return plain
        twins = self._run(*(restated(self.system, job, self.length) for job in jobs))
        return [merged(*pair, names) for pair in zip(plain, twins, strict=True)]

    def _run(self, *jobs: Job) -> list[Batch]:
        return self.study.replicator.rows(dict.fromkeys(jobs, 1), "long run")

    def cut(self, start: float, end: float, parts: int) -> Job:
        return stepped(self.system, self.job, Windows(start, end, parts), end)

    def windows(self, end: float) -> Series:
        options = self.study.options
        count = max(WINDOWS, (options.batches or 0) * WINDOWS_PER_BATCH)
        (fine,) = self.rows(self.cut(0.0, end, count))
        names = [*filter(self.is_restated, fine.names)]
        return Series(self.system, fine, options.measures, end, names)

    def regenerations(self, end: float) -> tuple[list[int], Floats]:
        """The four counts that begin the observer's row, and its table of sections."""
        observer = Regenerations(end / SECTIONS, SECTIONS, end)
        # The last cycle may run over, but one that doubles the run shows that there is no return.
        job = stepped(self.system, self.job, observer, 2 * end)
        job = replace(job, settings=job.settings._replace(cycles=True))
        (cut,) = self._run(job)
        table = cut.values[0, 4:].reshape(SECTIONS, -1)
        if any(chosen := [*map(self.is_restated, cut.names)]):
            (twin,) = self._run(restated(self.system, job, self.length))
            other = twin.values[0, 4:].reshape(SECTIONS, -1)
            table = np.where([False, *chosen], other, table)
        return [*map(int, cut.values[0, :4])], table[np.isfinite(table[:, 0])]

    def result(self, whole: Batch, sections: Floats, lengths: Floats) -> ScenarioResult:
        """`sections` has a row for each section and a column for each measure."""
        estimates, covered = {}, float(lengths.sum())
        if isclose(covered, self.length):
            covered = self.length
        is_as_asked = isclose(covered, self.length, rel_tol=SAME_LENGTH)
        bare, missing = [], []
        for column, (name, level) in enumerate(self.study.levels(whole.names).items()):
            value, parts = float(whole.values[0, column]), sections[:, column]
            if self._has_interval(name):
                if self._is_plain_total(name):
                    value *= self.length / covered
                    parts = parts * (self.length / lengths)
                estimates[name] = sectioned(value, parts, lengths, level)
                continue
            if self._has_figure(name, is_as_asked):
                bare.append(name)
            else:
                missing.append(name)
                value = nan
            estimates[name] = Estimate(
                np.array([value, *[nan] * (len(parts) - 1)]), level
            )
        for name, estimate in estimates.items():
            estimate.nature = nature_of(self.system, name)
        result = ScenarioResult(self.system.name, self.system.values, whole, estimates)
        result.warnings += self._explanations(bare, missing)
        return result

    def _is_plain_total(self, name: str) -> bool:
        is_total = self._facts.of(name).scaling is Scaling.TOTAL
        return is_total and not self.is_restated(name)

    def _has_interval(self, name: str) -> bool:
        scaling = self._facts.of(name).scaling
        if self._facts.drawn_once and self._facts.of(name).is_random:
            return False
        if needs_restating(self.system, name) and not self.is_restated(name):
            return False
        return scaling not in (Scaling.EXTREME, Scaling.READING, Scaling.OTHER)

    def _has_figure(self, name: str, is_as_asked: bool) -> bool:
        """Whether the run's own value stands, for a measure that has no interval."""
        facts = self._facts.of(name)
        if facts.mixes_times and self.span.warmup > 0 and not self.is_restated(name):
            return False
        return is_as_asked or facts.scaling in (
            Scaling.AVERAGE,
            Scaling.EXTREME,
            Scaling.READING,
        )

    def _explanations(self, bare: list[str], missing: list[str]) -> list[str]:
        if drawn := self._facts.drawn_once:
            return [
                f"one run gives no intervals: {listed(drawn)} is drawn once a run, so its parts "
                "cannot show how much that matters; use replications"
            ]
        wanted, warnings = self.study.options.measures, []
        bare = [
            name
            for name in bare
            if (is_among(name, wanted) if wanted else not is_head_count(name))
        ]
        for lack, names in (("interval", bare), ("figure", missing)):
            if names:
                remedy = "use replications"
                if any(needs_restating(self.system, name) for name in names):
                    remedy = what_to_do(self.system, remedy)
                warnings.append(
                    f"one run gives no {lack} for {listed(names)}: a part of a run says nothing "
                    "of an extreme, a condition, or a reading of the clock or the state at its "
                    f"end; {remedy}"
                )
        return warnings

    def note_length(self, result: ScenarioResult, end: float) -> None:
        totals = [
            name
            for name, estimate in result.measures.items()
            if self._facts.of(name).scaling in (Scaling.TOTAL, Scaling.MIXED)
            and estimate.mean is not None
        ]
        if totals and end > self.span.end:
            result.warnings.append(
                f"the run went on to time {figure(end)} for its precision, but {listed(totals)} "
                f"is stated for the {figure(self.length)} units of time that were asked for"
            )


def _batch_means(run: _LongRun, end: float) -> tuple[ScenarioResult, bool]:
    """The flag says whether the batches passed their checks."""
    options, found = run.study.options, run.windows(end)
    warmup, count = run.span.warmup, options.batches or 0
    if options.warmup == "auto" and end > run.span.end:
        warmup = found.warmup()
    whole, cut = run.rows(run.cut(warmup, end, 1), run.cut(warmup, end, count))
    sections = cut.values.reshape(count + 1, -1)[:-1]
    if np.isnan(whole.values[0, : len(whole.names)]).all():
        raise NexteventError(
            f"{run.job.definition.name} has no measures at time {end:g}; batch means need a "
            "model that runs on, so give --length in place of stop.when, and use no stop action"
        )
    result = run.result(whole, sections, np.full(count, (end - warmup) / count))
    run.note_length(result, end)
    if options.warmup:
        given = [n for n, e in result.measures.items() if e.mean is not None]
        result.warnings += shortened_caution(
            run.system, given, options.measures, run.span
        )

    kept = {name: found.of[name][0, found.index_at(warmup) :] for name in found.chosen}
    each = max(
        1, (found.windows - found.index_at(warmup)) // (count * WINDOWS_PER_BATCH)
    )
    close = {
        name: series.lag_one(block_means(values, each)) for name, values in kept.items()
    }
    unsettled = [
        name
        for name, values in kept.items()
        if series.lag_one(values) > ADRIFT
        or series.has_trend(block_means(values, max(1, len(values) // 20)))
    ]
    correlated = [
        name
        for name in kept
        if close[name] > CORRELATED
        or series.is_correlated(result[name].values, 0.01 / len(kept))
    ]
    correlations = {name: series.lag_one(result[name].values) for name in kept}
    curves = found.curves(options.welch_window)
    result.steady_state = SteadyState(
        "batch means",
        warmup,
        end,
        unsettled,
        curves,
        sections=count,
        correlations=correlations,
        totals_for=run.length,
    )
    withhold_if_unsettled(result)
    if unsettled:
        result.warnings.insert(0, not_settled(unsettled, end))
    elif correlated:
        result.warnings.append(
            f"the batches of {listed(correlated)} are correlated, so the interval is probably "
            "too narrow; give a longer --length or fewer --batches"
        )
    if gaps := [n for n in kept if result[n].interval and result[n].defined < count]:
        result.warnings.append(
            f"{listed(gaps)} is undefined in some batches; use longer ones"
        )

    return result, not (unsettled or correlated)


def _regenerative(run: _LongRun, end: float) -> tuple[ScenarioResult, bool]:
    job = run.job
    if not job.definition.has_regeneration:
        raise UsageError(
            f"{job.definition.name} does not say when it starts afresh; add a condition to the "
            "spec, such as regeneration: not busy"
        )
    (first, last, cycles, is_stuck), table = run.regenerations(end)
    is_usable = not is_stuck and len(table) >= FEW
    observer = Stretch(first, last) if is_usable else Windows(0.0, end, 1)
    (whole,) = run.rows(stepped(run.system, job, observer, 2 * end))
    if not is_usable:
        table = np.array([[end, *whole.values[0, : len(whole.names)]]])
    result = run.result(whole, table[:, 1:], table[:, 0])
    run.note_length(result, end)
    unsettled = [] if is_usable else list(result.measures)
    result.steady_state = SteadyState(
        "regenerative",
        0.0,
        end,
        unsettled,
        {},
        sections=len(table),
        regeneration_cycles=cycles,
        totals_for=run.length,
    )
    withhold_if_unsettled(result)
    if unsettled:
        result.warnings.append(
            f"no steady state: the model regenerated only {cycles:,} times by time {figure(end)}, "
            "or stopped doing so. The system may be overloaded; if not, give a longer --length"
        )
        return result, False
    # Where cycles are long beside a section, a few of them carry the whole estimate.
    is_thin = cycles < FEW_CYCLES or table[:, 0].max() > 2 * end / SECTIONS
    if is_thin:
        result.warnings.append(
            f"the run holds {cycles:,} regeneration cycles, too few for their length: the interval "
            "is probably too narrow; give a longer --length"
        )
    return result, not is_thin
