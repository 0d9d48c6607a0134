"""Control variates: which of them a sample can use, and the regression on those."""

from collections.abc import Callable
from math import hypot, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nextevent_analysis.estimation.rarity import ENOUGH_DEPARTURES, departures
from nextevent_runtime.program.parameters import Values
from nextevent_runtime.program.student import t_multiplier

NOISE = 1e-7  # of a control's deviation: what is left below this is rounding
UNLIKELY = 1e-4  # a sample as unlikely as this has missed a part of the distribution
RARE = 0.2  # of the replications
LEAST_VARIANCE = 1 / 3  # of a control's true variance


class Control(NamedTuple):
    """Two extra measures that tally a distribution's draws."""

    sum_measure: str
    count_measure: str
    distribution: str
    # The mean and deviation of a draw, or None if its draws are not random with a finite mean.
    moments: Callable[[Values], tuple[float, float] | None]
    is_continuous: bool  # one smooth family, with no separate part that a sample could miss


class Regression(NamedTuple):
    corrected: NDArray[np.float64]  # the observations, less the controls' part in them
    error: float
    degrees: int


def is_representative(
    control: Control,
    sums: NDArray[np.float64],
    counts: NDArray[np.float64],
    moments: tuple[float, float],
) -> bool:
    """Whether the draws have shown their rare values often enough to estimate a slope.

    If not, the regression would carry what it learnt from the usual values over to the rest.
    By Wald's second identity, a control's variance is sd**2 times the mean count.
    """
    from scipy.special import chdtri

    (mean, sd), drawn, degrees = moments, counts > 0, len(sums) - 1
    enough = min(ENOUGH_DEPARTURES, RARE * drawn.sum())
    if not np.isfinite(sums).all() or departures(sums[drawn] / counts[drawn]) < enough:
        return False
    if control.is_continuous:
        return True
    least = min(LEAST_VARIANCE, chdtri(degrees, 1 - UNLIKELY) / degrees)
    return bool(((sums - mean * counts) / sd).var(ddof=1) >= least * counts.mean())


def _weights(controls: NDArray[np.float64]) -> tuple[NDArray[np.float64], ...]:
    """What turns observations into their slopes on the controls, and into their intercept."""
    centre = controls.mean(axis=0)
    slopes = np.linalg.pinv(controls - centre) if controls.size else controls.T
    return slopes, 1 / len(controls) - centre @ slopes


def _informative(controls: NDArray[np.float64]) -> NDArray[np.float64]:
    """Each control that adds to those before it more than rounding, and with a mean near 0.

    Two controls can agree but for a rare event. Until it happens, their difference has a mean
    far from 0, and a regression would extrapolate over all of that distance.
    """
    kept = controls[:, :0]
    for column in controls.T:
        slopes, intercept = _weights(kept)
        rest = column - kept @ (slopes @ (column - column.mean()))
        if rest.std() <= NOISE:
            continue
        degrees = len(rest) - 1 - kept.shape[1]
        error = rest.std(ddof=1 + kept.shape[1]) * np.linalg.norm(intercept)
        if abs(rest.mean()) <= t_multiplier(1 - UNLIKELY / 10, degrees) * error:
            kept = np.column_stack([kept, column])
    return kept


def regress(units: NDArray[np.float64], controls: NDArray[np.float64]) -> Regression | None:
    """Lavenberg and Welch: the intercept of the regression on the controls, if there are any.

    Each control has an expectation of 0, and is scaled to a deviation of 1 for a replication.
    """
    controls, count = _informative(controls), len(units)
    if not controls.size or (degrees := count - 1 - controls.shape[1]) < 2:
        return None
    slopes, intercept = _weights(controls)
    corrected = units - controls @ (slopes @ (units - units.mean()))
    # The jackknife's variance: the classical one assumes that the scatter about the line is
    # the same everywhere, which is far from true of a queue.
    leverages = 1 / count + ((controls - controls.mean(axis=0)) * slopes.T).sum(axis=1)
    shifts = intercept * (corrected - corrected.mean()) / np.maximum(1 - leverages, 1e-6)
    error = hypot(*(shifts - shifts.mean())) * sqrt(1 - 1 / count)
    return Regression(corrected, error, degrees)
