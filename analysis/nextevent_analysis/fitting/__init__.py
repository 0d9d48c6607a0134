"""From observations to a spec's distributions. Importing this imports scipy.stats."""

from nextevent_analysis.fitting.arrivals import HourlyRates, hourly_rates
from nextevent_analysis.fitting.candidates import Law
from nextevent_analysis.fitting.goodness import Goodness
from nextevent_analysis.fitting.ranking import FITTED_FAMILIES, Fit, FitReport, fit
from nextevent_analysis.fitting.snippet import Choice, snippet

__all__ = [
    "FITTED_FAMILIES",
    "Choice",
    "Fit",
    "FitReport",
    "Goodness",
    "HourlyRates",
    "Law",
    "fit",
    "hourly_rates",
    "snippet",
]
