"""A measure with an index, such as the i-th customer's mean delay, as a curve."""

import re
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import TYPE_CHECKING

from nextevent_analysis.pages.content import SERIES_COLOURS, Plot
from nextevent_analysis.pages.drawing import limits_of
from nextevent_analysis.pages.phrases import axis_label, shortened
from nextevent_analysis.pages.profile import Profile
from nextevent_analysis.results.run import Results
from nextevent_analysis.results.tables import percent

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FEWEST_POINTS, _MOST_MARKERS, _MOST_CURVES = 4, 30, 4
_INDEX = re.compile(r"\[(\d+)\]")


def curve_plots(results: Results, profile: Profile) -> Iterator[Plot]:
    families: dict[str, dict[int, str]] = {}
    for name in results.measures:
        if index := _INDEX.search(name):
            families.setdefault(_INDEX.sub("[i]", name, count=1), {})[int(index[1])] = name
    long = (item for item in families.items() if len(item[1]) >= _FEWEST_POINTS)
    for family, names in islice(long, _MOST_CURVES):
        yield _curve(results, family, names, profile)


def _curve(results: Results, family: str, names: Mapping[int, str], profile: Profile) -> Plot:
    indexes, shown = sorted(names), results.scenarios[: len(SERIES_COLOURS)]

    def draw(figure: "Figure") -> None:
        axes, handles = figure.subplots(), []
        style = "-" if len(indexes) > _MOST_MARKERS else "o-"
        for scenario, colour in zip(shown, SERIES_COLOURS, strict=False):
            means, low, high = limits_of(scenario.measures.get(names[i]) for i in indexes)
            axes.fill_between(indexes, low, high, color=colour, alpha=0.25, lw=0)
            handles += axes.plot(indexes, means, style, color=colour, ms=3)
        axes.locator_params(axis="x", integer=True)
        axes.set(xlabel="i, from 0", ylabel=axis_label(family, profile.unit(names[indexes[0]])))
        if len(shown) > 1:
            axes.legend(handles, [shortened(scenario.name, 40) for scenario in shown])

    caption = f"A band holds each point's own {percent(results.confidence)} interval."
    if not any(one.interval for s in shown for one in s.measures.values()):
        caption = "These values have no interval."
    if len(shown) < len(results.scenarios):
        caption += f" Only the first {len(shown)} scenarios are drawn."
    return Plot(f"curve-{family}", f"{family}, index by index", caption, draw)
