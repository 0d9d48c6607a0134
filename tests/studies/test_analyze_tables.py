"""`analyze` on logs and on tables in the long format."""

import pandas as pd
import pytest
from pytest import approx

import nextevent

OLD, NEW = [10.0, 31.0, 22.0, 47.0], [9.0, 29.5, 21.0, 45.5]


@pytest.fixture
def save(tmp_path):
    def saved(*lines):
        (tmp_path / "data.csv").write_text("\n".join(lines))
        return tmp_path / "data.csv"

    return saved


def test_ids_are_no_measures(save):
    path = save("CustomerID,order no,run,wait", "907,12,3,1.5", "112,80,1,2.5", "530,41,2,5")
    results = nextevent.analyze(path)
    assert list(results.scenarios[0].measures) == ["wait"]
    assert any("passed over 'CustomerID', 'order no', 'run'" in w for w in results.warnings)
    assert nextevent.analyze(path, columns="run")["run"].mean == 2


def test_a_formula_by_group_for_some_rows(save):
    rows = ["a,n,1,3", "b,n,2,7", "a,s,3,90", "a,n,4,8", "b,n,5,12"]
    path = save("kind,site,start,end", *rows)
    for source in (path, pd.read_csv(path)):
        results = nextevent.analyze(source, columns="end - start", by="kind", where="site == n")
        means = {one.name: one["end - start"].mean for one in results.scenarios}
        assert means == {"a": 3, "b": 6}


def test_the_long_format_gives_what_the_wide_one_does(save):
    wide = nextevent.analyze({"old": OLD, "new": NEW}, compare=True).differences[0]
    rows = [f"old,{n},wait,{value}" for n, value in enumerate(OLD)]
    rows += [f"new,{n},wait,{value}" for n, value in reversed(list(enumerate(NEW)))]
    rows += [f"{name},{n},cost,{n + 0.5}" for name in ("old", "new") for n in range(4)]
    results = nextevent.analyze(save("scenario,replication,measure,value", *rows), measures="wait")
    (long,) = results.differences
    assert long.interval == approx(wide.interval)
    assert results.scenario("new")["cost"].mean == 2


def test_groups_with_nothing_in_common_are_not_paired(save):
    rows = [f"{name},{value}" for name, values in (("old", OLD), ("new", NEW)) for value in values]
    found = nextevent.analyze(save("policy,wait", *rows), by="policy").differences[0]
    welch = nextevent.analyze({"old": OLD, "new": NEW}, independent=True).differences[0]
    assert found.interval == approx(welch.interval)


def test_a_count_in_the_system_is_a_measure(save):
    assert nextevent.analyze(save("system,wait", "2,1.5", "4,2", "2,3", "4,1"))["system"].mean == 3


def test_a_condition_needs_a_table():
    with pytest.raises(nextevent.UsageError, match="are for tables"):
        nextevent.analyze(OLD, where="x > 1")
