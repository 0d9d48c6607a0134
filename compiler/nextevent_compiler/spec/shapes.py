"""Building blocks of the JSON Schema.

A shape's `title` says in the modeller's words what is expected, for the validator's messages.
Alternatives differ by type, never by anyOf, so that an error belongs to exactly one of them.
"""

from typing import Any, NamedTuple

Shape = dict[str, Any]
SCALAR = ["string", "number", "boolean"]


class Verb(NamedTuple):
    shape: Shape
    required: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()


def _scalar(title: str, types: Any) -> Any:
    return lambda description: {"title": title, "type": types, "description": description}


expression = _scalar("an expression", SCALAR)
text = _scalar("a text", SCALAR)
name = _scalar("a name", "string")
number = _scalar("a number", "number")
whole = _scalar("a whole number", "integer")
flag = _scalar("true or false", "boolean")


def choice(options: list[str], description: str) -> Shape:
    return {"enum": options, "description": description}


def record(description: str, required: tuple[str, ...] = (), /, **keys: Shape) -> Shape:
    """A mapping with fixed keys. A key that is a Python keyword is written with a final _."""
    return {
        "title": "a mapping of keys to values",
        "description": description,
        "type": "object",
        "properties": {key.rstrip("_"): shape for key, shape in keys.items()},
        "additionalProperties": False,
        **({"required": list(required)} if required else {}),
    }


def named(description: str, value: Shape) -> Shape:
    """A mapping whose keys the modeller chooses."""
    title = "a mapping of names to values"
    return {
        "title": title,
        "description": description,
        "type": ["object", "null"],
        "additionalProperties": value,
    }


def listing(description: str, item: Shape, least: int = 1) -> Shape:
    return {
        "title": "a list",
        "description": description,
        "type": "array",
        "items": item,
        "minItems": least,
    }


def either(*shapes: Shape) -> Shape:
    """Shapes of different types. The first one's description stands for all."""
    merged: Shape = {}
    types: list[str] = []
    for shape in reversed(shapes):
        merged |= shape
        types = ([shape["type"]] if isinstance(shape["type"], str) else shape["type"]) + types
    return merged | {"type": types, "title": " or ".join(shape["title"] for shape in shapes)}


def optional(shape: Shape) -> Shape:
    return {**either(shape, {"title": "", "type": "null"}), "title": shape["title"]}


def word_or(words: list[str], mapping: Shape) -> Shape:
    return {**either(mapping, name("")), "if": {"type": "string"}, "then": {"enum": words}}


def actions(description: str) -> Shape:
    title = "a list of actions, each starting with '- '"
    return {**optional(listing(description, {"$ref": "#/definitions/action"}, 0)), "title": title}
