"""An order that is worked out whenever a server chooses."""

import pytest

import nextevent
from network.helpers import Outcome, scripted
from network.test_closed_forms import agree, simulate
from support import within_error


def at_service(order):
    return {"discipline": {"order_by": order, "evaluate": "at_service"}}


def test_accumulating_priorities_give_kleinrock_s_waits():
    """Priority grows at 1 for one class and at 4 for the other. Each brings a load of 0.35."""
    load, residual = 0.35, 0.7**2
    fifo = residual / (1 - 2 * load)
    slow = fifo / (1 - load * (1 - 1 / 4))
    fast = fifo - load * slow * (1 - 1 / 4)
    station = {**at_service("-b * entity.wait"), "service": "0.7 * unit()", "report": {"by": "b"}}
    sources = {f"s{b}": {"rate": 0.5, "attributes": {"b": b}, "to": "a"} for b in (1, 4)}
    found = simulate({"a": station}, sources, length=6000)
    agree(found, {"a[1].Wq": slow, "a[4].Wq": fast})
    assert not within_error(found["a[4].Wq"], fifo)
    assert not within_error(found["a[4].Wq"], residual / (1 - load))  # with fixed priorities


def ends(arrivals, station, **parts):
    kinds = [(time, {"kind": kind}) for time, kind in arrivals]
    return Outcome(scripted(kinds, {"a": {"service": 10, **station}}, **parts)).column("left")


@pytest.mark.parametrize("more", [{}, {"patience": 99}, {"lines": "per_server"}, {"speeds": [1]}])
def test_one_who_has_waited_too_long_goes_first(more):
    station = at_service("-1 if entity.wait > 15 else kind") | more
    assert ends([(0, 0), (1, 5), (2, 1), (12, 1)], station) == [10, 30, 20, 40]


def test_the_order_reads_the_state_and_equals_go_by_their_wait():
    station = at_service("kind != last") | {"on_start": [{"set": {"last": "kind"}}]}
    found = ends([(0, 1), (1, 2), (2, 1), (3, 3), (4, 2)], station, state={"last": 0.0})
    assert found == [10, 30, 20, 50, 40]


def test_each_member_of_a_batch_is_chosen_by_it():
    station = at_service("-kind * entity.wait") | {"batch": {"max": 2}}
    assert ends([(0, 1), (1, 1), (2, 2), (3, 3), (9, 5)], station) == [10, 30, 20, 20, 30]


def test_a_pool_is_claimed_for_the_best_and_not_for_the_first():
    shared = {"servers": 1, "needs": "nurse", "pool_priority": "kind", "service": 10}
    text = scripted(
        [(0, {"kind": 5}), (1, {"kind": 9}), (2, {"kind": 4}), (3, {"kind": 1})],
        {"a": shared | at_service("kind"), "b": shared},
        to=[{"if": "kind == 4", "to": "b"}, {"to": "a"}],
        pools={"nurse": 1},
    )
    assert Outcome(text).column("left") == [10, 40, 30, 20]


def test_an_undefined_order_fails_the_run():
    with pytest.raises(nextevent.RunError, match="order_by of a is a number"):
        ends([(0, 1), (1, 0)], at_service("kind * inf"))
