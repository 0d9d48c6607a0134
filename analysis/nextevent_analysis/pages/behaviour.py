"""Plots of a run from close by: its state over time, and how its values are distributed."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from nextevent_analysis.pages.content import BLUE, GREY, ORANGE, PALE_BLUE, Plot, Section
from nextevent_analysis.pages.phrases import axis_label, rough_percent, shortened
from nextevent_analysis.pages.profile import Case
from nextevent_analysis.pages.replay import FIRST_EVENTS, Array, Distribution, Paths, Replay, replay
from nextevent_analysis.results.tables import figure as number
from nextevent_runtime.program.formatting import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# For the name of a time average: P(0) to P(count - 1), where theory knows them.
Exact = Mapping[str, Callable[[int], Array]]

_MOST_PATHS, _MOST_HISTOGRAMS = 6, 6
_MOST_BARS, _BINS = 120, 40
_STRETCHES, _FEW_BUCKETS = 60, 12
_SHOWN_SHARE = 0.998
_DENSE = 600  # points; a line with more is stored as pixels


def behaviour_sections(case: Case, exact: Exact, where: str) -> list[Section]:
    """`where` names the scenario, if there are several."""
    seen = replay(case)
    sections = []
    if plot := _path_plot(seen.paths, case):
        sections.append(Section(f"One run over time{where}", plots=[plot]))
    tallies, levels = (
        [
            _distribution_plot(found, exact, seen, case)
            for found in seen.distributions
            if found.watched.kind == kind and _needs_histogram(found, exact)
        ]
        for kind in ("tally", "time average")
    )
    if plots := tallies[:_MOST_HISTOGRAMS] + levels[:_MOST_HISTOGRAMS]:
        sections.append(Section(f"Behind the averages{where}", plots=plots))
    return sections


def _path_plot(paths: Paths, case: Case) -> Plot | None:
    both = np.vstack([paths.opening, paths.whole])
    columns = [
        column
        for column in range(1, both.shape[1])
        if len(np.unique(both[np.isfinite(both[:, column]), column])) > 1
    ][:_MOST_PATHS]
    if not columns or not both[-1, 0] > 0:
        return None
    extent = "The whole run" if paths.is_complete else "The start of the run"
    panels = [(f"{extent}: {counted(paths.events, 'event')}", paths.whole)]
    if paths.events > 3 * FIRST_EVENTS and paths.opening[-1, 0] > 0:
        panels.insert(0, (f"The first {FIRST_EVENTS} events", paths.opening))
    caption = f"Replication {case.first_replication}. "
    if not paths.spacing:
        caption += "Every change is shown."
    else:
        caption += (
            f"The long view shows the levels at {len(paths.whole):,} moments, "
            "so it can miss a brief peak; its dark line averages them."
        )
    caption += (
        " The grey part is the warm-up, which no statistic counts." if paths.warmup > 0 else ""
    )
    unit = case.profile.definition.time_unit

    def draw(figure: "Figure") -> None:
        grid = figure.subplots(len(columns), len(panels), sharex="col", squeeze=False)
        for axes_column, (title, rows) in zip(grid.T, panels, strict=True):
            for axes, column in zip(axes_column, columns, strict=True):
                _draw_path(axes, paths, rows, column)
            axes_column[0].set_title(title, color=GREY)
            axes_column[-1].set_xlabel(axis_label("time", unit))
        for axes, column in zip(grid[:, 0], columns, strict=True):
            name = shortened(paths.series[column - 1].name, 36)
            axes.set_ylabel(name.replace(".", ".\n", 1) if len(name) > 16 else name)
        figure.align_ylabels()

    return Plot("over-time", "The state over time", caption, draw, 0.7 + 1.25 * len(columns))


def _draw_path(axes: "Axes", paths: Paths, rows: Array, column: int) -> None:
    times, levels, is_dense = rows[:, 0], rows[:, column], len(rows) > _DENSE
    labels = paths.series[column - 1].watched.labels
    is_blurred = rows is paths.whole and paths.spacing > 0 and not labels
    colour, width = PALE_BLUE if is_blurred else BLUE, 0.6 if is_dense else 1.2
    axes.step(times, levels, where="post", color=colour, linewidth=width, rasterized=is_dense)
    if is_blurred and np.isfinite(levels).all():
        edges = np.linspace(0, times[-1], _STRETCHES + 1)
        areas = np.interp(edges, times, np.append(0.0, np.cumsum(levels[:-1] * np.diff(times))))
        axes.stairs(
            np.diff(areas) / np.diff(edges), edges, baseline=None, color=BLUE, lw=1.2, zorder=3
        )
    axes.set_xlim(0, times[-1])
    axes.locator_params(axis="x", nbins=5)
    if paths.warmup > 0:
        axes.axvspan(0, paths.warmup, color=GREY, alpha=0.15, linewidth=0)
    if labels:
        held = np.unique(levels)
        axes.set_yticks(held, [shortened(labels[int(level)], 16) for level in held])
    elif _is_whole(levels):
        axes.locator_params(axis="y", integer=True, nbins=4, min_n_ticks=1)


def _is_whole(values: Array) -> bool:
    return bool((values == np.round(values)).all())


def _needs_histogram(found: Distribution, exact: Exact) -> bool:
    """With only one or two levels, a histogram adds nothing to the mean."""
    low, high, _ = found.columns()
    watched = found.watched
    if watched.name in exact or watched.labels:
        return True
    return len(low) > 2 or bool((high - low > 1e-9 * np.abs(high)).any())


def _quantile(columns: Array, share: float) -> float:
    low, high, weights = columns
    ends = np.cumsum(weights)
    index = min(int(np.searchsorted(ends, share * ends[-1])), len(ends) - 1)
    beyond = (ends[index] - share * ends[-1]) / weights[index]
    return float(high[index] - beyond * (high[index] - low[index]))


def _distribution_plot(found: Distribution, exact: Exact, seen: Replay, case: Case) -> Plot:
    watched, columns = found.watched, found.columns()
    low, high, weights = columns
    is_tally = watched.kind == "tally"
    of = "observations" if is_tally else "the time"
    first, last = (_quantile(columns, share) for share in (1 - _SHOWN_SHARE, _SHOWN_SHARE))
    first = low[0] if first - low[0] < 0.2 * (last - first) else first
    is_discrete = bool((low == high).all()) and (_is_whole(low) or len(low) <= _FEW_BUCKETS)
    if len(low) <= 25 or first == last:
        first, last = low[0], high[-1]

    source = counted(seen.replications, "replication")
    if not seen.paths.is_complete:
        source = f"the first {seen.paths.events:,} events"
    elif seen.replications < case.replications:
        source = f"the first {source}"
    facts = [f"From {source}" + (f", {weights.sum():,.0f} observations" if is_tally else "") + "."]
    marks = {}
    if not watched.labels:
        top = _quantile(columns, 0.9)
        marks = {"mean": found.total / weights.sum(), "90% at or below": top}
    if left_out := weights[(high < first) | (low > last)].sum() / weights.sum():
        extremes = f"{number(low[0])} to {number(high[-1])}"
        facts.append(f"Off the plot: {left_out:.2%} of {of}. The range is {extremes}.")

    if len(found.buckets) > len(low):
        facts.append("Infinite values are left out.")

    if is_discrete and (len(low) <= 25 or last - first <= _MOST_BARS):
        bars = partial(_draw_levels, found, first, last, exact.get(watched.name))
        facts += (
            ["The dots are queueing theory's exact long-run shares."]
            if watched.name in exact
            else []
        )
    else:
        bars = partial(_draw_bins, columns, first, last, exact.get(watched.name), is_discrete)

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        bars(axes)
        for (label, value), style in zip(marks.items(), ("-", "--"), strict=False):
            if np.isfinite(value):
                text = f"{label} {number(value)}"
                axes.axvline(value, color="#1c2733", linestyle=style, linewidth=1, label=text)
        axes.set(xlabel=axis_label(watched.name, watched.unit), ylabel=f"share of {of} (%)")
        axes.grid(axis="x", visible=False)
        if marks:
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1))

    title = "how the values are spread" if is_tally else "the share of time at each level"
    name = f"{'histogram' if is_tally else 'levels'}-{watched.name}"
    return Plot(name, f"{watched.name}: {title}", " ".join(facts), draw, 2.6)


def _draw_levels(
    found: Distribution,
    first: float,
    last: float,
    exact: Callable[[int], Array] | None,
    axes: "Axes",
) -> None:
    levels, _, weights = found.columns()
    shares = 100 * weights / weights.sum()
    kept = (first <= levels) & (levels <= last)
    gap = 1.0 if _is_whole(levels) else np.diff(levels).min()
    width = max(0.8 * gap, (last - first) / 200)
    axes.bar(levels[kept], shares[kept], width, color=PALE_BLUE, label="simulated")
    if labels := found.watched.labels:
        axes.set_xticks(levels, [shortened(labels[int(level)], 16) for level in levels])
    elif _is_whole(levels):
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    if exact:
        states = np.arange(int(first), int(last) + 1)
        theory = 100 * exact(int(last) + 1)[states]
        axes.plot(states, theory, "o", color=ORANGE, markersize=4, label="theory")


def _draw_bins(
    columns: Array,
    first: float,
    last: float,
    exact: Callable[[int], Array] | None,
    is_discrete: bool,
    axes: "Axes",
) -> None:
    """Those who do not wait at all would dwarf the rest, so their share is given in words."""
    low, high, weights = columns
    shares = 100 * weights / weights.sum()
    label = "simulated"
    if low[0] == high[0] == 0 and not is_discrete:
        label = f"above 0 ({rough_percent(shares[0] / 100)} are 0)"
        low, high, shares = low[1:], high[1:], shares[1:]
    edges = np.linspace(first, last, int(np.clip(len(low) ** 0.6, 5, _BINS)) + 1)
    if _is_whole(low) and _is_whole(high):
        # Each bin holds equally many of the possible values, or the bars would jitter.
        grain = max(1, np.gcd.reduce(np.diff(low).clip(0, 2**53).astype(np.int64)))
        step = grain * np.ceil((edges[1] - edges[0]) / grain)
        edges = np.arange(np.floor(first) - 0.5, last + step, step)
    elif 1 < len(low) <= _FEW_BUCKETS and (low < high).any():
        edges = np.append(low, np.nextafter(high[-1], np.inf))  # nothing finer is known
    ends = np.cumsum(shares)
    values, below = np.column_stack([low, high]), np.column_stack([ends - shares, ends])
    cumulative = np.interp(edges, values.ravel(), below.ravel())
    cumulative[0] = shares[high < edges[0]].sum()
    widths = np.diff(edges)
    style = {"color": PALE_BLUE, "edgecolor": "white", "linewidth": 0.5, "label": label}
    axes.bar(edges[:-1], np.diff(cumulative), widths, align="edge", **style)  # type: ignore[arg-type]
    if exact:
        totals = np.append(0.0, np.cumsum(exact(int(edges[-1]) + 2)))
        theory = 100 * np.diff(totals[np.ceil(edges).astype(int)])
        axes.plot(edges[:-1] + widths / 2, theory, "o", color=ORANGE, markersize=4, label="theory")
