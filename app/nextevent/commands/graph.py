"""Draw a network's flow, or the event graph: who schedules whom, after what, on which condition.

GitHub and GitLab show Mermaid in Markdown; DOT is for Graphviz; SVG opens in a browser.

examples:
  nextevent graph specs/inventory.yaml
  nextevent graph specs/clinic.yaml --format svg > clinic.svg
"""

import argparse
from pathlib import Path

from nextevent.commands.guard import guard_files
from nextevent.used_files import spec_inputs
from nextevent_compiler.explain.graphs.choice import graph_of
from nextevent_compiler.explain.graphs.events import event_graph
from nextevent_compiler.explain.graphs.notations import as_dot, as_mermaid
from nextevent_compiler.explain.graphs.picture import as_svg
from nextevent_compiler.pipeline import compile_file
from nextevent_runtime.program.interpreter import deep_recursion

_FORMATS = {"mermaid": as_mermaid, "dot": as_dot, "svg": as_svg}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("spec", type=Path, metavar="SPEC", help="a .yaml spec")
    add("--format", choices=tuple(_FORMATS), default="mermaid", help="default: mermaid")
    add("--events", action="store_true", help="for a network, draw its events, not its flow")


def run(arguments: argparse.Namespace) -> int:
    spec = compile_file(arguments.spec)
    guard_files(arguments, spec_inputs(spec))
    with deep_recursion():
        graph = event_graph(spec.model) if arguments.events else graph_of(spec)
        print(_FORMATS[arguments.format](graph))
    return 0
