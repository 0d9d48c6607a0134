"""Local workers: threads for machine code, which releases the GIL, and processes for CPython."""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from queue import SimpleQueue

from nextevent_analysis.execution.jobs import Chunk, Task, ThreadWorker
from nextevent_runtime.errors import MachineError
from nextevent_runtime.program.progress import Position, Watch

# On Windows, Ctrl-C cannot interrupt a wait on a lock. It is seen between two waits.
WAIT_SECONDS = 0.1


class _Process:
    """A fresh interpreter. Unlike multiprocessing's, it never imports the caller's script."""

    def __init__(self, watch: Watch) -> None:
        self._watch = watch
        self._position: Position | None = None
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "nextevent_analysis.execution.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            # Only the parent gets Ctrl-C. The first option is for POSIX, the second for Windows.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    def perform(self, task: Task) -> Chunk:
        requests, replies = self._process.stdin, self._process.stdout
        assert requests is not None and replies is not None
        try:
            pickle.dump(task, requests)
            requests.flush()
            self._position = None
            with self._watch.following(self):
                while isinstance(reply := pickle.load(replies), Position):
                    self._position = reply
        except (OSError, EOFError, pickle.UnpicklingError):
            raise MachineError(
                f"a worker process ended with status {self._process.wait()}; if memory ran "
                "out, use fewer --workers"
            ) from None
        if isinstance(reply, Exception):
            raise reply
        chunk: Chunk = reply
        return chunk

    def position(self) -> Position | None:
        return self._position

    def abandon(self) -> None:
        self._process.kill()

    def close(self) -> None:
        self.abandon()
        with contextlib.suppress(OSError), self._process:
            pass  # leaving closes the pipes and waits


def _result_of(future: Future[Chunk]) -> Chunk:
    while not future.done():
        wait([future], WAIT_SECONDS)
    return future.result()


class LocalPool:
    """Its threads are daemons, so that Ctrl-C need not wait for a long replication."""

    task_seconds, tasks_per_worker = 0.1, 4

    def __init__(self, size: int, processes: bool, watch: Watch) -> None:
        self.size, self.uses_processes, self._watch = size, processes, watch
        self._waiting: SimpleQueue[tuple[Task, Future[Chunk]] | None] = SimpleQueue()
        self._processes: list[_Process] = []
        self._threads, self._closed = 0, False

    def submit(self, task: Task) -> Callable[[], Chunk]:
        """Returns a function that waits for the result."""
        if self._threads < self.size:
            self._threads += 1
            if self.uses_processes:
                self._processes.append(_Process(self._watch))
            worker = self._processes[-1] if self.uses_processes else ThreadWorker(self._watch)
            threading.Thread(target=self._serve, args=[worker], daemon=True).start()
        future: Future[Chunk] = Future()
        self._waiting.put((task, future))
        return lambda: _result_of(future)

    def _serve(self, worker: _Process | ThreadWorker) -> None:
        while (item := self._waiting.get()) is not None and not self._closed:
            task, future = item
            try:
                future.set_result(worker.perform(task))
            except Exception as error:
                future.set_exception(error)

    def close(self) -> None:
        self._closed = True
        for _ in range(self._threads):
            self._waiting.put(None)
        for process in self._processes:
            process.close()
