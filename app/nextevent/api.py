"""The Python interface: `nextevent.load(path).run(...)`, and compare, select and analyze."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nextevent.used_files import model_inputs, study_outputs
from nextevent_analysis.results.run import Results
from nextevent_analysis.studies import running
from nextevent_analysis.studies.facts import Facts
from nextevent_analysis.studies.options import Options
from nextevent_analysis.studies.study import Study, resumed
from nextevent_analysis.studies.systems import Subject
from nextevent_runtime.definition import Definition, load_source
from nextevent_runtime.errors import NexteventError, UsageError
from nextevent_runtime.overwriting import refuse_overwrites
from nextevent_runtime.parameters import plain

if TYPE_CHECKING:
    from nextevent_analysis.results.comparison import Comparison
    from nextevent_analysis.results.selection import Selection
    from nextevent_compiler.pipeline import Compiled


class Model:
    """A compiled model. Get one from `load`."""

    def __init__(self, definition: Definition, compiled: "Compiled | None" = None) -> None:
        self._definition, self._compiled = definition, compiled
        self._path = compiled.source.file if compiled else definition.file
        self._inputs = model_inputs(definition, compiled)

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
        return [str(warning) for warning in self._compiled.warnings] if self._compiled else []

    def run(self, **options: Any) -> Results:
        """Simulate the named scenarios, or all of them.

        The options are those of `nextevent run`, such as `replications=30`, `seed=7`,
        `parameters={"servers": 3}`, `scenarios`, `measures`, `precision="5%"`, `warmup="auto"`,
        `antithetic=True`, `workers` and `output`. docs/studies.md lists them all.
        """
        return open_study("run", [self], options).conduct(running.run)

    def compare(self, **options: Any) -> "Comparison":
        """Compare the scenarios, or the grid of `sweep={"servers": range(7, 12)}`."""
        return compare(self, **options)

    def select(self, **options: Any) -> "Selection":
        """Pick the best scenario, as in `select(minimize="cost", delta=5)`."""
        return select(self, **options)

    @cached_property
    def _facts(self) -> Facts:
        from nextevent import facts

        if self._compiled is None:
            return facts.module_facts(self._definition)
        return facts.spec_facts(self._compiled)

    def _subject(self, controls: Sequence[str] | bool) -> Subject:
        text = self._compiled.source.text if self._compiled else ""
        drawn = self._compiled.model.distributions if self._compiled else []
        data = [distribution.data for distribution in drawn if distribution.data]
        if not controls:
            return Subject(self._definition, self._path, text, (), data, self._facts)
        if self._compiled is None:
            raise UsageError("--control reads the distributions in the spec; give the spec")
        from nextevent.controls import with_controls

        names = () if isinstance(controls, bool) else controls
        definition, found = with_controls(self._compiled, names, self._definition.values())
        return Subject(definition, self._path, text, found, data, self._facts)

    def __repr__(self) -> str:
        return f"<nextevent model {self.name}>"


def load(path: str | PathLike[str]) -> Model:
    """Compile a spec in memory, or import a generated module (a path that ends in .py)."""
    file = Path(path)
    if file.suffix != ".py":
        from nextevent_compiler.pipeline import compile_file

        compiled = compile_file(file)
        return Model(compiled.definition(), compiled)
    try:
        source = file.read_text(encoding="utf-8-sig", errors="replace")
    except OSError as error:
        raise NexteventError(f"cannot read {file}: {error.strerror}") from None
    if "rt.require_api(" not in source:
        raise NexteventError(f"{file} is not a module that nextevent generated")
    return Model(load_source(source, file=str(file)))


def open_study(
    kind: str, models: Sequence[Model | str | PathLike[str]], keywords: Mapping[str, Any]
) -> Study:
    if not models:
        raise UsageError(f"{kind} needs at least one model")
    options = resumed(kind, Options.of(keywords))
    loaded = [model if isinstance(model, Model) else load(model) for model in models]
    inputs = [file for model in loaded for file in model._inputs]
    refuse_overwrites(study_outputs(options), inputs)
    return Study(kind, [model._subject(options.controls) for model in loaded], options)


def compare(*models: Model | str | PathLike[str], **options: Any) -> "Comparison":
    """Differences between models or their scenarios, with intervals that hold together.

    It takes the options of `Model.run`, and `sweep`, `baseline`, `all_pairs` and `independent`.
    """
    from nextevent_analysis.studies import comparing

    return open_study("compare", models, options).conduct(comparing.compare)


def select(*models: Model | str | PathLike[str], **options: Any) -> "Selection":
    """The best of some models or their scenarios; `confidence` is the chance of being right.

    It takes the options of `Model.run`, and `minimize` or `maximize`, `delta`, `subject_to`,
    `sweep` and `independent`.
    """
    from nextevent_analysis.studies import selecting

    return open_study("select", models, options).conduct(selecting.select)


def analyze(
    *sources: Any,
    columns: str | Sequence[str] = (),
    compare: bool = False,
    paired: bool = False,
    **options: Any,
) -> Results:
    """Intervals for observations, and a Comparison if there are several systems.

    A source is a table's path, a saved result's path, a result, a sequence of numbers, or a
    mapping or data frame of such sequences. The options are those of `nextevent analyze`.
    """
    from dataclasses import fields

    from nextevent.observations import gather
    from nextevent_analysis.studies import analyzing
    from nextevent_compiler.data import TableOptions

    if not sources:
        raise UsageError("analyze needs some observations")
    reading = {f.name: options.pop(f.name) for f in fields(TableOptions) if f.name in options}
    wanted = [columns] if isinstance(columns, str) else columns
    title, sets, notes = gather(sources, wanted, TableOptions(**reading))
    return analyzing.analyze(title, sets, Options.of(options), compare, paired, notes)
