"""Intervals for a station whose two rates are estimated from observed times.

The sum of n Erlang times with k phases is a chi-square variate with 2nk degrees of freedom. So the
estimated load over the true one has an F distribution, and the interval is exact. L and Lq rise
with the load and depend on nothing else, so their intervals are their values at its two ends.
"""

from dataclasses import replace
from math import inf

from nextevent_analysis.theory.model import NoFormulaError, Queue, Times, UnstableError
from nextevent_analysis.theory.stations import solve
from nextevent_runtime.errors import UsageError

Interval = tuple[float, float]


def load_intervals(
    queue: Queue, gaps: int, services: int, confidence: float
) -> dict[str, Interval]:
    """For the load, and for L and Lq where they are exact. An unstable end gives them inf."""
    if min(gaps, services) < 1:
        raise UsageError("a rate is estimated from at least 1 observation")
    if "G" in (queue.arrivals.letter, queue.service.letter):
        raise NoFormulaError(
            f"there is no exact interval for {queue}: the error of a mean depends on the shape "
            "of the times, which G leaves open"
        )
    if queue.abandonment_rate:
        raise NoFormulaError(
            f"there is no exact interval for {queue}: its patience is a third rate"
        )
    degrees = _degrees(queue.arrivals, gaps), _degrees(queue.service, services)
    low, high = (
        replace(queue, arrival_rate=queue.arrival_rate * _quantile(share, *degrees))
        for share in ((1 - confidence) / 2, (1 + confidence) / 2)
    )
    intervals = {"load": (low.load, high.load)}
    at_low, at_high = _lengths(low), _lengths(high)
    return intervals | {name: (at_low[name], at_high[name]) for name in at_low if name in at_high}


def _degrees(times: Times, observations: int) -> float:
    return 2 * observations / times.scv if times.scv else inf


def _quantile(share: float, of_gaps: float, of_services: float) -> float:
    """Of the true load over its estimate. A constant time is known without error."""
    from scipy.special import chdtri, fdtri

    if of_services == inf:
        return 1.0 if of_gaps == inf else float(chdtri(of_gaps, 1 - share) / of_gaps)
    if of_gaps == inf:
        return float(of_services / chdtri(of_services, share))
    return float(fdtri(of_gaps, of_services, share))


def _lengths(queue: Queue) -> dict[str, float]:
    try:
        solution = solve(queue)
    except UnstableError:
        return {"L": inf, "Lq": inf}
    return {"L": solution.measures.L, "Lq": solution.measures.Lq or 0.0} if solution.exact else {}
