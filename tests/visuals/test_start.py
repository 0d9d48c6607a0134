"""What a newcomer meets first: `new`, the schema's help, and each command's help."""

import json
import shlex
import subprocess
import sys
import zipfile

import jsonschema
import pytest
import yaml

import nextevent
from nextevent.cli import COMMANDS
from nextevent_compiler.spec.schema import schema
from support import ROOT, SPECS, shipped

EXAMPLES = sorted(path.stem for path in SPECS.glob("*.yaml"))


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("example", EXAMPLES)
def test_a_new_spec_is_its_example_renamed_and_fits_the_schema_it_names(cli, tmp_path, example):
    assert cli("new", "models/shop", "--from", example)[0] == 0
    path = tmp_path / "models" / "shop.yaml"
    text = path.read_text(encoding="utf-8")
    directive, address = text.splitlines()[0].split("=")
    assert directive == "# yaml-language-server: $schema"
    jsonschema.validate(yaml.safe_load(text), json.loads((path.parent / address).read_text()))
    original = yaml.safe_load((SPECS / f"{example}.yaml").read_text(encoding="utf-8"))
    assert yaml.safe_load(text) == original | {"name": "shop"}
    assert nextevent.load(path).parameters == shipped(example).parameters


@pytest.mark.parametrize("name", ["null", "2024", "café no 1", "true"])
def test_a_name_stays_text(cli, name):
    assert cli("new", name)[0] == 0
    assert nextevent.load(f"{name}.yaml").name == name


def test_new_overwrites_no_spec(cli, tmp_path):
    (tmp_path / "shop.yaml").write_text("mine")
    status, _, errors = cli("new", "shop")
    assert (status, (tmp_path / "shop.yaml").read_text()) == (1, "mine")
    assert "shop.yaml exists" in errors


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["shop", "--from", "inventroy"], "did you mean 'inventory'"),
        (["queue"], "queue_model"),
        (["a: b"], "cannot name a model"),
        ([], "give the new model a name"),
    ],
)
def test_a_wrong_call_writes_nothing(cli, tmp_path, words, message):
    status, _, errors = cli("new", *words)
    assert status == 2
    assert message in errors
    assert not list(tmp_path.iterdir())


def test_the_list_has_every_example(cli):
    assert sorted(line.split()[0] for line in cli("new", "--list")[1].splitlines()) == EXAMPLES


def test_a_wheel_carries_the_examples_and_the_page(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", "dist", ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next((tmp_path / "dist").glob("*.whl"))) as wheel:
        wheel.extractall("site")
    with (tmp_path / "site/nextevent/examples/inventory.yaml").open("a") as example:
        example.write("# from the wheel\n")
    program = "import sys; sys.path.insert(0, 'site'); from nextevent.cli import main; main()"
    words = [sys.executable, "-c", program, "new", "shop", "--from", "inventory"]
    subprocess.run(words, check=True, capture_output=True)
    assert (tmp_path / "shop.yaml").read_text().endswith("# from the wheel\n")
    templates = "nextevent_analysis/pages/templates"
    assert {path.name for path in (tmp_path / "site" / templates).iterdir()} == {
        path.name for path in (ROOT / "analysis" / templates).iterdir()
    }


def undescribed(shape, path):
    if not isinstance(shape, dict):
        return
    for key, inner in shape.get("properties", {}).items():
        target = schema()["definitions"].get(inner.get("$ref", "").split("/")[-1], {})
        if not (inner.get("description") or target.get("description")):
            yield f"{path}.{key}"
    for group in ("properties", "definitions"):
        for key, inner in shape.get(group, {}).items():
            yield from undescribed(inner, f"{path}.{key}")
    for key in ("additionalProperties", "items", "then", "else"):
        yield from undescribed(shape.get(key), f"{path}.*")


def test_every_key_of_the_schema_has_a_description():
    assert list(undescribed(schema(), "spec")) == []
    assert list(undescribed({"items": {"properties": {"key": {}}}}, "")) == [".*.key"]


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example_with_real_options(cli, command):
    status, text, _ = cli(command, "--help")
    examples = [line for line in text.splitlines() if line.startswith(f"  nextevent {command}")]
    assert status == 0
    assert examples
    options = text.partition("\noptions:")[2]
    for example in examples:
        flags = [word for word in example.split("   ")[0].split() if word.startswith("--")]
        assert [flag for flag in flags if flag not in options] == []


def test_a_spec_may_follow_an_option_that_takes_several_values(cli):
    old, new = SPECS / "mm1.yaml", "new.yaml"
    cli("new", new, "--from", "mm1")
    usual = cli("compare", old, new, "--set", "customers=9", "--joint", "-n", 3)
    assert usual[0] == 0
    assert cli("compare", "--set", "customers=9", old, "--joint", new, "-n", 3) == usual
    assert cli("run", "--trace", "events.py", "--set", "customers=9", new)[0] == 0


def test_the_hook_fails_on_a_stale_module(cli, tmp_path):
    (hook,) = yaml.safe_load((ROOT / ".pre-commit-hooks.yaml").read_text())
    program, *words = shlex.split(hook["entry"])
    assert (program, hook["pass_filenames"]) == ("nextevent", False)
    assert "pre-commit" in hook["stages"] and "commit-msg" not in hook["stages"]
    cli("new", "specs/shop", "--from", "mm1")
    cli("compile")
    assert cli(*words)[0] == 0
    spec = tmp_path / "specs" / "shop.yaml"
    spec.write_text(spec.read_text().replace("priority: 2", "priority: 3"))
    assert cli(*words)[0] == 1
