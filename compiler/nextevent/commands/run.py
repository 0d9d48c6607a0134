"""Simulate a spec, compiling it in memory, or a generated module.

example:
  nextevent run specs/mm1.yaml -n 30 --set mean_service=0.9
"""

import argparse
from pathlib import Path

from nextevent.commands.specs import load_and_warn
from nextevent_runtime.command import add_run_options, print_results, run_with_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "model",
        type=Path,
        metavar="SPEC|MODULE",
        help="a .yaml spec, or its .py module",
    )
    add_run_options(parser)


def run(arguments: argparse.Namespace) -> int:
    definition = load_and_warn(arguments.model)._definition
    results = run_with_options(
        definition, arguments, ["nextevent", "run", str(arguments.model)]
    )
    print_results(results, arguments.format)
    return 0
