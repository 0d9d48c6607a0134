import csv
import io
import json

import numpy as np
import pytest
from scipy import stats

from nextevent_runtime.program.report import as_csv, as_json, as_text
from nextevent_runtime.program.results import Estimate
from nextevent_runtime.program.student import t_multiplier
from nextevent_runtime.random.normal import normal_cdf, normal_quantile
from support import ENGINES, model, shipped


@pytest.mark.parametrize("degrees", [1, 2, 3, 4, 9, 30, 299, 300, 301, 5000])
@pytest.mark.parametrize("confidence", [0.5, 0.9, 0.95, 0.999])
def test_t_against_scipy(confidence, degrees):
    # By the tail, since the quantiles of SciPy 1.12 are right to only eight digits.
    t, tail = t_multiplier(confidence, degrees), stats.t(degrees).sf
    assert tail(t * (1 + 1e-9)) < (1 - confidence) / 2 < tail(t * (1 - 1e-9))


@pytest.mark.parametrize("p", [1e-300, 1e-16, 1e-9, 0.01, 0.3, 0.5, 0.93, 1 - 1e-12])
def test_the_normal_against_scipy(p):
    assert normal_quantile(p) == pytest.approx(stats.norm.ppf(p), rel=1e-14)
    assert normal_cdf(stats.norm.ppf(p)) == pytest.approx(p, rel=1e-11)


def test_the_textbook_interval():
    estimate = Estimate(np.array([1.53, 1.66, 1.24, 2.34, 2.00, 1.69, 2.69, 2.86, 1.70, 2.60]), 0.9)
    assert (round(estimate.mean, 3), round(estimate.half_width, 3)) == (2.031, 0.322)


def test_equal_values_have_no_spread_and_huge_ones_do_not_overflow():
    equal, huge = (Estimate(np.full(7, 0.1), 0.95), Estimate(np.array([1e300, 3e300]), 0.5))
    assert (equal.mean, equal.half_width) == (0.1, 0)
    assert (huge.mean, huge.half_width) == pytest.approx((2e300, 1e300))


def test_the_three_formats_agree():
    results = shipped("mm1").run(replications=12, seed=3, confidence=0.9)
    estimate, document = results["average_delay"], json.loads(as_json(results))
    assert {key: document[key] for key in ("format", "model", "seed", "engine", "confidence")} == {
        "format": 1,
        "model": "mm1",
        "seed": 3,
        "engine": "python",
        "confidence": 0.9,
    }
    (scenario,) = document["scenarios"]
    assert (scenario["name"], scenario["replications"], scenario["parameters"]["customers"]) == (
        "base",
        12,
        1000,
    )
    assert scenario["measures"]["average_delay"]["values"] == list(estimate.values)
    row = next(csv.DictReader(io.StringIO(as_csv(results))))
    assert (float(row["mean"]), float(row["half_width"])) == (estimate.mean, estimate.half_width)
    assert f"{estimate.mean:.4f}  ± {estimate.half_width:.4f}" in as_text(results)


def test_names_never_become_formulas():
    results = model("report: {'=1+1': 2}\nscenarios: {'@x': {}}").run()
    assert as_csv(results).splitlines()[1].startswith("'@x,'=1+1,2.0")


@pytest.mark.parametrize("engine", ENGINES)
def test_the_trace_is_the_hand_simulation(engine, tmp_path):
    shipped("hand_simulation").run(engine=engine, trace=tmp_path / "trace.csv")
    rows = list(csv.DictReader((tmp_path / "trace.csv").read_text().splitlines()))
    times = [0.4, 1.6, 2.1, 2.4, 3.1, 3.3, 3.8, 4.0, 4.9, 5.6, 5.8, 7.2, 8.6]
    assert [float(row["time"]) for row in rows] == pytest.approx(times)
    assert "".join(row["event"][0] for row in rows) == "aaadddaadaaad"
    assert "".join(row["line"] for row in rows) == "0121000101232"
    assert [row["busy"] for row in rows[4:7]] == ["true", "false", "true"]


def test_arguments_named_states_and_records_are_written_alike(tmp_path):
    spec = """
    state: {time: 0, modes: {size: 2, one_of: [idle, busy], initial: idle}}
    records: {visits: {fields: {who: int, mode: modes}}}
    initialize: [{schedule: start, after: 1.5, with: {who: 1, mode: busy, share: 0.25, new: true}}]
    events:
      start:
        args: {who: int, mode: modes, share: float, new: bool}
        do:
          - set: {"modes[who]": mode}
          - {record: visits, with: {who: who, mode: mode}}
    """
    for engine in ENGINES:
        model(spec).run(
            engine=engine, trace=tmp_path / "trace.csv", records=tmp_path / "visits.csv"
        )
        assert (tmp_path / "trace.csv").read_text().splitlines() == [
            "time,event,arguments,model.time,modes,scenario,replication",
            "1.5,start,who=1 mode=busy share=0.25 new=true,0,[idle busy],base,1",
        ]
        assert (
            tmp_path / "visits.csv"
        ).read_text() == "who,mode,scenario,replication\n1,busy,base,1\n"
