"""Estimates with t intervals, from the measures of independent replications."""

from collections.abc import Iterator, Mapping, Sequence
from math import inf, isfinite, sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nextevent_runtime.errors import UsageError
from nextevent_runtime.program.console import suggestion
from nextevent_runtime.program.definition import Definition
from nextevent_runtime.program.engine import Batch
from nextevent_runtime.program.jackknife import pseudo_values
from nextevent_runtime.program.parameters import Values, plain
from nextevent_runtime.program.student import t_multiplier

RESULT_FORMAT = 1
STILL_INSIDE = "still_inside"  # added to a network's own report, so that no one goes unseen


def check_confidence(confidence: float) -> None:
    if not (isinstance(confidence, float) and 0.0 < confidence < 1.0):
        raise UsageError(
            f"the confidence must lie between 0 and 1, such as 0.95, not {confidence!r}"
        )


class Estimate:
    """One measure over the replications. Whatever is undefined is None, or NaN in `values`.

    An infinite value is defined, and stays in `values`. A sample that holds one has no `mean`.
    `of_means` names the measures of whose means it is a function, if it is one. Its `values` are
    then the jackknife's pseudo-values.
    """

    of_means: Sequence[str] = ()
    is_share = False  # so its interval is shown within 0 and 1

    def __init__(self, values: NDArray[np.float64], confidence: float) -> None:
        self.values = np.array(values, dtype=np.float64)
        defined = self.values[~np.isnan(self.values)]
        self.defined, self.infinite = len(defined), int(np.isinf(defined).sum())
        self.mean: float | None = None
        self.half_width: float | None = None
        if self.infinite or not self.defined:
            return
        # Scaled and shifted, so that huge values cannot overflow and equal ones stay exact.
        scale = 2.0 ** min(1000, int(np.frexp(np.abs(defined).max())[1]))
        offsets = defined / scale - defined[0] / scale
        self.mean = float(defined[0] / scale + offsets.mean()) * scale
        if self.defined > 1:
            error = float(offsets.std(ddof=1)) / sqrt(self.defined) * scale
            self.half_width = min(t_multiplier(confidence, self.defined - 1) * error, 1.79e308)

    def take_for_a_share(self) -> None:
        """Unless its values show that it is none."""
        values = np.array([self.mean or 0.0]) if self.of_means else self.values
        self.is_share = not ((values < -1e-9) | (values > 1 + 1e-9)).any()

    @property
    def extended_mean(self) -> float | None:
        """The mean, or inf or -inf if the sample holds just one of the two."""
        if not self.infinite:
            return self.mean
        infinities = [value for value in (inf, -inf) if value in self.values]
        return infinities[0] if len(infinities) == 1 else None

    @property
    def interval(self) -> tuple[float, float] | None:
        if self.mean is None or self.half_width is None:
            return None
        return self.mean - self.half_width, self.mean + self.half_width

    def to_dict(self) -> dict[str, Any]:
        """JSON has no infinity: such a value is null, and `infinite` gives its position."""
        values = [value if isfinite(value) else None for value in self.values.tolist()]
        document: dict[str, Any] = {
            "mean": self.mean,
            "half_width": self.half_width,
            "values": values,
        }
        if self.is_share:
            document["share"] = True
        if self.of_means:
            document["of_means"] = list(self.of_means)
        if self.infinite:
            document["infinite"] = {
                str(value): np.flatnonzero(self.values == value).tolist() for value in (inf, -inf)
            }
        return document

    def __repr__(self) -> str:
        return f"Estimate(mean={self.mean}, half_width={self.half_width})"


def gap_warnings(measure: str, estimate: Estimate, noun: str) -> Iterator[str]:
    """About the values that are undefined or infinite."""
    count, defined = len(estimate.values), estimate.defined
    cause = "the mean of nothing, or a division by zero"
    if not defined:
        yield f"{measure} is undefined ({cause})"
    elif defined < count and estimate.of_means:
        yield (
            f"{measure} has no interval, since it is undefined without one of the {count} "
            f"{noun}; use more of them"
        )
    elif defined < count:
        yield (
            f"{measure} is undefined in {count - defined} of {count} {noun} ({cause}); its "
            f"estimate covers only the other {defined}"
        )
    if estimate.infinite:
        yield (
            f"{measure} is infinite in {estimate.infinite} of {count} {noun}, so it has no "
            "finite mean; its probabilities and quantiles can still be estimated"
        )


def estimates_of(
    batch: Batch, confidence: float, definition: Definition, parameters: Values
) -> dict[str, Estimate]:
    formulas = definition.formulas(parameters)
    columns = dict(zip(batch.names, batch.values.T, strict=False))
    columns |= {name: pseudo_values(formula, columns) for name, formula in formulas.items()}
    estimates = {name: Estimate(values, confidence) for name, values in columns.items()}
    for name, formula in formulas.items():
        estimates[name].of_means = formula.inputs
    for name in filter(definition.is_share, estimates):
        estimates[name].take_for_a_share()
    return estimates


def _merged_gap_warnings(measures: Mapping[str, Estimate]) -> list[str]:
    """A station that nobody reached leaves a dozen measures undefined alike."""
    alike: dict[str, list[str]] = {}
    for measure, estimate in measures.items():
        for remark in gap_warnings("", estimate, "replications"):
            alike.setdefault(remark, []).append(measure)
    return [
        first + remark + (f"; the same goes for {', '.join(others)}" if others else "")
        for remark, (first, *others) in alike.items()
    ]


class ScenarioResult:
    def __init__(
        self, name: str, parameters: Values, batch: Batch, measures: Mapping[str, Estimate]
    ) -> None:
        self.name, self.parameters = (
            name,
            {key: plain(value) for key, value in parameters.items()},
        )
        self.replications, self.events = len(batch.events), int(batch.events.sum())
        self.measures = dict(measures)
        self.seed: int | None = None  # where it began, if the scenarios continue one stream
        self.warnings = _merged_gap_warnings(self.measures)
        if batch.ended_in_warmup:
            self.warnings.insert(
                0,
                f"{batch.ended_in_warmup} of {self.replications} replications ended during the "
                "warm-up, so their statistics are empty",
            )

    def __getitem__(self, measure: str) -> Estimate:
        if measure not in self.measures:
            raise KeyError(f"no measure '{measure}'; {suggestion(measure, list(self.measures))}")
        return self.measures[measure]

    def to_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            **({} if self.seed is None else {"seed": self.seed}),
            "parameters": {k: finite_json(value) for k, value in self.parameters.items()},
            "replications": self.replications,
            "events": self.events,
            "measures": {name: estimate.to_dict() for name, estimate in self.measures.items()},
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
            raise KeyError(f"there are several scenarios: use results.scenario(name)[{measure!r}]")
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
