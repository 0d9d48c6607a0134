"""Measures for each cycle of a model that repeats: a shift, a day, a week."""

from math import ceil

from nextevent_analysis.estimation.means import Estimate
from nextevent_analysis.execution.jobs import Job
from nextevent_analysis.results.scenario import Cycle
from nextevent_analysis.studies.observers import Cycles
from nextevent_analysis.studies.options import Options
from nextevent_analysis.studies.study import Study
from nextevent_analysis.studies.warmup import span_of, stepped
from nextevent_runtime.engine import Batch
from nextevent_runtime.errors import UsageError

MOST_CYCLES = 1_000_000


def cut_into_cycles(study: Study) -> None:
    """Cycles count from time 0. One that begins in the warm-up, or is cut short, is left out."""
    period = float(study.options.cycle or 0)
    for name, job in study.jobs.items():
        warmup, end = span_of(study, job)
        cycles, deleted = (
            int(min(end / period, 1e18) + 1e-9),
            ceil(min(warmup / period, 1e18) - 1e-9),
        )
        if not deleted < cycles <= MOST_CYCLES:
            raise UsageError(
                f"a run from {warmup:g} to {end:g} must hold between 1 and {MOST_CYCLES:,} whole "
                f"cycles of {period:g}; change --cycle or --length"
            )
        study.jobs[name] = stepped(
            job, Cycles(period, cycles, deleted), cycles * period
        )
        if pilot := study.pilots.get(name):
            state = pilot.state._replace(
                warmup=deleted * period, length=cycles * period
            )
            study.pilots[name] = pilot._replace(state=state)


def each_cycle(job: Job, batch: Batch, options: Options) -> list[Cycle]:
    assert isinstance(job.observer, Cycles)
    table = batch.values.reshape(len(batch.events), -1, len(batch.names))[:, 1:]
    return [
        Cycle(
            index * job.observer.period,
            (index + 1) * job.observer.period,
            {
                name: Estimate(
                    table[:, index, column], options.confidence, options.block
                )
                for column, name in enumerate(batch.names)
            },
        )
        for index in range(table.shape[1])
    ]
