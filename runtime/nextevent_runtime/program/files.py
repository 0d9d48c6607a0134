"""Writes a file beside its target first, so that a full disk leaves the old one whole."""

import io
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TextIO

from nextevent_runtime.errors import MachineError

File = str | os.PathLike[str]


@contextmanager
def writing(target: File) -> Iterator[None]:
    """Names the file in a failure to write it, which the system's own error does not."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise MachineError(f"cannot write {target}: {error.strerror or error}") from None


class _NamedFile(io.FileIO):
    """Several files may be open at once, so each must answer for its own writes."""

    def __init__(self, opened: File | int, target: File) -> None:
        self._target = target
        with writing(target):
            super().__init__(opened, "w")

    def write(self, data: Any) -> int:
        with writing(self._target):
            return super().write(data)


def _text_file(opened: File | int, target: File) -> TextIO:
    buffer = io.BufferedWriter(_NamedFile(opened, target))
    return io.TextIOWrapper(buffer, encoding="utf-8", newline="")


@contextmanager
def replacing(target: File, kept_after: tuple[type[BaseException], ...] = ()) -> Iterator[TextIO]:
    """An exception discards what was written, unless it is one of `kept_after`."""
    path = Path(os.path.realpath(target))
    if any(os.path.exists(name) and not os.path.isfile(name) for name in (target, path)):
        with _text_file(target, target) as file:  # such as /dev/stdout
            yield file
        return
    with writing(target):
        descriptor, staged = tempfile.mkstemp(dir=path.parent, prefix=".", suffix=".tmp")
    file = _text_file(descriptor, target)
    try:
        try:
            yield file
        except kept_after:
            _commit(file, staged, path, target)
            raise
        _commit(file, staged, path, target)
    finally:
        with suppress(MachineError):  # a second failure must not hide the first
            file.close()
        Path(staged).unlink(missing_ok=True)


def _commit(file: TextIO, staged: str, path: Path, target: File) -> None:
    with writing(target):
        file.flush()
        os.fsync(file.fileno())
        file.close()
        mask = os.umask(0o022)
        os.umask(mask)
        os.chmod(staged, path.stat().st_mode if path.exists() else 0o666 & ~mask)
        os.replace(staged, path)
