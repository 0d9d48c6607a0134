"""Work done in a second on one core, by every contender, with a check that they agree."""

import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from importlib import import_module
from multiprocessing import get_context
from statistics import fmean, stdev

from measuring import medians, print_table
from workloads import WORKLOADS, Workload

# How many times SimPy's length each runs, so that a turn takes each of them a similar time.
CONTENDERS = {"simpy": 1, "ciw": 0.3, "python": 3, "cimba": 10, "native": 30, "c": 30}
TITLES = ["SimPy", "Ciw", "CPython engine", "cimba", "native engine", "C"]
REFERENCE_WORK = 250  # times SimPy's length, in as many runs as that makes


def turn(contender: str, name: str, length: int, seed: int) -> tuple[float, float] | None:
    """The seconds and the answer, or None if the contender cannot express the workload."""
    if contender in ("python", "native"):
        run = partial(WORKLOADS[name].answer, contender)
    elif (run := getattr(import_module(f"peers.{contender}_models"), name, None)) is None:
        return None
    start = time.perf_counter()
    answer = run(length, seed)
    return time.perf_counter() - start, answer


def check_agreement(workload: Workload, contender: str, length: int, answers: list[float]) -> None:
    """Against native runs of the same length, which have the same start-up bias and spread."""
    runs = min(100, round(REFERENCE_WORK / CONTENDERS[contender]))
    reference = [workload.answer("native", length, 1000 + seed) for seed in range(runs)]
    error = stdev(reference) * (1 / len(answers) + 1 / runs) ** 0.5
    if abs(fmean(answers) - fmean(reference)) > 5 * error:
        raise SystemExit(
            f"{workload.name}: {contender} gives {fmean(answers):.5g}, "
            f"not {fmean(reference):.5g} ± {error:.2g}"
        )


def rates(
    workload: Workload, pools: dict[str, ProcessPoolExecutor], rounds: int
) -> dict[str, float]:
    lengths = {name: max(1, round(workload.length * share)) for name, share in CONTENDERS.items()}
    answers: dict[str, list[float]] = {name: [] for name in CONTENDERS}

    def rate(name: str) -> float:
        done = (
            pools[name]
            .submit(turn, name, workload.name, lengths[name], len(answers[name]) + 1)
            .result()
        )
        if done is None:
            return 0.0
        answers[name].append(done[1])
        return lengths[name] / done[0]

    found = medians({name: partial(rate, name) for name in CONTENDERS}, rounds)
    for name in (name for name in CONTENDERS if answers[name] and name != "native"):
        check_agreement(workload, name, lengths[name], answers[name])
    return found


def report(workloads: Sequence[Workload], rounds: int) -> None:
    speeds, ratios = [], []
    with ExitStack() as stack:
        # A process each, so that none inherits another's heap.
        pools = {
            name: stack.enter_context(ProcessPoolExecutor(1, get_context("spawn")))
            for name in CONTENDERS
        }
        for workload in workloads:
            rate = rates(workload, pools, rounds)
            shown = [f"{float(f'{value:.3g}'):,.10g}" if value else "" for value in rate.values()]
            speeds.append([workload.title, workload.unit, *shown])
            pairs = [("python", "simpy"), ("native", "simpy"), ("native", "cimba"), ("native", "c")]
            ratios.append(
                [workload.title, *(f"{rate[a] / rate[b]:.3g}" if rate[b] else "" for a, b in pairs)]
            )
    print_table(["workload", "a second", *TITLES], speeds)
    print_table(
        ["workload", "CPython ÷ SimPy", "native ÷ SimPy", "native ÷ cimba", "native ÷ C"], ratios
    )
    print("\nAll contenders agree within sampling error.")
