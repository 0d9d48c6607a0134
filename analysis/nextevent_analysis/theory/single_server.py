"""The distributions of M/D/1 and M/Ek/1, and the root that solves D/M/1 and Ek/M/1.

The textbook series for M/D/1 alternate in sign and lose every digit in the tail.
These recursions add only positive terms.
"""

from functools import lru_cache
from math import expm1, log1p, sqrt

import numpy as np
from numpy.typing import NDArray

from nextevent_analysis.theory.chain import Occupancy, check_size
from nextevent_analysis.theory.model import Array, Queue, Times

_SETTLED = 1e-13


def _continued(values: list[float], weights: Array, inputs: Array) -> Occupancy:
    """Extend x[n] = inputs[n] + Σ weights[i] x[n - 1 - i] until it falls geometrically."""
    memory = len(weights)
    window = np.zeros(memory)
    window[: len(values)] = values[::-1][:memory]
    ratio, settled = 0.0, 0
    while settled <= memory:
        n = len(values)
        value = float(weights @ window) + (inputs[n] if n < len(inputs) else 0.0)
        if value < 1e-290:
            return Occupancy(np.array(values))
        previous, ratio = ratio, value / values[-1]
        settled = settled + 1 if abs(ratio - previous) <= _SETTLED * ratio else 0
        values.append(value)
        window = np.append(value, window[:-1])
    return Occupancy(np.array(values), ratio)


def occupancy(queue: Queue) -> Occupancy:
    """P(n), from equating the crossings of each level, down and up, at departures."""
    from scipy.special import betainc, gammainc

    load = queue.offered_load
    counts = np.arange(1, 200)
    # at_least[j - 1] is the chance of j or more arrivals during one service.
    if queue.service.letter == "D":
        at_least = gammainc(counts, load)
    else:
        phases = queue.service.phases
        at_least = betainc(counts, phases, load / (load + phases))
    at_least /= 1 - at_least[0]
    busy = _continued([(1 - load) * at_least[0]], at_least[1:], (1 - load) * at_least)
    return Occupancy(np.append(1 - load, busy.listed), busy.ratio)


@lru_cache(maxsize=1)
def _phases_present(phases: int, load: float) -> Occupancy:
    check_size(1000 * phases)
    return _continued([1 - load], np.full(phases, load / phases), np.zeros(0))


def erlang_wait_tail(queue: Queue, time: float) -> float:
    from scipy.special import gammainc

    services = time * queue.service_rate
    # The wait outlasts t if more phases were present than end by t.
    phases = queue.service.phases
    ahead = _phases_present(phases, queue.offered_load)
    mean = phases * services
    top = min(mean + 40 * sqrt(mean) + 200, ahead.last + 1)
    counts = np.arange(int(top))
    listed = np.cumsum(np.append(ahead.beyond, ahead.listed[:0:-1]))[::-1]
    tail = float(poisson(counts, mean) @ listed[: len(counts)])
    if ahead.ratio and len(counts) > ahead.last:
        # The geometric part sums in closed form, as a Poisson tail of a smaller mean.
        rest = gammainc(len(counts), mean * ahead.ratio) * ahead.beyond
        if rest:
            scale = -mean * (1 - ahead.ratio) - ahead.last * np.log(ahead.ratio)
            tail += float(np.exp(np.log(rest) + scale))
    return tail


def poisson(counts: NDArray[np.int_], mean: float) -> Array:
    from scipy.special import gammaln, xlogy

    return np.asarray(np.exp(xlogy(counts, mean) - mean - gammaln(counts + 1)))


def p_idle_on_arrival(arrivals: Times, load: float) -> float:
    """1 - σ, where σ = A*(μ (1 - σ)) and A* is the Laplace transform of the gaps."""
    from scipy.optimize import brentq

    def excess(idle: float) -> float:
        exponent = idle / load
        if arrivals.letter == "E":
            exponent = arrivals.phases * log1p(exponent / arrivals.phases)
        return -expm1(-exponent) / idle - 1

    return float(brentq(excess, 1e-200, 1.0, xtol=1e-300, maxiter=1000))
