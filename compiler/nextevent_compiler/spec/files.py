"""How a spec names a data file, and the places where it does."""

from collections.abc import Iterator
from typing import NamedTuple

from nextevent_compiler.spec.nodes import Items, Node, Scalar, Table
from nextevent_compiler.spec.shapes import Shape, text
from nextevent_compiler.spec.traversal import paths, scalars

ROW = "row"  # as in row.arrived
_FAMILIES = ("sequence", "empirical")
FILE_OPTIONS = {
    "decimal": "The decimal mark: point or comma.",
    "delimiter": "What separates the columns.",
    "encoding": "The file's text encoding.",
    "sheet": "The sheet of an .xlsx file.",
    "header": "The line that names the columns, or 0 if none does.",
    "date_order": "How to read a date such as 03/04: dmy or mdy.",
    "clock": "How to read a duration such as 9:30: hh:mm or mm:ss. With hhmm, 0930 is a time.",
    "time_unit": "The unit for durations such as 0:09:30. The default is the spec's.",
    "skip_invalid": "Leave out cells that hold no number, with a warning.",
}
ROW_OPTIONS = {
    "where": "Keep only the rows that meet this condition, such as site == north.",
    "at": "The column that says when each row happened. Rows are taken in that order.",
    "origin": "The date or the moment that is time 0. The default is the first midnight.",
}


def file_keys() -> dict[str, Shape]:
    return {
        "file": text("A CSV or .xlsx file, relative to the spec. It is read by the compiler."),
        "column": text("The column's name, or its number from 1."),
        **{key: text(description) for key, description in (FILE_OPTIONS | ROW_OPTIONS).items()},
    }


class FileUse(NamedTuple):
    given: Table  # the file and its options
    columns: dict[str, Scalar]  # each with the place that names it; "" stands for the only one
    is_in_order: bool  # its rows are taken one after another


def names_a_file(node: object) -> bool:
    """A table by named state may have an entry called file, but that is a number."""
    file = node.get("file") if isinstance(node, Table) else None
    return isinstance(getattr(file, "value", None), str)


def file_uses(root: Table) -> Iterator[FileUse]:
    entries = root.section("parameters") + root.section("distributions")
    for scenario, _ in root.section("scenarios"):
        entries += root["scenarios"].section(scenario.text)
    for _, entry in entries:
        yield from _uses(entry, "")
    for _, source in root.section("sources"):
        if given := source.get("replay"):
            yield FileUse(given, {given.text("at"): given["at"], **row_columns(source)}, True)


def _uses(node: Node | None, key: str) -> Iterator[FileUse]:
    if isinstance(node, Table) and (names_a_file(node) or (key in _FAMILIES and "file" in node)):
        column = {node.text("column"): node.get("column") or node["file"]}
        yield FileUse(node, column, key == "sequence")
    elif isinstance(node, Table) and key != "args":
        for name, child in node.values.items():
            yield from _uses(child, key if (key, name) == ("sequence", "values") else name)
    elif isinstance(node, Items):
        for child in node.items:
            yield from _uses(child, key)


def row_columns(source: Table) -> dict[str, Scalar]:
    """Those that a source reads of the row that it replays."""
    values = [value for _, value in source.section("attributes")]
    values += [*scalars(source.get("to")), *scalars(source.get("batch"))]
    return {
        path[1]: value
        for value in values
        for path in paths(value.text)
        if path[0] == ROW and len(path) > 1
    }
