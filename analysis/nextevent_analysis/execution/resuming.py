"""Tells whoever has lost a study how to get it back."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from nextevent_runtime.errors import MachineError
from nextevent_runtime.program.files import File


@contextmanager
def offering_resume(output: File | None, records_rows: bool = False) -> Iterator[None]:
    """Adds a note to what breaks a study from outside. A failed replication would fail again."""
    try:
        yield
    except (KeyboardInterrupt, MachineError, MemoryError, OSError) as error:
        if output is not None:
            advice = _advice(output, records_rows)
            if advice not in getattr(error, "__notes__", ()):
                error.add_note(advice)
        raise


def _advice(output: File, records_rows: bool) -> str:
    if not os.path.isfile(output) or not os.path.getsize(output):
        return f"nothing was saved in {output}, so --resume would start afresh"
    change = ", and leave out --trace and --records" if records_rows else ""
    return f"{output} keeps the finished replications; add --resume to go on{change}"
