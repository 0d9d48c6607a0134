"""A source that sends in the rows of a log."""

import csv
import io

import numpy as np
import pytest

import nextevent
from network.random_networks import check_laws, network
from nextevent_compiler.explain.expansion.spec import expanded_spec
from support import means, on_both, spec_text

CALLS = """Arrived,Answered,Call Ended,Kind,VIP,site
2025-03-15 00:10,2025-03-15 00:10,2025-03-15 00:14,Sales,no,north
2025-03-14 23:50,2025-03-14 23:55,2025-03-15 00:25,X-ray (CT),yes,north
2025-03-15 00:10,2025-03-15 00:11,2025-03-15 00:12,repair,no,north
2025-03-15 00:05,2025-03-15 00:06,,repair,no,north
2025-03-13 09:00,2025-03-13 09:00,2025-03-13 09:01,other,no,south
"""
DESK = """
    time_unit: minutes
    parameters: {worth: {repair: 1, sales: 10, x_ray_ct: 100}}
    sources:
      callers:
        replay: {file: log.csv, at: arrived, where: site == north}
        attributes: {need: row.call_ended - row.answered, kind: row.kind}
        to: [{if: row.vip, to: lounge}, {to: desk}]
    stations:
      lounge: {service: 0, to: desk}
      desk:
        service: need
        report: {by: kind}
        on_finish: [set: {takings: "takings + worth[kind]"}]
    state: {takings: 0}
    record_visits: true
    report: {takings: takings, end: now, lounge: lounge.served, repair: "desk[repair].Wq"}
"""
DAY = 1440


@pytest.fixture
def load(tmp_path):
    def loaded(text, log=CALLS):
        (tmp_path / "log.csv").write_text(log)
        (tmp_path / "model.yaml").write_text(spec_text(text))
        return nextevent.load(tmp_path / "model.yaml")

    return loaded


def test_each_row_is_an_entity(load, tmp_path):
    model = load(DESK)
    found = means(on_both(model))
    expected = {"takings": 111, "end": 2 * DAY + 25, "lounge": 1, "repair": 14}
    assert expected.items() <= found.items()
    (warning,) = model.warnings
    assert "no value in column 'Call Ended' (line 5)" in warning
    model.run(records=tmp_path / "visits.csv")
    rows = csv.DictReader(io.StringIO((tmp_path / "visits.csv").read_text()))
    visits = [(r["kind"], float(r["arrived"])) for r in rows if r["station"] == "desk"]
    assert visits == [("x_ray_ct", 2 * DAY - 10), ("sales", 2 * DAY + 10), ("repair", 2 * DAY + 10)]


def test_the_expanded_spec_replays_the_same_rows(load):
    model = load(DESK)
    expanded = load(expanded_spec(model._compiled))
    assert means(expanded.run(engine="python")) == means(model.run(engine="python"))
    assert all("line 5" in warning for warning in expanded.warnings)


def test_waits_are_those_of_lindleys_recursion(load):
    random = np.random.default_rng(1)
    times, needs = random.integers(0, 1000, 200), random.integers(0, 9, 200)
    log = "t,need\n" + "".join(f"{t},{need}\n" for t, need in zip(times, needs, strict=True))
    free, waits = 0, []
    for row in np.argsort(times, kind="stable"):
        waits.append(max(free - times[row], 0))
        free = times[row] + waits[-1] + needs[row]
    text = """
        sources: {jobs: {replay: {file: log.csv, at: t}, attributes: {need: row.need / 2}, to: desk}}
        stations: {desk: {service: 2 * need}}
        report: {wait: desk.wait.sum, end: now}
    """
    model = load(text, log)
    assert means(model.run(engine="python")) == {"wait": sum(waits), "end": free, "still_inside": 0}
    assert model._compiled.loads["desk"] == pytest.approx(needs.mean() * 199 / np.ptp(times))
    assert load(text.replace("2 * need", "need * need"), log)._compiled.loads["desk"] is None


@pytest.mark.parametrize(
    ("keys", "made", "end"),
    [("limit: 2", 2, 2), ("until: 3", 2, 3), ("until: 50", 3, 7), ("batch: row.size", 6, 7)],
)
def test_it_closes_and_makes_batches(load, keys, made, end):
    text = f"""
        sources: {{jobs: {{replay: {{file: log.csv, at: t}}, {keys}, to: desk}}}}
        stations: {{desk: {{shifts: {{on_duty: [1, 2], durations: 20}}, service: 0}}}}
        report: {{made: desk.served, end: now}}
    """
    found = means(load(text, "t,size\n7,3\n1,1\n2,2\n").run(engine="python"))
    assert (found["made"], found["end"]) == (made, end)


def test_sources_of_one_file_share_its_origin_and_its_states(load):
    text = """
        time_unit: hours
        sources:
          north:
            replay: {file: log.csv, at: answered, where: site == north}
            attributes: {kind: row.kind}
            to: care
          south:
            replay: {file: log.csv, at: arrived, where: site == south}
            attributes: {kind: row.kind}
            to: care
        state: {others: 0}
        processes: {care: {do: [set: {others: others + (kind == other)}]}}
        report: {others: others, end: now}
    """
    found = means(load(text).run(engine="python"))
    assert (found["others"], found["end"]) == (1, pytest.approx(48 + 11 / 60))


def test_listed_states_give_the_names_and_the_order(load):
    text = """
        attributes: {kind: {one_of: [Urgent, routine, unseen]}}
        sources: {jobs: {replay: {file: log.csv, at: t}, attributes: {kind: row.kind}, to: desk}}
        stations: {desk: {service: 1, discipline: {order_by: kind}, report: {by: kind}}}
        report: {urgent: "desk[Urgent].Wq"}
    """
    log = "t,kind\n0,routine\n0,routine\n0,URGENT\n"
    assert means(load(text, log).run(engine="python"))["urgent"] == 1
    with pytest.raises(nextevent.NexteventError, match="'kind' cannot be 'odd'"):
        load(text, log + "1,odd\n")


def source(replay="at: arrived", more="", service="1"):
    return f"""
        time_unit: minutes
        sources: {{callers: {{replay: {{file: log.csv, {replay}}}, {more} to: desk}}}}
        stations: {{desk: {{service: {service}}}}}
    """


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (source("at: arived"), "no column 'arived'; did you mean 'Arrived'"),
        (source("at: kind"), "'Sales' in column 'Kind' is not a"),
        (source("at: arrived, where: site == east"), "no row meets"),
        (source("at: arrived, origin: 2025-03-14"), "line 6 comes before time 0"),
        (source("at: arrived, origin: monday"), "this is not a date"),
        (source(more="attributes: {a: row.knd},", service="a"), "no column 'knd'"),
        (source(more="every: 1,"), "so it has no 'every'"),
        (source(service="row.answered"), "there is no row here"),
        (source(more="attributes: {a: row.kind},", service="a"), "this is a named state"),
    ],
)
def test_a_mistake_is_named_once(load, text, said):
    with pytest.raises(nextevent.NexteventError, match=said) as caught:
        load(text)
    assert str(caught.value).count(": error: ") == 1


def test_a_timestamp_is_no_service_time(load):
    (warning,) = load(source(more="attributes: {a: row.answered},", service="a")).warnings
    assert "is used as a delay" in warning


def test_files_that_start_on_other_days_get_a_warning(load, tmp_path):
    (tmp_path / "late.csv").write_text("arrived\n2025-03-20 08:00\n")
    text = """
        time_unit: days
        sources:
          a: {replay: {file: log.csv, at: arrived}, to: exit}
          b: {replay: {file: late.csv, at: arrived}, to: exit}
        report: {end: floor(now)}
    """
    assert "time 0 is 2025-03-20 in this file, and 2025-03-13 in" in load(text).warnings[0]
    mended = load(text.replace("late.csv,", "late.csv, origin: 2025-03-13,"))
    assert (mended.warnings, mended.run(engine="python")["end"].mean) == ([], 7)


def test_random_networks_keep_their_laws_under_a_replay(tmp_path):
    random, log = np.random.default_rng(1), tmp_path / "a log.csv"
    rows = zip(random.integers(0, 60, 40) / 2, random.integers(0, 3, 40), strict=True)
    log.write_text("t;level\n" + "".join(f"{t};{level}\n" for t, level in rows))
    replay = {"file": str(log), "at": "t", "where": "t != ''"}
    specs = [network(seed) for seed in range(6)]
    for spec in specs:
        spec["sources"]["s"] = {"replay": replay, "attributes": {"level": "row.level"}, "to": "a"}
    assert sum(map(check_laws, specs)) >= 3  # some rightly deadlock
