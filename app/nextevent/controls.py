"""Control variates: a spec compiled again, with measures that tally its inputs' draws."""

from collections.abc import Sequence
from functools import partial
from math import isfinite

from nextevent_analysis.estimation.controls import Control
from nextevent_compiler.checks.moments import Implied, Moments
from nextevent_compiler.diagnostics import Diagnostics
from nextevent_compiler.ir.families import FAMILIES
from nextevent_compiler.ir.graphs import reach
from nextevent_compiler.ir.nodes import (
    Distribution,
    Draw,
    Measure,
    Member,
    Role,
    Statistic,
    Type,
    Variable,
)
from nextevent_compiler.pipeline import Compiled, compile_tree
from nextevent_runtime.errors import UsageError
from nextevent_runtime.program.console import suggestion
from nextevent_runtime.program.definition import Definition
from nextevent_runtime.program.interpreter import deep_recursion
from nextevent_runtime.program.parameters import Values


def _parts(distribution: Distribution) -> list[Distribution]:
    """The other distributions that it draws from."""
    nodes = (node for value in distribution.expressions() for node in value.walk())
    return [node.distribution for node in nodes if isinstance(node, Draw)]


def _is_replayed(distribution: Distribution) -> bool:
    """Whether it draws from a sequence, whose values are not random and so cannot be a control."""
    return any(part.family == "sequence" for part in reach([distribution], _parts))


def _is_plain(distribution: Distribution) -> bool:
    is_altered = distribution.limits or distribution.flag or _parts(distribution)
    return not is_altered and distribution.family not in ("constant", "mixture")


def _implied(distribution: Distribution, values: Values) -> Moments | None:
    with deep_recursion():
        return Implied(values).of(distribution)


def _moments(distribution: Distribution, values: Values) -> Moments | None:
    found = _implied(distribution, values)
    is_usable = found and isfinite(found.mean) and not _is_replayed(distribution)
    return found if is_usable else None


def _chosen(compiled: Compiled, names: Sequence[str], defaults: Values) -> list[Distribution]:
    known = {d.name: d for d in compiled.model.distributions if d.name.isidentifier()}
    for name in names:
        if name not in known:
            raise UsageError(f"there is no distribution '{name}'; {suggestion(name, list(known))}")
        if _implied(known[name], defaults) is None:
            raise UsageError(
                f"{name} cannot be a control, since its mean is not known before a run; "
                "nextevent check prints those that are"
            )
    if names:
        return [known[name] for name in dict.fromkeys(names)]
    usable = [d for d in known.values() if _moments(d, defaults)]
    if not usable:
        raise UsageError(f"no distribution of {compiled.model.name} has a known mean to control by")
    # The plain ones alone, so that a stored study with a bare --control keeps its numbers.
    return list(filter(_is_plain, usable)) or usable


def _of_draws(distribution: Distribution, name: str, member: str, kind: Type) -> Measure:
    """Made as nodes, since a spec cannot name the streams that choose a network's routes."""
    at = distribution.at
    distribution.draws = distribution.draws or Statistic(at, f"{distribution.name}_draws", True)
    value = Member(at, distribution.draws, None, member, [], type=kind)
    return Measure(name, Variable(at, name, Role.MEASURE, kind), value)


def with_controls(
    compiled: Compiled, names: Sequence[str], defaults: Values
) -> tuple[Definition, list[Control]]:
    """The tallies draw nothing and no event reads them, so every run stays as it was."""
    chosen = _chosen(compiled, names, defaults)
    measures = {measure.name for measure in compiled.model.report}
    fresh = compile_tree(compiled.tree, Diagnostics(compiled.source))
    twins = {distribution.name: distribution for distribution in fresh.model.distributions}
    controls = []
    for distribution in chosen:
        name = distribution.name
        tallies = [f"control {name} sum", f"control {name} count"]
        if taken := [tally for tally in tallies if tally in measures]:
            raise UsageError(f"--control needs the name '{taken[0]}'; rename that measure")
        fresh.model.report += [
            _of_draws(twins[name], tallies[0], "sum", Type.FLOAT),
            _of_draws(twins[name], tallies[1], "count", Type.INT),
        ]
        moments = partial(_moments, distribution)
        is_continuous = FAMILIES[distribution.family].continuous
        controls.append(Control(tallies[0], tallies[1], name, moments, is_continuous))
    return fresh.definition(), controls
