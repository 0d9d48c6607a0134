"""The work that is handed to a worker, and how the worker does it."""

import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from hashlib import blake2b
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from nextevent_runtime.program.definition import Definition, load_source
from nextevent_runtime.program.engine import Batch, Engine, Observer, joined
from nextevent_runtime.program.engine_choice import Choice, open_engine
from nextevent_runtime.program.parameters import Values
from nextevent_runtime.program.progress import Watch
from nextevent_runtime.program.settings import Settings
from nextevent_runtime.program.trace import Recorder

KEPT_ENGINES = 32


def _digest(text: str) -> str:
    return blake2b(text.encode(), digest_size=12).hexdigest()


@dataclass(frozen=True, eq=False)
class Job:
    """A series of replications, each of which depends on nothing but its number."""

    definition: Definition
    values: Values
    settings: Settings
    scenario: str = ""
    first: int = 1
    observer: Observer | None = None  # its repr must identify it
    program: str = ""  # the command that replays a failure

    @cached_property
    def setup(self) -> str:
        """All that decides the rows, the model apart. A limit only decides whether they finish."""
        settings = self.settings._asdict() | {"seed": self.settings.first_seed}
        decisive = {
            name: value
            for name, value in settings.items()
            if name[:4] != "max_" and value != Settings._field_defaults[name]
        }
        identity = self.scenario, self.values, decisive, self.first, self.observer
        return _digest(repr(identity))

    @cached_property
    def key(self) -> str:
        """Equal for jobs that give the same rows."""
        return _digest(self.definition.source + self.setup)

    @property
    def is_sequential(self) -> bool:
        """The textbook's generator is one stream, which each replication continues."""
        return self.settings.generator == "pmmlcg"

    def __reduce__(self) -> tuple[Any, ...]:
        model = self.definition
        shipped = model.source, tuple(model.source_map.items()), model.file, model.data
        rest = self.values, self.settings, self.scenario, self.first, self.observer
        return _unpack, (shipped, *rest)


@lru_cache(maxsize=8)
def _load_once(source: str, places: tuple[Any, ...], file: str, data: bytes) -> Definition:
    return load_source(source, dict(places), file, data)


def _unpack(shipped: tuple[Any, ...], *rest: Any) -> Job:
    return Job(_load_once(*shipped), *rest)


class Task(NamedTuple):
    job: Job
    offset: int  # how many of the job's replications come before these
    size: int
    engine: str
    expected: int = 1  # replications still to come, for the engine `auto` to weigh
    stream: int = 0  # where the textbook's generator stands, if it has moved


class Chunk(NamedTuple):
    batch: Batch
    engine: str
    stream: int = 0
    seconds: float = 0.0
    warnings: tuple[str, ...] = ()


def first_rows(chunks: Sequence[Chunk], count: int) -> Batch:
    batches, held = [], 0
    for chunk in chunks:
        if held < count:
            batches.append(chunk.batch)
            held += len(chunk.batch.events)
    names, values, events, ended_in_warmup = joined(batches)
    return Batch(names, values[:count], events[:count], min(count, ended_in_warmup))


class ThreadWorker(threading.local):
    """Each thread keeps its own engines, since opening one costs more than a short task."""

    def __init__(self, watch: Watch | None = None) -> None:
        self._watch = watch or Watch()
        self._engines: dict[tuple[Any, ...], Engine] = {}
        self._choices: WeakKeyDictionary[Definition, Choice] = WeakKeyDictionary()

    def choice(self, job: Job) -> Choice:
        return self._choices.setdefault(job.definition, Choice())

    def perform(self, task: Task, recorder: Recorder | None = None) -> Chunk:
        job, engine = task.job, self._engine(task)
        self.choice(job).expected = task.expected
        observer = job.observer or (recorder.follow if recorder else None)
        began = time.perf_counter()
        with self._watch.following(engine):
            batch = engine.replicate(job.first + task.offset, task.size, observer)
        stream = int(engine.working.sim.textbook.z) if job.is_sequential else 0
        seconds = time.perf_counter() - began
        return Chunk(batch, engine.name, stream, seconds, tuple(engine.warnings))

    def _engine(self, task: Task) -> Engine:
        job = task.job
        settings = job.settings._replace(seed=task.stream) if task.stream else job.settings
        key = job.key, job.definition, settings, task.engine
        engine = self._engines.pop(key, None) or open_engine(
            task.engine, job.definition, job.values, settings, job.scenario, self.choice(job)
        )
        if not job.is_sequential:
            self._engines[key] = engine
        if len(self._engines) > KEPT_ENGINES:
            del self._engines[next(iter(self._engines))]
        return engine
