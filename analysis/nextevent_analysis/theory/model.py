"""The questions that theory takes, and the answers that it gives."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import floor, inf
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from nextevent_runtime.errors import NexteventError, UsageError

Array = NDArray[np.float64]

# 0.3 / (3 * 0.1) is a load of 1, though floats put it a hair below.
ROUNDING = 1e-12


class NoFormulaError(NexteventError):
    """The model is sound, but theory has no answer for it. The text says why."""


class UnstableError(NexteventError):
    """The line grows without bound, so there is no steady state."""

    def __init__(self, message: str, fewest_servers: int | None = None) -> None:
        super().__init__(message)
        self.fewest_servers = fewest_servers


@dataclass(frozen=True)
class Times:
    """The shape of the gaps or of the service times, as a letter of Kendall's notation."""

    letter: Literal["M", "D", "E", "G"] = "M"
    scv: float = 1.0  # the squared coefficient of variation, (sd / mean)²

    @classmethod
    def constant(cls) -> "Times":
        return cls("D", 0.0)

    @classmethod
    def erlang(cls, phases: int) -> "Times":
        if phases < 1:
            raise UsageError("an Erlang distribution has at least one phase")
        return cls() if phases == 1 else cls("E", 1 / phases)

    @classmethod
    def general(cls, mean: float, sd: float) -> "Times":
        if not 0 <= sd / mean < 1e100:
            raise UsageError(f"a standard deviation is finite and ≥ 0, not {sd:g}")
        return cls("G", (sd / mean) ** 2) if sd else cls.constant()

    @property
    def phases(self) -> int:
        return round(1 / self.scv)

    def __str__(self) -> str:
        return f"E{self.phases}" if self.letter == "E" else self.letter


@dataclass(frozen=True)
class Queue:
    """One station. None stands for no limit."""

    arrival_rate: float  # with a population, that of each member who is outside
    service_rate: float  # of one server
    servers: int | None = 1
    capacity: int | None = None  # K: those waiting and those in service
    population: int | None = None
    abandonment_rate: float = 0.0  # of each one waiting: 1 / mean patience
    arrivals: Times = Times()
    service: Times = Times()
    fifo: bool = True  # any order that ignores service times has the same means
    shared: bool = False  # processor sharing: the wait is the time that sharing adds

    def __post_init__(self) -> None:
        for name in ("arrival_rate", "service_rate", "abandonment_rate"):
            rate = getattr(self, name)
            if not (1e-100 < rate < 1e100 or (name, rate) == ("abandonment_rate", 0)):
                raise UsageError(
                    f"the {name.replace('_', ' ')} must be positive and finite, not {rate:g}"
                )
        for name in ("servers", "capacity", "population"):
            if (count := getattr(self, name)) is not None and not 1 <= count < 1e15:
                raise UsageError(f"{name} must be from 1 to 10^15, not {count}")
        if (self.servers or 0) > (self.capacity or inf):
            raise UsageError(
                f"a capacity of {self.capacity} is less than the {self.servers} servers: "
                "K counts those in service as well as those waiting"
            )

    @property
    def offered_load(self) -> float:
        """The servers that the arrivals would keep busy, if none were lost or held up."""
        return self.arrival_rate / self.service_rate

    @property
    def load(self) -> float:
        """The offered load for each server, or all of it if they are unlimited."""
        return self.offered_load / (self.servers or 1)

    @property
    def most_present(self) -> int | None:
        return min(filter(None, (self.capacity, self.population)), default=None)

    @property
    def fewest_stable_servers(self) -> int:
        if self.most_present or self.abandonment_rate:
            return 1
        if self.arrivals.letter == self.service.letter == "D":
            return floor(self.offered_load * (1 - ROUNDING)) + 1  # D/D/c is stable at a load of 1
        return floor(self.offered_load * (1 + ROUNDING)) + 1

    def with_servers(self, servers: int, keep_room: bool = False) -> "Queue":
        """With keep_room the places to wait stay the same; otherwise the capacity does."""
        capacity = self.capacity
        if keep_room and capacity and self.servers:
            capacity += servers - self.servers
        return replace(self, servers=servers, capacity=capacity)

    def __str__(self) -> str:
        sizes = [self.servers, self.capacity, self.population]
        while len(sizes) > 1 and sizes[-1] is None:
            sizes.pop()
        parts = [self.arrivals, self.service, *(size or "inf" for size in sizes)]
        text = "/".join(map(str, parts)) + ("+M" if self.abandonment_rate else "")
        return f"{text} with processor sharing" if self.shared else text


@dataclass(frozen=True)
class Measures:
    """Long-run values. None where the model does not determine one.

    W and Wq are means over those admitted, including any who later abandon.
    p_wait, p_reject and p_abandon are shares of all arrivals.
    """

    L: float
    Lq: float | None
    W: float | None
    Wq: float | None
    utilization: float | None
    p_empty: float | None
    p_wait: float | None
    p_reject: float | None
    p_abandon: float
    p_wait_admitted: float | None
    p_all_busy: float | None  # a share of the time
    busy_servers: float | None
    admitted_rate: float
    throughput: float
    lost_rate: float
    Wq_served: float | None


@dataclass(frozen=True)
class Solution:
    """The measures, and the distributions behind them where those are known."""

    measures: Measures
    method: str
    exact: bool = True
    probabilities: Callable[[int], Array] | None = None  # P(0) to P(count - 1)
    more_than: Callable[[int], float] | None = None  # P(more than n present)
    wait_tail: Callable[[float], float] | None = None  # P(wait > t) if admitted, FIFO
    sojourn_tail: Callable[[float], float] | None = None  # the same for the time present
    # Where servers can be blocked, the number at work does not follow from the number present.
    in_service: Array | None = None  # P(n servers at work)
    blocked_share: float = 0.0  # of the servers' time
    balked_rate: float = 0.0
