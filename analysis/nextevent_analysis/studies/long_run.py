"""Intervals from one long run: batch means, and the regenerative method.

A report can be any function of the statistics, so a section's measures cannot be merged
afterwards. The run is therefore repeated, with the same random numbers, for each way of
cutting it: whole for the estimate, in sections for its error, and finely for the checks.
"""

import numpy as np

from nextevent_analysis.estimation import series
from nextevent_analysis.estimation.cautions import FEW, counts_those_inside, listed
from nextevent_analysis.estimation.means import block_means
from nextevent_analysis.estimation.targets import Target
from nextevent_analysis.results.scenario import ScenarioResult, SteadyState
from nextevent_analysis.results.tables import figure
from nextevent_analysis.studies.observers import Stretch, Windows
from nextevent_analysis.studies.sampling import Judge, awaits_variation, judged
from nextevent_analysis.studies.sections import SECTIONS, WINDOWS_PER_BATCH, LongRun
from nextevent_analysis.studies.study import Study, measures_in, withhold_if_unsettled
from nextevent_analysis.studies.warmup import not_settled, shortened_caution, span_of
from nextevent_analysis.studies.watching import excusing_checks, stepped
from nextevent_runtime.errors import NexteventError, UsageError

# Correlations between neighbouring windows. Below the first, batches are all but independent.
CORRELATED, ADRIFT = 0.4, 0.93
FEW_CYCLES = 500
LONGEST, LONGEST_UNSETTLED = 1024, 16  # times the first length, in search of a precision


def estimate_from_long_runs(
    study: Study, target: Target | None, judge: Judge | None
) -> list[ScenarioResult]:
    """For a precision, the length doubles until it has been met twice in a row.

    The first run to meet it tends to be a quiet one, whose mean and error are both too low.
    """
    option = "--regenerative" if study.options.regenerative else "--batches"
    with excusing_checks(option, study.systems):
        return _lengthened(study, _runs(study), target, judge)


def _runs(study: Study) -> list[LongRun]:
    runs = [LongRun(study, system, span_of(study, system)) for system in study.systems]
    if study.options.warmup == "auto":
        cuts = [run.windows(run.span.end).warmup() for run in runs]
        for run, cut in zip(runs, cuts, strict=True):
            if study.kind != "run":  # so that totals cover the same time
                cut = min(max(cuts), run.span.end / 2)
            run.span = run.span._replace(warmup=cut)
    return runs


def _lengthened(
    study: Study, runs: list[LongRun], target: Target | None, judge: Judge | None
) -> list[ScenarioResult]:
    was_done, factor = False, 1
    method = _regenerative if study.options.regenerative else _batch_means
    while True:
        found = [method(run, run.span.end * factor) for run in runs]
        scenarios = [scenario for scenario, _ in found]
        if target is None:
            return scenarios
        measures = measures_in(scenarios, study.options.measures)
        if not study.options.measures:  # one run has just one end, so these get no interval
            measures = [name for name in measures if not counts_those_inside(name)] or measures
        for scenario in scenarios:
            standing = judged(scenario, measures, target)
            scenario.precision = [one._replace(needed=None) for one in standing]
        others = judge(scenarios, target) if judge else []
        reachable = [
            p
            for s in scenarios
            for p in s.precision
            if s[p.measure].half_width or (p.unvaried and awaits_variation(s, study.options))
        ]
        is_done = all(p.met for p in reachable + others) and all(trusted for _, trusted in found)
        settled = all(scenario.settled for scenario in scenarios)
        if (is_done and was_done) or factor >= (LONGEST if settled else LONGEST_UNSETTLED):
            break
        factor, was_done = 2 * factor, is_done
    if missed := [p.measure for s in scenarios for p in s.precision + others if not p.met]:
        study.warnings.append(
            f"the precision of {target} is not met for {listed(list(dict.fromkeys(missed)))}, "
            f"in a run {factor} times as long as the first"
        )
    return scenarios


def _batch_means(run: LongRun, end: float) -> tuple[ScenarioResult, bool]:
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
        result.warnings += shortened_caution(run.system, given, options.measures, run.span)

    kept = {name: found.of[name][0, found.index_at(warmup) :] for name in found.chosen}
    each = max(1, (found.windows - found.index_at(warmup)) // (count * WINDOWS_PER_BATCH))
    close = {name: series.lag_one(block_means(values, each)) for name, values in kept.items()}
    unsettled = [
        name
        for name, values in kept.items()
        if series.lag_one(values) > ADRIFT
        or series.has_trend(block_means(values, max(1, len(values) // 20)))
    ]
    correlated = [
        name
        for name in kept
        if close[name] > CORRELATED or series.is_correlated(result[name].values, 0.01 / len(kept))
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
        result.warnings.append(f"{listed(gaps)} is undefined in some batches; use longer ones")

    return result, not (unsettled or correlated)


def _regenerative(run: LongRun, end: float) -> tuple[ScenarioResult, bool]:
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
