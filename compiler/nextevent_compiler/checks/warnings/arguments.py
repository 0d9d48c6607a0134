"""Arguments of distributions that were probably meant in another sense."""

import re
from itertools import pairwise

from nextevent_compiler.checks.warnings.flow import Flow
from nextevent_compiler.diagnostics import Diagnostics
from nextevent_compiler.ir.nodes import Distribution, Expr, Literal, Read, Role

RATE_WORDS = {"rate", "rates", "lambda", "λ"}
TIME_WORDS = {"time", "gap", "duration", "interval", "interarrival", "mtbf", "mttf", "mttr"}


def warn_of_mistaken_arguments(flow: Flow, diagnostics: Diagnostics) -> None:
    for drawn in flow.model.distributions:
        for key, value in drawn.arguments.items():
            if isinstance(value, Read) and value.variable.role is Role.PARAMETER:
                _compare_names(drawn, key, value, diagnostics)
        if isinstance(weights := drawn.lists.get("weights"), list):
            _check_weights(weights, diagnostics)


def _compare_names(drawn: Distribution, key: str, value: Read, diagnostics: Diagnostics) -> None:
    name = value.variable.name
    words = {word.lower() for word in re.split(r"[_\d]+|(?<=[a-z])(?=[A-Z])", name)}
    is_rate, is_time = bool(words & RATE_WORDS), bool(words & TIME_WORDS)
    if (drawn.family, key) == ("exponential", "mean") and is_rate and not is_time:
        kind, fix = "a rate", f"write rate: {name}"
    elif key == "rate" and is_time and not (is_rate or "per" in words):
        kind, fix = "a time", f"write mean: {name}"
    elif key in ("sd", "log_sd") and "variance" in words:
        kind, fix = "a variance", f"write {key}: sqrt({name})"
    else:
        return
    diagnostics.warning(
        value.at,
        f"'{name}' is named as {kind}, and is given as the {key}",
        f"{fix}, or rename the parameter",
    )


def _check_weights(weights: list[Expr], diagnostics: Diagnostics) -> None:
    """Textbooks list cumulative probabilities, which are easily copied in as weights."""
    numbers = [weight.value for weight in weights if isinstance(weight, Literal)]
    if (
        len(numbers) == len(weights) >= 3
        and numbers[-1] == 1
        and all(0 < low < high for low, high in pairwise(numbers))
    ):
        steps = ", ".join(f"{high - low:.12g}" for low, high in pairwise([0, *numbers]))
        diagnostics.warning(
            weights[0].at,
            "these weights rise to 1 as cumulative probabilities do, but each counts by itself",
            f"write [{steps}]; if they are relative weights, scale them to whole numbers",
        )
