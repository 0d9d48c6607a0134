"""Finds the measures that are times in a spec's own queues, from the clock in their records."""

from collections import defaultdict
from collections.abc import Iterator

from nextevent_compiler.checks.origins import Origins
from nextevent_compiler.ir.graphs import reach
from nextevent_compiler.ir.nodes import (
    Assign,
    Clock,
    Enqueue,
    Expr,
    ForRecords,
    Measure,
    Member,
    Model,
    Observe,
    Queue,
    Read,
    Routine,
    Statistic,
    walk_actions,
)


def timed_queues(model: Model) -> dict[Measure, list[Queue]]:
    """A queue that a loop goes through is left out: that is how a spec counts those waiting."""
    actions = [action for routine in model.routines() for action in walk_actions(routine.body)]
    left_out = model.lowered | {a.line.queue for a in actions if isinstance(a, ForRecords)}
    entries = [a for a in actions if isinstance(a, Enqueue) and a.line.queue not in left_out]
    if not entries:
        return {}
    origins = Origins(model)
    routine_of = {a: routine for routine in model.routines() for a in walk_actions(routine.body)}
    stamps = {
        value: action.line.queue
        for action in entries
        for value in (*action.values, *_entity_fields(action, routine_of[action]))
        if any(isinstance(origin, Clock) for origin in origins.of(value))
    }
    observed: dict[Statistic, list[Expr]] = defaultdict(list)
    for action in actions:
        if isinstance(action, Observe):
            observed[action.statistic].append(action.value)

    def observations(value: Expr) -> Iterator[Expr]:
        for node in origins.inputs([value]):
            if isinstance(node, Member) and node.name != "count":
                yield from observed[node.statistic]

    def queues(measure: Measure) -> list[Queue]:
        inputs = origins.inputs(reach([measure.value], observations))
        return list(dict.fromkeys(stamps[node] for node in inputs if node in stamps))

    return {measure: queues(measure) for measure in model.report}


def _entity_fields(entry: Enqueue, routine: Routine) -> Iterator[Expr]:
    """What the routine gives to the fields of an entity that it puts in the queue."""
    entering = {value.variable for value in entry.values if isinstance(value, Read)}
    for action in walk_actions(routine.body):
        match action:
            case Assign(target=Read(owner=Read() as owner)) if owner.variable in entering:
                yield action.value
