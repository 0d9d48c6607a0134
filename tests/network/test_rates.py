"""Sources with a rate."""

import pytest

import nextevent
from network.helpers import Outcome, spec
from network.test_chains import check, solve
from network.test_closed_forms import agree, birth_death, simulate
from support import compiled, model, within_error


def text(source, station=None, **parts):
    stations = {"a": {"service": 0, **(station or {})}}
    return spec(sources={"s": {"to": "a", **source}}, stations=stations, **parts)


def arrivals(source, **parts):
    return Outcome(text(source, record_visits=True, **parts)).column("arrived")


def created(source, **parts):
    subject = model(text(source, report={"n": "s.created"}, **parts))
    return subject.run(engine="python", replications=40).scenarios[0]["n"]


def changes(*times_and_rates):
    return {
        "state": {"r": 1.0},
        "initialize": [
            {"schedule": "change", "at": t, "with": {"to": r}} for t, r in times_and_rates
        ],
        "events": {"change": {"args": {"to": "float"}, "do": [{"set": {"r": "to"}}]}},
    }


def test_a_change_of_rate_only_bends_the_clock():
    """The same draws give the same arrivals, however often the rate changes or rests at 0."""
    unit = arrivals({"rate": 1, "limit": 40})
    found = arrivals({"rate": "r", "limit": 40}, **changes((5, 0), (8, 2), (12, 0.5)))
    bent = [t if t < 5 else 8 + (t - 5) / 2 if t < 13 else 12 + (t - 13) * 2 for t in unit]
    assert found == pytest.approx(bent)


def test_a_fixed_rate_is_a_plain_exponential_gap():
    written = {"s_gap": {"exponential": {"rate": 3}}}
    assert arrivals({"rate": 3, "limit": 9}) == arrivals(
        {"every": "s_gap()", "limit": 9}, distributions=written
    )


def test_discouraged_arrivals():
    n, p = birth_death(lambda n: 2 / (1 + n), lambda _: 1, 30)
    source = {"rate": "2 / (1 + a.present)", "to": "a"}
    found = simulate({"a": {"service": "unit()"}}, {"s": source}, length=1500)
    agree(found, {"a.L": n @ p, "a.utilization": 1 - p[0]})


def test_a_rate_that_reads_the_pool_that_repairs():
    station = {"servers": 1, "service": "unit()"}
    station["breakdowns"] = {"uptime": "5 * unit()", "repair": "unit()", "needs": "fitter"}

    def moves(n, up):
        yield (1.5 if up else 0.25) * (n < 3), (n + 1, up)
        yield up and n > 0, (n - 1, up)
        yield 0.2 if up else 1, (n, not up)

    mean = solve((0, True), moves)
    source = {"rate": "(0.25 if fitter.busy else 1.5) * (a.present < 3)", "to": "a"}
    check({"a.L": mean(lambda n, _: n)}, {"a": station}, sources={"s": source}, pools={"fitter": 1})


def test_thinning_gives_the_integral_of_the_rate():
    found = created({"rate": "now / 10", "max_rate": 4, "until": 30, "batch": 2})
    assert within_error(found, 2 * 45)


@pytest.mark.parametrize("rate", [2, "2 + 0 * a.present", "2 + 0 * now"])
def test_a_coarse_grid_keeps_the_rate(rate):
    """Rounding each gap would give a sixth more. Times up to 199.5 round to below 200."""
    source = {"rate": rate, "max_rate": 3, "until": 200}
    assert within_error(created(source, time_resolution=1), 2 * 199.5)


@pytest.mark.parametrize("rate", [{"rate": 0}, {"rate": "a.present"}, {"rate": "0 * now"}])
def test_the_first_arrival_comes_whatever_the_rate(rate):
    assert arrivals(rate | {"max_rate": 1, "first": 2, "until": 9}) == [2]


def test_a_closed_source_stays_closed_when_its_rate_changes():
    found = arrivals({"rate": "r", "until": 4}, **changes((5, 9)))
    assert found
    assert max(found) < 4


def test_the_first_rate_sees_those_who_start_inside():
    source = {"rate": "1 / a.present", "limit": 1}
    run = Outcome(text(source, {"service": 1000, "initial": 1}, record_visits=True))
    assert run["s.created"] == 1


def test_shifts_end_when_the_rate_is_0_for_good():
    station = {"service": 1, "shifts": {"on_duty": [1, 0], "durations": 2}}
    run = Outcome(text({"rate": "s.created < 5"}, station, record_visits=True), max_events=1000)
    assert run["s.completed"] == 5


def test_shifts_go_on_while_they_can_bring_the_rate_back():
    station = {"shifts": {"on_duty": [0, 1], "durations": 2}}
    run = Outcome(text({"rate": "a.servers", "limit": 9}, station, record_visits=True))
    assert len(run.visits) == 9
    assert all(time % 4 >= 2 for time in run.column("arrived"))


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ({"rate": "now", "max_rate": 3}, "no more than its max_rate"),
        ({"rate": "1 + s.created", "max_rate": 3}, "no more than its max_rate"),
        ({"rate": "2.5 - s.created"}, "finite, and 0 or more"),
    ],
)
def test_a_rate_out_of_bounds_fails_the_run(source, words):
    with pytest.raises(nextevent.RunError, match=words):
        arrivals(source, stop={"at": 100})


def test_a_fixed_rate_gives_the_load():
    (warning,) = compiled(text({"rate": 2, "batch": 3}, {"service": 0.25}, stop={"at": 9})).warnings
    assert "offered 1.5 times" in warning.message


@pytest.mark.parametrize(
    ("rate", "is_endless"),
    [
        ("2 / (1 + a.present)", True),
        ("1 if a.busy else 0.1 + a.waiting", True),
        ("max(0, 5 - s.created)", False),
        ("2 * a.present", False),
    ],
)
def test_a_rate_that_never_falls_to_0_needs_a_stop(rate, is_endless):
    found = [warning.message for warning in compiled(text({"rate": rate})).warnings]
    assert any("cannot stop" in message for message in found) == is_endless
