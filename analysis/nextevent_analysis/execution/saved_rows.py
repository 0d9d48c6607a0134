"""The rows of one job in a saved study, and whether this release still gives them."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from nextevent_analysis.execution.jobs import Chunk, Job, first_rows
from nextevent_runtime.program.engine import Batch

# Runs again the replication that follows so many others of a job.
Repeat = Callable[[int], Batch]


@dataclass
class SavedRows:
    scenario: str
    setup: str | None  # the first release did not save it
    release: object
    chunks: list[Chunk] = field(default_factory=list)
    count: int = 0

    def __len__(self) -> int:
        return self.count

    def add(self, chunk: Chunk) -> None:
        self.chunks.append(chunk)
        self.count += len(chunk.batch.events)

    def could_be(self, job: Job) -> bool:
        same_setup = self.setup in (None, job.setup)
        return self.count > 0 and self.scenario == job.scenario and same_setup

    def agree_with(self, job: Job, repeat: Repeat) -> bool:
        """Counts of events are left out: a release may reach the same results with fewer."""
        saved = first_rows(self.chunks, self.count)
        for offset in [0] if job.is_sequential else _rows_to_verify(saved):
            again = repeat(offset)
            if not (
                again.names == saved.names
                and np.array_equal(again.values[0], saved.values[offset], equal_nan=True)
            ):
                return False
        return True


def _rows_to_verify(saved: Batch) -> list[int]:
    """The first two and the last, and those most likely to hold a rare event.

    The first release saved an infinite value as undefined, so a row with the most of those
    is among them too.
    """
    values, count = saved.values, len(saved.events)
    finite = np.where(np.isfinite(values), values, 0.0)
    distances = np.abs(finite - np.median(finite, axis=0))
    oddness = (distances / np.maximum(distances.sum(axis=0), 1e-300)).sum(axis=1)
    undefined = np.isnan(values).sum(axis=1)
    chosen = {0, min(1, count - 1), count - 1, oddness.argmax(), undefined.argmax()}
    return sorted(map(int, chosen))
