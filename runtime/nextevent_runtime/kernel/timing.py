"""The event list and the timing routine."""

from collections.abc import Callable
from heapq import heapify, heappop, heappush, heapreplace
from math import floor, inf
from typing import Any

from nextevent_runtime.errors import fail
from nextevent_runtime.subset import Fixed, rare

Routine = Callable[..., None]
Arguments = Any  # a tuple, whose shape machine code takes from each call


class Event:
    """An event type. Among events at the same time, the lower priority number runs first."""

    __slots__ = ("arguments", "index", "name", "priority", "routine")

    def __init__(self, routine: Routine, priority: int, name: str) -> None:
        self.routine, self.priority, self.name = routine, priority, name or routine.__name__
        self.index = 0
        self.arguments = routine.__code__.co_varnames[1 : routine.__code__.co_argcount]


def event(priority: int = 0, name: str = "") -> Callable[[Routine], Event]:
    """Declare an event routine. `name` is the spec's, where Python cannot use it."""
    return lambda routine: Event(routine, priority, name)


class Clock:
    """What the event lists of both engines share."""

    __slots__ = (
        "_has_grid",
        "cancellations",
        "cancelled",
        "cancelled_through",
        "current",
        "events",
        "grid_divisor",
        "grid_step",
        "has_stop_rule",
        "now",
        "pending",
        "scheduled",
        "stopped",
        "sweep_at",
        "top_has_run",
    )

    now: float
    # The running event stays on top of the heap, for the first that it schedules to replace.
    top_has_run: bool
    events: int  # how many have run
    scheduled: int  # the last handle; handles count up from 1
    current: int  # the index of the event type that ran last, or -1
    stopped: bool
    has_stop_rule: bool
    _has_grid: Fixed[bool]
    grid_step: float  # the time resolution is grid_step / grid_divisor
    grid_divisor: float
    cancelled: dict[int, bool]  # handles
    cancelled_through: list[int]  # by event type, the last handle that was cancelled
    cancellations: int
    sweep_at: int

    def __init__(self) -> None:
        self.now, self.current = 0.0, -1
        self.events = self.scheduled = self.cancellations = 0
        self.stopped = self.has_stop_rule = self.top_has_run = False
        self.pending: list[Any] = []
        self._has_grid, self.grid_step, self.grid_divisor = False, 0.0, 1.0
        self.cancelled, self.cancelled_through, self.sweep_at = {}, [], 64

    def stop(self) -> None:
        """End the run when the current event routine has finished."""
        self.stopped = True

    def after_event(self) -> None:
        """A model's invariants."""

    def stop_rule(self) -> bool:
        return False

    def on_grid(self, time: float) -> float:
        steps = time * self.grid_divisor / self.grid_step
        # Dividing last gives the float nearest to the decimal: 3 / 10, not 3 * 0.1.
        return (
            floor(steps + 0.5) * self.grid_step / self.grid_divisor if abs(steps) < 4e15 else time
        )

    def schedule(self, event: Event, delay: float, arguments: Arguments = ()) -> int:
        """Returns the event's handle, or 0 if it will never happen."""
        if not 0.0 <= delay < inf:
            return self.never(delay)
        time = self.on_grid(self.now + delay) if self._has_grid else self.now + delay
        return self.insert(event, time, arguments)

    def schedule_at(self, event: Event, time: float, arguments: Arguments = ()) -> int:
        if self._has_grid:
            time = self.on_grid(time)
        if not time >= self.now:
            message = "an event cannot be scheduled at {0}, as the clock is at {1}"
            fail(message, "", time, self.now)
        return self.insert(event, time, arguments) if time < inf else 0

    def insert(self, event: Any, time: float, arguments: Arguments) -> int:
        raise NotImplementedError

    @rare
    def never(self, delay: float) -> int:
        if delay != inf:
            fail("a delay must be 0 or more, not {0}", "", delay)
        return 0

    def pending_count(self) -> int:
        return len(self.pending) - self.top_has_run

    def _note_cancellation(self) -> bool:
        """True when there are so many that sweeping them away is worth it."""
        self.cancellations += 1
        return self.cancellations + self.pending_count() > self.sweep_at

    def is_cancelled(self, kind: int, handle: int) -> bool:
        return handle <= self.cancelled_through[kind] or handle in self.cancelled


class EventList(Clock):
    """CPython's event list: a heap of (time, priority, handle, event type, arguments)."""

    __slots__ = ("current_arguments", "on_progress")

    def __init__(self) -> None:
        super().__init__()
        self.current_arguments: Arguments = ()
        self.on_progress: Callable[[], object] = tuple

    def insert(self, event: Event, time: float, arguments: Arguments) -> int:
        self.scheduled = handle = self.scheduled + 1
        if self.top_has_run:
            self.top_has_run = False
            heapreplace(self.pending, (time, event.priority, handle, event, arguments))
        else:
            heappush(self.pending, (time, event.priority, handle, event, arguments))
        return handle

    def kind_of(self, event: Event) -> int:
        return event.index

    def drop_top_if_run(self) -> None:
        if self.top_has_run:
            self.top_has_run = False
            heappop(self.pending)

    def is_pending(self, event: Event) -> bool:
        """Whether an event of this type is still to run. It looks through the whole list."""
        self.drop_top_if_run()
        return any(
            kind is event and not self.is_cancelled(kind.index, handle)
            for _, _, handle, kind, _ in self.pending
        )

    def drop_cancelled(self) -> None:
        self.pending[:] = [e for e in self.pending if not self.is_cancelled(e[3].index, e[2])]
        heapify(self.pending)

    def advance(self, horizon: float, budget: int) -> bool:
        """Run up to `budget` events before `horizon`. True if there may be more of them."""
        pending, model = self.pending, type(self)
        after_event = None if model.after_event is Clock.after_event else model.after_event
        tests_rule = self.has_stop_rule
        watches = tests_rule or after_event is not None
        done, kind, arguments = 0, None, self.current_arguments
        try:
            for done in range(1, budget + 1):
                if self.cancellations:
                    while pending and self.is_cancelled(pending[0][3].index, pending[0][2]):
                        heappop(pending)
                if not pending or (entry := pending[0])[0] >= horizon:
                    done -= 1
                    return False
                self.now, _, _, kind, arguments = entry
                self.top_has_run, routine = True, kind.routine
                if not arguments:
                    routine(self)
                elif len(arguments) == 1:  # a plain call takes half the time of one with *
                    routine(self, arguments[0])
                else:
                    routine(self, *arguments)
                if self.top_has_run:
                    self.top_has_run = False
                    heappop(pending)
                if watches:
                    if after_event is not None:
                        after_event(self)
                    if tests_rule and not self.stopped:
                        self.stopped = self.stop_rule()
                if self.stopped:
                    return False
            return True
        finally:
            self.events += done
            if kind is not None:
                self.current, self.current_arguments = kind.index, arguments

    def check_signals(self) -> None:
        """The interpreter sees Ctrl-C by itself, so this pause serves the engine instead."""
        self.on_progress()
