"""The measures of a network whose stations depend on each other, from its levels and flows."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from nextevent_analysis.theory.chain import Occupancy
from nextevent_analysis.theory.markov import still_waiting, waiting_of_served
from nextevent_analysis.theory.model import Array, Measures, Queue, Solution
from nextevent_analysis.theory.sojourn import sojourn_tail
from nextevent_analysis.theory.system import SystemSolution

MOST_STATES = 200_000  # of a network's balance equations, unless the user says otherwise


class Traffic(NamedTuple):
    """At one station. The flows are per unit of time."""

    present: Array  # P(n)
    served: float
    joining: Array  # the flow into each place in line, from the first
    rejected: float = 0.0  # with those who balk
    balked: float = 0.0
    in_service: Array | None = None  # P(n servers at work), if any can be blocked


@dataclass(frozen=True)
class NetworkSolution(SystemSolution):
    how: str
    admitted_rate: float  # of those who come from outside and stay at some station
    completed_rate: float
    settling: Callable[[], float]
    # How many states there are, and how much any that were cut off can matter.
    equations: Mapping[str, float | bool] | None = None

    @property
    def method(self) -> str:
        return self.how

    def totals(self) -> dict[str, float | None]:
        """In a closed network nobody comes or goes, so there is no passage to time."""
        each = [solution.measures for solution in self.stations.values()]
        present, waiting = sum(m.L for m in each), sum(m.Lq or 0.0 for m in each)
        rate = self.admitted_rate
        times = {"W": present / rate if rate else None, "Wq": waiting / rate if rate else None}
        return {"L": present, "Lq": waiting, **times, "throughput": self.completed_rate or None}

    @property
    def settling_time(self) -> float:
        return self.settling()


def station_solution(queue: Queue, traffic: Traffic, method: str) -> Solution:
    """The queue's own arrival rate is not used."""
    present, joining = Occupancy(traffic.present), traffic.joining
    servers = queue.servers or len(traffic.present)
    waiting, taken = present.mean_above(servers), present.mean_up_to(servers)
    busy = traffic.served / queue.service_rate
    abandoning = waiting * queue.abandonment_rate
    admitted = traffic.served + abandoning
    offered, p_wait_admitted = admitted + traffic.rejected, min(1.0, joining.sum() / admitted)
    is_blocked = traffic.in_service is not None
    # A line moves up at the rate of its servers alone, unless they can be blocked.
    is_orderly = queue.fifo and not is_blocked
    wait_of_served = None if abandoning else waiting / admitted
    if abandoning and is_orderly:
        wait_of_served = waiting_of_served(queue, servers, joining) / traffic.served
    measures = Measures(
        L=taken + waiting,
        Lq=waiting,
        W=(taken + waiting) / admitted,
        Wq=waiting / admitted,
        utilization=min(1.0, busy / servers) if queue.servers else 0.0,
        p_empty=float(traffic.present[0]),
        p_wait=float(p_wait_admitted * admitted / offered),
        p_reject=traffic.rejected / offered,
        p_abandon=abandoning / offered,
        p_wait_admitted=float(p_wait_admitted),
        p_all_busy=present.more_than(servers - 1),
        busy_servers=busy,
        admitted_rate=admitted,
        throughput=traffic.served,
        lost_rate=traffic.rejected + abandoning,
        Wq_served=wait_of_served,
    )

    def wait_tail(time: float) -> float:
        full_rate = servers * queue.service_rate
        still = still_waiting(len(joining), full_rate, queue.abandonment_rate, time)
        return min(1.0, float(joining @ still) / admitted)

    if queue.shared:  # one who finds a server free can still be slowed by those who come later
        measures = replace(measures, p_wait=None, p_wait_admitted=None)
    solution = Solution(measures, method, True, _padded(traffic.present), present.more_than)
    if is_orderly:
        solution = replace(
            solution, wait_tail=wait_tail, sojourn_tail=sojourn_tail(queue, wait_tail)
        )
    blocked = max(0.0, taken - busy) / servers if is_blocked and queue.servers else 0.0
    return replace(
        solution, in_service=traffic.in_service, blocked_share=blocked, balked_rate=traffic.balked
    )


def _padded(listed: Array) -> Callable[[int], Array]:
    return lambda count: np.append(listed[:count], np.zeros(max(0, count - len(listed))))
