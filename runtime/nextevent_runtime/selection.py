"""Chooses an engine. Both give the same numbers, so `auto` only weighs time."""

from math import inf

from nextevent_runtime.definition import Definition
from nextevent_runtime.engine import Engine
from nextevent_runtime.errors import (
    MissingExtraError,
    NativeBuildError,
    RunError,
    UsageError,
)
from nextevent_runtime.parameters import Values
from nextevent_runtime.settings import ENGINES, Settings

# Costs in CPython events, of which about a million run in a second.
LOADING_COST = 80_000
COMPILING_COST, COMPILING_COST_PER_LINE = 2_500_000, 8_000
STARTING_COST = 60  # of one replication
PILOT_EVENTS = 10_000


def native_engine() -> type[Engine]:
    from nextevent_runtime.native.cache import toolchain

    if toolchain() is None:
        raise MissingExtraError.needed_by("the native engine", "Numba", "fast")
    from nextevent_runtime.native.engine import NativeEngine

    return NativeEngine


def open_engine(
    name: str,
    definition: Definition,
    values: Values,
    settings: Settings,
    scenario: str = "",
    replications: int = 1,
) -> Engine:
    """`replications` is how many the caller expects to run in all, for `auto` to weigh."""
    if name not in ENGINES:
        raise UsageError(f"the engine must be auto, python or native, not {name!r}")
    arguments = definition, values, settings, scenario
    if name == "native" or (
        name == "auto" and _repays(Engine(*arguments), replications)
    ):
        try:
            return native_engine()(*arguments)
        except NativeBuildError:
            if name == "native":
                raise
        except ImportError as error:
            if name == "native":
                raise MissingExtraError.needed_by(
                    "the native engine", f"Numba ({error})", "fast"
                ) from None
    return Engine(*arguments)


def _repays(pilot: Engine, replications: int) -> bool:
    """Count events, not seconds, so that the choice does not vary with the machine's load."""
    try:
        pilot.start(1)
        going = pilot.run(events=PILOT_EVENTS)
        if not going and _work(pilot) * replications < LOADING_COST:
            return False
        from nextevent_runtime.native import cache

        if cache.toolchain() is None:
            return False
        cost = COMPILING_COST + COMPILING_COST_PER_LINE * pilot.definition.source.count(
            "\n"
        )
        cost = LOADING_COST if cache.path_for(pilot.definition).exists() else cost
        sim = pilot.sim
        if going and sim.stop_at < inf and sim.now > 0 and not sim.has_stop_rule:
            return bool(_work(pilot) * sim.stop_at / sim.now * replications > cost)
        # With no end in sight, a run that outlasts a tenth of the cost is taken for a long one.
        going = going and pilot.run(events=min(cost // 10, cost // replications))
        return going or _work(pilot) * replications > cost
    except RunError:
        return False  # the real run will report it, without waiting for a compiler


def _work(pilot: Engine) -> int:
    return int(STARTING_COST + pilot.sim.events + pilot.sim.limits.passes // 4)
