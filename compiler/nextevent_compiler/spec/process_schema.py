"""The part of the JSON Schema that describes the steps of a process."""

from nextevent_compiler.spec.shapes import (
    Shape,
    Verb,
    actions,
    either,
    expression,
    listing,
    name,
    named,
    record,
)

_PATIENT = ("patience", "then", "else", "name")


def claim(description: str) -> Shape:
    """Which keys are pools, and which are `any` and `order_by`, is for a later pass to say."""
    pool, amount = name("A pool."), expression("How many units.")
    together = named("", amount) | {"type": "object"}
    among = either(amount, listing("", either(pool, listing("", pool), together)))
    title = "pools and their units, or {any: [...]}"
    mapping = named("", among) | {"type": "object", "minProperties": 1, "title": title}
    return either(name(description), listing("", either(pool, mapping)), mapping)


def _branches(description: str) -> Shape:
    step = {"$ref": "#/definitions/action"}
    branch = {"if": {"type": "array"}, "then": {"items": step}, "else": step}
    copies = record(
        "",
        ("count", "do"),
        count=expression("How many branches. Each knows its number as index."),
        do=actions("The steps of each."),
    )
    title = "a list of branches, or {count: n, do: [...]}"
    return either(listing(description, branch), copies) | {"title": title}


STEPS = {
    "delay": Verb(expression("Wait for this long."), (), ("name",)),
    "seize": Verb(claim("Wait for these units, and keep them."), (), ("priority", "as", *_PATIENT)),
    "release": Verb(claim("Give these units back, or those kept under this name.")),
    "use": Verb(
        claim("Wait for these units, keep them for a time, and give them back."),
        ("time",),
        ("priority", "as", *_PATIENT),
    ),
    "wait_until": Verb(expression("Wait until this holds."), (), _PATIENT),
    "take": Verb(
        name("Wait for an amount of this stock, or for a record of this queue."),
        (),
        ("amount", "priority", "as", "where", *_PATIENT),
    ),
    "put": Verb(
        name("Wait for room in this stock or queue, and add to it."),
        (),
        ("amount", "priority", "with", *_PATIENT),
    ),
    "parallel": Verb(_branches("Follow these branches, until all have ended."), (), ("name",)),
    "race": Verb(_branches("Follow these branches, until one has ended."), (), ("name",)),
    "visit": Verb(
        name("Follow the network from this station, and come back at exit."), (), ("else", "name")
    ),
    "leave": Verb({"$ref": "#/definitions/route"}),
}
STEP_KEYS = {
    "time": expression("How long the units are kept. It is worked out when they are got."),
    "priority": expression("The lowest is served first. The default is 0."),
    "patience": expression("How long to wait before giving up."),
    "amount": expression("How much. The default is 1."),
    "name": name("Gives the step statistics of its own."),
}
