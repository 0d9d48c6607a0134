"""Numbers and names as a reader wants them: no more digits than are known."""

from collections.abc import Sequence
from math import floor, isfinite, log10

from nextevent_runtime.report import printable

UNDEFINED = "undefined"


def number(value: float | None, digits: int = 4) -> str:
    if value is None or value != value:
        return UNDEFINED
    if 10 ** (digits - 1) <= abs(value) < 1e15:
        return f"{value:,.0f}"
    return f"{value + 0.0:,.{digits}g}"


def to_precision(value: float, half_width: float | None) -> str:
    """To the second digit of the half-width."""
    if not half_width or not isfinite(half_width) or half_width <= abs(value) * 1e-12:
        return number(value)
    places = max(0, 1 - floor(log10(half_width)))
    if places > 9 or abs(value) >= 1e15:
        return number(value, 6)
    return f"{round(value, places) + 0.0:,.{places}f}"


def estimate(mean: float | None, half_width: float | None, unit: str = "") -> str:
    if mean is None:
        return UNDEFINED
    text = to_precision(mean, half_width)
    if half_width and half_width > abs(mean) * 1e-12:
        text += f" ± {to_precision(half_width, half_width)}"
    return f"{text} {unit}".rstrip()


def interval(mean: float | None, half_width: float | None) -> str:
    if mean is None or half_width is None:
        return "–"
    low, high = (to_precision(mean + side * half_width, half_width) for side in (-1, 1))
    return f"{low} to {high}"


def percent(share: float) -> str:
    """A share that is not quite all is never rounded up to it."""
    return f"{100 * share:.{3 if share < 0.9995 else 8}g}%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int = 5) -> str:
    if len(names) > most:
        return f"{', '.join(names[: most - 1])} and {len(names) - most + 1} others"
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def shortened(text: str, most: int) -> str:
    text = printable(" ".join(text.split()))
    return text if len(text) <= most else text[: most - 1] + "…"


def axis_label(name: str, unit: str = "") -> str:
    return shortened(name, 44) + (f" ({shortened(unit, 20)})" if unit else "")
