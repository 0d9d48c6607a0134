"""The event list and the timing routine in machine code.

A model's names become fields beside these, so all that is new here starts with an underscore.
"""

from typing import Any

from nextevent_native.library.primitives import (
    bits_of,
    context,
    dispatch,
    float_of,
    model_calls,
    packed,
    precedes,
)
from nextevent_native.library.tournament import VACANT, Tournament, Words
from nextevent_runtime.errors import fail
from nextevent_runtime.kernel.limits import CHECK_EVERY
from nextevent_runtime.kernel.timing import Clock
from nextevent_runtime.subset import Fixed, frequent, rare

TOO_MANY_SCHEDULED = "the native engine cannot schedule more than {0} events of this model"


class NativeEventList(Tournament, Clock):
    """Events run by their time, and then by their order.

    From its top, an order has the rank of the priority, the handle, and the index of the event
    type. An event type is an order with a handle of 0.

    Two event types without arguments may each have a slot, which holds one of their events and
    spares it the tournament. Any more of them enter that like the rest.
    """

    _slot_a: tuple[int, int]
    _slot_b: tuple[int, int]
    _kind_a: Fixed[int]  # or -1
    _kind_b: Fixed[int]
    _kind_bits: Fixed[int]
    _last_handle: Fixed[int]  # all of a handle's bits
    _current_words: Words  # type: ignore[valid-type]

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
        self._push(bits, order, packed(arguments))
        return handle

    def _push(self, bits: int, order: int, words: Any) -> None:
        place = self._rounds[1][2] if self.top_has_run else self._take_place()
        self.top_has_run, self._words[place] = False, words
        self._enter(place, (bits, order, place))

    def pending_count(self) -> int:
        in_slots = (self._slot_a[0] != VACANT) + (self._slot_b[0] != VACANT)
        return self._entrants - self.top_has_run + in_slots

    def kind_of(self, event: int) -> int:
        return event & (1 << self._kind_bits) - 1

    def _was_cancelled(self, order: int) -> bool:
        handle = order >> self._kind_bits & self._last_handle
        return self.is_cancelled(self.kind_of(order), handle)

    def drop_top_if_run(self) -> None:
        if self.top_has_run:
            self.top_has_run, place = False, self._rounds[1][2]
            self._enter(place, self._give_up(place))

    @rare
    def is_pending(self, event: int) -> bool:
        self.drop_top_if_run()
        kind = self.kind_of(event)
        for place in range(len(self._words)):
            if self._will_run(self._entry_at(place)[1], kind):
                return True
        a, b = self._slot_a[1], self._slot_b[1]
        return self._will_run(a, kind) or self._will_run(b, kind)

    def _will_run(self, order: int, kind: int) -> bool:
        is_of_kind = order != 0 and self.kind_of(order) == kind
        return is_of_kind and not self._was_cancelled(order)

    def drop_cancelled(self) -> None:
        for place in range(len(self._words)):
            order = self._entry_at(place)[1]
            if order != 0 and self._was_cancelled(order):
                self._rounds[len(self._words) + place] = self._give_up(place)
        self._replay()
        if self._slot_a[0] != VACANT and self._was_cancelled(self._slot_a[1]):
            self._slot_a = VACANT, 0
        if self._slot_b[0] != VACANT and self._was_cancelled(self._slot_b[1]):
            self._slot_b = VACANT, 0

    @frequent
    def advance(self, horizon: float, budget: int) -> bool:
        end = bits_of(abs(horizon))
        while True:
            a, b = self._slot_a, self._slot_b
            top = self._rounds[1]
            if self._kind_a >= 0 and (self._kind_b < 0 or precedes(a, b)) and precedes(a, top):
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
                self.top_has_run, runs = True, self._begin((top[0], top[1]))
                if runs:
                    self._current_words = words = self._words[top[2]]
                    dispatch(self, self.kind_of(top[1]), words)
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
        if (
            model_calls(Clock._note_cancellation)
            and self.cancellations > 0
            and self._was_cancelled(entry[1])
        ):
            return False
        self.now, self.current = float_of(entry[0]), self.kind_of(entry[1])
        self.events += 1
        return True

    def check_signals(self) -> None:
        if self.scheduled > self._last_handle >> 1:
            fail(TOO_MANY_SCHEDULED, "", self._last_handle >> 1)
        context().count_work(CHECK_EVERY)
