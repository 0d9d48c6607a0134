"""`run`: a fixed number of replications, or as many as a precision needs."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from math import ceil

from nextevent_analysis.estimation.cautions import (
    FEW,
    cautions,
    counts_those_inside,
    listed,
    unvaried_cautions,
)
from nextevent_analysis.estimation.conditions import Condition
from nextevent_analysis.estimation.means import Estimate, share_steps
from nextevent_analysis.estimation.rarity import LONGEST_SEARCH
from nextevent_analysis.estimation.targets import Precision, Target
from nextevent_analysis.results.run import Results
from nextevent_analysis.results.scenario import ScenarioResult
from nextevent_analysis.studies.options import Options
from nextevent_analysis.studies.sampling import Judge, awaits_variation, judged, prepare, sample
from nextevent_analysis.studies.study import Study, choose_measures, measures_in
from nextevent_runtime.errors import UsageError


def run(study: Study) -> Results:
    options = study.options
    needs_a_sample = options.warmup is not None or options.cycle or options.block > 1
    usual = FEW if needs_a_sample or options.needed_for else 1
    needs_many = options.probabilities or options.quantiles or options.controls
    scenarios = estimate(study, 100 if needs_many else usual)
    measures = measures_in(scenarios, options.measures)
    for scenario in scenarios:
        add_details(scenario, measures, options)
        if options.one_stream:
            scenario.seed = study.jobs[scenario.name].settings.first_seed
    return Results(study.provenance(measures), scenarios, study.warnings)


def estimate(
    study: Study, usual: int, least: int = 1, judge: Judge | None = None
) -> list[ScenarioResult]:
    """With a judge, the systems keep equal numbers of replications, so that they pair up."""
    options = study.options
    check_requests(study)
    target = None if options.precision is None else Target.parse(options.precision, "--precision")
    if options.is_one_long_run:
        from nextevent_analysis.studies.long_run import estimate_from_long_runs

        return estimate_from_long_runs(study, target, judge)
    count = study.first_count(FEW, FEW) if target else study.first_count(usual, least)
    if options.one_stream:
        _continue_one_stream(study, count)
    prepare(study, count, options.measures)
    counts = dict.fromkeys(study.jobs, count)
    while True:
        scenarios = sample(study, counts)
        if target is None:
            return scenarios
        measures = measures_in(scenarios, options.measures)
        share_steps([scenario.measures for scenario in scenarios])
        for scenario in scenarios:
            scenario.precision = judged(scenario, measures, target)
        others = judge(scenarios, target) if judge else []
        wanted = {s.name: _next_count(s, others, options) for s in scenarios}
        wanted = dict.fromkeys(wanted, max(wanted.values())) if judge else wanted
        if wanted == counts:
            break
        counts = wanted
    for scenario in scenarios:
        scenario.warnings += _shortfalls(scenario.precision, scenario.replications, options)
    study.warnings += _shortfalls(others, max(counts.values()), options)
    return scenarios


def _continue_one_stream(study: Study, count: int) -> None:
    """Each job takes its seed from the end of the last, whose rows are kept for the study."""
    for last, name in pairwise(study.jobs):
        seed, job = study.replicator.stream_after(study.jobs[last], count), study.jobs[name]
        study.jobs[name] = replace(job, settings=job.settings._replace(seed=seed))


def check_requests(study: Study) -> None:
    """Find the mistakes in a call before any time is spent."""
    options = study.options
    study.check_names([*options.measures, *(c.measure for c in _conditions(options))])
    if options.needed_for is not None:
        Target.parse(options.needed_for, "--needed-for")
    functions = {name for subject in study.subjects for name in subject.definition.of_means}
    _refuse_shares_of(functions, options)


def _refuse_shares_of(functions: Collection[str], options: Options) -> None:
    """A quantile is of every measure, so it is refused only if no other is named."""
    named = [condition.measure for condition in _conditions(options)]
    if options.quantiles and all(name in functions for name in options.measures):
        named += options.measures
    if refused := [name for name in named if name in functions]:
        raise UsageError(
            f"{refused[0]} is a function of means, so it has no value in one replication, and no "
            "probability or quantile"
        )


def _next_count(scenario: ScenarioResult, others: Sequence[Precision], options: Options) -> int:
    """It depends on the data alone. Doubling at most guards against a rough early variance."""
    count = scenario.replications
    missed = [found for found in [*scenario.precision, *others] if not found.met]
    needed = [found.needed for found in missed if found.needed is not None]
    if awaits_variation(scenario, options) and count < LONGEST_SEARCH:
        needed += [LONGEST_SEARCH for found in missed if found.unvaried and not found.needed]
    if not needed:
        return count
    block = options.block
    wanted = min(2 * count, max(*needed, count + 1 + count // 50))
    return max(count, min(ceil(wanted / block), options.max_replications // block) * block)


def _shortfalls(standing: Sequence[Precision], count: int, options: Options) -> list[str]:
    warnings = []
    for found in standing:
        if found.met:
            continue
        cause = "it has no interval, or a mean of 0, which needs an absolute precision"
        if found.unvaried and found.needed is None:
            advice = (
                "start with a larger -n"
                if options.measures or count >= LONGEST_SEARCH
                else "name it in --measure to sample further"
            )
            cause = f"it has not varied, though it might; if it counts a rare event, {advice}"
        elif found.needed is not None:
            cause = (
                f"it needs about {found.needed:,}, and --max-replications is "
                f"{options.max_replications:,}"
            )
        warnings.append(
            f"the precision of {found.target} is not met for {found.measure} after {count:,} "
            f"replications: {cause}"
        )
    return warnings


def _conditions(options: Options) -> list[Condition]:
    conditions = [Condition.parse(text, "--probability") for text in options.probabilities]
    if any(condition.tolerance is not None for condition in conditions):
        raise UsageError("--probability takes no tolerance")
    return conditions


def _uncorrected(estimates: Mapping[str, Estimate]) -> list[str]:
    names = [
        name
        for name, found in estimates.items()
        if found.varies and not found.is_controlled and not counts_those_inside(name)
    ]
    if not names:
        return []
    return [
        f"--control left {listed(names)} uncorrected: that takes a value in every replication, "
        "more replications than controls, and controls that pairs or strata do not cancel"
    ]


def _forecast(scenario: ScenarioResult, measures: Sequence[str], target: Target) -> None:
    """A sample that has not varied gives no variance to forecast by."""
    scenario.precision = [
        found._replace(needed=None) if found.unvaried and not found.met else found
        for found in judged(scenario, measures, target)
    ]
    if thin := [name for name in measures if 0 < scenario[name].thinness < 1]:
        scenario.warnings.append(
            f"{listed(thin)} has seen few rare events, so the number needed is rough; "
            "start with a larger -n"
        )


def add_details(
    scenario: ScenarioResult,
    measures: Sequence[str],
    options: Options,
    noun: str = "replications",
    is_the_answer: bool = True,
) -> None:
    """Add the cautions, and what was asked for beside the means.

    Where the answer is a difference or a choice, that study judges what skew does to it. It also
    allows for the rare events of a condition, whose size is known.
    """
    measures = [name for name in measures if name in scenario.measures]
    noun = "batches" if options.is_one_long_run else noun
    estimates = {name: scenario[name] for name in measures}
    for one in estimates.values():
        one.skew = one.assess_skew(one.allowance(one.confidence) if options.precision else 0.0)
    scenario.warnings += cautions(estimates, noun, of_skew=is_the_answer)
    if scenario.controls is not None and scenario.controls.size:
        scenario.warnings += _uncorrected(estimates)
    if options.precision is None:
        scenario.warnings += unvaried_cautions(
            estimates, noun, bool(options.measures), of_conditions=is_the_answer
        )
    else:  # show the interval that was judged
        for one in estimates.values():
            if one.half_width is not None:
                one.half_width += one.allowance(one.confidence)
    if options.needed_for is not None:
        _forecast(scenario, measures, Target.parse(options.needed_for, "--needed-for"))
    if not (options.probabilities or options.quantiles):
        return
    from nextevent_analysis.estimation import shares

    _refuse_shares_of([name for name, one in scenario.measures.items() if one.of_means], options)
    for condition in _conditions(options):
        for name in choose_measures([condition.measure], list(scenario.measures)):
            scenario.probabilities.append(
                shares.probability(
                    condition._replace(measure=name), scenario[name].values, options.confidence
                )
            )
    for level in options.quantiles:
        found = [
            shares.quantile(name, level, scenario[name].values, options.confidence)
            for name in measures
            if not scenario[name].of_means
        ]
        scenario.quantiles += found
        if any(one.low is None or one.high is None for one in found):
            scenario.warnings.append(
                f"the interval of the {level:g}-quantile is open-ended: closing it takes "
                f"{shares.fewest_for_quantile(level, options.confidence):,} {noun}"
            )
