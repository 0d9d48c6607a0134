"""Pools and stocks against closed forms, and against small Markov chains."""

import numpy as np
import pytest

from support import model, within_error

DRAWS = """
    distributions:
      draw: {args: {rate: float}, exponential: {rate: rate}}
      apart: {args: {rate: float}, exponential: {rate: rate}}
    warmup: 50
    stop: {at: 20000}
"""


def mean_of(measure, start, moves):
    """In the steady state. `moves` yields each (rate, next state)."""
    states = [start]
    for state in states:
        states += dict.fromkeys(to for rate, to in moves(*state) if rate and to not in states)
    rates = np.zeros((len(states), len(states)))
    for row, state in enumerate(states):
        for rate, to in (move for move in moves(*state) if move[0]):
            rates[row, states.index(to)] += rate
            rates[row, row] -= rate
    rates[:, -1] = 1
    shares = np.linalg.solve(rates.T, np.eye(len(states))[-1])
    return sum(share * measure(*state) for share, state in zip(shares, states, strict=True))


def estimates(text):
    (scenario,) = model(DRAWS + text).run(engine="native", replications=20, seed=1).scenarios
    return scenario.measures


def test_a_preemptive_pool_with_fixed_times():
    """M/D/1 with preemptive resume, in which a station is the victim of a step."""
    found = estimates("""
    pools: {cpu: {size: 1, preempt: resume}}
    sources: {high: {rate: 0.3, to: urgent}, low: {rate: 0.2, to: routine}}
    processes: {urgent: {do: [{use: cpu, time: 1}]}}
    stations: {routine: {servers: inf, needs: cpu, pool_priority: 1, service: 2}}
    report: {high: urgent.time.mean, low: routine.W}
    """)
    assert within_error(found["high"], 1 + 0.3 / 2 / 0.7)
    assert within_error(found["low"], 2 / 0.7 + (0.3 + 0.2 * 4) / 2 / (0.7 * 0.3))
    assert not within_error(found["low"], 2 + (0.3 + 0.2 * 4) / 2 / (0.7 * 0.3))  # no preemption


def test_a_finite_stock():
    """A base stock with lost sales. The maker waits for room with one more in hand."""
    found = estimates("""
    stocks: {shelf: {capacity: 3}}
    sources: {orders: {rate: 1, to: sale}}
    processes:
      sale: {do: [{take: shelf, patience: 0}]}
      maker: {initial: 1, do: [{delay: draw(1.25)}, {put: shelf}], to: maker}
    report: {lost: shelf.p_abandon, level: shelf.level.mean}
    """)
    shares = 1.25 ** np.arange(5) / sum(1.25 ** np.arange(5))
    assert within_error(found["lost"], shares[0])
    assert within_error(found["level"], shares @ [0, 1, 2, 3, 3])


@pytest.mark.parametrize("order", ["strict", "first_fit"])
def test_the_order_of_a_pool(order):
    """Two small claimants and a large one, each of which rests between its claims."""
    found = estimates(f"""
    pools: {{crew: {{size: 2, order: {order}}}}}
    processes:
      small: {{initial: 2, do: [{{delay: apart(2)}}, {{use: crew, time: draw(1)}}], to: small}}
      large: {{initial: 1, do: [{{delay: apart(2)}}, {{use: {{crew: 2}}, time: draw(1)}}], to: large}}
    report: {{small: small.throughput, large: large.throughput}}
    """)

    def served(working, line):
        left = []
        for size in line:
            if sum(working) + size <= 2 and not (left and order == "strict"):
                working = (*working, size)
            else:
                left.append(size)
        return tuple(sorted(working)), tuple(left)

    def moves(working, line):
        for size, members in ((1, 2), (2, 1)):
            yield 2 * (members - (working + line).count(size)), served(working, (*line, size))
        yield len(working), served(working[1:], line)

    for name, size in (("small", 1), ("large", 2)):
        expected = mean_of(lambda working, _, size=size: working.count(size), ((), ()), moves)
        assert within_error(found[name], expected)


@pytest.mark.parametrize("clock", ["calendar", "busy"])
def test_a_pool_that_breaks_down_and_has_one_mender(clock):
    found = estimates(f"""
    pools:
      mender: 1
      lathe:
        size: 2
        breakdowns: {{uptime: apart(0.3), repair: apart(0.8), clock: {clock}, needs: mender}}
    processes:
      job: {{initial: 3, do: [{{delay: draw(0.7)}}, {{use: lathe, time: draw(1)}}], to: job}}
    report: {{done: job.throughput, down: lathe.down_share, waiting: lathe.Lq}}
    """)

    def moves(jobs, up):
        yield 0.7 * (3 - jobs), (jobs + 1, up)
        yield min(jobs, up), (jobs - 1, up)
        yield 0.3 * (up if clock == "calendar" else min(jobs, up)), (jobs, up - 1)
        yield 0.8 * (up < 2), (jobs, up + 1)

    assert within_error(found["done"], mean_of(min, (0, 2), moves))
    assert within_error(found["down"], mean_of(lambda _, up: 1 - up / 2, (0, 2), moves))
    assert within_error(found["waiting"], mean_of(lambda n, up: max(n - up, 0), (0, 2), moves))
