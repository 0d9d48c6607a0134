"""`analyze`: the same intervals and comparisons, for observations that were made elsewhere."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nextevent_analysis.estimation import series
from nextevent_analysis.estimation.cautions import listed
from nextevent_analysis.estimation.means import Estimate, Floats, bonferroni, defined_means
from nextevent_analysis.results.comparison import Comparison
from nextevent_analysis.results.run import Provenance, Results
from nextevent_analysis.results.scenario import ScenarioResult, SteadyState
from nextevent_analysis.studies.comparing import comparison_cautions, differences_of, pairs_of
from nextevent_analysis.studies.options import Options, flag
from nextevent_analysis.studies.running import add_details
from nextevent_analysis.studies.saved import Saved
from nextevent_analysis.studies.study import choose_measures, withhold_if_unsettled
from nextevent_runtime.errors import NexteventError, UsageError
from nextevent_runtime.program.console import suggestion
from nextevent_runtime.program.engine import Batch
from nextevent_runtime.program.parameters import Values
from nextevent_runtime.program.results import gap_warnings

APPLICABLE = (
    *("scenarios", "measures", "confidence", "needed_for", "probabilities", "quantiles"),
    *("joint", "baseline", "all_pairs", "independent", "warmup", "batches"),
)


class InTime(NamedTuple):
    """What a table's timestamps say of the order of its rows."""

    column: str
    is_read: bool  # by a formula, whose values then follow it
    orders: dict[str, NDArray[np.intp]]  # for the measures that are out of order


class Observations(NamedTuple):
    """What was seen of one system."""

    name: str
    columns: dict[str, Floats]
    variant: str = ""  # the scenario, in a saved result
    parameters: Values = {}  # noqa: RUF012
    stream: object = None  # equal for results that share their random numbers
    block: int = 1
    steady_state: SteadyState | None = None
    has_gaps: bool = False  # rows were left out, so its columns no longer line up
    saved: Saved = Saved()
    in_time: InTime | None = None


def analyze(
    title: str,
    sets: Sequence[Observations],
    options: Options,
    compare: bool = False,
    paired: bool = False,
    notes: Sequence[str] = (),
) -> Results:
    """Several systems are compared. `compare` takes the columns of a single one for systems."""
    _check(options, paired)
    sets = _chosen(sets, options.scenarios)
    if not paired:  # which goes by the rows' places in their files
        sets, sorting = _in_order_of_time(sets)
        notes = [*notes, *sorting]
    wants_comparison = options.baseline or options.all_pairs or options.independent or paired
    if len(sets) == 1 and (compare or wants_comparison):
        sets, options = _columns_as_systems(sets[0], options), options._replace(measures=())
    sets = _with_matched_names(sets, options.measures)
    known = list(dict.fromkeys(name for one in sets for name in one.columns))
    measures = choose_measures(options.measures, known)
    level = bonferroni(options.confidence, len(measures) * len(sets) if options.joint else 1)
    scenarios = [_estimated(one, measures, level, options) for one in sets]
    provenance = Provenance(title, options.confidence, measures, joint=options.joint)
    if len(sets) == 1:
        return Results(provenance, scenarios, notes)
    pairs = pairs_of({one.name: one.variant for one in sets}, options)
    is_paired = _pair_up(sets, paired, options.independent)
    differences = differences_of(scenarios, pairs, options, is_paired)
    compared = list(dict.fromkeys(difference.measure for difference in differences))
    warnings = [*notes, *comparison_cautions(scenarios, differences, options)]
    return Comparison(provenance._replace(measures=compared), scenarios, differences, warnings)


def _check(options: Options, paired: bool) -> None:
    for name in options.given():
        if name not in APPLICABLE:
            raise UsageError(f"{flag(name)} does not apply to observations that are already made")
    options.check("compare")
    if paired and options.independent:
        raise UsageError("--paired cannot be combined with --independent")
    if isinstance(options.warmup, float) and not options.warmup.is_integer():
        raise UsageError("here --warmup counts the rows to leave out, so it must be whole")


def _chosen(sets: Sequence[Observations], names: Sequence[str]) -> Sequence[Observations]:
    known = [one.variant for one in sets if one.variant]
    for name in names:
        if name not in known:
            raise UsageError(f"there is no scenario '{name}'; {suggestion(name, known)}")
    return [one for one in sets if not names or not one.variant or one.variant in names]


def _in_order_of_time(sets: Sequence[Observations]) -> tuple[list[Observations], list[str]]:
    """And notes. Plain columns keep the file's order, with a warning if that hides correlation."""
    ordered, notes = list(sets), []
    for place, one in enumerate(sets):
        if not one.in_time or not one.in_time.orders:
            continue
        moved = {name: one.columns[name][order] for name, order in one.in_time.orders.items()}
        if one.in_time.is_read:
            ordered[place] = one._replace(columns=one.columns | moved)
            notes.append(f"the rows were put in the order of {one.in_time.column!r}")
        elif hidden := [
            name
            for name, values in moved.items()
            if series.is_correlated(values, 0.01 / len(moved))
            and not series.is_correlated(one.columns[name])
        ]:
            notes.append(
                f"in the order of {one.in_time.column!r}, neighbouring observations of "
                f"{listed(hidden)} are correlated, so the interval is too narrow; sort the file "
                "by that column, and give --batches 20"
            )
    return ordered, list(dict.fromkeys(notes))


def _columns_as_systems(only: Observations, options: Options) -> list[Observations]:
    names = choose_measures(options.measures, list(only.columns))
    if len(names) < 2:
        raise UsageError("a comparison needs two columns, two files, or a result's scenarios")
    return [
        only._replace(name=name, columns={"value": only.columns[name]}, stream="rows", variant="")
        for name in names
    ]


def _with_matched_names(
    sets: Sequence[Observations], wanted: Sequence[str]
) -> Sequence[Observations]:
    """A lone column stands for the one measure in question, whatever its header says."""
    is_lone = [len(one.columns) == 1 for one in sets]
    if len(sets) == 1 or not (len(wanted) == 1 or (all(is_lone) and not wanted)):
        return sets
    name = wanted[0] if wanted else next(iter(sets[0].columns))
    if not any(name in one.columns for one in sets):
        return sets
    return [
        one._replace(columns={name: next(iter(one.columns.values()))})
        if lone and not one.variant
        else one
        for one, lone in zip(sets, is_lone, strict=True)
    ]


def _pair_up(sets: Sequence[Observations], demanded: bool, independent: bool) -> bool:
    """Columns of one table pair by row, and results of one seed by replication."""
    shared = sets[0].stream is not None and all(one.stream == sets[0].stream for one in sets)
    if independent or not (demanded or shared):
        return False
    lengths = {len(column) for one in sets for column in one.columns.values()}
    if len(lengths) == 1 and not any(one.has_gaps for one in sets):
        return True
    if demanded:
        raise NexteventError(
            "the observations do not pair up: they differ in number, or some rows have gaps"
        )
    if sets[0].stream == "rows" and len(lengths) == 1:
        raise NexteventError(
            "some rows have gaps, so the columns do not pair up; remove those rows, or give "
            "--independent"
        )
    return False


def _estimated(
    observed: Observations, measures: Sequence[str], level: float, options: Options
) -> ScenarioResult:
    estimates, warnings, saved = dict[str, Estimate](), list[str](), observed.saved
    names = [name for name in measures if name in observed.columns]
    saved.check(names, options)
    cut = _cut([observed.columns[name] for name in names], options.warmup)
    cut += -cut % observed.block  # so that pairs and rounds of strata stay whole
    for name, values in observed.columns.items():
        if name not in names:
            estimates[name] = saved.estimate(
                name, values, options.confidence, observed.block, estimates
            )
            continue
        if len(values := values[cut:]) < (options.batches or 1):
            raise NexteventError(
                f"{observed.name} has only {len(values)} observations of {name} left to use"
            )
        estimates[name] = saved.estimate(name, values, level, observed.block, estimates)
        warnings += gap_warnings(name, estimates[name], "observations")
        if options.batches and not estimates[name].infinite:
            estimates[name] = _batched(values, options.batches, level)
    if options.warmup == "auto" and cut:
        warnings.append(f"MSER-5 left out the first {cut:,} observations")
    significance = 0.01 / max(1, len(names))
    if tied := [n for n in names if series.is_correlated(estimates[n].units, significance)]:
        warnings.append(
            f"neighbouring {'batches' if options.batches else 'observations'} of {listed(tied)} "
            "are correlated, or sorted, and the interval assumes that they are independent; for "
            f"a series in time, {'use fewer --batches' if options.batches else 'give --batches 20'}"
        )
    count = max((len(estimates[name].values) for name in names), default=0)
    nothing = Batch([], np.empty((count, 0)), np.zeros(count, dtype=np.int64), 0)
    result = ScenarioResult(observed.name, observed.parameters, nothing, estimates)
    if observed.block > 1 and (options.probabilities or options.quantiles):
        warnings.append(
            f"these replications come in groups of {observed.block}, and the interval of a "
            "probability or a quantile assumes that they are independent"
        )
    result.warnings, result.steady_state = warnings, observed.steady_state
    withhold_if_unsettled(result)
    add_details(result, names, options, "observations")
    return result


def _batched(values: Floats, batches: int, level: float) -> Estimate:
    """The rows that do not fill a batch are the oldest. A batch weighs as its defined rows."""
    size = len(values) // batches
    means, shares = defined_means(values[-size * batches :], size)
    return Estimate(means, level, weights=shares if np.ptp(shares) else None)


def _cut(columns: Sequence[Floats], warmup: float | str | None) -> int:
    if warmup == "auto":
        return max(map(series.mser, columns), default=0)
    return int(warmup or 0)
