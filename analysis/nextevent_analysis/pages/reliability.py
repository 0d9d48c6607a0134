"""Plots of one scenario's sample: how its estimate settles, its warm-up, cycles and spread."""

from collections.abc import Iterator, Sequence
from math import inf
from typing import TYPE_CHECKING

import numpy as np

from nextevent_analysis.estimation.means import Estimate, Floats
from nextevent_analysis.estimation.targets import Target
from nextevent_analysis.pages.content import BLUE, GREY, ORANGE, PALE_BLUE, Plot
from nextevent_analysis.pages.drawing import limits_of
from nextevent_analysis.pages.phrases import axis_label
from nextevent_analysis.pages.profile import Profile
from nextevent_analysis.results.scenario import Cycle, ScenarioResult, SteadyState
from nextevent_analysis.results.tables import figure as number
from nextevent_analysis.results.tables import percent
from nextevent_runtime.program.student import t_multiplier

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FEWEST_UNITS, _MANY_UNITS, _MOST_POINTS = 5, 30, 300


def reliability_plots(
    scenario: ScenarioResult, measures: Sequence[str], profile: Profile
) -> Iterator[Plot]:
    names = [name for name in measures if name in scenario.measures]
    labels = {name: axis_label(name, profile.unit(name)) for name in scenario.measures}
    time = axis_label("time", profile.definition.time_unit)
    if state := scenario.steady_state:
        drawn = [name for name in dict.fromkeys([*state.unsettled, *names]) if name in state.curves]
        yield from (_welch(name, state, labels[name], time) for name in drawn[:3])
    if scenario.cycles:
        yield from (_cycles(name, scenario.cycles, labels[name], time) for name in names[:3])
    if state and state.method != "replications":
        return
    # The measure that needs the most replications decides how many there are.
    standing = sorted(scenario.precision, key=lambda found: -(found.needed or 0))
    targets = {found.measure: found.target for found in standing}
    sampled = [
        name
        for name in dict.fromkeys([*[*targets][:1], *names])
        if scenario[name].varies and len(scenario[name].units) >= _FEWEST_UNITS
    ]
    for name in sampled[: 2 if targets else 1]:
        yield _settling(name, scenario[name], targets.get(name), labels[name])
    # Pseudo-values, and the values of strata that are over-sampled, would give a false picture.
    plain = [n for n in sampled if not scenario[n].of_means and scenario[n].weights is None]
    for name in plain[:1]:
        if scenario[name].defined >= _MANY_UNITS:
            yield _spread(name, scenario[name], labels[name])


def running_estimates(estimate: Estimate) -> tuple[Floats, Floats, Floats]:
    """The number of replications, and the mean and half-width of the first so many."""
    units = estimate.units
    counts = np.unique(np.geomspace(3, len(units), _MOST_POINTS).round().astype(int))
    centre, scale = units.mean(), np.ptp(units)
    offsets = (units - centre) / scale
    sums, squares = np.cumsum(offsets)[counts - 1], np.cumsum(offsets**2)[counts - 1]
    errors = np.sqrt((squares - sums**2 / counts).clip(0) / (counts - 1) / counts)
    multipliers = np.array([t_multiplier(estimate.confidence, n - 1) for n in counts.tolist()])
    replications = counts * len(estimate.values) / len(units)
    return replications, centre + scale * sums / counts, scale * multipliers * errors


def _settling(name: str, estimate: Estimate, target: str | None, label: str) -> Plot:
    counts, means, reach = running_estimates(estimate)
    is_relative = abs(means[-1]) > reach[-1]  # beside a mean near 0, a share means nothing
    with np.errstate(all="ignore"):
        errors = 100 * reach / np.abs(means) if is_relative else reach
    goal = None
    if target:
        goal = Target.parse(target.removeprefix("± "), "--precision").half_width(means[-1])
        goal *= 100 / abs(means[-1]) if is_relative else 1
    late = counts >= min(counts[-1], max(5, counts[-1] / 30))  # the first few would set the scale

    def draw(figure: "Figure") -> None:
        left, right = figure.subplots(1, 2, sharex=True)
        band = np.clip(
            [means - reach, means + reach], *((0, 1) if estimate.is_share else (-inf, inf))
        )
        left.fill_between(counts, *band, color=PALE_BLUE, linewidth=0)
        left.plot(counts, means, color=BLUE)
        left.set(xlabel="replications", ylabel=label)
        left.set_ylim((means - 1.1 * reach)[late].min(), (means + 1.1 * reach)[late].max())
        right.plot(counts, errors, color=BLUE)
        top = errors[late & np.isfinite(errors)].max()
        right.set_ylim(0, 1.1 * max(top, goal or 0))
        y_label = "relative error (%)" if is_relative else f"error of {label}"
        right.set(xlabel="replications", ylabel=y_label, xlim=(0, None))
        right.locator_params(axis="x", integer=True, nbins=5)
        if goal:
            right.axhline(goal, color=ORANGE, linestyle="--", label=f"needed for {target}")
            right.legend()

    caption = (
        f"The band is the {percent(estimate.confidence)} interval after so many replications, and "
        "the error is half its width. To halve the error takes four times as many."
    )
    if estimate.of_means:
        caption += " For a function of means, the earlier points are a linear approximation."
    return Plot(f"replications-{name}", f"{name}: how the estimate settles", caption, draw, 2.7)


def _spread(name: str, estimate: Estimate, label: str) -> Plot:
    values = estimate.values[np.isfinite(estimate.values)]
    low, high = np.quantile(values, [0.05, 0.95], method="inverted_cdf")
    first, last = max(values.min(), 2 * low - high), min(values.max(), 2 * high - low)
    first, last = (first, last) if first < last else (values.min(), values.max())
    edges = np.linspace(first, last, int(np.clip(np.sqrt(len(values)), 8, 40)) + 1)
    if (values == values.round()).all():
        step = np.ceil(edges[1] - edges[0])
        edges = np.arange(first - 0.5, last + step, step)
    counts = np.histogram(values, edges)[0]

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        axes.bar(edges[:-1], counts, np.diff(edges), align="edge", fc=PALE_BLUE, ec="white")
        axes.set(xlabel=label, ylabel="replications")
        axes.locator_params(axis="y", integer=True)
        axes.grid(axis="x", visible=False)

    caption = (
        f"The interval is for the mean; single replications vary far more. Nine in ten lie "
        f"between {number(low)} and {number(high)}."
    )
    if left_out := len(values) - counts.sum():
        caption += f" Off the plot: {left_out:,}."
    return Plot(f"spread-{name}", f"{name}: from one replication to another", caption, draw, 2.3)


def _welch(name: str, state: SteadyState, label: str, time: str) -> Plot:
    curve = state.curves[name]

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        axes.plot(curve.times, curve.means, color=PALE_BLUE, linewidth=0.8, label="each window")
        times = curve.times[: len(curve.smoothed)]
        axes.plot(times, curve.smoothed, color=BLUE, linewidth=1.8, label="moving average")
        axes.axvspan(0, state.warmup, color=GREY, alpha=0.15, linewidth=0)
        axes.axvline(state.warmup, color=ORANGE, label=f"cut at {number(state.warmup)}")
        axes.set(xlabel=time, ylabel=label)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))

    runs = f"averaged over {state.pilots} pilot runs" if state.pilots else "in one long run"
    caption = f"The measure in {len(curve.times)} windows of time, {runs}. " + (
        "It is still drifting at the end, so there is no steady state to report."
        if name in state.unsettled
        else "What comes before the cut is left out; after it, the curve should be level."
    )
    return Plot(f"warm-up-{name}", f"{name}: Welch's plot of the warm-up", caption, draw, 2.7)


def _cycles(name: str, cycles: Sequence[Cycle], label: str, time: str) -> Plot:
    edges = [time for cycle in cycles for time in (cycle.start, cycle.end)]
    found = [cycle.measures[name] for cycle in cycles]
    means, *limits = limits_of(found)

    def draw(figure: "Figure") -> None:
        axes, is_dense = figure.subplots(), len(cycles) > _MOST_POINTS
        low, high, level = (np.repeat(y, 2) for y in (*limits, means))
        axes.fill_between(edges, low, high, color=PALE_BLUE, rasterized=is_dense)
        axes.plot(edges, level, color=BLUE, rasterized=is_dense)
        axes.set(xlabel=time, ylabel=label)

    caption = f"The band is each cycle's {percent(found[0].confidence)} interval."
    return Plot(f"cycles-{name}", f"{name}: cycle by cycle", caption, draw, 2.5)
