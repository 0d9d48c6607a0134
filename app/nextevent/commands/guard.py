"""Applies the guard on overwriting to a command line."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from nextevent_runtime.program.overwriting import (
    PAGE,
    Input,
    Output,
    refuse_overwrites,
    refuse_redirections,
)


def guard_files(
    arguments: argparse.Namespace, inputs: Sequence[Input], outputs: Sequence[Output] = ()
) -> None:
    """`outputs` are those besides standard output, the page and its plots."""
    outputs = list(outputs)
    if page := getattr(arguments, "html", None):
        outputs.append(Output("--html", page, PAGE))
    if folder := getattr(arguments, "plots", None):
        outputs += _plots(folder, f".{arguments.plot_format or 'png'}", outputs)
    refuse_overwrites(outputs, inputs)
    refuse_redirections(outputs, inputs)


def _plots(folder: Path, suffix: str, others: Sequence[Output]) -> list[Output]:
    """The plots' names are known only after the run, so any name with their suffix may be one."""
    files = [*folder.glob(f"*{suffix}"), *(Path(other.file) for other in others)]
    names = {file.name for file in files if file.suffix.lower() == suffix}
    # Two plots may be links to one file. Both are outputs, so nothing is lost.
    distinct = {(folder / name).resolve(): folder / name for name in sorted(names)}
    return [Output("--plots", path) for path in distinct.values() or [folder / f"*{suffix}"]]


def named_inputs(parser: argparse.ArgumentParser, arguments: argparse.Namespace) -> list[Input]:
    """A command reads its positional arguments, except the name that `new` is given."""
    paths: list[Path] = []
    for action in parser._get_positional_actions():
        given = getattr(arguments, action.dest)
        if action.dest == "specs":
            from nextevent.commands.specs import find_specs

            paths += find_specs(given)
        elif given and action.dest != "name":
            paths += map(Path, given if isinstance(given, list) else [given])
    return [Input("an input", path) for path in paths]
