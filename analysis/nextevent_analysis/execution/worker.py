"""A worker process: pickled tasks come on standard input, and their results go back.

While a task runs, its position is sent back too.
"""

import os
import pickle
import sys
import threading
import time
from queue import SimpleQueue

from nextevent_analysis.execution.jobs import Chunk, Task, ThreadWorker
from nextevent_runtime.program.progress import LOOK_EVERY, Position, Watch


def _listen(tasks: "SimpleQueue[Task]") -> None:
    """The input ends when the parent does, even by a kill, and then so must the work."""
    try:
        while True:
            tasks.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def _send(message: Chunk | Exception | Position) -> None:
    try:
        pickle.dump(message, sys.stdout.buffer)
        sys.stdout.buffer.flush()
    except BrokenPipeError:
        os._exit(0)


def _report(watch: Watch, sending: threading.Lock) -> None:
    while True:
        time.sleep(LOOK_EVERY)
        with sending:
            if position := watch.position():
                _send(position)


def main() -> None:
    tasks: SimpleQueue[Task] = SimpleQueue()
    watch, sending = Watch(), threading.Lock()
    threading.Thread(target=_listen, args=[tasks], daemon=True).start()
    threading.Thread(target=_report, args=[watch, sending], daemon=True).start()
    worker = ThreadWorker(watch)
    while True:
        reply: Chunk | Exception
        try:
            reply = worker.perform(tasks.get())
        except Exception as error:
            reply = error
        with sending:
            _send(reply)


if __name__ == "__main__":
    main()
