"""The actions of a routine, as a spec writes them."""

from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

from nextevent_compiler.explain.expansion.names import Names, zero
from nextevent_compiler.ir.builder import is_literal
from nextevent_compiler.ir.effects import direct_reads
from nextevent_compiler.ir.graphs import components
from nextevent_compiler.ir.locals import is_local, maybe_unset
from nextevent_compiler.ir.nodes import (
    Action,
    Assert,
    Assign,
    Break,
    Call,
    Cancel,
    Create,
    Dequeue,
    Dispose,
    Enqueue,
    EntityType,
    Expr,
    ForRange,
    ForRecords,
    If,
    Observe,
    Read,
    Record,
    Remove,
    Routine,
    Schedule,
    Stop,
    Variable,
    While,
    walk_actions,
)

Written = dict[str, Any] | str
Taking = Dequeue | Remove | ForRecords
MERGED_VERBS = ("set", "let", "observe")


class ActionWriter:
    """`names` has the names of every routine's arguments, and this routine's scope."""

    def __init__(
        self,
        routine: Routine,
        names: Mapping[Routine, Names],
        created_with: Mapping[EntityType, list[Variable]],
    ) -> None:
        self._routine, self._all_names, self._created_with = routine, names, created_with
        self._names = names[routine].scope()
        self._spell = self._names.spell
        self._name_locals()

    def _name_locals(self) -> None:
        """The fields of a record that the modeller named are locals such as `customer.arrived`."""
        used: dict[Variable, list[Variable]] = {}
        for action in walk_actions(self._routine.body):
            record = action.record if isinstance(action, Taking) else []
            looped = [action.variable] if isinstance(action, ForRange) else []
            for symbol in (*record, *looped, *direct_reads(action.expressions())):
                if isinstance(symbol, Variable) and is_local(symbol):
                    together = used.setdefault(symbol, [])
                    together += record if symbol in record and _is_dotted(symbol) else []
        for group in components(used):
            if _is_dotted(group[0]):
                alias = self._names.fresh(group[0].name.partition(".")[0])
                for part in group:
                    self._names.declare(part, f"{alias}.{part.name.partition('.')[2]}")
            elif group[0] not in self._routine.arguments:
                self._names.declare(group[0])

    def body(self) -> list[Written]:
        unset = maybe_unset(self._routine)
        first = [step for local in unset for step in self._first_value(local)]
        return _merged([*first, *self._block(self._routine.body)])

    def _first_value(self, local: Variable) -> list[Written]:
        name = self._names.name(local)
        if local.entity is None:
            return [{"let": {name: zero(local)}}]
        for argument in self._routine.arguments:
            if argument.entity is local.entity:
                return [{"let": {name: self._names.name(argument)}}]
        blank = {field.name: zero(field) for field in self._created_with[local.entity]}
        return [{"create": local.entity.name, "as": name, "with": blank}, {"dispose": name}]

    def _block(self, actions: list[Action], first: list[Written] | None = None) -> list[Written]:
        steps, waiting = list(first or ()), iter(actions)
        for action in waiting:
            if isinstance(action, Create):
                steps.append(self._create(action, waiting))
            elif isinstance(action, Taking):
                steps += self._take(action)
            else:
                steps.append(self._step(action))
        return _merged(steps)

    def _create(self, action: Create, following: Iterator[Action]) -> Written:
        assignments = islice(following, len(self._created_with[action.entity]))
        given = {
            each.target.variable.name: self._spell(each.value)
            for each in assignments
            if isinstance(each, Assign)
        }
        return {"create": action.entity.name, "as": self._spell(action.target), "with": given}

    def _step(self, action: Action) -> Written:
        names, spell = self._names, self._spell
        match action:
            case Assign(target=Read(variable=variable)):
                verb = "let" if is_local(variable) and not _is_dotted(variable) else "set"
                return {verb: {spell(action.target): spell(action.value)}}
            case Observe():
                tally = names.item(action.statistic.name, action.index)
                return {"observe": {tally: spell(action.value)}}
            case Schedule():
                is_now = is_literal(action.time, 0) and not action.absolute
                return {
                    "schedule": action.event.name,
                    "at" if action.absolute else "after": None if is_now else spell(action.time),
                    "with": self._passed(action.event, action.arguments),
                    "as": action.target and spell(action.target),
                }
            case Cancel(event=Routine() as event):
                return {"cancel": event.name}
            case Cancel(handle=Expr() as handle):
                return {"cancel": spell(handle)}
            case Enqueue():
                return {
                    "enqueue": names.line(action.line),
                    "with": self._values(action.line.queue.fields, action.values, names),
                    "as": action.target and spell(action.target),
                }
            case Dispose():
                return {"dispose": spell(action.value)}
            case Record():
                row = self._values(action.table.fields, action.values, names)
                return {"record": action.table.name, "with": row}
            case Call():
                passed = self._passed(action.procedure, action.arguments)
                return {"call": action.procedure.name, "with": passed}
            case Assert():
                naming = zip(action.names, map(spell, action.name_conditions), strict=True)
                return {
                    "assert": spell(action.condition),
                    "message": action.message.removeprefix("assertion failed: "),
                    "naming": dict(naming),
                }
            case If():
                then, otherwise = self._block(action.body), self._block(action.otherwise)
                return {"if": spell(action.condition), "then": then, "else": otherwise or None}
            case While():
                return {"while": spell(action.condition), "do": self._block(action.body)}
            case ForRange():
                return {
                    "for": names.name(action.variable),
                    "in": names.call("range", action.bounds),
                    "do": self._block(action.body),
                }
        assert isinstance(action, Break | Stop)
        return "break" if isinstance(action, Break) else "stop"

    def _values(self, wanted: list[Variable], values: list[Expr], names: Names) -> dict[str, str]:
        return dict(zip(map(names.name, wanted), map(self._spell, values), strict=True))

    def _passed(self, routine: Routine, values: list[Expr]) -> dict[str, str]:
        return self._values(routine.arguments, values, self._all_names[routine])

    def _take(self, action: Taking) -> list[Written]:
        names, spell, line = self._names, self._spell, self._names.line(action.line)
        alias, copies = self._record(action)
        lets: list[Written] = [{"let": {names.name(local): part}} for local, part in copies]
        match action:
            case ForRecords():
                return [{"for": alias, "in": line, "do": self._block(action.body, lets)}]
            case Remove():
                return [
                    {
                        "remove": line,
                        "ticket": action.ticket and spell(action.ticket),
                        "where": action.condition and names.scope(copies).spell(action.condition),
                        "as": alias,
                        "then": self._block(action.body, lets) or None,
                        "else": self._block(action.otherwise) or None,
                    }
                ]
            case Dequeue(ticket=Expr() as ticket):
                ticketed = {"remove": line, "ticket": spell(ticket)}
                return [ticketed | {"as": alias, "then": lets or None}]
            case Dequeue(position=Expr() as position):
                return [{"remove": line, "position": spell(position), "as": alias}, *lets]
        return [{"dequeue": line, "as": alias}, *lets]

    def _record(self, action: Taking) -> tuple[str | None, list[tuple[Variable, str]]]:
        """The record's name, and the locals that its fields must be copied to."""
        names, record = self._names, action.record
        if record and _is_dotted(record[0]):
            return names.name(record[0]).partition(".")[0], []
        is_searched = isinstance(action, Remove) and action.condition
        if not (record or is_searched or isinstance(action, ForRecords)):
            return None, []
        alias = names.fresh("entry")
        pairs = zip(record, action.line.queue.fields, strict=False)
        return alias, [(local, f"{alias}.{names.name(field)}") for local, field in pairs]


def _is_dotted(variable: Variable) -> bool:
    return "." in variable.name


def _merged(steps: list[Written]) -> list[Written]:
    """Neighbours with the same verb become one action, unless a key would repeat."""
    merged: list[Written] = []
    for step in steps:
        last = merged[-1] if merged else ""
        if isinstance(step, dict) and isinstance(last, dict):
            verb = next(iter(step))
            if verb in MERGED_VERBS and verb in last and last[verb].keys().isdisjoint(step[verb]):
                last[verb].update(step[verb])
                continue
        merged.append(step)
    return merged
