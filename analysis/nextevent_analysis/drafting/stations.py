"""A station for one activity: its service, its staff, those it loses, and what comes before it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from nextevent_analysis.drafting.durations import Fitter, patience, patience_by_count
from nextevent_analysis.drafting.routes import Edges, Shares, depends_on, shares_of, visit_numbers
from nextevent_analysis.drafting.staffing import (
    NOTABLE,
    Staffing,
    Work,
    found_a_server_free,
    inferred_starts,
)
from nextevent_analysis.drafting.timeline import Timeline
from nextevent_analysis.drafting.visits import (
    Codes,
    Floats,
    Journeys,
    Mask,
    Outcome,
    Visits,
    count_at,
    share,
)
from nextevent_analysis.fitting import Choice

_FEWEST_DELAYS = 5
_NOTABLE_DELAY = 0.01  # of the time from one activity's end to the next one's


@dataclass
class Transfer:
    """A delay on the way to a station, with no queue."""

    time: Choice
    origins: set[int]  # the activities from which it applies
    is_in_wait: bool  # the log cannot tell it from the wait
    mean_per_visit: float


@dataclass
class Station:
    service: Choice
    routes: dict[Outcome, Shares]
    staffing: Staffing | None = None  # None for unlimited servers
    pool: int | None = None
    patience: Choice | None = None
    batch: dict[str, int] | None = None
    waiting_room: int | None = None
    balk_share: float = 0.0
    transfer: Transfer | None = None
    remarks: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


class Activity:
    """The visits to one activity, and what they show."""

    def __init__(self, code: int, journeys: Journeys, timeline: Timeline) -> None:
        self.journeys, self.timeline = journeys, timeline
        self.rows: Codes = np.flatnonzero(journeys.visits.activity == code)
        self.visits: Visits = journeys.visits.rows(self.rows)
        self.ready: Floats = journeys.ready[self.rows]
        self.is_served: Mask = self.visits.outcome == Outcome.SERVED
        self.has_starts = bool(np.isfinite(self.visits.start[self.is_served]).any())
        self.has_arrivals = bool(
            np.isfinite(self.visits.arrived[~journeys.is_first[self.rows]]).any()
        )
        self.start, self.is_inferred = self.visits.start, False
        if not self.has_starts:
            self.ready = np.where(np.isnan(self.ready), self.visits.end, self.ready)
            inferred = inferred_starts(self.ready, self.visits.end, self.is_served)
            self.start, self.is_inferred = (inferred[0], True) if inferred else (self.ready, False)
        self.is_timed: Mask = self.is_served & np.isfinite(self.start + self.visits.end)
        self.wait_end: Floats = np.where(
            np.isnan(self.start) & ~self.is_served, self.visits.end, self.start
        )
        self.waits: Floats = self.wait_end - self.ready

    @cached_property
    def batches(self) -> Codes | None:
        """Their sizes, if many services start and end together, and not just by rounding."""
        spans = self._spans
        if not self.has_starts or len(spans) < 20:
            return None
        sizes = np.unique(spans, return_counts=True)[1]
        is_fine = self.timeline.step * 10 < np.mean(spans.imag - spans.real)
        ties_by_chance = (np.diff(np.unique(spans.real)) < 1.5 * self.timeline.step).mean()
        return (
            sizes
            if is_fine and len(sizes) < 0.8 * len(spans) and not ties_by_chance > 0.2
            else None
        )

    @property
    def _spans(self) -> NDArray[np.complex128]:
        """Start and end as one number, which sorts by its start."""
        return (self.start + 1j * self.visits.end)[self.is_timed]

    @cached_property
    def spans(self) -> tuple[Floats, Floats]:
        """The starts and ends of the services, in order. A batch is one."""
        spans = (
            self._spans[np.argsort(self._spans.real, kind="stable")]
            if self.batches is None
            else np.unique(self._spans)
        )
        return spans.real, spans.imag

    @property
    def services(self) -> Floats:
        return self.spans[1] - self.spans[0]

    @property
    def lines(self) -> tuple[Floats, Floats]:
        """The starts and ends of the waits for a server. One for a batch to gather is none."""
        gathers = self.batches is not None and self.batches.min() > 1
        waited = (self.waits > 0) & (not gathers)
        return self.ready[waited], self.wait_end[waited]

    @property
    def has_servers(self) -> bool:
        takes_time = bool((self.services > self.journeys.noise).any())
        return takes_time and (self.has_starts or self.is_inferred)

    @property
    def unserved_wait(self) -> float:
        """The mean wait that the log states for a step that takes no time, as a `seize` does."""
        waits = self.waits[self.is_timed & np.isfinite(self.visits.arrived)]
        is_lost = not self.has_servers and (waits > self.journeys.noise).any()
        return float(waits.mean()) if is_lost else 0.0

    def station(
        self, fitter: Fitter, edges: Edges, work: Work | None, staffing: Staffing | None
    ) -> Station:
        if len(self.services):
            service, doubts = fitter.durations(self.services, "service times")
        else:
            service, doubts = Choice("constant", {"value": 0}), ["no service was seen to end"]
        station = Station(service, self._routes(edges), staffing, doubts=doubts)
        if (sizes := self.batches) is not None:
            station.batch = {"min": int(sizes.min()), "max": int(sizes.max())}
            station.remarks.append("Services that start and end together are taken for a batch.")
        self._add_losses(station)
        self._add_transfer(station, fitter, work)
        self._describe_service(station, edges)
        self._describe_history(station, edges)
        return station

    def _routes(self, edges: Edges) -> dict[Outcome, Shares]:
        following, outcome = self.journeys.next_activity[self.rows], self.visits.outcome.copy()
        outcome[outcome == Outcome.BALKED] = Outcome.REJECTED
        outcome[(outcome == Outcome.UNFINISHED) & (following >= 0)] = Outcome.SERVED
        return {
            kind: shares_of(following[rows])
            for kind in (Outcome.SERVED, Outcome.ABANDONED, Outcome.REJECTED)
            if (rows := edges.shows_route[self.rows] & (outcome == kind)).any()
        }

    def _add_losses(self, station: Station) -> None:
        outcome, is_known = self.visits.outcome, np.isfinite(self.waits)
        gave_up = outcome == Outcome.ABANDONED
        if (gave_up & is_known).sum() > gave_up.sum() / 2:
            served = self.waits[self.is_served & is_known]
            station.patience = patience(self.waits[gave_up & is_known], served, self.timeline.step)
        elif gave_up.any():
            station.patience = patience_by_count(self._offered_waits(gave_up), int(gave_up.sum()))
        if gave_up.any():
            lost = f"{share(gave_up.mean())} left without service"
            if station.patience and station.staffing:
                station.remarks.append(f"{lost}, and are taken to have run out of patience.")
            else:
                station.patience = None
                station.doubts.append(f"{lost}, though the log shows no line that would explain it")
        if (outcome == Outcome.REJECTED).any():
            turned_away = self.ready[outcome == Outcome.REJECTED]
            lines = count_at(self.ready[is_known], self.wait_end[is_known], turned_away)
            station.waiting_room = int(np.median(lines))
            station.remarks.append("The room is the line that those who were turned away found.")
        if (balked := outcome == Outcome.BALKED).any():
            station.balk_share = float(balked.sum() / (outcome != Outcome.REJECTED).sum())
            station.doubts.append("some balked, which the draft leaves to chance whatever the line")

    def _offered_waits(self, gave_up: Mask) -> Floats:
        """One who gave up would have been served about when the next to come was."""
        served = np.flatnonzero(self.is_timed & np.isfinite(self.ready))
        served = served[np.argsort(self.ready[served])]
        came = self.ready[gave_up & np.isfinite(self.ready)]
        following = np.searchsorted(self.ready[served], came)
        is_followed = following < len(served)
        return np.append(
            self.waits[served], self.start[served[following[is_followed]]] - came[is_followed]
        )

    def _add_transfer(self, station: Station, fitter: Fitter, work: Work | None) -> None:
        journeys = self.journeys
        before, origins = journeys.previous_end[self.rows], journeys.previous_activity[self.rows]
        delays = np.maximum((self.ready if self.has_arrivals else self.start) - before, 0)
        usable = np.isfinite(delays)
        counted = usable.copy()
        if not self.has_arrivals and work and station.staffing:
            usable[usable] = found_a_server_free(work, station.staffing, self.start[usable])
        if usable.sum() < _FEWEST_DELAYS:
            return
        least = _NOTABLE_DELAY * np.nanmean((self.visits.latest - before)[counted]) + journeys.noise
        sums, counts = (np.bincount(origins[usable], weights) for weights in (delays[usable], None))
        is_slow = sums > least * counts
        if not self.has_arrivals:  # a few long gaps prove nothing, since they may have been waits
            is_slow &= np.bincount(origins[usable], delays[usable] > journeys.noise) > counts / 4
        slow = np.flatnonzero(is_slow)
        if (sample := usable & np.isin(origins, slow)).sum() < _FEWEST_DELAYS:
            return
        order = np.argsort(before[sample], kind="stable")
        time, _ = fitter.durations(delays[sample][order], "delays")
        per_visit = delays[sample].mean() * np.isin(origins[counted], slow).mean()
        station.transfer = Transfer(
            time, set(slow.tolist()), not self.has_arrivals, float(per_visit)
        )
        if not self.has_arrivals and station.staffing:
            station.doubts.append(
                f"cases start here {delays[sample].mean():.3g} after their last activity even "
                "when a server is free; the draft copies that as a plain delay, which no staffing "
                "shortens"
            )

    def _describe_service(self, station: Station, edges: Edges) -> None:
        staffing, step = station.staffing, max(self.timeline.step, self.timeline.slack)
        if not self.has_starts:
            if self.is_inferred:
                station.doubts.append(
                    "the log has no start of service; the starts and the servers were inferred "
                    "from who left before whom, as if it were first come, first served"
                )
            elif self.services.any():
                station.doubts.append(
                    "the log has no start of service, so wait and work are one delay here, which "
                    "no change of load or staff will alter"
                )
            return
        if staffing is None:
            if self.unserved_wait and not (station.transfer and station.transfer.is_in_wait):
                station.doubts.append(
                    f"cases wait {self.unserved_wait:.3g} on average for a step that takes no "
                    "time, as when they seize something and hold it through later steps; the "
                    "draft leaves that wait out (a process with `seize` would have it)"
                )
            return
        # Each service with no end leaves a server seemingly free, which is said elsewhere.
        unexplained = staffing.idle_share - staffing.servers * edges.lacks_end[self.rows].mean()
        if unexplained > 2 * NOTABLE and not (station.transfer and station.transfer.is_in_wait):
            station.doubts.append(
                f"{share(staffing.idle_share)} of the waiting was done while a server seemed free: "
                "staff may have been fewer, away or at other work, so the draft's waits will be "
                "too short"
            )
        if staffing.is_interrupted:
            station.doubts.append(
                "services seem to have been interrupted, as by preemption, but are not here"
            )
        is_loose = not staffing.waiting or staffing.idle_share > NOTABLE or staffing.is_blurred
        if step > self.services.mean() and is_loose:
            station.doubts.append(
                f"the stamps are rounded to {step:.4g}, which is longer than a service, so the "
                "number of servers may be too low"
            )
        waited = np.flatnonzero(self.is_timed & (self.waits > self.journeys.noise))
        starts = self.start[waited[np.lexsort((self.start[waited], self.ready[waited]))]]
        jumped = starts < np.maximum.accumulate(starts) - max(step, self.journeys.noise)
        if len(waited) >= 30 and jumped.mean() > 0.1 and not station.transfer:
            station.doubts.append(
                f"{share(jumped.mean())} of those who waited were served out of turn; the draft is "
                "first come, first served, and so says nothing of any one class"
            )

    def _describe_history(self, station: Station, edges: Edges) -> None:
        journeys, counted = self.journeys, edges.shows_route[self.rows] & self.is_served
        following = journeys.next_activity[self.rows][counted]
        histories = {
            "how often it has been here": visit_numbers(journeys, self.rows),
            "where it came from": journeys.previous_activity[self.rows],
            "its source": self.visits.source,
        }
        for what, history in histories.items():
            if depends_on(history[counted], following):
                station.doubts.append(
                    f"where a case goes next depends on {what}; plain shares give each station "
                    "the right load, but not each case its own path"
                )
                return
