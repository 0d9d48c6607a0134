"""Estimates of the measures that are functions of other measures' means."""

from collections.abc import Mapping
from math import nan

import numpy as np

from nextevent_analysis.estimation.means import Estimate, Floats, linearized
from nextevent_runtime.program.jackknife import Formula, pseudo_values


def of_replications(
    formula: Formula,
    estimates: Mapping[str, Estimate],
    confidence: float,
    controls: Floats | None = None,
) -> Estimate:
    """Controls correct the pseudo-values, as they would any other measure's values."""
    first = estimates[formula.inputs[0]]
    columns = {name: estimates[name].values for name in formula.inputs}
    values = pseudo_values(formula, columns, first.block, first.weights)
    found = Estimate(values, confidence, first.block, controls, first.weights)
    found.depend_on({name: estimates[name] for name in formula.inputs})
    return found


def of_sections(
    formula: Formula, estimates: Mapping[str, Estimate], lengths: Floats, confidence: float
) -> Estimate:
    """Of one long run. An input's mean is its whole run's value, so its sections centre on that."""
    inputs = {name: estimates[name] for name in formula.inputs}
    means = {name: nan if one.mean is None else one.mean for name, one in inputs.items()}
    if all(one.half_width is not None for one in inputs.values()):
        parts = {name: linearized(one.values, lengths) for name, one in inputs.items()}
        columns = {name: part - np.nanmean(part) + means[name] for name, part in parts.items()}
        values = pseudo_values(formula, columns)
    else:
        values = np.full(len(lengths), nan)
        values[:1] = formula.at({name: np.array([mean]) for name, mean in means.items()})
    found = Estimate(values, confidence)
    found.depend_on(inputs)
    return found
