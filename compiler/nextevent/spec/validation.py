"""Checks a tree against the schema, and words each mismatch for the modeller."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from jsonschema import Draft7Validator, ValidationError

from nextevent.diagnostics import START, Diagnostics, Position
from nextevent.spec.nodes import Items, Node, Scalar, Table, to_data
from nextevent.spec.schema import FORMAT_VERSION, VERBS, schema
from nextevent_runtime.console import suggestion

YAML_TRUTHS = {"yes": "true", "on": "true", "no": "false", "off": "false"}


def validate(root: Node, diagnostics: Diagnostics) -> Table:
    if not isinstance(root, Table):
        raise diagnostics.fatal(
            root.at,
            "a spec is a mapping of keys to values",
            "start with 'nextevent: 1'",
        )
    _check_version(root, diagnostics)
    # A cut expression also leaves an unknown key, which would only mislead.
    _check_commas(root, diagnostics)
    diagnostics.end_stage()
    for error in Draft7Validator(schema()).iter_errors(to_data(root)):
        _explain(error, root, diagnostics)
    diagnostics.end_stage()
    return root


def _check_version(root: Table, diagnostics: Diagnostics) -> None:
    version = to_data(root["nextevent"]) if "nextevent" in root else None
    if "nextevent" not in root:
        diagnostics.error(
            START, "the format version is missing", "add a first line 'nextevent: 1'"
        )
    elif isinstance(version, int | float) and version > FORMAT_VERSION:
        raise diagnostics.fatal(
            root["nextevent"].at,
            f"the spec is in format version {version}, and this "
            f"nextevent reads up to {FORMAT_VERSION}",
            "upgrade nextevent",
        )


def _check_commas(node: Node, diagnostics: Diagnostics) -> None:
    """Inside {...} and [...], YAML ends a value at any comma."""
    if isinstance(node, Scalar):
        return
    values = node.items if isinstance(node, Items) else list(node.values.values())
    following = values[1:] if isinstance(node, Items) else list(node.keys.values())[1:]
    for value, after in zip(values, following, strict=False):
        if (
            not (node.flow and isinstance(value, Scalar) and isinstance(after, Scalar))
            or value.quoted
        ):
            continue
        stray = isinstance(node, Items) or node.get(after.text) is None
        comma = Position(value.at.line, value.at.column + len(value.text))
        if stray and value.text.count("(") > value.text.count(")"):
            message = "YAML cut this expression in two at the comma"
            diagnostics.error(comma, message, "put the whole expression in quotes")
            break
        if (
            stray
            and isinstance(node, Table)
            and re.search(r"\d$", value.text)
            and after.text[:1].isdigit()
        ):
            message = f"YAML reads the comma in {value.text},{after.text} as the end of the value"
            diagnostics.error(
                comma, message, "write a number with a decimal point and no commas"
            )
    if isinstance(node, Items) and node.flow:
        _check_decimal_commas(node, diagnostics)
    for value in values:
        _check_commas(value, diagnostics)


def _check_decimal_commas(node: Items, diagnostics: Diagnostics) -> None:
    """[0,5, 1,5] is four numbers to YAML. Pairs of tight and spaced commas give it away."""
    numbers = [
        item for item in node.items if isinstance(item, Scalar) and not item.quoted
    ]
    if len(numbers) < 3 or len(numbers) != len(node.items):
        return
    if not all(re.fullmatch(r"-?\d+", item.text) for item in numbers):
        return
    ends = [
        Position(item.at.line, item.at.column + len(item.text) + 1) for item in numbers
    ]
    tight = [item.at == end for item, end in zip(numbers[1:], ends, strict=False)]
    spaced = any(
        item.at.line == end.line and item.at != end
        for item, end in zip(numbers[1:], ends, strict=False)
    )
    if any(tight) and spaced and not any(a and b for a, b in pairwise(tight)):
        line, column = ends[tight.index(True)]
        diagnostics.error(
            Position(line, column - 1),
            "this looks like a decimal comma, and YAML reads it as the end of a number",
            "write a decimal point, or put a space after every comma",
        )


def _explain(error: ValidationError, root: Table, diagnostics: Diagnostics) -> None:
    node: Any = root
    subject, at = "the spec", START
    for step in error.absolute_path:
        if isinstance(step, str):
            subject, at, node = f"'{step}'", node.keys[step].at, node[step]
        else:
            node = node.items[step]
            subject, at = (
                f"this item of {subject.removeprefix('this item of ')}",
                node.at,
            )
    shape: Any = error.schema
    rule: Any = error.validator_value
    if "propertyNames" in error.relative_schema_path:
        _misplaced_in_action(node, str(error.instance), rule, diagnostics)
    elif error.validator == "additionalProperties":
        for key in node.keys.values():
            if key.text not in shape["properties"] and not (
                node is root and key.text[:2] == "x-"
            ):
                fix = _unknown_key_fix(key.text, list(shape["properties"]))
                diagnostics.error(key.at, f"unknown key '{key.text}' in {subject}", fix)
    elif error.validator == "required":
        known = shape.get("properties") or shape["propertyNames"]["enum"]
        subject = subject if "properties" in shape else f"'{rule[0]}'"
        for key in rule:
            misspelt = any(
                f"'{key}'?" in suggestion(k, list(known))
                for k in node.keys
                if k not in known
            )
            if key not in node and not misspelt:
                diagnostics.error(at, f"{subject} needs the key '{key}'")
    elif error.validator == "enum":
        word = node.text if isinstance(node, Scalar) else ""
        fix = suggestion(word, rule)
        if error.absolute_path and isinstance(error.absolute_path[-1], int):
            fix = "an action is a key and a value, as in 'schedule: arrival'"
        diagnostics.error(node.at, f"{subject} cannot be {_shown(node)}", fix)
    elif error.validator == "const":
        diagnostics.error(node.at, f"{subject} must be {rule}, not {_shown(node)}")
    elif error.validator in ("minimum", "maximum"):
        side = "at least" if error.validator == "minimum" else "at most"
        diagnostics.error(node.at, f"{subject} must be {side} {rule}, not {node.text}")
    elif error.validator in ("minItems", "maxItems"):
        side = "at least" if error.validator == "minItems" else "at most"
        diagnostics.error(
            node.at, f"{subject} must have {side} {rule} item{'s' * (rule != 1)}"
        )
    elif error.validator == "maxProperties":
        if all(key in shape["properties"] for key in node.keys):
            diagnostics.error(
                list(node.keys.values())[1].at, f"{subject} must be {shape['title']}"
            )
    else:
        word = node.text if isinstance(node, Scalar) else "-"
        fix = (
            f"write {YAML_TRUTHS[word.lower()]}" if word.lower() in YAML_TRUTHS else ""
        )
        message = f"{subject} must be {shape.get('title', 'something else')}, not {_shown(node)}"
        diagnostics.error(node.at if word else at, message, fix)


def _shown(node: Node) -> str:
    if isinstance(node, Scalar):
        return "nothing" if node.is_empty else f"'{node.text[:40]}'"
    if isinstance(node, Items):
        return "a list"
    return "a mapping" if node.keys else "an empty mapping"


def _misplaced_in_action(
    action: Table, key: str, allowed: list[str], diagnostics: Diagnostics
) -> None:
    verbs = [word for word in action.keys if word in VERBS]
    if (
        allowed[0] != verbs[0]
        or key not in schema()["definitions"]["action"]["properties"]
    ):
        return
    if key in VERBS:
        fix = f"start a new action with '- {key}:'"
    elif len(verbs) > 1:
        return
    else:
        fix = f"'{verbs[0]}' takes " + (", ".join(allowed[1:]) or "no other key")
    diagnostics.error(
        action.keys[key].at, f"'{key}' does not belong in the action '{verbs[0]}'", fix
    )


def _unknown_key_fix(key: str, known: list[str]) -> str:
    if ":" in key:
        return "put a space after the colon"
    hint = suggestion(key, known)
    homes = [
        home
        for home, shape in _records("the top level", schema())
        if key in shape["properties"]
    ]
    if homes and not hint.startswith("did you mean") and len(set(homes)) <= 2:
        return f"it belongs in {' or '.join(dict.fromkeys(homes))}; here, {hint}"
    if key in ("min", "max") and "truncate" in known:
        return f"write truncate: {{{key}: ...}}"
    return hint


def _records(home: str, shape: Any) -> Iterator[tuple[str, Any]]:
    if "properties" in shape:
        yield home, shape
        for key, inner in shape["properties"].items():
            yield from _records(f"'{key}'", inner)
    if isinstance(shape.get("additionalProperties"), dict):
        yield from _records(f"an entry of {home}", shape["additionalProperties"])
    for key, inner in shape.get("definitions", {}).items():
        yield from _records(f"{'an' if key[0] in 'aeiou' else 'a'} {key}", inner)
