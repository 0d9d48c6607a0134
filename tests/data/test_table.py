"""Several columns of one file stay in step, whatever is asked of them."""

import gzip
import tracemalloc
import zipfile
from datetime import datetime, time

import numpy as np
import pytest
from openpyxl import Workbook

from nextevent_compiler.data import (
    TableError,
    TableOptions,
    files,
    identifiers,
    open_table,
    read_numbers,
)
from nextevent_runtime.errors import UsageError

CALLS = """\
Call ID,Site,kind,arrived,Call Answered,Call-Ended,talk (s)
1,North,sales,2025-03-14 23:50,2025-03-14 23:55,2025-03-15 00:10,900
2,South Side,repair,2025-03-15 00:20,,2025-03-15 00:22,
3,north,repair,2025-03-15 00:25,2025-03-15 00:25,2025-03-15 00:30,300
4,,sales,2025-03-16 09:00,2025-03-16 09:01,2025-03-16 09:03,120
"""


@pytest.fixture
def table(tmp_path):
    def saved(content, **options):
        path = tmp_path / "data.csv"
        if isinstance(content, Workbook):
            content.save(path := tmp_path / "data.xlsx")
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return open_table(path, TableOptions(**options))

    return saved


def values(table, key, **how):
    return table.read([key], **how)[key].values.tolist()


def test_a_row_that_lacks_a_cell_is_left_out_whole(table):
    rows = table(CALLS).read(["arrived", "call_answered", "kind"])
    assert rows.lines.tolist() == [2, 4, 5]
    assert rows["arrived"].values.tolist() == [1430, 1465, 3420]
    assert [rows["kind"].labels[int(k)] for k in rows["kind"].values] == [
        "sales",
        "repair",
        "sales",
    ]
    assert any("'Call Answered' (line 3)" in note for note in rows.notes)


def test_an_optional_cell_keeps_its_row(table):
    found = values(table(CALLS), "talk", optional=["talk"])
    assert np.array_equal(found, [900, np.nan, 300, 120], equal_nan=True)


def test_all_times_share_one_origin_whichever_rows_are_read(table):
    rows = table(CALLS).read(["call_ended", "arrived"], at="arrived", where="kind == repair")
    assert rows.origin == datetime(2025, 3, 14)
    assert rows["call_ended"].values.tolist() == [1462, 1470]


def test_columns_in_different_zones_are_on_one_clock(table):
    content = "start,end\n2025-03-14T23:30:00+01:00,2025-03-14T22:40:00Z\n"
    assert values(table(content), "end - start") == [10]


def test_one_column_shows_the_date_order_of_another(table):
    content = "start,end\n03/04/2025 08:00,03/13/2025 08:00\n"
    assert values(table(content), "end - start") == [9 * 1440]


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("call_ended - call_answered", [15, 5, 2]),
        ("Call-Ended - Call Answered", [15, 5, 2]),
        ("Call-Ended-Call Answered", [15, 5, 2]),
        ("row.call_ended - row.call_answered", [15, 5, 2]),
        ("`6` - `5`", [15, 5, 2]),
        ("(call_ended - arrived) * 60", [1200, 120, 300, 180]),
        ("talk (s) / 60 + 1", [16, 6, 3]),
        ("-talk + 2 * 450", [0, 600, 780]),
    ],
)
def test_formulas(table, formula, expected):
    assert values(table(CALLS), formula) == expected


def test_equal_differences_are_equal(table):
    assert values(table("a,b\n0.1,0.3\n10.1,10.3\n"), "b - a") == [0.2, 0.2]


@pytest.mark.parametrize(
    ("where", "calls"),
    [
        ("site == north", [1, 3]),
        ("site = South Side", [2]),
        ("row.site == south_side", [2]),
        ("site != 'north'", [2]),
        ("site == ''", [4]),
        ('call_answered != ""', [1, 3, 4]),
        ("site in (north, South Side) and not kind == sales", [2, 3]),
        ("kind not in [sales]", [2, 3]),
        ("(talk > 200 or kind == repair) and call_id < 3", [1, 2]),
        ("(call_ended - arrived) * 2 >= 10", [1, 3]),
        ("call_ended - arrived > 0:04:00", [1, 3]),
        ("call_answered > arrived", [1, 4]),
        ("arrived == 2025-03-15", [2, 3]),
        ("arrived <= 2025-03-15", [1, 2, 3]),
        ("arrived > 15/03/2025 00:20", [3, 4]),
        ("arrived >= 09:00", [1, 4]),
    ],
)
def test_conditions(table, where, calls):
    assert values(table(CALLS), "call_id", where=where) == calls


def test_a_row_that_a_condition_cannot_judge_is_accounted_for(table):
    assert "'Site' (line 5)" in table(CALLS).read(["kind"], where="site == north").notes[0]


def test_a_bad_cell_matters_only_in_rows_that_are_read(table):
    saved = table("k,x\na,1\nb,oops\na,2\n")
    assert values(saved, "x", where="k == a") == [1, 2]
    with pytest.raises(TableError, match="line 3: 'oops'"):
        values(saved, "x")


@pytest.mark.parametrize(
    ("key", "where", "message"),
    [
        ("call_endd - arrived", None, "no column 'call_endd'; did you mean 'Call-Ended'"),
        ("arrived -", None, "expected a column or a number at its end"),
        ("arrived + call_ended", None, "only be subtracted"),
        ("arrived * 2", None, "cannot be multiplied"),
        ("kind - 1", None, "holds text"),
        ("talk / (call_id - 1)", None, "line 2: .* divides by zero"),
        ("__import__('os').getcwd()", None, "cannot read"),
        ("talk", "site == nort", "no row meets .* did you mean 'north'"),
        ("talk", "site", "expected a comparison"),
        ("talk", "site < north", "holds text"),
        ("talk", "talk > lots", "neither a column nor a value"),
        ("talk", "site == north && kind == sales", "'and' or 'or'"),
    ],
)
def test_errors_say_what_is_wrong(table, key, where, message):
    with pytest.raises((TableError, UsageError), match=message):
        table(CALLS).read([key], where=where)


def test_categories_ignore_letter_case_and_ids_do_not(table):
    saved = table("k,x\na,1\nA,2\nnone,3\n")
    assert saved.read(["k"])["k"].labels == ("a", "none")
    assert saved.read(["k"], ids=["k"])["k"].labels == ("a", "A", "none")


def test_a_category_is_one_however_it_was_typed(table):
    content = "k,x\nCafé,1\nCafe\u0301,2\nＣafé.,3\n".encode() + b"Caf\xe9,4\n"
    assert table(content).read(["k"])["k"].labels == ("Café",)


def test_any_text_gets_a_name_of_its_own():
    texts = ["X-ray (CT)", "x ray ct", "Café", "2", "exit", "処理", "desk"]
    assert identifiers(texts, "step", ["desk"]) == [
        *("x_ray_ct", "x_ray_ct_2", "cafe", "step_2", "step_exit", "step_6", "step_desk")
    ]


def clock_file(hours):
    return "at\n" + "".join(f"{int(h):02}:{round(h % 1 * 60):02}:00\n" for h in hours)


DAYS = [8, 10, 12, 14, 16, 8.5, 10.5, 12.5, 14.5, 16.5]
ON_THEIR_DAYS = [60 * hour + 1440 * (index >= 5) for index, hour in enumerate(DAYS)]


def test_clock_times_over_several_days(table):
    assert values(table(clock_file(DAYS)), "at", at="at") == ON_THEIR_DAYS
    assert values(table(clock_file(DAYS[::-1])), "at", at="at") == ON_THEIR_DAYS[::-1]
    assert values(table(clock_file([23, 23.5, 0.5])), "at", at="at") == [1380, 1410, 1470]


def test_clock_times_written_as_calls_end_keep_their_days(table):
    random = np.random.default_rng(1)
    minutes = np.sort(random.integers(480, 1020, (3, 200))) + 1440 * np.arange(3)[:, None]
    minutes = minutes.ravel()[np.argsort(minutes.ravel() + random.exponential(30, 600))]
    assert values(table(clock_file(minutes % 1440 / 60)), "at", at="at") == minutes.tolist()


def test_clock_times_in_no_order_are_not_given_days_in_silence(table):
    hours = np.random.default_rng(1).integers(32, 68, 100) / 4
    rows = table(clock_file(hours)).read(["at"], at="at")
    assert rows["at"].values.tolist() == (60 * hours).tolist()
    assert "add a column with the date" in rows.notes[0]


@pytest.mark.parametrize(
    "days", [("2025-03-14", "2025-03-17"), ("20250314", "20250317"), ("45730", "45733"), "14"]
)
def test_clock_times_take_their_days_from_a_column_of_dates(table, days):
    content = (
        "date,arrived,ended,talk\n{},23:50:00,00:05:00,0:10:00\n{},08:00:00,08:04:00,0:03:00\n"
    )
    rows = table(content.format(*days)).read(["arrived", "ended", "talk"], at="arrived")
    assert rows["arrived"].values.tolist() == [1430, 4800]
    assert rows["ended"].values.tolist() == [1445, 4804]
    assert rows["talk"].values.tolist() == [10, 3]


def test_days_of_the_month_are_no_dates(table):
    days = [31] * 5 + [1] * 5
    rows = [f"{day},{time}" for day, time in zip(days, clock_file(DAYS).split()[1:], strict=True)]
    assert values(table("\n".join(["day,at", *rows])), "at", at="at") == ON_THEIR_DAYS


def test_a_difference_of_clock_times_may_pass_midnight(table):
    content = "start,end\n11:50 PM,12:10 AM\n8:00 AM,8:05 AM\n"
    assert values(table(content), "end - start") == [20, 5]


@pytest.mark.parametrize("decimals", [5, 10])
def test_serial_dates(table, decimals):
    content = "arrived,b\n" + "".join(
        f"{45730 + m / 1440:.{decimals}f},{45730 + (m + 7) / 1440:.{decimals}f}\n"
        for m in (481, 1930)
    )
    rows = table(content).read(["arrived"])
    assert (rows["arrived"].values.tolist(), rows.origin) == ([481, 1930], datetime(2025, 3, 14))
    assert values(table(content), "b - arrived") == [7, 7]


@pytest.mark.parametrize("name", ["completed", "revenue", "service_time", "arrived (s)"])
def test_other_numbers_of_that_size_are_no_dates(table, name):
    assert values(table(f"{name}\n45730\n45733\n"), name) == [45730, 45733]


def test_unix_times_as_moments(table):
    saved = table("t,end\n1741939200,1741939290\n", time_unit="minutes")
    assert values(saved, "t", at="t") == [480]
    assert values(saved, "end - t") == [1.5]


@pytest.mark.parametrize("units", ["min,EUR", "[min],[€]", "s,patients", "1/h,%", "min,min", ",kg"])
def test_a_row_of_units_is_not_the_header(table, units):
    saved = table(f"wait,revenue\n{units}\n1.99,2477.62\n2.67,2781.08\n")
    assert saved.names == ["wait", "revenue"]
    assert values(saved, "revenue") == [2477.62, 2781.08]


def test_unknown_units_are_pointed_out_and_can_be_settled(table):
    content = "made,sold\nwidgets,boxes\n1.5,2\n2.5,3\n"
    assert "--header 1" in table(content).layout.notes[0]
    assert values(table(content, header=1), "made") == [1.5, 2.5]


@pytest.mark.parametrize("header", ["min,max", "day,wait", "hour,calls"])
def test_a_header_that_looks_like_units_stays_the_header(table, header):
    assert table(f"Desk study,March\n{header}\n1.5,2\n2.5,3\n").names == header.split(",")


def test_a_formula_with_no_stored_value_is_reported(table):
    book = Workbook()
    for cell in ("x", 1.5, "=A2*2", 2.5):
        book.active.append([cell])
    rows = table(book).read(["x"])
    assert rows["x"].values.tolist() == [1.5, 2.5]
    assert "no stored value" in rows.notes[0] and "A3" in rows.notes[0]


@pytest.mark.parametrize("form", ["h:mm:ss", "[h]:mm:ss", "hh:mm", "d hh:mm"])
def test_a_duration_over_a_day_in_a_workbook(table, form):
    book = Workbook()
    book.active.append(["stay"])
    for value in (time(2, 30), 25 / 24, 70.5):
        book.active.append([value])
        book.active.cell(book.active.max_row, 1).number_format = form
    assert values(table(book), "stay") == [150, 1500, 70.5 * 1440]


def test_a_compressed_file(table):
    assert values(table(gzip.compress(CALLS.encode("utf-16"))), "talk") == [900, 300, 120]
    with pytest.raises(TableError, match="cut short"):
        table(gzip.compress(CALLS.encode())[:-20])


def test_the_limit_counts_unpacked_bytes(table, tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MOST_BYTES", 10**6)
    content = b"x\n" + b"1\n" * 10**6
    with zipfile.ZipFile(tmp_path / "book.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/worksheets/sheet1.xml", content)
    for saved in (content, gzip.compress(content), (tmp_path / "book.xlsx").read_bytes()):
        with pytest.raises(TableError, match="limit of 1 MB, counted after unpacking"):
            table(saved)


def test_a_long_file_keeps_its_lines_and_little_memory(tmp_path):
    path, count = tmp_path / "long.csv", 50_000
    rows = [f"{n},north,2025-03-14 08:00:00,{n % 97}.5,{n % 7}" for n in range(count)]
    rows[10] = rows[10].replace("north", '"two\nlines"')
    rows[40_000] = "40000,north,2025-03-14 08:00:00,,1"
    path.write_text("id,site,at,x,y\n" + "\n".join(rows))
    tracemalloc.start()
    column = read_numbers(path, "x")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "(line 40003)" in column.notes[0]
    assert column.values.tolist() == [n % 97 + 0.5 for n in range(count) if n != 40_000]
    assert peak < 5 * path.stat().st_size


def test_a_number_that_meets_a_time_has_the_unit_of_its_name(table):
    calls = table("began,talk (s),hold (min),extra\n09:00:00,90,2,3\n09:10:00,600,1,4\n")
    assert values(calls, "began + talk") == [541.5, 560]
    assert values(calls, "began + (hold + talk)") == [543.5, 561]
    assert values(calls, "talk + hold") == [210, 660]
    assert values(calls, "talk / hold") == [0.75, 10]
    assert values(calls, "began + talk / 60") == [541.5, 560]
    assert values(calls, "talk", where="talk > hold") == [600]
    assert any("taken as minutes" in note for note in calls.read(["began + extra"]).notes)
