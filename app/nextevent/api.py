"""The Python interface: `nextevent.load(path).run(...)`, and compare, select, analyze and fit."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Never

from nextevent.used_files import model_inputs, study_outputs
from nextevent_analysis.results.run import Results
from nextevent_analysis.studies import running
from nextevent_analysis.studies.facts import Facts
from nextevent_analysis.studies.options import Options
from nextevent_analysis.studies.study import Study, resumed
from nextevent_analysis.studies.systems import Subject
from nextevent_runtime.errors import NexteventError, UsageError
from nextevent_runtime.program.console import suggestion
from nextevent_runtime.program.definition import Definition, load_source
from nextevent_runtime.program.files import File
from nextevent_runtime.program.overwriting import refuse_overwrites
from nextevent_runtime.program.parameters import flattened, plain

if TYPE_CHECKING:
    from nextevent_analysis.results.comparison import Comparison
    from nextevent_analysis.results.selection import Selection
    from nextevent_compiler.pipeline import Compiled


Names = str | Sequence[str]
_USUAL = Options()


def _keywords(arguments: Mapping[str, Any], *others: str) -> dict[str, Any]:
    """A call's options, from its `locals()`. An unknown one goes on, to be refused with advice."""
    named = {name: value for name, value in arguments.items() if name not in (*others, "unknown")}
    return {**named, **arguments["unknown"]}


def compare(
    *models: "Model | File",
    sweep: Mapping[str, Any] | None = None,
    baseline: str | None = None,
    all_pairs: bool = False,
    independent: bool = False,
    replications: int | None = None,
    seed: int | None = None,
    parameters: Mapping[str, object] | None = None,
    scenarios: Names = (),
    measures: Names = (),
    confidence: float = 0.95,
    engine: str = "auto",
    generator: str = _USUAL.generator,
    trace: File | None = None,
    records: File | Mapping[str, File] | None = None,
    first_replication: int = 1,
    max_steps: int = _USUAL.max_steps,
    max_memory: float = _USUAL.max_memory,
    max_events: float = _USUAL.max_events,
    precision: str | float | None = None,
    needed_for: str | float | None = None,
    max_replications: int = 100_000,
    probabilities: Names = (),
    quantiles: float | Sequence[float] = (),
    joint: bool = False,
    warmup: float | Literal["auto"] | None = None,
    length: float | None = None,
    batches: int | None = None,
    regenerative: bool = False,
    cycle: float | None = None,
    welch_window: int = 10,
    antithetic: bool = False,
    controls: Names | bool = False,
    stratify: str | None = None,
    strata: int | Sequence[float] = 5,
    workers: int | None = None,
    cluster: str | None = None,
    output: File | None = None,
    resume: bool = False,
    **unknown: Never,
) -> "Comparison":
    """Differences between models or their scenarios, with intervals that hold together.

    `sweep={"servers": range(7, 12)}` compares a grid of parameter values.
    """
    options = _keywords(locals(), "models")
    from nextevent_analysis.studies import comparing

    return open_study("compare", models, options).conduct(comparing.compare)


def select(
    *models: "Model | File",
    sweep: Mapping[str, Any] | None = None,
    independent: bool = False,
    minimize: str | None = None,
    maximize: str | None = None,
    delta: float | None = None,
    subject_to: Names = (),
    replications: int | None = None,
    seed: int | None = None,
    parameters: Mapping[str, object] | None = None,
    scenarios: Names = (),
    measures: Names = (),
    confidence: float = 0.95,
    engine: str = "auto",
    generator: str = _USUAL.generator,
    trace: File | None = None,
    records: File | Mapping[str, File] | None = None,
    first_replication: int = 1,
    max_steps: int = _USUAL.max_steps,
    max_memory: float = _USUAL.max_memory,
    max_events: float = _USUAL.max_events,
    needed_for: str | float | None = None,
    max_replications: int = 100_000,
    probabilities: Names = (),
    quantiles: float | Sequence[float] = (),
    joint: bool = False,
    warmup: float | Literal["auto"] | None = None,
    length: float | None = None,
    cycle: float | None = None,
    welch_window: int = 10,
    antithetic: bool = False,
    stratify: str | None = None,
    strata: int | Sequence[float] = 5,
    workers: int | None = None,
    cluster: str | None = None,
    output: File | None = None,
    resume: bool = False,
    **unknown: Never,
) -> "Selection":
    """The best of some models or their scenarios; `confidence` is the chance of being right.

    Name the goal and the difference that matters, as in `minimize="cost", delta=5`.
    """
    options = _keywords(locals(), "models")
    from nextevent_analysis.studies import selecting

    return open_study("select", models, options).conduct(selecting.select)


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

    def run(
        self,
        *,
        replications: int | None = None,
        seed: int | None = None,
        parameters: Mapping[str, object] | None = None,
        scenarios: Names = (),
        measures: Names = (),
        confidence: float = 0.95,
        engine: str = "auto",
        generator: str = _USUAL.generator,
        trace: File | None = None,
        records: File | Mapping[str, File] | None = None,
        first_replication: int = 1,
        one_stream: bool = False,
        max_steps: int = _USUAL.max_steps,
        max_memory: float = _USUAL.max_memory,
        max_events: float = _USUAL.max_events,
        precision: str | float | None = None,
        needed_for: str | float | None = None,
        max_replications: int = 100_000,
        probabilities: Names = (),
        quantiles: float | Sequence[float] = (),
        joint: bool = False,
        warmup: float | Literal["auto"] | None = None,
        length: float | None = None,
        batches: int | None = None,
        regenerative: bool = False,
        cycle: float | None = None,
        welch_window: int = 10,
        antithetic: bool = False,
        controls: Names | bool = False,
        stratify: str | None = None,
        strata: int | Sequence[float] = 5,
        workers: int | None = None,
        cluster: str | None = None,
        output: File | None = None,
        resume: bool = False,
        **unknown: Never,
    ) -> Results:
        """Simulate the named scenarios, or all of them.

        The options are those of `nextevent run`, such as `replications=30`, `seed=7`,
        `parameters={"servers": 3}`, `scenarios`, `measures`, `precision="5%"`, `warmup="auto"`,
        `antithetic=True`, `workers` and `output`. docs/studies.md lists them all.
        """
        return open_study("run", [self], _keywords(locals(), "self")).conduct(running.run)

    # As methods, these take the model itself as the first of their models.
    compare = compare
    select = select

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
    if isinstance(parameters := keywords.get("parameters"), Mapping):
        keywords = {**keywords, "parameters": flattened(parameters)}
    options = resumed(kind, Options.of(keywords))
    loaded = [model if isinstance(model, Model) else load(model) for model in models]
    inputs = [file for model in loaded for file in model._inputs]
    refuse_overwrites(study_outputs(options), inputs)
    return Study(kind, [model._subject(options.controls) for model in loaded], options)


def fit(
    file: File,
    column: str | int | None = None,
    *,
    by: str | None = None,
    where: str | None = None,
    kind: str | None = None,
    families: Names = (),
    name: str | None = None,
    criterion: Literal["bic", "aic"] = "bic",
    confidence: float = 0.95,
    cycle: str = "day",
    resamples: int = 199,
    seed: int = 1,
    **reading: Any,
) -> dict[str, Any]:
    """What `nextevent fit --format json` prints. `reading` takes a data file's options."""
    from nextevent.fit_input import Settings, read_for_fit
    from nextevent.fits import fit_reading
    from nextevent_compiler.data import TableOptions

    known = [field.name for field in fields(TableOptions)]
    for option in reading.keys() - known:
        raise UsageError(f"fit has no option '{option}'; {suggestion(option, known)}")
    wanted = [families] if isinstance(families, str) else families
    settings = Settings(kind, wanted, name, criterion, confidence, cycle, resamples, seed)
    found = read_for_fit(Path(file), column, by, where, settings, TableOptions(**reading))
    return {"format": 1, **fit_reading(found, settings)[0]}


def analyze(
    *sources: Any,
    columns: Names = (),
    by: str | None = None,
    where: str | None = None,
    compare: bool = False,
    paired: bool = False,
    scenarios: Names = (),
    measures: Names = (),
    confidence: float = 0.95,
    needed_for: str | float | None = None,
    probabilities: Names = (),
    quantiles: float | Sequence[float] = (),
    joint: bool = False,
    warmup: float | Literal["auto"] | None = None,
    batches: int | None = None,
    baseline: str | None = None,
    all_pairs: bool = False,
    independent: bool = False,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    header: int | None = None,
    date_order: str | None = None,
    clock: str | None = None,
    time_unit: str | None = None,
    skip_invalid: bool = False,
    **unknown: Never,
) -> Results:
    """Intervals for observations, and a Comparison if there are several systems.

    A source is a table's path, a saved result's path, a result, a sequence of numbers, or a
    mapping or data frame of such sequences. The options are those of `nextevent analyze`.
    """
    options = _keywords(locals(), "sources", "columns", "by", "where", "compare", "paired")
    from nextevent.observations import gather
    from nextevent_analysis.studies import analyzing
    from nextevent_compiler.data import TableOptions

    if not sources:
        raise UsageError("analyze needs some observations")
    reading = {f.name: options.pop(f.name) for f in fields(TableOptions)}
    wanted = [columns] if isinstance(columns, str) else columns
    title, sets, notes = gather(sources, wanted, by, where, TableOptions(**reading))
    return analyzing.analyze(title, sets, Options.of(options), compare, paired, notes)
