"""`nextevent theory SPEC`: the answers for each scenario of a network, and for its report."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

from nextevent.commands import theory_report
from nextevent.commands.guard import guard_files
from nextevent.commands.plain_text import Cell, columns
from nextevent.theory import NO_ANSWER, system_of
from nextevent.used_files import spec_inputs
from nextevent_analysis.theory import Queue
from nextevent_analysis.theory.members import LongRun, determined
from nextevent_analysis.theory.system import System, solve_system
from nextevent_compiler.explain.queueing.scenario import QueueingScenario
from nextevent_compiler.pipeline import Compiled, compile_file
from nextevent_runtime.errors import NexteventError, UsageError, printable
from nextevent_runtime.program.command import chosen_scenarios
from nextevent_runtime.program.parameters import Values

Answer = dict[str, Any]
# Answers the command's questions about one station.
Solver = Callable[[Queue], Answer]

_ONE_STATION = ("servers", "server_cost", "waiting_cost", "queue_cost", "lost_cost", "max_wait")


def answer_spec(arguments: argparse.Namespace, solver: Solver) -> Answer:
    """The first scenario's answer, with every scenario's under `scenarios`."""
    spec = compile_file(Path(arguments.model))
    guard_files(arguments, spec_inputs(spec))
    answers, errors = [], []
    for name, values in chosen_scenarios(spec.definition(), arguments).items():
        try:
            answer = _scenario(spec, values, arguments, solver)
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


def _scenario(
    spec: Compiled, values: Values, arguments: argparse.Namespace, solver: Solver
) -> Answer:
    scenario = QueueingScenario(spec, values)
    system = system_of(scenario)
    if len(system.queues) == 1 and not system.routing:
        answer = solver(*system.queues.values())
    else:
        answer = _stations(system, arguments, solver)
    if answer["measures"]:
        figures = determined(scenario.report(LongRun(solve_system(system))))
        written = scenario.written_measures
        answer["report"] = {name: figures[name].value for name in written if name in figures}
    answer["warnings"] += [
        f"source {name} closes, which the steady state leaves out; a short run will differ"
        for name in scenario.closing_sources
    ]
    return answer


def _stations(system: System, arguments: argparse.Namespace, solver: Solver) -> Answer:
    if any(getattr(arguments, name) is not None for name in (*_ONE_STATION, "time")):
        raise UsageError("costs, --servers, --max-wait and --time are for a single station")
    solved = solve_system(system)
    stations = {name: solver(queue) for name, queue in system.queues.items()}
    undetermined = dict.fromkeys(("utilization", "p_empty", "p_wait", "p_reject"))
    return {
        "model": str(system),
        "exact": solved.exact,
        "method": "the traffic equations" if system.routing else "each station by itself",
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
            sections.append(f"{printable(title)}: {text}" if title else text)
    if names := list(dict.fromkeys(name for one in scenarios for name in one.get("report", ()))):
        rows: list[list[Cell]] = [["scenario", *map(printable, names)]]
        rows += [
            [printable(one["name"]), *map(one.get("report", {}).get, names)] for one in scenarios
        ]
        is_exact = all(one.get("exact", True) for one in scenarios)
        title = "The spec's report, in the long run" + (" (approximate)" if not is_exact else "")
        sections.append(f"{title}\n{columns(rows)}")
    if answer["time_unit"]:
        sections.append(printable(f"Times are in {answer['time_unit']}."))
    return "\n\n".join(sections)
