"""A thread follows a list of steps: it is the entity itself, or a branch with its own record."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from nextevent_compiler.ir.builder import Steps, assign, equal, first_of, label, read
from nextevent_compiler.ir.nodes import Expr, Operand, Read, Routine, Type
from nextevent_compiler.lower.context import Context
from nextevent_compiler.lower.declarations import Owner
from nextevent_compiler.lower.pools.pool import LoweredPool
from nextevent_compiler.lower.process import RESUME

RUNNING = "running"  # the state of a thread that waits for nothing, or has ended


@dataclass
class State:
    """One way in which a thread can be suspended."""

    name: str
    undo: Steps  # withdraws it, but for its timer; whoever does so dispatches afterwards
    probe: Callable[[], Steps] | None  # for a wait that only released units can end


class Links:
    """The fields that tie the records of branches together."""

    def __init__(self, context: Context) -> None:
        field = context.entities.shared_field
        self.owner, self.parent, self.child, self.sibling = (
            field(name, Type.ENTITY) for name in ("owner", "parent", "child", "sibling")
        )
        self.branches, self.unfinished, self.copy, self.number = (
            field(name, Type.INT) for name in ("branches", "unfinished", "copy", "number")
        )
        self.timer = field("timer", Type.INT)  # a withdrawal cancels it, whatever it is for
        self.has_ended = field("has_ended", Type.BOOL)
        self.step = field("step", Type.LABEL)
        self.wakes_at, self.last_wait = field("wakes_at"), field("last_wait")
        # Whose attributes it has: itself, unless it is a branch's copy on a visit.
        self.original = field("original", Type.ENTITY)


class Thread:
    def __init__(
        self, context: Context, parent: "Thread | None" = None, is_copy: bool = False
    ) -> None:
        self.context, self.parent, self.links = context, parent, Links(context)
        self.depth: int = parent.depth + 1 if parent else 0
        self.record = context.entities.variable("branch") if parent else context.entity
        # The record that keeps its local values. Copies of a branch each need their own.
        self.frame: Read = parent.frame if parent else context.entity
        self._is_copy = is_copy
        if is_copy:
            self.frame = context.entities.variable("copy")
        self.states: list[State] = []
        self.setup: list[Steps] = []  # first values of its locals
        self.can_leave = False  # a step of it, or of its branches, ends the process
        # Of a branch: what withdraws the others, what then dispatches, and what ends the fork.
        self.win: Routine | None = None
        self.settle: Routine | None = None
        self.cut_short: Callable[[], Steps] | None = None
        self.is_withdrawable = False
        self.is_tracked = False  # its record says where it waits
        self.is_racing = False
        self.rivals = 0  # the branches that are listed before it, in its race
        self.has_later_rivals = False
        self.lateness = 0  # how far its events give way to those of earlier branches
        self.seized: dict[LoweredPool, None] = {}  # by it, or by its own branches
        self.dispatchers: dict[Routine, None] = {}  # those that its withdrawal may give work

    @property
    def priority(self) -> int:
        """A later branch of a race goes on after the arrivals, so that it loses every tie."""
        return 1 + self.lateness if self.lateness else RESUME

    @property
    def urgent_priority(self) -> int:
        return self.context.urgent_priority - 1 - self.depth

    def lineage(self) -> "list[Thread]":
        return [self, *(self.parent.lineage() if self.parent else ())]

    @property
    def is_in_race(self) -> bool:
        return any(each.is_racing for each in self.lineage())

    def records(self) -> "Iterator[tuple[Thread, Expr]]":
        """Its lineage, with each one's record as its own routines reach it."""
        record: Expr = self.record
        for each in self.lineage():
            yield each, record
            record = read(self.links.parent, record)

    def recall(self) -> Steps:
        """What each of its routines begins with: names for the entity, and for the frames."""
        steps = [assign(each.frame, record) for each, record in self.records() if each._is_copy]
        owner = read(self.links.owner, self.record)
        return [assign(self.context.entity, owner) if self.parent else None, steps]

    def state(
        self, owner: Owner, suffix: str, undo: Steps, probe: Callable[[], Steps] | None = None
    ) -> State:
        self.states.append(State(owner.named(suffix), undo, probe))
        return self.states[-1]

    def _label(self, name: str) -> Expr:
        labels = self.links.step.labels
        labels += [name] if name not in labels else []
        return label(name)

    def mark(
        self, state: State | None, wakes_at: Operand = -1.0, record: Expr | None = None
    ) -> Steps:
        if not self.is_tracked:
            return None
        name = state.name if state else self.context.whole_label(RUNNING)
        record = record or self.record
        due = assign(read(self.links.wakes_at, record), wakes_at) if self.is_racing else None
        return [assign(read(self.links.step, record), self._label(name)), due]

    def by_state(self, cases: list[tuple[State, Steps]], otherwise: Steps = None) -> Steps:
        step = read(self.links.step, self.record)
        return first_of([(equal(step, self._label(s.name)), then) for s, then in cases], otherwise)

    def touch(self, dispatchers: list[Routine]) -> None:
        for thread in self.lineage():
            thread.dispatchers.update(dict.fromkeys(dispatchers))
