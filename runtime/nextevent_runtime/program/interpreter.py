"""Settings of CPython that suit work on large syntax trees, as in building machine code."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def deep_recursion() -> Iterator[None]:
    """A long sum is a deep tree, and each pass over it takes a few frames a level."""
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(max(limit, 10_000))
    try:
        yield
    finally:
        sys.setrecursionlimit(limit)


@contextmanager
def no_collection() -> Iterator[None]:
    """Little dies while a compiler builds its trees, so searching them for cycles is wasted."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
