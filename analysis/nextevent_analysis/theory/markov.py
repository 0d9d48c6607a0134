"""M/M/c with any mix of finite room, finite population and abandonment."""

from math import exp, expm1

import numpy as np

from nextevent_analysis.theory.chain import MOST_STATES, Occupancy, check_size
from nextevent_analysis.theory.model import Array, Measures, Queue, Solution


def arrival_rates(queue: Queue, states: int) -> Array:
    """The rate of arrivals, admitted or not, in each of the first states."""
    if queue.population is None:
        return np.full(states, float(queue.arrival_rate))
    return queue.arrival_rate * (queue.population - np.arange(float(states)))


def transition_rates(queue: Queue, top: int) -> tuple[Array, Array]:
    """The rates from n up to n + 1, and from n + 1 down to n, for n below top."""
    present = np.arange(1.0, top + 1)
    busy = np.minimum(present, queue.servers or np.inf)
    deaths = busy * queue.service_rate + (present - busy) * queue.abandonment_rate
    return arrival_rates(queue, top), deaths


def solve_markov(queue: Queue, method: str) -> Solution:
    occupancy = _occupancy(queue)
    states = len(occupancy.listed)
    servers = queue.servers or states
    # Arrivals meet each state in proportion to its time and to their rate in it.
    flows = occupancy.listed * arrival_rates(queue, states)
    flow_beyond = occupancy.beyond * queue.arrival_rate
    rejected = float(flows[-1]) if queue.capacity == occupancy.last else 0.0
    admitted_flows = flows[: queue.capacity]
    admitted = float(admitted_flows.sum()) + flow_beyond
    joining = admitted_flows[servers:]  # by the number already waiting
    p_wait_admitted = min(1.0, (float(joining.sum()) + flow_beyond) / admitted)
    offered = admitted + rejected

    waiting = occupancy.mean_above(servers)
    busy = occupancy.mean_up_to(servers)
    abandoning = waiting * queue.abandonment_rate
    measures = Measures(
        L=busy + waiting,
        Lq=waiting,
        W=(busy + waiting) / admitted,
        Wq=waiting / admitted,
        utilization=min(1.0, busy / servers) if queue.servers else 0.0,
        p_empty=float(occupancy.listed[0]),
        p_wait=p_wait_admitted * admitted / offered,
        p_reject=rejected / offered,
        p_abandon=abandoning / offered,
        p_wait_admitted=p_wait_admitted,
        p_all_busy=occupancy.more_than(servers - 1),
        busy_servers=busy,
        admitted_rate=admitted,
        throughput=busy * queue.service_rate,
        lost_rate=rejected + abandoning,
        Wq_served=waiting_of_served(queue, servers, joining) / (busy * queue.service_rate)
        if abandoning
        else waiting / admitted,
    )

    def wait_tail(time: float) -> float:
        full_rate = servers * queue.service_rate
        if occupancy.ratio:
            return p_wait_admitted * exp(-(full_rate - queue.arrival_rate) * time)
        still = still_waiting(len(joining), full_rate, queue.abandonment_rate, time)
        return min(1.0, float(joining @ still) / admitted)

    return Solution(
        measures,
        method,
        probabilities=occupancy.first,
        more_than=occupancy.more_than,
        wait_tail=wait_tail if queue.fifo else None,
    )


def _occupancy(queue: Queue) -> Occupancy:
    top, ratio = queue.most_present, 0.0
    if queue.servers and top is None and not queue.abandonment_rate:
        top, ratio = queue.servers, queue.offered_load / queue.servers
    size = 1024
    while top is None or size < top:
        occupancy = Occupancy.balancing(*transition_rates(queue, size))
        # Past the mode P(n) only falls, so once it underflows nothing is left out.
        if occupancy.listed[-1] == 0:
            return occupancy
        check_size(size + 1)
        size = min(4 * size, MOST_STATES)
    return Occupancy.balancing(*transition_rates(queue, top), ratio)


def still_waiting(places: int, full_rate: float, quit_rate: float, time: float) -> Array:
    """P(wait > time) for one who joins the line in place 1, 2, and so on."""
    from scipy.special import betaincc, gammaincc

    place = np.arange(1, places + 1)
    if not quit_rate:
        return np.asarray(gammaincc(place, full_rate * time))
    # The steps forward have rates cμ + iθ, so exp(-θ × their sum) is a beta variate.
    not_reached = betaincc(place, full_rate / quit_rate, -expm1(-quit_rate * time))
    return np.asarray(exp(-quit_rate * time) * not_reached)


def waiting_of_served(queue: Queue, servers: int, joining: Array) -> float:
    """The waiting done per unit of time by those who stay to be served, under FIFO."""
    full_rate = servers * queue.service_rate
    leaving = full_rate + np.arange(1, len(joining) + 1) * queue.abandonment_rate
    return float(joining @ (full_rate / leaving * np.cumsum(1 / leaving)))
