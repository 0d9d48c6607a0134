"""A network's usual measures at a glance: a table for each kind of place."""

from collections.abc import Sequence
from functools import partial

from nextevent_analysis.estimation.means import Estimate
from nextevent_analysis.results.details import claim
from nextevent_analysis.results.scenario import ScenarioResult
from nextevent_analysis.results.tables import Table, figure, percent
from nextevent_runtime.program.formatting import is_negligible, rounding
from nextevent_runtime.program.places import WIDTH, heading, place_rows, place_tables
from nextevent_runtime.program.report import cell_remark

_MEANINGS = {
    "time_in_system.mean": "the mean time from entering to leaving, of those who completed",
    "level.mean": "the amount in stock, averaged over time",
    "utilization": "time at work on duty, over time on duty",
    "in_service.mean": "the number at work, averaged over time, where that has no limit",
    "Wq": "the mean time in line, of those who were served or gave up",
    "Lq": "the number in line, averaged over time",
    "p_wait": "the share that had to wait at all",
    "W": "the mean time in line and in service",
    "time.mean": "the mean time from start to end, of those who completed",
    "L": "the number in line and in service, averaged over time",
    "throughput": "the number served in a unit of time",
    "abandoned": "the number that gave up, or were withdrawn from the line",
    "p_reject": "the share of arrivals that were turned away",
    "p_abandon": "the share of arrivals that left the line unserved",
    "blocked_share": "time held up by a full station ahead, over time on duty",
    "down_share": "time broken, over time on duty",
    "overtime": "the time worked off duty, by all servers together",
    "put_wait.mean": "the mean wait for room in the stock",
    "put_queue_length.mean": "the number waiting for room in the stock, averaged over time",
    "records.mean": "the number of records that a worker has yet to take, averaged over time",
    "inside.mean": "the number inside, averaged over time",
    "inside": "the number inside when a run ends, whose unfinished times are in no mean",
}


def brief(estimate: Estimate, scale: float = 1.0, unit: str = "") -> str:
    """Its mean and error; or its limits, if they do not lie evenly about the mean."""
    if (mean := estimate.extended_mean) is None:
        return "undefined"
    half_width = estimate.half_width
    if half_width is None or is_negligible(half_width, mean):
        return figure(scale * mean) + unit
    form = rounding(scale * mean, scale * half_width, digits=2)
    if (limits := limits_of(estimate)) is None or limits == estimate.interval:
        return f"{scale * mean:{form}}{unit} ± {scale * half_width:{form}}{unit}"
    low = limits[0] if (estimate.values < 0).any() else max(limits[0], 0.0)
    high = min(limits[1], 1.0) if estimate.is_share else limits[1]
    return f"{scale * mean:{form}}{unit} ({scale * low:{form}} to {scale * high:{form}}{unit})"


def _cell(size: int, estimate: Estimate) -> str:
    is_bare = estimate.half_width is None
    return (claim(estimate) if is_bare else brief(estimate)) + cell_remark(estimate, size)


def overview_tables(scenario: ScenarioResult, width: int = WIDTH) -> list[Table]:
    """Empty if the spec has a report of its own."""
    tables = place_tables(scenario.measures, partial(_cell, scenario.size), width)
    return [Table("", header, rows, numeric=()) for header, *rows in tables]


def glossary(scenarios: Sequence[ScenarioResult]) -> tuple[list[str], list[list[str]]]:
    """A header and rows that explain those tables, with the names that JSON and options use."""
    shown = {member for s in scenarios for row in place_rows(s.measures) for member in row.members}
    rows = [
        [heading(member), member, text] for member, text in _MEANINGS.items() if member in shown
    ]
    return ["column", "measure", "meaning"], rows


def legend(scenario: ScenarioResult, confidence: float) -> str:
    """What the cells of those tables hold."""
    estimates = scenario.measures.values()
    if all(estimate.half_width is None for estimate in estimates):
        return ""
    skew = "; limits in brackets allow for skew" if any(e.skew for e in estimates) else ""
    return f"means with {percent(confidence)} intervals{skew}"


def limits_of(estimate: Estimate) -> tuple[float, float] | None:
    return (estimate.skew.low, estimate.skew.high) if estimate.skew else estimate.shown_interval
