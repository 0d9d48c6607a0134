"""A network in the terms of queueing theory, as plain numbers."""

from collections.abc import Mapping
from typing import NamedTuple

from nextevent_runtime.errors import NexteventError

# Under these disciplines an entity can be passed over for as long as the line lasts.
UNFAIR = ("lifo", "ordered")


class NotQueueingModel(NexteventError):
    """The spec is sound, but breaks an assumption of every formula. The text says which."""


class NoLongRun(NotQueueingModel):
    """Entities can never leave, or a run would fail, so no other method has an answer either."""


class Timing(NamedTuple):
    """Gaps, service times or patience."""

    rate: float  # 1 / mean
    phases: int = 1  # 1 for exponential times, k for Erlang ones, and 0 for any other
    variation: float = 1.0  # sd / mean

    @property
    def is_exponential(self) -> bool:
        return self.phases == 1


NEVER = Timing(0.0)


class QueueingStation(NamedTuple):
    """None stands for no limit."""

    service: Timing
    servers: int | None
    capacity: int | None  # those waiting and those in service
    abandonment_rate: float
    fifo: bool
    shared: bool  # by processor sharing
    arrival_rate: float = 0.0  # from sources and stations together
    arrivals: Timing = NEVER  # for the shape of the gaps alone
    population: int | None = None


class Inflow(NamedTuple):
    rate: float
    shares: Mapping[str, float]  # by station; the rest leave at once


class QueueingSystem(NamedTuple):
    stations: Mapping[str, QueueingStation]  # those that anybody reaches
    inflows: Mapping[str, Inflow]  # by source
    routing: Mapping[str, Mapping[str, float]]  # empty if no station passes anyone on


class ClosedSystem(NamedTuple):
    """So many customers go round. The arrival rates are right only in their ratios."""

    stations: Mapping[str, QueueingStation]
    customers: int
    source: str = ""  # the one whose population they are, if any
    inflow: Inflow | None = None  # its rate is that of each member who is away
