"""Arrays whose every index is checked: -1 is an error, not the last item."""

from collections.abc import Iterable
from typing import Generic, TypeVar

from nextevent_runtime.errors import fail
from nextevent_runtime.kernel.functions import int64

T = TypeVar("T", bool, int, float)
LARGEST_SIZE = 10_000_000
BAD_INDEX = "index {0} is outside {name}, which has {1} items, counted from 0"
NO_ITEMS = "{name} has no items, so it has no least or greatest one"


def checked_size(name: str, size: int, largest: int = LARGEST_SIZE) -> int:
    if not 0 <= size <= largest:
        fail("the size of {name} must be from 0 to {1}, not {0}", name, size, largest)
    return size


class Array(Generic[T]):
    name: str
    items: list[T]

    def __init__(self, name: str, values: Iterable[T], size: int | None = None) -> None:
        """With a size, a single value fills the array."""
        self.name, self.items = name, list(values)
        if size is not None and len(self.items) == 1:
            self.items *= checked_size(name, size)
        elif size is not None:
            self.match(size)

    def match(self, size: int) -> None:
        if len(self.items) != size:
            fail("{name} has {0} values where {1} are needed", self.name, len(self.items), size)

    def __len__(self) -> int:
        return len(self.items)

    def __getitem__(self, index: int) -> T:
        if not 0 <= index < len(self.items):
            fail(BAD_INDEX, self.name, index, len(self.items))
        return self.items[index]

    def __setitem__(self, index: int, value: T) -> None:
        if not 0 <= index < len(self.items):
            fail(BAD_INDEX, self.name, index, len(self.items))
        self.items[index] = value

    def sum(self) -> float:
        total = 0.0  # not the built-in sum, whose rounding differs between Python versions
        for item in self.items:
            total += item
        return total

    def whole_sum(self) -> int:
        total = 0
        for item in self.items:
            total = int64(total + int(item))
        return total

    def min(self) -> T:
        return self.items[self.argmin()]

    def max(self) -> T:
        return self.items[self.argmax()]

    def argmin(self) -> int:
        return self._extreme(False)

    def argmax(self) -> int:
        return self._extreme(True)

    def _extreme(self, greatest: bool) -> int:
        items, best = self.items, 0
        if len(items) == 0:
            fail(NO_ITEMS, self.name)
        for index in range(1, len(items)):
            if items[index] > items[best] if greatest else items[index] < items[best]:
                best = index
        return best
