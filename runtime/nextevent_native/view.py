"""Reads and writes the memory of machine code from Python."""

import ctypes
from collections.abc import Iterator, Sequence
from typing import Any

from nextevent_native.layout import WORD_BYTES, Kind, Struct, words_in


def _word(kind: Kind, address: int) -> Any:
    return (ctypes.c_double if kind is float else ctypes.c_int64).from_address(address)


class View:
    """Reads a structure's fields by name, as if it were the object that it came from."""

    def __init__(self, kind: Struct, address: int, texts: Sequence[str]) -> None:
        self._kind, self._address, self._texts = kind, address, texts

    def __getattr__(self, name: str) -> Any:
        if (field := self._kind.fields.get(name)) is None:
            raise AttributeError(name)
        address = self._address + WORD_BYTES * field.offset
        if field.is_inline and isinstance(field.kind, Struct):
            return View(field.kind, address, self._texts)
        return self._read(field.kind, address)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in ("_kind", "_address", "_texts"):
            vars(self)[name] = value
        else:
            field = self._kind.fields[name]
            _word(field.kind, self._address + WORD_BYTES * field.offset).value = value

    def __len__(self) -> int:
        return int(self.size)

    def __iter__(self) -> Iterator[Any]:
        """The items of a list."""
        data, element = self.data, self._kind.element
        step = WORD_BYTES * words_in(element)
        return (self._read(element, data + step * i) for i in range(self.size))

    def clear(self) -> None:
        self.size = 0

    def _read(self, kind: Kind, address: int) -> Any:
        if isinstance(kind, tuple):
            parts = []
            for part in kind:
                parts.append(self._read(part, address))
                address += WORD_BYTES * words_in(part)
            return tuple(parts)
        word = _word(kind, address).value
        if isinstance(kind, Struct):
            return View(kind, word, self._texts) if word else None
        return self._texts[word] if kind is str else kind(word)


def read(view: View, kind: Kind, field: str) -> Any:
    """The words of a field, as a value of another kind."""
    return view._read(kind, view._address + WORD_BYTES * view._kind.fields[field].offset)
