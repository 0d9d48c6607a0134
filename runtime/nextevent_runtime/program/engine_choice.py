"""Chooses an engine. Both give the same numbers, so `auto` only weighs time."""

import os
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from math import inf
from time import thread_time
from typing import Any

from nextevent_runtime.errors import MissingExtraError, NativeBuildError, UsageError
from nextevent_runtime.kernel.simulation import Simulation
from nextevent_runtime.program.definition import Definition
from nextevent_runtime.program.engine import Batch, Engine, Observer, Superseded, joined
from nextevent_runtime.program.parameters import Values
from nextevent_runtime.program.settings import ENGINES, Settings

# In seconds of this thread's processor time, which a busy machine does not stretch.
SHORTEST_PILOT = 0.01
LOADING_COST = 0.12
BUILDING_COST, BUILDING_COST_PER_LINE = 0.25, 0.0003
STILL_TO_COME = 4  # of a run with no end in sight, as a multiple of its time so far


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def has_native_engine() -> bool:
    return all(map(find_spec, ("llvmlite", "nextevent_native")))


def _native_engine(*arguments: Any) -> Any:
    # By name, since the native package builds on this one and most runs never need it.
    return import_module("nextevent_native.engine").NativeEngine(*arguments)


def open_engine(
    name: str,
    definition: Definition,
    values: Values,
    settings: Settings,
    scenario: str = "",
    choice: "Choice | None" = None,
) -> Engine:
    """The engines of one model's study share a `choice`, which only `auto` uses."""
    if name not in ENGINES:
        raise UsageError(f"the engine must be auto, python or native, not {name!r}")
    arguments = definition, values, settings, scenario
    if name == "native":
        if not has_native_engine():
            raise MissingExtraError.needed_by("the native engine", "llvmlite", "fast")
        try:
            engine: Engine = _native_engine(*arguments).loaded()
        except NativeBuildError as error:
            raise NativeBuildError(
                f"{error.args[0]}; --engine python gives the same results"
            ) from error
        return engine
    return AutoEngine(*arguments, choice) if name == "auto" and choice else Engine(*arguments)


class Choice:
    """What `auto` has learnt of one model in one study."""

    def __init__(self) -> None:
        self.expected = 1.0  # replications still to come, the current one among them
        self.engine = ""  # once it is settled
        self.is_weighed = self.is_building = False
        self.warnings: list[str] = []
        self.finished, self.seconds = 0, 0.0  # in CPython
        self._is_cached: bool | None = None

    def seconds_left(self, running_for: float, share_done: float) -> float:
        """In CPython. `share_done` is that of the current replication, or 0 if unknown."""
        usual = self.seconds / self.finished if self.finished else running_for
        if share_done > 0.0:
            length = running_for / share_done
            usual = usual if self.finished else length
        elif self.finished and running_for < 2 * usual:
            length = usual
        else:
            length = running_for * (1 + STILL_TO_COME)
        return length - running_for + usual * (self.expected - 1)

    def consider(self, seconds_left: float, lines: int, native: Callable[[], Any]) -> None:
        """Settle on the native engine once it is ready, having begun to build it if that pays."""
        self.is_weighed = True
        if self.is_building:
            self.is_building = native().is_building and available_cores() > 1
        elif seconds_left < LOADING_COST:
            return
        elif not has_native_engine():
            self.engine = "python"
            return
        else:
            if self._is_cached is None:
                self._is_cached = native().is_cached
            building_cost = BUILDING_COST + BUILDING_COST_PER_LINE * lines
            if not self._is_cached and seconds_left < building_cost:
                return
            self.is_building = native().begin_loading()
        if not self.is_building:
            self.engine = "native"


class AutoEngine(Engine):
    """CPython, until machine code is ready. That then starts the current replication again."""

    def __init__(
        self,
        definition: Definition,
        values: Values,
        settings: Settings,
        scenario: str,
        choice: Choice,
    ) -> None:
        super().__init__(definition, values, settings, scenario)
        self._choice, self.warnings = choice, choice.warnings
        self._lines = definition.source.count("\n")
        self._native: Any = None
        self._began = 0.0

    def _native_engine(self) -> Any:
        if self._native is None:
            arguments = self.definition, self.values, self.settings, self.scenario
            self._native = _native_engine(*arguments)
        return self._native

    @property
    def working(self) -> Engine:
        return self._native if self.name == "native" else self

    def new_state(self) -> Simulation:
        sim = super().new_state()
        sim.on_progress = self._pause
        for stream in sim.streams:  # a long loop runs no events, but it draws
            stream.on_progress = self._pause
        return sim

    def replicate(self, first: int, count: int, observer: Observer | None = None) -> Batch:
        batches = []
        if self.name != "native":
            batches.append(super().replicate(first, count, observer))
        if done := sum(len(batch.events) for batch in batches):
            first, count = first + done, count - done
        if count:
            batches.append(self._native.replicate(first, count, observer))
        return joined([batch for batch in batches if len(batch.events)])

    def _row(self, replication: int, observer: Observer | None) -> list[float]:
        choice, self._began = self._choice, thread_time()
        self.leave_replication()
        self._pause()
        row = super()._row(replication, observer)
        choice.seconds += thread_time() - self._began
        choice.finished, choice.expected = choice.finished + 1, choice.expected - 1
        return row

    def _pause(self) -> None:
        choice, sim, now = self._choice, self.sim, thread_time()
        try:
            running_for = now - self._began
            if not choice.engine and choice.seconds + running_for >= SHORTEST_PILOT:
                has_end = sim is not None and sim.stop_at < inf and not sim.has_stop_rule
                share_done = sim.now / sim.stop_at if has_end and sim.now > 0 else 0.0
                left = choice.seconds_left(running_for, share_done)
                choice.consider(left, self._lines, self._native_engine)
                self._began += thread_time() - now
            if choice.engine == "native":
                self._switch()
        except NativeBuildError as error:
            choice.engine, choice.is_building = "python", False
            choice.warnings.append(
                f"{error.args[0]}, so CPython ran it, which gives the same results more slowly"
            )

    def _switch(self) -> None:
        native = self._native_engine().loaded()
        native.sim.textbook.z = self.textbook_seed
        self.name, self.warnings = native.name, native.warnings
        raise Superseded
