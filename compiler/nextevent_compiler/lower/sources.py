"""When a source makes entities, what it gives them, and how it sees them out."""

from fractions import Fraction

from nextevent_compiler.checks.expressions import resolve
from nextevent_compiler.checks.scope import Need
from nextevent_compiler.ir.builder import (
    INF,
    NOW,
    TRUE,
    Steps,
    add,
    assign,
    block,
    call,
    cancel,
    equal,
    for_each,
    function,
    label,
    placed,
    read,
    require,
    schedule,
    subtract,
    when,
)
from nextevent_compiler.ir.constants import is_fixed
from nextevent_compiler.ir.effects import all_reads
from nextevent_compiler.ir.nodes import (
    Distribution,
    Expr,
    Literal,
    Read,
    Role,
    Routine,
    Type,
    Variable,
)
from nextevent_compiler.lower.context import Priority, is_whole_literal
from nextevent_compiler.lower.entities import ANYWHERE, blank
from nextevent_compiler.lower.lowered_network import LoweredNetwork
from nextevent_compiler.lower.network import EXIT
from nextevent_compiler.lower.rates import Rate
from nextevent_compiler.lower.routing import Router
from nextevent_compiler.lower.source import Entrance, LoweredSource


def adds_up_exactly(gap: Expr) -> bool:
    """Whether a float holds every multiple of it that a run can reach."""
    if not isinstance(gap, Literal):
        return False
    return gap.value == INF.value or Fraction(gap.value).denominator <= 2**10


class Arrivals:
    def __init__(self, places: LoweredNetwork, source: LoweredSource) -> None:
        self._places, self._source, self._written = places, source, source.source
        self._context = context = places.context
        written, scope = source.source, context.scope()
        self._every = context.value(written.every, scope, "every") if written.every else None
        self._first = context.value(written.first, scope, "first") if written.first else None
        self._limit = context.fixed(written.limit, "limit") if written.limit else None
        self._below_limit = source.made < self._limit if self._limit else TRUE
        self._arrival = source.event("arrival", "An arrival from {}.", Priority.ARRIVAL)
        self._closing = source.event("closing", "Source {} closes.", Priority.PROMPT)
        self._start, self._gaps = source.state("start", 0.0), source.state("gaps")
        self._rate = Rate(places, source, written.rate, self._arrival) if written.rate else None
        if self._rate:
            self._every = self._rate.gap
        # As with a periodic event, each time then comes from the count, and never from a sum.
        self._counts_gaps = bool(
            self._every
            and is_fixed(self._every)
            and not (adds_up_exactly(self._every) or written.population)
        )

    def write(self) -> None:
        source, written, context = self._source, self._written, self._context
        context.require_whole(self._limit, f"the limit of {source.name}")
        if written.until:
            self._closing.at, self._closing.body = written.until.at, block(self._close())
            closes = schedule(self._closing, at=context.fixed(written.until, "until"))
            context.declarations.opening.append(closes)
        context.declarations.opening.append(self._opening())
        if written.has_arrivals:
            self._arrival.body = block(self._arrive())
        self._write_ways_out()

    def _close(self) -> Steps:
        return [self._stop(), cancel(self._arrival)]

    def _stop(self) -> Steps:
        return [assign(self._source.is_open, False), self._rate.stop() if self._rate else None]

    def _several(self, count: Expr, key: str) -> tuple[Expr, Steps]:
        source, context, checked = self._source, self._context, None
        if not is_whole_literal(count):
            count, given = context.local(f"{source.name}_{key}"), count
            claim = f"the '{key}' of {source.name} is 0 or more"
            checked = [
                assign(count, function("floor", given)),
                require(given.at, count >= 0, claim),
            ]
        made = when(self._below_limit, [add(source.made), call(source.entrance().create)])
        return count, [checked, for_each(context.index("each"), count, made)]

    def _next_arrival(self, is_first: bool = False) -> Steps:
        context, written = self._context, self._written
        if replay := self._source.replay:
            return replay.next_arrival(self._arrival, self._spent(), is_first)
        delay = (self._first if is_first else None) or self._every
        if delay is None:
            assert self._rate
            return self._rate.next_arrival(is_first)
        time = context.local("gap", Type.FLOAT)
        if not self._counts_gaps:
            if not context.drains or written.until or written.population:
                return schedule(self._arrival, after=delay)
            steps = [assign(time, delay), schedule(self._arrival, after=placed(time, delay.at))]
        elif is_first:
            time = self._start
            steps = [assign(time, delay), schedule(self._arrival, after=placed(time, delay.at))]
        else:
            time = context.local("time", Type.FLOAT)
            at = placed(time, delay.at)
            due = self._start + self._gaps * delay
            steps = [add(self._gaps), assign(time, due), schedule(self._arrival, at=at)]
        has_ended = when(equal(time, INF), assign(self._source.is_open, False))
        return [steps, None if written.until else has_ended]

    def _unless_spent(self, steps: Steps) -> Steps:
        return when(self._below_limit, steps, self._spent())

    def _spent(self) -> Steps:
        written = self._written
        return [
            self._close() if written.population else self._stop(),
            cancel(self._closing) if written.until else None,
        ]

    def _opening(self) -> Steps:
        written, context = self._written, self._context
        present, initial = None, None
        if written.initial:
            count = context.value(written.initial, context.scope(), "initial", Need.INTEGER)
            present, initial = self._several(count, "initial")
        if not written.has_arrivals:
            return initial
        first = self._next_arrival(is_first=True)
        if written.population:
            away = context.fixed(written.population, "population", Need.INTEGER)
            claim = f"the population of {written.name} is no less than those who start inside"
            away = away - present if present else away
            first = [
                require(written.population.at, away >= 0, claim),
                for_each(context.index("each"), away, first),
            ]
        return [initial, self._unless_spent(first)]

    def _arrive(self) -> Steps:
        written, context, rate = self._written, self._context, self._rate
        again = self._unless_spent(None if written.population else self._next_arrival())
        if written.batch:
            size = context.value(written.batch, self._source.scope(), "batch", Need.INTEGER)
            made = self._several(size, "batch")[1]
        else:
            counted, create = add(self._source.made), call(self._source.entrance().create)
            # The textbook draws the next gap first; one that reads the state must see this arrival.
            if self._every and not (_reads_state(self._every) or (rate and rate.thins)):
                return [counted, again, create]
            made = [counted, create]
        row = self._source.replay.read_row() if self._source.replay else None
        return [row, rate.thinned(made) if rate else made, again]

    def _write_ways_out(self) -> None:
        source, written, context = self._source, self._written, self._context
        entities, entity = context.entities, context.entity

        def gone() -> Steps:
            comes_back = None
            if written.population and self._every:
                may_close = written.limit or written.until
                comes_back = when(source.is_open if may_close else TRUE, self._next_arrival())
            given_back = call(self._places.give_back, entity)
            return [given_back, subtract(source.inside), subtract(context.inside), comes_back]

        source.exit.body = block(
            source.observe("time_in_system", NOW - read(entities.created, entity)),
            gone(),
            context.hook(written.on_exit, context.scope(entities.in_hand(ANYWHERE, {}))),
            entities.dispose(entity),
        )
        source.lose.body = block(source.observe("lost"), gone(), entities.dispose(entity))


def _reads_state(value: Expr) -> bool:
    found = all_reads([value])
    own_draws = {symbol.draws for symbol in found if isinstance(symbol, Distribution)}
    return any(
        symbol.role is Role.STATE if isinstance(symbol, Variable) else symbol not in own_draws
        for symbol in found
        if not isinstance(symbol, Distribution)
    )


class Creation:
    """Written last, when every `send` has asked for its entrance."""

    def __init__(self, places: LoweredNetwork, source: LoweredSource) -> None:
        self._places, self._source, self._context = places, source, places.context
        self._entities = entities = places.context.entities
        self._scope = scope = source.scope(entities.in_hand(ANYWHERE, {}))
        own = [
            (entities.attributes[key.text], resolve(value, scope))
            for key, value in source.source.attributes
        ]
        named = {field for field, _ in own}
        defaults = [
            (field, value) for field, value in places.defaults.items() if field not in named
        ]
        # The source's own come after plain defaults, and before defaults that read the entity.
        derived = [pair for pair in defaults if any(map(entities.is_field, all_reads([pair[1]])))]
        self._values = [pair for pair in defaults if pair not in derived] + own + derived
        for field, value in own:
            field.sources.append(value)

    def write(self) -> None:
        source, context, places = self._source, self._context, self._places

        def go(target: str) -> Steps:
            if target == EXIT:
                return call(source.exit, context.entity)
            # Among several that are made at once, each follows its steps in an event of its own.
            written = source.source
            if target in places.processes and (written.batch or written.initial or written.sent):
                return schedule(places.processes[target].arrival, context.entity)
            return call(places.destinations[target].arrive, context.entity)

        enter = source.procedure("enter", "A new entity of {} sets off.", context.entity)
        enter.body = block(
            source.observe("created"),
            add(source.inside),
            add(context.inside),
            Router(places, source, "route", self._scope, go).steps(source.source.to),
        )
        for entrance in source.entrances.values():
            entrance.create.body = block(self._create(entrance, enter), call(enter, context.entity))

    def _create(self, entrance: Entrance, enter: Routine) -> Steps:
        entities, entity, places = self._entities, self._context.entity, self._places
        values: dict[Variable, Expr] = {
            entities.attributes[name]: read(given) for name, given in entrance.given.items()
        }
        missing = set(entities.attributes.values()) - values.keys()
        for field, value in self._values:
            if field not in values:
                self._refuse_early_reads(value, missing)
                values[field] = value
                missing.discard(field)
        places.lacking.append(
            (self._source, enter, [f for f in entities.attributes.values() if f in missing])
        )
        # Nothing on this entity's way reads those that are missing.
        blanks = {field: blank(field) for field in entities.attributes.values() if field in missing}
        return [
            add(places.serial),
            entities.create(entity),
            assign(read(entities.id, entity), places.serial),
            assign(read(entities.source, entity), label(entities.label(self._source.name))),
            assign(read(entities.created, entity), NOW),
            [assign(read(field, entity), value) for field, value in (values | blanks).items()],
        ]

    def _refuse_early_reads(self, value: Expr, missing: set[Variable]) -> None:
        for node in value.walk():
            if isinstance(node, Read) and (field := node.variable) in missing:
                message = f"'{field.name}' may have no value here"
                fix = "give the attributes their values in the order in which they are used"
                self._context.diagnostics.error(node.at, message, fix)
