"""Puts the sections of an expanded spec together."""

from typing import Any

from nextevent_compiler.explain.expansion import declarations
from nextevent_compiler.explain.expansion.actions import ActionWriter
from nextevent_compiler.explain.expansion.constants import all_nodes, constants
from nextevent_compiler.explain.expansion.distributions import distribution, is_inline
from nextevent_compiler.explain.expansion.entities import entity_type, fields_at_creation
from nextevent_compiler.explain.expansion.names import Names
from nextevent_compiler.ir.graphs import reached
from nextevent_compiler.ir.nodes import NOWHERE, Expr, Label, Model, Routine
from nextevent_compiler.pipeline import Compiled
from nextevent_compiler.spec.nodes import Items, Node, Scalar, Table
from nextevent_compiler.spec.printing import to_yaml
from nextevent_compiler.spec.traversal import scalars, words
from nextevent_runtime.program.interpreter import deep_recursion


def expanded_spec(compiled: Compiled) -> str:
    """A spec with no network, which gives the same measures for the same seed."""
    model, tree = compiled.model, compiled.tree
    # Without a name, the printed spec would take that of the file that it is saved in.
    heading = {"nextevent": tree["nextevent"], "name": tree.get("name") or model.name}
    with deep_recursion():
        sections = (
            _Sections(model, tree, compiled.network.replayed).all()
            if compiled.network
            else tree.values
        )
        table = _table(heading | {k: v for k, v in sections.items() if k not in heading})
        return to_yaml(table)


class _Sections:
    def __init__(self, model: Model, tree: Table, replayed: dict[str, Table]) -> None:
        self._distributions = {k.text: node for k, node in tree.section("distributions")} | replayed
        self._model, self._tree, names = model, tree, Names(model)
        values, self._left_out = constants(model)
        self._names = names.scope((node, names.number(value)) for node, value in values.items())
        self._created_with = fields_at_creation(model)
        self._scopes = {routine: self._names.scope() for routine in model.routines()}
        for routine, scope in self._scopes.items():
            for argument in routine.arguments:
                scope.declare(argument)

    def all(self) -> dict[str, Any]:
        model, tree, names = self._model, self._tree, self._names
        invariants = {
            claim.message.removeprefix("invariant broken: "): names.spell(claim.condition)
            for claim in model.invariants
        }
        return {
            **{key: tree.get(key) for key in ("description", "time_unit", "parameters")},
            "functions": self._functions(),
            "entities": self._entities(),
            **self._declarations(),
            "initialize": self._actions(model.initialize) or None,
            "events": {event.name: self._routine(event) for event in model.events},
            "procedures": {routine.name: self._routine(routine) for routine in model.procedures},
            "stop": _pruned(
                {"at": self._spell(model.stop_at), "when": self._spell(model.stop_when)}
            ),
            "warmup": self._spell(model.warmup),
            "regeneration": self._spell(model.regeneration),
            "time_resolution": self._spell(model.time_resolution),
            "invariants": invariants,
            "report": {entry.name: declarations.measure(entry, names) for entry in model.report},
            "scenarios": tree.get("scenarios"),
        }

    def _spell(self, value: Expr | None) -> str | None:
        return self._names.spell(value) if value else None

    def _written(self, section: str, name: str) -> Any:
        entries = self._tree.get(section)
        return entries.get(name) if entries else None

    def _description(self, section: str, name: str) -> Any:
        written = self._written(section, name)
        return written.get("description") if isinstance(written, Table) else None

    def _described(self, section: str, name: str, options: dict[str, Any]) -> Any:
        described = _pruned({"description": self._description(section, name), **options})
        return described or Scalar(NOWHERE, "")

    def _functions(self) -> dict[str, Any]:
        """Those that parameters and scenarios call. Other calls are spelled out."""
        tree = self._tree
        written = {key.text: node for key, node in tree.section("functions")}
        uses = {name: _words(node) for name, node in written.items()}
        kept = [tree.get("parameters"), tree.get("scenarios")]
        called = reached([word for node in kept for word in _words(node)], uses)
        return {name: node for name, node in written.items() if name in called}

    def _entities(self) -> dict[str, Any]:
        types = {
            entity.name: self._described("entities", entity.name, entity_type(entity, given))
            for entity, given in self._created_with.items()
        }
        if labels := _undeclared_labels(self._model):
            name = "named_states"
            while name in types:
                name += "_"
            about = "Declares the named states of attributes that are not kept."
            types[name] = {"description": about, "later": {"state": {"one_of": labels}}}
        return types

    def _declarations(self) -> dict[str, Any]:
        model, names = self._model, self._names
        return {
            "distributions": {
                drawn.name: distribution(drawn, self._distributions.get(drawn.name), names)
                for drawn in model.distributions
                if not is_inline(drawn)
            },
            "state": {
                state.variable.name: declarations.state_variable(
                    state, self._description("state", state.variable.name), names
                )
                for state in model.state
                if state.variable not in self._left_out
            },
            "queues": {
                line.name: self._described(
                    "queues", line.name, declarations.queue(line, model, names)
                )
                for line in model.queues
            },
            "records": {
                table.name: {"fields": names.typed(table.fields)} for table in model.records
            },
            "statistics": {
                counter.name: declarations.statistic(counter, names)
                for counter in model.statistics
                if counter not in self._left_out
            },
        }

    def _actions(self, routine: Routine) -> list[Any]:
        return ActionWriter(routine, self._scopes, self._created_with).body()

    def _routine(self, routine: Routine) -> dict[str, Any]:
        return {
            "description": routine.description or None,
            "priority": str(routine.priority) if routine.priority else None,
            "every": self._spell(routine.period),
            "first": self._spell(routine.first),
            "args": self._scopes[routine].typed(routine.arguments),
            "do": self._actions(routine),
        }


def _words(node: Node | None) -> list[str]:
    return [word for scalar in scalars(node) for word in words(scalar.text)]


def _undeclared_labels(model: Model) -> list[str]:
    """Those that expressions use, and that no `one_of` of the expanded spec would list."""
    typed = [state.variable for state in model.state]
    typed += [field for owner in (*model.queues, *model.records) for field in owner.fields]
    typed += [field for entity in model.entities for field in (*entity.fields, *entity.later)]
    typed += [argument for routine in model.routines() for argument in routine.arguments]
    typed += [p for drawn in model.distributions if not is_inline(drawn) for p in drawn.parameters]
    used = {node.name for node in all_nodes(model) if isinstance(node, Label)}
    used -= {label for variable in typed for label in variable.labels}
    used -= {
        key for table in (*model.parameters, *model.derived) for keys in table.axes for key in keys
    }
    return [label for label in model.labels if label in used]


def _pruned(options: dict[str, Any]) -> dict[str, Any]:
    """None and an empty mapping stand for a key that is left out."""
    return {key: value for key, value in options.items() if value is not None and value != {}}


def _table(options: dict[str, Any]) -> Table:
    table = Table(NOWHERE)
    for key, value in _pruned(options).items():
        table.put(Scalar(NOWHERE, key, quoted=True), _node(value))
    return table


def _node(value: Any) -> Node:
    if isinstance(value, Node):
        return value
    if isinstance(value, dict):
        return _table(value)
    if isinstance(value, list):
        return Items(NOWHERE, list(map(_node, value)))
    return Scalar(NOWHERE, value, quoted=True)
