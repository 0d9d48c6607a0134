"""A distribution as YAML that can be pasted into any spec, wherever that spec lies."""

import keyword
import re
import textwrap
import unicodedata
from dataclasses import dataclass
from math import ceil, log10
from typing import Any

import numpy as np

from nextevent_analysis.fitting.sample import Array

MOST_LISTED = 1000
_WIDTH = 88
# Words that an expression or YAML itself would take for something else.
_TAKEN = re.compile(
    "len|min|max|abs|sum|floor|ceil|round|sqrt|exp|log|sin|cos|argmin|argmax|now|elapsed"
    "|inf|true|false|yes|no|on|off|null|sim|exit|int|float|bool|range"
)


@dataclass(frozen=True)
class Choice:
    family: str
    arguments: dict[str, Any]
    remark: str = ""


def significant_digits(values: Array) -> int:
    """Six, and more if the values differ only in their later digits."""
    size, sd = abs(float(values.mean())), float(values.std())
    if not sd:
        return 15
    return min(15, 5 + ceil(log10(max(size / sd, 10))))


def rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def empirical(values: Array, whole: bool, most: int = MOST_LISTED) -> Choice:
    """The data themselves, or of very many the means of equal slices."""
    n, digits = len(values), significant_digits(values)
    distinct, counts = np.unique(values, return_counts=True)

    def listed(numbers: Array) -> list[float]:
        return [round(x) if whole else rounded(x, digits) for x in numbers.tolist()]

    if len(distinct) <= min(n / 4, most):
        arguments = {"values": listed(distinct), "weights": counts.tolist()}
        return Choice("discrete", arguments, f"the empirical distribution of {n} values")
    if n <= most:
        return Choice("empirical", {"values": listed(np.sort(values))}, f"all {n} values")
    totals = np.append(0.0, np.cumsum(np.sort(values) - values.mean()))
    cuts = np.interp(np.linspace(0, n, most + 1), np.arange(n + 1), totals)
    means = values.mean() + np.diff(cuts) * most / n
    # A slice of zeros must not come out just below 0, which would stop a run.
    means[means < values.min() + 1e-9 * np.ptp(values)] = values.min()
    remark = (
        f"{n} values, as the means of {most} equal slices: the same mean, "
        f"and {means.std() / values.std():.1%} of the sd"
    )
    return Choice("empirical", {"values": listed(means)}, remark)


def snippet(name: str, choice: Choice) -> str:
    return "\n".join(["distributions:", *entry(name, choice)])


def entry(name: str, choice: Choice) -> list[str]:
    """The lines of one distribution, under `distributions`."""
    lines = [f"  # {choice.remark}"] if choice.remark else []
    line = f"  {name}: {{{choice.family}: {flow(choice.arguments)}}}"
    if len(line) <= _WIDTH:
        return [*lines, line]
    lines += [f"  {name}:", f"    {choice.family}:"]
    for key, value in choice.arguments.items():
        lines += wrapped(f"{key}: {flow(value)}", 6)
    return lines


def wrapped(line: str, indent: int) -> list[str]:
    return textwrap.wrap(
        line,
        _WIDTH,
        initial_indent=" " * indent,
        subsequent_indent=" " * (indent + 2),
        break_on_hyphens=False,
        break_long_words=False,
    )


def identifier(text: str) -> str:
    """From any text, such as a column's header."""
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    name = "_".join(re.findall(r"[a-z0-9]+", letters.lower()))[:40].rstrip("_")
    if not name or name.isdecimal():
        return "fitted"
    if name[0].isdecimal() or keyword.iskeyword(name) or _TAKEN.fullmatch(name):
        return f"fitted_{name}"
    return name


def flow(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {flow(v)}" for key, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(flow, value)) + "]"
    text = repr(value).lower()
    # YAML 1.1 takes 1e-05 for text: a float needs its point.
    return re.sub(r"^(-?\d+)e", r"\1.0e", text)
