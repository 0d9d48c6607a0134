"""Processor sharing: by hand, against a plain simulation, and against its closed forms."""

import random
from math import inf

import pytest

from network.helpers import Outcome, scripted, spec
from network.test_chains import check, solve
from network.test_closed_forms import agree, finite_room, simulate
from support import on_both, within_error

SHARED = {"discipline": "processor_sharing"}


def jobs(times_and_sizes, **station):
    arrivals = [(time, {"size": size}) for time, size in times_and_sizes]
    return Outcome(scripted(arrivals, {"cpu": {**SHARED, "service": "size", **station}}))


def test_a_wait_is_the_time_lost_by_sharing():
    run = jobs([(0, 3), (1, 1), (10, 2)])
    assert run.column("left") == [4, 3, 12]
    assert run.column("wait") == [1, 1, 0]
    assert run.column("service") == [3, 1, 2]
    assert (run["cpu.utilization"], run["cpu.Lq"], run["cpu.p_wait"]) == (6 / 12, 2 / 12, 2 / 3)


def plain_simulation(arrivals, roster, length):
    """Takes work off every job at every step."""
    now, left, ends, coming = 0.0, {}, {}, list(enumerate(arrivals))
    while left or coming:
        shift = int(now // length)
        pace = min(1, roster[shift % len(roster)] / len(left)) if left else 0
        finish = now + min(left.values()) / pace if pace else inf
        then = min(finish, (shift + 1) * length, coming[0][1][0] if coming else inf)
        left, now = {job: work - pace * (then - now) for job, work in left.items()}, then
        ends |= {job: now for job, work in left.items() if work < 1e-11}
        left = {job: work for job, work in left.items() if job not in ends}
        if coming and coming[0][1][0] == now:
            job, (_, left[job]) = coming.pop(0)
    return [ends[job] for job in sorted(ends)]


def test_shifts_against_a_plain_simulation():
    r = random.Random(1)
    times = sorted(r.uniform(0, 100) for _ in range(120))
    arrivals = [(time, r.expovariate(1)) for time in times]
    run = jobs(arrivals, shifts={"on_duty": [2, 0, 3, 1], "durations": 4})
    assert run.column("left") == pytest.approx(plain_simulation(arrivals, [2, 0, 3, 1], 4))
    assert run.column("service") == pytest.approx([size for _, size in arrivals])


def test_work_that_ends_with_the_shift_is_complete_despite_rounding():
    arrivals = [(0, 0.7)] * 10
    run = jobs(arrivals, shifts={"on_duty": [1, 0], "durations": 7})
    assert run.column("left") == pytest.approx([7] * 10)


def test_a_hook_that_adds_a_server_speeds_up_those_present():
    hook = [{"set": {"cpu.servers": "cpu.present + 1"}}]
    assert jobs([(0, 4), (1, 4)], on_arrival=hook).column("left") == [4, 5]


def test_no_server_for_good_ends_the_run_with_them_inside():
    shifts = {"on_duty": [1, 0], "durations": 2, "repeat": False}
    run = jobs([(0, 1), (1, 5)], shifts=shifts)
    assert (run["s.completed"], run["cpu.inside"]) == (1, 1)


@pytest.mark.parametrize("service", ["0.6", "0.6 * unit() ** 2 / 2"])
def test_only_the_mean_service_time_matters(service):
    found = simulate({"a": {**SHARED, "service": service}})
    agree(found, {"a.L": 1.5, "a.W": 1.5, "a.Wq": 0.9, "a.Lq": 0.9, "a.utilization": 0.6})
    assert not within_error(found["a.W"], 0.6 + 0.36 / 0.8)  # in order of arrival, with 0.6


def test_the_time_of_a_job_is_in_proportion_to_its_size():
    found = simulate(
        {"a": {**SHARED, "service": "size / 10", "report": {"by": "size"}}},
        {"s": {"rate": 1, "attributes": {"size": "sizes()"}, "to": "a"}},
        distributions={"sizes": {"discrete": {"values": [1, 17], "weights": [3, 1]}}},
    )
    agree(found, {"a[1].W": 0.1 / 0.5, "a[17].W": 1.7 / 0.5, "a[17].Lq": 0.25 * 1.7})


def test_several_servers_and_a_finite_room():
    station = {**SHARED, "servers": 3, "waiting_room": 4, "service": 1}
    found = simulate({"counter": station}, {"s": {"rate": 2.7, "to": "counter"}}, length=1000)
    expected = finite_room(2.7, 3, 7)
    del expected["counter.p_wait"]  # those who come later can slow an entity too
    agree(found, expected)


def test_it_holds_up_the_station_before_it():
    def moves(first, held, second):
        yield not first, (True, False, second)
        yield (
            2 * (first and not held),
            (True, True, 2) if second == 2 else (False, False, second + 1),
        )
        yield second > 0, (False, False, 2) if held else (first, False, second - 1)

    mean = solve((False, False, 0), moves)
    expected = {"a.blocked_share": mean(lambda _, held, n: held), "b.L": mean(lambda *s: s[2])}
    a = {"service": "unit() / 2", "waiting_room": 0, "to": "b"}
    b = {**SHARED, "service": "unit()", "waiting_room": 1, "when_full": "block"}
    check(expected, {"a": a, "b": b})


def test_the_engines_agree():
    cpu = {
        **SHARED,
        "shifts": {"on_duty": [2, 0, 3], "durations": 5},
        "service": "work()",
        "balk": "cpu.present > 6",
        "to": {"cpu": 0.3, "exit": 0.7},
        "report": {"by": "source", "quantiles": [0.9]},
    }
    text = spec(
        distributions={"work": {"lognormal": {"mean": 1, "sd": 2}}},
        sources={
            "s": {"rate": "2 / (1 + cpu.waiting)", "to": "cpu"},
            "t": {"rate": "now % 1", "max_rate": 1, "to": "cpu"},
        },
        stations={"cpu": cpu},
        warmup=20,
        stop={"at": 300},
    )
    assert on_both(text, replications=3).scenarios[0]["cpu.Wq"].mean > 0
