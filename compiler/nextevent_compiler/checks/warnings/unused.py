"""Declarations that play no part in a run."""

from nextevent_compiler.checks.warnings.flow import Flow
from nextevent_compiler.diagnostics import Diagnostics
from nextevent_compiler.ir.effects import direct_reads, read_expressions
from nextevent_compiler.ir.graphs import components
from nextevent_compiler.ir.nodes import (
    Assign,
    Create,
    Enqueue,
    EntityType,
    Observe,
    Record,
    Routine,
    Symbol,
)


def warn_of_idle_routines(flow: Flow, diagnostics: Diagnostics) -> None:
    """Only the head of an idle chain is named, since starting it starts the rest."""
    idle = {
        routine: [other for other in others if other not in flow.live]
        for routine, others in flow.leads_to.items()
        if routine not in flow.live
    }
    followers: set[Routine] = set()
    for group in components(idle):
        if followers.isdisjoint(group) and (
            own := [r for r in group if r not in flow.model.lowered]
        ):
            head = min(own, key=lambda routine: (routine.kind, routine.at))
            message = f"nothing schedules event '{head.name}'"
            fix = "schedule it in initialize or from another event, or remove it"
            if head.kind == "procedure":
                message, fix = f"nothing calls procedure '{head.name}'", "call it, or remove it"
            elif len(group) > 1 or head in idle[head]:
                message += " for the first time"
                fix = f"add '- schedule: {head.name}' under initialize"
            diagnostics.warning(head.at, message, fix)
        followers.update(other for routine in group for other in idle[routine])


def warn_of_unused_declarations(flow: Flow, diagnostics: Diagnostics) -> None:
    model, fed = flow.model, set[Symbol | EntityType]()
    read = set(direct_reads(model.declared_expressions()))
    for action in flow.all_actions():
        # Adding to a variable does not count as using it.
        own = {action.target.variable} if isinstance(action, Assign) else set()
        read |= set(direct_reads(read_expressions(action))) - own
        match action:
            case Observe():
                fed.add(action.statistic)
            case Enqueue():
                fed.add(action.line.queue)
            case Record():
                fed.add(action.table)
            case Create():
                fed.add(action.entity)

    # A state variable may be there only to lend its named states to fields and arguments.
    typed = [field for owner in (*model.queues, *model.records) for field in owner.fields]
    typed += [argument for routine in model.routines() for argument in routine.arguments]
    typed += [field for entity in model.entities for field in (*entity.fields, *entity.later)]
    typed += [argument for drawn in model.distributions for argument in drawn.parameters]
    lent = {tuple(variable.labels) for variable in typed if variable.labels}
    read.update(state.variable for state in model.state if tuple(state.variable.labels) in lent)

    def unless(used: bool, symbol: Symbol | EntityType, message: str, fix: str) -> None:
        if not used and symbol not in model.lowered:
            diagnostics.warning(symbol.at, message.format(symbol.name), fix + ", or remove it")

    for parameter in model.parameters:
        message = "nothing uses parameter '{}', so changing it changes nothing"
        unless(parameter in read, parameter, message, "use it in an expression")
    for parameter in model.derived:
        unless(
            parameter in read, parameter, "nothing uses parameter '{}'", "use it in an expression"
        )
    for variable in (state.variable for state in model.state):
        unless(
            variable in read, variable, "nothing uses state variable '{}'", "add it to the report"
        )
    for drawn in model.distributions:
        unless(
            drawn in read,
            drawn,
            "nothing draws from distribution '{}'",
            f"write {drawn.name}() where it applies",
        )
    for entity in model.entities:
        fix = f"add '- create: {entity.name}' to an event"
        # expand keeps the named states of an attribute that nothing reads in such a type.
        lists_states = (
            not entity.fields and any(entity.later) and all(f.labels for f in entity.later)
        )
        unless(entity in fed or lists_states, entity, "nothing creates an entity '{}'", fix)
    for queue in model.queues:
        unless(
            queue in fed,
            queue,
            "nothing is ever put in queue '{}'",
            f"add '- enqueue: {queue.name}' to an event",
        )
    for table in model.records:
        unless(
            table in fed,
            table,
            "nothing writes to the records '{}'",
            f"add '- record: {table.name}' to an event",
        )
    for statistic in model.statistics:
        name = statistic.name
        if statistic.is_tally and statistic not in fed:
            unless(
                False,
                statistic,
                "nothing observes tally '{}'",
                f"add '- observe: {{{name}: ...}}' to an event",
            )
        else:
            unless(
                statistic in read,
                statistic,
                "nothing reads statistic '{}'",
                f"add {name}.mean to the report",
            )
