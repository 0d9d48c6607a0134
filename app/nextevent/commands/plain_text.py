"""Figures as plain columns, which are never wrapped or cut and so are safe to pipe."""

import argparse
import json
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from nextevent_analysis.results.tables import figure
from nextevent_runtime.program.formatting import table

Cell = str | float | None


def add_format(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--format", choices=("text", "json"), default="text", help="default: text")


def cell_text(value: Cell) -> str:
    return str(value) if isinstance(value, str | int) else figure(value, digits=6)


def columns(rows: Iterable[Sequence[Cell]], right: Sequence[int] = ()) -> str:
    return "\n".join(table([[cell_text(cell) for cell in row] for row in rows], right))


def warn(warnings: Iterable[str], label: str = "warning") -> None:
    for warning in warnings:
        print(f"{label}: {warning}", file=sys.stderr)


def print_json(document: dict[str, Any]) -> None:
    print(json.dumps({"format": 1, **document}, indent=2, allow_nan=False))
