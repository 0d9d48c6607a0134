"""`select` finds the answers that theory and the textbooks give."""

import json

import pytest

import nextevent
from support import SPECS, model, shipped

EXACT = "name: m\nparameters: {a: 1}\ninitialize: []\nreport: {y: abs(a - 2), z: 1 / (a - 9)}"


@pytest.mark.parametrize(
    ("spec", "words", "best"),
    [
        ("inventory", "--minimize total --delta 1", "s20_S60"),
        ("repair_crew", "--sweep crew=7:11 --minimize cost --delta 5 -n 10", "crew=9"),
        ("machine_repair", "--minimize cost --delta 5 -n 10", "eight"),
        ("phone_lines", "--minimize cost --delta 0.5 -n 10", "20+5"),
        (
            "registry_office",
            "--sweep clerks=3:7 --minimize clerks --subject-to wait<=10 -n 10",
            "clerks=5",
        ),
        (
            "from_empty",
            "--scenario one_fast two_slow --minimize average_delay --delta 0.2",
            "two_slow",
        ),
    ],
)
def test_published_choices(cli, spec, words, best):
    status, printed, _ = cli("select", SPECS / f"{spec}.yaml", *words.split(), "--format", "json")
    document = json.loads(printed)
    assert (status, document["best"], document["guaranteed"]) == (0, best, True)


def test_a_constraint_rules_out_the_cheapest():
    results = shipped("inventory").select(minimize="total", delta=0.2, subject_to="shortage <= 1.5")
    assert results.best == "s40_S80"
    assert results.outcomes["s20_S60"] == "fails shortage <= 1.5"
    assert results.scenario("s40_S80").replications >= results.scenario("s60_S80").replications


def test_an_overloaded_system_cannot_win_by_a_short_run():
    results = shipped("indirect").select(
        sweep={"mean_service": [0.5, 1.2]},
        maximize="mean_service",
        subject_to="Wq <= 1000",
        warmup="auto",
        length=1000,
        replications=10,
    )
    assert results.outcomes == {"mean_service=0.5": "best", "mean_service=1.2": "did not settle"}


def test_the_cap_withdraws_the_guarantee():
    results = shipped("mm1").select(
        sweep={"mean_service": [0.5, 0.5001]},
        parameters={"customers": 20},
        minimize="average_delay",
        delta=1e-4,
        independent=True,
        max_replications=60,
    )
    assert not results.guaranteed and "no guarantee" in results.conclusion
    assert [scenario.replications for scenario in results.scenarios] == [60, 60]


def test_exact_measures_ties_and_nothing_feasible():
    def best(values, **options):
        return model(EXACT).select(sweep={"a": values}, **options).best

    assert best([1, 2, 4], maximize="y", delta=0.1) == "a=4"
    assert best([1, 3], minimize="y", delta=0.1) == "a=1"
    assert best([1, 2], minimize="a", subject_to="y <= 1") == "a=1"
    assert best([1, 2], minimize="a", subject_to="y < 1") == "a=2"
    assert best([1, 2], minimize="a", subject_to="y <= 0") == "a=2"
    assert best([1, 2], minimize="a", subject_to=["y >= 1", "z >= 0"]) is None
    with pytest.raises(nextevent.NexteventError, match="undefined in some replications of a=9"):
        best([1, 9], minimize="z", delta=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "--minimize NAME"),
        ({"minimize": "y"}, "--delta"),
        ({"minimize": "y", "delta": 0}, "above 0"),
        ({"minimize": "yy", "delta": 1}, "did you mean 'y'"),
        ({"minimize": "y", "maximize": "y"}, "cannot be combined"),
        ({"minimize": "a", "subject_to": "y == 1"}, "needs <= or >="),
        ({"minimize": "a", "precision": "5%"}, "belongs to run and compare"),
        ({"minimise": "a"}, "did you mean 'minimize'"),
    ],
)
def test_a_wrong_call_is_explained(options, message):
    with pytest.raises(nextevent.UsageError, match=message):
        model(EXACT).select(sweep={"a": [1, 2]}, **options)
