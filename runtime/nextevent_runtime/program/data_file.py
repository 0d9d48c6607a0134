"""The file beside a module that holds its long lists of numbers.

It is a marker and then the lists, one after another, as 64-bit numbers with the low byte first.
The module has their lengths and the file's digest, so its text identifies its data too.
"""

from collections.abc import Iterable, Sequence
from hashlib import blake2b
from pathlib import Path
from typing import Any

import numpy as np

from nextevent_runtime.errors import NexteventError, printable

MARKER = b"nextevent data\0\1"
SUFFIX = ".data"
HELD = "__data__"  # among a module's globals: the file's contents
_TYPES = {int: "<i8", float: "<f8"}


def packed(lists: Iterable[Sequence[float]]) -> bytes:
    """Each list has the type of its first item."""
    return MARKER + b"".join(np.array(items, _TYPES[type(items[0])]).tobytes() for items in lists)


def digest_of(contents: bytes) -> str:
    return blake2b(contents, digest_size=16).hexdigest()


def read_data(
    module: dict[str, Any], name: str, digest: str, lists: Sequence[tuple[type, int]]
) -> list[Any]:
    """`module` is the caller's globals, and `lists` has the type and the length of each."""
    try:
        contents = module[HELD] = module.get(HELD) or _read_beside(module["__file__"], name, digest)
    except NexteventError as error:
        if module["__name__"] == "__main__":
            raise SystemExit(str(error)) from None
        raise
    found, start = [], len(MARKER)
    for kind, length in lists:
        found.append(tuple(np.frombuffer(contents, _TYPES[kind], length, start).tolist()))
        start += 8 * length
    return found


def _read_beside(module: str, name: str, digest: str) -> bytes:
    path = Path(module).resolve().with_name(name)
    subject = printable(f"{path}, the data of {Path(module).name},")
    fix = "keep the two files together, or compile the spec again"
    try:
        contents = path.read_bytes()
    except OSError as error:
        raise NexteventError(f"{subject} cannot be read: {error.strerror}; {fix}") from None
    if digest_of(contents) != digest:
        raise NexteventError(f"{subject} is damaged, or from another compile; {fix}")
    return contents
