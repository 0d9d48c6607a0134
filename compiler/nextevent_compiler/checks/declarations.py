"""Builds the model from a valid tree: first every name, then what each stands for."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from nextevent_compiler.checks import statistics
from nextevent_compiler.checks.actions import resolve_block
from nextevent_compiler.checks.columns import name_states
from nextevent_compiler.checks.data_files import read_files
from nextevent_compiler.checks.distributions import define_distribution, new_distribution
from nextevent_compiler.checks.expressions import Resolver, resolve, resolve_fixed
from nextevent_compiler.checks.functions import check_names, check_uncalled, declare_function
from nextevent_compiler.checks.named_types import (
    declare_entities,
    typed_names,
)
from nextevent_compiler.checks.parameters import declare_parameter, define_parameters
from nextevent_compiler.checks.scope import ACTION, Builder, Context, Need, Scope, fixed, noun
from nextevent_compiler.checks.stages import NetworkStages
from nextevent_compiler.checks.state import declare_state, define_state, shape_state
from nextevent_compiler.diagnostics import Diagnostics
from nextevent_compiler.ir.nodes import (
    Assert,
    Model,
    Queue,
    Role,
    Routine,
    Variable,
)
from nextevent_compiler.spec.nodes import Scalar, Table

MOST_PRIORITY = 10**9


def build(
    root: Table, diagnostics: Diagnostics, path: Path, network: NetworkStages | None = None
) -> Builder:
    name_at = root["name"].at if "name" in root else root.at
    start = Routine(root.keys.get("initialize", root).at, "initialize", "initialize")
    model = Model(
        root.text("name") or path.stem,
        name_at,
        start,
        root.text("description"),
        root.text("time_unit"),
    )
    builder = Builder(model, diagnostics, path.parent)

    def declared(section: str, declare: Any) -> list[tuple[Any, Any]]:
        return [(declare(key, node, builder), node) for key, node in root.section(section)]

    builder.columns = read_files(root, diagnostics)
    builder.attribute_states = {
        key.text: [state.text for state in node.listed("one_of")]
        for key, node in root.section("attributes")
        if isinstance(node, Table) and "one_of" in node
    }
    parameters = declared("parameters", declare_parameter)
    distributions = declared("distributions", _declare_distribution)
    state = declared("state", declare_state)
    declare_entities(root, builder)
    queues = declared("queues", _declare_queue)
    declared("records", _declare_records)
    counters = declared("statistics", statistics.declare_statistic)
    routines = declared("events", lambda *parts: _declare_routine("event", *parts))
    routines += [
        (_declare_routine("procedure", key, node, builder), node)
        for key, node in root.section("procedures")
        if not (network and key.text in network.inlined)
    ]
    functions = declared("functions", declare_function)
    define_parameters(parameters, builder)
    for variable, node in state:
        shape_state(variable, node, builder)
    for distribution, node in distributions:
        distribution.parameters = typed_names(node, "args", Role.ARGUMENT, builder)
    name_states(root, builder)
    if network:
        builder.network = network.declare(builder)
    model.labels = list(builder.labels)
    for label, at in builder.labels.items():
        if isinstance(other := builder.symbols.get(label), Variable):
            builder.clash(at, label, noun(other), other.at)
    for function, _ in functions:
        check_names(function, builder)

    def defined(declarations: list[tuple[Any, Any]], define: Any) -> None:
        for declaration, node in declarations:
            define(declaration, node, builder)

    defined(counters, statistics.define_split)
    defined(distributions, define_distribution)
    if builder.network:
        builder.network.pass_entity_between_distributions()
    defined(state, define_state)
    defined(queues, _define_queue)
    defined(counters, statistics.define_level)
    hooked = network.called_from_hooks if network else set()
    for routine, node in routines:
        _define_routine(routine, node, Scope(builder, ACTION, is_midway=routine.name in hooked))
    start.body = resolve_block(root.listed("initialize"), Scope(builder, ACTION))
    _define_run_control(root, builder)
    if network:
        network.write()
    statistics.define_report(root, builder, network)
    check_uncalled(Resolver, builder)
    if network:
        network.finish()
    return builder


def _declare_distribution(key: Scalar, _: Table, builder: Builder) -> Any:
    distribution = new_distribution(key, builder)
    builder.declare(key, distribution)
    return distribution


def _declare_queue(key: Scalar, node: Any, builder: Builder) -> Queue:
    options = node if isinstance(node, Table) else Table(key.at)
    queue = Queue(key.at, key.text, typed_names(options, "fields", Role.FIELD, builder))
    queue.is_array = "count" in options
    if isinstance(discipline := options.get("discipline"), Table):
        queue.discipline, queue.order_by = "ordered", discipline["order_by"]
        queue.ties = discipline.text("ties", "fifo")
    else:
        queue.discipline = options.text("discipline", "fifo")
    builder.declare(key, queue)
    builder.model.queues.append(queue)
    return queue


def _declare_records(key: Scalar, node: Table, builder: Builder) -> None:
    builder.good_name(key)
    fields = typed_names(node, "fields", Role.FIELD, builder)
    builder.model.records.append(Queue(key.at, key.text, fields))
    for field in (field for field in fields if field.entity):
        builder.diagnostics.error(field.at, "a row cannot hold an entity", "record its fields")


def _define_queue(queue: Queue, node: Any, builder: Builder) -> None:
    scope = Scope(builder, ACTION, {part.name: part for part in queue.fields})
    if queue.is_array:
        queue.count = resolve_fixed(node["count"], scope, "a count", Need.INTEGER)
    if queue.order_by is not None:  # checked here too, in case nothing is ever enqueued
        resolve(queue.order_by, scope, Need.ANY)


def _declare_routine(kind: str, key: Scalar, node: Table, builder: Builder) -> Routine:
    routine = Routine(key.at, key.text, kind, node.text("description"))
    routine.arguments = typed_names(node, "args", Role.ARGUMENT, builder)
    routine.priority = int(node["priority"].value) if "priority" in node else 0
    if abs(routine.priority) > MOST_PRIORITY:
        message = f"a priority must be within the limit of ±{MOST_PRIORITY:,}"
        builder.diagnostics.error(node["priority"].at, message, "only their order matters")
    if earlier := builder.routines.get(key.text):
        builder.clash(key.at, key.text, "an event", earlier.at)
    elif builder.good_name(key):
        builder.routines[key.text] = routine
    (builder.model.events if kind == "event" else builder.model.procedures).append(routine)
    return routine


def _define_routine(routine: Routine, node: Table, scope: Scope) -> None:
    builder, error = scope.builder, scope.builder.diagnostics.error
    if "every" in node:
        advice = "for gaps that vary, let the event schedule itself"
        context = replace(fixed("the period of an event"), fix=advice)
        routine.period = resolve(node["every"], Scope(builder, context), Need.NUMBER)
        first = node.get("first") or Scalar(routine.at, "0.0", verbatim=False)
        routine.first = resolve_fixed(first, scope, "'first'")
        if routine.arguments:
            error(
                node.keys["args"].at,
                "a periodic event cannot take arguments",
                "keep the values in state",
            )
    elif "first" in node:
        error(
            node.keys["first"].at,
            "'first' is for a periodic event",
            "add 'every', or schedule it in initialize",
        )
    for (key, _), argument in zip(node.section("args"), routine.arguments, strict=True):
        scope.can_name(key)
        scope.visible[argument.name] = argument
    routine.body = resolve_block(node.listed("do"), scope)


def _define_run_control(root: Table, builder: Builder) -> None:
    model, stop = builder.model, root.get("stop") or Table(root.at)
    scope = Scope(builder, Context("'stop.when'", draws=False))
    if "at" in stop:
        context = replace(fixed("'stop.at'"), fix="a condition goes under 'when'")
        model.stop_at = resolve(stop["at"], Scope(builder, context), Need.NUMBER)
    if "when" in stop:
        model.stop_when = resolve(stop["when"], scope, Need.CONDITION)
    if "regeneration" in root:
        scope = Scope(builder, Context("'regeneration'", draws=False))
        model.regeneration = resolve(root["regeneration"], scope, Need.CONDITION)
    if "warmup" in root:
        model.warmup = resolve_fixed(root["warmup"], scope, "'warmup'")
    if "time_resolution" in root:
        model.time_resolution = resolve_fixed(root["time_resolution"], scope, "'time_resolution'")
    scope = Scope(builder, Context("an invariant", draws=False))
    listed = [(node, node) for node in root.listed("invariants") if isinstance(node, Scalar)]
    for name, node in listed or root.section("invariants"):
        claim = "invariant broken: " + " ".join(name.text.split())
        model.invariants.append(Assert(node.at, resolve(node, scope, Need.CONDITION), claim))
