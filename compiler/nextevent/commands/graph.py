"""Draw a network's flow, or the event graph: who schedules whom, after what, on which condition.

GitHub and GitLab show Mermaid in Markdown; DOT is for Graphviz; SVG opens in a browser.

examples:
  nextevent graph specs/inventory.yaml
  nextevent graph specs/inventory.yaml --format svg > inventory.svg
"""

import argparse
from pathlib import Path

from nextevent.graphs.events import event_graph
from nextevent.graphs.notations import as_dot, as_mermaid
from nextevent.graphs.picture import as_svg
from nextevent.pipeline import compile_file
from nextevent_runtime.definition import deep_recursion

_FORMATS = {"mermaid": as_mermaid, "dot": as_dot, "svg": as_svg}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("spec", type=Path, metavar="SPEC", help="a .yaml spec")
    add("--format", choices=tuple(_FORMATS), default="mermaid", help="default: mermaid")


def run(arguments: argparse.Namespace) -> int:
    spec = compile_file(arguments.spec)
    with deep_recursion():
        print(_FORMATS[arguments.format](event_graph(spec.model)))
    return 0
