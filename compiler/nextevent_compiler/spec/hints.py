"""Guesses at what the modeller meant by a word that is not known."""

import re
from collections.abc import Collection
from difflib import get_close_matches
from heapq import nsmallest

MOST_LISTED = 24
YAML_TRUTHS = {"yes": "true", "on": "true", "no": "false", "off": "false"}
# Our word, and those that other tools and textbooks use for it.
SYNONYMS = {
    "state": "variables vars states",
    "parameters": "params constants inputs",
    "statistics": "stats metrics",
    "report": "outputs output results measures",
    "initialize": "init start setup",
    "initial": "init value default start",
    "default": "value initial",
    "do": "actions steps body then",
    "then": "do",
    "args": "arguments parameters params",
    "with": "args arguments",
    "after": "delay in",
    "at": "time until end after",
    "when": "condition if until",
    "stop": "until end duration horizon",
    "every": "period interval interarrival",
    "servers": "capacity",
    "to": "next routing",
    "normal": "gaussian gauss",
    "exponential": "exp expo",
    "constant": "deterministic fixed",
    "mean": "mu avg average",
    "sd": "sigma std stdev stddev",
    "rate": "lambda",
    "min": "low lower a minimum",
    "max": "high upper b maximum",
    "p": "probability prob",
    "weights": "probabilities probs p",
    "size": "length count",
    "count": "n len length",
    "now": "time t clock",
    "inf": "infinity",
    "log": "ln",
    "floor": "int trunc",
    "len": "length size count",
    "float": "real double number time",
    "int": "integer",
    "bool": "boolean",
}


def closest(word: str, known: Collection[str]) -> str:
    """The known word that was most likely meant, or "" if none is near."""
    word = word.casefold()[:60]
    for ours, others in SYNONYMS.items():
        if ours in known and word in others.split():
            return ours
    letters = set(word)
    # difflib is slow, so in a large model it sees only a short list.
    near = nsmallest(
        30, known, key=lambda name: len(letters ^ set(name.casefold())) + abs(len(name) - len(word))
    )
    folded = {name.casefold(): name for name in near}
    matches = get_close_matches(word, folded, n=1, cutoff=0.7)
    return folded[matches[0]] if matches else ""


def did_you_mean(word: str, known: Collection[str], otherwise: str = "") -> str:
    """Without a near word, `otherwise`, or else the words that would do."""
    if meant := closest(word, known):
        return f"did you mean '{meant}'?"
    if otherwise or not known:
        return otherwise or "the spec declares none"
    names = list(known)
    return (
        "choose from "
        + ", ".join(names[:MOST_LISTED])
        + (", ..." if len(names) > MOST_LISTED else "")
    )


def typing_slip(text: str) -> str:
    """The fix for a text that was meant as YAML's own punctuation, or ""."""
    if re.match(r"[–—•]|-[^\W\d]", text):
        return "start an item with '- ': a plain hyphen and a space"
    if re.match(r"\w+:\S", text):
        return "put a space after the colon"
    if match := re.match(r"(\w+) *= *([^=\s])", text):
        return f"write '{match[1]}: ...', with a colon for the '='"
    return ""
