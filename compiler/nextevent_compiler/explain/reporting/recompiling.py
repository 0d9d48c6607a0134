"""A spec compiled afresh with another report. A model keeps only what its report reads."""

from collections.abc import Mapping
from dataclasses import replace

from nextevent_compiler.diagnostics import Diagnostics
from nextevent_compiler.pipeline import Compiled, compile_tree
from nextevent_compiler.spec.nodes import Table
from nextevent_compiler.spec.traversal import written


def with_report(spec: Compiled, measures: Mapping[str, str]) -> Compiled:
    """`measures` gives an expression for each name."""
    return _compiled(spec, Table(spec.tree.at), measures)


def with_more_measures(spec: Compiled, measures: Mapping[str, str]) -> Compiled:
    report = Table(spec.tree.at)
    for key, value in spec.tree.section("report"):
        report.put(key, value)
    if not report.values:  # any report replaces the usual one, whose names are its expressions
        usual = (measure.name for measure in spec.model.report)
        measures = {name: name for name in usual} | dict(measures)
    return _compiled(spec, report, measures)


def _compiled(spec: Compiled, report: Table, measures: Mapping[str, str]) -> Compiled:
    return compile_tree(tree_with_report(spec, report, measures), Diagnostics(spec.source))


def tree_with_report(spec: Compiled, report: Table, measures: Mapping[str, str]) -> Table:
    """The measures are added to `report`."""
    at = spec.tree.at
    for name, text in measures.items():
        report.put(written(at, name), written(at, text))
    tree = replace(spec.tree, values=dict(spec.tree.values), keys=dict(spec.tree.keys))
    tree.put(written(at, "report"), report)
    return tree
