"""Wording that only pages and plots need."""

from nextevent_runtime.errors import printable


def rough_percent(share: float) -> str:
    """A share that is not quite all is never rounded up to it."""
    return f"{100 * share:.{3 if share < 0.9995 else 8}g}%"


def shortened(text: str, most: int) -> str:
    """The middle goes, since names often differ only at their ends."""
    text = printable(" ".join(text.split()))
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"


def axis_label(name: str, unit: str = "") -> str:
    return shortened(name, 44) + (f" ({shortened(unit, 20)})" if unit else "")
