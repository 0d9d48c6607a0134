import json

import pytest

import nextevent
from support import compiled

SPEC = """
    distributions:
      gap: {{exponential: {{mean: {gap}}}}}
      task: {{args: {{m: float}}, exponential: {{mean: m}}}}
      coin: {{bernoulli: {{p: 0.25}}}}
    state: {{open: true}}
    pools: {{a: 2, b: 1}}
    sources: {{jobs: {{every: gap(), to: work}}}}
    stations: {{lab: {{service: task(2)}}}}
    processes: {{work: {{do: {steps}}}}}
    stop: {{at: 4000}}
"""
USE_A, USE_B = "{use: a, time: task(4)}", "{use: b, time: task(2)}"


def spec_with(steps, gap=10):
    return compiled(SPEC.format(steps=f"[{steps}]", gap=gap))


def overloaded(steps):
    return [(o.name, round(o.load, 6)) for o in spec_with(steps, gap=1).overloads({})]


@pytest.mark.parametrize(
    ("steps", "load", "is_exact"),
    [
        (USE_A, 0.2, True),
        ("{seize: {a: 2}}, {delay: 1}, {release: a}, {delay: task(3)}", 0.25, True),
        (f"{{if: coin(), then: [{USE_A}], else: [{{leave: exit}}]}}, {USE_A}", 0.1, True),
        (f"{{while: coin(), do: [{USE_A}]}}", 0.2 / 3, True),
        (f"{{for: i, in: range(3), do: [{USE_A}]}}", 0.6, True),
        (f"{{parallel: {{count: 2, do: [{USE_A}]}}}}", 0.4, True),
        (f"{{seize: a}}, {USE_B}", 0.1, False),
        ("{seize: a}, {parallel: [[delay: 1], [delay: task(3)]]}", 0.15, False),
        (f"{USE_A}, {{if: open, then: [{USE_A}]}}", 0.2, False),
        (f"{USE_A}, {{race: [[{USE_A}], [delay: 1]]}}", 0.2, False),
    ],
)
def test_the_load_of_a_pool(steps, load, is_exact):
    spec = spec_with(steps)
    assert spec.pool_loads["a"] == (pytest.approx(load), is_exact)
    found = nextevent.Model(spec.definition()).run(replications=10, engine="python")
    busy = found["a.utilization"]
    assert load < busy.mean + 2 * busy.half_width
    assert not is_exact or load > busy.mean - 2 * busy.half_width


def test_visits_load_a_station():
    assert spec_with("{for: i, in: range(3), do: [visit: lab]}").loads == {
        "lab": pytest.approx(0.6)
    }
    assert spec_with("{if: open, then: [visit: lab]}").loads == {"lab": None}


def test_only_the_first_full_pool_is_named():
    assert overloaded(f"{USE_A}, {USE_B}, {{visit: lab}}") == [("a", 2)]
    warnings = [warning.message for warning in spec_with(USE_B, gap=1).warnings]
    assert "pool 'b' is offered 2 times the work that it can do" in warnings


@pytest.mark.parametrize(
    "steps",
    [
        "{use: a, time: 4, patience: 1}",
        f"{{seize: b, patience: 0}}, {USE_A}, {{visit: lab}}",
        f"{{if: a.waiting > 3, then: [leave: lost]}}, {USE_A}",
        f"{{race: [[{USE_A}], [delay: 1]]}}",
        "{use: {any: [b, a]}, time: 2.5}",
    ],
)
def test_no_overload_where_the_flow_gives_way(steps):
    assert overloaded(steps) == []


def test_check_lists_the_pools_and_theory_names_the_process(cli, tmp_path):
    path = tmp_path / "work.yaml"
    path.write_text(spec_with(f"{{seize: a}}, {USE_B}").source.text)
    (summary,) = json.loads(cli("check", path, "--format", "json")[1])["specs"]
    assert summary["pools"] == [
        {"name": "a", "offered_load": pytest.approx(0.1), "is_lower_bound": True},
        {"name": "b", "offered_load": pytest.approx(0.2), "is_lower_bound": False},
    ]
    assert "0.1  or more" in cli("check", path)[1]
    assert "'work' is a process" in cli("theory", path)[2]
