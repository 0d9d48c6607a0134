"""The decisions of `select` that skew leaves in doubt.

Its guarantee assumes normal observations. Skew matters only where it is strong, and an interval
that allows for it does not rule out the wrong decision.
"""

from collections.abc import Iterator, Mapping, Sequence

from nextevent_analysis.estimation.differences import paired
from nextevent_analysis.estimation.means import Estimate
from nextevent_analysis.results.scenario import ScenarioResult
from nextevent_analysis.results.selection import BEST, Goal


def skewed_decisions(
    scenarios: Sequence[ScenarioResult], goal: Goal, outcomes: Mapping[str, str], confidence: float
) -> list[str]:
    """`outcomes` has no entry for a scenario that lost on its objective, or was not reached."""
    found = [
        f"{measure} of {s.name}"
        for s in scenarios
        for measure in _constraints_in_doubt(s, goal, outcomes.get(s.name, ""))
    ]
    best = next((s for s in scenarios if outcomes.get(s.name) == BEST), None)
    if best and goal.delta is not None:
        rivals = (s for s in scenarios if s.name not in outcomes)
        found += [
            f"{goal.objective} of {rival.name} - {best.name}"
            for rival in rivals
            if _may_win(rival[goal.objective], best[goal.objective], goal, confidence)
        ]
    return found


def _constraints_in_doubt(scenario: ScenarioResult, goal: Goal, outcome: str) -> Iterator[str]:
    for condition in goal.constraints:
        if outcome not in (BEST, f"fails {condition}"):
            continue
        estimate, tolerance = scenario[condition.measure], condition.tolerance or 0.0
        if skew := estimate.assess_skew(estimate.allowance(estimate.confidence)):
            is_above = skew.high > condition.limit + tolerance
            is_below = skew.low < condition.limit - tolerance
            if is_above if ("<" in condition.sign) == (outcome == BEST) else is_below:
                yield condition.measure


def _may_win(rival: Estimate, best: Estimate, goal: Goal, confidence: float) -> bool:
    """From the replications that both have."""
    count = min(len(rival.values), len(best.values))
    sides = rival.first(count), best.first(count)
    if (skew := paired(("", "", ""), *sides, confidence).skew) is None:
        return False
    return (skew.high if goal.maximize else -skew.low) > (goal.delta or 0.0)
