"""Gives each entity the key that its draws go by: its source, and its number within that source.

So one source's entities keep their keys when another's arrivals change, or a source is added.
Pruning removes all of this unless a distribution is `per_entity`.
"""

from nextevent_compiler.ir.builder import add, assign, block, read
from nextevent_compiler.ir.nodes import Action, Create, Read
from nextevent_compiler.lower.entities import Entities
from nextevent_compiler.lower.lowered_network import LoweredNetwork
from nextevent_runtime.random.streams import name_key

SOURCE_CODES, ENTITIES_OF_A_SOURCE = 9_000_000, 10**12  # their product fits a word


def write_draw_keys(places: LoweredNetwork) -> None:
    """Once the routines that make entities are written."""
    entities, codes = places.context.entities, set[int]()
    for source in places.sources.values():
        code = name_key(source.name) % SOURCE_CODES
        while code in codes:
            code += 1
        codes.add(code)
        last = source.state("draw_key", code * ENTITIES_OF_A_SOURCE)
        for routine in source.routines:
            _follow_creations(routine.body, entities, last)


def _follow_creations(actions: list[Action], entities: Entities, last: Read) -> None:
    for index, action in reversed(list(enumerate(actions))):
        for inner in action.blocks():
            _follow_creations(inner, entities, last)
        if isinstance(action, Create) and action.entity is entities.type:
            key = assign(read(entities.draw_key, action.target), last)
            actions[index : index + 1] = block(add(last), action, key)
