"""Warm-up, batch means, regeneration and cycles, on M/M/1 queues with known answers."""

import numpy as np
import pytest

import nextevent
from support import model, shipped

BUSY = {"mean_service": 0.8}  # Wq is 3.2 and L is 4
CLOCKWORK = """
    name: clockwork
    parameters: {start: 100}
    state: {level: start}
    statistics: {height: {time_average: level}, ticks: tally}
    events:
      tick:
        every: 1
        first: 1
        do: [{set: {level: "max(level - 1, 5)"}}, {observe: {ticks: now}}]
    stop: {at: 1000}
    report: {height: height.mean, ticks: ticks.count, latest: ticks.max}
"""


def near(estimate, expected):
    return abs(estimate.mean - expected) <= 4 * estimate.standard_error


def test_mser_cuts_a_known_transient_and_a_short_warmup_is_warned_of():
    results = model(CLOCKWORK).run(warmup="auto", measures="height")
    state = results.scenarios[0].steady_state
    assert (state.warmup, state.settled, results["height"].mean) == (100, True, 5)
    curve = state.curves["height"]
    assert (curve.smoothed[0], curve.smoothed[-1]) == (98, 5)
    short = model(CLOCKWORK).run(warmup=20, measures="height")
    assert any("warm-up is too short" in warning for warning in short.warnings)


@pytest.mark.parametrize(
    "options",
    [
        {"warmup": "auto", "length": 10_000},
        {"warmup": 500, "replications": 20},
        {"batches": 20, "length": 100_000},
        {"batches": 20, "warmup": "auto", "precision": "5%"},
        {"regenerative": True, "length": 50_000},
    ],
)
def test_each_method_finds_the_steady_state(options):
    results = shipped("indirect").run(
        parameters=BUSY, measures=["Wq", "L_direct"], engine="native", **options
    )
    assert near(results["Wq"], 3.2) and near(results["L_direct"], 4)
    assert results["Wq"].relative_error < (0.05 if "precision" in options else 0.2)
    assert "steady-state mean" in results.conclusion


@pytest.mark.parametrize(
    "options", [{"warmup": "auto"}, {"batches": 10}, {"regenerative": True}, {"cycle": 100}]
)
def test_the_engines_agree(options):
    python, native = (
        shipped("indirect").run(engine=engine, length=2000, **options)
        for engine in ("python", "native")
    )
    np.testing.assert_allclose(
        python.scenarios[0].to_numpy(), native.scenarios[0].to_numpy(), rtol=1e-12
    )


@pytest.mark.parametrize(
    "options", [{"warmup": "auto"}, {"warmup": 100}, {"batches": 20}, {"regenerative": True}]
)
def test_an_overloaded_queue_gets_no_interval(options):
    results = shipped("indirect").run(parameters={"mean_service": 1.1}, engine="native", **options)
    (scenario,) = results.to_dict()["scenarios"]
    assert scenario["measures"]["Wq"]["half_width"] is None
    assert not scenario["steady_state"]["settled"]
    assert "no steady state" in results.warnings[0]
    assert "did not settle" in results.conclusion


def test_a_chance_drift_in_the_first_pilots_is_not_a_flag():
    results = shipped("mm1").run(warmup="auto", length=5000, measures="average_delay")
    assert results.scenarios[0].settled and near(results["average_delay"], 0.5)


def test_a_plain_run_of_a_spec_with_a_warmup_warns_of_overload():
    def warnings(load):
        options = {"replications": 10, "engine": "native", "parameters": {"mean_service": load}}
        return " ".join(shipped("indirect").run(**options).warnings)

    assert "no steady state" in warnings(1.1)
    assert "no steady state" not in warnings(0.9)


def test_short_batches_are_warned_of():
    results = shipped("indirect").run(parameters=BUSY, batches=100, length=10_000, engine="native")
    assert any("are correlated" in warning for warning in results.warnings)


def test_one_long_run_reports_the_whole_run_and_knows_totals_from_extremes():
    whole = model(CLOCKWORK).run(parameters={"start": 5})
    cut = model(CLOCKWORK).run(parameters={"start": 5}, batches=10, measures="height")
    assert np.array_equal(whole.to_numpy()[0], [e.mean for e in cut.scenarios[0].measures.values()])
    assert cut["ticks"].values.mean() == 999
    assert cut["latest"].half_width is None


def test_an_average_kept_in_the_state_gets_the_interval_of_its_observations():
    spec = """
        name: m
        distributions: {size: {exponential: {mean: 1}}}
        state: {total: 0, seen: 0}
        events:
          tick: {every: 1, do: [{set: {total: total + size(), seen: seen + 1}}]}
        regeneration: seen % 2 == 0
        stop: {at: 2000}
        report: {average: total / seen}
    """
    for options in ({"regenerative": True}, {"batches": 10}):
        results = model(spec).run(**options)
        assert near(results["average"], 1)
        # An error from 10 batches is itself uncertain, by about 1 / sqrt(2 * 9).
        assert abs(results["average"].standard_error * 2000**0.5 - 1) < 3 / 18**0.5


def test_batches_refuse_a_model_whose_events_read_the_statistics():
    spec = """
        name: m
        statistics: {seen: tally}
        initialize: [{schedule: tick, after: 1}]
        events:
          tick: {do: [{observe: {seen: 1}}, {schedule: tick, after: 1 + seen.count / 10}]}
        stop: {at: 1000}
    """
    with pytest.raises(nextevent.NexteventError, match="read its statistics"):
        model(spec).run(batches=10)


def test_each_cycle_is_measured_alone_and_the_warmup_s_are_left_out_of_the_mean():
    results = model(CLOCKWORK).run(cycle=50, warmup=70, length=220, measures="ticks")
    cycles = results.scenarios[0].cycles
    assert [cycle.measures["ticks"].mean for cycle in cycles] == [49, 50, 50, 50]
    assert cycles[0].measures["height"].mean == 75.5
    assert (results["height"].mean, results["latest"].mean) == (5, (149 + 199) / 2)


def test_a_static_model_has_no_steady_state():
    with pytest.raises(nextevent.UsageError, match="no time to study"):
        shipped("three_components").run(warmup="auto")
