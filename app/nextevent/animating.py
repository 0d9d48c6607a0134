"""Hands a page a module that records its own movements, for the page to play."""

from nextevent_analysis.pages.animation.film import Film, Window, film
from nextevent_analysis.pages.animation.recording import Place, Watchable
from nextevent_analysis.pages.profile import Case
from nextevent_compiler.diagnostics import Diagnostics
from nextevent_compiler.emit.names import Names
from nextevent_compiler.lower.movements import WatchedLowering
from nextevent_compiler.pipeline import Compiled, compile_tree


def film_of(spec: Compiled | None, case: Case, window: Window, where: str = "") -> Film | str:
    """Where there is none, a sentence says why, if one was asked for."""
    if spec and spec.network and spec.network.destinations and case.profile.draw:
        return film(watchable(spec), case, window, where)
    if not window.is_asked:
        return ""
    return "Nothing is played: that takes a spec with stations or processes, and its picture."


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
