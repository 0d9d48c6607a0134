"""Speeds up a long CPython run by copying small runtime methods into the model's routines.

A call costs CPython as much as most of these methods do. The copies are made from the methods' own
source and keep the line of their call, so results and errors stay exactly as they were.
"""

import ast
import builtins
import copy
import inspect
import re
from types import FunctionType
from typing import Any

from nextevent_runtime.definition import Definition, deep_recursion
from nextevent_runtime.sources import Sources
from nextevent_runtime.timing import Event

INLINED = re.compile(
    "schedule|_?insert|update|hold|observe|add|dequeue|enqueue|exponential(_rate)?|uniform"
    "|bernoulli|draw|greater|lesser|floor|int64|__getitem__|__setitem__"
)
# Tests whose outcome depends on the model alone, never on its parameters or its progress.
SETTLED = {
    "self.grid_step > 0.0",
    "self.keeps_sd",
    "self.keeps_quantiles",
    "len(self.edges) > 0",
}


def inline(definition: Definition, sim: Any) -> None:
    """`sim` is any state of the model: it shows which class each attribute has."""
    if not definition.source:
        return
    sources, originals = Sources(definition), definition.state.initialize.__globals__
    namespace = dict(originals)
    trees = {
        tree.name: tree
        for tree in ast.parse(definition.source).body
        if isinstance(tree, ast.FunctionDef)
    }
    # Testing the stop rule inside each routine saves one more call an event.
    folds_stop_rule = definition.has_stop_rule and "after_event" not in trees
    folds_stop_rule = folds_stop_rule and not any(
        map(_may_fail, ast.walk(trees["stop_rule"]))
    )
    routines = {event.routine.__name__ for event in definition.events}
    with deep_recursion():
        for name, tree in trees.items():
            if name in ("initialize", "report"):
                continue
            if folds_stop_rule and name in routines:
                tree.body.append(_stop_test(trees["stop_rule"].body[-1]))
            tree = _Inliner(sources, namespace, sim).visit(copy.deepcopy(tree))
            tree.decorator_list = []
            code = compile(
                ast.fix_missing_locations(ast.Module([tree], [])),
                definition.file,
                "exec",
            )
            exec(code, namespace)
            if name in routines:
                originals[name].run, namespace[name] = namespace[name], originals[name]
    definition.state.tests_stop_rule_itself = folds_stop_rule


def _may_fail(node: ast.AST) -> bool:
    calls = isinstance(node, ast.Call) and ast.unparse(node.func) != "len"
    return calls or isinstance(node, ast.Subscript | ast.Div | ast.FloorDiv | ast.Mod)


def _stop_test(rule: Any) -> ast.stmt:
    test: Any = ast.parse("if rule and sim.has_stop_rule: sim.stopped = True").body[0]
    _place(test, rule)
    test.test.values[0] = rule.value
    return test  # type: ignore[no-any-return]


def _place(tree: ast.AST, at: ast.AST) -> Any:
    for node in ast.walk(tree):
        ast.copy_location(node, at)
    return tree


def _is_plain(node: ast.expr) -> bool:
    """Whether it is cheap and harmless to work out twice, or not at all."""
    if isinstance(node, ast.Attribute | ast.UnaryOp):
        return _is_plain(
            node.value if isinstance(node, ast.Attribute) else node.operand
        )
    return isinstance(node, ast.Name | ast.Constant)


def _is_stable(node: ast.expr) -> bool:
    """Whether no method can change it."""
    return isinstance(node, ast.Name | ast.Constant) or ast.unparse(node) in (
        "()",
        "sim.now",
    )


class _Substitution(ast.NodeTransformer):
    """Rewrites a method's body in its caller's terms."""

    def __init__(
        self,
        function: FunctionType,
        owner: Any,
        names: dict[str, ast.expr],
        namespace: dict[str, Any],
    ) -> None:
        self.function, self.owner, self.names, self.namespace = (
            function,
            owner,
            names,
            namespace,
        )

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if node.id in self.names:
            replacement: Any = copy.deepcopy(self.names[node.id])
            if isinstance(node.ctx, ast.Store):
                replacement.ctx = node.ctx
            return replacement  # type: ignore[no-any-return]
        value = self.function.__globals__.get(node.id, vars(builtins).get(node.id))
        if isinstance(value, float | int | str):
            return ast.Constant(value)
        self.namespace[name := f"__{node.id}_{id(value)}"] = value
        return ast.Name(name, ast.Load())

    def visit_If(self, node: ast.If | ast.IfExp) -> Any:
        if (test := ast.unparse(node.test)) not in SETTLED:
            return self.generic_visit(node)
        chosen = node.body if eval(test, {"self": self.owner}) else node.orelse
        return self.block(chosen) if isinstance(chosen, list) else self.visit(chosen)

    visit_IfExp = visit_If

    def block(self, body: list[ast.stmt]) -> list[ast.stmt]:
        return self.generic_visit(ast.Module(body, [])).body  # type: ignore[attr-defined,no-any-return]


class _Inliner(ast.NodeTransformer):
    def __init__(self, sources: Sources, namespace: dict[str, Any], sim: Any) -> None:
        self.sources, self.namespace, self.sim, self.copies = sources, namespace, sim, 0

    def _value(self, node: ast.expr) -> Any:
        if isinstance(node, ast.Attribute):
            return getattr(self._value(node.value), node.attr, None)
        if isinstance(node, ast.Name):
            return self.sim if node.id == "sim" else self.namespace.get(node.id)
        return None

    def _expand(self, call: ast.Call, as_expression: bool) -> list[ast.stmt] | None:
        """The callee's statements, after those that work out its arguments."""
        target = self._value(call.func)
        function, owner = (
            getattr(target, "__func__", target),
            getattr(target, "__self__", None),
        )
        if not isinstance(function, FunctionType) or not INLINED.fullmatch(
            function.__name__
        ):
            return None
        if function.__code__.co_filename == self.sources.definition.file:
            return None  # a procedure that happens to have such a name
        given = call.args if owner is None else [call.func.value, *call.args]  # type: ignore[attr-defined]
        tree, self.copies = copy.deepcopy(self.sources.tree(function)), self.copies + 1
        given = [
            *given,
            *tree.args.defaults[
                len(tree.args.defaults) - len(tree.args.args) + len(given) :
            ],
        ]
        names: dict[str, ast.expr] = {
            name: ast.Name(f"__{name}_{self.copies}", ast.Load())
            for name in function.__code__.co_varnames
        }
        before: list[ast.stmt] = []
        for index, (parameter, argument) in enumerate(
            zip(tree.args.args, given, strict=True)
        ):
            # A method may change an attribute that it was passed, so only an expression rereads.
            stable = _is_stable(argument) or (owner is not None and not index)
            if stable or (as_expression and _is_plain(argument)):
                names[parameter.arg] = argument
            else:
                local = ast.Name(f"__{parameter.arg}_{self.copies}", ast.Store())
                before.append(ast.Assign([local], argument))
        body = tree.body[ast.get_docstring(tree) is not None :]
        return before + _Substitution(function, owner, names, self.namespace).block(
            body
        )

    def _statements(
        self, node: ast.stmt, call: ast.Call, targets: list[ast.expr]
    ) -> Any:
        call.args = [self.visit(argument) for argument in call.args]
        body = self._expand(call, as_expression=False)
        if body is None:
            return None
        block = ast.Module(
            [_place(step, call) for step in _without_returns(body, targets)]
            or [ast.Pass()],
            [],
        )
        return self.generic_visit(block).body  # type: ignore[attr-defined]

    def visit_Expr(self, node: ast.Expr) -> Any:
        return (
            isinstance(node.value, ast.Call) and self._statements(node, node.value, [])
        ) or self.generic_visit(node)

    def visit_Assign(self, node: ast.Assign) -> Any:
        target = node.targets[0]
        if isinstance(target, ast.Subscript) and _is_plain(target.slice):
            setter = ast.Attribute(target.value, "__setitem__", ast.Load())
            call = ast.copy_location(
                ast.Call(setter, [target.slice, node.value], []), node
            )
            if inspect.ismethod(self._value(setter)):
                return self._statements(node, call, [])
        elif isinstance(node.value, ast.Call) and not isinstance(target, ast.Subscript):
            return self._statements(
                node, node.value, node.targets
            ) or self.generic_visit(node)
        return self.generic_visit(node)

    def visit_Subscript(self, node: ast.Subscript) -> Any:
        self.generic_visit(node)
        getter = ast.Call(
            ast.Attribute(node.value, "__getitem__", ast.Load()), [node.slice], []
        )
        return (
            isinstance(node.ctx, ast.Load)
            and self._expression(ast.copy_location(getter, node))
        ) or node

    def visit_Call(self, node: ast.Call) -> Any:
        self.generic_visit(node)
        return self._expression(node) or node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        owner = self._value(node.value)
        if isinstance(owner, Event) and node.attr == "priority":
            return ast.Constant(owner.priority)
        return self.generic_visit(node)

    def _expression(self, call: ast.Call) -> Any:
        """A function that is only guards and a result fits inside an expression."""
        *guards, last = self._expand(call, as_expression=True) or [ast.Pass()]
        if not isinstance(last, ast.Return) or last.value is None:
            return None
        value = last.value
        for guard in reversed(guards):
            match guard:
                case ast.If(
                    body=[ast.Expr(value=action)], orelse=[]
                ):  # it returns None, or fails
                    value = ast.IfExp(
                        ast.BoolOp(ast.And(), [guard.test, action]),
                        ast.Constant(None),
                        value,
                    )
                case _:
                    return None
        return _place(value, call)


def _without_returns(body: list[ast.stmt], targets: list[ast.expr]) -> list[ast.stmt]:
    """An early return becomes an else. The methods in INLINED return from nowhere deeper."""
    for index, step in enumerate(body):
        if isinstance(step, ast.Return) and step.value is not None:
            if targets:
                return [*body[:index], ast.Assign(copy.deepcopy(targets), step.value)]
            return body[:index] + (
                [] if _is_plain(step.value) else [ast.Expr(step.value)]
            )
        if isinstance(step, ast.If) and isinstance(step.body[-1], ast.Return):
            step.body = _without_returns(step.body, targets) or [ast.Pass()]
            step.orelse = _without_returns(step.orelse + body[index + 1 :], targets)
            return body[: index + 1]
    return body
