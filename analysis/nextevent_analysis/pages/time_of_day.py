"""Load and waits in each slot of the period in which a model's rates or shifts change."""

from collections.abc import Sequence
from math import ceil, floor, isclose
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from nextevent_analysis.estimation.cautions import LARGE_SHARE
from nextevent_analysis.estimation.means import Floats
from nextevent_analysis.pages.content import BLUE, GREY, ORANGE, SERIES_COLOURS, Plot, Section
from nextevent_analysis.pages.drawing import limits_of
from nextevent_analysis.pages.phrases import axis_label, seconds_in, shortened
from nextevent_analysis.pages.profile import SurveyedPlace
from nextevent_analysis.pages.survey import Survey
from nextevent_analysis.results.tables import figure as number
from nextevent_analysis.results.tables import percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PLACES = len(SERIES_COLOURS)
_REACHED = 0.9  # of the replications. Where fewer last, a slot would show only the slow ones.
_HOUR, _DAY, _WEEK = 3600, 86400, 604800
_TICK_SECONDS = [60 * minutes for minutes in (1, 2, 5, 10, 15, 30, 60, 120, 180, 240, 360, 720)]
_TICK_SECONDS += [_DAY, 2 * _DAY, _WEEK]


class Day:
    """The slots that are shown. A curve has three rows: the means, and their two limits."""

    def __init__(self, survey: Survey, places: Sequence[SurveyedPlace]) -> None:
        assert survey.slots
        self.survey, self.slots = survey, survey.slots
        passes = survey.totals(places[0], "time") / self.slots.width
        self._is_shown = (passes >= 0.5).mean(axis=0) >= _REACHED
        reached = passes.max(axis=0) > 1e-6
        shown = np.flatnonzero(self._is_shown)
        self.range = range(shown[0], shown[-1] + 1) if shown.size else range(0)
        self.is_trimmed = reached[self.range.stop :].any() or (self.slots.is_cut and reached[-1])
        self.edges = self.slots.width * np.arange(self.range.start, self.range.stop + 1)

    def curve(self, above: Floats, below: Floats, has_tail: bool = False) -> Floats:
        """The limits of what has a long tail allow for skew."""
        ratios = [
            self.survey.ratio(above[:, slot], below[:, slot]) if self._is_shown[slot] else None
            for slot in self.range
        ]
        curve = limits_of(ratios)
        for column, ratio in enumerate(ratios):
            if has_tail and ratio and ratio.skew:
                curve[1:, column] = ratio.skew.low, ratio.skew.high
        return curve.clip(0)

    def level(self, place: SurveyedPlace, name: str) -> Floats:
        totals = self.survey.totals
        return self.curve(totals(place, name), totals(place, "time"), has_tail=name == "waiting")

    def wait(self, place: SurveyedPlace) -> Floats:
        totals = self.survey.totals
        curve = self.curve(totals(place, "wait"), totals(place, "waits"), has_tail=True)
        curve[:, self.is_unfinished(place)] = np.nan
        return curve

    def is_unfinished(self, place: SurveyedPlace) -> NDArray[np.bool_]:
        """The slots whose mean wait would be too low, for lack of those left in line at the end.

        They are taken to have come last: in the last slot that has a wait, or later.
        """
        if self.slots.repeats:
            return np.zeros(len(self.range), bool)
        counts = self.survey.totals(place, "waits")
        later = counts.sum(axis=1, keepdims=True) - counts.cumsum(axis=1)
        left = self.survey.column(place.left) @ (later == 0)
        is_large: NDArray[np.bool_] = left > LARGE_SHARE * counts.sum(axis=0)
        return is_large[self.range.start : self.range.stop]

    def utilization(self, place: SurveyedPlace) -> Floats:
        totals = self.survey.totals
        late = totals(place, "overtime") if "overtime" in place.totals else 0.0
        # Rounding can leave a sliver of the next shift in a slot that has no one on duty.
        on_duty = totals(place, "on_duty")
        on_duty = np.where(on_duty > 1e-9 * totals(place, "time"), on_duty, 0.0)
        return self.curve(totals(place, "busy") - late, on_duty).clip(0, 1)

    def lasts(self, seconds: int) -> bool:
        period = self.slots.width * self.slots.slots * seconds_in(self.survey.unit)
        return self.slots.repeats and isclose(period, seconds, rel_tol=1e-4)

    def span(self, time: float) -> str:
        seconds = time * seconds_in(self.survey.unit)
        for size, word in ((_DAY, "day"), (_HOUR, "hour"), (60, "minute")):
            if seconds and isclose(count := seconds / size, round(count), rel_tol=1e-4):
                return f"{round(count)} {word}{'' if round(count) == 1 else 's'}"
        return f"{number(time)} {self.survey.unit}".strip()

    def draw(self, axes: "Axes", curve: Floats, colour: str) -> None:
        means, low, high = curve
        axes.stairs(means, self.edges, baseline=None, color=colour, lw=1.5, zorder=3)
        times = self.edges.repeat(2)[1:-1]
        axes.fill_between(times, low.repeat(2), high.repeat(2), color=colour, alpha=0.16, lw=0)

    def finish(self, axes: "Axes", most_ticks: int) -> None:
        first, last, seconds = self.edges[0], self.edges[-1], seconds_in(self.survey.unit)
        axes.set_xlim(first, last)
        highest = axes.dataLim.y1 if axes.dataLim.y1 > 1e-12 else 1.0
        axes.set_ylim(-0.02 * highest, 1.08 * highest)
        length = (last - first) * seconds
        step = next((s for s in _TICK_SECONDS if length <= most_ticks * s * 1.0001), 0)
        since = "time in the period" if self.slots.repeats else "time"
        if length < 600 or not step:
            axes.set_xlabel(axis_label(since, self.survey.unit))
            return
        low, high = first * seconds / step, last * seconds / step
        ticks = step * np.arange(ceil(low - 1e-3), floor(high + 1e-3) + 1)
        if step >= _DAY:
            labels, label = [f"{tick / _DAY:.0f}" for tick in ticks], f"{since} (days)"
        else:
            labels = [f"{tick // _HOUR:02.0f}:{tick % _HOUR / 60:02.0f}" for tick in ticks]
            label = "time of day" if self.lasts(_DAY) else f"{since} (hours:minutes)"
        axes.set_xticks(ticks / seconds, labels)
        axes.set(xlabel=label, xlim=(first, last))


def time_of_day_sections(survey: Survey, where: str) -> list[Section]:
    places = [place for place in survey.places if place.totals]
    if not places or not (day := Day(survey, places)).range:
        return []
    ranked = sorted(places, key=lambda place: -survey.totals(place, "waiting").sum())
    shown = [place for place in places if place in ranked[:_MOST_PLACES]]
    paragraphs = [_method(day)]
    if len(shown) < len(places):
        paragraphs.append(f"These are the {len(shown)} places with the most waiting.")
    staffed = [place for place in shown if "on_duty" in place.totals]
    plots = [_utilization_plot(day, staffed)] if staffed else []
    plots += [_place_plot(day, place) for place in shown]
    return [Section(f"Load and waits {_when(day)}{where}", paragraphs, plots=plots)]


def _when(day: Day) -> str:
    if day.lasts(_WEEK):
        return "through the week"
    if day.lasts(_DAY) or 0 < day.edges[-1] * seconds_in(day.survey.unit) <= _DAY:
        return "by time of day"
    return "through the period" if day.slots.repeats else "through the run"


def _method(day: Day) -> str:
    survey, slots = day.survey, day.slots
    width = day.span(slots.width)
    if slots.repeats:
        period = f"period of {day.span(slots.width * slots.slots)}"
        period = {"period of 1 day": "day", "period of 7 days": "week"}.get(period, period)
        text = f"Each slot of {width} pools every {period} of {survey.basis}, after any warm-up."
        text += " Time 0 is midnight." if day.lasts(_DAY) else ""
    else:
        text = f"Each slot of {width} pools {survey.basis}, after any warm-up."
    if slots.is_partial:
        text += " Some rates or shifts do not repeat with this period, and are averaged over."
    if slots.is_blurred:
        text += " Some rates or shifts change within a slot, which then averages over the change."
    if day.is_trimmed:
        text += f" What happens after {day.span(day.edges[-1])} is left out."
    text += " A wait counts in the slot in which it began, whenever it ended."
    if survey.replications == 1:
        return f"{text} One replication gives no intervals."
    return (
        f"{text} A band is the {percent(survey.confidence)} interval of each slot by itself, "
        "and can be too narrow where few ever wait."
    )


def _utilization_plot(day: Day, places: Sequence[SurveyedPlace]) -> Plot:
    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        for place, colour in zip(places, SERIES_COLOURS, strict=False):
            day.draw(axes, 100 * day.utilization(place), colour)
        day.finish(axes, most_ticks=12)
        axes.set(ylim=(0, 102), ylabel="utilization (%)")
        names = [shortened(place.name, 24) for place in places]
        axes.legend(axes.patches, names, loc="upper left", bbox_to_anchor=(1, 1))

    caption = "Time at work on duty, over time on duty."
    return Plot("time-of-day", f"Utilization {_when(day)}", caption, draw, 2.8)


def _place_plot(day: Day, place: SurveyedPlace) -> Plot:
    is_stock = place.kind == "stock"
    lines, waits = day.level(place, "waiting"), day.wait(place)
    curves = {"mean number waiting": lines}
    caption = ""
    if not np.isnan(waits[0]).all():
        curves[axis_label("mean wait, by arrival", day.survey.unit)] = waits
    elif not day.is_unfinished(place).any():
        caption = "No waits are drawn, since none that began in these slots has ended."
    if day.is_unfinished(place).any():
        which = "The last waits are not" if len(curves) > 1 else "No waits are"
        caption = f"{which} drawn, since many were still in line when a run ended."
    if not ((lines[0] > 0).any() or (waits[0] > 0).any()):
        curves, caption = {}, f"Nobody waited {'to take' if is_stock else 'here'} at these times."

    def draw(figure: "Figure") -> None:
        load, *others = figure.subplots(1, 1 + len(curves), squeeze=False)[0]
        day.draw(load, day.level(place, "level" if is_stock else "busy"), BLUE)
        load.set_title("mean level" if is_stock else "mean number busy")
        if "on_duty" in place.totals:
            on_duty = day.level(place, "on_duty")[0]
            load.stairs(on_duty, day.edges, baseline=None, color=GREY, linestyle="--", lw=1.2)
            load.set_title("number busy, and on duty (dashed)")
        for axes, (title, curve) in zip(others, curves.items(), strict=True):
            day.draw(axes, curve, ORANGE)
            axes.set_title(title)
        for axes in (load, *others):
            day.finish(axes, most_ticks=12 // (1 + len(curves)))

    title = f"{place.kind.capitalize()} {place.name}, {_when(day)}"
    return Plot(f"time-of-day-{place.name}", title, caption, draw, 2.1)
