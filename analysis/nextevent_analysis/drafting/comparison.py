"""The log's figures beside those of the draft's replications, each as long as the log."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import sqrt

import numpy as np
from scipy import stats

from nextevent_analysis.drafting.draft import Draft
from nextevent_analysis.drafting.visits import Codes, Floats, Outcome

COVERAGE = 0.99
_CLOSE, _FAR = 0.05, 0.25  # differences, as shares of the figure
_NEGLIGIBLE = 0.02  # of the time at the station
_NEGLIGIBLE_SHARE = 0.002
_TAIL = 0.9
_FEWEST_FOR_TAIL = 50


@dataclass(frozen=True)
class Figure:
    """Something that both the log and the draft give."""

    title: str
    expression: str  # in the draft's report
    observed: float | None  # the mean over the log's runs
    negligible: float
    station: int | None = None


@dataclass(frozen=True)
class Verdict:
    figure: Figure
    simulated: float
    low: float  # of the range in which a log of the draft would fall
    high: float
    word: str  # agrees, disagrees, cannot tell, or not in the log


def figures_of(draft: Draft, stations: Sequence[str], sources: Sequence[str]) -> list[Figure]:
    """`stations` and `sources` are their names in the spec."""
    figures = [
        figure for code, name in enumerate(stations) for figure in _at_station(draft, code, name)
    ]
    journeys, is_whole = draft.journeys, draft.edges.is_whole
    times = (journeys.left - journeys.entered)[is_whole]
    runs = journeys.visits.run[journeys.firsts][is_whole]
    total, count = (
        " + ".join(f"{s}.time_in_system.{part}" for s in sources) for part in ("sum", "count")
    )
    title, mean = "time in system", f"({total}) / ({count})"
    since = ", from the first completion" if journeys.opens_with_an_end else ""
    title += since
    if draft.hides_first_wait:
        entries = np.bincount(journeys.visits.activity[journeys.firsts]) / len(journeys.firsts)
        title += ", from the first start"
        mean += "".join(
            f" - {part:.6f} * {stations[code]}.wait.sum / max(1, {stations[code]}.wait.count)"
            for code, part in enumerate(entries.tolist())
            if part
        )
    figures.append(Figure(title, mean, _mean_over_runs(times, runs), 0.0))
    if (
        len(sources) == 1
        and not draft.hides_first_wait
        and len(times) >= _FEWEST_FOR_TAIL * journeys.runs
    ):
        parts = np.split(times, np.flatnonzero(np.diff(runs)) + 1)
        tail = float(np.mean([np.quantile(part, _TAIL) for part in parts]))
        expression = f"{sources[0]}.time_in_system.quantile({_TAIL})"
        title = f"time in system{since}, {_TAIL:.0%} quantile"
        figures.append(Figure(title, expression, tail, draft.timeline.step))
    return figures


def _at_station(draft: Draft, code: int, name: str) -> list[Figure]:
    activity, station = draft.activities[code], draft.stations[code]
    visits, figures = activity.visits, []
    stays = visits.end - activity.ready
    if activity.has_starts and (station.staffing or station.transfer or activity.unserved_wait):
        rows = activity.is_served & np.isfinite(activity.waits)
        observed = _mean_over_runs(activity.waits[rows], visits.run[rows])
        expression = f"{name}.served_wait.mean"
        if station.transfer and station.transfer.is_in_wait:
            expression += f" + {station.transfer.mean_per_visit!r}"
        negligible = _NEGLIGIBLE * (
            (observed or 0) + activity.services.sum() / max(1, len(activity.services))
        )
        figures.append(Figure(f"wait at {name}", expression, observed, negligible, code))
    elif activity.is_inferred:
        rows = np.isfinite(stays)
        observed = _mean_over_runs(stays[rows], visits.run[rows])
        figures.append(Figure(f"time at {name}", f"{name}.W", observed, 0.0, code))
    losses = {
        ("gave up", "p_abandon"): visits.outcome == Outcome.ABANDONED,
        ("turned away", "p_reject"): np.isin(visits.outcome, (Outcome.REJECTED, Outcome.BALKED)),
    }
    for (what, member), lost in losses.items():
        if lost.any():
            observed = _mean_over_runs(lost.astype(float), visits.run)
            figures.append(
                Figure(
                    f"share {what} at {name}", f"{name}.{member}", observed, _NEGLIGIBLE_SHARE, code
                )
            )
    return figures


def _mean_over_runs(values: Floats, runs: Codes) -> float | None:
    if not len(values):
        return None
    counts = np.bincount(runs)
    return float(np.mean(np.bincount(runs, values)[counts > 0] / counts[counts > 0]))


def judge(figure: Figure, replications: Floats, runs: int) -> Verdict | None:
    """The log is one more replication if the draft is right, so this is a prediction interval.

    None if the draft too seldom has the figure.
    """
    values = replications[np.isfinite(replications)]
    if len(values) < 3:
        return None
    # One run's mean wait is skewed, much as a gamma is, and its cube root is nearly normal.
    power = 3 if runs == 1 else 1
    roots = np.maximum(values, 0) ** (1 / power)
    reach = stats.t.isf((1 - COVERAGE) / 2, len(values) - 1) * sqrt(1 / runs + 1 / len(values))
    low, high = (
        max(0.0, roots.mean() + sign * reach * roots.std(ddof=1)) ** power for sign in (-1, 1)
    )
    simulated, observed = float(values.mean()), figure.observed
    if observed is None:
        word = "not in the log"
    elif abs(simulated - observed) <= max(_CLOSE * observed, figure.negligible):
        word = "agrees"
    elif not low <= observed <= high:
        word = "disagrees"
    else:
        is_far = abs(simulated - observed) > max(_FAR * observed, 2.5 * figure.negligible)
        word = "cannot tell" if is_far else "agrees"
    return Verdict(figure, simulated, float(low), float(high), word)
