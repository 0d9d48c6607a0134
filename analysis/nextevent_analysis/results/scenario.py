"""One scenario's estimates, with whatever else its study found."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from nextevent_analysis.estimation.means import Estimate, Floats
from nextevent_runtime.program import results
from nextevent_runtime.program.engine import Batch
from nextevent_runtime.program.parameters import Values

if TYPE_CHECKING:
    from nextevent_analysis.estimation.pooling import Pooling
    from nextevent_analysis.estimation.shares import Probability, Quantile
    from nextevent_analysis.estimation.targets import Precision


class WelchCurve(NamedTuple):
    """One measure in equal windows of time, averaged over the pilot runs."""

    times: Floats  # the middle of each window
    means: Floats
    smoothed: Floats  # the moving average, which stops `window` values short of the end
    window: int


class SteadyState(NamedTuple):
    method: str  # replications, batch means or regenerative
    warmup: float
    length: float  # the time at which a run ends
    unsettled: list[str]  # measures that still drift at the end
    curves: dict[str, WelchCurve]
    pilots: int = 0
    uncleared: Sequence[str] = ()  # measures of the clock or the state
    sections: int = 0  # batches, or groups of regeneration cycles
    regeneration_cycles: int = 0
    correlations: Mapping[str, float] = {}  # between neighbouring batches
    totals_for: float | None = None  # the length of time that a long run's totals are for

    @property
    def settled(self) -> bool:
        return not self.unsettled

    def to_dict(self) -> dict[str, Any]:
        document = self._asdict() | {"settled": self.settled}
        document |= {"correlations": dict(self.correlations), "uncleared": [*self.uncleared]}
        del document["curves"]
        document["welch"] = {
            name: {
                "window": curve.window,
                "times": curve.times[: len(curve.smoothed)].tolist(),
                "moving_average": curve.smoothed.tolist(),
            }
            for name, curve in self.curves.items()
        }
        return document


class Cycle(NamedTuple):
    """The measures of one period of time alone, across the replications."""

    start: float
    end: float
    measures: dict[str, Estimate]

    def to_dict(self) -> dict[str, Any]:
        figures = {
            name: {"mean": estimate.mean, "half_width": estimate.half_width}
            for name, estimate in self.measures.items()
        }
        return {"start": self.start, "end": self.end, "measures": figures}


class ScenarioResult(results.ScenarioResult):
    """`scenario[measure]` is an Estimate."""

    measures: dict[str, Estimate]  # type: ignore[assignment]

    def __init__(
        self, name: str, parameters: Values, batch: Batch, measures: dict[str, Estimate]
    ) -> None:
        super().__init__(name, parameters, batch, measures)
        self.controls: Floats | None = None
        self.steady_state: SteadyState | None = None
        self.cycles: list[Cycle] = []
        self.precision: list[Precision] = []
        self.probabilities: list[Probability] = []
        self.quantiles: list[Quantile] = []
        self.pooling: list[Pooling] = []

    def __getitem__(self, measure: str) -> Estimate:
        super().__getitem__(measure)
        return self.measures[measure]

    @property
    def settled(self) -> bool:
        """False if a study of the steady state found none."""
        return self.steady_state is None or self.steady_state.settled

    @property
    def size(self) -> int:
        """How many values a measure has if none is undefined: replications, or batches."""
        if self.steady_state and self.steady_state.sections:
            return self.steady_state.sections
        return self.replications

    @property
    def block(self) -> int:
        """How many consecutive replications make one independent observation."""
        return max((estimate.block for estimate in self.measures.values()), default=1)

    @property
    def block_weights(self) -> list[float]:
        """With unequal strata, the share of each replication in the mean of its block."""
        weighted = (one.weights for one in self.measures.values() if one.weights is not None)
        return [] if self.block == 1 else next(weighted, np.empty(0))[: self.block].tolist()

    def to_numpy(self) -> Floats:
        """A row for each replication or batch, and a column for each of `measures`."""
        columns = [estimate.values for estimate in self.measures.values()]
        table = np.full((max(map(len, columns), default=0), len(columns)), np.nan)
        for index, column in enumerate(columns):
            table[: len(column), index] = column
        return table

    def to_dict(self) -> dict[str, Any]:
        document = super().to_dict()
        extras = {
            "block": self.block if self.block > 1 else None,
            "block_weights": self.block_weights,
            "steady_state": self.steady_state and self.steady_state.to_dict(),
            "cycles": [cycle.to_dict() for cycle in self.cycles],
            "precision": [found._asdict() for found in self.precision],
            "probabilities": [found._asdict() for found in self.probabilities],
            "quantiles": [found.to_dict() for found in self.quantiles],
            "pooling": [found._asdict() for found in self.pooling],
        }
        return document | {key: value for key, value in extras.items() if value}
