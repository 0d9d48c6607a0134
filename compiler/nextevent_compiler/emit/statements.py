"""Python for the actions of one routine."""

from collections.abc import Hashable, Iterable

from nextevent_compiler.checks.overflow import needs_guard
from nextevent_compiler.emit.averages import Averages, part_update, write_update
from nextevent_compiler.emit.code import Code, Precedence, call, chain, collection, number, text
from nextevent_compiler.emit.entities import needs_reset
from nextevent_compiler.emit.expressions import Expressions
from nextevent_compiler.emit.names import Names
from nextevent_compiler.emit.writer import Writer
from nextevent_compiler.ir.constants import default_values, value_or_none
from nextevent_compiler.ir.effects import Effects, direct_reads, read_expressions
from nextevent_compiler.ir.nodes import (
    Action,
    Aggregate,
    Assert,
    Assign,
    Break,
    Call,
    Cancel,
    Create,
    Dequeue,
    Dispose,
    Draw,
    Enqueue,
    Expr,
    ForRange,
    ForRecords,
    If,
    Length,
    Literal,
    Observe,
    Operation,
    Queue,
    Read,
    Record,
    Remove,
    Routine,
    Schedule,
    Statistic,
    Stop,
    Symbol,
    Type,
    Variable,
    While,
    walk_actions,
)

FAILED = "assertion failed: "  # `sim.check` says this itself
LONG_LOOP = 10_000_000
ONE_OFF = -2  # the occurrence of a periodic event that a schedule action asked for


def _draws(value: Expr | None) -> bool:
    return value is not None and any(isinstance(node, Draw) for node in value.walk())


def _reads(actions: list[Action]) -> set[Symbol]:
    return set(
        direct_reads(
            value for action in walk_actions(actions) for value in read_expressions(action)
        )
    )


class Statements:
    def __init__(
        self, names: Names, effects: Effects, averages: Averages, routine: Routine | None = None
    ) -> None:
        self.names, self.effects, self.averages = names, effects, averages
        self.writer, self.values = Writer(), Expressions(names)
        self.stale: dict[Statistic, None] = {}
        self.used = _reads(routine.body if routine else [])
        self.arguments = [
            self.values.variable(argument) for argument in (routine.arguments if routine else [])
        ]

    def block(self, actions: Iterable[Action]) -> None:
        self.run_on(actions)
        self.update_averages()

    def run_on(self, actions: Iterable[Action]) -> None:
        """Leaves averages stale, for the actions that follow to update."""
        for action in actions:
            reads_average = self.stale.keys() & set(direct_reads(action.expressions()))
            if isinstance(action, Call) and action.procedure in self.names.inline:
                if reads_average:
                    self.update_averages()
                self.inline(action)
                continue
            if action.blocks() or isinstance(action, Break | Call) or reads_average:
                self.update_averages()
            self.action(action)
            if not isinstance(action, Remove):
                self.changed(action)

    def inline(self, action: Call) -> None:
        """Routines share variables, so the procedure's get names of their own."""
        procedure, values = action.procedure, self.values
        written = {
            s for step in walk_actions(procedure.body) for s in self.effects.own_writes(step)
        }
        passed: dict[Hashable, str] = {}
        for argument, value in zip(procedure.arguments, action.arguments, strict=True):
            code = values.as_type(value, argument.type)
            if argument in written or code.text not in values.locals.given.values():
                passed[argument] = values.locals.fresh(argument.name)
                self.writer.assign(action.at, passed[argument], code)
            else:
                passed[argument] = code.text
        outer = values.locals.given, self.used
        values.locals.given, self.used = passed, _reads(procedure.body)
        self.run_on(procedure.body)
        values.locals.given, self.used = outer

    def changed(self, action: Action) -> None:
        target: Read | None = getattr(action, "target", None)
        for symbol in self.effects.own_writes(action):
            for statistic in self.averages.following.get(symbol, ()):
                if not (target and self.update_part(statistic, target, action)):
                    self.stale[statistic] = None

    def update_part(self, statistic: Statistic, target: Read, action: Action) -> bool:
        """False if more than one part may have changed."""
        values = self.values
        if not (target.index and self.averages.follows_item(statistic, target, values)):
            return False
        index = values.integer(target.index)
        if change := self.averages.shift(statistic, action):
            part = f"{values.attribute(statistic)}[{index}]"
            update = call(f"{part}.shift", "sim.now", number(change))
        else:
            update = part_update(statistic, index, target, values)
        self.writer.write(target.at, update)
        return True

    def update_averages(self) -> None:
        for statistic in self.stale:
            write_update(statistic, self.writer, self.values)
        self.stale.clear()

    def name(self, variable: Variable) -> str:
        if variable not in self.used and variable not in self.names.attributes.given:
            self.values.locals.name(variable, variable.name, unused=True)
        return self.values.variable(variable)

    def store(
        self, action: Action, target: Read | None, value: Code, kind: Type | None = Type.INT
    ) -> None:
        if target is None:
            self.writer.write(action.at, value)
            return
        if target.owner:
            place = str(self.values.code(target))
        else:
            place = self.values.place(self.name(target.variable), target)
        self.writer.assign(
            action.at, place, self.values.converted(value, kind, target.variable.type)
        )

    def unpack(self, action: Action, record: list[Variable], value: Code) -> None:
        if any(field in self.used for field in record):
            self.writer.unpack(action.at, [self.name(field) for field in record], value)
        else:
            self.writer.write(action.at, value)

    def typed(self, values: list[Expr], variables: list[Variable]) -> list[Code]:
        return [
            self.values.as_type(value, variable.type)
            for value, variable in zip(values, variables, strict=True)
        ]

    def record(self, values: list[Expr], owner: Queue) -> Code:
        fields = self.typed(values, owner.fields) or [number(True)]
        return collection("(", fields) if len(fields) > 1 else fields[0]

    def once(self, value: Expr, name: str, changes: bool = False) -> Code:
        """An integer that the code needs more than once."""
        if not (changes or _draws(value)):
            return self.values.integer(value)
        name = self.values.locals.fresh(name)
        self.writer.assign(value.at, name, self.values.integer(value))
        return Code(name)

    def same_line(self, line: Length, during: list[Action]) -> str:
        queue = self.values.attribute(line.queue)
        if line.index is None:
            return queue
        changes = self.effects.reads([line.index]) & self.effects.writes(during)
        return f"{queue}[{self.once(line.index, 'which', bool(changes))}]"

    def action(self, action: Action) -> None:
        at, values, writer = action.at, self.values, self.writer
        match action:
            case Assign():
                self.assignment(action)
            case Observe():
                counter, value = (values.attribute(action.statistic), values.real(action.value))
                if action.index:
                    writer.write(
                        at, call(f"{counter}.observe_part", values.integer(action.index), value)
                    )
                elif action.statistic.split:
                    writer.write(at, call(f"{counter}.observe_at", "sim.now", value))
                else:
                    writer.write(at, call(f"{counter}.observe", value))
            case Schedule():
                self.schedule(action)
            case Cancel(handle=Expr() as handle):
                writer.write(at, call("sim.cancel", values.integer(handle)))
            case Cancel():
                writer.write(at, call("sim.cancel_all", self.names.module[action.event]))
            case Enqueue():
                arguments = [self.record(action.values, action.line.queue)]
                arguments += [values.as_type(action.key, Type.FLOAT)] if action.key else []
                self.store(
                    action, action.target, call(f"{values.line(action.line)}.enqueue", *arguments)
                )
            case Dequeue(ticket=Expr() as ticket):
                taken = call(f"{values.line(action.line)}.remove", values.integer(ticket))
                self.unpack(action, action.record, taken)
            case Dequeue(position=Expr() as position):
                self.unpack(
                    action,
                    action.record,
                    call(f"{values.line(action.line)}.take", values.integer(position)),
                )
            case Dequeue():
                self.unpack(action, action.record, call(f"{values.line(action.line)}.dequeue"))
            case Remove():
                self.removal(action)
            case Create():
                self.creation(action)
            case Dispose():
                method = "spare.append" if action.entity in self.names.lowered else "dispose"
                records = values.attribute(action.entity)
                writer.write(at, call(f"{records}.{method}", values.code(action.value)))
            case If(otherwise=[first, *rest]) if rest or not isinstance(first, If):
                self.fork(action)
            case If():
                self.choice(action)
            case While() | ForRange() | ForRecords():
                self.loop(action)
            case Break():
                writer.write(at, "break")
            case Call():
                arguments = self.typed(action.arguments, action.procedure.arguments)
                writer.write(at, call(self.names.module[action.procedure], "sim", *arguments))
            case Record():
                with writer.block(at, "if", Code("sim.recording")):
                    row = self.record(action.values, action.table)
                    writer.write(at, call(f"{values.attribute(action.table)}.append", row))
            case Assert(names=[_, *_]):
                with writer.block(at, "if", values.negation(values.condition(action.condition))):
                    for name, applies in zip(action.names, action.name_conditions, strict=True):
                        writer.write(at, call("sim.mention", values.condition(applies), text(name)))
                    writer.write(at, call("sim.require", number(False), text(action.message)))
            case Assert() if action.message.startswith(FAILED):
                claim = text(action.message.removeprefix(FAILED))
                writer.write(at, call("sim.check", values.condition(action.condition), claim))
            case Assert():
                writer.write(
                    at,
                    call("sim.require", values.condition(action.condition), text(action.message)),
                )
            case Stop():
                writer.write(at, "sim.stop()")

    def creation(self, action: Create) -> None:
        records = self.values.attribute(action.entity)
        created = call(f"{records}.create")
        if action.entity in self.names.lowered:
            spare = self.values.locals.fresh("spare")
            self.writer.assign(action.at, spare, f"{records}.spare")
            has_spare = chain(Precedence.COMPARISON, [">"], [call("len", spare), number(1)])
            options = [call(f"{spare}.popleft"), has_spare, call(f"{records}.new")]
            created = chain(Precedence.CHOICE, ["if", "else"], options)
        self.store(action, action.target, created, Type.ENTITY)
        if needs_reset(action.entity, self.effects.model):
            self.writer.write(action.at, call(f"{self.values.code(action.target)}.reset"))

    def assignment(self, action: Assign) -> None:
        target, value, values = action.target, action.value, self.values
        if (
            isinstance(value, Operation)
            and value.name in ("+", "-")
            and value.type is target.variable.type
        ):
            left, right = value.operands
            in_place = (
                isinstance(left, Read)
                and left.variable is target.variable
                and not needs_guard(value)
            )
            if in_place and not _draws(target) and values.code(left) == values.code(target):
                self.writer.write(
                    action.at, values.code(right), f"{values.code(target)} {value.name}= "
                )
                return
        self.store(
            action, target, values.as_type(value, target.variable.type), target.variable.type
        )

    def schedule(self, action: Schedule) -> None:
        event, values = action.event, self.values
        given = [number(ONE_OFF)] if event.period else self.typed(action.arguments, event.arguments)
        time = (
            values.as_type(action.time, Type.FLOAT) if action.absolute else values.real(action.time)
        )
        method = "sim.schedule_at" if action.absolute else "sim.schedule"
        arguments = [time, collection("(", given)] if given else [time]
        self.store(action, action.target, call(method, self.names.module[event], *arguments))

    def fork(self, action: If) -> None:
        """An average that both branches leave stale is updated once, after them."""
        writer = self.writer
        with writer.block(action.at, "if", self.values.condition(action.condition)):
            self.run_on(action.body)
        end_of_first, first, self.stale = len(writer.lines), self.stale, {}
        with writer.block(None, "else"):
            self.run_on(action.otherwise)
        second, self.stale = self.stale, {s: None for s in first if s in self.stale}
        for position, stale in ((len(writer.lines), second), (end_of_first, first)):
            updates = Writer(writer.depth + 1)
            for statistic in (s for s in stale if s not in self.stale):
                write_update(statistic, updates, self.values)
            writer.lines[position:position] = updates.lines

    def choice(self, action: If) -> None:
        keyword = "if"
        while True:
            condition, body = action.condition, action.body
            while (
                not action.otherwise
                and len(body) == 1
                and isinstance(inner := body[0], If)
                and not inner.otherwise
            ):
                parts = (
                    condition.operands
                    if isinstance(condition, Operation) and condition.name == "and"
                    else [condition]
                )
                condition, body = (
                    Operation(condition.at, "and", [*parts, inner.condition], type=Type.BOOL),
                    inner.body,
                )
            with self.writer.block(action.at, keyword, self.values.condition(condition)):
                self.block(body)
            if len(action.otherwise) != 1 or not isinstance(action.otherwise[0], If):
                break
            action, keyword = action.otherwise[0], "elif"
        self.otherwise(action.otherwise)

    def otherwise(self, actions: list[Action]) -> None:
        if actions:
            with self.writer.block(None, "else"):
                self.block(actions)

    def removal(self, action: Remove) -> None:
        at, writer, line = action.at, self.writer, self.same_line(action.line, [])
        if action.ticket:
            ticket = self.once(action.ticket, "ticket")
            found = chain(Precedence.COMPARISON, ["in"], [ticket, Code(line)])
            taken, record = call(f"{line}.remove", ticket), action.record
        else:
            assert action.condition is not None
            position = self.values.locals.fresh("position")
            found = chain(Precedence.COMPARISON, ["<"], [Code(position), call("len", line)])
            taken, record = call(f"{line}.take", position), []
            writer.assign(at, position, "0")
            with writer.block(at, "while", found):
                self.unpack(action, action.record, call(f"{line}.at", position))
                with writer.block(
                    action.condition.at, "if", self.values.condition(action.condition)
                ):
                    writer.write(at, "break")
                writer.write(at, f"{position} += 1")
        with writer.block(at, "if", found):
            self.unpack(action, record, taken)
            self.changed(action)
            self.block(action.body)
        self.otherwise(action.otherwise)

    def may_run_away(self, loop: While | ForRange | ForRecords) -> bool:
        if isinstance(loop, While) or self.effects.grows(loop.body):
            return True
        defaults = default_values(self.effects.model)
        for bound in loop.bounds if isinstance(loop, ForRange) else ():
            value = value_or_none(bound, defaults)
            is_size = isinstance(bound, Length) or (
                isinstance(bound, Aggregate) and bound.name == "len"
            )
            if not is_size and (value is None or abs(value) > LONG_LOOP):
                return True
        return False

    def loop(self, action: While | ForRange | ForRecords) -> None:
        at, values, writer = action.at, self.values, self.writer
        if isinstance(action, While):
            keyword, header = "while", values.condition(action.condition)
        elif isinstance(action, ForRange):
            bounds = action.bounds
            starts_at_zero = (
                len(bounds) == 2 and isinstance(bounds[0], Literal) and not bounds[0].value
            )
            is_read = action.variable in _reads(action.body)
            keyword = f"for {values.variable(action.variable) if is_read else '_'} in"
            header = call("range", *map(values.integer, bounds[starts_at_zero:]))
        else:
            line, position = (
                self.same_line(action.line, action.body),
                values.locals.fresh("position"),
            )
            keyword, header = f"for {position} in", call("range", call("len", line))
        with writer.block(at, keyword, header):
            if self.may_run_away(action):
                writer.write(at, "sim.count_pass()")
            if isinstance(action, ForRecords):
                self.unpack(action, action.record, call(f"{line}.at", position))
            self.block(action.body)
