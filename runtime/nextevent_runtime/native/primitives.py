"""Operations that Python cannot spell. They are only declared here; `lowering` emits them."""

from typing import Any, NoReturn


def _machine_code_only() -> NoReturn:
    raise RuntimeError("this function exists only as machine code")


def load(buffer: Any, index: int) -> Any:
    """An item of a buffer, unchecked."""
    _machine_code_only()


def store(buffer: Any, index: int, item: Any) -> None:
    _machine_code_only()


def prefetch(buffer: Any, index: int) -> None:
    """Start to fetch an item into the cache. Any index is harmless."""
    _machine_code_only()


def item_bytes(buffer: Any) -> int:
    _machine_code_only()


def pack(words: list[int], start: int, values: tuple[Any, ...]) -> None:
    """Store each value's bits in a word of its own."""
    _machine_code_only()


def dispatch(sim: Any, kind: int, words: list[int], start: int) -> None:
    """Call the routine of an event type, with the arguments that `pack` stored."""
    _machine_code_only()


def precedes(first: Any, second: Any) -> bool:
    """Compare two heap entries by their first two items, without a branch."""
    _machine_code_only()


def bits_of(time: float) -> int:
    """Floats of 0 or more have the same order as their bits, which compare faster."""
    _machine_code_only()


def float_of(bits: int) -> float:
    _machine_code_only()


def malloc(size: int) -> int:
    _machine_code_only()


def free(address: int) -> None:
    _machine_code_only()


def memmove(target: int, source: int, size: int) -> None:
    _machine_code_only()


def wrapping_add(a: int, b: int) -> int:
    _machine_code_only()


def wrapping_multiply(a: int, b: int) -> int:
    _machine_code_only()


def shift_right(bits: int, places: int) -> int:
    """Shift in zeros, whatever the sign."""
    _machine_code_only()


def run_signal_handlers() -> None:
    """Let Python see Ctrl-C, and unwind if a handler raises."""
    _machine_code_only()
