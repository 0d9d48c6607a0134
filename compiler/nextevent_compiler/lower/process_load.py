"""What one entity asks of the pools on its way through a process, and where it goes on to."""

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Any

from nextevent_compiler.lower.estimates import Estimates
from nextevent_compiler.lower.needs import Needs
from nextevent_compiler.lower.network import Network, Process, Route, targets
from nextevent_compiler.lower.traffic import route_shares
from nextevent_compiler.spec.nodes import Scalar, Table
from nextevent_compiler.spec.traversal import BLOCKS, branches, written

_LINE_VERBS = ("seize", "use", "wait_until", "take", "put")
_COUNTED_LOOP = re.compile(r"range\(([^,]+)\)")


@dataclass
class _Flow:
    """Those who reach a step, as a share of all who start. Each figure is a lower bound."""

    share: float = 1.0
    is_exact: bool = True
    held: dict[str, float] = field(default_factory=dict)  # units, times the share that hold them
    elapsed: float = 0.0  # the time so far, times the share

    def scaled(self, factor: float | None) -> "_Flow":
        """None stands for a factor that only a run can tell."""
        times, is_exact = factor or 0.0, self.is_exact and factor is not None
        held = {pool: units * times for pool, units in self.held.items()}
        return _Flow(self.share * times, is_exact, held, self.elapsed * times)

    def __add__(self, other: "_Flow") -> "_Flow":
        pools = self.held | other.held
        held = {pool: self.held.get(pool, 0.0) + other.held.get(pool, 0.0) for pool in pools}
        is_exact = self.is_exact and other.is_exact
        return _Flow(self.share + other.share, is_exact, held, self.elapsed + other.elapsed)


class Passage:
    """Means for one entity that starts. With `all_wait`, as if nobody ran out of patience."""

    def __init__(
        self, process: Process, network: Network, known: Estimates, all_wait: bool
    ) -> None:
        self._process, self._network, self._known, self._all_wait = (
            process,
            network,
            known,
            all_wait,
        )
        self._losing = network.losing() if process.visits else set()
        self.work: dict[str, float] = defaultdict(float)  # by pool, in the order of first use
        self.tasks: dict[str, list[Scalar]] = defaultdict(list)  # the times that make it up
        self.understated: set[str] = set()  # pools that may be held for longer
        self.visits: dict[str, float] = defaultdict(float)
        self.onward: dict[str, float] = defaultdict(float)
        self.doubtful: list[Scalar] = []  # places to which only a run can tell how many go
        self._leave(process.to, self._block(process.written.listed("do"), _Flow()))

    def _block(self, actions: list[Any], flow: _Flow) -> _Flow:
        for action in (action for action in actions if isinstance(action, Table)):
            flow = self._action(action, flow)
        return flow

    def _action(self, step: Table, flow: _Flow) -> _Flow:
        if "delay" in step:
            return self._spend(step["delay"], flow)
        if "release" in step:
            return self._release(step, flow)
        if "leave" in step:
            self._leave(self._process.leaves[step], flow)
            return _Flow(0.0)
        if called := self._network.inlined.get(step.text("call")):
            return self._block(called.listed("do"), flow)
        if "visit" in step:
            return self._visit(step, flow)
        if any(verb in step for verb in _LINE_VERBS):
            return self._wait(step, flow)
        if "parallel" in step and not self._can_stray([step]):
            return self._parallel(step, flow)
        if "if" in step and (chance := self._known.mean(step["if"])) is not None:
            then = self._block(step.listed("then"), flow.scaled(chance))
            return then + self._block(step.listed("else"), flow.scaled(1 - chance))
        if "while" in step and self._known.mean(step["while"]) == 1:  # which may never end
            return self._unknown([step.listed("do")], flow).scaled(None)
        if "do" in step and (passes := self._passes(step)) is not None:
            return self._repeat(step.listed("do"), passes, flow)
        return self._unknown([*map(step.listed, BLOCKS), *branches(step)], flow)

    def _can_stray(self, actions: list[Any]) -> bool:
        """Whether an entity may leave these steps before their end."""
        steps = [step for step in self._network.within(actions) if isinstance(step, Table)]
        unserved = (step for step in steps if "else" not in step and not self._all_wait)
        is_lost = any("patience" in step or step.text("visit") in self._losing for step in unserved)
        return is_lost or any("leave" in step for step in steps)

    def _unknown(self, blocks: list[list[Any]], flow: _Flow) -> _Flow:
        """Steps that are followed an unknown number of times add nothing for certain."""
        inner = [action for block in blocks for action in block]
        held = self._still_held(inner, flow)
        for block in blocks:
            held = dict.fromkeys(self._block(block, flow.scaled(None)).held, 0.0) | held
        flow = replace(flow, held=held)
        return flow.scaled(None) if self._can_stray(inner) else flow

    def _spend(self, time: Scalar, flow: _Flow) -> _Flow:
        mean = self._known.mean(time)
        for pool, units in flow.held.items():
            self.work[pool] += units * (mean or 0.0) if units else 0.0
            self.tasks[pool] += [time] if units else []
        self.understated.update(flow.held if mean is None or not flow.is_exact else ())
        return replace(
            flow, elapsed=flow.elapsed + (flow.share * mean if flow.share and mean else 0)
        )

    def _units(self, needs: Needs, flow: _Flow) -> dict[str, float]:
        """A claim with a choice asks nothing of any one pool for certain."""
        units = dict.fromkeys(needs.pools, 0.0)
        for part in needs.units:
            amount = self._known.mean(part.amount) if needs.certain else None
            units[part.pool] += flow.share * (amount or 0.0)
            self.work.setdefault(part.pool, 0.0)
            self.understated.update([part.pool] if amount is None or not flow.is_exact else [])
        return units

    def _wait(self, step: Table, flow: _Flow) -> _Flow:
        self.understated.update(flow.held)
        if "patience" not in step or self._all_wait:
            self._block(step.listed("else"), flow.scaled(None))
            return self._block(step.listed("then"), self._succeed(step, flow))
        served = self._succeed(step, flow.scaled(None))
        flow = replace(flow, held=served.held | flow.held)
        flow = self._unknown([step.listed("then"), step.listed("else")], flow)
        return flow if "else" in step else flow.scaled(None)

    def _succeed(self, step: Table, flow: _Flow) -> _Flow:
        if step not in self._process.claims:
            return flow
        holding = flow + _Flow(0.0, held=self._units(self._process.claims[step], flow))
        if "seize" in step:
            return holding
        return replace(self._spend(step["time"], holding), held=flow.held)

    def _released(self, step: Table) -> list[str]:
        """Its pools, which may be given by the name that `as` gave them."""
        claims, names = self._process.claims, self._process.claims[step].pools
        kept = (needs.pools for other, needs in claims.items() if other.text("as") in names)
        return [
            *filter(self._network.pools.__contains__, names),
            *(p for each in kept for p in each),
        ]

    def _release(self, step: Table, flow: _Flow) -> _Flow:
        amounts = {u.pool: self._known.value(u.amount) for u in self._process.claims[step].certain}
        held, pools = dict(flow.held), self._released(step)
        for pool in pools:
            amount, before = amounts.get(pool), held.pop(pool, 0.0)
            if amount is None or len(pools) > len({*pools}):
                self.understated.add(pool)
            elif (left := before - flow.share * amount) > 1e-12:
                held[pool] = left
        return replace(flow, held=held)

    def _visit(self, step: Table, flow: _Flow) -> _Flow:
        self.understated.update(flow.held)
        self.visits[step.text("visit")] += flow.share
        self.doubtful += [] if flow.is_exact else [step["visit"]]
        if step.text("visit") not in self._losing:
            return flow
        flow = self._unknown([step.listed("else")], flow)
        return flow if self._all_wait or "else" in step else flow.scaled(None)

    def _passes(self, loop: Table) -> float | None:
        inner = self._network.within(loop.listed("do"))
        breaks = ("break" in s if isinstance(s, Table) else s.text == "break" for s in inner)
        if any(breaks) or self._can_stray([loop]):
            return None
        if "while" in loop:
            chance = self._known.mean(loop["while"])
            return chance / (1 - chance) if chance is not None and chance < 1 else None
        counted = _COUNTED_LOOP.fullmatch(loop.text("in").strip())
        passes = self._known.mean(written(loop.at, counted[1])) if counted else None
        return None if passes is None else max(passes, 0.0)

    def _still_held(self, actions: list[Any], flow: _Flow) -> dict[str, float]:
        """What stays held all through these steps."""
        steps = (step for step in self._network.within(actions) if isinstance(step, Table))
        given_back = {pool for step in steps if "release" in step for pool in self._released(step)}
        self.understated.update(given_back & flow.held.keys())
        return {pool: 0.0 if pool in given_back else units for pool, units in flow.held.items()}

    def _repeat(self, body: list[Any], times: float, flow: _Flow) -> _Flow:
        flow = replace(flow, held=self._still_held(body, flow))
        end = self._block(body, replace(flow.scaled(times), elapsed=0.0))
        self.understated.update(end.held.keys() - flow.held.keys())
        held = dict.fromkeys(end.held, 0.0) | flow.held
        return replace(flow, held=held, elapsed=flow.elapsed + end.elapsed)

    def _parallel(self, step: Table, flow: _Flow) -> _Flow:
        """What was held before is held for no less than the longest branch takes on average."""
        given = step["parallel"]
        count = self._known.mean(given["count"]) if isinstance(given, Table) else 1.0
        held, longest = self._still_held([step], flow), 0.0
        ends = [
            self._block(b, _Flow(flow.share, flow.is_exact).scaled(count)) for b in branches(step)
        ]
        if not isinstance(given, Table):
            longest = max((end.elapsed for end in ends), default=0.0)
        for pool, units in held.items():
            self.work[pool] += units * longest / flow.share if units else 0.0
        self.understated.update(held, *(end.held for end in ends))
        kept = sum((_Flow(0.0, held=end.held) for end in ends), _Flow(0.0, held=held))
        return replace(flow, held=kept.held, elapsed=flow.elapsed + longest)

    def _leave(self, route: Route, flow: _Flow) -> None:
        places = [target for target in targets(route) if target.text in self._network.destinations]
        self.understated.update(flow.held if places else ())  # it takes its units along
        shares = route_shares(route, self._known.value)
        if shares is None or not flow.is_exact:
            self.doubtful += places
        for name, share in (shares or {}).items():
            self.onward[name] += flow.share * share
