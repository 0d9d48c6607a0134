"""Sets simulated estimates beside theory's values, and flags only a real disagreement."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import Any, NamedTuple

from nextevent_analysis.estimation.means import Estimate
from nextevent_analysis.results.scenario import ScenarioResult
from nextevent_analysis.results.tables import Table
from nextevent_analysis.theory.members import Figure, LongRun
from nextevent_analysis.theory.model import Array
from nextevent_analysis.theory.system import SystemSolution
from nextevent_runtime.program.formatting import figures
from nextevent_runtime.program.student import t_multiplier

FALSE_ALARM = 0.001  # for all the comparisons of a run together
AGREES, TOO_SHORT, DISAGREES = "agrees", "the run is too short to tell", "DISAGREES"
APPROXIMATE, NO_INTERVAL = "an approximation, not exact", "no interval to judge by"
LEFT_OUT = "theory has no value"


class Expected(NamedTuple):
    """A measure's long-run value."""

    value: float
    exact: bool
    allowance: float  # for the bias of a run that starts empty and is cut short


@dataclass
class TheoryCheck:
    """One scenario. If theory does not cover it, `reason` says why."""

    scenario: str
    model: str = ""
    reason: str = ""
    expected: dict[str, Expected] = field(default_factory=dict)
    # For each station's time average of the number present: P(0) to P(count - 1).
    occupancy: dict[str, Callable[[int], Array]] = field(default_factory=dict)
    estimates: Mapping[str, Estimate] = field(default_factory=dict)
    verdicts: dict[str, str] = field(default_factory=dict)

    @property
    def warnings(self) -> list[str]:
        return [
            f"{self.scenario}: {name} is {self.estimates[name].mean:.6g}, but theory says "
            f"{self.expected[name].value:.6g}; neither chance nor the start-up explains that"
            for name, verdict in self.verdicts.items()
            if verdict == DISAGREES
        ]

    def to_dict(self) -> dict[str, Any]:
        measures = {
            name: {"value": found.value, "exact": found.exact, "verdict": self.verdicts[name]}
            for name, found in self.expected.items()
        }
        about = {"model": self.model or None, "reason": self.reason or None}
        left_out = [name for name in self.estimates if name not in self.expected]
        return {"scenario": self.scenario, **about, "measures": measures, "left_out": left_out}

    def table(self) -> Table:
        if self.reason:
            title = f"{self.scenario}: theory does not apply"
            return Table(title, ["reason"], [[self.reason]], ())
        rows = []
        for name, estimate in self.estimates.items():
            known = self.expected.get(name)
            theory = [f"{known.value:.6g}", self.verdicts[name]] if known else ["-", LEFT_OUT]
            rows.append(
                [name, *[*figures(estimate.extended_mean, estimate.half_width), ""][:2], *theory]
            )
        title = f"{self.scenario}: against the steady state of {self.model}"
        return Table(title, ["measure", "simulated", "", "theory", ""], rows, (1, 3))


def against_theory(
    result: ScenarioResult,
    solved: SystemSolution,
    report: Callable[[LongRun], Mapping[str, Figure]],
    warmup: float,
    end: float | None,
) -> TheoryCheck:
    """Its verdicts are left for `judge`, which must know how many comparisons there are."""
    length = None if end is None else end - warmup
    duration = length or result.events / result.replications / solved.event_rate - warmup
    if result.steady_state and result.steady_state.totals_for:
        length = result.steady_state.totals_for
    drift = solved.settling_time / duration if duration > 0 else inf
    long_run = LongRun(solved, length)
    expected = {
        name: Expected(found.value, found.exact, found.scale and found.scale * drift)
        for name, found in long_run.determined(report(long_run)).items()
        if name in result.measures
    }
    occupancy = {name: s.probabilities for name, s in solved.stations.items() if s.probabilities}
    return TheoryCheck(result.name, str(solved.system), "", expected, occupancy, result.measures)


def judge(checks: Sequence[TheoryCheck]) -> None:
    """Fill in the verdicts."""
    count = sum(found.exact for check in checks for found in check.expected.values())
    for check in checks:
        for name, expected in check.expected.items():
            check.verdicts[name] = _verdict(check.estimates[name], expected, count)


def _verdict(estimate: Estimate, expected: Expected, count: int) -> str:
    if not expected.exact:
        return APPROXIMATE
    if estimate.mean is None or estimate.standard_error is None:
        return NO_INTERVAL
    chance = t_multiplier(1 - FALSE_ALARM / count, estimate.degrees) * estimate.standard_error
    gap = abs(estimate.mean - expected.value) - 1e-9 * abs(expected.value)
    if gap <= chance:
        return AGREES
    return TOO_SHORT if gap <= chance + expected.allowance else DISAGREES
