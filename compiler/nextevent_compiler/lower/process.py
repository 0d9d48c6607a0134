"""A process's state and statistics, and those of its named steps."""

from collections import Counter

from nextevent_compiler.ir.builder import Steps, add, observe, subtract
from nextevent_compiler.ir.nodes import Expr, Operand, operand
from nextevent_compiler.lower.classes import Classes
from nextevent_compiler.lower.context import Context
from nextevent_compiler.lower.declarations import Owner
from nextevent_compiler.lower.network import Process
from nextevent_compiler.lower.step_names import measured_as, takes_a_record
from nextevent_compiler.lower.wait_counters import WaitCounters
from nextevent_compiler.spec.nodes import Scalar, Table

RESUME = -1  # the priority at which a process goes on: with the ends of service, before arrivals


class NamedStep(Owner):
    """Steps of one process that have the same name share their statistics."""

    def __init__(self, process: "LoweredProcess", key: Scalar, written: list[Table]) -> None:
        super().__init__(f"{process.name}_{key.text}", key.at, process.declarations)
        self.context, self.classes, self.key = process.context, process.classes, key
        self.title = f"{process.name}.{key.text}"  # in the report
        self.waits = WaitCounters(self)
        self.class_waits = WaitCounters(self, "class_", self.classes.size or operand(0))
        self.time = self.tally("time", self.classes.size)
        self.inside = self.state("inside")
        self.population = self.average("population", self.inside)
        self.written = written
        self.takes_records = any(takes_a_record(step, self.context.network) for step in written)
        self.records = self.average("records", operand(0))  # the step gives it its queue's length
        self.process = process
        self.can_wait = False

    def count_waiting(self, change: int, group: Expr | None) -> Steps:
        return [self.waits.count(change), self.class_waits.count(change, group) if group else None]

    def end_wait(self, wait: Expr, is_served: bool, group: Expr | None) -> Steps:
        by_class = self.class_waits.end(wait, is_served, group) if group else None
        return [self.waits.end(wait, is_served), by_class]


class LoweredProcess(Owner):
    def __init__(self, process: Process, context: Context) -> None:
        super().__init__(process.name, process.key.at, context.declarations)
        self.process, self.context, entity = process, context, context.entity
        self.classes = Classes(process.requests, context)
        self.tallies = {
            name: self.tally(name, self.classes.size) for name in ("started", "time", "lost")
        }
        self.inside = self.state("inside")
        self.population = self.average("population", self.inside)
        self.arrival = self.event("arrival", "An entity comes to {}.", RESUME, entity)
        about = "An entity comes back to {}, without a pause."
        self.reentry = self.event("reentry", about, context.urgent_priority - 2, entity)
        self.arrive = self.procedure("start", "An entity starts {}.", entity)
        entities = context.entities
        self.entered = entities.later_field(entities.unused_name(f"{self.name}_entered"))
        self.step_names: Counter[str] = Counter()
        self.loses = self.completes = self.exits = False  # known once its steps are cut
        alike: dict[str, tuple[Scalar, list[Table]]] = {}
        for step in process.steps:
            if key := measured_as(step, context.network):
                alike.setdefault(key.text, (key, []))[1].append(step)
        self.named_steps = {name: NamedStep(self, *found) for name, found in alike.items()}

    def count(self, tally: str, value: Operand = 1) -> Steps:
        """As an entity starts or leaves."""
        change = add if tally == "started" else subtract
        group = self.classes.of(self.context.entity)
        return [observe(self.tallies[tally], value, group), change(self.inside)]
