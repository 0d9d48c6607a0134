"""Samples that have seen too few rare events for their variance to be trusted.

A *departure* is an observation that differs from the value which most of the sample shares. A
sample with few departures is *thin*: chance may have hidden several more from it. Each function
works along the last axis.
"""

from enum import Enum
from math import log
from typing import Any

import numpy as np
from numpy.typing import NDArray

ENOUGH_DEPARTURES = 10
ROUNDING = 1e-11  # of a value's size
LONGEST_SEARCH = 2_000  # replications that are spent on waiting for a first departure


class Randomness(Enum):
    """What is known of a measure before it is sampled."""

    UNKNOWN = "nothing is known: it comes from a module or from data"
    EXACT = "no draw can reach it"
    RANDOM = "a draw can reach it"
    INDICATOR = "a draw can reach it, and it is 0 or 1"


def departing(values: NDArray[np.float64], usual: Any, scale: Any) -> NDArray[np.bool_]:
    """`scale` is the size of the numbers that the values were worked out from."""
    return np.asarray(np.abs(values - usual) > ROUNDING * np.maximum(scale, abs(usual)))


def usual_value(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """The middle one, which is the value of the majority if there is any."""
    middle = values.shape[-1] // 2
    return np.partition(values, middle)[..., middle : middle + 1]


def departures(values: NDArray[np.float64], scale: Any = 0.0) -> Any:
    return departing(values, usual_value(values), scale).sum(axis=-1)


def thinness(values: NDArray[np.float64], scale: Any = 0.0) -> Any:
    """From 1 with no departure, down to 0 with enough of them or with no majority."""
    enough = min(ENOUGH_DEPARTURES, values.shape[-1] / 2)
    return np.maximum(0.0, 1 - departures(values, scale) / enough)


def hidden_departures(risk: float) -> float:
    """An event that is expected so many times is missed altogether with this probability.

    At a risk of 5% this is the rule of three. A thin sample allows for that many, times its
    thinness: the variance accounts for more of the error with each departure that is seen.
    """
    return -log(risk)


def missed_share(count: int, confidence: float) -> float:
    """The greatest chance of an event that could well be absent from so many observations."""
    return float(1 - (1 - confidence) ** (1 / count))
