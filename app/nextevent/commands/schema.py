"""Print the JSON Schema of the spec language, for editors and other tools.

example:
  nextevent schema > nextevent.schema.json
"""

import argparse
import json

from nextevent_compiler.spec.schema import schema


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """This command has no arguments."""


def run(arguments: argparse.Namespace) -> int:
    print(json.dumps(schema(), indent=2))
    return 0
