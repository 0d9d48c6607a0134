"""Tells how far a long replication has come, while it runs and after Ctrl-C."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, Protocol

from nextevent_runtime.errors import printable

LOOK_EVERY = 0.25  # seconds
QUIET_ON_A_TERMINAL = 0.7
# Elsewhere each report stays on the page, so the first comes later and the gaps double.
QUIET_IN_A_LOG = 10.0


class Position(NamedTuple):
    scenario: str  # empty if the model has none
    replication: int
    time: float
    events: int

    def __str__(self) -> str:
        scenario = f" of {printable(self.scenario)}" if self.scenario else ""
        return (
            f"replication {self.replication}{scenario} at time {self.time:,.10g}, "
            f"after {self.events:,} events"
        )


class Worker(Protocol):
    def position(self) -> Position | None: ...
    def abandon(self) -> None: ...


def is_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


class Watch:
    """Looks at the workers from a thread of its own, so it costs them nothing."""

    def __init__(self, show: Callable[[str], None] | None = None) -> None:
        """On a terminal, `show` replaces the line that it was given before."""
        self._show = show or self._rewrite_line
        self._workers: dict[Worker, None] = {}
        self._line_width = 0
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._look, daemon=True)

    def __enter__(self) -> "Watch":
        self._thread.start()
        return self

    def __exit__(self, kind: object, error: BaseException | None, _: object) -> None:
        self._closed.set()
        self._thread.join()
        if isinstance(error, KeyboardInterrupt) and (position := self.position()):
            error.add_note(f"in {position}")
        for worker in list(self._workers):
            worker.abandon()

    @contextmanager
    def following(self, worker: Worker) -> Iterator[None]:
        """A worker that is interrupted stays, to say where it was."""
        self._workers[worker] = None
        try:
            yield
        except Exception:
            del self._workers[worker]
            raise
        del self._workers[worker]

    def position(self) -> Position | None:
        """Of the worker that began first."""
        return next(filter(None, (w.position() for w in list(self._workers))), None)

    def _look(self) -> None:
        followed, since, due, shown = None, 0.0, QUIET_IN_A_LOG, ""
        while not self._closed.wait(LOOK_EVERY):
            position, now = self.position(), time.monotonic()
            if position is None or position[:2] != followed:
                followed, since = position and position[:2], now
            if is_terminal():
                text = str(position) if now - since > QUIET_ON_A_TERMINAL else ""
                if text or shown:
                    self._show(shown := text)
            elif now - since > due and sys.stderr is not None:
                print(f"still running: {position}", file=sys.stderr, flush=True)
                due *= 2
        if shown:
            self._show("")

    def _rewrite_line(self, text: str) -> None:
        sys.stderr.write(f"\r{text:<{self._line_width}}\r")
        sys.stderr.flush()
        self._line_width = len(text)
