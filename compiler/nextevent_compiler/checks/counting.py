"""Sorts the state by how it changes: never, only by adding up, or in any other way."""

from collections import defaultdict
from collections.abc import Iterator

from nextevent_compiler.checks.randomness import NOT_RANDOM
from nextevent_compiler.checks.structure import initial_expressions
from nextevent_compiler.ir.constants import is_fixed
from nextevent_compiler.ir.effects import Effects, direct_reads, read_expressions
from nextevent_compiler.ir.nodes import (
    Action,
    Assign,
    Draw,
    Expr,
    Invalid,
    Literal,
    Model,
    Operation,
    Read,
    Role,
    State,
    Type,
    Variable,
    walk_actions,
)

_NOT_COMPARED = ("at", "type", "row", "index", "owner", "operands", "line", "arguments")
_PASSED_ON = (Role.ARGUMENT, Role.LOCAL, Role.FIELD)


def _changes(model: Model) -> dict[Variable, list[Action]]:
    found = defaultdict(list)
    for routine in model.routines():
        for action in walk_actions(routine.body):
            if target := getattr(action, "target", None):
                found[target.variable].append(action)
    return found


def _starts_fixed(state: State) -> bool:
    return all(map(is_fixed, initial_expressions(state)))


def unchanging_state(model: Model) -> set[Variable]:
    changes = _changes(model)
    return {
        state.variable
        for state in model.state
        if state.variable not in changes and _starts_fixed(state)
    }


def drawn_once(model: Model) -> list[Variable]:
    """The variables that start at random and then steer the whole run unchanged."""
    effects, start = Effects(model), model.initialize.body
    later = [a for r in model.routines()[1:] for a in walk_actions(r.body)]
    changed = {symbol for action in later for symbol in effects.own_writes(action)}
    values = [value for action in later for value in read_expressions(action)]
    steering = effects.reads(values + [s.level for s in model.statistics if s.level])
    settings = [(state.variable, initial_expressions(state)) for state in model.state]
    settings += [
        (action.target.variable, [action.value])
        for action in walk_actions(start)
        if isinstance(action, Assign)
    ]
    random: dict[Variable, None] = {}
    for variable, given in settings:
        nodes = [node for value in given for node in value.walk()]
        if any(map(_is_random, nodes)) or random.keys() & set(direct_reads(given)):
            random[variable] = None
    return [v for v in random if v.role is Role.STATE and v in steering and v not in changed]


def _is_random(node: Expr) -> bool:
    return isinstance(node, Invalid) or (
        isinstance(node, Draw) and node.distribution.family not in NOT_RANDOM
    )


def state_counters(model: Model) -> dict[Variable, State]:
    """The variables that are only ever added to, or only ever taken from, such as takings.

    One that goes both ways may be a level, like the number of busy servers, and is left out.
    """
    changes = _changes(model)
    return {
        state.variable: state
        for state in model.state
        if state.variable.type in (Type.INT, Type.FLOAT)
        and not isinstance(state.initial, list | Variable)
        and not state.variable.has_rows
        and _starts_fixed(state)
        and {_direction(action) for action in changes[state.variable]} in ({1}, {-1})
    }


def _direction(action: Action) -> int:
    """1 for x = x + ..., -1 for x = x - ..., and otherwise 0."""
    if not isinstance(action, Assign):
        return 0
    target, terms = action.target, list(_terms(action.value, 1))
    steps = [(sign, term) for sign, term in terms if not _same(term, target)]
    kept = [sign for sign, term in terms if _same(term, target)]
    others = [*(term for _, term in steps), *target.children()]
    if kept != [1] or not steps or target.variable in set(direct_reads(others)):
        return 0
    # The first term decides, since x + now - arrived adds a wait.
    sign, step = steps[0]
    return 0 if _may_turn(step) else sign


def _terms(value: Expr, sign: int) -> Iterator[tuple[int, Expr]]:
    if isinstance(value, Operation) and value.name in ("+", "-"):
        yield from _terms(value.operands[0], sign)
        yield from _terms(value.operands[1], sign if value.name == "+" else -sign)
    else:
        yield sign, value


def _same(first: Expr, second: Expr) -> bool:
    def parts(node: Expr) -> list[object]:
        plain = {k: v for k, v in vars(node).items() if k not in _NOT_COMPARED}
        return [type(node), plain, len(node.children())]

    nodes = list(first.walk())
    return not any(isinstance(node, Draw) for node in nodes) and (
        [*map(parts, nodes)] == [*map(parts, second.walk())]
    )


def _may_turn(step: Expr) -> bool:
    """Whether a minus sign is among the values that it is made from, as in a step of +1 or -1."""
    waiting, seen = [step], set[Variable]()
    while waiting:
        for node in waiting.pop().walk():
            if isinstance(node, Literal) and node.value < 0:
                return True
            if isinstance(node, Operation) and node.name == "neg":
                return True
            if isinstance(node, Read) and node.variable not in seen:
                seen.add(node.variable)
                if node.variable.role in _PASSED_ON:
                    waiting += node.variable.sources
    return False
