"""Fit the spec's distribution families to a column of durations, counts or timestamps.

The file is delimited text or .xlsx. The output ends with YAML for a spec: the
best fit, or the empirical distribution if nothing fits. Timestamps give the
gaps between arrivals, and hourly rates for a poisson_process.

examples:
  nextevent fit desk.csv --column service --html desk.html
  nextevent fit calls.csv --column 'ended - answered' --by kind --where 'site == north'
  nextevent fit calls.xlsx --column arrived --time-unit seconds
"""

import argparse
from dataclasses import fields
from pathlib import Path

from nextevent.commands.fit_report import as_text
from nextevent.commands.guard import guard_files
from nextevent.commands.page_options import add_page_options, wants_page, write_page
from nextevent.commands.plain_text import add_format, print_json, warn
from nextevent.fit_input import CRITERIA, CYCLE_HOURS, KINDS, Settings, read_for_fit
from nextevent_compiler.data import add_table_options, table_options
from nextevent_runtime.program.overwriting import Input


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", type=Path, help="a table of observations")
    add(
        "--column",
        metavar="NAME",
        help="a name, a position from 1, DATE+TIME, or a formula: 'ended - answered'",
    )
    add("--by", metavar="COLUMN", help="fit each group of rows that this column names")
    add("--where", metavar="CONDITION", help="only some rows, such as 'site == north'")
    add("--kind", choices=KINDS, help="default: detected")
    add(
        "--family",
        dest="families",
        metavar="NAME",
        action="extend",
        type=lambda text: [name.strip().lower() for name in text.split(",")],
        default=[],
        help="fit and use only these, or empirical, or poisson_process",
    )
    add("--name", help="the distribution's name in the snippet (default: the column's)")
    add("--criterion", choices=CRITERIA, default="bic", help="default: bic")
    add("--confidence", type=float, default=0.95, help="of the intervals (default: 0.95)")
    add(
        "--cycle",
        choices=tuple(CYCLE_HOURS),
        default="day",
        help="after which hourly rates repeat (default: day)",
    )
    add("--resamples", metavar="N", type=int, default=199, help="for p-values (default: 199)")
    add("--seed", metavar="N", type=int, default=1, help="of the resamples (default: 1)")
    add_format(parser)
    add_page_options(parser)
    add_table_options(parser)


def run(arguments: argparse.Namespace) -> int:
    guard_files(arguments, [Input("the table to fit", arguments.file)])
    has_page = wants_page(arguments)
    settings = Settings(**{f.name: getattr(arguments, f.name) for f in fields(Settings)})
    reading = read_for_fit(
        arguments.file,
        arguments.column,
        arguments.by,
        arguments.where,
        settings,
        table_options(arguments),
    )
    warn(reading.notes, "note")
    # Only now, so that help and a bad file need not wait for SciPy.
    from nextevent.fits import fit_reading

    answer, parts = fit_reading(reading, settings)
    warn(answer["warnings"][len(reading.notes) :])
    if arguments.format == "json":
        print_json(answer)
    else:
        print(as_text(answer))
    if has_page:
        from nextevent_analysis.pages.fit_page import fit_page, groups_page

        if reading.groups:
            page = groups_page(
                {label: (one.report, one.rates) for label, one in parts.items()},
                answer,
                reading.notes,
            )
        else:
            report = parts[""].report
            assert report is not None
            page = fit_page(report, parts[""].rates, answer)
        write_page(page, arguments, arguments.seed)
    return 0
