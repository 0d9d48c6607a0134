"""The file of --output: a line of JSON for the study, each finished chunk, and the result.

Lines are only ever appended, so a kill can spoil at most the last one.
"""

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from nextevent_analysis.execution.cluster import runtime_version
from nextevent_analysis.execution.jobs import Chunk, Job
from nextevent_analysis.execution.saved_rows import Repeat, SavedRows
from nextevent_runtime.errors import NexteventError
from nextevent_runtime.program.engine import Batch
from nextevent_runtime.program.files import writing

MARK, FORMAT = "nextevent_study", 1
_START = f'{{"{MARK}"'.encode()
_REQUIRED = {"spec_hashes", "seed", "generator", "parameters", "options"}
_FIXED = {  # what the finished replications depend on
    "spec_digests": "the spec has",
    "seed": "the seed has",
    "generator": "the generator has",
    "parameters": "the scenarios or their parameters have",
}


@dataclass
class Saved:
    header: dict[str, Any] = field(default_factory=dict)
    jobs: dict[str, SavedRows] = field(default_factory=dict)
    result: dict[str, Any] | None = None
    intact_bytes: int = 0


def is_journal(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_START)) == _START


def read(path: Path) -> Saved:
    """A file that is missing or empty holds nothing yet."""
    saved = Saved()
    if not path.exists() or (path.is_file() and not path.stat().st_size):
        return saved
    if not path.is_file() or not is_journal(path):
        raise NexteventError(f"{path} exists and is not a saved study; name another file")
    with path.open("rb") as file:
        for number, line in enumerate(file, 1):
            if not line.endswith(b"\n"):
                break
            try:
                _take(json.loads(line), saved)
            except (ValueError, KeyError, TypeError, AttributeError):
                raise NexteventError(
                    f"{path}:{number}: this line is damaged, or from a later release; delete it "
                    "and those after it to keep the rest"
                ) from None
            saved.intact_bytes += len(line)
    return saved


def _release(header: dict[str, Any]) -> object:
    """What tells the compiler and the runtime of one release from those of another."""
    return header["spec_hashes"], header.get("runtime")


def _take(entry: dict[str, Any], saved: Saved) -> None:
    saved.result = entry.get("result")
    if MARK in entry:
        if entry[MARK] != FORMAT or not set(entry) >= _REQUIRED:
            raise ValueError
        saved.header = entry
    elif saved.result is None:
        rows = saved.jobs.setdefault(
            entry["job"], SavedRows(entry["scenario"], entry.get("setup"), _release(saved.header))
        )
        if entry["offset"] == len(rows):
            events = np.array(entry["events"], dtype=np.int64)
            values = np.array(entry["values"], dtype=float).reshape(len(events), -1)
            batch = Batch(entry["measures"], values, events, entry["ended_in_warmup"])
            rows.add(Chunk(batch, entry["engine"], entry["stream"]))


def _as_json(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


class Journal:
    def __init__(
        self, path: Path, header: dict[str, Any], resume: bool, warn: Callable[[str], None]
    ) -> None:
        self._path, self._warn = path, warn
        self._header = header | {"runtime": runtime_version()}
        saved = read(path)
        if resume and saved.header:
            for key, subject in _FIXED.items():
                if saved.header.get(key, header[key]) != header[key]:
                    raise self._refusal(subject)
        elif saved.jobs and saved.result is None:
            raise NexteventError(
                f"{path} holds an unfinished study; add --resume to complete it, or delete it"
            )
        else:
            saved = Saved()
        # The first release hashed a spec together with its module, so when that hash
        # differs, only the rows can tell a new compiler from a changed spec.
        self._spec_in_doubt = bool(
            saved.jobs
            and "spec_digests" not in saved.header
            and saved.header["spec_hashes"] != header["spec_hashes"]
        )
        self._unclaimed, self._intact_bytes = saved.jobs, saved.intact_bytes
        self._saved_under: dict[str, str] = {}  # a job's key, and its key in the file
        self._file: BinaryIO | None = None

    def _refusal(self, subject: str) -> NexteventError:
        return NexteventError(
            f"cannot resume: {subject} changed since {self._path} was written; undo the "
            "change, or start again with another --output"
        )

    def claim(self, job: Job, repeat: Repeat) -> list[Chunk]:
        """The job's saved rows. Another release's serve if a few of them come out the same."""
        for key, rows in self._unclaimed.items():
            if rows.release == _release(self._header):
                serves = key.partition("-")[0] == job.key
            else:
                serves = rows.could_be(job) and rows.agree_with(job, repeat)
            if serves:
                self._saved_under[job.key] = key
                self._settle_doubt()
                return self._unclaimed.pop(key).chunks
        if self._spec_in_doubt:
            raise self._refusal("the spec, or what this release makes of it, has")
        if job.key in self._unclaimed:  # the saved rows are wrong, but they still occupy this key
            self._saved_under[job.key] = f"{job.key}-{self._intact_bytes}"
        return []

    def _settle_doubt(self) -> None:
        if self._spec_in_doubt:
            self._spec_in_doubt = False
            self._warn(
                f"{self._path} is from an earlier release, which cannot show that the spec is "
                "unchanged; its rows are used, since those that were run again came out the same"
            )

    def _write(self, entry: dict[str, Any]) -> None:
        with writing(self._path):
            # Opened only now, so that a mistaken call leaves the file as it was.
            if self._file is None:
                self._file = self._path.open("ab")
                self._file.truncate(self._intact_bytes)
                self._write({MARK: FORMAT, **self._header})
            self._file.write(json.dumps(entry, default=_as_json).encode() + b"\n")
            self._file.flush()

    def add(self, job: Job, offset: int, chunk: Chunk) -> None:
        batch = chunk.batch
        values = batch.values.astype(object)
        # JSON has neither NaN nor infinity.
        values[np.isnan(batch.values)] = None
        values[np.isposinf(batch.values)] = "inf"
        values[np.isneginf(batch.values)] = "-inf"
        self._write(
            {
                "job": self._saved_under.get(job.key, job.key),
                "setup": job.setup,
                "scenario": job.scenario,
                "offset": offset,
                "engine": chunk.engine,
                "stream": chunk.stream,
                "ended_in_warmup": batch.ended_in_warmup,
                "measures": batch.names,
                "events": batch.events,
                "values": values,
            }
        )

    def finish(self, result: dict[str, Any]) -> None:
        self._write({"result": result})

    def close(self) -> None:
        if self._file is not None:
            with suppress(OSError):  # each line was flushed, so a failure is known already
                self._file.close()
