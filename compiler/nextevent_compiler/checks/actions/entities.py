"""Actions on entities: create, dispose and send."""

from nextevent_compiler.checks.actions.step import Step
from nextevent_compiler.checks.expressions import resolve
from nextevent_compiler.checks.lookup import Refused
from nextevent_compiler.checks.members import entity_behind
from nextevent_compiler.checks.scope import Need
from nextevent_compiler.ir.effects import direct_reads
from nextevent_compiler.ir.nodes import Action, Assign, Create, Dispose, Invalid, Read
from nextevent_compiler.spec.hints import did_you_mean


def do_create(step: Step) -> list[Action]:
    name, types = step.node["create"], step.builder.entity_types
    if (entity := types.get(name.text)) is None:
        fix = did_you_mean(name.text, list(types), "declare it under entities")
        step.error(name.at, f"there is no entity type '{name.text}'", fix)
        raise Refused
    if "as" not in step.node:
        step.error(step.at, "'create' needs a name for the new entity", "add 'as: NAME'")
        raise Refused
    values, key = step.given(entity.name, entity.fields, "field"), step.node["as"]
    target = Read(key.at, step.scope.entity_local(key, entity))
    if target.variable.entity not in (None, entity):
        step.error(key.at, f"'{key.text}' holds another type of entity", "choose another name")
    if target.variable in direct_reads(values):
        message = f"the new entity would overwrite '{key.text}', which its fields read"
        step.error(key.at, message, "choose another name")
    fields = [Read(step.at, field, owner=target) for field in entity.fields]
    for place in (target, *fields):
        step.builder.need(place, Need.ANY, "")
    filled = [Assign(step.at, *pair) for pair in zip(fields, values, strict=True)]
    return [Create(step.at, entity, target), *filled]


def do_dispose(step: Step) -> list[Action]:
    value = resolve(step.node["dispose"], step.scope, Need.ANY)
    if entity := entity_behind(value):
        return [Dispose(step.at, entity, value)]
    if not isinstance(value, Invalid):
        step.error(value.at, "'dispose' takes an entity", "name one that 'create' has made")
    raise Refused


def do_send(step: Step) -> list[Action]:
    if step.builder.network is None:
        step.error(step.at, "'send' needs a source or a station to send to")
        raise Refused
    return step.builder.network.send(step)
