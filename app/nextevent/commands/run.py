"""Simulate a spec, compiling it in memory, or a generated module.

examples:
  nextevent run specs/mm1.yaml -n 30 --set mean_service=0.9
  nextevent run specs/bank_day.yaml --precision 5% --html bank_day.html
  nextevent run specs/mmck.yaml -n 10 --theory --steps 5
  nextevent run specs/mm1.yaml --warmup auto --length 20000
"""

import argparse

from nextevent.commands.study_options import add_study_options
from nextevent.commands.study_output import conduct
from nextevent_analysis.studies import running
from nextevent_runtime.program.command import add_one_stream


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="SPEC|MODULE", help="a .yaml spec, or its .py module")
    add_study_options(parser)
    add_one_stream(parser)


def run(arguments: argparse.Namespace) -> int:
    return conduct("run", running.run, [arguments.model], arguments)
