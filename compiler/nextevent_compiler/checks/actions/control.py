"""Actions that hold or run other actions: if, while, for, break and call."""

import ast

from nextevent_compiler.checks.actions.step import Step
from nextevent_compiler.checks.lookup import Refused, subscripted
from nextevent_compiler.checks.scope import Need, Scope
from nextevent_compiler.ir.constants import is_fixed
from nextevent_compiler.ir.nodes import (
    Action,
    Aggregate,
    Break,
    Call,
    ForRange,
    ForRecords,
    If,
    Literal,
    Queue,
    Read,
    Role,
    Type,
    Variable,
    While,
)
from nextevent_compiler.spec.process_schema import STEPS

# What an event or a hook can do in the place of a step.
WITHOUT_STEPS = {
    "delay": "'schedule' an event with 'after'",
    "seize": "give a station 'needs'",
    "use": "give a station 'needs'",
    "take": "use 'dequeue' for a queue, and 'set: {STOCK.level: ...}' for a stock",
    "put": "use 'enqueue' for a queue, and 'set: {STOCK.level: ...}' for a stock",
    "visit": "'send' an entity to the station",
}
MOST_LOOPS = 15  # Python allows 20 inside one another, and the emitter adds a few


def do_if(step: Step) -> list[Action]:
    condition, first, second = (step.condition("if"), step.scope.branch(), step.scope.branch())
    blocks = (step.block("then", first), step.block("else", second))
    step.scope.join(first, second)
    return [If(step.at, condition, *blocks)]


def _loop_body(step: Step, scope: Scope) -> list[Action]:
    if scope.loops == MOST_LOOPS + 1:
        step.error(
            step.at,
            f"loops nest deeper than the limit of {MOST_LOOPS}",
            "move the inner ones into a procedure",
        )
    body = step.block("do", scope)
    step.scope.join(step.scope.branch(), scope)
    return body


def do_while(step: Step) -> list[Action]:
    return [While(step.at, step.condition("while"), _loop_body(step, step.scope.branch(loops=1)))]


def do_for(step: Step) -> list[Action]:
    resolver, tree = step.resolver(step.node["in"])
    key, inner, over = (step.node["for"], step.scope.branch(loops=1), resolver.indexed(tree))
    if key.text in step.scope.visible:
        step.error(key.at, f"the loop would overwrite '{key.text}'", "choose another name")
        raise Refused
    if isinstance(over, Queue):
        line = resolver.line(tree)
        step.builder.need(line, Need.ANY, "")
        return [ForRecords(step.at, line, inner.record(key, over), _loop_body(step, inner))]
    name, subscripts = subscripted(tree)
    if isinstance(array := resolver.meaning(name), Variable) and len(subscripts) < len(array.axes):
        items = resolver.array(tree)
        if items.open_axes != [()]:
            text, first = resolver.parsed.text_of(tree), items.open_axes[0]
            fix = f"go over range(len({text})), and inside that over {text}[i]"
            fix = f"look up each entry, as in {text}[{first[0]}]" if first else fix
            resolver.refuse(tree, f"'in' takes a list, and '{text}' is not one", fix)
        return _for_items(step, items, inner)
    if not (
        isinstance(tree, ast.Call)
        and resolver.parsed.word(tree.func) == "range"
        and 1 <= len(tree.args) <= 3
    ):
        resolver.refuse(
            tree, "'in' takes range(...), an array or a queue", "write range(n) for 0 to n - 1"
        )
    bounds = [
        step.builder.need(resolver.value(bound), Need.INTEGER, "a bound of range")
        for bound in tree.args
    ]
    if len(bounds) == 3 and not (isinstance(bounds[2], Literal) and bounds[2].value):
        resolver.refuse(tree.args[2], "the step of range must be a plain number other than 0")
    variable = inner.local(key, Role.LOOP, Type.INT)
    variable.sources += bounds[:2]
    return [ForRange(step.at, variable, bounds, _loop_body(step, inner))]


def _for_items(step: Step, items: Read, inner: Scope) -> list[Action]:
    """A row is chosen once, whatever the body changes."""
    key, at, array, row = step.node["for"], step.at, items.variable, items.row
    before: list[Action] = []
    if row and not is_fixed(row):
        chosen = Read(row.at, step.scope.temporary(at, f"{key.text}_row"))
        before, row = [step.assign(chosen, row)], chosen
    index = step.builder.variable(at, f"{key.text}_index", Role.LOOP, Type.INT)
    item = inner.visible[key.text] = step.builder.variable(key.at, key.text, Role.LOOP)
    step.scope.can_name(key)
    fetch = step.assign(Read(at, item), Read(at, array, Read(at, index), row=row))
    size = step.builder.need(Aggregate(at, "len", array, row), Need.INTEGER, "")
    return [*before, ForRange(at, index, [size], [fetch, *_loop_body(step, inner)])]


def do_break(step: Step) -> list[Action]:
    if not step.scope.loops:
        fix = "to skip the rest of a routine, put it under an if"
        step.error(step.at, "'break' is not inside a loop", fix)
    return [] if step.node["break"].value is False else [Break(step.at)]


def refuse_step(step: Step) -> list[Action]:
    verb = next(key for key in step.node.keys if key in STEPS)
    fix = f"{WITHOUT_STEPS[verb]}; or " if verb in WITHOUT_STEPS else ""
    fix += (
        "write the steps under 'processes: {NAME: {do: [...]}}', and start that with 'send: NAME'"
    )
    where = "in a process, or in a procedure that only processes call"
    message = f"'{verb}' is a step, and can stand only {where}"
    step.error(step.at, message, fix)
    raise Refused


def do_call(step: Step) -> list[Action]:
    procedure = step.routine("call", "procedure")
    return [Call(step.at, procedure, step.given(procedure.name, procedure.arguments, "argument"))]
