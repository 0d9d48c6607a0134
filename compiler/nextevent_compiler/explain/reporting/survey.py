"""A copy of a network that reports the load and the waits of every place, whatever its report.

With a timetable, it also keeps them for each slot of time. The events stay the same.
"""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from nextevent_compiler.diagnostics import Diagnostics
from nextevent_compiler.explain.graphs.graph import step_key
from nextevent_compiler.explain.graphs.process import verb_of
from nextevent_compiler.explain.reporting.places import step_titles
from nextevent_compiler.explain.reporting.timetable import Timetable
from nextevent_compiler.ir.builder import NOW, Steps, assign, block, function, member, observe, read
from nextevent_compiler.ir.nodes import (
    Action,
    Aggregate,
    Assign,
    Create,
    Expr,
    Measure,
    Observe,
    Read,
    Role,
    Split,
    Statistic,
    Variable,
    operand,
)
from nextevent_compiler.lower.declarations import Owner
from nextevent_compiler.lower.lowered_network import LoweredPlace
from nextevent_compiler.lower.lowering import Lowering
from nextevent_compiler.lower.members import Followed, members, members_of_one
from nextevent_compiler.lower.pools.pool import LoweredPool
from nextevent_compiler.lower.processes.steps import Wait
from nextevent_compiler.lower.staffed import Staffed
from nextevent_compiler.lower.stocks import LoweredStock
from nextevent_compiler.pipeline import Compiled, compile_tree
from nextevent_compiler.spec.nodes import Table
from nextevent_compiler.spec.traversal import node, report_expressions, written

_WAITING_STEPS = "seize", "use", "wait_until", "take", "put"
_MOST_TIMED_PLACES = 40
# A time that is worked out by subtraction may fall just short of the slot that it starts.
_NUDGE = 1e-9


class Surveyed(NamedTuple):
    """Each mapping gives the names of measures."""

    name: str
    kind: str
    keys: list[str]  # of its nodes in the picture
    means: dict[str, str]  # by member, where [:].utilization is of each pool of an array
    reported: dict[str, str]  # those of them that the spec's own report has too
    totals: dict[str, str]  # for each slot, whose index replaces the [:]
    left: str  # the number still waiting at the end
    counted: str  # the number of waits that have ended
    pools: int  # in its array, by the default parameters; or 0


def survey(spec: Compiled, timetable: Timetable | None) -> tuple[Compiled, list[Surveyed]]:
    diagnostics, tree = Diagnostics(spec.source), _with_steps_named(spec)
    lowering = _SurveyLowering(spec, tree, diagnostics, timetable)
    return compile_tree(tree, diagnostics, lowering), lowering.surveyed


def _with_steps_named(spec: Compiled) -> Table:
    """Only a step with a name keeps statistics."""
    assert spec.network
    tree: Table = node(spec.tree, spec.tree.at)
    prefix = "step"
    while f"{prefix}_" in spec.source.text:
        prefix += "x"
    for step in Lowering(tree, Diagnostics(spec.source)).network.steps:
        if verb_of(step) in _WAITING_STEPS and "name" not in step:
            at = step.keys[verb_of(step)].at
            step.put(written(at, "name"), written(at, f"{prefix}_{at.line}_{at.column}"))
    return tree


def _reported(spec: Compiled) -> dict[str, str]:
    """The name of each measure, by its expression."""
    own = report_expressions(spec.tree)
    found = {measure.name: measure.name for measure in spec.model.report if measure.name not in own}
    texts = {name: "".join(value.text.split()) for name, value in own.items()}
    return found | {text.replace(".wait.mean", ".Wq"): name for name, text in texts.items()}


class _SurveyLowering(Lowering):
    def __init__(
        self, spec: Compiled, tree: Table, diagnostics: Diagnostics, timetable: Timetable | None
    ) -> None:
        super().__init__(tree, diagnostics)
        self._reported, self._timetable = _reported(spec), timetable
        self._by_slot: dict[str, dict[str, tuple[Statistic, str]]] = {}
        self._added: list[Measure] = []
        self.surveyed: list[Surveyed] = []

    def write(self) -> None:
        if self._timetable is None:
            return super().write()
        slots = _Slots(self, self._timetable)
        super().write()
        timed = islice((place for _, place in self._lines()), _MOST_TIMED_PLACES)
        self._by_slot = {place.name: slots.keep(place) for place in timed}
        return slots.count_waits()

    def _lines(self) -> Iterator[tuple[str, LoweredPlace]]:
        yield from (("station", place) for place in self.places.stations.values())
        yield from (("pool", place) for place in self.places.pools.values())
        yield from (("stock", place) for place in self.places.stocks.values())

    def measures(self, wants_usual: bool) -> Iterator[Measure]:
        for kind, place in self._lines():
            wanted = ["level.mean"] if kind == "stock" else ["utilization"]
            if isinstance(place, Staffed) and place.may_be_unlimited:
                wanted = ["in_service.mean"]
            self._survey(place, kind, [place.name], [place.name], [*wanted, "Wq"])
        titles = step_titles(self.network)
        for process in self.places.processes.values():
            for name, step in process.named_steps.items():
                # A step of a procedure is here once for each call.
                waits = [w for w in self.processes.steps if isinstance(w, Wait) and w.named is step]
                keys = [step_key(process.name, wait.site.node) for wait in waits]
                names = [titles[process.name, name], f"{process.name}.{name}"]
                if step.can_wait:
                    self._survey(step, "step", names, keys, ["Wq"])
        return iter(self._added)

    def _survey(
        self, place: LoweredPlace, kind: str, names: list[str], keys: list[str], wanted: list[str]
    ) -> None:
        waiting, waits = members(place)["waiting"], members(place)["wait"]
        assert callable(waiting) and isinstance(waits, Statistic)
        left = self._measure(f"{names[0]} left", operand(waiting()))
        counted = self._measure(f"{names[0]} counted", member(waits, "count"))
        count = place.count if isinstance(place, LoweredPool) else None
        pools = int(self.context.estimates.value_of(count) or 0)
        found = Surveyed(names[0], kind, keys, {}, {}, {}, left, counted, pools)
        for dotted in wanted:
            value = members(place)[dotted.removesuffix(".mean")]
            value = value.average if isinstance(value, Followed) else value
            mean = member(value, "mean") if isinstance(value, Statistic) else operand(value())
            found.means[dotted] = self._measure(f"{names[0]} {dotted}", mean)
            for text in {f"{name}.{dotted}" for name in names} & self._reported.keys():
                found.reported[dotted] = self._reported[text]
        if isinstance(place, LoweredPool) and place.count and "utilization" in wanted:
            self._survey_each(place, found)
        if self._timetable and kind != "step":
            index = self.context.index("index")
            each = index.variable, operand(self._timetable.slots)
            for total, (statistic, name) in self._by_slot.get(place.name, {}).items():
                summed = member(statistic, name, index=index)
                found.totals[total] = self._measure(f"{place.name} {total}[:]", summed, each)
        self.surveyed.append(found)

    def _survey_each(self, pool: LoweredPool, found: Surveyed) -> None:
        index, dotted = self.context.index("index"), "[:].utilization"
        load = members_of_one(pool, index)["utilization"]
        assert callable(load)
        each = index.variable, Aggregate(pool.at, "len", pool.busy_each.variable)
        found.means[dotted] = self._measure(f"{pool.name} {dotted}", operand(load()), each)
        for text, name in self._reported.items():
            if text.startswith(f"{pool.name}["):
                found.reported[text.removeprefix(pool.name)] = name

    def _measure(self, name: str, value: Expr, each: tuple[Variable, Expr] | None = None) -> str:
        name = f"surveyed {name}"
        variable = self.context.builder.variable(value.at, name, Role.MEASURE)
        variable.sources.append(value)
        self._added.append(Measure(name, variable, value, each))
        return name


class _Slots:
    """Twins of the places' statistics, with a part for each slot."""

    def __init__(self, lowering: Lowering, timetable: Timetable) -> None:
        context = self._context = lowering.context
        self._timetable, self._stations = timetable, lowering.places.stations.values()
        self._twins: dict[Statistic, Statistic] = {}
        self._clock = self._average(context.whole, "time", operand(1.0))
        # Work that can be interrupted counts its wait only at its end, so its start is kept.
        self._joined = context.entities.later_field(context.entities.unused_name("joined"))
        self._arrivals = {s.tallies["wait"]: s.field("arrived") for s in self._stations}
        self._arrived = {field.variable for field in self._arrivals.values()}
        context.onlooker = self._hear

    def _hear(self, place: object, news: str) -> Steps:
        return self._join(place.holder) if isinstance(place, Wait) and news == "begins" else None

    def _join(self, record: Expr) -> Action:
        return assign(read(self._joined, record), NOW)

    def _average(self, owner: Owner, name: str, level: Expr | None) -> Statistic:
        assert level is not None
        width, slots, repeats, *_ = self._timetable
        return owner.average(f"slot_{name}", level, Split(operand(slots), operand(width), repeats))

    def keep(self, place: LoweredPlace) -> dict[str, tuple[Statistic, str]]:
        """Each total of the place, as a statistic and its member."""
        found = members(place)
        waits, line = found["wait"], found["queue_length"]
        assert isinstance(waits, Statistic) and isinstance(line, Statistic)
        levels = {"waiting": line.level}
        if isinstance(place, LoweredStock):
            levels["level"] = place.level
        elif isinstance(place, Staffed):
            levels["busy"] = place.in_service.level
            levels |= {} if place.may_be_unlimited else {"on_duty": place.on_duty.level}
            levels |= {"overtime": place.after_hours.level} if place.varies else {}
        # One more part takes the waits that begin after the last slot.
        twin = self._twins[waits] = place.tally("slot_wait", operand(self._timetable.slots + 1))
        return {
            **{name: (self._average(place, name, level), "sum") for name, level in levels.items()},
            **{"time": (self._clock, "sum"), "wait": (twin, "sum"), "waits": (twin, "count")},
        }

    def count_waits(self) -> None:
        context, seen = self._context, set[int]()
        for routine in [*context.builder.model.routines(), *context.declarations.routines]:
            self._rewrite(routine.body, None, seen)

    def _rewrite(self, actions: list[Action], waiter: Expr | None, seen: set[int]) -> None:
        """A step notes its wait on its record just before it counts it, which tells the waiter."""
        if id(actions) in seen:  # one block may stand in several places
            return
        seen.add(id(actions))
        entities, steps = self._context.entities, list[Steps]()
        for action in actions:
            steps.append(action)
            match action:
                case Assign() if action.target.variable is entities.shared_field("last_wait"):
                    waiter = action.target.owner
                case Assign() if action.target.variable in self._arrived and action.target.owner:
                    steps.append(assign(read(self._joined, action.target.owner), action.target))
                case Create() if action.entity is entities.type:  # for a repair
                    steps.append(self._join(action.target))
                case Observe() if action.statistic in self._twins:
                    slot = self._slot(self._start(action, waiter))
                    steps.append(observe(self._twins[action.statistic], action.value, slot))
            for inner in action.blocks():
                self._rewrite(inner, waiter, seen)
        actions[:] = block(steps)

    def _start(self, counted: Observe, waiter: Expr | None) -> Expr:
        if counted.statistic in self._arrivals:
            return self._arrivals[counted.statistic]
        wait = counted.value
        waiter = (wait.owner if isinstance(wait, Read) else None) or waiter
        return read(self._joined, waiter) if waiter else NOW - wait

    def _slot(self, time: Expr) -> Expr:
        width, slots, repeats, *_ = self._timetable
        passed = function("floor", time / width + _NUDGE)
        return function("%" if repeats else "min", passed, slots)
