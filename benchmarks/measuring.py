"""Interleaved timing. Contenders take turns, so that a busy moment slows all of them alike."""

import time
from collections.abc import Callable, Mapping, Sequence
from statistics import median


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def medians(contenders: Mapping[str, Callable[[], float]], rounds: int) -> dict[str, float]:
    """Each contender returns its own figure. A first round warms caches, and is not counted."""
    figures = [{name: measure() for name, measure in contenders.items()} for _ in range(rounds + 1)]
    return {name: median(row[name] for row in figures[1:]) for name in contenders}


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    print(
        "\n"
        + "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows)),
        flush=True,
    )
