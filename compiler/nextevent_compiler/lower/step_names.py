"""The names of steps, for their routines and their statistics."""

import re
from zlib import crc32

from nextevent_compiler.lower.network import Network
from nextevent_compiler.spec.nodes import Scalar, Table
from nextevent_compiler.spec.traversal import written

MOST_NAME_CHARACTERS = 40


def slug(*texts: str) -> str:
    """A name from what a step says, so that it stays when other steps come and go."""
    name = "_".join(re.findall(r"[^\W_]+", " ".join(texts)))
    if len(name) <= MOST_NAME_CHARACTERS:
        return name
    return f"{name[: MOST_NAME_CHARACTERS - 5].rstrip('_')}_{crc32(name.encode()) % 16**4:04x}"


def takes_a_record(step: Table, network: Network) -> bool:
    return "take" in step and step.text("take") not in network.stocks


def measured_as(step: Table, network: Network) -> Scalar | None:
    """Its `name`. A wait that no pool or stock counts is measured even without one."""
    if key := step.get("name"):
        assert isinstance(key, Scalar)
        return key
    for verb in ("wait_until", "take", "put"):
        if verb in step and (verb == "wait_until" or step.text(verb) not in network.stocks):
            return written(step.keys[verb].at, slug(verb, step.text(verb)))
    return None
