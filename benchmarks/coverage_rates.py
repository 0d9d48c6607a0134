"""Measure how often each statistical procedure is right, on models whose answers are exact.

    python benchmarks/coverage_rates.py [--experiments 500] [--only WORD] [--engine python]

Experiment k uses seed k. Every interval and selection is asked for at 90%. The table is
Markdown, as it stands in docs/intervals.md.
"""

import argparse
from collections.abc import Callable, Iterator
from functools import cache, partial
from math import exp, pi, sqrt
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

import nextevent
from nextevent_analysis.theory import Queue, load_intervals

SPECS = Path(__file__).parents[1] / "specs"
MODELS = Path(__file__).parent / "models"
# These get four times the experiments.
QUICK = (
    "first 25 delays",
    "three components",
    "rare event",
    "busy and quiet days",
    "needle",
    "estimated rates",
)
COMMON: dict[str, Any] = {"confidence": 0.9, "engine": "native", "workers": 1}


class Outcome(NamedTuple):
    right: bool | None  # None if the study gave no interval
    warned: bool


Experiment = Callable[[int], Outcome]


@cache
def model(name: str) -> nextevent.Model:
    own = MODELS / f"{name}.yaml"
    return nextevent.load(own if own.exists() else SPECS / own.name)


@cache
def first_delays(mean_service: float, customers: int = 25) -> float:
    """The mean delay of the first customers of an M/M/1 queue with arrival rate 1."""
    stays = mean_service / (1 + mean_service)  # the next arrival beats the next departure
    found, total = np.zeros(customers + 1), 0.0  # the law of the number an arrival finds
    found[0] = 1.0
    for _ in range(customers):
        total += mean_service * float(found @ np.arange(customers + 1))
        after, found = np.roll(found, 1), np.zeros(customers + 1)
        for present, chance in enumerate(after):
            found[1 : present + 1] += chance * stays * (1 - stays) ** np.arange(present)[::-1]
            found[0] += chance * (1 - stays) ** present
    return total / customers


def survival(time: float) -> float:
    """Of one Weibull component in series with two in parallel. Its mean life is 7/9."""
    one = exp(-sqrt(time))
    return one * (2 * one - one**2)


def covers(interval: tuple[Any, Any] | None, truth: float) -> bool | None:
    return None if interval is None else bool(interval[0] <= truth <= interval[1])


def mean_of(
    name: str, measure: str, truth: float, adjusted: bool = False, **options: Any
) -> Experiment:
    """With `adjusted`, the interval that is adjusted for skew counts, where there is one."""

    def experiment(seed: int) -> Outcome:
        results = model(name).run(seed=seed, measures=measure, **COMMON, **options)
        found = results[measure]
        interval = (found.skew.low, found.skew.high) if adjusted and found.skew else found.interval
        return Outcome(covers(interval, truth), bool(results.warnings))

    return experiment


def delays(**options: Any) -> Experiment:
    parameters = {"mean_service": 0.9, "customers": 25}
    return mean_of("mm1", "average_delay", first_delays(0.9), parameters=parameters, **options)


def life(**options: Any) -> Experiment:
    return mean_of("three_components", "life", 7 / 9, **options)


def steady(measure: str = "Wq", truth: float = 3.2, **options: Any) -> Experiment:
    return mean_of("indirect", measure, truth, parameters={"mean_service": 0.8}, **options)


def share(kind: str, wanted: Any, truth: float, replications: int) -> Experiment:
    def experiment(seed: int) -> Outcome:
        options = {kind: wanted, "replications": replications, **COMMON}
        (scenario,) = model("three_components").run(seed=seed, **options).scenarios
        (found,) = getattr(scenario, kind)
        # A warning of skew is about the mean, which is given too.
        is_warned = any("skew" not in warning for warning in scenario.warnings)
        return Outcome(covers((found.low, found.high), truth), is_warned)

    return experiment


def joint(seed: int) -> Outcome:
    truths = {"Wq": 0.5, "W_direct": 1.0, "L_direct": 1.0}
    results = model("indirect").run(
        seed=seed, replications=10, measures=list(truths), joint=True, **COMMON
    )
    held = [covers(results[name].interval, truth) for name, truth in truths.items()]
    return Outcome(all(held), bool(results.warnings))


def differences(services: list[float], **options: Any) -> Experiment:
    def experiment(seed: int) -> Outcome:
        results = model("mm1").compare(
            seed=seed,
            sweep={"mean_service": services},
            parameters={"customers": 25},
            measures="average_delay",
            **COMMON,
            **options,
        )
        truth = {s.name: first_delays(s.parameters["mean_service"]) for s in results.scenarios}
        held = [covers(d.interval, truth[d.a] - truth[d.b]) for d in results.differences]
        return Outcome(all(held), bool(results.warnings))

    return experiment


def selection(services: list[float], best: float, **options: Any) -> Experiment:
    def experiment(seed: int) -> Outcome:
        results = model("mm1").select(
            seed=seed,
            sweep={"mean_service": services},
            parameters={"customers": 25},
            **COMMON,
            **options,
        )
        return Outcome(results.best == f"mean_service={best}", bool(results.warnings))

    return experiment


def rare_precision(measure: str, truth: float, precision: Any, p: float) -> Experiment:
    """Right if the error is within the precision that was asked for."""
    allowed = float(precision[:-1]) / 100 * truth if isinstance(precision, str) else precision

    def experiment(seed: int) -> Outcome:
        results = model("rare_event").run(
            seed=seed, measures=measure, precision=precision, parameters={"p": p}, **COMMON
        )
        is_right = abs(results[measure].mean - truth) <= allowed
        is_met = results.scenarios[0].precision[0].met
        return Outcome(is_right if is_met else None, bool(results.warnings))

    return experiment


def rare_difference(measure: str, truth: float, **options: Any) -> Experiment:
    def experiment(seed: int) -> Outcome:
        results = model("rare_event").compare(
            seed=seed, sweep={"p": [0.01, 0.03]}, measures=measure, **COMMON, **options
        )
        return Outcome(covers(results.differences[0].interval, truth), bool(results.warnings))

    return experiment


def rare_selection(chances: list[float], best: float, **options: Any) -> Experiment:
    def experiment(seed: int) -> Outcome:
        results = model("rare_event").select(seed=seed, sweep={"p": chances}, **COMMON, **options)
        is_right = results.best == f"p={best}"
        return Outcome(is_right if results.guaranteed else None, bool(results.warnings))

    return experiment


def rare_cases() -> Iterator[tuple[str, Experiment]]:
    yield ("`--precision 1%`, a share of 0.95", rare_precision("survived", 0.95, "1%", 0.05))
    yield ("`--precision 0.01`, a share of 0.02", rare_precision("failed", 0.02, 0.01, 0.02))
    yield "`--precision 25%`, a loss", rare_precision("loss", 20, "25%", 0.02)
    for n in (100, 1000):
        yield (f"t interval, a cost, n = {n:,}", mean_of("rare_event", "cost", 30, replications=n))
        yield (
            f"`--control`, a cost, n = {n:,}",
            mean_of("rare_event", "cost", 30, replications=n, controls=["failure", "running"]),
        )
    cost = partial(mean_of, "rare_event", "cost", 30, replications=100)
    yield "adjusted for skew, a cost, n = 100", cost(adjusted=True)
    yield "`--strata 0.02,0.98`, a cost, n = 100", cost(stratify="failure", strata=[0.02, 0.98])
    for n in (30, 300):
        yield (f"`compare`, a share, n = {n}", rare_difference("failed", 0.02, replications=n))
    yield "`compare`, a loss, n = 300", rare_difference("loss", 20, replications=300)
    pair, share = [0.02, 0.01], {"minimize": "failed", "delta": 0.01}
    yield "`select`, a share", rare_selection(pair, 0.01, **share)
    yield ("`select --independent`, a share", rare_selection(pair, 0.01, independent=True, **share))
    yield "`select`, a cost", rare_selection(pair, 0.01, minimize="cost", delta=10)
    yield (
        "`select --independent`, a loss",
        rare_selection(pair, 0.01, minimize="loss", delta=10, independent=True),
    )
    goal = {"maximize": "p", "subject_to": "failed <= 0.015 +- 0.005"}
    yield "`select --subject-to`, a share", rare_selection(pair, 0.01, **goal)
    goal = {"maximize": "p", "subject_to": "loss <= 15 +- 5"}
    yield "`select --subject-to`, a loss", rare_selection(pair, 0.01, **goal)


def pooled_share(busy_loss: float = 0.5) -> float:
    return (0.3 * 101 * busy_loss + 0.7 * 11 * 0.1) / (0.3 * 101 + 0.7 * 11)


def pooled(**options: Any) -> Experiment:
    return mean_of("days", "lost_share", pooled_share(), **options)


def pooled_difference(seed: int) -> Outcome:
    sweep, truth = {"busy_loss": [0.5, 0.6]}, pooled_share(0.6) - pooled_share(0.5)
    results = model("days").compare(seed=seed, sweep=sweep, measures="lost_share", **COMMON)
    return Outcome(covers(results.differences[0].interval, truth), bool(results.warnings))


def pooled_selection(seed: int) -> Outcome:
    sweep, gap = {"busy_loss": [0.52, 0.5]}, pooled_share(0.52) - pooled_share(0.5)
    results = model("days").select(
        seed=seed, sweep=sweep, minimize="lost_share", delta=gap, independent=True, **COMMON
    )
    return Outcome(results.best == "busy_loss=0.5", bool(results.warnings))


def function_cases() -> Iterator[tuple[str, str, Experiment]]:
    days = "busy and quiet days"
    for n in (30, 100):
        yield f"`of_means`, n = {n}", days, pooled(replications=n)
    yield "`of_means`, `--precision 5%`", days, pooled(precision="5%")
    yield "`of_means`, `--stratify`, n = 100", days, pooled(replications=100, stratify="kind")
    yield "`of_means`, `compare`, n = 30", days, pooled_difference
    yield "`of_means`, `select --independent`", days, pooled_selection
    needle = partial(mean_of, "needle", "estimate", pi, replications=100)
    yield "`of_means`, n = 100", "needle", needle()
    yield "`of_means`, `--antithetic`, n = 100", "needle", needle(antithetic=True)
    yield "`of_means`, `--control`, n = 100", "needle", needle(controls=True)
    lines = partial(mean_of, "two_lines", "lost_share", 0.4)
    yield "`of_means`, `--batches 20`", "two lines", lines(batches=20)
    yield "`of_means`, `--regenerative`", "two lines", lines(regenerative=True, length=10_000)
    yield "`of_means`, `--warmup 50 --cycle 500`", "two lines", lines(warmup=50, cycle=500)


def estimated_rates(measure: str, truth: float, observations: int) -> Experiment:
    """Of an M/M/1 queue with a load of 0.8. Nothing is simulated, and nothing warns."""

    def experiment(seed: int) -> Outcome:
        gaps, services = np.random.default_rng(seed).exponential([[1], [0.8]], (2, observations))
        queue = Queue(1 / gaps.mean(), 1 / services.mean())
        found = load_intervals(queue, observations, observations, COMMON["confidence"])
        return Outcome(covers(found[measure], truth), False)

    return experiment


def flagged(load: float, **options: Any) -> Experiment:
    def experiment(seed: int) -> Outcome:
        results = model("indirect").run(
            seed=seed, parameters={"mean_service": load}, measures="Wq", **COMMON, **options
        )
        return Outcome(not results.scenarios[0].settled, bool(results.warnings))

    return experiment


def cases() -> Iterator[tuple[str, str, Experiment]]:
    first, queue, parts = "first 25 delays", "steady state", "three components"
    for n in (5, 10, 20, 40):
        yield f"t interval, n = {n}", first, delays(replications=n)
    for n in (5, 10, 20, 40):
        yield f"t interval, n = {n}", parts, life(replications=n)
    for n in (10, 20, 40):
        yield f"adjusted for skew, n = {n}", parts, life(replications=n, adjusted=True)
    for precision in ("15%", "5%"):
        yield f"`--precision {precision}`", first, delays(precision=precision)
    yield "`--precision 15%`", parts, life(precision="15%")
    yield ("`--probability`, n = 50", parts, share("probabilities", "life > 1", survival(1), 50))
    ninth_decile = brentq(lambda time: survival(time) - 0.1, 0, 100)
    yield "`--quantile 0.9`, n = 100", parts, share("quantiles", 0.9, ninth_decile, 100)
    yield "`--joint`, 3 measures, n = 10", "steady state, load 0.5", joint
    yield "`--antithetic`, n = 40", first, delays(replications=40, antithetic=True)
    yield "`--control`, n = 40", first, delays(replications=40, controls=True)
    yield "`--stratify`, n = 100", first, delays(replications=100, stratify="service")
    tail = {"replications": 100, "stratify": "first", "strata": [0.6, 0.25, 0.1, 0.05]}
    yield "`--strata 0.6,0.25,0.1,0.05`, n = 100", parts, life(**tail)
    yield "`--warmup auto`, n = 10, length 5,000", queue, steady(warmup="auto")
    yield (
        "`--warmup 200 --cycle 480`, n = 10",
        queue,
        steady("L_direct", 4, warmup=200, cycle=480),
    )
    for length in (5_000, 50_000):
        yield (f"`--batches 20`, length {length:,}", queue, steady(batches=20, length=length))
    yield "`--batches 20 --precision 10%`", queue, steady(batches=20, precision="10%")
    yield ("`--regenerative`, length 20,000", queue, steady(regenerative=True, length=20_000))
    yield "`compare`, paired, n = 30", first, differences([0.8, 0.9])
    yield ("`compare --independent`, n = 30", first, differences([0.8, 0.9], independent=True))
    four = [0.6, 0.7, 0.8, 0.9]
    yield ("`compare --all-pairs`, 4 systems, n = 30", first, differences(four, all_pairs=True))
    # The hardest cases that the guarantees cover: the runner-up is exactly delta away, and
    # the limit is exactly one tolerance from the systems on each side of it.
    close, gap = [0.8, 0.85, 0.851, 0.852], first_delays(0.85) - first_delays(0.8)
    goal = {"minimize": "average_delay", "delta": gap}
    yield "`select`, 4 systems", first, selection(close, 0.8, **goal)
    yield (
        "`select --independent`, 4 systems",
        first,
        selection(close, 0.8, independent=True, **goal),
    )
    limit = f"average_delay <= {first_delays(0.8) + gap / 2} +- {gap / 2}"
    goal = {"maximize": "mean_service", "subject_to": limit}
    yield ("`select --subject-to`, 3 systems", first, selection([0.75, 0.8, 0.85], 0.8, **goal))
    for procedure, experiment in rare_cases():
        yield procedure, "rare event", experiment
    yield from function_cases()
    rates = "estimated rates"
    yield "`theory --observations 20`, the load", rates, estimated_rates("load", 0.8, 20)
    yield "`theory --observations 500`, L", rates, estimated_rates("L", 4, 500)
    yield "`--warmup auto` flags it", "load 1", flagged(1.0, warmup="auto")
    yield "`--batches 20` flags it", "load 1.05", flagged(1.05, batches=20)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("--experiments", type=int, default=500)
    parser.add_argument("--only", default="", metavar="WORD", help="the rows that contain it")
    parser.add_argument("--engine", default="native", choices=("python", "native"))
    arguments = parser.parse_args()
    COMMON["engine"] = arguments.engine
    print("| procedure | model | experiments | right | warned | wrong and not warned |")
    print("|:--|:--|--:|--:|--:|--:|")
    for procedure, subject, experiment in cases():
        if arguments.only not in f"{procedure} {subject}":
            continue
        is_quick = subject in QUICK and "select" not in procedure
        count = arguments.experiments * (4 if is_quick else 1)
        outcomes = [experiment(seed) for seed in range(1, count + 1)]
        shares = np.mean(
            [(bool(o.right), o.warned, not (o.right or o.warned)) for o in outcomes], axis=0
        )
        cells = [procedure, subject, f"{count:,}", *(f"{share:.1%}" for share in shares)]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
