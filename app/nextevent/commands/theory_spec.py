"""`nextevent theory SPEC`: the answers for each scenario of a network, and for its report."""

import argparse
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from nextevent.commands import theory_report
from nextevent.commands.guard import guard_files
from nextevent.commands.plain_text import Cell, columns
from nextevent.commands.theory_options import ONE_STATION, refuse
from nextevent.theory import NO_ANSWER, single_station, solve_scenario
from nextevent.used_files import spec_inputs
from nextevent_analysis.theory import Queue
from nextevent_analysis.theory.members import LongRun
from nextevent_analysis.theory.networks import MOST_STATES, NetworkSolution
from nextevent_analysis.theory.system import SystemSolution
from nextevent_compiler.explain.queueing.scenario import QueueingScenario
from nextevent_compiler.pipeline import Compiled, compile_file
from nextevent_runtime.errors import NexteventError, printable
from nextevent_runtime.program.parameters import Values

Answer = dict[str, Any]
# Answers the command's questions about one station.
Solver = Callable[[Queue], Answer]


def load(arguments: argparse.Namespace) -> Compiled:
    spec = compile_file(Path(arguments.model))
    guard_files(arguments, spec_inputs(spec))
    return spec


def answer_spec(
    spec: Compiled, scenarios: Mapping[str, Values], arguments: argparse.Namespace, solver: Solver
) -> Answer:
    """The first scenario's answer, with every scenario's under `scenarios`."""
    answers, errors = [], []
    for name, values in scenarios.items():
        try:
            answer = answer_scenario(spec, values, arguments, solver)
        except NO_ANSWER as error:
            errors.append(error.args[0])
            answer = {"measures": None, "warnings": [error.args[0]]}
        answers.append({"name": name, "time_unit": spec.model.time_unit, **answer})
    if len(errors) == len(answers):
        raise NexteventError(f"{arguments.model}: " + "\n  ".join(dict.fromkeys(errors)))
    warnings = [
        (f"{answer['name']}: " if len(answers) > 1 else "") + warning
        for answer in answers
        for warning in answer["warnings"]
    ]
    return {**answers[0], "scenarios": answers, "warnings": warnings}


def answer_scenario(
    spec: Compiled, values: Values, arguments: argparse.Namespace, solver: Solver
) -> Answer:
    scenario, most_states = QueueingScenario(spec, values), arguments.max_states or MOST_STATES
    solved = None
    if queue := single_station(scenario):
        answer = solver(queue)
        if answer["measures"]:
            solved = solve_scenario(scenario)
            (answer["station"],) = solved.stations
    else:
        solved = solve_scenario(scenario, most_states)
        refuse(arguments, ONE_STATION, f"{solved.system}: it needs a model in Kendall's notation")
        answer = _network(solved, arguments)
        for passage in answer["sources"].values() if scenario.may_favour_a_source else ():
            passage["time_in_system"] = None
    if arguments.max_states and "equations" not in answer:
        answer["warnings"].append("--max-states has no effect, as this model has a formula")
    if solved:
        length = scenario.length()
        long_run = LongRun(solved, length)
        figures = long_run.determined(scenario.report(long_run))
        asked = scenario.written_measures
        answer["report"] = {name: figures[name].value for name in asked if name in figures}
        answer["left_out"] = [name for name in asked if name not in figures]
        if any(figures[name].growth for name in answer["report"]):
            answer["totals_for"] = length
    answer["warnings"] += [
        f"source {name} closes, which the steady state leaves out; a short run will differ"
        for name in scenario.closing_sources
    ]
    return answer


def _network(solved: SystemSolution, arguments: argparse.Namespace) -> Answer:
    stations = {}
    for name, solution in solved.stations.items():
        queue = solved.system.queues[name]
        stations[name] = {
            "model": None if isinstance(solved, NetworkSolution) else str(queue),
            "servers": queue.servers,
            **theory_report.describe(solution, queue.most_present, arguments),
        }
    undetermined = dict.fromkeys(("utilization", "p_empty", "p_wait", "p_reject"))
    equations = solved.equations if isinstance(solved, NetworkSolution) else None
    return {
        "model": str(solved.system),
        "exact": solved.exact,
        "method": solved.method,
        **({"equations": equations} if equations else {}),
        "measures": {**undetermined, **solved.totals()},
        "stations": stations,
        "sources": {name: passage._asdict() for name, passage in solved.sources.items()},
        "warnings": [
            f"{name}: {warning}" for name, one in stations.items() for warning in one["warnings"]
        ],
    }


def as_text(answer: Answer) -> str:
    """P(n) is long, so where there are several stations or scenarios it must be asked for."""
    scenarios, sections = answer["scenarios"], []
    is_brief = len(scenarios) > 1 or "stations" in answer
    for scenario in scenarios:
        parts = {scenario["name"] if len(scenarios) > 1 else "": scenario}
        parts |= {f"station {name}": one for name, one in scenario.get("stations", {}).items()}
        for title, part in parts.items():
            if is_brief and part.get("states") is None:
                part = {key: value for key, value in part.items() if key != "probabilities"}
            text = theory_report.as_text(part) or "no steady-state answer"
            gap = "\n" if text.startswith(" ") else " "
            sections.append(f"{printable(title)}:{gap}{text}" if title else text)
    if names := list(dict.fromkeys(name for one in scenarios for name in one.get("report", ()))):
        rows: list[list[Cell]] = [["scenario", *map(printable, names)]]
        rows += [
            [printable(one["name"]), *map(one.get("report", {}).get, names)] for one in scenarios
        ]
        is_exact = all(one.get("exact", True) for one in scenarios)
        title = "The spec's report, in the long run" + (" (approximate)" if not is_exact else "")
        sections.append(f"{title}\n{columns(rows)}")
    if lengths := dict.fromkeys(f"{s['totals_for']:,.10g}" for s in scenarios if "totals_for" in s):
        sections.append(
            f"Totals are long-run rates times {' or '.join(lengths)}, the time from the end of "
            "the warm-up to stop.at."
        )
    if missing := dict.fromkeys(name for one in scenarios for name in one.get("left_out", ())):
        sections.append(printable(f"Theory has no value for {', '.join(missing)}."))
    if answer["time_unit"]:
        sections.append(printable(f"Times are in {answer['time_unit']}."))
    return "\n\n".join(sections)
