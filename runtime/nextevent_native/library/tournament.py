"""A knockout tournament, which finds the earliest event without a branch that can be mispredicted.

A heap must compare two entries to learn which it needs next. Here the path from a place to the
final is known beforehand, and so the processor fetches all of it at once.
"""

from typing import TypeVar

from nextevent_native.library.primitives import either, precedes
from nextevent_runtime.subset import rare

# Each model has its own: a word for each argument of its widest event.
Words = TypeVar("Words")
VACANT = 0x7FF0_0000_0000_0000  # the bits of an infinite time
NO_PLACE = -1


class Tournament:
    """An entry is (the time's bits, its order, its place). The number of places is a power of two.

    A vacant place holds (VACANT, 0, the next vacant place).
    """

    # Item n is the winner of items 2n and 2n + 1, so item 1 is the earliest. The places come last.
    _rounds: list[tuple[int, int, int]]
    _words: list[Words]  # type: ignore[valid-type]  # by place
    _vacant_place: int
    _entrants: int

    def _take_place(self) -> int:
        if self._vacant_place == NO_PLACE:
            self._double_places()
        place = self._vacant_place
        self._vacant_place = self._entry_at(place)[2]
        self._entrants += 1
        return place

    def _give_up(self, place: int) -> tuple[int, int, int]:
        """Returns the entry that the place must hold."""
        following, self._vacant_place = self._vacant_place, place
        self._entrants -= 1
        return VACANT, 0, following

    def _entry_at(self, place: int) -> tuple[int, int, int]:
        return self._rounds[len(self._words) + place]

    def _enter(self, place: int, entry: tuple[int, int, int]) -> None:
        rounds, index = self._rounds, len(self._words) + place
        rounds[index] = entry
        while index > 1:
            rival = rounds[index ^ 1]
            entry = either(precedes(rival, entry), rival, entry)
            index >>= 1
            rounds[index] = entry

    def _replay(self) -> None:
        rounds = self._rounds
        for index in range(len(self._words) - 1, 0, -1):
            left, right = rounds[2 * index], rounds[2 * index + 1]
            rounds[index] = either(precedes(left, right), left, right)

    @rare
    def _double_places(self) -> None:
        places = len(self._words)
        for place in range(places):
            self._rounds.append(self._entry_at(place))
        for place in range(places, 2 * places):
            self._rounds.append((VACANT, 0, self._vacant_place))
            self._words.append(self._words[0])
            self._vacant_place = place
        self._replay()
