"""Lowers a network to events, between the stages in which the checks build the spec's own."""

from collections.abc import Iterator

from nextevent_compiler.checks.evidence import note_action, note_declarations
from nextevent_compiler.checks.expressions import resolve
from nextevent_compiler.checks.scope import Builder
from nextevent_compiler.diagnostics import Diagnostics
from nextevent_compiler.ir.builder import block
from nextevent_compiler.ir.effects import direct_reads
from nextevent_compiler.ir.nodes import (
    Action,
    Assign,
    Expr,
    Label,
    Measure,
    Model,
    Read,
    Routine,
    walk_actions,
)
from nextevent_compiler.lower.blocking import deadlock_check, declare_holds
from nextevent_compiler.lower.context import Context
from nextevent_compiler.lower.draining import write_wind_down
from nextevent_compiler.lower.draw_keys import write_draw_keys
from nextevent_compiler.lower.entities import ANYWHERE
from nextevent_compiler.lower.errors import check_network
from nextevent_compiler.lower.lowered_network import LoweredNetwork
from nextevent_compiler.lower.mechanisms import write_station
from nextevent_compiler.lower.pools.dispatching import (
    Group,
    declare_regroupings,
    link_pools,
    write_dispatcher,
)
from nextevent_compiler.lower.pools.units import write_pool_mechanisms
from nextevent_compiler.lower.processes.seizing import choice_names
from nextevent_compiler.lower.processes.writing import Processes
from nextevent_compiler.lower.pruning import prune
from nextevent_compiler.lower.reading import called_by, hook_actions, process_actions, read_network
from nextevent_compiler.lower.replay import list_replayed_states
from nextevent_compiler.lower.reports import network_measures
from nextevent_compiler.lower.sources import Arrivals, Creation
from nextevent_compiler.lower.vocabulary import Vocabulary
from nextevent_compiler.lower.watching import call_watchers
from nextevent_compiler.spec.nodes import Table
from nextevent_compiler.spec.traversal import each_action


class Lowering:
    """`declare`, `write`, `measures` and `finish` are called in that order."""

    def __init__(self, tree: Table, diagnostics: Diagnostics) -> None:
        self.network = network = read_network(tree, diagnostics)
        self.inlined = set(network.inlined)
        midway = [*hook_actions(network), *process_actions(tree)]
        self.called_from_hooks = set(called_by(midway, tree))
        actions = [action for _, given in tree.section("events") for action in given.listed("do")]
        for name in called_by(actions, tree):
            actions += tree["procedures"][name].listed("do")
        self.is_fed_by_events = any("send" in action for action in each_action(actions))

    def declare(self, builder: Builder) -> Vocabulary:
        """Once the parameters are known, and before any expression can name a place."""
        self.network.builder = builder
        list_replayed_states(self.network, builder)
        check_network(self.network, builder.diagnostics)
        self.context = context = Context(self.network, builder)
        network = self.network
        reports = [source.requests for source in network.sources.values()]
        reports += [station.requests for station in network.stations.values()]
        reports += [pool.requests for pool in network.pools.values()]
        reports += [process.requests for process in network.processes.values()]
        names_sources = ("entity", "source") in context.mentions or any(
            requests.by and requests.by.text == "source" for requests in reports
        )
        for name in context.entities.source.labels if names_sources else ():
            builder.labels.setdefault(name, network.tree.at)
        for process in network.processes.values():
            for step, needs in process.claims.items():
                for name in choice_names(needs) if "as" in step else ():
                    builder.labels.setdefault(context.entities.label(name), step.at)
        self.places = LoweredNetwork(context)
        for station in self.places.stations.values():
            declare_holds(self.places, station)
        self._groups = link_pools(self.places)
        declare_regroupings(self.places)
        return Vocabulary(self.places)

    def write(self) -> None:
        """Once the spec's own routines are resolved."""
        context, places, model = self.context, self.places, self.context.builder.model
        for routine in model.routines():
            context.as_written(routine.body)
        scope = context.scope(context.entities.in_hand(ANYWHERE, {}))
        for name, attribute in self.network.attributes.items():
            if attribute.default:
                field = context.entities.attributes[name]
                places.defaults[field] = resolve(attribute.default, scope)
                field.sources.append(places.defaults[field])
        for source in places.sources.values():
            Arrivals(places, source).write()
        for pool in places.pools.values():
            pool.write()
        for cycle in context.topology.blocking_cycles:
            stations = [places.stations[name] for name in cycle]
            places.deadlock_checks[cycle[0]] = deadlock_check(stations)
        shared = {group.dispatcher for group in self._groups}
        for station in places.stations.values():
            write_station(places, station)
            if station.dispatcher and not (station.dispatcher in shared or station.station.shares):
                write_dispatcher(Group(station.dispatcher, [station]), context)
        self.processes = Processes(places)
        self.processes.write()
        write_pool_mechanisms(places.pools, context)
        for group in self._groups:
            write_dispatcher(group, context)
        for source in places.sources.values():
            Creation(places, source).write()
        write_draw_keys(places)
        declarations, start = context.declarations, model.initialize
        start.body = block(declarations.setup, start.body, declarations.opening)
        endings = {event: event.body for event in (*model.events, *declarations.model.events)}
        call_watchers(context.watchers, endings | self.processes.watch_conditions(), model)
        if context.drains and not self.is_fed_by_events:
            write_wind_down(places, self.processes)
        self.processes.finish()

    def measures(self, wants_usual: bool) -> Iterator[Measure]:
        return network_measures(self.places, wants_usual)

    def finish(self) -> None:
        """Prune what was declared, and add the rest to the model."""
        context, builder = self.context, self.context.builder
        model, declared = builder.model, context.declarations.model
        self._require_attributes()
        builder.diagnostics.end_stage()
        prune(model, declared, context.entities.type, context.written)
        note_declarations(declared, builder)
        model.add_lowered(declared)
        model.background = context.background
        for routine in model.routines():
            for action in walk_actions(routine.body):
                if action not in context.written or action in context.unregistered:
                    note_action(action, builder)
        kept = {*model.events, *model.procedures}
        model.reading_order = [routine for routine in model.reading_order if routine in kept]
        model.labels = list(dict.fromkeys([*builder.labels, *_labels_in_use(model)]))

    def _require_attributes(self) -> None:
        topology = self.context.topology
        for source, enter, lacking in self.places.lacking:
            stations = [
                station
                for name, station in self.places.stations.items()
                if source.name in topology.sources[name]
            ]
            routines = [enter, source.exit, source.lose]
            routines += [routine for station in stations for routine in station.routines]
            for name, process in self.places.processes.items():
                if source.name in topology.sources[name]:
                    routines += self.processes.routines_of[process]
            values = [value for station in stations for value in station.priorities]
            used = set(direct_reads([*values, *_expressions(routines)]))
            who = "its entities"
            if source.source.implicit:
                who = "those sent here, or starting here,"
            for field in (field for field in lacking if field in used):
                self.context.diagnostics.error(
                    source.at,
                    f"{who} need the attribute '{field.name}' on their way, and have none",
                    f"give them one, or add a default: 'attributes: {{{field.name}: ...}}'",
                )


def _expressions(routines: list[Routine]) -> Iterator[Expr]:
    actions: Iterator[Action] = (a for routine in routines for a in walk_actions(routine.body))
    return (value for action in actions if not _is_copy(action) for value in action.expressions())


def _is_copy(action: Action) -> bool:
    """Of a field, from one record to another. That alone does not need it to have a value."""
    if not (isinstance(action, Assign) and isinstance(action.value, Read)):
        return False
    return action.value.owner is not None and action.value.variable is action.target.variable


def _labels_in_use(model: Model) -> Iterator[str]:
    """Of sources, stations and outcomes, which the spec itself may not have named."""
    fields = [field for entity in model.entities for field in entity.fields]
    fields += [field for table in model.records for field in table.fields]
    yield from (name for field in fields for name in field.labels)
    for value in _expressions(model.routines()):
        yield from (node.name for node in value.walk() if isinstance(node, Label))
