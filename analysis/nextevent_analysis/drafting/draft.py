"""The whole draft: sources, stations and shared staff."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.sparse import csgraph

from nextevent_analysis.drafting.arrivals import Arrivals, draft_arrivals, windows_of
from nextevent_analysis.drafting.durations import Fitter
from nextevent_analysis.drafting.routes import Edges, Shares, edges_of, shares_of
from nextevent_analysis.drafting.staffing import NOTABLE, Staffing, Work, staffing_of
from nextevent_analysis.drafting.stations import Activity, Station
from nextevent_analysis.drafting.timeline import Timeline
from nextevent_analysis.drafting.visits import Journeys, Log, share
from nextevent_analysis.fitting.candidates import Forms
from nextevent_runtime.errors import NexteventError

FEWEST_CASES = 5


@dataclass(frozen=True)
class Source:
    label: str
    arrivals: Arrivals
    entries: Shares


@dataclass
class Draft:
    log: Log
    journeys: Journeys
    timeline: Timeline
    edges: Edges
    activities: list[Activity]
    stations: list[Station]  # one for each activity
    sources: list[Source]
    pools: list[Staffing]
    until: float
    hides_first_wait: bool
    remarks: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    @property
    def follows_clock(self) -> bool:
        staffs = [*self.pools, *filter(None, (station.staffing for station in self.stations))]
        return any(s.arrivals.is_hourly for s in self.sources) or any(s.on_duty for s in staffs)


def draft_from(log: Log, forms: Forms) -> Draft:
    journeys = Journeys.of(log)
    if len(journeys.firsts) < FEWEST_CASES or not np.ptp(journeys.entered):
        raise NexteventError(
            f"a draft needs at least {FEWEST_CASES} cases that arrive at different times, and the "
            f"log has {len(np.unique(journeys.entered))}"
        )
    timeline, edges, fitter = (
        Timeline.of(journeys, log.slack),
        edges_of(journeys),
        Fitter(forms, journeys.noise),
    )
    activities = [Activity(code, journeys, timeline) for code in range(len(log.activities))]
    if not any(activity.services.any() for activity in activities):
        raise NexteventError(
            "the log shows nothing that takes time; check which columns hold the times"
        )
    stations, pools = _stations(activities, fitter, edges)

    firsts = journeys.visits.rows(journeys.firsts)
    hides_first_wait = bool((np.isnan(firsts.arrived) & np.isfinite(firsts.start)).mean() > 0.5)
    is_new = ~edges.was_under_way
    windows = windows_of(np.sort(journeys.entered[is_new]), timeline)
    # Arrivals may be stamped more coarsely than the other times.
    coarse = replace(timeline, step=max(timeline.step, timeline.slack))
    sources = []
    for code, label in enumerate(log.sources):
        if (own := is_new & (firsts.source == code)).any():
            times = np.sort(journeys.entered[own])
            entries = shares_of(firsts.activity[own])
            are_smoothed = hides_first_wait and _often_follow_an_end(
                activities[next(iter(entries))]
            )
            sources.append(
                Source(label, draft_arrivals(times, windows, coarse, fitter, are_smoothed), entries)
            )
    draft = Draft(
        log, journeys, timeline, edges, activities, stations, sources, pools, 0.0, hides_first_wait
    )
    watched = (
        windows[np.ptp(windows, axis=1) > 0].mean(axis=0)
        if windows.any()
        else np.array([0, timeline.hours])
    )
    draft.until = float(watched[1] - (0 if draft.follows_clock else watched[0])) * log.hour
    _describe(draft)
    return draft


def _often_follow_an_end(activity: Activity) -> bool:
    """Whether a line stood before the first activity, though the log does not show it."""
    starts, ends = (
        np.sort(activity.start[activity.is_timed]),
        activity.visits.end[activity.is_timed],
    )
    if not len(starts):
        return False
    following = starts[
        np.minimum(np.searchsorted(starts, ends - activity.journeys.noise), len(starts) - 1)
    ]
    return bool((np.abs(following - ends) < 0.01 * np.ptp(starts) / len(starts)).mean() > 0.1)


def _work(activities: list[Activity]) -> Work:
    parts = [(*one.spans, *one.lines) for one in activities]
    starts, ends, wait_starts, wait_ends = map(np.concatenate, zip(*parts, strict=True))
    return Work(
        starts, ends, wait_starts, wait_ends, activities[0].timeline, activities[0].journeys.noise
    )


def _stations(
    activities: list[Activity], fitter: Fitter, edges: Edges
) -> tuple[list[Station], list[Staffing]]:
    works = {code: _work([one]) for code, one in enumerate(activities) if one.has_servers}
    staffs = {code: staffing_of(work) for code, work in works.items()}
    peaks = {code: staffing.peak for code, staffing in staffs.items()}
    pools: list[Staffing] = []
    pool_of: dict[int, int] = {}
    sharing: set[int] = set()
    for team in _teams(activities, list(works)):
        work = _work([activities[code] for code in team])
        pool, idle = staffing_of(work), sum(staffs[code].idle_waiting for code in team)
        if idle > NOTABLE * pool.waiting and pool.idle_waiting < idle / 2:
            for code in team:
                works[code], staffs[code], pool_of[code] = work, pool, len(pools)
            pools.append(pool)
        else:
            sharing.update(team)
    stations = []
    for code, activity in enumerate(activities):
        station = activity.station(fitter, edges, works.get(code), staffs.get(code))
        if code in pool_of:
            station.pool = pool_of[code]
            station.staffing = Staffing(min(peaks[code], staffs[code].servers), peaks[code], 0, 0)
        if code in sharing:
            station.doubts.append(
                "some of its staff also work at other activities; here they are its own"
            )
        stations.append(station)
    return stations, pools


def _teams(activities: list[Activity], staffed: list[int]) -> list[list[int]]:
    """The activities that are linked by people who work at more than one."""
    people = [set(np.unique(activities[code].visits.resource).tolist()) - {-1} for code in staffed]
    if not any(people):
        return []
    links = np.array([[bool(these & those) for those in people] for these in people])
    count, labels = csgraph.connected_components(links, directed=False)
    teams = [[staffed[i] for i in np.flatnonzero(labels == label)] for label in range(count)]
    return [team for team in teams if len(team) > 1]


def _describe(draft: Draft) -> None:
    journeys, edges = draft.journeys, draft.edges
    if edges.is_cut:
        draft.remarks.append(
            "The log ends with cases still under way. Its last visits were left out of the routes, "
            "and its last cases out of the time in system."
        )
    if count := int(edges.lacks_end.sum()):
        draft.doubts.append(
            f"{count:,} visits ({share(edges.lacks_end.mean())}) have a start and no end, long "
            "before the log ends; their servers seem free, so check the numbers of servers"
        )
    if count := int(edges.was_under_way.sum()):
        draft.remarks.append(
            f"{count:,} cases seem to have been under way when the log began, and count as "
            "no arrivals."
        )
    if draft.timeline.step >= draft.log.hour / 60:
        draft.remarks.append(
            f"The log's times are rounded to {draft.timeline.step:.4g}, which the fits allow for."
        )
    longest = np.quantile(journeys.left - journeys.entered, 0.9)
    if edges.is_cut and longest > draft.until / 4:
        draft.doubts.append(
            "cases last so long, beside the log, that the longest are missing from it; routes and "
            "times come out too short"
        )
    if draft.hides_first_wait:
        draft.doubts.append(
            "the log does not say when cases arrived, so their first wait is unknown, and the "
            "arrivals are drafted from the first starts of service"
        )
    if journeys.opens_with_an_end:
        draft.doubts.append(
            "a case first shows in the log when its first activity is complete, so the time in "
            "system lacks any wait and work before that"
        )
    if count := int(journeys.is_milestone.sum()):
        draft.doubts.append(
            f"{count:,} events have no start, and fall inside another activity of their case; the "
            "draft puts them after that activity, and gives them no time"
        )
    if (overlapping := np.logical_or.reduceat(journeys.overlaps, journeys.firsts).mean()) > 0.01:
        draft.doubts.append(
            f"{share(overlapping)} of the cases have activities that overlap; the draft does them "
            "one after another, which takes longer (a process with `parallel` would not)"
        )
