"""A spec as people save and type it gives the clean file's result."""

import unicodedata

import pytest

import nextevent
from support import means, on_both, run

CLEAN = """\
nextevent: 1
name: población
description: Café – the morning rush
parameters:
  año: 0.125
  customers: 1000
distributions:
  gap: {uniform: {min: 0, max: 2}}
  service: {uniform: {min: 0, max: 1}}
state:
  desks: {size: 1000, initial: 1}
statistics:
  work: tally
initialize:
  - {schedule: arrival, after: gap()}
events:
  arrival:
    priority: 1
    do:
      - observe: {work: año * service()}
      - {schedule: arrival, after: gap()}
stop:
  when: work.count >= customers
report:
  duración: work.mean * sum(desks)
  end: now
"""
MERGED = CLEAN.replace("gap: {uniform: {", "gap: {uniform: &usual {").replace(
    "{min: 0, max: 1}", "{<<: *usual, max: 1}"
)
SAVED = {
    **{
        encoding: CLEAN.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252")
    },
    "CRLF": CLEAN.replace("\n", "\r\n").encode(),
    "CR": CLEAN.replace("\n", "\r").encode(),
    "one accent decomposed": CLEAN.replace("año", unicodedata.normalize("NFD", "año"), 1).encode(),
    "no-break spaces": CLEAN.replace("  ", "\xa0 ").encode(),
    "document markers": f"%YAML 1.1\n---\n{CLEAN}...\n".encode(),
    "merge key": MERGED.encode(),
    "anchors under x-": CLEAN.replace("1\n", "1\nx-n: &n 1000\n", 1)
    .replace(": 1000", ": *n")
    .encode(),
    "quoted numbers": CLEAN.replace(": 1\n", ': "1"\n').replace("1000", "'1000'").encode(),
    "exponents": CLEAN.replace("1000", "1e3").replace("0.125", "1.25E-1").encode(),
    "underscores": CLEAN.replace("1000", "1_000").encode(),
    "a fraction": CLEAN.replace("0.125", "1/8").encode(),
    "no leading zero": CLEAN.replace("0.125", ".125").encode(),
}


def result(path, content):
    path.write_bytes(content)
    model = nextevent.load(path)
    return model.name, model.warnings, means(model.run(engine="python"))


@pytest.mark.parametrize("form", SAVED)
def test_same_result(form, tmp_path):
    assert SAVED[form] != CLEAN.encode()
    clean = result(tmp_path / "clean.yaml", CLEAN.encode())
    assert result(tmp_path / "saved.yml", SAVED[form]) == clean


def test_a_folder_holds_yml_files_too(cli, tmp_path):
    (tmp_path / "a.YML").write_text(CLEAN, encoding="utf-8")
    assert cli("compile", tmp_path, "-o", tmp_path)[0] == 0
    assert (tmp_path / "población.py").exists()


def test_awkward_names_work_on_both_engines():
    results = on_both("""
        name: queue
        parameters: {lambda: 2, on: 3, Ω: 1}
        distributions: {random: {constant: {value: 1 / lambda}}}
        state:
          class: {one_of: [yes, no, off, None], initial: no}
          sim: 0
          self: 0
          población: 0
          µ: 1  # the micro sign, which Python would take for the mu below
          μ: 2
          संख्या: 4
        queues: {pending: {fields: {def: int, in: float}}}
        statistics: {events: tally, len: {time_average: class == yes}}
        initialize: [{schedule: schedule, after: random(), with: {rt: on}}]
        events:
          schedule:
            args: {rt: int}
            do:
              - {enqueue: pending, with: {def: rt, in: now}}
              - {dequeue: pending, as: import}
              - set: {class: yes, sim: import.def, self: import.in, población: Ω + 10 * µ + 100 * μ}
              - call: print
        procedures: {print: {do: [{observe: {events: संख्या}}]}}
        stop: {at: 2}
        report: {no: sim, 010: self, 9:30: población, y: len.mean, null: events.mean}
        """)
    assert means(results) == {"no": 3, "010": 0.5, "9:30": 211, "y": 0.75, "null": 4}


@pytest.mark.parametrize("name", ["queue", "numpy", "random"])
def test_a_model_cannot_hide_a_module(name, cli, tmp_path):
    spec = tmp_path / f"{name}.yaml"
    spec.write_text("nextevent: 1\n")
    assert cli("run", spec)[0] == 0
    status, _, said = cli("compile", spec, "-o", tmp_path)
    assert status == 1
    assert f"such as 'name: {name}_model'" in said
    assert not list(tmp_path.glob("*.py"))


def test_a_whole_number_with_an_exponent_counts():
    assert run("""
        state: {n: 0}
        initialize: [{for: i, in: range(2e2), do: [{set: {n: n + 1}}]}]
        report: {passes: n}
        """) == {"passes": 200}
