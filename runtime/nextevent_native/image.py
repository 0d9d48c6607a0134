"""Copies a state that CPython has constructed into flat memory."""

import struct
from collections import defaultdict
from typing import Any

import numpy as np

from nextevent_native.layout import WORD_BYTES, FieldName, Kind, Layouts, Struct, words_in
from nextevent_native.library.containers import Buffer, Ring, Table
from nextevent_native.library.runner import Runner
from nextevent_runtime.kernel.simulation import Simulation


class Image:
    """A Runner followed by the state. Copying `pristine` over the state starts a replication."""

    def __init__(self, layouts: Layouts, state: Simulation) -> None:
        self.texts: list[str] = []  # in memory a str is -1 less its index here
        self._words: list[int] = []
        self._pointers: list[int] = []  # the words whose offset becomes an address
        self._placed: dict[int, int] = {}
        self._tables: list[Any] = []
        self._fixed_values: defaultdict[FieldName, set[Any]] = defaultdict(set)
        self.runner = layouts.struct(Runner, layouts.state)
        self._allocate(self.runner.words)
        start = self._place(state, layouts.state)
        self._point(self.runner.fields["sim"].offset, start)

        self.memory = np.array(self._words, dtype=np.int64)
        self.address: int = self.memory.ctypes.data
        offsets = self.memory[self._pointers]
        self.memory[self._pointers] = self.address + WORD_BYTES * offsets
        self.pristine = self.memory[start:].copy()
        self.state_address = self.address + WORD_BYTES * start
        self._words.clear()

    @property
    def constants(self) -> dict[FieldName, Any]:
        """The Fixed fields on whose value all objects agree."""
        return {
            name: next(iter(values))
            for name, values in self._fixed_values.items()
            if len(values) == 1
        }

    def _allocate(self, words: int) -> int:
        self._words += [0] * words
        return len(self._words) - words

    def _point(self, at: int, target: int) -> None:
        self._words[at] = target
        self._pointers.append(at)

    def _place(self, value: Any, kind: Struct) -> int:
        if id(value) not in self._placed:
            self._placed[id(value)] = at = self._allocate(kind.words)
            for name in kind.added:  # others may point at what lies inside the state
                if (field := kind.fields[name]).is_inline:
                    self._placed[id(getattr(value, name))] = at + field.offset
            self._fill(at, value, kind)
        return self._placed[id(value)]

    def _fill(self, at: int, value: Any, kind: Struct) -> None:
        # Owned members come first, so that a list of some base class finds them already placed.
        for name in dict.fromkeys([*kind.added, *kind.fields]):
            field, member = kind.fields[name], getattr(value, name, None)
            if field.is_inline and isinstance(field.kind, Struct):
                self._fill(at + field.offset, member, field.kind)
            elif member is not None:
                self._write(at + field.offset, member, field.kind)
            if field.is_fixed:
                self._fixed_values[field.identity].add(member)
        if (kind.is_a(Ring) or kind.is_a(Table)) and value:
            raise TypeError("a deque or a dict must be empty in a new state")
        if kind.is_a(Buffer):
            self._fill_buffer(at, value or (), kind)

    def _fill_buffer(self, at: int, items: Any, kind: Struct) -> None:
        size, capacity, data = (
            at + kind.fields[name].offset for name in ("size", "capacity", "data")
        )
        self._words[size] = self._words[capacity] = len(items)
        if kind.element in (bool, int, float):
            dtype = np.float64 if kind.element is float else np.int64
            numbers = np.array(items, dtype=dtype).view(np.int64)
            if kind.cls is tuple:  # never changes, so no replication needs to copy it
                self._tables.append(numbers)
                self._words[data] = numbers.ctypes.data
            else:
                self._point(data, len(self._words))
                self._words += numbers.tolist()
            return
        width = words_in(kind.element)
        start = self._allocate(width * len(items))
        self._point(data, start)
        for index, item in enumerate(items):
            self._write(start + width * index, item, kind.element)

    def _write(self, at: int, value: Any, kind: Kind) -> None:
        if isinstance(kind, Struct):
            if value is not None:
                self._point(at, self._place(value, kind))
        elif isinstance(kind, tuple):
            for item, part in zip(value, kind, strict=True):
                self._write(at, item, part)
                at += words_in(part)
        elif kind is str:
            self.texts.append(value)
            self._words[at] = -len(self.texts)
        elif kind is float:
            (self._words[at],) = struct.unpack("q", struct.pack("d", value))
        else:
            self._words[at] = int(value)
