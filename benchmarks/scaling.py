"""How cost changes with the size of a model, the length of a run and the number of workers."""

import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from measuring import medians, print_table, seconds
from workloads import HERE, WORKLOADS, Workload, ring_of_stations

PEAK_MEMORY = """
from nextevent.cli import main
assert main() == 0
print(open("/proc/self/status").read())
"""
SCALE = {"python": 1, "native": 30}


def event_cost(
    workload: Workload, engine: str, length: float, **options: Any
) -> Callable[[], float]:
    def measure() -> float:
        start = time.perf_counter()
        events = workload.run(engine, round(length * SCALE[engine]), 1, **options).events
        return (time.perf_counter() - start) / events

    return measure


def run_time(workload: Workload, engine: str, length: int) -> Callable[[], float]:
    return lambda: seconds(lambda: workload.run(engine, length * SCALE[engine], 1))


def peak_memory(engine: str, spec: str, name: str, length: int, *more: str) -> Callable[[], float]:
    """`name` is the parameter that gives the run's length."""

    def measure() -> float:
        words = [
            "run",
            spec,
            "--engine",
            engine,
            "--set",
            f"{name}={length * SCALE[engine]}",
            *more,
        ]
        # The child reads its own peak: the one that its parent sees includes the parent's.
        done = subprocess.run(
            [sys.executable, "-c", PEAK_MEMORY, *words],
            cwd=HERE.parent,
            capture_output=True,
            check=True,
        )
        return float(done.stdout.split(b"VmHWM:")[1].split()[0])

    return measure


def comparisons(engine: str) -> dict[str, tuple[Callable[[], float], Callable[[], float]]]:
    bank, pending, network = (WORKLOADS[name] for name in ("bank_day", "pending", "network"))
    one_day = replace(bank, length_parameter="closing_time")
    large = replace(network, spec=lambda: ring_of_stations(100))
    preemptive, station, crowd = (
        replace(network, spec=(HERE / "models" / f"{name}.yaml").read_text)
        for name in ("preemptive", "mm1_station", "crowd")
    )
    return {
        "event rate, bank days ÷ one long day": (
            event_cost(one_day, engine, 160_000),
            event_cost(bank, engine, 334),
        ),
        "event rate, two workers ÷ one": (
            event_cost(bank, engine, 6000),
            event_cost(bank, engine, 6000, workers=2),
        ),
        "peak memory at 10 times the run length": (
            peak_memory(engine, "specs/mm1.yaml", "customers", 500_000, "mean_service=0.9"),
            peak_memory(engine, "specs/mm1.yaml", "customers", 50_000, "mean_service=0.9"),
        ),
        "the same, with 10,000 waiting in a process": (
            peak_memory(engine, "benchmarks/models/crowd.yaml", "length", 100_000, "crowd=10000"),
            peak_memory(engine, "benchmarks/models/crowd.yaml", "length", 10_000, "crowd=10000"),
        ),
        "speed of M/M/1, as a process ÷ as a station": (
            run_time(station, engine, 200_000),
            run_time(WORKLOADS["mm1_process"], engine, 200_000),
        ),
        **{
            f"cost of an event, 10,000 waiting for a {name} ÷ 100": (
                event_cost(crowd, engine, 50_000, crowd=10_000, at_pool=name == "pool"),
                event_cost(crowd, engine, 50_000, at_pool=name == "pool"),
            )
            for name in ("pool", "stock")
        },
        "cost of an event, 100 stations ÷ 10": (
            event_cost(large, engine, 2_500),
            event_cost(network, engine, 25_000),
        ),
        "cost of an event, 1,000 preemptive servers ÷ 10": (
            event_cost(preemptive, engine, 60_000, servers=1000),
            event_cost(preemptive, engine, 60_000),
        ),
        "cost of an event, 100,000 pending ÷ 10,000": (
            event_cost(pending, engine, 5),
            event_cost(pending, engine, 50, timers=10_000),
        ),
    }


def report(rounds: int) -> None:
    rows: dict[str, list[str]] = {}
    for engine in SCALE:
        for title, (top, bottom) in comparisons(engine).items():
            figures = medians({"top": top, "bottom": bottom}, rounds)
            rows.setdefault(title, [title]).append(f"{figures['top'] / figures['bottom']:.2f}")
    print_table(["ratio", "CPython engine", "native engine"], list(rows.values()))
