"""The options of `nextevent theory` that fill in the numbers of Kendall's notation."""

import argparse
from collections.abc import Iterable
from math import inf

from nextevent_analysis.theory import Notation, Queue, Times
from nextevent_runtime.errors import UsageError
from nextevent_runtime.program.command import whole_number

COSTS = ("server_cost", "waiting_cost", "queue_cost", "lost_cost")
# The questions that only a model in Kendall's notation can answer.
ONE_STATION = ("servers", *COSTS, "max_wait", "time", "initial", "observations")


def amount(text: str) -> float:
    """A number ≥ 0, or a fraction such as 46/60."""
    top, slash, bottom = text.partition("/")
    try:
        value = float(top) / (float(bottom) if slash else 1)
    except (ValueError, ZeroDivisionError):
        value = inf
    if not 0 <= value < inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number ≥ 0, such as 1.5 or 3/2")
    return value


def amounts(text: str) -> list[float]:
    return [amount(part) for part in text.split(",")]


def count(text: str) -> int:
    if not 0 <= (number := whole_number(text)) < 10**15:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number ≥ 0")
    return number


def counts(text: str) -> list[int]:
    return [count(part) for part in text.split(",")]


def rate_from_mean(text: str) -> float:
    if not (mean := amount(text)):
        raise argparse.ArgumentTypeError("a mean time must be above 0")
    return 1 / mean


def server_range(text: str) -> range:
    first, _, last = text.partition(":")
    servers = range(count(first), count(last or first) + 1)
    if servers.start < 1 or not 1 <= len(servers) <= 10_000:
        raise argparse.ArgumentTypeError(
            f"{text!r} is no count from 1, nor a range such as 7:11 of up to 10000 counts"
        )
    return servers


RATES = (
    ("arrival_rate", "--mean-interarrival", "λ; with a population, for each member"),
    ("service_rate", "--mean-service", "μ, of one server"),
    ("abandonment_rate", "--mean-patience", "θ, of each one waiting"),
)


def add_station_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("a station")
    for rate, mean, meaning in RATES:
        add = group.add_mutually_exclusive_group().add_argument
        add(flag_of(rate), type=amount, metavar="RATE", help=meaning)
        add(mean, dest=rate, type=rate_from_mean, metavar="T", help="1 over that rate")
    add = group.add_argument
    add("--arrival-sd", type=amount, metavar="T", help="of the gaps, for G")
    add("--service-sd", type=amount, metavar="T", help="of the service times, for G")
    add("--phases", type=count, metavar="k", help="for Ek")
    add("--servers", type=server_range, metavar="c", help="or a range, such as 7:11")
    add("--population", type=count, metavar="N", help="all who can ever arrive")
    add = group.add_mutually_exclusive_group().add_argument
    add("--capacity", type=count, metavar="K", help="places, waiting and in service")
    add("--waiting-room", type=count, metavar="PLACES", help="K - c, whatever c is")


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def refuse(arguments: argparse.Namespace, names: Iterable[str], subject: str) -> None:
    """An option that would be ignored is an error: its user expects another model."""
    for name in names:
        if (value := getattr(arguments, name)) is not None and value is not False:
            raise UsageError(f"{flag_of(name)} does not apply to {subject}")


def queue_from(notation: Notation, arguments: argparse.Namespace) -> Queue:
    """The station. While the number of servers is still to be chosen, it has one."""
    model = arguments.model
    if not (arguments.arrival_rate and arguments.service_rate):
        raise UsageError(
            f"{model} needs --arrival-rate (or --mean-interarrival) and "
            "--service-rate (or --mean-service), each above 0"
        )
    if notation.abandonment and not arguments.abandonment_rate:
        raise UsageError(f"{model} needs --abandonment-rate or --mean-patience")
    if "Ek" not in (notation.arrivals, notation.service):
        refuse(arguments, ["phases"], f"{model}, which has no Ek")

    given = arguments.servers
    if notation.servers is None:
        refuse(arguments, ["servers", "waiting_room"], "unlimited servers")
    if given and len(given) == 1 and notation.servers not in ("c", given[0]):
        raise UsageError(f"--servers {given[0]} contradicts {model}")
    servers = notation.servers
    if isinstance(servers, str):
        servers = given[0] if given else 1
    population = _size(notation.population, arguments.population, "--population", model)

    room = arguments.waiting_room
    capacity = arguments.capacity if room is None else (servers or 0) + room
    implied = {"c": servers, "N": population}.get(str(notation.capacity), notation.capacity)
    return Queue(
        arguments.arrival_rate,
        arguments.service_rate,
        servers,
        _size(implied, capacity, "--capacity or --waiting-room", model),
        population,
        arguments.abandonment_rate or 0.0,
        _times(notation.arrivals, "arrival", arguments),
        _times(notation.service, "service", arguments),
        notation.fifo,
    )


def _size(written: int | str | None, given: int | None, flag: str, model: str) -> int | None:
    if isinstance(written, str):
        if given is None:
            raise UsageError(f"{model} needs {flag}, or a number in place of {written}")
        return given
    if written and given not in (None, written):
        raise UsageError(f"{flag} contradicts the {written} in {model}")
    return written or given


def _times(letter: str, side: str, arguments: argparse.Namespace) -> Times:
    sd = getattr(arguments, f"{side}_sd")
    if letter == "G":
        if sd is None:
            raise UsageError(f"{arguments.model} needs --{side}-sd for its G")
        return Times.general(1 / getattr(arguments, f"{side}_rate"), sd)
    refuse(arguments, [f"{side}_sd"], f"{letter}, whose mean fixes its spread; write G")
    if letter == "Ek":
        if arguments.phases is None:
            raise UsageError(f"{arguments.model} needs --phases, or a number, as in E3")
        return Times.erlang(arguments.phases)
    if letter.startswith("E"):
        return Times.erlang(int(letter[1:]))
    return Times.constant() if letter == "D" else Times()
