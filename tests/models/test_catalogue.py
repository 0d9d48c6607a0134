"""The listing of the examples, in `new --list` and in the manual."""

import pytest
import yaml

from nextevent.commands import new
from nextevent.commands.catalogue import CATALOGUE
from support import ROOT, SPECS

ENTRIES = [entry for entries in CATALOGUE.values() for entry in entries]


def test_every_example_is_listed_once_with_its_form():
    assert sorted(name for name, _, _ in ENTRIES) == sorted(p.stem for p in SPECS.glob("*.yaml"))
    for name, form, _ in ENTRIES:
        spec = yaml.safe_load((SPECS / f"{name}.yaml").read_text(encoding="utf-8"))
        assert form == next((key for key in ("processes", "stations") if key in spec), "events")


@pytest.mark.parametrize("field", CATALOGUE)
def test_the_manual_has_the_same_list(field):
    rows = [
        f"| [{name}](../specs/{name}.yaml) | {form} | {shows} |"
        for name, form, shows in CATALOGUE[field]
    ]
    head = [f"## {field.capitalize()}", "", "| example | form | shows |", "|---|---|---|"]
    assert "\n".join(head + rows) in (ROOT / "docs/examples.md").read_text(encoding="utf-8")


def test_a_line_of_the_list_has_the_field_and_the_features(cli):
    lines = cli("new", "--list")[1].splitlines()
    (found,) = (line.split()[:3] for line in lines if "kanban" in line)
    assert found == ["assembly_line", "manufacturing", "processes"]
    assert max(map(len, lines)) <= 100


def test_a_spec_that_was_added_to_the_folder_is_listed_last(cli, tmp_path, monkeypatch):
    (tmp_path / "a.yaml").write_text("nextevent: 1\ndescription: My shop.\n")
    known = new.examples() | {"a": tmp_path / "a.yaml"}
    monkeypatch.setattr(new, "examples", lambda: known)
    assert cli("new", "--list")[1].splitlines()[-1].split() == ["a", "other", "My", "shop."]
