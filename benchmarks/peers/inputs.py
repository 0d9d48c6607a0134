"""The figures that the peers' models of one workload share."""

from math import log, log1p, sqrt


def _of_logs(mean: float, variance: float) -> tuple[float, float]:
    """The mean and the sd of a lognormal's logarithm."""
    log_variance = log1p(variance / mean**2)
    return log(mean) - log_variance / 2, sqrt(log_variance)


# The treatment centre
HOURLY = (
    *(2.36667, 2.8, 8.83333, 10.43333, 14.8, 26.26667, 31.4, 18.06667, 16.46667),
    *(12.03333, 11.6, 28.86667, 18.03333, 11.5, 5.3, 4.06667, 2.2, 2.1),
)
TRAUMA_CARE, REGISTERING = _of_logs(30, 4), _of_logs(5, 2)
MINOR_CARE, EXAMINING = _of_logs(13.3, 2), (16.0, sqrt(3))

# The emergency department
ARRIVAL_RATES = (3.0, 2.0, 6.0, 8.0, 7.0, 5.0)  # in each four hours
CRITICAL, URGENT, MINOR = range(3)
WARMUP, MONTH = 48.0, 28 * 24.0
