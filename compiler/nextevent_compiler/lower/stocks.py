"""A stock: an amount that is used up and refilled, and the lines of those who wait to do so."""

from nextevent_compiler.ir.builder import (
    INF,
    TRUE,
    Steps,
    all_of,
    assign,
    block,
    call,
    first_of,
    function,
    leave_loop,
    read,
    repeat_while,
    require,
)
from nextevent_compiler.ir.nodes import Expr, Read, Role, operand
from nextevent_compiler.lower.context import Context
from nextevent_compiler.lower.declarations import Owner
from nextevent_compiler.lower.network import Stock
from nextevent_compiler.lower.shared_line import SharedLine
from nextevent_compiler.lower.wait_counters import WaitCounters

ROUNDING = 1e-9  # so that ten takes of 0.1 empty a stock of 1


class LoweredStock(Owner):
    def __init__(self, stock: Stock, context: Context) -> None:
        super().__init__(stock.name, stock.key.at, context.declarations)
        self.stock, self.context = stock, context
        self.capacity = context.fixed(stock.capacity, "capacity") if stock.capacity else INF
        initial = context.fixed(stock.initial, "initial") if stock.initial else operand(0)
        self.level = self.state("level", initial)
        variable = self.level.variable
        variable.type, variable.declared, variable.title = None, False, f"'{self.name}.level'"
        self.average_level = self.average("mean_level", self.level)
        # For what a branch is about to put, or has been given and may yet put back.
        self.kept_room = self.state("kept_room", 0.0)
        self.lines = {verb: SharedLine(self, verb, context) for verb in ("take", "put")}
        self.waits = {"take": WaitCounters(self), "put": WaitCounters(self, "put_")}
        self.moved = {"take": self.tally("taken"), "put": self.tally("added")}
        entities = context.entities
        name = entities.unused_name(f"{self.name}_amount")
        self._amount = context.builder.variable(self.at, name, Role.FIELD)
        entities.type.later.append(self._amount)
        amounts = [step.get("amount") for line in self.lines.values() for step in line.steps]
        self._is_whole = all(each is None or isinstance(each.value, int) for each in amounts)
        self.dispatcher = self.procedure("dispatch", "Serve those who wait at {}, in order.")
        self.adjust = self.procedure("adjust", "An action has set the level of {}.")
        about = "A hook has set the level of {}."
        self.adjustment = self.event("adjustment", about, context.staffing_priority)
        self.adjustment.body = [call(self.adjust)]

    def amount(self, holder: Expr) -> Read:
        return read(self._amount, holder)

    def allows(self, verb: str, amount: Expr) -> Expr:
        if verb == "put" and self.capacity is INF:
            return TRUE
        slack = self.level if verb == "take" else self.capacity - self.level
        if verb == "put" and any(line.has_branches for line in self.lines.values()):
            slack -= self.kept_room
        return amount <= (slack if self._is_whole else slack + ROUNDING)

    def change(self, verb: str, amount: Expr) -> Steps:
        level = self.level - amount if verb == "take" else self.level + amount
        if self._is_whole or (verb == "put" and self.capacity is INF):
            return assign(self.level, level)
        limit = ("max", level, 0) if verb == "take" else ("min", level, self.capacity)
        return assign(self.level, function(*limit))

    def write(self) -> None:
        is_within = all_of(self.level >= 0, self.level <= self.capacity)
        claim = f"the level of {self.name} is from 0 to its capacity"
        self.context.before_start(require(self.at, is_within, claim))
        self.adjust.body = block(require(self.at, is_within, claim), call(self.dispatcher))
        cases = [
            (
                all_of(line.length() > 0, self.allows(verb, self.amount(line.first()))),
                line.grant_next(),
            )
            for verb, line in self.lines.items()
            if line.is_used
        ]
        if len(cases) == 1:
            self.dispatcher.body = [repeat_while(*cases[0])]
        elif cases:
            self.dispatcher.body = [repeat_while(TRUE, first_of(cases, leave_loop()))]
