"""A compiler for discrete-event simulation. These names are the whole public interface."""

from nextevent.api import Model, load
from nextevent.diagnostics import SpecError
from nextevent_runtime.errors import NexteventError, RunError, UsageError
from nextevent_runtime.results import Estimate, Results, ScenarioResult

__all__ = [
    "Estimate",
    "Model",
    "NexteventError",
    "Results",
    "RunError",
    "ScenarioResult",
    "SpecError",
    "UsageError",
    "load",
]
