"""Hands the queueing system that the compiler finds in a spec to the formulas."""

from nextevent_analysis.results.scenario import ScenarioResult
from nextevent_analysis.theory import NoFormulaError, Queue, Times, UnstableError
from nextevent_analysis.theory.agreement import TheoryCheck, against_theory
from nextevent_analysis.theory.system import Inflow, System, solve_system
from nextevent_compiler.explain.queueing.scenario import QueueingScenario
from nextevent_compiler.explain.queueing.system import NotQueueingModel, QueueingStation, Timing
from nextevent_compiler.pipeline import Compiled
from nextevent_runtime.program.parameters import Values
from nextevent_runtime.program.settings import Settings

NO_ANSWER = (NotQueueingModel, NoFormulaError, UnstableError)


def system_of(scenario: QueueingScenario) -> System:
    stations, inflows, routing = scenario.system
    queues = {name: _queue(station) for name, station in stations.items()}
    return System(queues, {name: Inflow(*inflow) for name, inflow in inflows.items()}, routing)


def _queue(station: QueueingStation) -> Queue:
    return Queue(
        station.arrival_rate,
        station.service.rate,
        station.servers,
        station.capacity,
        station.population,
        station.abandonment_rate,
        _times(station.arrivals),
        _times(station.service),
        station.fifo,
    )


def _times(timing: Timing) -> Times:
    return Times.erlang(timing.phases) if timing.phases else Times.general(1.0, timing.variation)


def check_against_theory(
    spec: Compiled | None, result: ScenarioResult, values: Values, settings: Settings
) -> TheoryCheck:
    try:
        if spec is None:
            raise NoFormulaError("theory reads the spec, not its generated module")
        if result.cycles:
            raise NoFormulaError("--cycle measures one cycle, not the long run")
        scenario = QueueingScenario(spec, values)
        solved = solve_system(system_of(scenario))
        warmup, end = scenario.warmup(settings), scenario.end(settings)
        return against_theory(result, solved, scenario.report, warmup, end)
    except NO_ANSWER as error:
        reason = "; ".join(line.strip() for line in error.args[0].splitlines())
        return TheoryCheck(result.name, reason=reason, estimates=result.measures)
