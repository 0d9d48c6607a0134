"""How a model is run, apart from its parameters."""

from math import inf
from numbers import Integral
from typing import NamedTuple

from nextevent_runtime.errors import UsageError
from nextevent_runtime.random.streams import TEXTBOOK_MODULUS, TEXTBOOK_SEED

ENGINES = ("auto", "python", "native")
GENERATORS = ("sfc64", "pmmlcg")
DEFAULT_SEED = 1


def need_whole(name: str, value: object, least: int, most: int = 2**62) -> None:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        limit = "" if most >= 2**62 else f" and at most {most}"
        raise UsageError(f"{name} must be a whole number, at least {least}{limit}, not {value!r}")


class Settings(NamedTuple):
    seed: int | None = None
    generator: str = "sfc64"
    warmup: float | None = None  # these two replace the spec's
    stop_at: float | None = None
    ignore_stop_rule: bool = False
    cycles: bool = False  # `Engine.run` also returns when the regeneration condition turns true
    antithetic: bool = False  # replications 2k - 1 and 2k are a pair
    # A distribution, and the strata of its first draw: so many equal ones, or each one's chance.
    stratify: tuple[str, int | tuple[float, ...]] | None = None
    recording: bool = False  # keep what record actions write, for the caller to take away
    max_steps: int = 10_000_000
    max_memory: float = 1000.0
    max_events: float = inf

    @property
    def first_seed(self) -> int:
        default = TEXTBOOK_SEED if self.generator == "pmmlcg" else DEFAULT_SEED
        return default if self.seed is None else int(self.seed)

    def replay_warnings(self, first_replication: int) -> list[str]:
        if self.generator != "pmmlcg" or self.seed is not None or first_replication == 1:
            return []
        return [
            "pmmlcg has one stream for all replications, so --first-replication changes only their "
            "numbers: these are the results from replication 1 on; give the --seed at which "
            f"replication {first_replication} began, or run them all"
        ]

    def check_one_stream(self) -> None:
        if self.generator != "pmmlcg":
            raise UsageError("--one-stream continues the textbook's stream; add --generator pmmlcg")

    def check(self) -> None:
        if self.generator not in GENERATORS:
            raise UsageError(f"the generator must be sfc64 or pmmlcg, not {self.generator!r}")
        if self.generator == "pmmlcg" and (self.antithetic or self.stratify):
            raise UsageError("antithetic pairs and strata need the default generator, not pmmlcg")
        if self.seed is not None and self.generator == "pmmlcg":
            need_whole("a seed for pmmlcg", self.seed, 1, TEXTBOOK_MODULUS - 1)
        elif self.seed is not None:
            need_whole("the seed (below 2**63)", self.seed, 0, 2**63 - 1)
        need_whole("--max-steps", self.max_steps, 1)
        if not (self.max_memory > 0 and self.max_events > 0):
            raise UsageError("--max-memory and --max-events must be above 0")
