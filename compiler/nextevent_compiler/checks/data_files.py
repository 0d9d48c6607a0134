"""The files that a spec reads its numbers from."""

from pathlib import Path
from stat import S_ISREG
from typing import Any

from nextevent_compiler.checks.scope import Builder
from nextevent_compiler.spec.nodes import Table
from nextevent_compiler.spec.schema import FILE_OPTIONS
from nextevent_runtime.errors import NexteventError


def names_a_file(node: object) -> bool:
    """A table by named state may have an entry called file, but that is a number."""
    file = node.get("file") if isinstance(node, Table) else None
    return isinstance(getattr(file, "value", None), str)


def _unreadable(path: Path) -> str:
    """A device or a pipe would never end. The reader reports a file that is missing."""
    try:
        status = path.stat()
    except FileNotFoundError:
        return ""
    except (OSError, ValueError):
        return "this path cannot be opened"
    if not S_ISREG(status.st_mode):
        return "this is not an ordinary file"
    return ""


def read_column(given: Table, builder: Builder) -> list[float]:
    from nextevent_compiler.data import TableOptions, read_numbers
    from nextevent_compiler.data.options import unit_named

    file = given["file"]
    path = builder.folder / file.text
    if problem := _unreadable(path):
        builder.diagnostics.error(file.at, problem)
        return []
    options: dict[str, Any] = {key: given.text(key) for key in FILE_OPTIONS if key in given}
    options |= {key: given[key].value for key in ("header", "skip_invalid") if key in given}
    if unit := unit_named(builder.model.time_unit):
        options.setdefault("time_unit", unit)
    try:
        column = read_numbers(path, given.text("column") or None, TableOptions(**options))
    except NexteventError as error:
        fix = "" if path.exists() else "the path starts from the spec's folder"
        builder.diagnostics.error(file.at, str(error).removeprefix("error: "), fix)
        return []
    for note in column.notes:
        builder.diagnostics.warning(file.at, note)
    return list(column.values.tolist())
