"""Writes a file beside its target first, so that a full disk leaves the old one whole."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from nextevent_runtime.errors import NexteventError

File = str | os.PathLike[str]


@contextmanager
def replacing(
    target: File, kept_after: tuple[type[BaseException], ...] = ()
) -> Iterator[TextIO]:
    """An exception discards what was written, unless it is one of `kept_after`."""
    try:
        if os.path.exists(target) and not os.path.isfile(target):  # such as /dev/stdout
            with open(target, "w", encoding="utf-8", newline="") as file:
                yield file
            return
        path = Path(os.path.realpath(target))
        descriptor, staged = tempfile.mkstemp(
            dir=path.parent, prefix=".", suffix=".tmp"
        )
        try:
            with open(descriptor, "w", encoding="utf-8", newline="") as file:
                try:
                    yield file
                except kept_after:
                    _commit(file, staged, path)
                    raise
                _commit(file, staged, path)
        finally:
            Path(staged).unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise NexteventError(f"cannot write {target}: {error.strerror}") from None


def _commit(file: TextIO, staged: str, path: Path) -> None:
    file.flush()
    os.fsync(file.fileno())
    file.close()
    mask = os.umask(0o022)
    os.umask(mask)
    os.chmod(staged, path.stat().st_mode if path.exists() else 0o666 & ~mask)
    os.replace(staged, path)
