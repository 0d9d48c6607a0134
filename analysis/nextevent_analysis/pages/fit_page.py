"""The page of `nextevent fit`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from nextevent_analysis.estimation.cautions import listed
from nextevent_analysis.fitting import Fit, FitReport, HourlyRates
from nextevent_analysis.pages.content import (
    BLUE,
    GREY,
    ORANGE,
    PALE_BLUE,
    SERIES_COLOURS,
    Headline,
    Page,
    Plot,
    Section,
    Table,
)
from nextevent_analysis.pages.phrases import axis_label
from nextevent_analysis.pages.replay import Array
from nextevent_analysis.results.tables import figure as number
from nextevent_analysis.results.tables import percent

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CURVES, _MOST_POINTS, _MOST_BINS = 3, 300, 50
_TESTS = {
    "kolmogorov_smirnov": "Kolmogorov-Smirnov",
    "anderson_darling": "Anderson-Darling",
    "chi_square": "chi-square",
}


def fit_page(report: FitReport, rates: HourlyRates | None, facts: dict[str, Any]) -> Page:
    """`facts` is the command's JSON answer."""
    unit = facts["time_unit"] or ""
    subject = "gap between arrivals" if facts["kind"] == "timestamps" else facts["column"]
    label = axis_label(subject, unit)
    chosen = next((fit for fit in report.fits if fit.family == report.choice.family), None)
    curves = [*filter(None, [chosen]), *(fit for fit in report.fits if fit is not chosen)]
    curves = [fit for fit in curves if not fit.rejected or fit is chosen] or curves
    plots = [_density_plot(report, curves[:_MOST_CURVES], label)]
    plots += [_quantile_plot(report, curves[0], label)] if curves else []
    if rates:
        place = 0 if report.choice.family == "poisson_process" else len(plots)
        plots.insert(place, _rates_plot(rates, facts["confidence"]))
    summary = [[name, number(value)] for name, value in report.summary.items()]
    notes = [note for note in facts["warnings"] if note not in report.warnings]
    sections = [
        Section("The data beside the fit", plots=plots),
        *([_ranking(report, chosen, facts)] if report.fits else []),
        Section("The data", notes, tables=[Table("", [label, "value"], summary, {1})]),
        Section("For the spec", code=facts["snippet"]),
    ]
    headlines = [
        Headline("distribution", report.choice.family, _arguments(chosen) if chosen else ""),
        Headline(f"mean {subject}", number(float(report.values.mean())), unit=unit),
        Headline("observations", f"{len(report.values):,}"),
    ]
    return Page(
        f"Which distribution fits “{facts['column']}”?",
        _source(facts),
        [_verdict(report, chosen)],
        headlines,
        report.warnings,
        sections,
    )


def groups_page(
    groups: Mapping[str, tuple[FitReport | None, HourlyRates | None]],
    facts: dict[str, Any],
    notes: list[str],
) -> Page:
    """A group that was too small to fit has no report."""
    rows, sections = [], []
    for place, (label, (report, rates)) in enumerate(groups.items(), 1):
        own = facts["groups"][label]
        family = own["recommended"]["family"]
        rows.append([label, f"{own['n']:,}", number(own["summary"]["mean"]), family, ""])
        if report is None:
            continue
        page = fit_page(report, rates, own)
        rows[-1][-1] = page.headlines[0].remark
        plots = [replace(plot, name=f"group-{place}-{plot.name}") for plot in page.plots]
        tables = page.sections[1].tables[:1] if report.fits else []
        sections.append(Section(f"{facts['by']}: {label}", page.answer, tables, plots))
    subject = "mean gap" if facts["kind"] == "timestamps" else "mean"
    header = [facts["by"], "observations", axis_label(subject, facts["time_unit"] or "")]
    overview = Table("", [*header, "distribution", "arguments"], rows, {1, 2})
    families = list(dict.fromkeys(row[3] for row in rows))
    verdict = f"Use the {families[0]} distribution, with each group's own arguments."
    if families[1:]:
        verdict = f"No one family serves every group: use {listed(families, most=10)}."
    return Page(
        f"Which distribution fits “{facts['column']}”, by {facts['by']}?",
        _source(facts),
        [verdict],
        [Headline("groups", f"{len(groups)}"), Headline("observations", f"{facts['n']:,}")],
        facts["warnings"][len(notes) :],
        [
            Section("The groups", notes, [overview]),
            Section("For the spec", code=facts["snippet"]),
            *sections,
        ],
    )


def _source(facts: dict[str, Any]) -> str:
    return f"From {facts['file']}" + (f", where {facts['where']}" if "where" in facts else "")


def _arguments(fit: Fit) -> str:
    text = ", ".join(f"{name} {number(fit.arguments[name])}" for name in fit.intervals)
    return text + (", never below 0" if "truncate" in fit.arguments else "")


def _verdict(report: FitReport, chosen: Fit | None) -> str:
    if chosen and chosen.rejected:
        return f"The data contradict {chosen.family}, though it is the best of those asked for."
    if chosen:
        others = [fit.family for fit in report.fits if fit is not chosen and not fit.rejected]
        rivals = f" Nor do they reject {listed(others, most=5)}." if others else ""
        return f"Use the {chosen.family} distribution: the tests do not reject it.{rivals}"
    return {
        "poisson_process": "Use an arrival rate for each hour.",
        "constant": "Every value is the same, but for any rounding, so use a constant.",
    }.get(report.choice.family, "Use the observed values themselves, with no curve fitted.")


def _ranking(report: FitReport, chosen: Fit | None, facts: dict[str, Any]) -> Section:
    criterion, least = facts["criterion"], 1 / (int(facts["resamples"]) + 1)

    def p_value(fit: Fit, test: str) -> str:
        if test not in fit.tests:
            return "–"
        return ("≤ " if fit.tests[test].p_value <= least else "") + f"{fit.tests[test].p_value:.2g}"

    ranking = Table(
        "",
        ["family", criterion.upper(), *_TESTS.values(), ""],
        [
            [
                fit.family,
                f"{getattr(fit, criterion):,.1f}",
                *(p_value(fit, test) for test in _TESTS),
                "rejected" if fit.rejected else "",
            ]
            for fit in report.fits
        ],
        range(1, 5),
        [row for row, fit in enumerate(report.fits) if fit is chosen],
        f"The best comes first: a lower {criterion.upper()} is better. Each test gives a "
        "p-value, and a small one means that the data contradict the family.",
    )
    arguments = Table(
        "",
        ["family", "argument", "estimate", f"{percent(facts['confidence'])} interval"],
        [
            [
                fit.family + (" (≥ 0)" if "truncate" in fit.arguments else ""),
                name,
                number(fit.arguments[name]),
                f"{number(low)} to {number(high)}",
            ]
            for fit in report.fits
            for name, (low, high) in fit.intervals.items()
        ],
        {2, 3},
    )
    return Section("The families, ranked", tables=[ranking, arguments])


def _edges(report: FitReport) -> Array:
    """Rounded values get bins that hold equally many possible values, or the bars would jitter."""
    values = report.values
    low, high = np.quantile(values, [0.001, 0.995] if len(values) > 200 else [0, 1])
    if len(values) > 200 and (most := np.quantile(values, 0.95)) > low:
        high = min(high, low + 2.5 * (most - low))  # a long tail would squeeze all into one bar
    low = values.min() if low - values.min() < 0.2 * (high - low) else low
    bins = int(np.clip(np.sqrt(len(values)), 5, _MOST_BINS))
    grain = 1.0 if report.kind == "counts" else report.resolution
    if not grain:
        return np.histogram_bin_edges(values, bins, (low, high))
    bins = _MOST_BINS if report.kind == "counts" else bins
    step = grain * max(1.0, np.ceil((high - low) / bins / grain))
    start = values[values >= low].min() - grain / 2
    return np.asarray(start + step * np.arange((high - start) // step + 2))


def _density_plot(report: FitReport, fits: list[Fit], label: str) -> Plot:
    edges, is_counts = _edges(report), report.kind == "counts"
    counts, widths = np.histogram(report.values, edges)[0], np.diff(edges)
    heights = counts / len(report.values) / widths

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        axes.bar(edges[:-1], heights, widths, align="edge", fc=PALE_BLUE, ec="white", label="data")
        top = heights.max()
        for rank, (fit, colour) in enumerate(
            zip(fits, (ORANGE, *SERIES_COLOURS[2:]), strict=False)
        ):
            if is_counts:
                x, y = edges[:-1] + widths / 2, np.diff(fit.law.cdf(edges)) / widths
            else:
                x = np.linspace(edges[0], edges[-1], 400)[1:]
                y = fit.law.pdf(x)
            line = ("o" if is_counts else "") + ("--" if rank else "-")
            axes.plot(
                x,
                y,
                line,
                color=colour,
                lw=1 if rank else 2,
                ms=4,
                label=fit.family + (" (rejected)" if fit.rejected else ""),
            )
            top = max(top, min(y.max(), 1.5 * heights.max()))
        axes.set(xlabel=label, ylabel="probability" if is_counts else "density")
        axes.set_ylim(0, 1.05 * top)
        axes.locator_params(axis="x", integer=is_counts, min_n_ticks=1)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))

    caption = "The bars are the data." + (" A good fit follows their tops." if fits else "")
    if left_out := len(report.values) - counts.sum():
        caption += f" Values off the plot: {left_out:,}."
    return Plot("density", "Histogram and fitted density", caption, draw)


def _quantile_plot(report: FitReport, fit: Fit, label: str) -> Plot:
    values, count = np.sort(report.values), len(report.values)
    ranks = np.arange(count)
    if count > _MOST_POINTS:
        # Evenly spaced in the log-odds, so that both tails keep their detail.
        odds = np.geomspace(1 / count, count, _MOST_POINTS)
        ranks = np.unique((count * odds / (1 + odds)).astype(int).clip(0, count - 1))
    expected = fit.law.ppf((ranks + 0.5) / count)

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        ends = [min(expected[0], values[0]), max(expected[-1], values[-1])]
        axes.plot(ends, ends, color=GREY, linewidth=1)
        axes.plot(expected, values[ranks], "o", color=BLUE, markersize=3, alpha=0.7)
        axes.set(xlabel=f"expected under {fit.family}: {label}", ylabel=f"observed: {label}")

    caption = (
        "Each dot sets a value of the sorted data against the one that the fit expects there. "
        "A good fit keeps to the line, though the last few dots always stray."
    )
    return Plot("q-q", f"Q-Q plot for {fit.family}", caption, draw, 3.6)


def _rates_plot(rates: HourlyRates, confidence: float) -> Plot:
    edges = rates.first_hour % 24 + np.arange(len(rates.per_hour) + 1)
    low, high = np.array([limits or (0.0, 0.0) for limits in rates.intervals]).T

    def draw(figure: "Figure") -> None:
        axes, is_dense = figure.subplots(), len(edges) > 1000
        axes.stairs(high, edges, baseline=low, fill=True, color=PALE_BLUE, rasterized=is_dense)
        axes.stairs(rates.per_hour, edges, baseline=None, color=BLUE, lw=1.5, rasterized=is_dense)
        axes.set(xlabel="time from midnight (hours)", ylabel="arrivals an hour", ylim=(0, None))

    caption = f"The band is each hour's {percent(confidence)} interval."
    return Plot("hourly-rates", "The arrival rate, hour by hour", caption, draw)
