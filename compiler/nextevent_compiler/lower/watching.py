"""Steps that follow every event which can change what an expression reads."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from nextevent_compiler.ir.builder import assign, call
from nextevent_compiler.ir.effects import Effects, all_reads, callees
from nextevent_compiler.ir.graphs import reach
from nextevent_compiler.ir.nodes import (
    Action,
    Expr,
    Model,
    Pending,
    Read,
    Routine,
    Symbol,
    walk_actions,
)


class Watcher(NamedTuple):
    reads: set[Symbol]
    reads_event_list: bool
    reaction: Routine


def watcher(values: Iterable[Expr], reaction: Routine) -> Watcher:
    values = list(values)
    pending = any(isinstance(node, Pending) for value in values for node in value.walk())
    return Watcher(all_reads(values), pending, reaction)


def changed_by(routine: Routine, model: Model) -> set[Symbol]:
    """With all that it calls. It is safe before cycles of calls are refused."""
    effects = Effects(model)
    actions = (action for each in reach([routine], callees) for action in walk_actions(each.body))
    return {symbol for action in actions for symbol in effects.own_writes(action)}


def note_writes(actions: list[Action], is_watched: Callable[[Action], bool], flag: Read) -> None:
    """Set the flag where a change is really made, for a reaction that costs a search."""
    for action in list(actions):
        for inner in action.blocks():
            note_writes(inner, is_watched, flag)
        if is_watched(action):
            actions.insert(actions.index(action), assign(flag, True))


def call_watchers(
    watchers: list[Watcher], events: Mapping[Routine, list[Action]], model: Model
) -> None:
    """`events` gives the block to which each event's calls are added.

    One reaction may change what another watches, and is then followed by that.
    """
    if not watchers:
        return
    caused = {each.reaction: changed_by(each.reaction, model) for each in watchers}
    watched = {symbol for each in watchers for symbol in each.reads}
    watchers = sorted(watchers, key=lambda each: not caused[each.reaction] & (watched - each.reads))
    for event, ending in events.items():
        changed, left = changed_by(event, model), list(watchers)
        while due := [each for each in left if each.reads_event_list or each.reads & changed]:
            left.remove(due[0])
            ending.append(call(due[0].reaction))
            changed |= caused[due[0].reaction]
    model.initialize.body += [call(each.reaction) for each in watchers]
