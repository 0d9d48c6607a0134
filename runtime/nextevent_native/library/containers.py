"""What list, deque, dict, heapq and bisect become in machine code."""

from typing import Generic, TypeVar

from nextevent_native.library.primitives import (
    context,
    either,
    item_bytes,
    load,
    memmove,
    precedes,
    shift_right,
    store,
    wrapping_multiply,
)
from nextevent_runtime.subset import rare

T = TypeVar("T")
GOLDEN_RATIO_BITS = 0x9E3779B97F4A7C15 - 2**64
CHAINS_FOR_A_SLOT = 4


class Container:
    size: int

    def __len__(self) -> int:
        return self.size


class Buffer(Container):
    data: int
    capacity: int

    @rare
    def grow(self: "Buffer", bytes_per_item: int) -> None:
        """The old data stays until the replication ends. All of it is less than the new."""
        capacity = max(32, 2 * self.capacity)
        data = context().allocate(capacity * bytes_per_item)
        memmove(data, self.data, self.capacity * bytes_per_item)
        self.data, self.capacity = data, capacity


class Vector(Buffer, Generic[T]):
    """A list. Indexing is unchecked, and never negative."""

    def append(self, item: T) -> None:
        size = self.size
        if size == self.capacity:
            self.grow(item_bytes(self))
        store(self, size, item)
        self.size = size + 1

    def pop(self) -> T:
        self.size -= 1
        item: T = load(self, self.size)
        return item

    def clear(self) -> None:
        self.size = 0

    def insert(self, index: int, item: T) -> None:
        self.append(item)
        width = item_bytes(self)
        start = self.data + index * width
        memmove(start + width, start, (self.size - 1 - index) * width)
        store(self, index, item)

    def bisect_left(self, value: float) -> int:
        return self.bisect(value, False)

    def bisect_right(self, value: float) -> int:
        return self.bisect(value, True)

    def bisect(self, value: float, passes_equals: bool) -> int:
        """The number of passes depends on the size alone, so no branch is mispredicted."""
        low, span = 0, self.size + 1
        while span > 1:
            half = span >> 1
            item = load(self, low + half - 1)
            is_beyond = not value < item if passes_equals else item < value
            low, span = either(is_beyond, low + half, low), span - half
        return low

    def heappush(self, item: T) -> None:
        self.append(item)
        self.rise(self.size - 1, item)

    def heappop(self) -> T:
        top: T = load(self, 0)
        last = self.pop()
        if self.size > 0:
            self.heapreplace(last)
        return top

    def rise(self, hole: int, item: T) -> None:
        while hole > 0:
            parent = load(self, (hole - 1) >> 1)
            if not precedes(item, parent):
                break
            store(self, hole, parent)
            hole = (hole - 1) >> 1
        store(self, hole, item)

    def heapreplace(self, item: T) -> None:
        # The hole sinks all the way and the item rises back: one unpredictable branch, not many.
        hole, child, size = 0, 1, self.size
        while child + 1 < size:
            child += precedes(load(self, child + 1), load(self, child))
            store(self, hole, load(self, child))
            hole, child = child, 2 * child + 1
        if child < size:
            store(self, hole, load(self, child))
            hole = child
        self.rise(hole, item)

    def heapify(self) -> None:
        for index in range(1, self.size):
            self.rise(index, load(self, index))

    def sort(self) -> None:
        size = self.size
        self.heapify()
        while self.size > 0:
            least = self.heappop()
            store(self, self.size, least)
        self.size = size
        for index in range(size >> 1):
            item = load(self, index)
            store(self, index, load(self, size - 1 - index))
            store(self, size - 1 - index, item)


class Ring(Buffer, Generic[T]):
    """A deque. Its capacity is a power of two."""

    head: int

    @rare
    def make_room(self) -> None:
        full, width = self.capacity, item_bytes(self)
        self.grow(width)
        memmove(self.data + full * width, self.data, self.head * width)

    def append(self, item: T) -> None:
        if self.size == self.capacity:
            self.make_room()
        store(self, (self.head + self.size) & (self.capacity - 1), item)
        self.size += 1

    def appendleft(self, item: T) -> None:
        if self.size == self.capacity:
            self.make_room()
        self.head = (self.head - 1) & (self.capacity - 1)
        store(self, self.head, item)
        self.size += 1

    def popleft(self) -> T:
        item: T = load(self, self.head)
        self.head = (self.head + 1) & (self.capacity - 1)
        self.size -= 1
        return item

    def __getitem__(self, index: int) -> T:
        item: T = load(self, (self.head + index) & (self.capacity - 1))
        return item

    def __delitem__(self, index: int) -> None:
        mask = self.capacity - 1
        if 2 * index < self.size:
            for moved in range(index, 0, -1):
                store(self, (self.head + moved) & mask, self[moved - 1])
            self.head = (self.head + 1) & mask
        else:
            for moved in range(index, self.size - 1):
                store(self, (self.head + moved) & mask, self[moved + 1])
        self.size -= 1


class Table(Container, Generic[T]):
    """A dict with keys above 0, by chaining. Slots count from 1, so that 0 ends a chain."""

    chains: list[int]  # most are empty, so that a search seldom takes a second step
    unused_bits: int  # of a hash
    slots: list[tuple[int, int]]  # the key, or 0 in a free slot, and the next slot
    slot_values: list[T]
    free_slot: int

    def chain_of(self, key: int) -> int:
        return shift_right(wrapping_multiply(key, GOLDEN_RATIO_BITS), self.unused_bits)

    def find(self, key: int) -> int:
        slot = self.chains[self.chain_of(key)] if len(self.chains) > 0 else 0
        while slot > 0 and self.slots[slot - 1][0] != key:
            slot = self.slots[slot - 1][1]
        return slot

    def __contains__(self, key: int) -> bool:
        return self.find(key) > 0

    def __getitem__(self, key: int) -> T:
        return self.slot_values[self.find(key) - 1]

    def __setitem__(self, key: int, value: T) -> None:
        slot = self.find(key)
        if slot == 0:
            if self.free_slot == 0:
                self.add_slot(value)
            slot = self.free_slot
            self.free_slot = self.slots[slot - 1][1]
            self.link(key, slot)
            self.size += 1
        self.slot_values[slot - 1] = value

    def link(self, key: int, slot: int) -> None:
        chain = self.chain_of(key)
        self.slots[slot - 1] = key, self.chains[chain]
        self.chains[chain] = slot

    def add_slot(self, filler: T) -> None:
        if CHAINS_FOR_A_SLOT * len(self.slots) == len(self.chains):
            self.add_chains()
        self.slots.append((0, 0))
        self.slot_values.append(filler)
        self.free_slot = len(self.slots)

    @rare
    def add_chains(self) -> None:
        """No slot is free when this is called."""
        self.unused_bits = self.unused_bits - 1 if len(self.chains) > 0 else 58
        self.chains.clear()
        for _ in range(1 << 64 - self.unused_bits):
            self.chains.append(0)
        for index in range(len(self.slots)):
            self.link(self.slots[index][0], index + 1)

    def pop(self, key: int) -> T:
        chain = self.chain_of(key)
        before, slot = 0, self.chains[chain]
        while self.slots[slot - 1][0] != key:
            before, slot = slot, self.slots[slot - 1][1]
        if before == 0:
            self.chains[chain] = self.slots[slot - 1][1]
        else:
            self.slots[before - 1] = self.slots[before - 1][0], self.slots[slot - 1][1]
        self.slots[slot - 1] = 0, self.free_slot
        self.free_slot, self.size = slot, self.size - 1
        return self.slot_values[slot - 1]

    def clear(self) -> None:
        for key, _ in self.slots:
            self.chains[self.chain_of(key)] = 0
        self.size = self.free_slot = 0
        self.slots.clear()
        self.slot_values.clear()
