"""The steady state of a birth-death chain, in logarithms so that no product overflows."""

from dataclasses import dataclass

import numpy as np

from nextevent_analysis.theory.model import Array, NoFormulaError

MOST_STATES = 10_000_000


def check_size(states: float) -> None:
    if states > MOST_STATES:
        raise NoFormulaError(
            f"the answer needs more than {MOST_STATES:,} states; check the rates and sizes"
        )


@dataclass(frozen=True)
class Occupancy:
    """P(n) for the listed states. Beyond them each is `ratio` times the one before."""

    listed: Array
    ratio: float = 0.0

    @classmethod
    def balancing(cls, births: Array, deaths: Array, ratio: float = 0.0) -> "Occupancy":
        """Solve P(n) births[n] = P(n + 1) deaths[n]."""
        steps = np.log(births) - np.log(deaths)
        mode = int(np.argmax(np.append(0.0, np.cumsum(steps))))
        # Summing outward from the mode keeps rounding away from the states that matter.
        below = -np.cumsum(steps[:mode][::-1])[::-1]
        weights = np.exp(np.concatenate([below, [0.0], np.cumsum(steps[mode:])]))
        return cls(weights / (weights.sum() + weights[-1] * ratio / (1 - ratio)), ratio)

    @property
    def last(self) -> int:
        return len(self.listed) - 1

    @property
    def beyond(self) -> float:
        return float(self.listed[-1] * self.ratio / (1 - self.ratio))

    def first(self, count: int) -> Array:
        further = self.listed[-1] * self.ratio ** np.arange(1.0, count - self.last)
        return np.append(self.listed[:count], further)

    def more_than(self, n: int) -> float:
        if n >= self.last:
            return self.beyond * self.ratio ** (n - self.last)
        return min(1.0, float(self.listed[n + 1 :].sum()) + self.beyond)

    def mean_above(self, level: int) -> float:
        """E[max(n - level, 0)]."""
        excess = np.maximum(np.arange(len(self.listed)) - level, 0)
        start = max(level, self.last)
        further = self.more_than(start) * (start - level + 1 / (1 - self.ratio))
        return float(self.listed @ excess) + further

    def mean_up_to(self, level: int) -> float:
        """E[min(n, level)]."""
        capped = np.minimum(np.arange(len(self.listed)), level)
        extra = (1 - self.ratio ** max(level - self.last, 0)) / (1 - self.ratio)
        return float(self.listed @ capped) + self.beyond * (min(level, self.last) + extra)
