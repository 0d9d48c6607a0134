"""Rows, tables by named state, lists from files, and parameters that are made from others."""

import json

import pytest

import nextevent
from nextevent_compiler.explain.expansion.spec import expanded_spec
from support import compiled, failure_on_both, means, model, on_both, run, within_error

ROWS = """
    parameters:
      route: [[2, 0, 1], [3, 0], []]
      kind: 0
      step: 0
    distributions:
      next: {sequence: {values: [1, 2, 3, 4, 5, 6, 7, 8, 9]}}
    state:
      grid: {size: [2, 3], initial: next()}
      jagged: [[1.5], [next(), 4]]
      copy: route
      which: 0
      digits: 0
    statistics:
      corner: {time_average: "grid[1][2]"}
      first_row: {time_average: "sum(grid[which])"}
    events:
      change:
        every: 4
        first: 1
        do:
          - for: g
            in: route[which]
            do:
              - set: {digits: 10 * digits + g, which: 1}
          - set:
              grid[1][2]: grid[1][2] + 4
              copy[0][0]: 9
    stop: {at: 2}
    report:
      item: route[kind][step]
      rows: len(route)
      length: len(route[kind])
      total: sum(route[kind])
      all: sum(route) + 100 * max(route) + 1000 * min(grid)
      least_at: argmin(route[kind])
      digits: digits
      corner: corner.mean
      first_row: first_row.mean
      jagged: jagged[1][0] + jagged[0][0]
      kept: route[0][0] + copy[0][0]
      row: grid[1]
      column: grid[:][0]
    scenarios:
      base: {}
      other: {route: [[5], [4, 4]]}
"""


def test_rows_and_state_with_two_dimensions():
    assert means(on_both(ROWS, scenarios="base")) == {
        **{"item": 2, "rows": 3, "length": 3, "total": 3, "all": 1306, "least_at": 1},
        **{"digits": 201, "corner": 8, "first_row": (6 + 19) / 2, "jagged": 8.5, "kept": 11},
        **{"row[0]": 4, "row[1]": 5, "row[2]": 10, "column[0]": 1, "column[1]": 4},
    }


@pytest.mark.parametrize("route", ["[[7,8],[1]]", "[7, 8], [1]", [[7, 8], (1,)]])
def test_rows_can_be_set(route):
    found = run(ROWS, scenarios="base", parameters={"route": route})
    assert (found["rows"], found["digits"]) == (2, 78)


def test_a_scenario_and_a_sweep_change_rows():
    assert run(ROWS, scenarios="other")["total"] == 5
    swept = model(ROWS).compare(sweep={"route": "[[1,2],[3]],[[4],[]]"}, replications=2)
    assert [s["total"].mean for s in swept.scenarios] == [3, 4]


@pytest.mark.parametrize("route", ["1,2", [1, 2], "[[1],2]", "[[x]]", "[]"])
def test_what_is_not_rows_is_refused(route):
    with pytest.raises(nextevent.UsageError, match="parameter route must be"):
        run(ROWS, parameters={"route": route})


@pytest.mark.parametrize(
    ("parameters", "said"),
    [
        ({"kind": 1, "step": 2}, "index 2 is outside route[1], which has 2 items"),
        ({"kind": 3}, "index 3 is outside route, which has 3 rows"),
    ],
)
def test_an_index_out_of_range_names_its_row(parameters, said):
    error = str(failure_on_both(ROWS, scenarios="base", parameters=parameters))
    assert said in error
    assert "item: route[kind][step]" in error


TABLES = """
    parameters:
      stay: {minor: 6, major: 14}
      path: {major: [2, 0], minor: []}
      setup: {major: {major: 0, minor: 5}, minor: {minor: 0, major: 7}}
      share: {default: {minor: 3, major: 1}, min: 0}
      hours: stay / 2
    attributes:
      kind: {one_of: [major, minor]}
    distributions:
      mix: {discrete: {values: [major, minor], weights: share}}
      task: {args: {m: float}, exponential: {mean: m}}
    state:
      last: {one_of: [major, minor], initial: minor}
      steps: 0
    sources:
      patients: {every: 1, limit: 400, attributes: {kind: mix()}, to: ward}
    stations:
      ward:
        servers: stay[major] * 100
        service: task(stay[kind])
        report: {by: kind}
        on_start:
          - for: g
            in: path[kind]
            do:
              - set: {steps: steps + g}
    report:
      minor_stay: ward[minor].sojourn.mean
      major_stay: ward[major].sojourn.mean
      majors: steps / 2 / 400
      setup: setup[last][major] + 10 * setup[major][last]
      hours: hours[last] + sum(hours)
    scenarios:
      base: {}
      dotted: {stay.minor: 2}
      nested: {stay: {minor: 4}, path: {minor: [2]}}
"""


def test_tables_by_named_state():
    results = on_both(TABLES, scenarios="base", replications=20)
    for measure, expected in {"minor_stay": 6, "major_stay": 14, "majors": 0.25}.items():
        assert within_error(results[measure], expected)
    assert (results["setup"].mean, results["hours"].mean) == (57, 13)


def test_an_entry_can_be_set_in_every_way(cli, tmp_path):
    assert run(TABLES, scenarios="dotted")["hours"] == 9
    assert run(TABLES, scenarios="nested")["majors"] == 1
    assert run(TABLES, scenarios="base", parameters={"stay": {"minor": 8}})["hours"] == 15
    (spec := tmp_path / "ward.yaml").write_text(compiled(TABLES).source.text)
    words = ["--sweep", "stay.minor=2,4", "--set", "setup.minor.major=1", "--format", "json"]
    status, output, _ = cli("compare", spec, "-n", 2, *words)
    scenarios = json.loads(output)["scenarios"]
    assert status == 0
    assert [s["parameters"]["stay.minor"] for s in scenarios] == [2, 4]
    assert [s["measures"]["hours"]["mean"] for s in scenarios] == [9, 11]
    assert scenarios[0]["measures"]["setup"]["mean"] == 51


@pytest.mark.parametrize(
    ("parameters", "said"),
    [
        ({"stay": 5}, "is a table; set one entry at a time, such as stay.minor"),
        ({"stay.minr": 5}, "did you mean 'stay.minor'"),
        ({"share.minor": -1}, "must be at least 0"),
        ({"hours.minor": 1}, "hours is worked out from stay"),
    ],
)
def test_what_cannot_be_set_says_what_can(parameters, said):
    with pytest.raises(nextevent.UsageError, match=said):
        run(TABLES, parameters=parameters)


def test_the_expanded_spec_gives_the_same_numbers():
    expanded = expanded_spec(compiled(TABLES))
    assert not compiled(expanded).warnings
    assert run(expanded, scenarios="nested") == run(TABLES, scenarios="nested")


DERIVED = """
    parameters:
      shares: rates / sum(rates)
      rates: hourly / 60 + extra
      hourly: [60, 180]
      extra: [0, 0]
      n: 2
      places: 2 * n
      pair: [n, 1 / n]
      chain: [[0, 1, 0], [0, 0, 1], [1, 0, 0]]
    distributions:
      gap: {poisson_process: {rates: hourly / 60, durations: 50}}
      move: {discrete: {values: [0, 1, 2], weights: "chain[place] * 2"}}
      pick: {sequence: {values: "chain[place] + 10 * chain[0]", repeat: true}}
    state:
      slots: {size: places, initial: 1}
      place: 0
      count: 0
    initialize:
      - {schedule: arrival, after: gap()}
    events:
      arrival:
        do:
          - set: {count: count + 1, place: move()}
          - assert: place == count % 3
          - assert: pick() == chain[place][(count - 1) % 3] + 10 * (count % 3 == 2)
          - {schedule: arrival, after: gap()}
    report: {count: count, slots: sum(slots), share: "shares[1]", pair: sum(pair)}
"""


def test_a_parameter_follows_those_that_it_is_made_from():
    results = on_both(DERIVED, replications=30, parameters={"hourly": "120,120", "n": 4})
    assert within_error(results["count"], 200)
    assert [results[name].mean for name in ("slots", "share", "pair")] == [8, 0.5, 4.25]
    assert list(model(DERIVED).parameters) == ["hourly", "extra", "n", "chain"]


def test_lists_of_other_lengths_do_not_combine():
    error = failure_on_both(DERIVED, parameters={"hourly": [1, 2, 3]})
    assert "rates combines lists of 2 and 3 items" in str(error)


def test_a_list_from_a_file(tmp_path):
    (tmp_path / "plan.csv").write_text("hour,calls,staff\n8,30,1\n9,90,3\n")
    (spec := tmp_path / "desk.yaml").write_text("""
        nextevent: 1
        parameters:
          hourly: {file: plan.csv, column: calls, description: Calls in each hour}
          staff: {default: {file: plan.csv, column: staff}, min: 1}
          roster: 2 * staff
        distributions:
          gap: {poisson_process: {rates: hourly / 60, durations: 60}}
          size: {discrete: {values: {file: plan.csv, column: hour}, weights: [0, 1]}}
        sources: {callers: {every: gap(), to: desk}}
        stations: {desk: {shifts: {on_duty: roster, durations: 60}, service: size() / 90}}
        stop: {at: 120}
        report: {calls: desk.arrived, servers: desk.servers, size: size.mean}
    """)
    desk = nextevent.load(spec)
    assert desk.parameters == {"hourly": [30, 90], "staff": [1, 3]}
    results = desk.run(replications=20, engine="python")
    assert within_error(results["calls"], 120)
    assert (results["servers"].mean, results["size"].mean) == (6, 9)
    with pytest.raises(nextevent.UsageError, match="a data file"):
        desk.run(trace=tmp_path / "plan.csv")


def test_a_state_may_have_a_name_that_is_like_default():
    body = "parameters: {cost: {fault: 3, value: 2}}\nreport: {x: 'cost[fault] - cost[value]'}"
    assert run(body) == {"x": 1}


def test_a_list_that_is_named_self_can_be_scaled():
    body = "parameters: {self: [1, 3], by: 2, both: self * by}\nreport: {x: 'both[1]'}"
    assert run(body) == {"x": 6}
