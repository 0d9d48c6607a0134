"""Python for expressions. Each value has exactly its inferred type, so the engines agree."""

from nextevent_compiler.checks.inference import labels_of
from nextevent_compiler.checks.overflow import needs_guard
from nextevent_compiler.emit.code import (
    Code,
    Precedence,
    at_least,
    call,
    chain,
    number,
    prefixed,
    text,
)
from nextevent_compiler.emit.inlining import is_choice
from nextevent_compiler.emit.names import Names, Namespace
from nextevent_compiler.ir.builder import is_literal
from nextevent_compiler.ir.constants import is_fixed, list_operands
from nextevent_compiler.ir.families import INTEGER_ARGUMENTS
from nextevent_compiler.ir.nodes import (
    NOWHERE,
    Aggregate,
    Clock,
    Comparison,
    Distribution,
    Draw,
    Expr,
    Keys,
    Label,
    Length,
    Literal,
    Member,
    Operation,
    Peek,
    Pending,
    Read,
    Role,
    Statistic,
    Type,
    Variable,
)
from nextevent_runtime.program.parameters import Scalar

ARITHMETIC = {"+": Precedence.SUM, "-": Precedence.SUM} | dict.fromkeys(
    ("*", "/", "//", "%"), Precedence.PRODUCT
)
IDENTITY = {"==": "is", "!=": "is not"}
SMALLEST_FLOAT = 5e-324


def python_type(kind: Type | None) -> str:
    return {Type.BOOL: "bool", Type.FLOAT: "float"}.get(kind or Type.FLOAT, "int")


def constant(value: Scalar, kind: Type | None) -> Code:
    return number({"bool": bool, "int": int, "float": float}[python_type(kind)](value))


def annotation(variable: Variable, names: Names) -> str:
    return names.module[variable.entity] if variable.entity else python_type(variable.type)


class Expressions:
    """`owner` is the name of the state: self in its constructor, and sim elsewhere."""

    def __init__(self, names: Names, owner: str = "sim", reporting: bool = False) -> None:
        self.names, self.owner, self.reporting = names, owner, reporting
        self.locals = Namespace([owner], outer=names.module)
        self.given: dict[Variable | Expr, Code] = {}  # is written in its place

    def attribute(self, symbol: object) -> str:
        return f"{self.owner}.{self.names.attributes[symbol]}"

    def variable(self, variable: Variable) -> str:
        if variable.role in (Role.PARAMETER, Role.STATE):
            return self.attribute(variable)
        return self.locals.name(variable, variable.name)

    def as_type(self, node: Expr, kind: Type | None) -> Code:
        if isinstance(node, Literal):
            if name := self.names.constants.get((node.constant, node.value)):
                return Code(name)
            return self.given.get(node) or constant(node.value, kind)
        return self.converted(self.code(node), node.type, kind)

    def converted(self, code: Code, given: Type | None, kind: Type | None) -> Code:
        if python_type(given) == python_type(kind):
            return code
        if kind is Type.BOOL:
            return chain(Precedence.COMPARISON, ["!="], [code, number(0)])
        return call(python_type(kind), code)

    def condition(self, node: Expr) -> Code:
        return self.as_type(node, Type.BOOL)

    def integer(self, node: Expr) -> Code:
        return self.as_type(node, Type.INT)

    def real(self, node: Expr) -> Code:
        """For a runtime method that takes a float, and is content with an integer."""
        return self.as_type(node, Type.FLOAT) if isinstance(node, Literal) else self.code(node)

    def item(self, array: str, index: Expr | None) -> str:
        return array if index is None else f"{array}[{self.integer(index)}]"

    def place(self, name: str, value: Read) -> str:
        """A variable of this name, with the indexes of the value."""
        return self._indexed(
            self._row(name, value.variable, value.row), value.index, value.variable.keys
        )

    def _row(self, name: str, array: object, row: Expr | None) -> str:
        return self._indexed(name, row, array.row_keys) if isinstance(array, Variable) else name

    def _indexed(self, name: str, index: Expr | None, keys: Keys) -> str:
        return f"{name}[{self._rank(index, keys)}]" if keys and index else self.item(name, index)

    def whole_list(self, name: str, value: Expr, kind: Type | None) -> Code:
        """A plain list, for a constructor. `name` is for an error about lengths."""
        operands = list_operands(value)
        if not operands:
            return self.as_type(value, kind)
        inner, arguments = Expressions(self.names, self.owner), dict[str, str]()
        for node in operands:
            stem = node.variable.name if isinstance(node, Read) else "total"
            written = str(self.code(node))
            arguments[written] = inner.locals.name(written, stem)
            inner.given[node] = Code(arguments[written])
        formula = f"lambda {', '.join(arguments.values())}: {inner.as_type(value, kind)}"
        return call("rt.each", text(name), formula, *arguments)

    def line(self, line: Length) -> str:
        return self.item(self.attribute(line.queue), line.index)

    def code(self, node: Expr) -> Code:
        match node:
            case Literal():
                return number(node.value)
            case Label():
                return Code(self.names.module[node.name])
            case Clock():
                return Code(f"{self.owner}.{'now' if node.name == 'now' else 'elapsed()'}")
            case Read() | Aggregate() if node in self.given:
                return self.given[node]
            case Read(variable=Variable(role=Role.MEASURE, type=Type.BOOL)):
                return self.converted(
                    call("sim.known", self.variable(node.variable)), Type.FLOAT, Type.BOOL
                )
            case Read(owner=Expr() as owner):
                entity = at_least(self.code(owner), Precedence.ATOM)
                return Code(f"{entity}.{self.names.fields[node.variable]}")
            case Read() if node.variable in self.given:
                return self.given[node.variable]
            case Read():
                return Code(self.place(self.variable(node.variable), node))
            case Length():
                return call("len", self.line(node))
            case Peek():
                fields = node.line.queue.fields
                field = f"[{fields.index(node.member)}]" if len(fields) > 1 else ""
                return Code(f"{self.line(node.line)}.{node.end}(){field}")
            case Aggregate():
                array = self._row(self.attribute(node.array), node.array, node.row)
                if node.name == "len":
                    return call("len", array)
                whole = node.name == "sum" and node.type is Type.INT
                return call(f"{array}.{'whole_sum' if whole else node.name}")
            case Draw():
                return self._draw(node)
            case Pending():
                return call("sim.is_pending", self.names.module[node.event])
            case Member():
                return self._member(node)
            case Comparison():
                return self._comparison(node)
        assert isinstance(node, Operation)
        return self._operation(node)

    def _draw(self, node: Draw) -> Code:
        distribution = node.distribution
        passed: dict[Variable | Expr, Code] = {
            parameter: self.as_type(value, parameter.type)
            for parameter, value in zip(distribution.parameters, node.arguments, strict=True)
        }
        if distribution not in self.names.inline:
            return call(self.names.module[distribution], "sim", *passed.values())
        self.given |= passed
        return self.sample(distribution)

    def _rank(self, state: Expr, labels: Keys) -> Code:
        """The position of a named state among these."""
        if isinstance(state, Label) and self.names.codes[state.name] != labels.index(state.name):
            return number(labels.index(state.name))
        names = self.names
        codes = [names.codes[label] for label in labels]
        if isinstance(state, Label) or codes == list(range(len(codes))):
            return self.code(state)
        if codes == list(range(codes[0], codes[0] + len(codes))):
            return chain(Precedence.SUM, ["-"], [self.code(state), Code(names.module[labels[0]])])
        holder = state.variable.name if isinstance(state, Read) else "state"
        names.rankings[labels] = names.attributes.name(labels, f"{holder}_ranks")
        return Code(f"{self.attribute(labels)}[{self.code(state)}]")

    def sample(self, distribution: Distribution, truncated: bool = True) -> Code:
        if distribution.family == "poisson_process":
            return call(f"{self.attribute(distribution)}.gap", "sim.now")
        form, values = distribution.form, list(distribution.arguments.values())
        sampler = "draw" if is_choice(distribution) else form.sampler
        if distribution.limits and truncated:
            sampler, values = form.truncated_sampler, [*values, *distribution.limits]
        whole = INTEGER_ARGUMENTS.get(distribution.family, ())
        arguments = [
            self.integer(value) if name in whole else self.as_type(value, Type.FLOAT)
            for name, value in zip([*distribution.arguments, "", ""], values, strict=False)
        ]
        return call(f"{self.attribute(distribution)}.{sampler}", *arguments)

    def _member(self, node: Member) -> Code:
        statistic: Statistic = node.statistic
        counter, until = self.attribute(statistic), "" if statistic.is_tally else ".until(sim.now)"
        if statistic.split and not statistic.split.keeps_whole:
            member = f"{self.item(counter, node.index)}{until}.{node.name}"
        else:
            member = f"{self.item(counter + until, node.index)}.{node.name}"
        return (
            Code(member)
            if node.name in ("count", "sum")
            else call(member, *map(self.real, node.arguments))
        )

    def _known(self, node: Expr, code: Code, least: float | None = None) -> Code:
        """In a report, NaN must not vanish into a comparison or be rounded."""
        doubtful = (
            node.type is Type.FLOAT
            and not isinstance(node, Clock | Literal)
            and not (isinstance(node, Read) and is_fixed(node))
        )
        if self.reporting and (doubtful or least is not None):
            return call("sim.known", code, *([] if least is None else [number(least)]))
        return code

    def _comparison(self, node: Comparison) -> Code:
        left, right = node.operands[0], node.operands[-1]
        if left.type is Type.ENTITY:
            signs = [IDENTITY[sign] for sign in node.signs]
            return chain(Precedence.COMPARISON, signs, list(map(self.code, node.operands)))
        if (
            node.signs in (["=="], ["!="])
            and isinstance(right, Literal)
            and left.type is right.type is Type.BOOL
        ):
            same = right.value == (node.signs == ["=="])
            return self.code(left) if same else self.negation(self.code(left))
        operands = [
            self.integer(part)
            if part.type is Type.BOOL and isinstance(part, Literal)
            else self._known(part, self.code(part))
            for part in node.operands
        ]
        return chain(Precedence.COMPARISON, node.signs, operands)

    def negation(self, code: Code) -> Code:
        return prefixed("not ", at_least(code, Precedence.SUM), Precedence.NOT)

    def _operation(self, node: Operation) -> Code:
        name, operands = node.name, node.operands
        if name in ARITHMETIC:
            return self._arithmetic(node)
        match name:
            case "and" | "or":
                precedence = Precedence.AND if name == "and" else Precedence.OR
                return chain(
                    precedence,
                    [name] * (len(operands) - 1),
                    [self.condition(part) for part in operands],
                )
            case "not":
                return self.negation(self.condition(operands[0]))
            case "rank":
                return self._rank(operands[0], tuple(labels_of(operands[0])))
            case "neg":
                return prefixed(
                    "-",
                    at_least(self.as_type(operands[0], node.type), Precedence.ATOM),
                    Precedence.SIGN,
                )
            case "if":
                first, second = (self.as_type(part, node.type) for part in operands[1:])
                return chain(
                    Precedence.CHOICE, ["if", "else"], [first, self.condition(operands[0]), second]
                )
            case "**" if node.type is Type.INT:
                return call("rt.whole_power", *map(self.integer, operands))
            case "abs":
                return call(name, self.as_type(operands[0], node.type))
            case "min" | "max":
                pair = {"min": "rt.lesser", "max": "rt.greater"}[name]
                return call(
                    pair if len(operands) == 2 else name,
                    *(self._known(part, self.as_type(part, node.type)) for part in operands),
                )
            case "round" if len(operands) == 2:
                return call(
                    "rt.rounded", self.as_type(operands[0], Type.FLOAT), self.integer(operands[1])
                )
            case "floor" | "ceil" | "round" if operands[0].type is not Type.FLOAT:
                return self.integer(operands[0])
            case "floor" | "ceil" | "round" | "argmin" | "argmax":
                function = "nearest" if name == "round" else name
                return call(
                    f"rt.{function}",
                    *(self._known(part, self.as_type(part, Type.FLOAT)) for part in operands),
                )
        arguments = [self.as_type(part, Type.FLOAT) for part in operands]
        if name in ("sqrt", "log"):
            arguments = [
                self._known(operands[0], arguments[0], 0.0 if name == "sqrt" else SMALLEST_FLOAT)
            ]
        return call("rt.power" if name == "**" else f"rt.{name}", *arguments)

    def _arithmetic(self, node: Operation) -> Code:
        left, right = node.operands
        if node.name == "*" and right.at is NOWHERE and is_literal(right, 1.0):
            return self.as_type(left, node.type)  # how a function's argument becomes a float
        sides = [
            self.integer(part)
            if part.type is Type.BOOL and (isinstance(part, Literal) or left.type is right.type)
            else self.code(part)
            for part in node.operands
        ]
        if (
            self.reporting
            and node.name in ("/", "//", "%")
            and not (isinstance(right, Literal) and right.value)
        ):
            if node.name == "/":
                return call("rt.ratio", *sides)
            sides[1] = self.converted(call("sim.divisor", sides[1]), Type.FLOAT, node.type)
        code = chain(ARITHMETIC[node.name], [node.name], sides)
        return call("rt.int64", code) if needs_guard(node) else code
