"""Print a spec with its sources, stations and pools written out as events.

The result is a spec of its own, with the same results. Data files stay relative to it.

example:
  nextevent expand specs/clinic.yaml
"""

import argparse
import sys
from pathlib import Path

from nextevent.commands.guard import guard_files
from nextevent.used_files import spec_inputs
from nextevent_compiler.diagnostics import SpecError
from nextevent_compiler.explain.expansion.spec import expanded_spec
from nextevent_compiler.pipeline import compile_file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("spec", type=Path, metavar="SPEC")


def run(arguments: argparse.Namespace) -> int:
    compiled = compile_file(arguments.spec)
    guard_files(arguments, spec_inputs(compiled))
    if compiled.warnings:
        print(SpecError(compiled.warnings), file=sys.stderr)
    sys.stdout.write(expanded_spec(compiled))
    return 0
