"""A model's parameters, and the values that callers give them."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from numbers import Real
from typing import Any, NamedTuple

from nextevent_runtime.errors import UsageError

Scalar = bool | int | float
Value = Scalar | tuple[Scalar, ...] | tuple[tuple[Scalar, ...], ...]
Values = dict[str, Any]
LARGEST_WHOLE = 2**53
MOST_SHOWN = 200
ROW = re.compile(r"\[[^\[\]]*\]")


def plain(value: Any) -> Any:
    """A value as people write it: 4 for 4.0, and a list for a tuple."""
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    if isinstance(value, float) and value.is_integer() and abs(value) < LARGEST_WHOLE:
        return int(value)
    return value


def spelled(value: Any) -> str:
    return str(plain(value)).lower()


def briefly(value: Any) -> str:
    """A list from a file may be too long to show."""
    if isinstance(value, tuple | list) and len(value) > MOST_SHOWN:
        return f"{spelled(value[:5])[:-1]}, and {len(value) - 5:,} more]"
    return spelled(value)


def flattened(values: Mapping[str, Any]) -> Values:
    """Each entry of a table by named state is a parameter, with a name such as stay.minor."""
    found: Values = {}
    for name, value in values.items():
        if isinstance(value, Mapping) and value:
            found |= flattened({f"{name}.{key}": entry for key, entry in value.items()})
        else:
            found[name] = value
    return found


def numbers_in(value: Any) -> Iterator[Any]:
    """Those of a list, of rows or of a table, or else the value itself."""
    if isinstance(value, tuple | list | Mapping):
        for part in value.values() if isinstance(value, Mapping) else value:
            yield from numbers_in(part)
    else:
        yield value


class Parameter(NamedTuple):
    """The type of the default is the type of the parameter.

    A default that is a dict makes a table by named state, whose `entries` take the values.
    """

    name: str
    default: Any
    minimum: float = -math.inf
    maximum: float = math.inf
    description: str = ""
    table_type: type | None = None  # of an entry, which may be an empty list

    def entries(self) -> "list[Parameter]":
        if not isinstance(self.default, Mapping):
            return [self]
        entry = self._replace(table_type=self._type)
        defaults = flattened({self.name: self.default})
        return [entry._replace(name=name, default=value) for name, value in defaults.items()]

    @property
    def _type(self) -> type:
        return self.table_type or type(next(numbers_in(self.default)))

    def accept(self, given: object) -> Value:
        """Check a value, or the text of one, and give it this parameter's type."""
        if not isinstance(self.default, tuple):
            return self._scalar(given, self._type)
        has_rows = any(isinstance(item, tuple) for item in self.default)
        values = self._rows(given) if has_rows else self._list(given)
        if not (values or self.table_type):
            raise self._refusal("at least one value", given)
        return values

    def _list(self, given: object) -> tuple[Scalar, ...]:
        if isinstance(given, str):
            is_empty = re.fullmatch(r"\s*\[\s*\]\s*", given)
            given = [] if is_empty else re.split(r"\s*,\s*|\s+", given.strip().strip("[]").strip())
        if not isinstance(given, Iterable) or isinstance(given, Mapping):
            raise self._refusal("a list of numbers", given)
        kind = self._type
        return tuple(self._scalar(item, kind) for item in given)

    def _rows(self, given: object) -> tuple[tuple[Scalar, ...], ...]:
        rows: list[Any] = [given]
        if isinstance(given, str):
            if re.sub(r"[\s,]", "", ROW.sub("", given)) in ("", "[]") and given.strip() != "[]":
                return tuple(map(self._list, ROW.findall(given)))
        elif isinstance(given, Iterable):
            rows = list(given)
        if not all(isinstance(row, Iterable) and not isinstance(row, str) for row in rows):
            raise self._refusal("a list of rows, such as [[1,2],[3]]", given)
        return tuple(map(self._list, rows))

    def _scalar(self, given: object, kind: type) -> Scalar:
        if kind is bool:
            if (word := str(given).strip().lower()) not in ("true", "false"):
                raise self._refusal("true or false", given)
            return word == "true"
        number = self._number(given)
        if kind is int and not (number.is_integer() and abs(number) < LARGEST_WHOLE):
            raise self._refusal("a whole number below 2**53, as the model counts with it", given)
        if number < self.minimum:
            raise self._refusal(f"at least {spelled(self.minimum)}", given)
        if number > self.maximum:
            raise self._refusal(f"at most {spelled(self.maximum)}", given)
        return int(number) if kind is int else number

    def _number(self, given: object) -> float:
        number = math.nan
        try:
            if isinstance(given, str):
                top, slash, bottom = given.replace(".inf", "inf").partition("/")
                number = float(top) / float(bottom) if slash else float(top)
            elif isinstance(given, Real) and not isinstance(given, bool):
                number = float(given)
        except (ValueError, ArithmeticError):
            if re.fullmatch(r"-?\d+,\d+", str(given)):
                raise self._refusal("a number with a decimal point and no comma", given) from None
        if math.isnan(number):
            raise self._refusal("a number", given)
        return number

    def _refusal(self, wanted: str, given: object) -> UsageError:
        return UsageError(f"parameter {self.name} must be {wanted}, not {given!r}")
