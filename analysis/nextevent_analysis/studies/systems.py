"""The alternatives that a study simulates: scenarios, a sweep's grid, or several models."""

import re
from collections.abc import Mapping, Sequence
from hashlib import blake2b
from itertools import product
from math import prod
from pathlib import PurePath
from typing import Any, NamedTuple

from nextevent_analysis.estimation.controls import Control
from nextevent_analysis.studies.facts import Facts
from nextevent_analysis.studies.options import Options
from nextevent_runtime.errors import UsageError
from nextevent_runtime.program.definition import Definition
from nextevent_runtime.program.parameters import Values, plain, spelled

LARGEST_SWEEP = 10_000
BRACKETED = re.compile(r"\[(?:[^\[\]]|\[[^\[\]]*\])*\]")  # a list, or a list of rows


class Subject(NamedTuple):
    """A model, as the compiler hands it to a study."""

    definition: Definition
    path: str = ""
    text: str = ""  # of the spec
    controls: Sequence[Control] = ()
    data: Sequence[Sequence[float]] = ()  # what the spec reads from files
    facts: Facts = Facts()

    @property
    def digest(self) -> str:
        """Of what the user wrote, so a later compiler gives the same one."""
        return _digest((self.text or self.definition.source) + repr(list(self.data)))

    @property
    def compiled_digest(self) -> str:
        return _digest(self.text + self.definition.source)


def _digest(text: str) -> str:
    return blake2b(text.encode(), digest_size=16).hexdigest()


class System(NamedTuple):
    name: str
    subject: Subject
    values: Values
    scenario: str  # the spec's
    variant: str  # the scenario and the sweep's point, which several models may share


def sweep_values(name: str, given: Any) -> list[Any]:
    """From a list, or the text of one: 7:11, 0.5:1:0.1, 1,2,5, or [1,2],[2,1] for lists."""
    if not isinstance(given, str):
        return given if isinstance(given, list) else [given]
    if "[" in given and not BRACKETED.sub("", given).replace(",", "").strip():
        return BRACKETED.findall(given)
    return [
        value
        for part in given.split(",")
        for value in (_range(name, part) if ":" in part else [part])
    ]


def _range(name: str, text: str) -> list[float]:
    from decimal import Decimal  # so that 0.1:0.3:0.1 ends at 0.3

    try:
        first, last, *rest = map(Decimal, text.split(":"))
        (step,) = rest or [Decimal(1 if last >= first else -1)]
        steps = (last - first) / step
        if 0 <= steps < LARGEST_SWEEP and (rest or steps >= 1 or steps == 0):
            return [float(first + index * step) for index in range(int(steps) + 1)]
    except (ArithmeticError, ValueError):
        pass
    raise UsageError(
        f"--sweep {name}={text} must be FIRST:LAST, in steps of 1, or FIRST:LAST:STEP, with at "
        f"most {LARGEST_SWEEP:,} values"
    )


def sweep_axes(subjects: Sequence[Subject], options: Options) -> dict[str, list[Any]]:
    axes = {}
    for name, given in options.sweep.items():
        if name in options.parameters:
            raise UsageError(f"{name} is both set and swept; leave out one of the two")
        model = subjects[0].definition
        values = [model.values({name: item})[name] for item in sweep_values(name, given)]
        if not values:
            raise UsageError(f"the sweep of {name} has no values")
        axes[name] = plain(list(dict.fromkeys(values)))
    if prod(map(len, axes.values())) > LARGEST_SWEEP:
        raise UsageError(f"the sweep has more than {LARGEST_SWEEP:,} points; use fewer values")
    return axes


def labels(paths: Sequence[str]) -> list[str]:
    """The shortest names that tell files apart."""
    for names in ([PurePath(path).stem for path in paths], list(paths)):
        if len(set(names)) == len(names):
            return names
    return [f"{PurePath(path).stem}#{number}" for number, path in enumerate(paths, 1)]


def systems_of(
    subjects: Sequence[Subject], options: Options, axes: Mapping[str, list[Any]]
) -> list[System]:
    """A sweep starts from the defaults, or from each scenario that is named."""
    points = [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]
    known = {name for subject in subjects for name in subject.definition.parameters}
    models = labels([subject.path or subject.definition.name for subject in subjects])
    systems = []
    for subject, label in zip(subjects, models, strict=True):
        model = subject.definition
        # A parameter that only some of the models have is set in those.
        settings = {
            name: value
            for name, value in options.parameters.items()
            if name in model.parameters or name not in known
        }
        names = list(options.scenarios or (["base"] if axes else []))
        for scenario, values in model.scenario_values(names, settings).items():
            for point in points:
                place = ",".join(f"{k}={spelled(v).replace(' ', '')}" for k, v in point.items())
                named = scenario != "base" or len(names) > 1 or (model.scenarios and not names)
                variant = ":".join(filter(None, [scenario if named else "", place]))
                name = ":".join(filter(None, [label if len(subjects) > 1 else "", variant]))
                merged = values | {key: model.values({key: v})[key] for key, v in point.items()}
                systems.append(System(name or "base", subject, merged, scenario, variant))
    return systems
