"""NumPy's SFC64 bit generator, a number at a time."""

from math import log2

from nextevent_native.library.primitives import shift_right, wrapping_add
from nextevent_runtime.random.normal import normal_quantile
from nextevent_runtime.random.streams import BELOW_ONE, DISCARDED_ROUNDS, Textbook, within
from nextevent_runtime.subset import frequent, rare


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

    @frequent
    def seed(self, seed: int, replication: int, mirrored: bool) -> None:
        self.a, self.b, self.c, self.counter = self.key, seed, replication, 1
        for _ in range(DISCARDED_ROUNDS):
            self.next_uniform()
        self.stratum = (replication - 1) % self.strata if self.strata > 1 else -1
        self.mirrored = mirrored
        self.unusual = mirrored or self.strata > 1 or self.textbook.z != 0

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
        u = self.next_uniform()
        stratum, self.stratum = self.stratum, -1
        if stratum >= 0 and len(self.edges) == 0:
            u = min((stratum + u) / self.strata, BELOW_ONE)
        if self.mirrored:
            u = 1.0 - u
        if stratum >= 0 and len(self.edges) > 0:
            u = within(self.edges[stratum], self.edges[stratum + 1], u)
        return 1.0 - u if complement else u
