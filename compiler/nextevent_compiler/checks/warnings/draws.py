"""Two draws where one value was meant, and one draw where many were."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain, combinations, pairwise
from typing import Any

from nextevent_compiler.checks.structure import initial_expressions
from nextevent_compiler.checks.warnings.flow import Flow
from nextevent_compiler.diagnostics import Diagnostics
from nextevent_compiler.ir.effects import read_expressions
from nextevent_compiler.ir.nodes import (
    NOWHERE,
    Action,
    Assign,
    Call,
    Comparison,
    Distribution,
    Draw,
    Enqueue,
    Expr,
    If,
    Label,
    Operation,
    Read,
    Schedule,
    Variable,
    walk_actions,
)

Twice = Iterator[tuple[Draw, Draw]]  # the second draw was meant to reuse the first one's value
MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}


def warn_of_second_draws(flow: Flow, diagnostics: Diagnostics) -> None:
    named: set[Distribution] = set()
    for find in (_tested_then_used, _sorted_into_cases, _split_in_two, _judged_then_timed):
        for first, second in find(flow):
            drawn = first.distribution
            if first.at in (second.at, NOWHERE) or drawn in named or drawn.family == "constant":
                continue
            named.add(drawn)
            keep = "in an attribute" if flow.model.lowered else "with let, or in a field"
            diagnostics.warning(
                second.at,
                f"this draws from '{drawn.name}' again, and is not the value "
                f"drawn on line {first.at.line}",
                f"draw once and keep the value {keep}; "
                "if two values are meant, give each its own distribution",
            )


def _nodes(values: Iterable[Expr]) -> Iterator[Expr]:
    return (node for value in values for node in value.walk())


def _is_chance(flow: Flow, drawn: Distribution) -> bool:
    """A uniform number from 0 to 1 is commonly drawn for many unrelated purposes."""
    limits = [flow.value(value) for value in drawn.arguments.values()]
    return drawn.family == "uniform" and limits == [0, 1]


def _test(condition: Expr) -> tuple[Draw, str, Expr] | None:
    """A comparison with a fresh draw, with the draw on its left."""
    match condition:
        case Comparison(operands=[Draw(), Draw()]):
            return None
        case Comparison(signs=[sign], operands=[Draw() as draw, other]):
            return draw, sign, other
        case Comparison(signs=[sign], operands=[other, Draw() as draw]):
            return draw, MIRRORED[sign], other
    return None


def _tested_then_used(flow: Flow) -> Twice:
    """if: demand() <= stock, and then stock - demand()."""
    choices: list[tuple[Expr, Iterable[Expr]]] = [
        (node.operands[0], node.operands[1:])
        for node in _nodes(flow.expressions())
        if isinstance(node, Operation) and node.name == "if"
    ]
    choices += [
        (action.condition, _inside(action))
        for action in flow.all_actions()
        if isinstance(action, If)
    ]
    for condition, branches in choices:
        tested = {
            draw.distribution: draw
            for draw, sign, _ in filter(None, map(_test, condition.walk()))
            if sign not in ("==", "!=") and not _is_chance(flow, draw.distribution)
        }
        if not tested:
            continue
        nodes = list(_nodes(branches))
        compared = set(_nodes(node for node in nodes if isinstance(node, Comparison)))
        for node in nodes:
            if isinstance(node, Draw) and node.distribution in tested and node not in compared:
                yield tested[node.distribution], node


def _inside(choice: If) -> Iterator[Expr]:
    for action in walk_actions([*choice.body, *choice.otherwise]):
        yield from read_expressions(action)


def _sorted_into_cases(flow: Flow) -> Twice:
    """if: kind() == gold, and else if: kind() == silver."""
    for first, second, relation in _neighbouring_conditions(flow):
        match first, second:
            case Draw(), Operation(name="not", operands=[Draw() as again]):
                if relation == "next" and again.distribution is first.distribution:
                    yield first, again
        if not ((one := _test(first)) and (other := _test(second))):
            continue
        (draw, sign, limit), (again, next_sign, next_limit) = one, other
        low, high = _constant(flow, limit), _constant(flow, next_limit)
        if draw.distribution is not again.distribution or None in (low, high):
            continue
        if sign == next_sign == "==":
            is_one_value = low != high and relation != "and"
        elif isinstance(low, str) or isinstance(high, str):
            is_one_value = False
        elif {sign[0], next_sign[0]} == {"<", ">"}:
            is_one_value = low == high or (
                relation in ("and", "or") and not _is_chance(flow, draw.distribution)
            )
        else:  # cumulative limits; under a parameter's name, each may be a chance of its own
            rise = low < high if sign[0] == "<" else low > high
            is_plain = not any(isinstance(n, Read) for n in _nodes([limit, next_limit]))
            is_sum = isinstance(next_limit, Operation) and next_limit.name == "+"
            is_one_value = (
                relation == "else"
                and sign == next_sign
                and sign[0] in "<>"
                and rise
                and (is_plain or is_sum)
            )
        if is_one_value:
            yield draw, again


def _constant(flow: Flow, value: Expr) -> Any:
    return value.name if isinstance(value, Label) else flow.value(value)


def _neighbouring_conditions(flow: Flow) -> Iterator[tuple[Expr, Expr, str]]:
    blocks: list[list[Action]] = [routine.body for routine in flow.actions]
    for action in flow.all_actions():
        blocks += action.blocks()
        match action:
            case If(otherwise=[If() as following]):
                yield action.condition, following.condition, "else"
    for first, second in (pair for block in blocks for pair in pairwise(block)):
        if isinstance(first, If) and isinstance(second, If):
            yield first.condition, second.condition, "next"
    for node in _nodes(flow.expressions()):
        match node:
            case Operation(name="and" | "or"):
                yield from ((a, b, node.name) for a, b in pairwise(node.operands))
            case Operation(name="if", operands=[test, _, Operation(name="if") as rest]):
                yield test, rest.operands[0], "else"


def _split_in_two(flow: Flow) -> Twice:
    """Sales of min(demand(), stock), and a shortage of demand() - stock."""
    groups = [[measure.value for measure in flow.model.report]]
    blocks = [routine.body for routine in flow.actions]
    blocks += [block for action in flow.all_actions() for block in action.blocks()]
    groups += [[v for a in block for v in read_expressions(a)] for block in blocks]
    for values in groups:
        uses: dict[tuple[Distribution, Variable], dict[str, Draw]] = defaultdict(dict)
        for node in _nodes(values):
            match node:
                case Operation(
                    name="min" | "max" | "-",
                    operands=[Draw() as draw, Read(index=None) as other]
                    | [Read(index=None) as other, Draw() as draw],
                ):
                    form = "less" if node.name == "-" and node.operands[0] is draw else node.name
                    uses[draw.distribution, other.variable].setdefault(form, draw)
        for forms in uses.values():
            yield from combinations(forms.values(), 2)


def _judged_then_timed(flow: Flow) -> Twice:
    """A line in order of work(), and a service that takes another work()."""
    origins = flow.origins
    schedules = [action for group in flow.schedules.values() for action in group]
    timers = {
        factor.distribution: factor
        for delay in dict.fromkeys(chain.from_iterable(map(origins.delays, schedules)))
        for factor in origins.of(delay, ("*", "/"))
        if isinstance(factor, Draw) and not _is_chance(flow, factor.distribution)
    }
    keys, conditions, passed = list[Expr](), list[Expr](), list[Expr]()
    for action in flow.live_actions():
        match action:
            case If():
                conditions.append(action.condition)
            case Enqueue():
                keys += filter(None, [action.key])
                passed += action.values
            case Call() | Schedule():
                passed += action.arguments
            case Assign() if action.target.owner:
                passed.append(action.value)
    carried = set(origins.inputs(passed, False))
    # A draw inside a condition may be for an unrelated purpose.
    judged = [node for node in origins.inputs(conditions, False) if node in carried]
    timing = set(origins.inputs(action.time for action in schedules))
    for node in (*origins.inputs(keys, False), *judged):
        if isinstance(node, Draw) and node.distribution in timers and node not in timing:
            yield node, timers[node.distribution]


def warn_of_single_draws(flow: Flow, diagnostics: Diagnostics) -> None:
    """State that starts as a draw looks like a name for the distribution."""
    drawn_once = {
        value: state.variable
        for state in flow.model.state
        for value in initial_expressions(state)
        if isinstance(value, Draw)
        and value.distribution.family in ("exponential", "poisson_process")
        and state.size is None
        and len(state.variable.sources) == 1
    }
    for schedules in flow.schedules.values() if drawn_once else ():
        for action in schedules:
            if flow.routine_of[action] not in flow.repeating:
                continue
            for delay in flow.origins.delays(action):
                if isinstance(delay, Draw) and delay in drawn_once:
                    diagnostics.warning(
                        delay.at,
                        f"'{drawn_once[delay].name}' is drawn once, so every delay "
                        "that uses it is the same throughout a run",
                        f"write {delay.distribution.name}() in the delay itself",
                    )
