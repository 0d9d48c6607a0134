"""The part of the JSON Schema that describes sources, stations and pools."""

from nextevent_compiler.spec.files import file_keys
from nextevent_compiler.spec.nodes import Items, Node, Table
from nextevent_compiler.spec.process_schema import claim
from nextevent_compiler.spec.shapes import (
    Shape,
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

NETWORK_KEYS = (
    "attributes",
    "sources",
    "pools",
    "stations",
    "stocks",
    "processes",
    "record_visits",
)
INTERRUPTIONS = ["resume", "restart", "resample"]
_ROUTE = {"$ref": "#/definitions/route"}
_DESCRIPTION = optional(text("What it stands for."))


def has_network(spec: Table) -> bool:
    routines = [spec.get(key) for key in ("initialize", "events", "procedures")]
    if any(isinstance(queue, Table) and "capacity" in queue for _, queue in spec.section("queues")):
        return True
    return any(key in spec for key in NETWORK_KEYS) or any(map(_sends, routines))


def _sends(node: Node | None) -> bool:
    if isinstance(node, Items):
        return any(
            (isinstance(item, Table) and "send" in item) or _sends(item) for item in node.items
        )
    return isinstance(node, Table) and any(map(_sends, node.values.values()))


def _changes(description: str) -> Shape:
    return named(description, expression("The attribute's value."))


def _numbers(description: str) -> Shape:
    return either(listing(description, expression("One item.")), expression(""))


def route() -> Shape:
    branch = record(
        "The first branch whose condition holds is taken.",
        ("to",),
        if_=expression("The condition. The last branch has none."),
        set=_changes("Attributes to change on the way."),
        to=_ROUTE,
    )
    share = either(
        expression("The share that goes there, or 'rest'."), listing("", name("A station."))
    )
    shares = named("", share) | {
        "type": "object",
        "minProperties": 1,
        "title": "shares as in {a: 0.9, exit: 0.1}",
    }
    where = (
        "A station, a process, exit, shares, {shortest: [...]}, {round_robin: [...]} or branches."
    )
    return either(name(where), shares, listing("", branch))


def _shifts(**more: Shape) -> Shape:
    return record(
        "A number on duty for each period, from time 0.",
        ("on_duty", "durations"),
        on_duty=_numbers("How many work in each period: a list, or a list parameter."),
        durations=_numbers("The length of each period, or one length for all."),
        repeat=flag("Start again after the last period. The default is true."),
        **more,
    )


def _report(**more: Shape) -> Shape:
    share = number("A share.") | {"minimum": 0, "maximum": 1}
    return record(
        "More measures to report.",
        by=name("An attribute, or source: report each class apart."),
        classes=listing("The attribute's values, if they are not plain.", number("")),
        quantiles=listing("Report these quantiles.", share),
        **more,
    )


def _source() -> Shape:
    return record(
        "Where entities come from.",
        ("to",),
        description=_DESCRIPTION,
        every=expression("The time to the next arrival."),
        rate=expression("Poisson arrivals at this rate, in place of 'every'. It may read state."),
        replay=record(
            "Each row of a file is an entity that arrives at its 'at'. A cell is row.NAME.",
            ("file", "at"),
            **{key: shape for key, shape in file_keys().items() if key != "column"},
        ),
        max_rate=expression("The most that 'rate' can be, which lets it read 'now'."),
        first=expression("The time of the first arrival. The default is one 'every'."),
        batch=expression("How many entities come at each arrival."),
        initial=expression("How many entities enter at time 0."),
        limit=expression("Close after this many entities."),
        until=expression("Close at this time."),
        population=expression("So many members, each away for 'every' between visits."),
        attributes=_changes("What each new entity carries, in written order."),
        to=_ROUTE,
        on_exit=actions("What to do when an entity completes its way."),
        report=_report(),
    )


def _discipline() -> Shape:
    ordered = record(
        "Who is served next.",
        ("order_by",),
        order_by=expression("An attribute, or an expression. The lowest goes first."),
        evaluate=choice(
            ["on_arrival", "at_service"],
            "Once, which is the default, or whenever a server chooses.",
        ),
    )
    return word_or(["fifo", "lifo", "random", "processor_sharing"], ordered)


def _breakdowns() -> Shape:
    return record(
        "Each server or unit fails and is repaired by itself.",
        ("uptime", "repair"),
        uptime=expression("The time from a repair to the next failure."),
        repair=expression("The time that a repair takes."),
        clock=choice(["calendar", "busy"], "Which time counts as uptime."),
        work=choice([*INTERRUPTIONS, "finish"], "What happens to the work in hand."),
        needs=claim("The pools that a repair needs."),
        priority=expression("The priority of a repair's claim. The default is 0."),
    )


def _pool() -> Shape:
    size = either(expression("How many units it has."), listing("", expression("A size.")))
    options = record(
        "",
        size=size,
        shifts=_shifts(),
        count=expression("Makes it an array of this many pools."),
        order=choice(["first_fit", "strict"], "Whether a large claim holds back those behind it."),
        preempt=choice(INTERRUPTIONS, "What happens to work whose units a lower priority takes."),
        breakdowns=_breakdowns(),
        report=_report(),
        description=_DESCRIPTION,
    )
    return either(size, options)


def _stock() -> Shape:
    initial = expression("The level at time 0. The default is 0.")
    capacity = expression("The most that it can hold. The default is no limit.")
    options = record("", initial=initial, capacity=capacity, description=_DESCRIPTION)
    return optional(either(initial, options))


def _process() -> Shape:
    return record(
        "The steps that an entity follows.",
        ("do",),
        description=_DESCRIPTION,
        do=actions("Its steps and actions, in order."),
        to=_ROUTE,
        initial=expression("How many entities start here at time 0."),
        report=_report(),
    )


def _station() -> Shape:
    batch = record(
        "",
        ("max",),
        min=expression("The fewest that start a service. The default is 1, or max with a timeout."),
        max=expression("The most that one service takes."),
        timeout=expression("Fewer than min start once the first of them has waited so long."),
    )
    return record(
        "Servers, and the line in front of them.",
        ("service",),
        description=_DESCRIPTION,
        servers=expression("How many, or inf. The default is 1."),
        max_servers=expression("The most servers that an action may set."),
        shifts=_shifts(work=choice(["finish", *INTERRUPTIONS], "What happens at a shift's end.")),
        speeds=_numbers("A speed for each server, which divides the service time."),
        server_choice=choice(["fastest", "first", "random"], "Which idle one starts."),
        service=expression("The service time."),
        batch=either(expression("Serve exactly so many at a time."), batch),
        needs=claim("The pools that a service needs."),
        pool_priority=expression("The lowest gets a pool first. The default is 0."),
        breakdowns=_breakdowns(),
        waiting_room=expression("How many can wait. The default is no limit."),
        when_full=choice(
            ["reject", "block", "displace"],
            "Turn away, hold the server before, or push out the worst who waits.",
        ),
        balk=expression("An arrival leaves at once if this holds."),
        balk_probability=expression("The chance that an arrival leaves at once."),
        patience=expression("How long an entity waits before it abandons."),
        discipline=_discipline(),
        preempt=choice(INTERRUPTIONS, "What happens to work that is pushed aside."),
        lines=choice(["shared", "per_server"], "One line, or one for each server."),
        jockeying=flag("The last of a line moves to a shorter one."),
        initial=expression("How many entities arrive here at time 0."),
        set=_changes("Attributes to change when a service ends."),
        to=_ROUTE,
        rejected_to=_ROUTE,
        abandoned_to=_ROUTE,
        on_arrival=actions("What to do at each arrival, before it is admitted."),
        on_start=actions("What to do when a service first starts."),
        on_finish=actions("What to do when a service ends."),
        on_abandon=actions("What to do when an entity abandons."),
        on_reject=actions("What to do when an entity is rejected, or balks."),
        report=_report(
            service_level=_numbers("Report the share served within each of these waits."),
            levels=whole("Report the share of time with 0 to so many present.")
            | {"minimum": 0, "maximum": 200},
            servers=flag("Report each server's share of busy time."),
        ),
    )


def network_keys(labels: Shape) -> dict[str, Shape]:
    initial = expression("Its value, unless the source gives one.")
    return {
        "attributes": named(
            "Defaults and named states for what entities carry.",
            either(initial, record("", initial=initial, one_of=labels)),
        ),
        "sources": named("Where entities enter the network.", _source()),
        "pools": named("Staff, tools or places that entities share.", _pool()),
        "stocks": named("Amounts that are used up and refilled.", _stock()),
        "processes": named("What entities do, step by step.", _process()),
        "stations": named("Where entities wait and are served.", _station()),
        "record_visits": optional(flag("Keep a row for each visit, for --records.")),
    }
