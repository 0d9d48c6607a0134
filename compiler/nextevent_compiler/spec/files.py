"""The places where a spec names a data file."""

from collections.abc import Iterator
from typing import NamedTuple

from nextevent_compiler.spec.nodes import Items, Node, Scalar, Table
from nextevent_compiler.spec.traversal import paths, scalars

ROW = "row"  # as in row.arrived
_FAMILIES = ("sequence", "empirical")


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
