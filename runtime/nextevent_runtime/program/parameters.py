"""A model's parameters, and the values that callers give them."""

import math
import re
from collections.abc import Iterable
from numbers import Real
from typing import Any, NamedTuple

from nextevent_runtime.errors import UsageError

Scalar = bool | int | float
Value = Scalar | tuple[Scalar, ...]
Values = dict[str, Any]
LARGEST_WHOLE = 2**53


def plain(value: Any) -> Any:
    """A value as people write it: 4 for 4.0, and a list for a tuple."""
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    if isinstance(value, float) and value.is_integer() and abs(value) < LARGEST_WHOLE:
        return int(value)
    return value


def spelled(value: Any) -> str:
    return str(plain(value)).lower()


class Parameter(NamedTuple):
    """The type of the default is the type of the parameter."""

    name: str
    default: Value
    minimum: float = -math.inf
    maximum: float = math.inf
    description: str = ""

    def accept(self, given: object) -> Value:
        """Check a value, or the text of one, and give it this parameter's type."""
        if not isinstance(self.default, tuple):
            return self._scalar(given, type(self.default))
        if isinstance(given, str):
            given = re.split(r"\s*,\s*|\s+", given.strip().strip("[]").strip())
        if not isinstance(given, Iterable):
            raise self._refusal("a list of numbers", given)
        values = tuple(self._scalar(item, type(self.default[0])) for item in given)
        if not values:
            raise self._refusal("at least one value", given)
        return values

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
