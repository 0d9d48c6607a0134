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
)
from nextevent_runtime.errors import fail
from nextevent_runtime.limits import CHECK_EVERY
from nextevent_runtime.subset import Fixed, frequent
from nextevent_runtime.timing import Clock

# Each model has its own two: a word for each argument of its widest event, and what an entry
# holds of those. That is the words themselves, or where they are if there are many.
Words = TypeVar("Words")
Payload = TypeVar("Payload")
TOO_MANY_SCHEDULED = (
    "the native engine cannot schedule more than {0} events of this model"
)


class NativeEventList(Clock):
    """An entry is (the time's bits, its order, its payload).

    From its top, an order has the rank of the priority, the handle, and the index of the event
    type. An event type is an order with a handle of 0.
    """

    pending: list[tuple[int, int, Payload]]  # type: ignore[valid-type]
    _kind_bits: Fixed[int]
    _last_handle: Fixed[int]  # all of a handle's bits
    _keeps_words_apart: Fixed[bool]
    _words: list[Words]  # type: ignore[valid-type]
    _unused_words: list[int]
    _current_payload: Payload  # type: ignore[valid-type]

    def insert(self, event: int, time: float, arguments: Any) -> int:
        words = packed(arguments)
        payload: Any = self._set_aside(words) if self._keeps_words_apart else words
        self.scheduled = handle = self.scheduled + 1
        entry = bits_of(abs(time)), event | handle << self._kind_bits, payload
        if self.top_has_run:
            self.top_has_run = False
            heapreplace(self.pending, entry)
        else:
            heappush(self.pending, entry)
        return handle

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

    @frequent
    def advance(self, horizon: float, budget: int) -> bool:
        pending = self.pending
        while len(pending) > 0 and float_of(pending[0][0]) < horizon:
            time, order, payload = pending[0]
            self.top_has_run = True
            if (
                model_calls(Clock._note_cancellation)
                and self.cancellations > 0
                and self._was_cancelled(order)
            ):
                self._release(payload)
                self.drop_top_if_run()
                continue
            self.now, self.current = float_of(time), self.kind_of(order)
            self._current_payload = payload
            self.events += 1
            words = self._words[payload] if self._keeps_words_apart else payload
            dispatch(self, self.kind_of(order), words)
            self._release(payload)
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
        if self.scheduled > self._last_handle >> 1:
            fail(TOO_MANY_SCHEDULED, "", self._last_handle >> 1)
        context().count_work(CHECK_EVERY)
