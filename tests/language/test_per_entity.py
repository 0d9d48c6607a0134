"""Common random numbers by entity."""

import csv

import numpy as np
import pytest
from scipy import stats

import nextevent
from nextevent_runtime.random.streams import _mixed
from support import ENGINES, ROOT, failure_on_both, model, on_both, spec_text, within_error

CALLS = """
    parameters: {patience: 4, other_gap: 4}
    distributions:
      gap: {exponential: {mean: 1}}
      second_gap: {exponential: {mean: other_gap}}
      talk: {exponential: {mean: 2.5}, per_entity: true}
      temper: {exponential: {mean: patience}, per_entity: true}
    sources:
      callers: {every: gap(), limit: 200, to: desk}
      others: {every: second_gap(), until: 200, to: desk}
    stations:
      desk: {servers: 3, service: talk(), patience: temper()}
    record_visits: true
    report: {wait: desk.Wq}
"""
# Each part draws three times from each distribution, in an order that `slow` changes.
PARTS = """
    parameters: {slow: 1, parts: 4}
    entities: {part: {fields: {number: int}, later: {visits: int}}}
    distributions:
      even: {args: {who: part}, uniform: {min: 0, max: 1}, per_entity: who.number}
      mixed:
        args: {who: part}
        mixture:
          components: [{gamma: {shape: 0.5, scale: 2}}, {normal: {mean: 5, sd: 1}}]
          weights: [3, 1]
        per_entity: who.number
      sized:
        args: {who: part}
        discrete: {values: [0, 2], weights: [1, 1]}
        per_entity: who.number
    state: {made: 0, first: {size: 3, initial: 0.0}}
    statistics: {evens: tally, mixeds: tally}
    initialize: [{schedule: make, after: 0}]
    events:
      make:
        do:
          - set: {made: made + 1}
          - {create: part, with: {number: made}, as: new}
          - {schedule: visit, after: 0.1, with: {who: new}}
          - if: made < parts
            then: [{schedule: make, after: 1}]
      visit:
        args: {who: part}
        do:
          - let: {u: even(who)}
          - observe: {evens: u, mixeds: mixed(who) * sized(who)}
          - if: who.number == parts
            then: [{set: {"first[who.visits]": u}}]
          - set: {who.visits: who.visits + 1}
          - if: who.visits < 3
            then: [{schedule: visit, after: slow, with: {who: who}}]
            else: [{dispose: who}]
    report:
      last: first
      even_mean: evens.mean
      even_sd: evens.sd
      mixed_mean: mixeds.mean
"""


def talks(text, tmp_path, **options):
    """The service time of each caller who was served, by the time of arrival."""
    model(text).run(records=tmp_path / "visits.csv", **options)
    with (tmp_path / "visits.csv").open(encoding="utf-8") as file:
        rows = [
            r for r in csv.DictReader(file) if (r["source"], r["outcome"]) == ("callers", "served")
        ]
    return {row["arrived"]: float(row["service"]) for row in rows}


def share_kept(first, second):
    both = first.keys() & second.keys()
    assert len(both) > 100
    return np.mean([first[key] == pytest.approx(second[key]) for key in both])


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("change", [{"patience": 8}, {"other_gap": 2}], ids=["patience", "source"])
def test_a_caller_keeps_its_service_time(engine, change, tmp_path):
    before, after = (talks(CALLS, tmp_path, engine=engine, parameters=p) for p in ({}, change))
    assert share_kept(before, after) == 1


def test_by_the_order_of_draws_it_does_not(tmp_path):
    text = CALLS.replace(", per_entity: true", "")
    before, after = (talks(text, tmp_path, parameters=p) for p in ({}, {"patience": 8}))
    assert share_kept(before, after) < 0.5


def test_another_source_may_be_removed(tmp_path):
    alone = "\n".join(line for line in CALLS.splitlines() if "others:" not in line)
    assert share_kept(talks(CALLS, tmp_path), talks(alone, tmp_path)) == 1


def test_it_narrows_a_difference_and_leaves_the_means():
    """With a second clerk, short and long jobs overtake each other on their way to the desk."""
    text = (ROOT / "benchmarks" / "models" / "two_kinds.yaml").read_text(encoding="utf-8")
    options = {"sweep": {"clerks": [1, 2]}, "replications": 100, "measures": "wait"}
    texts = text, text.replace(", per_entity: true", "")
    keyed, plain = (model(one).compare(**options) for one in texts)
    ratio = (plain.differences[0].half_width / keyed.differences[0].half_width) ** 2
    assert ratio > stats.f.ppf(0.9999, 99, 99)
    reference = plain.scenarios[0]["wait"]
    assert within_error(keyed.scenarios[0]["wait"], reference.mean, reference.standard_error)


@pytest.mark.parametrize(
    "options",
    [{}, {"antithetic": True}, {"stratify": "even", "strata": [0.7, 0.3], "antithetic": True}],
    ids=["plain", "antithetic", "strata"],
)
def test_each_draw_of_an_entity_is_its_own_whatever_the_order(options):
    """With a short wait, the last part has a record that an earlier one has used."""
    runs = [on_both(PARTS, replications=4, parameters={"slow": s}, **options) for s in (0.1, 7)]
    first, second = (run.scenarios[0].to_numpy()[:, :3] for run in runs)
    np.testing.assert_array_equal(first, second)
    assert len(set(first.ravel())) == first.size
    if options:
        np.testing.assert_array_equal(first[::2] + first[1::2], 1)


def test_the_draws_have_their_distribution_and_are_independent():
    results = model(PARTS).run(replications=3000, engine="native")
    draws = results.scenarios[0].to_numpy()[:, :3]
    assert stats.kstest(draws.ravel(), "uniform").pvalue > 1e-4
    neighbours = np.corrcoef([*draws[1:].T, draws[:-1, 0]]) - np.eye(4)
    assert np.abs(neighbours).max() < 4 / np.sqrt(len(draws))
    assert within_error(results["mixed_mean"], 0.75 * 1 + 0.25 * 5)
    # Twelve independent draws have a mean whose variance is 1 / 144.
    assert results["even_mean"].variance == pytest.approx(1 / 144, rel=4 * np.sqrt(2 / 3000))


def test_the_numbers_for_a_seed_are_splitmix64s():
    """The first output of SplitMix64 from a state of 0 is published with it."""
    assert _mixed(0, 1) == 0xE220A8397B1DCDAF


def test_expand_gives_the_same_numbers(cli, tmp_path):
    spec, expanded = tmp_path / "calls.yaml", tmp_path / "expanded.yaml"
    spec.write_text(spec_text(CALLS), encoding="utf-8")
    expanded.write_text(cli("expand", spec)[1], encoding="utf-8")
    assert nextevent.load(expanded).run()["wait"].mean == model(CALLS).run()["wait"].mean


def test_controls_and_theory_see_an_ordinary_distribution(cli, tmp_path):
    spec = tmp_path / "queue.yaml"
    text = """
        distributions:
          gap: {exponential: {mean: 1}}
          work: {exponential: {mean: 0.5}, per_entity: true}
        sources: {callers: {every: gap(), to: desk}}
        stations: {desk: {service: work()}}
        stop: {at: 500}
        report: {wait: desk.Wq}
    """
    spec.write_text(spec_text(text), encoding="utf-8")
    status, printed, _ = cli("run", spec, "-n", 20, "--control", "work", "--theory")
    assert (status, "0.5  agrees" in printed, "variance removed" in printed) == (0, True, True)


def test_the_textbooks_single_stream_cannot_give_it():
    assert "needs the default generator" in str(failure_on_both(PARTS, generator="pmmlcg"))
