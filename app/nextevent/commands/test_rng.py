"""Test whether numbers are uniform and independent. Exit status 1 if they are not.

With no source it tests nextevent's own streams, alone and across streams,
replications and seeds.

examples:
  nextevent test-rng
  nextevent test-rng numbers.csv --column u
  nextevent test-rng --lcg 65539,0,2^31 --seed 1
  nextevent test-rng --middle-square 3456
"""

import argparse
import re
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from nextevent.commands.plain_text import Cell, add_format, columns, print_json, warn
from nextevent_analysis import randomness
from nextevent_compiler.data import add_table_options, read_numbers, table_options
from nextevent_runtime.errors import UsageError
from nextevent_runtime.program.command import whole_number

_DEFAULT_COUNT = 100_000
_COUNTS = range(10, 10_000_001)


def _whole_number(text: str) -> int:
    """Such as 16807, 1e9 or 2^31-1."""
    pattern = r"(\d{1,100})(?:(?:\^|\*\*)(\d{1,3})([-+]\d{1,100})?)?"
    match = re.fullmatch(pattern, text.replace(" ", ""))
    number = int(match[1]) ** int(match[2] or 1) + int(match[3] or 0) if match else -1
    if not match:
        with suppress(argparse.ArgumentTypeError):
            number = whole_number(text)
    if not 0 <= number < 10**100:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a whole number of up to 100 digits, such as 16807 or 2^31-1"
        )
    return number


def _constants(text: str) -> list[int]:
    if text.count(",") != 2:
        raise argparse.ArgumentTypeError(
            "give the multiplier, the increment and the modulus, such as 16807,0,2^31-1"
        )
    return [_whole_number(part) for part in text.split(",")]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_mutually_exclusive_group().add_argument
    add("file", metavar="FILE", nargs="?", type=Path, help="numbers from 0 to 1")
    add("--lcg", metavar="A,C,M", type=_constants, help="z <- (A z + C) mod M")
    add("--middle-square", metavar="SEED", type=_whole_number, help="von Neumann's method")
    add("--stream", metavar="NAME", help="our stream for the distribution of this name")
    add = parser.add_argument
    add("--seed", metavar="N", type=_whole_number, help="of ours or --lcg (default: 1)")
    add("-n", "--count", metavar="N", type=int, help="default: 100000, or the whole file")
    add("--digits", metavar="N", type=int, help="of --middle-square (default: the seed's)")
    add("--column", metavar="NAME", help="of FILE: a name, or a position from 1")
    add("--modulus", metavar="M", type=_whole_number, help="divide FILE's numbers by M")
    add(
        "--alpha",
        type=float,
        default=0.01,
        help="the chance that good numbers fail any test at all (default: 0.01)",
    )
    add_format(parser)
    add_table_options(parser)


def run(arguments: argparse.Namespace) -> int:
    if not 0 < arguments.alpha < 1:
        raise UsageError("--alpha lies between 0 and 1, such as 0.01")
    if arguments.count is not None and arguments.count not in _COUNTS:
        raise UsageError(f"--count must be from {_COUNTS[0]} to {_COUNTS[-1]}")
    sources, notes = _sources(arguments)
    warn(notes, "note")
    batteries = [randomness.run_battery(source.values) for source in sources]
    # Bonferroni's bound: the tests share the chance of a false alarm.
    threshold = arguments.alpha / sum(map(len, batteries))
    sequences = [
        _describe(source, outcomes, threshold)
        for source, outcomes in zip(sources, batteries, strict=True)
    ]
    passed = all(sequence["passed"] for sequence in sequences)
    if arguments.format == "json":
        verdict = {"passed": passed, "alpha": arguments.alpha, "threshold": threshold}
        print_json({**verdict, "sequences": sequences, "warnings": notes})
    else:
        print(*map(_as_text, sequences), sep="\n\n")
        print(
            f"\n{'PASS' if passed else 'FAIL'} at an overall level of {arguments.alpha:g}: "
            f"each test needs p ≥ {threshold:.2g}, and the numbers must not cycle"
        )
    return 0 if passed else 1


def _sources(arguments: argparse.Namespace) -> tuple[list[randomness.Numbers], list[str]]:
    is_middle_square = arguments.middle_square is not None
    for name, applies in (
        ("column", arguments.file),
        ("modulus", arguments.file),
        ("digits", is_middle_square),
        ("seed", not (arguments.file or is_middle_square)),
    ):
        if getattr(arguments, name) is not None and not applies:
            raise UsageError(f"--{name} does not apply to this source of numbers")
    if arguments.file:
        column = read_numbers(arguments.file, arguments.column, table_options(arguments))
        values = column.values[: arguments.count]
        return [randomness.recorded(str(arguments.file), values, arguments.modulus)], column.notes
    count = arguments.count or _DEFAULT_COUNT
    seed = 1 if arguments.seed is None else arguments.seed
    if arguments.lcg:
        multiplier, increment, modulus = arguments.lcg
        return [randomness.congruential(multiplier, increment, modulus, seed, count)], []
    if is_middle_square:
        length = len(str(arguments.middle_square))
        digits = length + length % 2 if arguments.digits is None else arguments.digits
        return [randomness.middle_square(arguments.middle_square, digits, count)], []
    return randomness.own_streams(seed, count, arguments.stream or "arrivals"), []


def _describe(
    source: randomness.Numbers, outcomes: list[randomness.Outcome], threshold: float
) -> dict[str, Any]:
    tests = [{**asdict(o), "passed": o.p_value >= threshold} for o in outcomes]
    return {
        "source": source.description,
        "n": len(source.values),
        "first": source.first,
        "cycle": source.cycle and asdict(source.cycle),
        "repeats": source.repeats,
        "note": source.note,
        "tests": tests,
        "passed": not source.repeats and all(test["passed"] for test in tests),
    }


def _as_text(sequence: dict[str, Any]) -> str:
    def listed(values: list[float]) -> str:
        return ", ".join(str(v) if isinstance(v, int) else f"{v:.6g}" for v in values[:6])

    lines = [f"{sequence['source']}: {sequence['n']} numbers"]
    lines.append(f"  starts {listed(sequence['first'])}")
    if cycle := sequence["cycle"]:
        values = listed(cycle["values"]) + (", ..." if cycle["length"] > 6 else "")
        lines.append(
            f"  cycle length {cycle['length']}, after {cycle['lead_in']} numbers: {values}"
            + ("  FAIL" if sequence["repeats"] else "")
        )
    if sequence["note"]:
        lines.append(f"  {sequence['note']}")
    rows: list[list[Cell]] = [["test", "statistic", "expected", "", "p", ""]]
    for test in sequence["tests"]:
        figures = [test[key] for key in ("name", "statistic", "expected", "detail")]
        rows.append([*figures, f"{test['p_value']:.3g}", "pass" if test["passed"] else "FAIL"])
    return "\n".join([*lines, columns(rows)])
