"""What every procedure starts from: systems, their jobs, and what runs them."""

import shlex
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing, suppress
from math import ceil
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from nextevent_analysis.estimation.means import bonferroni
from nextevent_analysis.execution.jobs import Job
from nextevent_analysis.execution.replicator import Replicator
from nextevent_analysis.execution.resuming import offering_resume
from nextevent_analysis.results.run import Provenance, Results
from nextevent_analysis.results.scenario import ScenarioResult, SteadyState
from nextevent_analysis.studies.backlog import Backlog
from nextevent_analysis.studies.estimating import own_measures
from nextevent_analysis.studies.options import Options
from nextevent_analysis.studies.ratios import note_ratios
from nextevent_analysis.studies.systems import Subject, System, sweep_axes, systems_of
from nextevent_analysis.studies.watching import require_harmless_records, require_undisturbed
from nextevent_runtime.errors import RunError, UsageError
from nextevent_runtime.program.console import suggestion
from nextevent_runtime.program.engine import Engine
from nextevent_runtime.program.results import STILL_INSIDE
from nextevent_runtime.program.trace import open_recorder
from nextevent_runtime.random.streams import TEXTBOOK_MODULUS, name_key

if TYPE_CHECKING:
    from nextevent_analysis.execution.journal import Journal

R = TypeVar("R", bound=Results)


class Pilot(NamedTuple):
    state: SteadyState
    warnings: list[str]


def choose_measures(wanted: Sequence[str], known: Sequence[str]) -> list[str]:
    """All of the spec's own if none is named. An array's name stands for each of its items."""
    chosen: list[str] = []
    for name in wanted:
        found = [name] if name in known else [k for k in known if k.startswith(f"{name}[")]
        if not found:
            raise UsageError(f"there is no measure '{name}'; {suggestion(str(name), list(known))}")
        chosen += found
    own = [name for name in known if name != STILL_INSIDE]
    return list(dict.fromkeys(chosen or own or known))


def _cutting_option(options: Options) -> str:
    """The one that cannot do without measuring parts of a run, if it is given."""
    given = {
        "--batches": options.batches,
        "--regenerative": options.regenerative,
        "--cycle": options.cycle,
        "--warmup auto": options.warmup == "auto",
    }
    return next((option for option, is_given in given.items() if is_given), "")


class Study:
    def __init__(self, kind: str, subjects: Sequence[Subject], options: Options) -> None:
        options.check(kind)
        if len(subjects) > 1 and (options.trace or options.records):
            raise UsageError("--trace and --records follow one model; give a single spec")
        self.kind, self.subjects, self.options = kind, subjects, options
        self.axes = sweep_axes(subjects, options)
        self.systems = systems_of(subjects, options, self.axes)
        self.jobs = {system.name: self._job(system) for system in self.systems}
        if options.records:
            require_harmless_records(self.systems[0])
        if option := _cutting_option(options):
            for system in self.systems:
                require_undisturbed(option, system, self.jobs[system.name])
        self.pilots: dict[str, Pilot] = {}
        self.warnings = options.settings().replay_warnings(options.first_replication)
        self.backlog = Backlog(self.systems, self.jobs, options.engine)
        self.replicator: Replicator

    def _job(self, system: System) -> Job:
        options, subject = self.options, system.subject
        settings = options.settings()._replace(recording=bool(options.records))
        if options.independent:
            seed = settings.first_seed ^ name_key(system.name)
            is_textbook = settings.generator == "pmmlcg"
            seed = seed % (TEXTBOOK_MODULUS - 1) + 1 if is_textbook else seed
            settings = settings._replace(seed=seed)
        program = shlex.join(["nextevent", "run", subject.path]) if subject.path else ""
        return Job(
            subject.definition,
            system.values,
            settings,
            system.scenario,
            options.first_replication,
            program=program,
        )

    def conduct(self, procedure: Callable[["Study"], R]) -> R:
        options = self.options
        with ExitStack() as stack:
            cluster = None
            if options.cluster:
                from nextevent_analysis.execution.cluster import Cluster

                cluster = stack.enter_context(closing(Cluster(options.cluster)))
            journal = None
            if options.output is not None:
                journal = stack.enter_context(closing(self._journal(Path(options.output))))
                is_recorded = bool(options.trace or options.records)
                stack.enter_context(offering_resume(options.output, is_recorded))
            recorder = stack.enter_context(
                open_recorder(self.subjects[0].definition, options.trace, options.records)
            )
            # Writing rows is most of a traced run's work.
            engine = "python" if recorder and options.engine == "auto" else options.engine
            warn = self.warnings.append
            self.replicator = stack.enter_context(
                Replicator(engine, options.workers, warn, cluster, journal, recorder)
            )
            results = procedure(self)
            results.warnings += self._ratio_warnings(results)
            results.warnings += self.backlog.warnings(results.scenarios)
            if journal:
                journal.finish(results.to_dict())
            return results

    def _ratio_warnings(self, results: Results) -> list[str]:
        systems = {system.name: system for system in self.systems}
        found = {
            s.name: note_ratios(systems[s.name], self.jobs[s.name], s, results.measures)
            for s in results.scenarios
        }
        if len(found) == 1:
            return found[results.scenarios[0].name]
        first = next(filter(found.get, found), None)  # a table gives those of the others
        return [f"{first}: {warning}" for warning in found[first]] if first else []

    def _journal(self, path: Path) -> "Journal":
        from nextevent_analysis.execution.journal import Journal
        from nextevent_runtime.program.parameters import plain

        header = {
            "study": self.kind,
            "command": self.command,
            "spec_digests": [subject.digest for subject in self.subjects],
            "spec_hashes": [subject.compiled_digest for subject in self.subjects],
            "seed": self.options.settings().first_seed,
            "generator": self.options.generator,
            "parameters": [{k: plain(v) for k, v in s.values.items()} for s in self.systems],
            "options": self.options.decisive(),
        }
        return Journal(path, header, self.options.resume, self.warnings.append)

    @property
    def command(self) -> str:
        paths = [subject.path or subject.definition.name for subject in self.subjects]
        return shlex.join(["nextevent", self.kind, *paths, *self.options.words()])

    def provenance(self, measures: Sequence[str]) -> Provenance:
        models = [subject.definition for subject in self.subjects]
        return Provenance(
            " and ".join(dict.fromkeys(model.name for model in models)),
            self.options.confidence,
            list(measures),
            self.options.settings().first_seed,
            self.options.generator,
            self.replicator.engine,
            models[0].time_unit,
            self.command,
            self.options.joint,
            self.options.independent,
        )

    def check_names(self, names: Sequence[str]) -> None:
        """A misspelt measure should not cost a whole study: a run's start tells the names."""
        with suppress(RunError):  # the study will meet the same error, and say how to replay it
            if names:
                choose_measures(names, self.measure_names())

    def measure_names(self) -> list[str]:
        names: list[str] = []
        for system in self.systems:
            job = self.jobs[system.name]
            engine = Engine(job.definition, job.values, job.settings)
            engine.start(job.first)
            engine.measures()
            names += own_measures(system, engine.measure_names())
        return list(dict.fromkeys(names))

    def first_count(self, usual: int, least: int = 1) -> int:
        """The replications to begin with, in whole blocks. The arguments count blocks."""
        options, block = self.options, self.options.block
        if options.replications is None and options.trace is not None and self.kind == "run":
            return least * block if least > 1 else 1  # a replay
        if (options.first_replication - 1) % block:
            raise UsageError(
                f"these replications come in groups of {block}, so --first-replication must be "
                f"1, {block + 1}, {2 * block + 1} and so on"
            )
        asked = options.replications or usual * block
        count = max(least, ceil(asked / block)) * block
        if asked % block and count < asked + block:
            self.warnings.append(
                f"these replications come in groups of {block}, so {count} were run, not {asked}"
            )
        return count

    def levels(self, names: Sequence[str]) -> dict[str, float]:
        """Each measure's confidence, which --joint raises for those that are asked about."""
        options = self.options
        levels = dict.fromkeys(names, options.confidence)
        if options.joint:
            wanted = options.measures
            chosen = [n for n in names if not wanted or n in wanted or n.split("[")[0] in wanted]
            together = bonferroni(options.confidence, len(chosen) * len(self.systems))
            levels |= dict.fromkeys(chosen, together)
        return levels


def withhold_if_unsettled(result: ScenarioResult) -> None:
    if not result.settled:
        for estimate in result.measures.values():
            estimate.half_width = estimate.variance_reduction = None


def measures_in(scenarios: Sequence[ScenarioResult], wanted: Sequence[str]) -> list[str]:
    known = dict.fromkeys(name for scenario in scenarios for name in scenario.measures)
    return choose_measures(wanted, list(known))


def resumed(kind: str, options: Options) -> Options:
    """A resumed study keeps the options that are not given again."""
    if not options.resume or options.output is None:
        return options
    from nextevent_analysis.execution.journal import read

    header = read(Path(options.output)).header
    if header.get("study", kind) != kind:
        raise UsageError(f"{options.output} was saved by {header['study']}, not by {kind}")
    return Options.of(header.get("options", {}) | options.given())
