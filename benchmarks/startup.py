"""The time of a whole process, from its start to its first result."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from measuring import medians, print_table, seconds
from workloads import HERE

NEXTEVENT = str(Path(sys.executable).with_name("nextevent"))


def process(*words: str, cold: bool = False) -> Callable[[], float]:
    def measure() -> float:
        # An installed package has its bytecode, so let the first round write it.
        environment = {
            k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"
        }
        with tempfile.TemporaryDirectory() as empty:
            environment |= {"NEXTEVENT_CACHE_DIR": empty} if cold else {}
            options = {"cwd": HERE.parent, "env": environment, "capture_output": True}
            return seconds(lambda: subprocess.run(words, check=True, **options))

    return measure


def report(rounds: int) -> None:
    python, native = sys.executable, ("generated/mm1.py", "--engine", "native")
    numpy, cimba = '`python -c "import numpy.random"`', "cimba's first result"
    plain = {
        numpy: process(python, "-c", "import numpy.random"),
        "`python generated/mm1.py`": process(python, "generated/mm1.py"),
        "`nextevent run specs/mm1.yaml`": process(NEXTEVENT, "run", "specs/mm1.yaml"),
    }
    compiled = {
        cimba: process(
            python, "-c", "from benchmarks.peers.cimba_models import mm1; mm1(1000, 1)"
        ),
        "first native result, cold": process(python, *native, cold=True),
        "first native result, cached": process(python, *native),
    }
    rows = []
    for contenders, baseline, turns in (
        (plain, numpy, 3 * rounds),
        (compiled, cimba, rounds),
    ):
        times = medians(contenders, turns)
        rows += [
            [name, f"{time:.3f}", f"{time / times[baseline]:.2f}"]
            for name, time in times.items()
        ]
    print_table(["whole process", "seconds", "ratio"], rows)
