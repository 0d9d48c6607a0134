"""Decides which routines are optimized, and which of those are copied into their callers.

LLVM takes nine tenths of a build, in proportion to what it optimizes. So set-up, reports and
error paths stay plain, and a model gets only so much copying.
"""

from collections import Counter
from collections.abc import Callable, Iterable

from nextevent_native.translation.routines import Routine

# In instructions.
COST_OF_A_CALL = 6
COPYING_ALLOWED = 4000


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


def choose_inlined(routines: list[Routine], exported: set[Routine]) -> set[Routine]:
    """Those that cost nothing, and then the smallest first while the allowance lasts."""
    inlined: set[Routine] = set()
    candidates = [
        r for r in routines if r not in exported and not r.is_declared("is_rare")
    ]
    callers = Counter[Routine]()
    for routine in routines:
        callers.update(routine.calls)
    for routine in candidates:
        if callers[routine] == 1 or routine.size <= COST_OF_A_CALL:
            inlined.add(routine)
    allowed = sum(routine.size for routine in routines) + COPYING_ALLOWED
    sizes = _sizes(routines, inlined)
    for routine in sorted(candidates, key=lambda r: sizes[r]):
        if routine not in inlined:
            trial = _sizes(routines, inlined | {routine})
            if (
                sum(trial[r] for r in routines if r not in inlined and r is not routine)
                <= allowed
            ):
                inlined.add(routine)
    return inlined


def _sizes(routines: list[Routine], inlined: set[Routine]) -> dict[Routine, int]:
    sizes: dict[Routine, int] = {}
    for routine in routines:
        sizes[routine] = routine.size + sum(
            sizes.get(callee, 0) * count
            for callee, count in routine.calls.items()
            if callee in inlined
        )
    return sizes
