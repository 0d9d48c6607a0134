"""The guards against a runaway model. Both engines count alike, and so fail alike."""

from collections.abc import Sized
from math import inf

from nextevent_runtime.errors import fail
from nextevent_runtime.subset import rare

CHECK_EVERY = 4096  # events or loop passes
BYTES_PER_EVENT = 200
TOO_MANY_PENDING = (
    "the event list grew to {0} events, past the limit of {1} MB. Does an event "
    "schedule more than it should? --max-memory MB raises the limit"
)
TOO_MANY_WAITING = (
    "queue {name} grew to {0} records, past the limit of {1} MB. Is the system "
    "overloaded? --max-memory MB raises the limit"
)
TOO_MANY_ENTITIES = (
    "{0} entities of type {name} exist at once, past the limit of {1} MB. Is each "
    "disposed of when it leaves? --max-memory MB raises the limit"
)
STALLED = (
    "more than {0} events ran while the clock stood still. Is there a cycle of "
    "zero delays? --max-steps N raises the limit"
)
TOO_MANY_EVENTS = (
    "the run passed {0} events without stopping. Does the spec need "
    "a stop? --max-events N raises the limit"
)
TOO_MANY_PASSES = (
    "loops made more than {0} passes while the clock stood still. Can this loop "
    "end? --max-steps N raises the limit"
)


class Limits:
    steps: int
    memory: float  # in MB, as CPython would need it
    events: float
    passes: int
    passes_at: float
    stalled_since: int
    stalled_at: float
    queues: list[Sized]
    queue_costs: list[tuple[str, int]]  # each queue's name, and the bytes of a record
    entities: list[Sized]
    entity_costs: list[tuple[str, int]]

    def __init__(self) -> None:
        self.steps, self.memory, self.events = 0, inf, inf
        self.passes = self.stalled_since = 0
        self.passes_at = self.stalled_at = 0.0
        self.queues, self.queue_costs = [], []
        self.entities, self.entity_costs = [], []

    def watch(self, queue: Sized, name: str, fields: int) -> None:
        self.queues.append(queue)
        self.queue_costs.append((name, 64 + 32 * fields))

    def watch_entities(self, records: Sized, name: str, fields: int) -> None:
        self.entities.append(records)
        self.entity_costs.append((name, 96 + 32 * fields))

    @rare
    def check_memory(self, pending: int) -> None:
        total = most = pending * BYTES_PER_EVENT
        message, culprit, size = TOO_MANY_PENDING, "", pending
        waiting = pending
        for index in range(len(self.queues)):
            name, cost = self.queue_costs[index]
            length = len(self.queues[index])
            total, waiting = total + length * cost, waiting + length
            if length * cost > most:
                most, message, culprit, size = length * cost, TOO_MANY_WAITING, name, length
        for index in range(len(self.entities)):
            name, cost = self.entity_costs[index]
            length = len(self.entities[index])
            total += length * cost
            # If most of them wait somewhere, that place says more about the cause.
            if length * cost > most and length > 2 * waiting:
                most, message, culprit, size = length * cost, TOO_MANY_ENTITIES, name, length
        if total > self.memory * 1e6:
            fail(message, culprit, size, self.memory)

    def check_progress(self, now: float, events: int) -> None:
        if now != self.stalled_at:
            self.stalled_at, self.stalled_since = now, events
        if events - self.stalled_since > self.steps:
            fail(STALLED, "", self.steps)
        if events > self.events:
            fail(TOO_MANY_EVENTS, "", self.events)

    def count_pass(self, now: float, pending: int) -> None:
        if now != self.passes_at:
            self.passes_at, self.passes = now, 0
        self.passes += 1
        if self.passes > self.steps:
            fail(TOO_MANY_PASSES, "", self.steps)
        if self.passes % CHECK_EVERY == 0:
            self.check_memory(pending)
