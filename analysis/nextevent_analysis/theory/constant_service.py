"""M/D/c. All who are in service leave within one service time, so Q' = max(Q + A - c, 0)."""

from math import expm1, floor, log, sqrt

import numpy as np

from nextevent_analysis.theory.chain import Occupancy
from nextevent_analysis.theory.model import Queue
from nextevent_analysis.theory.single_server import poisson

MOST_SERVERS = 10_000


def _most_arrivals(mean: float) -> int:
    """More than this many have no chance that a float could add to 1."""
    return int(mean + 12 * sqrt(mean)) + 200


def occupancy(queue: Queue) -> Occupancy:
    """P(n): those who were waiting one service time ago, and those who have come since."""
    from scipy.linalg import solve
    from scipy.optimize import brentq

    assert queue.servers is not None
    servers, mean = queue.servers, queue.offered_load
    load = mean / servers
    decay = brentq(lambda x: load * expm1(x) / x - 1, 1e-300, 2 - 2 * log(load), xtol=1e-300)
    ratio = float(np.exp(-decay))
    # Beyond `top` waiting, each probability is `ratio` times the one before.
    top = 100 + int(16 * sqrt(servers))
    arrivals = poisson(np.arange(top + servers + 1), mean)
    lengths = np.arange(1, top + 1)
    needed = lengths[:, None] + servers - lengths
    steps = np.where(needed >= 0, arrivals[np.maximum(needed, 0)], 0.0)
    from_beyond = np.convolve(arrivals[:servers], ratio ** np.arange(1.0, servers + 1))[:servers]
    steps[-servers:, -1] += from_beyond[-top:]
    weights = np.append(1.0, solve(np.eye(top) - steps, arrivals[servers + 1 :]))
    waiting = Occupancy(weights / (weights.sum() + weights[-1] * ratio / (1 - ratio)), ratio)
    states = top + _most_arrivals(mean)
    present = np.convolve(waiting.first(states), poisson(np.arange(states), mean))
    return Occupancy(present[:states], ratio)


def wait_tail(queue: Queue, present: Occupancy, time: float) -> float:
    """Franx's formula, by the arrivals in what is left of a service time."""
    from scipy.special import gammainc

    assert queue.servers is not None
    services = time * queue.service_rate
    whole = floor(min(services, 1e18)) + 1
    started = whole * queue.servers
    mean = queue.offered_load * max(whole - services, 0.0)
    counts = np.arange(min(started, _most_arrivals(mean)))
    crowded = [present.more_than(started + queue.servers - 1 - int(count)) for count in counts]
    return float(poisson(counts, mean) @ crowded + gammainc(float(started), mean))
