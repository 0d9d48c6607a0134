"""How often each entity has drawn from a distribution whose numbers go by entity."""

from nextevent_runtime.kernel.entities import Entity


class DrawCounts:
    """They are kept by record, so memory follows the number inside."""

    keys: list[int]  # of the entity that last drew with each record
    counts: list[int]

    def __init__(self) -> None:
        self.keys, self.counts = [], []

    def count(self, entity: Entity, key: int) -> int:
        """Counts a draw, from 1."""
        slot = entity._slot
        while len(self.keys) <= slot:
            self.keys.append(key)
            self.counts.append(0)
        if self.keys[slot] != key:
            self.keys[slot], self.counts[slot] = key, 0
        self.counts[slot] += 1
        return self.counts[slot]
