"""The guard on every call that writes: no output replaces an input, another output, or work."""

import os
import re
import sys
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import combinations
from pathlib import Path
from stat import S_ISREG
from typing import NamedTuple

from nextevent_runtime.errors import UsageError, printable
from nextevent_runtime.program.data_file import MARKER
from nextevent_runtime.program.files import File, writing

SPEC, MODULE, DATA = "a spec", "a Python file", "the data of a module"
STUDY, RESULT = "a saved study", "a saved result"
TRACE, RECORDS, PAGE = "a trace", "a file of records", "a page of results"
# These always start in a known way, so they need replace nothing that starts otherwise.
_ALWAYS_MARKED = (TRACE, RECORDS, PAGE)
# How a file shows what it holds. Its start comes first, since an output may have any name.
_STARTS = {
    re.escape(MARKER): DATA,
    rb'\{"nextevent_study"': STUDY,
    rb'\{\s*"format": \d+,\s*"': RESULT,
    rb"time,event,arguments,(.*,)?scenario,replication\r?\n": TRACE,
    rb"(.*,)?scenario,replication\r?\n": RECORDS,
    rb"(?s)<!DOCTYPE html>.{,300}default-src 'none'; img-src data:; style-src": PAGE,
    rb"(?is)<!doctype html": "a page",
    rb'(?s)""".*\nrt\.require_api\(': MODULE,
    rb"(?s)(\xef\xbb\xbf|.*\n)?\{?\s*[\"']?nextevent[\"']? *: *[\"']?\d": SPEC,
}
_SUFFIXES = {".yaml": SPEC, ".yml": SPEC, ".py": MODULE, ".csv": "a table", ".xlsx": "a workbook"}
_SAMPLED_BYTES = 65536


class Input(NamedTuple):
    role: str  # such as "the spec"
    file: File


class Output(NamedTuple):
    writer: str  # such as "--trace"
    file: File
    kind: str = ""  # of the files that it may replace
    makes_folders: bool = True


def recorded_outputs(trace: File | None, records: File | Mapping[str, File] | None) -> list[Output]:
    files = {"--trace": trace}
    if isinstance(records, Mapping):
        files |= {f"--records {name}": file for name, file in records.items()}
    else:
        files["--records"] = records
    return [
        Output(writer, file, TRACE if writer == "--trace" else RECORDS, makes_folders=False)
        for writer, file in files.items()
        if file
    ]


def refuse_overwrites(outputs: Sequence[Output], inputs: Iterable[Input]) -> None:
    """Call this before anything is run or written. A pipe or a device can take any output."""
    read = {_identity(source.file): source for source in inputs}
    for output in outputs:
        if (identity := _identity(output.file)) and identity in read:
            source = read[identity]
            raise _refusal(output, f"which is {source.role}{_alias(source.file, output.file)}")
        if loss := _loss(output):
            raise _refusal(output, f"which is {loss}", ", or delete that one first")
        if not output.makes_folders:
            with writing(output.file):
                Path(os.path.realpath(output.file)).parent.stat()
    places = [(output, _place(output.file)) for output in outputs]
    for (first, here), (second, there) in combinations(places, 2):
        # One file cannot be the folder of another either.
        shared = min(len(here), len(there))
        if shared and here[:shared] == there[:shared]:
            alias = _alias(first.file, second.file)
            raise _refusal(second, f"which {first.writer} needs too{alias}")


def refuse_redirections(outputs: Sequence[Output], inputs: Iterable[Input]) -> None:
    """For a call that prints: the shell may have made one of these files its standard output."""
    printed, warned = _stream_identity(sys.stdout), _stream_identity(sys.stderr)
    for source in inputs if printed else ():
        if _identity(source.file) == printed:
            raise UsageError(
                f"standard output goes to {_shown(source.file)}, which is {source.role}; "
                "redirect it to another file"
            )
    for output in outputs:
        if (identity := _identity(output.file)) and identity in (printed, warned):
            stream = "standard output" if identity == printed else "standard error"
            raise _refusal(output, f"which {stream} goes to")


def _refusal(output: Output, reason: str, other_way: str = "") -> UsageError:
    return UsageError(
        f"{printable(output.writer)} would overwrite {_shown(output.file)}, {reason}; "
        f"name another file{other_way}"
    )


def _shown(file: File) -> str:
    return printable(os.fspath(file))


def _alias(known: File, given: File) -> str:
    is_plain = os.path.abspath(known) == os.path.join(os.getcwd(), given)
    return "" if is_plain else f" ({_shown(known)})"


def _status(file: File) -> os.stat_result | None:
    """A writer resolves `missing/../x` to x, although the system finds nothing there."""
    with suppress(OSError, ValueError):
        return os.stat(file if os.path.exists(file) else os.path.realpath(file))
    return None


def _number(status: os.stat_result | None) -> tuple[int, int] | None:
    if status is None or not S_ISREG(status.st_mode):
        return None
    return status.st_dev, status.st_ino


def _identity(file: File) -> object:
    """The same for every link to an ordinary file and every spelling of it, or else None."""
    number = _number(_status(file))
    if number and not number[1]:  # some network drives do not number their files
        return os.path.normcase(os.path.realpath(file))
    return number


def _stream_identity(stream: object) -> object:
    with suppress(OSError, ValueError, AttributeError):  # not every stream is a file
        return _number(os.fstat(stream.fileno()))  # type: ignore[attr-defined]
    return None


def _place(file: File) -> tuple[object, ...]:
    """What exists of a path, and then the names that are still to be made."""
    if status := _status(file):
        return (_identity(file),) if S_ISREG(status.st_mode) else ()
    path = Path(os.path.realpath(file))
    base = next((folder for folder in path.parents if os.path.exists(folder)), None)
    if base is None:
        return ()
    names = path.relative_to(base).parts
    if _ignores_case(base):
        names = tuple(unicodedata.normalize("NFC", name).casefold() for name in names)
    return _identity(base) or base, *names


def _ignores_case(folder: Path) -> bool:
    """Found without writing, from the nearest name that has a case."""
    for path in (folder, *folder.parents):
        if (other := path.name.swapcase()) != path.name:
            twin = path.with_name(other)
            return os.path.exists(twin) and os.path.samefile(twin, path)
    return os.name == "nt" or sys.platform == "darwin"


def _loss(output: Output) -> str:
    """What the file is, if it holds something that the output may not replace."""
    status = _status(output.file)
    if status is None or not S_ISREG(status.st_mode) or not status.st_size:
        return ""
    if (kind := _kind_of(output.file)) == output.kind:
        return ""
    return kind or (f"not {output.kind}" if output.kind in _ALWAYS_MARKED else "")


def _kind_of(file: File) -> str:
    path = Path(os.path.realpath(file))
    with suppress(OSError), path.open("rb") as opened:
        start = opened.read(_SAMPLED_BYTES)
        for pattern, kind in _STARTS.items():
            if re.match(pattern, start):
                return kind
    return _SUFFIXES.get(path.suffix.lower(), "")
