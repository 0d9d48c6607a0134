"""A generated module is something to review: stable, short, and changed only where its spec is."""

import ast
import difflib
import os
import subprocess
import sys

import pytest

from support import ROOT, SPECS, command, compiled

MM1 = (SPECS / "mm1.yaml").read_text()


def changed_lines(before, after):
    matcher = difflib.SequenceMatcher(None, before.splitlines(), after.splitlines(), autojunk=False)
    return sum(max(b - a, d - c) for tag, a, b, c, d in matcher.get_opcodes() if tag != "equal")


def functions(text):
    nodes = (node for node in ast.parse(text).body if isinstance(node, ast.FunctionDef))
    return {node.name: ast.get_source_segment(text, node) for node in nodes}


@pytest.mark.parametrize("hash_seed", ["1", "2"])
def test_the_committed_modules_are_what_any_process_compiles(hash_seed):
    done = command("compile", "--check", cwd=ROOT, env=os.environ | {"PYTHONHASHSEED": hash_seed})
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_comments_and_blank_lines_leave_no_mark():
    assert (
        compiled("# a note\n\n\n" + MM1.replace("\nstate:", "\n\n# more\nstate:")).text
        == compiled(MM1).text
    )


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("customers: 1000", "customers: 2500.5"),
        ("default: 0.5", "default: 0.123456789"),
        ("mean_interarrival: 1.0", "mean_interarrival: 2"),
    ],
)
def test_changing_a_default_changes_one_line(old, new):
    assert changed_lines(compiled(MM1).text, compiled(MM1.replace(old, new)).text) == 1


def test_adding_an_event_leaves_the_other_functions_untouched():
    added = (
        "events:\n  audit:\n    priority: 0\n    args: {n: int}\n    do: [{set: {busy: "
        "n > 0}}, {cancel: departure}, {schedule: arrival}]\n"
    )
    before, after = (
        functions(compiled(MM1).text),
        functions(compiled(MM1.replace("events:\n", added)).text),
    )
    assert after == before | {"audit": after["audit"]}


def test_the_single_server_queue_is_short_and_in_the_textbook_order():
    text = compiled(MM1).text
    assert text.count("\n") <= 150
    assert list(functions(text)) == ["initialize", "arrival", "departure", "stop_rule", "report"]


@pytest.mark.parametrize(
    "tool",
    [
        ("ruff", "check", "--isolated"),
        ("ruff", "format", "--isolated", "--check"),
        ("mypy", "--strict"),
    ],
    ids=" ".join,
)
def test_modules_pass_the_usual_tools_as_emitted(tool):
    done = subprocess.run(
        [sys.executable, "-m", *tool, "generated"],
        cwd=ROOT,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stdout + done.stderr


def test_a_wide_record_is_unpacked_over_several_lines():
    text = compiled((SPECS / "emergency_department.yaml").read_text()).text
    taking = [line for line in text.splitlines() if "_serving.at(" in line]
    assert taking
    assert max(map(len, taking)) <= 88
