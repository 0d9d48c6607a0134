"""Measures that are functions of other measures' means, and the jackknife that gives their error.

The jackknife turns such a measure into *pseudo-values*, one for each replication. Their mean is
the function of the means, and their t interval is the jackknife's, so a study can treat them as
it treats any other measure's values.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from math import nan
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nextevent_runtime.errors import Fault
from nextevent_runtime.kernel.simulation import Simulation

Floats = NDArray[np.float64]
FROM_MEANS = nan  # what a replication reports for such a measure, to keep its place in the report


class OfMeans(NamedTuple):
    """As a module declares it. The function takes the state, and the mean of each input."""

    name: str
    inputs: Sequence[str]
    function: Callable[..., float]


def of_means(name: str, *inputs: str) -> Callable[[Callable[..., float]], OfMeans]:
    return lambda function: OfMeans(name, inputs, function)


class Formula:
    """One such measure in one scenario. Its `inputs` are ordinary measures."""

    def __init__(self, name: str, declared: Mapping[str, OfMeans], sim: Simulation) -> None:
        self._own, self._sim = declared[name], sim
        self._inner = {n: Formula(n, declared, sim) for n in self._own.inputs if n in declared}
        groups = (self._inner[n].inputs if n in declared else [n] for n in self._own.inputs)
        self.inputs: list[str] = list(dict.fromkeys(n for group in groups for n in group))

    def at(self, means: Mapping[str, Floats]) -> Floats:
        """Its value at each of some sets of means, or NaN where it has none."""
        columns = [
            self._inner[name].at(means) if name in self._inner else means[name]
            for name in self._own.inputs
        ]
        value = lru_cache(maxsize=4096)(self._value)  # counts and conditions repeat their means
        return np.array([*map(value, *(column.tolist() for column in columns))], dtype=np.float64)

    def _value(self, *means: float) -> float:
        self._sim.undefined = False
        try:
            value = float(self._own.function(self._sim, *means))
        except (Fault, ArithmeticError):
            return nan
        return nan if self._sim.undefined else value


def pseudo_values(
    formula: Formula, columns: Mapping[str, Floats], block: int = 1, weights: Floats | None = None
) -> Floats:
    """Each input's mean is over its own defined values, with these weights.

    Replications that depend on each other come in blocks, and are left out together. If the
    result is undefined without some block, it is the first value and the others are NaN.
    """
    inputs = {name: columns[name] for name in formula.inputs}
    count = len(columns[formula.inputs[0]])
    weights = np.ones(count) if weights is None else weights / weights.mean()
    whole = float(formula.at({n: _means(x, weights, 0) for n, x in inputs.items()})[0])

    def deviations(size: int) -> Floats:
        without = formula.at({n: _means(x, weights, size) for n, x in inputs.items()})
        shifts = without[0] - without  # so that equal values stay exactly equal
        return np.asarray((len(without) - 1) * (shifts - shifts.mean()))

    if count >= 2 * block and np.isfinite(whole):
        with np.errstate(invalid="ignore"):
            found = deviations(1)
            if block > 1:  # what is left within a block shows how much variance blocks remove
                found += np.repeat(deviations(block) - found.reshape(-1, block).mean(1), block)
        if np.isfinite(found).all():
            return np.asarray(whole + found / weights)
    return np.array([whole, *[nan] * (count - 1)])


def _means(values: Floats, weights: Floats, left_out: int) -> Floats:
    """The mean without each run of `left_out` values in turn, or for 0 the mean of them all."""
    weights = np.where(np.isnan(values), 0.0, weights)
    if not weights.any() or np.isinf(values).any():
        return np.full(len(values) // left_out if left_out else 1, nan)
    # Measured from the value nearest to 0, equal values and zeros both stay exact.
    origin = values[np.nanargmin(np.abs(values))]
    totals = np.nan_to_num(values - origin) * weights
    if not left_out:
        return np.array([origin + totals.sum() / weights.sum()])
    # The rest is added up afresh: a subtraction would leave rounding where a mean must be 0.
    sums, sizes = (_others(part.reshape(-1, left_out).sum(1)) for part in (totals, weights))
    with np.errstate(invalid="ignore"):
        return np.asarray(origin + sums / sizes)


def _others(parts: Floats) -> Floats:
    """For each part, the sum of all the others."""
    before, after = np.cumsum(parts[:-1]), np.cumsum(parts[:0:-1])[::-1]
    return np.asarray(np.append(0.0, before) + np.append(after, 0.0))
