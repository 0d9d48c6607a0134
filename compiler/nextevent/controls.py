"""Control variates: a spec compiled again, with measures that tally its inputs' draws."""

from collections.abc import Sequence
from functools import partial
from math import isfinite

from nextevent.checks.constants import NotConstant, evaluate, listed_values
from nextevent.diagnostics import Diagnostics
from nextevent.model import Distribution, Type
from nextevent.pipeline import Compiled, compile_tree
from nextevent.spec.nodes import Scalar, Table
from nextevent_analysis.studies.systems import Control
from nextevent_runtime.console import suggestion
from nextevent_runtime.definition import Definition
from nextevent_runtime.errors import Fault, UsageError
from nextevent_runtime.parameters import Values

NOT_RANDOM = ("constant", "sequence")


def known_mean(distribution: Distribution, values: Values) -> float:
    moments, interpolates = distribution.form.moments, distribution.flag
    is_plain = not (
        distribution.limits or interpolates or distribution.family in NOT_RANDOM
    )
    try:
        if is_plain and distribution.data:
            return sum(distribution.data) / len(distribution.data)
        if is_plain and moments and distribution.result.type is not Type.LABEL:
            arguments = [
                evaluate(value, values) for value in distribution.arguments.values()
            ]
            arguments += [
                listed_values(items, values) for items in distribution.lists.values()
            ]
            if isfinite(mean := moments(*arguments)[0]):
                return mean
    except (NotConstant, Fault, ArithmeticError, ValueError):
        pass
    raise UsageError(
        f"{distribution.name} cannot be a control: that takes a random distribution with a known "
        "finite mean, so no truncation, mixture or argument that changes during a run"
    )


def _has_known_mean(distribution: Distribution, values: Values) -> bool:
    try:
        known_mean(distribution, values)
    except UsageError:
        return False
    return True


def with_controls(
    compiled: Compiled, names: Sequence[str], defaults: Values
) -> tuple[Definition, list[Control]]:
    """With no names, every distribution whose mean is known is a control."""
    known = {d.name: d for d in compiled.model.distributions if d.name.isidentifier()}
    for name in names:
        if name not in known:
            raise UsageError(
                f"there is no distribution '{name}'; {suggestion(name, list(known))}"
            )
    names = names or [name for name, d in known.items() if _has_known_mean(d, defaults)]
    if not names:
        raise UsageError(
            f"no distribution of {compiled.model.name} has a known mean to control by"
        )
    tree, at = compiled.tree, compiled.tree.at
    report = Table(at)

    def add(name: str, text: str) -> None:
        report.put(Scalar(at, name, verbatim=False), Scalar(at, text, verbatim=False))

    for key, node in tree.section("report"):
        report.put(key, node)
    if not report.values:  # a report of controls alone would replace the automatic one
        for measure in compiled.model.report:
            add(measure.name, "now" if measure.name == "end_time" else measure.name)
    controls = []
    for name in dict.fromkeys(names):
        mean = partial(known_mean, known[name])
        controls.append(Control(f"control {name} sum", f"control {name} count", mean))
        add(controls[-1].sum_measure, f"{name}.sum")
        add(controls[-1].count_measure, f"{name}.count")
    extended = Table(at, dict(tree.values), dict(tree.keys))
    extended.put(Scalar(at, "report"), report)
    return compile_tree(extended, Diagnostics(compiled.source)).definition(), controls
