"""Turns the network's part of a valid tree into its parts."""

from typing import Any

from nextevent_compiler.diagnostics import Diagnostics
from nextevent_compiler.lower.network import (
    EXIT,
    Among,
    Attribute,
    Batch,
    Branch,
    Branches,
    Breakdowns,
    Goto,
    Needs,
    Network,
    Pool,
    Requests,
    Route,
    Shares,
    Shifts,
    Source,
    Station,
)
from nextevent_compiler.spec.hints import did_you_mean
from nextevent_compiler.spec.nodes import Items, Scalar, Table
from nextevent_compiler.spec.traversal import each_action, paths, written

HOOKS = ("on_arrival", "on_start", "on_finish", "on_abandon", "on_reject")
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
    for key, given in tree.section("pools"):
        options = given if isinstance(given, Table) else Table(key.at, {"size": given})
        network.pools[key.text] = Pool(key, options, options.get("size"), _shifts(options))
    for key, given in tree.section("stations"):
        network.stations[key.text] = _station(key, given, diagnostics)
    for station in network.stations.values():
        if initial := station.written.get("initial"):
            entrants(station, network).initial = initial
    for action in each_action(written_actions(network)):
        _note_effects(action, network, diagnostics)
    return network


def hook_actions(network: Network) -> list[Any]:
    hooks = [hook for s in network.stations.values() for hook in s.hooks.values()]
    hooks += [source.on_exit for source in network.sources.values()]
    return [action for hook in hooks for action in hook]


def written_actions(network: Network) -> list[Any]:
    """The modeller's own actions, wherever they stand."""
    tree = network.tree
    routines = tree.section("events") + tree.section("procedures")
    bodies = [action for _, routine in routines for action in routine.listed("do")]
    return [*tree.listed("initialize"), *bodies, *hook_actions(network)]


def entrants(station: Station, network: Network) -> Source:
    """The source of those who start at a station, or are sent straight to it."""
    name = f"{station.name}_entrants"
    while name in network.stations or (
        name in network.sources and not network.sources[name].implicit
    ):
        name += "_"
    key = written(station.key.at, name)
    implicit = Source(key, station.written, Goto(station.key), implicit=True)
    return network.sources.setdefault(name, implicit)


def sender(name: str, network: Network) -> Source:
    """The source of the entities that `send: name` makes."""
    return network.sources.get(name) or entrants(network.stations[name], network)


def _note_effects(action: Table, network: Network, diagnostics: Diagnostics) -> None:
    if place := action.get("send"):
        places = [*network.sources, *network.stations]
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


def resized_by(target: Scalar, network: Network) -> Station | Pool | None:
    """The station or pool whose size a `set` changes."""
    match paths(target.text):
        case [(name, "servers")]:
            return network.stations.get(name)
        case [(name, "size")]:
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
        attributes=given.section("attributes"),
        on_exit=given.listed("on_exit"),
        requests=_requests(given),
    )


def _shifts(owner: Table) -> Shifts | None:
    if (given := owner.get("shifts")) is None:
        return None
    repeat = "repeat" not in given or given.flag("repeat")
    return Shifts(given["on_duty"], given["durations"], repeat, given.text("work", "finish"))


def _needs(owner: Table) -> Needs:
    if isinstance(owner.get("needs"), Table):
        return owner.section("needs")
    return [(pool, written(pool.at, 1)) for pool in owner.listed("needs")]


def _batch(given: Any) -> Batch | None:
    if isinstance(given, Table):
        least = given["max"] if "timeout" in given else written(given.at, 1)
        return Batch(given.get("min") or least, given["max"], given.get("timeout"))
    return Batch(given, given) if given else None


def _breakdowns(given: Table | None) -> Breakdowns | None:
    if given is None:
        return None
    clock, work = given.text("clock", "calendar"), given.text("work", "resume")
    return Breakdowns(given["uptime"], given["repair"], clock, work, _needs(given))


def _station(key: Scalar, given: Table, diagnostics: Diagnostics) -> Station:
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
        needs=_needs(given),
        pool_priority=given.get("pool_priority"),
        breakdowns=_breakdowns(given.get("breakdowns")),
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
