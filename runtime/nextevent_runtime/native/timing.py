"""The event list and the timing routine in machine code."""

from heapq import heappush, heapreplace
from typing import Any

from nextevent_runtime.native.primitives import (
    bits_of,
    dispatch,
    float_of,
    pack,
    run_signal_handlers,
)
from nextevent_runtime.timing import Clock

KIND_BITS, HANDLE_BITS = 19, 44
KIND_MASK, HANDLE_MASK = (1 << KIND_BITS) - 1, (1 << HANDLE_BITS) - 1
PASSES_BETWEEN_SIGNALS = 65536


class NativeEventList(Clock):
    """An event type is a number: the rank of its priority, then KIND_BITS of its index."""

    # (the time's bits, rank and handle, 1 + where its arguments start and its type's index)
    pending: list[tuple[int, int, int]]
    argument_words: list[int]
    words_per_event: int
    free_words: list[int]
    current_words: int
    loop_passes: int
    in_main_thread: bool

    def insert(self, event: int, time: float, arguments: Any) -> int:
        tag = event & KIND_MASK
        if len(arguments) > 0:
            start = (
                self.free_words.pop() if len(self.free_words) > 0 else self.new_words()
            )
            pack(self.argument_words, start, arguments)
            tag |= (start + 1) << KIND_BITS
        self.scheduled += 1
        handle = self.scheduled
        entry = bits_of(abs(time)), event >> KIND_BITS << HANDLE_BITS | handle, tag
        if self.top_has_run:
            self.top_has_run = False
            heapreplace(self.pending, entry)
        else:
            heappush(self.pending, entry)
        return handle

    def new_words(self) -> int:
        for _ in range(self.words_per_event):
            self.argument_words.append(0)
        return len(self.argument_words) - self.words_per_event

    def release_words(self, tag: int) -> None:
        if tag > KIND_MASK:
            self.free_words.append((tag >> KIND_BITS) - 1)

    def kind_of(self, event: int) -> int:
        return event & KIND_MASK

    def drop_cancelled(self) -> None:
        pending, kept = self.pending, 0
        for entry in pending:
            if self.is_cancelled(entry[2] & KIND_MASK, entry[1] & HANDLE_MASK):
                self.release_words(entry[2])
            else:
                pending[kept] = entry
                kept += 1
        while len(pending) > kept:
            pending.pop()

    def advance(self, horizon: float, budget: int) -> bool:
        pending = self.pending
        while len(pending) > 0 and float_of(pending[0][0]) < horizon:
            time, order, tag = pending[0]
            self.top_has_run = True
            kind = tag & KIND_MASK
            if self.cancellations > 0 and self.is_cancelled(kind, order & HANDLE_MASK):
                self.release_words(tag)
                self.drop_top_if_run()
                continue
            self.now, self.current = float_of(time), kind
            self.current_words = (tag >> KIND_BITS) - 1
            self.events += 1
            dispatch(self, kind, self.argument_words, self.current_words)
            self.release_words(tag)
            self.drop_top_if_run()
            self.after_event()
            if self.stopped or (self.has_stop_rule and self.stop_rule()):
                self.stopped = True
                return False
            budget -= 1
            if budget == 0:
                return True
        return False

    def check_signals(self) -> None:
        if self.in_main_thread:
            run_signal_handlers()

    def pass_loop(self) -> None:
        """Every loop of a model starts with this, so that Ctrl-C can stop a long one."""
        self.loop_passes += 1
        if self.loop_passes & (PASSES_BETWEEN_SIGNALS - 1) == 0:
            self.check_signals()
