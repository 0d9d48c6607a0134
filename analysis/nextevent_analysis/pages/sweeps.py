"""A sweep of one parameter as a curve, and of two as a heat map."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from math import ceil, isfinite
from typing import TYPE_CHECKING, Any

import numpy as np

from nextevent_analysis.pages.content import ORANGE, SERIES_COLOURS, Plot
from nextevent_analysis.pages.drawing import error_bars
from nextevent_analysis.pages.phrases import axis_label, shortened
from nextevent_analysis.pages.profile import Profile
from nextevent_analysis.results.comparison import Comparison
from nextevent_analysis.results.scenario import ScenarioResult
from nextevent_analysis.results.selection import Selection
from nextevent_analysis.results.tables import figure as number
from nextevent_analysis.results.tables import percent
from nextevent_runtime.program.parameters import spelled

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_MAPS, _MOST_TICKS, _MOST_MARKERS = 6, 12, 40


def sweep_plots(
    results: Comparison | Selection, measures: Sequence[str], profile: Profile
) -> list[Plot]:
    """None, if what varies beside the drawn parameters would take too many curves or maps."""
    swept = [name for name, values in results.sweep.items() if len(values) > 1]
    groups: dict[str, list[ScenarioResult]] = defaultdict(list)
    for scenario in results.scenarios:
        rest = (f"{name}={spelled(scenario.parameters[name])}" for name in swept[2:])
        label = ", ".join(filter(None, [scenario.name.rpartition(":")[0], *rest]))
        groups[label].append(scenario)
    if len(swept) == 1 and len(groups) <= len(SERIES_COLOURS):
        return [_curve(results, swept[0], groups, measure, profile) for measure in measures]
    if len(swept) < 2 or len(groups) > _MOST_MAPS:
        return []
    return [
        _heat_map(results, swept[:2], label, group, measure, profile)
        for measure in measures[: _MOST_MAPS // len(groups)]
        for label, group in groups.items()
    ]


def _figures(scenarios: Sequence[ScenarioResult], measure: str) -> Any:
    """The means and the half-widths, with NaN for what is missing."""
    found = (scenario.measures.get(measure) for scenario in scenarios)
    return np.array([(e.mean, e.half_width) if e else (None, None) for e in found], float).T


def _ticks(values: Sequence[Any]) -> tuple[range, list[str]]:
    places = range(0, len(values), ceil(len(values) / _MOST_TICKS))
    return places, [shortened(spelled(values[place]), 14) for place in places]


def _curve(
    results: Comparison | Selection,
    name: str,
    groups: Mapping[str, list[ScenarioResult]],
    measure: str,
    profile: Profile,
) -> Plot:
    values, best = results.sweep[name], getattr(results, "best", None)
    is_numeric = all(type(value) in (int, float) and isfinite(value) for value in values)
    places = {spelled(value): value if is_numeric else i for i, value in enumerate(values)}
    limits = [c.limit for c in getattr(results, "constraints", ()) if c.measure == measure]

    def place(scenario: ScenarioResult) -> float:
        return float(places[spelled(scenario.parameters[name])])

    def draw(figure: "Figure") -> None:
        axes, handles = figure.subplots(), []
        for group, colour in zip(groups.values(), SERIES_COLOURS, strict=False):
            points = sorted(group, key=place)
            x = [*map(place, points)]
            means, reach = error_bars(point.measures.get(measure) for point in points)
            is_dense = len(points) > _MOST_MARKERS
            handles += axes.plot(x, means, "-" if is_dense else "o-", color=colour, ms=4)
            if is_dense:
                band = means - reach[0], means + reach[1]
                axes.fill_between(x, *band, color=colour, alpha=0.25, lw=0, rasterized=True)
            else:
                axes.errorbar(x, means, reach, fmt="none", color=colour, capsize=3)
            for point, at, mean in zip(points, x, means, strict=True):
                if point.name == best:
                    _ring(axes, at, mean)
        for limit in limits:
            axes.axhline(limit, color=ORANGE, linestyle="--", linewidth=1)
        if is_numeric:
            axes.locator_params(axis="x", integer=all(type(value) is int for value in values))
        else:
            axes.set_xticks(*_ticks(values))
        axes.set_xlabel(axis_label(name, profile.parameter_unit(name)))
        axes.set_ylabel(axis_label(measure, profile.unit(measure)))
        if len(groups) > 1:
            axes.legend(handles, [shortened(label or "base", 40) for label in groups])

    caption = f"Each estimate has its {percent(results.confidence)} interval."
    caption += (" The choice is ringed." if best else "") + (
        " The limit is dashed." if limits else ""
    )
    return Plot(f"sweep-{measure}", f"{measure} against {name}", caption, draw, 2.8)


def _ring(axes: "Axes", x: float, y: float, size: float = 14) -> None:
    axes.plot(x, y, "o", markersize=size, markerfacecolor="none", color=ORANGE, mew=2)


def _heat_map(
    results: Comparison | Selection,
    names: Sequence[str],
    label: str,
    group: list[ScenarioResult],
    measure: str,
    profile: Profile,
) -> Plot:
    across, up = (results.sweep[name] for name in names)
    cells = [
        tuple(results.sweep[name].index(scenario.parameters[name]) for name in names)
        for scenario in group
    ]
    means, reach = _figures(group, measure)
    grid = np.full((len(up), len(across)), np.nan)
    for (column, row), mean in zip(cells, means, strict=True):
        grid[row, column] = mean
    best = [
        c for c, s in zip(cells, group, strict=True) if s.name == getattr(results, "best", None)
    ]

    def draw(figure: "Figure") -> None:
        from matplotlib.patches import Rectangle

        axes = figure.subplots()
        image = axes.imshow(grid, "Blues", origin="lower", aspect="auto", interpolation="none")
        figure.colorbar(image, label=axis_label(measure, profile.unit(measure)))
        for (column, row), mean in zip(cells, means, strict=True):
            if max(grid.shape) <= _MOST_TICKS and isfinite(mean):
                colour = "white" if np.asarray(image.norm(mean)) > 0.6 else "black"
                axes.text(column, row, number(mean), ha="center", va="center", color=colour, size=8)
        for column, row in best:
            corner = column - 0.5, row - 0.5
            axes.add_patch(Rectangle(corner, 1, 1, fill=False, ec=ORANGE, lw=3, clip_on=False))
        axes.set_xticks(*_ticks(across))
        axes.set_yticks(*_ticks(up))
        x_label, y_label = (axis_label(name, profile.parameter_unit(name)) for name in names)
        axes.set(xlabel=x_label, ylabel=y_label)
        axes.grid(visible=False)

    caption = "Darker is higher." + (" The choice is framed." if best else "")
    if np.isfinite(reach).any():
        level = percent(results.confidence)
        caption += f" The widest {level} interval is ± {np.nanmax(reach):.2g}."
    title = f"{measure} against {names[0]} and {names[1]}" + (f", for {label}" if label else "")
    return Plot(f"sweep-{measure}-{label}".rstrip("-"), title, caption, draw, 3.6)
