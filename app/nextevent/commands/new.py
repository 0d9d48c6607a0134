"""Start a spec from an example, or draft one from an event log.

It writes NAME.yaml, and beside it the schema that gives completion and help in YAML editors.
A draft has a station for each activity in the log. It is run, and its waits are set beside the
log's own.

examples:
  nextevent new shop --from bank_day
  nextevent new specs/shop --from inventory
  nextevent new --list
  nextevent new clinic --from-log visits.csv
  nextevent new desk --from-log calls.csv --arrived rang --start answered --end 'answered + talk'
"""

import argparse
import json
import re
import sys
from dataclasses import fields
from pathlib import Path
from shlex import quote

import nextevent
from nextevent import outputs
from nextevent.commands.catalogue import CATALOGUE
from nextevent.commands.guard import guard_files
from nextevent.commands.plain_text import columns
from nextevent_compiler.data import TableOptions, add_table_options
from nextevent_compiler.diagnostics import Diagnostics, Position, Source
from nextevent_compiler.spec.files import file_uses
from nextevent_compiler.spec.loader import load, read_source
from nextevent_compiler.spec.nodes import Scalar, Table
from nextevent_compiler.spec.schema import schema
from nextevent_runtime.errors import NexteventError, UsageError
from nextevent_runtime.program.console import suggestion
from nextevent_runtime.program.overwriting import Input, Output

SCHEMA_FILE = "nextevent.schema.json"
_SCHEMA_LINE = f"# yaml-language-server: $schema=./{SCHEMA_FILE}"
_DEFAULT_EXAMPLE = "mm1"
_LOG_COLUMNS = {
    "case": "who or what goes from one activity to the next",
    "activity": "the station of each row",
    "arrived": "when it joined the line",
    "start": "when its service began",
    "end": "when it left",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "name", nargs="?", metavar="NAME", help="the model's name, or its file's path"
    )
    add = parser.add_mutually_exclusive_group().add_argument
    add(
        "--from",
        dest="example",
        default=_DEFAULT_EXAMPLE,
        metavar="EXAMPLE",
        help=f"default: {_DEFAULT_EXAMPLE}",
    )
    add(
        "--from-log",
        dest="log",
        type=Path,
        metavar="FILE",
        help="a table with a row for each visit",
    )
    parser.add_argument("--list", action="store_true", help="list the examples, by field")
    add = parser.add_argument_group(
        "the log's columns (found by their names unless given)"
    ).add_argument
    for role, text in _LOG_COLUMNS.items():
        add(f"--{role}", metavar="COLUMN", help=text)
    add("--where", metavar="CONDITION", help="only some rows, such as 'site == north'")
    add_table_options(parser)


def run(arguments: argparse.Namespace) -> int:
    known = examples()
    if arguments.list:
        print(columns(_listing(known)))
        return 0
    if not arguments.name:
        raise UsageError("give the new model a name, as in: nextevent new shop")
    if arguments.log:
        return _from_log(arguments)
    for flag in (*_LOG_COLUMNS, "where", *(field.name for field in fields(TableOptions))):
        if getattr(arguments, flag) not in (None, False):
            raise UsageError(f"--{flag.replace('_', '-')} is for --from-log FILE")
    if (example := known.get(wanted := Path(arguments.example).stem)) is None:
        raise UsageError(f"there is no example '{wanted}'; {suggestion(wanted, list(known))}")
    path = _path_for(arguments.name)
    files = _files(example, path)
    # A data file that is there already is the example's own, and stays as it is.
    guard_files(arguments, [], _outputs(path))
    _write(path, files)
    return 0


def _listing(known: dict[str, Path]) -> list[tuple[str, str, str, str]]:
    """Each line starts with a name and stands alone, so that grep finds a field or a feature."""
    rows = [
        (name, field, form, shows)
        for field, entries in CATALOGUE.items()
        for name, form, shows in entries
        if name in known
    ]
    # In a checkout, specs/ may hold the user's own.
    for name in sorted(known.keys() - {row[0] for row in rows}):
        description = _tree(read_source(known[name])).text("description")
        rows.append((name, "other", "", " ".join(description.split())))
    return rows


def _from_log(arguments: argparse.Namespace) -> int:
    path = _path_for(arguments.name)
    guard_files(arguments, [Input("the log", arguments.log)], _outputs(path))
    from nextevent.commands.new_from_log import drafted

    given = {role: name for role in _LOG_COLUMNS if (name := getattr(arguments, role))}
    draft = drafted(arguments, given, _model_name(path))
    print(draft.comparison, flush=True)
    _write(path, {path: f"{_SCHEMA_LINE}\n{draft.spec}"})
    return 0


def _outputs(path: Path) -> list[Output]:
    return [Output("new", file) for file in (path, path.parent / SCHEMA_FILE)]


def _write(path: Path, files: dict[Path, str]) -> None:
    schema_text = json.dumps(schema(), indent=2) + "\n"
    for written in outputs.write_all(files | {path.parent / SCHEMA_FILE: schema_text}):
        print(f"wrote {written}", file=sys.stderr)
    print(f"next: nextevent run {quote(str(path))} -n 30", file=sys.stderr)


def _model_name(path: Path) -> str:
    """As YAML."""
    is_plain = path.stem.isidentifier() and Scalar(Position(1, 1), path.stem).value == path.stem
    return path.stem if is_plain else json.dumps(path.stem, ensure_ascii=False)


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
    lines[tree.keys["name"].at.line - 1] = f"name: {_model_name(path)}"
    # The comment at the top is about the example, and would soon be untrue.
    lines[: tree.at.line - 1] = [_SCHEMA_LINE]
    files = {path: "\n".join(lines)}
    for data in (use.given.text("file") for use in file_uses(tree)):
        target = path.parent / data
        files[target] = (example.parent / data).read_text(encoding="utf-8")
        if target.exists() and target.read_text("utf-8", "replace") != files[target]:
            raise NexteventError(f"{target} exists, and the example has a file of that name")
    return files
