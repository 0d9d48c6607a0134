"""What every part of the lowering shares, and how it resolves the spec's expressions."""

from collections.abc import Callable, Iterable
from enum import IntEnum
from math import inf
from typing import Any

from nextevent_compiler.checks.actions import resolve_block
from nextevent_compiler.checks.expressions import resolve, resolve_fixed
from nextevent_compiler.checks.scope import ACTION, Builder, Need, Scope
from nextevent_compiler.ir.builder import (
    INF,
    Steps,
    all_of,
    any_of,
    equal,
    function,
    is_literal,
    read,
    require,
)
from nextevent_compiler.ir.nodes import (
    Action,
    Assign,
    Expr,
    Listed,
    Literal,
    Read,
    Routine,
    Variable,
    walk_actions,
)
from nextevent_compiler.lower.declarations import Declarations, Owner
from nextevent_compiler.lower.entities import Entities, InHand
from nextevent_compiler.lower.estimates import Estimates
from nextevent_compiler.lower.network import Changes, Network, Numbers
from nextevent_compiler.lower.topology import Topology
from nextevent_compiler.lower.watching import Watcher, watcher
from nextevent_compiler.spec.nodes import Scalar
from nextevent_compiler.spec.traversal import paths, scalars


class Priority(IntEnum):
    """The order within an instant, after failures, changes of staff and the ends of service."""

    PROMPT = 0  # closing, interruptions, and moves that had to wait for the instant
    ARRIVAL = 1
    GATHER = 2  # a batch that is not full starts when all arrivals are in
    ABANDON = 3
    DEADLOCK = 4


class Context:
    def __init__(self, network: Network, builder: Builder) -> None:
        self.network, self.builder, self.diagnostics = network, builder, builder.diagnostics
        self.estimates, self.topology = Estimates(network), Topology(network)
        self.declarations = declarations = Declarations(network.tree, builder)
        self.entities = Entities(network, declarations)
        self.entity = self.entities.own
        self.local, self.index = declarations.local, declarations.index
        self.whole = Owner("network", network.tree.at, declarations)
        self.inside = self.whole.state("inside")
        # The first two names of each dotted name in the spec. The shape of a station depends
        # on some, and must be settled before any expression can be resolved.
        self.mentions = {path[:2] for s in scalars(network.tree) for path in paths(s.text)}
        self.staffing_priority = -2 - max(self.topology.depth.values(), default=0)
        # A process goes on from here before anything else can happen.
        own = [event.priority for event in builder.model.events]
        self.urgent_priority = min(self.staffing_priority - 1, *own, 0) - 1
        self.turns = self.whole.state("turns")  # numbers the claims as they are made
        self.background: list[Routine] = []  # events that go on without any entity
        self._labels: dict[str, str] = {}
        self._flags: dict[str, Read] = {}
        self.watchers: list[Watcher] = []
        # Told how each step and visit goes, when a page is to play the run: see movements.py.
        self.onlooker: Callable[[object, str], Steps] = lambda place, news: None
        self.written: set[Action] = set()  # by the modeller, and so never pruned
        self.unregistered: set[Action] = set()  # of those, what type inference has yet to see

        stop = network.tree.get("stop")
        stop_at = stop and stop.get("at")
        stations, pools = network.stations.values(), network.pools.values()
        has_timers = any(s.shifts or s.breakdowns for s in stations) or any(
            pool.shifts or pool.breakdowns for pool in pools
        )
        # Shifts and failures would keep a run going after its last entity has left.
        self.drains = has_timers and (not stop_at or self.estimates.value(stop_at) == inf)

    def scope(self, entity: InHand | None = None) -> Scope:
        """Locals that a hook makes last for the expressions that share its scope."""
        return Scope(self.builder, ACTION, entity=entity, is_midway=True)

    def value(self, scalar: Scalar, scope: Scope, key: str, need: Need = Need.NUMBER) -> Expr:
        return resolve(scalar, scope, need, f"'{key}'")

    def fixed(self, scalar: Scalar, key: str, need: Need = Need.NUMBER) -> Expr:
        return resolve_fixed(scalar, self.scope(), f"'{key}'", need)

    def listed(self, numbers: Numbers, key: str) -> Listed:
        if isinstance(numbers, Scalar):
            array = self.builder.symbols[numbers.text]
            assert isinstance(array, Variable)
            return array
        return [self.fixed(number, key) for number in scalars(numbers)]

    def hook(self, actions: list[Any], scope: Scope) -> list[Action]:
        return self.as_written(resolve_block(actions, scope))

    def as_written(self, actions: list[Action]) -> list[Action]:
        self.written.update(walk_actions(actions))
        return actions

    def keep(self, action: Action) -> Action:
        """One that the compiler made, and that stays even if nothing reads what it sets."""
        self.written.add(action)
        self.unregistered.add(action)
        return action

    def changes(self, changes: Changes, scope: Scope) -> list[Action]:
        actions: list[Action] = []
        for key, given in changes:
            field, value = self.entities.attributes[key.text], resolve(given, scope)
            field.sources.append(value)
            target = read(field, self.entity)
            self.builder.need(target, Need.ANY, "")
            actions.append(Assign(key.at, target, value))
        return self.as_written(actions)

    def require_whole(self, value: Expr | None, subject: str, least: int = 0) -> None:
        """For what `--set` can change. It may be inf, so it cannot be typed as an integer."""
        if value and not (is_literal(value, inf) or is_whole_literal(value)):
            is_whole = all_of(value >= least, equal(value, function("floor", value)))
            claim = f"{subject} is a whole number of {least} or more"
            self.before_start(require(value.at, any_of(equal(value, INF), is_whole), claim))

    def after_changes(self, values: Iterable[Expr], reaction: Routine) -> None:
        """Call it at the end of initialize, and of each event that can change these values."""
        self.watchers.append(watcher(values, reaction))

    def whole_flag(self, word: str) -> Read:
        """State that carries an answer out of a procedure."""
        if word not in self._flags:
            self._flags[word] = self.whole.state(word, False)
        return self._flags[word]

    def whole_label(self, word: str) -> str:
        """A named state of the compiler's own, under a name that the spec does not use."""
        if word not in self._labels:
            self._labels[word] = self.declarations.fresh(word)
        return self._labels[word]

    def before_start(self, *steps: Steps) -> None:
        self.declarations.setup.append(steps)


def with_index(scope: Scope, index: Expr) -> Scope:
    """A scope in which `index` has this value, unless the spec has its own use for the name."""
    inner, builder = scope.branch(), scope.builder
    is_own = isinstance(scope.visible.get("index", builder.symbols.get("index")), Variable | dict)
    if not (is_own or "index" in builder.labels):
        inner.visible["index"] = index
    return inner


def is_whole_literal(value: Expr) -> bool:
    return isinstance(value, Literal) and isinstance(value.value, int)
