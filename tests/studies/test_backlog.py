"""Each scenario of a study is checked for overload, and for those whom its waits leave out."""

import re

import pytest

import nextevent
from nextevent_runtime.program.definition import load_source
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
STACK = """
    parameters: {m: 0.5}
    distributions: {gap: {exponential: {mean: 1}}, w: {exponential: {mean: m}}}
    state: {busy: false, total: 0.0}
    queues: {line: {fields: {t: float}, discipline: lifo}}
    statistics: {wait: tally}
    initialize: [{schedule: arrive, after: gap()}]
    events:
      arrive:
        do: [{schedule: arrive, after: gap()}, {enqueue: line, with: {t: now}}, {call: serve}]
      depart: {do: [{set: {busy: false}}, {call: serve}]}
    procedures:
      serve:
        do:
          - if: not busy and len(line) > 0
            then: [{dequeue: line, as: c}, {observe: {wait: now - c.t}}, {call: work}]
      work: {do: [{set: {busy: true}}, {schedule: depart, after: w()}]}
    stop: {at: 600}
    report: {Wq: wait.mean}
"""
REMOVAL = "{remove: line, where: c.t >= 0, as: c, then: [{observe: {wait: now - c.t}}]}"
CLOSING = "{for: c, in: line, do: [{observe: {wait: now - c.t}}]}"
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


@pytest.mark.parametrize(
    "goal",
    [
        {"minimize": "Wq", "delta": 2},
        {"minimize": "cost", "delta": 20},
        {"maximize": "m", "subject_to": "Wq <= 50 +- 10"},
    ],
)
@pytest.mark.parametrize("spec", [LINE, STACK], ids=["network", "events"])
def test_a_winner_whose_waits_leave_many_out_has_no_guarantee(spec, goal):
    spec = re.sub(r"(report: .*)}", r"\1, cost: 10 * Wq}", spec)
    choice = model(spec).select(sweep={"m": [0.95, 3]}, **goal, **QUICK)
    assert (choice.best, choice.guaranteed) == ("m=3", False)
    assert "no guarantee, since its" in choice.conclusion and "95%" not in choice.conclusion


def test_the_guarantee_stands_where_those_left_out_decide_nothing():
    loses = model(LINE.replace("lifo", "fifo")).select(minimize="Wq", delta=2, **QUICK)
    assert (loses.best, loses.guaranteed) == ("calm", True)
    spec = model(LINE.replace("Wq: a.Wq", "Wq: a.Wq, busy: a.utilization"))
    other = spec.select(maximize="busy", delta=0.1, **QUICK)
    assert (other.best, other.guaranteed) == ("rush", True)


def test_a_class_with_priority_is_counted_by_itself():
    spec = """
        parameters: {m: 2}
        attributes: {tier: {one_of: [gold, free]}}
        distributions:
          gap: {exponential: {mean: 1}}
          mix: {discrete: {values: [gold, free], weights: [1, 9]}}
        sources: {s: {every: gap(), attributes: {tier: mix()}, to: a}}
        stations: {a: {service: m, discipline: {order_by: tier}, report: {by: tier}}}
        stop: {at: 600}
        report: {first: 'a[gold].Wq'}
    """
    choice = model(spec).select(sweep={"m": [2, 3]}, minimize="first", delta=0.5, **QUICK)
    assert (choice.best, choice.guaranteed) == ("m=2", True)
    (share,) = about(choice, "leave out")
    assert "of class free at station 'a'" in share


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"lifo": "random"},
        {"dequeue: line": "remove: line, position: 0"},
        {"{dequeue: line, as: c}, {observe: {wait: now - c.t}}": REMOVAL},
        {"observe: {wait: now - c.t}": "set: {total: total + now - c.t}", "wait.mean": "total"},
        {"wait: now - c.t": "wait: now - c.t > 5"},
        {"lifo": "lifo, count: 2", "len(line)": "len(line[1])", "queue: line": "queue: 'line[1]'"},
    ],
)
def test_a_queue_of_the_event_form_is_counted_too(changes):
    spec = STACK
    for old, new in changes.items():
        spec = spec.replace(old, new)
    (share,) = about(model(spec).compare(sweep={"m": [0.7, 2]}, **QUICK), "leave out")
    assert share.startswith("m=2: the waits and times of queue 'line' leave out")
    assert int(re.search(r"(\d+)%", share)[1]) == pytest.approx(50, abs=4 * 1.12)


@pytest.mark.parametrize(
    "change",
    [
        ("wait.mean", "wait.count"),
        ("t: now", "t: now + 30"),  # an expiry, and no time of arrival
        ("events:", f"events:\n      close: {{every: 1000, first: 599.9, do: [{CLOSING}]}}"),
    ],
)
def test_a_long_queue_that_no_time_leaves_out_is_not_warned_of(change):
    results = model(STACK.replace(*change)).run(parameters={"m": 2}, **QUICK)
    assert not about(results, "leave out")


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
    ("value", "is_guaranteed"),
    [("a.Wq", False), ("a.W", False), ("s.time_in_system.mean", False), ("-a.utilization", True)],
)
def test_a_module_gives_no_guarantee_for_the_times_of_a_crowded_winner(value, is_guaranteed):
    module = nextevent.Model(load_source(model(LINE.replace("a.Wq", value)).source))
    choice = module.select(sweep={"m": [0.95, 2]}, minimize="Wq", delta=1, **QUICK)
    assert (choice.best, choice.guaranteed) == ("m=2", is_guaranteed)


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
