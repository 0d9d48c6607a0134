"""The `nextevent` command. Only the command that is asked for gets imported."""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module
from itertools import pairwise

from nextevent.commands.guard import named_inputs
from nextevent_runtime.program.command import Parser
from nextevent_runtime.program.console import print_as, run_command
from nextevent_runtime.program.overwriting import refuse_redirections

COMMANDS = {
    "compile": "write a Python module for each spec",
    "check": "report the mistakes in specs, and write nothing",
    "run": "simulate a spec or a generated module",
    "compare": "compare scenarios, a sweep or several specs",
    "select": "pick the best scenario, with a stated probability",
    "analyze": "give intervals and comparisons for a CSV file or a saved result",
    "expand": "print a network as the events that it stands for",
    "graph": "draw a model's events, or a network's flow",
    "new": "start a spec from an example or an event log",
    "theory": "give the exact answers of queueing theory",
    "fit": "fit distributions to a column of data",
    "schema": "print the JSON Schema of the spec language",
    "test-rng": "test a stream of random numbers",
}
_EXAMPLES = """examples:
  nextevent new shop --from bank_day
  nextevent run shop.yaml -n 30 --html shop.html
  nextevent run --help
"""


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"nextevent {version('nextevent')}")
        parser.exit()


def _specs_first(words: list[str], parser: argparse.ArgumentParser) -> list[str]:
    """In `--set a=1 bank.yaml`, argparse would take the spec for one more value of --set."""
    options = parser._option_string_actions
    if "--set" not in options or "--" in words:
        return words
    specs: list[str] = []
    others: list[str] = []
    for before, word in pairwise(["", *words]):
        # An option may be abbreviated.
        is_value = before.startswith("-") and any(
            flag.startswith(before) and action.nargs not in (0, "*")
            for flag, action in options.items()
        )
        is_spec = word.lower().endswith((".yaml", ".yml", ".py")) and "=" not in word
        (specs if is_spec and not is_value else others).append(word)
    return specs + others


def main(argv: Sequence[str] | None = None) -> int:
    return run_command(lambda: _run(list(sys.argv[1:] if argv is None else argv)))


def _run(words: list[str]) -> int:
    parser = Parser(
        prog="nextevent", description="A compiler for discrete-event simulation.", epilog=_EXAMPLES
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        subparser = commands.add_parser(name, help=summary)
        if words[:1] == [name]:
            command = import_module(f"nextevent.commands.{name.replace('-', '_')}")
            subparser.description = command.__doc__
            command.add_arguments(subparser)
            subparser.set_defaults(run_command=command.run, command_line=[parser.prog, *words])
            words[1:] = _specs_first(words[1:], subparser)
    arguments = parser.parse_args(words)
    refuse_redirections([], named_inputs(commands.choices[words[0]], arguments))
    print_as(getattr(arguments, "format", "data"))
    status: int = arguments.run_command(arguments)
    return status
