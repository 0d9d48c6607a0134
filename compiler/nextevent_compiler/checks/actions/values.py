"""Actions that keep or test a value: set, let, observe, record and assert."""

import ast
from contextlib import suppress
from dataclasses import replace

from nextevent_compiler.checks.actions.step import Step
from nextevent_compiler.checks.expressions import resolve
from nextevent_compiler.checks.lookup import Refused
from nextevent_compiler.checks.members import entity_behind
from nextevent_compiler.checks.scope import Context, Need
from nextevent_compiler.ir.nodes import Action, Assert, Observe, Read, Record, Statistic
from nextevent_compiler.spec.hints import did_you_mean
from nextevent_compiler.spec.nodes import Scalar


def do_set(step: Step) -> list[Action]:
    actions: list[Action] = []
    for key, node in step.node.section("set"):
        value = resolve(node, step.scope)
        with suppress(Refused):
            network = step.builder.network
            resized = network and network.check_target(*step.resolver(key), "set")
            actions.append(step.assign(step.target(key), value))
            if network and resized:
                actions.append(replace(network.after_resizing(resized, step.scope), at=key.at))
    return actions


def do_let(step: Step) -> list[Action]:
    actions: list[Action] = []
    for key, node in step.node.section("let"):
        value = resolve(node, step.scope)
        scope, entity = step.scope, entity_behind(value)
        local = scope.entity_local(key, entity) if entity else scope.local(key)
        actions.append(step.assign(Read(key.at, local), value))
    return actions


def do_observe(step: Step) -> list[Action]:
    actions: list[Action] = []
    for key, value in step.node.section("observe"):
        with suppress(Refused):
            actions.append(_observation(step, key, value))
    return actions


def _observation(step: Step, key: Scalar, node: Scalar) -> Action:
    value = resolve(node, step.scope, Need.NUMBER, "an observation")
    resolver, tree = step.resolver(key)
    if network := step.builder.network:
        network.check_target(resolver, tree, "observe")
    tally = resolver.indexed(tree, local=False)
    if not isinstance(tally, Statistic):
        tallies = [other.name for other in step.builder.model.statistics if other.is_tally]
        resolver.refuse(tree, f"there is no tally '{key.text}'", did_you_mean(key.text, tallies))
    if not tally.is_tally:
        resolver.refuse(
            tree,
            f"'{tally.name}' is a time average, which follows its expression by itself",
            "remove this observation",
        )
    indexed = isinstance(tree, ast.Subscript)
    if tally.split and not tally.split.every and not indexed:
        resolver.refuse(tree, f"'{tally.name}' is split by an index", f"observe '{tally.name}[i]'")
    return Observe(
        key.at,
        tally,
        resolver.index(tree, tally) if isinstance(tree, ast.Subscript) else None,
        value,
    )


def do_record(step: Step) -> list[Action]:
    name, tables = (
        step.node["record"],
        {table.name: table for table in step.builder.model.records},
    )
    if name.text not in tables:
        step.error(
            name.at, f"there are no records '{name.text}'", did_you_mean(name.text, list(tables))
        )
        raise Refused
    # Rows are worked out only on request, and asking for them must change no draw.
    step.scope = replace(step.scope, context=Context("a record", draws=False))
    return [
        Record(step.at, tables[name.text], step.given(name.text, tables[name.text].fields, "field"))
    ]


def do_assert(step: Step) -> list[Action]:
    claim = step.node.text("message") or step.node["assert"].text
    message = "assertion failed: " + " ".join(claim.split())
    action = Assert(step.at, step.condition("assert"), message)
    for key, node in step.node.section("naming"):
        action.names.append(key.text)
        action.name_conditions.append(resolve(node, step.scope, Need.CONDITION, "'naming'"))
    return [action]
