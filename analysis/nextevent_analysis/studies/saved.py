"""What a saved result says of its values, which `analyze` must heed."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from nextevent_analysis.estimation.means import Estimate, Floats, repeated_weights
from nextevent_analysis.studies.options import Options, flag
from nextevent_runtime.errors import UsageError


class Saved(NamedTuple):
    """The defaults are those of a table."""

    block_weights: Sequence[float] = ()  # of unequal strata
    of_means: Mapping[str, Sequence[str]] = {}  # the inputs of each function of means
    shares: Sequence[str] | None = None  # without these, a column of 0s and 1s is taken for one

    def check(self, measures: Sequence[str], options: Options) -> None:
        given = options.given()
        for name in ("batches", "probabilities", "quantiles"):
            if self.block_weights and name in given:
                raise UsageError(f"{flag(name)} does not apply to a result with unequal strata")
        functions = [name for name in measures if name in self.of_means]
        if functions and (options.warmup or options.batches):
            raise UsageError(
                f"{functions[0]} is a function of the means of all the replications, so they "
                "cannot be cut or batched; leave it out with --measure"
            )

    def estimate(
        self, name: str, values: Floats, level: float, block: int, above: Mapping[str, Estimate]
    ) -> Estimate:
        weights = repeated_weights(self.block_weights, len(values))
        found = Estimate(values, level, block, weights=weights)
        found.depend_on({one: above[one] for one in self.of_means.get(name, ()) if one in above})
        if self.shares is None:
            found.is_share = bool(np.isin(values[~np.isnan(values)], (0, 1)).all())
        elif name in self.shares:
            found.take_for_a_share()
        return found
