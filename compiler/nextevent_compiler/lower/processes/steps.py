"""What all steps share. A resolved process is a tree of actions, with steps among them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from nextevent_compiler.checks.scope import Scope
from nextevent_compiler.diagnostics import Position
from nextevent_compiler.ir.builder import (
    NOW,
    Steps,
    add,
    assign,
    block,
    observe,
    read,
    subtract,
)
from nextevent_compiler.ir.nodes import Action, Break, Expr, If, Operand, Read, Routine, Type
from nextevent_compiler.lower.declarations import Owner
from nextevent_compiler.lower.entities import Fields
from nextevent_compiler.lower.lowered_network import LoweredNetwork
from nextevent_compiler.lower.pools.pool import LoweredPool
from nextevent_compiler.lower.process import LoweredProcess
from nextevent_compiler.lower.processes.deadlocks import Deadlocks
from nextevent_compiler.lower.processes.holdings import Holdings
from nextevent_compiler.lower.processes.threads import Thread
from nextevent_compiler.lower.step_names import measured_as, slug
from nextevent_compiler.spec.nodes import Items, Node, Table


class Tail(NamedTuple):
    """The end of a block, to which the steps that follow are added."""

    routine: Routine
    actions: list[Action]

    def add(self, *steps: Steps) -> None:
        self.actions.extend(block(steps))


@dataclass
class Site:
    """Where a step is written."""

    places: LoweredNetwork
    process: LoweredProcess
    holdings: Holdings
    deadlocks: Deadlocks
    thread: Thread
    node: Table
    verb: str
    scope: Scope
    resolve: Callable[[list[Any], Scope], list[Action]]

    @property
    def subject(self) -> Any:
        return self.node[self.verb]


class Cutting(Protocol):
    def cut(self, actions: list[Action], ends: list[Tail], thread: Thread) -> list[Tail]: ...

    def give_up_priority(self, event: Routine, thread: Thread) -> None: ...

    def order_branch(self, thread: Thread, is_later: bool) -> None: ...


def spelled(node: Node) -> str:
    if isinstance(node, Table):
        return ", ".join(f"{key}: {spelled(value)}" for key, value in node.values.items())
    return ", ".join(map(spelled, node.items)) if isinstance(node, Items) else node.text


def owner_for(process: LoweredProcess, name: str, at: Position) -> Owner:
    """Steps that read exactly alike are numbered."""
    process.step_names[name] += 1
    number = process.step_names[name]
    suffix = f"_{number}" if number > 1 else ""
    return Owner(f"{process.name}_{name}{suffix}", at, process.declarations)


class Step(Action, ABC):
    """`suspends` is false for one that always goes straight on."""

    suspends = True

    def __init__(self, site: Site) -> None:
        super().__init__(site.node.keys[site.verb].at)
        self.site, self.thread, self.context = site, site.thread, site.process.context
        self.holder = site.thread.record
        self.may_hold: dict[
            LoweredPool, float
        ] = {}  # of each pool, the most that the entity can have here

    @abstractmethod
    def cut(self, cutter: Cutting, tail: Tail) -> list[Tail]:
        """Add it to the tail. Returns the places at which the process goes on after it."""


class Wait(Step, ABC):
    """A step that takes time. It has routines, and may have statistics and rows of its own."""

    def __init__(self, site: Site, *naming: str) -> None:
        super().__init__(site)
        node, process = site.node, site.process
        self.title = f"'{site.verb}: {naming[0]}'" if naming else f"'{site.verb}'"
        key = measured_as(node, self.context.network)
        self.named = process.named_steps[key.text] if key else None
        self.name = node.text("name") or slug(site.verb, *naming)
        self.owner = owner_for(process, self.name, self.at)
        self._fields, self._began = Fields(self.context.entities), "began"

    def field(self, name: str, holder: Expr | None = None) -> Read:
        if name == "timer" and self.thread.is_withdrawable:
            return read(self.thread.links.timer, holder or self.holder)
        return self._fields.of(holder or self.holder, self._began if name == "began" else name)

    def recall(self) -> Steps:
        return self.thread.recall()

    def procedure(self, suffix: str, about: str, *body: Steps) -> Routine:
        """`about` has {} for the step."""
        routine = self.owner.procedure(suffix, about.replace("{}", self.title), self.holder)
        routine.body = block(self.recall(), body)
        return routine

    def event(self, suffix: str, about: str, priority: int | None = None) -> Tail:
        priority = self.thread.priority if priority is None else priority
        routine = self.owner.event(suffix, about.replace("{}", self.title), priority, self.holder)
        routine.body = block(self.recall())
        return Tail(routine, routine.body)

    @property
    def _group(self) -> Read | None:
        """Its class in the statistics of a named step, which is fixed as the step begins."""
        if not (self.named and self.named.classes.parts):
            return None
        return self._fields.of(self.holder, f"{self.named.name}_class", Type.INT)

    def begin(self) -> Steps:
        named, group = self.named, self._group
        its_class = named.classes.of(self.context.entity) if named else None
        return [
            assign(self.field("began"), NOW),
            assign(group, its_class) if group and its_class else None,
            add(named.inside) if named else None,
            self.context.onlooker(self, "begins"),
        ]

    def count_waiting(self, change: int) -> Steps:
        counted = self.named.count_waiting(change, self._group) if self.named else None
        return [counted, self.context.onlooker(self, "joins line" if change > 0 else "leaves line")]

    def end_wait(self, wait: Expr, is_served: bool = True) -> Steps:
        counted = self.named.end_wait(wait, is_served, self._group) if self.named else None
        return [self.note_wait(wait), counted]

    def note_wait(self, wait: Expr) -> Steps:
        """For `entity.wait`."""
        return assign(read(self.context.entities.shared_field("last_wait"), self.holder), wait)

    def finish(self, outcome: str, wait: Operand | None = None) -> Steps:
        """By default, all of the step was a wait."""
        named, began = self.named, self.field("began")
        counted = None
        if named:
            is_timed = outcome == "served"
            timed = observe(named.time, NOW - began, self._group) if is_timed else None
            counted = [timed, subtract(named.inside)]
        name = self.site.node.text("name") or self.owner.name
        row = self.site.places.visits.record_step(name, outcome, began, wait)
        return [counted, row, self.context.onlooker(self, outcome)]


def always_leaves(actions: list[Action]) -> bool:
    from_last = actions[-1] if actions else None
    if isinstance(from_last, Step):
        return isinstance(from_last, Departure)
    if isinstance(from_last, If):
        return always_leaves(from_last.body) and always_leaves(from_last.otherwise)
    return isinstance(from_last, Break)


def join_scopes(scope: Scope, *ways: tuple[Scope, list[Action]]) -> None:
    """A way that leaves the process has no say in which names have values after it."""
    going_on = [inner for inner, actions in ways if not always_leaves(actions)]
    going_on = going_on or [inner for inner, _ in ways]
    scope.join(going_on[0], going_on[-1])


class Departure(Step, ABC):
    """A step after which nothing of the process follows."""
