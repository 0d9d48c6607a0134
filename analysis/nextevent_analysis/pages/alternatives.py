"""Plots that set scenarios against each other: side by side, and as differences."""

from collections.abc import Callable, Collection, Mapping, Sequence
from math import ceil
from typing import TYPE_CHECKING

from nextevent_analysis.estimation.differences import Difference
from nextevent_analysis.estimation.means import Estimate
from nextevent_analysis.pages.content import BLUE, GREY, ORANGE, Plot
from nextevent_analysis.pages.drawing import error_bars
from nextevent_analysis.pages.phrases import axis_label, shortened
from nextevent_analysis.pages.profile import Profile
from nextevent_analysis.results.comparison import Comparison
from nextevent_analysis.results.run import Results
from nextevent_analysis.results.selection import Selection
from nextevent_analysis.results.tables import percent

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Rows = Mapping[str, Estimate | Difference]

_MOST_ROWS = 40


def side_by_side(results: Results, measures: Sequence[str], profile: Profile) -> Plot:
    chosen = results.best if isinstance(results, Selection) else None
    names = [scenario.name for scenario in results.scenarios]
    shown = names[:_MOST_ROWS]
    if chosen and chosen not in shown:
        shown[-1] = chosen
    panels = {
        axis_label(measure, profile.unit(measure)): {
            s.name: s[measure] for s in results.scenarios if measure in s.measures
        }
        for measure in measures
    }
    caption = f"A dot is an estimate, and its bar the {percent(results.confidence)} interval."
    caption += (" The choice is orange." if chosen else "") + _cut_note(len(names))
    plot = _dot_plot(shown, panels, dict.fromkeys(panels, (chosen or "",)), has_zero=False)
    return Plot("scenarios", "The scenarios side by side", caption, *plot)


def differences(results: Comparison, measures: Sequence[str], profile: Profile) -> Plot:
    baseline, *others = dict.fromkeys(difference.b for difference in results.differences)
    panels = {
        axis_label(f"change in {measure}", profile.unit(measure)): {
            f"{d.a} − {d.b}" if others else d.a: d
            for d in results.differences
            if d.measure == measure
        }
        for measure in measures
    }
    names = list(dict.fromkeys(name for rows in panels.values() for name in rows))
    resolved = {
        label: [name for name, found in rows.items() if found.resolved]
        for label, rows in panels.items()
    }
    caption = (
        "An orange bar stays clear of 0, so that difference is real. All the bars together "
        f"hold with {percent(results.confidence)} confidence.{_cut_note(len(names))}"
    )
    plot = _dot_plot(names[:_MOST_ROWS], panels, resolved, has_zero=True)
    title = "The differences" if others else f"The differences from {baseline}"
    return Plot("differences", title, caption, *plot)


def _cut_note(rows: int) -> str:
    return f" Of {rows:,} rows, {_MOST_ROWS} are shown." if rows > _MOST_ROWS else ""


def _dot_plot(
    names: Sequence[str],
    panels: Mapping[str, Rows],
    marked: Mapping[str, Collection[str]],
    has_zero: bool,
) -> tuple[Callable[["Figure"], None], float]:
    """A panel for each measure, with a row for each name. Returns it with its height."""
    columns = min(len(panels), 2)
    lines = ceil(len(panels) / columns)

    def draw(figure: "Figure") -> None:
        grid = figure.subplots(lines, columns, sharey=True, squeeze=False).ravel()
        for axes, (label, rows) in zip(grid, panels.items(), strict=False):
            for row, name in enumerate(names):
                if name in rows and (mean := rows[name].mean) is not None:
                    colour = ORANGE if name in marked[label] else BLUE
                    one = rows[name]
                    reach = error_bars([one])[1] if isinstance(one, Estimate) else one.half_width
                    axes.errorbar(mean, row, xerr=reach, fmt="o", color=colour, ms=4, capsize=3)
            if has_zero:
                axes.axvline(0, color=GREY, linewidth=1)
            axes.set_xlabel(label)
            axes.locator_params(axis="x", nbins=5)
        grid[0].set_yticks(
            range(len(names)),
            ["\n− ".join(shortened(side, 44) for side in name.split(" − ", 1)) for name in names],
        )
        grid[0].set_ylim(len(names) - 0.4, -0.6)
        for spare in grid[len(panels) :]:
            spare.remove()

    row_height = 0.36 if any(" − " in name for name in names) else 0.21
    return draw, lines * (0.8 + row_height * max(len(names), 2))
