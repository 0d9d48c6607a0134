"""Each scenario of a study is checked for overload, and for those whom its waits leave out."""

import re

import pytest

import nextevent
from nextevent_runtime.definition import load_source
from support import model

LINE = """
    parameters: {m: 0.5, horizon: 600}
    distributions: {gap: {exponential: {mean: 1}}, w: {exponential: {mean: m}}}
    sources: {s: {every: gap(), to: a}}
    stations: {a: {service: w(), discipline: lifo}}
    scenarios: {calm: {m: 0.7}, rush: {m: 2}}
    stop: {at: horizon}
    report: {Wq: a.Wq}
"""
QUICK = {"replications": 10, "workers": 1}


def about(results, words):
    return [warning for warning in results.warnings if words in warning]


def test_an_overloaded_winner_is_warned_of():
    choice = model(LINE).select(minimize="Wq", delta=2, **QUICK)
    (load,), (share,) = about(choice, "is offered"), about(choice, "leave out")
    assert load.startswith("rush: station 'a' is offered 2 times")
    assert share.startswith("rush: the waits and times of station 'a' leave out")
    # 300 of 600 are served, so ten runs give the share to sqrt(300 + 150) / 600 / sqrt(10).
    assert int(re.search(r"(\d+)%", share)[1]) == pytest.approx(50, abs=4 * 1.12)


def test_sweep_points_and_settings_are_checked_and_share_a_warning():
    swept = model(LINE).compare(sweep={"m": [0.5, 1.5, 3]}, **QUICK)
    (load,) = about(swept, "is offered")
    assert load.startswith("m=1.5 and m=3: station 'a' is offered 1.5 to 3 times")
    changed = model(LINE).run(scenarios="calm", parameters={"m": 2}, **QUICK)
    assert about(changed, "is offered") and about(changed, "leave out")


@pytest.mark.parametrize(
    "change",
    [
        ("service: w()", "service: w() * (1 + a.waiting % 2 / 100)"),  # no known load
        ("to: a", "until: 1000, to: a"),
        ("Wq: a.Wq", "Wq: a.Wq, left: a.inside"),
        ("Wq: a.Wq", "time: s.time_in_system.quantile(0.9)"),
    ],
)
def test_the_share_left_inside_comes_from_the_runs(change):
    results = model(LINE.replace(*change)).run(**QUICK)
    (share,) = about(results, "leave out")
    assert share.startswith("rush: ")


def test_a_module_is_judged_by_those_still_inside():
    results = nextevent.Model(load_source(model(LINE).source)).run(**QUICK)
    (warning,) = about(results, "still inside")
    assert warning.startswith("rush: ")


@pytest.mark.parametrize(
    "change",
    [
        ("lifo", "lifo, waiting_room: 10"),
        ("lifo", "lifo, patience: 5"),
        ("to: a", "until: 200, to: a"),
        ("service: w()", "service: 100 * w(), servers: 400"),  # many inside, none waiting
    ],
)
def test_a_sound_model_is_not_warned_of(change):
    results = model(LINE.replace(*change)).run(**QUICK)
    assert not about(results, "is offered") and not about(results, "still inside")


def test_a_report_without_times_leaves_nobody_out():
    results = model(LINE.replace("Wq: a.Wq", "served: a.served")).run(**QUICK)
    assert not about(results, "leave out")
