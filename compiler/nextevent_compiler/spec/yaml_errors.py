"""Says what the modeller most likely did, from the place where the YAML parser gave up."""

import re
from typing import Any

import yaml

from nextevent_compiler.diagnostics import Position, Source
from nextevent_compiler.spec.hints import typing_slip

Finding = tuple[Position, str, str]
UNPRINTABLE = re.compile("[^\t\n\r -~\x85\xa0-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def position(mark: Any) -> Position:
    return Position(mark.line + 1, mark.column + 1)


def unprintable(source: Source) -> Finding | None:
    if UNPRINTABLE.search(source.text):
        for number, line in enumerate(source.lines, 1):
            if found := UNPRINTABLE.search(line):
                message = f"the control character U+{ord(found[0]):04X} cannot be in a spec"
                fix = "remove it; a spec is saved as plain text"
                return Position(number, found.start() + 1), message, fix
    return None


def explain(error: yaml.MarkedYAMLError, source: Source) -> Finding:
    at = position(error.problem_mark)
    start = position(error.context_mark) if error.context_mark else at
    problem, context, line = (error.problem or "", error.context or "", source.line(at.line))
    here, before = line[at.column - 1 : at.column], line[: at.column - 1]
    if line.startswith("```"):
        return (at, "this line is Markdown, not YAML", "remove the ``` lines around the spec")
    if "escape" in problem or "hexdecimal" in problem or "hexadecimal" in problem:
        return (
            at,
            'inside "...", a backslash starts an escape',
            "use single quotes, or / in a path",
        )
    if "quoted scalar" in context:
        return start, "this quotation mark is never closed", "close it, or remove it"
    if here == "\t" or "\t" in line[: len(line) - len(line.lstrip())]:
        tab = at if here == "\t" else Position(at.line, line.index("\t") + 1)
        return tab, "YAML does not allow a tab here", "indent with spaces"
    if "flow" in context and (finding := _in_brackets(at, start, context, here, before)):
        return finding
    if here and here in "}]":
        return at, f"this '{here}' closes nothing", "remove it"
    if "mapping values are not allowed" in problem:
        return _stray_colon(at, source)
    if "expected ':'" in problem:
        text = source.line(start.line)[start.column - 1 :]
        fix = "start a comment with #" if text.startswith(("//", ";")) else typing_slip(text)
        return start, "this line has no ': ' after its key", fix or "write 'key: value'"
    if "block" in context and not before.strip():
        fix = "indent it like the keys or the '- ' items that it belongs with"
        return at, "this line does not line up with those above it", fix
    if before.rstrip().endswith(("'", '"')):
        return (at, "the value goes on after its closing quote", "put all of it in the quotes")
    fix = "check the brackets, and quote a value that starts with one of * & % @ ` | > - ["
    return at, f"this is not valid YAML: {problem}", fix


def _in_brackets(
    at: Position, start: Position, context: str, here: str, before: str
) -> Finding | None:
    opening, closing = "{}" if "mapping" in context else "[]"
    if here == "[" and re.search(r"\w$", before):
        return (
            at,
            "inside {...} or [...], YAML reads '[' as the start of a list",
            "put the expression in quotes, as in {'busy[i]': true}, or give each key its own line",
        )
    if start.line != at.line or (here in "}]" and here != closing):
        return start, f"this '{opening}' is never closed", f"add the '{closing}'"
    if here == ":" and (key := re.search(r"\w{1,200}$", before)):
        missing = Position(at.line, key.start() + 1)
        return missing, f"a comma is missing before '{key[0]}'", "add it"
    return None


def _stray_colon(at: Position, source: Source) -> Finding:
    line = source.line(at.line)
    before, after = line[: at.column - 1], line[at.column :]
    if ": " in before and not after.strip():
        return at, "a value cannot end with a colon", "remove the colon"
    if ": " in before:
        fix = "put the text in quotes, or give each key its own line"
        return at, "YAML reads this second ': ' as the end of a key", fix
    above = at.line - 1
    while above > 1 and source.line(above).strip()[:1] in ("", "#"):
        above -= 1
    text = source.line(above)
    if fix := typing_slip(text.strip()):
        first = Position(above, len(text) - len(text.lstrip()) + 1)
        return first, "this line has no ': ' after its key", fix
    key = Position(at.line, len(line) - len(line.lstrip()) + 1)
    message = "this key is indented under a line that already has a value"
    return key, message, "line it up with the key above"
