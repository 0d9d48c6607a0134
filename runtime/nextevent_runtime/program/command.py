"""The command line of a generated module. `nextevent run` shares its options."""

import argparse
import shlex
import sys
from collections.abc import Sequence
from contextlib import suppress
from math import inf
from typing import Any

from nextevent_runtime.errors import RunError, UsageError, printable
from nextevent_runtime.program.console import print_as, run_command
from nextevent_runtime.program.definition import Definition
from nextevent_runtime.program.experiment import run_experiment
from nextevent_runtime.program.formatting import table
from nextevent_runtime.program.overwriting import (
    Input,
    recorded_outputs,
    refuse_overwrites,
    refuse_redirections,
)
from nextevent_runtime.program.parameters import Values, briefly, spelled
from nextevent_runtime.program.report import FORMATS
from nextevent_runtime.program.results import Results
from nextevent_runtime.program.settings import ENGINES, GENERATORS, Settings


def whole_number(text: str) -> int:
    """1e4 is as good as 10000. It is read exactly, since a seed may have 19 digits."""
    with suppress(ValueError):
        return int(text)
    from decimal import Decimal

    with suppress(ArithmeticError):
        number = Decimal(text)
        if number.is_finite() and number.adjusted() < 100 and number == number.to_integral_value():
            return int(number)
    raise argparse.ArgumentTypeError(f"{text!r} is not a whole number, such as 30 or 1e4")


class Parser(argparse.ArgumentParser):
    """Every option of `type=int` is read by `whole_number`."""

    def __init__(self, **options: Any) -> None:
        super().__init__(formatter_class=argparse.RawDescriptionHelpFormatter, **options)
        self.register("type", int, whole_number)


def step_limit(text: str) -> int:
    """inf means no limit."""
    return int(min(max(float(text), -(2.0**62)), 2.0**62))


def add_run_options(
    parser: argparse.ArgumentParser, formats: Sequence[str] = tuple(FORMATS)
) -> None:
    add, defaults = parser.add_argument, Settings()
    add(
        "--set",
        action="extend",
        nargs="+",
        default=[],
        metavar="NAME=VALUE",
        help="change a parameter; a list is written 1,2,3",
    )
    add(
        "--scenario",
        action="extend",
        nargs="+",
        default=[],
        metavar="NAME",
        help="run only these scenarios",
    )
    add("-n", "--replications", type=int, metavar="N", help="independent replications")
    add("--seed", type=int, help="the seed (default: 1, or 1973272912 for pmmlcg)")
    add(
        "--confidence",
        type=float,
        default=0.95,
        metavar="LEVEL",
        help="of intervals (default: 0.95)",
    )
    add("--engine", choices=ENGINES, default="auto", help="auto goes native when that saves time")
    add(
        "--generator",
        choices=GENERATORS,
        default=defaults.generator,
        help="pmmlcg is the textbook's, for reproducing published runs",
    )
    add("--format", choices=formats, default="text", help="how to print the results")
    add("--trace", metavar="FILE", help="write a CSV row for each event")
    add(
        "--records",
        action="append",
        default=[],
        metavar="[NAME=]FILE",
        help="write the rows of the model's record actions as CSV",
    )
    add(
        "--first-replication",
        type=int,
        default=1,
        metavar="K",
        help="start at this replication, to replay it",
    )
    add = parser.add_argument_group("limits on a runaway model").add_argument
    add(
        "--max-steps",
        type=step_limit,
        default=defaults.max_steps,
        metavar="N",
        help="events, or loop passes, at one instant (default: 1e7)",
    )
    add(
        "--max-memory",
        type=float,
        default=defaults.max_memory,
        metavar="MB",
        help="for queues and the event list (default: 1000)",
    )
    add(
        "--max-events",
        type=float,
        default=inf,
        metavar="N",
        help="events in one replication (default: no limit)",
    )


def add_one_stream(parser: argparse.ArgumentParser) -> None:
    text = "with pmmlcg, each scenario goes on from where the last one left the stream"
    parser.add_argument("--one-stream", action="store_true", help=text)


def assignments(words: Sequence[str]) -> dict[str, str]:
    pairs = [word.partition("=") for word in words]
    for name, equals, _ in pairs:
        if not equals:
            raise UsageError(f"--set takes NAME=VALUE, with no spaces, not {name!r}")
    return {name.strip(): value for name, _, value in pairs}


def chosen_scenarios(definition: Definition, arguments: argparse.Namespace) -> dict[str, Values]:
    return definition.scenario_values(arguments.scenario, assignments(arguments.set))


def chosen_settings(arguments: argparse.Namespace) -> Settings:
    names = ("seed", "generator", "max_steps", "max_memory", "max_events")
    return Settings(**{name: getattr(arguments, name) for name in names})


def chosen_records(words: Sequence[str]) -> str | dict[str, str]:
    if len(words) == 1 and "=" not in words[0]:
        return words[0]
    return {name: file for name, _, file in (word.partition("=") for word in words)}


def run_with_options(
    definition: Definition, arguments: argparse.Namespace, program: Sequence[str]
) -> Results:
    """`program` is how the user ran this model, for an error to say how to replay it."""
    records = chosen_records(arguments.records)
    outputs = recorded_outputs(arguments.trace, records)
    inputs = [Input("the module", definition.file)]
    refuse_overwrites(outputs, inputs)
    refuse_redirections(outputs, inputs)
    try:
        return run_experiment(
            definition,
            chosen_scenarios(definition, arguments),
            chosen_settings(arguments),
            replications=1 if arguments.replications is None else arguments.replications,
            first_replication=arguments.first_replication,
            confidence=arguments.confidence,
            engine=arguments.engine,
            trace=arguments.trace,
            records=records,
            one_stream=arguments.one_stream,
        )
    except RunError as error:
        error.program = shlex.join(program)
        raise


def print_results(results: Results, form: str) -> None:
    for warning in results.warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)
    print(FORMATS[form](results))


def describe_parameters(definition: Definition) -> str:
    rows = []
    for parameter in definition.parameters.values():
        notes = [" ".join(parameter.description.split())]
        notes += [f"(at least {spelled(parameter.minimum)})"] if parameter.minimum > -inf else []
        notes += [f"(at most {spelled(parameter.maximum)})"] if parameter.maximum < inf else []
        rows.append(
            [f"{parameter.name}={briefly(parameter.default)}", printable(" ".join(notes).strip())]
        )
    lines = ["parameters, for --set:", *table(rows, right=())] if rows else []
    if definition.scenarios:
        lines += ["", "scenarios: " + printable(", ".join(definition.scenarios))]
    return "\n".join([*lines, "", "example:", f"  python {sys.argv[0]} -n 30 --seed 7"])


def main(definition: Definition, argv: Sequence[str] | None = None) -> int:
    summary = " ".join((definition.description or "A simulation.").split())
    parser = Parser()
    # argparse reads % as a placeholder, but only in a text that holds "%(prog)".
    parser.description = printable(f"{definition.name}: {summary}").replace("%(prog)", "% (prog)")
    parser.epilog = describe_parameters(definition).replace("%(prog)", "% (prog)")
    add_run_options(parser)
    add_one_stream(parser)

    def command() -> int:
        arguments = parser.parse_args(argv)
        print_as(arguments.format)
        print_results(
            run_with_options(definition, arguments, ["python", sys.argv[0]]), arguments.format
        )
        return 0

    return run_command(command)
