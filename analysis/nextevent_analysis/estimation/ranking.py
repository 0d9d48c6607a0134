"""Sequential decisions between means, each inside a triangular continuation region.

Kim and Nelson's procedure picks the best of several. Andradóttir and Kim's feasibility check
is the same test of one mean against a limit. Both take their variance from a first stage. While
that is thin (see rarity.py) it goes on growing, and the region is widened by the departures that
may be hidden. A *step* is the size of one of those: 0 if there can be none, and inf if unknown.
"""

from collections.abc import Sequence
from math import inf
from typing import Any

import numpy as np

from nextevent_analysis.estimation import rarity
from nextevent_analysis.estimation.means import Floats


def h_squared(risk: float, first_stage: Any) -> Any:
    """For one comparison, which goes wrong with at most this probability."""
    return (first_stage - 1) * ((2 * min(risk, 0.5)) ** (-2 / (first_stage - 1)) - 1)


def _height(stage: Floats, tolerance: float, risk: float, hidden: Any, began_thin: Any) -> Any:
    """How far the region reaches at its start. `hidden` is the thinness times the step."""
    size = np.where(began_thin, 1 + _degrees(stage), stage.shape[-1])
    spread = h_squared(risk, size) * stage.var(axis=-1, ddof=1)
    return spread / (2 * tolerance) + rarity.hidden_departures(risk) * hidden


def _degrees(stage: Floats) -> Any:
    """Of a variance that a few events carry: 2 sum(d**2)**2 / sum(d**4), after Satterthwaite."""
    offsets = np.abs(stage - stage.mean(axis=-1, keepdims=True))
    with np.errstate(invalid="ignore", divide="ignore"):  # NumPy 1.26 calls 0 / 0 both
        squares = (offsets / offsets.max(axis=-1, keepdims=True)) ** 2
    degrees = 2 * squares.sum(axis=-1) ** 2 / (squares**2).sum(axis=-1)
    return np.fmin(degrees, stage.shape[-1] - 1)


def feasibility(
    excess: Floats, tolerance: float, risk: float, first_stage: int, step: float = 0.0
) -> tuple[bool, int] | None:
    """Whether the mean excess is at most 0, and at which observation that became clear."""
    hidden = 0.0
    if began_thin := bool(step and rarity.thinness(excess[:first_stage], tolerance)):
        usual = rarity.usual_value(excess[:first_stage])
        seen = np.flatnonzero(rarity.departing(excess, usual, tolerance))
        if len(seen) >= rarity.ENOUGH_DEPARTURES:
            first_stage = int(seen[rarity.ENOUGH_DEPARTURES - 1]) + 1
        else:
            first_stage, hidden = len(excess), rarity.thinness(excess, tolerance) * step
    counts = np.arange(1, len(excess) + 1)
    height = _height(excess[:first_stage], tolerance, risk, hidden, began_thin)
    sums = np.cumsum(excess)
    is_outside = np.abs(sums) >= height - tolerance * counts / 2
    outside = np.flatnonzero(is_outside & (counts >= first_stage))
    return (bool(sums[outside[0]] <= 0), int(outside[0]) + 1) if len(outside) else None


class KimNelson:
    """Eliminates systems until the one with the least mean is left."""

    def __init__(self, systems: int, delta: float, risk: float, least_search: int = 0) -> None:
        """`risk` is that of one comparison.

        Common random numbers can cancel all the noise of two systems, whose steps then say
        little of what may part them. A thin pair of them waits for `least_search` observations.
        """
        self._delta, self._risk, self._least_search = delta, risk, least_search
        # A pair's height is inf until its first stage ends.
        self._heights = np.full((systems, systems), inf)
        self.seen = self._first_stage = 0
        self.survivors = list(range(systems))
        self.eliminated_at: dict[int, int] = {}

    def screen(self, observations: Sequence[Floats], steps: Sequence[float]) -> None:
        """Takes all that each survivor has observed so far, in the order of `survivors`.

        The first call gives the first stage.
        """
        rows = dict(zip(self.survivors, observations, strict=True))
        step_of = dict(zip(self.survivors, steps, strict=True))
        sums = dict(zip(self.survivors, np.cumsum(observations, axis=1), strict=True))
        last = len(observations[0])
        self._first_stage = self._first_stage or last
        for count in range(self.seen or last, last + 1):
            self.seen, alive = count, self.survivors
            heights = self._heights[np.ix_(alive, alive)]
            if count == last:
                stages = np.array([rows[system] for system in alive])
                self._measure(heights, stages, np.array([step_of[s] for s in alive]))
            self._eliminate(np.array([sums[s][count - 1] for s in alive]), heights)
            if len(self.survivors) == 1:
                return

    def _measure(self, heights: Floats, stages: Floats, steps: Floats) -> None:
        """Fill in the missing heights. Those of thin pairs hold for this look alone."""
        alive, sizes = np.array(self.survivors), np.abs(stages).max(axis=1)
        is_noisy = rarity.departures(stages) > 0
        is_early = self.seen < self._least_search
        for index, row in enumerate(stages):
            others = np.flatnonzero(np.isinf(heights[index]))
            gaps = stages[others] - row
            thinness = rarity.thinness(gaps, np.maximum(sizes[others], sizes[index])[:, None])
            step = np.maximum(steps[others], steps[index])
            step[(is_noisy[others] | is_noisy[index]) & is_early] = inf
            step[(thinness == 0) | (others == index)] = 0.0
            began_thin = (thinness > 0) | (self.seen > self._first_stage)
            found = _height(gaps, self._delta, self._risk, thinness * step, began_thin)
            heights[index, others] = found
            self._heights[alive[index], alive[others]] = np.where(thinness, inf, found)
            self._heights[alive[index], alive[index]] = 0.0

    def _eliminate(self, totals: Floats, heights: Floats) -> None:
        reach = np.maximum(0.0, heights - self._delta * self.seen / 2)
        beaten = np.asarray((totals[:, None] - totals[None, :] > reach).any(axis=1))
        if not reach.any():  # the regions have closed, and only exact ties are left
            beaten = np.arange(len(totals)) != np.argmin(totals)
        self.eliminated_at |= {
            s: self.seen for s, out in zip(self.survivors, beaten, strict=True) if out
        }
        self.survivors = [s for s in self.survivors if s not in self.eliminated_at]
