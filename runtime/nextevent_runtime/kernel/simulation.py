"""One replication: its start, warm-up, cancellations, end and measures."""

from math import inf, nan

from nextevent_runtime.errors import fail
from nextevent_runtime.kernel.functions import Number
from nextevent_runtime.kernel.limits import CHECK_EVERY, Limits
from nextevent_runtime.kernel.summary import Summary
from nextevent_runtime.kernel.timing import Event, EventList
from nextevent_runtime.random.streams import Textbook, UniformStream
from nextevent_runtime.subset import rare


class Serial:
    last: int

    def __init__(self) -> None:
        self.last = 0


class Simulation(EventList):
    """The base of every model's state."""

    __slots__ = (
        "_class",
        "antithetic",
        "counters",
        "finished",
        "in_cycles",
        "limits",
        "measure_names",
        "measures",
        "named",
        "recording",
        "regenerated",
        "seed",
        "stop_at",
        "streams",
        "textbook",
        "tickets",
        "undefined",
        "warming_up",
        "warmup",
    )

    stop_at: float
    warmup: float
    warming_up: bool
    finished: bool
    seed: int
    antithetic: bool
    textbook: Textbook
    tickets: Serial
    limits: Limits
    streams: list[UniformStream]
    counters: list[Summary]
    measures: list[float]
    measure_names: list[tuple[str, str, int]]  # the place of a class, the name and an index
    _class: tuple[str, int]  # whose measures are being taken
    undefined: bool
    recording: bool
    in_cycles: bool  # pause whenever the regeneration condition turns true
    regenerated: bool
    named: list[str]  # what a failing assertion lists after its message

    def __init__(self) -> None:
        super().__init__()
        self.stop_at, self.warmup, self.seed = inf, 0.0, 0
        self.warming_up = self.finished = False
        self.antithetic = self.undefined = self.recording = False
        self.in_cycles = self.regenerated = False
        self.named, self._class = [], ("", -1)
        self.textbook, self.tickets, self.limits = Textbook(), Serial(), Limits()
        self.streams, self.counters, self.measures, self.measure_names = [], [], [], []

    def set_time_resolution(self, resolution: float) -> None:
        from fractions import Fraction

        if not 1e-15 <= resolution < inf:
            fail("time_resolution must be finite and at least 1e-15, not {0}", "", resolution)
        exact = Fraction(resolution).limit_denominator(10**9)
        if abs(exact / resolution - 1) > 1e-15:
            exact = Fraction(repr(resolution))
        self.grid_step, self.grid_divisor = map(float, exact.as_integer_ratio())
        self._has_grid = True
        for stream in self.streams:
            stream.set_time_resolution(resolution)

    def initialize(self) -> None:
        """A model's initialization routine."""

    def report(self) -> None:
        """A model's report generator."""

    def _after_clearing(self) -> None:
        """Where a model updates the time averages that follow a tally."""

    def regeneration(self) -> bool:
        return False

    def start(self, replication: int) -> None:
        # An antithetic pair shares its streams, and the second of the two mirrors them.
        number = (replication + 1) // 2 if self.antithetic else replication
        for stream in self.streams:
            stream.seed(self.seed, number, self.antithetic and replication % 2 == 0)
        self.warming_up = self.warmup > 0.0
        self.initialize()
        self.after_event()
        self.regenerated = self.in_cycles and self.regeneration()

    def run(self, until: float, budget: int) -> None:
        """Run at most `budget` events, all before `until`."""
        last = self.events + budget
        while not self.finished and self.events < last:
            horizon = min(until, self.warmup if self.warming_up else self.stop_at)
            check_in = 1 if self.in_cycles else CHECK_EVERY - self.events % CHECK_EVERY
            steps = min(check_in, last - self.events)
            if not self.stopped and self.advance(horizon, steps):
                if self.events % CHECK_EVERY == 0:
                    self.limits.check_progress(self.now, self.events)
                    self.limits.check_memory(self.pending_count())
                    self.check_signals()
                if self.in_cycles and self.regenerated != self.regeneration():
                    self.regenerated = not self.regenerated
                    if self.regenerated:
                        return
            elif self.stopped or (self.stop_at == inf and not self._awaits(horizon)):
                self._end_with_last_event()
            else:
                self.now = max(self.now, horizon)
                if self.warming_up and horizon == self.warmup:
                    self.clear_statistics()
                self.finished = horizon == self.stop_at
                if horizon == until:
                    return

    def _awaits(self, horizon: float) -> bool:
        """Whether any event that is not cancelled lies beyond the horizon."""
        if self.cancellations > 0:
            self._sweep()
        return horizon < inf and self.pending_count() > 0

    def _end_with_last_event(self) -> None:
        self.finished = True
        if not self.stopped and self.has_stop_rule and not self.stop_rule():
            fail("no event is left, and stop.when is not met; add stop.at, or keep events coming")
        if self.warming_up:
            # The whole run was warm-up, so nothing that it observed counts.
            self.clear_statistics()
            self.warming_up = True

    def clear_statistics(self) -> None:
        self.warmup, self.warming_up = self.now, False
        for counter in self.counters:
            counter.clear(self.now)
        self._after_clearing()

    def elapsed(self) -> float:
        return max(0.0, self.now - self.warmup)

    def repeat(self, event: Event, first: float, period: float, occurrence: int = -1) -> None:
        """Schedule the next of a periodic event. A `schedule` action gives occurrence -2."""
        if not period > 0.0:
            fail("a periodic event needs a period above 0, not {0}", "", period)
        if occurrence >= -1:
            # From the count, never a running sum, whose rounding errors would pile up.
            time = first + (occurrence + 1) * period if occurrence >= 0 else first
            self.schedule_at(event, time, (occurrence + 1,))

    def cancel(self, handle: int) -> None:
        """Cancel one event. Nothing happens if it has run, or if the handle is 0."""
        if 0 < handle <= self.scheduled:
            self.cancelled[handle] = True
            if self._note_cancellation():
                self._sweep()

    def cancel_all(self, event: Event) -> None:
        self.cancelled_through[self.kind_of(event)] = self.scheduled
        if self._note_cancellation():
            self._sweep()

    @rare
    def _sweep(self) -> None:
        self.drop_top_if_run()
        self.drop_cancelled()
        self.cancelled.clear()
        self.cancellations, self.sweep_at = 0, 3 * self.pending_count() + 64

    def count_pass(self) -> None:
        """Guard a loop that may never end, or that fills memory."""
        self.limits.count_pass(self.now, self.pending_count())

    def require(self, holds: bool, claim: str) -> None:
        if not holds:
            fail("{name}", claim)

    def check(self, holds: bool, claim: str) -> None:
        if not holds:
            fail("assertion failed: {name}", claim)

    def mention(self, applies: bool, name: str) -> None:
        if applies:
            self.named.append(name)

    def known(self, value: float, least: float = -inf) -> float:
        """A value that a measure depends on in a way that would hide its being undefined."""
        if value >= least:
            return float(value)
        self.undefined = True
        return 1.0

    def divisor(self, value: Number) -> Number:
        if value > 0 or value < 0:
            return value
        self.undefined = True
        return 1

    def measure(self, name: str, value: float, index: int = -1) -> float:
        if self.undefined:
            value, self.undefined = nan, False
        value = float(value)
        self.measures.append(value)
        place, part = self._class
        self.measure_names.append((place, name, max(part, index)))
        return value

    def begin_class(self, place: str, index: int) -> None:
        """The measures that follow are those of one class of entities at a place."""
        self._class = place, index

    def end_classes(self) -> None:
        self._class = "", -1

    def take_measures(self) -> None:
        self.measures.clear()
        self.measure_names.clear()
        self.current = -1
        self.report()
