"""Report the errors and warnings in specs, and write nothing.

For a valid spec, also print the mean and sd that each distribution's arguments imply, and the
load offered to each station and pool, so that a rate given as a mean shows before any run. A dash
stands for a figure that only a run can give.

example:
  nextevent check specs/mm1.yaml --strict
"""

import argparse
import json
import sys
from math import isfinite
from pathlib import Path
from typing import Any

from nextevent.commands.plain_text import columns
from nextevent.commands.specs import find_specs
from nextevent_compiler.checks.moments import Implied
from nextevent_compiler.diagnostics import START, Diagnostic, Source, SpecError
from nextevent_compiler.ir.constants import default_values
from nextevent_compiler.pipeline import Compiled, compile_file
from nextevent_runtime.errors import NexteventError, printable
from nextevent_runtime.program.formatting import counted
from nextevent_runtime.program.interpreter import deep_recursion

Rows = list[dict[str, Any]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("specs", nargs="*", type=Path, metavar="SPEC|DIR", help="default: specs/")
    parser.add_argument("--strict", action="store_true", help="fail on warnings too")
    parser.add_argument(
        "--format", choices=("text", "json"), default="text", help="json is for editors"
    )


def run(arguments: argparse.Namespace) -> int:
    found: list[Diagnostic] = []
    summaries: Rows = []
    paths = find_specs(arguments.specs)
    if not paths:
        raise NexteventError("found no .yaml or .yml file to check")
    for path in paths:
        spec, diagnostics = _diagnose(path)
        found += diagnostics
        if arguments.format == "text" and diagnostics:
            print(SpecError(diagnostics), file=sys.stderr)
        if spec:
            summaries.append(_summary(spec))
            if arguments.format == "text":
                print(_as_text(summaries[-1], len(diagnostics)), flush=True)
    if arguments.format == "json":
        listed = [diagnostic.to_dict() for diagnostic in found]
        print(json.dumps({"format": 1, "diagnostics": listed, "specs": summaries}))
    return int(any(arguments.strict or diagnostic.severity == "error" for diagnostic in found))


def _diagnose(path: Path) -> tuple[Compiled | None, list[Diagnostic]]:
    try:
        spec = compile_file(path)
    except SpecError as error:
        return None, error.diagnostics
    except NexteventError as error:
        return None, [Diagnostic(Source(str(path), ""), START, "error", error.args[0])]
    return spec, spec.warnings


def _figure(value: float | None) -> float | str | None:
    """JSON has no infinity."""
    return value if value is None or isfinite(value) else str(value)


def _summary(spec: Compiled) -> dict[str, Any]:
    """Under the default parameters. None stands for a figure that only a run can give."""
    model, distributions = spec.model, Rows()
    implied = Implied(default_values(model))
    written = {key.text for key, _ in spec.tree.section("distributions")}
    for distribution in model.distributions:
        if distribution.name not in written:
            continue  # the compiler made it, or it is a component of a mixture
        with deep_recursion():
            mean, sd = implied.of(distribution) or (None, None)
        distributions.append(
            {
                "name": distribution.name,
                "family": distribution.family,
                "truncated": distribution.limits is not None,
                "mean": _figure(mean),
                "sd": _figure(sd),
            }
        )
    return {
        "file": spec.source.file,
        "model": model.name,
        "distributions": distributions,
        "stations": [
            {"name": name, "offered_load": _figure(load)} for name, load in spec.loads.items()
        ],
        "pools": [
            {
                "name": name,
                "offered_load": _figure(load.per_unit) if load else None,
                "is_lower_bound": bool(load and not load.is_exact),
            }
            for name, load in spec.pool_loads.items()
        ],
    }


def _as_text(summary: dict[str, Any], warnings: int) -> str:
    verdict = counted(warnings, "warning") if warnings else "ok"
    lines = [f"{printable(summary['file'])}: {verdict}"]
    if rows := [
        [
            row["name"],
            ("truncated " if row["truncated"] else "") + row["family"],
            row["mean"],
            row["sd"],
        ]
        for row in summary["distributions"]
    ]:
        lines.append(columns([["distribution", "family", "mean", "sd"], *rows], right=(2, 3)))
    if rows := [[row["name"], row["offered_load"]] for row in summary["stations"]]:
        lines.append(columns([["station", "offered load per server"], *rows], right=(1,)))
    if rows := [
        [row["name"], row["offered_load"], "or more" if row["is_lower_bound"] else ""]
        for row in summary["pools"]
    ]:
        lines.append(columns([["pool", "offered load per unit", ""], *rows], right=(1,)))
    return "\n".join(lines)
