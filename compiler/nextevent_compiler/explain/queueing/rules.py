"""A spec's expression as a function of the counts at its stations, with any draws summed over."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from math import prod
from typing import Any

from nextevent_compiler.explain.queueing.system import NotQueueingModel
from nextevent_compiler.ir.constants import NotConstant, evaluate, listed_values
from nextevent_compiler.ir.nodes import (
    Comparison,
    Distribution,
    Draw,
    Expr,
    Operation,
    Read,
    Role,
    Variable,
)
from nextevent_compiler.lower.estimates import Estimates
from nextevent_compiler.spec.nodes import Scalar
from nextevent_compiler.spec.traversal import paths
from nextevent_runtime.errors import Fault

COUNTS = ("waiting", "present", "inside", "busy", "idle", "servers", "full")
Reader = Callable[[int, str], Any]  # from a station's number and one of COUNTS, to its value now
Chances = Mapping[Any, float]

_WHOLE_NUMBERS = ("uniform_int", "binomial", "geometric", "poisson")
_NEGLIGIBLE = 1e-14  # the chance of the values that are left out, where they have no end
_MOST_VALUES = 2000


class Rule:
    """Raises NotQueueingModel if the expression reads anything else, or has no value."""

    def __init__(
        self, scalar: Scalar, known: Estimates, stations: Sequence[str], subject: str
    ) -> None:
        self._subject, self._values = subject, dict(known.values)
        self._reads: dict[str, tuple[int, str]] = {}
        records: dict[str, dict[str, Variable]] = defaultdict(dict)
        for owner, *members in paths(scalar.text):
            name = ".".join([owner, *members])
            if owner in stations and len(members) == 1 and members[0] in COUNTS:
                self._reads[name] = stations.index(owner), members[0]
                records[owner][members[0]] = Variable(scalar.at, name, Role.PARAMETER)
            elif members:
                raise NotQueueingModel(f"{subject} reads {name}, which is no count of a station")
        self._draws: dict[str, Chances] = {}
        self._value = self._with_draws_named(known.expression(scalar, records))
        if prod(map(len, self._draws.values())) > _MOST_VALUES:
            raise NotQueueingModel(f"{subject} has more than {_MOST_VALUES:,} outcomes")
        self._known: dict[tuple[Any, ...], Chances] = {}

    @property
    def reads_counts(self) -> bool:
        return bool(self._reads)

    def chances(self, read: Reader) -> Chances:
        """Of each value that it can have now."""
        counts = tuple([read(*count) for count in self._reads.values()])
        if counts not in self._known:
            self._known[counts] = self._work_out(dict(zip(self._reads, counts, strict=True)))
        return self._known[counts]

    def mean(self, read: Reader, most: float) -> float:
        """Of a rate or a probability."""
        mean = 0.0
        for value, chance in self.chances(read).items():
            if not 0 <= value <= most:
                raise NotQueueingModel(f"{self._subject} can be {value:g}, which is out of range")
            mean += value * chance
        return mean

    def _work_out(self, counts: Mapping[str, Any]) -> Chances:
        found: dict[Any, float] = defaultdict(float)
        self._values.update(counts)
        for drawn in product(*(chances.items() for chances in self._draws.values())):
            self._values.update(zip(self._draws, (value for value, _ in drawn), strict=True))
            try:
                found[evaluate(self._value, self._values)] += prod(chance for _, chance in drawn)
            except NotConstant:
                raise NotQueueingModel(
                    f"{self._subject} depends on more than parameters and the counts of stations"
                ) from None
            except Fault:
                state = ", ".join(f"{name} = {value}" for name, value in counts.items())
                raise NotQueueingModel(f"{self._subject} has no value at {state}") from None
        return dict(found)

    def _with_draws_named(self, value: Expr) -> Expr:
        match value:
            case Draw(arguments=[]):
                name = f"draw {len(self._draws)}"
                try:
                    self._draws[name] = _chances(value.distribution, self._values)
                except (NotConstant, Fault):
                    raise NotQueueingModel(
                        f"{self._subject} draws from {value.distribution.name}, which is no "
                        "fixed choice among separate values"
                    ) from None
                return Read(value.at, Variable(value.at, name, Role.PARAMETER))
            case Operation() | Comparison():
                return replace(value, operands=list(map(self._with_draws_named, value.operands)))
        return value


def _chances(drawn: Distribution, values: Mapping[str, Any]) -> Chances:
    given = [evaluate(argument, values) for argument in drawn.arguments.values()]
    if drawn.limits:
        raise NotConstant
    if drawn.family == "constant":
        outcomes, weights = given, [1.0]
    elif drawn.family == "bernoulli":
        outcomes, weights = [True, False], [given[0], 1 - given[0]]
    elif drawn.family == "discrete" or (drawn.family == "empirical" and not drawn.flag):
        outcomes = drawn.data or listed_values(drawn.lists["values"], values)
        weights = listed_values(drawn.lists.get("weights", []), values) or [1.0] * len(outcomes)
    elif drawn.family in _WHOLE_NUMBERS and drawn.form.scipy:
        from scipy import stats

        name, arguments = drawn.form.scipy(*given)
        law = getattr(stats, name)(*arguments)
        least, most = max(law.support()[0], law.ppf(_NEGLIGIBLE)), law.isf(_NEGLIGIBLE)
        if not most - least < _MOST_VALUES:
            raise NotConstant
        outcomes = list(range(int(least), int(most) + 1))
        weights = law.pmf(outcomes).tolist()
    else:
        raise NotConstant
    total = sum(weights)
    if len(weights) != len(outcomes) or min(weights) < 0 or not total > 0:
        raise NotConstant
    chances: dict[Any, float] = defaultdict(float)
    for outcome, weight in zip(outcomes, weights, strict=True):
        if weight:
            chances[outcome] += weight / total
    return chances
