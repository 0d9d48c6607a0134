"""Finds which values are times, and so carry the spec's time unit.

It claims only what is certain: now / 60 or 2 * delay.mean may be anything, and gets no unit.
"""

from collections import defaultdict

from nextevent_compiler.ir.nodes import (
    Clock,
    Draw,
    Expr,
    Member,
    Model,
    Observe,
    Operation,
    Peek,
    Read,
    Schedule,
    Statistic,
    Variable,
    walk_actions,
)

_KEEPING_OPERATIONS = ("+", "-", "neg", "abs", "min", "max")
_KEEPING_MEMBERS = ("mean", "sd", "min", "max", "median", "quantile")
_KEEPING_ARGUMENTS = ("mean", "sd", "min", "max", "mode", "scale", "value")
Holder = Variable | Statistic
_TIME = None  # stands among the holders for the clock itself


def times(model: Model) -> set[Holder]:
    """Whatever is added to a time, or is assigned one, is a time too."""
    links: dict[Holder | None, set[Holder | None]] = defaultdict(set)

    def link(holder: Holder | None, value: Expr | None) -> None:
        for other in _terms(value):
            links[holder].add(other)
            links[other].add(holder)

    for value in (model.stop_at, model.warmup, *(event.period for event in model.events)):
        link(_TIME, value)
    for routine in model.routines():
        for action in walk_actions(routine.body):
            if isinstance(action, Schedule):
                link(_TIME, action.time)
            elif isinstance(action, Observe):
                link(action.statistic, action.value)
    for statistic in model.statistics:
        link(statistic, statistic.level)
    for distribution in model.distributions:
        link(distribution.draws or distribution.result, Draw(distribution.at, distribution))
        for name in set(_KEEPING_ARGUMENTS) & set(distribution.arguments):
            link(distribution.result, distribution.arguments[name])
    for measure in model.report:
        link(measure.variable, measure.value)

    linked: set[Holder | None] = set()
    while unlinked := links.keys() - linked:
        linked |= unlinked
        for variable in unlinked:
            for source in variable.sources if isinstance(variable, Variable) else ():
                link(variable, source)
    found: set[Holder | None] = {_TIME}
    while more := {other for holder in found for other in links[holder]} - found:
        found |= more
    return {holder for holder in found if holder is not None}


def _terms(value: Expr | None) -> list[Holder | None]:
    """What has the same unit as this value."""
    match value:
        case Clock():
            return [_TIME]
        case Read():
            return [value.variable]
        case Peek():
            return [value.member]
        case Draw():
            return [value.distribution.result]
        case Member(name=name) if name in _KEEPING_MEMBERS:
            return [value.statistic]
        case Member(name="sum", statistic=Statistic(is_tally=True)):
            return [value.statistic]
        case Operation(name="if"):
            return [term for operand in value.operands[1:] for term in _terms(operand)]
        case Operation(name=name) if name in _KEEPING_OPERATIONS:
            return [term for operand in value.operands for term in _terms(operand)]
        case Operation(name="/", operands=[total, Member(name="count")]):
            return _terms(total)
    return []
