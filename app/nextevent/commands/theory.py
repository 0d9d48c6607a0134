"""Give the answers of queueing theory, exact unless they are labelled approximate.

MODEL is Kendall's notation, a network spec, or the word birth-death. In
A/S/c/K/N, A and S are M, D, Ek or G; K is the room for those waiting and in
service; N is the population; a final +M adds exponential patience. All rates
share one time unit.

examples:
  nextevent theory M/M/2/10 --arrival-rate 70 --service-rate 40 --wait 0.1
  nextevent theory M/G/4 --arrival-rate 46/60 --mean-service 5 --service-sd 2
  nextevent theory M/M/c --arrival-rate 25 --service-rate 4 --server-cost 50 --waiting-cost 100
  nextevent theory M/M/1 --service-rate 66 --sweep arrival-rate=50:65:5 --break-even Wq=0.1
  nextevent theory specs/mmck.yaml --set c=3
  nextevent theory birth-death --births 3,2,1 --deaths 2,2,2 --time 0.5
"""

import argparse
from functools import partial
from math import inf
from pathlib import Path
from typing import Any

from nextevent.commands import theory_report as report
from nextevent.commands.plain_text import add_format, print_json, warn
from nextevent.commands.theory_options import (
    COSTS,
    add_station_options,
    amount,
    amounts,
    count,
    counts,
    flag_of,
    queue_from,
    refuse,
)
from nextevent_analysis import theory
from nextevent_analysis.theory.networks import MOST_STATES
from nextevent_runtime.errors import UsageError
from nextevent_runtime.program.command import chosen_scenarios

_STATION_OPTIONS = (
    *("arrival_rate", "service_rate", "arrival_sd", "service_sd", "phases"),
    *("capacity", "waiting_room", "population", "abandonment_rate"),
)
_PROCESS_OPTIONS = ("births", "deaths", "unbounded")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="such as M/M/2/10, bank.yaml or birth-death")
    add_format(parser)
    add_station_options(parser)

    add = parser.add_argument_group("a spec").add_argument
    many: dict[str, Any] = {"action": "extend", "nargs": "+", "default": []}
    add("--set", metavar="NAME=VALUE", help="change a parameter", **many)
    add("--scenario", metavar="NAME", help="only these scenarios", **many)
    text = f"the most states of a network's balance equations (default: {MOST_STATES})"
    add("--max-states", type=count, metavar="N", help=text)

    add = parser.add_argument_group("a birth-death process").add_argument
    add("--births", type=amounts, metavar="RATES", help="out of the states 0,1,2,...")
    add("--deaths", type=amounts, metavar="RATES", help="out of the states 1,2,3,...")
    add("--unbounded", action="store_true", help="the last rates hold for ever")

    add = parser.add_argument_group("further questions").add_argument
    add("--states", type=count, metavar="N", help="list P(0) to P(N)")
    add("--more-than", type=count, action="append", metavar="N", help="P(over N present)")
    add("--wait", type=amounts, action="extend", metavar="T", help="P(wait > T), FIFO")
    add("--sojourn", type=amounts, action="extend", metavar="T", help="P(time in system > T), FIFO")
    add("--time", type=amounts, action="extend", metavar="T", help="P(n) at the time T")
    add("--initial", type=count, metavar="N", help="those present at time 0 (default: 0)")

    add = parser.add_argument_group("sensitivity").add_argument
    text = "a table over values of an option, or of a spec's parameter: 1,2,5 or 50:70:5"
    add("--sweep", metavar="NAME=VALUES", help=text, **many)
    text = (
        "where in the sweep MEASURE=VALUE, a MEASURE of two scenarios is equal, or 'best' changes"
    )
    add("--break-even", action="append", metavar="WHAT", help=text)
    text = "intervals for the load and L, if the rates come from N gaps and N (or M) services"
    add("--observations", type=counts, metavar="N[,M]", help=text)
    add("--confidence", type=float, metavar="LEVEL", help="of those intervals (default: 0.95)")

    add = parser.add_argument_group("how many servers").add_argument
    for flag, meaning in (
        ("--server-cost", "for each server, per unit of time"),
        ("--waiting-cost", "for each customer present, per unit of time"),
        ("--queue-cost", "for each customer in line, per unit of time"),
        ("--lost-cost", "for each customer who is rejected or abandons"),
    ):
        add(flag, type=amount, metavar="COST", help=meaning)
    add("--max-wait", type=amount, metavar="T", help="the fewest servers with Wq ≤ T")


def run(arguments: argparse.Namespace) -> int:
    _check_options(arguments)
    as_text = report.as_text
    if arguments.sweep:  # it loads the compiler, which a plain question need not wait for
        from nextevent.commands import theory_sweep
    if (
        arguments.model.lower().endswith((".yaml", ".yml", ".py"))
        or Path(arguments.model).is_file()
    ):
        from nextevent.commands import theory_spec

        answer, as_text = _spec(arguments), theory_spec.as_text
    elif arguments.set or arguments.scenario or arguments.max_states:
        raise UsageError("--set, --scenario and --max-states are for a spec")
    elif arguments.model.lower().replace("_", "-") == "birth-death":
        answer = _birth_death(arguments)
    elif arguments.sweep:
        answer = theory_sweep.over_options(arguments, _kendall)
    else:
        answer = _kendall(arguments)
    warn(answer["warnings"])
    if arguments.format == "json":
        print_json(answer)
    else:
        print(theory_sweep.as_text(answer) if arguments.sweep else as_text(answer))
    return 0


def _check_options(arguments: argparse.Namespace) -> None:
    if (arguments.states or 0) > 1_000_000:
        raise UsageError("--states is at most 1000000")
    if arguments.max_states is not None and arguments.max_states < 2:
        raise UsageError("--max-states is at least 2")
    if not arguments.observations:
        refuse(arguments, ["confidence"], "exact values; give --observations too")
    elif len(arguments.observations) > 2:
        raise UsageError("--observations takes one count, or those of the gaps and the services")
    if arguments.confidence is not None and not 0 < arguments.confidence < 1:
        raise UsageError("--confidence must be between 0 and 1, such as 0.95")
    if arguments.sweep:
        refuse(arguments, ["states", "time", "observations"], "the table of a --sweep")
    else:
        refuse(arguments, ["break_even"], "one point; give --sweep too")


def _birth_death(arguments: argparse.Namespace) -> dict[str, Any]:
    unused = (*_STATION_OPTIONS, "max_wait", *COSTS, "observations")
    refuse(arguments, unused, "a birth-death process")
    if arguments.sweep:
        raise UsageError("--sweep does not apply to a birth-death process")
    if not (arguments.births and arguments.deaths):
        raise UsageError("birth-death needs --births and --deaths, such as 3,2,1")
    if arguments.servers and len(arguments.servers) > 1:
        raise UsageError("the rates fix the number of servers, so give one, not a range")
    process = theory.BirthDeath(arguments.births, arguments.deaths, arguments.unbounded)
    servers = arguments.servers[0] if arguments.servers else None
    return {"model": "birth-death", **_answer(process, servers, arguments)}


def _spec(arguments: argparse.Namespace) -> dict[str, Any]:
    from nextevent.commands.theory_spec import answer_scenario, answer_spec, load

    if arguments.model.endswith(".py"):
        raise UsageError("theory reads the spec, not its generated module")
    subject = "a spec; change its parameters with --set"
    refuse(arguments, (*_STATION_OPTIONS, *_PROCESS_OPTIONS), subject)
    if len(arguments.servers or ()) == 1:
        refuse(arguments, ["servers"], subject)
    spec, solver = load(arguments), partial(_station, arguments=arguments, keep_room=True)
    if arguments.sweep:
        from nextevent.commands.theory_sweep import over_parameters

        return over_parameters(
            arguments,
            spec.definition(),
            lambda values: answer_scenario(spec, values, arguments, solver),
        )
    return answer_spec(spec, chosen_scenarios(spec.definition(), arguments), arguments, solver)


def _kendall(arguments: argparse.Namespace) -> dict[str, Any]:
    notation = theory.parse_kendall(arguments.model)
    refuse(arguments, _PROCESS_OPTIONS, arguments.model)
    keep_room = arguments.waiting_room is not None or notation.capacity == "c"
    is_open = notation.servers == "c" and len(arguments.servers or ()) != 1
    return _station(queue_from(notation, arguments), arguments, keep_room, is_open)


def _station(
    queue: theory.Queue, arguments: argparse.Namespace, keep_room: bool, is_open: bool = False
) -> dict[str, Any]:
    """The number of servers `is_open` if the costs or the wait are to choose it."""
    if not arguments.time:
        refuse(arguments, ("initial",), "a steady state; give --time too")
    span = arguments.servers if len(arguments.servers or ()) > 1 else None
    prices = [getattr(arguments, name) for name in COSTS]
    priced = any(price is not None for price in prices)
    if queue.servers is None:
        refuse(arguments, (*COSTS, "max_wait"), "unlimited servers")

    staffing: dict[str, Any] = {}
    chosen, edge_warnings = None, []
    if arguments.max_wait is not None:
        chosen = theory.fewest_servers(queue, arguments.max_wait, keep_room)
        staffing = {"max_wait": arguments.max_wait, "fewest_servers": chosen}
    if priced or span:
        costs = theory.Costs(*(price or 0.0 for price in prices))
        table = theory.cost_table(queue, costs, span, keep_room)
        for wanted in {chosen, None if is_open else queue.servers}:
            if wanted and not span and all(row.servers != wanted for row in table):
                table.append(theory.price(queue.with_servers(wanted, keep_room), costs))
        table.sort(key=lambda row: row.servers)
        # With a limit on the wait, the best is the cheapest that keeps to it.
        allowed = [row for row in table if row.servers >= (chosen or 0) and row.cost < inf]
        best = min(allowed, key=lambda row: row.cost).servers if allowed else None
        staffing["costs"] = [report.describe_staffing(row, priced) for row in table]
        staffing["best"] = best if priced else None
        if span and best and costs.server and best in (span[0], span[-1]):
            around = theory.cost_table(queue, costs, None, keep_room)
            cheapest = max(min(around, key=lambda row: row.cost).servers, chosen or 0)
            if cheapest not in span:
                edge_warnings = [f"{best} is the best only within --servers; {cheapest} cost less"]
        chosen = best or chosen
    if is_open:
        if chosen is None:
            raise UsageError(
                f"{arguments.model} needs --servers; or, to choose their number, "
                "--server-cost with other costs, or --max-wait"
            )
        queue = queue.with_servers(chosen, keep_room)
    if staffing:
        staffing["held_fixed"] = report.held_fixed(queue, keep_room)
    answer = _answer(queue, queue.servers, arguments, bool(staffing or arguments.observations))
    answer["warnings"] += edge_warnings
    if arguments.observations:
        answer["intervals"] = report.describe_intervals(queue, arguments)
        if "L" not in answer["intervals"]:
            answer["warnings"].append("L has no interval, as its formula is an approximation")
    return {"model": str(queue), "servers": queue.servers, **answer, **staffing}


def _answer(
    model: theory.Queue | theory.BirthDeath,
    servers: int | None,
    arguments: argparse.Namespace,
    has_more: bool = False,
) -> dict[str, Any]:
    initial = arguments.initial or 0
    try:
        if isinstance(model, theory.Queue):
            solution = theory.solve(model)
        else:
            solution = theory.solve_birth_death(model, servers, initial)
    except (theory.UnstableError, theory.NoFormulaError) as error:
        if not (arguments.time or has_more):
            raise
        # The other questions still have answers.
        answer: dict[str, Any] = {"measures": None, "warnings": [error.args[0]]}
        if arguments.time:
            answer["states"] = arguments.states
        steady = (
            ["wait", "sojourn"] if arguments.time else ["states", "more_than", "wait", "sojourn"]
        )
        answer["warnings"] += [
            f"{flag_of(name)} has no answer without a steady state"
            for name in steady
            if getattr(arguments, name) is not None
        ]
    else:
        answer = report.describe(solution, model.most_present, arguments)
    if arguments.time:
        levels = arguments.more_than or ()
        answer["transient"] = [
            report.describe_moment(time, initial, theory.transient(model, time, initial), levels)
            for time in arguments.time
        ]
    return answer
