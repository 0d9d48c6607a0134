"""Warnings about a model that is valid, but probably not what was meant.

Each errs towards silence: a warning that correct models get teaches people to ignore them all.
"""

from nextevent.checks.warnings import cycles, ties, unused, values
from nextevent.checks.warnings.flow import Flow
from nextevent.diagnostics import Diagnostics
from nextevent.model import Model


def warn(model: Model, diagnostics: Diagnostics) -> None:
    """Also marks a model that cannot stop, so that its runs are bounded."""
    flow = Flow(model)
    unused.warn_of_idle_routines(flow, diagnostics)
    unused.warn_of_unused_declarations(flow, diagnostics)
    model.endless = cycles.warn_of_endless_run(flow, diagnostics)
    cycles.warn_of_zero_delays(flow, diagnostics)
    cycles.warn_of_endless_loops(flow, diagnostics)
    ties.warn_of_ties(flow, diagnostics)
    values.warn_of_negative_delays(flow, diagnostics)
    values.warn_of_bad_indexes(flow, diagnostics)
    values.warn_of_signed_steps(flow, diagnostics)
