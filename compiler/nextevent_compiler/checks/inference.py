"""Infers types over the whole model, then checks every use against them."""

from collections import defaultdict, deque

from nextevent_compiler.checks.members import entity_behind
from nextevent_compiler.checks.scope import INDEX, Builder, Need, noun
from nextevent_compiler.checks.statistics import level_labels
from nextevent_compiler.ir.nodes import (
    Aggregate,
    Clock,
    Comparison,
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
    Type,
    Variable,
)

# These give an integer exactly when their operands are integers.
CLOSED = ("+", "-", "*", "//", "%", "neg", "abs", "min", "max")
UNCOUNTABLE = (Type.LABEL, Type.ENTITY)
LOGICAL = ("and", "or", "not")
WIDTH = {None: 0, Type.BOOL: 1, Type.INT: 2, Type.FLOAT: 3, Type.LABEL: 4, Type.ENTITY: 5}
WORDS = {
    Type.BOOL: "true or false",
    Type.INT: "a whole number",
    Type.FLOAT: "a number that may have a fraction",
    Type.LABEL: "a named state",
    Type.ENTITY: "an entity",
}
ENTITY_FIX = "an entity is kept in a local value, an argument or a field that has its type"


def variable_behind(node: Expr) -> Variable | None:
    """The variable whose type this node takes."""
    match node:
        case Read():
            return node.variable
        case Draw():
            return node.distribution.result
        case Peek():
            return node.member
        case Aggregate(name="sum" | "min" | "max", array=Variable() as array):
            return array
    return None


def readers(variables: list[Variable]) -> dict[Variable, list[tuple[Variable, Expr]]]:
    """For each variable, the assignments whose values read it."""
    found = defaultdict(list)
    for variable in variables:
        for source in variable.sources:
            for read in dict.fromkeys(filter(None, map(variable_behind, source.walk()))):
                found[read].append((variable, source))
    return found


def infer_types(builder: Builder) -> None:
    _settle_flexible_parameters(builder)
    dependents = readers(builder.variables)
    waiting = deque(
        (variable, source) for variable in builder.variables for source in variable.sources
    )
    while waiting:
        variable, source = waiting.popleft()
        kind = _type_of(source)
        if variable.declared or kind is Type.ENTITY:  # only a declared variable holds one
            continue
        labels = [label for label in labels_of(source) if label not in variable.labels]
        if (
            variable.type is None
            or (kind is not Type.LABEL and WIDTH[kind] > WIDTH[variable.type])
            or (labels and variable.type is Type.LABEL)
        ):
            changed = kind is not None
            variable.type = kind or variable.type
            variable.labels += labels if variable.type is Type.LABEL else []
            waiting += dependents[variable] if changed else []
    checker = _Checker(builder)
    for variable in builder.variables:
        checker.check_sources(variable)
    for value, need, subject in builder.needs:
        checker.check(value)
        checker.require(value, need, subject)


def _settle_flexible_parameters(builder: Builder) -> None:
    """A parameter written 4 accepts 3.5, unless it can reach a place that needs an integer.

    There, 1e3 is an integer too.
    """
    waiting = [value for value, need, _ in builder.needs if need is Need.INTEGER]
    reached = {
        variable
        for variable in builder.variables
        if variable.declared and variable.type is Type.INT
    }
    waiting += [source for variable in reached for source in variable.sources]
    while waiting:
        node = waiting.pop()
        if isinstance(node, Operation) and node.name in (*CLOSED, "**", "if"):
            node.whole = node.name == "**"
            waiting += node.operands[node.name == "if" :]
        elif isinstance(node, Literal):
            if (
                isinstance(node.value, float)
                and node.value.is_integer()
                and abs(node.value) < 2**63
            ):
                node.value = int(node.value)
        elif (variable := variable_behind(node)) and variable not in reached:
            reached.add(variable)
            if variable in builder.flexible:
                variable.type = Type.INT
            elif not variable.declared and variable.role is not Role.MEASURE:
                waiting += variable.sources


def _widest(kinds: list[Type | None], least: Type | None = None) -> Type | None:
    return max([least, *kinds], key=WIDTH.__getitem__)


def _type_of(node: Expr) -> Type | None:
    """None stands for a type that is not known yet, or for an error already reported."""
    kinds = [_type_of(child) for child in node.children()]
    node.type = _own_type(node, kinds)
    return node.type


def _own_type(node: Expr, kinds: list[Type | None]) -> Type | None:
    if variable := variable_behind(node):
        if variable.role is Role.MEASURE and variable.type is Type.INT:
            return Type.FLOAT  # a measure may be undefined, and only a float can say so
        summed = isinstance(node, Aggregate) and node.name == "sum"
        return Type.INT if summed and variable.type is Type.BOOL else variable.type
    match node:
        case Literal():
            return Type(type(node.value).__name__)
        case Label():
            return Type.LABEL
        case Length() | Aggregate() | Member(name="count"):
            return Type.INT
        case Clock() | Member():
            return Type.FLOAT
        case Comparison() | Pending() | Operation(name="and" | "or" | "not"):
            return Type.BOOL
        case Operation(name="if"):
            return _widest(kinds[1:])
        case (
            Operation(name="floor" | "ceil" | "argmin" | "argmax" | "rank")
            | Operation(name="round", operands=[_])
        ):
            return Type.INT
        case Operation() if node.name in CLOSED or (node.name == "**" and _is_whole_power(node)):
            return _widest(
                [Type.FLOAT if kind in UNCOUNTABLE else kind for kind in kinds], Type.INT
            )
        case Operation():
            return Type.FLOAT
    return None


def _is_whole_power(node: Operation) -> bool:
    base, exponent = node.operands
    if node.whole or not isinstance(exponent, Literal) or exponent.value < 0:
        return node.whole
    return not isinstance(base, Literal) or (
        exponent.value < 64 and abs(base.value) < 2 ** (62 / max(1, exponent.value))
    )


def labels_of(node: Expr) -> list[str]:
    """The named states that a value can be."""
    if isinstance(node, Operation) and node.name == "if":
        return list(dict.fromkeys(labels_of(node.operands[1]) + labels_of(node.operands[2])))
    variable = variable_behind(node)
    return [node.name] if isinstance(node, Label) else variable.labels if variable else []


class _Checker:
    def __init__(self, builder: Builder) -> None:
        # These get an error of their own, which names no variable of the lowering.
        self._must_be_whole = {value for value, need, _ in builder.needs if need is Need.INTEGER}
        self.error = builder.diagnostics.error

    def require(self, value: Expr, need: Need, subject: str) -> None:
        fits = {
            Need.ANY: True,
            Need.NUMBER: value.type is not Type.LABEL,
            Need.INTEGER: value.type not in (Type.FLOAT, Type.LABEL),
            Need.CONDITION: value.type not in (Type.FLOAT, Type.LABEL),
        }[need]
        if value.type is Type.ENTITY and need is not Need.ANY:
            message = f"{subject} must be {need.value}, and this is an entity"
            self.error(value.at, message, "name one of its fields")
        elif not fits and value.type is not None:
            fix = (
                "compare it, as in 'x > 0'" if need is Need.CONDITION else self.fraction_fix(value)
            )
            if value.type is Type.LABEL:
                fix = "compare it with =="
                fix += ", or write rank(...) for its place in the list" if subject == INDEX else ""
            self.error(
                value.at, f"{subject} must be {need.value}, and this is {WORDS[value.type]}", fix
            )

    def fraction_fix(self, value: Expr) -> str:
        for variable in filter(None, map(variable_behind, value.walk())):
            if (
                variable.role is Role.PARAMETER
                and variable.declared
                and variable.type is Type.FLOAT
            ):
                return f"make '{variable.name}' a whole number, or use floor, ceil or round"
            origin = next((s for s in variable.sources if _type_of(s) is Type.FLOAT), None)
            if origin and not variable.declared:
                return (
                    f"'{variable.name}' gets such a value on line "
                    f"{origin.at.line}; use floor, ceil or round"
                )
        return "use floor, ceil or round, or divide with //"

    def check_sources(self, variable: Variable) -> None:
        for source in variable.sources:
            self.check(source)
            given = entity_behind(source)
            if source.type and given is not variable.entity and variable.role is not Role.MEASURE:
                what = f"an entity of type '{given.name}'" if given else WORDS[source.type]
                self.error(source.at, f"'{variable.name}' cannot hold {what}", ENTITY_FIX)
                return
        if variable.type is None or variable.role in (Role.MEASURE, Role.LOOP):
            return
        kind = variable.type
        # A variable that starts as true or false stays so; a number that is given one counts it.
        if (
            variable.role is Role.STATE
            and not variable.declared
            and variable.sources[0].type is Type.BOOL
        ):
            kind = Type.BOOL
        if variable.role is Role.STATE and not variable.declared and kind is Type.LABEL:
            self.error(
                variable.at,
                f"'{variable.name}' does not list its named states",
                "write {one_of: [...], initial: ...}",
            )
        if (
            variable.role is Role.FIELD
            and variable.title
            and not variable.declared
            and kind is Type.LABEL
        ):
            message = f"attribute '{variable.name}' takes named states, and does not list them"
            fix = f"add 'attributes: {{{variable.name}: {{one_of: [...]}}}}'"
            self.error(variable.at, message, fix)
        for source in variable.sources:
            if source.type is None or (kind is Type.INT and source in self._must_be_whole):
                continue
            if (source.type is Type.LABEL) != (kind is Type.LABEL) or WIDTH[source.type] > WIDTH[
                kind
            ]:
                fix = (
                    self.fraction_fix(source)
                    if (kind, source.type) == (Type.INT, Type.FLOAT)
                    else ""
                )
                fix = (
                    "write true or false; or, to count with it, start it at 0"
                    if kind is Type.BOOL
                    else fix
                )
                if kind is Type.LABEL:
                    fix = "its states are " + ", ".join(variable.labels)
                title = variable.title or f"'{variable.name}' is {noun(variable)} that"
                subject = f"{title} holds {WORDS[kind]}"
                self.error(source.at, f"{subject}, and this is {WORDS[source.type]}", fix)
            elif foreign := [label for label in labels_of(source) if label not in variable.labels]:
                self.error(
                    source.at,
                    f"'{variable.name}' cannot be '{foreign[0]}'",
                    "its states are " + ", ".join(variable.labels),
                )

    def check(self, root: Expr) -> None:
        _type_of(root)
        for node in root.walk():
            match node:
                case Read(variable=array) if any(array.axes):
                    self.lookup(array, array.row_keys, node.row)
                    self.lookup(array, array.keys, node.index)
                case Operation(name="rank"):
                    pass
                case Operation(name="if", operands=[condition, first, second]):
                    if Type.ENTITY in (first.type, second.type):
                        self.error(node.at, "a choice cannot give an entity", "use an if action")
                    self.require(condition, Need.CONDITION, "what follows 'if'")
                    if (
                        first.type
                        and second.type
                        and (first.type is Type.LABEL) != (second.type is Type.LABEL)
                    ):
                        self.error(
                            node.at,
                            "one side of this choice is a named state, and the other is not",
                        )
                case Operation():
                    need = Need.CONDITION if node.name in LOGICAL else Need.NUMBER
                    for operand in node.operands:
                        self.require(
                            operand, need, f"an operand of '{node.name.replace('neg', '-')}'"
                        )
                case Comparison():
                    for index, sign in enumerate(node.signs):
                        self.compare(sign, *node.operands[index : index + 2])
                case Aggregate(array=Variable(type=Type.LABEL)) if node.name != "len":
                    self.error(
                        node.at, f"named states have no {node.name}", "count them in a for loop"
                    )
                case Member():
                    self.member(node)
            if isinstance(node, Aggregate) and isinstance(node.array, Variable):
                self.lookup(node.array, node.array.row_keys, node.row)

    def lookup(self, table: Variable, keys: Keys, index: Expr | None) -> None:
        if not (keys and index and index.type):
            return
        if index.type is not Type.LABEL:
            message = f"'{table.name}' is indexed by a named state, and this is {WORDS[index.type]}"
            self.error(index.at, message, "its keys are " + ", ".join(keys))
        elif missing := [label for label in labels_of(index) if label not in keys]:
            message = f"'{table.name}' has no entry for '{missing[0]}'"
            if not isinstance(index, Label):
                message += ", which this can be"
            fix = f"add {', '.join(missing)} to it, on line {table.at.line}"
            self.error(index.at, message, fix)

    def compare(self, sign: str, left: Expr, right: Expr) -> None:
        if Type.ENTITY in (left.type, right.type):
            self.error(left.at, "entities cannot be compared", "compare one of their fields")
            return
        if Type.LABEL not in (left.type, right.type) or None in (left.type, right.type):
            return
        if left.type is not right.type:
            self.error(right.at, "a named state can be compared only with a named state")
        elif sign not in ("==", "!="):
            self.error(
                left.at,
                f"named states have no order, so '{sign}' cannot compare them",
                "use == or !=",
            )
        elif not set(labels_of(left)) & set(labels_of(right)) and not isinstance(left, Label):
            self.error(
                right.at,
                "these two can never be the same state",
                "the left one can be " + ", ".join(labels_of(left)),
            )

    def member(self, node: Member) -> None:
        labels = level_labels(node.statistic)
        if not labels:
            for argument in node.arguments:
                self.require(argument, Need.NUMBER, f"the argument of {node.name}")
        elif node.name != "count" and not (
            node.name == "share_at" and set(labels_of(node.arguments[0])) & set(labels)
        ):
            self.error(
                node.at,
                f"'{node.statistic.name}' follows named states",
                f"ask for a share, as in {node.statistic.name}.share_at({labels[0]})",
            )
