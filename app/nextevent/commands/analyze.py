"""Give intervals and comparisons for a table of observations, or for a saved result.

Each row of a table is one observation, and each column a measure. A saved result is the file
of --output, or the output of --format json. Several files are compared with each other, which
also checks a model against the real system.

examples:
  nextevent analyze days.csv --probability 'wait <= 10'
  nextevent analyze costs.csv --compare --column old new
  nextevent analyze calls.csv --column 'answered - arrived' --by site --where 'kind == sales'
  nextevent analyze observed.csv model.json --measure average_delay
"""

import argparse
from dataclasses import asdict

from nextevent.api import analyze
from nextevent.commands.study_options import (
    MANY,
    SWITCH,
    Flags,
    add_estimate_options,
    add_pairing,
    keywords,
    time_or_auto,
)
from nextevent.commands.study_output import print_results
from nextevent_analysis.results.formats import FORMATS
from nextevent_compiler.data import add_table_options, table_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    option = parser.add_argument
    option("files", nargs="+", metavar="FILE", help="CSV, .xlsx or a saved result")
    option(
        "--column",
        metavar="NAME",
        help="only these columns, or formulas: 'ended - answered'",
        default=[],
        **MANY,
    )
    option("--by", metavar="COLUMN", help="compare the groups of rows that this column names")
    option("--where", metavar="CONDITION", help="only some rows, such as 'site == north'")
    option("--scenario", metavar="NAME", help="take only these scenarios of a result", **MANY)
    option("--confidence", type=float, metavar="LEVEL", help="of intervals (default: 0.95)")
    option("--format", choices=list(FORMATS), default="text", help="how to print the results")
    add_estimate_options(parser)
    option("--precision", dest="needed_for", metavar="5%|WIDTH", help="the same as --needed-for")

    flags = Flags(parser, "comparison")
    flags.add("compare", "", "compare the columns of one table, row by row", **SWITCH)
    flags.add("paired", "", "the rows of several files belong together", **SWITCH)
    flags.add("independent", "", "the rows do not belong together: use Welch's interval", **SWITCH)
    add_pairing(flags)

    add = Flags(parser, "a series in time, whose rows are correlated").add
    add("warmup", "auto|ROWS", "leave out the first rows", type=time_or_auto)
    add("batches", "K", "use the means of K batches of rows, such as 20", type=int)
    add_table_options(parser)


def run(arguments: argparse.Namespace) -> int:
    results = analyze(
        *arguments.files,
        columns=arguments.column,
        by=arguments.by,
        where=arguments.where,
        compare=arguments.compare,
        paired=arguments.paired,
        **asdict(table_options(arguments)),
        **keywords(arguments),
    )
    print_results(results, arguments.format)
    return 0
