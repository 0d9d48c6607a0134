"""Arrays whose every index is checked: -1 is an error, not the last item."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Generic, TypeVar

from nextevent_runtime.errors import fail
from nextevent_runtime.kernel.functions import int64

T = TypeVar("T", bool, int, float)
LARGEST_SIZE = 10_000_000
MOST_ROWS = 100_000
BAD_INDEX = "index {0} is outside {name}, which has {1} items, counted from 0"
BAD_ROW = "index {0} is outside {name}, which has {1} rows, counted from 0"
UNEQUAL_LISTS = "{name} combines lists of {0} and {1} items"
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


class Rows(Generic[T]):
    """An array of arrays, which may differ in length. Its sum, min and max are of every item."""

    name: str
    items: list[Array[T]]

    def __init__(self, name: str, rows: Iterable[Iterable[T]], keys: Sequence[str] = ()) -> None:
        """`keys` are the named states that the rows stand for."""
        self.name = name
        self.items = [
            Array(f"{name}[{keys[index] if keys else index}]", row)
            for index, row in enumerate(rows)
        ]

    def __len__(self) -> int:
        return len(self.items)

    def __getitem__(self, index: int) -> Array[T]:
        if not 0 <= index < len(self.items):
            fail(BAD_ROW, self.name, index, len(self.items))
        return self.items[index]

    def sum(self) -> float:
        total = 0.0
        for row in self.items:
            total += row.sum()
        return total

    def whole_sum(self) -> int:
        total = 0
        for row in self.items:
            total = int64(total + row.whole_sum())
        return total

    def min(self) -> T:
        best = self._first_with_items()
        for row in self.items:
            if len(row) > 0 and row.min() < best.min():
                best = row
        return best.min()

    def max(self) -> T:
        best = self._first_with_items()
        for row in self.items:
            if len(row) > 0 and row.max() > best.max():
                best = row
        return best.max()

    def _first_with_items(self) -> Array[T]:
        for row in self.items:
            if len(row) > 0:
                return row
        fail(NO_ITEMS, self.name)


def filled(name: str, value: T, rows: int, columns: int) -> list[list[T]]:
    """The first items of an array with two dimensions."""
    checked_size(name, checked_size(name, rows, MOST_ROWS) * checked_size(name, columns))
    return [[value] * columns for _ in range(rows)]


def each(name: str, formula: Callable[..., Any], *operands: Any) -> Any:
    """Arithmetic on whole lists, item by item. A plain number stands beside every item."""
    values = [getattr(operand, "items", operand) for operand in operands]
    sizes = [len(value) for value in values if isinstance(value, list | tuple)]
    if not sizes:
        return formula(*values)
    if min(sizes) < max(sizes):
        fail(UNEQUAL_LISTS, name, min(sizes), max(sizes))
    lists = [value if isinstance(value, list | tuple) else [value] * sizes[0] for value in values]
    return [each(name, formula, *items) for items in zip(*lists, strict=True)]
