"""Prepares a function for Numba, by turning each call and index into an `Operation`.

The arithmetic and the control flow stay as they are. Numba has no methods on pointers, and its
errors carry no values, so the operations resolve the first and pass the second back.
"""

import ast
import builtins
import copy
from collections.abc import Callable, Collection
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

from nextevent_runtime.functions import int64
from nextevent_runtime.timing import Event

FAILURE = "__failure"  # no name from a spec starts with two underscores
OPERATORS = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul"}


class Operation(NamedTuple):
    target: Any  # a function, or the name of a method of the first argument
    arity: int
    located: bool  # it is in the model's module, so an error records its line
    constant: int | None = None  # an index, which must be known to take apart a tuple


class Rewriter(ast.NodeTransformer):
    def __init__(
        self,
        function: FunctionType,
        located: bool,
        never: Collection[str],
        callable_for: Callable[[Operation], Any],
        constant_for: Callable[[str | Event], int],
    ) -> None:
        self.function, self.located = function, located
        self.callable_for, self.constant_for = callable_for, constant_for
        self.namespace: dict[str, Any] = {}
        self.never, self.temporaries = never, 0

    def rewritten(self, tree: ast.FunctionDef) -> Any:
        tree = copy.deepcopy(tree)
        start = 1 if ast.get_docstring(tree) is not None else 0
        block = self.generic_visit(ast.Module(tree.body[start:] or [ast.Pass()], []))
        tree.body, tree.decorator_list, tree.returns = block.body, [], None  # type: ignore[attr-defined]
        names = [FAILURE, *(argument.arg for argument in tree.args.args)]
        tree.args.args, tree.args.defaults = [ast.arg(name) for name in names], []
        tree.name = "routine"  # a name of the spec's could clash, or not be ASCII
        module = ast.fix_missing_locations(ast.Module([tree], []))
        exec(
            compile(module, self.function.__code__.co_filename, "exec"), self.namespace
        )
        return self.namespace[tree.name]

    def _operation(
        self, at: Any, target: Any, *arguments: ast.expr, constant: int | None = None
    ) -> Any:
        name = f"__operation{len(self.namespace)}"
        self.namespace[name] = self.callable_for(
            Operation(target, len(arguments), self.located, constant)
        )
        context: list[ast.expr] = [ast.Name(FAILURE, ast.Load())]
        if self.located:
            context.append(ast.Constant(at.lineno))
        return ast.copy_location(
            ast.Call(ast.Name(name, ast.Load()), [*context, *arguments], []), at
        )

    def _global(self, node: ast.expr) -> Any:
        if isinstance(node, ast.Attribute) and isinstance(
            self._global(node.value), ModuleType
        ):
            return getattr(self._global(node.value), node.attr)
        if (
            isinstance(node, ast.Name)
            and node.id not in self.function.__code__.co_varnames
        ):
            return self.function.__globals__.get(
                node.id, getattr(builtins, node.id, None)
            )
        return None

    def _temporary(self, value: ast.expr) -> tuple[ast.Assign, ast.Name]:
        self.temporaries += 1
        name = f"__temporary{self.temporaries}"
        return ast.Assign([ast.Name(name, ast.Store())], value), ast.Name(
            name, ast.Load()
        )

    def visit_If(self, node: ast.If | ast.IfExp) -> Any:
        """Leave out a branch that this model never takes, and so all that only it calls."""
        conjunction = isinstance(node.test, ast.BoolOp) and isinstance(
            node.test.op, ast.And
        )
        first = node.test.values[0] if conjunction else node.test  # type: ignore[attr-defined]
        if self.located or ast.unparse(first) not in self.never:
            return self.generic_visit(node)
        if isinstance(node, ast.IfExp):
            return self.visit(node.orelse)
        return self.generic_visit(ast.Module(node.orelse or [ast.Pass()], [])).body  # type: ignore[attr-defined]

    visit_IfExp = visit_If

    def visit_Name(self, node: ast.Name) -> ast.expr:
        value = self._global(node)
        return node if value is None else self.visit_Constant(ast.Constant(value))

    def visit_Constant(self, node: ast.Constant) -> ast.expr:
        value: Any = node.value
        return (
            ast.Constant(self.constant_for(value))
            if isinstance(value, str | Event)
            else node
        )

    def visit_Call(self, node: ast.Call) -> Any:
        target, arguments = self._global(node.func), node.args
        if target is int64 and isinstance(sum_or_product := arguments[0], ast.BinOp):
            target = OPERATORS[type(sum_or_product.op)] + "_checked"
            arguments = [sum_or_product.left, sum_or_product.right]
        elif target is next and isinstance(stream := arguments[0], ast.Attribute):
            target, arguments = (
                stream.attr,
                [stream.value],
            )  # an iterator becomes a method
        elif target is None and isinstance(node.func, ast.Attribute):
            target, arguments = node.func.attr, [node.func.value, *arguments]
        arguments = [self.visit(argument) for argument in arguments]
        if target is range:
            return ast.Call(node.func, arguments, [])
        return self._operation(node, target, *arguments)

    def visit_Subscript(self, node: ast.Subscript) -> Any:
        constant: Any = (
            node.slice.value if isinstance(node.slice, ast.Constant) else None
        )
        parts = self.visit(node.value), self.visit(node.slice)
        return self._operation(node, "__getitem__", *parts, constant=constant)

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        self.generic_visit(node)
        certain = isinstance(node.right, ast.Constant) and node.right.value != 0
        if isinstance(node.op, ast.Div | ast.FloorDiv | ast.Mod) and not certain:
            node.right = self._operation(node, "nonzero", node.right)
        return node

    def visit_Compare(self, node: ast.Compare) -> Any:
        self.generic_visit(node)
        if not isinstance(node.ops[0], ast.In | ast.NotIn):
            return node
        found = self._operation(node, "__contains__", node.comparators[0], node.left)
        return (
            found if isinstance(node.ops[0], ast.In) else ast.UnaryOp(ast.Not(), found)
        )

    def visit_Assign(self, node: ast.Assign) -> Any:
        if not isinstance(target := node.targets[0], ast.Subscript):
            return self.generic_visit(node)
        assignment, value = self._temporary(
            self.visit(node.value)
        )  # Python's order: value first
        parts = self.visit(target.value), self.visit(target.slice), value
        return [assignment, ast.Expr(self._operation(node, "__setitem__", *parts))]

    def visit_AnnAssign(self, node: ast.AnnAssign) -> Any:
        assert node.value is not None
        return self.visit(
            ast.copy_location(ast.Assign([node.target], node.value), node)
        )

    def visit_AugAssign(self, node: ast.AugAssign) -> Any:
        current = copy.deepcopy(node.target)
        current.ctx = ast.Load()
        value = ast.copy_location(ast.BinOp(current, node.op, node.value), node)
        return self.visit(ast.copy_location(ast.Assign([node.target], value), node))

    def visit_Delete(self, node: ast.Delete) -> Any:
        target: Any = node.targets[0]
        parts = self.visit(target.value), self.visit(target.slice)
        return ast.Expr(self._operation(node, "__delitem__", *parts))

    def visit_While(self, node: ast.While | ast.For) -> Any:
        self.generic_visit(node)
        if self.located:
            node.body.insert(
                0,
                ast.Expr(
                    self._operation(node, "pass_loop", ast.Name("sim", ast.Load()))
                ),
            )
        return node

    def visit_For(self, node: ast.For) -> Any:
        over_range = (
            isinstance(node.iter, ast.Call) and self._global(node.iter.func) is range
        )
        self.visit_While(node)
        if over_range:
            return node
        assignment, items = self._temporary(node.iter)
        index = f"{items.id}_index"
        item = self._operation(node, "__getitem__", items, ast.Name(index, ast.Load()))
        node.body.insert(0, ast.Assign([node.target], item))
        node.target = ast.Name(index, ast.Store())
        node.iter = ast.Call(
            ast.Name("range", ast.Load()), [self._operation(node, len, items)], []
        )
        return [assignment, node]
