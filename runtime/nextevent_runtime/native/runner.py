"""The one entry into machine code. A whole batch of replications runs inside it."""

from typing import Any, Generic, TypeVar

from nextevent_runtime.native.containers import Buffer
from nextevent_runtime.native.primitives import memmove

S = TypeVar("S")
REPLICATE, START, RUN, MEASURE, CLEAR, RELEASE = range(6)


class Failure:
    """Every compiled function is handed one, to leave the cause of an error in."""

    message: str
    name: str
    a: float
    b: float
    c: float
    line: int


class Runner(Failure, Generic[S]):
    operation: int
    replication: int
    count: int
    until: float
    budget: int
    in_main_thread: bool
    textbook_seed: int  # the textbook generator's state when this replication began
    ended_in_warmup: int
    values: list[float]
    events: list[int]
    state_address: int
    pristine_address: int
    state_bytes: int
    sim: S
    buffers: list[Buffer]

    def perform(self) -> None:
        sim: Any = self.sim
        whole = self.operation == REPLICATE
        self.values.clear()
        self.events.clear()
        # One loop serves every operation, so that each routine is compiled in one place.
        for done in range(self.count):
            if whole or self.operation == START or self.operation == RELEASE:
                self.textbook_seed = sim.textbook.z
                for buffer in self.buffers:
                    buffer.release()
                memmove(self.state_address, self.pristine_address, self.state_bytes)
                sim.textbook.z = self.textbook_seed
            sim.in_main_thread = self.in_main_thread
            if whole or self.operation == START:
                self.replication += 1
                sim.start(self.replication)
            if whole or self.operation == RUN:
                sim.run(self.until, self.budget)
            if whole or self.operation == MEASURE:
                sim.take_measures()
            if self.operation == CLEAR:
                sim.clear_statistics()
            if whole:
                for value in sim.measures:
                    self.values.append(value)
                self.events.append(sim.events)
                self.ended_in_warmup += sim.warming_up
            if done & 15 == 15 or (whole and sim.events + sim.loop_passes > 256):
                sim.check_signals()
        if self.operation == RELEASE:
            self.values.release()  # type: ignore[attr-defined]
            self.events.release()  # type: ignore[attr-defined]
