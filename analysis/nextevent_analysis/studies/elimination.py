"""How `select` reaches its decision.

Feasibility is settled first, and Kim and Nelson's procedure then runs on those that are left.
The allowed risk is shared out by Bonferroni's inequality, so the two may use the same runs.
"""

from collections.abc import Sequence
from contextlib import suppress
from itertools import groupby
from math import ceil, inf

import numpy as np

from nextevent_analysis.estimation.cautions import listed
from nextevent_analysis.estimation.conditions import Condition
from nextevent_analysis.estimation.means import Estimate, Step, share_steps
from nextevent_analysis.estimation.ranking import KimNelson, feasibility
from nextevent_analysis.estimation.rarity import LONGEST_SEARCH, Randomness
from nextevent_analysis.results.scenario import ScenarioResult
from nextevent_analysis.results.selection import BEST, INFINITE, TIED, UNDECIDED, UNSETTLED, Goal
from nextevent_analysis.studies.sampling import sample
from nextevent_analysis.studies.study import Study
from nextevent_runtime.errors import NexteventError, UsageError
from nextevent_runtime.program.console import suggestion

GROWTH = 1.3  # of the observations between two looks
USUAL_TOLERANCE = 0.02  # of a constraint's limit
LEAST_TOLERANCE = 1e-9  # for a limit of 0 on a measure that never varies


class _RuledOut(Exception):
    """A system has given an infinite value, so it cannot be chosen."""


class Elimination:
    """Counts are of independent observations: replications, or blocks of them.

    `is_capped` says that the cap came before a decision. `unvaried` names the measures that had
    to be taken for constants, though nothing proves it. Either withholds the guarantee.
    """

    def __init__(self, study: Study, goal: Goal, first_stage: int) -> None:
        self._study, self._first_stage, self.goal = study, first_stage, goal
        options = study.options
        self._cap = max(first_stage, options.max_replications // options.block)
        self._search = min(self._cap, ceil(LONGEST_SEARCH / options.block))
        self._sign = -1.0 if goal.maximize else 1.0
        shares = bool(goal.constraints) + (goal.delta is not None and len(study.jobs) > 1)
        self._risk = (1 - options.confidence) / max(1, shares)
        first = sample(study, dict.fromkeys(study.jobs, first_stage * options.block))
        self._excluded = {s.name: UNSETTLED for s in first if not s.settled}
        self._latest = {s.name: s for s in first if s.settled}
        self._least_used = dict.fromkeys(study.jobs, first_stage)
        self._start()

    def _start(self) -> None:
        self.outcomes, self.used = dict(self._excluded), dict(self._least_used)
        self.is_capped = False
        self.unvaried: list[str] = []

    def decide(self) -> None:
        """It starts again when a system is ruled out, since that one may have beaten others."""
        while True:
            with suppress(_RuledOut):
                self._decide()
                break
            self._start()
        constraints = [
            condition._replace(tolerance=condition.tolerance or LEAST_TOLERANCE)
            for condition in self.goal.constraints
        ]
        self.goal = self.goal._replace(constraints=constraints)

    def _decide(self) -> None:
        systems = [s for s in self._study.systems if s.name not in self.outcomes]
        if self.goal.delta is not None:
            if feasible := self._feasible([system.name for system in systems]):
                self._choose(self._least(feasible, self.goal.delta))
            return
        # The objective is known, so the first feasible system in its order is the best.
        costs = {s.name: self._sign * s.values[self.goal.objective] for s in systems}
        for _, tied in groupby(sorted(costs, key=costs.__getitem__), costs.__getitem__):
            if feasible := self._feasible(list(tied)):
                self._choose(feasible)
                return

    def _choose(self, tied: list[str]) -> None:
        self.outcomes |= dict.fromkeys(tied[1:], TIED) | {tied[0]: BEST}
        if tied[1:]:
            self._study.warnings.append(
                f"{listed(tied)} tie on {self.goal.objective}; the first was chosen"
            )

    def _sample(self, names: Sequence[str], count: int) -> list[ScenarioResult]:
        scenarios = sample(self._study, dict.fromkeys(names, count * self._study.options.block))
        if fates := {s.name: fate for s in scenarios if (fate := self._rule_out_if_infinite(s))}:
            self._excluded |= fates
            self._least_used |= dict.fromkeys(fates, count)
            raise _RuledOut
        self._latest |= {scenario.name: scenario for scenario in scenarios}
        known = list(self._latest.values())
        share_steps([scenario.measures for scenario in known])
        self.goal = self.goal._replace(
            constraints=[_with_tolerance(c, known) for c in self.goal.constraints]
        )
        return scenarios

    def _rule_out_if_infinite(self, scenario: ScenarioResult) -> str:
        """One infinite value makes a mean infinite, which rules the system out if that is worse."""
        stakes = [(c.measure, _side(c), f"fails {c}") for c in self.goal.constraints]
        if self.goal.delta is not None:
            stakes.append((self.goal.objective, self._sign, INFINITE))
        for measure, side, outcome in stakes:
            if measure in scenario.measures and side * inf in scenario[measure].values:
                return outcome
        return ""

    def _grown(self, count: int) -> int:
        grown = min(self._cap, int(count * GROWTH) + 1)
        return min(grown, self._search) if count < self._search else grown

    def _step(self, measure: str, step: Step, count: int) -> float:
        """Until the size of a rare event is known, decide nothing. If none comes, give up."""
        if step.is_firm:
            return step.size
        if step.size or count < self._search:
            return inf
        self.unvaried = list(dict.fromkeys([*self.unvaried, measure]))
        return 0.0

    def _feasible(self, names: list[str]) -> list[str]:
        constraints, count = self.goal.constraints, self._first_stage
        risk = self._risk / max(1, len(self.used) * len(constraints))
        open_names = names if constraints else []
        while open_names:
            open_names = [
                scenario.name
                for scenario in self._sample(open_names, count)
                if not self._judge(scenario, risk, count)
            ]
            count = self._grown(count)
        return [name for name in names if name not in self.outcomes]

    def _judge(self, scenario: ScenarioResult, risk: float, count: int) -> bool:
        """Whether its feasibility is now decided."""
        verdicts = {
            condition: self._verdict(scenario, condition, risk, count)
            for condition in self.goal.constraints
        }
        failed = [(v[1], str(c)) for c, v in verdicts.items() if v and not v[0]]
        if failed:
            self.used[scenario.name], broken = min(failed)
            self.outcomes[scenario.name] = f"fails {broken}"
        elif all(verdicts.values()):
            self.used[scenario.name] = max(at for _, at in filter(None, verdicts.values()))
        return bool(failed) or all(verdicts.values())

    def _verdict(
        self, scenario: ScenarioResult, condition: Condition, risk: float, count: int
    ) -> tuple[bool, int] | None:
        estimate = _ranked(scenario, condition.measure)
        if estimate.infinite:  # on the right side, or it would have been ruled out
            return True, count
        excess = _side(condition) * (estimate.units - condition.limit)
        # Without a tolerance, no number of equal values could settle the matter.
        is_bounded = condition.tolerance or estimate.randomness is Randomness.EXACT
        known = estimate.step if is_bounded else Step(0.0, is_firm=False)
        step = self._step(condition.measure, known, count)
        tolerance = condition.tolerance or LEAST_TOLERANCE
        verdict = feasibility(excess, tolerance, risk, self._first_stage, step)
        if verdict is None and count == self._cap:
            self.is_capped, verdict = True, (bool(excess.mean() <= 0), count)
        if verdict is None:
            return None
        is_at_a_strict_limit = "=" not in condition.sign and not excess.any()
        was_given_up = not step and estimate.randomness is not Randomness.EXACT
        return (verdict[0] and not is_at_a_strict_limit, count if was_given_up else verdict[1])

    def _least(self, names: list[str], delta: float) -> list[str]:
        """The best; or, if some are infinitely good, all of those."""
        objective, count = self.goal.objective, self._first_stage
        randomness = _ranked(self._latest[names[0]], objective).randomness
        search = ceil(LONGEST_SEARCH / self._study.options.block)
        risk = self._risk / max(1, len(self.used) - 1)
        procedure = KimNelson(
            len(names), delta, risk, 0 if randomness is Randomness.INDICATOR else search
        )
        while True:
            alive = self._sample([names[index] for index in procedure.survivors], count)
            estimates = {s.name: _ranked(s, objective) for s in alive}
            unbeatable = [name for name, found in estimates.items() if found.infinite]
            if unbeatable or len(alive) == 1:
                procedure.seen = count
                break
            procedure.screen(
                [self._sign * found.units for found in estimates.values()],
                [self._step(objective, e.step, count) for e in estimates.values()],
            )
            if len(procedure.survivors) == 1 or count == self._cap:
                break
            count = self._grown(count)
        for index, name in enumerate(names):
            needed = procedure.eliminated_at.get(index) or procedure.seen
            self.used[name] = max(self.used[name], needed)
        if unbeatable:
            return unbeatable
        left = [names[index] for index in procedure.survivors]
        if len(left) > 1:
            self.is_capped = True
            self.outcomes |= dict.fromkeys(left, UNDECIDED)
        totals = [self._sign * estimates[name].units.sum() for name in left]
        return [left[int(np.argmin(totals))]]


def _side(condition: Condition) -> float:
    """The sign of the values that break it."""
    return 1.0 if "<" in condition.sign else -1.0


def _ranked(scenario: ScenarioResult, measure: str) -> Estimate:
    if measure not in scenario.measures:
        hint = suggestion(measure, list(scenario.measures))
        raise UsageError(f"{scenario.name} has no measure '{measure}'; {hint}")
    estimate = scenario[measure]
    if estimate.defined < len(estimate.values) and estimate.of_means:
        raise NexteventError(
            f"{measure} has no interval after {len(estimate.values):,} replications of "
            f"{scenario.name}, so it cannot be ranked; start with a larger -n"
        )
    if estimate.defined < len(estimate.values):
        raise NexteventError(
            f"{measure} is undefined in some replications of {scenario.name}, so it cannot be "
            "ranked; lengthen the run, give the measure a value for that case, or leave the "
            "scenario out"
        )
    return estimate


def _with_tolerance(condition: Condition, scenarios: Sequence[ScenarioResult]) -> Condition:
    """A limit of 0 has no scale: it takes a tenth of the measure's deviation, once that shows."""
    tolerance = condition.tolerance or USUAL_TOLERANCE * abs(condition.limit)
    if not tolerance:
        estimates = [_ranked(scenario, condition.measure) for scenario in scenarios]
        spreads = [float(found.units.std()) for found in estimates if found.varies]
        tolerance = min(spreads, default=0.0) / 10
    return condition._replace(tolerance=float(f"{tolerance:.6g}") or None)
