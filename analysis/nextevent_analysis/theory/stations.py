"""The choice of a formula for one station, exact wherever there is one."""

from dataclasses import replace
from functools import cache, partial
from math import exp

import numpy as np

from nextevent_analysis.theory import constant_service, single_server
from nextevent_analysis.theory.chain import Occupancy
from nextevent_analysis.theory.markov import solve_markov
from nextevent_analysis.theory.model import (
    Measures,
    NoFormulaError,
    Queue,
    Solution,
    Times,
    UnstableError,
)
from nextevent_analysis.theory.sojourn import sojourn_tail


def solve(queue: Queue) -> Solution:
    """The steady state. Raises UnstableError or NoFormulaError."""
    check_stable(queue)
    if queue.shared:
        return _processor_sharing(queue)
    solution = _by_formula(queue)
    return replace(solution, sojourn_tail=sojourn_tail(queue, solution.wait_tail))


def _by_formula(queue: Queue) -> Solution:
    poisson = queue.arrivals.letter == "M"
    if poisson and queue.service.letter == "M":
        solution = solve_markov(queue, "birth-death balance equations")
        if queue.abandonment_rate and not queue.fifo:
            # Who abandons depends on the order, though how many do does not.
            return replace(solution, measures=replace(solution.measures, Wq_served=None))
        return solution
    if poisson and (queue.servers is None or queue.servers >= (queue.most_present or 1e99)):
        return solve_markov(queue, "nobody waits, so only the mean service time matters")
    if queue.most_present or queue.abandonment_rate:
        raise NoFormulaError(
            f"there is no formula for {queue}: finite room, a finite population and "
            "abandonment need exponential gaps and service times; simulate it instead"
        )
    if queue.servers is None or queue.arrivals.letter == queue.service.letter == "D":
        measures = _from_wait(queue, 0.0, 0.0)
        return Solution(measures, "nobody waits", wait_tail=lambda _: 0.0)
    if queue.servers == 1 and poisson:
        return _pollaczek_khinchine(queue)
    if queue.servers == 1 and queue.service.letter == "M" and queue.arrivals.letter != "G":
        return _renewal_arrivals(queue)
    if poisson and queue.service.letter == "D" and queue.servers <= constant_service.MOST_SERVERS:
        return _constant_service(queue, queue.servers)
    return _allen_cunneen(queue)


def _processor_sharing(queue: Queue) -> Solution:
    if "M" not in (queue.arrivals.letter, queue.service.letter):
        raise NoFormulaError(f"there is no formula for {queue}: it needs Poisson arrivals")
    solution = _by_formula(replace(queue, service=Times(), fifo=False))
    if queue.arrivals.letter == "M":
        solution = replace(solution, method="under sharing, only the mean service time matters")
    # One who finds a server free can still be slowed by those who come later.
    measures = replace(solution.measures, p_wait=None, p_wait_admitted=None)
    return replace(solution, measures=measures, wait_tail=None)


def check_stable(queue: Queue, subject: str = "") -> None:
    fewest = queue.fewest_stable_servers
    if queue.servers is not None and queue.servers < fewest:
        raise UnstableError(
            f"{subject or queue} is unstable: arrivals come at rate {queue.arrival_rate:g} "
            f"and at most {queue.servers * queue.service_rate:g} can be served (load "
            f"{queue.offered_load / queue.servers:.6g}), so the line grows without bound; "
            f"it needs at least {fewest} servers",
            fewest,
        )


def _from_wait(queue: Queue, wait: float, p_wait: float | None) -> Measures:
    """What Little's law adds to the mean wait, where nobody is lost."""
    rate, load = queue.arrival_rate, queue.offered_load
    single = queue.servers == 1
    return Measures(
        L=rate * wait + load,
        Lq=rate * wait,
        W=wait + 1 / queue.service_rate,
        Wq=wait,
        utilization=load / queue.servers if queue.servers else 0.0,
        p_empty=max(0.0, 1 - load) if single else None,
        p_wait=p_wait,
        p_reject=0.0,
        p_abandon=0.0,
        p_wait_admitted=p_wait,
        p_all_busy=load if single else None,
        busy_servers=load,
        admitted_rate=rate,
        throughput=rate,
        lost_rate=0.0,
        Wq_served=wait,
    )


def _pollaczek_khinchine(queue: Queue) -> Solution:
    load = queue.offered_load
    wait = load / (1 - load) * (1 + queue.service.scv) / 2 / queue.service_rate
    solution = Solution(_from_wait(queue, wait, load), "Pollaczek-Khinchine formula")
    if queue.service.letter == "G":
        return solution
    present = cache(lambda: single_server.occupancy(queue))

    def wait_tail(time: float) -> float:
        if queue.service.letter == "D":
            return constant_service.wait_tail(queue, present(), time)
        return single_server.erlang_wait_tail(queue, time)

    return replace(
        solution,
        probabilities=lambda count: present().first(count),
        more_than=lambda n: present().more_than(n),
        wait_tail=wait_tail if queue.fifo else None,
    )


def _constant_service(queue: Queue, servers: int) -> Solution:
    present = constant_service.occupancy(queue)
    all_busy = present.more_than(servers - 1)
    measures = _from_wait(queue, present.mean_above(servers) / queue.arrival_rate, all_busy)
    return Solution(
        replace(measures, p_empty=float(present.listed[0]), p_all_busy=all_busy),
        "Crommelin's equations",
        probabilities=present.first,
        more_than=present.more_than,
        wait_tail=partial(constant_service.wait_tail, queue, present) if queue.fifo else None,
    )


def _renewal_arrivals(queue: Queue) -> Solution:
    load = queue.offered_load
    idle = single_server.p_idle_on_arrival(queue.arrivals, load)
    decay = queue.service_rate * idle
    present = Occupancy(np.array([1 - load, load * idle]), 1 - idle)
    return Solution(
        _from_wait(queue, (1 - idle) / decay, 1 - idle),
        "the root of the G/M/1 equation",
        probabilities=present.first,
        more_than=present.more_than,
        wait_tail=(lambda time: (1 - idle) * exp(-decay * time)) if queue.fifo else None,
    )


def _allen_cunneen(queue: Queue) -> Solution:
    """Wq ≈ Wq of M/M/c × (ca² + cs²) / 2."""
    markov = solve(replace(queue, arrivals=Times(), service=Times())).measures
    assert markov.Wq is not None
    wait = markov.Wq * (queue.arrivals.scv + queue.service.scv) / 2
    measures = _from_wait(queue, wait, None)
    if queue.arrivals.letter == "M":
        # Under Poisson arrivals these hardly depend on the shape of the service times.
        measures = replace(
            measures,
            p_empty=markov.p_empty,
            p_wait=markov.p_wait,
            p_wait_admitted=markov.p_wait,
            p_all_busy=markov.p_all_busy,
        )
    return Solution(measures, "Allen-Cunneen two-moment formula", exact=False)
