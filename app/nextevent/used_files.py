"""The files that a model is made from and that a study writes, for the guard on overwriting."""

from pathlib import Path
from typing import TYPE_CHECKING

from nextevent_runtime.program.overwriting import STUDY, Input, Output, recorded_outputs

if TYPE_CHECKING:
    from nextevent_analysis.studies.options import Options
    from nextevent_compiler.pipeline import Compiled
    from nextevent_runtime.program.definition import Definition


def spec_inputs(spec: "Compiled") -> list[Input]:
    """The paths are absolute, as a program may change its folder between loading and running."""
    from nextevent_compiler.spec.files import file_uses

    path = Path(spec.source.file).absolute()
    role = f"a data file of {path.name}"
    names = [use.given.text("file") for use in file_uses(spec.tree)]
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
