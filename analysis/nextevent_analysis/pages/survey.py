"""The load and the waits of each place, from a copy of the model that reports them all."""

from collections.abc import Mapping
from math import inf
from typing import NamedTuple

import numpy as np

from nextevent_analysis.estimation.cautions import large_share_left
from nextevent_analysis.estimation.means import Estimate, Floats, repeated_weights
from nextevent_analysis.pages.phrases import short_unit
from nextevent_analysis.pages.profile import Case, Marks, Surveyable, SurveyedPlace
from nextevent_analysis.pages.replay import MOST_EVENTS
from nextevent_analysis.results.overview import brief
from nextevent_analysis.results.scenario import ScenarioResult
from nextevent_analysis.results.tables import figure, percent
from nextevent_runtime.program.engine import Batch
from nextevent_runtime.program.engine_choice import Choice, open_engine
from nextevent_runtime.program.formatting import counted

_MOST_VALUES = 5_000_000
_EACH = "[:].utilization"
_LABELS = {
    "utilization": "utilization",
    _EACH: "busiest [:]",
    "in_service.mean": "mean busy",
    "level.mean": "mean level",
    "Wq": "mean wait",
}


class _Figure(NamedTuple):
    label: str
    estimate: Estimate
    is_limited: bool  # it rests on less than the study


class Survey:
    """The copy runs with the study's random numbers, for as many replications as a page affords."""

    def __init__(
        self, model: Surveyable, case: Case, result: ScenarioResult, confidence: float
    ) -> None:
        self.places, self.slots, self.confidence = model.places, model.slots, confidence
        self.unit, self._result = model.definition.time_unit, result
        batch, self._is_cut = _run(model, case, result)
        self.replications, self._values = len(batch.values), batch.values
        self._columns = {name: column for column, name in enumerate(batch.names)}
        self._weights = repeated_weights(result.block_weights, self.replications)
        self._events = int(batch.events.sum())
        self._marked = [self._figures(place) for place in self.places]

    @property
    def is_limited(self) -> bool:
        return self._is_cut or self.replications < self._result.replications

    @property
    def has_arrays(self) -> bool:
        return any(_EACH in figures for figures in self._marked)

    @property
    def basis(self) -> str:
        if self._is_cut:
            return f"the first {self._events:,} events"
        count = counted(self.replications, "replication")
        return f"the first {count}" if self.is_limited else count

    def totals(self, place: SurveyedPlace, name: str) -> Floats:
        """A row for each replication, and a column for each slot."""
        assert self.slots
        names = (place.totals[name].replace("[:]", f"[{n}]") for n in range(self.slots.slots))
        return self._values[:, [self._columns[each] for each in names]]

    def column(self, measure: str) -> Floats:
        return self._values[:, self._columns[measure]]

    def ratio(self, above: Floats, below: Floats) -> Estimate:
        """Of two totals, each added up over the replications."""
        values = np.divide(above, below, out=np.full(len(above), np.nan), where=below > 0)
        return self._estimate(values, below if self._weights is None else below * self._weights)

    def _estimate(self, values: Floats, weights: Floats | None) -> Estimate:
        block = self._result.block if len(values) > 1 else 1
        estimate = Estimate(values, self.confidence, block, weights=weights)
        if not self._result.settled:
            estimate.half_width = None
        estimate.skew = estimate.assess_skew()
        return estimate

    def _mean(self, place: SurveyedPlace, member: str, part: int = 0) -> _Figure:
        """The study's own estimate if it has one. `part` is the index in an array."""

        def indexed(name: str) -> str:
            return name.replace("[:]", f"[{part}]")

        label = indexed(_LABELS[member])
        name = place.reported.get(indexed(member)) or indexed(place.reported.get(member, ""))
        if own := self._result.measures.get(name):
            return _Figure(label, own, False)
        values = self.column(indexed(place.means[member]))
        return _Figure(label, self._estimate(values, self._weights), self.is_limited)

    def _figures(self, place: SurveyedPlace) -> dict[str, _Figure]:
        """By member. A place where no wait ever ended has none."""
        found = {}
        for member in (member for member in _LABELS if member in place.means):
            if member != _EACH:
                found[member] = self._mean(place, member)
                continue
            stem = place.means[member].partition("[:]")[0] + "["
            size = sum(name.startswith(stem) for name in self._columns)
            if size > 1:
                parts = (self._mean(place, member, part) for part in range(size))
                found[member] = max(parts, key=lambda one: one.estimate.mean or 0.0)
        return {member: one for member, one in found.items() if one.estimate.mean is not None}

    def _left_out(self, place: SurveyedPlace) -> float:
        """The share that its mean wait omits, if that is large. Otherwise 0."""
        if self._is_cut and not self._mean(place, "Wq").is_limited:
            return 0.0  # the wait is of whole runs, whose end the copy did not see
        left, counted = (float(self.column(name).mean()) for name in (place.left, place.counted))
        return large_share_left(left, counted)

    def marks(self) -> Mapping[str, Marks]:
        """By the key of each node."""
        unit, found = short_unit(self.unit), dict[str, Marks]()
        for place, figures in zip(self.places, self._marked, strict=True):
            lines, load = [], None
            for member, (label, estimate, is_limited) in figures.items():
                is_load = member in ("utilization", _EACH)
                shown = _share(estimate) if is_load else brief(estimate)
                shown += f" {unit}" if unit and member == "Wq" else ""
                lines.append(f"{label} {shown}{' *' if is_limited else ''}")
                load = estimate.mean if is_load else load
            if share := self._left_out(place):
                omits = f"too low: omits {min(share, 0.99):.0%}"
                lines.append(omits if "Wq" in figures else "no wait has ended")
            if lines and len(place.keys) > 1:  # steps of one name share their statistics
                lines.append(f"over {len(place.keys)} such steps")
            found |= dict.fromkeys(place.keys, Marks(tuple(lines), load))
        return found

    @property
    def caption(self) -> str:
        means = [one for figures in self._marked for one in figures.values()]
        count = self._result.replications
        runs = "one long run" if self._result.size != count else counted(count, "replication")
        text = f"Blue figures are estimates from {runs}"
        if any(one.estimate.half_width for one in means):
            text += f", with {percent(self.confidence)} intervals"
            text += " (in brackets if skewed)" if any(one.estimate.skew for one in means) else ""
        elif all(one.estimate.half_width is None for one in means):
            text += ", and have no intervals"
        text += f"; waits are in {self.unit}." if self.unit and not short_unit(self.unit) else "."
        if any(one.is_limited for one in means):
            text += f" Those with * are from {self.basis} only, to keep the page quick."
        if any(map(self._left_out, self.places)):
            text += (
                " A mean wait omits those still in line when a run ends. Where they are many, "
                "it is too low, and the mark gives their share of all who came."
            )
        return text


def _share(estimate: Estimate) -> str:
    mean, half_width = 100 * (estimate.mean or 0.0), 100 * (estimate.half_width or 0.0)
    if estimate.skew or 1e-9 < half_width < 0.1:
        return brief(estimate, 100, "%")
    return f"{mean:.1f}% ± {half_width:.1f}%" if half_width > 1e-9 else f"{figure(mean, 3)}%"


def _run(model: Surveyable, case: Case, result: ScenarioResult) -> tuple[Batch, bool]:
    """Also whether even the first replication had to be cut short."""
    arguments = model.definition, case.values, case.settings, case.scenario
    budget, events = MOST_EVENTS[case.engine], result.events / result.replications
    if events > budget:
        engine = open_engine(case.engine, *arguments)
        engine.start(case.first_replication)
        is_cut, row = engine.run(inf, budget), np.array([engine.measures()])
        row[:] = np.nan if engine.sim.warming_up else row
        return Batch(engine.measure_names(), row, np.array([engine.sim.events]), 0), is_cut
    slots = model.slots.slots if model.slots else 0
    width = sum(2 + len(p.means) + p.pools + slots * len(p.totals) for p in model.places)
    # Taking a measure costs about as much as an event.
    count = min(result.replications, int(budget / (events + width)), _MOST_VALUES // width)
    count = max(1, count - count % result.block)
    choice = Choice()
    choice.expected = count
    engine = open_engine("auto" if case.engine == "native" else "python", *arguments, choice)
    return engine.replicate(case.first_replication, count), False
