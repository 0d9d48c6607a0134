"""From the rows of a system's replications to its estimates."""

from collections.abc import Mapping, Sequence

import numpy as np

from nextevent_analysis.estimation.means import Estimate
from nextevent_analysis.results.scenario import ScenarioResult
from nextevent_analysis.studies.options import Options
from nextevent_analysis.studies.systems import System
from nextevent_runtime.engine import Batch


def own_measures(system: System, names: Sequence[str]) -> list[str]:
    added = {name for control in system.subject.controls for name in control[:2]}
    return [name for name in names if name not in added]


def estimate_scenario(
    system: System, batch: Batch, levels: Mapping[str, float], options: Options
) -> ScenarioResult:
    """`levels` gives the confidence of each measure that is to be estimated."""
    columns = dict(zip(batch.names, batch.values.T, strict=False))
    names, controls = list(levels), None
    if system.subject.controls:
        # Wald's identity gives this a mean of exactly 0, however many draws a run makes.
        controls = np.column_stack(
            [
                columns[c.sum_measure]
                - c.mean(system.values) * columns[c.count_measure]
                for c in system.subject.controls
            ]
        )
    block = options.block if len(batch.events) > 1 else 1
    estimates = {
        name: Estimate(columns[name], level, block, controls)
        for name, level in levels.items()
    }
    own = batch._replace(names=names, values=batch.values[:, : len(batch.names)])
    if controls is not None:
        own = own._replace(values=np.column_stack([columns[name] for name in names]))
    result = ScenarioResult(system.name, system.values, own, estimates)
    result.controls = controls
    return result
