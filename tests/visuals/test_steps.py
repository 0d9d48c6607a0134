import json

import pytest

from support import SPECS, spec_text


def steps_of(cli, path, count):
    status, output, errors = cli("run", path, "--steps", count, "--format", "json")
    assert status == 0, errors
    table = json.loads(output)["steps"]
    return [dict(zip(table["columns"], row, strict=True)) for row in table["rows"]]


@pytest.fixture
def spec(tmp_path):
    def write(text):
        (tmp_path / "model.yaml").write_text(spec_text(text))
        return tmp_path / "model.yaml"

    return write


@pytest.mark.parametrize("path", ["specs/hand_simulation.yaml", "generated/hand_simulation.py"])
def test_the_textbook_table(cli, path):
    rows = steps_of(cli, SPECS.parent / path, 99)
    clocks = [0, 0.4, 1.6, 2.1, 2.4, 3.1, 3.3, 3.8, 4.0, 4.9, 5.6, 5.8, 7.2, 8.6]
    assert [float(row["clock"]) for row in rows] == clocks
    assert rows[-1] == {
        "step": "13",
        "clock": "8.6",
        "event": "departure",
        "busy": "true",
        "line (arrived)": "[5.8, 7.2]",
        "event list": "arrival at 9.1, departure at 9.2",
        "delay.count": "6",
        "delay.sum": "5.7",
        "queue_length.area": "9.9",
        "in_service.area": "7.7",
    }


def test_arguments_named_states_cancellations_and_the_end(cli, spec):
    path = spec("""
        state: {mode: {size: 2, one_of: [idle, busy], initial: idle}}
        queues: {jobs: {fields: {size: int, was: mode}, discipline: {order_by: size}}}
        statistics: {used: {time_average: {of: "mode[i] == busy", split: {index: i, size: 2}}}}
        initialize:
          - {schedule: take, after: 1, with: {size: 5}}
          - {schedule: take, after: 2, with: {size: 3}}
          - {schedule: alarm, after: 3}
        events:
          alarm: {do: [stop]}
          take:
            args: {size: int}
            do:
              - {enqueue: jobs, with: {size: size, was: "mode[1]"}}
              - set: {"mode[1]": busy}
              - cancel: alarm
        stop: {at: 10}
    """)
    start, first, second, end = steps_of(cli, path, 9)
    assert start["event list"] == "take(size=5) at 1, take(size=3) at 2, alarm at 3"
    assert (first["event"], first["event list"]) == ("take(size=5)", "take(size=3) at 2")
    assert second["jobs"] == "[(size=3 was=busy), (size=5 was=idle)]"
    assert (end["step"], end["clock"], end["mode"]) == ("end", "10", "[idle, busy]")
    assert end["used.area"] == "9"


def test_the_steps_before_a_failure_are_printed(cli, spec):
    path = spec("""
        state: {n: 0}
        events: {tick: {every: 1, do: [{set: {n: n + 1}}, {assert: n < 3}]}}
        stop: {at: 9}
    """)
    status, output, errors = cli("run", path, "--steps", 5)
    assert (status, output.split()[-7:]) == (1, ["2", "1", "tick", "2", "tick", "at", "2"])
    assert "n < 3" in errors


def test_a_wide_model_gets_a_block_for_each_event(cli):
    output = cli("run", SPECS / "clinic.yaml", "--steps", 3)[1]
    assert [line[:7] for line in output.splitlines() if line[:5] == "step "] == [
        f"step {number}," for number in range(4)
    ]


def test_steps_change_no_result(cli):
    plain, stepped = (cli("run", SPECS / "mm1.yaml", *more)[1] for more in ([], ["--steps", 5]))
    assert stepped.endswith(plain)


@pytest.mark.parametrize("words", [["--steps", 0], ["--steps", 3, "--format", "csv"]])
def test_a_wrong_call(cli, words):
    assert cli("run", SPECS / "mm1.yaml", *words)[:2] == (2, "")


def test_a_process_is_told_in_the_words_of_its_spec(cli, tmp_path):
    path = tmp_path / "ward.yaml"
    path.write_text(
        spec_text("""
            pools: {bed: 1, nurse: 1}
            sources: {patients: {first: 0, every: 1, limit: 2, attributes: {age: 7}, to: care}}
            processes:
              care:
                do:
                  - {seize: bed, patience: age - 5}
                  - parallel: [[{use: nurse, time: 4, name: round}], [delay: 5]]
        """)
    )
    output = json.loads(cli("run", path, "--steps", 20, "--format", "json")[1])
    rows = [dict(zip(output["steps"]["columns"], r, strict=True)) for r in output["steps"]["rows"]]
    first, second = "patients #1 (age=7)", "patients #2 (age=7)"
    assert [(row["clock"], row["event"]) for row in rows] == [
        ("0", "initialize"),
        ("0", "arrival from patients"),
        ("0", f"{first}: branch 1 of 'parallel' starts"),
        ("0", f"{first}: branch 2 of 'parallel' starts"),
        ("1", "arrival from patients"),
        ("3", f"{second}: gives up at 'seize bed'"),
        ("4", f"{first}: 'round' ends"),
        ("5", f"{first}: 'delay 5' ends"),
    ]
    assert (rows[4]["bed.busy"], rows[4]["waiting at 'seize bed'"]) == ("1", f"[{second}]")
    assert (rows[-1]["bed.wait.sum"], rows[-1]["nurse.in_service.area"]) == ("2", "4")
    assert not any("network" in column for column in rows[0])
