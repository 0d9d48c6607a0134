"""The files that a model is made from and that a study writes, for the guard on overwriting."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from nextevent_runtime.program.overwriting import STUDY, Input, Output, recorded_outputs

if TYPE_CHECKING:
    from nextevent_analysis.studies.options import Options
    from nextevent_compiler.pipeline import Compiled
    from nextevent_compiler.spec.nodes import Node
    from nextevent_runtime.program.definition import Definition


def data_files(node: "Node") -> Iterator[str]:
    """As the spec names them, relative to the spec."""
    from nextevent_compiler.checks.data_files import names_a_file
    from nextevent_compiler.spec.nodes import Items, Table

    if isinstance(node, Table) and names_a_file(node):
        yield node.text("file")
    elif isinstance(node, Table | Items):
        for child in node.values.values() if isinstance(node, Table) else node.items:
            yield from data_files(child)


def spec_inputs(spec: "Compiled") -> list[Input]:
    """The paths are absolute, as a program may change its folder between loading and running."""
    path = Path(spec.source.file).absolute()
    role = f"a data file of {path.name}"
    sections = ("parameters", "distributions", "sources", "scenarios")
    names = (name for section in sections for name in data_files(spec.tree.get(section)))
    return [Input("the spec", path), *(Input(role, path.parent / name) for name in names)]


def model_inputs(definition: "Definition", spec: "Compiled | None") -> list[Input]:
    if spec is None:
        return [Input("the module", Path(definition.file).absolute())]
    return spec_inputs(spec)


def study_outputs(options: "Options") -> list[Output]:
    outputs = recorded_outputs(options.trace, options.records)
    if options.output:
        outputs.insert(0, Output("--output", options.output, STUDY, makes_folders=False))
    return outputs
