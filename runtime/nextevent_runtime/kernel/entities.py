"""Entities: records with an identity, which queues and events refer to."""

from collections import deque
from typing import TypeVar

from nextevent_runtime.errors import fail
from nextevent_runtime.kernel.simulation import Simulation
from nextevent_runtime.subset import new_item, rare

DISPOSED_TWICE = "this {name} has been disposed of already"


class Entity:
    """Its fields are its annotations. Those without a default are given when it is created."""

    _is_disposed: bool
    _slot: int  # its record's place among those of its type


T = TypeVar("T", bound=Entity)


class Entities(list[T]):
    """Every record of one type. They are used again, so memory follows the number inside.

    A network never disposes of an entity twice, so its module uses `spare` and `new` itself,
    which saves CPython two calls for each entity.
    """

    __slots__ = ("__orig_class__", "kind", "name", "spare")

    name: str
    spare: deque[T]

    def __init__(self, sim: Simulation, name: str, kind: type[T]) -> None:
        self.name, self.kind, self.spare = name, kind, deque()
        self.__orig_class__ = Entities[kind]  # type: ignore[valid-type]
        sim.limits.watch_entities(self, name, len(kind.__annotations__))

    def create(self) -> T:
        """A record that is used again still holds its last entity's values."""
        # The one that left last is spared, so that a trace can show it after its last event.
        entity = self.spare.popleft() if len(self.spare) > 1 else self.new()
        entity._is_disposed = False
        return entity

    def dispose(self, entity: T) -> None:
        if entity._is_disposed:
            fail(DISPOSED_TWICE, self.name)
        entity._is_disposed = True
        self.spare.append(entity)

    @rare
    def new(self) -> T:
        entity: T = new_item(self)
        entity._slot = len(self)
        self.append(entity)
        return entity
