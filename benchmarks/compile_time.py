"""Measure how compile time grows with a spec, and what it costs to refuse one past a limit.

example:
  python benchmarks/compile_time.py
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from nextevent_compiler.diagnostics import Source
from nextevent_compiler.pipeline import compile_source

HEADER = "nextevent: 1\n"
EVENT = """\
  step_{i}:
    do:
      - set: {{count_{i}: count_{i} + 1, total: 0.5 * total + count_{i}}}
      - enqueue: line_{i}
        with: {{arrived: now}}
      - if: len(line_{i}) > 2
        then:
          - dequeue: line_{i}
            as: job
          - observe: {{wait_{i}: now - job.arrived}}
      - schedule: step_{next}
        after: gap_{i}()
"""


def ring(events: int) -> str:
    """Each event has its own parameter, distribution, state, queue, tally and measure."""
    sections = {
        "parameters": "  most_{i}: 4\n",
        "distributions": "  gap_{i}: {{uniform_int: {{min: 1, max: most_{i}}}}}\n",
        "queues": "  line_{i}: {{fields: {{arrived: float}}}}\n",
        "statistics": "  wait_{i}: tally\n",
        "report": "  mean_wait_{i}: wait_{i}.mean\n",
        "events": EVENT,
        "state": "  count_{i}: 0\n",
    }
    text = HEADER + "stop: {at: 100}\ninitialize: [{schedule: step_0}]\n"
    for name, entry in sections.items():
        text += f"{name}:\n"
        text += "".join(entry.format(i=i, next=(i + 1) % events) for i in range(events))
    return text + "  total: 0\n"


def aliases() -> str:
    levels = (f"x-{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(12))
    return "x-0: &a0 [1]\n" + "".join(levels)


PAST_A_LIMIT: dict[str, Callable[[], str]] = {
    "file size": lambda: "#" * 5_000_000,
    "values": lambda: "x-list: [" + "1," * 1_900_000 + "]",
    "nesting": lambda: "x-deep: " + "[" * 1_000_000,
    "alias expansion": aliases,
    "expression length": lambda: "report: {a: " + "1+" * 1_000_000 + "1}",
    "expression depth": lambda: "report: {a: " + "-" * 19_000 + "1}",
    "brackets": lambda: "report: {a: " + "(" * 9_000 + "1" + ")" * 9_000 + "}",
    "array size": lambda: "state: {a: {size: 10**12, initial: 0}}",
    "constant size": lambda: "report: {a: 9**9**9}",
    "errors": lambda: "report:\n" + "".join(f"  m{i}: x{i}\n" for i in range(10_000)),
}


def compile_seconds(text: str) -> float:
    start = time.process_time()
    assert compile_source(Source("ring.yaml", text)).text
    return time.process_time() - start


def refusal_cost(path: Path) -> tuple[float, float]:
    """The CPU seconds and the megabytes of a whole `nextevent check` process."""
    command = [sys.executable, "-m", "nextevent", "check", str(path)]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    assert os.waitstatus_to_exitcode(status) == 1
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000


def main() -> None:
    print(f"{'refused for':20}{'CPU s':>8}{'MB':>8}")
    with tempfile.TemporaryDirectory() as folder:
        for limit, text in PAST_A_LIMIT.items():
            path = Path(folder, "spec.yaml")
            path.write_text(HEADER + text())
            print("{:20}{:8.2f}{:8.0f}".format(limit, *refusal_cost(path)))
    print(f"\n{'events':>8}{'lines':>8}{'CPU s':>8}{'ms an event':>14}")
    for events in (100, 1000):
        text = ring(events)
        seconds = min(compile_seconds(text) for _ in range(3))
        lines = len(text.splitlines())
        print(f"{events:8}{lines:8}{seconds:8.2f}{1000 * seconds / events:14.1f}")


if __name__ == "__main__":
    main()
