"""What `run --theory` compares: each scenario's estimates, with theory's values for them."""

import re
from math import inf

from nextevent_analysis.results.scenario import ScenarioResult
from nextevent_analysis.theory import NoFormulaError, UnstableError
from nextevent_analysis.theory.agreement import Expected, TheoryCheck
from nextevent_analysis.theory.system import SystemSolution, solve_system
from nextevent_compiler.explain.queueing.recognition import network_of, recognise
from nextevent_compiler.explain.queueing.report import long_run_report
from nextevent_compiler.lower.estimates import Estimates
from nextevent_compiler.lower.parts import Network
from nextevent_compiler.lower.trees import written
from nextevent_compiler.pipeline import Compiled
from nextevent_runtime.parameters import Values
from nextevent_runtime.settings import Settings

# A run that stops on any other condition ends in a chosen state, which is no steady state.
_BY_COUNT = re.compile(
    r"\s*(?:now|elapsed|\w+\.(?:arrived|served|created|completed|\w+\.count))\s*(?:>=?|==)(.+)",
    re.DOTALL,
)


def check_against_theory(
    spec: Compiled | None, result: ScenarioResult, values: Values, settings: Settings
) -> TheoryCheck:
    """Its verdicts are left for `judge`, which must know how many comparisons there are."""
    check = TheoryCheck(result.name, estimates=result.measures)
    try:
        if spec is None:
            raise NoFormulaError("theory reads the spec, not its generated module")
        if result.cycles:
            raise NoFormulaError("--cycle measures one cycle, not the long run")
        _fill_in(check, spec, values, result, settings)
    except (NoFormulaError, UnstableError) as error:
        check.reason = "; ".join(line.strip() for line in error.args[0].splitlines())
    return check


def closing_sources(network: Network, known: Estimates) -> list[str]:
    return [
        name
        for name, source in network.sources.items()
        if any(end and known.value(end) != inf for end in (source.limit, source.until))
    ]


def _fill_in(
    check: TheoryCheck, spec: Compiled, values: Values, result: ScenarioResult, settings: Settings
) -> None:
    network = network_of(spec.network)
    known = Estimates(network, values)
    solved = solve_system(recognise(network, known))
    warmup = known.value(network.tree.get("warmup")) if settings.warmup is None else settings.warmup
    end = _end(network, known, settings)
    length = None if end is None else end - (warmup or 0.0)
    duration = result.events / result.replications / _event_rate(solved) - (warmup or 0.0)
    duration = length or duration
    if result.steady_state and result.steady_state.totals_for:
        length = result.steady_state.totals_for
    drift = solved.settling_time / duration if duration > 0 else inf
    check.model = str(solved.system)
    check.expected = {
        name: Expected(found.value, found.exact, found.scale and found.scale * drift)
        for name, found in long_run_report(spec, known, solved, length).items()
        if name in result.measures
    }
    check.occupancy = {
        name: solution.probabilities
        for name, solution in solved.stations.items()
        if solution.probabilities
    }


def _end(network: Network, known: Estimates, settings: Settings) -> float | None:
    """The time at which every replication ends, if there is one."""
    stop = network.tree.get("stop") or {}
    at = known.value(stop.get("at")) if settings.stop_at is None else settings.stop_at
    at = None if at == inf else at
    when = None if settings.ignore_stop_rule else stop.get("when")
    if when:
        rule = _BY_COUNT.fullmatch(when.text)
        if (
            not rule
            or isinstance(limit := known.value(written(when.at, rule[1])), bool)
            or not limit
        ):
            raise NoFormulaError("the run stops on a condition other than a count or a time")
    closing = closing_sources(network, known)
    if closing and (at is not None or len(network.sources) > 1):
        raise NoFormulaError(
            f"source {closing[0]} closes while the run goes on, so the arrival rate is not steady"
        )
    return None if when else at


def _event_rate(solved: SystemSolution) -> float:
    """At most: a visit takes an event to come, one to leave, and one to lose patience."""
    created = sum(passage.created_rate for passage in solved.sources.values())
    return created + sum(
        solved.arrival_rate(name) * (1 + bool(queue.abandonment_rate) + bool(solved.system.jackson))
        for name, queue in solved.system.queues.items()
    )
