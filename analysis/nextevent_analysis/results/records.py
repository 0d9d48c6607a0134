"""Results as records for a data frame."""

from collections.abc import Sequence
from typing import Any

from nextevent_analysis.estimation.differences import Difference
from nextevent_analysis.results.scenario import ScenarioResult
from nextevent_runtime.errors import UsageError
from nextevent_runtime.program.console import suggestion
from nextevent_runtime.program.formatting import BLOCK_COLUMN, WEIGHT_COLUMN

Records = list[dict[str, Any]]


def _limits(interval: tuple[float, float] | None) -> dict[str, float | None]:
    return dict(zip(("low", "high"), interval or (None, None), strict=True))


def _with_parameters(own: dict[str, Any], parameters: dict[str, Any]) -> dict[str, Any]:
    return own | {f"parameter.{k}" if k in own else k: v for k, v in parameters.items()}


def _estimates(scenarios: Sequence[ScenarioResult]) -> Records:
    return [
        _with_parameters(
            {
                "scenario": s.name,
                "measure": name,
                "mean": e.extended_mean,
                "half_width": e.half_width,
            }
            | _limits(e.interval)
            | {"replications": e.defined},
            s.parameters,
        )
        for s in scenarios
        for name, e in s.measures.items()
    ]


def place_in_block(scenario: ScenarioResult, index: int, first: int = 1) -> dict[str, float]:
    """Empty for an independent replication. `first` is the number of the one at index 0."""
    if (size := scenario.block) == 1:
        return {}
    weights = scenario.block_weights or [1 / size] * size
    return {BLOCK_COLUMN: (first - 1 + index) // size + 1, WEIGHT_COLUMN: weights[index % size]}


def _replications(scenarios: Sequence[ScenarioResult]) -> Records:
    fixed = ("scenario", "replication")
    return [
        dict(zip(fixed, (s.name, number), strict=True))
        | (place_in_block(s, number - 1) if s.block_weights else {})
        | {f"measure.{k}" if k in fixed else k: v for k, v in zip(s.measures, row, strict=True)}
        for s in scenarios
        for number, row in enumerate(s.to_numpy().tolist(), 1)
    ]


def records(
    table: str, scenarios: Sequence[ScenarioResult], differences: Sequence[Difference] | None
) -> Records:
    tables = {"estimates": _estimates, "replications": _replications}
    if table == "differences" and differences is not None:
        return [d.to_dict() | _limits(d.interval) for d in differences]
    if table not in tables:
        known = [*tables] if differences is None else [*tables, "differences"]
        raise UsageError(f"these results have no table '{table}'; {suggestion(table, known)}")
    return tables[table](scenarios)
