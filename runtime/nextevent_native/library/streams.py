"""NumPy's SFC64 bit generator, a number at a time."""

from math import log2

from nextevent_native.library.primitives import shift_right, wrapping_add, wrapping_multiply
from nextevent_runtime.errors import fail
from nextevent_runtime.random.normal import normal_quantile
from nextevent_runtime.random.streams import (
    DISCARDED_ROUNDS,
    GOLDEN_GAMMA,
    MIX_1,
    MIX_2,
    ONE_STREAM,
    Textbook,
    stratified,
)
from nextevent_runtime.subset import frequent, rare


def mixed(word: int, added: int) -> int:
    word = wrapping_add(word, wrapping_multiply(added, GOLDEN_GAMMA))
    word = wrapping_multiply(word ^ shift_right(word, 30), MIX_1)
    word = wrapping_multiply(word ^ shift_right(word, 27), MIX_2)
    return word ^ shift_right(word, 31)


class NativeStream:
    name: str
    key: int
    strata: int
    textbook: Textbook
    a: int
    b: int
    c: int
    counter: int
    stratum: int  # of the next number, or -1
    next_log: float  # or 0
    next_normal: float  # or 0
    mirrored: bool
    unusual: bool  # one test in the usual case, in place of three
    edges: tuple[float, ...]
    # For draws by entity.
    origin: int
    entity_word: int  # the hash of the entity and its draw
    used: int  # numbers of that draw
    is_by_entity: bool

    @frequent
    def seed(self, seed: int, replication: int, mirrored: bool) -> None:
        self.a, self.b, self.c, self.counter = self.key, seed, replication, 1
        for _ in range(DISCARDED_ROUNDS):
            self.next_uniform()
        self.stratum = (replication - 1) % self.strata if self.strata > 1 else -1
        self.mirrored, self.origin = mirrored, mixed(mixed(self.key, seed), replication)
        self.unusual = mirrored or self.strata > 1 or self.textbook.z != 0

    def turn_to(self, entity: int, draw: int) -> None:
        if self.textbook.z != 0:
            fail(ONE_STREAM, self.name)
        self.entity_word, self.used = mixed(mixed(self.origin, entity), draw), 0
        self.unusual = self.is_by_entity = True

    def next_uniform(self) -> float:
        b, c = self.b, self.c
        bits = wrapping_add(wrapping_add(self.a, b), self.counter)
        self.counter += 1
        self.a = b ^ shift_right(b, 11)
        self.b = wrapping_add(c, c << 3)
        self.c = wrapping_add(c << 24 | shift_right(c, 40), bits)
        return (shift_right(bits, 12) + 0.5) * 2.0**-52

    def numbers(self) -> float:
        return self.unusual_number(False) if self.unusual else self.next_uniform()

    def logs(self) -> float:
        # Working one number ahead lets the processor take the logarithm while the model runs.
        value = self.next_log
        if value == 0.0:
            return self.unprepared_log()
        self.next_log = log2(1.0 - self.next_uniform())
        return value

    @rare
    def unprepared_log(self) -> float:
        value = log2(self.unusual_number(True))
        if not self.unusual:
            self.next_log = log2(self.unusual_number(True))
        return value

    def normals(self) -> float:
        value = self.next_normal
        if value == 0.0:
            return self.unprepared_normal()
        self.next_normal = normal_quantile(self.next_uniform())
        return value

    @rare
    def unprepared_normal(self) -> float:
        value = normal_quantile(self.unusual_number(False))
        if not self.unusual:
            self.next_normal = normal_quantile(self.unusual_number(False))
        return value

    @rare
    def unusual_number(self, complement: bool) -> float:
        if self.textbook.z != 0:
            return self.textbook.random()
        if self.is_by_entity:
            self.used += 1
            u = (shift_right(mixed(self.entity_word, self.used), 12) + 0.5) * 2.0**-52
        else:
            u = self.next_uniform()
        if self.stratum >= 0:
            u = stratified(u, self.stratum, self.strata, self.edges, self.mirrored)
            self.stratum = -1
        elif self.mirrored:
            u = 1.0 - u
        return 1.0 - u if complement else u
