"""Workers on a Dask cluster. Each task carries the model, so they need no files."""

import logging
import os
import pickle
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import cache
from hashlib import blake2b
from math import inf
from time import monotonic
from typing import Any

import nextevent_runtime
from nextevent_analysis.execution.jobs import Chunk, Task, ThreadWorker
from nextevent_analysis.execution.packages import package_files
from nextevent_analysis.execution.pools import WAIT_SECONDS
from nextevent_runtime.errors import MachineError, MissingExtraError, NexteventError, UsageError

CONNECT_SECONDS, WORKER_SECONDS, RECOUNT_SECONDS = 10, 60, 1
PATIENCE_VARIABLE = "NEXTEVENT_WORKER_WAIT"
_WORKER = ThreadWorker()


@cache
def runtime_version() -> str:
    """The interface's number and a digest of the code, since any change may move a result."""
    files = package_files().values()
    code = "".join(file.read_text(encoding="utf-8") for file in files)
    return f"{nextevent_runtime.API_VERSION}+{blake2b(code.encode(), digest_size=4).hexdigest()}"


def perform_checked(version: str, task: bytes) -> Chunk:
    """The check goes with every task, because workers may join at any time."""
    if version != runtime_version():
        raise NexteventError(
            f"a worker of the cluster has version {runtime_version()} of the runtime, and this "
            f"machine has {version}; install the same release of nextevent on both"
        )
    return _WORKER.perform(pickle.loads(task))


class _Call:
    """Unpickling it does the task. The scheduler sees only bytes, and needs no nextevent."""

    def __init__(self, task: Task) -> None:
        self._task = task

    def __reduce__(self) -> tuple[Any, ...]:
        return perform_checked, (runtime_version(), pickle.dumps(self._task))


def _patience() -> float:
    """The seconds to go without any worker. A batch queue may take hours to start one."""
    text = os.environ.get(PATIENCE_VARIABLE) or str(WORKER_SECONDS)
    with suppress(ValueError):
        if float(text) > 0:
            return float(text)
    raise UsageError(f"{PATIENCE_VARIABLE} must be seconds above 0, or inf, not {text!r}")


class Cluster:
    """Dask gives the tasks of a lost worker to the others."""

    # An adaptive cluster grows only while each worker has over 5 seconds of work in hand.
    task_seconds, tasks_per_worker = 0.5, 16

    def __init__(self, address: str) -> None:
        self._patience = _patience()
        try:
            import distributed
        except ImportError:
            raise MissingExtraError.needed_by("--cluster", "Dask distributed", "cluster") from None
        self._address, self._lost = address, (distributed.KilledWorker, CancelledError, OSError)
        try:
            # A client that fails on a malformed address hangs when it is collected.
            distributed.comm.get_address_host_port(address)
            self._client = distributed.Client(
                address, timeout=CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise NexteventError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        self._threads, self._counted_at = 0, -inf

    @property
    def size(self) -> int:
        """The workers' threads. An empty cluster counts one, since only tasks make it grow."""
        return max(1, self._count_threads())

    def _count_threads(self) -> int:
        if monotonic() - self._counted_at > RECOUNT_SECONDS:
            with self._reaching():
                self._threads = sum(self._client.nthreads().values())
            self._counted_at = monotonic()
        return self._threads

    def submit(self, task: Task) -> Callable[[], Chunk]:
        call, done = pickle.dumps(_Call(task)), threading.Event()
        with self._reaching():
            future = self._client.submit(pickle.loads, call, pure=False)
            future.add_done_callback(lambda _: done.set())
        return lambda: self._result(future, done)

    @contextmanager
    def _reaching(self) -> Iterator[None]:
        """A client that has lost its scheduler fails in many ways, some with a bare Exception."""
        try:
            yield
        except Exception as error:
            raise MachineError(f"lost the cluster at {self._address}: {error}") from None

    def _wait(self, done: threading.Event) -> None:
        staffed_at = monotonic()
        while not done.wait(WAIT_SECONDS):
            if self._count_threads():
                staffed_at = monotonic()
            elif monotonic() - staffed_at > self._patience:
                raise MachineError(
                    f"no worker joined the scheduler at {self._address} in {self._patience:g} "
                    f"seconds; {PATIENCE_VARIABLE} sets how many to wait"
                )

    def _result(self, future: Any, done: threading.Event) -> Chunk:
        self._wait(done)
        try:
            chunk: Chunk = future.result()
        except (ImportError, AttributeError) as error:
            raise NexteventError(
                f"a worker of the cluster lacks this release of nextevent ({error}); install it "
                "on every worker"
            ) from None
        except self._lost as error:
            raise MachineError(f"the cluster at {self._address} lost a task: {error}") from None
        return chunk

    def close(self) -> None:
        # A client that is trying to reconnect logs a traceback when it is closed.
        logger = logging.getLogger("distributed.client")
        level = logger.level
        logger.setLevel(logging.CRITICAL)
        try:
            self._client.close()
        finally:
            logger.setLevel(level)
