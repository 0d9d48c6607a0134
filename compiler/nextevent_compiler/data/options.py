"""What settles an ambiguous file. Each field is a key in a spec and a command-line flag."""

import argparse
from dataclasses import dataclass, fields

from nextevent_runtime.errors import UsageError
from nextevent_runtime.program.console import suggestion

SECONDS_IN = {
    "milliseconds": 0.001,
    "seconds": 1.0,
    "minutes": 60.0,
    "hours": 3600.0,
    "days": 86400.0,
    "weeks": 604800.0,
}
_SHORT_UNITS = {
    "ms": "milliseconds",
    "s": "seconds",
    "sec": "seconds",
    "min": "minutes",
    "h": "hours",
    "hr": "hours",
    "d": "days",
}
DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}
_CHOICES = {
    "decimal": {"point": "point", "comma": "comma", ".": "point", ",": "comma"},
    "date_order": {order: order for order in ("dmy", "mdy", "ymd")},
    "clock": {form: form for form in ("hh:mm", "mm:ss", "hhmm")},
}


def unit_named(word: str) -> str | None:
    """The key of SECONDS_IN that a word such as "min" or "Hour" stands for."""
    word = word.strip().casefold()
    if word + "s" in SECONDS_IN:
        return word + "s"
    if word in SECONDS_IN:
        return word
    return _SHORT_UNITS.get(word) or _SHORT_UNITS.get(word.removesuffix("s"))


@dataclass(frozen=True)
class TableOptions:
    """None means: work it out from the file. A wrong value raises UsageError."""

    decimal: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    header: int | None = None
    date_order: str | None = None
    clock: str | None = None
    time_unit: str | None = None
    skip_invalid: bool = False

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (given := getattr(self, name)) is not None:
                if str(given).casefold() not in choices:
                    raise _unknown(name, given, list(dict.fromkeys(choices.values())))
                object.__setattr__(self, name, choices[given.casefold()])
        if self.time_unit is not None:
            if not (unit := unit_named(str(self.time_unit))):
                raise _unknown("time_unit", self.time_unit, list(SECONDS_IN))
            object.__setattr__(self, "time_unit", unit)
        if self.delimiter is not None:
            name = str(self.delimiter)
            mark = {**DELIMITERS, "\\t": "\t"}.get(name.casefold(), name)
            if len(mark) != 1 or mark in '"\r\n':
                raise _unknown("delimiter", name, list(DELIMITERS))
            object.__setattr__(self, "delimiter", mark)
        if self.encoding is not None:
            try:
                "a".encode(str(self.encoding))
            except (LookupError, ValueError):
                known = ["utf-8", "utf-16", "cp1252", "cp1251", "gbk", "cp932"]
                raise _unknown("encoding", self.encoding, known) from None
        if self.header is not None and (type(self.header) is not int or self.header < 0):
            raise UsageError("header is the header's line number, or 0 for no header")


def _unknown(name: str, given: object, known: list[str]) -> UsageError:
    return UsageError(f"unknown {name} '{given}'; {suggestion(str(given), known)}")


def setting(name: str, value: str = "") -> str:
    """An option in both its spellings, since a message may meet either kind of user."""
    flag = f"--{name.replace('_', '-')} {value}".rstrip()
    return f"{flag} (in a spec, {name}: {value or 'true'})"


def add_table_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the file (detected unless given)")
    add = group.add_argument
    add("--decimal", metavar="point|comma", help="the decimal mark")
    add("--delimiter", metavar="MARK", help=f"{', '.join(DELIMITERS)}, or a character")
    add("--encoding", metavar="NAME", help="such as cp1251 or gbk")
    add("--sheet", metavar="NAME", help="the sheet of an .xlsx file, by name or number")
    add("--header", metavar="LINE", type=int, help="the header's line; 0 for none")
    add("--date-order", metavar="dmy|mdy|ymd", help="how to read a date such as 03/04/25")
    add("--clock", metavar="hh:mm|mm:ss|hhmm", help="how to read a time such as 12:30 or 1230")
    add(
        "--time-unit",
        metavar="UNIT",
        help="the unit of the results, such as seconds or hours (default: minutes)",
    )
    add(
        "--skip-invalid",
        action="store_true",
        help="skip and count unreadable values, where the default is to stop",
    )


def table_options(arguments: argparse.Namespace) -> TableOptions:
    """The options that the flags of `add_table_options` were given."""
    names = (field.name for field in fields(TableOptions))
    return TableOptions(**{name: getattr(arguments, name) for name in names})
