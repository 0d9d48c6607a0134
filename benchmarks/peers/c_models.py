"""The C program, compiled with `cc -O2` and called in this process."""

import ctypes
import subprocess
import tempfile
from functools import cache
from pathlib import Path


@cache
def _library() -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        source, built = Path(__file__).with_name("mm1.c"), Path(folder, "mm1.so")
        subprocess.run(
            ["cc", "-O2", "-shared", "-fPIC", source, "-o", built, "-lm"], check=True
        )
        return ctypes.CDLL(str(built))


def mm1(length: int, seed: int) -> float:
    results = (ctypes.c_double * 3)()
    _library().mm1(ctypes.c_int64(length), ctypes.c_uint64(seed), results)
    return results[0]
