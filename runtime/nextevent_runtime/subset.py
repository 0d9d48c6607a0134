"""What the runtime declares to the native compiler. Its marks change nothing in CPython."""

from collections.abc import Callable
from typing import Annotated, Any, TypeVar

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])

# A field that only a constructor sets. If all of a model's objects agree on its value, machine
# code has it as a constant, and leaves out the branches that it rules out.
Fixed = Annotated[T, "fixed"]


def rare(function: F) -> F:
    """Few events call it, so machine code keeps it out of their way."""
    vars(function)["is_rare"] = True
    return function


def frequent(function: F) -> F:
    """It is worth optimizing, with all that it calls, whoever calls it."""
    vars(function)["is_frequent"] = True
    return function


def new_item(owner: Any) -> Any:
    """A new object of a generic container's type argument, which CPython keeps as its `kind`."""
    return owner.kind()
