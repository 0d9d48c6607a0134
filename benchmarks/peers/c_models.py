"""The C programs, compiled with `cc -O2` and called in this process."""

import ctypes
import subprocess
import tempfile
from functools import cache
from pathlib import Path


@cache
def _library(name: str) -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        source, built = Path(__file__).with_name(f"{name}.c"), Path(folder, "model.so")
        subprocess.run(["cc", "-O2", "-shared", "-fPIC", source, "-o", built, "-lm"], check=True)
        return ctypes.CDLL(str(built))


def _results(name: str, length: int, seed: int) -> list[float]:
    results = (ctypes.c_double * 4)()
    _library(name)[name](ctypes.c_int64(length), ctypes.c_uint64(seed), results)
    return list(results)


def mm1(length: int, seed: int) -> float:
    return _results("mm1", length, seed)[0]


def treatment_centre(length: int, seed: int) -> float:
    return _results("treatment_centre", length, seed)[2]
