"""Python for the report. The measures of a place's classes are written once, in a loop."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from nextevent_compiler.emit.code import Code, call, text
from nextevent_compiler.emit.expressions import Expressions
from nextevent_compiler.emit.functions import Function
from nextevent_compiler.emit.names import Names
from nextevent_compiler.emit.writer import Writer
from nextevent_compiler.ir.effects import direct_reads
from nextevent_compiler.ir.nodes import Measure, Model, Read, Role, Type


@dataclass
class Part:
    """With a place, the lines are the body of a loop over its classes."""

    lines: list[str]
    place: str = ""
    classes: Sequence[str] = ()
    index: str = ""


def _place(measure: Measure) -> str:
    """Empty unless the measure is that of a class."""
    return measure.name.partition("[")[0] if measure.part else ""


def _class_and_member(measure: Measure) -> tuple[str, str]:
    name, _, member = measure.name.partition("[")[2].partition("].")
    return name, member


def report_parts(model: Model, names: Names) -> list[Part]:
    values, parts = Expressions(names, reporting=True), []
    used = set(direct_reads(measure.value for measure in model.report if not measure.of_means))
    for place, measures in groupby(model.report, _place):
        if place:
            parts.append(_class_part(place, list(measures), values))
            continue
        writer = Writer()
        for measure in measures:
            _write_measure(measure, measure.variable in used, writer, values)
        parts.append(Part(writer.lines))
    return parts


def _write_measure(measure: Measure, is_read: bool, writer: Writer, values: Expressions) -> None:
    at, name = measure.value.at, text(measure.name)
    if measure.of_means:
        writer.write(at, call("sim.measure", name, "rt.FROM_MEANS"))
    elif measure.each:
        index = values.locals.given[measure.each[0]] = values.locals.name("index", "index")
        with writer.block(at, f"for {index} in", call("range", values.code(measure.each[1]))):
            writer.write(at, call("sim.measure", name, values.real(measure.value), index))
    else:
        measured = call("sim.measure", name, values.real(measure.value))
        writer.write(at, measured, f"{values.variable(measure.variable)} = " if is_read else "")


def _class_part(place: str, measures: list[Measure], values: Expressions) -> Part:
    """Each class has the same measures, so those of the first stand for all."""
    classes = list(dict.fromkeys(_class_and_member(measure)[0] for measure in measures))
    writer, index = Writer(depth=2), values.locals.name("class", "k")
    for measure in measures[: len(measures) // len(classes)]:
        assert measure.part is not None
        values.given[measure.part] = Code(index)
        name = text(_class_and_member(measure)[1])
        writer.write(measure.value.at, call("sim.measure", name, values.real(measure.value)))
    return Part(writer.lines, place, classes, index)


def functions_of_means(model: Model, names: Names) -> Iterator[Function]:
    for measure in model.report:
        if (formula := measure.of_means) is None:
            continue
        values, writer = Expressions(names, reporting=True), Writer()
        reads = (node.variable for node in formula.walk() if isinstance(node, Read))
        means = [variable for variable in dict.fromkeys(reads) if variable.role is Role.ARGUMENT]
        arguments = [f"{values.variable(mean)}: float" for mean in means]
        writer.write(formula.at, values.as_type(formula, Type.FLOAT), "return ")
        yield Function(
            names.module.fresh(f"{measure.name}_of_means"),
            writer.lines,
            arguments,
            "float",
            decorator=call("rt.of_means", text(measure.name), *(text(m.name) for m in means)),
        )
