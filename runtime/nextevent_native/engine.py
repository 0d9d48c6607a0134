"""Runs replications as machine code."""

import threading
import weakref
from math import inf
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from nextevent_native import cache
from nextevent_native.building import as_build_error, build_of
from nextevent_native.image import Image
from nextevent_native.library import runner
from nextevent_native.library.context import INTERRUPTED
from nextevent_native.model import NativeModel
from nextevent_native.view import View, read
from nextevent_runtime.errors import NexteventError, describe_fault
from nextevent_runtime.program.definition import Definition
from nextevent_runtime.program.engine import UNLIMITED, Batch, Engine, Observer, joined
from nextevent_runtime.program.parameters import Values
from nextevent_runtime.program.settings import Settings

if TYPE_CHECKING:
    from nextevent_native.llvm import Loaded


def _release(code: "Loaded", image: Image, view: View) -> None:
    view.steps, view.count = runner.RELEASE, 1
    code.fails(image.address)


class NativeEngine(Engine):
    """It can run once `loaded` has returned."""

    name = "native"

    def __init__(
        self, definition: Definition, values: Values, settings: Settings, scenario: str = ""
    ) -> None:
        super().__init__(definition, values, settings, scenario)
        with self.explained():
            state = self.new_state()
        with as_build_error(definition):
            if not definition.source:
                raise OSError(f"cannot read {definition.file}")
            self._model = NativeModel(definition, state)
        self._build = build_of(self._model)
        self.warnings = self._build.warnings
        self._names: list[str] | None = None

    @property
    def is_cached(self) -> bool:
        return self._build.code is not None or cache.may_hold(self._model.identity)

    @property
    def is_building(self) -> bool:
        return self._build.is_under_way

    def begin_loading(self) -> bool:
        """True if a build is now under way, until whose end `loaded` would have to wait."""
        self._build.begin(self._model)
        return self.is_building

    def loaded(self) -> Self:
        self._code, image = self._build.finish(self._model), self._model.image
        texts = [*self._build.texts, *reversed(image.texts)]
        self._runner = view = View(image.runner, image.address, texts)
        view.state_address = image.state_address
        view.pristine_address = image.pristine.ctypes.data
        view.state_bytes = image.pristine.nbytes
        self.sim = view.sim
        weakref.finalize(self, _release, self._code, image, view).atexit = False
        return self

    def replicate(self, first: int, count: int, observer: Observer | None = None) -> Batch:
        if observer is not None:
            return super().replicate(first, count, observer)
        if self._names is None:  # only a report tells how wide a row is
            batch = super().replicate(first, 1)
            self._names = batch.names
            rest = [self.replicate(first + 1, count - 1)] if count > 1 else []
            return joined([batch, *rest])
        values = np.empty((count, len(self._names)))
        events = np.empty(count, dtype=np.int64)
        view = self._runner
        for rows, array in ((view.values, values), (view.events, events)):
            rows.data, rows.capacity, rows.size = array.ctypes.data, array.size, 0
        view.replication, view.ended_in_warmup = first - 1, 0
        view.until, view.budget = inf, UNLIMITED
        self._perform(runner.REPLICATE, count)
        return Batch(self._names, values, events, view.ended_in_warmup)

    def start(self, replication: int) -> None:
        self._runner.replication = replication - 1
        self._perform(runner.START)

    def run(self, until: float = inf, events: int = UNLIMITED) -> bool:
        self._runner.until, self._runner.budget = until, events
        self._perform(runner.RUN)
        return not self.sim.finished

    def measures(self) -> list[float]:
        self._perform(runner.MEASURE)
        return list(self.sim.measures)

    def clear_statistics(self) -> None:
        self._perform(runner.CLEAR)

    @property
    def replication(self) -> int:
        return int(self._runner.replication)

    def abandon(self) -> None:
        self._runner.abandoned = True

    def current_arguments(self) -> tuple[Any, ...]:
        sim, model = self.sim, self._model
        kinds = model.argument_kinds(self.definition.events[sim.current])
        return tuple(read(sim, kinds, "_current_words"))

    def _perform(self, steps: int, count: int = 1) -> None:
        view = self._runner
        view.steps, view.count = steps, count
        view.in_main_thread = threading.current_thread() is threading.main_thread()
        if self._code.fails(self._model.image.address):
            if view.message == INTERRUPTED:
                raise NexteventError("the study was abandoned")
            self.textbook_seed = view.textbook_seed
            cause = describe_fault(view.message, view.name, view.a, view.b, view.c)
            raise self.failure(cause, view.line)
