"""Hands out replications in chunks and keeps their rows in order.

A procedure asks for the first n rows of some jobs. It never learns who made them, or in which
chunks, and so its answer cannot depend on the workers or on an interruption.
"""

import shlex
from collections import deque
from collections.abc import Callable, Mapping
from math import ceil
from typing import TYPE_CHECKING, Any, Protocol

from nextevent_analysis.execution.jobs import Chunk, Job, Task, ThreadWorker, first_rows
from nextevent_analysis.execution.progress import Progress
from nextevent_runtime.errors import RunError
from nextevent_runtime.program.definition import Definition
from nextevent_runtime.program.engine import Batch
from nextevent_runtime.program.engine_choice import STILL_TO_COME, available_cores, open_engine
from nextevent_runtime.program.progress import Watch
from nextevent_runtime.program.trace import Recorder

if TYPE_CHECKING:
    from nextevent_analysis.execution.journal import Journal

TASK_SECONDS = 0.1
LARGEST_TASK = 100_000
WORTH_PROCESSES = 1.5  # seconds of work; each takes about a fifth of a second to start


class Pool(Protocol):
    task_seconds: float
    tasks_per_worker: int  # in flight, so that one slow task does not idle the others

    @property
    def size(self) -> int: ...
    def submit(self, task: Task) -> Callable[[], Chunk]: ...
    def close(self) -> None: ...


class _Rows:
    """What one job has produced."""

    def __init__(self, chunks: list[Chunk]) -> None:
        self.chunks = chunks
        self.done = self.ordered = sum(len(chunk.batch.events) for chunk in chunks)
        self.seconds_each = 0.0


class Replicator:
    def __init__(
        self,
        engine: str,
        workers: int | None,
        warn: Callable[[str], None],
        cluster: Pool | None = None,
        journal: "Journal | None" = None,
        recorder: Recorder | None = None,
    ) -> None:
        """With `workers` None, every core is used once the work repays it."""
        self._engine, self._workers, self._cluster = engine, workers, cluster
        self._journal, self._recorder = journal, recorder
        self._rows: dict[str, _Rows] = {}
        self._pools: dict[bool, Pool] = {}
        self._built: set[Definition] = set()
        self._warn, self._warnings = warn, set[str]()
        self._progress = Progress()
        self._watch = Watch(self._progress.show_position)
        self._worker = ThreadWorker(self._watch)

    def __enter__(self) -> "Replicator":
        self._watch.__enter__()
        return self

    def __exit__(self, *failure: Any) -> None:
        self._watch.__exit__(*failure)
        self._progress.close()
        for pool in self._pools.values():
            pool.close()

    @property
    def engine(self) -> str:
        """The engine that did the bulk of the work."""
        used = {chunk.engine for rows in self._rows.values() for chunk in rows.chunks}
        return "native" if "native" in used else "python"

    def rows(self, wanted: Mapping[Job, int], activity: str = "replications") -> list[Batch]:
        """The first so many replications of each job."""
        for job in wanted:
            if job.key not in self._rows:
                self._rows[job.key] = _Rows(self._saved(job))
        missing = {job: n for job, n in wanted.items() if n > self._rows[job.key].done}
        if missing:
            self._complete(missing, activity)
        return [first_rows(self._rows[job.key].chunks, count) for job, count in wanted.items()]

    def stream_after(self, job: Job, count: int) -> int:
        """Where the textbook's generator stands after all of a job's replications."""
        self.rows({job: count})
        return self._rows[job.key].chunks[-1].stream

    def _saved(self, job: Job) -> list[Chunk]:
        def repeat(offset: int) -> Batch:
            try:
                return self._worker.perform(Task(job, offset, 1, self._engine)).batch
            except RunError as error:
                raise _replayable(error, job) from None

        return self._journal.claim(job, repeat) if self._journal else []

    def _complete(self, wanted: Mapping[Job, int], activity: str) -> None:
        total = sum(wanted.values())
        done = sum(self._rows[job.key].done for job in wanted)
        self._progress.update(activity, done, total)
        flying: deque[tuple[Job, Callable[[], Chunk]]] = deque()

        def collect(leave: int) -> None:
            nonlocal done
            while len(flying) > leave:
                done += self._keep(*flying.popleft())
                self._progress.update(activity, done, total)

        # A study that has come back for more will probably come back again.
        later = STILL_TO_COME * sum(rows.done for rows in self._rows.values())
        for job in wanted:
            self._worker.choice(job).is_weighed = False
        for job, count in wanted.items():
            rows = self._rows[job.key]
            while rows.ordered < count:
                engine, pool = self._choose(job, total - done)
                size = _task_size(rows, count - rows.ordered, total, pool)
                stream = rows.chunks[-1].stream if rows.chunks else 0
                expected = total - done + later
                task = Task(job, rows.ordered, size, engine, expected, stream)
                rows.ordered += size
                flying.append((job, pool.submit(task) if pool else self._here(task)))
                collect(pool.tasks_per_worker * pool.size if pool else 0)
        collect(0)

    def _here(self, task: Task) -> Callable[[], Chunk]:
        return lambda: self._worker.perform(task, self._recorder)

    def _keep(self, job: Job, result: Callable[[], Chunk]) -> int:
        """Chunks are taken in order, so the failure that is reported is always the first."""
        try:
            chunk = result()
        except RunError as error:
            raise _replayable(error, job) from None
        rows, size = self._rows[job.key], len(chunk.batch.events)
        if self._journal:
            self._journal.add(job, rows.done, chunk)
        for warning in set(chunk.warnings) - self._warnings:
            self._warnings.add(warning)
            self._warn(warning)
        rows.chunks.append(chunk)
        rows.done, rows.seconds_each = rows.done + size, chunk.seconds / size
        return size

    def _choose(self, job: Job, left: int) -> tuple[str, Pool | None]:
        """The engine for the job's next task, and the pool, or None to do it here."""
        if self._cluster:
            return self._engine, self._choose_pool(job, self._engine, left)
        choice = self._worker.choice(job)
        engine = choice.engine or self._engine
        if engine == "auto":
            # It stays here while it may soon go native, which threads can then share.
            stays = choice.is_building or not choice.is_weighed
            pool = None if stays else self._choose_pool(job, "python", left)
            return ("python" if pool else engine), pool
        if engine == "native" and job.definition not in self._built:
            try:  # here, where Ctrl-C can stop it
                open_engine(engine, job.definition, job.values, job.settings, job.scenario)
            except RunError as error:
                raise _replayable(error, job) from None
            self._built.add(job.definition)
        return engine, self._choose_pool(job, engine, left)

    def _choose_pool(self, job: Job, engine: str, left: int) -> Pool | None:
        if job.is_sequential or self._recorder:
            return None
        size, processes = self._workers or available_cores(), engine == "python"
        if self._cluster or size == 1:
            return self._cluster
        if processes not in self._pools:
            work = self._rows[job.key].seconds_each * left
            if left == 1 or (processes and not self._workers and work < WORTH_PROCESSES):
                return None
            from nextevent_analysis.execution.pools import LocalPool

            self._pools[processes] = LocalPool(size, processes, self._watch)
        return self._pools[processes]


def _task_size(rows: _Rows, left: int, total: int, pool: Pool | None) -> int:
    """One replication shows what they cost. Then a task is worth sending, and soon saved."""
    if not rows.seconds_each:
        return 1
    size = ceil((pool.task_seconds if pool else TASK_SECONDS) / rows.seconds_each)
    return min(size, left, LARGEST_TASK, ceil(total / (2 * pool.size)) if pool else left)


def _replayable(error: RunError, job: Job) -> RunError:
    """Adds the options of a study that shape a replication."""
    settings, words = job.settings, []
    if settings.warmup is not None:
        words += ["--warmup", repr(settings.warmup)]
    if settings.stop_at is not None:
        words += ["--length", repr(settings.stop_at)]
    if settings.antithetic:
        words += ["--antithetic"]
    if settings.stratify:
        name, strata = settings.stratify
        spelled = str(strata) if isinstance(strata, int) else ",".join(map(repr, strata))
        words += ["--stratify", name, "--strata", spelled]
    if error.replay_options:
        error.replay_options[:0] = map(shlex.quote, words)
    error.program = job.program
    return error
