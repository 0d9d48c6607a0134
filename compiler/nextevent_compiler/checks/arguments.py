"""Impossible arguments of distributions, found by calling the real sampler with them."""

from nextevent_compiler.checks.ranges import Ranges
from nextevent_compiler.checks.scenarios import Values
from nextevent_compiler.diagnostics import Diagnostics
from nextevent_compiler.ir.constants import NotConstant, evaluate, listed_values, value_or_none
from nextevent_compiler.ir.families import FAMILIES
from nextevent_compiler.ir.nodes import Distribution, Expr
from nextevent_runtime.errors import Fault, fail
from nextevent_runtime.kernel.simulation import Simulation
from nextevent_runtime.random import samplers, tabulated


def check_arguments(
    distribution: Distribution, parameters: Values, diagnostics: Diagnostics
) -> None:
    try:
        _trial_draw(distribution, parameters)
    except NotConstant:
        return
    except Fault as fault:
        culprits = _quoted_arguments(distribution, str(fault), parameters)
        values = culprits or distribution.expressions()
        at = culprits[0].at if culprits else distribution.at
        if all(value_or_none(value, {}) == value_or_none(value, parameters) for value in values):
            limits = FAMILIES[distribution.family].limits
            diagnostics.error(
                at, str(fault), f"{distribution.family} takes {limits}" if culprits else ""
            )
        else:  # --set may mend it, or the model may not draw from it with these values
            diagnostics.warning(at, str(fault), "with these parameters, a draw would fail")


def _quoted_arguments(distribution: Distribution, cause: str, parameters: Values) -> list[Expr]:
    """The arguments whose values the sampler's message quotes."""
    quoted = cause.partition(", not ")[2].split(", ")
    values = {value: value_or_none(value, parameters) for value in distribution.expressions()}
    return [
        value
        for value, number in values.items()
        if number is not None and f"{number:.15g}" in quoted
    ]


def _trial_draw(distribution: Distribution, parameters: Values) -> None:
    sim, name, lists, form = (
        Simulation(),
        distribution.name,
        distribution.lists,
        distribution.form,
    )
    sim.textbook.z = 1
    arguments = [evaluate(value, parameters) for value in distribution.arguments.values()]
    if "weights" in lists:
        choices = lists.get("values", lists.get("components", []))
        count = len(choices if isinstance(choices, list) else listed_values(choices, parameters))
        tabulated.Discrete(sim, name, listed_values(lists["weights"], parameters)).pick(count)
    elif "rates" in lists:
        durations = arguments[0] if arguments else listed_values(lists["durations"], parameters)
        tabulated.PoissonProcess(sim, name, listed_values(lists["rates"], parameters), durations)
    elif hasattr(stream := samplers.Stream(sim, name), form.sampler):
        getattr(stream, form.sampler)(*arguments)
        limits = [evaluate(limit, parameters) for limit in distribution.limits or ()]
        if limits and form.truncated_sampler:
            getattr(stream, form.truncated_sampler)(*arguments, *limits)
        elif limits:
            stream.redraw(0, *limits)
            reach = Ranges(parameters).untruncated(distribution)
            if (
                reach
                and reach.low < reach.high
                and (limits[0] >= reach.high or limits[1] <= reach.low)
            ):
                fail(samplers.NOTHING_LEFT, name, *limits)
