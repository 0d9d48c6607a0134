"""Batches that time out, and batches whose sizes read the state."""

from math import exp

import pytest

import nextevent
from network.helpers import Outcome, scripted
from network.test_chains import check, solve
from network.test_closed_forms import agree, simulate

TIMED = {"min": 3, "max": 4, "timeout": 5}


def ends(arrivals, batch, station=None, **parts):
    stations = {"a": {"service": 1, "batch": batch, **(station or {})}}
    return Outcome(scripted(arrivals, stations, **parts)).column("left")


@pytest.mark.parametrize(
    ("arrivals", "station", "expected"),
    [
        ([0, 2], {}, [6, 6]),
        ([0, 1, 2, 4], {}, [3, 3, 3, 10]),  # the first timer is withdrawn
        ([0, 5, 5, 5], {}, [6, 6, 6, 6]),  # all who come at the deadline are taken
        ([0, 0, 0, 1], {"service": 20}, [20, 20, 20, 40]),  # overdue while the server is busy
        ([0, 2], {"discipline": "lifo"}, [6, 6]),  # the longest wait counts, whatever the order
        ([0, 2], {"patience": 5}, [6, 6]),  # service beats abandonment
        ([0, 2], {"patience": 4}, [4, 6]),
        ([0, 2], {"servers": 2, "lines": "per_server"}, [6, 8]),
        ([0], {"shifts": {"on_duty": [0, 1], "durations": 8}}, [9]),
        ([6], {"shifts": {"on_duty": [1, 0], "durations": 8}}, [17]),  # shifts wait for it
    ],
)
def test_a_short_batch_starts_when_its_first_has_waited_long_enough(arrivals, station, expected):
    assert ends(arrivals, TIMED, station) == expected


def test_with_a_timeout_the_min_is_the_max_unless_it_is_given():
    assert ends([0, 1, 2, 3], {"max": 3, "timeout": 5}) == [3, 3, 3, 9]


def test_a_withdrawn_timer_does_not_lengthen_the_run():
    stations = {"a": {"service": 1, "batch": {"max": 2, "timeout": 50}}}
    assert Outcome(scripted([0, 1], stations, report={"end": "now"}))["end"] == 2


def test_a_deadline_that_the_grid_rounds_down():
    assert ends([1], {"max": 2, "timeout": 0.4}, time_resolution=1) == [2]


def test_the_mean_size_of_a_batch_with_a_fixed_timeout():
    """After the first, min(N, 2) more join, where N is Poisson with mean 1.5."""
    none, one = exp(-1.5), 1.5 * exp(-1.5)
    station = {"servers": "inf", "service": 0, "batch": {"max": 3, "timeout": 1.5}}
    found = simulate({"a": station}, length=1000, report={"size": "a.served / a.services"})
    agree(found, {"size": 1 + one + 2 * (1 - none - one)})


def test_a_timeout_that_is_drawn_runs_while_the_server_is_busy():
    def moves(line, overdue, busy):
        def settled(line, overdue, busy):
            return (
                (0, False, True) if not busy and (overdue or line == 3) else (line, overdue, busy)
            )

        yield line < 3, settled(line + 1, overdue, busy)
        yield 0.5 * (line > 0), settled(line, True, busy)
        yield 0.4 * busy, settled(line, overdue, False)

    mean = solve((0, False, False), moves)
    expected = {"a.Lq": mean(lambda line, *_: line), "a.utilization": mean(lambda *s: s[2])}
    batch = {"max": 3, "timeout": "2 * unit()"}
    check(expected, {"a": {"service": "unit() / 0.4", "waiting_room": 3, "batch": batch}})


def setting(time, size, first):
    return {
        "state": {"size": first},
        "initialize": [{"schedule": "change", "at": time}],
        "events": {"change": {"do": [{"set": {"size": size}}]}},
    }


@pytest.mark.parametrize(
    ("batch", "first", "then", "expected"),
    [
        ("size", 5, 2, [8, 8]),
        ({"min": "size", "max": 9}, 5, 0, [8, 8, 8]),
        ({"max": "size"}, 0, 2, [8, 8, 9]),
        ({"min": 3, "max": "size"}, 2, 3, [8, 8, 8]),  # it waits while the max is below the min
        ({"min": 9, "max": "size", "timeout": 1}, 0, 5, [8, 8, 8]),
    ],
)
def test_a_batch_starts_as_soon_as_an_event_changes_its_size(batch, first, then, expected):
    assert ends([0, 1, 2], batch, **setting(7, then, first)) == expected


def test_a_start_at_one_station_changes_the_size_at_another():
    station = {
        "servers": 1,
        "needs": "dock",
        "service": 1,
        "batch": {"max": "seats"},
        "on_start": [{"set": {"seats": "seats - 1"}}],
    }
    text = scripted(
        [0, 0, 0, 0],
        {"a": station, "b": station},
        to={"round_robin": ["a", "b"]},
        state={"seats": 3},
        pools={"dock": {"shifts": {"on_duty": [0, 2], "durations": 5}}},
        stop={"at": 20},
    )
    assert Outcome(text)["s.completed"] == 3


def test_an_idle_server_gathers_the_size_of_the_moment_outside_the_room():
    assert ends([0, 1, 2], "size", {"waiting_room": 0}, state={"size": 3}) == [3, 3, 3]


@pytest.mark.parametrize("size", [-1, 1.5])
def test_a_size_that_is_no_count_fails_the_run(size):
    with pytest.raises(nextevent.RunError, match="size of a batch at a is a whole number"):
        ends([0], "size", **setting(7, size, 2))
