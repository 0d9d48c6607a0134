"""The JSON Schema of a spec. It checks shape; later passes check meaning."""

from functools import cache

from nextevent_compiler.ir.families import FAMILIES, Family
from nextevent_compiler.spec.files import file_keys
from nextevent_compiler.spec.network_schema import network_keys, route
from nextevent_compiler.spec.process_schema import STEP_KEYS, STEPS
from nextevent_compiler.spec.shapes import (
    Shape,
    Verb,
    actions,
    choice,
    either,
    expression,
    flag,
    listing,
    name,
    named,
    number,
    optional,
    record,
    text,
    whole,
    word_or,
)

FORMAT_VERSION = 1
LIST_ARGUMENTS = ("values", "weights", "components", "rates", "durations")
BESIDE_A_FAMILY = ("args", "per_entity")


_ASSIGNED = expression("The new value.")
ACTIONS = {
    "set": Verb(named("Change state variables, in written order.", _ASSIGNED)),
    "let": Verb(named("Name values for the rest of this routine, in written order.", _ASSIGNED)),
    "observe": Verb(named("Add a value to each of these tallies.", expression("The observation."))),
    "schedule": Verb(name("Put an event on the event list."), (), ("after", "at", "with", "as")),
    "cancel": Verb(
        expression("Cancel every pending event of a type, or the one with this handle.")
    ),
    "enqueue": Verb(name("Add a record to this queue."), (), ("with", "as")),
    "dequeue": Verb(name("Take the next record from this queue."), (), ("as",)),
    "remove": Verb(
        name("Take one waiting record out of this queue."),
        (),
        ("ticket", "where", "position", "as", "then", "else"),
    ),
    "create": Verb(name("Make an entity of this type."), ("as",), ("with",)),
    "dispose": Verb(expression("Give up this entity, so that its record can be used again.")),
    "send": Verb(
        name("Send a new entity from this source, or to this station or process."), (), ("with",)
    ),
    "record": Verb(name("Write a row of these records, if the run asks for them."), ("with",)),
    "if": Verb(expression("Choose between then and else."), ("then",), ("else",)),
    "while": Verb(expression("Repeat do for as long as this holds."), ("do",)),
    "for": Verb(name("Repeat do, with this name for each value."), ("in", "do")),
    "break": Verb(optional(flag("Leave the innermost loop."))),
    "call": Verb(name("Run a procedure."), (), ("with",)),
    "assert": Verb(expression("Fail the run unless this holds."), (), ("message", "naming")),
    "stop": Verb(optional(flag("End the run when this event routine has finished."))),
}
VERBS = ACTIONS | STEPS


def _action() -> Shape:
    shape = record(
        "One step of a routine.",
        **{verb: entry.shape for verb, entry in VERBS.items()},
        after=expression("The delay from now. inf means never."),
        at=expression("The time on the clock."),
        with_=either(
            named("A value for each argument or field.", expression("Its value.")),
            name("A record whose fields are passed on by name."),
        ),
        as_=name("A name for the handle, the ticket, the record, the entity or the units."),
        ticket=expression("The ticket that enqueue gave."),
        where=expression("A condition on the record named by as. The first that meets it goes."),
        position=expression("The record's place in the queue, from 0."),
        then=actions("What to do if the condition holds, or the record was found."),
        else_=actions("What to do otherwise."),
        in_=expression("range(n), range(start, stop), an array or a queue."),
        do=actions("The body of the loop."),
        message=text("What to say if the assertion fails."),
        naming=named("Texts to list after the message.", expression("When to list this one.")),
        **STEP_KEYS,
    )
    shape["dependencies"] = {
        verb: {
            "required": [verb, *entry.required],
            "propertyNames": {"enum": [verb, *entry.required, *entry.optional]},
        }
        for verb, entry in VERBS.items()
    }
    return {**word_or(["stop", "break"], shape), "title": "an action, such as 'set: {busy: true}'"}


def _family(family: Family) -> Shape:
    keys: dict[str, Shape] = {}
    for argument in (argument for form in family.forms for argument in form.arguments):
        keys[argument] = expression(f"The {argument.replace('_', ' ')}, evaluated at each draw.")
        if argument in LIST_ARGUMENTS:
            item = expression("One item.")
            if argument == "components":
                item = either(
                    expression("A draw such as quick(), or any value."),
                    {"title": "a distribution", "type": "object"},
                )
                item |= {"if": {"type": "object"}, "then": {"$ref": "#/definitions/distribution"}}
            keys[argument] = either(
                listing(f"The {argument}: a list, or an expression that gives one.", item),
                expression(""),
            )
            if argument != "components":
                from_file = record("A list from a file.", ("file",), **file_keys())
                keys[argument] = either(keys[argument], from_file)
    if "file" in keys:
        keys |= file_keys()
    if "repeat" in family.defaults:
        keys["repeat"] = flag("Start again after the last one.")
    if "interpolate" in family.defaults:
        keys["interpolate"] = flag("Draw from the lines that join the sorted values.")
    if family.continuous:
        limits = {"min": expression("The least value."), "max": expression("The greatest value.")}
        keys["truncate"] = record("Draw only between these limits.", **limits) | {
            "minProperties": 1
        }
    shape = record(f"{family.description} {family.limits}".strip(), **keys)
    return shape | {
        "title": "named arguments, as in {"
        + ", ".join(f"{a}: ..." for a in family.forms[0].arguments)
        + "}"
    }


def _distribution() -> Shape:
    shape = record(
        "A family and its arguments.",
        **{key: _family(family) for key, family in FAMILIES.items()},
        args=typed_names("The values that each draw passes, in order, and their types."),
        per_entity=expression("true: an entity draws the same values whatever the others do."),
    )
    title = "one family and its arguments, as in {exponential: {mean: 2}}"

    def sized(count: int, optional: tuple[str, ...]) -> Shape:
        """So many keys, and one more for each optional one that is there."""
        if not optional:
            return {"title": title, "minProperties": count, "maxProperties": count}
        given, absent = (sized(count + more, optional[1:]) for more in (1, 0))
        return {"title": title, "if": {"required": [optional[0]]}, "then": given, "else": absent}

    return shape | sized(1, BESIDE_A_FAMILY)


def _items(description: str) -> Shape:
    """A list, or a list of rows."""
    item = expression(description)
    return listing("", either(item, listing("", item, 0)) | {"title": item["title"]})


def _by_named_state(entry: Shape) -> Shape:
    return named("A value for each named state.", entry) | {"type": "object", "minProperties": 1}


def _value(description: str, /, **options: Shape) -> Shape:
    """`options` may stand beside the name of a file."""
    number = expression("A number.")
    entry = either(number, listing("", number, 0), _by_named_state(number))
    from_file = record("A list from a file.", ("file",), **file_keys(), **options)
    return either(expression(description), _items("A number."), _by_named_state({})) | {
        "if": {"type": "object", "required": ["file"], "properties": {"file": {"type": "string"}}},
        "then": from_file,
        "else": {"additionalProperties": entry},
    }


def _parameter() -> Shape:
    options = {
        "min": expression("The least value allowed."),
        "max": expression("The greatest value allowed."),
        "type": choice(["int", "float", "bool"], "Usually inferred from how it is used."),
        "description": optional(text("Shown by --help.")),
    }
    about = "A number, true or false, a list, rows, a table by named state, or a file's column."
    return {
        "description": about,
        "if": {"type": "object", "required": ["default"]},
        "then": record("", ("default",), default=_value(about), **options),
        "else": _value(about, **options),
    }


def _function() -> Shape:
    value = expression("The expression that a call stands for.")
    return either(
        value,
        record(
            "",
            ("value",),
            args=typed_names("The values that each call passes, in order, and their types."),
            value=value,
            description=optional(text("What it stands for.")),
        ),
    )


_LABELS = listing("The names of the states.", name("A state's name."))


def _state() -> Shape:
    initial = either(expression("The value at time 0. It may draw."), _items("One item."))
    return either(
        initial,
        record(
            "",
            initial=initial,
            size=either(
                expression("Makes it an array of this many items, or of [rows, columns]."),
                listing("", expression("A count."), 2) | {"maxItems": 2},
            ),
            one_of=_LABELS,
            type=choice(["int", "float", "bool", "handle"], "Usually inferred from its values."),
            description=optional(text("What it stands for.")),
        ),
    )


def typed_names(description: str) -> Shape:
    kind = name(
        "int, float, bool, handle, a type of entity, "
        "or a state variable whose named states it takes."
    )
    return named(description, either(kind, record("", ("one_of",), one_of=_LABELS)))


def _discipline() -> Shape:
    order = expression("A field, or an expression of fields. The lowest goes first.")
    ties = choice(["fifo", "lifo"], "Who goes first among equals. The default is fifo.")
    ordered = record("Who leaves next.", ("order_by",), order_by=order, ties=ties)
    return word_or(["fifo", "lifo", "random"], ordered)


def _entity() -> Shape:
    return record(
        "A record that events, procedures and queues refer to.",
        fields=typed_names("What create gives it, and the types."),
        later=typed_names("What is set on its way, and the types. Each starts at 0."),
        description=optional(text("What it stands for.")),
    )


def statistic_options() -> dict[str, Shape]:
    return {
        "histogram": either(
            record(
                "Report the share in each bin: equal bins, or a list of edges.",
                ("min", "max", "bins"),
                min=number("The first edge."),
                max=number("The last edge."),
                bins=whole("How many bins.") | {"minimum": 1, "maximum": 200},
            ),
            listing("", number("An edge."), 2) | {"maxItems": 201},
        ),
        "quantiles": listing(
            "Report these quantiles.", number("A share.") | {"minimum": 0, "maximum": 1}
        ),
        "share_below": either(
            listing("Report the share below each.", expression("A threshold.")), expression("")
        ),
        "levels": whole("Report the share at each of 0 to this, and above.")
        | {"minimum": 0, "maximum": 200},
        "split": record(
            "Keep a part for each index or time block, read as name[i].",
            ("size",),
            size=expression("How many parts."),
            every=expression("The length of a time block."),
            repeat=flag("After the last block, start again with the first."),
            index=name("In a time average, the name that its expression uses for the index."),
            whole=flag("Also keep all the parts together, read as name. The default is true."),
        ),
    }


def _statistic() -> Shape:
    level = expression("The level, which only events can change.")
    kinds = record(
        "tally, or {time_average: expression}.",
        tally=optional(record("A statistic of observations.", **statistic_options())),
        time_average=either(level, record("", ("of",), of=level, **statistic_options())),
    )
    title = "'tally', or one of {tally: {...}} and {time_average: ...}"
    return word_or(["tally"], kinds) | {"minProperties": 1, "maxProperties": 1, "title": title}


def _routine(description: str, **more: Shape) -> Shape:
    return record(
        description,
        ("do",),
        description=optional(text("What it stands for.")),
        args=typed_names("The values that it is given, and their types."),
        do=actions("Its actions, in order."),
        **more,
    )


@cache
def schema() -> Shape:
    event = _routine(
        "An event type.",
        priority=whole("At a tie in time, the lower number runs first. The default is 0."),
        every=expression("Makes it periodic, with this period."),
        first=expression("The first time of a periodic event. The default is 0."),
    )
    queue = record(
        "A waiting line.",
        fields=typed_names("What each record holds, and the types."),
        discipline=_discipline(),
        count=expression("Makes it an array of this many queues."),
        capacity=expression("The most records that it holds. A 'put' step waits for room."),
        description=optional(text("What it stands for.")),
    )
    value = _value("The parameter's value.")
    spec = record(
        "A discrete-event simulation model.",
        ("nextevent",),
        nextevent={"const": FORMAT_VERSION, "description": "The version of the spec format."},
        name=text("The model's name, and its module's. The default is the file's name."),
        description=optional(text("What the model is about.")),
        time_unit=text(
            "What one unit of time stands for. It labels results, and converts nothing."
        ),
        parameters=named("Inputs that can be changed without compiling.", _parameter()),
        functions=named("Named expressions, each used as name(arguments).", _function()),
        entities=named("Types of entity, each made by create.", optional(_entity())),
        distributions=named(
            "Sources of randomness, each drawn by name().", {"$ref": "#/definitions/distribution"}
        ),
        **network_keys(_LABELS),
        state=named("The variables that events change.", _state()),
        queues=named("Waiting lines of records.", optional(queue)),
        records=named(
            "Tables that record actions write to, and --records saves as CSV.",
            record(
                "A table.",
                ("fields",),
                fields=typed_names("Its columns, and their types.")
                | {"type": "object", "minProperties": 1},
            ),
        ),
        statistics=named("What to measure during a run.", _statistic()),
        initialize=actions("What to do at time 0, before any event."),
        events=named("What can happen.", event),
        procedures=named(
            "Actions that several events share.", _routine("A list of actions, run by call.")
        ),
        stop=record(
            "When a run ends. Without it, when no event is left.",
            at=expression("Run the events before this time."),
            when=expression("Stop as soon as an event leaves this true."),
        )
        | {"minProperties": 1, "title": "{at: time} or {when: condition}"},
        regeneration=expression(
            "A condition under which the model starts afresh, for the regenerative method."
        ),
        warmup=expression("The time at which statistics are cleared."),
        invariants=either(
            listing("Conditions that every event must leave true.", expression("A condition."), 0),
            named("", expression("A condition, under its name.")),
        ),
        time_resolution=expression("Round event times to multiples of this."),
        report=named(
            "The measures of a run. One may use those above it.",
            either(
                expression("A measure."),
                record("", ("of_means",), of_means=expression("A function of measures' means.")),
            ),
        ),
        scenarios=named(
            "Sets of parameter values to run.", named("The values that differ.", value)
        ),
    )
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        **spec,
        "title": "a nextevent spec, which starts with 'nextevent: 1'",
        "patternProperties": {"^x-": {"description": "Ignored: a place for YAML anchors."}},
        "definitions": {"action": _action(), "distribution": _distribution(), "route": route()},
    }
