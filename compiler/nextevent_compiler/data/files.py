"""A data file's bytes: unpacked if it is compressed, and never more than the limit."""

import gzip
import io
import zlib
from pathlib import Path
from typing import IO

from nextevent_compiler.data.sheet import TableError

MOST_BYTES = 250_000_000
_GZIP_MARK = b"\x1f\x8b"
_PIECE = 1 << 20


def read_unpacked(path: Path) -> bytes:
    try:
        check_size(path.stat().st_size, str(path))
        with path.open("rb") as file:
            data = _read_all(file, str(path))  # a pipe has no size to check beforehand
    except OSError as error:
        raise TableError(f"{path}: {error.strerror}") from None
    if not data.startswith(_GZIP_MARK):
        return data
    try:
        return _read_all(gzip.GzipFile(fileobj=io.BytesIO(data)), str(path))
    except (OSError, EOFError, zlib.error):
        raise TableError(f"{path}: this gzip file is damaged or cut short") from None


def check_size(size: int, place: str) -> None:
    if size > MOST_BYTES:
        raise TableError(
            f"{place}: the data file is larger than the limit of {MOST_BYTES // 10**6} MB, "
            "counted after unpacking; keep only the columns or the period that you need"
        )


def _read_all(file: IO[bytes] | gzip.GzipFile, place: str) -> bytes:
    whole = io.BytesIO()
    while piece := file.read(_PIECE):
        whole.write(piece)
        check_size(whole.tell(), place)
    return whole.getvalue()
