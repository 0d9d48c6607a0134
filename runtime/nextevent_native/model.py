"""One scenario of a model, laid out for machine code."""

from functools import cached_property
from typing import TYPE_CHECKING

from nextevent_native.image import Image
from nextevent_native.layout import Kind, Layouts, words_in
from nextevent_native.library.tournament import NO_PLACE, VACANT, Words
from nextevent_runtime.kernel.simulation import Simulation
from nextevent_runtime.kernel.timing import Event
from nextevent_runtime.program.definition import Definition

if TYPE_CHECKING:
    from nextevent_native.translation.module import Translation


def _is_recurring(event: Event) -> bool:
    """Whether it names itself, as an arrival does. Most such types have one event pending."""
    routine = event.routine
    return not event.arguments and routine.__name__ in routine.__code__.co_names


class NativeModel:
    def __init__(self, definition: Definition, state: Simulation) -> None:
        self.definition = definition
        self.layouts = Layouts(state, definition.module)
        events = definition.events
        widest = max((words_in(self.argument_kinds(e)) for e in events), default=0)
        self.layouts.aliases = {Words: (int,) * widest}
        priorities = sorted({event.priority for event in events})
        ranks = {priority: rank for rank, priority in enumerate(priorities)}
        kind_bits, rank_shift = len(events).bit_length(), 63 - len(ranks).bit_length()
        self._event_codes = {e: ranks[e.priority] << rank_shift | e.index for e in events}
        kind_a, kind_b, *_ = [*(e.index for e in events if _is_recurring(e)), -1, -1]
        vars(state).update(
            _slot_a=(VACANT, 0),
            _slot_b=(VACANT, 0),
            _kind_a=kind_a,
            _kind_b=kind_b,
            _kind_bits=kind_bits,
            _last_handle=(1 << rank_shift - kind_bits) - 1,
            _rounds=[(VACANT, 0, NO_PLACE)] * 2,
            _words=[(0,) * widest],
        )
        self.image = Image(self.layouts, state)

    def argument_kinds(self, event: Event) -> tuple[Kind, ...]:
        routine = event.routine
        return tuple(
            self.layouts.kind(routine.__annotations__[name], routine.__module__)
            for name in event.arguments
        )

    @cached_property
    def identity(self) -> str:
        """All that decides its machine code, the toolchain apart."""
        constants = self.image.constants.items()
        listed = sorted(f"{cls.__name__}.{name}={value}" for (cls, name), value in constants)
        return "\n".join([*listed, self.definition.source])

    def translate(self) -> "Translation":
        from nextevent_native.translation.module import translate_model

        return translate_model(
            self.definition, self.layouts, self.image.constants, self._event_codes
        )
