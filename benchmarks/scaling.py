"""How cost changes with the size of a model, the length of a run and the number of workers."""

import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from measuring import medians, print_table
from workloads import HERE, WORKLOADS, Workload, ring_of_stations

PEAK_MEMORY = """
from generated.mm1 import MODEL, rt
assert rt.main(MODEL) == 0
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


def peak_memory(engine: str, customers: int) -> Callable[[], float]:
    def measure() -> float:
        words = [
            "--engine",
            engine,
            "--set",
            "mean_service=0.9",
            f"customers={customers * SCALE[engine]}",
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
    preemptive = replace(network, spec=(HERE / "models" / "preemptive.yaml").read_text)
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
            peak_memory(engine, 500_000),
            peak_memory(engine, 50_000),
        ),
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
