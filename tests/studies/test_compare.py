"""`compare`, and the forms in which results are written."""

import csv
import io
import json

import numpy as np
import pytest
from scipy import stats

import nextevent
from nextevent_analysis.studies.systems import sweep_values
from support import SPECS, model, shipped, spec_text

SHORT = {"parameters": {"customers": 50}, "measures": "average_delay", "engine": "python"}
HOSTILE = """
    name: "<script>alert(1)</script>"
    parameters: {p: 1}
    initialize: []
    report: {y: p}
    scenarios: {"=1+1": {p: 1}, "<b>|[a](b)": {p: 2}}
"""


def test_paired_and_welch_intervals_agree_with_scipy():
    sweep = {"mean_service": [0.6, 0.7]}
    common, apart = (
        shipped("mm1").compare(sweep=sweep, independent=i, **SHORT) for i in (False, True)
    )
    b, a = (scenario["average_delay"].values for scenario in common.scenarios)
    assert common.differences[0].interval == pytest.approx(
        stats.ttest_rel(a, b).confidence_interval()
    )
    assert common.differences[0].variance_reduction > 0.8
    b, a = (scenario["average_delay"].values for scenario in apart.scenarios)
    expected = stats.ttest_ind(a, b, equal_var=False).confidence_interval()
    assert apart.differences[0].interval == pytest.approx(expected)
    assert abs(np.corrcoef(a, b)[0, 1]) < 4 / np.sqrt(30)


def test_all_pairs_keep_the_joint_level():
    results = shipped("mm1").compare(sweep={"mean_service": "0.5:0.8:0.1"}, all_pairs=True, **SHORT)
    assert len(results.differences) == 6
    for d in results.differences:
        a, b = (results.scenario(name)["average_delay"].values for name in (d.a, d.b))
        assert d.interval == pytest.approx(stats.ttest_rel(a, b).confidence_interval(1 - 0.05 / 6))


def test_an_unresolved_difference_is_said_plainly():
    results = shipped("mm1").compare(
        sweep={"mean_service": [0.5, 0.501]}, independent=True, **SHORT
    )
    assert not results.differences[0].resolved
    assert "is not resolved" in results.conclusion


def test_precision_covers_the_differences():
    results = shipped("mm1").compare(
        sweep={"mean_service": [0.5, 0.6]}, independent=True, precision=0.1, **SHORT
    )
    assert 0.08 < results.differences[0].half_width <= 0.1
    assert len({scenario.replications for scenario in results.scenarios}) == 1


def test_a_grid_gives_each_parameter_s_effect():
    spec = model("name: m\nparameters: {a: 1, b: 1}\ninitialize: []\nreport: {y: 3 * a * b}")
    results = spec.compare(sweep={"a": range(1, 4), "b": np.array([10, 20])}, baseline="a=2,b=10")
    assert results.sweep == {"a": [1, 2, 3], "b": [10, 20]}
    assert [d.mean for d in results.differences] == [-30, 0, 60, 30, 120]
    assert [(e.parameter, e.mean, e.elasticity) for e in results.sensitivity] == [
        ("a", 90, pytest.approx(1)),
        ("b", 60, pytest.approx(1)),
    ]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("7:9", [7, 8, 9]),
        ("0.1:0.3:0.1", [0.1, 0.2, 0.3]),
        ("3:1", [3, 2, 1]),
        ("1:2,5", [1, 2, "5"]),
        ("[1,2],[2,1]", ["[1,2]", "[2,1]"]),
    ],
)
def test_sweeps(text, values):
    assert sweep_values("x", text) == values


@pytest.mark.parametrize("text", ["1:2:0", "1:2:-1", "0.5:0.9", "a:b", "1:1e9", "1:inf", "1:2:3:4"])
def test_bad_sweeps(text):
    with pytest.raises(nextevent.UsageError, match="FIRST:LAST"):
        sweep_values("x", text)


def test_a_change_of_spec_is_compared_scenario_by_scenario(cli, tmp_path):
    text = (SPECS / "inventory.yaml").read_text()
    (tmp_path / "old.yaml").write_text(text)
    (tmp_path / "new.yaml").write_text(
        text.replace("holding_cost: {default: 1", "holding_cost: {default: 2")
    )
    words = [tmp_path / "old.yaml", tmp_path / "new.yaml", "-n", 10, "--engine", "python"]
    words += ["--scenario", "s20_S40", "s20_S60"]
    document = json.loads(cli("compare", *words, "--format", "json")[1])
    changed = [(d["a"], d["b"], d["measure"]) for d in document["differences"] if d["resolved"]]
    assert changed == [
        (f"new:{policy}", f"old:{policy}", measure)
        for policy in ("s20_S40", "s20_S60")
        for measure in ("holding", "total")
    ]
    markdown = cli("compare", *words, "--format", "markdown")[1]
    assert "| new:s20_S40 - old:s20_S40 | ordering | 0 |  |  | identical |" in markdown
    assert "```sh\nnextevent compare " in markdown


def test_names_stay_text_in_every_format(cli, tmp_path):

    (tmp_path / "m.yaml").write_text(spec_text(HOSTILE))
    page = nextevent.compare(tmp_path / "m.yaml")._repr_html_()
    assert "<script>" not in page and "<b>" not in page and "&lt;b&gt;" in page
    markdown = cli("compare", tmp_path / "m.yaml", "--format", "markdown")[1]
    assert r"\<b\>\|[a]\(b)" in markdown
    rows = list(
        csv.DictReader(io.StringIO(cli("compare", tmp_path / "m.yaml", "--format", "csv")[1]))
    )
    assert (rows[0]["scenario"], rows[-1]["minus"], rows[-1]["mean"]) == ("'=1+1", "'=1+1", "1.0")


def test_arrays_and_data_frames():
    results = shipped("mm1").compare(sweep={"mean_service": [0.5, 0.6]}, **SHORT)
    first = results.scenarios[0]
    assert results.to_numpy().shape == (2, 1) and first.to_numpy().shape == (30, 4)
    frame = results.to_pandas().query("measure == 'average_delay'")
    assert frame["mean_service"].tolist() == [0.5, 0.6]
    assert frame["mean"].tolist() == results.to_numpy()[:, 0].tolist()
    by_replication = results.to_pandas("replications").groupby("scenario")["average_delay"]
    assert by_replication.mean().tolist() == pytest.approx(frame["mean"].tolist())
    assert results.to_pandas("differences")["high"][0] == results.differences[0].interval[1]
    assert np.mean(first["average_delay"].values) == pytest.approx(frame["mean"].iloc[0])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "only one scenario"),
        ("--sweep custmers=1,2", "did you mean 'customers'"),
        ("--sweep customers", "NAME=VALUES"),
        ("--sweep customers=1,2 --set customers=3", "both set and swept"),
        ("--sweep customers=1,2 --baseline customers=3", "no scenario"),
        ("--sweep mean_service=-1,2", "at least 0"),
    ],
)
def test_a_wrong_call_is_explained(cli, words, message):
    status, _, errors = cli("compare", SPECS / "mm1.yaml", *words.split())
    assert status == 2 and message in errors
