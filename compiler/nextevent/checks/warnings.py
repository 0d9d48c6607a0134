"""Warnings about a model that is valid, but probably not what was meant."""

from nextevent.diagnostics import Diagnostics
from nextevent.model import Model, Schedule, walk_actions


def warn(model: Model, diagnostics: Diagnostics) -> None:
    actions = [
        action for routine in model.routines() for action in walk_actions(routine.body)
    ]
    scheduled = {action.event for action in actions if isinstance(action, Schedule)}
    for event in model.events:
        if event not in scheduled and not event.period:
            diagnostics.warning(event.at, f"nothing schedules event '{event.name}'")
