"""The places of a network by the names that a report has for them."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from nextevent_compiler.lower.network import Network
from nextevent_compiler.lower.step_names import measured_as

_INDEX = r"(?:\[([^]]*)\])?"
_PATH = re.compile(rf"(?<![\w.])(\w+){_INDEX}\.(\w+){_INDEX}((?:\.\w+)*)")


class Reading(NamedTuple):
    kind: str
    owner: str
    group: str  # what stands in square brackets
    members: list[str]


def step_titles(network: Network) -> dict[tuple[str, str], str]:
    """By process and name. A step goes by its name alone, if nothing else has that."""
    named = dict.fromkeys(
        (name, key.text)
        for name, process in network.processes.items()
        for step in process.steps
        if (key := measured_as(step, network))
    )
    uses = Counter(step for _, step in named)
    uses.update([*network.sources, *network.pools, *network.stocks, *network.destinations])
    return {pair: pair[1] if uses[pair[1]] == 1 else ".".join(pair) for pair in named}


def kinds(network: Network) -> dict[str, str]:
    """A step is there under its full name too."""
    steps = step_titles(network)
    return {
        **dict.fromkeys([*steps.values(), *map(".".join, steps)], "step"),
        **dict.fromkeys(network.sources, "source"),
        **dict.fromkeys(network.stations, "station"),
        **dict.fromkeys(network.processes, "process"),
        **dict.fromkeys(network.pools, "pool"),
        **dict.fromkeys(network.stocks, "stock"),
    }


def place_members(known: dict[str, str], text: str) -> Iterator[Reading]:
    """What an expression reads of the places, whose kinds are `known`."""
    compact = re.sub(r"\s*([.\[])\s*|\s+(?=\])", lambda found: found[1] or "", text)
    for owner, group, first, step_group, rest in _PATH.findall(compact):
        members = rest.split(".")[1:]
        if members and (step := f"{owner}.{first}") in known:
            yield Reading("step", step, step_group, members)
        elif owner in known:
            yield Reading(known[owner], owner, group, [first, *members])
