"""The table of replications, the curve of an indexed measure, and the limits of a share."""

import csv
import io
import re

import pytest

import nextevent
from nextevent_runtime import main
from support import SPECS, model, spec_text, within_error

# Ten published values, whose mean is 2.031 and whose variance is 0.31.
VALUES = [1.53, 1.66, 1.24, 2.34, 2.00, 1.69, 2.69, 2.86, 1.70, 2.60]
FIRST_DELAYS = """
    distributions:
      gap: {exponential: {mean: 1}}
      work: {exponential: {mean: 0.9}}
    statistics:
      delays: {tally: {split: {size: 25}}}
    sources: {customers: {every: gap(), limit: 25, to: counter}}
    stations:
      counter:
        service: work()
        on_start:
          - observe: {"delays[entity.id - 1]": entity.wait}
    report:
      delay: delays[:].mean
"""
SHARES = """
    distributions:
      gap: {exponential: {mean: 1}}
      work: {exponential: {mean: 1.5}}
    sources: {callers: {every: gap(), limit: 8, to: desk}}
    stations: {desk: {service: work(), waiting_room: 2}}
    report:
      lost: desk.rejected
      calls: desk.arrived
      wait: desk.Wq / 10
      any_lost: lost > 0
      pooled: {of_means: lost / calls}
      kept: 1 - lost / calls
      quick: desk.wait.share_below(8)
      waited: desk.p_wait
      busy: desk.utilization
      on_time: desk.service_level(8)
"""


def test_the_variance_is_the_published_one():
    assert nextevent.analyze(VALUES)["value"].variance == pytest.approx(0.31, abs=0.005)


def test_each_replication_is_listed_with_the_variance(cli, tmp_path):
    words = "run", SPECS / "bank_day.yaml", "-n", 4, "--measure", "average_delay"
    found = nextevent.load(words[1]).run(replications=4)["average_delay"]
    variance = found.values.var(ddof=1)
    text = cli(*words, "--each-replication")[1]
    assert re.search(rf"\n  4 +{found.values[3]:.6g}\n  mean .*\n  variance +{variance:.6g}", text)
    text = cli(*words, "--each-replication", "--format", "csv")[1]
    rows = {r["replication"]: float(r["average_delay"]) for r in csv.DictReader(io.StringIO(text))}
    expected = dict(zip("1234", found.values, strict=True))
    assert rows == pytest.approx(expected | {"# mean": found.mean, "# variance": variance})
    (tmp_path / "rows.csv").write_text(text, encoding="utf-8")
    assert nextevent.analyze(tmp_path / "rows.csv")["average_delay"].interval == found.interval


def test_the_curve_of_each_customers_delay(cli, tmp_path):
    """The second waits 0.9 * 0.9 / 1.9 on average, and the published mean of 25 is 2.12."""
    results = model(FIRST_DELAYS).run(replications=1500, measures="delay")
    assert results["delay[0]"].mean == 0
    assert within_error(results["delay[1]"], 0.81 / 1.9)
    overall = nextevent.analyze(results.scenarios[0].to_numpy()[:, :25].mean(axis=1))["value"]
    assert within_error(overall, 2.12, 0.005)
    spec = tmp_path / "first.yaml"
    spec.write_text(spec_text(FIRST_DELAYS), encoding="utf-8")
    assert cli("run", spec, "-n", 20, "--html", tmp_path / "page.html")[0] == 0
    assert "delay[i], index by index" in (tmp_path / "page.html").read_text(encoding="utf-8")


def limits(text):
    rows = re.findall(r"^  (\w+) .*± \S+ +\[(\S+), (\S+)\]$", text, re.M)
    return {name: (float(low), float(high)) for name, low, high in rows}


def test_a_share_is_shown_within_0_and_1_and_keeps_its_fields(capsys):
    """At so high a confidence, the interval of anything that varies passes a limit."""
    results = model(SHARES).run(replications=4, confidence=0.9999)
    shares = [name for name, one in results.scenarios[0].measures.items() if one.is_share]
    assert shares == ["any_lost", "pooled", "kept", "quick", "waited", "busy", "on_time"]
    assert results["pooled"].interval[0] < 0 < 1 < results["kept"].interval[1]
    main(model(SHARES)._definition, ["-n", "4", "--confidence", "0.9999"])
    for text in (str(results), capsys.readouterr().out):
        shown = limits(text)
        assert shown["lost"][0] < 0
        assert all(0 <= shown[name][0] < shown[name][1] <= 1 for name in shown.keys() & shares)
        assert (shown["pooled"][0], shown["kept"][1]) == (0, 1)
    sentence = model(SHARES).run(replications=4, confidence=0.9999, measures="kept").conclusion
    assert re.search(r"kept is [\d.]+ \([\d.]+ to 1\.0+\)", sentence)
