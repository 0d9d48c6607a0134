"""Exempts a module from the few lint rules that would have the modeller's logic rewritten.

Such a rewrite would part the code from its spec, and some change the result when a value is NaN.
"""

import ast


def exemptions(source: str) -> list[str]:
    """Ruff's codes, erring towards too many; none for most models."""
    codes = {code for node in ast.walk(ast.parse(source)) for code in _codes(node)}
    return sorted({*codes, "RUF100"}) if codes else []


def _is_constant(node: ast.AST) -> bool:
    return isinstance(node.operand if isinstance(node, ast.UnaryOp) else node, ast.Constant)


def _same(first: object, second: object) -> bool:
    if isinstance(first, list) and isinstance(second, list):
        return len(first) == len(second) and all(map(_same, first, second))
    if isinstance(first, ast.AST) and type(first) is type(second):
        return all(
            _same(getattr(first, name), getattr(second, name))
            for name in first._fields
            if name != "ctx"
        )
    return first == second


def _codes(node: ast.AST) -> list[str]:
    match node:
        case ast.Compare(left=left, comparators=others):
            pairs = list(zip([left, *others], others, strict=False))
            return [
                *["PLR0124"] * any(_same(a, b) for a, b in pairs),
                *["PLR0133"] * any(_is_constant(a) and _is_constant(b) for a, b in pairs),
            ]
        case ast.UnaryOp(
            op=ast.Not(),
            operand=ast.Compare(ops=[ast.Eq() | ast.NotEq()]) | ast.UnaryOp(op=ast.Not()),
        ):
            return ["SIM201", "SIM202", "SIM208"]
        case ast.UnaryOp(op=ast.USub(), operand=ast.UnaryOp()):
            return ["B002"]
        case ast.BoolOp(values=values):
            compared = [part for part in values if isinstance(part, ast.Compare)]
            negated = [part.operand for part in values if isinstance(part, ast.UnaryOp)]
            meets = any(
                _same(side, other)
                for index, first in enumerate(compared[:20])
                for second in compared[index + 1 : 20]
                for side in (first.left, first.comparators[-1])
                for other in (second.left, second.comparators[-1])
                if isinstance(side, ast.Name)
            )
            return [
                *["SIM222", "SIM223"] * any(map(_is_constant, values)),
                *["SIM220", "SIM221"] * any(_same(a, b) for a in negated[:20] for b in values[:20]),
                *["PLR1716"] * meets,
            ]
        case ast.IfExp(test=test, body=first, orelse=second):
            sides = [test.left, *test.comparators] if isinstance(test, ast.Compare) else []
            return [
                *["SIM210", "SIM211"]
                * all(isinstance(getattr(side, "value", 0), bool) for side in (first, second)),
                *["RUF034"] * _same(first, second),
                *["FURB136"]
                * all(any(_same(side, value) for side in sides) for value in (first, second)),
            ]
        case ast.If(test=test, body=body, orelse=rest):
            codes = ["SIM114"] * (len(rest) == 1 and _same(body, getattr(rest[0], "body", None)))
            codes += ["SIM102"] * (
                not rest and len(body) == 1 and isinstance(body[0], ast.If) and not body[0].orelse
            )
            if (
                not rest
                and len(body) == 1
                and isinstance(body[0], ast.Assign)
                and isinstance(test, ast.Compare)
            ):
                codes += ["PLR1730"] * any(
                    _same(body[0].value, side) for side in (test.left, *test.comparators)
                )
            return codes
        case ast.Assign(targets=[ast.Name() as target], value=value):
            return ["PLW0127"] * _same(target, value)
        case ast.Name(id=name, ctx=ast.Store()) if name[0] == "_" != name:
            # A leading underscore marks a name as unused only if the rest is plain.
            return ["B007", "F841", "RUF059"] * (name[-1] == "_" or not name.isascii())
        case ast.For(body=body):
            return ["SIM113"] * any(
                isinstance(s, ast.AugAssign)
                and isinstance(s.target, ast.Name)
                and _is_constant(s.value)
                for s in body
            )
        case ast.Call(func=ast.Name(id="range"), args=[ast.Constant(value=0), _, _]):
            return ["PIE808"]
    return []
