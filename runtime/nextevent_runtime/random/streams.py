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

from nextevent_runtime.errors import fail
from nextevent_runtime.random.normal import normal_quantile

DISCARDED_ROUNDS = 32  # SFC64 needs about 18 to forget that two starting states were close
FIRST_BLOCK, LARGEST_BLOCK = 256, 2048
BELOW_ONE = 1.0 - 2.0**-53
TEXTBOOK_SEED, TEXTBOOK_MODULUS = 1973272912, 2**31 - 1
# SplitMix64's step and multipliers, as the signed words that machine code has.
GOLDEN_GAMMA = 0x9E3779B97F4A7C15 - 2**64
MIX_1, MIX_2 = 0xBF58476D1CE4E5B9 - 2**64, 0x94D049BB133111EB - 2**64
WORD = 2**64 - 1
ONE_STREAM = "distribution {name} is per_entity, which needs the default generator, not pmmlcg"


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


def stratified(
    u: float, stratum: int, strata: int, edges: tuple[float, ...], mirrored: bool
) -> float:
    """A replication's first number. Among unequal strata a pair stays in one, for its weight."""
    if len(edges) == 0:
        u = min((stratum + u) / strata, BELOW_ONE)
        return 1.0 - u if mirrored else u
    low, high = edges[stratum], edges[stratum + 1]
    u = low + (1.0 - u if mirrored else u) * (high - low)
    return min(max(u, 1.0 - BELOW_ONE), BELOW_ONE)


def _mixed(word: int, added: int) -> int:
    """What SplitMix64 gives that many steps after the state `word`."""
    word = (word + added * GOLDEN_GAMMA) & WORD
    word = ((word ^ word >> 30) * MIX_1) & WORD
    word = ((word ^ word >> 27) * MIX_2) & WORD
    return word ^ word >> 31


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
        self._by_entity: _EntityNumbers | None = None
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
                first = block[0]
                if mirrored:
                    block = 1.0 - block
                if size == FIRST_BLOCK and strata > 1:
                    stratum = (replication - 1) % strata
                    block[0] = stratified(first, stratum, strata, edges, mirrored)
                yield (1.0 - block if complement else block).tolist()
                size = min(2 * size, LARGEST_BLOCK)
                on_progress()

        key, strata, edges, on_progress = self.key, self.strata, self.edges, self.on_progress
        self._seeded = seed, replication, mirrored
        if self.textbook.z == 0:
            self.numbers = chain.from_iterable(blocks(complement=False))
            self.logs = map(log2, chain.from_iterable(blocks(complement=True)))
            self.normals = map(normal_quantile, self.numbers)

    def turn_to(self, entity: int, draw: int) -> None:
        """The numbers that follow depend on these two and the seeding, and on no earlier draw."""
        if self._by_entity is None:
            if self.textbook.z != 0:
                fail(ONE_STREAM, self.name)
            self._by_entity = _EntityNumbers(self, *self._seeded)
            self.numbers = iter(self._by_entity.next, None)
            self.logs = map(log2, map((1.0).__sub__, self.numbers))
            self.normals = map(normal_quantile, self.numbers)
        self._by_entity.turn_to(entity, draw)


class _EntityNumbers:
    """A number is a hash of the stream, the entity, its draw, and the place within that draw."""

    def __init__(self, stream: UniformStream, seed: int, replication: int, mirrored: bool) -> None:
        self._origin = _mixed(_mixed(stream.key, seed), replication)
        self._strata, self._edges, self._mirrored = stream.strata, stream.edges, mirrored
        self._stratum = (replication - 1) % stream.strata if stream.strata > 1 else -1

    def turn_to(self, entity: int, draw: int) -> None:
        self._draw, self._used = _mixed(_mixed(self._origin, entity), draw), 0

    def next(self) -> float:
        self._used += 1
        u = ((_mixed(self._draw, self._used) >> 12) + 0.5) * 2.0**-52
        if self._stratum < 0:
            return 1.0 - u if self._mirrored else u
        stratum, self._stratum = self._stratum, -1
        return stratified(u, stratum, self._strata, self._edges, self._mirrored)
