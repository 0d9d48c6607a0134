"""The errors in a network, in the network's own words."""

from collections.abc import Iterator, Mapping
from math import inf, isclose
from typing import Any

from nextevent_compiler.checks.scope import RESERVED
from nextevent_compiler.diagnostics import Diagnostics
from nextevent_compiler.ir.graphs import cycles, reach
from nextevent_compiler.lower.conflicts import refuse_conflicts
from nextevent_compiler.lower.estimates import Estimates
from nextevent_compiler.lower.network import (
    EXIT,
    LOST,
    SHARE_TOLERANCE,
    Among,
    Branches,
    Changes,
    Goto,
    Network,
    Numbers,
    Place,
    Pool,
    Process,
    Route,
    Shares,
    Shifts,
    Source,
    Station,
    Stock,
    targets,
)
from nextevent_compiler.lower.pools.errors import check_claims
from nextevent_compiler.lower.reading import called_by, visits_from_branches
from nextevent_compiler.spec.hints import did_you_mean
from nextevent_compiler.spec.network_schema import NETWORK_KEYS
from nextevent_compiler.spec.nodes import Items, Node, Scalar, Table
from nextevent_compiler.spec.syntax import parse
from nextevent_compiler.spec.traversal import scalars

# A key, and the keys of which it needs one.
SOURCE_COMPANIONS = {
    **dict.fromkeys(("first", "batch", "until"), ("every", "rate", "replay")),
    "max_rate": ("rate",),
}
SECTION_NOUNS = {
    **{"sources": "source", "pools": "pool", "stations": "station"},
    **{"stocks": "stock", "processes": "process"},
}
STATION_COMPANIONS = {
    "when_full": ("waiting_room",),
    "rejected_to": ("waiting_room", "balk", "balk_probability"),
    "on_reject": ("waiting_room", "balk", "balk_probability"),
    "abandoned_to": ("patience",),
    "on_abandon": ("patience",),
    "pool_priority": ("needs",),
}


def check_network(network: Network, diagnostics: Diagnostics) -> None:
    # The checks below work some expressions out, so a slip in one is reported first.
    for section in NETWORK_KEYS:
        for scalar in _expressions(network.tree.get(section)):
            parse(scalar, diagnostics)
    diagnostics.end_stage()
    checker = _Checker(network, Estimates(network), diagnostics)
    checker.names()
    for source in network.sources.values():
        checker.source(source)
    for pool in network.pools.values():
        checker.pool(pool)
    for station in network.stations.values():
        checker.station(station)
    for stock in network.stocks.values():
        checker.stock(stock)
    for process in network.processes.values():
        checker.process(process)
    checker.overflows()
    check_claims(network, checker.estimates, diagnostics)
    refuse_conflicts(network, checker.estimates, diagnostics)
    if network.stations and not network.sources:
        diagnostics.error(
            network.tree.keys["stations"].at,
            "no entity ever enters these stations",
            "add a source, as in sources: {customers: {every: gap(), to: STATION}}",
        )
    elif network.processes and not network.sources:
        diagnostics.error(
            network.tree.keys["processes"].at,
            "no entity ever follows these processes",
            "add a source with 'to: PROCESS', or give a process 'initial: 1'",
        )
    diagnostics.end_stage()


def _expressions(section: Node | None) -> Iterator[Scalar]:
    parts = section.values.values() if isinstance(section, Table) else ()
    for part in parts:
        for_reader = set(scalars(part.get("replay") if isinstance(part, Table) else None))
        for scalar in scalars(part):
            if not (scalar.is_empty or scalar.text.isidentifier() or scalar in for_reader):
                yield scalar


class _Checker:
    def __init__(self, network: Network, estimates: Estimates, diagnostics: Diagnostics) -> None:
        self.network, self.estimates, self.error = network, estimates, diagnostics.error

    def names(self) -> None:
        network, tree = self.network, self.network.tree
        places = [
            (key, f"a {noun}")
            for section, noun in SECTION_NOUNS.items()
            for key, _ in tree.section(section)
        ]
        self.distinct(places, {}, (EXIT, "entity"))
        nouns = {"parameters": "a parameter", "state": "a state variable", "queues": "a queue"}
        variables = {
            key.text: (key, noun) for name, noun in nouns.items() for key, _ in tree.section(name)
        }
        attributes = [(a.key, "an attribute") for a in network.attributes.values()]
        self.distinct(attributes, variables, ("entity",))
        queues = {key.text: (key, "a queue") for key, _ in tree.section("queues")}
        self.distinct([(stock.key, "a stock") for stock in network.stocks.values()], queues, ())

    def distinct(
        self,
        keys: list[tuple[Scalar, str]],
        known: dict[str, tuple[Scalar, str]],
        reserved: tuple[str, ...],
    ) -> None:
        for key, noun in keys:
            if key.text in RESERVED or key.text in reserved:
                message = f"'{key.text}' has a meaning of its own, and cannot name {noun}"
                self.error(key.at, message, "choose another name")
            elif not key.text.isidentifier():
                fix = "use letters, digits and _, and start with a letter"
                self.error(key.at, f"'{key.text}' cannot be a name", fix)
            elif key.text in known:
                other, other_noun = known[key.text]
                message = f"'{key.text}' is already {other_noun}, on line {other.at.line}"
                self.error(key.at, message, "rename one of them")
            known[key.text] = key, noun

    def companions(self, part: Place, table: Mapping[str, tuple[str, ...]]) -> None:
        for key, others in table.items():
            if key in part.written and not any(other in part.written for other in others):
                wanted = " or ".join(f"'{other}'" for other in others)
                message = f"'{key}' has no effect without {wanted}"
                self.error(part.position(key), message, "add that, or remove this")

    def fixed(self, value: Scalar | None, key: str, fix: str = "") -> Any:
        """The value at the default parameters, of an expression that may use nothing else."""
        if value and (names := self.estimates.unfixed(value)):
            message = f"'{key}' may use only numbers and parameters, and '{names[0]}' is neither"
            hint = did_you_mean(names[0], list(self.estimates.values))
            self.error(value.at, message, hint if hint.startswith("did") else fix)
        elif value and self.estimates.is_list(value):
            self.error(value.at, f"'{key}' takes one number, and '{value.text}' is a list")
        return self.estimates.value(value)

    def whole(self, value: Scalar | None, key: str, least: int = 0, most: float = inf) -> None:
        number = self.estimates.value(value)
        if value is None or number is None or number == inf == most:
            return
        if not least <= number <= most or number % 1:
            message = f"'{key}' must be a whole number of {least} or more, not {number:.15g}"
            self.error(value.at, message)

    def count(self, value: Scalar | None, key: str, least: int = 0, fix: str = "") -> None:
        self.fixed(value, key, fix)
        self.whole(value, key, least)

    def finite(self, value: Scalar | None, key: str, least: int = 0) -> None:
        self.whole(value, key, least, 2**53)

    def listed(self, numbers: Numbers, key: str, whole: bool = False) -> None:
        if isinstance(numbers, Items):
            for item in scalars(numbers):
                self.fixed(item, key)
        elif self.estimates.is_list(numbers):
            pass
        elif key == "durations":
            self.fixed(numbers, key)
        else:
            fix = "write a list in [...], or the name of a list parameter"
            self.error(numbers.at, f"'{key}' must be a list, and '{numbers.text}' is not one", fix)
            return
        for number in self.estimates.numbers(numbers):
            if number is not None and not (number >= 0 == number % 1 if whole else number > 0):
                wanted = "a whole number of 0 or more" if whole else "above 0"
                self.error(numbers.at, f"each of '{key}' must be {wanted}, not {number:.15g}")

    def shifts(self, part: Place, shifts: Shifts | None, size_key: str) -> None:
        if shifts is None:
            return
        if size_key in part.written:
            message = f"'{size_key}' and 'shifts' cannot both be given"
            self.error(part.position(size_key), message, "the shifts say how many are on duty")
        self.listed(shifts.on_duty, "on_duty", whole=True)
        self.listed(shifts.durations, "durations")
        periods, lengths = (
            len(self.estimates.numbers(numbers)) for numbers in (shifts.on_duty, shifts.durations)
        )
        if self.estimates.is_list(shifts.durations) and periods != lengths:
            self.error(shifts.durations.at, f"{lengths} durations are given for {periods} shifts")

    def changes(self, changes: Changes) -> None:
        known = list(self.network.attributes)
        for key, _ in changes:
            if key.text not in known:
                hint = did_you_mean(key.text, known)
                fix = "give it a first value under 'attributes'; a hook can set state"
                message = f"there is no attribute '{key.text}'"
                self.error(key.at, message, hint if hint.startswith("did") else fix)

    def route(self, route: Route | None, ends: tuple[str, ...] = (EXIT,)) -> None:
        if isinstance(route, Branches):
            for branch in route.branches:
                self.changes(branch.changes)
                self.route(branch.route, ends)
            return
        shortest = isinstance(route, Among) and route.rule.text == "shortest"
        network = self.network
        known = [*network.stations] if shortest else [*network.destinations, *ends]
        noun = "station or process" if network.processes and not shortest else "station"
        for target in (target for target in targets(route) if target.text not in known):
            fix = did_you_mean(target.text, known)
            if target.text in network.pools:
                fix = f"that is a pool: go to a process with the step 'use: {target.text}'"
            elif target.text in network.processes:
                fix = f"a process has no line; choose with 'if', as by {target.text}.inside"
            self.error(target.at, f"there is no {noun} '{target.text}'", fix)
        if isinstance(route, Shares):
            self.shares(route)

    def shares(self, route: Shares) -> None:
        given = [share for _, share in route.shares if share]
        values = [self.probability(share, "a share") for share in given]
        if None in values:
            return
        summed, has_rest = sum(values), len(given) < len(route.shares)
        if not (isclose(summed, 1, abs_tol=SHARE_TOLERANCE) or (has_rest and summed < 1)):
            fix = "a share may be a fraction such as 1 / 3, and one may be 'rest'"
            self.error(route.at, f"these shares add up to {summed:.12g}, not 1", fix)

    def probability(self, value: Scalar | None, subject: str) -> Any:
        number = self.estimates.value(value)
        if value and number is not None and not 0 <= number <= 1:
            message = f"{subject} must be from 0 to 1, not {number:.15g}"
            self.error(value.at, message, "write 0.25 for 25%")
            return None
        return number

    def source(self, source: Source) -> None:
        self.finite(source.initial, "initial")
        if source.implicit:
            return
        self.companions(source, SOURCE_COMPANIONS)
        self.route(source.to)
        self.requests(source)
        if source.every and source.every.value == 0 and not (source.limit or source.population):
            message = "with no time between them, entities would come for ever at one instant"
            fix = "for a station that never lacks work, add a 'population' that fills the network"
            self.error(source.every.at, message, fix)
        self.count(source.limit, "limit")
        self.fixed(source.population, "population")
        self.finite(source.population, "population")
        self.finite(source.batch, "batch")
        self.fixed(source.until, "until", "to close on a condition, let 'every' give inf")
        self.fixed(source.max_rate, "max_rate")
        if not (source.has_arrivals or source.initial or source.sent):
            message = f"source '{source.name}' never makes an entity"
            self.error(source.key.at, message, "add 'every' or 'initial'")
        if source.population and (source.batch or source.sent):
            message = "the members of a population come one at a time, and by themselves"
            fix = "use another source for " + ("batches" if source.batch else "'send'")
            self.error(source.position("population"), message, fix)

    def overflows(self) -> None:
        stations = self.network.stations
        graph = {
            name: [route.target.text]
            if isinstance(route := station.rejected_to, Goto)
            and route.target.text in stations
            and not station.balk_probability
            else []
            for name, station in stations.items()
        }
        for cycle in cycles(graph):
            self.error(
                stations[cycle[0]].position("rejected_to"),
                f"an entity could be rejected for ever at one instant, by {' and '.join(cycle)}",
                "let it leave in the end, or pass some time at a station with 'servers: inf'",
            )

    def requests(self, part: Source | Station | Pool | Process) -> None:
        if part.requests.classes and not part.requests.by:
            self.error(part.position("report"), "'classes' has no effect without 'by'")

    def pool(self, pool: Pool) -> None:
        size = pool.size
        is_listed = size is not None and self.estimates.is_list(size)
        pool.is_array = bool(pool.count or is_listed)
        if size and is_listed:
            self.listed(size, "size", whole=True)
            count, given = self.estimates.value(pool.count), len(self.estimates.numbers(size))
            if count not in (None, given):
                self.error(size.at, f"{given} sizes are given for {count:g} pools")
        elif isinstance(size, Scalar):
            self.count(size, "size", fix=f"an event can set {pool.name}.size")
        self.count(pool.count, "count", 1)
        self.shifts(pool, pool.shifts, "size")
        self.requests(pool)
        if not (size or pool.shifts):
            self.error(pool.key.at, f"pool '{pool.name}' needs a 'size' or 'shifts'")
        if pool.breakdowns and inf in self.estimates.numbers(size or Items(pool.key.at)):
            message = "units that break down are told apart, so there cannot be infinitely many"
            self.error(pool.position("breakdowns"), message, "give the pool a number")

    def stock(self, stock: Stock) -> None:
        initial, capacity = (
            self.fixed(stock.initial, "initial"),
            self.fixed(stock.capacity, "capacity"),
        )
        for given, value in ((stock.initial, initial), (stock.capacity, capacity)):
            if given and value is not None and not value >= 0:
                self.error(given.at, f"an amount must be 0 or more, not {value:.15g}")
        if stock.initial and None not in (initial, capacity) and initial > capacity >= 0:
            self.error(stock.initial.at, f"{initial:g} is more than the capacity, {capacity:g}")

    def process(self, process: Process) -> None:
        network, following = self.network, self.network.following()
        self.requests(process)
        for route in (process.to, *process.leaves.values()):
            self.route(route, (EXIT, LOST))
        for name in (step["name"] for step in process.steps if "name" in step):
            self.distinct([(name, "a step")], {}, ("entity",))
            if name.text in ("time", "started", "completed", "lost", "inside", "throughput"):
                message = f"{process.name}.{name.text} is already a member of the process"
                self.error(name.at, message, "choose another name for the step")
        for target in process.visits:
            self.route(Goto(target), ())
            onward = [
                name
                for name in reach([target.text], lambda n: following.get(n, ()))
                if name in network.processes
            ]
            if process.name in onward:
                message = f"this visit can lead back into '{process.name}', before it has ended"
                self.error(target.at, message, "let it end at exit, and repeat it with 'while'")
            elif onward and target in visits_from_branches(network):
                message = (
                    f"a branch cannot visit a process, and this visit can lead to '{onward[0]}'"
                )
                self.error(target.at, message, "put those steps in a procedure, and 'call' that")
        calls = {
            name: called_by(body.listed("do"), network.tree)
            for name, body in network.inlined.items()
        }
        for name in (name for name, called in calls.items() if name in called):
            at = network.tree["procedures"].keys[name].at
            self.error(at, f"procedure '{name}' calls itself", "use a loop")

    def station(self, station: Station) -> None:
        self.companions(station, STATION_COMPANIONS)
        self.count(station.servers, "servers", fix=f"an event can set {station.name}.servers")
        self.count(station.max_servers, "max_servers")
        self.count(station.waiting_room, "waiting_room", fix="for a limit that moves, use 'balk'")
        self.shifts(station, station.shifts, "servers")
        self.probability(station.balk_probability, "'balk_probability'")
        self.changes(station.changes)
        self.requests(station)
        if station.balk and isinstance(station.balk.value, float):
            fix = f"write 'balk_probability: {station.balk.text}'"
            self.error(station.balk.at, "'balk' takes a condition", fix)
        for route in (station.to, station.rejected_to, station.abandoned_to):
            self.route(route)
        if station.speeds:
            self.speeds(station, station.speeds)
        if batch := station.batch:
            least, most = (
                None if self.estimates.unfixed(size) else self.fixed(size, "batch")
                for size in (batch.least, batch.most)
            )
            self.finite(batch.least, "batch", 1)
            self.whole(batch.most, "batch", 1)
            if least is not None and most is not None and least > most:
                self.error(batch.least.at, f"a batch's min, {least:g}, is above its max, {most:g}")
        if station.needs and not {"servers", "shifts", "speeds"} & station.written.keys.keys():
            message = "a station that needs a pool must say how many servers it has"
            fix = "write 'servers: 1' for one machine, or 'servers: inf' if only the pool limits it"
            self.error(station.position("needs"), message, fix)
        if station.preempt and station.discipline in ("fifo", "random"):
            fix = "add 'discipline: {order_by: ATTRIBUTE}' or 'discipline: lifo'"
            self.error(station.position("preempt"), "'preempt' needs an order of priority", fix)
        if station.jockeying and not station.own_lines:
            message = "'jockeying' needs a line for each server"
            self.error(station.position("jockeying"), message, "add 'lines: per_server'")

    def speeds(self, station: Station, speeds: Numbers) -> None:
        self.listed(speeds, "speeds")
        known = self.estimates
        wanted = (
            known.numbers(station.shifts.on_duty)
            if station.shifts
            else [known.value(station.servers)]
        )
        count, most = len(known.numbers(speeds)), max(filter(None, wanted), default=0)
        if known.is_list(speeds) and count < most:
            self.error(speeds.at, f"{count} speeds are given for {most:g} servers")
