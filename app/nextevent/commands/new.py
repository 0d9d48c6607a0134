"""Start a spec from an example, with the line that gives completion and help in YAML editors.

It writes NAME.yaml, and beside it the schema that this line points to.

examples:
  nextevent new shop --from bank_day
  nextevent new specs/shop --from inventory
  nextevent new --list
"""

import argparse
import json
import re
import sys
from pathlib import Path
from shlex import quote

import nextevent
from nextevent import outputs
from nextevent.commands.guard import guard_files
from nextevent.commands.plain_text import columns
from nextevent.used_files import data_files
from nextevent_compiler.diagnostics import Diagnostics, Source
from nextevent_compiler.spec.loader import load, read_source
from nextevent_compiler.spec.nodes import Scalar, Table
from nextevent_compiler.spec.schema import schema
from nextevent_runtime.errors import NexteventError, UsageError
from nextevent_runtime.program.console import suggestion
from nextevent_runtime.program.overwriting import Output

SCHEMA_FILE = "nextevent.schema.json"
_DEFAULT_EXAMPLE = "mm1"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("name", nargs="?", metavar="NAME", help="the model's name, or its file's path")
    add(
        "--from",
        dest="example",
        default=_DEFAULT_EXAMPLE,
        metavar="EXAMPLE",
        help=f"default: {_DEFAULT_EXAMPLE}",
    )
    add("--list", action="store_true", help="list the examples")


def run(arguments: argparse.Namespace) -> int:
    known = examples()
    if arguments.list:
        trees = {name: _tree(read_source(path)) for name, path in known.items()}
        rows = ((name, " ".join(tree.text("description").split())) for name, tree in trees.items())
        print(columns(rows))
        return 0
    if not arguments.name:
        raise UsageError("give the new model a name, as in: nextevent new shop")
    if (example := known.get(wanted := Path(arguments.example).stem)) is None:
        raise UsageError(f"there is no example '{wanted}'; {suggestion(wanted, list(known))}")
    path = _path_for(arguments.name)
    files = _files(example, path)
    # A data file that is there already is the example's own, and stays as it is.
    written_files = [path, path.parent / SCHEMA_FILE]
    guard_files(arguments, [], [Output("new", file) for file in written_files])
    for written in outputs.write_all(files):
        print(f"wrote {written}", file=sys.stderr)
    print(f"next: nextevent run {quote(str(path))} -n 30", file=sys.stderr)
    return 0


def examples() -> dict[str, Path]:
    """A wheel carries specs/ inside the package. A checkout has it at its root."""
    package = Path(nextevent.__file__).parent
    folder = package / "examples"
    folder = folder if folder.is_dir() else package.parents[1] / "specs"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def _path_for(name: str) -> Path:
    path = Path(name if name.lower().endswith((".yaml", ".yml")) else f"{name}.yaml")
    if not re.fullmatch(r"\w[\w .-]*", path.stem):
        raise UsageError(f"{name!r} cannot name a model; use letters, digits, spaces, _ and -")
    if path.stem in outputs.SHADOWED:
        raise UsageError(
            f"a module named {path.stem}.py would hide Python's own; "
            f"choose another name, such as {path.stem}_model"
        )
    if path.exists() or path.is_symlink():
        raise NexteventError(f"{path} exists; choose another name, or move it")
    return path


def _tree(source: Source) -> Table:
    tree = load(Diagnostics(source))
    assert isinstance(tree, Table)
    return tree


def _files(example: Path, path: Path) -> dict[Path, str]:
    source = read_source(example)
    tree, lines = _tree(source), list(source.lines)
    is_plain = path.stem.isidentifier() and Scalar(tree.at, path.stem).value == path.stem
    name = path.stem if is_plain else json.dumps(path.stem, ensure_ascii=False)
    lines[tree.keys["name"].at.line - 1] = f"name: {name}"
    # The comment at the top is about the example, and would soon be untrue.
    lines[: tree.at.line - 1] = [f"# yaml-language-server: $schema=./{SCHEMA_FILE}"]
    files = {path: "\n".join(lines)}
    for data in data_files(tree.get("distributions")):
        target = path.parent / data
        files[target] = (example.parent / data).read_text(encoding="utf-8")
        if target.exists() and target.read_text("utf-8", "replace") != files[target]:
            raise NexteventError(f"{target} exists, and the example has a file of that name")
    return files | {path.parent / SCHEMA_FILE: json.dumps(schema(), indent=2) + "\n"}
