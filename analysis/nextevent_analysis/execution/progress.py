"""A progress bar on a terminal. Rich is imported only once the work has taken a while."""

import sys
import threading
from typing import Any

QUIET_SECONDS = 0.7


class Progress:
    def __init__(self) -> None:
        self._state: dict[str, Any] = {
            "description": "starting",
            "completed": 0,
            "total": None,
        }
        self._bar: Any = None
        self._timer = threading.Timer(QUIET_SECONDS, self._show)
        self._timer.daemon = True
        if sys.stderr is not None and sys.stderr.isatty():
            self._timer.start()

    def _show(self) -> None:
        from rich import progress
        from rich.console import Console

        bar = progress.Progress(
            progress.TextColumn("{task.description}"),
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeElapsedColumn(),
            progress.TimeRemainingColumn(),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )
        bar.add_task(**self._state)
        bar.start()
        self._bar = bar

    def update(self, description: str, completed: int, total: int) -> None:
        self._state = {
            "description": description,
            "completed": completed,
            "total": total,
        }
        if self._bar is not None:
            self._bar.update(self._bar.task_ids[0], **self._state)

    def close(self) -> None:
        self._timer.cancel()
        if self._timer.is_alive():
            self._timer.join()
        if self._bar is not None:
            self._bar.stop()
