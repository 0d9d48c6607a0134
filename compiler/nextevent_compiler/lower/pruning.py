"""Removes the compiler-written state, statistics, fields and arguments that nothing reads.

This is why a model pays only for what it uses. It is a mark and sweep: each piece of the tree is
kept if the thing that it feeds is, and then keeps whatever it mentions.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import Any

from nextevent_compiler.ir.graphs import reached
from nextevent_compiler.lower.trees import BLOCKS, each_action, negated, paths, scalars, written
from nextevent_compiler.spec.nodes import Items, Node, Scalar, Table

ROOT = "root"
DECLARATIONS = ("distributions", "state", "statistics", "queues")
CONDITIONS = ("stop", "invariants", "regeneration")
ROUTINES = ("events", "procedures")
ASSIGNMENTS = ("set", "let", "observe")


def prune(tree: Table, kept: Iterable[str]) -> None:
    """`kept` names compiler-written declarations that must stay."""
    pruner = _Pruner(tree)
    pruner.keeps[ROOT] += kept
    pruner.mark()
    pruner.sweep()


def _drop(table: Table, key: str) -> None:
    table.values.pop(key, None)
    table.keys.pop(key, None)


def _is_generated(action: Table) -> bool:
    return any(not key.verbatim for key in action.keys.values())


def _joined(first: Node, second: Node) -> bool:
    """Write two assignments of the compiler's as one action, if that keeps their meaning."""
    if not (isinstance(first, Table) and isinstance(second, Table)):
        return False
    verb = next((v for v in ASSIGNMENTS if v in first and v in second), "")
    if not verb or first.keys[verb].verbatim or second.keys[verb].verbatim:
        return False
    if first[verb].keys.keys() & second[verb].keys.keys():
        return False
    for key, value in second.section(verb):
        first[verb].put(key, value)
    return True


class _Routine:
    """A global is known by its name, a local by (routine, name), a field by (queue, name)."""

    def __init__(self, name: str, body: list[Any]) -> None:
        self.name, self.body = name, body
        self.records: dict[str, set[str]] = defaultdict(set)
        self.defined: set[str] = set()
        self.started: list[str] = []
        for action in each_action(body):
            self.started += [action.text(v) for v in ("call", "schedule") if v in action]
            queue = action.get("dequeue") or action.get("remove") or action.get("in")
            local = action.get("as") or action.get("for")
            if local and not local.verbatim:
                self.defined.add(local.text)
            if queue and local:
                self.records[local.text].update(path[0] for path in paths(queue.text)[:1])
            self.defined.update(k.text for k, _ in action.section("let") if not k.verbatim)


class _Pruner:
    def __init__(self, tree: Table) -> None:
        self.tree = tree
        self.keeps: dict[Hashable, list[Hashable]] = defaultdict(list)
        self.live: set[Hashable] = set()
        self.globals = {key.text for name in DECLARATIONS[1:] for key, _ in tree.section(name)}
        self.holders: dict[str, Table] = {}  # compiler-written fields and arguments
        self.routines = [_Routine("", tree["initialize"].items)]
        self.entries = [""]
        for section in ROUTINES:
            for key, given in tree.section(section):
                self.entries += [key.text] * key.verbatim
                self.routines.append(routine := _Routine(key.text, given["do"].items))
                if not key.verbatim and (args := given.get("args")):
                    self.holders[key.text] = args
                    for name in routine.defined:
                        _drop(args, name)
        for key, given in tree.section("queues"):
            if not key.verbatim and "fields" in given:
                self.holders[key.text] = given["fields"]

    def mentions(self, given: Node | None, routine: _Routine) -> list[Hashable]:
        found: list[Hashable] = []
        for scalar in scalars(given):
            for name, *members in paths(scalar.text):
                found += [name, (routine.name, name)]
                if members:
                    owners = routine.records.get(name, [name])
                    found += [(owner, members[-1]) for owner in owners]
        return found

    def mark(self) -> None:
        tree, keeps, outside = self.tree, self.keeps, self.routines[0]
        for section in (*CONDITIONS, "report"):
            keeps[ROOT] += self.mentions(tree.get(section), outside)
        for section in DECLARATIONS:
            for key, given in tree.section(section):
                keeps[ROOT if key.verbatim else key.text] += self.declared(key, given)
        for name, holder in self.holders.items():
            for part, kind in holder.values.items():
                keeps[name, part] += self.mentions(kind, outside)
        for _, table in tree.section("records"):
            keeps[ROOT] += self.mentions(table, outside)
        runnable = reached(self.entries, {r.name: r.started for r in self.routines})
        for routine in self.routines:
            for action in routine.body if routine.name in runnable else []:
                self.link(action, ("acts", routine.name), routine)
        waiting: list[Hashable] = [ROOT]
        while waiting:
            if (piece := waiting.pop()) not in self.live:
                self.live.add(piece)
                waiting += keeps.get(piece, [])

    def declared(self, key: Scalar, given: Node) -> list[Hashable]:
        if key.text in self.holders and isinstance(given, Table):
            given = Items(key.at, [v for k, v in given.values.items() if k != "fields"])
        return self.mentions(given, _Routine(key.text, []))

    def link(self, action: Any, parent: Hashable, routine: _Routine) -> None:
        """An action that is kept also keeps the branch, loop or routine around it."""
        keeps = self.keeps
        keeps[action].append(parent)
        if isinstance(action, Scalar):
            keeps[ROOT].append(action)
            return
        verb = next((verb for verb in ASSIGNMENTS if verb in action), "")
        for key, value in action.section(verb):
            keeps[key] += [action, *self.mentions(Items(key.at, [key, value]), routine)]
            name = "".join(path[0] for path in paths(key.text)[:1])
            is_global = verb != "let" and name in self.globals
            fed = name if is_global else (routine.name, name)
            keeps[ROOT if key.verbatim else fed].append(key)
        if verb:
            return
        target = next((action[v] for v in ("call", "schedule", "enqueue") if v in action), None)
        name = "".join(path[0] for path in paths(target.text)[:1]) if target else ""
        optional = _is_generated(action)
        if optional and "call" in action:
            keeps["acts", name].append(action)
        elif not (optional and ("if" in action or "for" in action)):
            keeps[ROOT].append(action)
        for key, value in action.values.items():
            if key in BLOCKS:
                for inner in action.listed(key):
                    self.link(inner, action, routine)
            elif key == "with" and isinstance(value, Table) and not action.keys[key].verbatim:
                for part, given in value.values.items():
                    if name in self.holders and part in self.holders[name]:
                        keeps[name, part] += self.mentions(given, routine)
                    elif "record" in action:
                        keeps[action] += self.mentions(given, routine)
            elif key not in ("message", "for") and not (optional and self.is_local(key, value)):
                keeps[action] += self.mentions(value, routine)

    def is_local(self, key: str, value: Any) -> bool:
        """Whether `as` names a local, and not a place in the state."""
        return key == "as" and value.text.isidentifier() and value.text not in self.globals

    def sweep(self) -> None:
        tree, live = self.tree, self.live
        for name, holder in self.holders.items():
            for part in [part for part in holder.keys if (name, part) not in live]:
                _drop(holder, part)
        for routine in self.routines:
            routine.body[:] = self.swept(routine.body, routine)
        for section in (*DECLARATIONS, *ROUTINES):
            for key, given in tree.section(section):
                if not key.verbatim and key.text not in live:
                    _drop(tree[section], key.text)
                elif key.text in self.holders and not self.holders[key.text].keys:
                    _drop(given, "fields" if section == "queues" else "args")

    def swept(self, actions: list[Any], routine: _Routine) -> list[Any]:
        kept: list[Any] = []
        for action in actions:
            if action not in self.live:
                continue
            if isinstance(action, Table):
                self.sweep_action(action, routine)
            if not (kept and _joined(kept[-1], action)):
                kept.append(action)
        return kept

    def sweep_action(self, action: Table, routine: _Routine) -> None:
        for block in BLOCKS:
            if isinstance(body := action.get(block), Items):
                body.items = self.swept(body.items, routine)
        if not _is_generated(action):
            return
        if "else" in action and not action.listed("else"):
            _drop(action, "else")
        elif "if" in action and not action.listed("then"):
            action.values["if"] = written(action["if"].at, negated(action.text("if")))
            action.values["then"] = action["else"]
            _drop(action, "else")
        local = action.get("as")
        if local and self.is_local("as", local) and (routine.name, local.text) not in self.live:
            _drop(action, "as")
        if "with" in action and "record" not in action:
            self.sweep_values(action, routine)

    def sweep_values(self, action: Table, routine: _Routine) -> None:
        values, target = action["with"], next(iter(action.values.values()))
        assert isinstance(target, Scalar)
        wanted = self.holders.get(paths(target.text)[0][0], Table(action.at))
        for part in [part for part in values.keys if part not in wanted]:
            _drop(values, part)
        if not values.keys:
            _drop(action, "with")
            return
        for record in routine.records:
            if all(v.text == f"{record}.{part}" for part, v in values.values.items()):
                action.values["with"] = written(values.at, record)
