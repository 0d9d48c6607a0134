"""What the compiler declared and nothing changes, such as the count of a loss that cannot happen.

The checks would warn of these in a spec, so they are written as their values.
"""

from collections.abc import Iterator

from nextevent_compiler.ir.effects import Effects
from nextevent_compiler.ir.nodes import Expr, Literal, Member, Model, Read, Symbol, walk_actions

EMPTY_TALLY = {"count": 0, "sum": 0.0}


def all_nodes(model: Model) -> Iterator[Expr]:
    actions = (action for routine in model.routines() for action in walk_actions(routine.body))
    inside = [value for action in actions for value in action.expressions()]
    for value in (*model.declared_expressions(), *inside):
        yield from value.walk()


def constants(model: Model) -> tuple[dict[Expr, bool | int | float], set[Symbol]]:
    """The value of each node that reads one, and the declarations that are left with no reader."""
    effects = Effects(model)
    changed = {symbol for routine in model.routines() for symbol in effects.writes(routine.body)}
    idle = model.lowered - changed
    initial = {
        state.variable: state.initial.value
        for state in model.state
        if isinstance(state.initial, Literal) and state.initial.value >= 0 and not state.size
    }
    values: dict[Expr, bool | int | float] = {}
    folded, still_read = set[Symbol](), set[Symbol]()
    for node in all_nodes(model):
        if isinstance(node, Read) and node.variable in idle and node.variable in initial:
            values[node] = initial[node.variable]
            folded.add(node.variable)
        elif isinstance(node, Member) and node.statistic in idle and node.statistic.is_tally:
            if node.name in EMPTY_TALLY:
                values[node] = EMPTY_TALLY[node.name]
            (folded if node in values else still_read).add(node.statistic)
    return values, folded - still_read
