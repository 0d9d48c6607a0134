"""Estimates with t intervals, from the measures of independent replications."""

from collections.abc import Sequence
from math import sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nextevent_runtime.console import suggestion
from nextevent_runtime.engine import Batch
from nextevent_runtime.errors import UsageError
from nextevent_runtime.parameters import Values, plain
from nextevent_runtime.student import t_multiplier

RESULT_FORMAT = 1
STILL_INSIDE = (
    "still_inside"  # added to a network's own report, so that no one goes unseen
)


def check_confidence(confidence: float) -> None:
    if not (isinstance(confidence, float) and 0.0 < confidence < 1.0):
        raise UsageError(
            f"the confidence must lie between 0 and 1, such as 0.95, not {confidence!r}"
        )


class Estimate:
    """One measure over the replications. Whatever is undefined is None, or NaN in `values`."""

    def __init__(self, values: NDArray[np.float64], confidence: float) -> None:
        self.values = np.where(np.isfinite(values), values, np.nan)
        defined = values[np.isfinite(values)]
        self.defined = len(defined)
        self.mean: float | None = None
        self.half_width: float | None = None
        if self.defined:
            # Scaled and shifted, so that huge values cannot overflow and equal ones stay exact.
            scale = 2.0 ** min(1000, int(np.frexp(np.abs(defined).max())[1]))
            offsets = defined / scale - defined[0] / scale
            self.mean = float(defined[0] / scale + offsets.mean()) * scale
        if self.defined > 1:
            error = float(offsets.std(ddof=1)) / sqrt(self.defined) * scale
            self.half_width = min(
                t_multiplier(confidence, self.defined - 1) * error, 1.79e308
            )

    @property
    def interval(self) -> tuple[float, float] | None:
        if self.mean is None or self.half_width is None:
            return None
        return self.mean - self.half_width, self.mean + self.half_width

    def to_dict(self) -> dict[str, Any]:
        values = [None if value != value else value for value in self.values.tolist()]
        return {"mean": self.mean, "half_width": self.half_width, "values": values}

    def __repr__(self) -> str:
        return f"Estimate(mean={self.mean}, half_width={self.half_width})"


class ScenarioResult:
    def __init__(
        self, name: str, parameters: Values, batch: Batch, confidence: float
    ) -> None:
        self.name, self.parameters = (
            name,
            {key: plain(value) for key, value in parameters.items()},
        )
        self.replications, self.events = len(batch.events), int(batch.events.sum())
        self.measures = {
            measure: Estimate(batch.values[:, column], confidence)
            for column, measure in enumerate(batch.names)
        }
        self.warnings = [
            self._undefined(measure, estimate.defined)
            for measure, estimate in self.measures.items()
            if estimate.defined < self.replications
        ]
        if batch.ended_in_warmup:
            self.warnings.insert(
                0,
                f"{batch.ended_in_warmup} of {self.replications} replications ended during the "
                "warm-up, so their statistics are empty",
            )

    def _undefined(self, measure: str, defined: int) -> str:
        cause = "the mean of nothing, a division by zero or an infinite value"
        if not defined:
            return f"{measure} is undefined ({cause})"
        return (
            f"{measure} is undefined in {self.replications - defined} of {self.replications} "
            f"replications ({cause}); its estimate covers only the other {defined}"
        )

    def __getitem__(self, measure: str) -> Estimate:
        if measure not in self.measures:
            raise KeyError(
                f"no measure '{measure}'; {suggestion(measure, list(self.measures))}"
            )
        return self.measures[measure]

    def to_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "parameters": {
                k: finite_json(value) for k, value in self.parameters.items()
            },
            "replications": self.replications,
            "events": self.events,
            "measures": {
                name: estimate.to_dict() for name, estimate in self.measures.items()
            },
        }


def finite_json(value: Any) -> Any:
    """JSON has no infinity, so a parameter spells it as `--set` does."""
    if isinstance(value, list):
        return [finite_json(item) for item in value]
    return value if np.isfinite(value) else str(value)


class Results:
    """What a run returns. `results[measure]` serves when there is a single scenario."""

    def __init__(
        self,
        model: str,
        scenarios: Sequence[ScenarioResult],
        *,
        seed: int,
        generator: str,
        engine: str,
        confidence: float,
        time_unit: str = "",
    ) -> None:
        self.model, self.scenarios, self.time_unit = model, list(scenarios), time_unit
        self.seed, self.generator, self.engine, self.confidence = (
            seed,
            generator,
            engine,
            confidence,
        )
        self.warnings = [
            f"{scenario.name}: {warning}" if len(scenarios) > 1 else warning
            for scenario in scenarios
            for warning in scenario.warnings
        ]

    def scenario(self, name: str) -> ScenarioResult:
        named = {scenario.name: scenario for scenario in self.scenarios}
        if name not in named:
            raise KeyError(f"no scenario '{name}'; {suggestion(name, list(named))}")
        return named[name]

    def __getitem__(self, measure: str) -> Estimate:
        if len(self.scenarios) != 1:
            raise KeyError(
                f"there are several scenarios: use results.scenario(name)[{measure!r}]"
            )
        return self.scenarios[0][measure]

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": RESULT_FORMAT,
            "model": self.model,
            "seed": self.seed,
            "generator": self.generator,
            "engine": self.engine,
            "confidence": self.confidence,
            "time_unit": self.time_unit,
            "warnings": self.warnings,
            "scenarios": [scenario.to_dict() for scenario in self.scenarios],
        }

    def __str__(self) -> str:
        from nextevent_runtime.report import as_text

        return as_text(self)

    __repr__ = __str__
