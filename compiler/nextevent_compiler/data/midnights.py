"""0:00:00 among times of day, which some systems write for what never happened."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from nextevent_compiler.data.dates import DAY_SECONDS
from nextevent_compiler.data.sheet import Floats, Mask, quoted

_MANY = 3  # rows
_LEAST_REACH = 600  # seconds
_HOUR = 3600


@dataclass(frozen=True)
class Midnights:
    """The rows of a column in which midnight is suspect."""

    rows: Mask
    mean_never: bool  # beyond doubt

    def note(self, name: str, are_kept: bool) -> str:
        count = int(self.rows.sum())
        subject = f"column {quoted(name)} has 0:00:00 in {count:,} row{'s' * (count > 1)}"
        if are_kept:
            return (
                f"{subject}, which was read as midnight; if it stands for never, leave those "
                f"rows out with the condition {quoted(f'{name} > 0:00:00')}"
            )
        return f"{subject}, far from their other times, so it was taken for never, and is no value"


def suspect_midnights(clock: Floats, others: Iterable[Floats]) -> Midnights | None:
    """`others` are the other times of the same rows, in seconds from any midnight."""
    is_zero, is_set = clock == 0, clock > 0
    unexplained = np.zeros(len(clock), np.bool_)
    is_compared = False
    for other in others:
        apart = np.abs((other - clock + DAY_SECONDS / 2) % DAY_SECONDS - DAY_SECONDS / 2)
        apart[other % DAY_SECONDS == 0] = np.nan
        usual = apart[is_set & ~np.isnan(apart)]
        if not len(usual):
            continue
        is_compared |= bool(np.isfinite(apart[is_zero]).any())
        # Far is judged by the other rows: a shift that starts at midnight is as long as the rest.
        reach = max(3 * np.quantile(usual, 0.9), _LEAST_REACH)
        far = is_zero & (apart > reach)
        if far.sum() >= _MANY and 2 * far.sum() > is_zero.sum():
            return Midnights(is_zero & ~(apart <= reach), True)
        unexplained |= far
    if 2 * unexplained.sum() > is_zero.sum():
        return Midnights(unexplained, False)
    nearby = is_set & ((clock <= _HOUR) | (clock >= DAY_SECONDS - _HOUR))
    is_excess = is_zero.sum() >= max(_MANY, nearby.sum())
    # Times on the hour, as those of shifts are, have their fair share of midnights.
    is_fine = (clock[is_set] % _HOUR > 0).any()
    return Midnights(is_zero, False) if is_excess and (is_fine or not is_compared) else None
