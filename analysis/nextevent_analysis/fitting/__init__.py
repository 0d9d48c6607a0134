"""From observations to a spec's distributions. Importing this imports scipy.stats."""

from nextevent_analysis.fitting.arrival_fit import PROCESS, Clock, fit_arrivals
from nextevent_analysis.fitting.arrivals import HourlyRates, hourly_rates
from nextevent_analysis.fitting.candidates import Law
from nextevent_analysis.fitting.goodness import Goodness
from nextevent_analysis.fitting.groups import common_family, table_snippet
from nextevent_analysis.fitting.ranking import FEWEST_VALUES, FITTED_FAMILIES, Fit, FitReport, fit
from nextevent_analysis.fitting.snippet import Choice, empirical, entry, identifier, snippet
from nextevent_analysis.fitting.stamps import allowing_for_rounding, restored_durations

__all__ = [
    "FEWEST_VALUES",
    "FITTED_FAMILIES",
    "PROCESS",
    "Choice",
    "Clock",
    "Fit",
    "FitReport",
    "Goodness",
    "HourlyRates",
    "Law",
    "allowing_for_rounding",
    "common_family",
    "empirical",
    "entry",
    "fit",
    "fit_arrivals",
    "hourly_rates",
    "identifier",
    "restored_durations",
    "snippet",
    "table_snippet",
]
