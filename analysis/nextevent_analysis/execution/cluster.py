"""Workers on a Dask cluster. Each task carries the model, so they need no files."""

import pickle
from collections.abc import Callable
from concurrent.futures import CancelledError
from functools import cache
from hashlib import blake2b
from pathlib import Path
from typing import Any

import nextevent_runtime
from nextevent_analysis.execution.jobs import Bench, Chunk, Task
from nextevent_runtime.errors import MissingExtraError, NexteventError

CONNECT_SECONDS, WORKER_SECONDS = 10, 60
_BENCH = Bench()


@cache
def runtime_version() -> str:
    """The interface's number and a digest of the code, since any change may move a result."""
    files = sorted(
        Path(nextevent_runtime.__file__).parent.rglob("*.py"), key=Path.as_posix
    )
    code = "".join(file.read_text(encoding="utf-8") for file in files)
    return f"{nextevent_runtime.API_VERSION}+{blake2b(code.encode(), digest_size=4).hexdigest()}"


def perform_checked(version: str, task: bytes) -> Chunk:
    """The check goes with every task, because workers may join at any time."""
    if version != runtime_version():
        raise NexteventError(
            f"a worker of the cluster has version {runtime_version()} of the runtime, and this "
            f"machine has {version}; install the same release of nextevent on both"
        )
    return _BENCH.perform(pickle.loads(task))


class _Call:
    """Unpickling it does the task. The scheduler sees only bytes, and needs no nextevent."""

    def __init__(self, task: Task) -> None:
        self._task = task

    def __reduce__(self) -> tuple[Any, ...]:
        return perform_checked, (runtime_version(), pickle.dumps(self._task))


class Cluster:
    """Dask gives the tasks of a lost worker to the others."""

    task_seconds = 0.5

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise MissingExtraError.needed_by(
                "--cluster", "Dask distributed", "cluster"
            ) from None
        self._address, self._lost = (
            address,
            (distributed.KilledWorker, CancelledError, OSError),
        )
        try:
            # A client that fails on a malformed address hangs when it is collected.
            distributed.comm.get_address_host_port(address)
            self._client = distributed.Client(
                address, timeout=CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise NexteventError(
                f"cannot reach a Dask scheduler at {address}: {error}"
            ) from None
        try:
            self._client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError:
            self.close()
            raise NexteventError(
                f"no worker joined the scheduler at {address} in {WORKER_SECONDS} seconds"
            ) from None
        self.size = max(1, sum(self._client.nthreads().values()))

    def submit(self, task: Task) -> Callable[[], Chunk]:
        future = self._client.submit(
            pickle.loads, pickle.dumps(_Call(task)), pure=False
        )
        return lambda: self._result(future)

    def _result(self, future: Any) -> Chunk:
        try:
            chunk: Chunk = future.result()
        except (ImportError, AttributeError) as error:
            raise NexteventError(
                f"a worker of the cluster lacks this release of nextevent ({error}); install it "
                "on every worker"
            ) from None
        except self._lost as error:
            raise NexteventError(
                f"the cluster at {self._address} lost a task: {error}"
            ) from None
        return chunk

    def close(self) -> None:
        self._client.close()
