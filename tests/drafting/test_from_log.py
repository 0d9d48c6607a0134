"""`new --from-log` by round trip: the log of a known spec gives back that spec."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
import pytest
import yaml
from pytest import approx

import nextevent
from nextevent.cli import main
from nextevent.commands import new_from_log
from nextevent_analysis.drafting import durations

MONDAY = pd.Timestamp("2025-03-10")
HEAD = "nextevent: 1\nrecord_visits: true\n"
CLINIC = """
distributions:
  gap: {exponential: {mean: 4}}
  look: {gamma: {mean: 2.5, sd: 1.2}}
  treat: {gamma: {mean: 9, sd: 5}}
  scan: {exponential: {mean: 6}}
sources: {patients: {every: gap(), until: 6000, to: triage}}
stations:
  triage: {service: look(), to: {doctor: 0.8, exit: rest}}
  doctor: {servers: 3, service: treat(), to: {xray: 0.2, exit: rest}}
  xray: {service: scan(), to: doctor}
"""
DESK = """
distributions:
  gap: {exponential: {mean: 2}}
  work: {gamma: {mean: 3, sd: 2}}
  patience: {exponential: {mean: 8}}
sources: {callers: {every: gap(), until: 4000, to: desk}}
stations:
  desk: {servers: 2, service: work()}
"""
IMPATIENT = DESK.replace("work()}", "work(), patience: patience()}")
SHOP = """
distributions:
  gap: {poisson_process: {rates: [0, 0.2, 0.5, 0.2, 0], durations: [480, 120, 180, 180, 480], repeat: true}}
  work: {exponential: {mean: 4}}
sources: {callers: {every: gap(), until: 10 * 1440, to: desk}}
stations:
  desk: {service: work(), shifts: {on_duty: [0, 1, 3, 1], durations: [540, 60, 180, 660], repeat: true}}
"""


@pytest.fixture(autouse=True)
def quickly(monkeypatch):
    monkeypatch.setattr(durations, "_FAMILIES", ("exponential", "gamma"))
    monkeypatch.setattr(new_from_log, "_USUAL_REPLICATIONS", 12)


@pytest.fixture(scope="module")
def records(tmp_path_factory):
    @cache
    def of(spec, replications=1):
        folder = tmp_path_factory.mktemp("known")
        (folder / "known.yaml").write_text(HEAD + spec)
        model = nextevent.load(folder / "known.yaml")
        model.run(replications=replications, seed=7, records=folder / "visits.csv", engine="python")
        return pd.read_csv(folder / "visits.csv")

    return of


@dataclass
class Drafted:
    path: object
    printed: str

    @property
    def spec(self):
        return yaml.safe_load(self.path.read_text())

    @property
    def comments(self):
        return " ".join(self.path.read_text().replace("#", " ").split())

    def mean(self, distribution):
        ((family, arguments),) = self.spec["distributions"][distribution].items()
        return arguments["shape"] * arguments["scale"] if family == "gamma" else arguments["mean"]


@pytest.fixture
def draft(tmp_path, capsys):
    def of(log, *options, status=0):
        log.to_csv(tmp_path / "log.csv", index=False)
        path = tmp_path / "draft.yaml"
        path.unlink(missing_ok=True)
        assert main(["new", str(path), "--from-log", str(tmp_path / "log.csv"), *options]) == status
        out, err = capsys.readouterr()
        if not status:
            assert not nextevent.load(path).warnings
        return Drafted(path, " ".join((out + err).split()))

    return of


def stamped(visits, step="s", **names):
    """As another system would log them, under these names for case, activity and the times."""

    def moments(minutes):
        return (MONDAY + pd.to_timedelta(minutes, "min")).dt.floor(step)

    columns = {
        "case": visits.entity,
        "activity": visits.station,
        "arrived": moments(visits.arrived),
        "start": moments((visits.left - visits.service).where(visits.outcome == "served")),
        "end": moments(visits.left),
    }
    return pd.DataFrame({name: columns[role] for role, name in names.items()})


ALL = {name: name for name in ("case", "activity", "arrived", "start", "end")}


def assert_is_the_clinic(found):
    servers = {"triage_servers": 1, "doctor_servers": 3, "xray_servers": 1}
    assert found.spec["parameters"] == servers
    stations = found.spec["stations"]
    assert list(stations) == ["triage", "doctor", "xray"]
    # Each of these rests on about 1,500 visits.
    assert stations["triage"]["to"]["exit"] == approx(0.2, abs=4 * 0.4 / 1500**0.5)
    assert stations["doctor"]["to"]["xray"] == approx(0.2, abs=4 * 0.4 / 1500**0.5)
    assert stations["xray"]["to"] == "doctor"
    assert found.mean("doctor_time") == approx(9, abs=4 * 5 / 1500**0.5)
    assert "disagrees" not in found.printed


def test_our_own_records_give_back_the_spec_and_its_results(records, draft, tmp_path):
    found = draft(records(CLINIC, 3))
    assert_is_the_clinic(found)
    (tmp_path / "known.yaml").write_text(HEAD + CLINIC)
    known, drafted = (
        nextevent.load(path).run(replications=12, seed=2)
        for path in (tmp_path / "known.yaml", found.path)
    )
    for measure in ("triage.Wq", "doctor.Wq", "patients.time_in_system.mean"):
        # The draft knows the spec only through three replications.
        error = known[measure].values.std(ddof=1) * (1 / 3 + 2 / 12) ** 0.5
        assert drafted[measure].mean == approx(known[measure].mean, abs=3 * error)


def test_a_log_with_real_timestamps_in_any_order(records, draft):
    names = ["Case ID", "Activity", "Enabled Time", "StartTime", "Complete Timestamp"]
    log = stamped(records(CLINIC), "min", **dict(zip(ALL, names, strict=True)))
    assert_is_the_clinic(draft(log.sample(frac=1, random_state=1)))


def test_start_and_complete_rows(records, draft):
    log = stamped(
        records(CLINIC),
        case="case:concept:name",
        activity="concept:name",
        start="start",
        end="complete",
    )
    events = log.melt(list(log)[:2], var_name="lifecycle:transition", value_name="time:timestamp")
    found = draft(events.sort_values("time:timestamp"))
    assert_is_the_clinic(found)
    assert "first wait is unknown" in found.comments


def test_cases_that_the_log_cuts_off_do_not_pass_for_exits(records, draft):
    slow = """
distributions: {gap: {exponential: {mean: 1}}, work: {gamma: {mean: 60, sd: 20}}}
sources: {orders: {every: gap(), until: 1500, to: make}}
stations: {make: {servers: inf, service: work(), to: ship}, ship: {servers: inf, service: work()}}
"""
    visits = records(slow)
    found = draft(stamped(visits[visits.left.between(300, 1400)], **ALL))
    assert found.spec["sources"]["cases"]["to"] == "make"
    # Without the correction, one in eighteen would leave here.
    route = found.spec["stations"]["make"]["to"]
    assert route == "ship" or route["exit"] < 0.01
    assert "still under way" in found.comments


def test_hourly_rates_and_shifts(records, draft):
    found = draft(
        stamped(records(SHOP), arrived="call_started", start="call_answered", end="call_ended")
    )
    rates = np.array(found.spec["distributions"]["cases_gap"]["poisson_process"]["rates"])
    known = np.repeat([0, 0.2, 0.5, 0.2, 0], [8, 2, 3, 3, 8])
    assert (np.abs(rates - known) <= 4 * np.sqrt(known / 600)).all()
    hours = np.array(found.spec["stations"]["service"]["shifts"]["durations"], int) // 60
    on_duty = np.repeat(found.spec["parameters"]["service_on_duty"], hours)
    assert on_duty[8:16].tolist() == [0, 1, 3, 3, 3, 1, 1, 1]
    assert "disagrees" not in found.printed


def test_closed_weekends_repeat_by_the_week(records, draft):
    visits = records(SHOP)
    log = stamped(visits[visits.arrived // 1440 % 7 < 5], **ALL)
    rates = draft(log).spec["distributions"]["cases_gap"]["poisson_process"]["rates"]
    assert (np.reshape(rates, (7, 24)).sum(axis=1) > 0).tolist() == [True] * 5 + [False] * 2


@pytest.mark.parametrize("says_when", [True, False])
def test_those_who_give_up(records, draft, says_when):
    log = stamped(records(IMPATIENT), arrived="arrived", start="answered", end="ended")
    lost = log.answered.isna()
    found = draft(log if says_when else log.assign(ended=log.ended.mask(lost)))
    assert found.mean("service_patience") == approx(8, rel=4 / lost.sum() ** 0.5)
    assert found.spec["parameters"] == {"service_servers": 2}
    assert "disagrees" not in found.printed


def test_servers_are_inferred_from_arrivals_and_departures(records, draft):
    visits = records(DESK)
    found = draft(stamped(visits, arrived="arrival", end="departure"))
    assert found.spec["parameters"] == {"service_servers": 2}
    assert found.mean("service_time") == approx(visits.service.mean(), abs=1 / 60)
    assert "inferred" in found.comments


def test_lengths_in_place_of_moments(records, draft):
    visits = records(DESK)
    found = draft(with_lengths(visits))
    assert found.spec["parameters"] == {"service_servers": 2}
    assert found.mean("service_time") == approx(visits.service.mean(), abs=1 / 60)


def with_lengths(visits, step="s", arrived="arrived"):
    log = stamped(visits, step, arrived=arrived)
    log["wait (s)"], log["talk (s)"] = (60 * visits.wait).round(), (60 * visits.service).round()
    return log


def test_arrivals_to_the_minute_beside_lengths_in_seconds(records, draft):
    found = draft(with_lengths(records(DESK), "min"))
    assert found.spec["parameters"] == {"service_servers": 2}
    assert "Beware" not in found.printed


def test_overlaps_of_a_second_add_no_server(records, draft):
    visits = records(DESK)
    log = stamped(visits, start="answered").assign(talk_s=(60 * visits.service).round())
    found = draft(log)
    assert found.spec["parameters"] == {"service_servers": 2}
    assert "3 at once are put down to the rounding" in found.comments


@pytest.mark.parametrize("lost", ["Abandoned", "NO ANSWER", "code 7"])
def test_an_export_of_calls(records, draft, lost):
    visits = records(IMPATIENT)
    is_lost = visits.outcome != "served"
    log = with_lengths(visits, arrived="Call Start").fillna(0)
    found = draft(log.assign(Status=np.where(is_lost, lost, "Answered")))
    assert found.spec["parameters"] == {"service_servers": 2}
    assert found.mean("service_patience") == approx(8, rel=4 / is_lost.sum() ** 0.5)


def test_each_time_beside_its_own_date(records, draft):
    visits = records(DESK)
    log = stamped(visits, arrived="Arrival", start="Start", end="End")
    parts = {"Time": "%H:%M:%S", "Date": "%d.%m.%Y"}
    split = {f"{c} {part}": log[c].dt.strftime(form) for c in log for part, form in parts.items()}
    assert draft(pd.DataFrame(split)).spec == draft(log).spec


def test_ends_that_are_lacking_throughout_are_counted(records, draft):
    log = stamped(records(DESK), arrived="arrived", start="start", end="end")
    log.loc[5:1000:10, "end"] = None
    found = draft(log)
    assert "100 visits (5%) have a start and no end" in found.printed
    assert "still under way" not in found.comments and "seemed free" not in found.printed


@pytest.mark.parametrize("has_arrivals", [True, False])
def test_time_on_the_way_is_no_wait(records, draft, has_arrivals):
    visits = records(
        DESK.replace("work()}", "work(), to: walk}")
        + "  walk: {servers: inf, service: patience(), to: till}\n  till: {servers: 2, service: work()}"
    )
    log = stamped(visits[visits.station != "walk"], **ALL)
    found = draft(log if has_arrivals else log.drop(columns="arrived"))
    assert found.spec["stations"]["desk"]["to"] == "before_till"
    assert found.mean("before_till_time") == approx(8, abs=4 * 8 / 600**0.5)
    assert "disagrees" not in found.printed


def test_staff_who_work_at_two_activities(records, draft):
    visits = records("""
distributions: {gap: {exponential: {mean: 4}}, work: {exponential: {mean: 1.5}}}
pools: {clerk: 1}
sources: {c: {every: gap(), until: 4000, to: read}}
stations:
  read: {servers: inf, needs: clerk, service: work(), to: file}
  file: {servers: inf, needs: clerk, service: work()}
""")
    log = stamped(visits, **ALL)
    found = draft(log.assign(resource="Ann"))
    assert found.spec["parameters"] == {"staff_size": 1}
    assert "disagrees" not in found.printed
    # Without that column the draft is wrong, and must say so.
    found = draft(log)
    for text in (found.printed, found.comments):
        assert "disagrees with the log on the wait at file" in text
        assert "while a server seemed free" in text


def test_batches_and_a_waiting_room(records, draft):
    spec = DESK.replace("to: desk", "batch: 2, to: desk").replace(
        "servers: 2,", "batch: {min: 1, max: 4}, waiting_room: 5,"
    )
    log = records(spec)
    last_digits = 1 + 1e-13 * (log["entity"] % 2) / log["wait"].clip(lower=1)
    found = draft(log.assign(wait=log["wait"] * last_digits))
    desk = found.spec["stations"]["desk"]
    assert (desk["batch"], desk["waiting_room"]) == ({"min": 1, "max": 4}, 5)
    assert found.spec["distributions"]["callers_batch"]["discrete"]["values"] == [2]
    assert "disagrees" not in found.printed


def test_what_the_draft_leaves_out_is_said(draft):
    random = np.random.default_rng(1)
    entered = np.cumsum(random.exponential(10, 200))
    steps = [("Order (web)", 0, 2), ("exit", 2, 9), ("検査\n# x", 3, 8), ("Order (web)", 9, 10)]
    rows = [
        (case, name, time + start, time + end)
        for case, time in enumerate(entered)
        for name, start, end in steps
    ]
    found = draft(pd.DataFrame(rows, columns=["case", "task", "start", "end"]))
    assert "order_web" in found.spec["stations"] and "activity_exit" in found.spec["stations"]
    for text in (found.printed, found.comments):
        assert "100% of the cases have activities that overlap" in text
        assert "depends on how often it has been here" in text
        assert "disagrees with the log on the time in system" in text


def test_one_stamp_for_each_step_gives_delays_that_validate_nothing(draft):
    random = np.random.default_rng(1)
    opened = np.cumsum(random.exponential(5, 100))
    times = [*opened, *(opened + random.gamma(3, 20, 100))]
    steps = np.repeat(["opened", "solved"], 100)
    found = draft(pd.DataFrame({"ticket": [*range(100)] * 2, "step": steps, "time": times}))
    assert found.spec["stations"]["solved"]["servers"] == "inf"
    assert found.mean("solved_time") == approx(np.mean(times[100:] - opened), rel=1e-4)
    assert "nothing checks the draft's queues" in found.printed


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"arrived": [1, 2], "x": [3, 4]}, [], "when each visit ends: give --end"),
        ({"a": [1, 2], "b": [3, 4]}, ["--start", "a", "--end", "c"], "no column 'c'"),
        ({"a": [1, 2], "b": [3, 4]}, ["--start", "b", "--end", "a"], "line 2: here and in 1 more"),
        ({"start": [1, 2], "end": [3, 4]}, [], "at least 5 cases"),
        ({"start": range(9), "end": range(9)}, [], "hold the times. Columns: 'start', 'end'"),
        ({"start": [1, 2], "end a": [3, 4], "end b": [3, 5]}, [], "could be the one for --end"),
        ({"start": ["2025-03-14 08:00"] * 2, "talk": [3, 4]}, [], "no known unit"),
    ],
)
def test_refusals(draft, columns, options, message):
    found = draft(pd.DataFrame(columns), *options, status=1)
    assert message in found.printed
    assert not found.path.exists()


def events(steps, cases=30):
    """Each case has the same steps: an activity, a transition and the minutes since it came."""
    came = np.cumsum(np.random.default_rng(3).uniform(40, 80, cases)).round()
    rows = [
        (case, activity, kind, MONDAY + pd.Timedelta(minutes=first + minutes))
        for case, first in enumerate(came)
        for activity, kind, minutes in steps
    ]
    return pd.DataFrame(rows, columns=["case", "activity", "lifecycle", "timestamp"])


def test_a_completion_inside_another_activity_adds_no_time(draft):
    assess = [("assess", "start", 0), ("accept", "complete", 4), ("assess", "complete", 10)]
    made = draft(events([*assess, ("send", "start", 10), ("send", "complete", 15)]))
    assert set(made.spec["stations"]) == {"assess", "accept", "send"}
    assert "wait at send 0 0 " in made.printed
    assert "first start 15 15 " in made.printed
    assert "30 events have no start, and fall inside another activity" in made.printed


def test_a_log_of_completions_says_from_when_its_time_in_system_counts(draft):
    made = draft(
        events([("open", "complete", 5), ("close", "complete", 12)]).drop(columns="lifecycle")
    )
    assert "time in system, from the first completion 7 7 " in made.printed
    assert "lacks any wait and work before that" in made.printed


def test_the_wait_of_a_seize_is_listed_and_said_to_be_left_out(draft, records):
    visits = records("""
distributions: {gap: {exponential: {mean: 5}}, work: {exponential: {mean: 4}}}
pools: {bed: 1}
sources: {patients: {every: gap(), until: 500, to: care}}
processes: {care: {do: [{seize: bed}, {delay: work()}, {release: bed}]}}
""")
    wait = visits.wait[visits.station == "care_seize_bed"].mean()
    printed = draft(visits).printed
    assert f"wait at care_seize_bed {wait:.4g} 0 " in printed
    assert f"care_seize_bed: cases wait {wait:.3g} on average for a step" in printed


def test_intime_and_outtime_are_the_ends_of_a_stay(draft):
    came = events([("stay", "start", 0)]).timestamp
    printed = draft(pd.DataFrame({"intime": came, "outtime": came + pd.Timedelta("9min")})).printed
    assert "'intime' as arrived, 'outtime' as end" in printed
    assert "time in system 9 9 " in printed
