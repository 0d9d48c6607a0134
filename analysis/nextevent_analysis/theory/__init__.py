"""What queueing theory says of a station, a birth-death process or a network."""

from nextevent_analysis.theory.birth_death import BirthDeath, solve_birth_death
from nextevent_analysis.theory.estimated import load_intervals
from nextevent_analysis.theory.kendall import Notation, parse_kendall
from nextevent_analysis.theory.model import (
    Measures,
    NoFormulaError,
    Queue,
    Solution,
    Times,
    UnstableError,
)
from nextevent_analysis.theory.staffing import Costs, Staffing, cost_table, fewest_servers, price
from nextevent_analysis.theory.stations import solve
from nextevent_analysis.theory.transient import transient

__all__ = [
    "BirthDeath",
    "Costs",
    "Measures",
    "NoFormulaError",
    "Notation",
    "Queue",
    "Solution",
    "Staffing",
    "Times",
    "UnstableError",
    "cost_table",
    "fewest_servers",
    "load_intervals",
    "parse_kendall",
    "price",
    "solve",
    "solve_birth_death",
    "transient",
]
