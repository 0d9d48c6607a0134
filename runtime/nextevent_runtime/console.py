"""How every command ends: a message and an exit status, never a traceback."""

import io
import os
import sys
from collections.abc import Callable
from difflib import get_close_matches

from nextevent_runtime.errors import NexteventError


def run_command(command: Callable[[], int]) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status = command()
        sys.stdout.flush()
        return status
    except NexteventError as error:
        print(error, file=sys.stderr)
        return error.exit_status
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        # Python flushes again at exit, which would print a second error.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        subject = f"{error.filename}: " if error.filename else ""
        print(f"error: {subject}{error.strerror or error}", file=sys.stderr)
        return 1
    except MemoryError:
        print("error: the machine ran out of memory", file=sys.stderr)
        return 1


def suggestion(word: str, known: list[str]) -> str:
    """A "did you mean" for a misspelt word, or else the words that would do."""
    folded = {name.casefold(): name for name in known}
    if close := get_close_matches(word.casefold(), folded, n=1):
        return f"did you mean '{folded[close[0]]}'?"
    if not known:
        return "there are none"
    return "choose from " + ", ".join(known[:24]) + (", ..." if len(known) > 24 else "")
