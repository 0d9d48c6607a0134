"""Times of arrival that a clock has rounded, to the minute, the day or any other step.

The gaps between such stamps are not rounded gaps: each error enters two of them, which makes them
correlated, and arrivals within one step have gaps of 0. So the times are put back within their
steps, as a renewal process with gamma gaps would place them, and those gaps are fitted.
"""

from dataclasses import dataclass, replace
from math import exp, log, sqrt

import numpy as np
from scipy import optimize, special, stats

from nextevent_analysis.fitting.diagnostics import ALARM, CORRELATED
from nextevent_analysis.fitting.ranking import FitReport
from nextevent_analysis.fitting.sample import Array, grid_step

_FINE = 20  # steps in a typical gap, from which on the rounding does no harm
_SHORT = 5  # steps in a mean duration, up to which the zeros would bias a fit
_SHAPES = (0.25, 400.0)
_SWEEPS = 60


@dataclass(frozen=True)
class Stamps:
    times: Array  # as stamped, in order
    step: float  # 0 if the rounding is too fine to matter

    @classmethod
    def of(cls, times: Array) -> "Stamps":
        gaps = _gaps(times)
        step = grid_step(times - times[0]) if len(times) > 2 and gaps.any() else 0.0
        is_fine = not step or step * _FINE < min(gaps.mean(), gaps.std())
        return cls(times, 0.0 if is_fine else step)

    @property
    def gaps(self) -> Array:
        return _gaps(self.times)

    @property
    def has_ties(self) -> bool:
        return bool(self.step) and not self.gaps.all()

    @property
    def hides_gaps(self) -> bool:
        """With two arrivals or more to a step, only their number is known."""
        return self.has_ties and 2 * self.gaps.mean() <= self.step

    @property
    def is_regular(self) -> bool:
        """Whether equal gaps explain the stamps, as gaps of 2.5 give 2, 3, 2, 3."""
        if not self.step or self.gaps.min() == self.gaps.max() or len(self.times) < 20:
            return False
        count = np.arange(len(self.times))
        strays = self.times - np.polyval(np.polyfit(count, self.times, 1), count)
        return bool(np.ptp(strays) < self.step) and not self.hides_gaps

    def scattered(self, random: np.random.Generator) -> Array:
        """Each at random within the step that it starts, as Poisson arrivals are."""
        if not self.has_ties:
            return self.times
        places = random.random(len(self.times))
        # The ends are put where they are expected, so that the span owes nothing to chance.
        first, last = (int((self.times == end).sum()) for end in self.times[[0, -1]])
        places[0], places[-1] = 0.0, 1.0
        places[:first] = (1 + first * places[:first]) / (first + 1)
        places[-last:] *= last / (last + 1)
        return np.sort(self.times + self.step * places)

    def restored_gaps(self, random: np.random.Generator) -> Array:
        if not self.has_ties:
            return self.gaps
        times = self.scattered(random)
        shape = 1.0 if self.hides_gaps else _gamma_shape(self.gaps / self.step)
        if shape != 1:
            times = _rearranged(times, self.times, self.step, shape, random)
        return np.asarray(np.maximum(np.diff(times), np.spacing(np.abs(times).max())))

    def count_warnings(self) -> list[str]:
        """The numbers in each step are all that can test a Poisson process."""
        counts = np.bincount(np.round((self.times - self.times[0]) / self.step).astype(int))[1:-1]
        if len(counts) < 3 or not counts.any():
            return []
        index = counts.var(ddof=1) / counts.mean()
        above = stats.chi2.sf(index * (len(counts) - 1), len(counts) - 1)
        if min(above, 1 - above) > ALARM / 2:
            return []
        manner = "more" if index > 1 else "less"
        return [
            f"the number of arrivals in each step of the clock varies {manner} "
            f"than in a Poisson process (its variance is {index:.2g} times its mean, and "
            f"{(counts == 0).sum()} of {len(counts)} steps have none), so exponential gaps get "
            "only the mean rate right"
        ]


def restored_durations(durations: Array, random: np.random.Generator) -> tuple[Array, float]:
    """Differences of two rounded stamps, unrounded if many are 0; and then the stamps' step.

    Their mean has no bias, but a 0 stands for up to a whole step, and not for half of one.
    """
    step = grid_step(np.unique(durations)) if durations.min() == 0 < durations.max() else 0.0
    if not step or durations.mean() > _SHORT * step:
        return durations, 0.0
    steps = (durations / step).round()
    shape, restored = _gamma_shape(steps), np.empty(len(steps))
    for stamped in np.unique(steps).tolist():
        edges = np.linspace(max(stamped - 1, 0), stamped + 1, 201)
        above = stats.gamma.sf(edges, shape, scale=steps.mean() / shape)
        kernel = 1 - np.abs((edges[1:] + edges[:-1]) / 2 - stamped)
        below = np.append(0, np.cumsum(kernel * (1e-300 - np.diff(above))))
        rows = steps == stamped
        restored[rows] = np.interp(random.random(rows.sum()) * below[-1], below, edges)
    return restored * durations.mean() / restored.mean(), step


def allowing_for_rounding(report: FitReport, step: float) -> FitReport:
    """Without a warning of correlation that stamps of this step are enough to cause.

    One stamp ends a gap, or a busy server's service, and starts the next. Its error, with a
    variance of step² / 12, enters both.
    """
    values = report.values - report.values.mean()
    if not step or not values.any():
        return report
    covariances = [values[lag:] @ values[:-lag] / len(values) for lag in (1, 2, 3)]
    if max(map(abs, covariances)) > step**2 / 12 + 3.5 * values.var() / sqrt(len(values)):
        return report
    return replace(report, warnings=[w for w in report.warnings if not w.startswith(CORRELATED)])


def _gaps(times: Array) -> Array:
    # Equal gaps must stay equal, though the times' own rounding grows with their size.
    noise = 16 * np.spacing(np.abs(times).max() or 1.0)
    return np.round(np.diff(times), int(-np.ceil(np.log10(noise))))


def _gamma_shape(gaps: Array) -> float:
    """From gaps in whole steps. It is 1, for the exponential, unless they speak against that.

    A true gap x is stamped as j with chance max(0, 1 - |x - j|). The mean of that is a second
    difference of E[max(0, X - j)], which a gamma has in closed form.
    """
    steps, counts = np.unique(gaps.round(), return_counts=True)
    mean = float(gaps.mean())

    def loss(log_shape: float) -> float:
        shape = exp(log_shape)

        def excess(level: Array) -> Array:
            scaled = np.maximum(level, 0) * shape / mean
            above = special.gammaincc(shape, scaled)
            return np.asarray(mean * special.gammaincc(shape + 1, scaled) - level * above)

        chances = excess(steps - 1) - 2 * excess(steps) + excess(steps + 1)
        return -float(counts @ np.log(np.maximum(chances, 1e-300)))

    best = optimize.minimize_scalar(loss, bounds=tuple(map(log, _SHAPES)), method="bounded")
    return exp(best.x) if 2 * (loss(0.0) - best.fun) > stats.chi2.isf(ALARM, 1) else 1.0


def _rearranged(
    times: Array, stamps: Array, step: float, shape: float, random: np.random.Generator
) -> Array:
    """Metropolis sampling. Between its neighbours, a time has a symmetric beta distribution."""
    times = times.copy()
    for sweep in range(2 * round(_SWEEPS * sqrt(max(1, shape / 10)))):
        moved = np.arange(1 + sweep % 2, len(times) - 1, 2)
        before, after = times[moved - 1], times[moved + 1]
        proposed = before + (after - before) * random.beta(shape, shape, len(moved))
        fits = (stamps[moved] <= proposed) & (proposed < stamps[moved] + step)
        times[moved[fits]] = proposed[fits]
    return times
