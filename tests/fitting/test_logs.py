"""Fits to what logs hold: rounded stamps, differences of columns, and groups of rows."""

import json
from datetime import datetime, timedelta

import numpy as np
import pytest
from pytest import approx

import nextevent
from nextevent.cli import main
from nextevent_analysis.fitting import empirical, ranking

MIDNIGHT = datetime(2025, 3, 12)
FEW = ["exponential", "gamma", "lognormal"]


@pytest.fixture(autouse=True)
def few_families(monkeypatch):
    candidates = ranking.continuous_candidates
    monkeypatch.setattr(
        ranking,
        "continuous_candidates",
        lambda sample: [c for c in candidates(sample) if c.family in FEW],
    )


@pytest.fixture
def random():
    return np.random.default_rng(1)


@pytest.fixture
def save(tmp_path):
    def saved(**columns):
        rows = [list(columns), *zip(*columns.values(), strict=True)]
        (tmp_path / "log.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
        return tmp_path / "log.csv"

    return saved


def stamps(minutes, step=1 / 60):
    form = "%Y-%m-%d" if step == 1440 else "%Y-%m-%d %H:%M:%S"
    return [f"{MIDNIGHT + timedelta(minutes=m // step * step):{form}}" for m in minutes]


@pytest.mark.parametrize(("gap", "step"), [(0.5, 1), (20, 15), (300, 1440)])
def test_rounded_poisson_arrivals_give_count_over_span(save, random, gap, step):
    minutes = np.cumsum(random.exponential(gap, 600))
    answer = nextevent.fit(save(arrived=stamps(minutes, step)), time_unit="minutes")
    assert (answer["recommended"]["family"], answer["warnings"]) == ("exponential", [])
    # The span is known to within a step at either end.
    mean = approx(np.diff(minutes).mean(), abs=2 * step / 599)
    assert answer["recommended"]["arguments"]["mean"] == mean
    assert answer["resolution"] == approx(step)


def test_rounding_does_not_hide_that_arrivals_are_regular(save, random):
    path = save(arrived=stamps(np.cumsum(random.gamma(4, 0.3, 3000)), 1))
    answer = nextevent.fit(path, families="gamma", time_unit="minutes")
    # The shape's standard error is 0.1 with exact times, and about twice that with these.
    assert answer["recommended"]["arguments"]["shape"] == approx(4, abs=0.6)
    assert answer["warnings"] == []


def test_equal_gaps_stay_equal(save):
    answer = nextevent.fit(save(arrived=stamps(2.5 * np.arange(101), 1)), time_unit="minutes")
    assert answer["recommended"] == {"family": "constant", "arguments": {"value": 2.5}}
    assert answer["warnings"] == []


def test_dates_alone_still_show_closed_days(save, random):
    minutes = np.cumsum(random.exponential(100, 800))
    path = save(arrived=stamps(minutes[minutes // 1440 % 7 < 5], 1440))
    (warning,) = nextevent.fit(path, families="exponential", time_unit="minutes")["warnings"]
    assert "varies more than in a Poisson process" in warning


def test_short_services_between_rounded_stamps(save, random):
    work = random.exponential(0.5, 3000)
    start = np.cumsum(work) - work  # one busy server, so that neighbours share a stamp
    path = save(start=stamps(start, 1), end=stamps(start + work, 1))
    answer = nextevent.fit(path, "end - start", families="exponential", time_unit="minutes")
    # Rounding adds a variance of at most 1/4 to each.
    assert answer["recommended"]["arguments"]["mean"] == approx(
        work.mean(), abs=4 * 0.5 / 3000**0.5
    )
    assert answer["warnings"] == []


def test_clock_times_of_two_days_are_not_folded_into_one(save):
    clock = [f"{hour:02}:{minute}:00" for minute in ("00", "10") for hour in range(8, 17, 2)]
    answer = nextevent.fit(save(arrived=clock), families="poisson_process")
    assert answer["hourly_rates"]["per_hour"][8:17:2] == [1] * 5


def run_with(snippet, folder):
    spec = folder / "pasted.yaml"
    spec.write_text(
        f"nextevent: 1\n{snippet}"
        "sources: {calls: {every: 1, limit: 4000, attributes: {kind: kind_mix()}, to: desk}}\n"
        "stations: {desk: {servers: inf, service: talk(), report: {by: kind}}}\n"
        "report: {sales: 'desk[sales].W', repair: 'desk[repair_2nd_line].W'}\n"
    )
    model = nextevent.load(spec)
    assert not model.warnings
    return model.run(replications=1, seed=1)


@pytest.fixture
def calls(save, random):
    kind = random.choice(["Sales", "Repair (2nd line)"], 900)
    site = random.choice(["north", "south"], 900)
    talk = random.gamma(3, np.where(kind == "Sales", 1, 4)) * np.where(site == "north", 1, 10)
    start = np.cumsum(random.exponential(3, 900))
    path = save(kind=kind, site=site, answered=stamps(start), ended=stamps(start + talk))
    return path, {label: talk[(kind == label) & (site == "north")] for label in set(kind)}


def test_groups_give_a_table_that_runs(calls, tmp_path, capsys):
    path, talks = calls
    options = ["--column", "ended - answered", "--by", "kind", "--where", "site == north"]
    page = ["--html", str(tmp_path / "fit.html"), "--family", ",".join(FEW), "--name", "talk"]
    assert main(["fit", str(path), *options, *page, "--format", "json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    for label, talk in talks.items():
        group = answer["groups"][label]
        assert (group["n"], group["fits"][0]["family"]) == (len(talk), "gamma")
        assert group["summary"]["mean"] == approx(talk.mean(), abs=1 / 60)
        assert f"kind: {label}" in (tmp_path / "fit.html").read_text()
    assert "talk_scale[kind]" in answer["snippet"]
    results = run_with(answer["snippet"], tmp_path)
    for measure, talk in (("sales", talks["Sales"]), ("repair", talks["Repair (2nd line)"])):
        assert results[measure].mean == approx(talk.mean(), abs=4 * talk.std() / 1500**0.5)


def test_groups_with_no_family_in_common_run_too(save, random, tmp_path):
    talk = [*random.exponential(2, 97), 7, 8, 9]
    path = save(kind=["sales"] * 97 + ["repair 2nd line"] * 3, talk=talk)
    answer = nextevent.fit(path, by="kind", families="exponential")
    assert "repair 2nd line: 3 rows are too few" in answer["warnings"][0]
    results = run_with(answer["snippet"], tmp_path)
    assert results["repair"].mean == approx(8, abs=4 * 0.82 / 80**0.5)
    assert results["sales"].mean == approx(np.mean(talk[:97]), rel=4 / 3500**0.5)


def test_groups_of_arrivals_share_one_clock(save, random):
    minutes = np.sort(random.uniform(480, 720, 600))
    kind = np.where((minutes > 600) & (random.random(600) < 0.5), "late", "any")
    path = save(arrived=stamps(minutes), kind=kind)
    answer = nextevent.fit(path, "arrived", by="kind", families=["exponential", "poisson_process"])
    rates = answer["groups"]["late"]["hourly_rates"]
    assert (rates["first_hour"], rates["counts"][:2]) == (8, [0, 0])
    assert sum(rates["counts"]) == (kind == "late").sum()


def test_slices_of_zeros_are_never_negative(random):
    values = np.append(np.zeros(1500), random.exponential(7, 1500))
    assert min(empirical(values, False).arguments["values"]) == 0


def test_very_many_values_are_fitted_by_their_ranks(save, random, monkeypatch):
    monkeypatch.setattr(ranking, "MOST_VALUES", 4000)
    values = random.exponential(np.linspace(1, 2, 12_000))
    answer = nextevent.fit(save(x=values), families="exponential")
    assert (answer["n"], answer["summary"]["mean"]) == (12_000, approx(values.mean()))
    # Six ranks are one, so the error is at most the range over their number.
    assert answer["fits"][0]["mean"] == approx(values.mean(), abs=values.max() / 2000)
    assert any("drift" in warning for warning in answer["warnings"])


@pytest.mark.parametrize(
    ("written", "listed"),
    [
        (["2.0", "10.0", "-1.0"], ["-1.0", "2.0", "10.0"]),
        (["unknown", "P10", "P2"], ["P2", "P10", "unknown"]),
        (["walk", "room 2", "bus"], ["walk", "room 2", "bus"]),
    ],
)
def test_numbered_groups_are_listed_in_rising_order(save, capsys, written, listed):
    rows = [label for count, label in enumerate(written, 2) for _ in range(count)]
    path = save(level=rows, stay=[1.5 + row for row in range(len(rows))])
    assert main(["fit", str(path), "--column", "stay", "--by", "level", "--format", "json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    groups = answer["groups"]
    assert [(label, one["n"]) for label, one in groups.items()] == [
        (label, rows.count(label)) for label in listed
    ]
    assert f"one_of: [{', '.join(one['state'] for one in groups.values())}]" in answer["snippet"]
