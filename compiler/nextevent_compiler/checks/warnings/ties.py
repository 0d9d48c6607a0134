"""Events whose order at a tie in time matters, and is left to the order of scheduling.

Two events can tie if both can be pending at once, and their times can meet. A continuous draw
meets nothing, so only times that come from fixed or discrete values are followed.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cache, reduce
from itertools import accumulate
from math import gcd, isfinite
from operator import or_
from typing import NamedTuple

from nextevent_compiler.checks.warnings.flow import Flow
from nextevent_compiler.diagnostics import Diagnostics
from nextevent_compiler.ir.constants import is_fixed
from nextevent_compiler.ir.effects import read_expressions
from nextevent_compiler.ir.graphs import components
from nextevent_compiler.ir.nodes import (
    Action,
    Assign,
    Call,
    Cancel,
    Clock,
    Distribution,
    Draw,
    Expr,
    If,
    Operation,
    Queue,
    Read,
    Remove,
    Role,
    Routine,
    Schedule,
    Type,
    Variable,
)

MOST_RIVALS = 20  # compared with each event, which keeps a large model's check linear
FINEST = Fraction(1, 10**5)  # times on a finer grid meet only by a rare chance
Touched = Variable | Queue | Routine


def _divisor(a: Fraction, b: Fraction) -> Fraction:
    top = gcd(a.numerator * b.denominator, b.numerator * a.denominator)
    return Fraction(top, a.denominator * b.denominator)


class Grid(NamedTuple):
    """The times first + k * step, for any whole k. A step of 0 leaves one time."""

    first: Fraction
    step: Fraction = Fraction(0)

    def plus(self, other: "Grid") -> "Grid":
        return Grid(self.first + other.first, _divisor(self.step, other.step))

    def joined(self, other: "Grid") -> "Grid":
        step = _divisor(_divisor(self.step, other.step), self.first - other.first)
        return Grid(self.first, step)

    def meets(self, other: "Grid") -> bool:
        step, apart = _divisor(self.step, other.step), self.first - other.first
        return step >= FINEST and not apart % step if step else not apart


def _point(number: float | None) -> Grid | None:
    if number is None or not isfinite(number):
        return None
    return Grid(Fraction(number).limit_denominator(10**6))


def _union(grids: Iterable[Grid | None]) -> Grid | None:
    known = [grid for grid in grids if grid]
    return reduce(Grid.joined, known) if known else None


class _Times:
    """For each routine, the exact times at which it can run."""

    def __init__(self, flow: Flow) -> None:
        self.flow, self.drawn = flow, cache(self._drawn)
        self.running: dict[Routine, Grid] = {flow.model.initialize: Grid(Fraction(0))}
        # An event with no delay is ordered by the event that schedules it, so it is left out.
        self.awaited: dict[Routine, Grid] = {}
        for event in flow.periodic:
            first, period = _point(flow.value(event.first)), _point(flow.value(event.period))
            if first and period:
                self.running[event] = self.awaited[event] = Grid(first.first, period.first)
        waiting = dict.fromkeys(reversed(flow.live))
        while waiting:
            routine, _ = waiting.popitem()
            for action in flow.actions[routine]:
                if isinstance(action, Call | Schedule) and (grid := self._time(routine, action)):
                    other = action.procedure if isinstance(action, Call) else action.event
                    if self._widen(self.running, other, grid):
                        waiting[other] = None
                    if isinstance(action, Schedule) and not flow.is_immediate(action):
                        self._widen(self.awaited, other, grid)

    def _widen(self, grids: dict[Routine, Grid], routine: Routine, grid: Grid) -> bool:
        before = grids.get(routine)
        if before and 0 < before.step < FINEST:
            return False
        grid = before.joined(grid) if before else grid
        grids[routine] = (
            Grid(Fraction(0), FINEST / 2)
            if 0 < grid.step < FINEST or grid.first.denominator > 10**12
            else grid
        )
        return grids[routine] != before

    def _time(self, routine: Routine, action: Call | Schedule) -> Grid | None:
        now = self.running.get(routine)
        if isinstance(action, Call) or self.flow.is_immediate(action):
            return now
        if (resolution := _point(self.flow.value(self.flow.model.time_resolution))) is not None:
            return Grid(Fraction(0), resolution.first)
        time = self._grid(action.time, now)
        return time if action.absolute else now and time and now.plus(time)

    def _grid(self, value: Expr, now: Grid | None = None) -> Grid | None:
        if is_fixed(value):
            return _point(self.flow.value(value))
        if isinstance(value, Clock):
            return now
        if isinstance(value, Draw) and (grid := self.drawn(value.distribution)):
            return grid
        if isinstance(value, Operation) and value.name == "if":
            return _union(self._grid(side, now) for side in value.operands[1:])
        if value.type in (Type.INT, Type.BOOL):
            return Grid(Fraction(0), Fraction(1))
        if isinstance(value, Operation) and value.name == "+":
            left, right = (self._grid(operand, now) for operand in value.operands)
            return left and right and left.plus(right)
        return None

    def _drawn(self, distribution: Distribution) -> Grid | None:
        if distribution.family == "empirical" and distribution.flag:
            return None
        if distribution.data is not None:
            return _union(map(_point, distribution.data[:20]))
        return _union(map(self._grid, distribution.result.sources))


class _Concurrency:
    """Which events can be pending at once. A set of routines is the bits of an integer."""

    def __init__(self, flow: Flow) -> None:
        graph = {routine: flow.leads_to[routine] for routine in flow.live}
        self.bit = {routine: 1 << index for index, routine in enumerate(graph)}
        self.ahead: dict[Routine, int] = {}  # itself, and all that it leads to
        groups = components(graph)
        for group in reversed(groups):
            beyond = (self.ahead.get(other, 0) for routine in group for other in graph[routine])
            ahead = reduce(or_, beyond, sum(self.bit[routine] for routine in group))
            self.ahead |= dict.fromkeys(group, ahead)
        self.beside = dict.fromkeys(graph, 0)
        for routine in graph:
            self._block(routine.body)
        for event in flow.periodic:  # it is always pending
            self.beside[event] = -1
        for group in groups:
            beside = reduce(or_, (self.beside[routine] for routine in group))
            for routine in (*group, *(other for member in group for other in graph[member])):
                self.beside[routine] |= beside

    def _block(self, actions: list[Action]) -> list[Routine]:
        """Returns what the actions can start. The two branches of a choice exclude each other."""
        started = [self._action(action) for action in actions]
        masks = [self._mask(routines) for routines in started]
        before = list(accumulate(masks, or_, initial=0))
        after = list(accumulate(reversed(masks), or_, initial=0))[::-1]
        for index, routines in enumerate(started):
            for routine in routines:
                self.beside[routine] |= before[index] | after[index + 1]
        return [routine for routines in started for routine in routines]

    def _action(self, action: Action) -> list[Routine]:
        if isinstance(action, Schedule | Call):
            return [action.event if isinstance(action, Schedule) else action.procedure]
        started = [routine for block in action.blocks() for routine in self._block(block)]
        if not isinstance(action, If | Remove):  # a loop
            mask = self._mask(started)
            for routine in started:
                self.beside[routine] |= mask
        return started

    def _mask(self, routines: list[Routine]) -> int:
        return reduce(or_, (self.ahead[routine] for routine in routines), 0)

    def together(self, first: Routine, second: Routine) -> bool:
        return bool(self.beside[first] & self.bit[second] or self.beside[second] & self.bit[first])


def _is_shared(symbol: object) -> bool:
    return isinstance(symbol, Queue) or getattr(symbol, "role", None) is Role.STATE


def _step(action: Action) -> Expr | None:
    """What the action adds to its own target, if that is all that it does."""
    match action:
        case Assign(target=target, value=Operation(name="+" | "-", operands=[Read() as own, step])):
            return step if own.variable is target.variable else None
    return None


def _touches(flow: Flow) -> Callable[[Routine], dict[Touched, set[str]]]:
    """For a routine: whether it reads, writes or only adds to each thing."""

    @cache
    def touches(routine: Routine) -> dict[Touched, set[str]]:
        found: dict[Touched, set[str]] = defaultdict(set)
        if routine.kind == "event":
            found[routine].add("reads")  # cancelling it changes what happens
        for action in flow.actions[routine]:
            step = _step(action)
            reads = flow.effects.reads([step] if step else read_expressions(action))
            for symbols, manner in (
                (reads, "reads"),
                (flow.effects.own_writes(action), "adds" if step else "writes"),
            ):
                for symbol in symbols:
                    if isinstance(symbol, Variable | Queue) and _is_shared(symbol):
                        found[symbol].add(manner)
            if isinstance(action, Cancel) and action.event:
                found[action.event].add("writes")
            if isinstance(action, Call):
                for touched, manners in touches(action.procedure).items():
                    found[touched] |= manners
        return found

    return touches


def warn_of_ties(flow: Flow, diagnostics: Diagnostics) -> None:
    grids = _Times(flow).awaited
    events = [e for e in flow.model.events if e in grids and e not in flow.model.lowered]
    if len(events) < 2:
        return
    concurrency, touches = _Concurrency(flow), _touches(flow)
    earlier: dict[tuple[int, Touched], list[Routine]] = defaultdict(list)

    def clash(event: Routine) -> tuple[Routine, Touched] | None:
        for touched in sorted(touches(event), key=lambda touched: touched.at):
            for rival in earlier[event.priority, touched][:MOST_RIVALS]:
                manners = touches(event)[touched] | touches(rival)[touched]
                commute = manners in ({"reads"}, {"adds"})
                if (
                    not commute
                    and grids[event].meets(grids[rival])
                    and concurrency.together(event, rival)
                ):
                    return rival, touched
        return None

    for event in events:
        if found := clash(event):
            rival, touched = found
            shared = (
                "one cancels the other"
                if touched in (event, rival)
                else f"both use '{touched.name}'"
            )
            diagnostics.warning(
                event.at,
                f"events '{rival.name}' and '{event.name}' have equal "
                f"priority and can tie in time, and {shared}",
                "give a lower 'priority' to the one that should run first",
            )
        for touched in touches(event):
            earlier[event.priority, touched].append(event)
