"""The packages import each other one way, and no files import each other in a circle."""

import ast

import pytest

from nextevent_compiler.ir.graphs import cycles
from support import ROOT

RUNTIME, NATIVE = "nextevent_runtime", "nextevent_native"
COMPILER, ANALYSIS = "nextevent_compiler", "nextevent_analysis"
MAY_IMPORT = {
    "nextevent": {COMPILER, ANALYSIS, RUNTIME},
    COMPILER: {RUNTIME},
    ANALYSIS: {RUNTIME},
    NATIVE: {RUNTIME},
    RUNTIME: set(),
}
FILES = {
    ".".join(file.relative_to(top).with_suffix("").parts).removesuffix(".__init__"): file
    for top in (ROOT / folder for folder in ("app", "compiler", "analysis", "runtime"))
    for file in sorted(top.rglob("*.py"))
}


def imported_by(text):
    """Our modules that the text imports anywhere: in a function or under TYPE_CHECKING too."""
    found = set()
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            found.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            members = (f"{node.module}.{alias.name}" for alias in node.names)
            found.update(member if member in FILES else node.module for member in members)
    return found & FILES.keys()


@pytest.fixture(scope="module")
def imports():
    return {name: imported_by(file.read_text(encoding="utf-8")) for name, file in FILES.items()}


def test_every_package_is_known():
    assert {name.partition(".")[0] for name in FILES} == set(MAY_IMPORT)


def test_imports_point_one_way(imports):
    def is_allowed(name, other):
        package, other_package = name.partition(".")[0], other.partition(".")[0]
        return other_package in {package, *MAY_IMPORT[package]}

    pairs = [(name, other) for name, others in imports.items() for other in others]
    assert [pair for pair in pairs if not is_allowed(*pair)] == []


def test_no_files_import_each_other_in_a_circle(imports):
    assert cycles(imports) == []


def test_an_import_counts_wherever_it_stands():
    text = """
if TYPE_CHECKING:
    from nextevent.api import Model
def later():
    from nextevent import cli
    import nextevent_native.engine, numpy
"""
    assert imported_by(text) == {"nextevent.api", "nextevent.cli", "nextevent_native.engine"}
