"""Copies a state that CPython has constructed into flat memory, and reads it back."""

import ctypes
import struct
from typing import Any

import numpy as np

from nextevent_runtime.native.containers import Buffer
from nextevent_runtime.native.layout import Kind, Layouts, Struct, words_in
from nextevent_runtime.native.runner import Runner
from nextevent_runtime.simulation import Simulation


class Image:
    """A Runner followed by the state. Copying `pristine` over the state starts a replication."""

    def __init__(self, layouts: Layouts, state: Simulation, texts: list[str]) -> None:
        self.texts = list(texts)  # a str is its index here
        self._words: list[int] = []
        self._pointers: list[
            int
        ] = []  # the words that hold an offset, to become an address
        self._placed: dict[int, int] = {}
        self._buffers: list[int] = []
        self._tables: dict[int, Any] = {}
        runner = layouts.struct(Runner, layouts.state)
        self._allocate(runner.size)
        start = self._place(state, layouts.state)
        self._point(runner.fields["sim"].offset, start)
        end = len(self._words)
        buffers, listed = runner.fields["buffers"], self._allocate(len(self._buffers))
        self._point(buffers.offset + buffers.kind.fields["data"].offset, listed)
        self._words[buffers.offset] = len(self._buffers)
        for index, buffer in enumerate(self._buffers):
            self._point(listed + index, buffer)

        self.memory = np.array(self._words, dtype=np.int64)
        self.address = self.memory.ctypes.data
        self.memory[self._pointers] = self.memory[self._pointers] * 8 + self.address
        self.pristine = self.memory[start:end].copy()
        self._words.clear()
        self.runner = View(runner, self.address, self.texts)
        self.runner.write(
            state_address=self.address + 8 * start,
            pristine_address=self.pristine.ctypes.data,
            state_bytes=self.pristine.nbytes,
        )

    def _allocate(self, words: int) -> int:
        self._words += [0] * words
        return len(self._words) - words

    def _point(self, at: int, target: int) -> None:
        self._words[at] = target
        self._pointers.append(at)

    def _place(self, value: Any, kind: Struct) -> int:
        if id(value) not in self._placed:
            self._placed[id(value)] = at = self._allocate(kind.size)
            for name in kind.added:  # others may point at what lies inside the state
                if kind.fields[name].inline:
                    self._placed[id(getattr(value, name))] = (
                        at + kind.fields[name].offset
                    )
            self._fill(at, value, kind)
        return self._placed[id(value)]

    def _fill(self, at: int, value: Any, kind: Struct) -> None:
        # Owned members come first, so that a list of some base class finds them already placed.
        for name in [
            *kind.added,
            *(name for name in kind.fields if name not in kind.added),
        ]:
            field, member = kind.fields[name], getattr(value, name, None)
            if field.inline:
                self._fill(at + field.offset, member, field.kind)
            elif member is not None:
                self._write(at + field.offset, member, field.kind)
        if kind.is_a(Buffer):
            self._fill_buffer(at, value or (), kind)

    def _fill_buffer(self, at: int, items: Any, kind: Struct) -> None:
        data = at + kind.fields["data"].offset
        self._words[at] = self._words[at + kind.fields["capacity"].offset] = len(items)
        if kind.cls is tuple:  # never changes, so no replication needs to copy it
            self._tables[at] = np.array(items, dtype=np.float64)
            self._words[data] = self._tables[at].ctypes.data
            return
        self._buffers.append(at)
        width = words_in(kind.element)
        start = self._allocate(width * len(items))
        self._point(data, start)
        if kind.element in (bool, int, float):
            values = np.array(
                items, dtype=np.float64 if kind.element is float else np.int64
            )
            self._words[start : start + len(items)] = values.view(np.int64).tolist()
        else:
            for index, item in enumerate(items):
                self._write(start + width * index, item, kind.element)

    def _write(self, at: int, value: Any, kind: Kind) -> None:
        if isinstance(kind, Struct):
            self._point(at, self._place(value, kind))
        elif isinstance(kind, tuple):
            for index, item in enumerate(value):
                self._write(at + index, item, kind[index])
        elif kind is str:
            self._words[at] = len(self.texts)
            self.texts.append(value)
        else:
            self._words[at] = (
                struct.unpack("q", struct.pack("d", value))[0]
                if kind is float
                else int(value)
            )


def _word(kind: Kind, address: int) -> Any:
    return (ctypes.c_double if kind is float else ctypes.c_int64).from_address(address)


class View:
    """Reads a structure's fields by name, as if it were the object that it came from."""

    def __init__(self, kind: Struct, address: int, texts: list[str]) -> None:
        self._kind, self._address, self._texts = kind, address, texts

    def __getattr__(self, name: str) -> Any:
        if (field := self._kind.fields.get(name)) is None:
            raise AttributeError(name)
        address = self._address + 8 * field.offset
        return (
            View(field.kind, address, self._texts)
            if field.inline
            else self.read(field.kind, address)
        )

    def __len__(self) -> int:
        return int(self.size)

    def __iter__(self) -> Any:
        data, element = self.data, self._kind.element
        return (
            self.read(element, data + 8 * words_in(element) * i)
            for i in range(self.size)
        )

    def read(self, kind: Kind, address: int) -> Any:
        if isinstance(kind, tuple):
            return tuple(
                self.read(part, address + 8 * i) for i, part in enumerate(kind)
            )
        word = _word(kind, address).value
        if isinstance(kind, Struct):
            return View(kind, word, self._texts)
        return self._texts[word] if kind is str else kind(word)

    def write(self, **values: float) -> None:
        for name, value in values.items():
            field = self._kind.fields[name]
            _word(field.kind, self._address + 8 * field.offset).value = value

    def clear(self) -> None:
        self.write(size=0)

    def copy(self) -> Any:
        """A list of numbers, as an array."""
        dtype = np.float64 if self._kind.element is float else np.int64
        return np.frombuffer(
            bytearray(ctypes.string_at(self.data, 8 * self.size)), dtype=dtype
        )
