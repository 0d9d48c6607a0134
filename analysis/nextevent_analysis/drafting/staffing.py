"""How many servers a log shows, and when they were on duty."""

import heapq
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import stats

from nextevent_analysis.drafting.timeline import Timeline
from nextevent_analysis.drafting.visits import WEEK, Codes, Floats, Mask, count_at

_GLITCH = 0.02  # time above a level, over time at it, that faulty stamps could explain
NOTABLE = 0.05  # a share of the waiting that needs explaining
_MOST_STARTS_OFF_DUTY = 0.1


@dataclass(frozen=True)
class Work:
    """The services and the waits at a station, or at all that share their staff."""

    starts: Floats
    ends: Floats
    wait_starts: Floats
    wait_ends: Floats
    timeline: Timeline
    noise: float

    def busy_at(self, times: Floats) -> Codes:
        return count_at(self.starts, self.ends, times)

    @cached_property
    def spells(self) -> tuple[Floats, Floats, Codes, Codes]:
        """Stretches in which nothing changes: middles, lengths, and how many work and wait."""
        marks = self.timeline.marks() if self.timeline.shows_hours else np.empty(0)
        edges = np.unique(
            np.concatenate([self.starts, self.ends, self.wait_starts, self.wait_ends, marks])
        )
        lengths = np.diff(edges)
        middles, lengths = (
            (edges[:-1] + lengths / 2)[lengths > self.noise],
            lengths[lengths > self.noise],
        )
        return (
            middles,
            lengths,
            self.busy_at(middles),
            count_at(self.wait_starts, self.wait_ends, middles),
        )


@dataclass(frozen=True)
class Staffing:
    servers: int
    peak: int  # the most in service at once
    waiting: float  # all the time that was spent in line
    idle_waiting: float  # the part during which a server was free
    on_duty: list[int] = field(default_factory=list)  # for each slot of `timeline`, with shifts
    timeline: Timeline | None = None
    is_interrupted: bool = False
    is_blurred: bool = False  # the peak is put down to the stamps' rounding

    def on_duty_at(self, times: Floats) -> Codes:
        if self.timeline is None:
            return np.full(len(times), self.servers)
        return np.array(self.on_duty)[self.timeline.slot_of(times)]

    @property
    def idle_share(self) -> float:
        return self.idle_waiting / self.waiting if self.waiting else 0.0


def staffing_of(work: Work) -> Staffing:
    _, lengths, busy, waiting = work.spells
    servers = peak = max(1, int(busy.max(initial=0)))
    if (in_line := lengths * waiting).any():
        usual = _median(busy, lengths * (waiting > 0))
        if usual and lengths[busy > usual].sum() < _GLITCH * lengths[busy == usual].sum():
            is_limit = in_line[busy < usual].sum() < NOTABLE * in_line.sum()
            servers = usual if is_limit else peak
    found = Staffing(servers, peak, float(in_line.sum()), float(in_line[busy < servers].sum()))
    if work.timeline.slack and (found.idle_share >= NOTABLE or not found.waiting):
        found = _allowing_for_slack(work, found)
        servers = found.servers
    if found.idle_share < NOTABLE:
        return found
    if always_busy := _servers_by_work_done(lengths, busy, waiting):
        return Staffing(always_busy, peak, found.waiting, 0.0, is_interrupted=True)
    if not work.timeline.shows_hours:
        return found
    timelines = [work.timeline]
    if work.timeline.cycle and work.timeline.hours >= WEEK:
        timelines.append(work.timeline.weekly())
    for timeline in timelines:
        for on_duty in _rotas(work, timeline, servers):
            shifts = replace(found, on_duty=on_duty.tolist(), timeline=timeline)
            idle = float(in_line[busy < shifts.on_duty_at(work.spells[0])].sum())
            is_off_duty = work.busy_at(work.starts + work.noise) > shifts.on_duty_at(work.starts)
            is_better = idle < found.idle_waiting / 2 and found.idle_share >= NOTABLE / 5
            if is_better and is_off_duty.mean() < _MOST_STARTS_OFF_DUTY and np.ptp(on_duty):
                found = replace(shifts, idle_waiting=idle)
    return found


def _allowing_for_slack(work: Work, found: Staffing) -> Staffing:
    """Each visit may lie up to `slack` later than it is written, so only its middle is sure."""
    _, lengths, busy, waiting = work.spells
    slack = work.timeline.slack
    sure = _shortened(work.starts, work.ends, slack)
    servers = max(1, int(count_at(*sure, sure[0] + work.noise).max(initial=0)))
    if not found.waiting:
        is_glitch = lengths[busy > servers].sum() < _GLITCH * lengths[busy == servers].sum()
        return replace(found, servers=servers, is_blurred=True) if is_glitch else found
    servers = min(found.servers, max(servers, _median(busy, lengths * (waiting > 0))))
    waits = _shortened(work.wait_starts, work.wait_ends, slack)
    utmost = Work(work.starts, work.ends + slack, *waits, work.timeline, work.noise)
    _, spans, may_be_busy, surely_waiting = utmost.spells
    in_line = spans * surely_waiting
    if in_line[may_be_busy < servers].sum() < NOTABLE * in_line.sum() or not in_line.any():
        return replace(found, servers=servers, idle_waiting=0.0, is_blurred=True)
    idle = float((lengths * waiting)[busy < servers].sum())
    return replace(found, servers=servers, idle_waiting=idle, is_blurred=True)


def _shortened(starts: Floats, ends: Floats, slack: float) -> tuple[Floats, Floats]:
    lasts = ends > starts + slack
    return starts[lasts] + slack, ends[lasts]


def _servers_by_work_done(lengths: Floats, busy: Codes, waiting: Codes) -> int | None:
    """The c for which min(present, c) adds up to just the work done, if there is one.

    A log that gives only each visit's total wait misplaces work that was interrupted.
    """
    time_above = np.cumsum(np.bincount(busy + waiting, lengths)[::-1])[::-1][1:]
    errors = np.abs(np.cumsum(time_above) - lengths @ busy)
    servers = int(errors.argmin()) + 1
    return (
        servers if errors.min() < 0.002 * time_above[servers - 1] and servers < busy.max() else None
    )


def _median(levels: Codes, weights: Floats) -> int:
    below = np.cumsum(np.bincount(levels, weights))
    return int(np.searchsorted(below, below[-1] / 2))


def _rotas(work: Work, timeline: Timeline, servers: int) -> list[Codes]:
    """Two guesses for each hour: the most who ever took work, and how many did as others waited."""
    middles, lengths, busy, waiting = work.spells
    slots = timeline.slot_of(middles)
    most = np.zeros(timeline.slots, np.intp)
    # Work that runs on after a shift does not show that its server is on duty. Only a start does.
    np.maximum.at(most, timeline.slot_of(work.starts), work.busy_at(work.starts + work.noise))
    has_ends = np.bincount(timeline.slot_of(work.ends), minlength=timeline.slots) > 0
    usual = np.full(timeline.slots, -1)
    for slot in np.unique(slots[waiting > 0]).tolist():
        rows = (slots == slot) & (waiting > 0)
        usual[slot] = _median(busy[rows], lengths[rows])
        if not most[slot] and not has_ends[slot]:  # long services, or nobody there
            most[slot] = usual[slot]
    most = np.minimum(most, servers)
    guesses = [np.where(usual < 0, -1, most), np.minimum(usual, most)]
    return [_filled(guess, most, bool(timeline.cycle)) for guess in guesses]


def _filled(on_duty: Codes, least: Codes, repeats: bool) -> Codes:
    """An hour in which nobody waited shows no limit, so it keeps the staff of the hour before."""
    known = np.flatnonzero(on_duty >= 0)
    filled, level = on_duty.copy(), on_duty[known[-1] if repeats else known[0]]
    for slot in range(len(filled)):
        level = filled[slot] = on_duty[slot] if on_duty[slot] >= 0 else max(level, least[slot])
    if not repeats:  # the last shift never ends, and must clear the line
        filled[-1] = filled[-1] or filled.max()
    return filled


def found_a_server_free(work: Work, staffing: Staffing, starts: Floats) -> Mask:
    """Which of these services did not follow straight on another, or on the start of a shift."""
    handover = 0.05 * float(np.mean(work.ends - work.starts)) / staffing.servers
    is_free = np.ones(len(starts), np.bool_)
    for before in (max(work.timeline.step / 2, 2 * work.noise), max(handover, 2 * work.noise)):
        is_free &= work.busy_at(starts - before) < staffing.on_duty_at(starts - before)
    return is_free


def inferred_starts(arrived: Floats, ends: Floats, is_served: Mask) -> tuple[Floats, int] | None:
    """The starts of service and the number of servers, were it first come, first served.

    With c servers, at most c - 1 of those who came earlier are still there when one leaves. None if
    those who find a crowd stay no longer than others, as at a plain delay.
    """
    order = np.lexsort((ends, arrived))
    order = order[is_served[order]]
    came, went = arrived[order], ends[order]
    crowd = np.arange(len(came)) - np.searchsorted(np.sort(went), came, "left")
    if len(came) < 30 or not np.ptp(crowd) or not np.ptp(went - came):
        return None
    if stats.spearmanr(crowd, went - came).statistic < max(0.15, 4 / np.sqrt(len(came))):
        return None
    servers, latest = 1, list[float]()  # the latest ends so far, one for each server
    everyone: list[float] = []
    for time, end in zip(came.tolist(), went.tolist(), strict=True):
        while everyone and everyone[0] <= time:
            heapq.heappop(everyone)
        if len(everyone) >= servers:
            servers = max(servers, 1 + sum(map(end.__lt__, everyone)))
        heapq.heappush(everyone, end)
    starts = np.full(len(arrived), np.nan)
    for row, time, end in zip(order.tolist(), came.tolist(), went.tolist(), strict=True):
        starts[row] = max(time, heapq.heappop(latest)) if len(latest) == servers else time
        heapq.heappush(latest, end)
    # Where nearly all would have waited, the order may as well come from a steady delay.
    return (starts, servers) if 0.01 < (starts[order] > came).mean() < 0.98 else None
