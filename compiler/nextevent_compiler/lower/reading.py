"""Turns the network's part of a valid tree into its parts."""

from collections.abc import Callable
from typing import Any

from nextevent_compiler.diagnostics import Diagnostics
from nextevent_compiler.ir.graphs import reach, reached
from nextevent_compiler.lower.needs import Needs, read_needs
from nextevent_compiler.lower.network import (
    EXIT,
    Among,
    Attribute,
    Batch,
    Branch,
    Branches,
    Breakdowns,
    Goto,
    Network,
    Pool,
    Process,
    Requests,
    Route,
    Shares,
    Shifts,
    Source,
    Station,
    Stock,
)
from nextevent_compiler.spec.hints import did_you_mean
from nextevent_compiler.spec.nodes import Items, Scalar, Table
from nextevent_compiler.spec.traversal import branches, each_action, paths, written

HOOKS = ("on_arrival", "on_start", "on_finish", "on_abandon", "on_reject")
CLAIMING_VERBS = ("seize", "use", "release")
NeedsReader = Callable[[Any], Needs]
RULES = ("shortest", "round_robin")


def read_network(tree: Table, diagnostics: Diagnostics) -> Network:
    network = Network(tree)
    for key, given in tree.section("attributes"):
        options = given if isinstance(given, Table) else Table(key.at, {"initial": given})
        network.attributes[key.text] = Attribute(
            key, options.get("initial"), options.listed("one_of")
        )
    for key, given in tree.section("sources"):
        source = network.sources[key.text] = _source(key, given, diagnostics)
        for name, _ in source.attributes:
            network.attributes.setdefault(name.text, Attribute(name))
    pools = {key.text for key, _ in tree.section("pools")}

    def needs(given: Any) -> Needs:
        return read_needs(given, pools, diagnostics)

    for key, given in tree.section("pools"):
        network.pools[key.text] = _pool(key, given, needs)
    for key, given in tree.section("stocks"):
        options = given if isinstance(given, Table) else Table(key.at, {"initial": given})
        stock = Stock(key, options, options.get("initial"), options.get("capacity"))
        network.stocks[key.text] = stock
    for key, given in tree.section("stations"):
        network.stations[key.text] = _station(key, given, needs, diagnostics)
    network.inlined = _only_for_processes(network)
    for key, given in tree.section("processes"):
        network.processes[key.text] = _process(key, given, network, needs, diagnostics)
    for place in network.destinations.values():
        if initial := place.written.get("initial"):
            entrants(place, network).initial = initial
    for action in each_action(written_actions(network)):
        _note_effects(action, network, diagnostics)
    _note_recalls(network)
    return network


def called_by(actions: list[Any], tree: Table) -> list[str]:
    """The procedures that the actions call, directly or not."""
    bodies = {key.text: given.listed("do") for key, given in tree.section("procedures")}

    def callees(actions: list[Any]) -> list[str]:
        names = (action.text("call") for action in each_action(actions) if "call" in action)
        return [name for name in names if name in bodies]

    return list(reach(callees(actions), lambda name: callees(bodies[name])))


def process_actions(tree: Table) -> list[Any]:
    return [action for _, given in tree.section("processes") for action in given.listed("do")]


def _only_for_processes(network: Network) -> dict[str, Table]:
    tree = network.tree
    events = [action for _, event in tree.section("events") for action in event.listed("do")]
    others = called_by([*tree.listed("initialize"), *events, *hook_actions(network)], tree)
    names = called_by(process_actions(tree), tree)
    return {name: tree["procedures"][name] for name in names if name not in others}


def _process(
    key: Scalar, given: Table, network: Network, needs: NeedsReader, diagnostics: Diagnostics
) -> Process:
    actions = list(given.listed("do"))
    for name in called_by(actions, network.tree):
        actions += network.inlined[name].listed("do") if name in network.inlined else []
    steps = list(each_action(actions))
    claims = {step: needs(step[verb]) for step in steps for verb in CLAIMING_VERBS if verb in step}
    for claim in claims.values():
        for name in filter(network.pools.__contains__, claim.pools):
            network.pools[name].is_seized = True
    leaves = {step: _route(step["leave"], diagnostics) for step in steps if "leave" in step}
    to = _route(given.get("to") or written(key.at, EXIT), diagnostics)
    return Process(key, given, to, steps, leaves, claims, _requests(given))


def visits_from_branches(network: Network) -> list[Scalar]:
    inner = [action for step in network.steps for branch in branches(step) for action in branch]
    for name in called_by(inner, network.tree):
        inner += network.tree["procedures"][name].listed("do")
    return [step["visit"] for step in each_action(inner) if "visit" in step]


def _note_recalls(network: Network) -> None:
    visited = (target.text for target in visits_from_branches(network))
    for name in reached(visited, network.following()) & network.stations.keys():
        network.stations[name].is_recalled = True


def _pool(key: Scalar, given: Any, needs: NeedsReader) -> Pool:
    options = given if isinstance(given, Table) else Table(key.at, {"size": given})
    return Pool(
        key,
        options,
        options.get("size"),
        _shifts(options),
        options.get("count"),
        options.text("order") == "strict",
        options.text("preempt"),
        _breakdowns(options.get("breakdowns"), needs),
        _requests(options),
    )


def queue_capacity(name: str, tree: Table) -> Scalar | None:
    queue = tree["queues"].get(name)
    return queue.get("capacity") if isinstance(queue, Table) else None


def hook_actions(network: Network) -> list[Any]:
    hooks = [hook for s in network.stations.values() for hook in s.hooks.values()]
    hooks += [source.on_exit for source in network.sources.values()]
    return [action for hook in hooks for action in hook]


def written_actions(network: Network) -> list[Any]:
    """The modeller's own actions, wherever they stand."""
    tree = network.tree
    routines = tree.section("events") + tree.section("procedures")
    bodies = [action for _, routine in routines for action in routine.listed("do")]
    return [*tree.listed("initialize"), *bodies, *hook_actions(network), *process_actions(tree)]


def entrants(station: Station | Process, network: Network) -> Source:
    """The source of those who start at a station or a process, or are sent straight to it."""
    name = f"{station.name}_entrants"
    while name in network.destinations or (
        name in network.sources and not network.sources[name].implicit
    ):
        name += "_"
    key = written(station.key.at, name)
    implicit = Source(key, station.written, Goto(station.key), implicit=True)
    return network.sources.setdefault(name, implicit)


def sender(name: str, network: Network) -> Source:
    """The source of the entities that `send: name` makes."""
    return network.sources.get(name) or entrants(network.destinations[name], network)


def _note_effects(action: Table, network: Network, diagnostics: Diagnostics) -> None:
    if place := action.get("send"):
        places = [*network.sources, *network.destinations]
        if place.text in places:
            sender(place.text, network).sent = True
        else:
            message = f"there is no source or station '{place.text}'"
            diagnostics.error(place.at, message, did_you_mean(place.text, places))
        for key, _ in action.section("with") if place.text in places else []:
            network.attributes.setdefault(key.text, Attribute(key))
    for key, _ in action.section("set"):
        if part := resized_by(key, network):
            part.resized = True
        if (path := next(iter(paths(key.text)), ()))[1:] == ("level",) and path[
            0
        ] in network.stocks:
            network.stocks[path[0]].is_set = True


def resized_by(target: Scalar, network: Network) -> Station | Pool | None:
    """The station or pool whose size a `set` changes."""
    match paths(target.text):
        case [(name, "servers")]:
            return network.stations.get(name)
        case [(name, "size"), *_]:
            return network.pools.get(name)
    return None


def _route(given: Any, diagnostics: Diagnostics) -> Route:
    if isinstance(given, Scalar):
        return Goto(given)
    if isinstance(given, Items):
        return _branches(given, diagnostics)
    for key, value in given.pairs():
        if not isinstance(value, Items):
            continue
        if key.text not in RULES:
            message = f"'{key.text}' is not a rule that chooses from a list"
            diagnostics.error(key.at, message, did_you_mean(key.text, list(RULES)))
        elif len(given.keys) > 1:
            diagnostics.error(key.at, f"'{key.text}' cannot stand beside other keys")
        return Among(key, given.listed(key.text))
    shares = [(key, None if p.text == "rest" else p) for key, p in given.pairs()]
    if len(rests := [key for key, share in shares if share is None]) > 1:
        diagnostics.error(rests[1].at, "only one share can be the rest")
    return Shares(given.at, shares)


def _branches(given: Any, diagnostics: Diagnostics) -> Branches:
    *conditional, last = given.items
    for item in conditional:
        if "if" not in item:
            message = "this branch has no condition, so those after it are never taken"
            diagnostics.error(item.at, message, "add 'if', or move it to the end")
    if "if" in last:
        message = "this route does not say where to go if no condition holds"
        diagnostics.error(last.at, message, "end the list with a branch such as '- to: exit'")
    return Branches(
        [
            Branch(item.get("if"), item.section("set"), _route(item["to"], diagnostics))
            for item in given.items
        ]
    )


def _requests(owner: Table) -> Requests:
    given = owner.get("report") or Table(owner.at)
    return Requests(
        given.get("by"),
        given.listed("classes"),
        given.listed("quantiles"),
        given.listed("service_level"),
        int(given["levels"].value) if "levels" in given else None,
        given.flag("servers"),
    )


def _source(key: Scalar, given: Table, diagnostics: Diagnostics) -> Source:
    keys = "every", "rate", "max_rate", "first", "batch", "initial", "limit", "until", "population"
    return Source(
        key,
        given,
        _route(given["to"], diagnostics),
        **{name: given.get(name) for name in keys},
        replay=given.get("replay"),
        attributes=given.section("attributes"),
        on_exit=given.listed("on_exit"),
        requests=_requests(given),
    )


def _shifts(owner: Table) -> Shifts | None:
    if (given := owner.get("shifts")) is None:
        return None
    repeat = "repeat" not in given or given.flag("repeat")
    return Shifts(given["on_duty"], given["durations"], repeat, given.text("work", "finish"))


def _batch(given: Any) -> Batch | None:
    if isinstance(given, Table):
        least = given["max"] if "timeout" in given else written(given.at, 1)
        return Batch(given.get("min") or least, given["max"], given.get("timeout"))
    return Batch(given, given) if given else None


def _breakdowns(given: Table | None, needs: NeedsReader) -> Breakdowns | None:
    if given is None:
        return None
    clock, work = given.text("clock", "calendar"), given.text("work", "resume")
    claim = needs(given.get("needs"))
    return Breakdowns(given["uptime"], given["repair"], clock, work, claim, given.get("priority"))


def _station(key: Scalar, given: Table, needs: NeedsReader, diagnostics: Diagnostics) -> Station:
    order = given.get("discipline")
    ordered = isinstance(order, Table)
    rejected_to, abandoned_to = (
        _route(given[name], diagnostics) if name in given else None
        for name in ("rejected_to", "abandoned_to")
    )
    room = given.get("waiting_room")
    return Station(
        key,
        given,
        service=given["service"],
        to=_route(given.get("to") or written(key.at, EXIT), diagnostics),
        servers=given.get("servers"),
        max_servers=given.get("max_servers"),
        shifts=_shifts(given),
        speeds=given.get("speeds"),
        server_choice=given.text("server_choice", "fastest"),
        batch=_batch(given.get("batch")),
        needs=needs(given.get("needs")),
        pool_priority=given.get("pool_priority"),
        breakdowns=_breakdowns(given.get("breakdowns"), needs),
        waiting_room=room,
        blocks=given.text("when_full") == "block",
        displaces=given.text("when_full") == "displace",
        balk=given.get("balk"),
        balk_probability=given.get("balk_probability"),
        patience=given.get("patience"),
        discipline="ordered" if ordered else given.text("discipline", "fifo"),
        order_by=order["order_by"] if ordered else None,
        reorders=ordered and order.text("evaluate") == "at_service",
        preempt=given.text("preempt"),
        own_lines=given.text("lines") == "per_server",
        jockeying=given.flag("jockeying"),
        changes=given.section("set"),
        rejected_to=rejected_to,
        abandoned_to=abandoned_to,
        hooks={hook: given.listed(hook) for hook in HOOKS},
        requests=_requests(given),
    )
