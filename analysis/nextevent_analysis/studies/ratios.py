"""Notes the ratios whose pooled value differs much from the mean of the replications' own."""

from collections.abc import Mapping
from math import isclose

import numpy as np

from nextevent_analysis.estimation import pooling
from nextevent_analysis.estimation.cautions import FEW
from nextevent_analysis.estimation.means import Floats
from nextevent_analysis.execution.jobs import Job
from nextevent_analysis.results.scenario import ScenarioResult
from nextevent_analysis.results.tables import figure
from nextevent_analysis.studies.systems import System
from nextevent_runtime.errors import RunError
from nextevent_runtime.program.engine import Engine

# The most that is run again, for divisors that the report does not give.
REPEATED_EVENTS, REPEATED_REPLICATIONS = 100_000, 200


def note_ratios(system: System, job: Job, result: ScenarioResult, measures: list[str]) -> list[str]:
    """Fills in the result's `pooling`. It warns of a ratio whose pooled form is not reported."""
    if job.observer or result.size != result.replications or not result.settled:
        return []
    varying = [name for name in measures if name in result.measures and result[name].varies]
    formulas = system.subject.definition.formulas(system.values)
    found = [
        pooling.of_function(name, formulas[name], result.measures)
        for name in varying
        if name in formulas
    ]
    result.pooling = [one for one in found if one]
    warnings = []
    for name, divisors in _divisors(system, job, result, varying).items():
        one = pooling.of_ratio(name, result[name], divisors)
        if one is None or any(
            isclose(one.per_replication, known.per_replication) for known in result.pooling
        ):
            continue
        result.pooling.append(one)
        among = "all" if len(divisors) == result.replications else f"the first {len(divisors)}"
        warnings.append(
            f"{name} is the mean of each replication's own ratio, {figure(one.per_replication)}, "
            f"but pooled over {among} of them the ratio is {figure(one.pooled)}; for that, report "
            "its two parts as measures, and divide them under `of_means`"
        )
    return warnings


def _divisors(
    system: System, job: Job, result: ScenarioResult, names: list[str]
) -> Mapping[str, Floats]:
    found, unreported = {}, []
    for name in names:
        if (terms := system.subject.facts.divisors.get(name)) is None:
            continue
        if terms:
            found[name] = np.sum([result[term].values for term in terms], axis=0)
        elif _could_differ(result[name].values):
            unreported.append(name)
    affordable = REPEATED_EVENTS * result.replications // max(result.events, 1)
    count = min(affordable, REPEATED_REPLICATIONS, result.replications)
    count -= count % result.block
    model = system.subject.facts.dividing
    if not unreported or model is None or count < FEW * result.block:
        return found
    settings = job.settings._replace(recording=False)
    try:
        batch = Engine(model(), job.values, settings, job.scenario).replicate(job.first, count)
    except RunError:  # a fault in these runs is none of the study's
        return found
    columns = dict(zip(batch.names, batch.values.T, strict=True))
    return found | {name: columns[f"divisor of {name}"] for name in unreported}


def _could_differ(ratios: Floats) -> bool:
    """The gap is at most the ratio's deviation, unless the divisor's exceeds its own mean."""
    mean = abs(np.nanmean(ratios))
    return bool(np.nanstd(ratios) > pooling.MUCH * min(mean, abs(1 - mean)))
