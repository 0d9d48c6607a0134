"""Reads a generated module back into as much of a typed model as a study's facts need.

The outline has the report, the rules, and the assignments and conditions of the routines, with
few types. What it cannot read stands as `Invalid`, of which the checks assume the worst.
"""

import ast
from collections.abc import Iterator

from nextevent_compiler.checks.members import MEMBERS
from nextevent_compiler.diagnostics import START, Position
from nextevent_compiler.ir.nodes import (
    Action,
    Aggregate,
    Assert,
    Assign,
    Clock,
    Comparison,
    Expr,
    If,
    Invalid,
    Length,
    Literal,
    Measure,
    Member,
    Model,
    Operation,
    Peek,
    Queue,
    Read,
    Record,
    Role,
    Routine,
    Split,
    State,
    Statistic,
    Type,
    Variable,
)
from nextevent_runtime.program.definition import Definition

_OPERATORS: dict[type[ast.AST], str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/"},
    **{ast.FloorDiv: "//", ast.Mod: "%", ast.USub: "neg"},
    **{ast.Not: "not", ast.And: "and", ast.Or: "or"},
}
_FUNCTIONS = {
    **{"ratio": "/", "power": "**", "whole_power": "**", "lesser": "min"},
    **{"greater": "max", "rounded": "round", "nearest": "round"},
}
_CONVERSIONS = ("float", "int", "rt.int64", "sim.known", "sim.divisor")
_AGGREGATES = ("sum", "min", "max", "argmin", "argmax")


def outline(definition: Definition) -> Model:
    return _Reader(definition).model


def _at(node: ast.expr | ast.stmt) -> Position:
    return Position(node.lineno, node.col_offset + 1)


def _called(node: ast.AST) -> str:
    """Such as rt.ratio, or nothing if this is no call."""
    return ast.unparse(node.func) if isinstance(node, ast.Call) else ""


class _Reader:
    def __init__(self, definition: Definition) -> None:
        self.model = Model(definition.name, START, Routine(START, "", "initialize"))
        self._definition = definition
        self._traced = set(definition.traced.values())
        self._symbols: dict[str, Variable | Queue | Statistic] = {}
        self._measures: dict[str, Variable] = {}
        self._fields: dict[str, Variable] = {}  # of entities
        self._formulas: dict[str, ast.FunctionDef] = {}  # of the functions of means
        for node in ast.parse(definition.source).body:
            if isinstance(node, ast.ClassDef) and node.name == "State":
                for line in ast.walk(node):
                    if isinstance(line, ast.Assign | ast.AnnAssign) and line.value:
                        self._declare(line, line.value)
            elif isinstance(node, ast.FunctionDef):
                self._function(node)

    def _declare(self, line: ast.Assign | ast.AnnAssign, value: ast.expr) -> None:
        target = line.targets[0] if isinstance(line, ast.Assign) else line.target
        if not isinstance(target, ast.Attribute):
            return
        at, name, maker = _at(line), target.attr, _called(value)
        if name == "stop_at":
            self.model.stop_at = self._value(value)
        elif maker.endswith(("Tally", "TimeAverage", "TimeAverages")) and isinstance(
            value, ast.Call
        ):
            statistic = Statistic(at, name, maker.endswith("Tally"))
            if "every" in (options := {keyword.arg for keyword in value.keywords}):
                statistic.split = Split(Invalid(at), Invalid(at), "repeat" in options)
            self._symbols[name] = statistic
        elif "parameters[" in ast.unparse(value) or self._is_fixed_table(name):
            self._symbols[name] = Variable(at, name, Role.PARAMETER)
        elif name in self._traced and any(w in maker for w in ("ifo", "Queue", "Stack")):
            is_random = "RandomQueue" in ast.unparse(value)
            discipline = "random" if is_random else "fifo"
            self._symbols[name] = Queue(at, name, discipline=discipline)
        elif name in self._traced:
            variable = self._symbols[name] = Variable(at, name, Role.STATE, Type.FLOAT)
            if maker.startswith(("rt.Array", "rt.Rows")) and isinstance(value, ast.Call):
                items = getattr(value.args[1], "elts", [])
                value = items[0] if len(items) == 1 else ast.Constant(1.0)
            is_zero = isinstance(value, ast.Constant) and not value.value
            self.model.state.append(State(variable, initial=Literal(at, not is_zero)))

    def _is_fixed_table(self, name: str) -> bool:
        """A parameter that is made from others, or the ranks of named states."""
        is_table = name.rstrip("_") in self._definition.derived or name.endswith("_ranks")
        return is_table and name not in self._traced

    def _function(self, function: ast.FunctionDef) -> None:
        last = function.body[-1]
        if function.name == "report":
            self._report(function)
        elif declared := [d for d in function.decorator_list if _called(d) == "rt.of_means"]:
            self._formulas[declared[0].args[0].value] = function  # type: ignore[attr-defined]
        elif function.name == "stop_rule" and isinstance(last, ast.Return):
            self.model.stop_when = self._value(last.value)
        elif function.name == "regeneration" and isinstance(last, ast.Return):
            self.model.regeneration = self._value(last.value)
        elif function.name == "initialize":
            self.model.initialize.body = [*self._actions(function)]
        else:
            routine = Routine(_at(function), function.name, "procedure")
            routine.body = [*self._actions(function)]
            self.model.procedures.append(routine)

    def _report(self, function: ast.FunctionDef) -> None:
        for line in function.body:
            for call in ast.walk(line):
                if isinstance(call, ast.Call) and _called(call) == "sim.measure":
                    for name in self._names(line, ast.literal_eval(call.args[0])):
                        variable = Variable(_at(line), name, Role.MEASURE)
                        formula = self._of_means(name)
                        value = formula or self._value(call.args[1])
                        self.model.report.append(Measure(name, variable, value, of_means=formula))
                    if isinstance(line, ast.Assign):
                        self._measures[ast.unparse(line.targets[0])] = variable

    def _of_means(self, name: str) -> Expr | None:
        """Its function's result, with the measures in place of the arguments."""
        if (function := self._formulas.get(name)) is None:
            return None
        above = {measure.name: measure.variable for measure in self.model.report}
        inputs = zip(function.args.args[1:], self._definition.of_means[name].inputs, strict=True)
        kept, self._measures = self._measures, {given.arg: above[n] for given, n in inputs}
        value, self._measures = self._value(getattr(function.body[-1], "value", None)), kept
        return value

    def _names(self, line: ast.stmt, name: str) -> list[str]:
        """A loop over classes takes a measure for each."""
        first = getattr(line.body[0], "value", None) if isinstance(line, ast.For) else None
        if not (isinstance(first, ast.Call) and _called(first) == "sim.begin_class"):
            return [name]
        definition, place = self._definition, ast.literal_eval(first.args[0])
        parts = range(len(definition.classes[place]))
        return [definition.measure_name(place, name, part) for part in parts]

    def _actions(self, parent: ast.AST) -> Iterator[Action]:
        """Every assignment, and a condition for each other expression, in one flat list."""
        for node in ast.iter_child_nodes(parent):
            if isinstance(node, ast.If) and ast.unparse(node.test) == "sim.recording":
                rows = [line.value for line in node.body if isinstance(line, ast.Expr)]
                yield Record(_at(node), Queue(_at(node), ""), [*map(self._value, rows)])
            elif isinstance(node, ast.Assign | ast.AugAssign):
                yield self._assignment(node)
            elif isinstance(node, ast.Call) and _called(node) in ("sim.require", "sim.check"):
                yield Assert(_at(node), self._value(node.args[0]), "")
            elif isinstance(node, ast.expr):
                yield If(_at(node), self._value(node), [], [])
            else:
                yield from self._actions(node)

    def _assignment(self, node: ast.Assign | ast.AugAssign) -> Action:
        at, value = _at(node), self._value(node.value)
        target = self._value(node.targets[0] if isinstance(node, ast.Assign) else node.target)
        if isinstance(node, ast.AugAssign):
            value = Operation(at, _OPERATORS[type(node.op)], [target, value])
        if isinstance(target, Read):
            return Assign(at, target, value)
        return If(at, value, [], [])

    def _value(self, node: ast.expr | None) -> Expr:
        if node is None:
            return Invalid(START)
        at = _at(node)
        match node:
            case ast.Constant(value=bool() | int() | float() as number):
                return Literal(at, number)
            case ast.Name():
                local = Variable(at, node.id, Role.LOCAL)
                return Read(at, self._measures.setdefault(node.id, local))
            case ast.BinOp(op=operator) | ast.UnaryOp(op=operator) | ast.BoolOp(op=operator) if (
                type(operator) in _OPERATORS
            ):
                name = _OPERATORS[type(operator)]
                kind = Type.BOOL if name in ("not", "and", "or") else None
                return Operation(at, name, self._parts(node), type=kind)
            case ast.IfExp():
                return Operation(at, "if", self._parts(node))
            case ast.Compare():
                return Comparison(at, [], self._parts(node), type=Type.BOOL)
            case ast.Attribute(value=ast.Name(), attr="now"):
                return Clock(at, "now")
            case ast.Attribute(value=ast.Name(id=entity)) if entity not in ("sim", "self", "rt"):
                return self._field(node)
            case ast.Call():
                found = self._call(node)
            case _:
                found = self._reading(node)
        return found or Operation(at, "unknown", [Invalid(at), *self._parts(node)])

    def _field(self, node: ast.Attribute) -> Expr:
        at = _at(node)
        field = self._fields.setdefault(node.attr, Variable(at, node.attr, Role.FIELD))
        return Read(at, field, owner=self._value(node.value))

    def _parts(self, node: ast.expr) -> list[Expr]:
        children = ast.iter_child_nodes(node)
        return [self._value(child) for child in children if isinstance(child, ast.expr)]

    def _call(self, call: ast.Call) -> Expr | None:
        at, name = _at(call), _called(call)
        if name == "sim.elapsed":
            return Clock(at, "elapsed")
        if name in ("sim.schedule", "sim.schedule_at") or name.endswith(".enqueue"):
            return Operation(at, "handle", [*map(self._value, call.args), Literal(at, 1)])
        if name in _CONVERSIONS:
            return self._value(call.args[0])
        if name == "len":
            symbol, index = self._owner(call.args[0])
            if isinstance(symbol, Queue):
                return Length(at, symbol, index)
            return Aggregate(at, "len", symbol, index) if symbol else None
        if call.args and (name in ("abs", "min", "max") or name.startswith("rt.")):
            name = name.removeprefix("rt.")
            operands = [self._value(argument) for argument in call.args]
            return Operation(at, _FUNCTIONS.get(name, name), operands)
        return self._reading(call.func)

    def _reading(self, node: ast.expr) -> Expr | None:
        """A variable or one of its items, or what follows a dot."""
        at, (symbol, index) = _at(node), self._owner(node)
        if isinstance(symbol, Variable):
            return Read(at, symbol, index)
        if isinstance(node, ast.Subscript) and isinstance(node.value, ast.Call):
            node = node.value.func  # a field of a queue's first or last record
        if not isinstance(node, ast.Attribute):
            return None
        name, (symbol, index) = node.attr.removeprefix("whole_"), self._owner(node.value)
        if isinstance(symbol, Statistic) and name in MEMBERS:
            return Member(at, symbol, index, name, [])
        if isinstance(symbol, Queue) and name in ("first", "last"):
            field = Variable(at, "", Role.FIELD)
            return Peek(at, Length(at, symbol, index), name, field)
        return Aggregate(at, name, symbol, index) if symbol and name in _AGGREGATES else None

    def _owner(self, node: ast.expr) -> tuple[Variable | Queue | Statistic | None, Expr | None]:
        """Of sim.x, sim.x[i] or sim.x.until(now)[i], with the index."""
        match node:
            case ast.Attribute(value=ast.Name(id="sim" | "self")):
                return self._symbols.get(node.attr), None
            case ast.Call(func=ast.Attribute(attr="until") as method):
                return self._owner(method.value)
            case ast.Subscript():
                symbol, row = self._owner(node.value)
                index = self._value(node.slice) if symbol else None
                return symbol, row + index if row and index else index  # it depends on both
        return None, None
