"""Intervals from one long run: batch means, and the regenerative method.

A report can be any function of the statistics, so a section's measures cannot be merged
afterwards. The run is therefore repeated, with the same random numbers, for each way of
cutting it: whole for the estimate, in sections for its error, and finely for the checks.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nextevent_analysis.estimation import series
from nextevent_analysis.estimation.cautions import FEW, is_head_count, listed
from nextevent_analysis.estimation.means import Floats, block_means, sectioned
from nextevent_analysis.estimation.targets import Target
from nextevent_analysis.results.scenario import ScenarioResult, SteadyState
from nextevent_analysis.results.tables import figure
from nextevent_analysis.studies.observers import Regenerations, Stretch, Windows
from nextevent_analysis.studies.running import Judge, judged
from nextevent_analysis.studies.study import Study, measures_in, withhold_if_unsettled
from nextevent_analysis.studies.systems import System
from nextevent_analysis.studies.warmup import (
    WINDOWS,
    Series,
    Span,
    not_settled,
    span_of,
    stepped,
)
from nextevent_runtime.engine import Batch
from nextevent_runtime.errors import NexteventError, UsageError

WINDOWS_PER_BATCH = 10
# Correlations between neighbouring windows. Below the first, batches are all but independent.
CORRELATED, ADRIFT = 0.4, 0.93
SECTIONS, FEW_CYCLES = 50, 500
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
    was_done = False
    method = _regenerative if study.options.regenerative else _batch_means
    spans, factor = [span_of(study, job) for job in study.jobs.values()], 1
    while True:
        found = [
            method(study, system, span._replace(end=span.end * factor))
            for system, span in zip(study.systems, spans, strict=True)
        ]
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


def _result(
    study: Study, system: System, whole: Batch, sections: Floats, lengths: Floats
) -> ScenarioResult:
    """`sections` has a row for each section and a column for each measure."""
    estimates = {
        name: sectioned(float(whole.values[0, i]), sections[:, i], lengths, level)
        for i, (name, level) in enumerate(study.levels(whole.names).items())
    }
    result = ScenarioResult(system.name, system.values, whole, estimates)
    asked = study.options.measures or [n for n in estimates if not is_head_count(n)]
    if bare := [
        n for n, e in estimates.items() if n in asked and e.degrees and not e.interval
    ]:
        result.warnings.append(
            f"one run gives no interval for {listed(bare)}: an extreme, or a reading of the clock "
            "or the state, is no average over time; use replications"
        )
    return result


def _require_one_history(events: Sequence[int]) -> None:
    if len(set(events)) > 1:
        raise NexteventError(
            "the model's events read its statistics, so clearing them between batches changes "
            "the run; keep such counts in the state, or use replications with --warmup"
        )


def _batch_means(
    study: Study, system: System, span: Span
) -> tuple[ScenarioResult, bool]:
    """The flag says whether the batches passed their checks."""
    options, job = study.options, study.jobs[system.name]
    (warmup, end), count = span, options.batches or 0
    windows = max(WINDOWS, count * WINDOWS_PER_BATCH)
    (fine,) = study.replicator.rows(
        {stepped(job, Windows(0.0, end, windows), end): 1}, "long run"
    )
    found = Series(system, fine, options.measures, end)
    if options.warmup == "auto":
        warmup = found.warmup()
    passes = {stepped(job, Windows(warmup, end, parts), end): 1 for parts in (1, count)}
    whole, cut = study.replicator.rows(passes, "long run")
    _require_one_history([int(batch.events[0]) for batch in (fine, whole, cut)])
    sections = cut.values.reshape(count + 1, -1)[:-1]
    if np.isnan(whole.values[0, : len(whole.names)]).all():
        raise NexteventError(
            f"{job.definition.name} has no measures at time {end:g}; batch means need a model "
            "that runs on, with no stop action"
        )
    result = _result(study, system, whole, sections, np.ones(count))

    kept = {name: found.of[name][0, found.index_at(warmup) :] for name in found.chosen}
    each = max(1, len(next(iter(kept.values()))) // (count * WINDOWS_PER_BATCH))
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
    )
    withhold_if_unsettled(result)
    if unsettled:
        result.warnings.insert(0, not_settled(unsettled, end))
    elif correlated:
        result.warnings.append(
            f"the batches of {listed(correlated)} are correlated, so the interval is probably "
            "too narrow; give a longer --length or fewer --batches"
        )
    if gaps := [name for name in kept if 0 < result[name].defined < count]:
        result.warnings.append(
            f"{listed(gaps)} is undefined in some batches; use longer ones"
        )

    return result, not (unsettled or correlated)


def _regenerative(
    study: Study, system: System, span: Span
) -> tuple[ScenarioResult, bool]:
    job, end = study.jobs[system.name], span.end
    if not job.definition.has_regeneration:
        raise UsageError(
            f"{job.definition.name} does not say when it starts afresh; add a condition to the "
            "spec, such as regeneration: not busy"
        )
    # The last cycle may run over, but one that doubles the run shows that there is no return.
    cycling = stepped(job, Regenerations(end / SECTIONS, SECTIONS, end), 2 * end)
    cycling = replace(cycling, settings=cycling.settings._replace(cycles=True))
    (cut,) = study.replicator.rows({cycling: 1}, "long run")
    first, last, cycles, is_stuck = map(int, cut.values[0, :4])
    table = cut.values[0, 4:].reshape(SECTIONS, -1)
    table = table[np.isfinite(table[:, 0])]
    is_usable = not is_stuck and len(table) >= FEW
    observer = Stretch(first, last) if is_usable else Windows(0.0, end, 1)
    (whole,) = study.replicator.rows({stepped(job, observer, 2 * end): 1}, "long run")
    if not is_usable:
        table = np.array([[end, *whole.values[0, : len(whole.names)]]])
    result = _result(study, system, whole, table[:, 1:], table[:, 0])
    unsettled = [] if is_usable else list(result.measures)
    result.steady_state = SteadyState(
        "regenerative",
        0.0,
        end,
        unsettled,
        {},
        sections=len(table),
        regeneration_cycles=cycles,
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
