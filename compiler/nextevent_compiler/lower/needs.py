"""A claim on pools, as the modeller wrote it: a station's `needs`, or what a step seizes."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from nextevent_compiler.diagnostics import Diagnostics
from nextevent_compiler.spec.nodes import Items, Scalar, Table
from nextevent_compiler.spec.traversal import words, written


class Units(NamedTuple):
    target: Scalar  # nurse, or group[k]
    amount: Scalar

    @property
    def pool(self) -> str:
        return next(iter(words(self.target.text)), self.target.text)

    @property
    def is_indexed(self) -> bool:
        return "[" in self.target.text


@dataclass
class Needs:
    """Any one of the options will do, and the units of an option are taken all at once."""

    options: list[list[Units]] = field(default_factory=list)
    is_any: bool = False
    order_by: Scalar | None = None

    def __bool__(self) -> bool:
        return bool(self.options)

    @property
    def units(self) -> list[Units]:
        return [units for option in self.options for units in option]

    @property
    def pools(self) -> list[str]:
        return list(dict.fromkeys(units.pool for units in self.units))

    @property
    def certain(self) -> list[Units]:
        """Those that are taken whatever is free."""
        return self.units if len(self.options) == 1 else []


def read_needs(given: Any, pools: Collection[str], diagnostics: Diagnostics) -> Needs:
    if given is None:
        return Needs()
    if not (isinstance(given, Table) and "any" in given and "any" not in pools):
        return Needs([_together(given, diagnostics)])
    for key in given.keys.values():
        if key.text not in ("any", "order_by"):
            fix = f"put it in each choice, as in any: [{{a: 1, {key.text}: 1}}, ...]"
            diagnostics.error(key.at, f"'{key.text}' cannot stand beside 'any'", fix)
    if isinstance(order := given.get("order_by"), Items):
        diagnostics.error(order.at, "'order_by' must be an expression, not a list")
    options = [_together(option, diagnostics) for option in given.listed("any")]
    return Needs(options, True, order if isinstance(order, Scalar) else None)


def _together(given: Any, diagnostics: Diagnostics) -> list[Units]:
    if not isinstance(given, Table):
        listed: list[Any] = given.items if isinstance(given, Items) else [given]
        for item in (item for item in listed if isinstance(item, Table)):
            fix = "to give amounts, write {a: 1, b: 2}"
            if "any" in item:
                fix = "put 'any' outside, and list each choice in full: {any: [[a, b], [a, c]]}"
            diagnostics.error(item.at, "a list of pools holds only their names", fix)
        return [Units(pool, written(pool.at, 1)) for pool in listed if isinstance(pool, Scalar)]
    for key, value in given.pairs():
        if isinstance(value, Items):
            fix = "to take the first that is free, write {any: [a, b]}; for all, [a, b]"
            diagnostics.error(key.at, f"'{key.text}' takes a number of units, not a list", fix)
    return [Units(key, value) for key, value in given.pairs() if isinstance(value, Scalar)]
