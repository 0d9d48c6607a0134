"""Warnings about a model that is valid, but probably not what was meant.

Each errs towards silence: a warning that correct models get teaches people to ignore them all.
"""

from functools import partial

from nextevent_compiler.checks.origins import Origins
from nextevent_compiler.checks.scenarios import in_each_scenario
from nextevent_compiler.checks.warnings import (
    arguments,
    arrivals,
    clock,
    cycles,
    draws,
    measures,
    per_entity,
    serving,
    sharing,
    ties,
    unused,
    values,
    warmup,
)
from nextevent_compiler.checks.warnings.flow import Flow
from nextevent_compiler.diagnostics import Diagnostics
from nextevent_compiler.ir.nodes import NOWHERE, Model


def warn(model: Model, origins: Origins, diagnostics: Diagnostics) -> None:
    """Also marks a model that cannot stop, so that its runs are bounded."""
    findings = Diagnostics(diagnostics.source)
    _find(Flow(model, origins), findings)
    for found in findings.found:
        if found.at != NOWHERE:  # the modeller cannot mend what the compiler wrote
            diagnostics.warning(found.at, found.message, found.fix)


def _find(flow: Flow, diagnostics: Diagnostics) -> None:
    model = flow.model
    unused.warn_of_idle_routines(flow, diagnostics)
    unused.warn_of_unused_declarations(flow, diagnostics)
    model.endless = cycles.warn_of_endless_run(flow, diagnostics)
    cycles.warn_of_zero_delays(flow, diagnostics)
    cycles.warn_of_endless_loops(flow, diagnostics)
    ties.warn_of_ties(flow, diagnostics)
    values.warn_of_bad_indexes(flow, diagnostics)
    values.warn_of_signed_steps(flow, diagnostics)
    values.warn_of_numbers_as_conditions(flow, diagnostics)
    arguments.warn_of_mistaken_arguments(flow, diagnostics)
    streams = arrivals.find_streams(flow)
    arrivals.warn_of_stale_rates(flow, streams, diagnostics)
    arrivals.warn_of_misplaced_families(flow, streams, diagnostics)
    arrivals.warn_of_altered_gaps(flow, diagnostics)
    arrivals.warn_of_doubled_periods(flow, diagnostics)
    sharing.warn_of_overwritten_state(flow, streams, diagnostics)
    serving.warn_of_unmoved_state(flow, diagnostics)
    serving.warn_of_unfreed_servers(flow, diagnostics)
    serving.warn_of_broken_arrivals(flow, diagnostics)
    serving.warn_of_miscounted_waits(flow, diagnostics)
    draws.warn_of_second_draws(flow, diagnostics)
    draws.warn_of_single_draws(flow, diagnostics)
    per_entity.warn_of_parts_by_order(model, diagnostics)
    clock.warn_of_times_as_delays(flow, diagnostics)
    clock.warn_of_ageing_keys(flow, diagnostics)
    clock.warn_of_missed_times(flow, diagnostics)
    warmup.warn_of_uncleared_totals(flow, diagnostics)
    measures.warn_of_last_values(flow, diagnostics)
    measures.warn_of_unchanged_counts(flow, diagnostics)
    measures.warn_of_misread_tallies(flow, diagnostics)
    for check in (
        partial(values.warn_of_negative_delays, flow, values.followed_variables(flow)),
        partial(arrivals.warn_of_spent_processes, flow),
        partial(clock.warn_of_rounded_delays, flow),
    ):
        in_each_scenario(model, diagnostics, check)
