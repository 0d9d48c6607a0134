"""Logs as systems export them give the same times to a replay, `fit` and `analyze`."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import nextevent
from nextevent.fit_input import Settings, read_for_fit
from nextevent.log_visits import read_log
from nextevent_compiler.data import TableError, TableOptions, open_table
from support import spec_text

STAYS = """\
2025-03-03,08:00,2025-03-03,08:10
2025-03-04,09:00,2025-03-05,09:30
2025-03-07,10:00,2025-03-07,10:20
"""
CALLS = "rang,talk (s)\n2025-03-03 08:00,4\n2025-03-03 08:10,240\n2025-03-03 08:20,360\n"


@pytest.fixture
def saved(tmp_path):
    def path(content):
        (tmp_path / "log.csv").write_text(content)
        return tmp_path / "log.csv"

    return path


@pytest.fixture
def read(saved):
    def column(content, key, where=None, at=None, **options):
        table = open_table(saved(content), TableOptions(**options))
        rows = table.read([key, *filter(None, [at])], where=where, at=at)
        return rows[key].values.tolist(), " ".join(rows.notes)

    return column


@pytest.mark.parametrize(
    ("header", "start", "end"),
    [
        ("arrival date,arrival time,end date,end time", "arrival time", "end time"),
        ("DateIn,TimeIn,DateOut,TimeOut", "TimeIn", "TimeOut"),
        ("order date,order time,due date,due time", "order time", "due time"),
        ("date,start,end date,end", "start", "end"),
        ("admitted,from,discharged,to", "from", "to"),
    ],
)
def test_times_take_their_own_dates(read, header, start, end):
    log = f"{header}\n{STAYS}"
    assert read(log, f"{end} - {start}")[0] == [10, 1470, 20]
    assert read(log, start, at=start)[0] == [480, 1980, 6360]
    assert read(log, end, at=start)[0] == [490, 3450, 6380]
    assert read(log, start, f"{end} - {start} > 60", start)[0] == [1980]
    assert read(log, f"{end} - {start}", f"{end} >= 2025-03-05")[0] == [1470, 20]


def test_names_pair_a_time_with_a_date_that_stands_elsewhere(read):
    log = "end date,start date,started,ended\n2025-03-05,2025-03-03,09:00:00,08:00:00\n"
    assert read(log, "ended - started")[0] == [47 * 60]
    assert read(log, "ended")[0] == [480]  # alone, it is a time of day


def test_a_length_of_time_takes_no_date(read):
    log = "arrived,service date,service time\n2025-03-03 08:00,2025-03-04,0:12:00\n"
    assert read(log, "service time", at="arrived")[0] == [12]


def test_dates_that_cannot_be_paired_are_not_passed_over(read):
    cells = "\n2025-03-03,2025-03-05,08:00:00,09:00:00\n"
    assert "without the dates in 'a' and 'b'" in read("a,b,start,end" + cells, "end - start")[1]
    assert "as in a+start" in read("a,b,start,end" + cells, "start", at="start")[1]
    assert read("a,b,start,end" + cells, "b+end - a+start")[0] == [49 * 60]
    with pytest.raises(TableError, match="'start' has times of day, and no column of dates"):
        read("a,end date,start,end" + cells, "end - start")


def test_an_empty_date_is_named(read):
    log = "date,arrived\n2025-03-03,08:00:00\n,08:30:00\n"
    assert (
        "no value in column 'arrived' or 'date' (line 3)" in read(log, "arrived", at="arrived")[1]
    )


@pytest.mark.parametrize("five", ["0:05:00", "5 min", "300 seconds"])
def test_a_condition_converts_a_duration_to_the_unit_of_its_column(read, five):
    times, notes = read(CALLS, "rang", f"talk > {five}")
    assert times == [500] and "taken as" not in notes


def test_a_bare_number_in_a_condition_has_the_unit_of_its_column(read):
    times, notes = read(CALLS, "rang", "talk > 5", time_unit="minutes")
    assert times == [490, 500] and "write 5 seconds or 5 minutes" in notes
    assert read(CALLS, "talk", "talk > 5") == ([240, 360], "")


def test_hours_and_minutes_beside_times_of_day(read):
    log = "queued,talk\n15:59:00,0:20:00\n16:01:00,0:10:00\n"
    assert read(log, "talk", "queued >= 16:00")[0] == [10]
    with pytest.raises(TableError, match="ambiguous"):
        read(log, "talk", "talk >= 16:00")


@pytest.mark.parametrize(
    "cells",
    [("0830", "0905"), ("08.30", "9.05"), ("083000", "090500"), ("202503030830", "202503040905")],
)
def test_times_written_as_numbers(read, cells):
    log = "date;arrived;talk\n03.03.2025;{};130\n04.03.2025;{};5\n".format(*cells)
    plain, notes = read(log, "arrived")
    assert plain == list(map(float, cells)) and "08:30, give --clock hhmm" in notes
    assert read(log, "arrived", at="arrived", clock="hhmm")[0] == [510, 1440 + 545]
    assert read(log, "talk", at="arrived", clock="hhmm")[0] == [130, 5]


def test_a_clock_that_lost_its_zeros_shows_by_its_minutes(read):
    minutes = range(480, 700, 7)
    assert "hhmm" in read("\n".join(["start", *(f"{m // 60}{m % 60:02}" for m in minutes)]), 1)[1]
    assert "hhmm" not in read("\n".join(["start", *map(str, minutes)]), 1)[1]


def test_a_negative_difference_is_counted(read):
    log = "a,b\n2025-03-03 08:00,2025-03-03 08:10\n2025-03-03 09:00,2025-03-03 08:50\n"
    assert "negative in 1 of 2 rows (line 3)" in read(log, "b - a")[1]
    assert read(log, "b - a", "b - a >= 0")[0] == [10]


@pytest.mark.parametrize(
    ("need", "service", "is_warned"),
    [
        ("row.talk_s / 60", "need", False),
        ("1 + 0.0167 * row.talk_s", "need", False),
        ("row.talk_s", "need / 60", False),
        ("row.talk_s", "need", True),
        ("row.talk_s / 2", "need", True),
        ("0", "talk() / 60", False),
        ("0", "talk()", True),
    ],
)
def test_a_spec_that_converts_is_not_warned(saved, need, service, is_warned):
    path = saved(CALLS).with_name("model.yaml")
    drawn = "distributions: {talk: {sequence: {file: log.csv, column: talk}}}"
    path.write_text(
        spec_text(f"""
        time_unit: minutes
        {drawn if "talk" in service else ""}
        sources: {{calls: {{replay: {{file: log.csv, at: rang}}, attributes: {{need: {need}}}, to: desk}}}}
        stations: {{desk: {{service: {service}}}}}
        """)
    )
    assert ("divide by 60" in str(nextevent.load(path).warnings)) == is_warned


@pytest.mark.parametrize(
    ("name", "values", "note"),
    [("queued", [2040, 540, 1980], "times of arrival"), ("other", [600, 540, 540], "if they are")],
)
def test_fit_on_shuffled_times_of_day(saved, name, values, note):
    log = f"date,{name}\n04.03.2025,10:00:00\n03.03.2025,09:00:00\n04.03.2025,09:00:00\n"
    reading = read_for_fit(saved(log), name, None, None, Settings(), TableOptions())
    assert reading.values.tolist() == values and note in " ".join(reading.notes)


def test_analyze_follows_the_timestamps_of_shuffled_rows(saved):
    waits = np.repeat([1, 9, 4, 6], 25)
    came = pd.Timestamp("2025-03-03") + pd.to_timedelta(np.arange(100), "h")
    log = pd.DataFrame({"came": came, "start": came + pd.to_timedelta(waits, "min"), "wait": waits})
    path = saved(log.sample(frac=1, random_state=1).to_csv(index=False))
    found = nextevent.analyze(path, columns=["start - came"], batches=4)["start - came"]
    assert list(found.values) == [1, 9, 4, 6]
    plain = nextevent.analyze(path, columns=["wait"])
    assert list(plain["wait"].values) == pd.read_csv(path).wait.tolist()
    assert "in the order of 'came', neighbouring" in " ".join(plain.warnings)


def test_a_missing_value_leaves_the_other_pairs(saved):
    old, new = np.array([10, 30, 20, 50, 40]), np.array([11, 33, 22, 51, 44])
    lines = ["scenario,day,cost,wait"]
    for name, costs in (("old", old), ("new", new)):
        lines += [f"{name},{day},{cost},{cost / 2}" for day, cost in enumerate(costs)]
    lines[-1] = "new,4,44,"
    cost = nextevent.analyze(saved("\n".join(lines))).differences[0]
    assert cost.half_width == approx(stats.t.isf(0.05 / 4, 4) * stats.sem(new - old))
    lines[-2] = "new,3,51,"
    assert "for only 3 of the 5" in " ".join(nextevent.analyze(saved("\n".join(lines))).warnings)


NEVER = """\
date,rang,queued,start,end
250303,8:00:00,0:00:00,8:00:00,8:04:00
250303,8:01:00,8:01:00,8:04:00,8:06:00
250303,8:02:00,8:02:00,0:00:00,0:00:00
250303,9:00:00,0:00:00,9:00:00,9:03:00
250303,9:01:00,9:01:00,0:00:00,0:00:00
250304,8:00:00,0:00:00,8:00:00,8:05:00
250304,8:01:00,8:01:00,0:00:00,0:00:00
250304,8:03:00,8:03:00,8:05:00,8:06:00
"""


def test_midnight_for_never_is_no_value_in_a_formula_or_a_replay(read):
    values, notes = read(NEVER, "end - start")
    assert values == [4, 2, 3, 5, 1]
    assert "column 'end' has 0:00:00 in 3 rows, far from" in notes
    assert read(NEVER, "start - queued")[0] == [3, 2]
    assert read(NEVER, "end", at="queued")[0] == [486, 1440 + 486]
    assert read(NEVER, "queued", at="queued")[0] == [481, 482, 541, 1440 + 481, 1440 + 483]
    for where in ("start == 0:00:00", "start == ''"):
        assert read(NEVER, "queued - rang", where)[0] == [0, 0, 0]


def test_a_lone_column_keeps_its_midnights_with_a_warning(read):
    values, notes = read(NEVER, "start")
    assert values == [480, 484, 0, 540, 0, 480, 0, 485]
    assert "0:00:00 in 3 rows, which was read as midnight" in notes
    values, notes = read(NEVER, "start", "start > 0:00:00")
    assert values == [480, 484, 540, 480, 485]
    assert read(NEVER, "rang", "start - rang > 1")[0] == [481, 483]


def test_shifts_that_start_at_midnight_are_real(read):
    shifts = "start,end\n" + "0:00:00,8:00:00\n8:00:00,16:00:00\n16:00:00,0:00:00\n" * 4
    values, notes = read(shifts, "end - start")
    assert values == [480] * 12
    assert "never" not in notes


def test_two_doubtful_midnights_of_a_row_are_on_one_day(saved):
    rows = open_table(saved("\n".join(NEVER.splitlines()[:6]))).read(
        ["queued", "start", "end"], at="queued"
    )
    assert (rows["end"].values - rows["start"].values).tolist() == [4, 2, 0, 3, 0]
    assert "'start' has 0:00:00 in 2 rows, which was read as midnight" in " ".join(rows.notes)


def test_a_date_in_a_condition_meets_days_that_are_numbers(read):
    assert read(NEVER, "end - start", "date >= 2025-03-04")[0] == [5, 1]


def test_one_who_never_joined_the_line_has_no_wait(saved):
    table = open_table(saved(NEVER))
    visits = read_log(table, {"arrived": "queued", "start": "start", "end": "end"}, None).log.visits
    assert visits.start - visits.arrived == approx(
        [0, 3, np.nan, 0, np.nan, 0, np.nan, 2], nan_ok=True
    )
    assert visits.arrived[[0, 5]].tolist() == [480, 1440 + 480]
