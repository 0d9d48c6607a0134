"""Hands the queueing system that the compiler finds in a spec to the formulas or the equations."""

from nextevent_analysis.results.scenario import ScenarioResult
from nextevent_analysis.theory import NoFormulaError, Queue, Times, UnstableError
from nextevent_analysis.theory.agreement import TheoryCheck, against_theory
from nextevent_analysis.theory.closed import solve_closed
from nextevent_analysis.theory.networks import MOST_STATES
from nextevent_analysis.theory.system import Inflow, System, SystemSolution, solve_system
from nextevent_compiler.explain.queueing.chain import NetworkChain
from nextevent_compiler.explain.queueing.scenario import QueueingScenario
from nextevent_compiler.explain.queueing.system import (
    UNFAIR,
    ClosedSystem,
    NoLongRun,
    NotQueueingModel,
    QueueingStation,
    QueueingSystem,
    Timing,
)
from nextevent_compiler.pipeline import Compiled
from nextevent_runtime.program.parameters import Values
from nextevent_runtime.program.settings import Settings

NO_ANSWER = (NotQueueingModel, NoFormulaError, UnstableError)


def solve_scenario(scenario: QueueingScenario, most_states: int = MOST_STATES) -> SystemSolution:
    """By a formula if there is one, and else by the balance equations. Raises one of NO_ANSWER."""
    try:
        found = scenario.system()
        if isinstance(found, QueueingSystem):
            return solve_system(_open_system(found))
        return _solve_closed(found)
    except NoLongRun:
        raise
    except (NotQueueingModel, NoFormulaError) as no_formula:
        try:
            network = scenario.counted()
        except NotQueueingModel as no_chain:
            first, second = no_formula.args[0], no_chain.args[0]
            if second in first:
                raise no_formula from None
            raise NotQueueingModel(f"{first}; nor can its states be counted, as {second}") from None
    from nextevent_analysis.theory.counted import solve_counted

    queues = {one.name: _queue(one.queue._replace(arrival_rate=1.0)) for one in network.stations}
    unfair = [station.name for station in network.stations if station.discipline in UNFAIR]
    return solve_counted(NetworkChain(network), queues, unfair, most_states)


def single_station(scenario: QueueingScenario) -> Queue | None:
    """The model in Kendall's notation that the spec is, stable or not."""
    try:
        found = scenario.system()
    except NotQueueingModel:
        return None
    if isinstance(found, ClosedSystem) or found.routing or len(found.stations) > 1:
        return None
    return _queue(*found.stations.values())


def _open_system(found: QueueingSystem) -> System:
    queues = {name: _queue(station) for name, station in found.stations.items()}
    inflows = {name: Inflow(*inflow) for name, inflow in found.inflows.items()}
    return System(queues, inflows, found.routing)


def _solve_closed(found: ClosedSystem) -> SystemSolution:
    queues = {name: _queue(station) for name, station in found.stations.items()}
    inflow = Inflow(*found.inflow) if found.inflow else None
    return solve_closed(queues, found.customers, found.source, inflow)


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
        station.shared,
    )


def _times(timing: Timing) -> Times:
    return Times.erlang(timing.phases) if timing.phases else Times.general(1.0, timing.variation)


def check_against_theory(
    spec: Compiled | None,
    result: ScenarioResult,
    values: Values,
    settings: Settings,
    most_states: int,
) -> TheoryCheck:
    try:
        if spec is None:
            raise NoFormulaError("theory reads the spec, not its generated module")
        if result.cycles:
            raise NoFormulaError("--cycle measures one cycle, not the long run")
        scenario = QueueingScenario(spec, values)
        warmup, end = scenario.warmup(settings), scenario.end(settings)
        solved = solve_scenario(scenario, most_states)
        return against_theory(result, solved, scenario.report, warmup, end)
    except NO_ANSWER as error:
        reason = "; ".join(line.strip() for line in error.args[0].splitlines())
        return TheoryCheck(result.name, reason=reason, estimates=result.measures)
