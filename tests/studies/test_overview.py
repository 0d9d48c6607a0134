import csv
import io
import json
import re
from textwrap import dedent

import pytest

from nextevent_runtime import main
from support import SPECS, compiled, model, shipped, spec_text

SHOP = """
    time_unit: hours
    pools: {till: 1}
    stations: {door: {service: 1, patience: 50, to: buy}}
    sources: {shoppers: {first: 0, every: 4, limit: 3, to: door}}
    processes: {buy: {do: [{use: till, time: 7, patience: 5, name: pay}]}}
    stop: {at: 20}
"""
JAM = """
    parameters: {staff: 1}
    distributions: {gap: {exponential: {mean: 1}}, work: {exponential: {mean: 1.6}}}
    pools: {clerk: staff}
    statistics: {delay: tally}
    sources: {callers: {every: gap(), until: 300, to: call}}
    processes:
      call: {do: [{use: clerk, time: work(), name: talk}, observe: {delay: entity.wait}]}
    stop: {at: 300}
"""


def cells(text):
    """By row and column, over all the tables of a text report."""
    found = {}
    for block in text.split("\n\n"):
        header, *rows = block.splitlines()
        if re.match(r"  (station|pool|stock|step|process|source|statistic)  ", header):
            starts = [match.start() for match in re.finditer(r"(?<=  )\S", header)]
            spans = list(zip(starts, [*starts[1:], None], strict=True))
            for row in rows:
                name, *values = (row[a:b].strip() for a, b in spans)
                headings = (header[a:b].strip() for a, b in spans[1:])
                found |= {(name, h): v for h, v in zip(headings, values, strict=True) if v}
    return found


def test_a_worked_example_by_place():
    """They reach the till at 1, 5 and 9. The second waits for 3, and the third gives up at 14."""
    results = model(SHOP).run()
    table = cells(str(results))
    assert table["till", "utilization"] == "0.7"
    assert table["pay", "abandoned"] == table["buy", "lost"] == table["shoppers", "lost"] == "1"
    assert table["door", "share giving up"] == "0"  # it could have happened
    assert ("door", "share rejected") not in table
    assert str(results).splitlines()[-5:-1] == [
        "The mean time in the system is 9.5 hours for shoppers.",
        "In a run, 1 of 3 shoppers are lost.",
        "The busiest is pool till, busy 70% of the time.",
        "The most waiting is at pool till, with 0.4 in line and a mean wait of 2.667 hours.",
    ]


def test_the_emergency_department_fits_a_screen(cli):
    results = shipped("emergency_department").run(replications=10)
    text, measures = str(results), results.scenarios[0].measures
    assert len(text.splitlines()) <= 50
    assert max(map(len, text.splitlines())) <= 100
    void = [n for n in measures if re.search(r"p_reject|overtime|(triage|scanner)\.p_abandon", n)]
    assert len(cells(text)) == len(measures) - len(void)
    wait = measures["doctor[minor].Wq"]
    mean, half_width = map(float, cells(text)["doctor[minor]", "wait (Wq)"].split(" ± "))
    assert (mean, half_width) == pytest.approx((wait.mean, wait.half_width), rel=0.06)
    assert "doctor[minor]</td>" in results._repr_html_()

    def output(form):
        return cli("run", SPECS / "emergency_department.yaml", "--format", form)[1]

    assert "| doctor[minor] |" in output("markdown")
    assert [*json.loads(output("json"))["scenarios"][0]["measures"]] == [*measures]
    assert [row["measure"] for row in csv.DictReader(io.StringIO(output("csv")))] == [*measures]


def test_a_close_second_is_named():
    twins = model("""
        distributions: {time: {exponential: {mean: 1}}}
        sources: {jobs: {every: 2 * time(), to: a}}
        stations: {a: {service: time(), to: b}, b: {service: time(), to: c}, c: {service: 0.1}}
        stop: {at: 100}
    """)
    busiest = re.search(
        r"The busiest is station ([ab]), .*? ahead of ([ab])\.",
        twins.run(replications=8).conclusion,
    )
    assert busiest[1] != busiest[2]


def test_a_specs_own_statistics_get_a_table_too():
    text = spec_text(SHOP).replace("name: pay}", "name: pay}, observe: {'late[1]': -entity.wait}")
    results = model(text + "statistics: {late: {tally: {split: {size: 2}}}}").run()
    table = cells(str(results))
    assert (table["till", "utilization"], table["late[1]", "mean"]) == ("0.7", "-1.5")
    assert "The busiest is pool till" in results.conclusion


def test_a_report_of_its_own_stays_a_list():
    text = str(model(spec_text(SHOP) + "report: {busy: till.utilization}").run())
    assert re.search(r"\n  measure +value\n  busy +0.7\n", text)


def test_a_module_by_itself_has_the_tables(capsys):
    assert main(compiled(SHOP).definition(), ["-n", "3"]) == 0
    assert cells(capsys.readouterr().out)["till", "utilization"] == "0.7 ± 0"


@pytest.mark.parametrize(
    "measure", ["clerk.Wq", "talk.Wq", "call.talk.time.mean", "call.time.mean", "delay.mean"]
)
def test_waits_that_leave_out_a_growing_line(measure):
    jam = model(spec_text(JAM) + f"report: {{wait: {measure}}}")
    assert any("leave out" in text for text in jam.run(replications=3).warnings)
    assert not any("leave out" in text for text in jam.run(parameters={"staff": 3}).warnings)


@pytest.mark.parametrize(("first", "can_lose"), [("cut", False), ("weld", True)])
def test_a_station_that_only_holds_others_up_shows_no_losses(first, can_lose):
    results = model(f"""
        sources: {{parts: {{every: 9, limit: 3, to: cut}}, more: {{initial: 1, to: {first}}}}}
        stations:
          cut: {{service: 1, to: weld}}
          weld: {{service: 2, waiting_room: 1, when_full: block}}
    """).run()
    assert results["weld.p_reject"].mean == results["parts.lost"].mean == 0
    assert ("share rejected" in str(results)) == ("  lost" in str(results)) == can_lose


def test_measures_that_are_undefined_alike_share_a_warning():
    text = "sources: {s: {every: 9, to: desk}}\nstations: {desk: {service: 1}}\nstop: {at: 5}"
    (warning,) = model(text).run().warnings
    assert all(name in warning for name in ("desk.W", "desk.Wq", "s.time_in_system.mean"))


def test_an_idle_pool_is_not_blamed_for_the_line_of_a_station_that_needs_it():
    results = model("""
        pools: {porter: 50}
        sources: {a: {every: 1, limit: 9, to: scan}, b: {initial: 1, to: errand}}
        stations: {scan: {servers: 1, needs: porter, service: 3}}
        processes: {errand: {do: [{use: porter, time: 1}]}}
    """).run()
    assert "The most waiting is at station scan" in results.conclusion
    assert "porter" not in results.conclusion


def test_the_end_of_a_visit_is_no_way_out():
    results = model("""
        stations: {oven: {service: 2}}
        processes: {lot: {initial: 2, to: lot, do: [delay: 1, visit: oven]}}
        stop: {at: 100}
    """).run()
    assert results.warnings == []


def test_the_precision_of_one_long_run_leaves_out_the_counts_at_its_end():
    results = model(JAM.replace("until: 300, ", "")).run(
        parameters={"staff": 9}, batches=10, precision="30%", engine="python"
    )
    names = [one.measure for one in results.scenarios[0].precision]
    assert "clerk.utilization" in names
    assert "callers.inside" not in names


@pytest.mark.parametrize(
    ("body", "sentence"),
    [
        (
            """
            pools: {group: {size: [1, 4]}, clerk: 1}
            processes:
              p: {do: [{use: "group[0]", time: 9}, {use: "group[1]", time: 1}, {use: clerk, time: 4}]}
            """,
            "The busiest is pool group[0], busy 90% of the time.",
        ),
        (
            """
            stocks: {silo: {initial: 1, capacity: 1}}
            processes:
              p: {do: [put: silo]}
              mill: {initial: 1, do: [delay: 3, take: silo, delay: 7], to: mill}
            """,
            "is at stock silo, with 0.3 waiting to put and a mean wait of 3.",
        ),
        (
            """
            state: {tide: false}
            events: {turn: {every: 5, first: 5, do: [set: {tide: not tide}]}}
            processes: {p: {do: [delay: 1, wait_until: tide]}}
            """,
            "is at step wait_until_tide, with 0.4 in line and a mean wait of 4.",
        ),
        (
            """
            queues: {rail: {fields: {n: int}}}
            processes:
              p: {do: [{put: rail, with: {n: 1}}, {put: rail, with: {n: 2}}]}
              cook: {initial: 1, do: [take: rail, delay: 2], to: cook}
            """,
            "is at step take_rail, with 0.2 records in its queue.",
        ),
        (
            "stations: {p: {service: 20}}",
            "At the end, 6 s are still inside, and the times leave them out.",
        ),
    ],
    ids=["array", "put", "condition", "queue", "backlog"],
)
def test_the_answers_miss_no_kind_of_line(body, sentence):
    text = dedent(body) + "\nsources: {s: {first: 0, every: 10, to: p}}\nstop: {at: 100}"
    assert sentence in model(text).run().conclusion
