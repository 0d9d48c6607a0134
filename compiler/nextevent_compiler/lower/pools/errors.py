"""The errors in claims, wherever they are written."""

import re
from collections.abc import Collection
from math import inf

from nextevent_compiler.diagnostics import Diagnostics
from nextevent_compiler.lower.estimates import Estimates
from nextevent_compiler.lower.needs import Needs, Units
from nextevent_compiler.lower.network import Network, Pool, Station
from nextevent_compiler.spec.hints import did_you_mean
from nextevent_compiler.spec.nodes import Scalar
from nextevent_compiler.spec.traversal import words

INDEXED = re.compile(r"\w+\s*\[.*\]")


def check_claims(network: Network, known: Estimates, diagnostics: Diagnostics) -> None:
    checker = _Checker(network, known, diagnostics)
    failing = [station.breakdowns for station in network.stations.values()]
    for breakdowns in filter(None, [*failing, *(p.breakdowns for p in network.pools.values())]):
        checker.claim(breakdowns.needs)
        if breakdowns.priority and not breakdowns.needs:
            message = "'priority' has no effect without 'needs'"
            diagnostics.error(breakdowns.priority.at, message, "add that, or remove this")
    for station in network.stations.values():
        checker.claim(station.needs)
        checker.mechanisms(station)
    for process in network.processes.values():
        names = {step.text("as") for step in process.steps if "seize" in step}
        for step, needs in process.claims.items():
            if "release" in step:
                checker.release(step["release"], needs, names - {""})
            else:
                checker.claim(needs, is_limited="patience" in step)


class _Checker:
    def __init__(self, network: Network, known: Estimates, diagnostics: Diagnostics) -> None:
        self._network, self._known, self._error = network, known, diagnostics.error

    def release(self, given: object, needs: Needs, names: Collection[str]) -> None:
        if (
            isinstance(given, Scalar)
            and given.text in names
            and given.text not in self._network.pools
        ):
            return
        if needs.is_any:
            fix = "seize it with 'as: NAME', and write 'release: NAME'"
            self._error(
                needs.units[0].target.at, "'release' must say which units it gives back", fix
            )
        elif whole := [u for u in needs.units if self._is_array(u.pool) and not u.is_indexed]:
            name = whole[0].pool
            fix = f"write {name}[i]; or seize it with 'as: NAME', and write 'release: NAME'"
            self._error(whole[0].target.at, f"'{name}' is an array of pools", fix)
        else:
            self.claim(needs, names=names)

    def _is_array(self, name: str) -> bool:
        return name in self._network.pools and self._network.pools[name].is_array

    def claim(self, needs: Needs, is_limited: bool = False, names: Collection[str] = ()) -> None:
        is_among = False
        for option in needs.options:
            seen = set()
            for units in option:
                if pool := self._pool(units, names):
                    is_among |= self._index(units, pool, needs)
                    self._amount(units, pool, is_limited or len(needs.options) > 1)
                if (name := units.target.text) in seen:
                    quoted = f'"{name}"' if units.is_indexed else name
                    fix = f"write {{{quoted}: 2}} for two units"
                    self._error(units.target.at, f"'{name}' is listed twice", fix)
                seen.add(name)
        if needs.order_by and not is_among:
            fix = "a list is tried in its order; give one pool a 'count', and name that"
            self._error(needs.order_by.at, "'order_by' chooses among an array of pools", fix)

    def _pool(self, units: Units, names: Collection[str]) -> Pool | None:
        network, target = self._network, units.target
        parts = [word for word in words(target.text) if word not in ("or", "and")]
        if not (target.text.isidentifier() or INDEXED.fullmatch(target.text)):
            listed = ", ".join(parts)
            fix = f"write {{any: [{listed}]}} for the first that is free, or [{listed}] for all"
            if " if " in target.text:
                fix = "make the pools an array, and choose by its index; or write an 'if' step"
            self._error(target.at, f"'{target.text}' is not the name of a pool", fix)
            return None
        if units.pool in network.pools:
            return network.pools[units.pool]
        fix = did_you_mean(units.pool, [*network.pools, *names], "declare it under pools")
        if units.pool in network.stations:
            fix = f"that is a station: write 'visit: {units.pool}', or declare a pool in its place"
        elif units.pool in network.stocks:
            fix = f"that is a stock: write 'take: {units.pool}' and 'put: {units.pool}'"
        self._error(target.at, f"there is no pool '{units.pool}'", fix)
        return None

    def _index(self, units: Units, pool: Pool, needs: Needs) -> bool:
        """True if the claim is for any pool of this array."""
        target, name = units.target, pool.name
        if units.is_indexed and not pool.is_array:
            self._error(
                target.at, f"'{name}' is not an array", "remove the index, or give it a 'count'"
            )
        elif (
            (index := re.fullmatch(r"\w+\s*\[\s*(-?\d+)\s*\]", target.text))
            and (count := self._count(pool))
            and not 0 <= int(index[1]) < count
        ):
            message = f"index {index[1]} is outside '{name}', which has {count:g} pools"
            self._error(target.at, message, "they are counted from 0")
        if units.is_indexed or not pool.is_array:
            return False
        if not (needs.is_any and len(needs.units) == 1):
            fix = f"write {name}[i] for one of them, or {{any: {name}}} by itself"
            self._error(target.at, f"'{name}' is an array of pools", fix)
        return True

    def _count(self, pool: Pool) -> float | None:
        if pool.count or pool.size is None:
            count: float | None = self._known.value(pool.count)
            return count
        return len(self._known.numbers(pool.size))

    def _amount(self, units: Units, pool: Pool, may_be_too_large: bool) -> None:
        known, at = self._known, units.amount.at
        if (wanted := known.value(units.amount)) is None:
            return
        if not 0 <= wanted < inf or wanted % 1:
            subject = "a number of units" if pool.is_seized else "'needs'"
            self._error(at, f"{subject} must be a whole number of 0 or more, not {wanted:.15g}")
            return
        sizes = known.numbers(pool.shifts.on_duty if pool.shifts else pool.size or units.amount)
        if not (pool.resized or may_be_too_large or None in sizes) and 0 < max(sizes) < wanted:
            self._error(at, f"this needs {wanted:g} of '{pool.name}', which has {max(sizes):g}")

    def mechanisms(self, station: Station) -> None:
        """Some keys of a station rest on its claim being the same for every entity."""
        needs, known = station.needs, self._known
        pools = [self._network.pools[name] for name in needs.pools if name in self._network.pools]
        is_personal = any(known.unfixed(u.amount) or words(u.target.text)[1:] for u in needs.units)
        is_ordered = any(pool.is_strict or pool.preempt for pool in pools)
        is_special = needs.is_any or any(pool.breakdowns or pool.is_array for pool in pools)
        if station.preempt and (is_personal or is_ordered or is_special):
            fix = "give the pool 'preempt', and this station a 'pool_priority'"
            self._error(
                station.position("preempt"), "'preempt' does not go with these 'needs'", fix
            )
        if station.discipline == "random" and (is_personal or is_ordered):
            message = (
                "a random line has no head, so its 'needs' cannot differ, preempt or hold back"
            )
            self._error(
                station.position("needs"), message, "order it by a draw: {order_by: NAME()}"
            )
        if station.blocks and (is_personal or is_ordered):
            message = "'when_full: block' cannot tell when there is room for these 'needs'"
            fix = "write a process, and seize the next place before releasing the last"
            self._error(station.position("when_full"), message, fix)
