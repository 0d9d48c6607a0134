"""Uniform random numbers: one stream for each (seed, replication, name)."""

from collections.abc import Callable, Iterator
from hashlib import blake2b
from itertools import accumulate, chain
from math import log2
from typing import Any

import numpy as np
from numpy.random import SFC64
from numpy.random.bit_generator import ISeedSequence
from numpy.typing import NDArray

from nextevent_runtime.random.normal import normal_quantile

DISCARDED_ROUNDS = 32  # SFC64 needs about 18 to forget that two starting states were close
FIRST_BLOCK, LARGEST_BLOCK = 256, 2048
BELOW_ONE = 1.0 - 2.0**-53
TEXTBOOK_SEED, TEXTBOOK_MODULUS = 1973272912, 2**31 - 1


def name_key(name: str) -> int:
    return int.from_bytes(blake2b(name.encode(), digest_size=8).digest(), "little") >> 1


class _Words(ISeedSequence):
    """Hands SFC64 its state as it is. NumPy's own seeding would cost more than a short run."""

    def __init__(self, *words: int) -> None:
        self.words = words

    def generate_state(self, n_words: int, dtype: Any = np.uint64) -> Any:
        return np.array(self.words, dtype=np.uint64)


def _start(key: int, seed: int, replication: int) -> SFC64:
    bits = SFC64(_Words(key, seed, replication))  # type: ignore[arg-type]
    bits.random_raw(DISCARDED_ROUNDS - 12)  # NumPy has discarded the first 12
    return bits


def _open_unit_interval(bits: SFC64, count: int) -> NDArray[np.float64]:
    # Raw output only: NumPy does not promise that its own distributions stay the same.
    return ((bits.random_raw(count) >> np.uint64(12)) + 0.5) * 2.0**-52


def uniforms(seed: int, replication: int, name: str, count: int) -> NDArray[np.float64]:
    """The first numbers of the stream that a distribution of this name draws from."""
    return _open_unit_interval(_start(name_key(name), seed, replication), count)


def within(low: float, high: float, u: float) -> float:
    """Far enough from 0 and 1 that 1 - u is neither."""
    return min(max(low + u * (high - low), 1.0 - BELOW_ONE), BELOW_ONE)


class Textbook:
    """Law and Kelton's generator. All distributions share it; z is 0 when it is not in use."""

    z: int

    def __init__(self) -> None:
        self.z = 0

    def random(self) -> float:
        self.z = 630360016 * self.z % TEXTBOOK_MODULUS
        return ((self.z >> 7) | 1) / 16777216.0


class UniformStream:
    """`numbers` yields U in (0, 1). `logs` yields log2(1 - U), or log2(U) in the textbook's stream.

    With 1 - U, every inverted family rises with U, so common random numbers still help when a
    scenario changes the family. `normals` yields the standard normal's quantile of U. A sampler
    uses only one of the three, so machine code can work one number ahead.
    """

    name: str
    key: int
    strata: int  # the first number of replication r falls in stratum (r - 1) mod strata
    edges: tuple[float, ...]  # of the strata, from 0 to 1, if they are unequal
    textbook: Textbook

    def __init__(self, name: str, textbook: Textbook) -> None:
        self.name, self.key, self.strata = name, name_key(name), 1
        self.textbook, self.edges = textbook, ()
        self.on_progress: Callable[[], object] = tuple
        self.numbers: Iterator[float] = iter(textbook.random, None)
        # Not NumPy's logarithm, whose last bit differs from that of machine code.
        self.logs: Iterator[float] = map(log2, self.numbers)
        self.normals: Iterator[float] = map(normal_quantile, self.numbers)

    def set_time_resolution(self, resolution: float) -> None:
        """Only a stream that draws times from the clock needs to know."""

    def stratify(self, strata: int | tuple[float, ...]) -> None:
        if isinstance(strata, int):
            self.strata = strata
        else:
            self.strata, self.edges = len(strata), (0.0, *accumulate(strata[:-1]), 1.0)

    def seed(self, seed: int, replication: int, mirrored: bool) -> None:
        def blocks(complement: bool) -> Iterator[list[float]]:
            bits, size = _start(key, seed, replication), FIRST_BLOCK
            while True:
                block = _open_unit_interval(bits, size)
                stratum = (replication - 1) % strata
                if size == FIRST_BLOCK and strata > 1 and not edges:
                    block[0] = min((stratum + block[0]) / strata, BELOW_ONE)
                if mirrored:
                    block = 1.0 - block
                if size == FIRST_BLOCK and edges:  # a pair stays in its stratum, to keep its weight
                    block[0] = within(edges[stratum], edges[stratum + 1], block[0])
                yield (1.0 - block if complement else block).tolist()
                size = min(2 * size, LARGEST_BLOCK)
                on_progress()

        key, strata, edges, on_progress = self.key, self.strata, self.edges, self.on_progress
        if self.textbook.z == 0:
            self.numbers = chain.from_iterable(blocks(complement=False))
            self.logs = map(log2, chain.from_iterable(blocks(complement=True)))
            self.normals = map(normal_quantile, self.numbers)
