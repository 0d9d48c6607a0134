"""How every command prints and ends: a message and an exit status, never a traceback."""

import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from difflib import get_close_matches
from typing import Any, TextIO, cast

from nextevent_runtime.errors import NexteventError
from nextevent_runtime.program.files import writing


class _StandardOutput:
    """Names itself when a write fails."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._writing():
            return self._stream.write(text)

    def flush(self) -> None:
        with self._writing():
            self._stream.flush()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        with writing("standard output"):
            try:
                yield
            except OSError:
                # Python flushes again at exit, which would print a second error.
                with suppress(OSError), open(os.devnull, "wb") as nowhere:
                    os.dup2(nowhere.fileno(), self._stream.fileno())
                raise


def print_as(form: str) -> None:
    """Text is for a person, in the system's encoding. Any other format is data, in UTF-8."""
    if form != "text" and not sys.stdout.isatty():
        _reconfigure(encoding="utf-8")


def _reconfigure(**settings: str) -> None:
    with suppress(AttributeError, io.UnsupportedOperation):  # a notebook's stream has no encoder
        sys.stdout.reconfigure(errors="backslashreplace", **settings)  # type: ignore[union-attr]


def run_command(command: Callable[[], int]) -> int:
    """The command should parse its arguments too, since help is printed like any other text."""
    _reconfigure()
    try:
        with redirect_stdout(cast(TextIO, _StandardOutput(sys.stdout))):
            try:
                return command()
            finally:
                sys.stdout.flush()
    except NexteventError as error:
        return _failed(error, str(error), error.exit_status)
    except KeyboardInterrupt as error:
        return _failed(error, "interrupted", 130)
    except BrokenPipeError:
        return 1
    except OSError as error:
        subject = f"{error.filename}: " if error.filename else ""
        return _failed(error, f"error: {subject}{error.strerror or error}", 1)
    except MemoryError as error:
        return _failed(error, "error: the machine ran out of memory", 1)


def _failed(error: BaseException, message: str, status: int) -> int:
    print(message, *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr)
    return status


def suggestion(word: str, known: list[str]) -> str:
    """A "did you mean" for a misspelt word, or else the words that would do."""
    folded = {name.casefold(): name for name in known}
    if close := get_close_matches(word.casefold(), folded, n=1):
        return f"did you mean '{folded[close[0]]}'?"
    if not known:
        return "there are none"
    return "choose from " + ", ".join(known[:24]) + (", ..." if len(known) > 24 else "")
