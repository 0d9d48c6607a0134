"""A run in equal windows of time, and the measures that can show in them whether it settles."""

from collections.abc import Collection, Sequence
from math import ceil

import numpy as np

from nextevent_analysis.estimation import series
from nextevent_analysis.estimation.means import Floats
from nextevent_analysis.results.scenario import WelchCurve
from nextevent_analysis.studies.estimating import own_measures
from nextevent_analysis.studies.facts import MeasureFacts, Scaling
from nextevent_analysis.studies.systems import System
from nextevent_runtime.program.engine import Batch


def is_among(name: str, wanted: Sequence[str]) -> bool:
    return name in wanted or name.split("[")[0] in wanted


def _can_settle(facts: MeasureFacts) -> bool:
    """What adds up from time 0 grows from window to window, however steady the model is."""
    if facts.cumulative:
        return facts.scaling is Scaling.AVERAGE and not facts.mixes_times
    return facts.scaling is not Scaling.OTHER


class Series:
    """Each measure in equal windows of time: an array with a row for each run."""

    def __init__(
        self,
        system: System,
        batch: Batch,
        wanted: Sequence[str],
        end: float,
        restated: Collection[str] = (),
    ) -> None:
        """The measures in `restated` start afresh in each window, whatever they read."""
        table = batch.values.reshape(len(batch.events), -1, len(batch.names))
        self.end, self.windows, self.events = end, table.shape[1] - 1, int(batch.events.sum())
        names = own_measures(system, batch.names)
        self.of: dict[str, Floats] = {
            name: table[:, :-1, batch.names.index(name)] for name in names
        }
        facts = {name: system.subject.facts.of(name) for name in names}
        self.uncleared = [n for n in names if facts[n].uncleared and n not in restated]
        # A function of means has no value in a window, so its inputs stand for it.
        formulas = system.subject.definition.formulas(system.values)
        wanted = [
            *wanted,
            *(n for name in wanted if name in formulas for n in formulas[name].inputs),
        ]
        names = [name for name in names if name not in formulas]
        telling = [n for n in names if n in restated or _can_settle(facts[n])]
        averages = [name for name in telling if name not in self.uncleared]
        if all(facts[name].scaling is Scaling.CONSTANT for name in averages):
            averages = telling
        self.chosen = [name for name in telling if is_among(name, wanted)] or averages
        self.watched = list(dict.fromkeys([*self.chosen, *averages]))

    def mean(self, name: str) -> Floats:
        return series.defined_mean(self.of[name], axis=0)

    def index_at(self, time: float) -> int:
        """Of the first window that starts at or after it."""
        return ceil(time / self.end * self.windows - 1e-9)

    def warmup(self) -> float:
        """MSER-5's choice for the measure that takes longest."""
        cut = max((series.mser(self.mean(name)) for name in self.chosen), default=0)
        return float(f"{cut * self.end / self.windows:.3g}")

    def curves(self, window: int) -> dict[str, WelchCurve]:
        curves = {}
        for name in self.chosen:
            means = self.mean(name)
            times = (np.arange(len(means)) + 0.5) * self.end / len(means)
            reach = min(window, len(means) // 4)
            if np.isfinite(means).any():
                curves[name] = WelchCurve(times, means, series.welch_average(means, reach), reach)
        return curves
