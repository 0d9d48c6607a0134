"""What a page says, as plain text and numbers. `html` and `drawing` give it its looks."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from nextevent_analysis.pages.animation.film import Film
    from nextevent_analysis.pages.steps import Steps

BLUE, PALE_BLUE, ORANGE, GREY = "#1f6fb2", "#a9cbe8", "#c8560c", "#66727f"
# Okabe and Ito's, which readers who are colour-blind can tell apart.
SERIES_COLOURS = (BLUE, "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")


class Headline(NamedTuple):
    label: str
    figure: str
    remark: str = ""
    unit: str = ""


@dataclass
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Collection[int] = ()  # columns
    marked: Collection[int] = ()  # rows
    caption: str = ""


@dataclass
class Plot:
    name: str  # of its file
    title: str
    caption: str
    draw: Callable[["Figure"], None]
    height: float = 3.2  # in inches; every plot has the same width


@dataclass
class Section:
    title: str
    paragraphs: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    plots: list[Plot] = field(default_factory=list)
    code: str = ""
    picture: str = ""  # SVG whose texts are already escaped
    film: "Film | None" = None  # is played on the picture
    notes: list[str] = field(default_factory=list)  # under the picture
    steps: "Steps | None" = None


@dataclass
class Page:
    title: str
    subtitle: str
    answer: list[str]
    headlines: list[Headline]
    warnings: list[str]
    sections: list[Section]
    leading: int = 0  # so many sections come before the answer, and after the warnings

    @property
    def plots(self) -> list[Plot]:
        return [plot for section in self.sections for plot in section.plots]
