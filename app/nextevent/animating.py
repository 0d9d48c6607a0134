"""Hands a page a module that records its own movements, for the page to play."""

from nextevent_analysis.pages.animation.recording import Place, Watchable
from nextevent_compiler.diagnostics import Diagnostics
from nextevent_compiler.emit.names import Names
from nextevent_compiler.lower.movements import WatchedLowering
from nextevent_compiler.pipeline import Compiled, compile_tree


def watchable(spec: Compiled) -> Watchable:
    """The spec must have a network or a process."""
    diagnostics = Diagnostics(spec.source)
    kept = {field.name for entity in spec.model.entities for field in entity.fields}
    lowering = WatchedLowering(spec.tree, diagnostics, kept)
    watched = compile_tree(spec.tree, diagnostics, lowering)
    movements, attributes = lowering.movements, Names(watched.model).attributes
    return Watchable(
        watched.definition(),
        attributes[movements.moves],
        attributes[movements.levels],
        [Place(*spot) for spot in movements.spots],
        movements.states,
        movements.classes,
        [(gauge.place, gauge.name) for gauge in movements.gauges],
    )
