"""Which local names a branch has to itself, and how it hands their values on as it ends.

A name that `let` made before the fork is shared. Any other that a branch gives a value to is its
own, so that neither a sibling nor a branch that has lost can change what it reads.
"""

from collections.abc import Iterator
from typing import Any

from nextevent_compiler.checks.scope import Builder, Record, Scope, local_key
from nextevent_compiler.diagnostics import Position
from nextevent_compiler.ir.builder import assign, read
from nextevent_compiler.ir.nodes import Action, Role, Variable
from nextevent_compiler.spec.traversal import each_action, scalars, words

Meaning = Variable | Record
_NAMING_VERBS = "seize", "use", "take", "dequeue", "remove"


def _parts(meaning: Meaning) -> Iterator[tuple[str | None, Variable]]:
    yield from meaning.items() if isinstance(meaning, dict) else [(None, meaning)]


class BranchNames:
    def __init__(self, builder: Builder) -> None:
        self._builder = builder
        self.handed_on: set[object] = set()  # the variables that only branches have set

    def _copy(self, name: str, meaning: Meaning, scope: Scope) -> list[Action]:
        """Give the name, in this scope, the value that it has in another."""
        actions: list[Action] = []
        record: Record = {}
        known = scope.visible.get(name)
        for field, variable in _parts(meaning):
            key = local_key(name, field, variable)
            copy = known.get(field or "") if isinstance(known, dict) else known
            if not isinstance(copy, Variable) or local_key(name, field, copy) != key:
                if key not in scope.made:
                    scope.made[key] = self._builder.like(variable, variable.name, Role.LOCAL)
                    self.handed_on.add(scope.made[key])
                copy = scope.made[key]
            record[field or ""] = copy
            actions.append(assign(read(copy), read(variable)))
        scope.visible[name] = record if isinstance(meaning, dict) else record[""]
        return actions

    def set_apart(self, nodes: list[Any], scope: Scope) -> list[Action]:
        """What a branch starts with: a copy of each earlier name that is to be its own."""
        names: dict[str, None] = {}
        for action in each_action(nodes):
            if any(verb in action for verb in _NAMING_VERBS):
                names[action.text("as")] = None
            for key, _ in action.section("let"):
                known = scope.visible.get(key.text)
                if isinstance(known, Variable) and known in self.handed_on:
                    names[key.text] = None
        actions: list[Action] = []
        for name in names:
            known = scope.visible.get(name)
            if isinstance(known, dict) or (
                isinstance(known, Variable) and known.role is Role.LOCAL
            ):
                del scope.visible[name]
                actions += self._copy(name, known, scope)
        return actions

    def warn_of_shared_by_copies(self, nodes: list[Any], scope: Scope) -> None:
        """For a counted branch. A sum or a flag is shared by design, and a working value is not."""
        read_words = {word for node in nodes for text in scalars(node) for word in words(text.text)}
        for key, value in (pair for action in each_action(nodes) for pair in action.section("let")):
            known = scope.visible.get(key.text)
            if not isinstance(known, Variable) or known in self.handed_on:
                continue
            is_own = isinstance(value.value, str) and key.text not in words(value.text)
            if is_own and key.text in read_words:
                message = f"the branches overwrite each other's '{key.text}'"
                fix = f"they share it, as line {known.at.line} made it; choose a new name here"
                self._builder.diagnostics.warning(key.at, message, fix)

    def hand_on(
        self, scopes: list[Scope], outer: Scope, is_race: bool, at: Position
    ) -> list[list[Action]]:
        """What each of the branches that can end does last."""
        before = dict(outer.visible)
        own = [
            {
                name: meaning
                for name, meaning in scope.visible.items()
                if isinstance(meaning, Variable | dict) and meaning != before.get(name)
            }
            for scope in scopes
        ]
        endings: list[list[Action]] = [[] for _ in scopes]
        for names, ending in zip(own, endings, strict=True):
            for name, meaning in names.items():
                if is_race and name not in before and not all(name in others for others in own):
                    unsure = self._builder.variable(at, name, Role.LOCAL)
                    outer.made.setdefault((name, "in one branch"), unsure)
                else:
                    ending += self._copy(name, meaning, outer)
        return endings
