"""Chooses what a page shows of a spec: the measures to lead with, and what to plot."""

from collections.abc import Collection
from typing import NamedTuple

from nextevent_compiler.checks.feedback import statistics_read
from nextevent_compiler.diagnostics import Diagnostics
from nextevent_compiler.explain.reporting.recompiling import with_more_measures
from nextevent_compiler.explain.reporting.units import Holder, times
from nextevent_compiler.ir.nodes import (
    Enqueue,
    Expr,
    Length,
    Member,
    Model,
    Read,
    Role,
    Schedule,
    Statistic,
    walk_actions,
)
from nextevent_compiler.lower.network import Network
from nextevent_compiler.pipeline import Compiled, compile_tree

_MOST_PLACES, _FEW_STATIONS = 12, 3


class Plots(NamedTuple):
    detailed: Compiled  # the same model, keeping what the plots need
    times: Collection[Holder]
    histograms: list[tuple[str, Statistic]]  # each with its title
    curves: list[tuple[str, Statistic]]
    state: list[str]  # queues and variables, also for curves


def leading_measures(spec: Compiled) -> list[str]:
    """Those that combine others."""
    return [measure.name for measure in spec.model.report if _measures_in(measure.value) > 1]


def _measures_in(value: Expr) -> int:
    return sum(isinstance(n, Read) and n.variable.role is Role.MEASURE for n in value.walk())


def plots(spec: Compiled) -> Plots:
    """Streams go by name, so keeping more statistics, or more about each, changes no draw."""
    curves, histograms = _network_members(spec.network) if spec.network else ([], [])
    detailed, members = _keeping(spec, [*curves, *histograms])
    model = detailed.model
    timed = times(model)
    own = [statistic for statistic in model.statistics if statistic not in model.lowered]
    # A detailed time average adds up its time in pieces, so its mean differs in the last bit.
    steering = {s for s in statistics_read(model) if not (s.is_tally or s.detailed)}
    histograms = [name for name in histograms if members[name] not in steering]
    plotted = [statistic for statistic in own if statistic not in steering]
    for statistic in (*plotted, *(members[name] for name in histograms)):
        statistic.detailed = statistic.quantiles = True
    levels = [s for s in own if not s.is_tally and not (s.split and s.split.index)]
    return Plots(
        detailed,
        timed,
        histograms=[
            *((name, members[name]) for name in histograms),
            *((s.name, s) for s in plotted),
        ],
        curves=[*((s.name, s) for s in levels), *((name, members[name]) for name in curves)],
        state=_other_state(model, timed),
    )


def _network_members(network: Network) -> tuple[list[str], list[str]]:
    """Those to show over time, and those to show as histograms."""
    stations, sources, pools, stocks, processes = (
        list(places)[:_MOST_PLACES]
        for places in (
            network.stations,
            network.sources,
            [name for name, pool in network.pools.items() if pool.is_seized],
            network.stocks,
            network.processes,
        )
    )
    lines = [*stations, *pools]
    levels = ["queue_length", "in_service"] if len(lines) <= _FEW_STATIONS else ["queue_length"]
    amounts = [f"{stock}.level" for stock in stocks]
    return [*amounts, *(f"{line}.{level}" for line in lines for level in levels)], [
        *(f"{process}.time" for process in processes),
        *(f"{station}.{member}" for station in stations for member in ("wait", "in_station")),
        *(f"{pool}.{member}" for pool in pools for member in ("wait", "in_service")),
        *(f"{source}.time_in_system" for source in sources if len(stations) > 1),
        *amounts,
    ]


def _keeping(spec: Compiled, members: list[str]) -> tuple[Compiled, dict[str, Statistic]]:
    """The spec compiled afresh, with these members, which a network keeps only if they are read."""
    means = {f"{member}.mean": f"{member}.mean" for member in members}
    compiled = (
        with_more_measures(spec, means)
        if means
        else compile_tree(spec.tree, Diagnostics(spec.source))
    )
    values = {measure.name: measure.value for measure in compiled.model.report}
    read = {member: values[f"{member}.mean"] for member in members}
    return compiled, {name: v.statistic for name, v in read.items() if isinstance(v, Member)}


def _other_state(model: Model, timed: Collection[Holder]) -> list[str]:
    """The modeller's queues and state, apart from what a time average already follows."""
    levels = [statistic.level for statistic in model.statistics]
    needless = {*model.lowered}
    needless |= {level.queue for level in levels if isinstance(level, Length) and not level.index}
    needless |= {level.variable for level in levels if isinstance(level, Read) and not level.index}
    # A moment, a handle or a ticket says nothing as a curve.
    needless |= {*timed}
    needless |= {
        action.target.variable
        for routine in model.routines()
        for action in walk_actions(routine.body)
        if isinstance(action, Schedule | Enqueue) and action.target
    }
    queues = [queue.name for queue in model.queues if queue not in needless]
    variables = [entry.variable.name for entry in model.state if entry.variable not in needless]
    return [*queues, *variables]
