"""Values that would fail a run, or that say something other than they seem to."""

from collections import defaultdict
from itertools import pairwise

from nextevent_compiler.checks.inference import variable_behind
from nextevent_compiler.checks.ranges import Ranges
from nextevent_compiler.checks.scenarios import Values
from nextevent_compiler.checks.warnings.flow import Flow
from nextevent_compiler.diagnostics import Diagnostics
from nextevent_compiler.ir.effects import direct_reads
from nextevent_compiler.ir.families import FAMILIES
from nextevent_compiler.ir.graphs import reach
from nextevent_compiler.ir.nodes import (
    NOWHERE,
    Assert,
    Assign,
    Clock,
    Comparison,
    Distribution,
    Draw,
    Expr,
    Length,
    Literal,
    Operation,
    Read,
    Role,
    Schedule,
    Type,
    Variable,
)


def _delay(action: Schedule) -> Expr | None:
    match action.absolute, action.time:
        case (False, delay) | (True, Operation(name="+", operands=[Clock(name="now"), delay])):
            return delay
    return action.time


def followed_variables(flow: Flow) -> set[Variable]:
    """Variables that only carry values along.

    One that is compared may be guarded, and an entity's field that is set from itself mended.
    """
    nodes = [node for value in flow.expressions() for node in value.walk()]
    asserted = {action.condition for action in flow.all_actions() if isinstance(action, Assert)}
    guards = (node for node in nodes if isinstance(node, Comparison) and node not in asserted)
    compared = set(direct_reads(guards))
    read = reach(
        filter(None, map(variable_behind, nodes)),
        lambda variable: filter(None, map(variable_behind, variable.sources)),
    )
    return {
        variable
        for variable in read
        if variable not in compared
        and not (variable.role is Role.FIELD and variable in set(direct_reads(variable.sources)))
        and (
            variable.role in (Role.ARGUMENT, Role.FIELD)
            or (variable.role is Role.LOCAL and _has_one_origin(variable))
        )
    }


def _has_one_origin(variable: Variable) -> bool:
    """A local that is set twice may be mended the second time. A record's field has many reads."""
    return len(variable.sources) == 1 or all(
        isinstance(source, Read) and source.variable.role is Role.FIELD
        for source in variable.sources
    )


def warn_of_negative_delays(
    flow: Flow, followed: set[Variable], values: Values, diagnostics: Diagnostics
) -> None:
    ranges = Ranges(values, followed)

    def inputs(value: Expr) -> list[Expr]:
        variable = variable_behind(value)
        carried = variable and (variable in ranges.followed or variable.role is Role.DRAW)
        return variable.sources if variable and carried else value.children()

    named: set[Distribution] = set()
    for action in flow.all_actions():
        delay = _delay(action) if isinstance(action, Schedule) else None
        if delay is None or (bounds := ranges.of(delay)) is None or not bounds.low < 0:
            continue
        draws = [node.distribution for node in reach([delay], inputs) if isinstance(node, Draw)]
        negative = [drawn for drawn in draws if (bounds := ranges.drawn(drawn)) and bounds.low < 0]
        at = delay.at
        if isinstance(delay, Read) and at == delay.variable.at:  # the compiler keeps it there
            at = next((o.at for o in flow.origins.of(delay) if o.at not in (at, NOWHERE)), at)
        if not negative:
            fix = "a negative delay fails the run; write max(0, ...) if 0 is meant"
            diagnostics.warning(at, "this delay can be negative", fix)
        elif (culprit := negative[-1]) not in named:
            named.add(culprit)
            fix = "remove its negative values"
            if FAMILIES[culprit.family].continuous:
                fix = "add truncate: {min: 0} to its arguments, or use a family such as lognormal"
            message = (
                f"this delay can be negative, as a draw from '{culprit.name}' "
                "can; that would fail the run"
            )
            diagnostics.warning(at, message, fix)


def warn_of_bad_indexes(flow: Flow, diagnostics: Diagnostics) -> None:
    sizes: dict[object, Expr | None] = {state.variable: state.size for state in flow.model.state}
    sizes |= {queue: queue.count for queue in flow.model.queues}
    values = [value for action in flow.all_actions() for value in action.expressions()]
    for node in (
        node for value in (*values, *flow.model.declared_expressions()) for node in value.walk()
    ):
        if not (isinstance(node, Read | Length) and isinstance(node.index, Literal)):
            continue
        array = node.variable if isinstance(node, Read) else node.queue
        # A size from a parameter may be meant to grow, with the index guarded until it does.
        size, index = sizes.get(array), node.index.value
        if isinstance(node, Read) and node.row:
            continue
        if index < 0:
            fix = f"the last item is {array.name}[len({array.name}) - 1]"
            diagnostics.warning(node.index.at, "an index cannot be negative", fix)
        elif isinstance(size, Literal) and index >= size.value:
            message = f"index {index} is outside '{array.name}', which has {size.value} items"
            diagnostics.warning(node.index.at, message, "items are counted from 0")


def warn_of_signed_steps(flow: Flow, diagnostics: Diagnostics) -> None:
    """`set: {served: +1}` looks as if it counted."""
    assigned: dict[Variable, list[Expr]] = defaultdict(list)
    for action in flow.all_actions():
        if isinstance(action, Assign) and action.target.variable.role is Role.STATE:
            assigned[action.target.variable].append(action.value)
    for variable, values in assigned.items():
        lines = (
            diagnostics.source.line(value.at.line)[value.at.column - 1 : value.at.column]
            for value in values
        )
        if all(isinstance(value, Literal) for value in values) and set(lines) == {"+"}:
            message = f"this sets '{variable.name}' to the number, and does not add to it"
            diagnostics.warning(
                values[0].at, message, f"write {variable.name} + ... to add, or drop the +"
            )


def warn_of_numbers_as_conditions(flow: Flow, diagnostics: Diagnostics) -> None:
    """`kind == 1 or 2` looks as if it compared twice."""
    for node in (node for value in flow.expressions() for node in value.walk()):
        if isinstance(node, Operation) and node.name in ("and", "or"):
            for before, operand in pairwise(node.operands):
                if (
                    isinstance(before, Comparison)
                    and isinstance(operand, Literal)
                    and operand.type is Type.INT
                ):
                    diagnostics.warning(
                        operand.at,
                        f"{operand.value} is compared with nothing here, "
                        f"and counts as {str(bool(operand.value)).lower()}",
                        f"repeat the comparison after '{node.name}'",
                    )
