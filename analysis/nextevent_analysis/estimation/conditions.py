"""A condition on one measure, such as `wait <= 10`."""

import operator
import re
from math import isfinite
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nextevent_analysis.estimation.means import Floats
from nextevent_runtime.errors import UsageError

SIGNS = {
    "<=": operator.le,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
}
_FORM = re.compile(r"(.+?)(<=|>=|==|!=|<|>)([^<>=±]+?)(?:(?:±|\+-|\+/-)([^<>=]+))?")


def number(text: str) -> float:
    """5% is 0.05. Raises ValueError for anything but a finite number."""
    text = text.strip()
    value = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    if not isfinite(value):
        raise ValueError(text)
    return value


class Condition(NamedTuple):
    measure: str
    sign: str
    limit: float
    tolerance: float | None = None

    @classmethod
    def parse(cls, text: str, option: str) -> "Condition":
        found = _FORM.fullmatch(str(text).replace("≤", "<=").replace("≥", ">=").strip())
        try:
            if found:
                name, sign, limit, tolerance = found.groups()
                return cls(
                    name.strip(),
                    sign,
                    float(limit) if limit.strip() in ("inf", "-inf") else number(limit),
                    number(tolerance) if tolerance else None,
                )
        except ValueError:
            pass
        raise UsageError(
            f"{option} takes a measure, a sign and a number, such as 'wait <= 10', not {text!r}"
        )

    def holds(self, values: Floats) -> NDArray[np.bool_]:
        return np.asarray(SIGNS[self.sign](values, self.limit))

    def __str__(self) -> str:
        return f"{self.measure} {self.sign} {self.limit:.12g}"
