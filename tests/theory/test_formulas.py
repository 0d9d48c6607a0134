"""Each formula against another road to the same number."""

from fractions import Fraction
from math import exp, factorial, floor

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, linalg, stats

from nextevent_analysis.theory import (
    BirthDeath,
    Costs,
    Queue,
    Times,
    UnstableError,
    cost_table,
    solve,
    solve_birth_death,
    transient,
)
from nextevent_analysis.theory.system import Inflow, System, solve_system
from nextevent_compiler.lower.traffic import arrival_rates


def test_a_thousand_servers_against_exact_fractions():
    blocked = Fraction(1)
    for servers in range(1, 1001):
        blocked = 980 * blocked / (servers + 980 * blocked)
    waits = blocked / (1 - Fraction(980, 1000) * (1 - blocked))
    assert solve(Queue(980, 1, 1000, 1000)).measures.p_reject == approx(blocked, rel=1e-12)
    measures = solve(Queue(980, 1, 1000)).measures
    assert (measures.p_wait, measures.Wq) == approx((waits, waits / 20), rel=1e-12)


@pytest.mark.parametrize("load", [1, 1 - 1e-13, 1 + 1e-13])
def test_a_load_of_one_with_finite_room(load):
    measures = solve(Queue(load, 1, 1, 5000)).measures
    assert (measures.L, measures.p_reject) == approx((2500, 1 / 5001), rel=1e-9)


def test_vast_room_is_no_limit():
    assert approx(1) == solve(Queue(1, 2, 1, 10**12)).measures.L


@pytest.mark.parametrize(
    "queue",
    [
        Queue(3000, 2, None),
        Queue(3000, 2, None, service=Times.constant()),
        Queue(3000, 2, 1400, abandonment_rate=2),  # waiting ends as fast as service does
    ],
    ids=str,
)
def test_poisson_occupancy(queue):
    assert solve(queue).probabilities(2000) == approx(stats.poisson.pmf(range(2000), 1500))


@pytest.mark.parametrize(
    "queue",
    [
        Queue(5, 2, 3),
        Queue(7, 2, 3, 8),
        Queue(1, 2, 2, 5, 9),
        Queue(7, 2, 3, abandonment_rate=0.5),
        Queue(1, 2, 2, 6, 9, abandonment_rate=3),
        Queue(1.8, 2, service=Times.constant()),
        Queue(1.8, 2, service=Times.erlang(3)),
        Queue(0.2, 2, service=Times.erlang(40)),
        Queue(1.5, 2, arrivals=Times.erlang(2)),
        Queue(1.5, 2, arrivals=Times.constant()),
    ],
    ids=str,
)
def test_distributions_agree_with_means(queue):
    solution = solve(queue)
    measures, listed = solution.measures, solution.probabilities(2000)
    assert (listed.sum(), listed @ np.arange(2000)) == approx((1, measures.L))
    assert solution.more_than(4) == approx(listed[5:].sum())
    assert solution.wait_tail(0) == approx(measures.p_wait_admitted)
    kinks = [0.5, 1, 1.5, 2]
    area = integrate.quad(solution.wait_tail, 0, 60, points=kinks, epsabs=1e-8)[0]
    assert area == approx(measures.Wq, rel=1e-6)
    assert measures.admitted_rate == approx(
        measures.throughput + measures.Lq * queue.abandonment_rate
    )


def test_md1_tail_against_erlangs_series():
    tail = solve(Queue(0.7, 1, service=Times.constant())).wait_tail
    for time in (0.3, 1, 2.5, 6.1):
        terms = [(0.7 * (k - time), k) for k in range(floor(time) + 1)]
        within = 0.3 * sum(x**k / factorial(k) * exp(-x) for x, k in terms)
        assert tail(time) == approx(1 - within, rel=1e-9)
    # Far out, where that series has lost every digit, the decay solves γ = λ (e^γ - 1).
    decay = np.log(tail(200) / tail(201))
    assert decay == approx(0.7 * np.expm1(decay))


def test_erlang_a_against_a_simulation():
    random = np.random.default_rng(1)
    count = 100_000
    arrivals = np.cumsum(random.exponential(1 / 7, count))
    free, waits, served = [0.0] * 3, [], []
    draws = random.exponential([2, 0.5], (count, 2)).tolist()
    for now, (patience, service) in zip(arrivals.tolist(), draws, strict=True):
        wait = max(min(free) - now, 0)
        if wait <= patience:
            free[free.index(min(free))] = now + wait + service
        waits.append(min(wait, patience))
        served.append(wait <= patience)
    waits, served = np.reshape(waits, (40, -1)), np.reshape(served, (40, -1))
    solution = solve(Queue(7, 2, 3, abandonment_rate=0.5))
    for batches, exact in (
        (1 - served.mean(axis=1), solution.measures.p_abandon),
        ((waits > 0.6).mean(axis=1), solution.wait_tail(0.6)),
        (waits.mean(axis=1, where=served), solution.measures.Wq_served),
    ):
        assert batches.mean() == approx(exact, abs=4 * stats.sem(batches))


def test_a_birth_death_process_that_is_a_queue():
    general = solve_birth_death(BirthDeath([5], [2, 4, 6], unbounded=True), servers=3)
    known = solve(Queue(5, 2, 3)).measures
    for name in ("L", "Lq", "W", "Wq", "utilization", "p_empty", "p_wait"):
        assert getattr(general.measures, name) == approx(getattr(known, name))


def test_more_servers_than_listed_rates():
    measures = solve_birth_death(BirthDeath([1], [2], unbounded=True), servers=5).measures
    assert (measures.p_wait, measures.Lq) == approx((1 / 32, 1 / 32))
    assert measures.busy_servers == approx(31 / 32)


@pytest.mark.parametrize(
    ("births", "deaths", "initial", "expected"),
    [
        ([1, 0, 1], [1, 1, 1], 3, [0.5, 0.5, 0, 0]),
        ([1, 1, 3], [1, 0, 1], 0, [0, 0, 0.25, 0.75]),
        ([0, 1, 1], [1, 1, 1], 2, [1, 0, 0, 0]),
    ],
)
def test_rates_of_zero(births, deaths, initial, expected):
    process = BirthDeath(births, deaths)
    assert solve_birth_death(process, initial=initial).probabilities(4) == approx(expected)
    assert transient(process, 1e9, initial) == approx(expected)


@pytest.mark.parametrize("time", [0, 0.01, 0.7, 300])
def test_transient_against_the_matrix_exponential(time):
    births, deaths = [3, 2, 100], [2, 0.5, 40]
    generator = np.diag(births, 1) + np.diag(deaths, -1)
    generator -= np.diag(generator.sum(axis=1))
    expected = linalg.expm(generator * time)[1]
    assert transient(BirthDeath(births, deaths), time, 1) == approx(expected)


@pytest.mark.parametrize(
    ("model", "mean"),
    [(BirthDeath([100], [0], unbounded=True), 300), (Queue(400, 0.5, None), 800 * (1 - exp(-1.5)))],
)
def test_transient_without_a_top_state(model, mean):
    found = transient(model, 3)
    assert found == approx(stats.poisson.pmf(range(len(found)), mean))


def test_the_cheapest_is_found_wherever_it_lies():
    queue, costs = Queue(200, 1, 1, 1), Costs(server=1, lost=3)
    searched, listed = (
        min(cost_table(queue, costs, servers, keep_room=True), key=lambda row: row.cost)
        for servers in (None, range(1, 400))
    )
    assert searched == listed


def test_jackson_network_with_feedback():
    routing = {"cut": {"check": 1}, "check": {"cut": 0.25}, "idle": {"idle": 1}}
    flows = arrival_rates({"cut": 3, "check": 0, "idle": 0}, routing)
    assert flows == approx({"cut": 4, "check": 4, "idle": 0})
    queues = {"cut": Queue(4, 5), "check": Queue(4, 4, 2)}
    solved = solve_system(System(queues, {"parts": Inflow(3, {"cut": 1})}, routing))
    assert approx((4 + 4 / 3, 16 / 9)) == (solved.totals()["L"], solved.totals()["W"])
    assert solved.sources["parts"].time_in_system == approx(16 / 9)


def test_an_unstable_network():
    assert arrival_rates({"a": 1}, {"a": {"a": 1}}) == {"a": float("inf")}
    system = System({"a": Queue(10, 4)}, {"parts": Inflow(1, {"a": 1})}, {"a": {"a": 0.9}})
    with pytest.raises(UnstableError, match=r"station a .* 3 servers"):
        solve_system(system)
