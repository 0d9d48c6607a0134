"""What can be asked of a study. Each field is a keyword in Python and a flag of the commands."""

import os
from collections.abc import Mapping, Sequence
from math import inf
from numbers import Real
from typing import Any, NamedTuple

from nextevent_runtime.errors import UsageError
from nextevent_runtime.program.console import suggestion
from nextevent_runtime.program.files import File
from nextevent_runtime.program.parameters import spelled
from nextevent_runtime.program.results import check_confidence
from nextevent_runtime.program.settings import ENGINES, Settings, need_whole

_SETTINGS = Settings()
_FLAGS = {
    "replications": "-n",
    "parameters": "--set",
    "scenarios": "--scenario",
    "measures": "--measure",
    "probabilities": "--probability",
    "quantiles": "--quantile",
    "controls": "--control",
}
_LISTS = ("scenarios", "measures", "probabilities", "quantiles", "subject_to", "controls")
_NO_BEARING = ("workers", "cluster", "output", "resume", "trace", "records")  # on the results
OWNERS = {
    **dict.fromkeys(["baseline", "all_pairs"], ("compare",)),
    **dict.fromkeys(["sweep", "independent"], ("compare", "select")),
    **dict.fromkeys(["minimize", "maximize", "delta", "subject_to"], ("select",)),
    **dict.fromkeys(["precision", "controls", "batches"], ("run", "compare")),
    "regenerative": ("run", "compare"),
    "one_stream": ("run",),
}
_LONG_RUN_EXCLUDES = "cycle antithetic controls stratify probabilities quantiles needed_for"
_EXCLUDES = {
    "precision": "needed_for",
    "baseline": "all_pairs",
    "minimize": "maximize",
    "batches": f"regenerative trace records {_LONG_RUN_EXCLUDES}",
    "regenerative": f"warmup trace records {_LONG_RUN_EXCLUDES}",
    "cycle": "controls trace records",
    "antithetic": "probabilities quantiles",
    "stratify": "probabilities quantiles",
    "one_stream": "precision batches regenerative cycle warmup",
    "cluster": "workers trace records",
    "resume": "trace records",
}


def flag(name: str) -> str:
    return _FLAGS.get(name, "--" + name.replace("_", "-"))


class Options(NamedTuple):
    replications: int | None = None
    seed: int | None = None
    parameters: Mapping[str, object] = {}
    scenarios: Sequence[str] = ()
    measures: Sequence[str] = ()
    confidence: float = 0.95
    engine: str = "auto"
    generator: str = _SETTINGS.generator
    trace: File | None = None
    records: File | Mapping[str, File] | None = None
    first_replication: int = 1
    one_stream: bool = False
    max_steps: int = _SETTINGS.max_steps
    max_memory: float = _SETTINGS.max_memory
    max_events: float = _SETTINGS.max_events
    # Precision
    precision: str | float | None = None
    needed_for: str | float | None = None
    max_replications: int = 100_000
    probabilities: Sequence[str] = ()
    quantiles: Sequence[float] = ()
    joint: bool = False
    # Steady state
    warmup: float | str | None = None
    length: float | None = None
    batches: int | None = None
    regenerative: bool = False
    cycle: float | None = None
    welch_window: int = 10
    # Variance reduction
    antithetic: bool = False
    controls: Sequence[str] | bool = False  # True: every distribution whose mean is known
    stratify: str | None = None
    strata: int | Sequence[float] = 5  # so many equal ones, or the chance of each
    # Scale
    workers: int | None = None
    cluster: str | None = None
    output: File | None = None
    resume: bool = False
    # Comparison and selection
    sweep: Mapping[str, Any] = {}
    baseline: str | None = None
    all_pairs: bool = False
    independent: bool = False
    minimize: str | None = None
    maximize: str | None = None
    delta: float | None = None
    subject_to: Sequence[str] = ()

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> "Options":
        """None stands for the default, and one item for a list of one."""
        given = {name: _builtin(value) for name, value in keywords.items() if value is not None}
        for name, value in given.items():
            if name not in cls._fields:
                hint = suggestion(name, list(cls._fields))
                raise UsageError(f"there is no option '{name}'; {hint}")
            if name in ("parameters", "sweep") and not isinstance(value, dict):
                raise UsageError(f"{name} must map the names of parameters to values")
            if name in _LISTS and not (name == "controls" and isinstance(value, bool)):
                given[name] = tuple(value) if isinstance(value, list) else (value,)
        return cls(**given)

    def given(self) -> dict[str, Any]:
        """Those that differ from their defaults."""
        return {k: v for k, v in self._asdict().items() if v != self._field_defaults[k]}

    def decisive(self) -> dict[str, Any]:
        return {name: value for name, value in self.given().items() if name not in _NO_BEARING}

    def check(self, study: str) -> None:
        given = self.given()
        for name in given:
            if study not in OWNERS.get(name, (study,)):
                raise UsageError(f"{flag(name)} belongs to {' and '.join(OWNERS[name])}")
            for other in set(_EXCLUDES.get(name, "").split()).intersection(given):
                raise UsageError(f"{flag(name)} cannot be combined with {flag(other)}")
        self._check_numbers(given)
        self.settings().check()
        if self.one_stream:
            self.settings().check_one_stream()
        if self.engine not in ENGINES:
            raise UsageError(f"the engine must be auto, python or native, not {self.engine!r}")
        if self.is_one_long_run and (self.replications or 1) > 1:
            raise UsageError("--batches and --regenerative use one long run, so leave out -n")
        if self.resume and self.output is None:
            raise UsageError("--resume needs the file that the study was saved in: --output FILE")
        if "strata" in given and not self.stratify:
            raise UsageError("--strata needs --stratify DISTRIBUTION")

    def _check_numbers(self, given: Mapping[str, Any]) -> None:
        check_confidence(self.confidence)
        wholes = {
            "replications": ("the number of replications", 1, 2**62),
            "first_replication": ("the first replication", 1, 2**62),
            "max_replications": ("--max-replications", 2, 2**62),
            "batches": ("--batches", 2, 10_000),
            "welch_window": ("--welch-window", 0, 50),
            "workers": ("--workers", 1, 1024),
        }
        for name, (subject, least, most) in wholes.items():
            if name in given:
                need_whole(subject, given[name], least, most)
        if isinstance(self.strata, list):
            is_sound = len(self.strata) > 1 and all(_within(one, 0, 1) for one in self.strata)
            if not (is_sound and abs(sum(self.strata) - 1) <= 1e-9):
                raise UsageError(
                    "--strata takes a number of equal strata, or chances above 0 that add up to "
                    f"1, such as 0.9,0.09,0.01, not {_spelled(self.strata)}"
                )
        else:
            need_whole("--strata", self.strata, 2, 1_000_000)
        for name in ("length", "cycle", "delta"):
            if name in given and not _within(given[name], 0, inf):
                raise UsageError(f"{flag(name)} must be a number above 0, not {given[name]!r}")
        if self.warmup not in (None, "auto", 0) and not _within(self.warmup, 0, inf):
            raise UsageError(f"--warmup must be auto or a time of 0 or more, not {self.warmup!r}")
        for level in self.quantiles:
            if not _within(level, 0, 1):
                raise UsageError(f"--quantile must lie between 0 and 1, not {level!r}")

    @property
    def is_one_long_run(self) -> bool:
        return bool(self.batches or self.regenerative)

    @property
    def block(self) -> int:
        """How many consecutive replications make one independent observation."""
        strata = self.strata if isinstance(self.strata, int) else len(self.strata)
        return (2 if self.antithetic else 1) * (strata if self.stratify else 1)

    @property
    def block_weights(self) -> list[float]:
        """The share of each replication in its block's mean. None are given if they are equal."""
        if isinstance(self.strata, int):
            return []
        repeats = 2 if self.antithetic else 1
        return [chance / repeats for chance in self.strata for _ in range(repeats)]

    def settings(self) -> Settings:
        strata = self.strata if isinstance(self.strata, int) else tuple(self.strata)
        return Settings(
            seed=self.seed,
            generator=self.generator,
            warmup=None if self.warmup in (None, "auto") else float(self.warmup or 0),
            stop_at=None if self.length is None else float(self.length),
            ignore_stop_rule=self.length is not None,
            antithetic=bool(self.antithetic),
            stratify=(self.stratify, strata) if self.stratify else None,
            max_steps=self.max_steps,
            max_memory=self.max_memory,
            max_events=self.max_events,
        )

    def words(self) -> list[str]:
        """The flags that give the same results."""
        words = []
        for name, value in (self.decisive() | {"seed": self.settings().first_seed}).items():
            if isinstance(value, dict):
                items = [f"{key}={_spelled(item)}" for key, item in value.items()]
            else:
                items = list(map(_spelled, value if isinstance(value, tuple) else [value]))
            words += [flag(name)] if value is True else [flag(name), *items]
        return words


def _builtin(value: Any) -> Any:
    """NumPy's values, ranges and paths as what JSON can hold."""
    if isinstance(value, Mapping):
        return {key: _builtin(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_builtin(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value


def _within(value: object, low: float, high: float) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and low < float(value) < high


def _spelled(value: Any) -> str:
    if isinstance(value, list):
        return ",".join(
            f"[{_spelled(item)}]" if isinstance(item, list) else _spelled(item) for item in value
        )
    return value if isinstance(value, str) else spelled(value)
