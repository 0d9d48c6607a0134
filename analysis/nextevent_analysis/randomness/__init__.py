"""Tests of uniform random numbers, and the classic generators to try them on."""

from nextevent_analysis.randomness.battery import Outcome, run_battery
from nextevent_analysis.randomness.sources import (
    Cycle,
    Numbers,
    congruential,
    middle_square,
    own_streams,
    recorded,
)

__all__ = [
    "Cycle",
    "Numbers",
    "Outcome",
    "congruential",
    "middle_square",
    "own_streams",
    "recorded",
    "run_battery",
]
