"""Repeats a check that depends on the parameters for each scenario of a spec."""

from collections import defaultdict
from collections.abc import Callable

from nextevent.checks.constants import default_values
from nextevent.diagnostics import Diagnostic, Diagnostics, Position
from nextevent.model import Model
from nextevent_runtime.parameters import Values

MOST_NAMED = 5


def scenario_values(model: Model) -> list[Values]:
    """The defaults, then each scenario."""
    defaults = default_values(model)
    return [defaults, *(defaults | changes for changes in model.scenarios.values())]


def in_each_scenario(
    model: Model, diagnostics: Diagnostics, check: Callable[[Values, Diagnostics], None]
) -> None:
    """Each place gets one finding: that of the defaults, or else of the first scenario with one.

    A scenario's is never an error, since the others can still run.
    """
    defaults, *scenarios = scenario_values(model)
    at_defaults = Diagnostics(diagnostics.source)
    check(defaults, at_defaults)
    for found in at_defaults.found:
        report = diagnostics.error if found.severity == "error" else diagnostics.warning
        report(found.at, found.message, found.fix)
    known = {found.at for found in at_defaults.found}
    findings: dict[Position, dict[str, Diagnostic]] = defaultdict(dict)
    for name, values in zip(model.scenarios, scenarios, strict=True):
        check(values, in_scenario := Diagnostics(diagnostics.source))
        for found in in_scenario.found:
            if found.at not in known:
                findings[found.at].setdefault(name, found)
    for at, by_scenario in findings.items():
        (name, found), *others = by_scenario.items()
        message = f"in scenario '{name}', {found.message}"
        if others:
            names = ", ".join(f"'{other}'" for other, _ in others[:MOST_NAMED])
            more = (
                f" and {len(others) - MOST_NAMED} more" if others[MOST_NAMED:] else ""
            )
            message += f" (likewise in {names}{more})"
        diagnostics.warning(at, message, found.fix)
