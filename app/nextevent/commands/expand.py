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
from nextevent_compiler.pipeline import compile_file
from nextevent_compiler.spec.nodes import Scalar, Table
from nextevent_compiler.spec.printing import to_yaml
from nextevent_runtime.program.interpreter import deep_recursion


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("spec", type=Path, metavar="SPEC")


def run(arguments: argparse.Namespace) -> int:
    compiled = compile_file(arguments.spec)
    guard_files(arguments, spec_inputs(compiled))
    if compiled.warnings:
        print(SpecError(compiled.warnings), file=sys.stderr)
    # Without a name, the printed spec would take that of the file that it is saved in.
    tree, at = Table(compiled.tree.at), compiled.tree.at
    tree.put(Scalar(at, "nextevent"), compiled.tree["nextevent"])
    tree.put(Scalar(at, "name"), Scalar(at, compiled.model.name, quoted=True))
    for key, value in compiled.tree.pairs():
        tree.put(key, value)
    with deep_recursion():
        sys.stdout.write(to_yaml(tree))
    return 0
