"""Kendall's notation: A/S/c/K/N/discipline, or A/S/c:discipline/K/N, and +M for patience."""

import re
from dataclasses import dataclass
from typing import Literal

from nextevent_runtime.errors import UsageError

# A number; None for no limit; or a letter whose value is given elsewhere.
Size = int | None | Literal["c", "K", "N"]

_KEEPS_FIFO = {
    **dict.fromkeys(("GD", "FIFO", "FCFS"), True),
    **dict.fromkeys(("LIFO", "LCFS", "SIRO", "RANDOM", "RSS"), False),
}
_UNLIMITED = ("", "INF", "INFINITY", "∞", "OO")
_TIMES = re.compile(r"M|D|GI?|E_?(K|[1-9]\d{0,8})")


@dataclass(frozen=True)
class Notation:
    arrivals: str  # M, D, G, Ek, or E with a number
    service: str
    servers: Size
    capacity: Size
    population: Size
    abandonment: bool
    fifo: bool


def parse_kendall(text: str) -> Notation:
    def wrong(cause: str) -> UsageError:
        return UsageError(
            f"cannot read {text!r} as Kendall's notation: {cause}; "
            "examples are M/M/2, M/G/1, M/M/3/10, M/M/c:GD/K/N and M/M/5+M"
        )

    compact = re.sub(r"[\s()]", "", text).upper()
    parts = re.split(r"[/:]", compact.replace("+M", "", 1))
    if len(parts) < 3 or not parts[2]:
        raise wrong("it needs arrivals, service and servers")
    for part in parts[:2]:
        if not _TIMES.fullmatch(part):
            raise wrong(f"{part!r} is none of M, D, Ek and G")
    arrivals, service = (re.sub("[_I]", "", part).replace("K", "k") for part in parts[:2])
    disciplines = [part for part in parts[3:] if part in _KEEPS_FIFO]
    sizes = [parts[2], *(part for part in parts[3:] if part not in _KEEPS_FIFO)]
    if len(sizes) > 3 or len(disciplines) > 1:
        raise wrong("it has too many parts")

    def size(part: str, letters: dict[str, Size]) -> Size:
        if part in _UNLIMITED:
            return None
        if part in letters:
            return letters[part]
        if not re.fullmatch(r"\d{1,15}", part) or not int(part):
            known = ", ".join(_KEEPS_FIFO)
            raise wrong(f"{part!r} is no count from 1, nor inf, nor a discipline ({known})")
        return int(part)

    servers, capacity, population = [*sizes, "", ""][:3]
    server_letters: dict[str, Size] = dict.fromkeys("CSRMNK", "c")
    room_letters: dict[str, Size] = {"K": "K", "N": "K", "C": "c", "S": "c"}
    if servers in server_letters:
        room_letters[servers] = "c"
    if capacity == population and capacity in ("K", "N"):
        room_letters[capacity] = "N"  # the repair model: room for the whole population
    return Notation(
        arrivals,
        service,
        size(servers, server_letters),
        size(capacity, room_letters),
        size(population, {"N": "N", "K": "N", "M": "N"}),
        abandonment="+M" in compact,
        fifo=all(_KEEPS_FIFO[name] for name in disciplines),
    )
