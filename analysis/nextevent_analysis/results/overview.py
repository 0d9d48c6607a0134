"""A network's usual measures at a glance: tables by place, and what a manager would ask."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from nextevent_analysis.estimation.cautions import listed
from nextevent_analysis.estimation.means import Estimate
from nextevent_analysis.results.details import among, claim
from nextevent_analysis.results.scenario import ScenarioResult
from nextevent_analysis.results.tables import Table, figure, percent
from nextevent_runtime.program.formatting import is_negligible, rounding
from nextevent_runtime.program.places import WIDTH, Row, heading, place_rows, place_tables
from nextevent_runtime.program.report import cell_remark

_MOST_NAMED = 3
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
    if (limits := _limits(estimate)) is None or limits == estimate.interval:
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


def answers(scenario: ScenarioResult, time_unit: str) -> Iterator[str]:
    """How long it takes, how many are lost, what is busiest, and where the waiting is."""
    rows = [row for row in place_rows(scenario.measures) if not row.part]
    unit = f" {time_unit}" if time_unit else ""

    def having(member: str, *kinds: str) -> dict[Row, Estimate]:
        found = (r for r in rows if r.kind in kinds and member in r.members)
        pairs = ((row, scenario[row.measure(member)]) for row in found)
        return {row: estimate for row, estimate in pairs if estimate.mean is not None}

    def said(row: Row, member: str, unit: str = "") -> str:
        estimate = scenario[row.measure(member)]
        return brief(estimate) + unit + among(estimate.defined, scenario)

    if sources := having("time_in_system.mean", "source"):
        times = [f"{said(r, 'time_in_system.mean', unit)} for {r.place}" for r in sources]
        yield f"The mean time in the system is {listed(times, _MOST_NAMED)}."
    elif processes := having("time.mean", "process"):
        times = [f"{said(row, 'time.mean', unit)} for {row.place}" for row in processes]
        yield f"One pass takes {listed(times, _MOST_NAMED)}."
    if losing := {row: lost for row, lost in having("lost", "source").items() if lost.mean}:
        most = sorted(losing, key=lambda row: -(losing[row].mean or 0))
        losses = [
            f"{said(r, 'lost')} of {_rough(scenario[r.measure('created')])} {r.place}" for r in most
        ]
        span = "a cycle" if scenario.cycles else "a run"
        yield f"In {span}, {listed(losses, _MOST_NAMED)} are lost."
    elif any(row.kind == "source" for row in rows):
        yield "None were lost."
    if leaders := _leaders(loads := having("utilization", "station", "pool")):
        first, share = leaders[0], brief(loads[leaders[0]], 100, "%")
        yield f"The busiest is {_title(first)}, busy {share} of the time{_doubt(leaders)}."
    lines = having("Lq", "station", "pool", "stock")
    # One who needs a pool and something else is in both lines, even while units stand idle.
    idle = {
        row
        for row, delayed in having("p_wait", "pool").items()
        if row in loads and 2 * (loads[row].mean or 0) < (delayed.mean or 0)
    }
    elsewhere = sum(line.mean or 0 for row, line in lines.items() if row not in idle)
    lines = {r: e for r, e in lines.items() if r not in idle or (e.mean or 0) > 2 * elsewhere}
    # A named step mostly waits for one of those, and counts only if it is longer than any.
    longest = max((line.mean or 0 for line in lines.values()), default=0.0)
    lines |= {r: e for r, e in having("Lq", "step").items() if (e.mean or 0) > longest * 1.000001}
    if leaders := _leaders(lines):
        first, wait = leaders[0], ""
        if scenario[first.measure("Wq")].mean is not None:
            wait = f" and a mean wait of {said(first, 'Wq', unit)}"
        line = f"{said(first, 'Lq')} in line{wait}{_doubt(leaders)}"
        yield f"The most waiting is at {_title(first)}, with {line}."
    elif lines:
        yield "Nobody waited."


def _rough(estimate: Estimate) -> str:
    return f"{'about ' if estimate.varies else ''}{figure(estimate.mean, 3)}"


def _limits(estimate: Estimate) -> tuple[float, float] | None:
    return (estimate.skew.low, estimate.skew.high) if estimate.skew else estimate.shown_interval


def _leaders(found: Mapping[Row, Estimate]) -> list[Row]:
    """The highest, and then those whose intervals overlap its own."""
    means = {row: estimate.mean for row, estimate in found.items() if estimate.mean}
    ranked = sorted(means, key=means.__getitem__, reverse=True)
    spans = {row: _limits(found[row]) or (means[row], means[row]) for row in ranked}
    return [row for row in ranked if spans[row][1] >= spans[ranked[0]][0]]


def _title(row: Row) -> str:
    return f"{row.kind} {row.place}"


def _doubt(leaders: Sequence[Row]) -> str:
    others = listed([row.place for row in leaders[1:]], _MOST_NAMED)
    return f"; it is not clearly ahead of {others}" if others else ""
