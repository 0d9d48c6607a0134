"""What a generated module runs on. These names are the interface of API_VERSION 1."""

from nextevent_runtime.arrays import Array
from nextevent_runtime.command import main
from nextevent_runtime.counters import (
    DetailedTally,
    DetailedTimeAverage,
    IndexedTimeAverage,
    SplitTally,
    SplitTimeAverage,
    Tally,
    TimeAverage,
)
from nextevent_runtime.definition import API_VERSION, Definition, require_api
from nextevent_runtime.functions import (
    argmax,
    argmin,
    ceil,
    cos,
    exp,
    floor,
    int64,
    log,
    nearest,
    power,
    ratio,
    rounded,
    sin,
    sqrt,
    whole_power,
)
from nextevent_runtime.parameters import Parameter, Values
from nextevent_runtime.queues import (
    Fifo,
    Lifo,
    OrderedQueue,
    Queues,
    RandomQueue,
    Records,
    TicketedFifo,
    TicketedLifo,
)
from nextevent_runtime.samplers import Stream
from nextevent_runtime.simulation import Simulation
from nextevent_runtime.tabulated import (
    Discrete,
    Empirical,
    PoissonProcess,
    Replay,
    numbers,
)
from nextevent_runtime.timing import event

__all__ = [
    "API_VERSION",
    "Array",
    "Definition",
    "DetailedTally",
    "DetailedTimeAverage",
    "Discrete",
    "Empirical",
    "Fifo",
    "IndexedTimeAverage",
    "Lifo",
    "OrderedQueue",
    "Parameter",
    "PoissonProcess",
    "Queues",
    "RandomQueue",
    "Records",
    "Replay",
    "Simulation",
    "SplitTally",
    "SplitTimeAverage",
    "Stream",
    "Tally",
    "TicketedFifo",
    "TicketedLifo",
    "TimeAverage",
    "Values",
    "argmax",
    "argmin",
    "ceil",
    "cos",
    "event",
    "exp",
    "floor",
    "int64",
    "log",
    "main",
    "nearest",
    "numbers",
    "power",
    "ratio",
    "require_api",
    "rounded",
    "sin",
    "sqrt",
    "whole_power",
]
