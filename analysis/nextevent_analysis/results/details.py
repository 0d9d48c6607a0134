"""The tables and sentences for what a study found beside its means."""

from collections.abc import Iterator, Sequence
from math import inf

from nextevent_analysis.estimation.cautions import counts_those_inside, listed
from nextevent_analysis.estimation.means import Estimate
from nextevent_analysis.estimation.skew import Skew
from nextevent_analysis.results.scenario import ScenarioResult
from nextevent_analysis.results.tables import Table, figure, percent, plus_minus

SHOWN_CYCLES = 31
SKEW_HEADER = ("interval", "the plain one would hold")


def _bounds(low: float | None, high: float | None) -> str:
    return f"[{'-inf' if low is None else figure(low)}, {'inf' if high is None else figure(high)}]"


def claim(estimate: Estimate) -> str:
    """Its mean and error; or its limits, for a share whose interval would pass 0 or 1."""
    text = plus_minus(estimate.extended_mean, estimate.half_width)
    if (limits := estimate.shown_interval) == estimate.interval or not (limits and estimate.varies):
        return text
    mean, _, half_width = text.partition(" ± ")
    places = len(half_width.partition(".")[2])
    return f"{mean} ({limits[0]:.{places}f} to {limits[1]:.{places}f})"


def among(used: int, scenario: ScenarioResult) -> str:
    """What to add to a claim that does not cover all of the replications."""
    if not 0 < used < scenario.size:
        return ""
    return f" (among the {used:,} in which it is defined)"


def _share_rows(scenario: ScenarioResult) -> Iterator[list[str]]:
    for p in scenario.probabilities:
        bounds = _bounds(p.low, p.high) + among(p.observations, scenario)
        yield [f"P({p.condition})", figure(p.estimate), bounds]
    for q in scenario.quantiles:
        bounds = _bounds(q.low, q.high) + among(q.observations, scenario)
        yield [f"{q.level:g}-quantile of {q.measure}", figure(q.estimate), bounds]


def _precision_rows(scenario: ScenarioResult) -> Iterator[list[str]]:
    for found in scenario.precision:
        needed = "-" if found.needed is None else f"{found.needed:,}"
        yield [found.measure, found.target, "yes" if found.met else "no", needed]


def _reduction_rows(scenario: ScenarioResult, measures: Sequence[str]) -> Iterator[list[str]]:
    for name in measures:
        if name in scenario.measures and (share := scenario[name].variance_reduction) is not None:
            worth = f"{1 / (1 - share):.3g}" if share < 1 - 1e-9 else "exact"
            yield [name, f"{share:.1%}", worth]


def skew_cells(skew: Skew, is_share: bool = False) -> list[str]:
    low, high = (max(skew.low, 0.0), min(skew.high, 1.0)) if is_share else skew[1:]
    return [_bounds(low, high), f"about {skew.expected_coverage:.0%} of the time"]


def _skew_rows(scenario: ScenarioResult, measures: Sequence[str]) -> Iterator[list[str]]:
    for name in measures:
        is_shown = len(measures) == 1 or not counts_those_inside(name)
        if is_shown and name in scenario.measures and (skew := scenario[name].skew):
            yield [name, *skew_cells(skew, scenario[name].is_share)]


def _pooling_rows(scenario: ScenarioResult) -> Iterator[list[str]]:
    for found in scenario.pooling:
        yield [found.measure, figure(found.pooled), figure(found.per_replication)]


def _steady_rows(scenario: ScenarioResult) -> Iterator[list[str]]:
    if state := scenario.steady_state:
        method = {
            "replications": "replication with deletion",
            "batch means": f"{state.sections} batch means",
            "regenerative": f"{state.regeneration_cycles:,} regeneration cycles",
        }[state.method]
        yield [method, figure(state.warmup), figure(state.length), "yes" if state.settled else "no"]


def _cycle_rows(scenario: ScenarioResult, measures: Sequence[str]) -> Iterator[list[str]]:
    for cycle in scenario.cycles[:SHOWN_CYCLES]:
        found = [cycle.measures.get(name) for name in measures]
        cells = [claim(one) if one else "-" for one in found]
        yield [f"{figure(cycle.start)} to {figure(cycle.end)}", *cells]
    if len(scenario.cycles) > SHOWN_CYCLES:
        yield ["..."]


def detail_tables(
    scenarios: Sequence[ScenarioResult],
    measures: Sequence[str],
    confidence: float,
    by_place: bool = False,
    leading: Sequence[str] = (),
) -> Iterator[Table]:
    """Tables `by_place` already give the intervals that allow for skew."""
    by_cycle = leading or measures  # each has a column
    kinds = {
        ("steady state", "method", "warm-up", "end", "settled"): map(_steady_rows, scenarios),
        ("each cycle", "time", *by_cycle): (_cycle_rows(s, by_cycle) for s in scenarios),
        ("across replications", "", "estimate", f"{percent(confidence)} interval"): map(
            _share_rows, scenarios
        ),
        ("adjusted for skew", "measure", *SKEW_HEADER): (
            _skew_rows(s, () if by_place else measures) for s in scenarios
        ),
        ("ratios", "measure", "pooled", "mean of each replication's own"): map(
            _pooling_rows, scenarios
        ),
        ("precision", "measure", "target", "met", "replications needed"): map(
            _precision_rows, scenarios
        ),
        ("variance reduction", "measure", "variance removed", "a replication is worth"): (
            _reduction_rows(s, measures) for s in scenarios
        ),
    }
    several = len(scenarios) > 1
    for (title, *header), groups in kinds.items():
        rows = [
            ([scenario.name] if several else []) + row
            for scenario, group in zip(scenarios, groups, strict=True)
            for row in group
        ]
        if rows:
            yield Table(title, (["scenario"] if several else []) + header, rows, numeric=())


def detail_sentences(scenario: ScenarioResult, measures: Sequence[str]) -> Iterator[str]:
    for p in scenario.probabilities:
        if p.estimate is not None:
            yield (
                f"The chance that a replication{among(p.observations, scenario)} has "
                f"{p.condition} is about {p.estimate:.1%} (between {p.low:.1%} and {p.high:.1%})."
            )
    for q in scenario.quantiles[:2]:
        if q.estimate == inf:
            yield f"The {q.level:g}-quantile of {q.measure} appears to be infinite."
        elif q.estimate is not None:
            yield (
                f"In {percent(q.level)} of replications{among(q.observations, scenario)}, "
                f"{q.measure} is at most about {figure(q.estimate)}."
            )
    for found in scenario.pooling[:1]:
        yield (
            f"Pooled over the replications, {found.measure} is {figure(found.pooled)}; worked out "
            f"in each and then averaged, it is {figure(found.per_replication)}."
        )
    if scenario.precision:
        yield _precision_sentence(scenario)
    for name in measures[:1]:
        if (share := scenario[name].variance_reduction) is not None:
            did = f"removed {share:.1%} of" if share >= 0 else f"added {-share:.1%} to"
            yield f"Variance reduction {did} the variance of {name}."


def _precision_sentence(scenario: ScenarioResult) -> str:
    target = scenario.precision[0].target
    if not (missed := [found for found in scenario.precision if not found.met]):
        return f"The precision of {target} is met."
    if unvaried := [p.measure for p in missed if p.unvaried and p.needed is None]:
        return (
            f"The precision of {target} is not met for {listed(unvaried)}: until a measure "
            "varies, nothing tells how many replications it needs."
        )
    if hopeless := [found.measure for found in missed if found.needed is None]:
        return f"The precision of {target} is not met for {listed(hopeless)}."
    needed = max(found.needed or 0 for found in missed)
    return f"A precision of {target} would need about {needed:,} replications in all."
