"""Run-time checks of the numbers that `--set` can change."""

from nextevent_compiler.lower.plan import Plan
from nextevent_compiler.lower.trees import require, term
from nextevent_compiler.spec.nodes import Scalar


def require_whole(plan: Plan, value: Scalar | None, subject: str, least: int = 0) -> None:
    """It may be inf, so it cannot simply be typed as an integer."""
    if value is None or isinstance(value.value, int) or value.text == "inf":
        return
    number = term(value)
    holds = f"{number} == inf or ({number} >= {least} and {number} == floor({number}))"
    claim = f"{subject} is a whole number of {least} or more"
    plan.draft.setup.append(require(value.at, holds, claim))
