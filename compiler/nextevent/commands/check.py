"""Report the errors and warnings in specs, and write nothing.

example:
  nextevent check specs/mm1.yaml --strict
"""

import argparse
import json
import sys
from pathlib import Path

from nextevent.commands.specs import find_specs
from nextevent.diagnostics import START, Diagnostic, Source, SpecError
from nextevent.pipeline import compile_file
from nextevent_runtime.errors import NexteventError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "specs", nargs="*", type=Path, metavar="SPEC|DIR", help="default: specs/"
    )
    parser.add_argument("--strict", action="store_true", help="fail on warnings too")
    parser.add_argument(
        "--format", choices=("text", "json"), default="text", help="json is for editors"
    )


def run(arguments: argparse.Namespace) -> int:
    found: list[Diagnostic] = []
    paths = find_specs(arguments.specs)
    if not paths:
        raise NexteventError("found no .yaml or .yml file to check")
    for path in paths:
        diagnostics = _diagnose(path)
        found += diagnostics
        if arguments.format == "text" and diagnostics:
            print(SpecError(diagnostics), file=sys.stderr)
        elif arguments.format == "text":
            print(f"{path}: ok")
    if arguments.format == "json":
        print(
            json.dumps(
                {
                    "format": 1,
                    "diagnostics": [diagnostic.to_dict() for diagnostic in found],
                }
            )
        )
    return int(
        any(arguments.strict or diagnostic.severity == "error" for diagnostic in found)
    )


def _diagnose(path: Path) -> list[Diagnostic]:
    try:
        return compile_file(path).warnings
    except SpecError as error:
        return error.diagnostics
    except NexteventError as error:
        return [Diagnostic(Source(str(path), ""), START, "error", error.args[0])]
