"""Figures as plain columns, which are never wrapped or cut and so are safe to pipe."""

import argparse
import json
import sys
from collections.abc import Iterable, Sequence
from typing import Any

Cell = str | float | None


def add_format(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--format", choices=("text", "json"), default="text", help="default: text")


def figure(value: Cell) -> str:
    if value is None:
        return "-"
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def columns(rows: Iterable[Sequence[Cell]]) -> str:
    cells = [[figure(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def warn(warnings: Iterable[str], label: str = "warning") -> None:
    for warning in warnings:
        print(f"{label}: {warning}", file=sys.stderr)


def print_json(document: dict[str, Any]) -> None:
    print(json.dumps({"format": 1, **document}, indent=2, allow_nan=False))
