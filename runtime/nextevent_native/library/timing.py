"""The event list and the timing routine in machine code.

A model's names become fields beside these, so all that is new here starts with an underscore.
"""

from heapq import heapify, heappop, heappush, heapreplace
from typing import Any, TypeVar

from nextevent_native.library.primitives import (
    bits_of,
    context,
    dispatch,
    float_of,
    model_calls,
    packed,
    precedes,
)
from nextevent_runtime.errors import fail
from nextevent_runtime.limits import CHECK_EVERY
from nextevent_runtime.subset import Fixed, frequent
from nextevent_runtime.timing import Clock

# Each model has its own two: a word for each argument of its widest event, and what an entry
# holds of those. That is the words themselves, or where they are if there are many.
Words = TypeVar("Words")
Payload = TypeVar("Payload")
VACANT = 0x7FF0_0000_0000_0000  # the bits of an infinite time
TOO_MANY_SCHEDULED = (
    "the native engine cannot schedule more than {0} events of this model"
)


class NativeEventList(Clock):
    """An entry is (the time's bits, its order, its payload).

    From its top, an order has the rank of the priority, the handle, and the index of the event
    type. An event type is an order with a handle of 0.

    Two event types without arguments may each have a slot, which holds one of their events and
    spares it the heap. Any more of them go to the heap like the rest.
    """

    pending: list[tuple[int, int, Payload]]  # type: ignore[valid-type]
    _slot_a: tuple[int, int]
    _slot_b: tuple[int, int]
    _kind_a: Fixed[int]  # or -1
    _kind_b: Fixed[int]
    _kind_bits: Fixed[int]
    _last_handle: Fixed[int]  # all of a handle's bits
    _keeps_words_apart: Fixed[bool]
    _words: list[Words]  # type: ignore[valid-type]
    _unused_words: list[int]
    _current_payload: Payload  # type: ignore[valid-type]

    def insert(self, event: int, time: float, arguments: Any) -> int:
        self.scheduled = handle = self.scheduled + 1
        bits, order = bits_of(abs(time)), event | handle << self._kind_bits
        if len(arguments) == 0 and bits != VACANT:
            if self.kind_of(event) == self._kind_a and self._slot_a[0] == VACANT:
                self._slot_a = bits, order
                return handle
            if self.kind_of(event) == self._kind_b and self._slot_b[0] == VACANT:
                self._slot_b = bits, order
                return handle
        words = packed(arguments)
        self._push(
            (bits, order, self._set_aside(words) if self._keeps_words_apart else words)
        )
        return handle

    def _push(self, entry: Any) -> None:
        if self.top_has_run:
            self.top_has_run = False
            heapreplace(self.pending, entry)
        else:
            heappush(self.pending, entry)

    def pending_count(self) -> int:
        in_slots = (self._slot_a[0] != VACANT) + (self._slot_b[0] != VACANT)
        return len(self.pending) - self.top_has_run + in_slots

    def _set_aside(self, words: Any) -> int:
        if len(self._unused_words) == 0:
            self._words.append(words)
            return len(self._words) - 1
        place = self._unused_words.pop()
        self._words[place] = words
        return place

    def _release(self, payload: Any) -> None:
        if self._keeps_words_apart:
            self._unused_words.append(payload)

    def kind_of(self, event: int) -> int:
        return event & (1 << self._kind_bits) - 1

    def _was_cancelled(self, order: int) -> bool:
        handle = order >> self._kind_bits & self._last_handle
        return self.is_cancelled(self.kind_of(order), handle)

    def drop_top_if_run(self) -> None:
        if self.top_has_run:
            self.top_has_run = False
            heappop(self.pending)

    def drop_cancelled(self) -> None:
        pending, kept = self.pending, 0
        for entry in pending:
            if self._was_cancelled(entry[1]):
                self._release(entry[2])
            else:
                pending[kept] = entry
                kept += 1
        while len(pending) > kept:
            pending.pop()
        heapify(pending)
        if self._slot_a[0] != VACANT and self._was_cancelled(self._slot_a[1]):
            self._slot_a = VACANT, 0
        if self._slot_b[0] != VACANT and self._was_cancelled(self._slot_b[1]):
            self._slot_b = VACANT, 0

    @frequent
    def advance(self, horizon: float, budget: int) -> bool:
        pending, end = self.pending, bits_of(abs(horizon))
        while True:
            a, b = self._slot_a, self._slot_b
            top = (pending[0][0], pending[0][1]) if len(pending) > 0 else (VACANT, 0)
            if (
                self._kind_a >= 0
                and (self._kind_b < 0 or precedes(a, b))
                and precedes(a, top)
            ):
                if a[0] >= end:
                    return False
                self._slot_a = VACANT, 0
                if not self._begin(a):
                    continue
                dispatch(self, self._kind_a, ())
            elif self._kind_b >= 0 and precedes(b, top):
                if b[0] >= end:
                    return False
                self._slot_b = VACANT, 0
                if not self._begin(b):
                    continue
                dispatch(self, self._kind_b, ())
            else:
                if top[0] >= end:
                    return False
                payload = pending[0][2]
                self.top_has_run, runs = True, self._begin(top)
                if runs:
                    self._current_payload = payload
                    words = self._words[payload] if self._keeps_words_apart else payload
                    dispatch(self, self.kind_of(top[1]), words)
                self._release(payload)
                self.drop_top_if_run()
                if not runs:
                    continue
            self.after_event()
            if self.stopped or (self.has_stop_rule and self.stop_rule()):
                self.stopped = True
                return False
            budget -= 1
            if budget == 0:
                return True

    def _begin(self, entry: tuple[int, int]) -> bool:
        """Move the clock to an event, unless that was cancelled."""
        may_be_cancelled = (
            model_calls(Clock._note_cancellation) and self.cancellations > 0
        )
        if may_be_cancelled and self._was_cancelled(entry[1]):
            return False
        self.now, self.current = float_of(entry[0]), self.kind_of(entry[1])
        self.events += 1
        return True

    def check_signals(self) -> None:
        if self.scheduled > self._last_handle >> 1:
            fail(TOO_MANY_SCHEDULED, "", self._last_handle >> 1)
        context().count_work(CHECK_EVERY)
