"""No expression reaches Python, and no text of a spec becomes code or a formula."""

import ast
import csv
import json

import pytest

import nextevent
from nextevent_compiler.diagnostics import SpecError
from robustness.random_specs import ODD_TEXTS
from support import compiled, model

TEXTS = [
    *ODD_TEXTS,
    '"); marker(); ("',
    "'); marker(); ('",
    '\\"""\nmarker()\n"""',
    "a\r=marker()",
    "a\0" + "1:1",
    "coding: utf-7",
    "\u202eright to left",
    "+marker()",
    "@marker()",
    " -marker()",
    "\t=marker()",
]


def spec_with(text):
    return (
        json.dumps(
            {
                "nextevent": 1,
                "name": text,
                "description": text,
                "time_unit": text,
                "parameters": {"n": {"default": 1, "description": text}},
                "events": {
                    "tick": {
                        "description": text,
                        "every": 1,
                        "do": [{"assert": "n > 0", "message": text, "naming": {text: "true"}}],
                    }
                },
                "invariants": {text: "n < 5"},
                "stop": {"at": 2},
                "report": {text: "n"},
                "scenarios": {text: {"n": 2}},
            },
            ensure_ascii=False,
        )
        .replace("\u2028", "\\u2028")
        .replace('{"nextevent"', "{nextevent", 1)
    )


def shape(source):
    """The module, less its texts. Bytes, so that Python looks for a declared encoding."""
    tree = ast.parse(source.encode())
    for node in ast.walk(tree):
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            node.value = ""
    return ast.dump(tree)


@pytest.mark.parametrize("text", TEXTS, ids=range(len(TEXTS)))
def test_text_stays_text(text, cli, tmp_path):
    built = model(spec_with(text))
    assert shape(built.source) == shape(model(spec_with("plain")).source)
    kept = text.replace("\r", "\n")
    (scenario,) = built.run(engine="python").scenarios
    assert (built.name, scenario.name, list(scenario.measures)) == (kept, kept, [kept])
    with pytest.raises(nextevent.RunError) as caught:
        built.run(engine="python", parameters={"n": 0})
    assert caught.value.cause.endswith(kept)

    (spec := tmp_path / "spec.yaml").write_text(spec_with(text), encoding="utf-8")
    status, table, _ = cli("run", spec, "--format", "csv", "--trace", tmp_path / "trace.csv")
    assert status == 0
    for written in (table, (tmp_path / "trace.csv").read_bytes().decode()):
        cells = [cell for row in csv.reader(written.splitlines(keepends=True)) for cell in row]
        assert not [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@"))]
    assert all(line.isprintable() for line in cli("run", spec)[1].split("\n"))


@pytest.mark.parametrize(
    "expression",
    [
        "__import__('os')",
        "__builtins__",
        "print(1)",
        "eval(x)",
        "x.__class__",
        "x.real",
        "(1).real",
        "wait.__dict__",
        "wait.mean.real",
        "wait.observe(1)",
        "line.clear()",
        "line.first.__class__",
        "gap.random()",
        "sim.now",
        "rt.main",
        "max.__self__",
        "(lambda: 1)()",
        "[x for x in line]",
        "(y := 1)",
        "max(*line)",
        "max(**x)",
        "f'{x}'",
        "x; x",
        "x\nimport os",
        "...",
        "1j",
    ],
)
def test_an_expression_reaches_nothing_of_python(expression):
    with pytest.raises(SpecError, match=r"model\.yaml:6:\d+: error"):
        compiled(f"""
            state: {{x: 0}}
            queues: {{line: {{fields: {{t: float}}}}}}
            statistics: {{wait: tally}}
            distributions: {{gap: {{exponential: {{mean: 1}}}}}}
            report: {{a: {json.dumps(expression)}}}
            """)


def test_a_data_file_gives_numbers_or_an_error(tmp_path):
    (spec := tmp_path / "spec.yaml").write_text(
        "nextevent: 1\ndistributions: {d: {sequence: {file: data.csv}}}\nreport: {a: d()}"
    )
    (tmp_path / "data.csv").write_text("marker()\n1\n2\n")
    assert "marker" not in nextevent.load(spec).source
    (tmp_path / "data.csv").write_text("gap\n1\nmarker()\n2\n")
    with pytest.raises(SpecError, match="line 3"):
        nextevent.load(spec)


def test_a_failed_assertion_cannot_steer_the_terminal():
    with pytest.raises(nextevent.RunError) as caught:
        model(spec_with("\x1b[2J")).run(engine="python", parameters={"n": 0})
    assert "\x1b" not in str(caught.value)
