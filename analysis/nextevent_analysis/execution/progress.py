"""A progress bar on a terminal. Rich is imported only once the work has taken a while."""

import threading
from collections.abc import Iterator
from typing import Any

from nextevent_runtime.program.progress import QUIET_ON_A_TERMINAL, is_terminal


class Progress:
    def __init__(self) -> None:
        self._state: dict[str, Any] = {
            "description": "starting",
            "completed": 0,
            "total": None,
            "position": "",
        }
        self._bar: Any = None
        self._timer = threading.Timer(QUIET_ON_A_TERMINAL, self._show)
        self._timer.daemon = True
        if is_terminal():
            self._timer.start()

    def _show(self) -> None:
        from rich import progress
        from rich.console import Console
        from rich.text import Text

        class Bar(progress.Progress):
            def get_renderables(self) -> Iterator[Any]:
                yield from super().get_renderables()
                for task in self.tasks:
                    if position := task.fields["position"]:
                        yield Text(position)

        bar = Bar(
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
        self._change(description=description, completed=completed, total=total)

    def show_position(self, position: str) -> None:
        self._change(position=position)

    def _change(self, **state: object) -> None:
        self._state |= state
        if self._bar is not None:
            self._bar.update(self._bar.task_ids[0], **self._state)

    def close(self) -> None:
        self._timer.cancel()
        if self._timer.is_alive():
            self._timer.join()
        if self._bar is not None:
            self._bar.stop()
