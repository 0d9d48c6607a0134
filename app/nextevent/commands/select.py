"""Pick the best of a spec's scenarios, the points of a sweep, or several specs.

Replications are added until the choice is right with the probability of --confidence.
-n sets the first stage (default: 50).

examples:
  nextevent select specs/inventory.yaml --minimize total --delta 1
  nextevent select specs/mm1.yaml --sweep mean_service=0.5:0.9:0.1 \\
      --maximize mean_service --subject-to 'average_delay <= 2'
"""

import argparse

from nextevent.commands.study_options import MANY, Flags, add_alternatives, add_study_options
from nextevent.commands.study_output import conduct
from nextevent_analysis.studies import selecting


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = Flags(parser, "the goal").add
    add("minimize", "NAME", "the measure or parameter that should be lowest")
    add("maximize", "NAME", "the measure or parameter that should be highest")
    add("delta", "D", "the smallest difference in that measure that matters", type=float)
    text = "a limit on a mean, such as 'wait <= 10', or 'wait <= 10 +- 0.5' with its tolerance"
    add("subject_to", "CONDITION", text, **MANY)
    add_alternatives(parser)
    add_study_options(parser, ranks=True)


def run(arguments: argparse.Namespace) -> int:
    return conduct("select", selecting.select, arguments.models, arguments)
