"""The rules of time, ties, types and streams, each on both engines."""

import csv
import tracemalloc

import numpy as np
import pytest

import nextevent
from support import ENGINES, failure_on_both, means, model, on_both, run, shipped, within_error

# `order` collects a digit from each event, so that it spells the sequence in which they ran.
TIMING = """
parameters:
  case: 0
  delay: 1.0
  end: inf
  wanted: inf
  warm: 0
state: {order: 0, level: 0, count: 0}
statistics:
  seen: tally
  height: {time_average: level}
initialize:
  - if: case == 1
    then:
      - {schedule: usual, after: 2, with: {digit: 6}}
      - {schedule: usual, after: 1, with: {digit: 3}}
      - {schedule: late, after: 1}
      - {schedule: usual, after: 1, with: {digit: 4}}
      - {schedule: early, after: 1}
  - if: case == 2
    then:
      - {schedule: usual, at: 1, with: {digit: 1}}
      - {schedule: usual, at: 2, with: {digit: 2}}
      - {schedule: usual, at: 3, with: {digit: 3}}
  - if: case == 3
    then: [{schedule: usual, after: delay, with: {digit: 1}}]
  - if: case == 4
    then: [{schedule: usual, after: delay - delay, with: {digit: 1}}]
  - if: case == 5
    then: [{schedule: halt, after: 1}, {schedule: late, after: 1}]
  - if: case == 6
    then: [{schedule: backwards, after: 2}]
events:
  early:
    priority: -1
    do:
      - {schedule: first_of_all, after: 0}
      - set: {order: order * 10 + 1}
  first_of_all: {priority: -9, do: [{set: {order: order * 10 + 2}}]}
  usual:
    args: {digit: int}
    do:
      - set: {order: order * 10 + digit, level: digit, count: count + 1}
      - observe: {seen: digit}
  late: {priority: 7, do: [{set: {order: order * 10 + 5}}]}
  halt: {do: [stop, {set: {order: 9}}]}
  backwards: {do: [{schedule: late, at: 1}]}
warmup: warm
stop: {at: end, when: count >= wanted}
report:
  sequence: order
  time: now
  span: elapsed
  observed: seen.count
  seen_mean: seen.mean
  mean_height: height.mean
  lowest: height.min
  per_observation: seen.sum / seen.count
  hidden: 1 if seen.mean > 0 else 0
  clamped: max(seen.mean, 0)
"""


def timing(**parameters):
    return means(on_both(TIMING, parameters={"end": 100} | parameters))


def test_rule_1_time_then_priority_then_order_of_scheduling():
    assert timing(case=1)["sequence"] == 123456


def test_rule_1_an_event_finishes_even_if_it_stops_the_run():
    found = timing(case=5)
    assert (found["sequence"], found["time"]) == (9, 1)


def test_rule_2_stop_at_runs_events_before_it_and_closes_statistics_there():
    assert timing(case=2, end=3)["sequence"] == 12
    found = timing(case=2, end=10)
    assert (found["time"], found["mean_height"]) == (10, pytest.approx((1 + 2 + 3 * 7) / 10))


def test_rule_2_stop_when_is_tested_after_each_event():
    found = timing(case=2, wanted=2)
    assert (found["sequence"], found["time"]) == (12, 2)
    assert timing(case=2, wanted=0)["sequence"] == 1


def test_rule_2_running_dry_with_the_condition_unmet_is_an_error():
    error = failure_on_both(TIMING, parameters={"case": 2, "wanted": 4})
    assert "no event is left" in error.cause
    assert timing(case=2, wanted=4, end=50)["time"] == 50


def test_rule_2_with_no_stop_the_run_ends_with_its_last_event():
    spec = """
    initialize:
      - {schedule: tick, after: 4}
      - {schedule: tick, after: 9, as: later}
      - cancel: later
    events: {tick: {do: []}}
    """
    assert means(on_both(spec)) == {"end_time": 4}


def test_rule_2_a_spec_with_no_events_is_a_static_model():
    (scenario,) = on_both(shipped("three_components"), replications=5).scenarios
    assert scenario.events == 0
    assert len(set(scenario["life"].values)) == 5


def test_rule_3_periodic_times_come_from_the_count():
    spec = """
    state: {ticks: 0, worst: 0.0, extras: 0}
    initialize: [{schedule: other, after: 0.5}]
    events:
      tick:
        every: 0.1
        first: 0.25
        do:
          - set:
              worst: max(worst, abs(now - (0.25 + ticks * 0.1)))
              ticks: ticks + 1
      other:
        every: 100
        do:
          - set: {extras: extras + 1}
          - {if: now >= 200, then: [{cancel: other}]}
    stop: {at: 1000}
    report: {ticks: ticks, worst: worst, extras: extras}
    """
    assert means(on_both(spec)) == {"ticks": 9998, "worst": 0, "extras": 4}


GRID = """
state: {order: 0, exact: false}
initialize: [{schedule: first, after: 0.1}, {schedule: direct, after: 0.3}]
events:
  first: {do: [{schedule: summed, after: 0.2}]}
  summed: {priority: -1, do: [{set: {order: order * 10 + 1, exact: now == 0.3}}]}
  direct: {do: [{set: {order: order * 10 + 2}}]}
report: {sequence: order, on_time: exact}
"""


def test_rule_3_a_time_resolution_makes_sums_tie():
    assert run(GRID) == {"sequence": 21, "on_time": 0}
    assert means(on_both(GRID + "time_resolution: 0.1\n")) == {"sequence": 12, "on_time": 1}


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"case": 3, "delay": -1e-9}, "a delay must be 0 or more, not -1e-09"),
        ({"case": 4, "delay": np.inf}, "a delay must be 0 or more, not nan"),
        ({"case": 6}, "an event cannot be scheduled at 1, as the clock is at 2"),
    ],
)
def test_rule_4_a_bad_delay_is_never_clamped(parameters, cause):
    assert failure_on_both(TIMING, parameters=parameters).cause == cause


def test_rule_4_a_delay_of_inf_means_never():
    assert timing(case=3, delay=np.inf)["sequence"] == 0


def test_rule_5_warmup_clears_statistics_and_keeps_state():
    found = timing(case=2, warm=2.5, end=5)
    assert (found["sequence"], found["observed"], found["span"], found["lowest"]) == (
        123,
        1,
        2.5,
        2,
    )
    assert found["mean_height"] == pytest.approx((2 * 0.5 + 3 * 2) / 2.5)
    assert timing(case=2, warm=2, end=5)["observed"] == 2  # an event at that very time counts


def test_rule_5_a_run_that_ends_in_its_warmup_reports_nothing():
    results = on_both(TIMING, parameters={"case": 2, "warm": 50, "end": 99, "wanted": 3})
    assert results["seen_mean"].mean is None
    assert "ended during the warm-up" in results.warnings[0]


def test_rule_6_an_undefined_result_is_null_with_a_warning():
    results = on_both(TIMING, parameters={"end": 1})
    for name in ("seen_mean", "per_observation", "hidden", "clamped"):
        assert results[name].to_dict() == {"mean": None, "half_width": None, "values": [None]}
        assert any(name in warning and "is undefined" in warning for warning in results.warnings)
    assert results["observed"].mean == 0


def test_rule_6_undefined_replications_are_counted_out_aloud():
    spec = "distributions: {coin: {bernoulli: {p: 0.5}}}\nreport: {x: 3 / coin()}"
    results = model(spec).run(replications=40)
    undefined = int(np.isnan(results["x"].values).sum())
    assert results["x"].mean == 3
    assert f"undefined in {undefined} of 40" in results.warnings[0]


TYPES = """
parameters: {scale: 4, slots: 3, pick: 1}
state: {total: 0, chosen: pick, cells: {size: slots, initial: 0}}
initialize:
  - set: {total: total + 1}
  - {schedule: later, after: 1}
events:
  later:
    do:
      - set:
          total: total + scale / 8
          cells[chosen]: scale
report: {sum: total, stored: sum(cells), halved: 7 // 2 + -7 // 2 + 7 % -2 + 7 / 2}
"""


def test_rule_7_types_are_inferred_over_the_whole_model():
    assert means(on_both(TYPES)) == {"sum": 1.5, "stored": 4, "halved": 1.5}
    assert means(on_both(TYPES, parameters={"scale": 3.5}))["stored"] == 3.5


@pytest.mark.parametrize("name", ["slots", "pick"])
def test_rule_7_a_parameter_that_reaches_an_integer_place_refuses_a_fraction(name):
    with pytest.raises(nextevent.UsageError, match=f"{name} must be a whole number"):
        model(TYPES).run(parameters={name: 1.5})


def test_rule_8_other_distributions_and_the_order_of_the_spec_change_no_draw():
    alone = "distributions: {a: {gamma: {shape: 2, scale: 1}}}\nreport: {x: a() + a()}"
    crowded = """
    report: {y: b(), x: a() + 0 * b() + a()}
    distributions: {b: {normal: {mean: 0, sd: 1}}, a: {gamma: {shape: 2, scale: 1}}}
    """
    first, second = (model(spec).run(replications=5)["x"].values for spec in (alone, crowded))
    np.testing.assert_array_equal(first, second)


@pytest.mark.parametrize("engine", ENGINES)
def test_rule_8_tracing_and_batching_change_no_draw(engine, tmp_path):
    queue = shipped("mm1")
    plain = queue.run(replications=3, engine=engine)["average_delay"].values
    traced = queue.run(replications=3, engine=engine, trace=tmp_path / "trace.csv")
    third = queue.run(first_replication=3, engine=engine)["average_delay"].mean
    assert (list(traced["average_delay"].values), third) == (list(plain), plain[2])
    assert queue.run(seed=2, engine=engine)["average_delay"].mean != plain[0]


PROCESS = """
parameters: {rates: [5, 0, 20, 0], lengths: [1, 2, 0.5, 0.5]}
distributions:
  gap: {poisson_process: {rates: rates, durations: lengths, repeat: true}}
  once: {poisson_process: {rates: rates, durations: lengths}}
state: {last: 0.0}
statistics:
  arrivals: {tally: {split: {every: 0.5, size: 8, repeat: true}}}
  singles: tally
initialize: [{schedule: arrive, after: gap()}, {schedule: single, after: once()}]
events:
  arrive: {do: [{observe: {arrivals: 1}}, {schedule: arrive, after: gap()}]}
  single: {do: [{observe: {singles: 1}}, {set: {last: now}}, {schedule: single, after: once()}]}
stop: {at: 12}
report: {count: "arrivals[:].count", once_only: singles.count, latest: last}
"""


def test_rule_12_arrivals_follow_the_cumulative_rate():
    on_both(PROCESS, replications=20)
    results = model(PROCESS).run(replications=20_000, engine="native")
    for block, rate in enumerate([5, 5, 0, 0, 0, 0, 20, 0]):
        assert within_error(results[f"count[{block}]"], 3 * rate * 0.5), block
    assert within_error(results["once_only"], 15)
    assert results["latest"].values.max() < 3.5
    # A Poisson count's variance is its mean.
    assert results["once_only"].values.var() == pytest.approx(
        15, abs=4 * np.sqrt((15 + 2 * 15**2) / 20_000)
    )


@pytest.mark.parametrize(("step", "streams"), [(1, 1), (0.1, 1), (5, 3)])
def test_rule_12_a_time_resolution_keeps_the_rate(step, streams):
    text = """
    parameters: {step: 1.0, streams: 1}
    time_resolution: step
    distributions: {gap: {poisson_process: {rates: [3, 1], durations: 60, repeat: true}}}
    statistics: {came: tally}
    initialize: [{for: i, in: range(streams), do: [{schedule: arrival, after: gap()}]}]
    events: {arrival: {do: [{observe: {came: 1}}, {schedule: arrival, after: gap()}]}}
    warmup: 30
    stop: {at: 1230}
    report: {rate: came.count / elapsed / streams}
    """
    results = on_both(text, replications=30, parameters={"step": step, "streams": streams})
    assert within_error(results["rate"], 2)


def test_rule_12_rates_that_are_all_zero_give_no_arrival():
    assert on_both(PROCESS, parameters={"rates": [0, 0, 0, 0]}).scenarios[0].events == 0


LONG = """
parameters: {length: 1}
distributions: {gap: {exponential: {mean: 1}}}
state: {timer: handle, ticket: handle}
queues: {line: {fields: {x: float}}}
statistics: {gaps: {tally: {quantiles: [0.5]}}}
initialize: [{schedule: tick}, {enqueue: line, with: {x: 0}}]
events:
  tick:
    do:
      - let: {x: gap()}
      - observe: {gaps: "min(x, 0.2) + 1"}
      - {schedule: tick, after: x}
      - cancel: timer
      - {schedule: timeout, after: 1e9, with: {x: x}, as: timer}
      - {remove: line, ticket: ticket}
      - {enqueue: line, with: {x: x}, as: ticket}
  timeout: {args: {x: float}, do: []}
stop: {at: length}
"""


def test_rule_13_memory_does_not_grow_with_the_run(tmp_path):
    def peak(length):
        tracemalloc.start()
        model(LONG).run(
            engine="python", parameters={"length": length}, trace=tmp_path / "trace.csv"
        )
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    model(LONG).run(engine="python", parameters={"length": 40_000})  # sets up what lasts
    assert peak(30_000) < 1.1 * peak(7_000)
    with (tmp_path / "trace.csv").open() as file:
        assert sum(1 for _ in csv.reader(file)) > 6_000


def test_rule_13_cancelled_events_and_removed_records_do_not_pile_up():
    results = on_both(LONG, parameters={"length": 100_000}, max_memory=0.05)
    assert results["gaps.quantile(0.5)"].mean == pytest.approx(1.2, rel=0.0028)


@pytest.mark.parametrize("bound", ["10**15", "total"])
def test_a_for_loop_with_no_end_in_sight_is_stopped(bound):
    spec = f"""
    state: {{total: 1000000000000}}
    initialize: [{{for: i, in: range({bound}), do: [{{set: {{total: total + 1}}}}]}}]
    """
    with pytest.raises(nextevent.RunError, match="--max-steps N raises the limit"):
        model(spec).run(engine="python", max_steps=1000)
