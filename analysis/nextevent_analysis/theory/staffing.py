"""How many servers: the cheapest number, or the fewest that keep the wait short."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import astuple, dataclass
from itertools import count
from math import inf

from nextevent_analysis.theory.model import Measures, Queue, UnstableError
from nextevent_analysis.theory.stations import check_stable, solve
from nextevent_runtime.errors import UsageError

_NEIGHBOURS = 3


@dataclass(frozen=True)
class Costs:
    server: float = 0.0  # for each server, per unit of time
    waiting: float = 0.0  # for each customer present, per unit of time: it prices L
    queueing: float = 0.0  # the same, but only while in line: it prices Lq
    lost: float = 0.0  # for each customer who is rejected or abandons

    def __post_init__(self) -> None:
        if not all(0 <= cost < inf for cost in astuple(self)):
            raise UsageError("costs must be finite and ≥ 0")


@dataclass(frozen=True)
class Staffing:
    """One number of servers, with its costs per unit of time."""

    servers: int
    measures: Measures | None = None  # None if it is unstable
    server_cost: float = inf
    waiting_cost: float = inf
    lost_cost: float = inf

    @property
    def cost(self) -> float:
        return self.server_cost + self.waiting_cost + self.lost_cost


def cost_table(
    queue: Queue, costs: Costs, servers: range | None = None, keep_room: bool = False
) -> list[Staffing]:
    """The cost of each number of servers in the range, or else around the cheapest of all."""
    if servers is None:
        found = list(_until_bound_rules_out(queue, costs, keep_room))
        best = min(found, key=lambda row: row.cost).servers
        servers = range(
            max(found[0].servers, best - _NEIGHBOURS),
            int(min(best + _NEIGHBOURS, _most_servers(queue, keep_room))) + 1,
        )
    check_stable(queue.with_servers(servers[-1], keep_room))
    return [price(queue.with_servers(number, keep_room), costs) for number in servers]


def fewest_servers(queue: Queue, max_wait: float, keep_room: bool = False) -> int:
    """The fewest servers for which Wq is at most max_wait."""
    if not max_wait > 0:
        raise UsageError("the longest acceptable mean wait must be above 0")

    def suffice(servers: int) -> bool:
        return (solve(queue.with_servers(servers, keep_room)).measures.Wq or 0) <= max_wait

    low = high = queue.fewest_stable_servers
    while not suffice(high):
        high = int(min(2 * high, _most_servers(queue, keep_room)))
    return low + bisect_left(range(low, high), True, key=suffice)


def _most_servers(queue: Queue, keep_room: bool) -> float:
    return min(queue.population or inf, inf if keep_room else queue.capacity or inf)


def price(queue: Queue, costs: Costs) -> Staffing:
    assert queue.servers is not None
    try:
        measures = solve(queue).measures
    except UnstableError:
        return Staffing(queue.servers)
    return Staffing(
        queue.servers,
        measures,
        server_cost=costs.server * queue.servers,
        waiting_cost=costs.waiting * measures.L + costs.queueing * (measures.Lq or 0.0),
        lost_cost=costs.lost * measures.lost_rate,
    )


def _until_bound_rules_out(queue: Queue, costs: Costs, keep_room: bool) -> Iterator[Staffing]:
    """The cost need not be convex, so go on until a lower bound rules out the rest."""
    if not costs.server:
        raise UsageError("the cheapest number of servers needs a cost for a server")
    cheapest = inf
    for servers in count(queue.fewest_stable_servers):
        row = price(queue.with_servers(servers, keep_room), costs)
        assert row.measures is not None
        yield row
        cheapest = min(cheapest, row.cost)
        # More servers never lower the number in service.
        bound = row.server_cost + costs.waiting * (row.measures.busy_servers or 0.0)
        if bound + costs.server >= cheapest or servers >= _most_servers(queue, keep_room):
            return
