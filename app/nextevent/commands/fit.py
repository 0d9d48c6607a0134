"""Fit the spec's distribution families to a column of durations, counts or timestamps.

The file is delimited text or .xlsx. The output ends with YAML for a spec: the
best fit, or the empirical distribution if nothing fits. Timestamps give the
gaps between arrivals, and hourly rates for a poisson_process.

examples:
  nextevent fit desk.csv --column service --html desk.html
  nextevent fit calls.xlsx --column arrived --time-unit seconds
"""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from nextevent.commands.fit_input import Arrivals, arrivals_in, kind_of_data
from nextevent.commands.guard import guard_files
from nextevent.commands.page_options import add_page_options, wants_page, write_page
from nextevent.commands.plain_text import add_format, print_json, warn
from nextevent_compiler.data import add_table_options, read_numbers, table_options
from nextevent_compiler.ir.families import FORMS
from nextevent_runtime.errors import NexteventError, UsageError
from nextevent_runtime.program.overwriting import Input

if TYPE_CHECKING:
    from nextevent_analysis.fitting import FitReport, HourlyRates

_CYCLE_HOURS = {"day": 24, "week": 168, "none": None}
_PROCESS = "poisson_process"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", type=Path, help="a table of observations")
    add("--column", metavar="NAME", help="a name, a position from 1, or DATE+TIME")
    add("--kind", choices=("durations", "counts", "timestamps"), help="default: detected")
    add(
        "--family",
        metavar="NAME",
        action="extend",
        type=lambda text: [name.strip().lower() for name in text.split(",")],
        default=[],
        help=f"fit and use only these, or empirical, or {_PROCESS}",
    )
    add("--name", help="the distribution's name in the snippet (default: the column's)")
    add("--criterion", choices=("bic", "aic"), default="bic", help="default: bic")
    add("--confidence", type=float, default=0.95, help="of the intervals (default: 0.95)")
    add(
        "--cycle",
        choices=tuple(_CYCLE_HOURS),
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
    column = read_numbers(arguments.file, arguments.column, table_options(arguments))
    # Only now, so that help and a bad file need not wait for SciPy.
    from nextevent.commands import fit_report
    from nextevent_analysis.fitting import fit

    wants_process = _PROCESS in arguments.family
    given_kind = arguments.kind or ("timestamps" if wants_process else None)
    kind, notes = kind_of_data(column, given_kind)
    if wants_process and kind != "timestamps":
        raise UsageError(f"a {_PROCESS} is fitted to timestamps, not to {kind}")
    arrivals = arrivals_in(column) if kind == "timestamps" else None
    notes = column.notes + notes + (arrivals.notes if arrivals else [])
    warn(notes, "note")

    rates = None
    try:
        report = fit(
            arrivals.gaps if arrivals else column.values,
            FORMS,
            None if kind is None else "counts" if kind == "counts" else "durations",
            [family for family in arguments.family if family != _PROCESS],
            arguments.criterion,
            arguments.confidence,
            arguments.resamples,
            arguments.seed,
        )
        if arrivals:
            report, rates = _with_rates(report, arrivals, arguments)
    except UsageError:
        raise
    except NexteventError as error:
        subject = "the gaps of column" if arrivals else "column"
        place = f"{arguments.file}, {subject} {column.name!r}"
        raise NexteventError(f"{place}: {error.args[0]}") from None

    warn(report.warnings)
    unit = arrivals.time_unit if arrivals else column.time_unit
    answer = fit_report.describe(column, unit, notes, report, rates, arguments)
    if arguments.format == "json":
        print_json(answer)
    else:
        print(fit_report.as_text(answer))
    if has_page:
        from nextevent_analysis.pages.fit_page import fit_page

        write_page(fit_page(report, rates, answer), arguments, arguments.seed)
    return 0


def _with_rates(
    report: "FitReport", arrivals: Arrivals, arguments: argparse.Namespace
) -> tuple["FitReport", "HourlyRates | None"]:
    """Add the hourly rates, and prefer them to the gaps' distribution if they vary."""
    from nextevent_analysis.fitting import hourly_rates

    hours = arrivals.times / arrivals.units_per_hour
    if abs((hours / 24).round() * 24 - hours).max() < 1e-6:
        warning = "the timestamps have no time of day, so there are no hourly rates"
        return replace(report, warnings=[*report.warnings, warning]), None
    rates = hourly_rates(hours, _CYCLE_HOURS[arguments.cycle], arguments.confidence)
    is_asked = _PROCESS in arguments.family
    if not (is_asked or rates.varies):
        return report, rates
    varies = "the arrival rate varies by the hour, so no one distribution of gaps will do"
    if arguments.family and not is_asked:
        return replace(report, warnings=[varies, *report.warnings]), rates
    start = f"{rates.first_hour % 24:02}:00"
    if not rates.repeats or arguments.cycle == "week":
        start += " of the first day"
    remark = f"times are in {arrivals.time_unit}; time 0 is {start}"
    # What is wrong with the gaps no longer matters, as the snippet does not use them.
    warnings = (
        rates.warnings
        if is_asked
        else [f"{varies}; the snippet gives a {_PROCESS}", *rates.warnings]
    )
    choice = rates.choice(arrivals.units_per_hour, remark)
    return replace(report, choice=choice, warnings=warnings), rates
