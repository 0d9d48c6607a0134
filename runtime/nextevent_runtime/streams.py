"""Uniform random numbers: one stream for each (seed, replication, name)."""

from collections.abc import Callable, Iterator
from hashlib import blake2b
from itertools import chain

import numpy as np
from numpy.random import SFC64
from numpy.typing import NDArray

DISCARDED_ROUNDS = (
    32  # SFC64 needs about 18 to forget that two starting states were close
)
FIRST_BLOCK, LARGEST_BLOCK = 64, 4096
BELOW_ONE = 1.0 - 2.0**-53
TEXTBOOK_SEED, TEXTBOOK_MODULUS = 1973272912, 2**31 - 1


def name_key(name: str) -> int:
    return int.from_bytes(blake2b(name.encode(), digest_size=8).digest(), "little") >> 1


def _start(key: int, seed: int, replication: int) -> SFC64:
    bits = SFC64(0)
    words = np.array([key, seed, replication, 1], dtype=np.uint64)
    bits.state = {
        "bit_generator": "SFC64",
        "state": {"state": words},
        "has_uint32": 0,
        "uinteger": 0,
    }
    bits.random_raw(DISCARDED_ROUNDS)
    return bits


def _open_unit_interval(bits: SFC64, count: int) -> NDArray[np.float64]:
    # Raw output only: NumPy does not promise that its own distributions stay the same.
    return ((bits.random_raw(count) >> np.uint64(12)) + 0.5) * 2.0**-52


def uniforms(seed: int, replication: int, name: str, count: int) -> NDArray[np.float64]:
    """The first numbers of the stream that a distribution of this name draws from."""
    return _open_unit_interval(_start(name_key(name), seed, replication), count)


class Textbook:
    """Law and Kelton's generator. All distributions share it; z is 0 when it is not in use."""

    z: int

    def __init__(self) -> None:
        self.z = 0

    def random(self) -> float:
        self.z = 630360016 * self.z % TEXTBOOK_MODULUS
        return ((self.z >> 7) | 1) / 16777216.0


class UniformStream:
    """`random()` is the next U in (0, 1). `tail()` is 1 - U, or U in the textbook's stream.

    Samplers that take a logarithm use `tail`, so that every inverted family rises with U, and
    common random numbers still help when a scenario changes the family.
    """

    name: str
    key: int
    strata: int  # the first number of replication r falls in stratum (r - 1) mod strata
    textbook: Textbook

    def __init__(self, name: str, textbook: Textbook) -> None:
        self.name, self.key, self.strata, self.textbook = (
            name,
            name_key(name),
            1,
            textbook,
        )
        self.random: Callable[[], float] = textbook.random
        self.tail: Callable[[], float] = textbook.random

    def seed(self, seed: int, replication: int, mirrored: bool) -> None:
        def blocks(tail: bool) -> Iterator[list[float]]:
            bits, size = _start(key, seed, replication), FIRST_BLOCK
            while True:
                block = _open_unit_interval(bits, size)
                if size == FIRST_BLOCK and strata > 1:
                    block[0] = min(
                        ((replication - 1) % strata + block[0]) / strata, BELOW_ONE
                    )
                if mirrored:
                    block = 1.0 - block
                yield (1.0 - block if tail else block).tolist()
                size = min(4 * size, LARGEST_BLOCK)

        key, strata = self.key, self.strata
        if self.textbook.z == 0:
            # A sampler uses only one of the two, and the other is never started.
            self.random = chain.from_iterable(blocks(tail=False)).__next__
            self.tail = chain.from_iterable(blocks(tail=True)).__next__
