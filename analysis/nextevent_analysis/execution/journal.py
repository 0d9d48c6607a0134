"""The file of --output: a line of JSON for the study, each finished chunk, and the result.

Lines are only ever appended, so a kill can spoil at most the last one.
"""

import json
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from nextevent_analysis.execution.jobs import Chunk
from nextevent_runtime.engine import Batch
from nextevent_runtime.errors import NexteventError

MARK, FORMAT = "nextevent_study", 1
_START = f'{{"{MARK}"'.encode()
_FIXED = {  # what the finished replications depend on
    "spec_hashes": "the spec has",
    "seed": "the seed has",
    "generator": "the generator has",
    "parameters": "the scenarios or their parameters have",
}


@dataclass
class Saved:
    header: dict[str, Any] = field(default_factory=dict)
    chunks: dict[str, list[Chunk]] = field(default_factory=lambda: defaultdict(list))
    result: dict[str, Any] | None = None
    intact_bytes: int = 0


def is_journal(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_START)) == _START


def read(path: Path) -> Saved:
    """A file that is missing or empty holds nothing yet."""
    saved, counts = Saved(), defaultdict[str, int](int)
    if not path.exists() or (path.is_file() and not path.stat().st_size):
        return saved
    if not path.is_file() or not is_journal(path):
        raise NexteventError(
            f"{path} exists and is not a saved study; name another file"
        )
    with path.open("rb") as file:
        for number, line in enumerate(file, 1):
            if not line.endswith(b"\n"):
                break
            try:
                _take(json.loads(line), saved, counts)
            except (ValueError, KeyError, TypeError, AttributeError):
                raise NexteventError(
                    f"{path}:{number}: this line is damaged, or from a later release; delete it "
                    "and those after it to keep the rest"
                ) from None
            saved.intact_bytes += len(line)
    return saved


def _take(entry: dict[str, Any], saved: Saved, counts: dict[str, int]) -> None:
    saved.result = entry.get("result")
    if MARK in entry:
        if entry[MARK] != FORMAT or not {*_FIXED, "options"} <= set(entry):
            raise ValueError
        saved.header = entry
    elif saved.result is None and entry["offset"] == counts[entry["job"]]:
        events = np.array(entry["events"], dtype=np.int64)
        values = np.array(entry["values"], dtype=float).reshape(len(events), -1)
        batch = Batch(entry["measures"], values, events, entry["ended_in_warmup"])
        saved.chunks[entry["job"]].append(
            Chunk(batch, entry["engine"], entry["stream"])
        )
        counts[entry["job"]] += len(events)


def _as_json(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


class Journal:
    def __init__(self, path: Path, header: dict[str, Any], resume: bool) -> None:
        saved = read(path)
        if resume and saved.header:
            for key, subject in _FIXED.items():
                if saved.header[key] != header[key]:
                    raise NexteventError(
                        f"cannot resume: {subject} changed since {path} was written; undo the "
                        "change, or start again with another --output"
                    )
        elif saved.chunks and saved.result is None:
            raise NexteventError(
                f"{path} holds an unfinished study; add --resume to complete it, or delete it"
            )
        else:
            saved = Saved()
        self.chunks = saved.chunks
        self._path, self._header, self._intact_bytes = path, header, saved.intact_bytes
        self._file: BinaryIO | None = None

    def _write(self, entry: dict[str, Any]) -> None:
        if (
            self._file is None
        ):  # only now, so that a mistaken call leaves the file as it was
            self._file = self._path.open("ab")
            self._file.truncate(self._intact_bytes)
            self._write({MARK: FORMAT, **self._header})
        self._file.write(json.dumps(entry, default=_as_json).encode() + b"\n")
        self._file.flush()

    def add(self, key: str, scenario: str, offset: int, chunk: Chunk) -> None:
        batch = chunk.batch
        values = batch.values.astype(object)
        values[~np.isfinite(batch.values)] = None
        self._write(
            {
                "job": key,
                "scenario": scenario,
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
            self._file.close()
