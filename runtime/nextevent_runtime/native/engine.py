"""Runs replications as machine code."""

import inspect
import threading
import weakref
from math import inf
from typing import Any

from nextevent_runtime.definition import Definition
from nextevent_runtime.engine import UNLIMITED, Batch, Engine
from nextevent_runtime.errors import NativeBuildError, describe_fault
from nextevent_runtime.native import cache, runner
from nextevent_runtime.native.layout import Layouts
from nextevent_runtime.native.linker import Loaded, host
from nextevent_runtime.native.memory import Image
from nextevent_runtime.parameters import Values
from nextevent_runtime.settings import Settings

_loading = threading.Lock()
_loaded: "weakref.WeakKeyDictionary[Definition, tuple[Loaded, list[str]]]" = (
    weakref.WeakKeyDictionary()
)


def _build(definition: Definition, layouts: Layouts) -> tuple[bytes, list[str]]:
    from nextevent_runtime.native.build import Program

    try:
        return Program(definition, layouts).build()
    except (
        Exception
    ) as error:  # a Numba that we have not met, or a module edited by hand
        cause = next((line for line in str(error).splitlines() if line.strip()), "")
        raise NativeBuildError(
            f"Numba cannot compile {definition.name} ({type(error).__name__}: {cause}); "
            "--engine python gives the same results"
        ) from error


def machine_code(definition: Definition, layouts: Layouts) -> tuple[Loaded, list[str]]:
    with _loading:
        if definition not in _loaded:
            if not definition.source:
                raise NativeBuildError(
                    f"the native engine cannot read the source of {definition.file}"
                )
            path = cache.path_for(definition)
            built = cache.read(path, host())
            if built is None:
                built = _build(definition, layouts)
                cache.write(path, host(), *built)
            _loaded[definition] = Loaded(built[0]), built[1]
        return _loaded[definition]


def _release(code: Loaded, image: Image) -> None:
    image.runner.write(operation=runner.RELEASE, count=1)
    code.failed(image.address)


class NativeEngine(Engine):
    name = "native"

    def __init__(
        self,
        definition: Definition,
        values: Values,
        settings: Settings,
        scenario: str = "",
    ) -> None:
        super().__init__(definition, values, settings, scenario)
        with self.explained():
            state = self.new_state()
        layouts = Layouts(state)
        self._code, texts = machine_code(definition, layouts)
        widest = max((len(event.arguments) for event in definition.events), default=0)
        vars(state)["words_per_event"] = widest
        self._image = Image(layouts, state, texts)
        self.sim = self._image.runner.sim
        weakref.finalize(self, _release, self._code, self._image).atexit = False

    def replicate(self, first: int, count: int) -> Batch:
        view = self._image.runner
        view.write(
            replication=first - 1, until=inf, budget=UNLIMITED, ended_in_warmup=0
        )
        self._perform(runner.REPLICATE, count)
        values = view.values.copy().reshape(count, len(self.sim.measures))
        return Batch(
            self.measure_names(), values, view.events.copy(), view.ended_in_warmup
        )

    def start(self, replication: int) -> None:
        self.replication = replication
        self._image.runner.write(replication=replication - 1)
        self._perform(runner.START)

    def run(self, until: float = inf, events: int = UNLIMITED) -> bool:
        self._image.runner.write(until=until, budget=events)
        self._perform(runner.RUN)
        return not self.sim.finished

    def measures(self) -> list[float]:
        self._perform(runner.MEASURE)
        return list(self.sim.measures)

    def clear_statistics(self) -> None:
        self._perform(runner.CLEAR)

    def current_arguments(self) -> tuple[Any, ...]:
        event = self.definition.events[self.sim.current]
        annotations = inspect.get_annotations(event.routine)
        start = self.sim.argument_words.data + 8 * self.sim.current_words
        return tuple(
            self.sim.read(tuple(annotations[name] for name in event.arguments), start)
        )

    def _perform(self, operation: int, count: int = 1) -> None:
        view, in_main_thread = (
            self._image.runner,
            threading.current_thread() is threading.main_thread(),
        )
        view.write(
            operation=operation, count=count, line=0, in_main_thread=in_main_thread
        )
        if self._code.failed(self._image.address):
            self.replication, self.textbook_seed = view.replication, view.textbook_seed
            raise self.failure(
                describe_fault(view.message, view.name, view.a, view.b, view.c),
                view.line,
            )
