"""Checks a tree against the schema, and words each mismatch for the modeller."""

import re
from collections.abc import Iterator
from functools import cache
from itertools import takewhile
from typing import Any

from jsonschema import Draft7Validator, ValidationError

from nextevent_compiler.diagnostics import START, Diagnostics
from nextevent_compiler.ir.families import FAMILIES
from nextevent_compiler.spec.hints import YAML_TRUTHS, closest, did_you_mean, typing_slip
from nextevent_compiler.spec.nodes import Items, Node, Scalar, Table, to_data
from nextevent_compiler.spec.process_schema import STEPS
from nextevent_compiler.spec.schema import BESIDE_A_FAMILY, FORMAT_VERSION, VERBS, schema
from nextevent_compiler.spec.shapes import Shape

# How to write what people most often give in another shape.
EXAMPLES = {
    "stop": "stop: {at: 1000}",
    "set": "set: {served: served + 1}",
    "let": "let: {wait: now - customer.arrived}",
    "observe": "observe: {delay: now - customer.arrived}",
    "fields": "fields: {arrived: float}",
    "later": "later: {wait: float}",
    "args": "args: {teller: int}",
    "discipline": "discipline: {order_by: urgency}",
}
ROUTE_KEYS = ("to", "rejected_to", "abandoned_to", "leave")
OTHER_WORDS_FOR_STEPS = {
    **dict.fromkeys(("timeout", "wait", "hold", "sleep"), "delay: TIME"),
    **dict.fromkeys(("request", "acquire"), "seize: POOL"),
    **dict.fromkeys(("fork", "all_of", "split"), "parallel: [[...], [...]]"),
    "any_of": "race: [[...], [...]]",
    "get": "take: STOCK",
    **dict.fromkeys(("goto", "exit"), "leave: ROUTE"),
}


def validate(root: Node, diagnostics: Diagnostics) -> Table:
    if not isinstance(root, Table):
        raise diagnostics.fatal(
            root.at, "a spec is a mapping of keys to values", "start with 'nextevent: 1'"
        )
    _check_version(root, diagnostics)
    _check_sections(root, diagnostics)
    diagnostics.end_stage()
    for error in Draft7Validator(schema()).iter_errors(to_data(root)):
        _Mismatch(error, root, diagnostics).explain()
    diagnostics.end_stage()
    return root


def _check_version(root: Table, diagnostics: Diagnostics) -> None:
    version = to_data(root["nextevent"]) if "nextevent" in root else None
    if "nextevent" not in root:
        diagnostics.error(START, "the format version is missing", "add a first line 'nextevent: 1'")
    elif isinstance(version, int | float) and version > FORMAT_VERSION:
        raise diagnostics.fatal(
            root["nextevent"].at,
            f"the spec is in format version {version}, and this "
            f"nextevent reads up to {FORMAT_VERSION}",
            "upgrade nextevent",
        )


def _check_sections(root: Table, diagnostics: Diagnostics) -> None:
    """A section indented under the one before it would otherwise give an error for each entry."""
    sections = schema()["properties"]
    for name, section in root.pairs():
        entry = sections.get(name.text, {}).get("additionalProperties")
        if not (isinstance(section, Table) and isinstance(entry, dict)):
            continue
        for key, value in section.pairs():
            if (
                key.text in sections
                and key.text not in root
                and isinstance(value, Table)
                and not _is_entry(value, name.text, entry)
                and _validator(sections[key.text]).is_valid(to_data(value))
            ):
                diagnostics.error(
                    key.at,
                    f"'{key.text}' is indented, so it is read as an entry of '{name.text}'",
                    "move it to the left margin",
                )


def _is_entry(value: Table, section: str, shape: Shape) -> bool:
    """Most sections would pass for a parameter's table by named state."""
    is_table = section == "parameters" and "default" not in value and "file" not in value
    return not is_table and _validator(shape).is_valid(to_data(value))


def _validator(shape: Shape) -> Draft7Validator:
    return Draft7Validator({**shape, "definitions": schema()["definitions"]})


def _shown(node: Node) -> str:
    if isinstance(node, Scalar):
        return "nothing" if node.is_empty else f"'{node.text[:40]}'"
    if isinstance(node, Items):
        return "a list"
    return "a mapping" if node.keys else "an empty mapping"


class _Mismatch:
    """One complaint of the schema, and the node that it is about."""

    def __init__(self, error: ValidationError, root: Table, diagnostics: Diagnostics) -> None:
        self.error, self.root, self.report = error, root, diagnostics.error
        self.shape: Any = error.schema
        self.rule: Any = error.validator_value
        node: Any = root
        self.key, self.subject, self.at = "", "the spec", START
        for step in error.absolute_path:
            if isinstance(step, str):
                self.key, self.subject, self.at = (step, f"'{step}'", node.keys[step].at)
                node = node[step]
            else:
                node = node.items[step]
                self.subject, self.at = f"this item of '{self.key}'", node.at
        self.node = node
        self.is_action = self.shape is schema()["definitions"]["action"]

    def explain(self) -> None:
        node, rule, subject, kind = (self.node, self.rule, self.subject, str(self.error.validator))
        side = "at least" if kind.startswith("min") else "at most"
        if "propertyNames" in self.error.relative_schema_path:
            self.misplaced_in_action(str(self.error.instance))
        elif kind == "additionalProperties":
            self.unknown_keys()
        elif kind == "required":
            self.missing_keys()
        elif kind == "enum":
            self.unknown_word()
        elif kind == "const":
            self.report(node.at, f"{subject} must be {rule}, not {_shown(node)}")
        elif kind in ("minimum", "maximum"):
            fix = "write 0.95 for 95%" if self.key == "quantiles" else ""
            self.report(node.at, f"{subject} must be {side} {rule}, not {node.text}", fix)
        elif kind in ("minItems", "maxItems"):
            self.report(
                node.at, f"{subject} must have {side} {rule} item{'s' if rule != 1 else ''}"
            )
        elif kind == "maxProperties":
            self.second_kind()
        elif kind == "minProperties" and (beside := [k for k in BESIDE_A_FAMILY if k in node]):
            fix = f"add one beside '{beside[0]}', as in exponential: {{mean: 2}}"
            self.report(self.at, f"{subject} has no family", fix)
        else:
            self.wrong_type()

    def second_kind(self) -> None:
        """A distribution with two families, or a statistic of both kinds."""
        known = self.shape.get("properties", FAMILIES)
        kinds = [key for key in self.node.keys.values() if key.text not in BESIDE_A_FAMILY]
        if len(kinds) > 1 and all(key.text in known for key in kinds):
            message = f"{self.subject} must be {self.shape['title']}"
            self.report(kinds[1].at, message, f"remove '{kinds[1].text}', or declare it apart")

    def unknown_keys(self) -> None:
        known, where = list(self.shape["properties"]), f"in {self.subject}"
        if self.is_action:
            verb = next((VERBS[key] for key in self.node.keys if key in VERBS), None)
            known = [*verb.required, *verb.optional] if verb else list(VERBS)
            where = "in this action"
        for key, value in self.node.pairs():
            ignored = self.node is self.root and key.text.startswith("x-")
            if key.text not in self.shape["properties"] and not ignored:
                fix = typing_slip(key.text) or self.key_fix(key.text, value, known)
                self.report(key.at, f"unknown key '{key.text}' {where}", fix)

    def key_fix(self, key: str, value: Node, known: list[str]) -> str:
        if key == "elif":
            return "put another '- if:' under 'else:'"
        if key in (*STEPS, "do") and "service" in known:
            return (
                "a station has no steps: give it 'needs' for a pool, or write the steps "
                "under 'processes: {NAME: {do: [...]}}', and route to that"
            )
        if key in STEPS and "do" in known:
            return f"put it in the list under 'do', as '- {key}: ...'"
        if key in OTHER_WORDS_FOR_STEPS and known == list(VERBS):
            return f"write '{OTHER_WORDS_FOR_STEPS[key]}'"
        if key in ("min", "max") and "truncate" in known:
            return f"write truncate: {{{key}: ...}}"
        if key in ("variance", "var") and "sd" in known:
            return "give 'sd', the square root of the variance"
        if not closest(key, known):
            if 0 < len(homes := _homes().get(key, [])) <= 3:
                return f"it belongs {' or '.join(homes)}"
            if isinstance(value, Table) and (above := self.empty_key_above(key)):
                return f"indent it, if it belongs under '{above}'"
        return did_you_mean(key, known, "" if known else "this action takes no other key")

    def empty_key_above(self, key: str) -> str:
        above = [
            name
            for name in takewhile(key.__ne__, self.node.keys)
            if name in self.shape["properties"]
        ]
        return above[-1] if above and self.node.get(above[-1]) is None else ""

    def missing_keys(self) -> None:
        is_record = "properties" in self.shape
        known = self.shape["properties"] if is_record else self.shape["propertyNames"]["enum"]
        misspelt = {closest(key, known) for key in self.node.keys if key not in known}
        for key in self.rule:
            if key not in self.node and key not in misspelt:
                subject = self.subject if is_record else f"'{self.rule[0]}'"
                shape = self.shape if is_record else schema()["definitions"]["action"]
                meaning = shape["properties"][key].get("description", "")
                fix = f"{key}: {meaning[:1].lower()}{meaning[1:].rstrip('.')}" if meaning else ""
                self.report(self.at, f"{subject} needs the key '{key}'", fix)

    def unknown_word(self) -> None:
        word = self.node.text if isinstance(self.node, Scalar) else ""
        fix = did_you_mean(word, self.rule)
        if self.rule == ["stop", "break"]:
            fix = "an action is a key and a value, as in 'set: {busy: true}' or 'schedule: arrival'"
        elif not closest(word, self.rule):
            fix += ", or write {time_average: expression}" if "tally" in self.rule else ""
            fix += f", or write {EXAMPLES[self.key]}" if self.key in EXAMPLES else ""
        self.report(self.node.at, f"{self.subject} cannot be {_shown(self.node)}", fix)

    def wrong_type(self) -> None:
        node, title = self.node, self.shape.get("title", "something else")
        if isinstance(node, Scalar) and node.is_empty:
            fix = typing_slip(self.key) or f"give it {title}"
            self.report(self.at, f"{self.subject} has no value", fix)
        else:
            message = f"{self.subject} must be {title}, not {_shown(node)}"
            self.report(node.at, message, self.type_fix())

    def type_fix(self) -> str:
        node, shape = self.node, self.shape
        word = node.text if isinstance(node, Scalar) else ""
        if isinstance(node, Table):
            word = next(iter(node.keys), "")
        if (
            self.key in ROUTE_KEYS
            and isinstance(node, Scalar)
            and "to" in shape.get("required", ())
        ):
            return (
                "for one of several, write shares {a: 0.5, b: 0.5}, {shortest: [a, b]} or "
                "{round_robin: [a, b]}; for all at once, go to a process with "
                "'parallel: [[visit: a], [visit: b]]'"
            )
        if self.key in EXAMPLES:
            return f"write it as in {EXAMPLES[self.key]}"
        if (
            isinstance(node, Table)
            and word in FAMILIES
            and self.shape.get("title") == "an expression"
        ):
            return f"give it a name under 'distributions', and write {self.key}: NAME()"
        if fix := typing_slip(word):
            return fix
        if word.lower() in YAML_TRUTHS and shape.get("type") == "boolean":
            return f"write {YAML_TRUTHS[word.lower()]}"
        if self.key == "one_of":
            return "name each state with a word, as in [idle, busy]; true and false need no one_of"
        if re.fullmatch(r"0\d+", word):
            return "remove the leading zero, which some YAML tools read as octal"
        if isinstance(node, Items) and "do" in shape.get("required", ()):
            return "put the actions under 'do:'"
        if isinstance(node, Items) and not node.flow and "object" in shape.get("type", ()):
            return "remove the '- ' before each entry"
        if isinstance(node, Table) and "array" in shape.get("type", ()):
            return "write [...] for {...}" if node.flow else "put '- ' before each item"
        return ""

    def misplaced_in_action(self, key: str) -> None:
        action, allowed = self.node, self.rule
        verbs = [word for word in action.keys if word in VERBS]
        if allowed[0] != verbs[0] or key not in schema()["definitions"]["action"]["properties"]:
            return
        if key in VERBS:
            fix = f"start a new action with '- {key}:'"
        elif len(verbs) > 1:
            return
        else:
            takes = f"'{verbs[0]}' takes " + (", ".join(allowed[1:]) or "no other key")
            fix = did_you_mean(key, allowed[1:], takes)
        self.report(action.keys[key].at, f"'{key}' does not belong in the action '{verbs[0]}'", fix)


@cache
def _homes() -> dict[str, list[str]]:
    """For each key of the language, the places where it can stand."""
    homes: dict[str, dict[str, None]] = {}
    for home, shape in _records("at the top level", schema()):
        for key in shape["properties"]:
            homes.setdefault(key, {})[home] = None
    return {key: list(places) for key, places in homes.items()}


def _records(home: str, shape: Shape) -> Iterator[tuple[str, Shape]]:
    if "properties" in shape:
        yield home, shape
        for key, inner in shape["properties"].items():
            yield from _records(f"in '{key}'", inner)
    if isinstance(shape.get("additionalProperties"), dict):
        yield from _records(home.replace("in '", "in an entry of '"), shape["additionalProperties"])
    if "then" in shape and "properties" not in shape:
        yield from _records(home, shape["then"])
    for key, inner in shape.get("definitions", {}).items():
        yield from _records(f"in {'an' if key[0] in 'aeiou' else 'a'} {key}", inner)
