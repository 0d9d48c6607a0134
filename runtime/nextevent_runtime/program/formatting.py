"""Numbers and tables as text."""

from collections.abc import Sequence
from math import floor, log10

from nextevent_runtime.errors import printable

# In a table of replications that are not independent: the pair or round of strata that a row
# belongs to, and the row's share of that block's mean.
BLOCK_COLUMN, WEIGHT_COLUMN = "replication.block", "replication.weight"


def csv_text(text: str) -> str:
    """Keep a spreadsheet from reading a name as a formula, or as the start of a row."""
    text = printable(text)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def is_negligible(half_width: float, mean: float) -> bool:
    """Whether it is no more than rounding."""
    return half_width <= abs(mean) * 1e-12


def rounding(mean: float, half_width: float, digits: int) -> str:
    """The format that shows both numbers to so many digits of the half-width."""
    places = max(0, digits - 1 - floor(log10(half_width)))
    return f".{places}f" if places < 10 and abs(mean) + half_width < 1e15 else f".{2 * digits}g"


def figures(mean: float | None, half_width: float | None, is_share: bool = False) -> list[str]:
    """The mean, and the interval if there is one, to three digits of the half-width."""
    if mean is None:
        return ["null"]
    if half_width is None or is_negligible(half_width, mean):
        shown = f"{mean:.0f}" if 1e7 <= abs(mean) < 1e15 else f"{mean:.7g}"
        return [shown] if half_width is None else [shown, "± 0"]
    form = rounding(mean, half_width, digits=3)
    low, high = mean - half_width, mean + half_width
    if is_share:
        low, high = (min(max(0.0, limit), 1.0) for limit in (low, high))
    return [f"{mean:{form}}", f"± {half_width:{form}}", f"[{low:{form}}, {high:{form}}]"]


def table(rows: Sequence[Sequence[str]], right: Sequence[int] = (1,)) -> list[str]:
    columns = max(map(len, rows), default=0)
    widths = [max(len(row[i]) for row in rows if i < len(row)) for i in range(columns)]
    cells = (
        [c.rjust(widths[i]) if i in right else c.ljust(widths[i]) for i, c in enumerate(row)]
        for row in rows
    )
    return [("  " + "  ".join(row)).rstrip() for row in cells]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
