"""Every way of saving a table gives the clean file's values, or a message that says why not."""

from datetime import datetime, time, timedelta

import numpy as np
import pytest
from openpyxl import Workbook

from nextevent_compiler.data import (
    TableError,
    TableOptions,
    numeric_columns,
    open_table,
    read_numbers,
)
from nextevent_compiler.data.encoding import decode_text
from nextevent_runtime.errors import UsageError

VALUES = [2.5, 10.25, 0.75, 1234.5]
CLEAN = "id,durée\n1,2.5\n2,10.25\n3,0.75\n4,1234.5\n"


@pytest.fixture
def read(tmp_path):
    def read_saved(content, column=None, **options):
        path = tmp_path / "data.csv"
        if isinstance(content, Workbook):
            content.save(path := tmp_path / "data.xlsx")
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_numbers(path, column, TableOptions(**options))

    return read_saved


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(read, encoding):
    assert decode_text(CLEAN.encode(encoding)) == CLEAN
    assert read(CLEAN.encode(encoding), "durée").values.tolist() == VALUES


def test_a_named_encoding(read):
    saved = CLEAN.replace("durée", "время").encode("cp1251")
    assert read(saved, "время", encoding="cp1251").values.tolist() == VALUES


SAVED = {
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "pipes": CLEAN.replace(",", " | "),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "excel hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Desk study, March 2025\n\n" + CLEAN,
    "padded title": "Desk study,\n,\n" + CLEAN,
    "title block with values": "Desk study\nExported,2025-03-04\nRows:,4\n\n" + CLEAN,
    "title like the name": "Durée\n" + CLEAN,
    "empty rows": "\n\n" + CLEAN.replace("\n", "\n\n,\n"),
    "case and spaces": CLEAN.replace("durée", "  DURÉE "),
    "unit in the name": CLEAN.replace("durée", "durée (min)"),
    "units row": CLEAN.replace("durée\n", "durée\n,min\n"),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "total": CLEAN + "Total,1248\n",
    "comments": "# by stopwatch\n" + CLEAN.replace("3,", "# lunch, 1 hour\n3,"),
    "joined files": CLEAN.replace("3,", "id,durée\n3,"),
    "one column": "durée\n2.5\n10.25\n.75\n1.2345e3",
    "one column of commas": "durée\n2,5\n10,25\n0,75\n1.234,5\n",
    "spaced thousands": "durée\n2,5\n10,25\n0,75\n1\u202f234,5\n",
    "quoted thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "quoted commas": 'id,durée\n1,"2,5"\n2,"10,25"\n3,"0,75"\n4,"1234,5"\n',
    "cell of two lines": 'who,durée\n"a\nb",2.5\nc,10.25\nd,0.75\ne,1234.5\n',
    "commas in text": "who;durée\nLee, A;2,5\nRoy, B;10,25\nKim, C;0,75\nOz, D;1234,5\n",
    "no header": "2.5\n10.25\n0.75\n1234.5\n",
}


@pytest.mark.parametrize("column", ["durée", None])
@pytest.mark.parametrize("form", SAVED)
def test_saved_forms(read, form, column):
    assert read(SAVED[form], column).values.tolist() == VALUES


@pytest.mark.parametrize(
    ("content", "column", "expected"),
    [
        ("1,2.5\n2,3.5\n", 2, [2.5, 3.5]),
        ("Desk study\n1,2.5\n2,3.5\n3,1\n", "2", [2.5, 3.5, 1]),
        ("2.5, 3.5, 1\n", None, [2.5, 3.5, 1]),
        ("2,05\n3,5\n", None, [2.05, 3.5]),
        ("1,7\n2,5\n3,9\n", None, [7, 5, 9]),
        ("a,b\n4,7\n2,5\n", "b", [7, 5]),
        ("a,b\n4,107\n2,555\n", "b", [107, 555]),
        ("x\n1,234\n0,567\n", None, [1.234, 0.567]),
        ("x\n1.234\n2.567\n", None, [1.234, 2.567]),
        ('x\n"1,234"\n"1,234,567"\n', None, [1234, 1234567]),
        ("x\n２．５\n1\n", None, [2.5, 1]),
        ("Report\n2025-03-04\n\nx\n1.5\n2.5\n", "x", [1.5, 2.5]),
        ("x,note\n1.5\n2.5\n3\n4\n5,late\n", "x", [1.5, 2.5, 3, 4, 5]),
        ("name,x\nBob,1.5\nAnn,2.5\nMax,3\n", "x", [1.5, 2.5, 3]),
        ("x\n−2\n+3\n", None, [-2, 3]),
    ],
)
def test_what_the_file_itself_settles(read, content, column, expected):
    assert read(content, column).values.tolist() == expected


@pytest.mark.parametrize(
    ("content", "option", "readings"),
    [
        ('x\n"1,234"\n"2,500"\n', "decimal", {"comma": 1.234, "point": 1234}),
        ("x\n1,234\n987\n", "decimal", {"comma": 1.234, "point": 1234}),
        ("x;y\n1.234;a\n987;b\n", "decimal", {"comma": 1234, "point": 1.234}),
        ("7,5\n3,25\n", "decimal", {"comma": 7.5}),
        ("x\n12:30\n03:15\n", "clock", {"hh:mm": 750, "mm:ss": 12.5}),
        ("x\n03/04/2025\n03/03/2025\n", "date_order", {"dmy": 31 * 1440, "mdy": 1440}),
    ],
)
def test_an_ambiguous_value_names_the_option(read, content, option, readings):
    with pytest.raises(TableError, match=f"--{option.replace('_', '-')} .*{option}: "):
        read(content)
    for choice, first in readings.items():
        assert read(content, **{option: choice}).values[0] == first


def test_a_judgement_is_noted(read):
    column = read("x;y\n1,234;a\n2,500;b\n")
    assert column.values.tolist() == [1.234, 2.5]
    assert "--decimal point" in column.notes[0]


def test_an_unlabelled_total_is_pointed_out(read):
    assert "sum of the others" in read("x\n1.5\n2\n4\n7.5\n").notes[0]


def test_no_row_is_dropped_in_silence(read):
    column = read("Study\nwho,x\na,1\nb,\nc,N/A\nd,oops\ne,2\nTotal,3\n", "x", skip_invalid=True)
    assert column.values.tolist() == [1, 2]
    notes = "\n".join(column.notes)
    for place in ("(line 1)", "(lines 4, 5)", "(line 6)", "(line 8)"):
        assert place in notes


@pytest.mark.parametrize(
    ("content", "column", "message"),
    [
        ("", None, "empty"),
        ("x\n", None, "no data"),
        ("x\n1\n\nabc\n2\n", None, "line 4: 'abc' .* not a number"),
        ("x\nabc\n1\n2\n", "x", "line 2: 'abc'"),
        ("id,x\n1,abc\n2,1.5\n3,2.5\n", None, "line 2: 'abc'"),
        ("x\n1\ninf\n2\n", None, "line 3: 'inf'"),
        ("x\n1\n1_0\n2\n", None, "line 3: '1_0'"),
        ("x\n1\n#DIV/0!\n2\n", None, "line 3: '#DIV/0!'"),
        ("a;x\nq;1.5\nr;2,5\n", "x", "line 3: .* another decimal mark"),
        ("a,x\nq,1.5\nr,2,5\ns,1.5\n", "x", "line 3: this row has 3 cells"),
        ('x,a\n1,"q\n2,r\n3,s\n', "x", "line 2: a quotation mark"),
        ("wait,b\n1.5,2\n", "wiat", "did you mean 'wait'"),
        ("a,b\n1.5,2\n", None, "several columns"),
        ("a,A\n1.5,2\n", " a_", "columns 1 and 2"),
        ("a,b\n1.5,2\n", 3, "from 1 to 2"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", None, "not text"),
        (b"PK\x03\x04 cut short", None, "damaged workbook"),
        (b"\xd0\xcf\x11\xe0", None, "old .xls"),
    ],
)
def test_errors_name_place_and_cause(read, content, column, message):
    with pytest.raises(TableError, match=message):
        read(content, column)


def test_a_wrong_option():
    with pytest.raises(UsageError, match="did you mean 'comma'"):
        TableOptions(decimal="coma")


def test_durations(read):
    content = "x\n00:02:30\n25:00:00\n0:00:01.5\n1h 20m\n90 s\n1 days 00:01:00\n"
    assert read(content).values.tolist() == [2.5, 1500, 0.025, 80, 1.5, 1441]
    assert read(content, time_unit="s").values[0] == 150
    assert read("wait (s)\n00:02:30\n").values[0] == 150


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d %H:%M:%S",
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y/%m/%d %H:%M",
        "%d/%m/%Y %H:%M",
        "%m/%d/%y %I:%M:%S %p",
        "%d.%m.%Y %H:%M:%S",
        "%d-%b-%y %H:%M",
        "%d %B %Y %H:%M",
        '"%b %d, %Y, %I:%M %p"',
        "%B %d, %Y %H:%M",
        '"%a, %d %b %Y %H:%M:%S +0100"',
    ],
)
def test_date_spellings(read, spelling):
    moments = [datetime(2025, 3, 12, 0, 5), datetime(2025, 3, 13, 12, 30)]
    column = read("at\n" + "\n".join(moment.strftime(spelling) for moment in moments))
    assert column.values.tolist() == [5, 1440 + 750]
    assert (column.kind, f"{column.origin:%F %R}") == ("timestamp", "2025-03-12 00:00")


@pytest.mark.parametrize("day", ["2025-03-30", "30.03.2025"])
def test_a_change_of_offset_keeps_the_gap(read, day):
    column = read(f"at\n{day} 01:50:00+01:00\n{day} 03:10:00+02:00\n")
    assert column.values.tolist() == [110, 130]


def test_date_and_time_in_two_columns(read):
    content = "date,time\n2025-03-12,23:50\n2025-03-13,00:10\n"
    assert read(content, "date+time").values.tolist() == [1430, 1450]


def test_workbook(read):
    book = Workbook()
    book.active.append(["About this study"])
    page = book.create_sheet("Data")
    page.append(["Desk study"])
    page.append([])
    page.append([None, " X ", "took", "at"])
    page.append([None, 1.234, time(0, 2, 30), datetime(2025, 3, 4, 8)])
    page.append([None, "2,5", timedelta(hours=25), datetime(2025, 3, 5)])
    assert read(book, "x").values.tolist() == [1.234, 2.5]
    assert read(book, "took", sheet="data").values.tolist() == [2.5, 1500]
    assert read(book, "at", sheet=2).values.tolist() == [480, 1440]
    with pytest.raises(TableError, match="did you mean 'Data'"):
        read(book, "x", sheet="Dta")


def test_all_numeric_columns(tmp_path):
    path = tmp_path / "runs.csv"
    path.write_text("who;day;wait;took\na;2025-01-02;1,5;0:01:00\nb;2025-01-03;2;0:02:00")
    table = open_table(path)
    columns = table.read(numeric_columns(table)).columns.values()
    assert {column.name: column.values.tolist() for column in columns} == {
        "wait": [1.5, 2],
        "took": [1, 2],
    }


def test_a_long_file_is_settled_by_its_last_row(read):
    column = read("x;y\n" + "1,234;a\n" * 50_000 + "1,234.5;b\n")
    assert np.array_equal(column.values, [1234] * 50_000 + [1234.5])
