"""How a formula of the clock behaves: when it jumps, and with what period it repeats."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice, pairwise
from math import pi

from nextevent_compiler.ir.nodes import Clock, Comparison, Expr, Literal, Operation, Read
from nextevent_compiler.lower.estimates import Estimates

_STEPPED = "floor", "ceil", "round", "//"
_SAMPLES = 2016  # a week's, five minutes apart
_HALVINGS = 50


def period(value: Expr, known: Estimates) -> float:
    """Of `now % 24`, `floor(now / 60) % 24` or `sin(now / 4)`. Otherwise 0."""
    if not (isinstance(value, Operation) and value.name in ("%", "sin", "cos")):
        return 0.0
    turn = known.value_of(value.operands[1]) if value.name == "%" else 2 * pi
    pace = _pace(value.operands[0], known)
    return abs(turn / pace) if turn and pace else 0.0


def _pace(value: Expr, known: Estimates) -> float:
    """How much it grows in a unit of time, if that is steady. Otherwise 0."""
    if not isinstance(value, Operation):
        return float(isinstance(value, Clock))
    paces = [_pace(operand, known) for operand in value.operands]
    fixed = [known.value_of(operand) for operand in value.operands]
    match value.name:
        case "floor" | "ceil" | "+":
            return sum(paces)
        case "-":
            return paces[0] - paces[1]
        case "*":
            return float(paces[0] * (fixed[1] or 0) + paces[1] * (fixed[0] or 0))
        case "/" | "//" if fixed[1]:
            return float(paces[0] / fixed[1])
    return 0.0


def _is_step(value: Expr) -> bool:
    return isinstance(value, Comparison) or (
        isinstance(value, Operation) and value.name in _STEPPED
    )


def _outer(value: Expr) -> Iterator[Expr]:
    """Its nodes, apart from those inside a comparison or a rounding."""
    yield value
    for child in () if _is_step(value) else value.children():
        yield from _outer(child)


def smooth_periods(value: Expr, known: Estimates) -> Iterator[float]:
    """Those over which it changes all the time, and not only in jumps."""
    for node in _outer(value):
        if (found := period(node, known)) and any(isinstance(n, Clock) for n in _outer(node)):
            yield found


def jumps(value: Expr, known: Estimates, span: float, most: int) -> Iterator[float]:
    """The times before `span` at which each comparison or rounding changes, up to `most` each."""
    moment = Literal(value.at, 0.0)
    for step in filter(_is_step, _outer(value)):
        if any(isinstance(node, Clock) for node in step.walk()):
            timed = _with_clock(step, moment)

            def value_at(time: float, timed: Expr = timed) -> object:
                moment.value = time
                return known.value_of(timed)

            yield from islice(_changes(value_at, span), most)


def _with_clock(value: Expr, moment: Literal) -> Expr:
    if isinstance(value, Operation | Comparison):
        return replace(value, operands=[_with_clock(each, moment) for each in value.operands])
    if isinstance(value, Read):
        index, row = (part and _with_clock(part, moment) for part in (value.index, value.row))
        return replace(value, index=index, row=row)
    return moment if isinstance(value, Clock) else value


def _changes(value_at: Callable[[float], object], span: float) -> Iterator[float]:
    """It can miss a change that is undone between two samples."""
    times = ((sample + 0.5) * span / _SAMPLES for sample in range(_SAMPLES))
    for (low, before), (high, after) in pairwise((time, value_at(time)) for time in times):
        if before != after:
            for _ in range(_HALVINGS):
                middle = (low + high) / 2
                low, high = (middle, high) if value_at(middle) == before else (low, middle)
            yield high
