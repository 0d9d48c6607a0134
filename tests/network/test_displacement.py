"""Arrivals that push out one who waits."""

import pytest

from network.helpers import Outcome, scripted
from network.test_chains import check, solve

FULL = {"service": 10, "waiting_room": 2, "when_full": "displace"}
RANKED = {"discipline": {"order_by": "kind"}}


def visits(kinds, station, others=None, **parts):
    arrivals = [(time, {"kind": kind}) for time, kind in enumerate(kinds)]
    return Outcome(scripted(arrivals, {"a": FULL | station, **(others or {})}, **parts))


@pytest.mark.parametrize(
    ("station", "kinds", "outcomes"),
    [
        ({}, [0, 0, 0, 0], "sdss"),
        ({"discipline": "lifo"}, [0, 0, 0, 0], "sdss"),
        ({"discipline": "random"}, [0, 0, 0, 0], "sdss"),
        ({"patience": 50}, [0, 0, 0, 0], "sdss"),
        (RANKED, [9, 5, 3, 4], "sdss"),
        (RANKED, [9, 5, 5, 4], "ssds"),  # the latest of equals
        (RANKED, [9, 5, 3, 5], "sssr"),  # it must be strictly better
        (RANKED | {"servers": 2, "lines": "per_server"}, [0, 0, 7, 5, 1], "ssdss"),
        (RANKED | {"balk": "kind == 4"}, [9, 5, 3, 4], "sssb"),
        (RANKED | {"preempt": "resume"}, [9, 5, 6, 1], "dsss"),  # work that was put down
        (RANKED | {"preempt": "resume"}, [9, 5, 9, 1], "ssds"),
        (
            {"discipline": {"order_by": "kind - 2 * entity.wait", "evaluate": "at_service"}},
            [0, 5, 4, 1],
            "ssds",
        ),
    ],
)
def test_who_is_pushed_out(station, kinds, outcomes):
    assert "".join(word[0] for word in visits(kinds, station).column("outcome")) == outcomes


def test_one_who_is_pushed_out_is_rejected_after_a_wait():
    members = ["arrived", "served", "rejected", "displaced", "p_wait", "service_level(9)"]
    members += ["wait.sum", "served_wait.sum", "displaced_wait.sum"]
    run = visits(
        [0, 0, 0, 0],
        {"rejected_to": "b", "on_reject": [{"set": {"kind": "a.waiting"}}]},
        {"b": {"service": "kind"}},
        report={member: f"a.{member}" for member in members},
    )
    assert [run[member] for member in members] == [4, 3, 1, 1, 3 / 4, 2 / 4, 27, 25, 2]
    assert (run.column("arrived", "b"), run.column("left", "b")) == ([3], [5])


def test_the_record_of_work_that_was_cut_short():
    first = visits([9, 5, 6, 1], RANKED | {"preempt": "resume"}).visits[0]
    assert (first["service"], first["wait"], first["left"]) == (1, 2, 3)


def test_a_batch_s_timeout_passes_to_the_next_in_line():
    station = {
        "batch": {"max": 5, "timeout": 7},
        "shifts": {"on_duty": [0, 1], "durations": [3, 99]},
    }
    assert visits([0, 0, 0], station).column("left") == [2, 18, 18]


def test_two_classes_with_preemption():
    """Three can be present. Each class comes at rate 1/2, and is served at rate 0.8."""

    def moves(high, low):
        is_full = high + low == 3
        yield 0.5 * (high < 3), (high + 1, low - is_full)
        yield 0.5 * (not is_full), (high, low + 1)
        yield 0.8 * (high + low > 0), (high - 1, low) if high else (0, low - 1)

    mean = solve((0, 0), moves)
    expected = {
        "a[0].L": mean(lambda high, _: high),
        "a[1].L": mean(lambda _, low: low),
        "a[0].p_reject": mean(lambda high, _: high == 3),
        "a[1].p_reject": mean(lambda high, low: (high + low == 3) * (1 + (low > 0))),
        "a[1].W": mean(lambda _, low: low) / (0.5 * mean(lambda high, low: high + low < 3)),
    }
    station = FULL | RANKED | {"service": "unit() / 0.8", "preempt": "resume"}
    sources = {f"s{k}": {"rate": 0.5, "attributes": {"kind": k}, "to": "a"} for k in (0, 1)}
    check(expected, {"a": station | {"report": {"by": "kind"}}}, sources=sources)


def test_a_buffer_of_one_keeps_the_newest():
    """One who waits is served only if the service ends first, so it waits 1 / (1 + 2)."""
    station = FULL | {"service": "unit() / 2", "waiting_room": 1}
    check({"a.displaced_wait.mean": 1 / 3, "a.Wq": 1 / 7, "a.p_reject": 1 / 7}, {"a": station})
