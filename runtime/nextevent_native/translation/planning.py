"""Decides which routines are optimized, and which of those are copied into their callers.

LLVM takes most of a build, in proportion to what it optimizes. So set-up, reports and
error paths stay plain, and a routine is copied only as far as its calls repay that.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping

from nextevent_native.translation.routines import Routine

RARELY = 0.05
# In instructions.
COST_OF_A_CALL = 6
COPYING_FOR_A_CALL = 300  # that every event makes
LARGEST_ROUTINE = 2000  # LLVM's time grows faster than a function does


def reached_from(
    roots: Iterable[Routine], stops_at: Callable[[Routine], bool] = lambda _: False
) -> list[Routine]:
    """Callees come before their callers. A routine at which it stops is left out."""
    order: dict[Routine, None] = {}
    seen: set[Routine] = set()

    def visit(routine: Routine) -> None:
        if routine not in seen and not stops_at(routine):
            seen.add(routine)
            for callee in routine.calls:
                visit(callee)
            order[routine] = None

    for root in roots:
        visit(root)
    return list(order)


def choose_inlined(routines: list[Routine], roots: set[Routine]) -> set[Routine]:
    """Callees come first, so each is judged with all that has been copied into it."""
    rates = _calls_for_each_event(routines, roots)
    sizes = {routine: routine.size for routine in routines}
    callers = defaultdict[Routine, Counter[Routine]](Counter)
    for routine in routines:
        for callee, places in routine.calls.items():
            callers[callee][routine] = places
    inlined = set()
    for routine in routines:
        if routine in roots or routine.is_declared("is_rare"):
            continue
        extra = max(0, sizes[routine] - COST_OF_A_CALL)
        grown = {c: sizes[c] + n * sizes[routine] for c, n in callers[routine].items()}
        copies = callers[routine].total() - 1
        if extra == 0 or (
            copies * extra <= COPYING_FOR_A_CALL * rates[routine]
            and max(grown.values()) <= LARGEST_ROUTINE
        ):
            inlined.add(routine)
            sizes |= grown
    return inlined


def _calls_for_each_event(routines: list[Routine], roots: set[Routine]) -> Mapping[Routine, float]:
    """A rough guess. A root counts as running once."""
    rates = defaultdict(float, dict.fromkeys(roots, 1.0))
    for routine in reversed(routines):
        if routine.is_declared("is_rare"):
            rates[routine] *= RARELY
        for callee, calls in routine.expected_calls.items():
            rates[callee] += rates[routine] * calls
    return rates
