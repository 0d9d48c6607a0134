"""Measures that batches, regeneration cycles and --cycle cut into parts."""

import numpy as np
import pytest

import nextevent
from nextevent_runtime.program.definition import load_source
from support import model, on_both

# M/M/1/K, with K = room + 1.
SHOP = """
    parameters: {room: 2, work: 0.8, horizon: 2000, skip: 0}
    distributions: {gap: {exponential: {mean: 1}}, w: {exponential: {mean: work}}}
    state: {takings: 0, cash: 1000, balance: 0, sold: {size: 2, initial: 0}}
    sources: {s: {every: gap(), to: a}}
    stations:
      a:
        service: w()
        waiting_room: room
        on_finish:
          - set: {takings: takings + 20, cash: cash + 20, balance: balance + 25}
          - set: {balance: balance - 5, "sold[a.waiting % 2]": "sold[a.waiting % 2] + 1"}
    regeneration: a.inside == 0
    warmup: skip
    stop: {at: horizon}
    report:
      served: a.served
      revenue: 20 * served
      profit: revenue - 3400 * room
      hourly: profit / elapsed
      net: revenue - 1000 * a.Lq
      Lq: a.Lq
      turned_away: a.p_reject
      takings: takings
      cash: cash
      sales: sum(sold)
      sold: sold[:]
      price: takings / a.served
      rate: a.served / now
      balance: balance
      longest: a.wait.max
      bonus: max(0, revenue - 33000)
      end: now
"""
BLOCKED = 0.8**3 * 0.2 / (1 - 0.8**4)
RATE = 1 - BLOCKED
LONG_RUNS = [{"batches": 20}, {"regenerative": True}]


def run(subject=None, **options):
    return (subject or model(SHOP)).run(**{"engine": "python", "workers": 1} | options)


def module_of(text):
    return nextevent.Model(load_source(model(text).source))


def near(estimate, expected):
    return abs(estimate.mean - expected) <= 4 * estimate.standard_error


def warning(results, words):
    (found,) = [text for text in results.warnings if words in text]
    return found


@pytest.mark.parametrize("options", LONG_RUNS)
def test_a_fixed_cost_and_a_counter_have_the_error_of_the_total_in_them(options):
    results = run(**options)
    revenue = results["revenue"]
    assert near(revenue, 20 * RATE * 2000)
    for name, (factor, constant) in {
        "profit": (1, -6800),
        "hourly": (1 / 2000, -3.4),
        "takings": (1, 0),
        "cash": (1, 1000),
        "sales": (1 / 20, 0),
        "rate": (1 / 40_000, 0),
    }.items():
        assert results[name].mean == pytest.approx(factor * revenue.mean + constant)
        assert results[name].half_width == pytest.approx(factor * revenue.half_width)
    np.testing.assert_allclose(results["net"].values, revenue.values - 1000 * results["Lq"].values)
    np.testing.assert_allclose(
        results["sold[0]"].values + results["sold[1]"].values, results["served"].values
    )
    assert results["price"].interval == pytest.approx((20, 20))


def test_batches_give_the_figures_of_the_plain_run():
    plain, cut = run(), run(batches=10)
    for name, estimate in plain.scenarios[0].measures.items():
        assert cut[name].mean == pytest.approx(estimate.mean, rel=1e-12), name
    bare = [n for n, e in cut.scenarios[0].measures.items() if e.interval is None]
    assert bare == ["balance", "longest", "bonus", "end", "still_inside"]
    assert "balance, longest, bonus and end" in warning(cut, "no interval")


def test_the_difference_in_profit_is_covered():
    spec = SHOP.split("    report:")[0] + "    report: {profit: 20 * a.served - 680 * room}"
    served = [1 - 0.9**k * 0.1 / (1 - 0.9 ** (k + 1)) for k in (4, 5)]
    truth, seeds, covered = 20 * 1000 * (served[1] - served[0]) - 680, 20, 0
    for seed in range(seeds):
        (difference,) = nextevent.compare(
            model(spec),
            sweep={"room": [3, 4]},
            parameters={"work": 0.9, "horizon": 1000},
            batches=10,
            seed=seed,
            engine="python",
            workers=1,
        ).differences
        covered += difference.interval[0] <= truth <= difference.interval[1]
    assert covered >= 0.95 * seeds - 3 * (0.95 * 0.05 * seeds) ** 0.5


def test_after_a_warmup_a_counter_is_set_against_the_same_time():
    results = run(batches=10, parameters={"skip": 1000})
    assert results["price"].mean == pytest.approx(20) and near(results["rate"], RATE)
    assert results["takings"].mean == run(parameters={"skip": 1000})["takings"].mean


def test_a_longer_run_for_a_precision_does_not_raise_a_total():
    results = run(batches=10, precision="10%", measures="profit", parameters={"horizon": 1000})
    state = results.scenarios[0].steady_state
    assert state.length > state.totals_for == 1000
    assert near(results["revenue"], 20 * RATE * 1000)
    assert results["profit"].mean == pytest.approx(results["revenue"].mean - 6800)
    assert results["bonus"].mean is None and "bonus" in warning(results, "no figure")


def test_compared_totals_cover_the_same_time():
    spec = """
        parameters: {start: 100}
        state: {level: start}
        statistics: {height: {time_average: level}, ticks: tally}
        events:
          tick: {every: 1, do: [{set: {level: "max(level - 1, 5)"}}, {observe: {ticks: 1}}]}
        stop: {at: 1000}
        report: {height: height.mean, ticks: ticks.count}
    """
    found = model(spec).compare(sweep={"start": [5, 200]}, batches=4, warmup="auto")
    assert [s["ticks"].mean for s in found.scenarios] == [800, 800]


def test_a_ratio_is_taken_over_all_the_cycles_together():
    options = {"replications": 10, "parameters": {"horizon": 600}}
    plain, cut = run(**options), run(cycle=3, **options)
    assert np.array_equal(cut["turned_away"].values, plain["turned_away"].values)
    assert near(cut["turned_away"], BLOCKED)
    each = [cycle.measures["turned_away"].mean for cycle in cut.scenarios[0].cycles]
    assert np.mean(each) < BLOCKED - 4 * cut["turned_away"].standard_error


def test_a_cycle_has_its_own_takings_and_no_figure_for_a_fixed_cost():
    results = run(cycle=100, replications=5, parameters={"horizon": 800, "skip": 200})
    assert near(results["takings"], 20 * RATE * 100) and near(results["rate"], RATE)
    assert results["price"].mean == pytest.approx(20)
    for cycle in results.scenarios[0].cycles:
        found = {name: estimate.mean for name, estimate in cycle.measures.items()}
        assert found["takings"] == pytest.approx(found["revenue"])
        assert found["rate"] == pytest.approx(found["served"] / 100)
        assert found["profit"] is None
    withheld = [n for n, e in results.scenarios[0].measures.items() if e.mean is None]
    assert withheld == ["profit", "hourly", "net", "cash", "balance", "bonus", "end"]
    assert "profit, hourly, net and cash" in warning(results, "charge a fixed amount")
    assert "balance" in warning(results, "keeps moving")


def test_select_refuses_a_measure_that_a_cycle_does_not_have():
    with pytest.raises(nextevent.UsageError, match="no figure for profit"):
        model(SHOP).select(maximize="profit", delta=10, sweep={"room": [2, 3]}, cycle=100)


def test_cycles_end_where_an_outcome_stops_the_run():
    spec = """
        distributions: {step: {uniform: {min: -1.2, max: 1}}}
        state: {fund: 3.0}
        statistics: {held: {time_average: fund}}
        events: {day: {every: 1, first: 1, do: [{set: {fund: "min(3, fund + step())"}}]}}
        stop: {at: 40, when: fund < 0}
        report: {held: held.mean}
    """
    plain, cut = (run(model(spec), replications=10, **o) for o in ({}, {"cycle": 5}))
    assert cut.scenarios[0].events == plain.scenarios[0].events
    assert np.array_equal(cut["held"].values, plain["held"].values)
    assert warning(cut, "stopped before time 40")
    with pytest.raises(nextevent.NexteventError, match=r"in place of stop\.when"):
        run(model(spec.replace("at: 40", "at: 4000")), batches=5)


@pytest.mark.parametrize("options", [*LONG_RUNS, {"cycle": 100, "replications": 3}])
def test_a_module_gives_the_figure_of_its_spec_or_none(options):
    options = {"parameters": {"horizon": 600, "skip": 100}, **options}
    from_spec, from_module = run(**options), run(module_of(SHOP), **options)
    measures = from_module.scenarios[0].measures
    given = [name for name, estimate in measures.items() if estimate.interval]
    assert given[:4] == ["served", "revenue", "Lq", "turned_away"]
    assert all(measures[name].interval == from_spec[name].interval for name in given)
    assert measures["price"].mean is None and measures["profit"].interval is None
    assert "give the spec" in " ".join(from_module.warnings)


def test_a_measure_that_a_warmup_spoils_is_not_taken_for_overload():
    options = {"replications": 10, "measures": "price"}
    short = {"horizon": 400}
    for results in (
        run(warmup=200, parameters=short, **options),
        run(module_of(SHOP), parameters=short | {"skip": 200}, **options),
    ):
        assert "takings and now" in warning(results, "wrong after a warm-up")
        assert "no steady state" not in " ".join(results.warnings)
    own = run(parameters=short | {"skip": 200}, **options)
    assert "no steady state" not in " ".join(own.warnings)


def test_the_native_engine_restates_alike():
    on_both(SHOP, batches=5, parameters={"horizon": 300})


@pytest.mark.parametrize("options", [{"batches": 5}, {"replications": 2}])
def test_a_warmup_that_shortens_a_total_but_not_its_fixed_cost_is_warned_of(options):
    results = run(warmup=100, parameters={"horizon": 300}, **options)
    found = warning(results, "only the time from 100 to 300")
    assert found.startswith("in profit, hourly and net")


def test_one_run_cannot_show_the_spread_of_what_is_drawn_once():
    spec = """
        distributions: {pace: {uniform: {min: 1, max: 9}}, size: {exponential: {mean: today}}}
        state: {today: pace()}
        statistics: {sizes: tally}
        events: {tick: {every: 1, do: [{observe: {sizes: size()}}]}}
        stop: {at: 200}
        report: {size: sizes.mean}
    """
    for subject in (model(spec), module_of(spec)):
        results = run(subject, batches=5)
        assert results["size"].interval is None
        assert "today" in warning(results, "drawn once")
