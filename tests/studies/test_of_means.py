"""Measures that are functions of means, and ratios that differ when they are pooled."""

import json
from math import pi, sqrt

import numpy as np
import pytest
from scipy import stats

import nextevent
from nextevent_runtime import main
from support import compiled, model, on_both, spec_text

# A day is busy with chance 0.3, and then loses half of 100 calls; a quiet one loses 1 of 10.
DAYS = """
    parameters: {busy_loss: 0.5}
    distributions:
      kind: {uniform: {min: 0, max: 1}}
      offered: {poisson: {mean: 100 if is_busy else 10}}
      missed: {binomial: {n: count, p: busy_loss if is_busy else 0.1}}
    state: {is_busy: false, count: 0, dropped: 0}
    initialize:
      - set: {is_busy: kind() < 0.3}
      - set: {count: 1 + offered()}
      - set: {dropped: missed()}
    report:
      lost: dropped
      calls: count
      lost_share: {of_means: lost / calls}
      percent: {of_means: 100 * lost_share}
"""
BUFFON = """
    parameters: {length: 1}
    distributions:
      offset: {uniform: {min: 0, max: 0.5}}
      angle: {uniform: {min: 0, max: 1.5707963267948966}}
    state: {crosses: false}
    initialize:
      - set: {crosses: offset() <= length / 2 * sin(angle())}
    report:
      hit: crosses
      estimate: {of_means: 2 * length / hit}
"""
# Erlang's loss formula gives 2/5 for two lines and a load of 2.
LINES = """
    distributions:
      gap: {exponential: {mean: 1}}
      talk: {exponential: {mean: 2}}
    sources: {callers: {every: gap(), to: desk}}
    stations: {desk: {servers: 2, waiting_room: 0, service: talk()}}
    stop: {at: 2000}
    regeneration: desk.present == 0
    report:
      lost: desk.rejected
      calls: desk.arrived
      most: desk.in_station.max
      lost_share: {of_means: lost / calls}
      odd: {of_means: lost / most}
"""


def pooled_share(busy_loss=0.5):
    return (0.3 * 101 * busy_loss + 0.7 * 11 * 0.1) / (0.3 * 101 + 0.7 * 11)


def jackknife(top, bottom, block=1):
    """The ratio, and its half-width, as a textbook works them out."""
    top, bottom = (column.reshape(-1, block).sum(1) for column in (top, bottom))
    n, without = len(top), (top.sum() - top) / (bottom.sum() - bottom)
    error = sqrt((n - 1) / n * ((without - without.mean()) ** 2).sum())
    return top.sum() / bottom.sum(), stats.t.ppf(0.975, n - 1) * error


def is_near(estimate, truth):
    return abs(estimate.mean - truth) <= 4 * estimate.standard_error


def test_a_ratio_has_the_jackknifes_interval_on_both_engines():
    results = on_both(DAYS, replications=200)
    found = results["lost_share"]
    expected = jackknife(results["lost"].values, results["calls"].values)
    assert (found.mean, found.half_width) == pytest.approx(expected, rel=1e-9)
    assert is_near(found, pooled_share())
    assert results["percent"].interval == pytest.approx(100 * np.array(found.interval))
    assert results.warnings == []


@pytest.mark.parametrize(
    ("options", "block"), [({"antithetic": True}, 2), ({"stratify": "kind", "strata": 10}, 10)]
)
def test_blocks_are_left_out_whole(options, block):
    results = model(DAYS).run(replications=200, **options)
    found = results["lost_share"]
    expected = jackknife(results["lost"].values, results["calls"].values, block)
    assert (found.mean, found.half_width) == pytest.approx(expected, rel=1e-9)


def test_controls_narrow_it():
    plain, controlled = (
        model(BUFFON).run(replications=2000, controls=controls)["estimate"]
        for controls in (False, True)
    )
    assert controlled.half_width < 0.8 * plain.half_width
    assert is_near(controlled, pi)


def test_buffons_needle_reaches_a_precision():
    results = model(BUFFON).run(precision="2%", measures="estimate")
    found, hit = results["estimate"], results["hit"].mean
    assert found.mean == pytest.approx(2 / hit)
    assert found.standard_error == pytest.approx(
        2 / hit**2 * sqrt(hit * (1 - hit) / len(found.values)), rel=0.01
    )
    assert results.scenarios[0].precision[0].met
    assert is_near(found, pi)
    assert results.warnings == []


def test_a_precision_waits_for_the_first_events():
    options = {"parameters": {"length": 0.02}, "measures": "estimate"}
    assert model(BUFFON).run(replications=10, **options)["estimate"].mean is None
    results = model(BUFFON).run(precision="30%", **options)
    assert results.scenarios[0].precision[0].met
    assert results["hit"].values.sum() >= 10


def test_one_event_gives_a_figure_and_no_interval():
    options = {"parameters": {"length": 0.02}}
    hits = model(BUFFON).run(replications=1000, **options)["hit"].values
    count = int(np.flatnonzero(hits)[1])
    results = model(BUFFON).run(replications=count, **options)
    assert results["estimate"].mean == pytest.approx(0.04 * count)
    assert results["estimate"].half_width is None
    assert any("estimate has no interval" in warning for warning in results.warnings)


def test_compare_pairs_the_jackknife():
    results = model(DAYS).compare(
        sweep={"busy_loss": [0.5, 0.6]}, measures="lost_share", replications=100
    )
    before, after = results.scenarios
    expected = jackknife(after["lost"].values - before["lost"].values, after["calls"].values)
    (difference,) = results.differences
    assert (difference.mean, difference.half_width) == pytest.approx(expected, rel=1e-9)


def test_select_decides_by_the_pooled_share():
    """The mean of the days' own shares is below 0.26 for all three."""
    sweep = {"busy_loss": [0.4, 0.5, 0.6]}
    assert pooled_share(0.5) < 0.45 < pooled_share(0.6)
    choice = model(DAYS).select(sweep=sweep, maximize="busy_loss", subject_to="lost_share <= 0.45")
    assert (choice.best, choice.guaranteed) == ("busy_loss=0.5", True)
    assert model(DAYS).select(sweep=sweep, minimize="percent", delta=2).best == "busy_loss=0.4"


@pytest.mark.parametrize(
    "options",
    [{"batches": 20}, {"regenerative": True}, {"cycle": 500}, {"warmup": "auto", "length": 500}],
    ids=lambda options: next(iter(options)),
)
def test_it_works_in_a_study_of_the_long_run(options):
    results = model(LINES).run(measures="lost_share", **options)
    found = results["lost_share"]
    assert found.mean == pytest.approx(results["lost"].mean / results["calls"].mean)
    assert is_near(found, 0.4)
    assert found.relative_error < 0.1
    for cycle in results.scenarios[0].cycles:
        means = {name: one.mean for name, one in cycle.measures.items()}
        assert means["lost_share"] == pytest.approx(means["lost"] / means["calls"])


def test_one_run_gives_no_interval_if_an_input_has_none():
    results = model(LINES).run(batches=20)
    assert results["odd"].half_width is None
    assert "one run gives no interval for odd, since it gives none for most" in results.warnings


def test_a_module_gives_the_same_by_itself_and_in_a_study(tmp_path, capsys):
    module = tmp_path / "lines.py"
    module.write_text(model(LINES).source, encoding="utf-8")
    expected = model(LINES).run(replications=5)["lost_share"]
    loaded = nextevent.load(module)
    assert main(loaded._definition, ["-n", "5", "--format", "json"]) == 0
    found = json.loads(capsys.readouterr().out)["scenarios"][0]["measures"]["lost_share"]
    assert found == expected.to_dict()
    assert found["of_means"] == ["lost", "calls"]
    by_cycle = (one.run(cycle=500)["lost_share"].interval for one in (loaded, model(LINES)))
    assert len(set(by_cycle)) == 1


def test_a_stored_result_keeps_the_interval():
    results = model(DAYS).run(replications=40, antithetic=True)
    assert nextevent.analyze(results)["lost_share"].interval == results["lost_share"].interval


def test_it_has_no_probability_or_quantile():
    with pytest.raises(nextevent.UsageError, match="no value in one replication"):
        model(DAYS).run(probabilities="lost_share < 0.3")
    (scenario,) = model(DAYS).run(quantiles=0.5).scenarios
    assert [found.measure for found in scenario.quantiles] == ["lost", "calls"]


def test_expand_keeps_it(tmp_path, cli):
    spec, expanded = tmp_path / "lines.yaml", tmp_path / "expanded.yaml"
    spec.write_text(spec_text(LINES), encoding="utf-8")
    expanded.write_text(cli("expand", spec)[1], encoding="utf-8")
    first, second = (nextevent.load(one).run(replications=3) for one in (spec, expanded))
    assert first["lost_share"].interval == second["lost_share"].interval
    assert compiled(LINES).warnings == []


def test_the_mean_of_the_days_own_shares_is_noted():
    results = model(DAYS).run(replications=200, measures="lost_share")
    (found,) = results.scenarios[0].pooling
    own = results["lost"].values / results["calls"].values
    assert found == pytest.approx(("lost_share", results["lost_share"].mean, own.mean()))
    assert "worked out in each and then averaged" in results.conclusion


@pytest.mark.parametrize(
    "report",
    [
        "{calls: count, share: dropped / calls}",
        "{share: dropped / count}",
        "{share: '1 - (count - dropped) / max(count, 1)'}",
    ],
)
def test_a_ratio_that_differs_when_pooled_is_warned_of(report):
    text = DAYS.partition("report:")[0] + f"report: {report}"
    results = model(text).run(replications=200, measures="share")
    (found,) = results.scenarios[0].pooling
    assert found.pooled == pytest.approx(model(DAYS).run(replications=200)["lost_share"].mean)
    assert any("`of_means`" in warning for warning in results.warnings)
    alike = model(text).run(replications=200, measures="share", parameters={"busy_loss": 0.1})
    assert alike.scenarios[0].pooling == []


@pytest.mark.parametrize(("days", "is_warned"), [(3, True), (20, False)])
def test_a_ratio_that_rests_on_few_replications_says_so(days, is_warned):
    subject = model(f"""
        distributions: {{u: {{uniform: {{min: 0, max: 1}}}}, v: {{uniform: {{min: 0, max: 1}}}}}}
        report: {{calls: u() < {days} / 30, lost: calls * v(), share: {{of_means: lost / calls}}}}
    """)
    results = subject.run(replications=30)
    count = int(results["calls"].values.sum())
    warning = f"share rests on only {count} of the 30 replications"
    assert any(warning in text for text in results.warnings) == is_warned
