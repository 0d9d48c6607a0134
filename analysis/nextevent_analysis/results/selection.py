"""The results of `select`."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from nextevent_analysis.estimation.cautions import listed
from nextevent_analysis.estimation.conditions import Condition
from nextevent_analysis.results.comparison import sweep_as_json
from nextevent_analysis.results.details import claim
from nextevent_analysis.results.run import Provenance, Results, by_measure_tables
from nextevent_analysis.results.scenario import ScenarioResult
from nextevent_analysis.results.tables import Table, figure, percent

BEST, ELIMINATED, UNDECIDED = "best", "eliminated", "undecided"
UNSETTLED, TIED = "did not settle", "tied with the best"
INFINITE = "infinitely bad"


class Goal(NamedTuple):
    objective: str  # a measure or a parameter
    maximize: bool
    delta: float | None  # None if the objective is a parameter, and so known exactly
    constraints: list[Condition]


class Selection(Results):
    """`best` is a scenario's name, or None if none qualifies. `outcomes` says why each lost.

    `guaranteed` is false if there are `doubts`, such as a cap that cut the procedure short.
    """

    def __init__(
        self,
        provenance: Provenance,
        scenarios: Sequence[ScenarioResult],
        goal: Goal,
        outcomes: Mapping[str, str],
        doubts: Sequence[str],
        warnings: Sequence[str] = (),
        sweep: Mapping[str, list[Any]] | None = None,
    ) -> None:
        super().__init__(provenance, scenarios, warnings)
        self.objective, self.maximize, self.delta, self.constraints = goal
        self.outcomes, self.sweep = dict(outcomes), dict(sweep or {})
        self.guaranteed, self._doubts = not doubts, list(doubts)
        self.best = next((name for name, why in outcomes.items() if why == BEST), None)

    def _sentences(self) -> Iterator[str]:
        conditions = listed([str(condition) for condition in self.constraints], most=99)
        sure = f"with probability at least {percent(self.confidence)}"
        if self.best is None:
            yield (
                f"No scenario meets {conditions}."
                if conditions and INFINITE not in self.outcomes.values()
                else "No scenario qualifies."
            )
        else:
            best = self.scenario(self.best)
            if self.delta is None:
                value = figure(best.parameters[self.objective])
            else:
                value = claim(best[self.objective])
            yield (
                f"{'Choose' if self.guaranteed else 'The leader so far is'} {self.best}: it has "
                f"the {'highest' if self.maximize else 'lowest'} {self.objective} ({value})"
                + (f" among the scenarios with {conditions}." if conditions else ".")
            )
        if not self.guaranteed:
            yield f"This carries no guarantee, since {listed(self._doubts)}."
        elif self.best is not None and self.delta is not None:
            yield f"It is the best, or within {self.delta:g} of the best, {sure}."
        elif self.best is not None:
            yield f"That is right {sure}."
        if self.constraints and self.guaranteed:
            zones = [
                f"{c.measure} within {figure(c.tolerance)} of {c.limit:g}" for c in self.constraints
            ]
            yield f"A mean {listed(zones, most=99)} may be judged either way."
        yield from self._unvaried_sentences()
        if names := [name for name, why in self.outcomes.items() if why == UNSETTLED]:
            yield f"Left out for not settling: {listed(names)}."
        if names := [name for name, why in self.outcomes.items() if why == INFINITE]:
            yield f"Left out for an infinite {self.objective}: {listed(names)}."

    def _estimate_tables(self) -> Iterator[Table]:
        return by_measure_tables(self, self.outcomes)

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "best": self.best,
            "guaranteed": self.guaranteed,
            "maximize" if self.maximize else "minimize": self.objective,
            "delta": self.delta,
            "constraints": [condition._asdict() for condition in self.constraints],
            "outcomes": self.outcomes,
            "sweep": sweep_as_json(self.sweep),
        }
