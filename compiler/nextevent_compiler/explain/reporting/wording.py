"""The state and the events of a model with processes, in the words of its spec."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from nextevent_compiler.diagnostics import Diagnostics, Position
from nextevent_compiler.explain.graphs.process import step_text, verb_of
from nextevent_compiler.explain.reporting.recompiling import tree_with_report
from nextevent_compiler.ir.builder import assign, read
from nextevent_compiler.ir.nodes import (
    Create,
    Member,
    Model,
    Queue,
    Read,
    Role,
    Routine,
    Statistic,
    Type,
    Variable,
    walk_actions,
)
from nextevent_compiler.lower.lowering import Lowering
from nextevent_compiler.lower.network import Network, Source
from nextevent_compiler.pipeline import Compiled, compile_tree
from nextevent_compiler.spec.nodes import Table

# By the last words of an event's name. Any other is told of by its description.
_HAPPENINGS = {
    "end": "{} ends",
    "resume": "{} is granted",
    "give_up": "gives up at {}",
    "again": "{} goes round",
    "arrival": "arrival at {}",
    "reentry": "arrival at {}",
    "finish": "service ends at {}",
    "abandon": "gives up at {}",
    "shift_change": "shift change at {}",
    "failure": "failure at {}",
    "call_out": "call for a repair at {}",
    "stall": "a failure stops work at {}",
    "repaired": "repair ends at {}",
}
_WAKING = {"waking": "conditions are tested"}
_BRANCH = re.compile(r"_branch_(\d+)_start_*$")
_LINES = {"line": "waiting at {}", "takers": "waiting to take {}", "putters": "waiting to put {}"}


class Wording(NamedTuple):
    """Each mapping is by the names of `model`, and has only what a reader should see."""

    spec: Compiled  # the same run, with numbered entities and the usual statistics
    state: dict[str, str]
    events: dict[str, str]
    statistics: dict[Statistic, str]
    sources: dict[str, tuple[str, list[str]]]  # by label: a title, and the attributes it gives
    fields: tuple[str, str, str]  # of a record: its entity, and that one's number and source


class _Identifying(Lowering):
    """Every record tells which entity it stands for, as a branch's always does."""

    def write(self) -> None:
        super().write()
        context, entities = self.context, self.context.entities
        owner = entities.shared_field("owner", Type.ENTITY)
        self.fields = owner.name, entities.id.name, entities.source.name
        blocks = [routine.body for routine in context.declarations.routines]
        blocks += [inner for body in blocks for a in walk_actions(body) for inner in a.blocks()]
        for body in {id(body): body for body in blocks}.values():
            for position, action in reversed([*enumerate(body)]):
                if isinstance(action, Create) and action.entity is entities.type:
                    record = action.target  # that of a unit under repair keeps the number 0
                    marks = (
                        assign(read(owner, record), record),
                        assign(read(entities.id, record), 0),
                    )
                    body[position + 1 : position + 1] = marks
        # What nothing reads would be pruned.
        for process in self.places.processes.values():
            for field in (entities.id, entities.source):
                copy = read(context.builder.like(field, f"shown_{field.name}", Role.LOCAL))
                shown = assign(copy, read(field, read(owner, context.entity)))
                process.arrive.body.insert(0, context.keep(shown))


def wording(spec: Compiled) -> Wording:
    assert spec.network is not None
    levels, averages = [*_levels(spec.network)], [*_averages(spec.network)]
    measures = {text: text for text in [*levels, *(f"{name}.mean" for name in averages)]}
    tree, diagnostics = (
        tree_with_report(spec, Table(spec.tree.at), measures),
        Diagnostics(spec.source),
    )
    lowering = _Identifying(tree, diagnostics)
    fresh = compile_tree(tree, diagnostics, lowering)
    model, network = fresh.model, lowering.network
    values = {measure.name: measure.value for measure in model.report}
    subjects = _subjects(network)
    own: list[Variable | Queue] = [*(entry.variable for entry in model.state), *model.queues]
    state = {part.name: part.name for part in own if part not in model.lowered}
    for name in levels:
        reads = [node for node in values[name].walk() if isinstance(node, Read)]
        state |= {one.variable.name: name for one in reads[:1] if one.variable in model.lowered}
    for queue in (queue for queue in model.queues if queue in model.lowered):
        if (label := _by_ending(queue.name, _LINES)) and queue.at in subjects:
            label = "waiting for repair at {}" if subjects[queue.at] in network.pools else label
            state[queue.name] = label.format(subjects[queue.at])
    statistics = {s: s.name for s in model.statistics if s not in model.lowered}
    for name in averages:
        if isinstance(value := values[f"{name}.mean"], Member):
            statistics[value.statistic] = name
    places = lowering.places
    parts = [*places.pools.values(), *places.stations.values(), *places.sources.values()]
    owners = {routine: part.name for part in parts for routine in part.routines}
    hidden = [e for e in lowering.context.whole.routines if not _by_ending(e.name, _WAKING)]
    events = {
        event.name: text
        for event in model.events
        if event not in hidden
        and (text := _happening(event, model, owners.get(event) or subjects.get(event.at)))
    }
    entities = lowering.context.entities
    sources = {
        entities.label(name): _told_of(source, network) for name, source in network.sources.items()
    }
    return Wording(fresh, _distinct(state), events, statistics, sources, lowering.fields)


def _told_of(source: Source, network: Network) -> tuple[str, list[str]]:
    """Those who start at a process, or are sent to it, go by its name."""
    given = {key.text for key, _ in source.attributes}
    attributes = [name for name, a in network.attributes.items() if name in given or a.default]
    return source.name.rstrip("_").removesuffix(
        "_entrants"
    ) if source.implicit else source.name, attributes


def _levels(network: Network) -> Iterator[str]:
    for name, pool in network.pools.items():
        yield f"{name}.busy"
        yield from [f"{name}.size"] if pool.shifts or pool.resized else []
    for name, station in network.stations.items():
        yield f"{name}.busy"
        yield from [f"{name}.servers"] if station.shifts or station.resized else []
    yield from (f"{name}.level" for name in network.stocks)
    yield from (f"{name}.inside" for name in network.processes)


def _averages(network: Network) -> Iterator[str]:
    for name in (*network.pools, *network.stations):
        yield from (f"{name}.{member}" for member in ("wait", "queue_length", "in_service"))
    yield from (f"{name}.time" for name in network.processes)


def _subjects(network: Network) -> dict[Position, str]:
    """What is written at each position. Steps that read alike are told apart by their lines."""
    steps = {}
    for process in network.processes.values():
        for step in process.steps:
            if verb := verb_of(step):
                steps[step.keys[verb].at] = step.text("name") or step_text(step, process)
            elif verb := next((key for key in ("while", "for") if key in step), ""):
                steps[step.keys[verb].at] = f"{verb} {step.text(verb)}"
    uses = Counter(steps.values())
    places = (*network.pools.values(), *network.stocks.values(), *network.destinations.values())
    return {
        **{source.key.at: name for name, source in network.sources.items()},
        **{place.key.at: place.name for place in places},
        **{at: f"'{t}'" + (f" (line {at.line})" if uses[t] > 1 else "") for at, t in steps.items()},
    }


def _by_ending(name: str, phrases: dict[str, str]) -> str:
    endings = [ending for ending in phrases if name.rstrip("_").endswith(f"_{ending}")]
    return phrases[max(endings, key=len)] if endings else ""


def _happening(event: Routine, model: Model, subject: str | None) -> str:
    if event not in model.lowered:
        return event.name
    if phrase := _by_ending(event.name, _WAKING):
        return phrase
    if subject is None:
        return ""
    if branch := _BRANCH.search(event.name):
        return f"branch {branch[1]} of {subject} starts"
    phrase = _by_ending(event.name, _HAPPENINGS)
    if subject.startswith("'visit") and phrase == _HAPPENINGS["failure"]:
        return f"{subject} ends unserved"
    if phrase == _HAPPENINGS["arrival"] and not event.arguments:
        return f"arrival from {subject}"
    return phrase.format(subject) or event.description.rstrip(".")


def _distinct(labels: dict[str, str]) -> dict[str, str]:
    """Two steps on one line, or two calls of a procedure, would share a heading."""
    seen: Counter[str] = Counter()
    found = {}
    for name, label in labels.items():
        seen[label] += 1
        found[name] = label + (f" #{seen[label]}" if seen[label] > 1 else "")
    return found
