"""Rewrites the modeller's expressions in the names of the event form."""

import re
from collections.abc import Callable, Iterator
from typing import Any

from nextevent_compiler.diagnostics import Diagnostics, Position
from nextevent_compiler.lower.entities import SERVED, Entities
from nextevent_compiler.lower.estimates import LANGUAGE_WORDS
from nextevent_compiler.lower.members import ARGUMENT, STATISTICS, members
from nextevent_compiler.lower.places import Place, Site
from nextevent_compiler.lower.reading import written_actions
from nextevent_compiler.lower.trees import PROSE, each_action, scalars, term, words, written
from nextevent_compiler.spec.hints import closest, did_you_mean
from nextevent_compiler.spec.nodes import Items, Node, Scalar, Table
from nextevent_compiler.spec.syntax import parse, tokens

Known = tuple[str, ...] | None  # the members of `entity` here; None if there is no entity
MEMBER = re.compile(r"\s*(?:\[\s*([-+.\w]+)\s*\]\s*)?\.\s*([^\W\d]\w*)")
FURTHER = re.compile(r"\s*[.\[]")
DEFINING_KEYS = (
    *("parameters", "distributions", "state", "queues", "records", "statistics"),
    *("events", "procedures", "args", "fields", "let", "report"),
)
NOT_EXPRESSIONS = (*PROSE, "file", "column", "sheet", "delimiter", "encoding")


class Rewriter:
    def __init__(
        self, places: dict[str, Place], entities: Entities, diagnostics: Diagnostics
    ) -> None:
        self.places, self.entities, self.diagnostics = places, entities, diagnostics
        network = entities.network
        sections = "distributions", "queues", "statistics"
        # A station may share its name with something else that has members.
        self._others = {key.text for name in sections for key, _ in network.tree.section(name)}
        for action in each_action(written_actions(network)):
            self._others.update(action.text(key) for key in ("as", "for"))
        self._defined = {*LANGUAGE_WORDS, "now", "elapsed", *_defined(network.tree)}
        self._members: dict[tuple[str, str | None], dict[str, str]] = {}

    def expression(
        self, scalar: Scalar, known: Known = None, name_of: Callable[[str], str] = str
    ) -> Scalar:
        """`name_of` tells where to find what the entity carries. Untouched text keeps its place."""
        text, pieces, done, previous = scalar.text, [], 0, ""
        for token in tokens(text):
            if token.start() >= done and token.lastgroup == "name" and previous != ".":
                replacement, end = self._replace(scalar, token, known, name_of)
                if replacement != token[0]:
                    whole = token.start() == 0 and end == len(text)
                    is_name = replacement.isidentifier()
                    pieces += [text[done : token.start()]]
                    pieces += [replacement if whole or is_name else term(replacement)]
                    done = end
            previous = token[0]
        if not pieces or (scalar.verbatim and parse(scalar, self.diagnostics) is None):
            return scalar
        return written(scalar.at, "".join(pieces) + text[done:])

    def tree(self, given: Any, name_of: Callable[[str], str] | None = None) -> Any:
        """Every expression in a declaration. With `name_of`, they may read an entity."""
        if isinstance(given, Scalar):
            return self.expression(given, SERVED, name_of) if name_of else self.expression(given)
        if isinstance(given, Items):
            return Items(given.at, [self.tree(item, name_of) for item in given.items], given.flow)
        values: dict[str, Node] = {
            key: value
            if key in NOT_EXPRESSIONS and isinstance(value, Scalar)
            else self.tree(value, name_of)
            for key, value in given.values.items()
        }
        return Table(given.at, values, dict(given.keys), given.flow)

    def _replace(
        self, scalar: Scalar, token: re.Match[str], known: Known, name_of: Callable[[str], str]
    ) -> tuple[str, int]:
        word, rest = token[0], scalar.text[token.end() :]
        access = MEMBER.match(scalar.text, token.end())
        if access and word == "entity" and (known is not None or word not in self._others):
            return name_of(self._carried(scalar, access, known)), access.end()
        if access and word in self.places:
            return self._member(scalar, token, access) or (word, token.end())
        if known and word in self.entities.network.attributes and not re.match(r"\s*[.(]", rest):
            return name_of(word), token.end()
        if doubt := self._unknown(token, bool(access), known):
            self._error(scalar, token.start(), *doubt)
        return word, token.end()

    def _unknown(
        self, token: re.Match[str], has_member: bool, known: Known
    ) -> tuple[str, str] | None:
        """A message and a fix, where the checks of the event form would know too little."""
        word, text, network = token[0], token.string, self.entities.network
        is_a_length = text.endswith("len(", 0, token.start()) and word not in self._defined
        if is_a_length and word in network.stations:
            return f"'{word}' is a station", f"write {word}.waiting or {word}.present"
        if word in self._defined or word in self.places or text[token.end() :].lstrip()[:1] == "(":
            return None
        if has_member and (meant := closest(word, self.places)):
            return f"there is no station or source '{word}'", f"did you mean '{meant}'?"
        if known and not has_member and word not in network.attributes:
            fix = (
                "declare it under parameters or state, or give the sources such an attribute; "
                "an attribute lists its named states under 'attributes', with one_of"
            )
            fix = f"write entity.{word}" if word in known else fix
            names = [*network.attributes, *self._defined]
            return f"unknown name '{word}'", did_you_mean(word, names, fix)
        return None

    def _error(self, scalar: Scalar, offset: int, message: str, fix: str = "") -> None:
        parsed = parse(scalar, self.diagnostics)
        at: Position = parsed.position(offset) if parsed else scalar.at
        self.diagnostics.error(at, message, fix)

    def _carried(self, scalar: Scalar, access: re.Match[str], known: Known) -> str:
        member, entities = access[2], self.entities
        attributes = list(entities.network.attributes)
        if known is None:
            fix = "it is known in the expressions and hooks of sources and stations"
            self._error(scalar, access.start(2), "there is no entity here", fix)
        elif member in attributes:
            return member
        elif member not in SERVED:
            fix = did_you_mean(member, [*attributes, *known])
            self._error(scalar, access.start(2), f"an entity has no attribute '{member}'", fix)
        elif member not in known:
            fix = "here it has " + ", ".join([*known, *attributes])
            self._error(scalar, access.start(2), f"entity.{member} is not known here", fix)
        return entities.draft.local[member]

    def _member(
        self, scalar: Scalar, token: re.Match[str], access: re.Match[str]
    ) -> tuple[str, int] | None:
        place, (view, member), end = (self.places[token[0]], access.groups(), access.end())
        shared = token[0] in self._others
        if view is not None and view not in place.views:
            fix = did_you_mean(view, list(place.views))
            fix = fix if place.views else f"add 'report: {{by: ATTRIBUTE}}' to {place.name}"
            if not shared:
                self._error(scalar, access.start(1), f"'{place.name}' has no class '{view}'", fix)
            return None
        if (place.name, view) not in self._members:
            self._members[place.name, view] = members(place, place.views.get(view or ""))
        table, where = self._members[place.name, view], access.start(2)
        if member not in table:
            if not shared:
                owner = f"{place.name}[{view}]" if view else place.name
                fix = did_you_mean(member, list(table))
                self._error(scalar, where, f"'{owner}' has no member '{member}'", fix)
            return None
        if member in STATISTICS and not FURTHER.match(scalar.text, end):
            fix = f"write {place.name}.{member}.mean, or another member"
            if member == "queue_length" and isinstance(place, Site):
                fix += f"; the number in line now is {place.name}.waiting"
            self._error(scalar, where, f"'{member}' is a statistic, not a value", fix)
        if member not in STATISTICS and FURTHER.match(scalar.text, end):
            self._error(scalar, where, f"'{member}' is a number, and has no members")
        if ARGUMENT not in table[member]:
            return table[member], end
        argument = _bracketed(scalar.text[end:])
        if not words(argument) and not re.search(r"\d", argument):
            self._error(scalar, where, f"'{member}' takes a wait", f"write {member}(20)")
        return table[member].replace(ARGUMENT, argument.strip()[1:-1]), end + len(argument)


def _defined(tree: Node) -> Iterator[str]:
    """The names that a spec introduces, at any depth, apart from those of its network."""
    if isinstance(tree, Items):
        for item in tree.items:
            yield from _defined(item)
    elif isinstance(tree, Table):
        for key, value in tree.values.items():
            if key in ("as", "for", "one_of"):
                yield from (scalar.text for scalar in scalars(value))
            elif key in DEFINING_KEYS and isinstance(value, Table):
                yield from value.keys
            yield from _defined(value)


def _bracketed(text: str) -> str:
    """The round brackets that a text starts with, and all within them."""
    depth = 0
    for token in tokens(text):
        depth += (token[0] == "(") - (token[0] == ")")
        if depth <= 0:
            return text[: token.end()] if token[0] == ")" and depth == 0 else ""
    return ""
