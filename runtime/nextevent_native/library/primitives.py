"""Operations that Python cannot spell. They are declared here, and `intrinsics` emits them."""

from collections.abc import Callable
from typing import Any, NoReturn, TypeVar

T = TypeVar("T")


def _machine_code_only() -> NoReturn:
    raise RuntimeError("this function exists only as machine code")


def load(buffer: Any, index: int) -> Any:
    """An item of a buffer, unchecked."""
    _machine_code_only()


def store(buffer: Any, index: int, item: Any) -> None:
    _machine_code_only()


def either(test: bool, yes: T, no: T) -> T:
    """`yes if test else no`, without a branch."""
    _machine_code_only()


def item_bytes(buffer: Any) -> int:
    _machine_code_only()


def read_word(address: int) -> int:
    _machine_code_only()


def write_word(address: int, word: int) -> None:
    _machine_code_only()


def packed(arguments: tuple[Any, ...]) -> Any:
    """The bits of each of an event's arguments, in as many words as the widest event needs."""
    _machine_code_only()


def dispatch(sim: Any, kind: int, words: Any) -> None:
    """Call the routine of an event type, with the arguments that were packed."""
    _machine_code_only()


def model_calls(function: Callable[..., object]) -> bool:
    """A constant: whether any of the model's own routines leads to this function."""
    _machine_code_only()


def precedes(first: Any, second: Any) -> bool:
    """Compare two entries by their first two items, without a branch."""
    _machine_code_only()


def bits_of(time: float) -> int:
    """Floats of 0 or more have the same order as their bits, which compare faster."""
    _machine_code_only()


def float_of(bits: int) -> float:
    _machine_code_only()


def real_floor(x: float) -> float:
    _machine_code_only()


def quotient(a: int, b: int) -> int:
    """Rounded towards 0."""
    _machine_code_only()


def wrapping_add(a: int, b: int) -> int:
    _machine_code_only()


def wrapping_multiply(a: int, b: int) -> int:
    _machine_code_only()


def shift_right(bits: int, places: int) -> int:
    """Shift in zeros, whatever the sign."""
    _machine_code_only()


def malloc(size: int) -> int:
    _machine_code_only()


def free(address: int) -> None:
    _machine_code_only()


def memmove(target: int, source: int, size: int) -> None:
    _machine_code_only()


def context() -> Any:
    """The Context, which every function is handed."""
    _machine_code_only()


def model_line() -> int:
    """The line of the model's module that led here, or 0."""
    _machine_code_only()


def escape(landing: int) -> NoReturn:
    """Leave machine code at once, as C's longjmp does."""
    _machine_code_only()


def signal_handler_raised() -> bool:
    """Let Python see Ctrl-C."""
    _machine_code_only()
