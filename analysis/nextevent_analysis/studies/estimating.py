"""From the rows of a system's replications to its estimates."""

from collections.abc import Mapping, Sequence

import numpy as np

from nextevent_analysis.estimation.cautions import listed
from nextevent_analysis.estimation.controls import is_representative
from nextevent_analysis.estimation.functions import of_replications
from nextevent_analysis.estimation.means import Estimate, Floats, repeated_weights
from nextevent_analysis.estimation.rarity import Randomness
from nextevent_analysis.results.scenario import ScenarioResult
from nextevent_analysis.studies.options import Options
from nextevent_analysis.studies.systems import System
from nextevent_runtime.program.engine import Batch
from nextevent_runtime.program.jackknife import Formula


def own_measures(system: System, names: Sequence[str]) -> list[str]:
    added = {name for control in system.subject.controls for name in control[:2]}
    return [name for name in names if name not in added]


def _randomness_of(system: System, measure: str) -> Randomness:
    facts = system.subject.facts.of(measure)
    if not facts.is_random:
        return Randomness.EXACT
    if facts.is_indicator:
        return Randomness.INDICATOR
    return Randomness.RANDOM if system.subject.text else Randomness.UNKNOWN


def apply_facts(system: System, measure: str, estimate: Estimate) -> None:
    estimate.randomness = _randomness_of(system, measure)
    if estimate.randomness is Randomness.INDICATOR or system.subject.definition.is_share(measure):
        estimate.take_for_a_share()


def estimate_scenario(
    system: System, batch: Batch, levels: Mapping[str, float], options: Options
) -> ScenarioResult:
    """`levels` gives the confidence of each measure that is to be estimated."""
    columns = dict(zip(batch.names, batch.values.T, strict=False))
    controls, warnings = None, list[str]()
    if system.subject.controls:
        controls, warnings = _controls(system, columns, options.controls is not True)
    formulas = system.subject.definition.formulas(system.values)
    estimates = estimate_columns(columns, levels, formulas, options, controls)
    for name, estimate in estimates.items():
        apply_facts(system, name, estimate)
    result = ScenarioResult(system.name, system.values, batch, estimates)
    result.controls = controls
    result.warnings += warnings
    return result


def estimate_columns(
    columns: Mapping[str, Floats],
    levels: Mapping[str, float],
    formulas: Mapping[str, Formula],
    options: Options,
    controls: Floats | None = None,
) -> dict[str, Estimate]:
    """In the order of the report, where a function of means follows its inputs."""
    count = len(next(iter(columns.values()), ()))
    block = options.block if count > 1 else 1
    weights = repeated_weights(options.block_weights, count)
    estimates: dict[str, Estimate] = {}
    for name, level in levels.items():
        if name in formulas:
            estimates[name] = of_replications(formulas[name], estimates, level, controls)
        else:
            estimates[name] = Estimate(columns[name], level, block, controls, weights)
    return estimates


def _controls(
    system: System, columns: Mapping[str, Floats], are_named: bool
) -> tuple[Floats, list[str]]:
    """A column for each control that this sample can use, and warnings about the others."""
    usable, idle, thin = [], [], []
    for control in system.subject.controls:
        sums, counts = columns[control.sum_measure], columns[control.count_measure]
        mean, sd = control.moments(system.values) or (0.0, 0.0)
        if not (sd and counts.any()):
            idle.append(control.distribution)
        elif is_representative(control, sums, counts, (mean, sd)):
            # Wald's identity gives this a mean of exactly 0, however many draws a run makes.
            usable.append(sums - mean * counts)
        else:
            thin.append(control.distribution)
    warnings = []
    if idle and (are_named or not (usable or thin)):
        warnings.append(
            f"--control left out {listed(idle)}, which made no random draws with a finite mean"
        )
    if thin:
        warnings.append(
            f"--control left out {listed(thin)}, whose rare values have come up too seldom; use "
            "more replications"
        )
    return np.reshape(usable, (len(usable), len(sums))).T, warnings
