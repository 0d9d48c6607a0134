"""The one entry into machine code. A whole batch of replications runs inside it."""

from typing import Any, Generic, TypeVar

from nextevent_native.library.context import Context
from nextevent_native.library.primitives import memmove

S = TypeVar("S")
# The steps of one call, which can be combined.
START, RUN, MEASURE, KEEP_ROW, CLEAR, RELEASE = (1 << bit for bit in range(6))
REPLICATE = START | RUN | MEASURE | KEEP_ROW
WORK_OF_STARTING = 64  # in events


class Runner(Context, Generic[S]):
    steps: int
    count: int
    replication: int
    until: float
    budget: int
    textbook_seed: int  # the textbook generator's state when this replication began
    ended_in_warmup: int
    values: list[float]  # the caller lends the memory of these two
    events: list[int]
    state_address: int
    pristine_address: int
    state_bytes: int
    sim: S

    def perform(self) -> None:
        sim: Any = self.sim
        for _ in range(self.count):
            if self.steps & START:
                self.textbook_seed = sim.textbook.z
                self.free_memory(True)
                memmove(self.state_address, self.pristine_address, self.state_bytes)
                sim.textbook.z = self.textbook_seed
                self.replication += 1
                sim.start(self.replication)
            if self.steps & RUN:
                sim.run(self.until, self.budget)
            if self.steps & MEASURE:
                sim.take_measures()
            if self.steps & KEEP_ROW:
                self.keep_row(sim)
            if self.steps & CLEAR:
                sim.clear_statistics()
            if self.steps & RELEASE:
                self.free_memory(False)

    def keep_row(self, sim: Any) -> None:
        for value in sim.measures:
            self.values.append(value)
        self.events.append(sim.events)
        self.ended_in_warmup += sim.warming_up
        self.count_work(sim.events + WORK_OF_STARTING)
