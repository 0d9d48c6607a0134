"""Wording that only pages and plots need."""

from nextevent_runtime.errors import printable

_SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86400, "week": 604800}
_SHORT_UNITS = {"s": "second", "sec": "second", "min": "minute", "h": "hour", "hr": "hour"}


def seconds_in(unit: str) -> int:
    """0 for a unit that is not known."""
    word = unit.lower()
    word = word if word == "s" else word.removesuffix("s")
    return _SECONDS.get(_SHORT_UNITS.get(word, word), 0)


def short_unit(unit: str) -> str:
    """Empty if it is too long to stand beside a figure in a picture."""
    usual = {1: "s", 60: "min", 3600: "h"}.get(seconds_in(unit), unit)
    return printable(usual) if len(usual) <= 6 else ""


def rough_percent(share: float) -> str:
    """A share that is not quite all is never rounded up to it."""
    return f"{100 * share:.{3 if share < 0.9995 else 8}g}%"


def shortened(text: str, most: int) -> str:
    """The middle goes, since names often differ only at their ends."""
    text = printable(" ".join(text.split()))
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"


def axis_label(name: str, unit: str = "") -> str:
    return shortened(name, 44) + (f" ({shortened(unit, 20)})" if unit else "")
