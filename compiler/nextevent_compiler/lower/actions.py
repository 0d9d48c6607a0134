"""The modeller's own actions, which may send entities and change the numbers on duty."""

from typing import Any

from nextevent_compiler.ir.graphs import reached
from nextevent_compiler.lower.parts import Source
from nextevent_compiler.lower.places import Reserve, Site
from nextevent_compiler.lower.plan import Plan, Priority
from nextevent_compiler.lower.reading import hook_actions, resized_by, sender
from nextevent_compiler.lower.rewriting import Known
from nextevent_compiler.lower.trees import (
    BLOCKS,
    Actions,
    add,
    call,
    each_action,
    node,
    paths,
    schedule,
    subtract,
    words,
)
from nextevent_compiler.spec.nodes import Items, Scalar, Table


def hook(plan: Plan, actions: list[Any], known: Known) -> Actions:
    return _Actions(plan, known, midway=True).block(actions)


def own_routines(plan: Plan) -> tuple[Actions, dict[str, Table]]:
    """The spec's initialize, and its events and procedures."""
    tree = plan.network.tree
    called = {key.text: _callees(given.listed("do")) for key, given in tree.section("procedures")}
    hooked = reached(_callees(hook_actions(plan.network)), called)
    sections = {}
    for section in ("events", "procedures"):
        table = sections[section] = Table(tree.at)
        for key, given in tree.section(section):
            midway = section == "procedures" and key.text in hooked
            body = _Actions(plan, None, midway).block(given.listed("do"))
            values = given.values | {"do": node(body, given.at)}
            table.put(key, Table(given.at, values, given.keys, given.flow))
    events = [action for _, given in tree.section("events") for action in given.listed("do")]
    for name in reached(_callees(events), called) & called.keys():
        events += tree["procedures"][name].listed("do")
    plan.fed_by_events = any("send" in action for action in each_action(events))
    return _Actions(plan, None, midway=False).block(tree.listed("initialize")), sections


def _callees(actions: list[Any]) -> list[str]:
    return [action.text("call") for action in each_action(actions) if "call" in action]


def creator(plan: Plan, source: Source, given: tuple[str, ...] = ()) -> str:
    """The procedure that makes an entity, with some attributes given to it."""
    names = plan.origins[source.name].n
    name = names["_".join(["create", *(["with", *given] if given else [])])]
    return plan.creators.setdefault((source.name, given), name)


class _Actions:
    """`midway` is true within a hook: the network is half updated, so changes to it must wait."""

    def __init__(self, plan: Plan, known: Known, midway: bool) -> None:
        self.plan, self.known, self.midway = plan, known, midway

    def block(self, actions: list[Any]) -> Actions:
        return [self.action(a) if isinstance(a, Table) else a for a in actions]

    def action(self, action: Table) -> Actions:
        if "send" in action:
            return self.send(action)
        copy, after = Table(action.at, flow=action.flow), []
        for key, value in action.pairs():
            if key.text in BLOCKS and isinstance(value, Items):
                value = node(self.block(value.items), value.at)
            elif isinstance(value, Table):
                value = self.entries(key.text, value)
            elif key.text != "message":
                value = self.plan.text(value, self.known)
            copy.put(key, value)
        if "assert" in action and "message" not in action:
            copy.put(Scalar(action.at, "message"), action["assert"])
        for key, _ in action.section("set"):
            if part := resized_by(key, self.plan.network):
                after.append(self.adjust(self.plan.places[part.name], key))
        return [copy, after]

    def entries(self, verb: str, given: Table) -> Table:
        table = Table(given.at, flow=given.flow)
        for key, value in given.pairs():
            if verb in ("set", "observe"):
                key = self.target(verb, key)
            table.put(key, self.plan.text(value, self.known))
        return table

    def target(self, verb: str, key: Scalar) -> Scalar:
        plan, (owner, *members) = self.plan, next(iter(paths(key.text)), ("",))
        rewritten = plan.text(key, self.known)
        if owner == "entity" and members:
            settable = members[0] in plan.network.attributes
        else:
            is_member = members and owner in plan.places and owner not in words(rewritten.text)
            settable = not is_member or bool(verb == "set" and resized_by(key, plan.network))
        if not settable:
            fix = "an action can set an attribute, STATION.servers or POOL.size"
            plan.diagnostics.error(key.at, f"the network keeps '{key.text}' by itself", fix)
        return Scalar(key.at, rewritten.text, key.quoted)

    def adjust(self, place: Any, key: Scalar) -> Any:
        assert isinstance(place, Site | Reserve)
        later = schedule(place.n.adjustment)
        return node(later if self.midway else call(place.n.adjust), key.at)

    def send(self, action: Table) -> Actions:
        plan, at = self.plan, action.keys["send"].at
        if isinstance(record := action.get("with"), Scalar):
            fix = f"write with: {{ATTRIBUTE: {record.text}.FIELD}}"
            plan.diagnostics.error(record.at, "'send' takes each attribute by name", fix)
        values = {key.text: plan.text(value, self.known) for key, value in action.section("with")}
        source = sender(action.text("send"), plan.network)
        create = creator(plan, source, tuple(sorted(values)))
        if not self.midway:
            return [node(call(create, values), at)]
        event = plan.origins[source.name].n["_".join(["sent", *sorted(values)])]
        inside = plan.n.inside
        plan.event(
            event,
            at,
            "An entity that a hook has sent enters.",
            Priority.PROMPT,
            [subtract(inside), call(create, {name: name for name in values})],
            {name: plan.entities.fields[name] for name in values},
        )
        return [node([add(inside), schedule(event, 0, values)], at).items]
