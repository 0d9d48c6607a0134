"""`select`: the best feasible system, with a stated probability of being right.

Feasibility is settled first, and Kim and Nelson's procedure then runs on those that are left.
The allowed risk is shared out by Bonferroni's inequality, so the two may use the same runs.
"""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from nextevent_analysis.estimation.cautions import FEW, listed
from nextevent_analysis.estimation.conditions import Condition
from nextevent_analysis.estimation.means import Floats
from nextevent_analysis.estimation.ranking import KimNelson, feasibility
from nextevent_analysis.results.scenario import ScenarioResult
from nextevent_analysis.results.selection import (
    BEST,
    ELIMINATED,
    TIED,
    UNDECIDED,
    UNSETTLED,
    Goal,
    Selection,
)
from nextevent_analysis.studies.running import check_requests, elaborate
from nextevent_analysis.studies.study import Study, measures_in
from nextevent_runtime.console import suggestion
from nextevent_runtime.errors import NexteventError, UsageError

FIRST_STAGE = 50  # fewer give too rough a variance for the skewed measures of queues
GROWTH = 1.3  # of the observations between two looks
USUAL_TOLERANCE = 0.02  # of a constraint's limit


def select(study: Study) -> Selection:
    options = study.options
    if len(study.systems) < 2 and not options.subject_to:
        raise UsageError(
            "there is only one scenario, so nothing to choose from; give --sweep "
            "NAME=FIRST:LAST, a second spec, or a spec with scenarios"
        )
    check_requests(study)
    goal = _goal(study)
    watched = [goal.objective] * (goal.delta is not None) + [
        c.measure for c in goal.constraints
    ]
    study.check_names(watched)
    count = study.first_count(FIRST_STAGE, FEW)
    study.prepare(count, watched)
    contest = _Contest(study, goal, count // options.block)
    contest.decide()
    scenarios = study.sample(
        {name: n * options.block for name, n in contest.used.items()}
    )
    measures = measures_in(scenarios, [*watched, *options.measures])
    for scenario in scenarios:
        elaborate(scenario, measures, options)
    if not contest.guaranteed:
        study.warnings.append(
            f"--max-replications ({options.max_replications:,}) came before a decision; raise "
            "it, or widen --delta or a constraint's tolerance"
        )
    return Selection(
        study.origin(measures),
        scenarios,
        contest.goal,
        {name: contest.outcomes.get(name, ELIMINATED) for name in study.jobs},
        contest.guaranteed,
        study.warnings,
        study.axes,
    )


def _goal(study: Study) -> Goal:
    options = study.options
    if (objective := options.minimize or options.maximize) is None:
        raise UsageError("say what is best: --minimize NAME or --maximize NAME")
    constraints = [Condition.parse(text, "--subject-to") for text in options.subject_to]
    for condition in constraints:
        if condition.sign in ("==", "!="):
            raise UsageError(
                f"a constraint on a mean needs <= or >=, not '{condition}'"
            )
        if condition.tolerance is not None and condition.tolerance <= 0:
            raise UsageError(f"the tolerance of '{condition}' must be above 0")
    delta, measures = options.delta, study.measure_names()
    numbers = [
        name
        for name in study.systems[0].values
        if all(isinstance(s.values.get(name), int | float) for s in study.systems)
    ]
    if objective not in measures and objective not in numbers:
        hint = suggestion(objective, [*measures, *numbers])
        raise UsageError(f"there is no measure or parameter '{objective}'; {hint}")
    if objective in numbers and (objective not in measures or delta is None):
        delta = None
    elif delta is None:
        raise UsageError(
            f"give --delta D, the smallest difference in {objective} that matters"
        )
    return Goal(objective, options.maximize is not None, delta, constraints)


class _Contest:
    """Counts are of independent observations: replications, or blocks of them."""

    def __init__(self, study: Study, goal: Goal, first_stage: int) -> None:
        self._study, self._first_stage = study, first_stage
        options = study.options
        self._cap = max(first_stage, options.max_replications // options.block)
        self._sign = -1.0 if goal.maximize else 1.0
        self.used = dict.fromkeys(study.jobs, first_stage)
        scenarios = self._sample(list(study.jobs), first_stage)
        self.outcomes = {s.name: UNSETTLED for s in scenarios if not s.settled}
        self.guaranteed = True
        settled = [scenario for scenario in scenarios if scenario.settled]
        self.goal = goal._replace(
            constraints=[_with_tolerance(c, settled) for c in goal.constraints]
        )
        shares = bool(goal.constraints) + (
            goal.delta is not None and len(scenarios) > 1
        )
        self._risk = (1 - options.confidence) / max(1, shares)

    def _sample(self, names: Sequence[str], count: int) -> list[ScenarioResult]:
        return self._study.sample(
            dict.fromkeys(names, count * self._study.options.block)
        )

    def _grown(self, count: int) -> int:
        return min(self._cap, int(count * GROWTH) + 1)

    def decide(self) -> None:
        systems = [s for s in self._study.systems if s.name not in self.outcomes]
        if self.goal.delta is not None:
            if feasible := self._feasible([system.name for system in systems]):
                self.outcomes[self._least(feasible, self.goal.delta)] = BEST
            return
        # The objective is known, so the first feasible system in its order is the best.
        costs = {s.name: self._sign * s.values[self.goal.objective] for s in systems}
        for _, tied in groupby(sorted(costs, key=costs.__getitem__), costs.__getitem__):
            if feasible := self._feasible(list(tied)):
                self.outcomes |= dict.fromkeys(feasible[1:], TIED) | {feasible[0]: BEST}
                if feasible[1:]:
                    self._study.warnings.append(
                        f"{listed(feasible)} tie on {self.goal.objective}; the first was chosen"
                    )
                return

    def _feasible(self, names: list[str]) -> list[str]:
        constraints, count = self.goal.constraints, self._first_stage
        risk = self._risk / max(1, len(self.used) * len(constraints))
        open_names = names if constraints else []
        while open_names:
            open_names = [
                scenario.name
                for scenario in self._sample(open_names, count)
                if not self._judge(scenario, risk, is_last=count == self._cap)
            ]
            count = self._grown(count)
        return [name for name in names if name not in self.outcomes]

    def _judge(self, scenario: ScenarioResult, risk: float, is_last: bool) -> bool:
        """Whether its feasibility is now decided."""
        verdicts: dict[Condition, tuple[bool, int] | None] = {}
        for condition in self.goal.constraints:
            excess = _observations(scenario, condition.measure) - condition.limit
            excess = excess if "<" in condition.sign else -excess
            verdict = feasibility(
                excess, condition.tolerance or 0.0, risk, self._first_stage
            )
            if len(condition.sign) == 1 and not excess.any():
                verdict = False, self._first_stage  # exactly at a limit that is strict
            if verdict is None and is_last:
                self.guaranteed, verdict = (
                    False,
                    (bool(excess.mean() <= 0), len(excess)),
                )
            verdicts[condition] = verdict
        failed = [(v[1], str(c)) for c, v in verdicts.items() if v and not v[0]]
        if failed:
            self.used[scenario.name], broken = min(failed)
            self.outcomes[scenario.name] = f"fails {broken}"
        elif all(verdicts.values()):
            self.used[scenario.name] = max(
                at for _, at in filter(None, verdicts.values())
            )
        return bool(failed) or all(verdicts.values())

    def _least(self, names: list[str], delta: float) -> str:
        def observed(indices: Sequence[int], count: int) -> list[Floats]:
            scenarios = self._sample([names[index] for index in indices], count)
            return [
                self._sign * _observations(s, self.goal.objective) for s in scenarios
            ]

        count, risk = self._first_stage, self._risk / max(1, len(self.used) - 1)
        procedure = KimNelson(np.array(observed(range(len(names)), count)), delta, risk)
        while True:
            procedure.screen(observed(procedure.survivors, count))
            if len(procedure.survivors) == 1 or count == self._cap:
                break
            count = self._grown(count)
        for index, name in enumerate(names):
            needed = procedure.eliminated_at.get(index) or procedure.seen
            self.used[name] = max(self.used[name], needed)
        left = [names[index] for index in procedure.survivors]
        if len(left) > 1:
            self.guaranteed = False
            self.outcomes |= dict.fromkeys(left, UNDECIDED)
        return left[
            int(np.argmin(np.sum(observed(procedure.survivors, count), axis=1)))
        ]


def _observations(scenario: ScenarioResult, measure: str) -> Floats:
    if measure not in scenario.measures:
        hint = suggestion(measure, list(scenario.measures))
        raise UsageError(f"{scenario.name} has no measure '{measure}'; {hint}")
    estimate = scenario[measure]
    if estimate.infinite or estimate.defined < len(estimate.values):
        raise NexteventError(
            f"{measure} is undefined in some replications of {scenario.name}, so it cannot be "
            "ranked; lengthen the run, give the measure a value for that case, or leave the "
            "scenario out"
        )
    return estimate.units


def _with_tolerance(
    condition: Condition, scenarios: Sequence[ScenarioResult]
) -> Condition:
    """A limit of 0 has no scale of its own, so it takes a tenth of the measure's deviation."""
    tolerance = condition.tolerance or USUAL_TOLERANCE * abs(condition.limit)
    if not tolerance:
        spreads = [float(_observations(s, condition.measure).std()) for s in scenarios]
        tolerance = min(filter(None, spreads), default=1e-8) / 10
    return condition._replace(tolerance=float(f"{tolerance:.6g}"))
