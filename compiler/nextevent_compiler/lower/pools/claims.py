"""A claim: the units that a service, a repair or a step takes from pools, all at once."""

import ast
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

from nextevent_compiler.checks.expressions import Resolver, resolve
from nextevent_compiler.checks.scope import INDEX, Need, Scope
from nextevent_compiler.diagnostics import Position
from nextevent_compiler.ir.builder import (
    INF,
    NOW,
    TRUE,
    Steps,
    add,
    all_of,
    any_of,
    assign,
    call,
    choice,
    equal,
    first_of,
    for_each,
    function,
    leave_loop,
    negated,
    placed,
    read,
    require,
    when,
)
from nextevent_compiler.ir.nodes import (
    Comparison,
    Expr,
    ForRecords,
    Invalid,
    Literal,
    Read,
    Routine,
    Type,
    Variable,
    operand,
)
from nextevent_compiler.lower.context import Context, with_index
from nextevent_compiler.lower.entities import as_number
from nextevent_compiler.lower.needs import Needs, Units
from nextevent_compiler.lower.pools.pool import LoweredPool, Standing
from nextevent_compiler.spec.nodes import Scalar
from nextevent_compiler.spec.traversal import words

Look: TypeAlias = tuple[Steps, Expr]  # steps that prepare a condition, and that condition


@dataclass(frozen=True, eq=False)
class Part:
    """Some units of one pool."""

    pool: LoweredPool
    index: Expr | None
    units: Expr
    number: int = 0  # within its claim

    def with_those_ahead(self, standing: Standing) -> Expr:
        """At a strict pool, there must first be enough for the one in front."""
        pool, units = self.pool, self.units
        if not pool.is_strict:
            return units
        ahead = function("max", units, pool.of(pool.front_units, self.index))
        return choice(precedes(pool.front_of(self.index), standing), ahead, units)


Test: TypeAlias = Callable[[Part], Look]


def precedes(first: Sequence[Expr], second: Sequence[Expr]) -> Expr:
    (mine, *my_rest), (theirs, *their_rest) = first, second
    is_literal = isinstance(mine, Literal)
    is_lower = theirs > mine if is_literal else mine < theirs
    if not my_rest:
        return is_lower
    is_same = equal(theirs, mine) if is_literal else equal(mine, theirs)
    return any_of(is_lower, all_of(is_same, precedes(my_rest, their_rest)))


def _is_same(first: Expr, second: Expr) -> Expr:
    if isinstance(first, Literal) and isinstance(second, Literal):
        return operand(first.value == second.value)
    return equal(first, second)


def _with_earlier(part: Part, option: list[Part]) -> Part:
    """Two indexes of one array may turn out to be the same."""
    units = part.units
    for other in option[: option.index(part)]:
        if other.pool is part.pool and other.index and part.index:
            units += choice(_is_same(other.index, part.index), other.units, 0)
    return replace(part, units=units)


def resolve_index(target: Scalar, scope: Scope) -> Expr:
    """Of `group[k]`."""
    resolver = Resolver.of(target, scope)
    if resolver is None or not isinstance(tree := resolver.parsed.tree, ast.Subscript):
        return Invalid(target.at)
    return scope.builder.need(resolver.value(tree.slice), Need.INTEGER, INDEX)


class Claim:
    """What depends on the entity is worked out once, and kept in the record of the `holder`."""

    def __init__(self, needs: Needs, pools: Mapping[str, LoweredPool], context: Context) -> None:
        self.needs, self.context = needs, context
        self.pools = [pools[name] for name in needs.pools]
        self._kept: list[tuple[Variable, Units, bool]] = []  # and whether it is an index
        self._choice = context.entities.later_field("choice", Type.INT)
        self._user = context.entities.shared_field("user", Type.INT)
        # `any` over an array of pools: the choice is an index, and not an option.
        self.is_among = any(pools[u.pool].count and not u.is_indexed for u in needs.units)
        self.has_choice = self.is_among or len(needs.options) > 1
        numbers = iter(range(len(needs.units)))
        self._options = [
            [self._declare(units, pools[units.pool], next(numbers)) for units in option]
            for option in needs.options
        ]
        self._order: tuple[Read, Expr] | None = None  # `index`, and what is made of it

    def _declare(self, units: Units, pool: LoweredPool, number: int) -> Part:
        context = self.context

        def kept(name: str, is_index: bool) -> Expr:
            field = context.entities.later_field(f"{name}{number + 1}", Type.INT)
            self._kept.append((field, units, is_index))
            return read(field)

        index: Expr | None = None
        if units.is_indexed and len(words(units.target.text)) == 1:
            index = resolve_index(units.target, context.scope())
        elif units.is_indexed:
            index = kept("index", True)
        if context.estimates.unfixed(units.amount):
            return Part(pool, index, kept("units", False), number)
        need = Need.INTEGER if pool.can_interrupt or pool.pool.breakdowns else Need.NUMBER
        need = Need.INTEGER if pool.pool.is_seized or pool.count or pool.is_strict else need
        return Part(pool, index, context.fixed(units.amount, "needs", need), number)

    def __bool__(self) -> bool:
        return bool(self._options)

    @property
    def is_personal(self) -> bool:
        """Whether it differs from one entity to the next."""
        return bool(self._kept)

    @property
    def is_plain(self) -> bool:
        """Whether it is always the same units, of which a count tells all."""
        special = (p.is_strict or p.preempt or p.pool.breakdowns or p.count for p in self.pools)
        return not (self.is_personal or self.has_choice or any(special))

    @property
    def can_be_interrupted(self) -> bool:
        return any(pool.can_interrupt for pool in self.pools)

    @property
    def units(self) -> list[tuple[LoweredPool, Expr]]:
        """Those that every entity takes."""
        parts = self._options[0] if len(self._options) == 1 else []
        return [(part.pool, part.units) for part in parts if not self.is_kept(part.units)]

    def is_kept(self, value: Expr | None) -> bool:
        return isinstance(value, Read) and any(value.variable is kept for kept, _, _ in self._kept)

    def choice(self, holder: Expr) -> Read:
        return read(self._choice, holder)

    def user(self, holder: Expr) -> Read:
        return read(self._user, holder)

    def options(self, holder: Expr | None = None) -> list[list[Part]]:
        """Without a holder, what it keeps cannot be read."""

        def own(value: Expr) -> Expr:
            if isinstance(value, Read) and self.is_kept(value):
                return read(value.variable, holder)
            return value

        return [
            [replace(p, index=p.index and own(p.index), units=own(p.units)) for p in option]
            for option in self._options
        ]

    def work_out(self, scope: Scope, holder: Expr, has_class: bool = True) -> Steps:
        """When the holder comes to make its claim."""
        context, steps = self.context, list[Steps]()
        for field, units, is_index in self._kept:
            if is_index:
                value = resolve_index(units.target, scope)
                steps += [
                    assign(read(field, holder), value),
                    self._check_index(units, field, holder),
                ]
            else:
                value = resolve(units.amount, scope, Need.INTEGER, "a number of units")
                claim = f"the units claimed of {units.pool} are 0 or more"
                kept = read(field, holder)
                steps += [assign(kept, value), require(value.at, kept >= 0, claim)]
        for pool in self.pools if has_class else ():
            if group := pool.classes.of(context.entity):
                steps.append(assign(read(pool.group, holder), group))
        if order := self.needs.order_by:
            index = context.index("candidate")
            inner = with_index(scope, index)
            self._order = index, as_number(context.value(order, inner, "order_by", Need.ANY))
            context.builder.need(self._order[1], Need.NUMBER, "'order_by'")
        return steps

    def _check_index(self, units: Units, field: Variable, holder: Expr) -> Steps:
        (pool,) = (pool for pool in self.pools if pool.name == units.pool)
        assert pool.count is not None
        at = units.target.at
        is_inside = Comparison(at, ["<=", "<"], [operand(0), read(field, holder), pool.count])
        return require(at, is_inside, f"the index of {pool.name} is from 0 to below its count")

    def check_size(self, holder: Expr, at: Position) -> Steps:
        """For one who would otherwise wait for ever. A pool of no units is closed, not small."""

        def is_large_enough(part: Part) -> Look:
            pool = part.pool
            most = pool.most if pool.shifts else pool.size_of(part.index)
            return None, TRUE if pool.is_resized else any_of(
                part.units <= most, _is_same(most, operand(0))
            )

        repeats = any(len({part.pool for part in each}) < len(each) for each in self._options)
        if not repeats and all(units.amount.value == 1 for units in self.needs.units):
            return None
        steps, can_be_met = self.look(holder, is_large_enough)
        claim = f"this claim is no larger than {' and '.join(pool.name for pool in self.pools)}"
        return None if can_be_met is TRUE else [steps, require(at, placed(can_be_met, at), claim)]

    # Whether it can be met

    def is_available(self) -> Expr:
        """As far as that can be said of every entity at once."""
        fitting = [
            all_of(
                *(
                    part.pool.fits(None if self.is_kept(part.index) else part.index, part.units)
                    for part in option
                    if not self.is_kept(part.units)
                )
            )
            for option in self._options
        ]
        return any_of(*fitting) if fitting else TRUE

    def is_short_for_good(self) -> Expr:
        """While no process moves."""

        def is_short(part: Part) -> Expr:
            pool, units = part.pool, part.units
            is_known = not pool.count or (part.index and not self.is_kept(part.index))
            if is_known and pool.pool.is_seized:
                return pool.is_seized_for_good(part.index, units)
            return pool.is_short_for_good(units)

        shortages = [
            any_of(*(is_short(part) for part in o if not self.is_kept(part.units)))
            for o in self._options
        ]
        return all_of(*shortages) if shortages else negated(TRUE)

    def test(self, standing: Standing, may_preempt: bool = True) -> Test:
        """Whether one who stands so may have a part now."""

        def may_have(part: Part) -> Look:
            pool, steps, fits = part.pool, None, part.pool.fits(part.index, part.units)
            if pool.preempt and may_preempt:
                steps, fits = self._with_preemption(part, standing.priority)
            is_behind = precedes(pool.front_of(part.index), standing)
            return steps, all_of(fits, negated(is_behind) if pool.is_strict else None)

        return may_have

    def _with_preemption(self, part: Part, priority: Expr) -> Look:
        """Work that ends at this instant has no units to give."""
        pool, context = part.pool, self.context
        spare = context.local(f"spare{part.number + 1}", Type.FLOAT)
        job, _, _, rank = pool.record
        looked, gain = pool.gain_from_job(part.index)
        counted = [
            *when(rank <= priority, leave_loop()),
            *when(read(context.entities.due, job) > NOW, [looked, add(spare, gain)]),
            *when(spare >= part.units, leave_loop()),
        ]
        record = [local.variable for local in pool.record]
        search = ForRecords(pool.at, pool.working(part.index), record, counted)
        steps: Steps = [assign(spare, pool.free(part.index)), when(spare < part.units, search)]
        return steps, spare >= part.units

    def _look_at(self, option: list[Part], test: Test) -> Look:
        looks = [test(_with_earlier(part, option)) for part in option]
        return [steps for steps, _ in looks], all_of(*(holds for _, holds in looks))

    def _candidates(self, holder: Expr, test: Test, index: Read, *then: Steps) -> Steps:
        """Each pool of the array that passes the test."""
        ((part,),) = self.options(holder)
        assert part.pool.count is not None
        steps, holds = test(replace(part, index=index))
        return for_each(index, part.pool.count, steps, when(holds, then))

    def look(self, holder: Expr, test: Test) -> Look:
        if self.is_among:
            found, index = self.context.local("found", Type.BOOL), self.context.index("candidate")
            search = self._candidates(holder, test, index, assign(found, True), leave_loop())
            return [assign(found, False), search], found
        looks = [self._look_at(option, test) for option in self.options(holder)]
        return [steps for steps, _ in looks], any_of(
            *(holds for _, holds in looks)
        ) if looks else TRUE

    # Taking the units, and giving them back

    def _choose(self, holder: Expr, test: Test) -> Steps:
        chosen = self.choice(holder)
        if not self.is_among:
            looks = [self._look_at(option, test) for option in self.options(holder)]
            cases = [(holds, assign(chosen, number)) for number, (_, holds) in enumerate(looks)]
            return [[steps for steps, _ in looks], first_of(cases)]
        if self._order is None:
            index = self.context.index("candidate")
            return self._candidates(holder, test, index, assign(chosen, index), leave_loop())
        index, order = self._order
        value, best = (self.context.local(name, Type.FLOAT) for name in ("value", "best"))
        leads = when(any_of(chosen < 0, value < best), [assign(chosen, index), assign(best, value)])
        return [
            assign(best, INF),
            self._candidates(holder, test, index, assign(value, order), leads),
        ]

    def for_chosen(self, holder: Expr, use: Callable[[Part], Steps]) -> Steps:
        """Each part of the option that the holder got."""
        return self.for_option(self.options(holder), self.choice(holder), use)

    def for_option(
        self, options: list[list[Part]], chosen: Expr, use: Callable[[Part], Steps]
    ) -> Steps:
        if not self.has_choice:
            return [use(part) for option in options for part in option]
        if self.is_among:
            return use(replace(options[0][0], index=chosen))
        *others, last = ([use(part) for part in option] for option in options)
        return first_of([(equal(chosen, number), each) for number, each in enumerate(others)], last)

    def take(self, holder: Expr, standing: Standing, user: Expr | None = None) -> Steps:
        """It must have been found that it can be met. Free units come before any preemption."""
        steps: list[Steps] = []
        if self.has_choice:
            chosen, may_preempt = self.choice(holder), any(pool.preempt for pool in self.pools)
            steps.append(assign(chosen, -1) if may_preempt or self._order else None)
            steps.append(self._choose(holder, self.test(standing, False)))
            if may_preempt:
                steps.append(when(chosen < 0, self._choose(holder, self.test(standing))))
        if user is None and any(pool.pool.breakdowns for pool in self.pools):
            steps += [add(self.context.turns), assign(self.user(holder), self.context.turns)]

        def take(part: Part) -> Steps:
            pool = part.pool
            evicted = call(pool.evict, part.index or 0, part.units) if pool.preempt else None
            return [evicted, pool.occupy(part.index, part.units, user or self.user(holder))]

        return [steps, self.for_chosen(holder, take)]

    def release(self, holder: Expr) -> Steps:
        """Of units that were taken for one piece of work."""
        return self.for_chosen(holder, lambda p: p.pool.vacate(p.index, p.units, self.user(holder)))

    def dispatch(self, released: list[list[Part]] | None = None) -> Steps:
        """`released` has the options of one who has just given this claim's units back."""
        if released and (routine := self.pools[0].index_dispatcher):
            return call(routine, released[0][0].index or 0)
        return [call(routine) for routine in dispatchers(self.pools)]

    # Statistics

    def _distinct(self, holder: Expr) -> list[Part]:
        """The pools of arrays that it names by an index."""
        return [part for option in self.options(holder) for part in option if part.index]

    def count_waiting(self, holder: Expr, change: int, has_class: bool = True) -> Steps:
        return [
            [pool.waits.count(change) for pool in self.pools],
            [
                pool.class_waits.count(change, read(pool.group, holder))
                for pool in self.pools
                if pool.classes.parts and has_class
            ],
            [part.pool.index_waits.count(change, part.index) for part in self._distinct(holder)],
        ]

    def end_wait(self, holder: Expr, wait: Expr, is_served: bool, has_class: bool = True) -> Steps:
        """It counts at the pools that it got; or, if it got none, at all that it waited for."""

        def at_pool(pool: LoweredPool) -> Steps:
            by_class = pool.class_waits.end(wait, is_served, read(pool.group, holder))
            is_split = pool.classes.parts and has_class
            return [pool.waits.end(wait, is_served), by_class if is_split else None]

        def at_index(part: Part) -> Steps:
            return part.pool.index_waits.end(wait, is_served, part.index) if part.index else None

        if not is_served:
            return [list(map(at_pool, self.pools)), list(map(at_index, self._distinct(holder)))]
        firsts = {
            min(other.number for other in option if other.pool is part.pool)
            for option in self._options
            for part in option
        }
        return self.for_chosen(
            holder, lambda p: [at_pool(p.pool) if p.number in firsts else None, at_index(p)]
        )


def dispatchers(pools: Sequence[LoweredPool]) -> list[Routine]:
    return list(dict.fromkeys(pool.dispatcher for pool in pools if pool.dispatcher))
