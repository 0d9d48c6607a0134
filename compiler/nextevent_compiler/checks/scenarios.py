"""Repeats a check that depends on the parameters for each scenario of a spec."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from nextevent_compiler.diagnostics import Diagnostic, Diagnostics, Position
from nextevent_compiler.ir.constants import default_values
from nextevent_compiler.ir.nodes import Model

MOST_NAMED = 5
Values = Mapping[str, Any]


class _RecordingValues(Values):
    """Notes which parameters a check reads. A scenario that changes none needs no check."""

    def __init__(self, values: Values) -> None:
        self._values, self.read = values, set[str]()

    def __getitem__(self, name: str) -> Any:
        self.read.add(name)
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)


def scenario_values(model: Model) -> list[Values]:
    """The defaults, then each scenario."""
    defaults = default_values(model)
    return [defaults, *(defaults | changes for changes in model.scenarios.values())]


def in_each_scenario(
    model: Model, diagnostics: Diagnostics, check: Callable[[Values, Diagnostics], None]
) -> None:
    """Each place gets one finding: that of the defaults, or else of the first scenario with one.

    A finding in a scenario is only a warning, since the other scenarios can still run.
    """
    defaults = default_values(model)
    at_defaults = Diagnostics(diagnostics.source)
    check(watched := _RecordingValues(defaults), at_defaults)
    for found in at_defaults.found:
        report = diagnostics.error if found.severity == "error" else diagnostics.warning
        report(found.at, found.message, found.fix)
    known = {found.at for found in at_defaults.found}
    findings: dict[Position, dict[str, Diagnostic]] = defaultdict(dict)
    for name, changes in model.scenarios.items():
        if watched.read.isdisjoint(changes):
            continue
        check(defaults | changes, in_scenario := Diagnostics(diagnostics.source))
        for found in in_scenario.found:
            if found.at not in known:
                findings[found.at].setdefault(name, found)
    for at, by_scenario in findings.items():
        (name, found), *others = by_scenario.items()
        message = f"in scenario '{name}', {found.message}"
        if others:
            names = ", ".join(f"'{other}'" for other, _ in others[:MOST_NAMED])
            more = f" and {len(others) - MOST_NAMED} more" if others[MOST_NAMED:] else ""
            message += f" (likewise in {names}{more})"
        diagnostics.warning(at, message, found.fix)
