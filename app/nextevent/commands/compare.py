"""Compare a spec's scenarios, the points of a sweep, or several specs.

The alternatives share their random numbers, and the intervals of their differences hold
together. There are 30 replications unless -n or --precision says otherwise.

examples:
  nextevent compare specs/inventory.yaml --measure total --baseline s20_S60
  nextevent compare specs/mm1.yaml --sweep mean_service=0.5:0.9:0.1 --measure average_delay
  nextevent compare old.yaml new.yaml --format markdown
"""

import argparse

from nextevent.commands.study_options import add_alternatives, add_pairing, add_study_options
from nextevent.commands.study_output import conduct
from nextevent_analysis.studies import comparing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_pairing(add_alternatives(parser))
    add_study_options(parser)


def run(arguments: argparse.Namespace) -> int:
    return conduct("compare", comparing.compare, arguments.models, arguments)
