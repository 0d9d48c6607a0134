"""`compare`: differences between systems, with the joint level kept."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from math import ceil, isfinite, sqrt

import numpy as np

from nextevent_analysis.estimation.cautions import FEW, listed
from nextevent_analysis.estimation.differences import Difference, allowance, contrast, paired, welch
from nextevent_analysis.estimation.means import bonferroni, share_steps
from nextevent_analysis.estimation.targets import HOPELESS, Precision, Target
from nextevent_analysis.results.comparison import Comparison, Effect
from nextevent_analysis.results.scenario import ScenarioResult
from nextevent_analysis.studies.options import Options
from nextevent_analysis.studies.running import add_details, estimate
from nextevent_analysis.studies.study import Study, measures_in
from nextevent_runtime.errors import UsageError
from nextevent_runtime.program.console import suggestion

USUAL_REPLICATIONS = 30
Pairs = list[tuple[str, str]]


def compare(study: Study) -> Comparison:
    options = study.options
    if len(study.systems) < 2:
        raise UsageError(
            "there is only one scenario, so nothing to compare; give --sweep NAME=FIRST:LAST, "
            "a second spec, or a spec with scenarios"
        )
    pairs = pairs_of({s.name: s.variant for s in study.systems}, options)
    is_paired = not (options.independent or options.regenerative)
    if options.regenerative and not options.independent:
        raise UsageError("regeneration cycles do not pair up across systems; add --independent")

    def judge(scenarios: Sequence[ScenarioResult], target: Target) -> list[Precision]:
        count = scenarios[0].replications
        found = differences_of(scenarios, pairs, options, is_paired)
        return [_judged(d, target, count) for d in found if d.half_width is not None]

    scenarios = estimate(study, USUAL_REPLICATIONS, 2, judge)
    differences = differences_of(scenarios, pairs, options, is_paired)
    measures = list(dict.fromkeys(difference.measure for difference in differences))
    for scenario in scenarios:
        add_details(scenario, measures, options, is_the_answer=False)
    warnings = [*study.warnings, *comparison_cautions(scenarios, differences, options)]
    if len(units := {subject.definition.time_unit for subject in study.subjects} - {""}) > 1:
        warnings.append(f"the models count time in {listed(sorted(units))}; nothing was converted")
    effects = list(_sensitivity(study, scenarios, measures))
    return Comparison(
        study.provenance(measures), scenarios, differences, warnings, study.axes, effects
    )


def pairs_of(variants: dict[str, str], options: Options) -> Pairs:
    """Each as (a, b), for a minus b. `variants` maps a system to the scenario that it runs.

    By default each is set against the first; or, among several models that have the same
    scenarios, against the first model's run of the same one.
    """
    names = list(variants)
    if options.all_pairs:
        return [(a, b) for b, a in combinations(names, 2)]
    if options.baseline is None:
        firsts = {variant: name for name, variant in reversed(variants.items())}
        if alike := [(name, firsts[v]) for name, v in variants.items() if firsts[v] != name]:
            return alike
    baseline = names[0] if options.baseline is None else options.baseline
    if baseline not in names:
        raise UsageError(f"there is no scenario '{baseline}'; {suggestion(baseline, names)}")
    return [(name, baseline) for name in names if name != baseline]


def differences_of(
    scenarios: Sequence[ScenarioResult], pairs: Pairs, options: Options, is_paired: bool
) -> list[Difference]:
    named = {scenario.name: scenario for scenario in scenarios}
    measures = measures_in(scenarios, options.measures)
    wanted = [
        (a, b, measure)
        for a, b in pairs
        for measure in measures
        if measure in named[a].measures and measure in named[b].measures
    ]
    if not wanted:
        subject = listed(measures) if options.measures else "a measure"
        raise UsageError(f"they do not have {subject} in common, so there is nothing to compare")
    share_steps([scenario.measures for scenario in scenarios])
    level, found = bonferroni(options.confidence, len(wanted)), []
    for a, b, measure in wanted:
        first, second = named[a][measure], named[b][measure]
        if not is_paired:
            found.append(welch((a, b, measure), first, second, level))
            continue
        controls = [c for c in (named[a].controls, named[b].controls) if c is not None]
        difference = paired(
            (a, b, measure), first, second, level, np.hstack(controls) if controls else None
        )
        if named[a].steady_state and named[a].replications == 1 and difference.mean is not None:
            difference.move_to((first.mean or 0.0) - (second.mean or 0.0))  # of the whole runs
        found.append(difference)
    return found


def comparison_cautions(
    scenarios: Sequence[ScenarioResult], differences: Sequence[Difference], options: Options
) -> list[str]:
    warnings = []
    compared = {name for d in differences for name in (d.a, d.b, d.measure)}
    if lone := [name for name in measures_in(scenarios, options.measures) if name not in compared]:
        warnings.append(f"not compared, since only one side has it: {listed(lone)}")
    if lone := [scenario.name for scenario in scenarios if scenario.name not in compared]:
        warnings.append(f"not compared, since the other side has no such scenario: {listed(lone)}")
    skewed = [
        f"{d.measure} of {d.a} - {d.b}"
        for d in differences
        if d.skew and d.half_width and not d.identical
        if min(d.observations_a, d.observations_b) >= FEW
    ]
    if skewed:
        warnings.append(
            f"strong skew in the difference in {listed(skewed, 2)}: the interval may miss more "
            "often than it says; use more observations, or the one that is adjusted for skew"
        )
    if unvaried := [
        f"{d.measure} of {d.a} - {d.b}"
        for d in differences
        if d.unvaried and not (d.identical or d.is_bounded)
    ]:
        warnings.append(
            f"the difference in {listed(unvaried, 2)} has not varied, which does not make it "
            "certain; if a rare event could change it, use more observations"
        )
    return warnings


def _judged(difference: Difference, target: Target, count: int) -> Precision:
    """A relative target is a share of the means, since a difference may well be 0."""
    allowed, half_width = target.half_width(difference.scale), difference.half_width or 0.0
    needed = None
    if allowed and half_width / allowed <= sqrt(HOPELESS / count):
        needed = ceil(count * (half_width / allowed) ** 2)
    name = f"{difference.measure} of {difference.a} - {difference.b}"
    return Precision(name, str(target), half_width <= allowed, needed)


def _sensitivity(
    study: Study, scenarios: Sequence[ScenarioResult], measures: Sequence[str]
) -> Iterator[Effect]:
    """Each replication gives one contrast of the grid, and so an ordinary t interval."""
    options = study.options
    for measure in measures if not options.regenerative else ():
        for parameter, values in study.axes.items():
            if isinstance(values[0], list) or not all(map(isfinite, values)) or len(values) < 2:
                continue
            low, high = min(values), max(values)
            ends = [[s for s in scenarios if s.parameters[parameter] == v] for v in (low, high)]
            if not all(s.settled and measure in s.measures for end in ends for s in end):
                continue
            terms = [
                (sign / len(end), s[measure])
                for sign, end in zip((-1, 1), ends, strict=True)
                for s in end
            ]
            change, elasticity = contrast(terms, options.confidence), None
            if change.mean is None:
                continue
            if change.half_width is not None:
                change.half_width += allowance(terms, change, options.confidence)
            level = sum(abs(f) * float(np.nanmean(one.by_block(1))) for f, one in terms)
            if low > 0 and level and isfinite(level):
                elasticity = change.mean / level * (low + high) / (high - low)
            yield Effect(parameter, measure, low, high, change.mean, change.half_width, elasticity)
