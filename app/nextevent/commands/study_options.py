"""The flags that run, compare and select share. Each `dest` is a field of Options."""

import argparse
from typing import Any

from nextevent.commands.study_views import add_view_options
from nextevent_analysis.estimation.conditions import number
from nextevent_analysis.results.formats import FORMATS
from nextevent_analysis.studies.options import Options, flag
from nextevent_runtime.errors import UsageError
from nextevent_runtime.program.command import (
    add_run_options,
    assignments,
    chosen_records,
    whole_number,
)

MANY: dict[str, Any] = {"action": "extend", "nargs": "+"}
SWITCH: dict[str, Any] = {"action": "store_true"}


class Flags:
    """One group of a command's help."""

    def __init__(self, parser: argparse.ArgumentParser, title: str) -> None:
        self._group = parser.add_argument_group(title)

    def add(self, name: str, metavar: str, text: str, **how: Any) -> None:
        how |= {"metavar": metavar} if metavar else {}
        self._group.add_argument(flag(name), dest=name, help=text.replace("%", "%%"), **how)


def time_or_auto(text: str) -> float | str:
    return text if text == "auto" else float(text)


def count_or_chances(text: str) -> int | list[float]:
    def chance(part: str) -> float:
        top, slash, bottom = part.partition("/")
        return number(top) / number(bottom) if slash else number(top)

    try:
        return [*map(chance, text.split(","))] if "," in text else whole_number(text)
    except (ValueError, ZeroDivisionError):
        message = f"{text!r} is neither a count nor chances, such as 0.9,0.1 or 2/3,1/3"
        raise argparse.ArgumentTypeError(message) from None


def add_estimate_options(parser: argparse.ArgumentParser) -> Flags:
    flags = Flags(parser, "estimates")
    add = flags.add
    add("measures", "NAME", "the measures that the study is about (default: all)", **MANY)
    add("needed_for", "5%|WIDTH", "say how many replications this precision would need")
    add("probabilities", "CONDITION", "the chance of a condition, such as 'wait <= 15'", **MANY)
    add("quantiles", "LEVEL", "a quantile of each measure, such as 0.95", type=float, **MANY)
    add("joint", "", "widen the intervals so that they all hold together", **SWITCH)
    return flags


def add_study_options(parser: argparse.ArgumentParser, ranks: bool = False) -> None:
    """A command that `ranks` sets its own sample sizes, from independent replications."""
    add_run_options(parser, list(FORMATS))
    add_view_options(parser)
    add = add_estimate_options(parser).add
    if not ranks:
        add("precision", "5%|WIDTH", "add replications until each half-width is this small")
    add("max_replications", "N", "the cap for a sequential study (default: 100000)", type=int)

    add = Flags(parser, "steady state").add
    add("warmup", "auto|TIME", "delete the start, and check that it settles", type=time_or_auto)
    add("length", "TIME", "end each run at this time, in place of the spec's stop", type=float)
    if not ranks:
        add("batches", "K", "batch means: cut one long run into K batches, such as 20", type=int)
        add("regenerative", "", "one long run, cut at the spec's regeneration condition", **SWITCH)
    add("cycle", "TIME", "measure each period of this length, such as a shift", type=float)
    add("welch_window", "W", "of Welch's moving average, on each side (default: 10)", type=int)

    add = Flags(parser, "variance reduction").add
    add("antithetic", "", "run pairs of replications on mirrored random numbers", **SWITCH)
    if not ranks:
        text = "correct by the known means of these distributions (default: all that have one)"
        add("controls", "DISTRIBUTION", text, action="extend", nargs="*")
    add("stratify", "DISTRIBUTION", "spread its first draw evenly over the replications")
    text = "for --stratify: K equal ones (default: 5), or their chances, as in 0.9,0.09,0.01"
    add("strata", "K|CHANCES", text, type=count_or_chances)

    add = Flags(parser, "scale").add
    add("workers", "N", "local workers (default: every core, if the work repays it)", type=int)
    add("cluster", "ADDRESS", "a Dask scheduler, such as tcp://HOST:8786")
    add("output", "FILE", "keep each finished replication, and the result")
    add("resume", "FILE", "complete the study that --output saved", nargs="?", const=True)


def add_alternatives(parser: argparse.ArgumentParser) -> Flags:
    parser.add_argument("models", nargs="+", metavar="SPEC", help="specs, or their .py modules")
    flags = Flags(parser, "alternatives")
    text = "7:11, 0.5:1:0.1 or 1,2,5; several parameters make a grid"
    flags.add("sweep", "NAME=VALUES", text, **MANY)
    flags.add("independent", "", "give each its own random numbers, not common ones", **SWITCH)
    return flags


def add_pairing(flags: Flags) -> None:
    flags.add("baseline", "NAME", "the scenario to subtract (default: the first)")
    flags.add("all_pairs", "", "compare every pair", **SWITCH)


def keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    """The command line as the keywords of the Python interface."""
    given = vars(arguments)
    found = {name: given[name] for name in Options._fields if name in given}
    found["parameters"] = assignments(given.get("set", []))
    found["scenarios"] = given.get("scenario")
    found["records"] = chosen_records(given.get("records", [])) or None
    if found.get("controls") == []:
        found["controls"] = True
    if isinstance(found.get("resume"), str):
        if found["output"] not in (None, found["resume"]):
            raise UsageError("--resume goes on in the file of --output; name only one file")
        found |= {"output": found["resume"], "resume": True}
    sweep = found["sweep"] = {}
    for word in given.get("sweep") or []:
        name, equals, values = (part.strip() for part in word.partition("="))
        if not equals or name in sweep:
            raise UsageError(f"--sweep takes NAME=VALUES, once for each name, not {word!r}")
        sweep[name] = values
    return found
