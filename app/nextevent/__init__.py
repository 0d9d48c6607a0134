"""A compiler for discrete-event simulation. These names are the whole public interface."""

from nextevent.api import Model, analyze, compare, fit, load, select
from nextevent_analysis.estimation.means import Estimate
from nextevent_analysis.results.comparison import Comparison
from nextevent_analysis.results.run import Results
from nextevent_analysis.results.scenario import ScenarioResult
from nextevent_analysis.results.selection import Selection
from nextevent_compiler.diagnostics import SpecError
from nextevent_runtime.errors import NexteventError, RunError, UsageError

__all__ = [
    "Comparison",
    "Estimate",
    "Model",
    "NexteventError",
    "Results",
    "RunError",
    "ScenarioResult",
    "Selection",
    "SpecError",
    "UsageError",
    "analyze",
    "compare",
    "fit",
    "load",
    "select",
]
