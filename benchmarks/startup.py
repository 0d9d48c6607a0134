"""The time of a whole process, from its start to its first result."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable

from measuring import medians, print_table, seconds
from workloads import HERE

NEXTEVENT = sys.executable, "-m", "nextevent"
FIND_PEERS = "import sys; sys.path[0] = 'benchmarks'"


def process(*words: str, cold: bool = False) -> Callable[[], float]:
    def measure() -> float:
        # An installed package has its bytecode, so let the first round write it.
        environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
        with tempfile.TemporaryDirectory() as empty:
            environment |= {"NEXTEVENT_CACHE_DIR": empty} if cold else {}
            options = {"cwd": HERE.parent, "env": environment, "capture_output": True}
            return seconds(lambda: subprocess.run(words, check=True, **options))

    return measure


def report(rounds: int) -> None:
    def run(words: str, cold: bool = False) -> Callable[[], float]:
        return process(*NEXTEVENT, "run", *words.split(), cold=cold)

    python, unit = sys.executable, '`python -c "import numpy.random"`'
    mm1, department = (
        f"specs/{name}.yaml --engine native" for name in ("mm1", "emergency_department")
    )
    days = "benchmarks/models/treatment_centre.yaml -n 10000 --workers 1"
    cimba = "from peers.cimba_models import mm1; mm1(1000, 1)"
    contenders = {
        unit: process(python, "-c", "import numpy.random"),
        "`python generated/mm1.py`": process(python, "generated/mm1.py"),
        "`nextevent run specs/mm1.yaml`": run("specs/mm1.yaml"),
        "the same with `--engine native`, cold": run(mm1, cold=True),
        "the same, cached": run(mm1),
        "emergency department, `--engine native`, cold": run(department, cold=True),
        "10,000 days of the treatment centre, `--workers 1`, cold": run(days, cold=True),
        "cimba's first M/M/1 result": process(python, "-c", f"{FIND_PEERS}; {cimba}"),
    }
    times = medians(contenders, rounds)
    rows = [[name, f"{time:.2f}", f"{time / times[unit]:.1f}"] for name, time in times.items()]
    print_table(["whole process", "seconds", "units"], rows)
