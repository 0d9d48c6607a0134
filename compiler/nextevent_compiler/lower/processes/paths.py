"""What an entity can hold at each step, along every path through the processes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from math import inf

from nextevent_compiler.ir.builder import is_literal
from nextevent_compiler.ir.graphs import reached
from nextevent_compiler.ir.nodes import (
    Action,
    Break,
    ForRange,
    ForRecords,
    Literal,
    While,
    walk_actions,
)
from nextevent_compiler.lower.pools.claims import Claim
from nextevent_compiler.lower.pools.pool import LoweredPool
from nextevent_compiler.lower.processes.forks import Fork
from nextevent_compiler.lower.processes.leaving import Leave
from nextevent_compiler.lower.processes.resolving import Resolved
from nextevent_compiler.lower.processes.seizing import Claiming, Release, Seize
from nextevent_compiler.lower.processes.steps import Step
from nextevent_compiler.lower.processes.visiting import Visit
from nextevent_compiler.lower.processes.waiting import Waiting

Held = dict[LoweredPool, float]  # the most units of each pool; those with none are left out


def _either(*ways: Held | None) -> Held | None:
    """None stands for a place that no path reaches."""
    found = [held for held in ways if held is not None]
    pools = dict.fromkeys(pool for held in found for pool in held)
    return {pool: max(held.get(pool, 0) for held in found) for pool in pools} if found else None


def _changed(held: Held, change: Held, sign: int = 1) -> Held:
    counts = {pool: held.get(pool, 0) for pool in (*held, *change)}
    counts |= {p: counts[p] + sign * units for p, units in change.items() if counts[p] < inf}
    return {pool: count for pool, count in counts.items() if count > 0}


def seized_in(actions: list[Action]) -> Held:
    steps = (action for action in walk_actions(actions) if isinstance(action, Seize))
    return {pool: inf for step in steps for pool in step.claim.pools}


@dataclass
class Paths:
    """With `is_bound`, nothing is left out. Without it, only what is held by design is kept:
    an unknown number of units counts as one, and what other branches hold does not count."""

    is_bound: bool
    before: dict[Step, Held] = field(default_factory=dict)
    _beside: Held = field(default_factory=dict)  # what the other branches may hold
    leaving: dict[str, Held] = field(default_factory=dict)  # by process, also on a visit

    def follow_all(self, processes: Sequence[Resolved]) -> "Paths":
        following = processes[0].process.context.topology.following if processes else {}
        self._seized = {each.process.name: seized_in(each.actions) for each in processes}
        onward = {name: reached(following[name], following) for name in self._seized}
        while True:
            known = {name: set(held) for name, held in self.leaving.items()}
            for each in processes:
                self._name, self._beside = each.process.name, {}
                earlier = (
                    held for name, held in self.leaving.items() if self._name in onward[name]
                )
                brought = {pool: inf for held in earlier for pool in held if self.is_bound}
                self._follow(each.actions, brought, [])
            if known == {name: set(held) for name, held in self.leaving.items()}:
                return self

    def units(self, claim: Claim, is_release: bool = False) -> Held:
        unknown = 1.0 if not self.is_bound else 0.0 if is_release else inf
        options: list[Held | None] = []
        for option in claim.options():
            held: Held = {}
            for part in option:
                units = part.units.value if isinstance(part.units, Literal) else unknown
                held[part.pool] = held.get(part.pool, 0) + units
            options.append(held)
        return _either(*options) or {}

    def _follow(self, actions: list[Action], held: Held | None, exits: list[Held]) -> Held | None:
        for action in actions:
            if held is None:
                break
            if isinstance(action, Step):
                self.before[action] = _changed(held, self._beside)
                held = self._step(action, held, exits)
            elif isinstance(action, Break):
                exits.append(held)
                return None
            elif isinstance(action, While | ForRange | ForRecords):
                held = self._loop(action, held)
            elif blocks := action.blocks():
                held = _either(*(self._follow(inner, held, exits) for inner in blocks))
        return held

    def _loop(self, loop: While | ForRange | ForRecords, held: Held) -> Held | None:
        while True:
            exits: list[Held] = []
            after = self._follow(loop.body, held, exits) or {}
            grown = {pool: inf for pool, units in after.items() if units > held.get(pool, 0)}
            if not grown:
                is_endless = isinstance(loop, While) and is_literal(loop.condition, True)
                return _either(None if is_endless else held, *exits)
            held = held | grown

    def _step(self, step: Step, held: Held, exits: list[Held]) -> Held | None:
        if isinstance(step, Leave | Visit):
            self.leaving[self._name] = self.leaving.get(self._name, {}) | self.before[step]
        match step:
            case Leave():
                return None
            case Release():
                claims = step.claims
                for claim in claims if len(claims) == 1 or not self.is_bound else ():
                    held = _changed(held, self.units(claim, is_release=True), -1)
            case Visit():
                for name in step.reached if self.is_bound else ():
                    held = held | self._seized.get(name, {})
                return _either(held, self._follow(step.otherwise, held, exits))
            case Fork():
                return self._fork(step, held)
            case Waiting():
                got = _changed(held, self.units(step.claim)) if isinstance(step, Seize) else held
                gave_up = None if step.is_patient else self._follow(step.otherwise, held, exits)
                return _either(self._follow(step.body, got, exits), gave_up)
        return held

    def _fork(self, fork: Fork, held: Held) -> Held | None:
        outer, ends = self._beside, []
        for branch in fork.branches:
            others = [b for b in fork.branches if b is not branch or fork.count]
            beside = seized_in([action for other in others for action in other.actions])
            self._beside = outer | beside if self.is_bound else {}
            ends.append(self._follow(branch.actions, held, []))
        self._beside = outer
        if fork.is_race:
            return _either(*ends)
        after = held
        for end in ends:
            if end is None:
                return held if fork.count else None
            pools = [pool for pool in {**held, **end} if held.get(pool, 0) < inf]
            change = {pool: end.get(pool, 0) - held.get(pool, 0) for pool in pools}
            if fork.count:
                change = {pool: inf for pool, units in change.items() if units > 0}
            after = {p: after.get(p, 0) + change.get(p, 0) for p in {**after, **change}}
        return {pool: units for pool, units in after.items() if units > 0}

    def waits_while_holding(self) -> Iterator[tuple[Step, LoweredPool, LoweredPool, Claim]]:
        """Each step that waits with no limit for a pool, and each pool that it may hold."""
        for step, held in self.before.items():
            claims: list[Claim] = []
            if isinstance(step, Visit):
                claims = [s.claim for s in step.stations if step.site.deadlocks.can_strand(s)]
            elif isinstance(step, Claiming) and (
                step.can_wait_for_ever if self.is_bound else step.is_patient
            ):
                claims = [step.claim]
            for claim in claims:
                for first in filter(_can_run_out, held):
                    yield from ((step, first, p, claim) for p in filter(_can_run_out, claim.pools))


def _can_run_out(pool: LoweredPool) -> bool:
    return not (pool.is_unlimited or pool.is_resized)
