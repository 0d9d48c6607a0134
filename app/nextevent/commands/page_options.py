"""--html and --plots, which `run`, `compare`, `select` and `fit` share."""

import argparse
import shlex
import sys
from math import inf, nan
from pathlib import Path
from typing import TYPE_CHECKING

from nextevent_runtime.errors import UsageError
from nextevent_runtime.program.files import replacing, writing

if TYPE_CHECKING:
    from nextevent_analysis.pages.animation.film import Window
    from nextevent_analysis.pages.content import Page


def add_page_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("a report (needs Matplotlib)").add_argument
    add("--html", type=Path, metavar="FILE", help="write one self-contained page, with plots")
    add("--plots", type=Path, metavar="DIR", help="save each of the page's plots as a file")
    add("--plot-format", choices=("png", "svg"), help="for --plots (default: png)")


def wants_page(arguments: argparse.Namespace) -> bool:
    """Call this before the work, so that no long run ends in an error that could be foreseen."""
    page, folder = arguments.html, arguments.plots
    if arguments.plot_format and not folder:
        raise UsageError("--plot-format is for --plots DIR")
    if not (page or folder):
        return False
    from nextevent_analysis.pages.drawing import require_matplotlib

    require_matplotlib("--html" if page else "--plots")
    if page and page.is_dir():
        raise UsageError(f"--html takes a file, such as {page / 'report.html'}; {page} is a folder")
    for target in filter(None, (page and page.parent, folder)):
        nearest = next(path for path in (target, *target.absolute().parents) if path.exists())
        if not nearest.is_dir():
            raise UsageError(f"cannot write into {target}: {nearest} is not a folder")
    return True


def window_to_play(arguments: argparse.Namespace) -> "Window | None":
    given = arguments.animate
    if given is not None and not arguments.html:
        raise UsageError("--animate is for --html FILE")
    if given == "none" or not arguments.html:
        return None
    from nextevent_analysis.pages.animation.film import Window

    if given is None:
        return Window()
    first, _, last = given.partition(":")
    try:
        start, end = float(first) if first else None, float(last) if last else inf
    except ValueError:
        start = end = nan
    if not 0 <= (start or 0) < end:
        raise UsageError(
            f"--animate takes rising times of 0 or more, such as 480:600, or none; not '{given}'"
        )
    return Window(start, end, is_asked=True)


def write_page(page: "Page", arguments: argparse.Namespace, seed: int, basis: str = "") -> None:
    """`basis` says how the results were got."""
    from importlib.metadata import version

    from nextevent_analysis.pages.content import Section
    from nextevent_analysis.pages.drawing import as_files
    from nextevent_analysis.pages.html import as_html

    words = [*arguments.command_line, *(["--seed", str(seed)] if arguments.seed is None else [])]
    made = f"{basis} Made by nextevent {version('nextevent')}.".strip()
    page.sections.append(Section("To reproduce this", [made], code=shlex.join(words)))
    if arguments.html:
        _write(arguments.html, as_html(page).encode(errors="replace"))
        print(f"wrote {arguments.html}", file=sys.stderr)
    if arguments.plots:
        files = as_files(page.plots, arguments.plot_format or "png")
        for name, content in files.items():
            _write(arguments.plots / name, content)
            print(f"wrote {arguments.plots / name}", file=sys.stderr)
        if not files:
            print("warning: these results have nothing to plot", file=sys.stderr)


def _write(path: Path, content: bytes) -> None:
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as file:
        file.buffer.write(content)
