"""Each feature on a few entities, against times worked out on paper."""

import pytest

import nextevent
from network.helpers import Outcome, replayed, scripted, spec
from support import failure_on_both, model, run, within_error


def people(*rows):
    """Each is a time, a length of service and perhaps a level."""
    return [(time, dict(zip(("work", "level"), own, strict=False))) for time, *own in rows]


def one(arrivals, parts=None, **station):
    return Outcome(scripted(arrivals, {"a": {"service": "work", **station}}, **parts or {}))


def arrivals_of(source, **parts):
    stations = {"a": {"servers": "inf", "service": 1}}
    text = spec(
        sources={"s": {"to": "a", **source}}, stations=stations, record_visits=True, **parts
    )
    return Outcome(text)


@pytest.mark.parametrize(
    ("source", "times"),
    [
        ({"every": 2, "limit": 3}, [2, 4, 6]),
        ({"every": 2, "limit": 0}, []),
        ({"every": 2, "first": 0, "until": 6}, [0, 2, 4]),
        ({"every": 2, "batch": 3, "limit": 5}, [2, 2, 2, 4, 4]),
        ({"initial": 2}, [0, 0]),
        ({"every": 3, "initial": 2, "limit": 3}, [0, 0, 3]),
        ({"every": 3, "population": 2, "initial": 1, "until": 9}, [0, 3, 4, 7, 8]),
        ({"every": 3, "population": 2, "limit": 3}, [3, 3, 7]),
        ({"every": "2 + 10 * a.present", "limit": 2}, [2, 14]),
    ],
)
def test_arrivals(source, times):
    assert arrivals_of(source).column("arrived") == times


def test_a_run_lasts_until_closing_time_unless_the_limit_comes_first():
    report = {"end": "now"}
    assert arrivals_of({"every": 4, "until": 11}, report=report)["end"] == 11
    assert arrivals_of({"every": 4, "until": 99, "limit": 1}, report=report)["end"] == 5


def test_a_random_number_starts_at_a_station():
    text = spec(
        distributions={"some": {"poisson": {"mean": 3}}},
        stations={"a": {"service": 1, "initial": "some()"}},
        report={"served": "a.served", "extra": "now - a_entrants.created"},
    )
    (scenario,) = model(text).run(engine="python", replications=300).scenarios
    assert within_error(scenario["served"], 3)
    assert not scenario["extra"].values.any()


def test_a_freed_server_goes_to_the_head_of_the_line():
    arrivals = people((0, 2, 5), (1, 1, 5), (2, 1, 0))
    assert one(arrivals, discipline={"order_by": "level"}).column("wait") == [0, 1, 1]
    assert one(arrivals, waiting_room=1).column("outcome") == ["served"] * 3


@pytest.mark.parametrize("order", ["ab", "ba"])
@pytest.mark.parametrize("door", [{}, {"when_full": "block"}])
def test_so_does_one_that_is_freed_as_another_station_sends(order, door):
    """The second entity waits at b. The third leaves a just as the first leaves b.

    The stations form a cycle, and the order of the first route decides which step closes it.
    """
    stations = {
        "a": {"service": 4, "to": "b"},
        "b": {"service": "work", "discipline": "lifo", "waiting_room": 1, **door},
    }
    stations["b"]["to"] = [{"if": "level == 9", "to": "a"}, {"to": "exit"}]
    arrivals = people((0, 1, 1), (1, 3, 0), (2, 1, 0))
    first = [{"if": "level == 1", "to": "a"}, {"to": "b"}]
    first = first if order == "ab" else [{"if": "level == 0", "to": "b"}, {"to": "a"}]
    outcome = Outcome(scripted(arrivals, stations, to=first))
    assert outcome.column("wait", "b") == [1, 0, 2]


def test_service_beats_abandonment_at_a_tie():
    outcome = one(people((0, 3), (1, 1), (1.5, 1)), patience=2)
    assert outcome.column("outcome") == ["served", "served", "abandoned"]
    assert (outcome["a.Wq"], outcome["a.p_abandon"]) == (4 / 3, 1 / 3)


def test_patience_that_is_not_used_does_not_prolong_the_run():
    assert one(people((0, 2), (1, 2)), {"report": {"end": "now"}}, patience=50)["end"] == 4


@pytest.mark.parametrize(("policy", "left"), [("resume", 7), ("restart", 9), ("resample", 5)])
def test_preemption(policy, left):
    station = {"service": "work()", "discipline": {"order_by": "level"}, "preempt": policy}
    arrivals = [(0, {"level": 2}), (2, {"level": 1})]
    outcome = Outcome(
        scripted(arrivals, {"a": station}, distributions={"work": replayed([5, 2, 1])})
    )
    assert outcome.column("left") == [left, 4]
    assert outcome.column("wait") == [2, 0]


def test_work_that_is_due_is_not_preempted():
    outcome = one(people((0, 2, 2), (2, 1, 1)), discipline={"order_by": "level"}, preempt="restart")
    assert outcome.column("left") == [2, 3]


def test_overtime_is_kept_out_of_utilization():
    shifts = {"on_duty": [1, 0], "durations": [4, 6]}
    outcome = one(people((1, 5), (2, 1)), shifts=shifts)
    assert outcome.column("left") == [6, 11]
    assert (outcome["a.utilization"], outcome["a.overtime"]) == (4 / 5, 2)


def test_a_service_that_ends_with_the_shift_is_complete_and_starts_no_other():
    for work in ("finish", "restart"):
        shifts = {"on_duty": [1, 0], "durations": [4, 6], "work": work}
        assert one(people((0, 4), (1, 1)), shifts=shifts).column("left") == [4, 11]


def test_shifts_and_preemption_have_their_own_settings():
    shifts = {"on_duty": [1, 0], "durations": [6, 4], "work": "restart"}
    station = {"discipline": {"order_by": "level"}, "preempt": "resume", "shifts": shifts}
    assert one(people((0, 4, 2), (1, 1, 1)), **station).column("left") == [5, 2]
    assert one(people((0, 5, 2), (1, 2, 1)), **station).column("left") == [15, 3]


def test_shift_times_do_not_drift():
    text = spec(
        sources={"s": {"every": 1000.05, "limit": 1, "to": "a"}},
        stations={"a": {"service": 0, "shifts": {"on_duty": [0, 1], "durations": 0.1}}},
        report={"end": "now"},
    )
    assert run(text)["end"] == 5000 * 0.2 + 0.1


@pytest.mark.parametrize(
    ("choice", "servers", "left"), [("fastest", [1, 0], [2, 7]), ("first", [0, 1], [6, 3])]
)
def test_unequal_speeds(choice, servers, left):
    outcome = one(
        people((0, 6), (1, 6)), speeds=[1, 3], server_choice=choice, report={"servers": True}
    )
    assert (outcome.column("server"), outcome.column("left")) == (servers, left)
    assert outcome["a.server_busy[0].mean"] == pytest.approx(6 / max(left))


def test_resumed_work_goes_at_its_new_server_s_speed():
    station = {"speeds": [2, 1], "discipline": {"order_by": "level"}, "preempt": "resume"}
    outcome = one(people((0, 10, 2), (0, 3, 1), (1, 20, 0)), **station)
    assert outcome.column("left") == [11, 3, 11]


@pytest.mark.parametrize(
    ("jockeying", "left"), [(False, [10, 1, 11, 2, 12]), (True, [10, 1, 4, 2, 3])]
)
def test_a_line_for_each_server(jockeying, left):
    arrivals = people((0, 10), (0, 1), (0, 1), (0, 1), (0, 1))
    assert one(arrivals, servers=2, lines="per_server", jockeying=jockeying).column("left") == left


def test_a_jockey_keeps_its_deadline():
    arrivals = people((0, 10), (0, 1), (0, 1), (0, 10), (0, 1))
    outcome = one(arrivals, servers=2, lines="per_server", jockeying=True, patience=5)
    assert outcome.column("left") == [10, 1, 5, 11, 5]


def test_those_who_arrive_together_share_a_batch():
    outcome = one([1, 1, 1, 2], batch={"max": 5}, service="entity.batch_size")
    assert outcome.column("left") == [4, 4, 4, 5]


def test_too_few_for_a_batch_are_reported_and_end_the_run():
    shifts = {"on_duty": [1, 2], "durations": 50}
    outcome = one([1, 2, 3, 4, 5], batch=3, service=1, shifts=shifts)
    assert outcome.column("left") == [4, 4, 4]
    assert outcome["a.inside"] == outcome["s.inside"] == 2


@pytest.mark.parametrize(
    ("options", "left"), [({}, 12), ({"clock": "busy"}, 12), ({"work": "finish"}, 10)]
)
def test_breakdowns(options, left):
    breakdowns = {"uptime": 5, "repair": 2, **options}
    report = {"report": {"failures": "a.failures", "down": "a.down_share * now"}}
    outcome = one(people((4, 6)), report, breakdowns=breakdowns)
    assert outcome.column("left") == [left]
    assert outcome["down"] == pytest.approx(0 if left == 10 else 2)


def test_idle_time_wears_only_by_the_calendar():
    breakdowns = {"uptime": 5, "repair": 2}
    assert one(people((6, 1)), breakdowns=breakdowns).column("left") == [8]
    assert one(people((6, 1)), breakdowns=breakdowns | {"clock": "busy"}).column("left") == [7]


def test_repairs_wait_for_the_crew():
    breakdowns = {"uptime": 4, "repair": 2, "needs": "crew"}
    outcome = one(people((0, 5), (0, 5)), {"pools": {"crew": 1}}, servers=2, breakdowns=breakdowns)
    assert outcome.column("left") == [7, 9]


@pytest.mark.parametrize(
    ("priority", "left"), [({}, [3, 4, 5]), ({"pool_priority": -1}, [3, 5, 4])]
)
def test_who_gets_a_pool(priority, left):
    station = {"servers": "inf", "needs": "crew", "service": "work"}
    to = [{"if": "level == 0", "to": "a"}, {"to": "b"}]
    arrivals = people((0, 3, 0), (1, 1, 0), (2, 1, 1))
    text = scripted(arrivals, {"a": station, "b": station | priority}, to=to, pools={"crew": 1})
    outcome = Outcome(text)
    assert (outcome.column("left"), outcome["crew.utilization"]) == (left, 1)


@pytest.mark.parametrize(
    ("to", "visited"),
    [
        ({"round_robin": ["a", "b", "b"]}, "abba"),
        ({"shortest": ["a", "b"]}, "abab"),
        ([{"if": "entity.id % 3 == 0", "to": "b"}, {"to": {"a": 1, "b": 0}}], "aaba"),
    ],
)
def test_routes(to, visited):
    stations = {"a": {"service": 9}, "b": {"service": 9}}
    assert "".join(Outcome(scripted([1, 2, 3, 4], stations, to=to)).column("station")) == visited


def test_feedback_changes_attributes():
    again = [{"if": "laps < 2", "set": {"laps": "laps + 1"}, "to": "a"}, {"to": "exit"}]
    outcome = one(people((0, 8)), {"attributes": {"laps": 0}}, set={"work": "work / 2"}, to=again)
    assert outcome.column("left") == [8, 12, 14]
    assert outcome["s.time_in_system.mean"] == 14


def test_overflow_and_retrial():
    stations = {
        "a": {"service": 3, "waiting_room": 0, "rejected_to": "orbit"},
        "orbit": {"servers": "inf", "service": 1.5, "to": "a"},
    }
    outcome = Outcome(scripted([0, 1], stations))
    assert outcome.column("arrived", "a") == [0, 1, 2.5, 4]
    assert (outcome["s.completed"], outcome["s.lost"]) == (2, 0)


def test_a_batch_keeps_its_server_until_all_have_left():
    stations = {
        "a": {"batch": 2, "service": 1, "to": "b"},
        "b": {"service": 5, "waiting_room": 0, "when_full": "block"},
    }
    assert Outcome(scripted([0, 0, 0, 0], stations)).column("left", "a") == [1, 6, 11, 16]


def test_a_deadlock_names_its_cycle():
    full = {"service": 1, "waiting_room": 0, "when_full": "block"}
    stations = {
        "door": {"service": 0.5, "to": "a"},
        "a": full | {"to": "b"},
        "b": full | {"to": "a"},
    }
    text = spec(sources={"s": {"initial": 3, "to": "door"}}, stations=stations, stop={"at": 99})
    assert "block each other in a cycle: a -> b, b -> a" in str(failure_on_both(text))


def test_a_cycle_with_a_way_out_is_no_deadlock():
    full = {"service": "work", "waiting_room": 0, "when_full": "block"}
    stations = {
        "a": full | {"servers": 2, "to": [{"if": "level == 0", "to": "b"}, {"to": "exit"}]},
        "b": full | {"set": {"level": 1}, "to": "a"},
    }
    outcome = Outcome(scripted(people((0, 1, 0), (1, 0.5, 0), (1, 9, 1)), stations))
    assert outcome["s.completed"] == 3


def test_servers_that_may_be_added_can_end_a_gridlock():
    again = [{"if": "level == 0", "set": {"level": 1}, "to": "a"}, {"to": "exit"}]
    station = {"waiting_room": 0, "when_full": "block", "max_servers": 2, "to": again}
    events = {"help": {"do": [{"set": {"a.servers": 2}}]}}
    parts = {"events": events, "initialize": [{"schedule": "help", "at": 5}]}
    assert one(people((0, 1, 0)), parts, **station).column("left") == [5, 6]


def test_hooks_and_events_mix_with_the_network():
    text = """
    attributes: {size: 1}
    state: {log: 0}
    statistics: {sizes: tally}
    stations:
      a:
        servers: 0
        service: size
        patience: 6
        on_arrival: [{set: {log: 10 * log + 1}}]
        on_start: [{set: {log: 10 * log + 2}}, {observe: {sizes: size + entity.wait}}]
        on_finish: [{set: {log: 10 * log + 3}}]
        on_abandon: [{set: {log: 10 * log + 4}}, {send: a, with: {size: size + 0.5}}]
    initialize: [{send: a, with: {size: 2}}, {schedule: open, at: 8}]
    events:
      open: {do: [{set: {a.servers: a.waiting}}]}
    report: {history: log, size_and_wait: sizes.mean, end: now, used: a.utilization}
    """
    assert run(text) == {
        "history": 14123,
        "size_and_wait": 4.5,
        "end": 10.5,
        "used": 1,
        "still_inside": 0,
    }


def test_a_hook_can_open_a_server():
    station = {"on_arrival": [{"if": "a.waiting >= 1", "then": [{"set": {"a.servers": 2}}]}]}
    assert one(people((0, 9), (1, 9), (2, 9)), **station).column("wait") == [0, 1, 7]


def test_each_way_of_making_an_entity_draws_its_route_once():
    def share(*sends):
        text = spec(
            attributes={"p": 0.5},
            sources={"s": {"every": 1, "limit": 50, "to": {"a": "p", "exit": "rest"}}},
            stations={"a": {"service": 0}},
            initialize=[{"schedule": "late", "at": 99}],
            events={"late": {"do": list(sends)}},
            stop={"at": 98},
        )
        return run(text)["a.throughput"]

    assert share({"send": "s", "with": {"p": 1}}, {"send": "s"}) == share()


def test_distributions_read_the_entity():
    drawn = {
        "own": {"constant": {"value": "work + entity.wait"}},
        "doubled": {"mixture": {"components": ["2 * own()"], "weights": [1]}},
    }
    outcome = one(people((0, 1), (1, 3)), {"distributions": drawn}, service="doubled()")
    assert outcome.column("service") == [2, 8]


def test_classes_named_states_and_sources():
    text = """
    attributes: {kind: {one_of: [gold, plain]}}
    sources:
      early: {initial: 2, attributes: {kind: plain}, to: a}
      late: {every: 1, limit: 1, attributes: {kind: gold}, to: a}
    stations:
      a:
        service: 2 if entity.source == early else 1
        discipline: {order_by: kind}
        report: {by: kind, service_level: 1, quantiles: [1], levels: 2}
    """
    found = run(text)
    expected = {
        **{"a[gold].Wq": 1, "a[plain].Wq": 1.5, "a[plain].L": 7 / 5, "a[gold].Lq": 1 / 5},
        **{"a.service_level(1)": 2 / 3, "a[plain].service_level(1)": 1 / 2},
        **{"a.wait.quantile(1)": 3, "a.in_station.share_at(2)": 2 / 5},
        **{"early.time_in_system.mean": 3.5, "late.time_in_system.mean": 2},
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected)


def test_the_books_balance_after_a_warm_up():
    text = """
    distributions: {gap: {exponential: {mean: 1}}, work: {exponential: {mean: 3}}}
    state: {before: 0}
    sources: {s: {every: gap(), to: a}}
    stations: {a: {service: work(), waiting_room: 6, patience: 9, balk_probability: 0.1}}
    initialize: [{schedule: count, at: 50}]
    events: {count: {priority: -99, do: [{set: {before: a.present}}]}}
    warmup: 50
    stop: {at: 200}
    report:
      missing: a.arrived - a.served - a.rejected - a.abandoned - (a.inside - before)
      least: min(before, a.balked, a.rejected - a.balked, a.abandoned)
    """
    found = run(text)
    assert found["missing"] == 0
    assert found["least"] > 0


def test_the_spec_s_own_statistics_stay_in_the_default_report():
    text = """
    state: {mood: {one_of: [calm, rushed], initial: calm}}
    statistics: {moods: {time_average: mood}, seen: tally}
    stations:
      a: {initial: 1, service: 2, on_start: [{set: {mood: rushed}}, {observe: {seen: 7}}]}
    """
    found = run(text)
    assert (found["moods.share_at(rushed)"], found["seen.max"], found["a.W"]) == (1, 7, 2)


def test_the_modeller_s_names_are_left_alone():
    text = """
    parameters: {a: 2, a_busy: 3, wait: 1, arrived: 0, head: 0, served: 0}
    distributions: {b: {constant: {value: 1}}}
    state: {a_line: 5}
    record_visits: true
    sources: {server: {initial: 3, attributes: {left: 0}, to: a}}
    stations:
      a: {servers: a, service: a_busy + wait + arrived + head + served + left, to: b}
      b: {service: b()}
    report: {a_wait: a.wait.mean, again: a.wait.mean, drawn: b.mean, own: a_line + b.served}
    """
    assert run(text) == {"a_wait": 4 / 3, "again": 4 / 3, "drawn": 1, "own": 8, "still_inside": 0}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"c": 2.5}, "whole number"),
        ({"c": -1}, "number on duty at a"),
        ({"room": 2.5}, "waiting room of a is a whole number"),
        ({"size": 0}, "batch of a is a whole number of 1 or more"),
        ({"p": 0.7}, "add up to 1"),
        ({"n": 1.5}, "limit of s is a whole number"),
    ],
)
def test_numbers_that_are_set_for_a_run_are_checked(change, cause):
    text = """
    parameters: {c: 1, room: 2, size: 1, p: 0.5, n: 3}
    sources: {s: {every: 1, limit: n, to: {a: p, exit: 0.5}}}
    stations: {a: {servers: c, waiting_room: room, batch: size, service: 1}}
    """
    with pytest.raises(nextevent.NexteventError, match=cause):
        run(text, parameters=change)


@pytest.mark.parametrize("clock", ["calendar", "busy"])
@pytest.mark.parametrize("work", ["resume", "restart", "finish"])
def test_a_server_that_fails_as_a_service_ends_takes_no_other(clock, work):
    breakdowns = {"uptime": 10, "repair": 3, "clock": clock, "work": work}
    outcome = one(people((0, 5), (0, 5), (0, 5)), breakdowns=breakdowns)
    assert outcome.column("wait") == [0, 5, 13]
    assert outcome.column("left") == [5, 10, 18]


def test_a_server_that_wears_out_with_its_last_work_is_repaired_while_idle():
    breakdowns = {"uptime": 5, "repair": 3, "clock": "busy"}
    assert one(people((0, 5), (20, 1)), breakdowns=breakdowns).column("left") == [5, 21]


def test_stalled_work_gives_up_the_operator_for_the_repair():
    breakdowns = {"uptime": 4, "repair": 2, "clock": "busy", "needs": "crew"}
    parts = {"pools": {"crew": 1}}
    outcome = one(people((0, 5), (1, 1)), parts, servers=2, needs="crew", breakdowns=breakdowns)
    # The second has waited longer than the repair, and goes first.
    assert outcome.column("left") == [8, 5]


@pytest.mark.parametrize("numbered", [{}, {"speeds": [1]}])
def test_time_blocked_off_duty_is_no_share_of_time_on_duty(numbered):
    shifts = {"on_duty": [1, 0], "durations": [4, 96]}
    stations = {
        "a": {"service": 1, "shifts": shifts, "to": "b", **numbered},
        "b": {"service": 50, "waiting_room": 0, "when_full": "block"},
    }
    outcome = Outcome(scripted([0, 1], stations, stop={"at": 100}))
    assert outcome["a.utilization"] == outcome["a.blocked_share"] == 0.5


@pytest.mark.parametrize(
    "closed", [{"servers": 0}, {"shifts": {"on_duty": [0, 1], "durations": 9}}]
)
def test_a_closed_station_is_not_the_shortest(closed):
    stations = {"a": {"service": 1, **closed}, "b": {"service": 1}}
    outcome = Outcome(scripted([0, 0, 0], stations, to={"shortest": ["a", "b"]}))
    assert outcome.column("left", "b") == [1, 2, 3]


def test_named_states_are_served_in_their_own_order():
    attributes = {"mood": {"one_of": ["low", "high"]}, "grade": {"one_of": ["high", "low"]}}
    source = {"every": 1, "limit": 3, "to": "a"}
    source["attributes"] = {"mood": "low", "grade": "high if entity.id == 3 else low"}
    stations = {"a": {"service": "5 + (mood == high)", "discipline": {"order_by": "grade"}}}
    text = spec(attributes=attributes, sources={"s": source}, stations=stations, record_visits=True)
    assert Outcome(text).column("left") == [6, 16, 11]


def test_a_report_of_one_s_own_shows_those_still_inside():
    parts = {"report": {"wait": "a.Wq"}, "stop": {"at": 7}, "warmup": 1}
    assert one(people((0, 5), (0, 5), (0, 5)), parts) == {"wait": 5, "still_inside": 2}


def test_a_closed_network_reports_no_time_in_system():
    text = spec(stations={"a": {"initial": 2, "service": 1, "to": "a"}}, stop={"at": 5})
    assert model(text).run(engine="python").warnings == []


@pytest.mark.parametrize(
    ("closed", "inside"),
    [
        ({"servers": "none"}, 3),
        ({"servers": 1, "needs": "crew"}, 3),
        ({"shifts": {"on_duty": [1, 0], "durations": 3, "repeat": False}}, 2),
    ],
)
def test_those_whom_no_one_will_serve_do_not_keep_the_shifts_going(closed, inside):
    stations = {
        "a": {"service": 1, "shifts": {"on_duty": [3, 1], "durations": 4}, "to": "b"},
        "b": {"service": 5, **closed},
    }
    parts = {"parameters": {"none": 0}, "pools": {"crew": "none"}}
    outcome = Outcome(scripted([0, 0, 0], stations, **parts), max_events=100)
    assert outcome["b.inside"] == inside


@pytest.mark.parametrize("servers", [{"servers": 2}, {"speeds": [1, 1]}])
def test_a_server_is_no_longer_idle_when_its_service_starts(servers):
    outcome = one([0, 0, 0], service="1 + a.idle", **servers)
    assert outcome.column("service") == [2, 1, 1]


def test_no_one_is_warned_of_the_skew_in_those_still_inside():
    text = spec(
        distributions={"gap": {"exponential": {"mean": 25}}},
        sources={"s": {"every": "gap()", "to": "a"}},
        stations={"a": {"service": 1}},
        stop={"at": 300},
        report={"arrived": "a.arrived"},
    )
    results = model(text).run(engine="python", replications=60)
    assert results["still_inside"].assess_skew()
    assert results.warnings == []
