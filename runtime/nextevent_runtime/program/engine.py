"""Runs replications of one scenario. This engine is CPython's; the native one extends it."""

import shlex
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from math import inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nextevent_runtime.errors import Fault, RunError, UsageError, fail
from nextevent_runtime.kernel.functions import DIVISION_BY_ZERO
from nextevent_runtime.kernel.simulation import Simulation
from nextevent_runtime.program.console import suggestion
from nextevent_runtime.program.definition import Definition
from nextevent_runtime.program.parameters import Values, spelled
from nextevent_runtime.program.progress import Position
from nextevent_runtime.program.settings import Settings

UNLIMITED = 2**62
EVENTS_IF_ENDLESS = 1e6


class Batch(NamedTuple):
    """Consecutive replications. An undefined measure is NaN."""

    names: list[str]
    values: NDArray[np.float64]  # a row for each replication, a column for each name
    events: NDArray[np.int64]
    ended_in_warmup: int


def joined(batches: Sequence[Batch]) -> Batch:
    if len(batches) == 1:
        return batches[0]
    return Batch(
        batches[0].names,
        np.concatenate([batch.values for batch in batches]),
        np.concatenate([batch.events for batch in batches]),
        sum(batch.ended_in_warmup for batch in batches),
    )


# Takes a started replication to its end, and returns its row, or None for the report.
Observer = Callable[["Engine"], list[float] | None]


class Superseded(Exception):
    """Another engine takes over, from the start of the current replication."""


class Engine:
    """`replicate` runs whole replications; `start`, `run` and `measures` step through one."""

    name = "python"

    def __init__(
        self, definition: Definition, values: Values, settings: Settings, scenario: str = ""
    ) -> None:
        settings.check()
        self.definition, self.values, self.settings = definition, values, settings
        self.scenario = scenario
        self.warnings: list[str] = []
        self._replication = self._ended_in_warmup = 0
        self.textbook_seed = settings.first_seed if settings.generator == "pmmlcg" else 0
        self.sim: Any = None  # the state of the current replication

    def new_state(self) -> Simulation:
        settings, self.sim = self.settings, None
        sim: Simulation = self.definition.state(self.values)
        sim.cancelled_through = [0] * len(self.definition.events)
        sim.has_stop_rule = self.definition.has_stop_rule and not settings.ignore_stop_rule
        sim.seed, sim.antithetic = settings.first_seed, settings.antithetic
        sim.in_cycles = settings.cycles
        sim.textbook.z, sim.recording = self.textbook_seed, settings.recording
        sim.warmup = float(sim.warmup if settings.warmup is None else settings.warmup)
        sim.stop_at = float(sim.stop_at if settings.stop_at is None else settings.stop_at)
        sim.limits.steps, sim.limits.memory = settings.max_steps, float(settings.max_memory)
        sim.limits.events = float(settings.max_events)
        stepped = settings.cycles or settings.ignore_stop_rule
        if self.definition.endless and sim.stop_at == sim.limits.events == inf and not stepped:
            sim.limits.events = EVENTS_IF_ENDLESS
        if not sim.stop_at >= 0.0:
            fail("stop.at must be 0 or more, not {0}", "", sim.stop_at)
        if sim.warmup != 0.0 and not 0.0 < sim.warmup < sim.stop_at:
            message = "the warm-up, {0}, must be 0 or more and end before the run does, at {1}"
            fail(message, "", sim.warmup, sim.stop_at)
        if settings.stratify:
            name, strata = settings.stratify
            streams = {stream.name: stream for stream in sim.streams}
            if name not in streams:
                hint = suggestion(name, list(streams))
                raise UsageError(f"there is no random distribution '{name}' to stratify; {hint}")
            streams[name].stratify(strata)
        return sim

    @property
    def replication(self) -> int:
        return self._replication

    @property
    def working(self) -> "Engine":
        """The engine whose state is the current one."""
        return self

    def position(self) -> Position | None:
        """Another thread may ask."""
        working = self.working
        if (sim := working.sim) is None:
            return None
        return Position(self._named_scenario, working.replication, sim.now, sim.events)

    def abandon(self) -> None:
        """Stop work that goes on in another thread. Only machine code runs in one."""

    @property
    def _named_scenario(self) -> str:
        return self.scenario if self.scenario in self.definition.scenarios else ""

    def replicate(self, first: int, count: int, observer: Observer | None = None) -> Batch:
        """Replications count from 1. The textbook's generator goes on from where it was."""
        names: list[str] = []
        rows, events, self._ended_in_warmup = [], [], 0
        with suppress(Superseded):
            for replication in range(first, first + count):
                rows.append(self._row(replication, observer))
                events.append(self.sim.events)
                names = names or self.measure_names()
        return Batch(names, np.array(rows), np.array(events), self._ended_in_warmup)

    def _row(self, replication: int, observer: Observer | None) -> list[float]:
        self.start(replication)
        if observer is None:
            self.run()
        elif (row := observer(self)) is not None:
            return row
        row = self.measures()
        self._ended_in_warmup += self.sim.warming_up
        return row

    def leave_replication(self) -> None:
        if self.sim is not None:
            self.textbook_seed, self.sim = self.sim.textbook.z, None

    def start(self, replication: int) -> None:
        """Set up a replication and run its initialization routine."""
        self.leave_replication()
        self._replication = replication
        with self.explained():
            self.sim = self.new_state()
            self.sim.start(replication)

    def run(self, until: float = inf, events: int = UNLIMITED) -> bool:
        """Go on for at most so many events, all before `until`. False once the run is over."""
        with self.explained():
            self.sim.run(until, events)
        return not self.sim.finished

    def measures(self) -> list[float]:
        """The report as it stands now."""
        with self.explained():
            self.sim.take_measures()
        return list(self.sim.measures)

    def measure_names(self) -> list[str]:
        return [self.definition.measure_name(*taken) for taken in self.sim.measure_names]

    def clear_statistics(self) -> None:
        self.sim.clear_statistics()

    def current_arguments(self) -> tuple[Any, ...]:
        return tuple(self.sim.current_arguments)

    @contextmanager
    def explained(self) -> Iterator[None]:
        try:
            yield
        except (Fault, ZeroDivisionError) as fault:
            frames = traceback.walk_tb(fault.__traceback__)
            lines = [n for frame, n in frames if frame.f_code.co_filename == self.definition.file]
            cause = str(fault) if isinstance(fault, Fault) else DIVISION_BY_ZERO
            raise self.failure(cause, lines[-1] if lines else 0) from None

    def failure(self, cause: str, line: int) -> RunError:
        named = [] if self.sim is None else list(self.sim.named)
        definition = self.definition
        error = RunError(f"{cause}: {', '.join(named)}" if named else cause)
        error.scenario = self._named_scenario
        if line in definition.source_map:
            error.place, error.excerpt = definition.source_map[line]
        elif line and not definition.source_map:
            error.place = f"{definition.file}:{line}"
            error.excerpt = "    " + definition.source.split("\n")[line - 1].strip()
        if self.sim is None:
            return error
        error.time, error.replication = self.sim.now, self.replication
        if self.sim.current >= 0:
            error.event = definition.events[self.sim.current].name
        else:
            error.routine = "the report" if self.sim.finished else "initialize"
        if self.sim.finished and not line:
            error.event = error.routine = ""
        error.replay_options = [shlex.quote(word) for word in self._replay_options(error.scenario)]
        return error

    def _replay_options(self, scenario: str) -> list[str]:
        definition, settings = self.definition, self.settings
        words = ["--scenario", scenario or "base"] if definition.scenarios else []
        usual = definition.values(definition.scenarios.get(scenario, {}))
        for name, value in self.values.items():
            if value != usual[name]:
                words += ["--set", f"{name}={spelled(value).replace(' ', '')}"]
        if self.textbook_seed:
            words += ["--generator", "pmmlcg"]
        words += ["--seed", str(self.textbook_seed or settings.first_seed)]
        for limit in ("max_steps", "max_memory", "max_events"):
            if (value := getattr(settings, limit)) != Settings._field_defaults[limit]:
                words += ["--" + limit.replace("_", "-"), spelled(value)]
        return [*words, "--first-replication", str(self.replication), "--trace", "trace.csv"]
