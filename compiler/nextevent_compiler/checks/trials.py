"""Trial values of an expression, for what no formula gives. They are the same at each compiling."""

from random import Random
from typing import Any

from nextevent_compiler.checks.origins import Origins
from nextevent_compiler.checks.scenarios import Values
from nextevent_compiler.ir.constants import FUNCTIONS, NotConstant, apply, evaluate, listed_values
from nextevent_compiler.ir.nodes import Distribution, Draw, Expr, Operation, Read, Role
from nextevent_runtime.kernel.simulation import Simulation
from nextevent_runtime.random.samplers import Stream

MOST_ATTEMPTS = 1000  # at a value within a truncation's limits
MOST_DEPTH = 30
MOST_STEPS = 2_000_000


class Trials:
    def __init__(self, parameters: Values, origins: Origins) -> None:
        self.parameters, self.origins = parameters, origins
        sim = Simulation()
        sim.textbook.z = 1973272912
        self._stream, self._chooser = Stream(sim, "trial"), Random(0)
        self._steps_left = MOST_STEPS

    def value(self, value: Expr, depth: int = 0) -> Any:
        """Raises NotConstant if the state or the clock has a part in it."""
        self._steps_left -= 1
        if depth > MOST_DEPTH or self._steps_left < 0:
            raise NotConstant
        match value:
            case Draw():
                return self._draw(value.distribution, depth + 1)
            case Operation() if value.name in FUNCTIONS:
                operands = [self.value(part, depth + 1) for part in value.operands]
                return apply(value.name, operands)
            case Read() if value.variable.role is not Role.PARAMETER:
                match self.origins.of(value):
                    case [Expr() as only]:
                        return self.value(only, depth + 1)
        return evaluate(value, self.parameters)

    def _draw(self, drawn: Distribution, depth: int) -> Any:
        arguments = [self.value(value, depth) for value in drawn.arguments.values()]
        if drawn.family == "constant":
            return arguments[0]
        if drawn.family == "poisson_process" or (drawn.family == "empirical" and drawn.flag):
            raise NotConstant
        if drawn.data:
            return self._chooser.choice(drawn.data)
        if drawn.lists:
            return self._listed(drawn, depth)
        sample = getattr(self._stream, drawn.form.sampler)
        limits = [self.value(limit, depth) for limit in drawn.limits or ()]
        for _ in range(MOST_ATTEMPTS):
            value = sample(*arguments)
            if not limits or limits[0] <= value <= limits[1]:
                return value
            self._steps_left -= 1
        raise NotConstant

    def _listed(self, drawn: Distribution, depth: int) -> Any:
        listed = drawn.lists.get("values") or drawn.lists["components"]
        choices: list[Any] = (
            listed if isinstance(listed, list) else listed_values(listed, self.parameters)
        )
        weights = listed_values(drawn.lists.get("weights", []), self.parameters)
        try:
            (choice,) = self._chooser.choices(choices, weights or None)
        except (ValueError, IndexError):
            raise NotConstant from None
        return self.value(choice, depth) if isinstance(choice, Expr) else choice
