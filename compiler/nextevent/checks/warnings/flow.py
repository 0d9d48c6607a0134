"""The facts that several warnings share: what can run, and what it leads to."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import Any, TypeVar

from nextevent.checks.constants import default_values, value_or_none
from nextevent.checks.effects import Effects, read_expressions
from nextevent.checks.structure import initial_expressions
from nextevent.model import (
    Action,
    Aggregate,
    Call,
    Clock,
    Draw,
    Expr,
    Model,
    Schedule,
    Variable,
    walk_actions,
)

Item = TypeVar("Item", bound=Hashable)


def reach(
    starts: Iterable[Item], following: Callable[[Item], Iterable[Item]]
) -> dict[Item, None]:
    """The starts and all that they lead to, in a fixed order."""
    found = dict.fromkeys(starts)
    waiting = list(found)
    while waiting:
        for item in following(waiting.pop()):
            if item not in found:
                found[item] = None
                waiting.append(item)
    return found


def components(graph: Mapping[Item, list[Item]]) -> list[list[Item]]:
    """Groups whose members all lead to each other, each before those it leads to (Kosaraju)."""
    finished: list[Item] = []
    seen: set[Item] = set()
    leading: dict[Item, list[Item]] = {item: [] for item in graph}
    for root, followers in graph.items():
        for follower in followers:
            leading[follower].append(root)
        path = [] if root in seen else [(root, iter(followers))]
        seen.add(root)
        while path:
            item = next((item for item in path[-1][1] if item not in seen), None)
            if item is None:
                finished.append(path.pop()[0])
            else:
                seen.add(item)
                path.append((item, iter(graph[item])))
    groups: list[list[Item]] = []
    for root in reversed(finished):
        if root in seen:
            groups.append(
                list(
                    reach([root], lambda item: (i for i in leading[item] if i in seen))
                )
            )
            seen.difference_update(groups[-1])
    return groups


class Flow:
    def __init__(self, model: Model) -> None:
        self.model, self.effects, self.defaults = (
            model,
            Effects(model),
            default_values(model),
        )
        self.actions = {
            routine: list(walk_actions(routine.body)) for routine in model.routines()
        }
        self.leads_to = {
            routine: [
                action.event if isinstance(action, Schedule) else action.procedure
                for action in actions
                if isinstance(action, Schedule | Call)
            ]
            for routine, actions in self.actions.items()
        }
        self.periodic = [event for event in model.events if event.period]
        self.live = reach([model.initialize, *self.periodic], self.leads_to.__getitem__)

    def all_actions(self) -> Iterator[Action]:
        return (action for actions in self.actions.values() for action in actions)

    def live_actions(self) -> Iterator[Action]:
        return (action for routine in self.live for action in self.actions[routine])

    def expressions(self) -> Iterator[Expr]:
        """Every expression that the model reads."""
        for action in self.all_actions():
            yield from read_expressions(action)
        yield from self.declared_expressions()

    def declared_expressions(self) -> Iterator[Expr]:
        """Those outside any routine."""
        model = self.model
        splits = [statistic.split for statistic in model.statistics if statistic.split]
        yield from filter(
            None,
            [
                *(value for d in model.distributions for value in d.expressions()),
                *(state.size for state in model.state),
                *(
                    value
                    for state in model.state
                    for value in initial_expressions(state)
                ),
                *(
                    Aggregate(state.variable.at, "len", state.initial)
                    for state in model.state
                    if isinstance(state.initial, Variable)
                ),
                *(queue.count for queue in model.queues),
                *(statistic.level for statistic in model.statistics),
                *(value for split in splits for value in (split.size, split.every)),
                *(
                    value
                    for event in self.periodic
                    for value in (event.first, event.period)
                ),
                *(invariant.condition for invariant in model.invariants),
                *(measure.value for measure in model.report),
                model.stop_at,
                model.stop_when,
                model.regeneration,
                model.warmup,
                model.time_resolution,
            ],
        )

    def value(self, value: Expr | None) -> Any:
        """With the default parameters, or None if only a run can tell."""
        return None if value is None else value_or_none(value, self.defaults)

    def is_immediate(self, action: Schedule) -> bool:
        if action.absolute:
            return isinstance(action.time, Clock) and action.time.name == "now"
        time = action.time
        while isinstance(time, Draw) and time.distribution.family == "constant":
            time = time.distribution.arguments["value"]
        return bool(self.value(time) == 0)
