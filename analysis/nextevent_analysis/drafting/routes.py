"""Where cases go next, by observed shares, allowing for those that the log cuts off."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from nextevent_analysis.drafting.visits import Codes, Floats, Journeys, Mask, Outcome
from nextevent_analysis.fitting.diagnostics import ALARM

EXIT = -1
Shares = dict[int, int]  # how many went to each activity, or to EXIT

_NEARLY_ALL = 0.99
_NOTABLE_HISTORY = 0.1  # the share of the routes that history would change


@dataclass(frozen=True)
class Edges:
    """What the two ends of the log do to its cases."""

    shows_route: Mask  # of visits
    was_under_way: Mask  # of cases: they had begun before the log did
    is_whole: Mask  # of cases: a fair sample of those seen from start to end
    is_cut: bool
    lacks_end: Mask  # of visits: by a fault of the log, and not because it stops


def edges_of(journeys: Journeys) -> Edges:
    visits, firsts = journeys.visits, journeys.firsts
    log_end = journeys.of_runs(visits.latest, np.maximum, visits.run)[visits.run]
    log_start = journeys.of_runs(visits.earliest, np.minimum, visits.run)[visits.run]
    has_ended = visits.outcome != Outcome.UNFINISHED
    shows_route = has_ended | ~journeys.is_last
    was_under_way = np.zeros(len(firsts), np.bool_)
    longest_service = np.nanmax(visits.end - visits.start, initial=0)
    has_begun = ~has_ended & np.isfinite(visits.start)
    lacks_end = has_begun & (visits.start + 2 * longest_service < log_end) & (longest_service > 0)
    # Where ends are lacking throughout, one that is lacking at the close shows nothing.
    is_cut = not (has_ended | (has_begun & lacks_end.any()))[journeys.is_last].all()
    if not journeys.is_last.all():
        # For so long after a visit, the next one may not yet be in the log.
        lag = np.quantile(np.diff(visits.latest)[~journeys.is_last[:-1]], _NEARLY_ALL)
        is_late = visits.latest > log_end - min(lag, (log_end - log_start).min() / 2)
        if _leave_too_often(journeys, shows_route & is_late, shows_route & ~is_late):
            shows_route, is_cut = shows_route & ~is_late, True
        was_under_way = _enter_midway(
            visits.activity[firsts], journeys.entered < log_start[firsts] + lag
        )
    is_whole = ~was_under_way & (visits.outcome[journeys.is_last] == Outcome.SERVED)
    if is_cut:
        longest = np.quantile(journeys.left - journeys.entered, _NEARLY_ALL)
        spare = np.minimum(longest, (log_end - log_start)[firsts] / 2)
        is_whole &= journeys.entered < log_end[firsts] - spare
    return Edges(shows_route, was_under_way, is_whole, is_cut, lacks_end)


def _leave_too_often(journeys: Journeys, late: Mask, early: Mask) -> bool:
    activity, is_last = journeys.visits.activity, journeys.is_last
    size = int(activity.max()) + 1
    seen = np.bincount(activity[early], minlength=size)
    if not seen[activity[late]].all() or not _all_can_leave(journeys, early):
        return False
    chances = (np.bincount(activity[early & is_last], minlength=size) / np.maximum(seen, 1))[
        activity[late]
    ]
    excess = is_last[late].sum() - chances.sum()
    return bool(excess > 0.5 + 2 * np.sqrt((chances * (1 - chances)).sum()))


def _all_can_leave(journeys: Journeys, rows: Mask) -> bool:
    pairs = np.unique(
        [journeys.visits.activity[rows], journeys.next_activity[rows]], axis=1
    ).T.tolist()
    leaving = {EXIT}
    while more := {here for here, there in pairs if there in leaving} - leaving:
        leaving |= more
    return leaving >= {here for here, _ in pairs}


def _enter_midway(entries: Codes, is_early: Mask) -> Mask:
    """The early cases that start at an activity where far fewer of the later ones do."""
    size = int(entries.max()) + 1
    if is_early.mean() > 0.5:
        return np.zeros(len(entries), np.bool_)
    early, later = (np.bincount(entries[rows], minlength=size) for rows in (is_early, ~is_early))
    usual = (later + 0.1) / (later.sum() + 0.1)
    is_odd = (stats.binom.sf(early - 1, early.sum(), usual) < 0.01) & (
        early > 3 * usual * early.sum()
    )
    return np.asarray(is_early & is_odd[entries])


def shares_of(destinations: Codes) -> Shares:
    """The commonest first."""
    places, counts = np.unique(destinations, return_counts=True)
    return dict(
        sorted(zip(places.tolist(), counts.tolist(), strict=True), key=lambda pair: -pair[1])
    )


def visit_numbers(journeys: Journeys, rows: Codes) -> Codes:
    """For visits to one activity: 0 for a case's first, 1 for its second, and 2 for any later."""
    cases = journeys.case_number[rows]
    return np.asarray(np.minimum(np.arange(len(rows)) - np.searchsorted(cases, cases), 2))


def depends_on(history: Codes, destinations: Codes) -> bool:
    pasts, rows = np.unique(history, return_inverse=True)
    places, columns = np.unique(destinations, return_inverse=True)
    counts: Floats = np.zeros((len(pasts), len(places)))
    np.add.at(counts, (rows, columns), 1)
    counts = counts[counts.sum(axis=1) >= 5][:, counts.sum(axis=0) >= 5]
    counts = counts[counts.any(axis=1)][:, counts.any(axis=0)]
    if min(counts.shape) < 2:
        return False
    test = stats.chi2_contingency(counts, correction=False)
    moved = np.abs(counts - test.expected_freq).sum() / counts.sum()
    return bool(test.pvalue < ALARM / 5 and moved > _NOTABLE_HISTORY)
