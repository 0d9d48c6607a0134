"""The shipped event models against published runs and long-run figures."""

import json

import numpy as np
import pytest

from nextevent_runtime import main
from support import ENGINES, means, on_both, shipped, within_error

engines = pytest.mark.parametrize("engine", ENGINES)

# s, S, seed, the published total, ordering, holding and shortage, and the long-run total
POLICIES = [
    (20, 40, 1973272912, 126.61, 99.26, 9.25, 18.10, 125.12),
    (20, 60, 1139442894, 122.74, 90.52, 17.39, 14.83, 118.93),
    (20, 80, 1146447763, 123.86, 87.36, 26.24, 10.26, 121.37),
    (20, 100, 406265355, 125.32, 81.37, 36.00, 7.95, 126.94),
    (40, 60, 403020516, 126.37, 98.43, 25.99, 1.95, 125.77),
    (40, 80, 889982563, 125.46, 88.40, 35.92, 1.14, 125.47),
    (40, 100, 1251875981, 132.34, 84.62, 46.42, 1.30, 131.55),
    (60, 80, 35015118, 150.02, 105.69, 44.02, 0.31, 143.89),
    (60, 100, 1239913278, 143.20, 89.05, 53.91, 0.24, 144.19),
]


@engines
def test_hand_simulation(engine):
    results = shipped("hand_simulation").run(engine=engine)
    assert results.scenarios[0].events == 13
    expected = {
        "average_delay": 5.7 / 6,
        "average_queue": 9.9 / 8.6,
        "utilization": 7.7 / 8.6,
        "end_time": 8.6,
        **{
            f"queue_length.share_at({n})": time / 8.6 for n, time in enumerate([3.2, 2.3, 1.7, 1.4])
        },
        "queue_length.share_above(3)": 0,
    }
    assert means(results) == pytest.approx(expected, abs=1e-12)


@engines
def test_textbook_queue(engine):
    results = shipped("mm1").run(engine=engine, generator="pmmlcg")
    assert results.seed == 1973272912
    assert [round(value, 3) for value in means(results).values()] == [0.430, 0.418, 0.460, 1027.915]


@engines
@pytest.mark.parametrize("policy", POLICIES, ids=lambda policy: f"{policy[0]}-{policy[1]}")
def test_textbook_inventory(engine, policy):
    low, high, seed, *costs, _ = policy
    results = shipped("inventory").run(
        engine=engine,
        generator="pmmlcg",
        seed=seed,
        scenarios=f"s{low}_S{high}",
        parameters={"size_weights": [0.167, 0.333, 0.333, 0.167]},
    )
    found = [results[name].mean for name in ("total", "ordering", "holding", "shortage")]
    assert found == pytest.approx(costs, abs=0.011)


@engines
def test_one_stream_gives_the_whole_inventory_table(engine, capsys):
    weights = "0.167,0.333,0.333,0.167"
    results = shipped("inventory").run(
        engine=engine, generator="pmmlcg", one_stream=True, parameters={"size_weights": weights}
    )
    for scenario, (_, _, seed, *costs, _) in zip(results.scenarios, POLICIES, strict=True):
        found = [scenario[name].mean for name in ("total", "ordering", "holding", "shortage")]
        assert (scenario.seed, found) == (seed, pytest.approx(costs, abs=0.011))
    words = ["--generator=pmmlcg", "--one-stream", "--format=json", f"--engine={engine}"]
    main(shipped("inventory")._definition, [*words, f"--set=size_weights={weights}"])
    assert json.loads(capsys.readouterr().out)["scenarios"] == results.to_dict()["scenarios"]


@engines
def test_later_replications_continue_the_textbook_stream(engine):
    options = {"engine": engine, "generator": "pmmlcg", "scenarios": "s20_S40"}
    options["parameters"] = {"size_weights": [0.167, 0.333, 0.333, 0.167]}
    both = shipped("inventory").run(replications=2, **options)
    second = shipped("inventory").run(seed=POLICIES[1][2], **options)
    assert both["total"].values[1] == second["total"].mean


def test_inventory_in_the_long_run():
    results = shipped("inventory").run(engine="native", replications=4000)
    for scenario, policy in zip(results.scenarios, POLICIES, strict=True):
        assert within_error(scenario["total"], policy[-1], 0.02), scenario.name


def test_bank_day_in_the_long_run():
    results = shipped("bank_day").run(engine="native", replications=40_000)
    assert within_error(results["average_delay"], 2.052, 0.002)
    assert within_error(results["share_under_5"], 0.8547, 0.0002)
    assert within_error(results["finish_hours"], 8.164, 0.0005)
    assert within_error(results["line_within_15"], 0.680, 0.001)
    assert results["finish_hours"].values.min() >= 8
    # 24 is the 0.95-quantile: the shares at 23 and 24 lie on either side, within their errors.
    longest, error = results["longest_line"].values, np.sqrt(0.95 * 0.05 / 40_000)
    assert np.mean(longest <= 23) - 4 * error < 0.95 < np.mean(longest <= 24) + 4 * error


def test_the_long_run_test_rejects_a_slightly_wrong_bank():
    wrong = shipped("bank_day").run(
        engine="native", replications=40_000, parameters={"mean_service": 4.02}
    )
    assert not within_error(wrong["average_delay"], 2.052, 0.002)


def test_supermarket_in_the_long_run():
    results = shipped("supermarket").run(engine="native", replications=20_000)
    for block, figure in enumerate([(26.17, 0.02), (147.3, 0.2), (49.42, 0.05), (392.7, 0.6)]):
        assert within_error(results[f"wait_in_block[{block}]"], *figure), block


@pytest.mark.parametrize(("customers", "expected"), [(25, 2.12), (100, 4.13)])
def test_first_delays_from_empty(customers, expected):
    parameters = {"mean_service": 0.9, "customers": customers}
    results = shipped("mm1").run(engine="native", replications=40_000, parameters=parameters)
    assert within_error(results["average_delay"], expected, 0.003)


def test_three_components_in_the_long_run():
    results = shipped("three_components").run(engine="native", replications=200_000)
    assert within_error(results["life"], 7 / 9)  # published as 0.78


@pytest.mark.parametrize(
    "name", ["mm1", "inventory", "bank_day", "supermarket", "three_components"]
)
@pytest.mark.parametrize("generator", ["sfc64", "pmmlcg"])
def test_engines_agree(name, generator):
    results = on_both(shipped(name), replications=3, seed=7, generator=generator)
    assert not any("undefined" in warning for warning in results.warnings)
