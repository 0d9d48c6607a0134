"""P(n, t) by uniformization, which adds only positive terms and so keeps small ones right."""

from math import ceil, log2, sqrt

import numpy as np

from nextevent_analysis.theory.birth_death import BirthDeath, check_initial
from nextevent_analysis.theory.markov import transition_rates
from nextevent_analysis.theory.model import Array, NoFormulaError, Queue
from nextevent_runtime.errors import UsageError

_ESCAPED = 1e-15
_MOST_SECONDS = 30


def transient(model: BirthDeath | Queue, time: float, initial: int = 0) -> Array:
    """P(0, t), P(1, t), ... The states left out hold less than 1e-15 between them."""
    if not 0 <= time < 1e100:
        raise UsageError(f"a time must be finite and ≥ 0, not {time:g}")
    if isinstance(model, Queue) and not model.arrivals.letter == model.service.letter == "M":
        raise NoFormulaError(f"P(n, t) needs exponential times, and {model} has others")
    check_initial(initial, model.most_present)
    top = initial + 64
    while True:
        top = min(top, model.most_present or top)
        births, deaths = (
            transition_rates(model, top) if isinstance(model, Queue) else model.rates(top)
        )
        if top == model.most_present:
            return _evolve(births, deaths, initial, time)
        # The cut-off state keeps all that reaches it, which bounds the error of the cut.
        deaths[-1] = 0.0
        probabilities = _evolve(births, deaths, initial, time)
        if probabilities[-1] < _ESCAPED:
            return probabilities[:-1]
        top *= 2


def _evolve(births: Array, deaths: Array, initial: int, time: float) -> Array:
    states = len(births) + 1
    start = np.zeros(states)
    start[initial] = 1.0
    leaving = np.append(births, 0.0) + np.append(0.0, deaths)
    rate = float(leaving.max())
    if not (jumps := rate * time):
        return start
    up, down, stay = births / rate, deaths / rate, 1 - leaving / rate

    def after(current: Array, mean: float) -> Array:
        """The distribution after a Poisson number of jumps."""
        from scipy.special import gammaln

        counts = np.arange(int(mean + 10 * sqrt(mean)) + 25)
        total = np.zeros_like(current)
        for weight in np.exp(counts * np.log(mean) - mean - gammaln(counts + 1)):
            if weight:
                total += weight * current
            following = current * stay
            following[..., 1:] += current[..., :-1] * up
            following[..., :-1] += current[..., 1:] * down
            current = following
        return np.asarray(total / total.sum(axis=-1, keepdims=True))

    # Rough costs in seconds: jump by jump, or a short step's matrix squared again and again.
    squarings = max(1, ceil(log2(jumps)))
    stepping = jumps * (5e-6 + 5e-9 * states)
    squaring = squarings * 1e-10 * states**3 + 4e-7 * states**2
    if min(stepping, squaring) > _MOST_SECONDS:
        raise NoFormulaError(
            f"P(n, t) at time {time:g} needs {jumps:.2g} steps over {states:,} states or "
            "more, which is too many; try an earlier time"
        )
    if stepping <= squaring:
        return after(start, jumps)
    matrix = after(np.eye(states), jumps / 2.0**squarings)
    for _ in range(squarings):
        matrix[matrix < 1e-150] = 0.0  # their products would be subnormal, and slow
        matrix = matrix @ matrix
        matrix /= matrix.sum(axis=1, keepdims=True)
    return np.asarray(matrix[initial])
