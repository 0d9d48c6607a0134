"""What every function in machine code can reach: memory, failure, and the way back to Python."""

from typing import NoReturn

from nextevent_native.library.primitives import (
    escape,
    free,
    malloc,
    model_line,
    read_word,
    signal_handler_raised,
    write_word,
)
from nextevent_runtime.errors import fail
from nextevent_runtime.subset import rare

BLOCK_BYTES, HEADER_BYTES = 1 << 17, 16
# In events or passes of loops: some milliseconds. Each look must wait for Python's lock.
WORK_BETWEEN_SIGNALS = 1 << 19
INTERRUPTED = "interrupted"


class Context:
    """Memory comes from a chain of blocks, and all goes back at once when a replication ends."""

    landing: int  # where the entry point saved its registers
    message: str
    name: str
    a: float
    b: float
    c: float
    line: int
    block: int  # the newest, whose first word points at the one before
    unused: int
    block_end: int
    work_left: int
    in_main_thread: bool
    abandoned: bool  # another thread sets it

    @rare
    def fail(
        self, message: str, name: str = "", a: float = 0.0, b: float = 0.0, c: float = 0.0
    ) -> NoReturn:
        """What `errors.fail` becomes."""
        self.message, self.name, self.line = message, name, model_line()
        self.a, self.b, self.c = a, b, c
        escape(self.landing)

    def allocate(self, size: int) -> int:
        if size > self.block_end - self.unused:
            self.add_block(max(size + HEADER_BYTES, BLOCK_BYTES))
        self.unused += size
        return self.unused - size

    @rare
    def add_block(self, size: int) -> None:
        block = malloc(size)
        if block == 0:
            fail("the machine ran out of memory")
        write_word(block, self.block)
        self.block, self.unused, self.block_end = block, block + HEADER_BYTES, block + size

    def free_memory(self, keeps_first_block: bool) -> None:
        while self.block != 0 and not (keeps_first_block and read_word(self.block) == 0):
            block, self.block = self.block, read_word(self.block)
            free(block)
        self.unused = self.block_end = 0
        if self.block != 0:
            self.unused = self.block + HEADER_BYTES
            self.block_end = self.block + BLOCK_BYTES

    def count_work(self, work: int) -> None:
        """Every loop of a model calls this too, so that Ctrl-C can stop a long one."""
        self.work_left -= work
        if self.work_left < 0:
            self.check_signals()

    @rare
    def check_signals(self) -> None:
        self.work_left = WORK_BETWEEN_SIGNALS
        if self.abandoned or (self.in_main_thread and signal_handler_raised()):
            fail(INTERRUPTED)
