"""Keeps each model's machine code on disk, under a hash of everything that went into it."""

import contextlib
import json
import os
import platform
import sys
import tempfile
from functools import cache
from hashlib import blake2b
from importlib.util import find_spec
from pathlib import Path

from nextevent_runtime.definition import Definition

DIGEST_BYTES = 20
KEPT_FILES = 500


def _digest(data: bytes) -> bytes:
    return blake2b(data, digest_size=DIGEST_BYTES).digest()


@cache
def toolchain() -> bytes | None:
    """A digest of this runtime and the installed Numba, or None without Numba."""
    parts = [sys.version.encode(), platform.machine().encode()]
    for package in ("numba", "llvmlite"):
        try:
            found = find_spec(package)
        except (ImportError, ValueError):
            return None
        if found is None or found.origin is None:
            return None
        # Importing Numba to ask for its version would take longer than most cached runs.
        parts.append(f"{found.origin} {os.stat(found.origin).st_mtime_ns}".encode())
    parts += [
        file.read_bytes() for file in sorted(Path(__file__).parents[1].rglob("*.py"))
    ]
    return _digest(b"\0".join(parts))


def folder() -> Path:
    if chosen := os.environ.get("NEXTEVENT_CACHE_DIR"):
        return Path(chosen)
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(base or os.path.expanduser("~/.cache"), "nextevent")


def path_for(definition: Definition) -> Path:
    key = _digest((toolchain() or b"") + definition.source.encode())
    return folder() / f"{key.hex()}.native"


def read(path: Path, host: str) -> tuple[bytes, list[str]] | None:
    try:
        data = path.read_bytes()
    except OSError:
        return None
    # A damaged file, or one from another processor through a shared home, would crash us.
    if _digest(host.encode() + data[DIGEST_BYTES:]) != data[:DIGEST_BYTES]:
        return None
    texts, _, code = data[DIGEST_BYTES:].partition(b"\n")
    return code, json.loads(texts)


def write(path: Path, host: str, code: bytes, texts: list[str]) -> None:
    """A cache that cannot be written only costs time."""
    data = json.dumps(texts).encode() + b"\n" + code
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        with tempfile.NamedTemporaryFile(
            dir=path.parent, suffix=".native", delete=False
        ) as file:
            file.write(_digest(host.encode() + data) + data)
        os.replace(file.name, path)
        for old in sorted(path.parent.glob("*.native"), key=os.path.getmtime)[
            :-KEPT_FILES
        ]:
            old.unlink()
