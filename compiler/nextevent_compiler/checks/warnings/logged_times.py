"""Moments from a file that are taken for lengths of time."""

from nextevent_compiler.checks.origins import Origins
from nextevent_compiler.checks.scope import Builder
from nextevent_compiler.ir.nodes import Draw, Schedule, walk_actions

SCALING = ("*", "/", "min", "max")
FIX = (
    "for arrivals at those times, give the source 'replay: {file: ..., at: COLUMN}' or schedule "
    "them with 'at'; for a length of time, subtract one column from another"
)


def warn_of_times_as_delays(builder: Builder, origins: Origins) -> None:
    routines = builder.model.routines() if builder.logged_times else []
    for action in (action for routine in routines for action in walk_actions(routine.body)):
        if not isinstance(action, Schedule):
            continue
        for delay in origins.delays(action):
            for value in origins.of(delay, SCALING):
                if isinstance(value, Draw) and value.distribution in builder.logged_times:
                    message = (
                        "this gives the times at which things happened, and is used as a delay"
                    )
                    builder.diagnostics.warning(value.at, message, FIX)
