"""Each spec under errors/ and warnings/ stands beside what `nextevent check` says of it.

After changing a message, run with UPDATE_EXPECTED=1 and read the diff.
"""

import json
import os
from pathlib import Path

import pytest

from support import SPECS

FOLDER = Path(__file__).parent
FIXTURES = sorted(FOLDER.glob("*/*.yaml"))


@pytest.mark.parametrize("spec", FIXTURES, ids=lambda spec: spec.stem)
def test_check_says_what_is_expected(spec, cli, monkeypatch):
    monkeypatch.chdir(spec.parent)
    status, _, said = cli("check", spec.name)
    if os.environ.get("UPDATE_EXPECTED"):
        spec.with_suffix(".txt").write_text(said, encoding="utf-8")
    assert said == spec.with_suffix(".txt").read_text(encoding="utf-8")
    # These hold whatever the expected file has been refreshed to.
    is_error = spec.parent.name == "errors"
    assert status == is_error
    assert (": error: " if is_error else ": warning: ") in said


def test_no_expected_file_has_lost_its_spec():
    assert [path.with_suffix(".yaml") for path in sorted(FOLDER.glob("*/*.txt"))] == FIXTURES


def test_shipped_specs_give_no_warning(cli):
    status, _, said = cli("check", SPECS, "--strict")
    assert (status, said) == (0, "")


def test_strict_fails_on_a_warning(cli, tmp_path):
    spec = FOLDER / "warnings" / "event_never_scheduled.yaml"
    assert cli("check", spec, "--strict")[0] == 1
    assert cli("compile", spec, "-o", tmp_path, "--strict")[0] == 1
    assert not list(tmp_path.iterdir())


def test_json_covers_every_file(cli, monkeypatch):
    monkeypatch.chdir(FOLDER / "errors")
    status, output, said = cli("check", "expression_caret.yaml", "absent.yaml", "--format", "json")
    caret, absent = json.loads(output)["diagnostics"]
    assert (status, said) == (1, "")
    assert caret == {
        "file": "expression_caret.yaml",
        "line": 3,
        "column": 11,
        "severity": "error",
        "message": "'^' is not an operator here",
        "fix": "write '**'",
    }
    assert absent["message"].startswith("cannot read absent.yaml")
