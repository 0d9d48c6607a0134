"""Whether numbers look independent and uniform on [0, 1]."""

from dataclasses import dataclass
from math import erfc, sqrt

import numpy as np
from numpy.typing import NDArray

from nextevent_runtime.errors import NexteventError

Array = NDArray[np.float64]

FEWEST_NUMBERS = 10
_LEAST_EXPECTED = 5
_MOST_CELLS = 100
_MOST_LAGS = 5


@dataclass(frozen=True)
class Outcome:
    name: str
    statistic: float | None  # None if the numbers vary too little to give one
    p_value: float
    expected: float | None = None
    detail: str = ""


def run_battery(numbers: Array) -> list[Outcome]:
    n = len(numbers)
    if n < FEWEST_NUMBERS:
        raise NexteventError(f"the tests need at least {FEWEST_NUMBERS} numbers, not {n}")
    outcomes = [
        _chi_square("chi_square", numbers, 1, min(_MOST_CELLS, n // _LEAST_EXPECTED)),
        _kolmogorov_smirnov(numbers),
        _runs_about_median(numbers),
        _runs_up_and_down(numbers),
    ]
    lags = range(1, min(_MOST_LAGS, n // 10) + 1)
    outcomes += [_serial_correlation(numbers, lag) for lag in lags]
    # Triples show the planes of a poor congruential generator, which the others miss.
    if (side := min(32, int((n // 3 / _LEAST_EXPECTED) ** (1 / 3)))) > 1:
        outcomes.append(_chi_square("triples", numbers, 3, side))
    return outcomes


def _chi_square(name: str, numbers: Array, dimensions: int, side: int) -> Outcome:
    from scipy.special import chdtrc

    tuples = numbers[: len(numbers) // dimensions * dimensions].reshape(-1, dimensions)
    # The nudge keeps 0.29 in cell 29, though 0.29 * 100 is a hair less.
    places = np.minimum((tuples * side + 1e-9).astype(int), side - 1)
    cells = side**dimensions
    counts = np.bincount(places @ side ** np.arange(dimensions), minlength=cells)
    expected = len(tuples) / cells
    statistic = float(((counts - expected) ** 2).sum() / expected)
    p_value = float(chdtrc(cells - 1, statistic))
    return Outcome(name, statistic, p_value, cells - 1, f"{cells} cells")


def _kolmogorov_smirnov(numbers: Array) -> Outcome:
    from scipy.stats import kstest

    result = kstest(numbers, "uniform")
    return Outcome("kolmogorov_smirnov", float(result.statistic), float(result.pvalue))


def _normal_test(name: str, value: float, mean: float, variance: float) -> Outcome:
    z = (value - mean) / sqrt(variance)
    return Outcome(name, value, erfc(abs(z) / sqrt(2)), mean, f"z = {z:.2f}")


def _no_variation(name: str) -> Outcome:
    return Outcome(name, None, 0.0, None, "the numbers hardly vary")


def _count_runs(signs: NDArray[np.bool_]) -> int:
    return 1 + int((signs[1:] != signs[:-1]).sum())


def _runs_about_median(numbers: Array) -> Outcome:
    name, median = "runs_about_median", np.median(numbers)
    above = numbers[numbers != median] > median
    n = len(above)
    pairs = 2 * int(above.sum()) * int((~above).sum())
    if pairs <= n:
        return _no_variation(name)
    variance = pairs * (pairs - n) / (n**2 * (n - 1))
    return _normal_test(name, _count_runs(above), pairs / n + 1, variance)


def _runs_up_and_down(numbers: Array) -> Outcome:
    name, steps = "runs_up_and_down", np.diff(numbers)
    rising = steps[steps != 0] > 0
    if (n := len(rising) + 1) < 3:
        return _no_variation(name)
    return _normal_test(name, _count_runs(rising), (2 * n - 1) / 3, (16 * n - 29) / 90)


def _serial_correlation(numbers: Array, lag: int) -> Outcome:
    name, n = f"serial_correlation_{lag}", len(numbers)
    centred = numbers - numbers.mean()
    if numbers.min() == numbers.max() or not (squares := centred @ centred):
        return _no_variation(name)
    correlation = float(centred[lag:] @ centred[:-lag] / squares)
    mean, variance = -(n - lag) / (n * (n - 1)), (n - lag) / (n * (n + 2))
    return _normal_test(name, correlation, mean, variance)
