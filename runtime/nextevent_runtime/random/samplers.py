"""The families that are given by numbers. Each sampler checks its own arguments."""

from math import expm1, floor, inf, log, log1p, nan, sqrt

from nextevent_runtime.errors import fail
from nextevent_runtime.kernel.functions import exp, power
from nextevent_runtime.kernel.simulation import Simulation
from nextevent_runtime.random.normal import normal_cdf, normal_quantile
from nextevent_runtime.random.streams import BELOW_ONE, UniformStream

MINUS_LN_2 = -0.6931471805599453  # ln x = log2(x) ln 2, and CPython calls log2 twice as fast
LARGEST_COUNT = 2.0**53
SEARCHED_MEAN = 200.0  # a count with a larger mean is split up before it is inverted
REDRAWS = 1_000_000
NOT_NEGATIVE = "distribution {name} needs finite arguments of 0 or more, not {0}"
POSITIVE = "distribution {name} needs finite arguments above 0, not {0}"
FINITE = "distribution {name} needs finite arguments, not {0}"
PROBABILITY = "distribution {name} needs a p from 0 to 1, not {0}"
NOTHING_LEFT = "distribution {name} has almost no values between its limits {0} and {1}"


class Stream(UniformStream):
    """The random numbers of one named distribution."""

    # The last arguments and what was worked out from them, since most never change.
    _mean: float
    _sd: float
    _log_variance: float
    _log_sd: float
    _low_z: float
    _high_z: float
    _low_p: float
    _high_p: float

    def __init__(self, sim: Simulation, name: str) -> None:
        super().__init__(name, sim.textbook)
        sim.streams.append(self)
        self._mean = self._low_z = nan

    def uniform(self, low: float, high: float) -> float:
        if not -inf < low <= high < inf:
            fail("distribution {name} needs finite min <= max, not {0}, {1}", self.name, low, high)
        return low + next(self.numbers) * (high - low)

    def uniform_int(self, low: int, high: int) -> int:
        if not -LARGEST_COUNT <= low <= high <= LARGEST_COUNT:
            fail(
                "distribution {name} needs min <= max within 2**53, not {0}, {1}",
                self.name,
                low,
                high,
            )
        return low + floor(next(self.numbers) * (high - low + 1))

    def index(self, count: int) -> int:
        return floor(next(self.numbers) * count)

    def exponential(self, mean: float) -> float:
        if not mean >= 0.0:
            fail("distribution {name} needs a mean of 0 or more, not {0}", self.name, mean)
        return mean * MINUS_LN_2 * next(self.logs)

    def exponential_rate(self, rate: float) -> float:
        if not rate >= 0.0:
            fail("distribution {name} needs a rate of 0 or more, not {0}", self.name, rate)
        unit = MINUS_LN_2 * next(self.logs)
        return unit / rate if rate > 0.0 else inf

    def erlang(self, k: int, mean: float) -> float:
        self._need_positive(k)
        self._need_not_negative(mean)
        if k > 12:
            return self._standard_gamma(k) * mean / k
        total = 0.0
        for _ in range(k):
            total += next(self.logs)
        return total * MINUS_LN_2 * mean / k

    def gamma(self, shape: float, scale: float) -> float:
        self._need_positive(shape)
        self._need_positive(scale)
        return self._standard_gamma(shape) * scale

    def gamma_moments(self, mean: float, sd: float) -> float:
        self._need_positive(mean)
        self._need_not_negative(sd)
        return self.gamma(mean / sd * (mean / sd), sd * sd / mean) if sd > 0.0 else mean

    def chi_square(self, df: float) -> float:
        self._need_positive(df)
        return 2.0 * self._standard_gamma(df / 2.0)

    def weibull(self, shape: float, scale: float) -> float:
        self._need_positive(shape)
        self._need_positive(scale)
        return scale * power(MINUS_LN_2 * next(self.logs), 1.0 / shape)

    def normal(self, mean: float, sd: float) -> float:
        if not -inf < mean < inf:
            fail(FINITE, self.name, mean)
        if not 0.0 <= sd < inf:
            fail("distribution {name} needs a finite sd of 0 or more, not {0}", self.name, sd)
        return mean + sd * next(self.normals)

    def lognormal(self, mean: float, sd: float) -> float:
        if mean != self._mean or sd != self._sd:
            self._fit_logs(mean, sd)
        return mean * exp(self._log_sd * next(self.normals) - self._log_variance / 2.0)

    def lognormal_logs(self, log_mean: float, log_sd: float) -> float:
        return exp(self.normal(log_mean, log_sd))

    def triangular(self, low: float, mode: float, high: float) -> float:
        if not -inf < low <= mode <= high < inf:
            message = "distribution {name} needs finite min <= mode <= max, not {0}, {1}, {2}"
            fail(message, self.name, low, mode, high)
        u, width = next(self.numbers), high - low
        if u * width < mode - low:
            return low + sqrt(u * width * (mode - low))
        return high - sqrt((1.0 - u) * width * (high - mode))

    def beta(self, alpha: float, beta: float, low: float, high: float) -> float:
        self._need_positive(alpha)
        self._need_positive(beta)
        if not -inf < low <= high < inf:
            fail("distribution {name} needs finite min <= max, not {0}, {1}", self.name, low, high)
        # In logarithms, since gammas of a tiny shape underflow to 0 / 0.
        first = self._log_gamma(alpha)
        return low + (high - low) / (1.0 + exp(self._log_gamma(beta) - first))

    def bernoulli(self, p: float) -> bool:
        if not 0.0 <= p <= 1.0:
            fail(PROBABILITY, self.name, p)
        return next(self.numbers) < p

    def geometric(self, p: float) -> int:
        if not 1e-14 <= p <= 1.0:
            fail("distribution {name} needs a p from 1e-14 to 1, not {0}", self.name, p)
        unit = MINUS_LN_2 * next(self.logs)
        return 1 + floor(-unit / log1p(-p)) if p < 1.0 else 1

    def binomial(self, n: int, p: float) -> int:
        if not 0.0 <= p <= 1.0:
            fail(PROBABILITY, self.name, p)
        if not 0 <= n <= LARGEST_COUNT:
            fail("distribution {name} needs an n from 0 to 2**53, not {0}", self.name, n)
        successes = 0
        while n * min(p, 1.0 - p) > SEARCHED_MEAN:
            # The median of n uniforms is beta distributed, and settles half of the trials.
            rank = n // 2 + 1
            median = self.beta(rank, n + 1 - rank, 0.0, 1.0)
            if median < p:
                successes, n, p = successes + rank, n - rank, (p - median) / (1.0 - median)
            else:
                n, p = rank - 1, p / median
        rare = min(p, 1.0 - p)
        u = next(self.numbers) if p <= 0.5 else 1.0 - next(self.numbers)
        count, mass = 0, exp(n * log1p(-rare))
        while u > mass > 0.0 and count < n:
            u -= mass
            count += 1
            mass *= (n - count + 1) / count * rare / (1.0 - rare)
        return successes + (count if p <= 0.5 else n - count)

    def poisson(self, mean: float) -> int:
        if not 0.0 <= mean <= 1e15:
            fail("distribution {name} needs a mean from 0 to 1e15, not {0}", self.name, mean)
        arrived = 0
        while mean > SEARCHED_MEAN:
            # Jump to the time of a late arrival of the unit process, which is gamma distributed.
            rank = floor(mean * 0.875)
            time = self._standard_gamma(rank)
            if time >= mean:
                return arrived + self.binomial(rank - 1, mean / time)
            arrived, mean = arrived + rank, mean - time
        u, count, mass = next(self.numbers), 0, exp(-mean)
        while u > mass > 1e-300:
            u -= mass
            count += 1
            mass *= mean / count
        return arrived + count

    def exponential_between(self, mean: float, low: float, high: float) -> float:
        self._need_positive(mean)
        return self.weibull_between(1.0, mean, low, high)

    def exponential_rate_between(self, rate: float, low: float, high: float) -> float:
        self._need_positive(rate)
        return self.weibull_between(1.0, 1.0 / rate, low, high)

    def weibull_between(self, shape: float, scale: float, low: float, high: float) -> float:
        self._need_positive(shape)
        self._need_positive(scale)
        if not (low <= high and high > 0.0 and low < inf):
            fail(NOTHING_LEFT, self.name, low, high)
        start = power(max(low, 0.0) / scale, shape)
        hazard = start - log1p(next(self.numbers) * expm1(start - power(high / scale, shape)))
        return min(high, max(low, scale * power(hazard, 1.0 / shape)))

    def normal_between(self, mean: float, sd: float, low: float, high: float) -> float:
        if not -inf < mean < inf:
            fail(FINITE, self.name, mean)
        self._need_not_negative(sd)
        u = next(self.numbers)
        if sd == 0.0:
            if not low <= mean <= high:
                fail(NOTHING_LEFT, self.name, low, high)
            return mean
        # The lower tail keeps its precision, so an upper one is reflected.
        step = -sd if low > mean else sd
        low_z, high_z = (low - mean) / step, (high - mean) / step
        if low_z != self._low_z or high_z != self._high_z:
            self._low_z, self._low_p = low_z, normal_cdf(low_z)
            self._high_z, self._high_p = high_z, normal_cdf(high_z)
        start, end = self._low_p, self._high_p
        p = min(start + u * (end - start), BELOW_ONE)
        if not (low <= high and p > 0.0):
            fail(NOTHING_LEFT, self.name, low, high)
        return min(high, max(low, mean + step * normal_quantile(p)))

    def lognormal_between(self, mean: float, sd: float, low: float, high: float) -> float:
        if mean != self._mean or sd != self._sd:
            self._fit_logs(mean, sd)
        return self.lognormal_logs_between(
            log(mean) - self._log_variance / 2.0, self._log_sd, low, high
        )

    def lognormal_logs_between(
        self, log_mean: float, log_sd: float, low: float, high: float
    ) -> float:
        if not (low <= high and high > 0.0):
            fail(NOTHING_LEFT, self.name, low, high)
        value = self.normal_between(log_mean, log_sd, log(low) if low > 0.0 else -inf, log(high))
        return min(high, max(low, exp(value)))

    def redraw(self, attempt: int, low: float, high: float) -> int:
        """Count a draw that fell outside its limits, for a family with no quick inverse."""
        if attempt >= REDRAWS or not low <= high:
            fail(NOTHING_LEFT, self.name, low, high)
        return attempt + 1

    def _standard_gamma(self, shape: float) -> float:
        """Marsaglia and Tsang's method."""
        boost = power(next(self.numbers), 1.0 / shape) if shape < 1.0 else 1.0
        d = (shape + 1.0 if shape < 1.0 else shape) - 1.0 / 3.0
        c = 1.0 / sqrt(9.0 * d)
        while True:
            z, u = normal_quantile(next(self.numbers)), next(self.numbers)
            root = 1.0 + c * z
            v = root * root * root
            # Their squeeze saves two logarithms. Its margin is wider than their rounding errors.
            if u < 0.999999 - 0.0331 * (z * z) * (z * z) and d < 1e6:
                return d * v * boost
            if v > 0.0 and log(u) < 0.5 * z * z + d * (1.0 - v + log(v)):
                return d * v * boost

    def _log_gamma(self, shape: float) -> float:
        if shape < 1.0:
            return log(self._standard_gamma(shape + 1.0)) + log(next(self.numbers)) / shape
        return log(self._standard_gamma(shape))

    def _fit_logs(self, mean: float, sd: float) -> None:
        if not (0.0 < mean < inf and 0.0 <= sd < 1e100 * mean):
            message = (
                "distribution {name} needs a mean above 0 and an sd of 0 or more, not {0}, {1}"
            )
            fail(message, self.name, mean, sd)
        self._mean, self._sd = mean, sd
        self._log_variance = log1p(sd / mean * (sd / mean))
        self._log_sd = sqrt(self._log_variance)

    def _need_positive(self, value: float) -> None:
        if not 0.0 < value < inf:
            fail(POSITIVE, self.name, value)

    def _need_not_negative(self, value: float) -> None:
        if not 0.0 <= value < inf:
            fail(NOT_NEGATIVE, self.name, value)
