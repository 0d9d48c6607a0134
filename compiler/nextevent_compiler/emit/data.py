"""Python for the values that a model has from files. Long lists go to a file beside the module."""

import textwrap
from collections.abc import Sequence
from typing import Any

from nextevent_compiler.emit.code import WIDTH, Code, call, collection, statement, text
from nextevent_compiler.emit.names import Names
from nextevent_compiler.ir.nodes import Distribution, Model
from nextevent_runtime.program.data_file import digest_of, packed
from nextevent_runtime.program.parameters import plain

LONGEST_IN_MODULE = 10_000


def data_name(distribution: Distribution, names: Names, suffix: str = "VALUES") -> str:
    return names.module.name(
        (distribution, suffix), f"{names.attributes[distribution].upper()}_{suffix}"
    )


class Data:
    def __init__(self, model: Model, names: Names, file_name: str) -> None:
        self._names, self._file_name = names, file_name
        self._beside: list[Sequence[float]] = []
        self.parameters = [
            p._replace(default=self._kept(p.default)) for p in model.parameters.values()
        ]
        self.scenarios = self._kept(model.scenarios)
        self.blocks = [self._block(d, d.data) for d in model.distributions if d.data is not None]
        self.contents = packed(self._beside) if self._beside else b""

    @property
    def _name(self) -> str:
        return self._names.module.name(self, "DATA")

    def _kept(self, value: Any) -> Any:
        """With Code in place of each long list."""
        if isinstance(value, dict):
            return {key: self._kept(entry) for key, entry in value.items()}
        is_long = isinstance(value, tuple | list) and len(value) > LONGEST_IN_MODULE
        if not (is_long and type(value[0]) in (int, float)):
            return value
        self._beside.append(value)
        return Code(f"{self._name}[{len(self._beside) - 1}]")

    def _block(self, drawn: Distribution, values: list[float]) -> tuple[str, list[str], list[str]]:
        """The name of the text with its values, that text, and the statement that reads it."""
        if states := drawn.result.labels:
            codes = [float(self._names.codes[state]) for state in states]
            values = [codes[int(place)] for place in values]
        elif drawn.family == "empirical":
            values = sorted(values)
        target = f"{data_name(drawn, self._names)} = "
        if isinstance(kept := self._kept(values), Code):
            return "", [], statement(0, target, kept)
        name = data_name(drawn, self._names, "TEXT")
        return name, _lines(values), statement(0, target, call("rt.numbers", name))

    def reading(self) -> list[str]:
        """The statement that reads the file, if there is one."""
        if not self._beside:
            return []
        lists = [Code(f"({type(items[0]).__name__}, {len(items)})") for items in self._beside]
        identity = text(self._file_name), text(digest_of(self.contents))
        read = call("rt.read_data", "globals()", *identity, collection("[", lists))
        return statement(0, f"{self._name} = ", read)


def _lines(values: list[float]) -> list[str]:
    words = [str(plain(value)) for value in values]
    if len(words) < 1000:
        return textwrap.wrap(" ".join(words), WIDTH, break_on_hyphens=False)
    return [" ".join(words[start : start + 8]) for start in range(0, len(words), 8)]
