"""A worker process: pickled tasks come on standard input, and their results go back."""

import os
import pickle
import sys
import threading
from queue import SimpleQueue

from nextevent_analysis.execution.jobs import Bench, Chunk, Task


def _listen(tasks: "SimpleQueue[Task]") -> None:
    """The input ends when the parent does, even by a kill, and then so must the work."""
    try:
        while True:
            tasks.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def main() -> None:
    tasks: SimpleQueue[Task] = SimpleQueue()
    threading.Thread(target=_listen, args=[tasks], daemon=True).start()
    bench = Bench()
    while True:
        reply: Chunk | Exception
        try:
            reply = bench.perform(tasks.get())
        except Exception as error:
            reply = error
        try:
            pickle.dump(reply, sys.stdout.buffer)
            sys.stdout.buffer.flush()
        except BrokenPipeError:
            os._exit(0)


if __name__ == "__main__":
    main()
