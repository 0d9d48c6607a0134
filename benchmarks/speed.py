"""Measure nextevent against its peers, and print the tables of docs/performance.md.

python benchmarks/speed.py [throughput] [startup] [choice] [scaling]
                           [--workload NAME ...] [--rounds N]
"""

import argparse
import os
import platform
from importlib.metadata import version
from pathlib import Path

import choice
import scaling
import startup
import throughput
from workloads import WORKLOADS


def machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    processor = next(
        (line.partition(": ")[2] for line in lines if "model name" in line), platform.machine()
    )
    packages = ", ".join(
        f"{name} {version(name)}" for name in ("numpy", "llvmlite", "simpy", "ciw", "cimba")
    )
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}, {packages}"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("parts", nargs="*", default=["throughput", "startup", "choice", "scaling"])
    parser.add_argument("--workload", nargs="+", choices=list(WORKLOADS), default=list(WORKLOADS))
    parser.add_argument("--rounds", type=int, default=5)
    arguments = parser.parse_args()
    print(machine())
    if "throughput" in arguments.parts:
        throughput.report([WORKLOADS[name] for name in arguments.workload], arguments.rounds)
    if "startup" in arguments.parts:
        startup.report(arguments.rounds)
    if "choice" in arguments.parts:
        choice.report(arguments.rounds)
    if "scaling" in arguments.parts:
        scaling.report(arguments.rounds)


if __name__ == "__main__":
    main()
