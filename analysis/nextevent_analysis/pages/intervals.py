"""The plot that sets estimates side by side, each with its interval."""

from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Protocol

from nextevent_analysis.pages.content import BLUE, ORANGE
from nextevent_analysis.pages.phrases import shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_ROWS = 40


class Estimated(Protocol):
    @property
    def mean(self) -> float | None: ...
    @property
    def half_width(self) -> float | None: ...


def height_for(rows: int) -> float:
    return 0.8 + 0.23 * max(rows, 3)


def draw_intervals(
    axes: "Axes",
    names: Sequence[str],
    estimates: Mapping[str, Estimated],
    marked: Collection[str] = (),
) -> None:
    """A row for each name, from the top. One without an estimate stays empty."""
    for row, name in enumerate(names):
        if (found := estimates.get(name)) and found.mean is not None:
            colour = ORANGE if name in marked else BLUE
            axes.errorbar(
                found.mean,
                row,
                xerr=found.half_width,
                fmt="o",
                color=colour,
                ms=4,
                capsize=3,
            )
    axes.set_yticks(range(len(names)), [shortened(name, 44) for name in names])
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.locator_params(axis="x", nbins=5)
