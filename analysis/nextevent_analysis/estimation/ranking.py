"""Sequential decisions between means, each inside a triangular continuation region.

Kim and Nelson's procedure picks the best of several. Andradóttir and Kim's feasibility check
is the same test of one mean against a limit. Both look at one observation at a time, so their
answers do not depend on how many observations were made ahead.
"""

from collections.abc import Sequence

import numpy as np

from nextevent_analysis.estimation.means import Floats


def h_squared(risk: float, first_stage: int) -> float:
    """For one comparison, which goes wrong with at most this probability."""
    return float(
        (first_stage - 1) * ((2 * min(risk, 0.5)) ** (-2 / (first_stage - 1)) - 1)
    )


def feasibility(
    excess: Floats, tolerance: float, risk: float, first_stage: int
) -> tuple[bool, int] | None:
    """Whether the mean excess is at most 0, and at which observation that became clear."""
    counts = np.arange(1, len(excess) + 1)
    variance = excess[:first_stage].var(ddof=1)
    reach = (
        h_squared(risk, first_stage) * variance / (2 * tolerance)
        - tolerance * counts / 2
    )
    sums = np.cumsum(excess)
    outside = np.flatnonzero((np.abs(sums) >= reach) & (counts >= first_stage))
    return (bool(sums[outside[0]] <= 0), int(outside[0]) + 1) if len(outside) else None


class KimNelson:
    """Eliminates systems until the one with the least mean is left."""

    def __init__(self, first_stage: Floats, delta: float, risk: float) -> None:
        """`first_stage` has a row for each system. `risk` is that of one comparison."""
        systems, self.seen = first_stage.shape
        variances = np.array(
            [(first_stage - row).var(axis=1, ddof=1) for row in first_stage]
        )
        self._reach = h_squared(risk, self.seen) * variances / (2 * delta)
        self._delta = delta
        self.survivors = list(range(systems))
        self.eliminated_at: dict[int, int] = {}

    def screen(self, observations: Sequence[Floats]) -> None:
        """Takes all that each survivor has observed so far, in the order of `survivors`."""
        sums = dict(zip(self.survivors, np.cumsum(observations, axis=1), strict=True))
        for count in range(self.seen, len(observations[0]) + 1):
            self.seen, alive = count, self.survivors
            totals = np.array([sums[system][count - 1] for system in alive])
            reach = np.maximum(
                0.0, self._reach[np.ix_(alive, alive)] - self._delta * count / 2
            )
            beaten = (totals[:, None] - totals[None, :] > reach).any(axis=1)
            if not reach.any():  # the regions have closed, and only exact ties are left
                beaten = np.arange(len(alive)) != np.argmin(totals)
            self.eliminated_at |= {
                s: count for s, out in zip(alive, beaten, strict=True) if out
            }
            self.survivors = [s for s in alive if s not in self.eliminated_at]
            if len(self.survivors) == 1:
                return
