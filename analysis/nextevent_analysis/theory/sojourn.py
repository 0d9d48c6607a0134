"""The tail of the time at a station: the wait, and then a service that does not depend on it."""

from collections.abc import Callable
from math import exp, lgamma, log, sqrt

from nextevent_analysis.theory.model import ROUNDING, Queue

Tail = Callable[[float], float]


def sojourn_tail(queue: Queue, wait_tail: Tail | None) -> Tail | None:
    """P(time present > t), of those admitted. Those who abandon count until they leave."""
    rate, letter = queue.service_rate, queue.service.letter
    if wait_tail is None or letter == "G":
        return None
    if letter == "D":
        return lambda time: (
            1.0 if time * rate < 1 - ROUNDING else wait_tail(max(0.0, time - 1 / rate))
        )
    phases = queue.service.phases
    speed = phases * rate
    # Of those who still wait, θ leave per unit of time with no service to follow.
    staying = 1 - queue.abandonment_rate / rate if letter == "M" else 1.0

    def density(service: float) -> float:
        return speed * exp((phases - 1) * log(speed * service) - speed * service - lgamma(phases))

    def tail(time: float) -> float:
        from scipy.integrate import quad
        from scipy.special import gammaincc

        if not time:
            return 1.0
        # Either factor can change within a tiny part of the range, at its own end.
        edges = [time * 4.0**-power for power in range(1, 13)]
        edges += [time - edge for edge in edges]
        edges += [(1 + sds / sqrt(phases)) / rate for sds in (-8, -2, 0, 2, 8, 40)]
        after_waiting = quad(
            lambda service: density(service) * wait_tail(time - service),
            0,
            time,
            points=[edge for edge in edges if 0 < edge < time],
            epsabs=0,
            epsrel=1e-10,
            limit=200,
            full_output=True,
        )[0]
        return min(1.0, max(0.0, float(gammaincc(phases, speed * time) + staying * after_waiting)))

    return tail
