"""Finds where a model reads what a study changes by watching it.

To measure a part of a run, a study works out the report and then clears the statistics.
"""

from collections.abc import Iterable, Iterator

from nextevent_compiler.checks.counting import state_counters, unchanging_state
from nextevent_compiler.checks.scaling import TOTAL_MEMBERS
from nextevent_compiler.checks.structure import initial_expressions
from nextevent_compiler.diagnostics import Position
from nextevent_compiler.ir.effects import Effects, read_expressions
from nextevent_compiler.ir.nodes import (
    NOWHERE,
    Action,
    Aggregate,
    Assert,
    Clock,
    Distribution,
    Draw,
    Expr,
    Invalid,
    Length,
    Member,
    Model,
    Peek,
    Pending,
    Read,
    Record,
    Role,
    Statistic,
    Variable,
    walk_actions,
)


def feedback(model: Model) -> dict[str, Position | None]:
    """For each way in which a model can notice that it is watched, the first place that does."""
    effects = Effects(model)

    def first(nodes: Iterable[Expr]) -> Position | None:
        places = [node.at for node in nodes]
        return next((at for at in places if at != NOWHERE), model.name_at) if places else None

    def with_draws(values: list[Expr]) -> list[Expr]:
        read = effects.reads(values)
        drawn = [d for d in model.distributions if d in read]
        return values + [value for d in drawn for value in d.expressions()]

    actions = [a for routine in model.routines() for a in walk_actions(routine.body)]
    checks = [*model.invariants, *(a for a in actions if isinstance(a, Assert))]
    acting = _expressions(a for a in actions if not isinstance(a, Assert | Record))
    initial = [value for state in model.state for value in initial_expressions(state)]
    used = effects.reads([*acting, *_expressions(checks), *initial])
    steering = effects.reads([*acting, *filter(None, [model.stop_when])])
    steering_averages = {s for s in model.statistics if s in steering and not s.is_tally}
    reported = with_draws([measure.value for measure in model.report])
    draws = [
        node
        for node in _nodes(reported)
        if isinstance(node, Invalid) or (isinstance(node, Draw) and _has_state(node.distribution))
    ]
    rule = [model.stop_when] if model.stop_when and stops_on_outcome(model) else []
    return {
        "events": first(_cleared(with_draws(acting))),
        "checks": first(_cleared(with_draws(_expressions(checks)))),
        "stop_rule": first(_cleared(rule)),
        "regeneration": first(_cleared(filter(None, [model.regeneration]))),
        "report_draw": first(draws),
        "shared_draw": first(
            node for node in draws if not isinstance(node, Draw) or node.distribution in used
        ),
        "report_peek": first(filter(_sorts_a_queue, _nodes(reported))),
        "records": first(
            node
            for node in _nodes(_expressions(a for a in actions if isinstance(a, Record)))
            if _sorts_a_queue(node)
            or (isinstance(node, Member) and node.statistic in steering_averages)
        ),
    }


def statistics_read(model: Model) -> set[Statistic]:
    """By anything but the report."""
    actions = [a for routine in model.routines() for a in walk_actions(routine.body)]
    values = _expressions([*actions, *model.invariants])
    values += filter(None, [model.stop_when, model.regeneration])
    return {s for s in Effects(model).reads(values) if isinstance(s, Statistic)}


def stops_on_outcome(model: Model) -> bool:
    """A rule of counts and the clock alone, such as delay.count >= 1000, only sets a length."""
    counted = {*state_counters(model), *unchanging_state(model)}

    def is_outcome(node: Expr) -> bool:
        match node:
            case Member():
                return node.name not in TOTAL_MEMBERS
            case Read(variable=variable) | Aggregate(array=Variable() as variable):
                return variable.role is Role.STATE and variable not in counted
        return isinstance(node, Length | Aggregate | Pending | Invalid)

    return any(map(is_outcome, _nodes(filter(None, [model.stop_when]))))


def _expressions(actions: Iterable[Action]) -> list[Expr]:
    return [value for action in actions for value in read_expressions(action)]


def _nodes(values: Iterable[Expr]) -> Iterator[Expr]:
    return (node for value in values for node in value.walk())


def _cleared(values: Iterable[Expr]) -> Iterator[Expr]:
    return (
        node
        for node in _nodes(values)
        if isinstance(node, Member) or (isinstance(node, Clock) and node.name == "elapsed")
    )


def _sorts_a_queue(node: Expr) -> bool:
    """A random queue serves by position in its heap, and a look at either end sorts that."""
    return isinstance(node, Peek) and node.line.queue.discipline == "random"


def _has_state(distribution: Distribution) -> bool:
    return distribution.family != "constant"
