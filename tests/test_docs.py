"""Every spec, command and Python example in the manual runs, and its links lead somewhere."""

import re
import shlex
import shutil
import subprocess
import sys

import pytest

from nextevent.cli import COMMANDS
from nextevent_compiler.ir.families import FAMILIES
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```$", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch, cli, capsys):
    for folder in ("specs", "generated", "docs"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    namespace, printed = {}, ""
    for language, text in blocks(page):
        if language == "yaml" and re.search(r"^nextevent: 1", text, re.M):
            name = re.search(r"^name: (\w+)", text, re.M)
            path = tmp_path / f"{name[1] if name else 'model'}.yaml"
            path.write_text(text, encoding="utf-8")
            status, _, errors = cli("check", "--strict", path)
            assert status == 0, errors
        elif language == "python" and (excerpt := re.match(r"# from (generated/\S+)\n", text)):
            assert text[excerpt.end() :] in (tmp_path / excerpt[1]).read_text(encoding="utf-8")
        elif language == "python" and not text.startswith("# from"):  # not an excerpt
            exec(text, namespace)
            printed = capsys.readouterr().out
        elif language == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                words = shlex.split(line, comments=True)
                target = words[words.index(">") + 1] if ">" in words else None
                words = words[: words.index(">")] if target else words
                if words[:1] == ["nextevent"]:
                    status, printed, errors = cli(*words[1:])
                    assert status == 0, f"{line}\n{errors}"
                    if target:
                        (tmp_path / target).write_text(printed, encoding="utf-8")
                elif words[:2] == ["git", "show"]:  # an old version that is the same as the new
                    shutil.copy(words[2].partition(":")[2], target)
                elif words[:1] == ["python"] and words[1].startswith("generated/"):
                    subprocess.run([sys.executable, *words[1:]], check=True, capture_output=True)
        elif language == "console":  # what the last example printed; the engine may differ
            shown = [line for line in text.splitlines() if "engine" not in line and line != "..."]
            lines = [line.split() for line in ["", *printed.splitlines()]]
            assert [line for line in shown if line.split() not in lines] == [], printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_every_command_is_in_the_manual():
    text = (ROOT / "docs/commands.md").read_text(encoding="utf-8")
    assert [name for name in COMMANDS if f"| `{name}" not in text] == []


def family_table():
    rows = ["| family | arguments | limits | meaning |", "|---|---|---|---|"]
    for name, family in FAMILIES.items():
        forms = (
            ", ".join(a for a in form.arguments if a not in family.defaults)
            for form in family.forms
        )
        arguments = " or ".join(f"`{form}`" for form in forms)
        arguments += "".join(
            f"; `{key}: {value:g}`" if isinstance(value, float) else f"; `{key}: false`"
            for key, value in family.defaults.items()
        )
        rows.append(f"| `{name}` | {arguments} | {family.limits} | {family.description} |")
    return "\n".join(rows)


def test_the_table_of_families_is_current():
    assert family_table() in (ROOT / "docs/distributions.md").read_text(encoding="utf-8"), (
        family_table()
    )
