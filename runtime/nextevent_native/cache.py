"""Keeps machine code on disk, under hashes of everything that went into it."""

import contextlib
import marshal
import os
import sys
import tempfile
from functools import cache
from hashlib import blake2b
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import nextevent_runtime

DIGEST_BYTES = 16
KEPT_FILES = 500


class Built(NamedTuple):
    objects: list[bytes]
    texts: list[str]


class UnusableError(Exception):
    """A file is there, but its code cannot be had. The message says why."""


def _digest(data: bytes) -> bytes:
    return blake2b(data, digest_size=DIGEST_BYTES).digest()


@cache
def _toolchain() -> bytes:
    """Python, llvmlite, the runtime and this package."""
    parts = [sys.version.encode()]
    if (found := find_spec("llvmlite")) and found.origin:
        # Loading LLVM to ask for its version would take longer than a short study.
        parts.append(f"{found.origin} {os.stat(found.origin).st_mtime_ns}".encode())
    for package in (nextevent_runtime.__file__, __file__):
        parts += map(Path.read_bytes, sorted(Path(package).parent.rglob("*.py")))
    return _digest(b"\0".join(parts))


def folder() -> Path:
    if chosen := os.environ.get("NEXTEVENT_CACHE_DIR"):
        return Path(chosen)
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(base or os.path.expanduser("~/.cache"), "nextevent")


def _stem(identity: str) -> str:
    return _digest(_toolchain() + identity.encode()).hex()


def path_for(identity: str, processor: str) -> Path:
    """Machines that share a folder each keep their own file."""
    return folder() / f"{_stem(identity)}-{_digest(processor.encode()).hex()}.native"


def may_hold(identity: str) -> bool:
    """Whether there is code for some processor. To name this one would mean loading LLVM."""
    try:
        return any(folder().glob(f"{_stem(identity)}-*.native"))
    except OSError:
        return False


def read(path: Path) -> Built | None:
    """None if there is no such file. Raises UnusableError."""
    try:
        data = path.read_bytes()
    except FileNotFoundError:
        return None
    except OSError as error:
        raise UnusableError(error.strerror) from error
    # A file that is damaged or renamed would crash the process.
    if _digest(path.name.encode() + data[DIGEST_BYTES:]) != data[:DIGEST_BYTES]:
        raise UnusableError("it was damaged")
    return Built(*marshal.loads(data[DIGEST_BYTES:]))


def write(path: Path, built: Built) -> None:
    """Raises OSError."""
    data = marshal.dumps(tuple(built))
    path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
    descriptor, staged = tempfile.mkstemp(dir=path.parent, suffix=".native")
    try:
        with open(descriptor, "wb") as file:
            file.write(_digest(path.name.encode() + data) + data)
        os.replace(staged, path)
    finally:
        Path(staged).unlink(missing_ok=True)
    with contextlib.suppress(OSError):  # another process may be tidying too
        files = sorted(path.parent.glob("*.native"), key=os.path.getmtime)
        for old in files[:-KEPT_FILES]:
            old.unlink()
