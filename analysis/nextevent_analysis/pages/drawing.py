"""Turns a plot into SVG or PNG, leaving the caller's Matplotlib settings alone."""

import io
import re
import warnings
from collections.abc import Iterable
from importlib.util import find_spec
from typing import Any

import numpy as np

from nextevent_analysis.estimation.means import Estimate, Floats
from nextevent_analysis.pages.content import Plot
from nextevent_analysis.pages.phrases import shortened
from nextevent_runtime.errors import MissingExtraError

_WIDTH = 8.6
_STYLE: dict[str, Any] = {
    "text.parse_math": False,  # a $ in a name is a dollar
    "svg.fonttype": "none",  # smaller, and the reader's fonts cover every script
    "svg.hashsalt": "nextevent",  # the same run gives the same file
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#8793a0",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 7),
    "grid.color": "#e6eaee",
    "legend.frameon": False,
}


def limits_of(estimates: Iterable[Estimate | None]) -> Floats:
    """Three rows: the means, and their low and high limits. What is missing is NaN."""
    figures = [
        (one.mean, *(one.shown_interval or (None, None))) if one else (None, None, None)
        for one in estimates
    ]
    return np.array(figures, dtype=float).T


def error_bars(estimates: Iterable[Estimate | None]) -> tuple[Floats, Floats]:
    """The means, and two rows for how far their intervals reach below and above them."""
    means, low, high = limits_of(estimates)
    return means, np.array([means - low, high - means]).clip(0)


def require_matplotlib(feature: str) -> None:
    if find_spec("matplotlib") is None:
        raise MissingExtraError.needed_by(feature, "Matplotlib", "plot")


def render(plot: Plot, form: str, titled: bool = False) -> bytes:
    """A page prints the title as HTML, so only a separate file has it in the picture."""
    from matplotlib import style
    from matplotlib.figure import Figure

    output = io.BytesIO()
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not")
        figure = Figure((_WIDTH, plot.height + 0.3 * titled), layout="constrained")
        plot.draw(figure)
        if titled:
            figure.suptitle(shortened(plot.title, 90), x=0.01, ha="left", weight="bold")
        unstamped = {"Date": None, "Creator": None} if form == "svg" else {"Software": None}
        figure.savefig(output, format=form, dpi=150, metadata=unstamped)
    return output.getvalue()


def as_files(plots: Iterable[Plot], form: str) -> dict[str, bytes]:
    """Names hold only letters, digits, _ and -, and differ even where case is ignored."""
    files: dict[str, bytes] = {}
    for plot in plots:
        stem = re.sub(r"[^\w-]+", "_", plot.name.lower()).strip("_")[:60]
        name, copies = f"{stem}.{form}", 1
        while name in files:
            copies += 1
            name = f"{stem}-{copies}.{form}"
        files[name] = render(plot, form, titled=True)
    return files
