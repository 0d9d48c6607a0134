"""The Python interface: `nextevent.load(path).run(...)`."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nextevent_runtime.definition import Definition, load_source
from nextevent_runtime.errors import NexteventError
from nextevent_runtime.experiment import File, run_experiment
from nextevent_runtime.parameters import plain
from nextevent_runtime.results import Results
from nextevent_runtime.settings import Settings

if TYPE_CHECKING:
    from nextevent.pipeline import Compiled

_DEFAULTS = Settings()


class Model:
    """A compiled model. Get one from `load`."""

    def __init__(
        self, definition: Definition, compiled: "Compiled | None" = None
    ) -> None:
        self._definition, self._compiled = definition, compiled

    @property
    def name(self) -> str:
        return self._definition.name

    @property
    def parameters(self) -> dict[str, Any]:
        """Each parameter's default."""
        return {name: plain(value) for name, value in self._definition.values().items()}

    @property
    def scenarios(self) -> list[str]:
        return list(self._definition.scenarios)

    @property
    def source(self) -> str:
        """The generated module."""
        return self._definition.source

    @property
    def warnings(self) -> list[str]:
        """What the compiler found doubtful."""
        return (
            [str(warning) for warning in self._compiled.warnings]
            if self._compiled
            else []
        )

    def run(
        self,
        *,
        replications: int = 1,
        seed: int | None = None,
        parameters: Mapping[str, object] | None = None,
        scenarios: str | Sequence[str] = (),
        confidence: float = 0.95,
        engine: str = "auto",
        generator: str = _DEFAULTS.generator,
        trace: File | None = None,
        records: File | Mapping[str, File] | None = None,
        first_replication: int = 1,
        max_steps: int = _DEFAULTS.max_steps,
        max_memory: float = _DEFAULTS.max_memory,
        max_events: float = _DEFAULTS.max_events,
    ) -> Results:
        """Simulate the named scenarios, or all of them. `parameters` win over a scenario's."""
        names = [scenarios] if isinstance(scenarios, str) else scenarios
        return run_experiment(
            self._definition,
            self._definition.scenario_values(names, parameters),
            Settings(
                seed,
                generator,
                max_steps=max_steps,
                max_memory=max_memory,
                max_events=max_events,
            ),
            replications=replications,
            first_replication=first_replication,
            confidence=confidence,
            engine=engine,
            trace=trace,
            records=records,
        )

    def __repr__(self) -> str:
        return f"<nextevent model {self.name}>"


def load(path: str | PathLike[str]) -> Model:
    """Compile a spec in memory, or import a generated module (a path that ends in .py)."""
    file = Path(path)
    if file.suffix != ".py":
        from nextevent.pipeline import compile_file

        compiled = compile_file(file)
        return Model(compiled.definition(), compiled)
    try:
        source = file.read_text(encoding="utf-8-sig", errors="replace")
    except OSError as error:
        raise NexteventError(f"cannot read {file}: {error.strerror}") from None
    if "rt.require_api(" not in source:
        raise NexteventError(f"{file} is not a module that nextevent generated")
    return Model(load_source(source, file=str(file)))
