"""Any birth-death process, given its rates."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

import numpy as np

from nextevent_analysis.theory.chain import Occupancy, check_size
from nextevent_analysis.theory.model import (
    ROUNDING,
    Array,
    Measures,
    NoFormulaError,
    Solution,
    UnstableError,
)
from nextevent_runtime.errors import UsageError


@dataclass(frozen=True)
class BirthDeath:
    births: Sequence[float]  # out of the states 0, 1, 2, ...
    deaths: Sequence[float]  # out of the states 1, 2, 3, ...
    unbounded: bool = False  # the last rate of each list holds for ever

    def __post_init__(self) -> None:
        if not (len(self.births) and len(self.deaths)):
            raise UsageError("give at least one birth rate and one death rate")
        if not all(0 <= rate < inf for rate in (*self.births, *self.deaths)):
            raise UsageError("birth and death rates must be finite and ≥ 0")
        if not self.unbounded and len(self.births) != len(self.deaths):
            raise UsageError(
                f"there are {len(self.births)} birth rates and {len(self.deaths)} death "
                "rates; give as many of each: births out of the states 0 to K - 1, "
                "and deaths out of the states 1 to K"
            )

    @property
    def most_present(self) -> int | None:
        return None if self.unbounded else len(self.births)

    def rates(self, top: int) -> tuple[Array, Array]:
        """The rates from n up to n + 1, and from n + 1 down to n, for n below top."""
        steps = np.arange(top)
        births = np.array(self.births, float).take(steps, mode="clip")
        return births, np.array(self.deaths, float).take(steps, mode="clip")


def check_initial(initial: int, most_present: int | None) -> None:
    if not 0 <= initial <= (most_present or inf):
        raise UsageError(
            f"the initial state must be from 0 to {most_present or 'inf'}, not {initial}"
        )
    check_size(initial)


def solve_birth_death(
    process: BirthDeath, servers: int | None = None, initial: int = 0
) -> Solution:
    """The steady state. The measures of the line need the number of servers.

    The initial state matters only where a rate of zero cuts the states apart.
    """
    check_initial(initial, process.most_present)
    given = max(len(process.births), len(process.deaths), initial)
    top = process.most_present or given + 1
    births, deaths = process.rates(top)
    low, high = _final_states(births, deaths, initial)
    ratio = 0.0
    if process.unbounded and high == top:
        if births[-1] >= deaths[-1] * (1 - ROUNDING):
            raise UnstableError(
                f"the process is unstable: in the long run births come at rate "
                f"{births[-1]:g} and deaths only at {deaths[-1]:g}"
            )
        ratio = births[-1] / deaths[-1]
    final = Occupancy.balancing(births[low:high], deaths[low:high], ratio)
    present = Occupancy(np.append(np.zeros(low), final.listed), ratio)

    flows = present.listed * np.append(births[:high], births[-1] if ratio else 0.0)
    flow_beyond = float(present.beyond * births[-1])
    rate = float(flows.sum()) + flow_beyond
    mean = present.mean_above(0)
    waiting = wait = busy = utilization = p_wait = None
    if servers:
        waiting, busy = present.mean_above(servers), present.mean_up_to(servers)
        utilization = busy / servers
        if rate:
            late = flow_beyond * ratio ** max(servers - high - 1, 0)
            wait, p_wait = waiting / rate, float(flows[servers:].sum() + late) / rate
    measures = Measures(
        L=mean,
        Lq=waiting,
        W=mean / rate if rate else None,
        Wq=wait,
        utilization=utilization,
        p_empty=float(present.listed[0]),
        p_wait=p_wait,
        p_reject=None,  # the rates do not say who was turned away
        p_abandon=0.0,
        p_wait_admitted=p_wait,
        p_all_busy=present.more_than(servers - 1) if servers else None,
        busy_servers=busy,
        admitted_rate=rate,
        throughput=rate,
        lost_rate=0.0,
        Wq_served=wait,
    )
    method = "birth-death balance equations"
    return Solution(measures, method, True, present.first, present.more_than)


def _final_states(births: Array, deaths: Array, initial: int) -> tuple[int, int]:
    """The lowest and the highest state of the class in which the process ends up."""
    ceilings = np.append(np.flatnonzero(births == 0), len(births))
    floors = np.append(0, np.flatnonzero(deaths == 0) + 1)
    lowest, highest = floors[floors <= initial][-1], ceilings[ceilings >= initial][0]
    # Each reachable ceiling closes a class, unless that class leaks past a lower ceiling.
    classes: dict[int, int] = {}
    for ceiling in ceilings[(ceilings >= lowest) & (ceilings <= highest)]:
        classes.setdefault(int(floors[floors <= ceiling][-1]), int(ceiling))
    if len(classes) > 1:
        raise NoFormulaError(
            f"there is no single steady state: from state {initial}, rates of zero can trap "
            f"the process around state {' or '.join(map(str, classes))}"
        )
    return classes.popitem()
